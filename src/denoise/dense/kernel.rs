//! Between the engine's tiles, of any sample type, and the method's planes of floats.

use super::blocks::SIDE;
use super::canvas::{COLUMNS, Canvas, LANES, Plane, ROWS, Stack, planes, sweep, vectors};
use super::profile::Profile;
use super::rounds::{self, Schedule, Verdict};
use super::{Evidence, KNOWN_BAD, Noise, holes, peers, tracks};
use crate::engine::simd::*;
use crate::engine::{Grid, Kernel, Layout, Number, Plan, Planes, Sample, Sink, Tile, Tiling};
use std::ops::Range;

/// Values in working units are cut off here, so that their squares and products stay finite.
const LARGEST: f32 = 1e7;
/// Like no sample.
const OUTSIDE: f32 = 4.0 * LARGEST;
/// A sample is changed if it is trusted less than this.
const SOUND: f32 = 0.9;
/// From this probability on, a hit is repaired as if it were certain.
const SURE: f32 = 0.9;

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Task {
    /// Repairs impulses that are too bright or too dark, as allowed, and fills what is missing:
    /// NaN, infinities and what is marked.
    Clean { bright: bool, dark: bool },
    /// Improves the samples that are marked, which already hold a first guess.
    Refine,
    /// Writes each channel's prediction and then the scale.
    Predict,
    /// Writes by how many deviations of the noise each pixel is sharper than light through optics can be.
    Sharpness,
}

/// Takes one or three channels.
#[derive(Debug, Clone, Copy)]
pub struct Denoise {
    /// A sample's value in working units is `(sample - origin) / unit`. The origin is one that a sample can have.
    pub origin: f64,
    pub unit: f64,
    pub noise: Noise,
    pub schedule: Schedule,
    /// A multiple of the blocks' side, so that they lie on the frame's grid.
    pub halo: usize,
    pub task: Task,
}

impl Kernel for Denoise {
    fn plan(&self) -> Plan {
        let cost = if self.schedule.is_thorough { 150.0 } else { 20.0 };
        // With a short halo, lower tiles gain more from the cache than they lose to it.
        let tiling =
            Tiling::AtMost([(8 * self.halo).max(64).min(ROWS - 2 * self.halo), COLUMNS - 2 * self.halo]);
        Plan { tiling, accepts_missing: true, ..Plan::new(Layout::Planar, [self.halo; 2], cost) }
    }

    fn apply<T: Sample>(&self, tile: &Tile<T>, sink: &Sink) {
        let has_marks = |marks: &Planes<T>| {
            (0..marks.count).any(|c| any(&marks[c][tile.grid.span()], |mark| mark != T::default()))
        };
        if self.task == Task::Refine && !tile.marks.as_ref().is_some_and(has_marks) {
            return sink.write(&tile.planes);
        }
        match tile.planes.count {
            1 => self.apply_to::<T, 1>(tile, sink),
            3 => self.apply_to::<T, 3>(tile, sink),
            count => unreachable!("Python passes groups of one or three channels, not {count}"),
        }
    }
}

impl Denoise {
    fn apply_to<T: Sample, const C: usize>(&self, tile: &Tile<T>, sink: &Sink) {
        let layout = Rows::new(&tile.grid, self.halo, tile.picture[0] == 1);
        let (canvas, origin) = (layout.canvas, tile.zero.raised(Number::from_f64(self.origin)));
        let mut seen = layout.load::<T, C>(&tile.planes, self.scaler(origin));
        let marked = tile.marks.as_ref().map(|marks| layout.load::<T, C>(marks, |mark| mark.to_f32()));
        if let (Task::Clean { .. }, Some(marked)) = (self.task, &marked) {
            // What a mask hides must not vouch for its neighbours.
            let (seen, marked) = (&mut *seen, &**marked);
            sweep!(canvas, at => for c in 0..C {
                let value = at.get(&marked[c]).simd_eq(0.0).select(at.get(&seen[c]), at.splat(f32::NAN));
                at.set(&mut seen[c], value);
            });
        }
        let has_gaps = T::IS_FLOAT && (0..C).any(|c| any(&tile.planes[c][tile.grid.loaded()], is_gap));
        if self.task == Task::Sharpness {
            return sink.write(&layout.report(&[&tracks::sharpness(canvas, &seen, self.noise.sigma)[0]]));
        }
        let inside = layout.inside(&seen, tile.picture);
        let (evidence, verdict) = self.weigh(canvas, seen, inside, marked, has_gaps);
        if self.task == Task::Predict {
            return sink
                .write(&layout.report(&verdict.means.iter().chain([&verdict.scale[0]]).collect::<Vec<_>>()));
        }
        let repairs = self.repairs(canvas, &evidence, verdict);
        let (mut out, mut flags, unit) = (tile.planes.alike::<T>(), tile.planes.alike::<u8>(), self.unit);
        for c in 0..C {
            for (place, row) in layout.inner() {
                let (samples, repairs) = (&tile.planes[c][place.clone()], &repairs[c][row]);
                each2(&mut out[c][place.clone()], samples, repairs, move |out, sample, repair| {
                    let repaired = origin.raised(repair.to::<T::Real>() * <T::Real>::from_f64(unit));
                    *out = if repair.is_nan() { sample } else { repaired };
                });
            }
        }
        if sink.wants_flags() {
            for c in 0..C {
                for (place, _) in layout.inner() {
                    let (new, old) = (&out[c][place.clone()], &tile.planes[c][place.clone()]);
                    each2(&mut flags[c][place], new, old, |flag, new, old| *flag = u8::from(new != old));
                }
            }
            sink.flag(&flags);
        }
        sink.write(&out);
    }

