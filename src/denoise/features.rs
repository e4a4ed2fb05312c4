//! What the judge sees of a suspect: its patch in a standard pose, less its median and over its spread.

use super::fit::Forecast;
use super::logarithm::{exp2, log2, octaves, squash};
use super::rounds::Belief;
use super::screen::Screen;
use super::sheet::Sheet;
use super::stencil::{ARM, DISC, FAR, NEAR, Pose, RING};
use super::survey::Survey;
use crate::engine::simd::*;

/// Room for any suspect's features, and for a vector that runs past them.
pub const WIDTH: usize = 256;
/// The judge's value is linear in terms of up to so many spreads.
pub const LARGEST_TERM: f32 = 16.0;
const IN_DISC: usize = 2 * DISC.len();
const PATCH: usize = IN_DISC + 2 * FAR.len();
/// The nearest neighbours, whose hue the judge sees.
const HUES: usize = 12;
/// A bell is measured from so far under the ground that noise does not reach there.
const FOOT: f32 = 20.0;
/// Brings squashed values to about the size of the other features.
const SQUASH_GAIN: f32 = 0.8;

/// How many features the judge has for one channel, and for three.
pub const FEATURES: [usize; 2] = [Evidence::<1>::FEATURES, Evidence::<3>::FEATURES];

/// What turns the judge's answer into a value. All but `base`, `spread` and `limits` is in spreads above the base.
#[derive(Clone, Copy)]
pub struct Case<const C: usize> {
    pub base: [f32; C],
    pub spread: f32,
    pub near: [[f32; NEAR]; C],
    pub seen: [f32; C],
    pub forecast: [f32; C],
    /// The level some pixels away, beyond a cluster.
    pub ground: [f32; C],
    /// The value if the neighbours lie on a bell, as those of a star do.
    pub crest: [f32; C],
    /// How much of an error in each other channel is expected in this one.
    pub slopes: [[f32; C]; C],
    /// The least and the greatest value that a repair may have.
    pub limits: [[f32; 2]; C],
}

/// All that is known in one round.
pub struct Evidence<'a, const C: usize> {
    pub sheet: &'a Sheet,
    pub screen: &'a Screen<C>,
    pub belief: &'a Belief,
    pub survey: &'a Survey,
    pub is_first: bool,
}

struct Row<'a> {
    features: &'a mut [f32; WIDTH],
    len: usize,
}

impl Row<'_> {
    #[inline(always)]
    fn push(&mut self, feature: f32) {
        self.features[self.len] = feature;
        self.len += 1;
    }

    #[inline(always)]
    fn flag(&mut self, flag: bool) {
        self.push(f32::from(u8::from(flag)));
    }

    /// Room for so many more features.
    #[inline(always)]
    fn next(&mut self, count: usize) -> &mut [f32] {
        self.len += count;
        &mut self.features[self.len - count..self.len]
    }
}

/// The samples around a suspect in one channel, in its pose.
#[derive(Clone, Copy)]
struct Neighbours {
    /// What is believed of the disc, and then of the far ring.
    values: [f32; PATCH],
    seen: [f32; NEAR],
    verdicts: [f32; NEAR],
    /// The medians at the first of the far ring.
    grounds: [f32; 4],
}

