//! The few types that kernels are compiled for. Every dtype is loaded into one of them without loss.

use super::{Lanes, MaskNarrow, SimdInt, SimdMask, SimdWiden, Vector};
use bytemuck::Pod;
use fearless_simd::{Simd, SimdBase, SimdFloat, SimdFloatElement};

/// What a vector's lanes can hold.
pub trait Number: Pod + PartialOrd + Default + Send + Sync {
    type Vector<S: Simd>: SimdBase<S, Element = Self>;
    const IS_FLOAT: bool;
    /// The largest finite value.
    const LARGEST: Self;

    /// As `as` converts: towards zero, saturating.
    fn from_f64(value: f64) -> Self;
    /// `value`, which this type must hold exactly.
    fn from_i32(value: i32) -> Self;
    fn to_f64(self) -> f64;
    fn to_f32(self) -> f32;

    /// The nearest value of a float type.
    #[inline(always)]
    fn to<R: Real>(self) -> R {
        if size_of::<R>() == 4 { bytemuck::cast(self.to_f32()) } else { R::from_f64(self.to_f64()) }
    }
}

/// What an image's samples are held in. Signed integers are shifted up into the unsigned ones.
pub trait Sample: Number {
    /// The float type to compute in. It is wide enough that squared distances are exact for 8 and 16 bits,
    /// and do not overflow for `f32`.
    type Real: Real;

    /// `self - origin`, as an `N`. The difference is taken first, so large integers keep their last digits.
    fn above<N: Number>(self, origin: Self) -> N;
    /// `self + amount`; integers round to nearest, ties to even, and saturate.
    fn raised(self, amount: Self::Real) -> Self;
    /// Whether `self - other > limit`, for a limit of 0 or more. Integers do not wrap, and floats are
    /// subtracted in `f64`.
    fn exceeds(self, other: Self, limit: f64) -> bool;
    /// As `exceeds`, for each lane.
    fn lanes_exceed<S: Simd, V: Lanes<S, Element = Self>>(a: V, b: V, limit: f64) -> V::Mask;
    /// An integer that sorts as the sample does.
    fn key(self) -> u64;
    fn swap_bytes(self) -> Self;
    /// Turns the bits of a signed integer into its shifted form, and back.
    fn flip_sign(self) -> Self;
}

/// `f32` or `f64`.
pub trait Real: Sample + SimdFloatElement {
    type Floats<S: Simd>: SimdFloat<S, Element = Self>;
    /// Sums that agree to this fraction are tied, so that rounding never breaks a true tie.
    const TIE: f64;
    /// The least positive normal value.
    const TINY: f64;
}

macro_rules! numbers {
    ($($number:ty: $vector:ident, $is_float:literal;)*) => {$(
        impl Number for $number {
            type Vector<S: Simd> = S::$vector;
            const IS_FLOAT: bool = $is_float;
            const LARGEST: Self = Self::MAX;

            #[inline(always)]
            fn from_f64(value: f64) -> Self { value as Self }
            #[inline(always)]
            fn from_i32(value: i32) -> Self { value as Self }
            #[inline(always)]
            fn to_f64(self) -> f64 { self as f64 }
            #[inline(always)]
            fn to_f32(self) -> f32 { self as f32 }
        }
    )*};
}

numbers! {
    u8: u8s, false;
    u16: u16s, false;
    i16: i16s, false;
    u64: u64s, false;
    f32: f32s, true;
    f64: f64s, true;
}

macro_rules! integer_methods {
    () => {
        #[inline(always)]
        fn lanes_exceed<S: Simd, V: Lanes<S, Element = Self>>(a: V, b: V, limit: f64) -> V::Mask {
            let rise = a.recast::<Vector<S, Self>>().saturating_sub(b.recast::<Vector<S, Self>>());
            rise.recast::<V>().simd_gt(limit as Self)
        }

        #[inline(always)]
        fn exceeds(self, other: Self, limit: f64) -> bool {
            self.saturating_sub(other) > limit as Self
        }

        #[inline(always)]
        fn key(self) -> u64 {
            self.into()
        }

        #[inline(always)]
        fn swap_bytes(self) -> Self {
            Self::swap_bytes(self)
        }

        #[inline(always)]
        fn flip_sign(self) -> Self {
            self ^ (1 << (Self::BITS - 1))
        }
    };
}

