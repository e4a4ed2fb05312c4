//! A small perceptron that gives each suspect's odds of a hit, and its value if it is one.

use super::features::{Case, LARGEST_TERM, WIDTH};
use super::stencil::NEAR;
use crate::engine::Buffer;
use crate::engine::simd::*;

/// Suspects are judged so many at a time, with all their sums in registers.
pub const PANEL: usize = 6;
/// Probabilities this near to 0 or 1 are taken as certain.
const CERTAIN: f32 = 0.02;
/// Half a repair of a far outlier would leave a ghost, so verdicts harden from about so many spreads on.
const FAR: f32 = 3.0;

/// The size of a suspect's largest input, and of all of an output's weights together. Their product is under 2^31.
const LARGEST_INPUT: f32 = 8191.0;
const ALL_WEIGHTS: f32 = 260_000.0;
/// Adding this rounds a float, and leaves the integer in its low bits.
const ROUNDER: f32 = (3 << 22) as f32;

pub type Row = [f32; WIDTH];

/// Its products are of 16-bit integers, which go twice as fast as floats. Each output's weights, and each suspect's
/// inputs, are scaled to fill their bits, so no range is assumed and no sum can overflow.
pub struct Layer {
    /// A row for each input of the first half, whose weights are paired with those of the second.
    weights: Buffer<u32>,
    /// What one step of each output's weights is worth.
    steps: Vec<f32>,
    biases: Vec<f32>,
}

pub struct Judge {
    pub layers: Vec<Layer>,
}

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

impl Judge {
    /// Turns rows of features, which end in zeros, into rows of answers. Their number is a multiple of `PANEL`.
    pub fn answer<'a>(&self, features: &[Row], answers: &'a mut [Row]) -> &'a [Row] {
        let mut panel = Panel { pairs: [[0; _]; _], steps: [0.0; _] };
        for (features, answers) in features.as_chunks().0.iter().zip(answers.as_chunks_mut().0) {
            for (depth, layer) in self.layers.iter().enumerate() {
                let least = if depth + 1 < self.layers.len() { 0.0 } else { f32::MIN };
                dispatch!(simd => {
                    panel.round(simd, if depth == 0 { features } else { answers }, layer.pairs());
                    layer.apply(simd, &panel, answers, least);
                });
            }
        }
        answers
    }
}

/// The inputs of some suspects, paired as a layer's weights are, and what one step is worth to each suspect.
#[repr(align(64))]
struct Panel {
    pairs: [[u32; WIDTH / 2]; PANEL],
    steps: [f32; PANEL],
}

impl Panel {
    #[inline(always)]
    fn round<S: Simd>(&mut self, simd: S, rows: &[Row; PANEL], half: usize) {
        let mut largest = [S::f32s::splat(simd, 1e-20); PANEL];
        for at in (0..2 * half).step_by(S::f32s::LEN) {
            for suspect in 0..PANEL {
                largest[suspect] = largest[suspect].max(S::f32s::load(simd, &rows[suspect], at).abs());
            }
        }
        let mut scales = [0.0; PANEL];
        for suspect in 0..PANEL {
            self.steps[suspect] = largest[suspect].reduce_max() * (1.0 / LARGEST_INPUT);
            scales[suspect] = 1.0 / self.steps[suspect];
        }
        for at in (0..half).step_by(S::f32s::LEN) {
            for suspect in 0..PANEL {
                let low = S::f32s::load(simd, &rows[suspect], at).mul_add(scales[suspect], ROUNDER);
                let high = S::f32s::load(simd, &rows[suspect], half + at).mul_add(scales[suspect], ROUNDER);
                let pairs = (low.to_bits() & 0xffff) | (high.to_bits() << 16);
                pairs.store_slice(&mut self.pairs[suspect][at..at + S::f32s::LEN]);
            }
        }
    }
}

impl Layer {
    /// `weights` has a row for each input. The number of outputs is a multiple of 32.
    pub fn new(mut weights: Vec<f32>, biases: Vec<f32>) -> Self {
        let width = biases.len();
        weights.resize(weights.len().next_multiple_of(2 * width), 0.0);
        let (mut sums, mut steps) = (vec![0.0; width], vec![1e-20f32; width]);
        for row in weights.chunks(width) {
            for ((sum, step), weight) in sums.iter_mut().zip(&mut steps).zip(row) {
                *sum += weight.abs() * (1.0 / ALL_WEIGHTS);
                *step = step.max(*sum).max(weight.abs() * (1.0 / i16::MAX as f32));
            }
        }
        let (low, high) = weights.split_at(weights.len() / 2);
        let rounded = |weight: f32, step: f32| (weight / step + ROUNDER).to_bits() & 0xffff;
        let mut weights = Buffer::new(low.len());
        for ((pairs, low), high) in weights.chunks_mut(width).zip(low.chunks(width)).zip(high.chunks(width)) {
            for i in 0..width {
                pairs[i] = rounded(low[i], steps[i]) | rounded(high[i], steps[i]) << 16;
            }
        }
        Self { weights, steps, biases }
    }

    fn pairs(&self) -> usize {
        self.weights.len() / self.biases.len()
    }

    #[inline(always)]
    fn apply<S: Simd>(&self, simd: S, panel: &Panel, outputs: &mut [Row; PANEL], least: f32) {
        let (width, lanes) = (self.biases.len(), S::f32s::LEN);
        for first in (0..width).step_by(2 * lanes) {
            let mut sums = [[S::i32s::splat(simd, 0); 2]; PANEL];
            for (k, row) in (0..WIDTH / 2).zip(self.weights.chunks_exact(width)) {
                let (low, high) = row[first..first + 2 * lanes].split_at(lanes);
                let weights: [S::i16s; 2] =
                    [S::u32s::from_slice(simd, low).bitcast(), S::u32s::from_slice(simd, high).bitcast()];
                for suspect in 0..PANEL {
                    let inputs: S::i16s = S::u32s::splat(simd, panel.pairs[suspect][k]).bitcast();
                    sums[suspect][0] += inputs.pairwise_dot_product(weights[0]);
                    sums[suspect][1] += inputs.pairwise_dot_product(weights[1]);
                }
            }
            for part in 0..2 {
                let at = first + part * lanes;
                let (steps, biases) =
                    (S::f32s::load(simd, &self.steps, at), S::f32s::load(simd, &self.biases, at));
                for suspect in 0..PANEL {
                    let sum = sums[suspect][part].to_float::<S::f32s>() * panel.steps[suspect];
                    sum.mul_add(steps, biases).max(least).store(&mut outputs[suspect], at);
                }
            }
        }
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
