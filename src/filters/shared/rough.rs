//! Samples of 16 bits and `f32` need `f64` for exact distances. But `f32`, with twice the lanes, settles all
//! decisions that are not close.

use crate::engine::simd::{any_beyond, convert};
use crate::engine::{Grid, Planes, Sample};

/// Between these sizes, no square of a difference overflows or vanishes.
const SIZES: [f32; 2] = [1e-10, 1e15];

/// Two sums of so many distances, or two squared distances, compare rightly if they differ by this share.
/// It is twice what their roundings can add up to.
#[inline(always)]
pub fn margin(terms: usize) -> f64 {
    2.0 * (terms + 8) as f64 * f64::from(f32::EPSILON)
}

/// Whether `planes` hold such samples, of sizes that `f32` can compute with.
pub fn is_tame<T: Sample>(grid: &Grid, planes: &Planes<T>) -> bool {
    if const { !matches!(size_of::<T>(), 2 | 4) } || planes.count > 4 {
        return false;
    }
    let is_extreme = |c: usize| {
        let mut flags = grid.planes::<u8>(1);
        convert(&mut flags[0][grid.loaded()], &planes[c][grid.loaded()], |sample| {
            let size = sample.to_f32().abs();
            u8::from((size > SIZES[1]) | ((size < SIZES[0]) & (size != 0.0)))
        });
        any_beyond(&flags[0][grid.loaded()], 0)
    };
    !T::IS_FLOAT || !(0..planes.count).any(is_extreme)
}
