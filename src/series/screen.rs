//! Finds the pixels that lie well beyond both of the nearest frames. All later work starts from those.

use super::patch::Patch;
use super::reel::{Block, Place, Reel, moved};

/// A seed differs from each frame by so many deviations of the noise.
const APART: f32 = 4.4;
/// And by so many from all that one of them has within a pixel, so that slight motion does not count.
const BEYOND: f32 = 3.0;
/// The latter is at least this share of their range, since an edge that moves is no hit either.
const EDGE: f32 = 0.4;
/// Under noise of deviation 1, the median difference from the nearer of one frame and of two.
const TYPICAL: [f32; 2] = [0.95, 0.6];

/// Adds each seed of a block to `seeds`, with 1 if it is bright and -1 if it is dark.
pub fn screen(reel: &Reel, block: &Block, seeds: &mut Vec<(Place, f32)>) {
    let own = reel.patch(&reel.own, block.corner);
    let near = &reel.neighbours[..reel.neighbours.len().min(2)];
    let differences =
        Vec::from_iter(near.iter().map(|frame| reel.difference(&own, block.corner, frame, [0, 0])));
    let offsets = Vec::from_iter(differences.iter().map(|difference| difference.centre()));
    let (a, b) = (&differences[0], &differences[near.len() - 1]);
    let (from_a, from_b) = (offsets[0], offsets[near.len() - 1]);
    // Where one frame is not known, this is the difference from the other.
    let least = Patch::of([a, b], move |[a, b]| (a - from_a).abs().min((b - from_b).abs()));
    let noise = (least.rough_quantile(0.5) / TYPICAL[near.len() - 1]).max(0.5 * reel.step);
    if least.values().iter().fold(true, |is_calm, &size| is_calm & (size <= APART * noise)) {
        return;
    }
    let [own, a, b, least] = [&own, a, b, &least].map(Patch::values);
    for (start, run) in reel.runs(block) {
        for (x, i) in (0..).zip(run).filter(|&(_, i)| least[i] > APART * noise) {
            let place = moved(start, [0, x]);
            let sign = if (a[i] - from_a).max(b[i] - from_b) > 0.0 { 1.0 } else { -1.0 };
            let is_beyond = |(frame, offset): (_, &f32)| {
                let around =
                    reel.square(1).map(|step| sign * (reel.known(frame, moved(place, step)) + offset));
                let (low, high) = (around.clone().fold(f32::MAX, f32::min), around.fold(f32::MIN, f32::max));
                !reel.known(frame, place).is_nan()
                    && sign * own[i] - high > (BEYOND * noise).max(EDGE * (high - low))
            };
            let is_between = (a[i] - from_a) * (b[i] - from_b) < 0.0;
            if !is_between && near.iter().zip(&offsets).any(is_beyond) {
                seeds.push((place, sign));
            }
        }
    }
}
