//! Means, taken in floats, or in 16-bit integers where the sums fit, which gives twice as many lanes.

use crate::engine::simd::*;
use crate::engine::{Number, Planes, Real, Sample, Tile};

/// The most 8-bit differences that 16 bits can add up.
pub const MOST_IN_16_BITS: usize = 128;

/// `base + sum / weight`, where `sum` adds up differences from `base`. That keeps a flat image exactly flat.
#[inline(always)]
pub fn mean<S: Simd, V: Lanes<S, Element: Mean>>(base: V, sum: V, weight: V) -> V {
    Mean::mean(base, sum, weight)
}

/// `value` where `mask` holds, and 0 elsewhere.
#[inline(always)]
pub fn only<S: Simd, V: Lanes<S, Element: Mean>>(mask: V::Mask, value: V) -> V {
    Mean::only(mask, value)
}

/// Rounds `means + origin` to samples, for the pixels to compute. It is the inverse of `Tile::widen`.
pub fn restore<T: Sample, N: Mean>(tile: &Tile<T>, means: &Planes<N>, origin: T) -> Planes<T> {
    let span = tile.grid.span();
    let mut samples = means.alike();
    for c in 0..means.count {
        convert(&mut samples[c][span.clone()], &means[c][span.clone()], move |mean| mean.restore(origin));
    }
    samples
}

/// A type of number that means are taken in. Kernels call the functions above, not these.
pub trait Mean: Number {
    fn mean<S: Simd, V: Lanes<S, Element = Self>>(base: V, sum: V, weight: V) -> V;
    fn only<S: Simd, V: Lanes<S, Element = Self>>(mask: V::Mask, value: V) -> V;
    fn restore<T: Sample>(self, origin: T) -> T;
}

impl<R: Real> Mean for R {
    #[inline(always)]
    fn mean<S: Simd, V: Lanes<S, Element = R>>(base: V, sum: V, weight: V) -> V {
        base + (sum.recast::<Reals<S, R>>() / weight.recast::<Reals<S, R>>()).recast::<V>()
    }

    #[inline(always)]
    fn only<S: Simd, V: Lanes<S, Element = R>>(mask: V::Mask, value: V) -> V {
        mask.select(value, V::of(value.token(), 0.0))
    }

    #[inline(always)]
    fn restore<T: Sample>(self, origin: T) -> T {
        origin.raised(self.to())
    }
}

impl Mean for i16 {
    /// Integer vectors cannot divide, so each half goes through `f32`.
    #[inline(always)]
    fn mean<S: Simd, V: Lanes<S, Element = i16>>(base: V, sum: V, weight: V) -> V {
        let base = base.recast::<S::i16s>().widen();
        let sum = sum.recast::<S::i16s>().widen();
        let weight = weight.recast::<S::i16s>().widen();
        let low = rounded_mean::<S>(base.0, sum.0, weight.0);
        let high = rounded_mean::<S>(base.1, sum.1, weight.1);
        low.saturating_narrow(high).recast()
    }

    /// An AND, which for 16-bit lanes is faster than `select`.
    #[inline(always)]
    fn only<S: Simd, V: Lanes<S, Element = i16>>(mask: V::Mask, value: V) -> V {
        (mask.to_vector().recast::<S::i16s>() & value.recast::<S::i16s>()).recast()
    }

    #[inline(always)]
    fn restore<T: Sample>(self, origin: T) -> T {
        T::from_i32(origin.above::<i16>(T::default()).wrapping_add(self).into())
    }
}

#[inline(always)]
fn rounded_mean<S: Simd>(base: S::i32s, sum: S::i32s, weight: S::i32s) -> S::i32s {
    let mean = base.to_float::<S::f32s>() + sum.to_float::<S::f32s>() / weight.to_float::<S::f32s>();
    mean.round_ties_even().to_int()
}
