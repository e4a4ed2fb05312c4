//! One step of the shock filter (Osher and Rudin, 1990).

use super::mean::restore;
use crate::engine::simd::*;
use crate::engine::{Grid, Kernel, Layout, Plan, Sample, Sink, Tile, Window};

pub struct Shock {
    /// 3x3, or 1x3 for a signal.
    pub window: Window,
    pub step: f64,
}

impl Kernel for Shock {
    fn plan(&self) -> Plan {
        Plan::new(Layout::Interleaved, self.window.reach, 4.0)
    }

    fn apply<T: Sample>(&self, tile: &Tile<T>, sink: &Sink) {
        let mut out = tile.grid.planes(1);
        self.advance(&tile.grid, &tile.numbers()[0], &mut out[0]);
        sink.write(&restore(tile, &out, tile.origin()));
    }
}

impl Shock {
    fn advance(&self, grid: &Grid, samples: &[f64], out: &mut [f64]) {
        let offsets = grid.three_by_three();
        dispatch!(simd => self.in_lanes(simd, grid, Taps::new(samples, &offsets), out));
    }

    #[inline(always)]
    fn in_lanes<S: Simd>(&self, simd: S, grid: &Grid, taps: Taps<f64>, out: &mut [f64]) {
        let (zero, step) = (S::f64s::splat(simd, 0.0), S::f64s::splat(simd, self.step));
        for at in grid.span().step_by(S::f64s::LEN) {
            let mut u = [zero; 9];
            taps.load_all(simd, at, &mut u);
            let (left, right, up, down) = (u[4] - u[3], u[5] - u[4], u[4] - u[1], u[7] - u[4]);
            let (dx, dy, dxy) = (left + right, up + down, (u[8] - u[6]) - (u[2] - u[0]));
            let curvature = dx * dx * (right - left) + dx * dy * dxy * 0.5 + dy * dy * (down - up);
            let (across, along) = (minmod(left, right, zero), minmod(up, down, zero));
            let signed = curvature.simd_lt(zero).select(step, curvature.simd_gt(zero).select(-step, zero));
            (u[4] + signed * (across * across + along * along).sqrt()).store(out, at);
        }
    }
}

/// The one nearer to 0 if both have one sign, else 0.
#[inline(always)]
fn minmod<S: Simd, V: Lanes<S>>(a: V, b: V, zero: V) -> V {
    a.min(b).max(zero) + a.max(b).min(zero)
}
