//! The two ways to repair only flagged samples: by blending whole planes, or from a list of places.

use crate::engine::simd::*;
use crate::engine::{Grid, Sample};

/// Puts the original sample back in `repaired` wherever there is no flag.
pub fn keep_unflagged<T: Sample>(grid: &Grid, repaired: &mut [T], samples: &[T], flags: &[u8]) {
    let span = grid.span();
    each2(&mut repaired[span.clone()], &samples[span.clone()], &flags[span], |repaired, sample, flag| {
        *repaired = if flag == 0 { sample } else { *repaired };
    });
}

/// The indices of the flagged pixels among those to compute.
pub fn flagged(grid: &Grid, flags: &[u8]) -> Vec<usize> {
    let mut places = Vec::with_capacity(grid.rect.area() / 4);
    dispatch!(simd => in_lanes(simd, grid, flags, &mut places));
    places
}

#[inline(always)]
fn in_lanes<S: Simd>(simd: S, grid: &Grid, flags: &[u8], places: &mut Vec<usize>) {
    for row in grid.rows() {
        for start in row.clone().step_by(64) {
            let mut bits = 0;
            for at in (0..64).step_by(S::u8s::LEN) {
                bits |= S::u8s::load(simd, flags, start + at).simd_ne(0).to_bitmask() << at;
            }
            bits &= u64::MAX >> (start + 64).saturating_sub(row.end);
            places.extend((0..bits.count_ones()).map(|_| {
                let place = start + bits.trailing_zeros() as usize;
                bits &= bits - 1;
                place
            }));
        }
    }
}
