//! Many loads at fixed offsets for the price of one bounds check.

use super::Number;
use super::simd::{Simd, SimdBase};

/// Samples, seen at each of some offsets from a moving place.
#[derive(Clone, Copy)]
pub struct Taps<'a, N> {
    samples: &'a [N],
    offsets: &'a [isize],
    /// The first place from which every offset falls inside `samples`, and the number of such places.
    first: usize,
    places: usize,
}

impl<'a, N: Number> Taps<'a, N> {
    #[inline(always)]
    pub fn new(samples: &'a [N], offsets: &'a [isize]) -> Self {
        let (back, ahead) =
            offsets.iter().fold((0, 0), |(back, ahead), &offset| (offset.min(back), offset.max(ahead)));
        Self {
            samples,
            offsets,
            first: back.unsigned_abs(),
            places: samples.len().saturating_sub(ahead.abs_diff(back)),
        }
    }

    /// The vector at offset number `tap` from `at`.
    #[inline(always)]
    pub fn load<S: Simd, V: SimdBase<S, Element = N>>(self, simd: S, tap: usize, at: usize) -> V {
        assert!(at.wrapping_sub(self.first) < self.places.saturating_sub(V::LEN - 1));
        let offset = self.offsets[tap];
        // SAFETY: `at` and the places of its further lanes are among those that `new` found safe.
        V::from_slice(simd, unsafe {
            std::slice::from_raw_parts(self.samples.as_ptr().add(at).offset(offset), V::LEN)
        })
    }

    /// Copies the `W` samples that each offset sees from each of `places` to a row of `out`.
    pub fn gather<const W: usize, const PITCH: usize>(self, places: &[usize], out: &mut [[[N; W]; PITCH]]) {
        let last = places.iter().fold(0, |last, place| place.wrapping_sub(self.first).max(last));
        assert!(last < self.places.saturating_sub(W - 1));
        for (&offset, row) in self.offsets.iter().zip(out) {
            let start = self.samples.as_ptr().wrapping_offset(offset);
            for (&place, samples) in places.iter().zip(row) {
                // SAFETY: each place, and those of its further samples, are among those that `new` found safe.
                *samples = unsafe { start.wrapping_add(place).cast::<[N; W]>().read() };
            }
        }
    }

    /// Fills `vectors` from the first offsets.
    #[inline(always)]
    pub fn load_all<S: Simd, V: SimdBase<S, Element = N>>(self, simd: S, at: usize, vectors: &mut [V]) {
        for (tap, vector) in vectors.iter_mut().enumerate() {
            *vector = self.load(simd, tap, at);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::engine::Error;
    use fearless_simd::{Fallback, f32x4};

    #[test]
    fn a_load_beyond_either_end_is_refused() {
        let samples: Vec<f32> = (0..10u8).map(f32::from).collect();
        let load = |at| {
            Error::catch(|| *Taps::new(&samples, &[-2, 3]).load::<_, f32x4<_>>(Fallback::new(), 1, at)).ok()
        };
        assert_eq!(
            [1, 2, 3, 4].map(load),
            [None, Some([5.0, 6.0, 7.0, 8.0]), Some([6.0, 7.0, 8.0, 9.0]), None]
        );
    }
}
