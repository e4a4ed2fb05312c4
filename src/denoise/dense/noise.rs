//! The noise in a frame, and the unit in which the constants hold.

use super::canvas::At;
use crate::denoise::Levels;
use crate::engine::simd::*;

/// A kind of impulse that makes up less than this share of them is taken to be absent.
const NEGLIGIBLE: f32 = 0.02;
/// So are hits on only some channels of a pixel. Weighing those takes a third of the time.
const FEW_PARTIAL: f32 = 0.1;
/// The odds of a hit stay finite, whatever is expected.
const DENSEST: f32 = 0.98;

#[derive(Debug, Clone, Copy)]
pub struct Noise {
    /// From the judge's working units to those of this path, in which an 8-bit photograph keeps its levels.
    pub per_unit: f32,
    /// The values of pepper and salt.
    pub low: f32,
    pub high: f32,
    /// The share of samples that are hit, and the kinds of impulse in proportion.
    pub rate: f32,
    pub random: f32,
    pub pepper: f32,
    pub salt: f32,
    /// The shares of pixels with one, two and three channels hit.
    pub hits: [f32; 3],
}

impl Noise {
    pub fn new(levels: &Levels, rates: [f32; 3], hits: [f32; 3], channels: usize) -> Self {
        // Between 8 and 12 bits over the range, as the ordinary noise suggests; but no finer than the levels.
        let range = levels.light - levels.dark;
        let unit = (range / 4096.0).max(1.0).min(range / 256.0).max(levels.step).max(1e-3);
        let per_unit = 1.0 / unit;
        let least = NEGLIGIBLE * rates.iter().sum::<f32>();
        let rates = rates.map(|rate| if rate < least { 0.0 } else { rate });
        let total = rates.iter().sum::<f32>();
        let [random, pepper, salt] = rates.map(|rate| rate / total.max(f32::MIN_POSITIVE));
        let rate = total.min(DENSEST);
        let hits = match channels {
            1 => [1.0, 0.0, 0.0],
            _ if hits[0] + hits[1] <= FEW_PARTIAL * hits[2] => [0.0, 0.0, 1.0],
            _ => hits,
        };
        let to_shares = rate * channels as f32 / (hits[0] + 2.0 * hits[1] + 3.0 * hits[2]);
        let to_shares = to_shares.min(DENSEST / hits.iter().sum::<f32>());
        let hits = hits.map(|share| share * to_shares);
        Self {
            per_unit,
            low: levels.low * per_unit,
            high: levels.high * per_unit,
            rate,
            random,
            pepper,
            salt,
            hits,
        }
    }

    /// The share of pixels that are hit.
    pub fn density(&self) -> f32 {
        self.hits.iter().sum()
    }

    /// One of three numbers, as `value` is that of pepper, of neither, or of salt.
    #[inline(always)]
    pub fn by_end<S: Simd>(&self, at: At<S>, value: S::f32s, [low, other, high]: [f32; 3]) -> S::f32s {
        if self.salt + self.pepper == 0.0 {
            return at.splat(other);
        }
        let not_low = value.simd_eq(self.high).select(at.splat(high), at.splat(other));
        value.simd_eq(self.low).select(at.splat(low), not_low)
    }

    /// `value` within the range seen, which is widened where `level` shows the scene to lie outside it.
    #[inline(always)]
    pub fn clip<S: Simd>(&self, _: At<S>, value: S::f32s, level: S::f32s) -> S::f32s {
        value
            .max(level.mul_add(2.0, -self.low).min(self.low))
            .min(level.mul_add(2.0, -self.high).max(self.high))
    }
}
