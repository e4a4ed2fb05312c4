//! What the perceptron's answer means: a suspect's odds of a hit, and its value if it is one.

use super::features::{Case, LARGEST_TERM};
use super::perceptron::Row;
use super::stencil::NEAR;

/// Probabilities this near to 0 or 1 are taken as certain.
const CERTAIN: f32 = 0.02;
/// Half a repair of a far outlier would leave a ghost, so verdicts harden from about so many spreads on.
const FAR: f32 = 3.0;

pub struct Ruling<const C: usize> {
    pub hit: [f32; C],
    pub value: [f32; C],
    /// Whether a neighbour that was never judged is likely to be hit too.
    pub spreads: bool,
}

pub fn probability(logit: f32) -> f32 {
    // Far from 0 the answer is known, and `exp` is slow where it overflows.
    if logit > 17.0 {
        1.0
    } else if logit < -80.0 {
        0.0
    } else {
        1.0 / (1.0 + (-logit).exp())
    }
}

impl<const C: usize> Case<C> {
    /// The neighbours that get a tap. Colour has less room among the 32 answers.
    const TAPS: usize = if C == 1 { NEAR } else { 12 };

    /// An answer is: the odds of spreading; the shares of the forecast, the ground and the crest; for each channel the
    /// odds of a hit and an offset; the taps; and how far each channel guides each other.
    pub fn ruling(&self, answer: &Row) -> Ruling<C> {
        let (logits, offsets) = (&answer[4..4 + C], &answer[4 + C..]);
        let (taps, guides) = answer[4 + 2 * C..].split_at(Self::TAPS);
        let mut ruling = Ruling { hit: [0.0; C], value: [0.0; C], spreads: answer[0] > 0.0 };
        let mut surprises = [0.0; C];
        for c in 0..C {
            let near: f32 = taps.iter().zip(&self.near[c]).map(|(tap, value)| tap * value).sum();
            ruling.value[c] = 0.1 * near
                + (0.7 + 0.5 * answer[1]) * self.forecast[c]
                + 0.3 * (answer[2] * self.ground[c] + answer[3] * self.crest[c]);
            if C > 1 {
                surprises[c] = (self.seen[c] - ruling.value[c]).clamp(-LARGEST_TERM, LARGEST_TERM)
                    * probability(-3.0 * logits[c]);
            }
        }
        for c in 0..C {
            let guided: f32 =
                (0..C).map(|d| (0.5 + guides[c * C + d]) * self.slopes[c][d] * surprises[d]).sum();
            let value = ruling.value[c] + guided + 0.3 * offsets[c];
            let hardness = 1.0 + ((self.seen[c] - value) / FAR).powi(2).min(20.0);
            ruling.hit[c] =
                ((probability(3.0 * logits[c] * hardness) - CERTAIN) / (1.0 - 2.0 * CERTAIN)).clamp(0.0, 1.0);
            ruling.value[c] =
                (self.base[c] + self.spread * value).max(self.limits[c][0]).min(self.limits[c][1]);
        }
        ruling
    }
}
