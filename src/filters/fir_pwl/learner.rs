//! The adaptive filter itself, on one block in each lane.
//!
//! The FIR is kept as what it adds to the mean of the neighbours, and the PWL function as what it adds to
//! its argument. Both start at 0, and a flat block leaves them there.

use super::FirPwl;
use crate::engine::simd::*;

/// The share of the newest error in the running mean square that steers the variable step.
const FORGETTING: f32 = 0.125;
/// The most that the variable step exceeds the fixed one by.
const FASTEST: f32 = 8.0;

pub struct Learner<'a, S: Simd> {
    simd: S,
    settings: &'a FirPwl,
    sides: [usize; 2],
    /// A block with its halo, and what the last scan would add to each sample of the block.
    pub samples: Vec<S::f32s>,
    pub changes: Vec<S::f32s>,
    /// From a window's first sample to each neighbour of its centre.
    neighbours: Vec<usize>,
    weights: Vec<S::f32s>,
    /// For each sample of the block: its neighbours' mean and variance, and a step that cannot overshoot.
    means: Vec<[S::f32s; 3]>,
    /// Each lane's values at the breakpoints.
    heights: Vec<f32>,
}

impl<'a, S: Simd> Learner<'a, S> {
    #[inline(always)]
    pub fn new(simd: S, settings: &'a FirPwl, [high, wide]: [usize; 2]) -> Self {
        let ([rows, columns], zero) = (settings.window.sides(), S::f32s::splat(simd, 0.0));
        let pitch = wide + columns - 1;
        let others = (0..rows * columns).filter(|&i| i != rows * columns / 2);
        Self {
            simd,
            settings,
            sides: [high, wide],
            samples: vec![zero; (high + rows - 1) * pitch],
            changes: vec![zero; high * wide],
            neighbours: others.map(|i| i / columns * pitch + i % columns).collect(),
            weights: vec![zero; rows * columns - 1],
            means: vec![[zero; 3]; high * wide],
            heights: vec![0.0; settings.breakpoints * S::f32s::LEN],
        }
    }

    #[inline(always)]
    pub fn reset(&mut self) {
        self.weights.fill(S::f32s::splat(self.simd, 0.0));
    }

    #[inline(always)]
    pub fn filter_block(&mut self, pause: &dyn Fn()) {
        let (settings, [high, wide], zero) = (self.settings, self.sides, S::f32s::splat(self.simd, 0.0));
        let ([ry, rx], count) = (settings.window.reach, self.neighbours.len());
        let (pitch, share) = (wide + 2 * rx, 1.0 / count as f32);
        let (centre, mut differences) = (ry * pitch + rx, vec![zero; count]);
        self.heights.fill(0.0);
        let mut power = zero;
        for scan in 0..=settings.training_scans {
            pause();
            for (i, at) in (0..high).flat_map(|y| y * pitch..y * pitch + wide).enumerate() {
                let window = &self.samples[at..];
                if scan == 0 {
                    let (mut sum, mut squares) = (zero, zero);
                    for &neighbour in &self.neighbours {
                        let difference = window[neighbour] - window[centre];
                        (sum, squares) = (sum + difference, squares + difference * difference);
                    }
                    let energy = (squares - sum * sum * share).max(squares * 1e-6).max(1.0);
                    self.means[i] = [
                        window[centre] + sum * share,
                        energy * share,
                        ((zero + 1.0) / energy).min(settings.fir_step),
                    ];
                }
                let [mean, variance, fir_step] = self.means[i];
                let (mut even, mut odd) = (zero, zero);
                let pairs = self.neighbours.as_chunks::<2>().0.iter().zip(self.weights.as_chunks::<2>().0);
                for ((&[a, b], weights), differences) in pairs.zip(differences.as_chunks_mut::<2>().0) {
                    *differences = [window[a] - mean, window[b] - mean];
                    (even, odd) = (even + differences[0] * weights[0], odd + differences[1] * weights[1]);
                }
                let linear = mean + (even + odd);
                let pwl_step = if settings.variable_step {
                    (variance / (power + 1e-6)).min(FASTEST) * settings.pwl_step
                } else {
                    zero + settings.pwl_step
                };
                let error = bend(self.simd, &mut self.heights, linear, window[centre], pwl_step.min(1.0));
                power += (error * error - power) * FORGETTING;
                let correction = error * fir_step;
                for (weight, &difference) in self.weights.iter_mut().zip(&differences) {
                    *weight += difference * correction;
                }
                self.changes[i] = -error;
            }
        }
    }
}

/// Takes `linear` through the PWL function, moves that towards `target`, and gives the error before the move.
#[inline(always)]
fn bend<S: Simd>(simd: S, heights: &mut [f32], linear: S::f32s, target: S::f32s, step: S::f32s) -> S::f32s {
    let (count, zero) = (heights.len() / S::f32s::LEN, S::f32s::splat(simd, 0.0));
    // The breakpoints run from one interval below 0 to one above 255. Beyond them nothing is bent.
    let position = linear * ((count - 3) as f32 / 255.0) + 1.0;
    let is_inside = position.simd_ge(0.0) & position.simd_lt((count - 1) as f32);
    let position = is_inside.select(position, zero);
    let (lower, upper_share) = (position.floor(), position - position.floor());
    let lower_share = is_inside.select(-upper_share + 1.0, zero);
    let (lower, mut below, mut above) = (lower.to_int::<S::i32s>(), zero, zero);
    for lane in 0..S::f32s::LEN {
        let pair = &heights[lane * count + lower[lane] as usize..][..2];
        (below[lane], above[lane]) = (pair[0], pair[1]);
    }
    let error = target - linear - (below * lower_share + above * upper_share);
    let (below, above) = (below + error * step * lower_share, above + error * step * upper_share);
    for lane in 0..S::f32s::LEN {
        heights[lane * count + lower[lane] as usize..][..2].copy_from_slice(&[below[lane], above[lane]]);
    }
    error
}
