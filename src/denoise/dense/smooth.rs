//! Means and medians of a sample's neighbours.

use super::canvas::{At, Canvas, Plane, Stack, planes, sweep, vectors};
use crate::engine::simd::*;

/// The weighted mean of a 7x7 window without its centre, under a bell of about `width` pixels.
/// `terms` are the weighted values and the weights.
pub fn ring_mean(canvas: Canvas, terms: &[Plane; 2], width: f32, out: &mut Plane) {
    let across = [1.0f32, 2.0, 3.0].map(|d| (1.0 + (d / width).powi(2) / 8.0).powi(-4));
    let down = if canvas.is_signal { [0.0; 3] } else { across };
    // Leaving the centre out, rather than taking it off, keeps a huge impulse from rounding the rest away.
    let columns: Stack<4> = planes!(canvas, at => {
        let arms = vectors!(at, i in 2 => add_arms(at, &terms[i], [1, 0], down, at.splat(-0.0)));
        [arms[0], arms[1], arms[0] + at.get(&terms[0]), arms[1] + at.get(&terms[1])]
    });
    let columns = &*columns;
    sweep!(canvas, at => {
        let sums = vectors!(at, i in 2 => add_arms(at, &columns[2 + i], [0, 1], across, at.get(&columns[i])));
        at.set(out, sums[0] / sums[1]);
    });
}

#[inline(always)]
fn add_arms<S: Simd>(
    at: At<S>,
    plane: &Plane,
    [dy, dx]: [isize; 2],
    weights: [f32; 3],
    sum: S::f32s,
) -> S::f32s {
    let sum = at.pair(plane, [dy, dx]).mul_add(weights[0], sum);
    let sum = at.pair(plane, [2 * dy, 2 * dx]).mul_add(weights[1], sum);
    at.pair(plane, [3 * dy, 3 * dx]).mul_add(weights[2], sum)
}

/// The median of 3x3 pixels; of 5 samples in a signal.
pub fn median<const C: usize>(canvas: Canvas, values: &[Plane; C]) -> Stack<C> {
    if canvas.is_signal {
        return planes!(canvas, at => vectors!(at, c in C => median_of_five(at, &values[c])));
    }
    planes!(canvas, at => vectors!(at, c in C => median_of_nine(at, &values[c])))
}

#[inline(always)]
fn middle<S: Simd>(a: S::f32s, b: S::f32s, c: S::f32s) -> S::f32s {
    a.min(b).max(a.max(b).min(c))
}

#[inline(always)]
fn median_of_five<S: Simd>(at: At<S>, plane: &Plane) -> S::f32s {
    let [a, b, centre, c, d] = vectors!(at, i in 5 => at.near(plane, [0, i as isize - 2]));
    middle::<S>(a.min(b).max(c.min(d)), a.max(b).min(c.max(d)), centre)
}

#[inline(always)]
fn median_of_nine<S: Simd>(at: At<S>, plane: &Plane) -> S::f32s {
    let [mut lows, mut middles, mut highs] = [[at.splat(0.0); 3]; 3];
    for x in 0..3 {
        let [a, b, c] = vectors!(at, y in 3 => at.near(plane, [y as isize - 1, x as isize - 1]));
        (lows[x], middles[x], highs[x]) = (a.min(b).min(c), middle::<S>(a, b, c), a.max(b).max(c));
    }
    let (low, high) = (lows[0].max(lows[1]).max(lows[2]), highs[0].min(highs[1]).min(highs[2]));
    middle::<S>(low, middle::<S>(middles[0], middles[1], middles[2]), high)
}

/// The least value of each 5x5 window.
pub fn least(canvas: Canvas, plane: &Plane) -> Stack<1> {
    let columns: Stack<1> = planes!(canvas, at => [least_along(at, plane, [1, 0])]);
    let columns = &columns[0];
    planes!(canvas, at => [least_along(at, columns, [0, 1])])
}

#[inline(always)]
fn least_along<S: Simd>(at: At<S>, plane: &Plane, [dy, dx]: [isize; 2]) -> S::f32s {
    let [a, b, c, d, e] =
        vectors!(at, i in 5 => at.near(plane, [dy * (i as isize - 2), dx * (i as isize - 2)]));
    a.min(b).min(c).min(d.min(e))
}
