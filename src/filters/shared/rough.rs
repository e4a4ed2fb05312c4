//! Samples of 16 bits and `f32` need `f64` for exact distances. But `f32`, with twice the lanes, settles all
//! decisions that are not close.

use crate::engine::simd::{any_beyond, convert};
use crate::engine::{Planes, Sample, Tile};

/// Distances, their squares and sums of nine are right to well within this share.
pub const MARGIN: f32 = 4e-6;
/// Between these sizes, no square of a difference overflows or vanishes.
const SIZES: [f32; 2] = [1e-10, 1e15];

/// `planes` as `f32`, if they are such samples and that is so.
pub fn rough<T: Sample>(tile: &Tile<T>, planes: &Planes<T>) -> Option<Planes<f32>> {
    if const { !matches!(size_of::<T>(), 2 | 4) } || planes.count > 4 {
        return None;
    }
    let (colours, loaded) = (tile.widen::<f32>(planes, tile.zero), tile.grid.loaded());
    let mut flags = tile.grid.planes::<u8>(1);
    let is_extreme = |c: usize| {
        let is_beyond =
            |value: f32| u8::from((value.abs() > SIZES[1]) | ((value.abs() < SIZES[0]) & (value != 0.0)));
        convert(&mut flags[0][loaded.clone()], &colours[c][loaded.clone()], is_beyond);
        any_beyond(&flags[0][loaded.clone()], 0)
    };
    (!T::IS_FLOAT || !(0..planes.count).any(is_extreme)).then_some(colours)
}
