//! Weighs "sound" against "hit" for each sample, and moves its value to the posterior mean.

use super::blocks::packed;
use super::canvas::{At, Canvas, Plane, sum, sweep, vectors};
use super::noise::Noise;
use super::scale::{Covariance, USUAL_COVARIANCE};
use super::{Belief, Constants, Evidence, KNOWN_BAD};
use crate::engine::simd::*;

/// A clipped sample stands for a whole tail of the scene, of about this many scales.
const CLIPPED_TAIL: f32 = 1.0 / 3.0;
/// The degrees of freedom of a sound residual's t, in one channel and in three. The powers below follow them.
const GREY_FREEDOM: f32 = 6.0;
const COLOUR_FREEDOM: f32 = 5.0;
/// The peaks of Student's t in one, two and three dimensions.
const PEAKS: [f32; 3] = [0.38, 0.159, 0.072];
/// The two channels other than each.
const OTHERS: [[usize; 2]; 3] = [[1, 2], [2, 0], [0, 1]];

/// One round's view of the picture.
#[derive(Clone, Copy)]
pub struct Judge<'a> {
    pub canvas: Canvas,
    pub noise: Noise,
    pub constants: Constants,
    pub scale: &'a Plane,
    /// How far values move towards their posterior mean.
    pub step: f32,
}