macro_rules! short_integers {
    ($($integer:ty: $real:ty),*) => {$(
        impl Sample for $integer {
            type Real = $real;

            #[inline(always)]
            fn above<N: Number>(self, origin: Self) -> N {
                N::from_i32(i32::from(self) - i32::from(origin))
            }

            #[inline(always)]
            fn raised(self, amount: $real) -> Self {
                // Adding 1 / EPSILON leaves the rounded value in the low bits; a cast would not vectorise.
                let value = (<$real>::from(self) + amount).max(0.0).min(Self::MAX.into());
                (value + 1.0 / <$real>::EPSILON).to_bits() as Self
            }

            integer_methods!();
        }
    )*};
}

short_integers!(u8: f32, u16: f64);

impl Sample for u64 {
    type Real = f64;

    #[inline(always)]
    fn above<N: Number>(self, origin: Self) -> N {
        let distance = self.abs_diff(origin) as f64;
        N::from_f64(if self < origin { -distance } else { distance })
    }

    #[inline(always)]
    fn raised(self, amount: f64) -> Self {
        // The lowest bit goes into the float, so that a tie rounds to an even result.
        let whole = (amount + (self & 1) as f64).round_ties_even() as i128;
        i128::from(self & !1).saturating_add(whole).clamp(0, Self::MAX.into()) as Self
    }

    integer_methods!();
}

macro_rules! floats {
    ($($float:ty: $vector:ident, $tie_bits:literal, $lanes_exceed:ident;)*) => {$(
        impl Sample for $float {
            type Real = f64;

            #[inline(always)]
            fn above<N: Number>(self, origin: Self) -> N {
                N::from_f64(f64::from(self) - f64::from(origin))
            }

            #[inline(always)]
            fn raised(self, amount: f64) -> Self {
                (f64::from(self) + amount) as Self
            }

            #[inline(always)]
            fn lanes_exceed<S: Simd, V: Lanes<S, Element = Self>>(a: V, b: V, limit: f64) -> V::Mask {
                $lanes_exceed(a, b, limit)
            }

            #[inline(always)]
            fn exceeds(self, other: Self, limit: f64) -> bool {
                f64::from(self) - f64::from(other) > limit
            }

            #[inline(always)]
            fn key(self) -> u64 {
                let bits = self.to_bits();
                (if self.is_sign_negative() { !bits } else { (-self).to_bits() }).into()
            }

            #[inline(always)]
            fn swap_bytes(self) -> Self {
                Self::from_bits(self.to_bits().swap_bytes())
            }

            #[inline(always)]
            fn flip_sign(self) -> Self {
                self
            }
        }

        impl Real for $float {
            type Floats<S: Simd> = S::$vector;
            const TIE: f64 = 1.0 / (1u64 << $tie_bits) as f64;
            const TINY: f64 = Self::MIN_POSITIVE as f64;
        }
    )*};
}

floats! {
    f32: f32s, 20, singles_exceed;
    f64: f64s, 40, doubles_exceed;
}

#[inline(always)]
fn singles_exceed<S: Simd, V: Lanes<S, Element = f32>>(a: V, b: V, limit: f64) -> V::Mask {
    let (a_low, a_high) = a.recast::<S::f32s>().widen();
    let (b_low, b_high) = b.recast::<S::f32s>().widen();
    let mask = (a_low - b_low).simd_gt(limit).narrow((a_high - b_high).simd_gt(limit));
    V::Mask::from_slice(a.token(), mask.to_vector().as_slice())
}

#[inline(always)]
fn doubles_exceed<S: Simd, V: Lanes<S, Element = f64>>(a: V, b: V, limit: f64) -> V::Mask {
    (a - b).simd_gt(limit)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn integers_round_to_even_and_saturate() {
        let amounts = [-9.0, -0.5, 0.5, 0.49, 1.5, 1e30];
        assert_eq!(amounts.map(|amount| 3u8.raised(amount as f32)), [0, 2, 4, 3, 4, u8::MAX]);
        assert_eq!(amounts.map(|amount| 3u16.raised(amount)), [0, 2, 4, 3, 4, u16::MAX]);
        assert_eq!(amounts.map(|amount| 3u64.raised(amount)), [0, 2, 4, 3, 4, u64::MAX]);
        assert_eq!((u64::MAX - 2).raised(1.0), u64::MAX - 1);
    }
}
