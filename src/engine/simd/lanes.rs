//! The vector traits that kernels are written over.

use super::{Simd, SimdBase, SimdFloat, SimdMask, Taps, dispatch};
use crate::engine::{Number, Real};
use fearless_simd::Select;
use std::ops::Range;

/// The most lanes that any vector has.
pub const MOST_LANES: usize = 64;

/// The level's vector of the number type `N`. It has [`Lanes`].
pub type Vector<S, N> = <N as Number>::Vector<S>;
/// The level's vector of the float type `R`. It has [`Floats`].
pub type Reals<S, R> = <R as Real>::Floats<S>;

/// A vector of any type of number, with what kernels need beyond `fearless_simd`.
pub trait Lanes<S: Simd>: SimdBase<S, Element: Number> {
    /// `value` in every lane, converted as by `as`.
    #[inline(always)]
    fn of(simd: S, value: f64) -> Self {
        Self::splat(simd, Number::from_f64(value))
    }

    #[inline(always)]
    fn load(simd: S, samples: &[Self::Element], at: usize) -> Self {
        assert!(at < samples.len().saturating_sub(Self::LEN - 1));
        // SAFETY: the assertion keeps all lanes inside. It takes one comparison, where slicing takes two.
        unsafe { read(simd, samples.as_ptr().add(at)) }
    }

    /// The vector `offset` samples away from `at`.
    #[inline(always)]
    fn near(simd: S, samples: &[Self::Element], at: usize, offset: isize) -> Self {
        Self::load(simd, samples, at.wrapping_add_signed(offset))
    }

    /// Prepares to load such vectors at each of `offsets`, as a window moves over `samples`.
    #[inline(always)]
    fn taps<'a>(simd: S, samples: &'a [Self::Element], offsets: &'a [isize]) -> Taps<'a, S, Self> {
        Taps::new(simd, samples, offsets)
    }

    #[inline(always)]
    fn store(self, samples: &mut [Self::Element], at: usize) {
        assert!(at < samples.len().saturating_sub(Self::LEN - 1));
        // SAFETY: as in `load` and `read`.
        self.store_array(unsafe { &mut *samples.as_mut_ptr().add(at).cast() });
    }

    /// `if self < other { self } else { other }`. Unlike `min`, it treats NaN and zeros alike on every level.
    #[inline(always)]
    fn lesser(self, other: Self) -> Self {
        if const { may_select::<S, Self>() } && needs_select(self) {
            self.simd_lt(other).select(self, other)
        } else {
            self.min(other)
        }
    }

    /// `if self < other { other } else { self }`, likewise.
    #[inline(always)]
    fn greater(self, other: Self) -> Self {
        if const { may_select::<S, Self>() } && needs_select(self) {
            self.simd_lt(other).select(other, self)
        } else {
            other.max(self)
        }
    }

    /// The lanes that are NaN, or larger than `limit` in magnitude.
    #[inline(always)]
    fn beyond(self, limit: Self::Element) -> Self::Mask {
        !self.abs().simd_le(limit)
    }

    /// Applies a scalar function, for the rare step that has no vector form.
    #[inline(always)]
    fn lane_by_lane(mut self, function: impl Fn(Self::Element) -> Self::Element) -> Self {
        for lane in self.as_mut_slice() {
            *lane = function(*lane);
        }
        self
    }

    /// The same vector under another name for its type, which may offer more methods. It costs nothing.
    #[inline(always)]
    fn recast<V: SimdBase<S, Element = Self::Element>>(self) -> V {
        V::from_slice(self.token(), self.as_slice())
    }
}

impl<S: Simd, V: SimdBase<S, Element: Number>> Lanes<S> for V {}

/// A vector of floats, which can also negate, divide and take roots.
pub trait Floats<S: Simd>: Lanes<S> + SimdFloat<S, Element: Real> {}

impl<S: Simd, V: SimdFloat<S, Element: Real>> Floats<S> for V {}

/// Only on x86 do the float instructions for minimum and maximum act as a comparison and a selection.
#[inline(always)]
fn needs_select<S: Simd, V: Lanes<S>>(vector: V) -> bool {
    cfg!(not(target_arch = "x86_64")) || vector.token().level().is_fallback()
}

/// What is known of that while compiling. A branch in every step of a network would slow the build.
const fn may_select<S: Simd, V: Lanes<S>>() -> bool {
    V::Element::IS_FLOAT && (cfg!(not(target_arch = "x86_64")) || S::f32s::LEN == 4)
}

/// Unlike `from_slice` it has no branch, which the compiler would have to remove from every load.
///
/// # Safety
/// `V::LEN` samples from `first` on must be readable.
#[inline(always)]
pub(super) unsafe fn read<S: Simd, V: SimdBase<S>>(simd: S, first: *const V::Element) -> V {
    // SAFETY: `V::Array` is documented to be `[V::Element; V::LEN]`, and the caller vouches for so many.
    V::load_array(simd, unsafe { first.cast::<V::Array>().read() })
}

/// For single numbers. Unlike `min`, it is one instruction, and gives `b` if either is NaN.
#[inline(always)]
pub fn lesser<N: PartialOrd>(a: N, b: N) -> N {
    if a < b { a } else { b }
}

#[inline(always)]
pub fn greater<N: PartialOrd>(a: N, b: N) -> N {
    if a > b { a } else { b }
}

/// Adds the places in `span` that the bits of `lanes` stand for.
#[inline(always)]
pub fn add_lanes(mut lanes: u64, span: Range<usize>, places: &mut Vec<usize>) {
    while lanes != 0 && span.start + (lanes.trailing_zeros() as usize) < span.end {
        places.push(span.start + lanes.trailing_zeros() as usize);
        lanes &= lanes - 1;
    }
}

/// Whether any of `samples` is NaN, or larger than `limit` in magnitude.
pub fn any_beyond<N: Number>(samples: &[N], limit: N) -> bool {
    dispatch!(simd => search::<_, Vector<_, N>>(simd, samples, limit))
}

#[inline(always)]
fn search<S: Simd, V: Lanes<S>>(simd: S, samples: &[V::Element], limit: V::Element) -> bool {
    let vectors = samples.chunks_exact(V::LEN);
    let mut tail = V::of(simd, 0.0);
    tail.as_mut_slice()[..vectors.remainder().len()].copy_from_slice(vectors.remainder());
    let mut is_within = !tail.beyond(limit);
    for vector in vectors {
        is_within &= !V::from_slice(simd, vector).beyond(limit);
    }
    is_within.any_false()
}

#[cfg(test)]
mod tests {
    use super::any_beyond;

    #[test]
    fn one_sample_beyond_the_limit_is_found_at_every_place() {
        for len in 0..70 {
            assert!(!any_beyond(&vec![-2f32; len], 2.0) && !any_beyond(&vec![200u8; len], 200));
            for place in 0..len {
                let floats: Vec<_> = (0..len).map(|i| if i == place { f32::NAN } else { 0.0 }).collect();
                let bytes: Vec<_> = (0..len).map(|i| 200 + u8::from(i == place)).collect();
                assert!(any_beyond(&floats, f32::INFINITY) && any_beyond(&bytes, 200), "{len} {place}");
            }
        }
    }
}
