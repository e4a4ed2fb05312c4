//! Means and medians of a sample's neighbours.

use super::canvas::{At, Canvas, PITCH, Plane, Stack, planes, sweep, vectors};
use crate::denoise::screen::medians;
use crate::engine::simd::*;

/// The weighted mean of a 7x7 window without its centre, under a bell of about `width` pixels.
/// `terms` are the weighted values and the weights.
pub fn ring_mean(canvas: Canvas, terms: &[Plane; 2], width: f32, out: &mut Plane) {
    let bell = [1.0f32, 2.0, 3.0].map(|d| (1.0 + (d / width).powi(2) / 8.0).powi(-4));
    // Leaving the centre out, rather than taking it off, keeps a huge impulse from rounding the rest away.
    let columns: Stack<4> = planes!(canvas, at => {
        let arms = vectors!(at, i in 2 => add_arms(at, &terms[i], [1, 0], bell, at.splat(-0.0)));
        [arms[0], arms[1], arms[0] + at.get(&terms[0]), arms[1] + at.get(&terms[1])]
    });
    let columns = &*columns;
    sweep!(canvas, at => {
        let sums = vectors!(at, i in 2 => add_arms(at, &columns[2 + i], [0, 1], bell, at.get(&columns[i])));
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

/// The median of 3x3 pixels.
pub fn median<const C: usize>(canvas: Canvas, values: &[Plane; C]) -> Stack<C> {
    let mut stack = canvas.stack::<C>();
    for (values, out) in values.iter().zip(stack.iter_mut()) {
        dispatch!(simd => for y in 0..canvas.rows {
            medians(simd, values, out, PITCH, canvas.row(y));
        });
    }
    stack
}
