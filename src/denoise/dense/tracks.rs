//! Finds bright spots and tracks of several pixels, whose pixels would otherwise vouch for each other.
//!
//! Light that has come through optics lifts its neighbours: in every direction, the two beside a pixel
//! keep a good share of its height. Pixels that break this rule are peeled off, which bares the next.

use super::canvas::{Canvas, Plane, RING, Stack, planes, sum, sweep};
use super::smooth::{least, ring_mean};
use super::{Evidence, KNOWN_BAD};
use crate::engine::simd::*;

const PEELS: usize = 4;
/// Then a hit of several pixels takes in its fringe: what touches three of them and stands so many deviations
/// above the ground.
const FRINGES: usize = 2;
const FRINGE_HEIGHT: f32 = 5.0;
/// The shares that a star 1.8 pixels wide at half height gives its neighbours, on an axis and a diagonal.
const AXIS_SHARE: f32 = 0.4;
const DIAGONAL_SHARE: f32 = 0.2;
/// By how many deviations of the local noise the rule must be broken: at first, and beside a hit.
const FIRST_MARGIN: f32 = 4.0;
const NEXT_MARGIN: f32 = 0.75;
/// Neighbours within so many deviations are peers. A line in the scene has them; a particle's track is uneven.
const PEER_GAP: f32 = 2.0;
const NOISE_WIDTH: f32 = 5.0;
/// From the harmonic mean of the residuals to their deviation.
const NOISE_GAIN: f32 = 1.5;

/// The mean of the channels, and the ground that its heights are measured from.
fn level_and_ground<const C: usize>(canvas: Canvas, seen: &[Plane; C]) -> (Stack<1>, Stack<1>) {
    let level = planes!(canvas, at => [sum!(at, c in 0..C => at.get(&seen[c])) * (1.0 / C as f32)]);
    let ground = least(canvas, &level[0]);
    (level, ground)
}

/// By how many deviations each pixel breaks the rule, that deviation, and the lowest mean of two neighbours.
fn breaches(canvas: Canvas, value: &Plane, ground: &Plane, sigma: f32) -> Stack<3> {
    let terms: Stack<2> = planes!(canvas, at => {
        let error = (at.pair(value, [0, 1]) + at.pair(value, [1, 0])).mul_add(-0.25, at.get(value));
        [(error.abs() + sigma).recip(), at.splat(1.0)]
    });
    let mut calm = canvas.stack::<1>();
    ring_mean(canvas, &terms, NOISE_WIDTH, &mut calm[0]);
    let calm = &calm[0];
    planes!(canvas, at => {
        let noise = ((at.get(calm).recip() - sigma) * NOISE_GAIN).max(sigma);
        let (ground, height) = (at.get(ground), at.get(value) - at.get(ground));
        let axis = at.pair(value, [0, 1]).min(at.pair(value, [1, 0])) * 0.5;
        let diagonal = at.pair(value, [1, 1]).min(at.pair(value, [1, -1])) * 0.5;
        let breach = height.mul_add(AXIS_SHARE, ground - axis).max(height.mul_add(DIAGONAL_SHARE, ground - diagonal));
        [breach / noise, noise, axis.min(diagonal)]
    })
}

/// The first plane of `breaches`, before anything is peeled.
pub fn sharpness<const C: usize>(canvas: Canvas, seen: &[Plane; C], sigma: f32) -> Stack<3> {
    let (level, ground) = level_and_ground(canvas, seen);
    breaches(canvas, &level[0], &ground[0], sigma)
}

/// Marks what it finds as known to be bad.
pub fn mark<const C: usize>(canvas: Canvas, evidence: &mut Evidence<C>, sigma: f32) {
    let (level, ground) = level_and_ground(canvas, &evidence.seen);
    let level = &level[0];
    let mut peeled: Stack<2> = planes!(canvas, at => [at.get(level), at.splat(0.0)]);
    for _ in 0..PEELS {
        let [value, hit] = &*peeled;
        let found = breaches(canvas, value, &ground[0], sigma);
        let [breach, noise, lowest] = &*found;
        peeled = planes!(canvas, at => {
            let (here, gap) = (at.get(value), at.get(noise) * PEER_GAP);
            let peers = sum!(at, i in 0..8 => at.one_if((at.near(level, RING[i]) - here).abs().simd_lt(gap)));
            let is_next = sum!(at, i in 0..8 => at.near(hit, RING[i])).simd_gt(0.0);
            let is_first = at.get(breach).simd_gt(FIRST_MARGIN) & peers.simd_eq(0.0);
            let is_hit = is_first | (is_next & at.get(breach).simd_gt(NEXT_MARGIN));
            [is_hit.select(at.get(lowest), here), at.get(hit).max(at.one_if(is_hit))]
        });
    }
    let ground = &ground[0];
    for _ in 0..FRINGES {
        let hit = &peeled[1];
        peeled = planes!(canvas, at => {
            let is_high = (at.get(level) - at.get(ground)).simd_gt(FRINGE_HEIGHT * sigma);
            let is_fringe = is_high & sum!(at, i in 0..8 => at.near(hit, RING[i])).simd_gt(2.5);
            [at.get(level), at.get(hit).max(at.one_if(is_fringe))]
        });
    }
    let (hit, doubt) = (&peeled[1], &mut *evidence.doubt);
    sweep!(canvas, at => for plane in doubt.iter_mut() {
        at.set(plane, at.get(plane).max(at.get(hit) * KNOWN_BAD));
    });
}
