//! One step of the shock filter of Osher and Rudin, as in Kenney et al. (2001), section III-A:
//!
//! ```text
//! u_new = u + h u_t        u_t = -sgn(u_xx) |u_x|
//! ```
//!
//! The paper does not number it, and prints u_x, which is |u_x| where the signal rises. In an image, the
//! second derivative is taken along the gradient, and the slope is the gradient's length:
//!
//! ```text
//! u_t = -sgn(u_x² u_xx + 2 u_x u_y u_xy + u_y² u_yy) |∇u|
//! ```
//!
//! The sign comes from central differences. The slope comes from the minmod of the backward and forward
//! differences, which is 0 at a peak, so peaks do not grow.

use super::shared::mean::restore;
use crate::engine::simd::*;
use crate::engine::{Grid, Kernel, Layout, Plan, Planes, Sample, Sink, Tile, Window};

pub struct Shock {
    /// 3x3, or 1x3 for a signal.
    pub window: Window,
    /// The time step h.
    pub step: f64,
}

impl Kernel for Shock {
    fn plan(&self) -> Plan {
        Plan::new(Layout::Interleaved, self.window.reach, 4.0)
    }

    fn apply<T: Sample>(&self, tile: &Tile<T>, sink: &Sink) {
        let u_new = advance(&tile.grid, &tile.numbers()[0], self.step);
        sink.write(&restore(tile, &u_new, tile.origin()));
    }
}

/// This is kept out of `apply`, or the vector code would be compiled again for each type of sample.
fn advance(grid: &Grid, u: &[f64], h: f64) -> Planes<f64> {
    let mut u_new = grid.planes(1);
    dispatch!(simd => advance_lanes(simd, grid, u, h, &mut u_new[0]));
    u_new
}

#[inline(always)]
fn advance_lanes<S: Simd>(simd: S, grid: &Grid, u: &[f64], h: f64, u_new: &mut [f64]) {
    let offsets = grid.three_by_three();
    let window = S::f64s::taps(simd, u, &offsets);
    let zero = S::f64s::of(simd, 0.0);
    let h = S::f64s::of(simd, h);
    for at in grid.span().step_by(S::f64s::LEN) {
        let [nw, n, ne, w, u, e, sw, s, se] = window.load_all(at);
        let (backward_x, forward_x) = (u - w, e - u);
        let (backward_y, forward_y) = (u - n, s - u);

        // Only the sign is used, so u_x and u_y are left twice too large, and u_xy four times.
        let u_x = backward_x + forward_x;
        let u_y = backward_y + forward_y;
        let u_xx = forward_x - backward_x;
        let u_yy = forward_y - backward_y;
        let u_xy = (se - sw) - (ne - nw);
        let curvature = u_x * u_x * u_xx + u_x * u_y * u_xy * 0.5 + u_y * u_y * u_yy;
        let signed_h = curvature.simd_lt(zero).select(h, curvature.simd_gt(zero).select(-h, zero));

        let slope_x = minmod(backward_x, forward_x);
        let slope_y = minmod(backward_y, forward_y);
        let slope = (slope_x * slope_x + slope_y * slope_y).sqrt();
        (u + signed_h * slope).store(u_new, at);
    }
}

/// Whichever of `a` and `b` is nearer to 0 if they have the same sign, and otherwise 0.
#[inline(always)]
fn minmod<S: Simd, V: Lanes<S, Element = f64>>(a: V, b: V) -> V {
    a.min(b).max(0.0) + a.max(b).min(0.0)
}