impl<const C: usize> Evidence<'_, C> {
    /// The neighbours whose verdicts, and whose values as they were seen, the judge is given.
    const WITNESSES: usize = if C == 1 { NEAR } else { RING };
    /// The features that are differences of values, which come first.
    const DIFFERENCES: usize = PATCH + C * (Self::WITNESSES + 10) + if C > 1 { C * HUES } else { 0 };
    pub const FEATURES: usize = Self::DIFFERENCES
        + NEAR
        + C * (Self::WITNESSES + 10)
        + 2 * RING
        + 7
        + if C > 1 { 3 * C + 3 } else { 0 };

    /// Without a fit: the screen's smooth value, with errors of the size of its roughness.
    #[inline(always)]
    pub fn plain_forecast(&self, at: usize) -> Forecast<C> {
        let variance = |kind: usize| exp2(2.0 * self.screen.roughness[kind][at]);
        let mut forecast = Forecast { value: [0.0; C], errors: [[variance(0); C]; C] };
        for c in 0..C {
            forecast.value[c] = self.screen.smooth(self.sheet, c, at);
            forecast.errors[c][c] += if C > 1 { variance(1) } else { 0.0 };
        }
        forecast
    }

    #[inline(always)]
    pub fn describe<S: Simd>(
        &self,
        simd: S,
        at: usize,
        forecast: &Forecast<C>,
        features: &mut [f32; WIDTH],
    ) -> Case<C> {
        let pose = self.sheet.stencil.pose(&self.belief.value[C / 2], at);
        let around = self.neighbours(at, pose);
        let mut row = Row { features, len: 0 };
        let mut case = self.patch(at, &around, &mut row);
        let per = 1.0 / case.spread;
        self.differences(at, &around, forecast, &mut case, &mut row);
        for part in 0..Self::DIFFERENCES.div_ceil(S::f32s::LEN) {
            let difference = S::f32s::load(simd, row.features, part * S::f32s::LEN) * per;
            (octaves::<S>(difference.abs()) * SQUASH_GAIN)
                .copysign(difference)
                .store(row.features, part * S::f32s::LEN);
        }
        self.verdicts(at, &around, &mut row);
        surprises(forecast, &mut case, &mut row);
        self.surroundings(at, pose, log2(case.spread), &mut row);
        debug_assert_eq!(row.len, Self::FEATURES);
        case
    }

    /// All are read before any is used, so that their misses of the cache overlap.
    #[inline(always)]
    fn neighbours(&self, at: usize, pose: &Pose) -> [Neighbours; C] {
        let mut around =
            [Neighbours { values: [0.0; _], seen: [0.0; _], verdicts: [0.0; _], grounds: [0.0; _] }; C];
        for c in 0..C {
            pose.disc.read(&self.belief.value[c], at, &mut around[c].values[..IN_DISC]);
            pose.far.read(&self.belief.value[c], at, &mut around[c].values[IN_DISC..]);
            pose.disc.read(&self.sheet.seen[c], at, &mut around[c].seen);
            pose.disc.read(&self.belief.verdict[c], at, &mut around[c].verdicts[..Self::WITNESSES]);
            pose.far.read(&self.screen.median[c], at, &mut around[c].grounds);
        }
        around
    }

    /// The brightness of the disc and the far ring, and the hue of the nearest.
    #[inline(always)]
    fn patch(&self, at: usize, around: &[Neighbours; C], row: &mut Row) -> Case<C> {
        let mut case = Case {
            base: [0.0; C],
            spread: 0.0,
            near: [[0.0; NEAR]; C],
            seen: [0.0; C],
            forecast: [0.0; C],
            ground: [0.0; C],
            crest: [0.0; C],
            slopes: [[0.0; C]; C],
            limits: [[0.0; 2]; C],
        };
        let mut brightness = [0.0; PATCH];
        for c in 0..C {
            case.base[c] = self.screen.median[c][at];
            for k in 0..PATCH {
                brightness[k] += (around[c].values[k] - case.base[c]) * (1.0 / C as f32);
            }
            for k in 0..NEAR {
                case.near[c][k] = around[c].values[k] - case.base[c];
            }
        }
        row.next(PATCH).copy_from_slice(&brightness);
        for c in 0..if C > 1 { C } else { 0 } {
            let hues = row.next(HUES);
            (0..HUES).for_each(|k| hues[k] = 3.0 * (case.near[c][k] - brightness[k]));
        }
        // A mean size, and again with the largest held down.
        let mean_size = |most: f32| {
            let mut sums = [0.0; 4];
            for four in case.near.as_flattened().as_chunks::<4>().0 {
                (0..4).for_each(|i| sums[i] += lesser(four[i].abs(), most));
            }
            sums.iter().sum::<f32>() / (C * NEAR) as f32
        };
        case.spread = mean_size(2.0 * mean_size(f32::MAX)) + 1.0;
        case
    }

    /// What repairs have taken from the neighbours, and the pixel's own values.
    #[inline(always)]
    fn differences(
        &self,
        at: usize,
        around: &[Neighbours; C],
        forecast: &Forecast<C>,
        case: &mut Case<C>,
        row: &mut Row,
    ) {
        let (levels, per) = (&self.survey.levels, 1.0 / case.spread);
        let term = |difference: f32| (difference * per).clamp(-LARGEST_TERM, LARGEST_TERM);
        for c in 0..C {
            let (seen, values, base) = (&self.sheet.seen[c], &self.belief.value[c], case.base[c]);
            let taken = row.next(Self::WITNESSES);
            (0..Self::WITNESSES).for_each(|k| taken[k] = around[c].seen[k] - around[c].values[k]);
            let ground = |k: usize| around[c].grounds[k] - base;
            let inner = [
                greater(lesser(ground(0), ground(1)), lesser(ground(2), ground(3))),
                lesser(greater(ground(0), ground(1)), greater(ground(2), ground(3))),
            ];
            let ground = (inner[0] + inner[1]) * 0.5;
            let crest = self.crest(&case.near[c], lesser(inner[0], inner[1]) - FOOT);
            let own = [
                seen[at] - base,
                values[at] - base,
                forecast.value[c] - base,
                seen[at] - forecast.value[c],
                ground,
                crest,
                2.0 * (seen[at] - base - crest),
            ];
            // These three are often huge.
            let ranges =
                [0.1 * (seen[at] - levels.low), 0.1 * (levels.high - seen[at]), 0.1 * (base - levels.dark)];
            row.next(own.len()).copy_from_slice(&own);
            row.next(ranges.len()).copy_from_slice(&ranges);
            case.seen[c] = own[0] * per;
            case.forecast[c] = term(own[2]);
            case.ground[c] = term(ground);
            case.crest[c] = term(crest);
            let [mut least, mut most] = [[ground; 4]; 2];
            for four in case.near[c].as_chunks_mut::<4>().0 {
                for i in 0..4 {
                    (least[i], most[i]) = (lesser(four[i], least[i]), greater(four[i], most[i]));
                    four[i] = term(four[i]);
                }
            }
            let least = lesser(lesser(least[0], least[1]), lesser(least[2], least[3]));
            let most = greater(greater(most[0], most[1]), greater(most[2], most[3]));
            // A little beyond the neighbours, but not beyond the frame's range unless they are.
            let slack = (most - least) * 0.5;
            case.limits[c] = [
                greater(base + least - slack, lesser(levels.low, base + least)),
                lesser(base + most + slack, greater(levels.high, base + most)),
            ];
        }
    }

    /// The logarithm of a bell's height above its `foot` is a parabola, which the nearest neighbours fix.
    #[inline(always)]
    fn crest(&self, near: &[f32; NEAR], foot: f32) -> f32 {
        let mean =
            |k: usize| (greater(near[k] - foot, FOOT / 4.0) * greater(near[k + 1] - foot, FOOT / 4.0)).sqrt();
        foot + if self.sheet.stencil.is_signal {
            mean(0) * (mean(0) / mean(2)).cbrt()
        } else {
            mean(0) * mean(2) / (mean(4) * mean(6)).sqrt()
        }
    }

    /// Which neighbours equal the pixel, what was made of them and of it, and which telling values it has.
    #[inline(always)]
    fn verdicts(&self, at: usize, around: &[Neighbours; C], row: &mut Row) {
        let mut equal = [0; NEAR];
        for c in 0..C {
            let (seen, verdicts) = (&self.sheet.seen[c], &self.belief.verdict[c]);
            let mut peers = 0;
            for k in 0..NEAR {
                let is_equal = i32::from(around[c].seen[k] == seen[at]);
                equal[k] += is_equal;
                peers += is_equal;
            }
            let witnesses = row.next(Self::WITNESSES);
            (0..Self::WITNESSES).for_each(|k| witnesses[k] = 1.5 * around[c].verdicts[k]);
            row.push(verdicts[at]);
            row.push(0.5 * (peers as f32).sqrt());
            row.flag(self.sheet.is_gap(c, at));
            self.survey.telling().into_iter().for_each(|value| row.flag(seen[at] == value));
            row.push(
                (2.0 * (seen[at] - self.survey.levels.low) / self.survey.levels.span() - 1.0)
                    .clamp(-2.0, 2.0),
            );
        }
        let shares = row.next(NEAR);
        (0..NEAR).for_each(|k| shares[k] = equal[k] as f32 * (1.0 / C as f32));
    }

    /// The roughness further off, and whether the pixel's error goes on along a line. `spread` is in octaves.
    #[inline(always)]
    fn surroundings(&self, at: usize, pose: &Pose, spread: f32, row: &mut Row) {
        let (heights, roughness) = (&self.screen.height[0], &self.screen.roughness[0]);
        let (mut context, mut arms) = ([0.0; RING], [[0.0; RING]; ARM]);
        pose.context.read(roughness, at, &mut context);
        pose.arms.read(heights, at, arms.as_flattened_mut());
        for k in 0..RING {
            row.push(0.6 * (context[k] - roughness[at]));
            row.push(0.5 / ARM as f32 * (0..ARM).map(|i| arms[i][k]).sum::<f32>());
        }
        row.push(0.3 * heights[at]);
        row.push(0.5 * (heights[at].abs() - roughness[at]) - 1.0);
        row.push(0.6 * (roughness[at] - spread) + 0.5);
        row.push(0.4 * spread - 1.0);
        row.push(0.3 * (spread - log2(self.survey.levels.span())) + 1.5);
        row.flag(self.is_first);
        row.push((1.5 - 0.5 * self.sheet.depth_in_frame(at) as f32).max(0.0));
        if C > 1 {
            row.push(0.5 * (self.screen.height[1][at] - self.screen.roughness[1][at]) - 1.0);
            row.push(0.6 * (self.screen.roughness[1][at] - spread) + 1.0);
        }
    }
}

