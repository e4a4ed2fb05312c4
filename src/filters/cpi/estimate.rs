//! The CPI-based estimation filter (Lai and Yung, 1996, section 3.2). At a corrupted pixel g, it takes the
//! window's mean and removes the noise that the window's S corrupted pixels are thought to add.
//!
//! The paper works with DC coefficients. Put through its equation 7b, and with n = (2N + 1)² pixels g_i:
//!
//! ```text
//! equation 15:   f̂ = (Σ g_i - S g) / (n - S)   = g + Σ (g_i - g) / (n - S)
//! equation 16:   f̂ = g + Σ (g_i - g) (n - S + 1) / (n (n - S))
//! ```
//!
//! Where S = n neither is defined, and the median is used.

use crate::engine::simd::*;
use crate::engine::{Grid, Kernel, Layout, Plan, Planes, Sample, Sink, Tile, Window, list};
use crate::filters::shared::mean::{MOST_IN_16_BITS, Mean, mean, restore};
use crate::filters::shared::median::Median;
use crate::filters::shared::switch::{flagged, flags_above, keep_unflagged, write_flagged};
use std::ops::Range;

/// With S = n at fewer than one sample in so many, it is faster to take those medians one by one.
const SPARSE: usize = 500;

pub struct CpiEstimate {
    pub window: Window,
    /// Whether to remove only the centre's noise (equation 16), and not that of all S (equation 15).
    pub centre_only: bool,
    /// What estimates are clipped to.
    pub range: [f64; 2],
    /// For the windows with S = n.
    pub median: Median,
}

impl Kernel for CpiEstimate {
    fn plan(&self) -> Plan {
        let cost = 1.0 + 0.05 * self.window.count() as f64;
        let tiling = self.median.tiling_or([32, 2000]);
        Plan { tiling, ..Plan::new(Layout::Interleaved, self.window.reach, cost) }
    }

    fn apply<T: Sample>(&self, tile: &Tile<T>, sink: &Sink) {
        let estimates = if size_of::<T>() == 1 && !self.centre_only && self.window.count() < MOST_IN_16_BITS {
            self.estimate::<T, i16>(tile)
        } else {
            self.estimate::<T, T::Real>(tile)
        };
        write_flagged(&tile.grid, estimates, &tile.planes[0], &super::flags(tile)[0], sink);
    }
}

impl CpiEstimate {
    /// f̂ at every pixel, corrupted or not.
    fn estimate<T: Sample, N: Mean>(&self, tile: &Tile<T>) -> Planes<T> {
        let grid = &tile.grid;
        let origin = tile.origin();
        let range = self.range.map(|end| end - origin.above::<f64>(tile.zero));
        let g = tile.widen::<N>(&tile.planes, origin);
        let mut counts = tile.widen::<N>(super::flags(tile), T::default());
        let mut estimates = restore(tile, &self.means(grid, &g[0], &mut counts[0], range), origin);

        let most_defined = N::from_f64((self.window.count() - 1) as f64);
        if !any_beyond(&counts[0][grid.span()], most_defined) {
            return estimates;
        }
        // Floats are left to `Median`, whose choice between 0 and -0 a selection would not repeat.
        if !T::IS_FLOAT {
            let places = flagged(grid, &flags_above(grid, &counts[0], most_defined)[0]);
            if places.len() * SPARSE < grid.span().len() {
                self.put_medians(tile, &places, &mut estimates[0]);
                return estimates;
            }
        }
        let mut medians = self.median.of(tile, &tile.planes[0], None).values;
        keep_unflagged(grid, &mut medians[0], &estimates[0], &flags_above(grid, &counts[0], most_defined)[0]);
        medians
    }

    /// Writes the medians of the windows at a few `places`.
    fn put_medians<T: Sample>(&self, tile: &Tile<T>, places: &[usize], out: &mut [T]) {
        let members = tile.grid.window(self.window);
        let mut window = list::repeated(members.len(), T::default());
        for &at in places {
            for (sample, &offset) in window.iter_mut().zip(&members) {
                *sample = tile.planes[0][at.wrapping_add_signed(offset)];
            }
            out[at] = *window.select_nth_unstable_by_key(members.len() / 2, |sample| sample.key()).1;
        }
    }

