//! The lanes that means are taken in: floats, or twice as many 16-bit integers where the sums fit.

use crate::engine::simd::*;
use crate::engine::{Number, Planes, Real, Sample, Tile};

/// The most 8-bit differences that 16 bits can add up.
pub const MOST_IN_16_BITS: usize = 128;

pub type Mask<S, N> = <Vector<S, N> as SimdBase<S>>::Mask;

pub trait Mean: Number {
    /// `value` where `mask` holds, else 0.
    #[inline(always)]
    fn only<S: Simd>(simd: S, mask: Mask<S, Self>, value: Vector<S, Self>) -> Vector<S, Self> {
        mask.select(value, Vector::<S, Self>::of(simd, 0.0))
    }

    /// `base + sum / weight`. Summing differences from a base keeps a flat image exactly flat.
    fn mean<S: Simd>(
        simd: S,
        base: Vector<S, Self>,
        sum: Vector<S, Self>,
        weight: Vector<S, Self>,
    ) -> Vector<S, Self>;
    /// The sample that lies this far above `origin`.
    fn restore<T: Sample>(self, origin: T) -> T;
}

impl<R: Real> Mean for R {
    #[inline(always)]
    fn mean<S: Simd>(simd: S, base: Vector<S, R>, sum: Vector<S, R>, weight: Vector<S, R>) -> Vector<S, R> {
        let quotient = Reals::<S, R>::from_slice(simd, sum.as_slice())
            / Reals::<S, R>::from_slice(simd, weight.as_slice());
        base + Vector::<S, R>::from_slice(simd, quotient.as_slice())
    }

    #[inline(always)]
    fn restore<T: Sample>(self, origin: T) -> T {
        origin.raised(self.to())
    }
}

impl Mean for i16 {
    /// A selection of 16-bit lanes would test each byte of the mask again.
    #[inline(always)]
    fn only<S: Simd>(_: S, mask: S::mask16s, value: S::i16s) -> S::i16s {
        mask.to_vector() & value
    }

    #[inline(always)]
    fn mean<S: Simd>(_: S, base: S::i16s, sum: S::i16s, weight: S::i16s) -> S::i16s {
        let (base, sum, weight) = (base.widen(), sum.widen(), weight.widen());
        rounded::<S>(base.0, sum.0, weight.0).saturating_narrow(rounded::<S>(base.1, sum.1, weight.1))
    }

    #[inline(always)]
    fn restore<T: Sample>(self, origin: T) -> T {
        T::from_i32(origin.above::<i16>(T::default()).wrapping_add(self).into())
    }
}

#[inline(always)]
fn rounded<S: Simd>(base: S::i32s, sum: S::i32s, weight: S::i32s) -> S::i32s {
    (base.to_float::<S::f32s>() + sum.to_float::<S::f32s>() / weight.to_float::<S::f32s>())
        .round_ties_even()
        .to_int()
}

/// The inverse of `Tile::widen`, for the pixels to compute.
pub fn restore<T: Sample, N: Mean>(tile: &Tile<T>, means: &Planes<N>, origin: T) -> Planes<T> {
    let (mut samples, span) = (means.alike(), tile.grid.span());
    for c in 0..means.count {
        each(&mut samples[c][span.clone()], &means[c][span.clone()], move |sample, mean| {
            *sample = mean.restore(origin)
        });
    }
    samples
}
