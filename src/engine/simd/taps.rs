//! Loads at many fixed offsets from one place, with a single bounds check for them all.

use super::lanes::read;
use super::{Lanes, Simd};
use std::ops::Deref;

/// The places from which every one of some offsets leads to a sample.
#[derive(Clone, Copy)]
struct Bounds {
    first: usize,
    count: usize,
}

impl Bounds {
    #[inline(always)]
    fn new(len: usize, offsets: &[isize]) -> Self {
        let (back, ahead) =
            offsets.iter().fold((0, 0), |(back, ahead), &offset| (offset.min(back), offset.max(ahead)));
        Self { first: back.unsigned_abs(), count: len.saturating_sub(ahead.abs_diff(back)) }
    }

    /// Whether `width` places from `at` on are all such places.
    #[inline(always)]
    fn hold(self, at: usize, width: usize) -> bool {
        at.wrapping_sub(self.first) < self.count.saturating_sub(width - 1)
    }
}

/// The members of a moving window, as vectors. [`Lanes::taps`] makes one.
#[derive(Clone, Copy)]
pub struct Taps<'a, S: Simd, V: Lanes<S>> {
    simd: S,
    samples: &'a [V::Element],
    offsets: &'a [isize],
    bounds: Bounds,
}

impl<'a, S: Simd, V: Lanes<S>> Taps<'a, S, V> {
    #[inline(always)]
    pub(super) fn new(simd: S, samples: &'a [V::Element], offsets: &'a [isize]) -> Self {
        Self { simd, samples, offsets, bounds: Bounds::new(samples.len(), offsets) }
    }

    /// The vector at offset number `tap` from `at`.
    #[inline(always)]
    pub fn load(self, tap: usize, at: usize) -> V {
        assert!(self.bounds.hold(at, V::LEN));
        let offset = self.offsets[tap];
        // SAFETY: the assertion keeps all lanes inside `samples`, for any of the offsets.
        unsafe { read(self.simd, self.samples.as_ptr().add(at).offset(offset)) }
    }

    /// The first `N` taps at one place, for code so long that a check at each load would slow the build.
    #[inline(always)]
    pub fn at<const N: usize>(self, at: usize) -> Place<'a, S, V, N> {
        assert!(self.bounds.hold(at, V::LEN));
        let offsets = self.offsets.first_chunk().expect("so many taps");
        Place { simd: self.simd, centre: self.samples.as_ptr().wrapping_add(at), offsets }
    }

    /// Fills `vectors` from tap number `first` and those after it.
    #[inline(always)]
    pub fn load_into(self, first: usize, at: usize, vectors: &mut [V]) {
        for (i, vector) in vectors.iter_mut().enumerate() {
            *vector = self.load(first + i, at);
        }
    }

    /// The vectors at the first `N` offsets.
    #[inline(always)]
    pub fn load_all<const N: usize>(self, at: usize) -> [V; N] {
        let mut vectors = [V::of(self.simd, 0.0); N];
        self.load_into(0, at, &mut vectors);
        vectors
    }
}

/// Taps that [`Taps::at`] has checked.
pub struct Place<'a, S: Simd, V: Lanes<S>, const N: usize> {
    simd: S,
    centre: *const V::Element,
    offsets: &'a [isize; N],
}

impl<S: Simd, V: Lanes<S>, const N: usize> Place<'_, S, V, N> {
    #[inline(always)]
    pub fn load<const TAP: usize>(&self) -> V {
        // SAFETY: `Taps::at` has checked that all lanes lie in the samples, which are borrowed as the offsets are.
        unsafe { read(self.simd, self.centre.offset(self.offsets[TAP])) }
    }
}

/// Offsets at which single samples are read, around one place after another.
pub struct Pattern<const N: usize> {
    offsets: [isize; N],
    /// The size of the largest.
    reach: usize,
}

impl<const N: usize> Pattern<N> {
    pub fn from_fn(offset: impl FnMut(usize) -> isize) -> Self {
        let offsets = std::array::from_fn(offset);
        Self { reach: offsets.iter().fold(0, |reach, offset| offset.unsigned_abs().max(reach)), offsets }
    }

    /// Fills `out` with the samples at the first offsets from `at`.
    #[inline(always)]
    pub fn read<T: Copy>(&self, samples: &[T], at: usize, out: &mut [T]) {
        assert!(self.reach <= at && self.reach < samples.len().saturating_sub(at));
        let offsets = &self.offsets[..out.len()];
        for (sample, &offset) in out.iter_mut().zip(offsets) {
            // SAFETY: the assertion keeps every offset inside `samples`.
            *sample = unsafe { *samples.as_ptr().add(at).offset(offset) };
        }
    }
}

impl<const N: usize> Deref for Pattern<N> {
    type Target = [isize; N];

    #[inline(always)]
    fn deref(&self) -> &[isize; N] {
        &self.offsets
    }
}

/// Copies to `out[i][j]` the `WIDTH` samples that begin at `places[j] + offsets[i]`.
pub fn gather<T: Copy, const WIDTH: usize, const PITCH: usize>(
    samples: &[T],
    offsets: &[isize],
    places: &[usize],
    out: &mut [[[T; WIDTH]; PITCH]],
) {
    let bounds = Bounds::new(samples.len(), offsets);
    assert!(places.iter().all(|&place| bounds.hold(place, WIDTH)));
    for (&offset, row) in offsets.iter().zip(out) {
        let start = samples.as_ptr().wrapping_offset(offset);
        for (&place, copy) in places.iter().zip(row) {
            // SAFETY: the assertion keeps these samples inside `samples`, for any place and offset.
            *copy = unsafe { start.wrapping_add(place).cast::<[T; WIDTH]>().read() };
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::engine::Error;
    use fearless_simd::{Fallback, f32x4};

    #[test]
    fn a_pattern_is_not_read_beyond_either_end() {
        let pattern = Pattern::<2>::from_fn(|i| [2, -2][i]);
        let read = |at| {
            let mut out = [0; 2];
            Error::catch(|| pattern.read(&[10, 11, 12, 13, 14, 15], at, &mut out)).ok().map(|()| out)
        };
        assert_eq!([1, 2, 3, 4, usize::MAX].map(read), [None, Some([14, 10]), Some([15, 11]), None, None]);
    }

    #[test]
    fn a_load_beyond_either_end_is_refused() {
        let samples: Vec<f32> = (0..10u8).map(f32::from).collect();
        let load = |at| Error::catch(|| *f32x4::taps(Fallback::new(), &samples, &[-2, 3]).load(1, at)).ok();
        assert_eq!(
            [1, 2, 3, 4].map(load),
            [None, Some([5.0, 6.0, 7.0, 8.0]), Some([6.0, 7.0, 8.0, 9.0]), None]
        );
    }
}
