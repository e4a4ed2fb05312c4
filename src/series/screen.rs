//! Finds the pixels that lie well beyond both of the nearest frames. All later work starts from those.

use super::reel::{Block, Place, Reel, moved};

/// A seed differs from each frame by so many deviations of the noise.
const APART: f32 = 3.3;
/// And by so many from all that one of them has within a pixel, so that slight motion does not count.
const BEYOND: f32 = 2.5;
/// Under noise of deviation 1, the median difference from the nearer of one frame and of two.
const TYPICAL: [f32; 2] = [0.95, 0.6];

/// Adds each seed of a block to `seeds`, with 1 if it is bright and -1 if it is dark.
pub fn screen(reel: &Reel, block: &Block, seeds: &mut Vec<(Place, f32)>) {
    let own = reel.patch(&reel.own, block.corner);
    let near = &reel.neighbours[..reel.neighbours.len().min(2)];
    let differences = Vec::from_iter(near.iter().map(|frame| reel.difference(&own, block.corner, frame, [0, 0])));
    let offsets = Vec::from_iter(differences.iter().map(|difference| difference.median()));
    let (a, b) = (&differences[0], &differences[near.len() - 1]);
    let (from_a, from_b) = (offsets[0], offsets[near.len() - 1]);
    // Where one frame is not known, this is the difference from the other.
    let least = own.alike(|i| (a[i] - from_a).abs().min((b[i] - from_b).abs()));
    let noise = (least.median() / TYPICAL[near.len() - 1]).max(0.5 * reel.step);
    for (start, run) in reel.runs(block) {
        if least.values()[run.clone()].iter().fold(true, |is_calm, &size| is_calm & (size <= APART * noise)) {
            continue;
        }
        for (x, i) in (0..).zip(run).filter(|&(_, i)| least[i] > APART * noise) {
            let place = moved(start, [0, x]);
            let sign = if (a[i] - from_a).max(b[i] - from_b) > 0.0 { 1.0 } else { -1.0 };
            let is_beyond = |(frame, offset): (_, &f32)| {
                let mut around = reel.square(1).map(|step| reel.known(frame, moved(place, step)));
                let is_known = !reel.known(frame, place).is_nan();
                is_known && !around.any(|value| sign * (own[i] - value - offset) <= BEYOND * noise)
            };
            let is_between = (a[i] - from_a) * (b[i] - from_b) < 0.0;
            if !is_between && near.iter().zip(&offsets).any(is_beyond) {
                seeds.push((place, sign));
            }
        }
    }
}
