//! Replaces by the 3x3 median the samples whose Teager energy exceeds a threshold.
//!
//! Kenney et al. (2001) compare their filter with such a one, but give no formula, so this is a
//! reconstruction. With the window's mean subtracted from the centre c and its neighbours:
//!
//! ```text
//! E = max(|2c² - n s - w e|, |2c² - nw se - ne sw|)
//! ```

use super::shared::median::Median;
use super::shared::switch::{flags_above, write_flagged};
use crate::engine::simd::*;
use crate::engine::{Grid, Kernel, Layout, Number, Plan, Planes, Real, Sample, Sink, Tile, Window};

pub struct Teager {
    /// 3x3, or 1x3 for a signal.
    window: Window,
    threshold: f64,
    median: Median,
}

impl Teager {
    pub fn new(window: Window, threshold: f64) -> Self {
        Self { window, threshold, median: Median::small(window) }
    }
}

impl Kernel for Teager {
    fn plan(&self) -> Plan {
        Plan::new(Layout::Interleaved, self.window.reach, 2.0)
    }

    fn apply<T: Sample>(&self, tile: &Tile<T>, sink: &Sink) {
        let energies = energies::<T::Real>(&tile.grid, &tile.numbers()[0]);
        let flags = flags_above(&tile.grid, &energies[0], T::Real::from_f64(81.0 * self.threshold));
        let medians = self.median.of(tile, &tile.planes[0], None);
        write_flagged(&tile.grid, medians.values, &tile.planes[0], &flags[0], sink);
    }
}

/// 81 E. Subtracting the sum from nine times each sample, not the mean from the sample, is exact for
/// integers.
fn energies<R: Real>(grid: &Grid, samples: &[R]) -> Planes<R> {
    let mut energies = grid.planes(1);
    dispatch!(simd => energies_lanes::<_, Reals<_, R>>(simd, grid, samples, &mut energies[0]));
    energies
}

#[inline(always)]
fn energies_lanes<S: Simd, V: Floats<S>>(
    simd: S,
    grid: &Grid,
    samples: &[V::Element],
    out: &mut [V::Element],
) {
    let offsets = grid.three_by_three();
    let window = V::taps(simd, samples, &offsets);
    for at in grid.span().step_by(V::LEN) {
        let mut members: [V; 9] = window.load_all(at);
        let centre = members[4];
        let mut sum = V::of(simd, 0.0);
        for member in &mut members {
            *member -= centre;
            sum += *member;
        }
        for member in &mut members {
            *member = *member * V::of(simd, 9.0) - sum;
        }
        let [nw, n, ne, w, c, e, sw, s, se] = members;
        let twice_square = c * c * V::of(simd, 2.0);
        let on_axes = twice_square - n * s - w * e;
        let on_diagonals = twice_square - nw * se - ne * sw;
        on_axes.abs().max(on_diagonals.abs()).store(out, at);
    }
}