    /// Sums each window down its columns and then across them. It replaces the flags in `counts` by S.
    fn means<N: Mean>(&self, grid: &Grid, g: &[N], counts: &mut [N], range: [f64; 2]) -> Planes<N> {
        let [ry, rx] = self.window.reach.map(|reach| reach as isize);
        let down: Vec<_> = (-ry..=ry).map(|y| grid.offset([y, 0])).collect();
        let across: Vec<_> = (-rx..=rx).map(|x| grid.offset([0, x])).collect();
        let span = grid.span_with([0, rx as usize]);
        let mut columns = grid.planes(2);
        let (rises, flags) = columns.all.split_at_mut(grid.len);
        let mut means = grid.planes(1);
        let f_hat = &mut means[0];
        // Taps that the compiler knows let it unroll the loops for the usual 5x5 window.
        dispatch!(simd => {
            match down.len() {
                5 if IS_TUNED => sum_columns::<_, Vector<_, N>>(simd, span, [g, counts], &down[..5], [rises, flags]),
                _ => sum_columns::<_, Vector<_, N>>(simd, span, [g, counts], &down, [rises, flags]),
            }
            let (columns, out) = ([g, rises, flags], [f_hat, counts]);
            match across[..] {
                [-2, -1, 0, 1, 2] if IS_TUNED => {
                    self.sum_across::<_, Vector<_, N>>(simd, grid, columns, &[-2, -1, 0, 1, 2], range, out)
                }
                _ => self.sum_across::<_, Vector<_, N>>(simd, grid, columns, &across, range, out),
            }
        });
        means
    }

    #[inline(always)]
    fn sum_across<S: Simd, V: Lanes<S, Element: Mean>>(
        &self,
        simd: S,
        grid: &Grid,
        [samples, column_rises, column_flags]: [&[V::Element]; 3],
        across: &[isize],
        [low, high]: [f64; 2],
        [f_hat, counts]: [&mut [V::Element]; 2],
    ) {
        let middles = V::taps(simd, samples, across);
        let column_rises = V::taps(simd, column_rises, across);
        let column_flags = V::taps(simd, column_flags, across);
        let zero = V::of(simd, 0.0);
        let one = V::of(simd, 1.0);
        let (low, high) = (V::of(simd, low), V::of(simd, high));
        let rows = V::of(simd, self.window.sides()[0] as f64);
        let n = V::of(simd, self.window.count() as f64);
        for at in grid.span().step_by(V::LEN) {
            let g = V::load(simd, samples, at);
            let mut middles_above_g = zero;
            let mut above_middles = zero;
            let mut s = zero;
            for x in 0..across.len() {
                middles_above_g += middles.load(x, at) - g;
                above_middles += column_rises.load(x, at);
                s += column_flags.load(x, at);
            }
            // Σ (g_i - g) and n - S.
            let sum = above_middles + middles_above_g * rows;
            let sound = (n - s).max(one);
            let (numerator, denominator) =
                if self.centre_only { (sum * (sound + one), sound * n) } else { (sum, sound) };
            mean(g, numerator, denominator).greater(low).lesser(high).store(f_hat, at);
            s.store(counts, at);
        }
    }
}

/// Down each column of a window, sums the samples' heights above the middle one, and the flags.
#[inline(always)]
fn sum_columns<S: Simd, V: Lanes<S>>(
    simd: S,
    span: Range<usize>,
    [samples, flags]: [&[V::Element]; 2],
    down: &[isize],
    [column_rises, column_flags]: [&mut [V::Element]; 2],
) {
    let column = V::taps(simd, samples, down);
    let flags = V::taps(simd, flags, down);
    for at in span.step_by(V::LEN) {
        let middle = V::load(simd, samples, at);
        let mut rise = V::of(simd, 0.0);
        let mut count = V::of(simd, 0.0);
        for y in 0..down.len() {
            rise += column.load(y, at) - middle;
            count += flags.load(y, at);
        }
        rise.store(column_rises, at);
        count.store(column_flags, at);
    }
}
