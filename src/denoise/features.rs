//! What the judge sees of a suspect: its patch in a standard pose, less its median and over its spread.

use super::fit::Forecast;
use super::rounds::Belief;
use super::screen::{Screen, exp2, log2, octaves, squash};
use super::sheet::Sheet;
use super::stencil::{ARM, NEAR, Pose, RING};
use super::survey::Survey;
use crate::engine::simd::*;

/// Room for any suspect's features, and for a vector that runs past them.
pub const WIDTH: usize = 256;
/// The judge's value is linear in terms of up to so many spreads.
pub const LARGEST_TERM: f32 = 16.0;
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
}

#[inline(always)]
fn near(plane: &[f32], at: usize, offset: isize) -> f32 {
    plane[at.wrapping_add_signed(offset)]
}

impl<const C: usize> Evidence<'_, C> {
    /// The neighbours whose verdicts, and whose values as they were seen, the judge is given.
    const WITNESSES: usize = if C == 1 { NEAR } else { RING };
    /// The features that are differences of values, which come first.
    const DIFFERENCES: usize = 36 + 16 + C * (Self::WITNESSES + 10) + if C > 1 { C * HUES } else { 0 };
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
        let mut row = Row { features, len: 0 };
        let mut case = self.patch(at, pose, &mut row);
        let per = 1.0 / case.spread;
        self.differences(at, pose, forecast, &mut case, &mut row);
        for part in 0..Self::DIFFERENCES.div_ceil(S::f32s::LEN) {
            let difference = S::f32s::load(simd, row.features, part * S::f32s::LEN) * per;
            (octaves::<S>(difference.abs()) * SQUASH_GAIN)
                .copysign(difference)
                .store(row.features, part * S::f32s::LEN);
        }
        self.verdicts(at, pose, &mut row);
        surprises(forecast, &mut case, &mut row);
        self.surroundings(at, pose, log2(case.spread), &mut row);
        debug_assert_eq!(row.len, Self::FEATURES);
        case
    }

    /// The brightness of the disc and the far ring, and the hue of the nearest.
    #[inline(always)]
    fn patch(&self, at: usize, pose: &Pose, row: &mut Row) -> Case<C> {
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
        let mut brightness = [0.0; 36 + 16];
        for c in 0..C {
            let (values, base) = (&self.belief.value[c], self.screen.median[c][at]);
            let mut patch = [0.0; 36 + 16];
            for k in 0..36 {
                patch[k] = near(values, at, pose.disc[k]);
            }
            for k in 0..16 {
                patch[36 + k] = near(values, at, pose.far[k]);
            }
            for k in 0..patch.len() {
                patch[k] -= base;
                brightness[k] += patch[k] * (1.0 / C as f32);
            }
            case.base[c] = base;
            case.near[c].copy_from_slice(&patch[..NEAR]);
        }
        brightness.into_iter().for_each(|value| row.push(value));
        for c in 0..if C > 1 { C } else { 0 } {
            (0..HUES).for_each(|k| row.push(3.0 * (case.near[c][k] - brightness[k])));
        }
        // A mean size, and again with the largest held down.
        let mean_size = |most: f32| {
            let mut sums = [0.0; 4];
            for four in case.near.as_flattened().as_chunks::<4>().0 {
                (0..4).for_each(|i| sums[i] += if four[i].abs() < most { four[i].abs() } else { most });
            }
            sums.iter().sum::<f32>() / (C * NEAR) as f32
        };
        case.spread = mean_size(2.0 * mean_size(f32::MAX)) + 1.0;
        case
    }

    /// What repairs have taken from the neighbours, and the pixel's own values.
    #[inline(always)]
    fn differences(&self, at: usize, pose: &Pose, forecast: &Forecast<C>, case: &mut Case<C>, row: &mut Row) {
        let (levels, per) = (&self.survey.levels, 1.0 / case.spread);
        let term = |difference: f32| (difference * per).clamp(-LARGEST_TERM, LARGEST_TERM);
        for c in 0..C {
            let (seen, values, base) = (&self.sheet.seen[c], &self.belief.value[c], case.base[c]);
            for &offset in &pose.disc[..Self::WITNESSES] {
                row.push(near(seen, at, offset) - near(values, at, offset));
            }
            let ground = |k: usize| near(&self.screen.median[c], at, pose.far[k]) - base;
            let inner = [
                ground(0).min(ground(1)).max(ground(2).min(ground(3))),
                ground(0).max(ground(1)).min(ground(2).max(ground(3))),
            ];
            let ground = (inner[0] + inner[1]) * 0.5;
            let crest = self.crest(&case.near[c], inner[0].min(inner[1]) - FOOT);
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
                [seen[at] - levels.low, levels.high - seen[at], base - levels.dark].map(|range| range * 0.1);
            own.into_iter().chain(ranges).for_each(|value| row.push(value));
            case.seen[c] = own[0] * per;
            case.forecast[c] = term(own[2]);
            case.ground[c] = term(ground);
            case.crest[c] = term(crest);
            let [mut least, mut most] = [ground; 2];
            for value in &mut case.near[c] {
                least = if *value < least { *value } else { least };
                most = if *value > most { *value } else { most };
                *value = term(*value);
            }
            // A little beyond the neighbours, but not beyond the frame's range unless they are.
            let slack = (most - least) * 0.5;
            case.limits[c] = [
                (base + least - slack).max(levels.low.min(base + least)),
                (base + most + slack).min(levels.high.max(base + most)),
            ];
        }
    }

    /// The logarithm of a bell's height above its `foot` is a parabola, which the nearest neighbours fix.
    #[inline(always)]
    fn crest(&self, near: &[f32; NEAR], foot: f32) -> f32 {
        let mean =
            |k: usize| ((near[k] - foot).max(FOOT / 4.0) * (near[k + 1] - foot).max(FOOT / 4.0)).sqrt();
        foot + if self.sheet.stencil.is_signal {
            mean(0) * (mean(0) / mean(2)).cbrt()
        } else {
            mean(0) * mean(2) / (mean(4) * mean(6)).sqrt()
        }
    }

    /// Which neighbours equal the pixel, what was made of them and of it, and which telling values it has.
    #[inline(always)]
    fn verdicts(&self, at: usize, pose: &Pose, row: &mut Row) {
        let mut equal = [0.0; NEAR];
        for c in 0..C {
            let (seen, verdicts) = (&self.sheet.seen[c], &self.belief.verdict[c]);
            let mut peers = 0.0f32;
            for k in 0..NEAR {
                let is_equal = f32::from(u8::from(near(seen, at, pose.disc[k]) == seen[at]));
                equal[k] += is_equal / C as f32;
                peers += is_equal;
            }
            pose.disc[..Self::WITNESSES]
                .iter()
                .for_each(|&offset| row.push(1.5 * near(verdicts, at, offset)));
            row.push(verdicts[at]);
            row.push(0.5 * peers.sqrt());
            row.flag(self.sheet.is_gap(c, at));
            self.survey.telling().into_iter().for_each(|value| row.flag(seen[at] == value));
            row.push(
                (2.0 * (seen[at] - self.survey.levels.low) / self.survey.levels.span() - 1.0)
                    .clamp(-2.0, 2.0),
            );
        }
        equal.into_iter().for_each(|share| row.push(share));
    }

    /// The roughness further off, and whether the pixel's error goes on along a line. `spread` is in octaves.
    #[inline(always)]
    fn surroundings(&self, at: usize, pose: &Pose, spread: f32, row: &mut Row) {
        let (heights, roughness) = (&self.screen.height[0], &self.screen.roughness[0]);
        for k in 0..RING {
            row.push(0.6 * (near(roughness, at, pose.context[k]) - roughness[at]));
            row.push(
                0.5 / ARM as f32 * pose.arms[k].iter().map(|&offset| near(heights, at, offset)).sum::<f32>(),
            );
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
