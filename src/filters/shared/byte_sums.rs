//! Means of bytes that stay in their own lanes, which are twice as many as those of 16 bits.

use crate::engine::simd::*;

/// The most bytes that may be added up.
pub const MOST_BYTES: usize = u8::MAX as usize;

/// A sum for each lane. Two neighbouring bytes are added as one 16-bit number, and the high one again by
/// itself. That needs no shuffle, and the sum of the low ones follows from the two.
#[derive(Clone, Copy)]
pub struct ByteSums<S: Simd> {
    pairs: S::u16s,
    high: S::u16s,
}

impl<S: Simd> ByteSums<S> {
    #[inline(always)]
    pub fn of(bytes: S::u8s) -> Self {
        let pairs: S::u16s = bytes.bitcast();
        Self { pairs, high: pairs >> 8 }
    }

    #[inline(always)]
    pub fn add(&mut self, bytes: S::u8s) {
        let more = Self::of(bytes);
        self.pairs += more.pairs;
        self.high += more.high;
    }

    /// The sums over `counts`, rounded to nearest with ties to even.
    #[inline(always)]
    pub fn over(self, counts: S::u8s) -> S::u8s {
        let counts: S::u16s = counts.bitcast();
        let low = quotients::<S>(self.pairs - (self.high << 8), counts & 0xff);
        (low | quotients::<S>(self.high, counts >> 8) << 8).bitcast()
    }
}

/// `bytes` where `mask` holds, and 0 elsewhere. An AND is faster than `select`.
#[inline(always)]
pub fn only_bytes<S: Simd>(mask: S::mask8s, bytes: S::u8s) -> S::u8s {
    mask.to_vector().bitcast::<S::u8s>() & bytes
}

/// Integer vectors cannot divide, so the low and the high half of each 32 bits go through `f32`.
#[inline(always)]
fn quotients<S: Simd>(sums: S::u16s, counts: S::u16s) -> S::u16s {
    #[inline(always)]
    fn rounded<S: Simd>(sums: S::i32s, counts: S::i32s) -> S::u32s {
        // Adding 1 / EPSILON leaves the rounded value in the low bits.
        (sums.to_float::<S::f32s>() / counts.to_float::<S::f32s>() + 1.0 / f32::EPSILON).to_bits()
    }
    let (sums, counts): (S::u32s, S::u32s) = (sums.bitcast(), counts.bitcast());
    let low = rounded::<S>((sums & 0xffff).cast_signed(), (counts & 0xffff).cast_signed());
    let high = rounded::<S>((sums >> 16).cast_signed(), (counts >> 16).cast_signed());
    (low & 0xffff | high << 16).bitcast()
}