impl Judge<'_> {
    /// The density of an impulse at `value`.
    #[inline(always)]
    fn impulse<S: Simd>(&self, at: At<S>, value: S::f32s) -> S::f32s {
        let noise = &self.noise;
        let random = at.splat(noise.random / (noise.high - noise.low + 1.0));
        if noise.salt + noise.pepper == 0.0 {
            return random;
        }
        let tail = at.get(self.scale).mul_add(CLIPPED_TAIL, 1.0);
        random + noise.by_end(at, value, [noise.pepper, 0.0, noise.salt]) / tail
    }

    /// What Student's t is a power of, kept so far from 0 that those powers are normal floats.
    #[inline(always)]
    fn tail<S: Simd>(&self, _: At<S>, square: S::f32s, freedom: f32) -> S::f32s {
        square.max(0.0).min(1e8).mul_add(1.0 / freedom, 1.0).approximate_recip()
    }

    /// Takes in that the sample is hit with the probability `hit`, and is `excess` above its posterior mean.
    #[inline(always)]
    fn update<S: Simd>(
        &self,
        at: At<S>,
        [value, trust]: [&mut Plane; 2],
        [seen, doubt]: [S::f32s; 2],
        hit: S::f32s,
        excess: S::f32s,
    ) {
        let doubt = doubt.min(1.0);
        let old = at.get(value);
        at.set(value, ((-excess).mul_add(doubt, seen) - old).mul_add(self.step, old));
        at.set(trust, (-hit).mul_add(doubt, 1.0).max(0.0));
    }

    /// `peers` are the density of the neighbours' values and the share of them that is lost.
    pub fn grey(
        self,
        evidence: &Evidence<1>,
        mean: &Plane,
        peers: Option<[&Plane; 2]>,
        belief: &mut Belief<1>,
    ) {
        let [seen] = &*evidence.seen;
        let [doubt] = &*evidence.doubt;
        let [value] = &mut *belief.value;
        let [trust] = &mut *belief.trust;
        let constants = self.constants;
        let density = self.noise.density();
        let odds = constants.odds * density / (1.0 - density);
        sweep!(self.canvas, at => {
            let seen = at.get(seen);
            let doubt = at.get(doubt);
            let narrow = at.get(self.scale).recip();
            let error = seen - at.get(mean);
            let t = self.tail(at, (error * narrow) * (error * narrow), GREY_FREEDOM);
            let mut sound = (t * t).mul_add(t.sqrt(), constants.wide) * t * narrow * PEAKS[0];
            if let Some([peers, lost]) = peers {
                // Where the neighbours are guesses, so is the prediction; the values that were seen then say more.
                let joint = (sound * (at.get(peers) + constants.peer_floor)).sqrt();
                let share = at.get(lost).mul_add(constants.peer_lost, constants.peer_share).min(1.0);
                sound = (joint - sound).mul_add(share, sound).max(0.0);
            }
            let hit = self.impulse(at, seen) * odds;
            let hit = doubt.simd_eq(KNOWN_BAD).select(at.splat(1.0), hit / (hit + sound));
            self.update(at, [value, trust], [seen, doubt], hit, hit * error);
        });
    }

    /// Weighs every set of channels that may be hit. The sound ones guide the repair of the others.
    pub fn colour(
        self,
        evidence: &Evidence<3>,
        means: &[Plane; 3],
        covariance: Option<&Covariance>,
        belief: &mut Belief<3>,
    ) {
        let seen = &*evidence.seen;
        let doubt = &*evidence.doubt;
        let values = &mut *belief.value;
        let trust = &mut *belief.trust;
        let covariance = covariance.map(|field| &**field);
        let hits = self.noise.hits;
        let Constants { wide, own_variance, least_variance, .. } = self.constants;
        let odds = self.constants.odds / (1.0 - self.noise.density());
        let priors = [odds * hits[0] / 3.0, odds * hits[1] / 3.0, odds * hits[2]];
        let has_gaps = evidence.has_gaps;
        sweep!(self.canvas, at => {
            let seen = vectors!(at, c in 3 => at.get(&seen[c]));
            let doubt = vectors!(at, c in 3 => at.get(&doubt[c]));
            let scale = at.get(self.scale);
            let errors = vectors!(at, c in 3 => seen[c] - at.get(&means[c]));
            // All densities are of errors in units of the scale.
            let narrow = scale.recip();
            let z = vectors!(at, c in 3 => errors[c] * narrow);
            let impulse = vectors!(at, c in 3 => {
                doubt[c].simd_eq(KNOWN_BAD).select(at.splat(1e9), self.impulse(at, seen[c]) * scale)
            });
            let [one, two, three] = if has_gaps { given_gaps(at, priors, doubt) } else { vectors!(at, i in 3 => at.splat(priors[i])) };
            let entries = match covariance {
                Some(field) => vectors!(at, i in 6 => at.field(&field[i])),
                None => vectors!(at, i in 6 => at.splat(USUAL_COVARIANCE[i])),
            };
            let own = (narrow * narrow).mul_add(least_variance, own_variance);
            let variance = vectors!(at, c in 3 => entries[packed(c, c)] + own);
            // Entry c of these three is about the two other channels.
            let shared = [entries[packed(2, 1)], entries[packed(2, 0)], entries[packed(1, 0)]];
            let minor = vectors!(at, c in 3 => variance[OTHERS[c][0]].mul_sub(variance[OTHERS[c][1]], shared[c] * shared[c]));
            let cofactor = vectors!(at, c in 3 => shared[OTHERS[c][0]].mul_sub(shared[OTHERS[c][1]], variance[c] * shared[c]));
            let inverse = (variance[0] * minor[0] + shared[2] * cofactor[2] + shared[1] * cofactor[1]).recip();
            let square = sum!(at, c in 0..3 => {
                (z[c] * z[c]).mul_add(minor[c], z[OTHERS[c][0]] * z[OTHERS[c][1]] * (cofactor[c] + cofactor[c]))
            });
            let t = self.tail(at, square * inverse, COLOUR_FREEDOM);
            let all = impulse[0] * impulse[1] * impulse[2] * three;
            let mut total = (t * t * t.mul_add(t, wide)).mul_add(inverse.sqrt() * PEAKS[2], all) + 1e-30;
            let mut hit = [all; 3];
            let mut excess = vectors!(at, c in 3 => all * z[c]);
            if has_gaps || priors[0] + priors[1] > 0.0 {
                for (c, [i, j]) in OTHERS.into_iter().enumerate() {
                    // Only channel c is hit.
                    let inverse = minor[c].recip();
                    let a = variance[j].mul_sub(z[i], shared[c] * z[j]) * inverse;
                    let b = variance[i].mul_sub(z[j], shared[c] * z[i]) * inverse;
                    let t = self.tail(at, a.mul_add(z[i], b * z[j]), COLOUR_FREEDOM);
                    let weight = t.mul_add(t, wide) * t * (t * inverse).sqrt() * impulse[c] * (one * PEAKS[1]);
                    (total, hit[c]) = (total + weight, hit[c] + weight);
                    excess[c] += weight * (z[c] - shared[j].mul_add(a, shared[i] * b));
                    // Only channel c is sound.
                    let inverse = variance[c].recip();
                    let a = z[c] * inverse;
                    let t = self.tail(at, a * z[c], COLOUR_FREEDOM);
                    let weight = t.mul_add(t, wide) * t * inverse.sqrt() * (impulse[i] * impulse[j]) * (two * PEAKS[0]);
                    (total, hit[i], hit[j]) = (total + weight, hit[i] + weight, hit[j] + weight);
                    excess[i] += weight * (z[i] - shared[j] * a);
                    excess[j] += weight * (z[j] - shared[i] * a);
                }
            }
            let share = total.recip();
            for c in 0..3 {
                let hit = hit[c] * share;
                let excess = excess[c] * share * scale;
                self.update(at, [&mut values[c], &mut trust[c]], [seen[c], doubt[c]], hit, excess);
            }
        });
    }
}

/// The odds of a set of one, two or three bad channels, when those known to be bad say nothing of the others.
#[inline(always)]
fn given_gaps<S: Simd>(at: At<S>, [one, two, three]: [f32; 3], doubt: [S::f32s; 3]) -> [S::f32s; 3] {
    let gaps = sum!(at, c in 0..3 => at.one_if(doubt[c].simd_eq(KNOWN_BAD)));
    let by_gaps = [
        [one, two, three],
        [1.0, one + two, two + three],
        [0.0, 1.0, one + 2.0 * two + three],
        [0.0, 0.0, 1.0],
    ];
    vectors!(at, i in 3 => sum!(at, n in 0..4 => at.one_if(gaps.simd_eq(n as f32)) * by_gaps[n][i]))
}
