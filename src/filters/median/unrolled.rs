//! The 3x3, 5x5 and 7x7 medians, whose networks the build script has written out.

use crate::engine::simd::*;
use crate::engine::{Grid, Sample};

include!(concat!(env!("OUT_DIR"), "/medians.rs"));

/// A pixel's index is `shift` less in `out` than in `samples`.
pub fn medians<T: Sample, const SIDE: usize>(grid: &Grid, samples: &[T], out: &mut [T], shift: usize) {
    let place = |i: usize| [i / SIDE, i % SIDE].map(|index| index as isize - SIDE as isize / 2);
    let offsets: Vec<_> = (0..SIDE * (SIDE + ROWS - 1)).map(|i| grid.offset(place(i))).collect();
    dispatch!(simd => in_lanes::<_, T, SIDE>(simd, grid, samples, &offsets, out, shift));
}

#[inline(always)]
fn in_lanes<S: Simd, T: Sample, const SIDE: usize>(
    simd: S,
    grid: &Grid,
    samples: &[T],
    offsets: &[isize],
    out: &mut [T],
    shift: usize,
) {
    let (taps, pitch) = (Taps::new(samples, &offsets[..SIDE * (SIDE + ROWS - 1)]), grid.pitch);
    for row in grid.rows().step_by(ROWS) {
        let last = row.end.saturating_sub(Vector::<S, T>::LEN).max(row.start);
        for at in row.step_by(Vector::<S, T>::LEN).map(|at| at.min(last)) {
            let medians: [Vector<S, T>; ROWS] = match SIDE {
                3 => medians_3(simd, taps, at),
                5 => medians_5(simd, taps, at),
                _ => medians_7(simd, taps, at),
            };
            for (y, median) in medians.into_iter().enumerate() {
                median.store(out, at - shift + y * pitch);
            }
        }
    }
}