    /// From a sample to working units; to NaN if it is not finite.
    fn scaler<T: Sample>(&self, origin: T) -> impl Fn(T) -> f32 + Copy {
        let per_unit = <T::Real>::from_f64(1.0 / self.unit);
        move |sample| {
            let value = (sample.above::<T::Real>(origin) * per_unit).to_f32().clamp(-LARGEST, LARGEST);
            if T::IS_FLOAT && is_gap(sample) { f32::NAN } else { value }
        }
    }

    /// All the work that does not depend on the sample type.
    fn weigh<const C: usize>(
        &self,
        canvas: Canvas,
        seen: Stack<C>,
        inside: Option<Stack<C>>,
        marked: Option<Stack<C>>,
        has_gaps: bool,
    ) -> (Evidence<C>, Verdict<C>) {
        let profile = Profile::choose(C, &self.noise, self.schedule.is_thorough);
        let [doubt, first_doubt] = match self.task {
            Task::Refine => [(); 2].map(|()| planes!(canvas, at => [at.splat(0.0); C])),
            _ => peers::doubt(
                canvas,
                &seen,
                inside.as_ref().unwrap_or(&seen),
                self.noise,
                profile,
                self.schedule.is_thorough || self.noise.is_drawing,
            ),
        };
        let has_gaps = has_gaps || marked.is_some();
        let (mut evidence, noise) = (Evidence { seen, inside, doubt, has_gaps }, self.noise);
        if has_gaps {
            let (seen, doubt, marked) = (&mut *evidence.seen, &mut *evidence.doubt, marked.as_deref());
            sweep!(canvas, at => for c in 0..C {
                let is_finite = at.get(&seen[c]).simd_eq(at.get(&seen[c]));
                let is_good = marked.map_or(is_finite, #[inline(always)] |marks| is_finite & at.get(&marks[c]).simd_eq(0.0));
                let (value, most) = (at.get(&seen[c]), at.get(&doubt[c]));
                at.set(&mut seen[c], is_finite.select(value, at.splat(0.0)));
                at.set(&mut doubt[c], is_good.select(most, at.splat(KNOWN_BAD)));
            });
            if self.task != Task::Refine {
                holes::fill(canvas, &mut evidence);
            }
        }
        if noise.is_soft {
            tracks::mark(canvas, &mut evidence, noise.sigma);
            holes::fill(canvas, &mut evidence);
        }
        let verdict = rounds::run(canvas, &evidence, &first_doubt, noise, profile, self.schedule);
        (evidence, verdict)
    }

    /// The new value of each sample that is to change, and NaN elsewhere.
    fn repairs<const C: usize>(
        &self,
        canvas: Canvas,
        evidence: &Evidence<C>,
        verdict: Verdict<C>,
    ) -> Stack<C> {
        let Verdict { belief: super::Belief { mut value, trust }, means, .. } = verdict;
        let (seen, doubt, trust, means, noise) =
            (&*evidence.seen, &*evidence.doubt, &*trust, &*means, self.noise);
        let (bright, dark) = match self.task {
            Task::Clean { bright, dark } => (bright, dark),
            _ => (false, false),
        };
        if self.task == Task::Refine {
            (0..C).for_each(|c| holes::confine(canvas, &seen[c], &doubt[c], &mut value[c]));
        }
        let [if_lowered, if_raised] = [bright, dark].map(|is_allowed| if is_allowed { SOUND } else { 0.0 });
        let (values, is_confined) = (&*value, self.task == Task::Refine);
        planes!(canvas, at => vectors!(at, c in C => {
            let (value, trust) = (at.get(&values[c]), at.get(&trust[c]));
            // The posterior mean keeps a share of the impulse, which would show on flat ground.
            let whole = (value - at.get(&seen[c])) / (-trust + 1.0).max(SURE) + at.get(&seen[c]);
            let value = trust.simd_lt(1.0 - SURE).select(whole, value);
            let value = if is_confined { value } else { noise.clip(at, value, at.get(&means[c])) };
            let sound = value.simd_lt(at.get(&seen[c])).select(at.splat(if_lowered), at.splat(if_raised));
            let is_bad = trust.simd_lt(sound) | at.get(&doubt[c]).simd_eq(KNOWN_BAD);
            is_bad.select(value, at.splat(f32::NAN))
        }))
    }
}

fn is_gap<T: Sample>(sample: T) -> bool {
    !sample.to_f64().is_finite()
}

/// Which row of a tile's planes is which of the canvas.
struct Rows<'a> {
    grid: &'a Grid,
    halo: usize,
    canvas: Canvas,
}

