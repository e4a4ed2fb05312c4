//! How far a sound sample may lie from its prediction.

use super::blocks::{Field, moments, packed, spread};
use super::canvas::{Canvas, Plane, RING, Stack, planes, sum, sweep, vectors};
use super::profile::{Leeway, Profile};
use super::smooth::ring_mean;
use super::{Belief, Noise};
use crate::engine::simd::*;

/// What the scale gains where impulses are rare: from the contrast beside the pixel, and from detail further off.
const RARE_ACTIVITY: f32 = 0.1;
const RARE_DETAIL: f32 = 1.0;
/// The weight of the next block in a covariance.
const POOLING: f32 = 0.75;
/// The squared residual, in scales, beyond which a pixel adds no more to a covariance.
const OUTLIER: f32 = 45.0;
/// The covariance of most photographs' residuals, and its weight where few pixels are trusted.
pub const USUAL_COVARIANCE: [f32; 6] = [1.0, CORRELATION, 1.0, CORRELATION, CORRELATION, 1.0];
const CORRELATION: f32 = 0.92;
const USUAL_WEIGHT: f32 = 0.003;

/// The scale of the residuals around each pixel, in all channels together, and the share of its nearest
/// neighbours that are not trusted.
pub fn scale<const C: usize>(
    canvas: Canvas,
    seen: &[Plane; C],
    belief: &Belief<C>,
    means: &[Plane; C],
    noise: &Noise,
    (profile, leeway): (Profile, Leeway),
) -> Stack<2> {
    let (values, trust) = (&*belief.value, &*belief.trust);
    // A mean of roots, so that one missed impulse does not hide the next.
    let terms: Stack<2> = planes!(canvas, at => {
        let weight = sum!(at, c in 0..C => at.get(&trust[c])) + 1e-4;
        let error = sum!(at, c in 0..C => (at.get(&seen[c]) - at.get(&means[c])).abs() * at.get(&trust[c]));
        [(weight.mul_add(profile.root_floor, error) * weight).sqrt(), weight]
    });
    let mut stack = canvas.stack::<2>();
    let ([scale, lost], weights) = (&mut *stack, &terms[1]);
    ring_mean(canvas, &terms, profile.width, scale);
    let rarity = noise.rarity();
    let activity_gain = leeway.activity + RARE_ACTIVITY * rarity;
    let per_neighbour = 1.0 / (if canvas.is_signal { 2 * C } else { 8 * C }) as f32;
    sweep!(canvas, at => {
        let mut activity = at.splat(-0.0);
        for c in 0..C {
            let mean = at.get(&means[c]);
            activity += sum!(at, i in 0..2 => (at.near(&values[c], RING[i]) - mean).abs());
            if !canvas.is_signal {
                activity += sum!(at, i in 2..8 => (at.near(&values[c], RING[i]) - mean).abs());
            }
        }
        let missing = (at.pair(weights, [0, 1]) + at.pair(weights, [1, 0])).mul_add(-0.25 / C as f32, 1.0).max(0.0);
        let allowance = (activity * per_neighbour).mul_add(missing.mul_add(leeway.lost, activity_gain), profile.floor);
        at.set(scale, (at.get(scale) * at.get(scale)).mul_add(leeway.gain, allowance));
        at.set(lost, missing);
    });
    if rarity > 0.0 && leeway.lost > 0.0 {
        let detail = detail(canvas, seen, trust, means);
        let (detail, scale) = (&detail[0], &mut stack[0]);
        sweep!(canvas, at => at.set(scale, at.field(detail).mul_add(RARE_DETAIL * rarity, at.get(scale))));
    }
    stack
}

/// The root mean square of the trusted residuals within some ten pixels.
fn detail<const C: usize>(
    canvas: Canvas,
    seen: &[Plane; C],
    trust: &[Plane; C],
    means: &[Plane; C],
) -> Field<1> {
    dispatch!(simd => {
        let squares = moments::<_, C, 1, 1>(simd, canvas, 1.0, #[inline(always)] move |at, c| {
            [(at.get(&seen[c]) - at.get(&means[c])) * at.get(&trust[c])]
        });
        spread(simd, canvas, &squares, #[inline(always)] |[square]| [square.sqrt()])
    })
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
            let (errors, scale) = (vectors!(at, c in 3 => at.get(&seen[c]) - at.get(&means[c])), at.get(scale));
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
