//! One frame's evidence of lasting faults. Summed over the frames of a moving scene, all else averages out.
//!
//! ```text
//! r = the sample - 1.5 * the mean of its four nearest + 0.5 * the mean of the four diagonal ones
//! u = r / (the mean of |r| at its eight neighbours + a step between levels), within -4 and 4
//! ```

use super::units::{levels_of, working};
use crate::denoise::sheet::gaps_of;
use crate::engine::simd::*;
use crate::engine::{Buffer, Grid, Kernel, Layout, Plan, Sample, Sink, Tile, Tiling};

const MOST: f32 = 4.0;

/// Writes `128 + 16 u` to the mask of a job of one channel, and nothing to its output. Gaps give 128.
pub struct Lasting;

impl Kernel for Lasting {
    fn plan(&self) -> Plan {
        Plan {
            tiling: Tiling::AtMost([256, 384]),
            accepts_missing: true,
            ..Plan::new(Layout::Planar, [2, 2], 2.0)
        }
    }

    fn apply<T: Sample>(&self, tile: &Tile<T>, sink: &Sink) {
        let grid = &tile.grid;
        let levels = levels_of(grid, &tile.planes[0], tile.zero);
        let mut values = working(grid, &tile.planes[0], &levels, tile.zero, 1.0);
        if let Some(gaps) = gaps_of(tile) {
            grid.loaded().filter(|&at| gaps[0][at] > 0).for_each(|at| values[at] = f32::NAN);
        }
        let mut flags = grid.planes::<u8>(1);
        heights(grid, &mut values, levels.step);
        // Adding 2^23 rounds, and leaves the whole number in the lowest bits.
        convert(&mut flags[0][grid.span()], &values[grid.span()], |u| {
            (16.0 * u + 8_388_736.0f32).to_bits() as u8
        });
        sink.flag(&flags);
    }
}

fn heights(grid: &Grid, values: &mut [f32], step: f32) {
    let mut residuals = Buffer::new(grid.len);
    dispatch!(simd => replace_by_heights(simd, grid, values, &mut residuals, step));
}

#[inline(always)]
fn replace_by_heights<S: Simd>(simd: S, grid: &Grid, values: &mut [f32], residuals: &mut [f32], step: f32) {
    let [a, b, c, d, _, e, f, g, h] = grid.three_by_three();
    for at in grid.span_with([1, 1]).step_by(S::f32s::LEN) {
        let [mut nearest, mut diagonal] = [S::f32s::splat(simd, 0.0); 2];
        for (straight, slanted) in [(b, a), (d, c), (e, f), (g, h)] {
            nearest += S::f32s::near(simd, values, at, straight);
            diagonal += S::f32s::near(simd, values, at, slanted);
        }
        (S::f32s::load(simd, values, at) - nearest * 0.375 + diagonal * 0.125).store(residuals, at);
    }
    let [zero, most] = [S::f32s::splat(simd, 0.0), S::f32s::splat(simd, MOST)];
    for at in grid.span().step_by(S::f32s::LEN) {
        let mut sizes = zero;
        for offset in [a, b, c, d, e, f, g, h] {
            sizes += S::f32s::near(simd, residuals, at, offset).abs();
        }
        let height = S::f32s::load(simd, residuals, at) / (sizes * 0.125 + step);
        height.simd_eq(height).select(height.lesser(most).greater(-most), zero).store(values, at);
    }
}
