//! The adaptive filter itself, on one block in each lane.
//!
//! The FIR is kept as what it adds to the mean of the neighbours, and the PWL function as what it adds to
//! its argument. Both start at 0, and a flat block leaves them there.

use super::{FirPwl, ROWS_OF_BLOCKS};
use crate::engine::list;
use crate::engine::simd::*;
use fearless_simd::{f32x16, i32x16};

/// The share of the newest error in the running mean square that steers the variable step.
const FORGETTING: f32 = 0.125;
/// The most that the variable step exceeds the fixed one by.
const FASTEST: f32 = 8.0;
/// The neighbours of a 5x5 window, for which the loops are unrolled.
const USUAL: usize = 24;

pub struct Learner<'a, S: Simd> {
    simd: S,
    settings: &'a FirPwl,
    sides: [usize; 2],
    /// A block with its halo, all lanes of one pixel after another.
    pub samples: Vec<f32>,
    /// What the last scan would add to each sample of the block.
    pub changes: Vec<f32x16<S>>,
    /// From a sample to its neighbours.
    neighbours: Vec<isize>,
    weights: Vec<f32x16<S>>,
    /// For each sample of the block: its neighbours' mean and variance, and a step that cannot overshoot.
    moments: Vec<[f32x16<S>; 3]>,
    /// Each lane's values at the breakpoints.
    heights: Vec<f32>,
}

impl<'a, S: Simd> Learner<'a, S> {
    #[inline(always)]
    pub fn new(simd: S, settings: &'a FirPwl, [high, wide]: [usize; 2]) -> Self {
        let ([rows, columns], zero, lanes) =
            (settings.window.sides(), f32x16::splat(simd, 0.0), ROWS_OF_BLOCKS);
        let pitch = wide + columns - 1;
        let offset = |&[y, x]: &[isize; 2]| (y * pitch as isize + x) * lanes as isize;
        Self {
            simd,
            settings,
            sides: [high, wide],
            samples: list::repeated((high + rows - 1) * pitch * lanes, 0.0),
            changes: list::repeated(high * wide, zero),
            neighbours: settings.window.members()[1..].iter().map(offset).collect(),
            weights: vec![zero; rows * columns - 1],
            moments: list::repeated(high * wide, [zero; 3]),
            heights: list::repeated(settings.breakpoints.saturating_mul(lanes), 0.0),
        }
    }

    #[inline(always)]
    pub fn reset(&mut self) {
        self.weights.fill(f32x16::splat(self.simd, 0.0));
    }

    #[inline(always)]
    pub fn filter_block(&mut self, pause: &dyn Fn()) {
        let zero = f32x16::splat(self.simd, 0.0);
        match self.neighbours.len() {
            USUAL => self.scan(&mut [zero; USUAL], pause),
            count => self.scan(&mut vec![zero; count], pause),
        }
    }

    #[inline(always)]
    fn scan(&mut self, differences: &mut [f32x16<S>], pause: &dyn Fn()) {
        let (simd, settings, [high, wide]) = (self.simd, self.settings, self.sides);
        let ([ry, rx], count, zero) = (settings.window.reach, differences.len(), f32x16::splat(simd, 0.0));
        let (samples, heights) = (&self.samples[..], &mut self.heights[..]);
        let (taps, weights) = (Taps::new(samples, &self.neighbours[..count]), &mut self.weights[..count]);
        let (share, mut power) = (1.0 / count as f32, zero);
        heights.fill(0.0);
        for scan in 0..=settings.training_scans {
            pause();
            for y in 0..high {
                let results = self.moments[y * wide..][..wide].iter_mut().zip(&mut self.changes[y * wide..]);
                for (x, (moments, change)) in results.enumerate() {
                    let at = ((y + ry) * (wide + 2 * rx) + x + rx) * ROWS_OF_BLOCKS;
                    let target = f32x16::load(simd, samples, at);
                    if scan == 0 {
                        let (mut sum, mut squares) = (zero, zero);
                        for tap in 0..count {
                            let difference = taps.load::<S, f32x16<S>>(simd, tap, at) - target;
                            (sum, squares) = (sum + difference, difference.mul_add(difference, squares));
                        }
                        let energy = (squares - sum * sum * share).max(squares * 1e-6).max(1.0);
                        *moments =
                            [target + sum * share, energy * share, energy.recip().min(settings.fir_step)];
                    }
                    let ([mean, variance, fir_step], mut sums) = (*moments, [zero; 4]);
                    for (tap, (difference, &weight)) in differences.iter_mut().zip(&*weights).enumerate() {
                        *difference = taps.load::<S, f32x16<S>>(simd, tap, at) - mean;
                        sums = [sums[1], sums[2], sums[3], difference.mul_add(weight, sums[0])];
                    }
                    let linear = mean + ((sums[0] + sums[1]) + (sums[2] + sums[3]));
                    let mut pwl_step = zero + settings.pwl_step;
                    if settings.variable_step {
                        pwl_step = (pwl_step * (variance / (power + 1e-6)).min(FASTEST)).min(1.0);
                    }
                    let error = bend(simd, heights, linear, target, pwl_step);
                    let correction = error * fir_step;
                    for (weight, &difference) in weights.iter_mut().zip(&*differences) {
                        *weight = difference.mul_add(correction, *weight);
                    }
                    if settings.variable_step {
                        power += (error * error - power) * FORGETTING;
                    }
                    *change = -error;
                }
            }
        }
    }
}

/// Takes `linear` through the PWL function, moves that towards `target`, and gives the error before the move.
#[inline(always)]
fn bend<S: Simd>(
    simd: S,
    heights: &mut [f32],
    linear: f32x16<S>,
    target: f32x16<S>,
    step: f32x16<S>,
) -> f32x16<S> {
    let (count, zero) = (heights.len() / ROWS_OF_BLOCKS, f32x16::splat(simd, 0.0));
    // The breakpoints run from one interval below 0 to one above 255. Beyond them nothing is bent.
    let position = linear * ((count - 3) as f32 / 255.0) + 1.0;
    let is_inside = position.simd_ge(0.0) & position.simd_lt((count - 1) as f32);
    let position = is_inside.select(position, zero);
    let (lower, upper_share) = (position.to_int::<i32x16<S>>(), position - position.floor());
    let lower_share = is_inside.select(-upper_share + 1.0, zero);
    let (mut places, mut pairs) = ([0; ROWS_OF_BLOCKS], [[0.0; 2]; ROWS_OF_BLOCKS]);
    for lane in 0..ROWS_OF_BLOCKS {
        places[lane] = lane * count + usize::from(lower[lane] as u16);
        pairs[lane].copy_from_slice(&heights[places[lane]..places[lane] + 2]);
    }
    let flat = pairs.as_flattened_mut();
    let (below, above) = f32x16::load(simd, flat, 0).deinterleave(f32x16::load(simd, flat, ROWS_OF_BLOCKS));
    let error = target - linear - (below * lower_share + above * upper_share);
    let (first, second) = (below + error * step * lower_share).interleave(above + error * step * upper_share);
    first.store(flat, 0);
    second.store(flat, ROWS_OF_BLOCKS);
    for lane in 0..ROWS_OF_BLOCKS {
        heights[places[lane]..places[lane] + 2].copy_from_slice(&pairs[lane]);
    }
    error
}
