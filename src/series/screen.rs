//! Picks what is worth a fit: pixels well beyond both of the nearest frames, and repairs that may be bettered.

use super::forecast::Forecast;
use super::mend::CROWDED;
use super::patch::Patch;
use super::reel::{Block, Place, Reel, moved};
use crate::engine::simd::{greater, lesser};

/// A seed differs from each frame by so many deviations of the noise.
const APART: f32 = 4.4;
/// And by so many from all that one of them has within a pixel, so that slight motion does not count.
const BEYOND: f32 = 3.0;
/// The latter is at least this share of their range, since an edge that moves is no hit either.
const EDGE: f32 = 0.4;
/// It also tops its own frame by that share of the difference, so far off on both sides in some direction.
const RIM: isize = 4;
/// Under noise of deviation 1, the median difference from the nearer of one frame and of two.
const TYPICAL: [f32; 2] = [0.95, 0.6];
/// Measures of the same white noise agree within this factor.
const WHITE: f32 = 1.5;
/// The roughest blocks are those with this share of the squared ranges around the repairs.
const ROUGHEST: f32 = 0.7;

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
    let noise = (least.rough_quantile(0.5) / TYPICAL[near.len() - 1]).max(reel.step);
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
            let ground = |by: isize| {
                let at = reel.grid.index(place);
                (sign * reel.own[at.wrapping_add_signed(RIM * by)])
                    .max(sign * reel.own[at.wrapping_add_signed(-RIM * by)])
            };
            let stands_out = reel.grid.three_by_three()[..4]
                .iter()
                .any(|&by| sign * own[i] - ground(by) > EDGE * least[i]);
            if !is_between && stands_out && near.iter().zip(&offsets).any(is_beyond) {
                seeds.push((place, sign));
            }
        }
    }
}

/// Those of the frame's own repairs that are worth a fit. If they are few, most of their error lies in the
/// roughest blocks, and none can be undone where all fine detail is noise. Elsewhere only gaps count, and what
/// a near neighbour plainly contradicts.
pub fn worth_mending(forecast: &Forecast, values: &[f32], repairs: Vec<Place>) -> Vec<Place> {
    let reel = forecast.reel;
    let ring = reel.grid.three_by_three();
    let span = |place: &Place| {
        let around = ring.iter().map(|&by| values[reel.grid.index(*place).wrapping_add_signed(by)]);
        around.clone().fold(f32::MIN, greater) - around.fold(f32::MAX, lesser)
    };
    let mut by_block = Vec::from_iter(forecast.blocks.iter().map(|_| Vec::new()));
    repairs.into_iter().for_each(|place| by_block[forecast.block_of(place)].push(place));
    let sparse = by_block.iter().enumerate().filter(|(_, places)| (1..CROWDED).contains(&places.len()));
    let stake = |places: &[Place]| places.iter().map(|place| span(place).powi(2)).sum::<f32>();
    let stakes = Vec::from_iter(sparse.map(|(number, places)| (number, stake(places))));
    let above =
        |least: f32| stakes.iter().map(|&(_, stake)| if stake > least { stake } else { 0.0 }).sum::<f32>();
    for &(number, stake) in &stakes {
        if above(stake) >= ROUGHEST * above(0.0) || is_mere_noise(reel, forecast.blocks[number].corner) {
            by_block[number].retain(|place| {
                let mut near = reel.neighbours.iter().take(2).map(|frame| reel.known(frame, *place));
                let at = reel.grid.index(*place);
                reel.seen[at].is_nan() || near.any(|value| (value - values[at]).abs() > 1.5 * span(place))
            });
        }
    }
    by_block.concat()
}

/// Whether a window's finest detail is white noise that is new in each frame.
fn is_mere_noise(reel: &Reel, corner: Place) -> bool {
    let curved = |along: Place, at: Place| {
        let [a, b, c] = [-1, 0, 1].map(|n| reel.patch(&reel.own, moved(at, along.map(|by| n * by))));
        Patch::of([&a, &b, &c], |[a, b, c]| a - 2.0 * b + c)
    };
    let [before, here, after] =
        [-1, 0, 1].map(|n| curved([0, 1], moved(corner, if reel.is_signal { [0, n] } else { [n, 0] })));
    let finest = Patch::of([&before, &here, &after], |[a, b, c]| (a - 2.0 * b + c).abs());
    let deviation = |sizes: &Patch, gain: f32| sizes.rough_quantile(0.75) / (1.15 * gain.sqrt());
    let noise = deviation(&finest, if reel.is_signal { 70.0 } else { 36.0 });
    let change = reel.difference(&reel.patch(&reel.own, corner), corner, &reel.neighbours[0], [0, 0]);
    let is_white = deviation(&here.sizes(0.0), 6.0) < WHITE * noise;
    is_white && WHITE * deviation(&change.sizes(0.0), 2.0) > noise
}
