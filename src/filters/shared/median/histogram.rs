//! Large rectangles of bytes at a cost that does not grow with them (after Perreault and Hébert, 2007).
//!
//! Each column of the tile keeps a coarse histogram of its samples' upper four bits, and for each coarse bin
//! a fine histogram of the lower four. A window's histograms are the sums of its columns'. Each is
//! cumulative and fills one vector, so finding the bin of a rank takes one comparison.

use crate::engine::simd::*;
use crate::engine::{Grid, Number, Sample};
use fearless_simd::{u8x16, u16x16};

/// The counts are of 16 bits, or of 8 if that is enough.
pub const MOST_MEMBERS: usize = u16::MAX as usize;

pub const WIDEST_WINDOW: usize = 256;
const WIDEST_TILE: usize = 480;
/// The columns of the widest tile with its halo. An odd number spreads the bins over the cache's sets.
const COLUMNS: usize = WIDEST_WINDOW + WIDEST_TILE + 1;

/// Narrow tiles keep the histograms in the cache, but a wide window would spend them on its halo.
pub fn largest_tile([high, wide]: [usize; 2]) -> [usize; 2] {
    [high.clamp(120, 256) * 3, if wide < 32 { WIDEST_TILE / 2 } else { WIDEST_TILE }]
}

/// `samples` and `out` begin at the channel to filter.
pub fn medians(sides: [usize; 2], grid: &Grid, samples: &[u8], out: &mut [u8]) {
    dispatch!(simd => if IS_TUNED && sides[0] * sides[1] <= u8::MAX.into() {
        medians_lanes::<_, u8x16<_>>(simd, sides, grid, samples, out)
    } else {
        medians_lanes::<_, u16x16<_>>(simd, sides, grid, samples, out)
    });
}

/// `H` is a histogram of 16 bins.
#[inline(always)]
fn medians_lanes<S: Simd, H: Lanes<S, Element: Sample>>(
    simd: S,
    [high, wide]: [usize; 2],
    grid: &Grid,
    samples: &[u8],
    out: &mut [u8],
) {
    let zero = H::of(simd, 0.0);
    let step = grid.step;
    let width = grid.rect.columns.len() + wide - 1;
    let corner = grid.span_with([high / 2, wide / 2]).start;
    // What a sample adds to a cumulative histogram: 1 in its own bin and all later ones.
    let mut increments = [zero; 16];
    increments
        .iter_mut()
        .enumerate()
        .for_each(|(value, ones)| ones.as_mut_slice()[value..].fill(Number::from_i32(1)));
    #[allow(clippy::useless_vec, reason = "too large for a thread's stack")]
    let mut counts = vec![[zero; COLUMNS]; 17];
    let [coarse, fine @ ..] = <&mut [_; 17]>::try_from(&mut counts[..]).expect("17 rows");
    let coarse = &mut coarse[..width];
    let [mut line, mut spare] = [(); 2].map(|()| vec![0; width]);
    let samples_of = |y: usize| &samples[corner + y * grid.pitch..];
    for y in 0..high {
        count(coarse, fine, &increments, gathered(samples_of(y), step, &mut line), None);
    }
    for (y, row) in grid.rows().enumerate() {
        if y > 0 {
            let entering = gathered(samples_of(y + high - 1), step, &mut line);
            count(coarse, fine, &increments, entering, Some(gathered(samples_of(y - 1), step, &mut spare)));
        }
        let mut window = sum(zero, &coarse[..wide - 1]);
        // The window's fine histogram of a bin is updated only when the median falls in that bin. `ends`
        // has the column at which each one's window ended when it was last updated.
        let mut details = [zero; 16];
        let mut ends = [0; 16];
        let wanted = (high * wide / 2) as i32;
        for (x, (&entering, &leaving)) in coarse[wide - 1..].iter().zip(&*coarse).enumerate() {
            window += entering;
            let upper = bin_of(window, wanted);
            let below = if upper > 0 { window.as_slice()[upper - 1].key() as i32 } else { 0 };
            let columns = &fine[upper][..x + wide];
            let end = std::mem::replace(&mut ends[upper], x + wide);
            let mut detail = details[upper];
            // Summing afresh is cheaper than catching up by more than half a window.
            if end < wide || 2 * end < 2 * x + wide {
                detail = sum(zero, &columns[x..]);
            } else {
                detail += columns[x + wide - 1] - columns[x - 1];
                for column in end..x + wide - 1 {
                    detail += columns[column] - columns[column - wide];
                }
            }
            details[upper] = detail;
            line[x] = (16 * upper + bin_of(detail, wanted - below)) as u8;
            window -= leaving;
        }
        if step == 1 {
            out[row.clone()].copy_from_slice(&line[..row.len()]);
        } else {
            let pixels = out[row.start..row.end + 1 - step].chunks_mut(step);
            pixels.zip(&line).for_each(|(pixel, &median)| pixel[0] = median);
        }
    }
}

/// The next `line.len()` samples of one channel, copied to `line` unless they are adjacent already.
#[inline(always)]
fn gathered<'a>(samples: &'a [u8], step: usize, line: &'a mut [u8]) -> &'a [u8] {
    if step == 1 {
        return &samples[..line.len()];
    }
    line.iter_mut().zip(samples.chunks(step)).for_each(|(sample, pixel)| *sample = pixel[0]);
    line
}

/// Adds a row of samples to the columns' histograms, and takes another away.
#[inline(always)]
fn count<S: Simd, H: Lanes<S>>(
    coarse: &mut [H],
    fine: &mut [[H; COLUMNS]; 16],
    increments: &[H; 16],
    entering: &[u8],
    leaving: Option<&[u8]>,
) {
    let width = coarse.len().min(COLUMNS);
    let (entering, leaving) = (&entering[..width], leaving.map(|leaving| &leaving[..width]));
    let halves = |sample: u8| (usize::from(sample >> 4), usize::from(sample & 15));
    for x in 0..width {
        let (upper, lower) = halves(entering[x]);
        let mut column = coarse[x] + increments[upper];
        fine[upper][x] += increments[lower];
        if let Some(leaving) = leaving {
            let (upper, lower) = halves(leaving[x]);
            column -= increments[upper];
            fine[upper][x] -= increments[lower];
        }
        coarse[x] = column;
    }
}

#[inline(always)]
fn sum<S: Simd, H: Lanes<S>>(mut total: H, histograms: &[H]) -> H {
    for &histogram in histograms {
        total += histogram;
    }
    total
}

/// The bin that holds `rank`, which is the number of bins that end at or before it.
#[inline(always)]
fn bin_of<S: Simd, H: Lanes<S>>(cumulative: H, rank: i32) -> usize {
    cumulative.simd_le(H::Element::from_i32(rank)).to_bitmask().count_ones() as usize % 16
}
