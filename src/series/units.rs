//! A tile in working units of its own.

use crate::denoise::Levels;
use crate::engine::simd::convert;
use crate::engine::{Buffer, Grid, Sample};

/// Levels are read from about so many samples.
const FEW: usize = 512;

pub fn levels_of<T: Sample>(grid: &Grid, samples: &[T], zero: T) -> Levels {
    let is_known = |pair: &[T; 2]| pair.iter().all(|sample| sample.to_f64().is_finite());
    let (width, area) = (grid.rect.columns.len(), grid.rect.area());
    let places =
        (0..area).step_by((area / FEW) | 1).map(|i| grid.span().start + i / width * grid.pitch + i % width);
    let mut pairs = Vec::from_iter(places.map(|at| [samples[at], samples[at + 1]]).filter(is_known));
    pairs.extend(pairs.is_empty().then_some([zero; 2]));
    let firsts = || pairs.iter().map(|pair| pair[0]);
    let ends = [firsts().min_by_key(|sample| sample.key()), firsts().max_by_key(|sample| sample.key())];
    Levels::of(&pairs, ends.map(|end| end.expect("a pair")), zero)
}

/// In working units times `gain`, with 0 for what is not a number.
pub fn working<T: Sample>(grid: &Grid, samples: &[T], levels: &Levels, zero: T, gain: f32) -> Buffer<f32> {
    let (mut values, scale) = (Buffer::new(grid.len), levels.scaler(zero));
    let known = move |sample| {
        Some(gain * scale(sample)).filter(|value| !T::IS_FLOAT || !value.is_nan()).unwrap_or(0.0)
    };
    convert(&mut values[grid.loaded()], &samples[grid.loaded()], known);
    values
}