/// The pixel's error against the forecast's: each channel alone, each given the others, and all together.
#[inline(always)]
fn surprises<const C: usize>(forecast: &Forecast<C>, case: &mut Case<C>, row: &mut Row) {
    let per = 1.0 / case.spread;
    let mut covariance = forecast.errors.map(|row| row.map(|entry| entry * per * per));
    let mut errors = [0.0; C];
    for c in 0..C {
        // Rounding, and enough of each channel's own variance to keep the matrix invertible.
        covariance[c][c] = covariance[c][c] * 1.002 + 0.3 * per * per + 1e-4;
        errors[c] = case.seen[c] - (forecast.value[c] - case.base[c]) * per;
        let surprise = squash(errors[c] / covariance[c][c].sqrt());
        row.push(0.35 * log2(covariance[c][c]) + 0.7);
        row.push(0.7 * surprise);
        row.push(0.7 * surprise.abs() - 1.0);
    }
    if C == 1 {
        return;
    }
    let entry = |i: usize, j: usize| covariance[i % C][j % C];
    let cofactor = |i: usize, j: usize| {
        entry(i + 1, j + 1) * entry(i + 2, j + 2) - entry(i + 1, j + 2) * entry(i + 2, j + 1)
    };
    let determinant = (0..C).map(|j| entry(0, j) * cofactor(0, j)).sum::<f32>().max(1e-20);
    let mut distance = 0.0;
    for c in 0..C {
        let weighted = (0..C).map(|d| cofactor(c, d) / determinant * errors[d]).sum::<f32>();
        let surprise = squash(weighted / (cofactor(c, c) / determinant).max(1e-20).sqrt());
        distance += weighted * errors[c];
        row.push(0.6 * surprise);
        row.push(0.6 * surprise.abs() - 1.0);
        row.push(entry(c, c + 1) / (entry(c, c) * entry(c + 1, c + 1)).sqrt());
        for d in (0..C).filter(|&d| d != c) {
            case.slopes[c][d] = (entry(c, d) / entry(d, d)).clamp(-2.0, 2.0);
        }
    }
    row.push(0.35 * log2(distance.clamp(0.0, 1e20) + 1.0) - 1.5);
}
