//! At flagged samples, the window's mean less the noise that its flagged samples are thought to add.

use crate::engine::simd::*;
use crate::engine::{Grid, Kernel, Layout, Number, Plan, Planes, Sample, Sink, Tile, Window};
use crate::filters::mean::{MOST_IN_16_BITS, Mean, restore};
use crate::filters::median::Median;
use crate::filters::switch::keep_unflagged;

pub struct CpiEstimate {
    pub window: Window,
    /// Whether only the centre's noise is taken away (the paper's equation 16), or that of all (15).
    pub centre_only: bool,
    /// What estimates are clipped to.
    pub range: [f64; 2],
    /// For windows in which all is flagged.
    pub median: Median,
}

impl Kernel for CpiEstimate {
    fn plan(&self) -> Plan {
        let cost = 1.0 + 0.05 * self.window.count() as f64;
        Plan::new(Layout::Interleaved, self.window.reach, cost)
    }

    fn apply<T: Sample>(&self, tile: &Tile<T>, sink: &Sink) {
        let (marks, flags) = super::flags(tile);
        let mut out = if size_of::<T>() == 1 && !self.centre_only && self.window.count() < MOST_IN_16_BITS {
            self.estimate::<T, i16>(tile, marks)
        } else {
            self.estimate::<T, T::Real>(tile, marks)
        };
        keep_unflagged(&tile.grid, &mut out[0], &tile.planes[0], &flags[0]);
        sink.write(&out);
        sink.flag(&flags);
    }
}

impl CpiEstimate {
    fn estimate<T: Sample, N: Mean>(&self, tile: &Tile<T>, marks: &Planes<T>) -> Planes<T> {
        let (grid, span, origin) = (&tile.grid, tile.grid.span(), tile.origin());
        let range = self.range.map(|end| end - origin.above::<f64>(tile.zero));
        let (samples, mut flagged) =
            (tile.widen::<N>(&tile.planes, origin), tile.widen::<N>(marks, T::default()));
        let mut out = restore(tile, &self.means(grid, &samples[0], &mut flagged[0], range), origin);
        let (counts, all) = (&flagged[0][span.clone()], N::from_f64(self.window.count() as f64));
        if any(counts, move |count| count == all) {
            let mut medians = grid.planes(1);
            self.median.of_all(grid, &tile.planes[0], &mut medians[0], &|| tile.stop_if_cancelled());
            each2(&mut out[0][span.clone()], &medians[0][span], counts, move |out, median, count| {
                *out = if count == all { median } else { *out };
            });
        }
        out
    }

    /// Leaves in `flagged` the number of flags in each window.
    fn means<N: Mean>(&self, grid: &Grid, samples: &[N], flagged: &mut [N], range: [f64; 2]) -> Planes<N> {
        let ([ry, rx], mut means) = (self.window.reach.map(|reach| reach as isize), grid.planes(1));
        let down: Vec<_> = (-ry..=ry).map(|y| grid.offset([y, 0])).collect();
        let across: Vec<_> = (-rx..=rx).map(|x| grid.offset([0, x])).collect();
        let mut columns = grid.planes(2);
        let (rises, counts) = columns.all.split_at_mut(grid.len);
        dispatch!(simd => {
            sum_columns(simd, grid.span_with([0, rx as usize]), [samples, flagged], &down, [rises, counts]);
            self.in_lanes(simd, grid, [samples, rises, counts], &across, range, [&mut means[0], flagged]);
        });
        means
    }

    #[inline(always)]
    fn in_lanes<S: Simd, N: Mean>(
        &self,
        simd: S,
        grid: &Grid,
        [samples, rises, counts]: [&[N]; 3],
        across: &[isize],
        [low, high]: [f64; 2],
        [means, flagged]: [&mut [N]; 2],
    ) {
        let (tops, rises, counts) =
            (Taps::new(samples, across), Taps::new(rises, across), Taps::new(counts, across));
        let of = |value: f64| Vector::<S, N>::of(simd, value);
        let (zero, one, low, high) = (of(0.0), of(1.0), of(low), of(high));
        let (height, all) = (of(self.window.sides()[0] as f64), of(self.window.count() as f64));
        for at in grid.span().step_by(Vector::<S, N>::LEN) {
            let (centre, mut level, mut sum, mut count) =
                (Vector::<S, N>::load(simd, samples, at), zero, zero, zero);
            for x in 0..across.len() {
                level += tops.load::<S, Vector<S, N>>(simd, x, at) - centre;
                sum += rises.load::<S, Vector<S, N>>(simd, x, at);
                count += counts.load::<S, Vector<S, N>>(simd, x, at);
            }
            let (sum, sound) = (sum + level * height, (all - count).max(one));
            let (sum, weight) =
                if self.centre_only { (sum * (sound + one), sound * all) } else { (sum, sound) };
            N::mean(simd, centre, sum, weight).greater(low).lesser(high).store(means, at);
            count.store(flagged, at);
        }
    }
}

/// Down each column of a window: the samples' heights above its middle one, and the flags.
#[inline(always)]
fn sum_columns<S: Simd, N: Number>(
    simd: S,
    span: std::ops::Range<usize>,
    [samples, flags]: [&[N]; 2],
    down: &[isize],
    [rises, counts]: [&mut [N]; 2],
) {
    let (column, flags, zero) =
        (Taps::new(samples, down), Taps::new(flags, down), Vector::<S, N>::of(simd, 0.0));
    for at in span.step_by(Vector::<S, N>::LEN) {
        let (middle, mut rise, mut count) = (Vector::<S, N>::load(simd, samples, at), zero, zero);
        for y in 0..down.len() {
            rise += column.load::<S, Vector<S, N>>(simd, y, at) - middle;
            count += flags.load::<S, Vector<S, N>>(simd, y, at);
        }
        rise.store(rises, at);
        count.store(counts, at);
    }
}
