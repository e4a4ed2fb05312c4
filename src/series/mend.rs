//! Repairs from space and time together.
//!
//! In each block, taps are fitted on the sound pixels: to the means of opposite neighbours in the frame, to
//! the forecast, and to the same means in the forecast. What the second kind adds to the first tells how far
//! to trust them over the repair that the frame made by itself.

use super::forecast::Forecast;
use super::patch::{Patch, Regression};
use super::reel::{Block, Place, Reel, moved};

/// Repairs lean on each other, so they are made so many times.
const SWEEPS: usize = 2;
/// The trust is this many times the share of the error that the neighbours take away.
const TRUST: f32 = 2.0;
/// Measures of the same white noise agree within this factor, and a sample lies within so many deviations.
const WHITE: f32 = 1.5;
const APART: f32 = 4.0;
const MANY: usize = 8;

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
pub fn worth_mending(forecast: &Forecast, values: &[f32], repairs: Vec<Place>) -> Vec<Place> {
    let reel = forecast.reel;
    let mut by_block = Vec::from_iter(forecast.blocks.iter().map(|_| Vec::new()));
    repairs.into_iter().for_each(|place| by_block[forecast.block_of(place)].push(place));
    for (block, places) in forecast.blocks.iter().zip(&mut by_block) {
        // Many repairs side by side are poor ones, whatever the ground.
        if let Some(noise) =
            (1..MANY).contains(&places.len()).then(|| mere_noise(reel, block.corner)).flatten()
        {
            places.retain(|&place| {
                let mut near = reel.neighbours.iter().take(2).map(|frame| reel.known(frame, place));
                near.all(|value| (value - values[reel.grid.index(place)]).abs() > APART * noise)
            });
        }
    }
    by_block.concat()
}

/// The deviation of a window's noise, if that is white and new in each frame, and hides all finer detail.
fn mere_noise(reel: &Reel, corner: Place) -> Option<f32> {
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
    (is_white && WHITE * deviation(&change.sizes(0.0), 2.0) > noise).then_some(noise)
}

/// `values` is the frame as repaired so far.
pub fn mend(forecast: &mut Forecast, values: &mut [f32], wounds: &[Wound]) {
    let reel = forecast.reel;
    let mut by_block = Vec::from_iter(forecast.blocks.iter().map(|_| Vec::new()));
    for wound in wounds {
        forecast.cover(wound.place, 2);
        by_block[forecast.block_of(wound.place)].push((wound, values[reel.grid.index(wound.place)]));
    }
    let numbers = Vec::from_iter((0..by_block.len()).filter(|&number| !by_block[number].is_empty()));
    // The window of a block at the region's edge lies in the next one too.
    numbers.iter().for_each(|&number| _ = forecast.at(forecast.blocks[number].corner));
    for _ in 0..SWEEPS {
        let mut repairs = Vec::with_capacity(wounds.len());
        for &number in &numbers {
            let spread = forecast.at(by_block[number][0].0.place).spread;
            let Some(fit) = fit(forecast, &forecast.blocks[number], values, spread) else {
                continue;
            };
            let [alone, together] = [pairs(reel).len() - 1, fit.taps.len()].map(|count| fit.errors[count]);
            let trust = (TRUST * (1.0 - together / alone.max(f32::MIN_POSITIVE))).clamp(0.0, 1.0);
            for &(wound, first) in &by_block[number] {
                let at = reel.grid.index(wound.place);
                let new = predicted(reel, &fit.taps, values, &forecast.value, at);
                let new = if wound.is_open { new } else { first + trust * (new - first) };
                let is_astray = (new - forecast.middle[at]).abs() > forecast.slack[at];
                if !forecast.middle[at].is_nan() {
                    repairs.push((at, if is_astray { forecast.value[at] } else { new }));
                }
            }
        }
        repairs.into_iter().for_each(|(at, value)| values[at] = value);
    }
}

fn fit(forecast: &Forecast, block: &Block, values: &[f32], spread: f32) -> Option<Regression> {
    let (reel, corner) = (forecast.reel, block.corner);
    let pair = |plane: &[f32], step: Place| {
        [step, step.map(|by| -by)].map(|step| reel.patch(plane, moved(corner, step)))
    };
    let own = Vec::from_iter(pairs(reel).iter().map(|&step| pair(values, step)));
    let level =
        Patch::of([&own[0][0], &own[0][1], &own[1][0], &own[1][1]], |[a, b, c, d]| (a + b + c + d) * 0.25);
    let above = |[a, b]: &[Patch; 2]| Patch::of([a, b, &level], |[a, b, level]| (a + b) * 0.5 - level);
    let [value, expected, middle, seen] =
        [values, &forecast.value, &forecast.middle, &reel.seen].map(|plane| reel.patch(plane, corner));
    let mut terms = Vec::from_iter(own[1..].iter().map(above));
    terms.push(expected.plus(-1.0, &level, 0.0));
    terms.extend(pairs(reel).iter().map(|&step| above(&pair(&forecast.value, step))));
    let patches = [&value, &expected, &middle, &seen, &reel.inner(corner)];
    let weights = Patch::of(patches, move |[value, expected, middle, seen, rim]| {
        let error = (value - expected) * (0.25 / spread);
        if (value == seen) & !(middle + rim).is_nan() { 1.0 / (1.0 + error * error) } else { 0.0 }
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
    let (own, others) = taps.split_at(pairs.len() - 1);
    let mut sum = level + others[0] * (forecast[at] - level);
    for (k, &step) in pairs.iter().enumerate() {
        sum += others[k + 1] * (mean(forecast, step) - level);
        sum += if k > 0 { own[k - 1] * (mean(values, step) - level) } else { 0.0 };
    }
    sum
}
