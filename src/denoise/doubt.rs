//! Looks at what was taken out of a frame as a whole, for signs that it was scene.

use super::reader::Scene;
use super::sheet::Sheet;
use super::stencil::RING;
use crate::engine::Buffer;
use std::ops::AddAssign;

/// A curve is at least so many pixels long, and on average no thicker.
const CURVE: [usize; 2] = [48, 4];
/// A point of light lifts each of its nearest four by a share of its height between these.
const LIFT: [f32; 2] = [0.15, 0.85];
/// A bright detail stands so many working units over the ground: some six deviations of the noise.
const DETAIL: f32 = 40.0;
/// The states of a pixel that was lowered: it is yet to join a blob, or it never will again.
const OPEN: u8 = 1;
const CLOSED: u8 = 2;
/// The share of a frame that is detail is counted on every so-many pixels.
const STRIDE: usize = 101;

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Doubt {
    /// Most of the changes lie along long curves.
    Curves,
    /// Many of them are round and soft.
    Points,
    /// They lie on small bright details far more often than chance would have it.
    Peaks,
}

/// Counts of the pixels that were lowered, and of the blobs that those make.
#[derive(Debug, Default, Clone, Copy)]
pub struct Removals {
    pixels: usize,
    in_curves: usize,
    blobs: usize,
    points: usize,
    on_details: usize,
    probes: usize,
    probes_on_details: usize,
}

impl AddAssign for Removals {
    fn add_assign(&mut self, more: Self) {
        self.pixels += more.pixels;
        self.in_curves += more.in_curves;
        self.blobs += more.blobs;
        self.points += more.points;
        self.on_details += more.on_details;
        self.probes += more.probes;
        self.probes_on_details += more.probes_on_details;
    }
}

impl Removals {
    /// Of one channel of a picture, in which the pixels `lowered` now have the given `values`.
    pub fn of(sheet: &Sheet, seen: &[f32], values: &[f32], lowered: &[usize]) -> Self {
        let pose = &sheet.stencil.poses[0];
        let is_on_detail = |at: usize| {
            let is_under = |offset: &&isize| values[at.wrapping_add_signed(**offset)] < values[at] - DETAIL;
            pose.far[..RING].iter().filter(is_under).count() >= 6
        };
        let mut found = Self { pixels: lowered.len(), ..Self::default() };
        for at in sheet.grid.span().step_by(STRIDE) {
            found.probes += 1;
            found.probes_on_details += usize::from(is_on_detail(at));
        }
        // A bad row or column is neither a curve nor a part of one.
        let mut states = Buffer::filled(seen.len(), 0);
        lowered.iter().for_each(|&at| states[at] = OPEN);
        for &at in lowered {
            let runs = |step: usize| {
                [4, 8].iter().all(|far| states[at + far * step] > 0 && states[at - far * step] > 0)
            };
            if runs(1) || runs(sheet.grid.pitch) {
                states[at] = CLOSED;
            }
        }
        let mut take = |at: usize| (states[at] == OPEN).then(|| states[at] = CLOSED).map(|()| at);
        let mut blob = Vec::new();
        for &first in lowered {
            blob.clear();
            blob.extend(take(first));
            let mut next = 0;
            while let Some(&at) = blob.get(next) {
                blob.extend(
                    pose.disc[..RING].iter().filter_map(|&offset| take(at.wrapping_add_signed(offset))),
                );
                next += 1;
            }
            let Some(&peak) = blob.iter().max_by(|&&a, &&b| seen[a].total_cmp(&seen[b]).then(a.cmp(&b)))
            else {
                continue;
            };
            let is_lifted = |offset: &isize| {
                let at = peak.wrapping_add_signed(*offset);
                (LIFT[0]..LIFT[1]).contains(&((seen[at] - values[at]) / (seen[peak] - values[peak])))
            };
            found.blobs += 1;
            found.points += usize::from(blob.len() > 4 && pose.disc[..4].iter().all(is_lifted));
            found.on_details += usize::from(is_on_detail(peak));
            found.in_curves += if is_curve(sheet, &blob) { blob.len() } else { 0 };
        }
        found
    }

    pub fn doubt(&self, scene: Scene) -> Option<Doubt> {
        let by_chance = self.probes_on_details as f32 / self.probes.max(1) as f32;
        if scene == Scene::Smooth {
            None
        } else if self.in_curves >= 4 * CURVE[0] && 2 * self.in_curves > self.pixels {
            Some(Doubt::Curves)
        } else if self.points >= 5 && 5 * self.points > self.blobs {
            Some(Doubt::Points)
        } else if self.on_details >= 12
            && self.on_details as f32 > (0.25 + 3.0 * by_chance) * self.blobs as f32
        {
            Some(Doubt::Peaks)
        } else {
            None
        }
    }
}

fn is_curve(sheet: &Sheet, blob: &[usize]) -> bool {
    if blob.len() < CURVE[0] {
        return false;
    }
    let [high, wide] = [0, 1].map(|axis| {
        let places = blob.iter().map(|&at| sheet.grid.place(at)[axis]);
        places.clone().max().zip(places.min()).map_or(0, |(last, first)| last.abs_diff(first) + 1)
    });
    high.max(wide) >= CURVE[0] && high.min(wide) > CURVE[1] && blob.len() <= CURVE[1] * (high + wide)
}
