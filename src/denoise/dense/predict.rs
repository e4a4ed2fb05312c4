//! Predicts each sample from its neighbours alone.

use super::blocks::{Field, moments, packed, spread, unrolled};
use super::canvas::{At, Canvas, Offset, Plane, Stack, planes, sum, vectors};
use super::noise::Noise;
use super::smooth::ring_mean;
use super::{Belief, Constants};
use crate::engine::simd::*;

const TAPS: usize = 12;
/// Half of a 5x5 window. A tap weighs the sum of two opposite neighbours.
const PAIRS: [Offset; TAPS] =
    [[0, 1], [1, 0], [1, 1], [1, -1], [0, 2], [2, 0], [1, 2], [2, 1], [1, -2], [2, -1], [2, 2], [2, -2]];
/// The products of the taps' features and the target.
const PRODUCTS: usize = packed(TAPS + 1, 0);
/// Keeps a mean defined where no neighbour is trusted.
const LEAST_TRUST: f32 = 1e-4;

/// What is added to the fixed taps.
pub type Taps = Field<TAPS>;

/// The mean of the trusted neighbours within about `width`.
pub fn by_mean<const C: usize>(canvas: Canvas, belief: &Belief<C>, width: f32) -> Stack<C> {
    let mut means = canvas.stack::<C>();
    for (c, mean) in means.iter_mut().enumerate() {
        let value = &belief.value[c];
        let trust = &belief.trust[c];
        let terms: Stack<2> = planes!(canvas, at => {
            let weight = at.get(trust) + LEAST_TRUST;
            [weight * at.get(value), weight]
        });
        ring_mean(canvas, &terms, width, mean);
    }
    means
}

/// The fixed taps take the mean of the four nearest neighbours.
#[inline(always)]
fn fixed<S: Simd>(at: At<S>, plane: &Plane) -> S::f32s {
    (at.pair(plane, PAIRS[0]) + at.pair(plane, PAIRS[1])) * 0.25
}

/// By fitted taps, or else by the fixed ones.
pub fn by_taps<const C: usize>(
    canvas: Canvas,
    values: &[Plane; C],
    taps: Option<&Taps>,
    noise: Noise,
) -> Stack<C> {
    let Some(taps) = taps.map(|taps| &**taps) else {
        return planes!(canvas, at => vectors!(at, c in C => fixed(at, &values[c])));
    };
    planes!(canvas, at => {
        let taps = vectors!(at, i in TAPS => at.field(&taps[i]));
        let kept = sum!(at, i in 0..TAPS => taps[i]).mul_add(-2.0, 1.0);
        vectors!(at, c in C => {
            let base = fixed(at, &values[c]);
            let mut mean = base * kept;
            for i in 0..TAPS {
                mean = at.pair(&values[c], PAIRS[i]).mul_add(taps[i], mean);
            }
            noise.clip(at, mean, base)
        })
    })
}

/// The taps that best predict the trusted samples around each block, in all channels at once.
pub fn fit<const C: usize>(canvas: Canvas, belief: &Belief<C>, constants: Constants) -> Taps {
    let values = &*belief.value;
    let trust = &*belief.trust;
    dispatch!(simd => {
        let products = moments::<_, C, { TAPS + 1 }, PRODUCTS>(simd, canvas, constants.pooling, #[inline(always)] move |at, c| {
            let base = fixed(at, &values[c]);
            let target = at.get(&values[c]) - base;
            let pairs = vectors!(at, i in TAPS => at.pair(&values[c], PAIRS[i]) - (base + base));
            // Strong contrast counts less, so that one edge does not set the taps of all around it.
            let contrast = sum!(at, i in 0..4 => pairs[i] * pairs[i]).mul_add(0.25, target * target);
            let damping = contrast.mul_add(1.0 / constants.contrast, 1.0).sqrt();
            let weight = ((at.get(&trust[c]) + constants.fit_trust) / damping).sqrt();
            vectors!(at, i in TAPS + 1 => weight * if i < TAPS { pairs[i] } else { target })
        });
        spread(simd, canvas, &products, #[inline(always)] |products| solve(simd, products, constants))
    })
}

/// Ridge regression by Cholesky's method. The last row of `a` is the right-hand side.
#[inline(always)]
fn solve<S: Simd>(simd: S, a: &mut [S::f32s; PRODUCTS], constants: Constants) -> [S::f32s; TAPS] {
    let mut ridge = S::f32s::splat(simd, constants.ridge_floor);
    for i in 0..TAPS {
        ridge = a[packed(i, i)].mul_add(constants.ridge / TAPS as f32, ridge);
    }
    unrolled!(j in TAPS => {
        for i in j..TAPS + 1 {
            for k in 0..j {
                a[packed(i, j)] = (-a[packed(j, k)]).mul_add(a[packed(i, k)], a[packed(i, j)]);
            }
        }
        // The diagonal keeps its reciprocal.
        a[packed(j, j)] = (a[packed(j, j)] + ridge).sqrt().recip();
        for i in j + 1..TAPS + 1 {
            a[packed(i, j)] *= a[packed(j, j)];
        }
    });
    let mut taps = [ridge; TAPS];
    unrolled!(from_end in TAPS => {
        let i = (TAPS - 1).saturating_sub(from_end);
        let mut rest = a[packed(TAPS, i)];
        for k in i + 1..TAPS {
            rest -= a[packed(k, i)] * taps[k];
        }
        taps[i] = rest * a[packed(i, i)];
    });
    taps
}
