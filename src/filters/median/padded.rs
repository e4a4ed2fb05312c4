//! Small windows with missing samples: these count as highest and lowest by turns, which leaves the
//! median of the rest in the middle.

use super::footprint::{Footprint, offset};
use crate::engine::simd::*;
use crate::engine::{Grid, Sample};
use crate::filters::sort::{Sorter, with_scratch};

pub fn medians<T: Sample>(footprint: &Footprint, grid: &Grid, samples: &[T], missing: &[T], out: &mut [T]) {
    let offsets: Vec<_> = footprint.members().into_iter().map(|place| offset(grid, place)).collect();
    let sorter = Sorter::new(offsets.len());
    dispatch!(simd => with_scratch!([window; offsets.len()] = Vector::<_, T>::of(simd, 0.0) => {
        in_lanes(simd, grid, [samples, missing], &offsets, &sorter, window, out)
    }));
}

#[inline(always)]
fn in_lanes<S: Simd, T: Sample>(
    simd: S,
    grid: &Grid,
    [samples, missing]: [&[T]; 2],
    offsets: &[isize],
    sorter: &Sorter,
    window: &mut [Vector<S, T>],
    out: &mut [T],
) {
    let n = window.len();
    let (samples, missing) = (Taps::new(samples, &offsets[..n]), Taps::new(missing, &offsets[..n]));
    let (lowest, highest) =
        (Vector::<S, T>::of(simd, f64::NEG_INFINITY), Vector::<S, T>::of(simd, f64::INFINITY));
    for at in grid.span().step_by(Vector::<S, T>::LEN) {
        let mut goes_high = SimdMask::splat(simd, n % 2 == 1);
        for (member, value) in window.iter_mut().enumerate() {
            let is_missing =
                missing.load::<S, Vector<S, T>>(simd, member, at).simd_ne(Vector::<S, T>::of(simd, 0.0));
            let (sample, turn): (Vector<S, T>, <Vector<S, T> as SimdBase<S>>::Mask) =
                (samples.load(simd, member, at), goes_high);
            *value = is_missing.select(turn.select(highest, lowest), sample);
            goes_high = turn ^ is_missing;
        }
        sorter.sort(window);
        window[n / 2].store(out, at);
    }
}
