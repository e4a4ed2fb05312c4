//! The judge's layers: from the features of a few suspects to their answers.

use super::features::WIDTH;
use crate::engine::Buffer;
use crate::engine::simd::*;

/// Suspects are judged so many at a time, with all their sums in registers.
pub const PANEL: usize = 6;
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

#[cfg(test)]
mod tests {
    use super::*;

    /// The greatest error of one layer's answers, over the greatest that they could be.
    fn error(inputs: usize, weight: impl Fn(usize) -> f32, input: impl Fn(usize) -> f32) -> f64 {
        let weights: Vec<_> = (0..32 * inputs).map(weight).collect();
        let judge = Judge { layers: vec![Layer::new(weights.clone(), vec![0.0; 32])] };
        let mut rows = [[0.0; WIDTH]; PANEL];
        for (suspect, row) in rows.iter_mut().enumerate() {
            // Suspects of very different sizes must not spoil each other.
            (0..inputs).for_each(|k| row[k] = input(suspect * inputs + k) * 1e3f32.powi(suspect as i32 - 2));
        }
        let mut answers = [[0.0; WIDTH]; PANEL];
        let mut worst = 0.0f64;
        for (row, answer) in rows.iter().zip(judge.answer(&rows, &mut answers)) {
            for output in 0..32 {
                let terms = (0..inputs).map(|k| f64::from(row[k]) * f64::from(weights[32 * k + output]));
                let error = terms.clone().sum::<f64>() - f64::from(answer[output]);
                worst = worst.max(error.abs() / terms.map(f64::abs).sum::<f64>());
            }
        }
        worst
    }

    #[test]
    fn answers_are_near_those_of_floats() {
        for inputs in [64, 155, 251] {
            assert!(error(inputs, |i| (i as f32).sin(), |i| (0.7 * i as f32).cos()) < 1e-4);
        }
    }

    #[test]
    fn the_largest_sums_do_not_overflow() {
        assert!(error(WIDTH, |_| 3.0, |_| -5.0) < 1e-3);
        assert!(error(WIDTH, |i| if i < 32 { 3.0 } else { 0.0 }, |_| 5.0) < 1e-3);
    }
}
