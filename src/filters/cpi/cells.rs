//! The passes over a region's samples, cell by cell.
//!
//! Cells are narrower than a vector. So each pass takes a band, which is one row of cells, and runs down its
//! columns in lanes. Only then are the columns of each cell combined. The tiles have no halo.

use super::tree::{Cuts, Summary};
use crate::engine::simd::*;
use crate::engine::{Buffer, Grid, Number, Real, Sample, Tile, list};
use std::ops::Range;

/// The least sample, the greatest, and the sum of `sample - origin` in each cell.
pub fn summarise<T: Sample>(tile: &Tile<T>, channel: usize, cuts: &Cuts, origin: T) -> Vec<Summary<T>> {
    let samples = &tile.planes[channel];
    let width = tile.grid.pitch;
    let (mut least, mut most) = (row::<T>(width), row::<T>(width));
    let mut sums = row::<T::Real>(width);
    let mut heights = Buffer::new(tile.grid.len);
    let mut summaries = Vec::new();
    for band in bands(&tile.grid, cuts) {
        let len = band.len();
        let samples = &samples[band.start..];
        dispatch!(simd => {
            column_extremes::<_, Vector<_, T>>(simd, samples, len, width, [&mut least, &mut most])
        });
        convert(&mut heights, &samples[..len], move |sample| sample.above(origin));
        column_sums(&heights, len, width, &mut sums);

        let (least, most) = (&least[..width], &most[..width]);
        let sums = &sums[..width];
        for cell in cuts.0[1].windows(2) {
            let mut summary = Summary { least: least[cell[0]], most: most[cell[0]], sum: 0.0 };
            for x in cell[0]..cell[1].min(width) {
                summary = summary.join(Summary { least: least[x], most: most[x], sum: sums[x].to_f64() });
            }
            list::push(&mut summaries, summary);
        }
    }
    summaries
}

#[inline(always)]
fn column_extremes<S: Simd, V: Lanes<S>>(
    simd: S,
    band: &[V::Element],
    len: usize,
    width: usize,
    [least, most]: [&mut [V::Element]; 2],
) {
    for x in (0..width).step_by(V::LEN) {
        let (mut low, mut high) = (V::of(simd, f64::INFINITY), V::of(simd, f64::NEG_INFINITY));
        for at in column(x, len, width) {
            low = V::load(simd, band, at).lesser(low);
            high = high.greater(V::load(simd, band, at));
        }
        low.store(least, x);
        high.store(most, x);
    }
}

fn column_sums<R: Real>(band: &[R], len: usize, width: usize, sums: &mut [R]) {
    dispatch!(simd => column_sums_lanes::<_, Reals<_, R>>(simd, band, len, width, sums));
}

#[inline(always)]
fn column_sums_lanes<S: Simd, V: Lanes<S>>(
    simd: S,
    band: &[V::Element],
    len: usize,
    width: usize,
    sums: &mut [V::Element],
) {
    for x in (0..width).step_by(V::LEN) {
        let mut sum = V::of(simd, 0.0);
        for at in column(x, len, width) {
            sum += V::load(simd, band, at);
        }
        sum.store(sums, x);
    }
}

/// Σ ḡ in each cell: the number of its samples that are above its entry in `means`.
pub fn count_above<T: Sample>(tile: &Tile<T>, channel: usize, cuts: &Cuts, means: &[T]) -> Vec<usize> {
    let width = tile.grid.pitch;
    let cells_across = cuts.0[1].len() - 1;
    let mut limits = row::<T>(width);
    let mut columns = row::<T>(width);
    // The sum of the columns before each one, from which a cell's count takes one subtraction.
    let mut before = Buffer::filled(width + 1, 0usize);
    let mut counts = list::repeated(means.len(), 0);
    let rows_of_cells = means.chunks(cells_across).zip(counts.chunks_mut(cells_across));
    for (band, (means, counts)) in bands(&tile.grid, cuts).zip(rows_of_cells) {
        spread_out(cuts, means.iter().copied(), &mut limits);
        // The counts fill the same lanes as the samples, so they may be bytes, which hold 255 rows.
        for start in band.clone().step_by(255 * width) {
            let samples = &tile.planes[channel][start..];
            let len = (band.end - start).min(255 * width);
            dispatch!(simd => {
                column_counts::<_, Vector<_, T>>(simd, samples, len, width, &limits, &mut columns)
            });
            let mut total = 0;
            for (sum, count) in before[1..].iter_mut().zip(&columns[..]) {
                total += usize::from(count.above::<u8>(T::default()));
                *sum = total;
            }
            let before = &before[..];
            for (count, cell) in counts.iter_mut().zip(cuts.0[1].windows(2)) {
                *count += before[cell[1]] - before[cell[0]];
            }
        }
    }
    counts
}

