//! Small windows with missing samples. These are replaced by +∞ and -∞ in turn, so that the middle of the
//! sorted window is the median of the other samples.

use super::footprint::{Footprint, offset};
use crate::engine::simd::*;
use crate::engine::{Grid, Sample};
use crate::filters::shared::sort::{Sorter, with_scratch};

pub fn medians<T: Sample>(footprint: &Footprint, grid: &Grid, samples: &[T], missing: &[T], out: &mut [T]) {
    let offsets: Vec<_> = footprint.members().into_iter().map(|place| offset(grid, place)).collect();
    let sorter = Sorter::new(offsets.len());
    dispatch!(simd => with_scratch!([window; offsets.len()] = Vector::<_, T>::of(simd, 0.0) => {
        medians_lanes(simd, grid, [samples, missing], &offsets, &sorter, window, out)
    }));
}

#[inline(always)]
fn medians_lanes<S: Simd, V: Lanes<S>>(
    simd: S,
    grid: &Grid,
    [samples, missing]: [&[V::Element]; 2],
    offsets: &[isize],
    sorter: &Sorter,
    window: &mut [V],
    out: &mut [V::Element],
) {
    let n = window.len();
    let samples = V::taps(simd, samples, &offsets[..n]);
    let missing = V::taps(simd, missing, &offsets[..n]);
    let (lowest, highest) = (V::of(simd, f64::NEG_INFINITY), V::of(simd, f64::INFINITY));
    for at in grid.span().step_by(V::LEN) {
        // This first turn makes an even number of samples give the upper of their middle two.
        let mut goes_high = V::Mask::splat(simd, n % 2 == 1);
        for (member, value) in window.iter_mut().enumerate() {
            let is_missing = missing.load(member, at).simd_ne(V::of(simd, 0.0));
            *value = is_missing.select(goes_high.select(highest, lowest), samples.load(member, at));
            goes_high ^= is_missing;
        }
        sorter.sort(window);
        window[n / 2].store(out, at);
    }
}
