//! Repairs from space and time together.
//!
//! In each block, taps are fitted on the sound pixels: to the means of opposite neighbours in the frame, to
//! the forecast, and to the same means in the forecast. What the second kind adds to the first tells how far
//! to trust them over the repair that the frame made by itself.

use super::forecast::Forecast;
use super::patch::{Patch, Regression};
use super::reel::{Block, Place, Reel, moved};
use crate::engine::Buffer;

/// Repairs lean on each other, so they are made so many times.
const SWEEPS: usize = 2;
/// The trust is this many times the share of the error that the neighbours take away.
const TRUST: f32 = 2.0;
/// Measures of the same white noise agree within this factor, and a sample lies within so many deviations.
const WHITE: f32 = 1.3;
const APART: f32 = 4.0;

pub struct Wound {
    pub place: Place,
    /// Whether the frame's own value is no repair at all.
    pub is_open: bool,
}

fn pairs(reel: &Reel) -> &'static [Place] {
    if reel.is_signal { &[[0, 1], [0, 2]] } else { &[[0, 1], [1, 0], [1, 1], [1, -1]] }
}

/// Those of the frame's own repairs that the neighbours might better. They cannot where all the fine detail
/// is noise that is new in each frame, unless they have something at the very pixel.
pub fn worth_mending(forecast: &Forecast, values: &[f32], repairs: impl Iterator<Item = Place>) -> Vec<Place> {
    let reel = forecast.reel;
    let mut noises = vec![None; forecast.blocks.len()];
    let is_worth = |&place: &Place| {
        let number = forecast.block_of(place);
        let noise: Option<f32> = *noises[number].get_or_insert_with(|| mere_noise(reel, forecast.blocks[number].corner));
        let is_apart = |noise: f32| {
            let mut near = reel.neighbours.iter().take(2).map(|frame| reel.known(frame, place));
            near.all(|value| (value - values[reel.grid.index(place)]).abs() > APART * noise)
        };
        noise.is_none_or(is_apart)
    };
    repairs.filter(is_worth).collect()
}

/// The deviation of a window's noise, if that is white and new in each frame, and hides all finer detail.
fn mere_noise(reel: &Reel, corner: Place) -> Option<f32> {
    let curved = |along: Place, at: Place| {
        let [a, b, c] = [-1, 0, 1].map(|n| reel.patch(&reel.own, moved(at, along.map(|by| n * by))));
        Patch::of([&a, &b, &c], |[a, b, c]| a - 2.0 * b + c)
    };
    let [before, here, after] = [-1, 0, 1].map(|n| curved([0, 1], moved(corner, if reel.is_signal { [0, n] } else { [n, 0] })));
    let finest = Patch::of([&before, &here, &after], |[a, b, c]| (a - 2.0 * b + c).abs());
    let deviation = |sizes: &Patch, gain: f32| sizes.quantile(0.75) / (1.15 * gain.sqrt());
    let noise = deviation(&finest, if reel.is_signal { 70.0 } else { 36.0 });
    let change = reel.difference(&reel.patch(&reel.own, corner), corner, &reel.neighbours[0], [0, 0]);
    let is_white = deviation(&here.sizes(0.0), 6.0) < WHITE * noise;
    (is_white && WHITE * deviation(&change.sizes(0.0), 2.0) > noise).then_some(noise)
}

/// `values` is the frame as repaired so far, and `wounded` is 1 at the `wounds` and else 0.
pub fn mend(forecast: &mut Forecast, values: &mut [f32], wounded: &[f32], wounds: &[Wound]) {
    let reel = forecast.reel;
    let mut by_block = Vec::from_iter(forecast.blocks.iter().map(|_| Vec::new()));
    for wound in wounds {
        forecast.cover(wound.place, 2);
        by_block[forecast.block_of(wound.place)].push((wound, reel.grid.index(wound.place)));
    }
    let numbers = Vec::from_iter((0..by_block.len()).filter(|&number| !by_block[number].is_empty()));
    // The window of a block at the region's edge lies in the next one too.
    numbers.iter().for_each(|&number| _ = forecast.at(forecast.blocks[number].corner));
    let mut first = Buffer::new(values.len());
    first.copy_from_slice(values);
    for _ in 0..SWEEPS {
        let mut repairs = Vec::with_capacity(wounds.len());
        for &number in &numbers {
            let spread = forecast.at(by_block[number][0].0.place).spread;
            let Some(fit) = fit(forecast, &forecast.blocks[number], values, wounded, spread) else {
                continue;
            };
            let [alone, together] = [pairs(reel).len() - 1, fit.taps.len()].map(|count| fit.errors[count]);
            let trust = (TRUST * (1.0 - together / alone.max(f32::MIN_POSITIVE))).clamp(0.0, 1.0);
            for &(wound, at) in &by_block[number] {
                let new = predicted(reel, &fit.taps, values, &forecast.value, at);
                let new = if wound.is_open { new } else { first[at] + trust * (new - first[at]) };
                let is_astray = (new - forecast.middle[at]).abs() > forecast.slack[at];
                if !forecast.middle[at].is_nan() {
                    repairs.push((at, if is_astray { forecast.value[at] } else { new }));
                }
            }
        }
        repairs.into_iter().for_each(|(at, value)| values[at] = value);
    }
}

fn fit(forecast: &Forecast, block: &Block, values: &[f32], wounded: &[f32], spread: f32) -> Option<Regression> {
    let (reel, corner) = (forecast.reel, block.corner);
    let pair = |plane: &[f32], step: Place| [step, step.map(|by| -by)].map(|step| reel.patch(plane, moved(corner, step)));
    let own = Vec::from_iter(pairs(reel).iter().map(|&step| pair(values, step)));
    let level = Patch::of([&own[0][0], &own[0][1], &own[1][0], &own[1][1]], |[a, b, c, d]| (a + b + c + d) * 0.25);
    let above = |[a, b]: &[Patch; 2]| Patch::of([a, b, &level], |[a, b, level]| (a + b) * 0.5 - level);
    let [value, expected, middle, wounded] =
        [values, &forecast.value, &forecast.middle, wounded].map(|plane| reel.patch(plane, corner));
    let mut terms = Vec::from_iter(own[1..].iter().map(above));
    terms.push(expected.plus(-1.0, &level, 0.0));
    terms.extend(pairs(reel).iter().map(|&step| above(&pair(&forecast.value, step))));
    let patches = [&value, &expected, &middle, &wounded, &reel.inner(corner)];
    let weights = Patch::of(patches, move |[value, expected, middle, wound, rim]| {
        let error = (value - expected) * (0.25 / spread);
        if (wound == 0.0) & !(middle + rim).is_nan() { 1.0 / (1.0 + error * error) } else { 0.0 }
    });
    Regression::of(&terms, &value.plus(-1.0, &level, 0.0), &weights, 1e-3 * spread * spread)
}

fn predicted(reel: &Reel, taps: &[f32], values: &[f32], forecast: &[f32], at: usize) -> f32 {
    let mean = |plane: &[f32], step: Place| {
        let by = reel.grid.offset(step).unsigned_abs();
        (plane[at + by] + plane[at - by]) * 0.5
    };
    let pairs = pairs(reel);
    let level = (mean(values, pairs[0]) + mean(values, pairs[1])) * 0.5;
    let own = pairs[1..].iter().map(|&step| mean(values, step));
    let terms = own.chain([forecast[at]]).chain(pairs.iter().map(|&step| mean(forecast, step)));
    level + terms.zip(taps).map(|(term, tap)| tap * (term - level)).sum::<f32>()
}
