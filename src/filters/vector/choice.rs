//! From scores to the number of a window's member, and from that to its samples.

use crate::engine::simd::*;
use crate::engine::{Grid, Planes, Real, Sample, Tile, Window};

/// Up to this many members, blending them all is faster than fetching one for each pixel.
const MOST_BLENDED: usize = 25;

/// The number of the first score that is tied with the least.
#[inline(always)]
pub fn first_least<S: Simd, R: Real>(simd: S, scores: &[Reals<S, R>]) -> Reals<S, R> {
    let mut least = scores[0];
    for &score in &scores[1..] {
        least = least.min(score);
    }
    let (limit, mut choice) = (least + least.abs() * R::from_f64(R::TIE), Reals::<S, R>::of(simd, 0.0));
    for (member, score) in scores.iter().enumerate().rev() {
        choice = score.simd_le(limit).select(Reals::<S, R>::of(simd, member as f64), choice);
    }
    choice
}

/// A choice as an index, read from its bits: a cast would spend as long again on saturating.
#[inline(always)]
pub fn member<R: Real>(choice: R) -> usize {
    usize::from((choice.to_f32() + 1.0 / f32::EPSILON).to_bits() as u16)
}

/// The samples of the member that `choices` names at each pixel.
pub fn pick<T: Sample>(tile: &Tile<T>, window: Window, choices: &[T::Real]) -> Planes<T> {
    let (grid, mut picked) = (&tile.grid, tile.planes.alike());
    let (span, offsets) = (grid.span(), grid.window(window));
    if offsets.len() > MOST_BLENDED / size_of::<T>().div_ceil(2) {
        for c in 0..picked.count {
            let (samples, picked) = (&tile.planes[c], &mut picked[c]);
            for at in grid.rows().flatten() {
                picked[at] = samples[at.wrapping_add_signed(offsets[member(choices[at])])];
            }
        }
        return picked;
    }
    let mut members = grid.planes::<T>(1);
    each(&mut members[0][span.clone()], &choices[span.clone()], |member, choice| {
        *member = T::default().raised(choice)
    });
    for c in 0..picked.count {
        let (taps, picked) = (Taps::new(&tile.planes[c], &offsets), &mut picked[c]);
        dispatch!(simd => blend(simd, grid, taps, offsets.len(), &members[0], picked));
    }
    picked
}

#[inline(always)]
fn blend<S: Simd, T: Sample>(
    simd: S,
    grid: &Grid,
    taps: Taps<T>,
    count: usize,
    members: &[T],
    out: &mut [T],
) {
    let one = Vector::<S, T>::of(simd, 1.0);
    for at in grid.span().step_by(Vector::<S, T>::LEN) {
        let (mut wanted, mut picked) =
            (Vector::<S, T>::load(simd, members, at), taps.load::<S, Vector<S, T>>(simd, 0, at));
        for member in 1..count {
            picked = wanted.simd_eq(one).select(taps.load(simd, member, at), picked);
            wanted -= one;
        }
        picked.store(out, at);
    }
}
