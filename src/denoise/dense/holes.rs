//! First values and limits for samples that are known to be bad.

use super::canvas::{Canvas, Plane, Stack, planes, sweep};
use super::smooth::{least, ring_mean};
use super::{Evidence, KNOWN_BAD};
use crate::engine::simd::*;

/// Each pass reaches three pixels further into a hole.
const PASSES: usize = 4;
const WIDTH: f32 = 0.8;
/// Beyond any value in working units.
const NONE: f32 = 1e30;

/// Fills them with the mean of what is near. The middle of a wide hole gets 0, the frame's typical value.
pub fn fill<const C: usize>(canvas: Canvas, evidence: &mut Evidence<C>) {
    for (seen, doubt) in evidence.seen.iter_mut().zip(evidence.doubt.iter()) {
        let mut terms: Stack<2> = {
            let seen = &*seen;
            planes!(canvas, at => {
                let is_known = at.one_if(at.get(doubt).simd_ne(KNOWN_BAD));
                [is_known * at.get(seen), is_known]
            })
        };
        let mut mean = canvas.stack::<1>();
        for _ in 0..PASSES {
            ring_mean(canvas, &terms, WIDTH, &mut mean[0]);
            let ([value, weight], mean) = (&mut *terms, &mean[0]);
            sweep!(canvas, at => {
                // The mean of nothing is NaN.
                let is_reached = at.get(weight).simd_eq(0.0) & at.get(mean).simd_eq(at.get(mean));
                at.set(value, is_reached.select(at.get(mean), at.get(value)));
                at.set(weight, at.get(weight) + at.one_if(is_reached));
            });
        }
        seen.copy_from_slice(&terms[0]);
    }
}

/// Keeps `value` within the range of the sound samples of its 5x5 window, or else at `seen`.
pub fn confine(canvas: Canvas, seen: &Plane, doubt: &Plane, value: &mut Plane) {
    let signed: Stack<2> = planes!(canvas, at => {
        let is_bad = at.get(doubt).simd_eq(KNOWN_BAD);
        [is_bad.select(at.splat(NONE), at.get(seen)), is_bad.select(at.splat(NONE), -at.get(seen))]
    });
    let (low, minus_high) = (least(canvas, &signed[0]), least(canvas, &signed[1]));
    let (low, minus_high) = (&low[0], &minus_high[0]);
    sweep!(canvas, at => {
        let confined = at.get(value).max(at.get(low)).min(-at.get(minus_high));
        at.set(value, at.get(low).simd_eq(NONE).select(at.get(seen), confined));
    });
}
