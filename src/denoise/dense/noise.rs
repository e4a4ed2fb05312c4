//! The noise that was found in a frame.

use super::canvas::At;
use crate::engine::simd::*;

/// Values are in working units, in which an 8-bit photograph keeps its own levels.
#[derive(Debug, Clone, Copy)]
pub struct Noise {
    /// The least and greatest values seen: those of pepper and salt.
    pub low: f32,
    pub high: f32,
    /// The shares of the kinds of impulse. Hot and dead ones are added to the scene; the others replace it.
    pub random: f32,
    pub salt: f32,
    pub pepper: f32,
    pub hot: f32,
    pub dead: f32,
    /// The shares of pixels with one, two and three channels hit.
    pub hits: [f32; 3],
    /// The deviation of the ordinary noise.
    pub sigma: f32,
    /// The scene is mostly flat colour, as type and diagrams are.
    pub is_drawing: bool,
    /// The scene has nothing as sharp as a pixel, so what is that sharp did not come through the optics.
    pub is_soft: bool,
}

/// A value this near an end, as a share of the range, is at that end.
const ROUNDING: f32 = 1e-6;
/// The density below which impulses are rare.
const RARE: f32 = 0.002;
const RARE_IN_DRAWING: f32 = 0.01;

impl Noise {
    /// The share of pixels that are hit.
    pub fn density(&self) -> f32 {
        self.hits.iter().sum()
    }

    /// From 0 to 1 as impulses become so rare that an outlier amid detail is more likely a glint or a full stop.
    pub fn rarity(&self) -> f32 {
        (1.0 - self.density() / if self.is_drawing { RARE_IN_DRAWING } else { RARE }).max(0.0)
    }

    /// The share of samples that are hit.
    pub fn rate(&self, channels: usize) -> f32 {
        (self.hits[0] + 2.0 * self.hits[1] + 3.0 * self.hits[2]) / channels as f32
    }

    /// One of three numbers, as `value` is that of pepper, of neither, or of salt.
    #[inline(always)]
    pub(super) fn by_end<S: Simd>(&self, at: At<S>, value: S::f32s, [low, other, high]: [f32; 3]) -> S::f32s {
        if self.salt + self.pepper == 0.0 {
            return at.splat(other);
        }
        let slack = ROUNDING * (self.high - self.low);
        let not_low = (value - self.high).abs().simd_le(slack).select(at.splat(high), at.splat(other));
        (value - self.low).abs().simd_le(slack).select(at.splat(low), not_low)
    }

    /// `value` within the range seen, which is widened where `level` shows the scene to lie outside it.
    #[inline(always)]
    pub(super) fn clip<S: Simd>(&self, _: At<S>, value: S::f32s, level: S::f32s) -> S::f32s {
        value
            .max(level.mul_add(2.0, -self.low).min(self.low))
            .min(level.mul_add(2.0, -self.high).max(self.high))
    }
}