impl<'a> Rows<'a> {
    fn new(grid: &'a Grid, halo: usize, is_signal: bool) -> Self {
        let [rows, columns] = grid.around([halo; 2]).map(|range| range.len());
        let canvas =
            Canvas { rows: rows.next_multiple_of(SIDE), columns: columns.next_multiple_of(LANES), is_signal };
        Self { grid, halo, canvas }
    }

    /// The tile with its halo, and its last row and column again until the canvas is full.
    fn load<T: Sample, const C: usize>(
        &self,
        planes: &Planes<T>,
        convert: impl Fn(T) -> f32 + Copy,
    ) -> Stack<C> {
        let [rows, columns] = self.grid.around([self.halo; 2]);
        let mut stack = self.canvas.stack::<C>();
        for (c, plane) in stack.iter_mut().enumerate() {
            for y in 0..self.canvas.rows {
                let first = self.grid.index([(rows.start + y as isize).min(rows.end - 1), columns.start]);
                let (line, rest) = plane[self.canvas.row(y)].split_at_mut(columns.len());
                each(line, &planes[c][first..], move |value, sample| *value = convert(sample));
                rest.fill(line[line.len() - 1]);
            }
        }
        stack
    }

    /// Each row without its halo: in the tile's planes, and on the canvas.
    fn inner(&self) -> impl Iterator<Item = (Range<usize>, Range<usize>)> {
        self.grid.rows().enumerate().map(|(y, place)| {
            let first = self.canvas.row(y + self.halo).start + self.halo;
            (place.clone(), first..first + place.len())
        })
    }

    /// For a tile at the frame's edge, `seen` without what lies beyond: there a sample would meet its own image.
    fn inside<const C: usize>(&self, seen: &[Plane; C], picture: [usize; 2]) -> Option<Stack<C>> {
        let around = self.grid.around([self.halo; 2]);
        let [rows, columns] = [0, 1].map(|axis| {
            let Range { start, end } = around[axis];
            (-start).max(0) as usize..(end.min(picture[axis] as isize) - start) as usize
        });
        ([rows.len(), columns.len()] != around.map(|range| range.len())).then(|| {
            let mut stack = self.canvas.stack::<C>();
            for (inside, seen) in stack.iter_mut().zip(seen) {
                for y in 0..self.canvas.rows {
                    let line = &mut inside[self.canvas.row(y)];
                    line.fill(OUTSIDE);
                    if rows.contains(&y) {
                        line[columns.clone()].copy_from_slice(&seen[self.canvas.row(y)][columns.clone()]);
                    }
                }
            }
            stack
        })
    }

    fn report(&self, sources: &[&Plane]) -> Planes<f32> {
        let mut out = self.grid.planes(sources.len());
        for (i, source) in sources.iter().enumerate() {
            self.inner().for_each(|(place, row)| out[i][place].copy_from_slice(&source[row]));
        }
        out
    }
}
