//! Replaces by the median the samples whose Teager energy is high.

use super::median::{Footprint, Median};
use super::switch::keep_unflagged;
use crate::engine::simd::*;
use crate::engine::{Grid, Kernel, Layout, Number, Plan, Real, Sample, Sink, Tile, Window};

pub struct Teager {
    /// 3x3, or 1x3 for a signal.
    window: Window,
    threshold: f64,
    median: Median,
}

impl Teager {
    pub fn new(window: Window, threshold: f64) -> Self {
        Self { window, threshold, median: Median::new(Footprint::rectangle(window.sides()), 1) }
    }
}

impl Kernel for Teager {
    fn plan(&self) -> Plan {
        Plan::new(Layout::Interleaved, self.window.reach, 2.0)
    }

    fn apply<T: Sample>(&self, tile: &Tile<T>, sink: &Sink) {
        let (grid, span, samples) = (&tile.grid, tile.grid.span(), tile.numbers::<T::Real>());
        let (mut energy, mut flags, mut out) = (grid.planes(1), grid.planes(1), grid.planes(1));
        energies(grid, &samples[0], &grid.three_by_three(), &mut energy[0]);
        let limit = T::Real::from_f64(81.0 * self.threshold);
        each(&mut flags[0][span.clone()], &energy[0][span], move |flag, energy| {
            *flag = u8::from(energy > limit)
        });
        self.median.of_all(grid, &tile.planes[0], &mut out[0], &|| ());
        keep_unflagged(grid, &mut out[0], &tile.planes[0], &flags[0]);
        sink.write(&out);
        sink.flag(&flags);
    }
}

/// The energy times 81: nine times each sample, less the sum of all, is exact for integers.
fn energies<R: Real>(grid: &Grid, samples: &[R], offsets: &[isize; 9], out: &mut [R]) {
    #[inline(always)]
    fn in_lanes<S: Simd, R: Real>(simd: S, grid: &Grid, taps: Taps<R>, out: &mut [R]) {
        let zero = Reals::<S, R>::of(simd, 0.0);
        for at in grid.span().step_by(Reals::<S, R>::LEN) {
            let (mut x, mut sum) = ([zero; 9], zero);
            taps.load_all(simd, at, &mut x);
            let centre = x[4];
            for x in &mut x {
                *x -= centre;
                sum += *x;
            }
            for x in &mut x {
                *x = *x * R::from_f64(9.0) - sum;
            }
            let twice = x[4] * x[4] * R::from_f64(2.0);
            (twice - x[1] * x[7] - x[3] * x[5])
                .abs()
                .max((twice - x[0] * x[8] - x[2] * x[6]).abs())
                .store(out, at);
        }
    }
    dispatch!(simd => in_lanes(simd, grid, Taps::new(samples, offsets), out));
}
