//! The bits of a float are a logarithm, exact at powers of two and straight between them.

use crate::engine::simd::*;

const BITS_OF_ONE: i32 = 127 << 23;
const PER_OCTAVE: f32 = 1.0 / (1 << 23) as f32;

#[inline(always)]
pub fn log2(value: f32) -> f32 {
    (value.to_bits() as i32 - BITS_OF_ONE) as f32 * PER_OCTAVE
}

/// The inverse of `log2`.
#[inline(always)]
pub fn exp2(value: f32) -> f32 {
    f32::from_bits(((value / PER_OCTAVE) as i32 + BITS_OF_ONE) as u32)
}

/// `log2(1 + |value|)`, with the value's sign.
#[inline(always)]
pub fn squash(value: f32) -> f32 {
    log2(value.abs() + 1.0).copysign(value)
}

/// `log2(1 + size)`.
#[inline(always)]
pub fn octaves<S: Simd>(size: S::f32s) -> S::f32s {
    ((size + 1.0).to_bits().cast_signed() - BITS_OF_ONE).to_float::<S::f32s>() * PER_OCTAVE
}
