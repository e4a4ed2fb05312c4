//! Large rectangles of bytes at a cost that does not grow with them (after Perreault and Hébert, 2007).
//!
//! Each column keeps a histogram of its samples' high four bits, and for each value of those one of the
//! low four. All are cumulative and fill a vector, so finding a rank is one comparison.

use crate::engine::Grid;
use crate::engine::simd::*;
use fearless_simd::u16x16;

/// The counts are of 16 bits.
pub const MOST_MEMBERS: usize = u16::MAX as usize;

/// `samples` and `out` begin at the channel to filter.
pub fn medians(sides: [usize; 2], grid: &Grid, samples: &[u8], out: &mut [u8]) {
    dispatch!(simd => in_lanes(simd, sides, grid, samples, out));
}

#[inline(always)]
fn in_lanes<S: Simd>(simd: S, [high, wide]: [usize; 2], grid: &Grid, samples: &[u8], out: &mut [u8]) {
    let (zero, step, across) = (u16x16::splat(simd, 0), grid.step, grid.rect.columns.len());
    let (width, corner) = (across + wide - 1, grid.span_with([high / 2, wide / 2]).start);
    let mut from = [zero; 16];
    from.iter_mut().enumerate().for_each(|(value, ones)| ones.as_mut_slice()[value..].fill(1));
    let (mut coarse, mut fine) = (vec![zero; width], vec![zero; 16 * width]);
    let line = |y: usize| &samples[corner + y * grid.pitch..][..(width - 1) * step + 1];
    let halves = |sample: u8| (usize::from(sample >> 4), usize::from(sample & 15));

    for y in 0..high - 1 {
        for (x, coarse) in coarse.iter_mut().enumerate() {
            let (upper, lower) = halves(line(y)[x * step]);
            *coarse += from[upper];
            fine[upper * width + x] += from[lower];
        }
    }
    for (y, row) in grid.rows().enumerate() {
        let (entering, leaving) = (line(y + high - 1), line(y.saturating_sub(1)));
        for (x, coarse) in coarse.iter_mut().enumerate() {
            let (upper, lower) = halves(entering[x * step]);
            *coarse += from[upper];
            fine[upper * width + x] += from[lower];
            if y > 0 {
                let (upper, lower) = halves(leaving[x * step]);
                *coarse -= from[upper];
                fine[upper * width + x] -= from[lower];
            }
        }

        // The window's fine histograms catch up only when the median needs them: `ends` says to where.
        let (mut window, mut details, mut ends) = (sum(zero, &coarse[..wide - 1]), [zero; 16], [0; 16]);
        let wanted = (high * wide / 2) as u16;
        for x in 0..across {
            window += coarse[x + wide - 1];
            let upper = at_most(window, wanted);
            let below = if upper > 0 { window[upper - 1] } else { 0 };
            let (columns, end) = (&fine[upper * width..][..x + wide], ends[upper]);
            let mut detail = details[upper];
            if end < x + wide.div_ceil(2) || end < wide {
                detail = sum(zero, &columns[x..]);
            } else {
                for (&entered, &left) in columns[end..].iter().zip(&columns[end - wide..]) {
                    detail += entered - left;
                }
            }
            (details[upper], ends[upper]) = (detail, x + wide);
            out[row.start + x * step] = (16 * upper + at_most(detail, wanted - below)) as u8;
            window -= coarse[x];
        }
    }
}

#[inline(always)]
fn sum<S: Simd>(mut total: u16x16<S>, histograms: &[u16x16<S>]) -> u16x16<S> {
    for &histogram in histograms {
        total += histogram;
    }
    total
}

/// The bin that holds `rank`, which is the number of bins that end at or before it.
#[inline(always)]
fn at_most<S: Simd>(cumulative: u16x16<S>, rank: u16) -> usize {
    cumulative.simd_le(rank).to_bitmask().count_ones() as usize % 16
}
