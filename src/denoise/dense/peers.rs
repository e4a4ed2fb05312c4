//! Support from neighbours of like value. It keeps the lines, type and clipped areas that no predictor foresees.

use super::canvas::{At, Canvas, OUTER_RING, Offset, Plane, RING, Stack, planes, sum, sweep, vectors};
use super::noise::Noise;
use crate::engine::simd::*;

/// About the share of a photograph's samples that are at an end of the range by themselves.
const CLIPPED: f32 = 0.005;
/// A straight run of equal samples is a line if noise makes one more rarely than this.
const RUN_CHANCE: f32 = 1e-4;
const ROW: [Offset; 6] = [[0, -3], [0, -2], [0, -1], [0, 1], [0, 2], [0, 3]];
const COLUMN: [Offset; 6] = [[-3, 0], [-2, 0], [-1, 0], [1, 0], [2, 0], [3, 0]];
/// The bandwidth of a peer grows by this share of the scale, and by this factor two steps away.
const BAND_SCALE: f32 = 0.125;
const OUTER_BAND: f32 = 1.25;
/// The weights of peers on the diagonals or two steps along an axis, and of the others two steps away.
const NEAR_WEIGHT: f32 = 0.5;
const OUTER_WEIGHT: f32 = 0.25;
/// One equal neighbour means nothing; nor do so many deviations above what the noise gives.
const PROOF_DEVIATIONS: f32 = 5.0;
const HINT_DEVIATIONS: f32 = 2.0;
/// What each further one takes off the doubt.
const PROOF: f32 = 0.2;

/// The most that each sample may be doubted, and how much it is at first. Both fall to 0 where more neighbours
/// equal it than the noise could explain.
pub fn doubt<const C: usize>(
    canvas: Canvas,
    seen: &[Plane; C],
    peers: &[Plane; C],
    noise: Noise,
    is_wide: bool,
) -> [Stack<C>; 2] {
    if !is_wide && noise.salt + noise.pepper == 0.0 {
        // Against random values alone, peers gain too little for the fast effort.
        return [1.0, 0.0].map(|doubt| planes!(canvas, at => [at.splat(doubt); C]));
    }
    let outer = if is_wide { OUTER_WEIGHT } else { 0.0 };
    let total = 8.0 + 16.0 * outer;
    let squares = 8.0 + 16.0 * outer * outer;
    let rates = [noise.pepper, noise.random / 256.0, noise.salt].map(|share| share * noise.rate);
    let by_chance = |deviations: f32| {
        rates.map(|rate| 1.0 + total * rate + deviations * (squares * rate * (1.0 - rate)).sqrt())
    };
    let proof = by_chance(PROOF_DEVIATIONS);
    let hint = by_chance(HINT_DEVIATIONS);
    let runs = rates.map(shortest_run);
    let at_first = [rates[0], 0.0, rates[2]].map(|rate| rate / (rate + CLIPPED));
    let mut stacks = [canvas.stack::<C>(), canvas.stack::<C>()];
    let [most, first] = stacks.each_mut().map(|stack| &mut **stack);
    sweep!(canvas, at => for c in 0..C {
        let value = at.get(&seen[c]);
        let peers = &peers[c];
        let mut count = if is_wide {
            equals(at, value, peers, &OUTER_RING).mul_add(outer, equals(at, value, peers, &RING))
        } else {
            equals(at, value, peers, &RING)
        };
        if is_wide {
            let run = equals(at, value, peers, &ROW).max(equals(at, value, peers, &COLUMN));
            count = run.simd_ge(noise.by_end(at, value, runs)).select(at.splat(100.0), count);
        }
        let [proof, hint] = vectors!(at, i in 2 => {
            (noise.by_end(at, value, [proof, hint][i]) - count).mul_add(PROOF, 1.0).max(0.0).min(1.0)
        });
        at.set(&mut most[c], proof);
        at.set(&mut first[c], hint * noise.by_end(at, value, at_first));
    });
    stacks
}

/// How many of six neighbours in a line must equal a sample before impulses at `rate` cannot explain it.
fn shortest_run(rate: f32) -> f32 {
    let is_unlikely = |&(count, ways): &(i32, f32)| ways * rate.powi(count) < RUN_CHANCE;
    [(4, 15.0), (5, 6.0), (6, 1.0)].into_iter().find(is_unlikely).map_or(7.0, |(count, _)| count as f32)
}

#[inline(always)]
fn equals<S: Simd, const N: usize>(
    at: At<S>,
    value: S::f32s,
    plane: &Plane,
    offsets: &[Offset; N],
) -> S::f32s {
    sum!(at, i in 0..N => at.one_if(at.near(plane, offsets[i]).simd_eq(value)))
}

/// The density at each sample of its neighbours' values. `peers` are those and the trust in them.
pub fn density(canvas: Canvas, seen: &Plane, peers: [&Plane; 2], scale: &Plane, band: f32) -> Stack<1> {
    planes!(canvas, at => {
        let narrow = at.get(scale).mul_add(BAND_SCALE, band).recip();
        let wide = narrow * (1.0 / OUTER_BAND);
        let mut sums = [at.splat(0.0), at.splat(1e-6)];
        add_peers(at, at.get(seen), peers, &RING[..4], narrow, 1.0, &mut sums);
        add_peers(at, at.get(seen), peers, &RING[4..], narrow, NEAR_WEIGHT, &mut sums);
        add_peers(at, at.get(seen), peers, &OUTER_RING[..4], wide, NEAR_WEIGHT, &mut sums);
        add_peers(at, at.get(seen), peers, &OUTER_RING[4..], wide, OUTER_WEIGHT, &mut sums);
        [sums[0] / sums[1]]
    })
}

/// Each peer adds a Student's t with three degrees of freedom and a scale of `1 / narrow`.
#[inline(always)]
fn add_peers<S: Simd>(
    at: At<S>,
    value: S::f32s,
    [seen, trust]: [&Plane; 2],
    offsets: &[Offset],
    narrow: S::f32s,
    weight: f32,
    sums: &mut [S::f32s; 2],
) {
    const PEAK: f32 = 0.37;
    let mut support = at.splat(0.0);
    let mut total = at.splat(-0.0);
    let steep = narrow * narrow * (1.0 / 3.0);
    for &offset in offsets {
        let gap = at.near(seen, offset) - value;
        let trust = at.near(trust, offset);
        let bell = (gap * gap).mul_add(steep, 1.0).min(1e6).approximate_recip();
        (support, total) = ((bell * bell).mul_add(trust, support), total + trust);
    }
    *sums = [(support * narrow).mul_add(PEAK * weight, sums[0]), total.mul_add(weight, sums[1])];
}
