//! How far a sound sample may lie from its prediction.

use super::blocks::{Field, moments, packed, spread};
use super::canvas::{Canvas, Plane, RING, Stack, planes, sum, sweep, vectors};
use super::smooth::ring_mean;
use super::{Belief, Constants};
use crate::engine::simd::*;

/// The weight of the next block in a covariance.
const POOLING: f32 = 0.75;
/// The squared residual, in scales, beyond which a pixel adds no more to a covariance.
const OUTLIER: f32 = 49.0;
/// The covariance of most photographs' residuals, and its weight where few pixels are trusted.
pub const USUAL_COVARIANCE: [f32; 6] = [1.0, CORRELATION, 1.0, CORRELATION, CORRELATION, 1.0];
const CORRELATION: f32 = 0.9;
const USUAL_WEIGHT: f32 = 0.002;

/// What makes a round's scale: the residuals times `gain`, and the contrast beside the pixel times
/// `activity`, and times `lost` as far as the neighbours are guesses.
#[derive(Clone, Copy)]
pub struct Leeway {
    pub gain: f32,
    pub activity: f32,
    pub lost: f32,
}

/// The scale of the residuals around each pixel, in all channels together, and the share of its nearest
/// neighbours that are not trusted.
pub fn scale<const C: usize>(
    canvas: Canvas,
    seen: &[Plane; C],
    belief: &Belief<C>,
    means: &[Plane; C],
    constants: Constants,
    leeway: Leeway,
) -> Stack<2> {
    let values = &*belief.value;
    let trust = &*belief.trust;
    // A mean of roots, so that one missed impulse does not hide the next.
    let terms: Stack<2> = planes!(canvas, at => {
        let weight = sum!(at, c in 0..C => at.get(&trust[c])) + 1e-4;
        let error = sum!(at, c in 0..C => (at.get(&seen[c]) - at.get(&means[c])).abs() * at.get(&trust[c]));
        [(weight.mul_add(constants.floor, error) * weight).sqrt(), weight]
    });
    let mut stack = canvas.stack::<2>();
    let [scale, lost] = &mut *stack;
    let weights = &terms[1];
    ring_mean(canvas, &terms, constants.width, scale);
    let per_neighbour = 1.0 / (RING.len() * C) as f32;
    sweep!(canvas, at => {
        let mut activity = at.splat(-0.0);
        for c in 0..C {
            let mean = at.get(&means[c]);
            activity += sum!(at, i in 0..8 => (at.near(&values[c], RING[i]) - mean).abs());
        }
        let missing = (at.pair(weights, [0, 1]) + at.pair(weights, [1, 0])).mul_add(-0.25 / C as f32, 1.0).max(0.0);
        let allowance = (activity * per_neighbour).mul_add(missing.mul_add(leeway.lost, leeway.activity), constants.floor);
        at.set(scale, (at.get(scale) * at.get(scale)).mul_add(leeway.gain, allowance));
        at.set(lost, missing);
    });
    stack
}

/// The covariance of three channels' residuals, packed, with a mean variance of 1.
pub type Covariance = Field<6>;

pub fn covariance(
    canvas: Canvas,
    seen: &[Plane; 3],
    trust: &[Plane; 3],
    means: &[Plane; 3],
    scale: &Plane,
) -> Covariance {
    dispatch!(simd => {
        let products = moments::<_, 1, 3, 6>(simd, canvas, POOLING, #[inline(always)] move |at, _| {
            let errors = vectors!(at, c in 3 => at.get(&seen[c]) - at.get(&means[c]));
            let scale = at.get(scale);
            let size = sum!(at, c in 0..3 => errors[c] * errors[c]).mul_add(1.0 / (3.0 * OUTLIER), scale * scale);
            let weight = (at.get(&trust[0]) * at.get(&trust[1]) * at.get(&trust[2]) / size).sqrt();
            vectors!(at, c in 3 => errors[c] * weight)
        });
        spread(simd, canvas, &products, #[inline(always)] |entries| {
            let trace = entries[packed(0, 0)] + entries[packed(1, 1)] + entries[packed(2, 2)];
            let share = trace.mul_add(1.0 / 3.0, USUAL_WEIGHT).recip();
            for (entry, usual) in entries.iter_mut().zip(USUAL_COVARIANCE) {
                *entry = (*entry + usual * USUAL_WEIGHT) * share;
            }
            *entries
        })
    })
}
