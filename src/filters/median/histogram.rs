//! Large rectangles of bytes at a cost that does not grow with them (after Perreault and Hébert, 2007).
//!
//! Each column keeps a histogram of its samples' high four bits, and for each value of those one of the
//! low four. All are cumulative and fill a vector, so finding a rank is one comparison.

use crate::engine::Grid;
use crate::engine::simd::*;
use fearless_simd::u16x16;

/// The counts are of 16 bits.
pub const MOST_MEMBERS: usize = u16::MAX as usize;

pub const WIDEST_WINDOW: usize = 256;
pub const WIDEST_TILE: usize = 480;
/// Room for both; odd, to spread the bins over the cache.
const COLUMNS: usize = WIDEST_WINDOW + WIDEST_TILE + 1;

/// `samples` and `out` begin at the channel to filter.
pub fn medians(sides: [usize; 2], grid: &Grid, samples: &[u8], out: &mut [u8]) {
    dispatch!(simd => in_lanes(simd, sides, grid, samples, out));
}

#[inline(always)]
fn in_lanes<S: Simd>(simd: S, [high, wide]: [usize; 2], grid: &Grid, samples: &[u8], out: &mut [u8]) {
    let (zero, step) = (u16x16::splat(simd, 0), grid.step);
    let (width, corner) = (grid.rect.columns.len() + wide - 1, grid.span_with([high / 2, wide / 2]).start);
    let mut from = [zero; 16];
    from.iter_mut().enumerate().for_each(|(value, ones)| ones.as_mut_slice()[value..].fill(1));
    #[allow(clippy::useless_vec, reason = "too large for a thread's stack")]
    let mut counts = vec![[zero; COLUMNS]; 17];
    let [coarse, fine @ ..] = <&mut [_; 17]>::try_from(&mut counts[..]).expect("17 rows");
    let (coarse, mut line) = (&mut coarse[..width], vec![0; width]);
    for y in 0..high - 1 {
        count::<S, true>(coarse, fine, &from, gathered(&samples[corner + y * grid.pitch..], step, &mut line));
    }
    for (y, row) in grid.rows().enumerate() {
        let entering = gathered(&samples[corner + (y + high - 1) * grid.pitch..], step, &mut line);
        count::<S, true>(coarse, fine, &from, entering);

        // The window's fine histograms catch up only when the median needs them: `ends` says to where.
        let (mut window, mut details, mut ends) = (sum(zero, &coarse[..wide - 1]), [zero; 16], [0; 16]);
        let wanted = (high * wide / 2) as u16;
        for (x, (&entering, &leaving)) in coarse[wide - 1..].iter().zip(&*coarse).enumerate() {
            window += entering;
            let upper = at_most(window, wanted);
            let below = if upper > 0 { window[upper - 1] } else { 0 };
            let (columns, end) = (&fine[upper][..x + wide], std::mem::replace(&mut ends[upper], x + wide));
            let mut detail = details[upper];
            if end < wide || 2 * end < 2 * x + wide {
                detail = sum(zero, &columns[x..]);
            } else {
                detail += columns[x + wide - 1] - columns[x - 1];
                for column in end..x + wide - 1 {
                    detail += columns[column] - columns[column - wide];
                }
            }
            details[upper] = detail;
            line[x] = (16 * upper + at_most(detail, wanted - below)) as u8;
            window -= leaving;
        }
        out[row.start..row.end + 1 - step]
            .chunks_mut(step)
            .zip(&line)
            .for_each(|(pixel, &median)| pixel[0] = median);
        count::<S, false>(
            coarse,
            fine,
            &from,
            gathered(&samples[corner + y * grid.pitch..], step, &mut line),
        );
    }
}

/// As many samples of one channel as `line` holds, side by side.
#[inline(always)]
fn gathered<'a>(samples: &'a [u8], step: usize, line: &'a mut [u8]) -> &'a [u8] {
    if step == 1 {
        return &samples[..line.len()];
    }
    line.iter_mut().zip(samples.chunks(step)).for_each(|(sample, pixel)| *sample = pixel[0]);
    line
}

/// Adds a row of samples to the columns' histograms, or takes it away. `from` has ones from each bin on.
#[inline(always)]
fn count<S: Simd, const ADD: bool>(
    coarse: &mut [u16x16<S>],
    fine: &mut [[u16x16<S>; COLUMNS]; 16],
    from: &[u16x16<S>; 16],
    samples: &[u8],
) {
    for x in 0..coarse.len().min(samples.len()).min(COLUMNS) {
        let (upper, lower) = (usize::from(samples[x] >> 4), usize::from(samples[x] & 15));
        let (coarse, fine) = (&mut coarse[x], &mut fine[upper][x]);
        (*coarse, *fine) = if ADD {
            (*coarse + from[upper], *fine + from[lower])
        } else {
            (*coarse - from[upper], *fine - from[lower])
        };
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
