//! The 3x3, 5x5 and 7x7 medians. The build script writes out their networks as `medians_3`, `medians_5` and
//! `medians_7`, each of which does `ROWS` rows at once.

use crate::engine::simd::*;
use crate::engine::{Grid, Sample};

include!(concat!(env!("OUT_DIR"), "/medians.rs"));

/// The median around `samples[i]` goes to `out[i - shift]`.
pub fn medians<T: Sample, const SIDE: usize>(grid: &Grid, samples: &[T], out: &mut [T], shift: usize) {
    let place = |i: usize| [i / SIDE, i % SIDE].map(|index| index as isize - SIDE as isize / 2);
    let offsets: Vec<_> = (0..SIDE * (SIDE + ROWS - 1)).map(|i| grid.offset(place(i))).collect();
    dispatch!(simd => medians_lanes::<_, Vector<_, T>, SIDE>(simd, grid, samples, &offsets, out, shift));
}

#[inline(always)]
fn medians_lanes<S: Simd, V: Lanes<S>, const SIDE: usize>(
    simd: S,
    grid: &Grid,
    samples: &[V::Element],
    offsets: &[isize],
    out: &mut [V::Element],
    shift: usize,
) {
    let windows = V::taps(simd, samples, &offsets[..SIDE * (SIDE + ROWS - 1)]);
    let pitch = grid.pitch;
    for row in grid.rows().step_by(ROWS) {
        // A strip has no slack, so the last vector of a row is moved back to end with it.
        let last = row.end.saturating_sub(V::LEN).max(row.start);
        for at in row.step_by(V::LEN).map(|at| at.min(last)) {
            let medians = match SIDE {
                3 => medians_3(windows, at),
                5 => medians_5(windows, at),
                _ => medians_7(windows, at),
            };
            for (y, median) in medians.into_iter().enumerate() {
                median.store(out, at - shift + y * pitch);
            }
        }
    }
}