#[inline(always)]
fn column_counts<S: Simd, V: Lanes<S>>(
    simd: S,
    band: &[V::Element],
    len: usize,
    width: usize,
    limits: &[V::Element],
    counts: &mut [V::Element],
) {
    let zero = V::of(simd, 0.0);
    for x in (0..width).step_by(V::LEN) {
        let limit = V::load(simd, limits, x);
        let mut count = zero;
        for at in column(x, len, width) {
            count += V::load(simd, band, at).simd_gt(limit).select(V::of(simd, 1.0), zero);
        }
        count.store(counts, x);
    }
}

/// Equation 4b. `verdicts` has each cell's mean, and whether the samples above it or the others are
/// corrupted.
pub fn flag<T: Sample>(tile: &Tile<T>, channel: usize, cuts: &Cuts, verdicts: &[(T, bool)], flags: &mut [T]) {
    let samples = &tile.planes[channel];
    let width = tile.grid.pitch;
    let mut means = row::<T>(width);
    let mut if_above = row::<T>(width);
    for (band, verdicts) in bands(&tile.grid, cuts).zip(verdicts.chunks(cuts.0[1].len() - 1)) {
        spread_out(cuts, verdicts.iter().map(|&(mean, _)| mean), &mut means);
        spread_out(cuts, verdicts.iter().map(|&(_, above)| T::from_i32(above.into())), &mut if_above);
        dispatch!(simd => {
            flag_lanes::<_, Vector<_, T>>(simd, samples, band, width, &means, &if_above, flags)
        });
    }
}

#[inline(always)]
fn flag_lanes<S: Simd, V: Lanes<S>>(
    simd: S,
    samples: &[V::Element],
    band: Range<usize>,
    width: usize,
    means: &[V::Element],
    if_above: &[V::Element],
    flags: &mut [V::Element],
) {
    // Row by row, because a row's last vector runs into the next row, which must be written after it.
    for start in band.step_by(width) {
        for x in (0..width).step_by(V::LEN) {
            let is_above = V::load(simd, samples, start + x).simd_gt(V::load(simd, means, x));
            let flag = V::load(simd, if_above, x);
            is_above.select(flag, V::of(simd, 1.0) - flag).store(flags, start + x);
        }
    }
}

/// Scratch for a value in each column, with room for a last vector that runs past the end.
fn row<N: Number>(width: usize) -> Buffer<N> {
    Buffer::new(width + MOST_LANES)
}

/// The indices of each band's samples.
fn bands(grid: &Grid, cuts: &Cuts) -> impl Iterator<Item = Range<usize>> {
    let first = grid.span().start;
    cuts.0[0].windows(2).map(move |band| first + band[0] * grid.pitch..first + band[1] * grid.pitch)
}

/// The indices of column `x` in a band of `len` samples.
#[inline(always)]
fn column(x: usize, len: usize, width: usize) -> impl Iterator<Item = usize> {
    (0..len / width).map(move |y| y * width + x)
}

/// Gives each column the value of its cell.
fn spread_out<N: Copy>(cuts: &Cuts, values: impl Iterator<Item = N>, columns: &mut [N]) {
    cuts.0[1].windows(2).zip(values).for_each(|(cell, value)| columns[cell[0]..cell[1]].fill(value));
}
