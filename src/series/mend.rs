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

pub struct Wound {
    pub place: Place,
    /// Whether the frame's own value is no repair at all.
    pub is_open: bool,
}

fn pairs(reel: &Reel) -> &'static [Place] {
    if reel.is_signal { &[[0, 1], [0, 2]] } else { &[[0, 1], [1, 0], [1, 1], [1, -1]] }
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
    let mean = |plane: &[f32], step: Place| {
        let [a, b] = [step, step.map(|by| -by)].map(|step| reel.patch(plane, moved(corner, step)));
        a.alike(|i| (a[i] + b[i]) * 0.5)
    };
    let own = Vec::from_iter(pairs(reel).iter().map(|&step| mean(values, step)));
    let (first, second) = (&own[0], &own[1]);
    let level = first.alike(|i| (first[i] + second[i]) * 0.5);
    let above = |patch: &Patch| level.alike(|i| patch[i] - level[i]);
    let mut terms = Vec::from_iter(own[1..].iter().map(above));
    terms.extend([[0, 0]].iter().chain(pairs(reel)).map(|&step| above(&mean(&forecast.value, step))));
    let [value, expected, middle, wounded] =
        [values, &forecast.value, &forecast.middle, wounded].map(|plane| reel.patch(plane, corner));
    let inner = reel.inner(corner);
    let weights = value.alike(|i| {
        let is_sound = (wounded[i] == 0.0) & (inner[i] == 0.0) & !middle[i].is_nan();
        if is_sound { 1.0 / (1.0 + ((value[i] - expected[i]) / (4.0 * spread)).powi(2)) } else { 0.0 }
    });
    Regression::of(&terms, &above(&value), &weights, 1e-3 * spread * spread)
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
