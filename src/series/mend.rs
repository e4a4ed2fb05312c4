//! Repairs from space and time together.
//!
//! In each block, taps are fitted on the sound pixels: to the means of opposite neighbours in the frame, to
//! the forecast, and to the same means in the forecast. What the second kind adds to the first tells how far
//! to trust them over the repair that the frame made by itself.

use super::forecast::Forecast;
use super::patch::{Patch, Regression};
use super::reel::{Block, Place, Reel, moved, within};

/// Repairs lean on each other, so they are made so many times.
const SWEEPS: usize = 2;
/// The trust is this many times the share of the error that the neighbours take away.
const TRUST: f32 = 2.0;
/// With fewer repairs in a block, the frame's own are good, and each is held against its surroundings.
pub const CROWDED: usize = 50;
/// A star's other pixels lie so many deviations above their repairs.
const LIT: f32 = 3.0;

pub struct Wound {
    pub place: Place,
    /// Whether the frame's own value is no repair at all.
    pub is_open: bool,
}

fn pairs(reel: &Reel) -> &'static [Place] {
    if reel.is_signal { &[[0, 1], [0, 2]] } else { &[[0, 1], [1, 0], [1, 1], [1, -1]] }
}

/// `values` is the frame as repaired so far.
pub fn mend(forecast: &mut Forecast, values: &mut [f32], wounds: &[Wound]) {
    let reel = forecast.reel;
    let mut by_block = Vec::from_iter(forecast.blocks.iter().map(|_| Vec::new()));
    for wound in wounds {
        forecast.cover(wound.place, sight(reel));
        if wound.is_open || !has_lasted(forecast, values, wound.place) {
            by_block[forecast.block_of(wound.place)].push((wound, values[reel.grid.index(wound.place)]));
        }
    }
    let numbers = Vec::from_iter((0..by_block.len()).filter(|&number| !by_block[number].is_empty()));
    // The window of a block at the region's edge lies in the next ones too.
    for &number in &numbers {
        let Block { area: [rows, columns], corner: [y, x] } = forecast.blocks[number].clone();
        [[y, x], [y, columns.start], [rows.start, x]].into_iter().for_each(|place| _ = forecast.at(place));
    }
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
                let (middle, mut new) =
                    (forecast.middle[at], predicted(forecast, &fit.taps, values, wound.place));
                if !wound.is_open {
                    new = first + trust * (new - first);
                }
                if (new - middle).abs() > forecast.slack[at] {
                    new = forecast.value[at];
                }
                if !wound.is_open && !reel.seen[at].is_nan() && by_block[number].len() < CROWDED {
                    let doubt = misses_around(forecast, values, wound.place, spread) / (new - first).powi(2);
                    new = first + (1.0 - doubt).max(0.0) * (new - first);
                }
                repairs.extend((!middle.is_nan()).then_some((at, new)));
            }
        }
        repairs.into_iter().for_each(|(at, value)| values[at] = value);
    }
}

fn sight(reel: &Reel) -> isize {
    if reel.is_signal { 4 } else { 2 }
}

/// Whether the neighbours still have the fault, and it is no part of a star. They would only bring it back.
fn has_lasted(forecast: &mut Forecast, values: &[f32], place: Place) -> bool {
    let (spread, reel) = (forecast.at(place).spread, forecast.reel);
    let at = reel.grid.index(place);
    let taken = reel.seen[at] - values[at];
    if taken.abs() < LIT * spread || !(0.5..2.0).contains(&((forecast.middle[at] - values[at]) / taken)) {
        return false;
    }
    let is_lit = |step: Place| {
        let lies_above = |at: usize| forecast.middle[at] - values[at] > LIT * spread;
        within(&reel.region, moved(place, step)) && lies_above(reel.grid.index(moved(place, step)))
    };
    !((is_lit([0, 1]) || is_lit([0, -1])) && (is_lit([1, 0]) || is_lit([-1, 0])))
}

/// The forecast's mean squared error on the sound pixels around a place.
fn misses_around(forecast: &Forecast, values: &[f32], place: Place, spread: f32) -> f32 {
    let reel = forecast.reel;
    let around =
        reel.square(sight(reel)).map(|step| moved(place, step)).filter(|&near| within(&reel.region, near));
    let sound = around.map(|near| reel.grid.index(near)).filter(|&at| values[at] == reel.seen[at]);
    let add =
        |(sum, count): (f32, f32), at: usize| (sum + (values[at] - forecast.value[at]).powi(2), count + 1.0);
    let (sum, count) = sound.fold((spread * spread, 1.0), add);
    sum / count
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

fn predicted(forecast: &Forecast, taps: &[f32], values: &[f32], place: Place) -> f32 {
    let (reel, forecast) = (forecast.reel, &*forecast.value);
    let at = reel.grid.index(place);
    // Beyond the picture, the hit itself is mirrored. The opposite neighbour stands in, or else the pixel.
    let mean = |plane: &[f32], step: Place| {
        let by = reel.grid.offset(step).unsigned_abs();
        match (reel.outside[at + by] == 0.0, reel.outside[at - by] == 0.0) {
            (true, true) => (plane[at + by] + plane[at - by]) * 0.5,
            (true, false) => plane[at + by],
            (false, true) => plane[at - by],
            (false, false) => plane[at],
        }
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
