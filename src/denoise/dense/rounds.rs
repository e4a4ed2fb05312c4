//! The loop: predict, measure, judge, and again with what was learnt.

use super::canvas::{Canvas, Plane, Stack, planes, vectors};
use super::judge::Judge;
use super::profile::Profile;
use super::scale::{Covariance, covariance, scale};
use super::{Belief, Evidence, KNOWN_BAD, Noise, peers, predict, smooth};
use crate::engine::list;
use crate::engine::simd::*;
use std::any::Any;

/// A mean's width is multiplied by this much, plus the second times the rate of impulses.
const WIDENING: [f32; 2] = [0.55, 0.75];

/// How a round predicts.
#[derive(Debug, Clone, Copy, PartialEq)]
enum Predictor {
    Median,
    /// Trusted neighbours' mean, so far along from the widest to the narrowest.
    Mean(f32),
    /// The taps in hand, which at first are fixed.
    Taps,
    NewTaps,
}

/// How many rounds of each kind are run, in this order.
#[derive(Debug, Clone, Copy)]
pub struct Schedule {
    pub medians: usize,
    pub means: usize,
    pub fixed: usize,
    pub fits: usize,
    pub rounds_per_fit: usize,
    /// Whether to weigh peers two steps away and the local covariance of the channels.
    pub is_thorough: bool,
}

impl Schedule {
    fn predictors(self) -> Vec<Predictor> {
        let fitted =
            |round| if round % self.rounds_per_fit == 0 { Predictor::NewTaps } else { Predictor::Taps };
        list::of(
            (0..self.medians)
                .map(|_| Predictor::Median)
                .chain((0..self.means).map(|round| Predictor::Mean((round + 1) as f32 / self.means as f32)))
                .chain((0..self.fixed).map(|_| Predictor::Taps))
                .chain((0..self.fits * self.rounds_per_fit).map(fitted)),
        )
    }
}

/// The belief after the last round, and the prediction and scale that it was judged by.
pub struct Verdict<const C: usize> {
    pub belief: Belief<C>,
    pub means: Stack<C>,
    pub scale: Stack<2>,
}

pub fn run<const C: usize>(
    canvas: Canvas,
    evidence: &Evidence<C>,
    first_doubt: &[Plane; C],
    noise: Noise,
    profile: Profile,
    schedule: Schedule,
) -> Verdict<C> {
    let seen = &*evidence.seen;
    let mut belief = first_belief(canvas, evidence, first_doubt);
    let (mut taps, mut channels) = (None, None::<Covariance>);
    let mut predictors = schedule.predictors().into_iter();
    loop {
        let predictor = predictors.next().expect("at least one round");
        let is_last = predictors.len() == 0;
        if predictor == Predictor::NewTaps {
            taps = Some(predict::fit(canvas, &belief, profile));
        }
        let (means, leeway) = match predictor {
            Predictor::Median => (smooth::median(canvas, seen), profile.median),
            Predictor::Mean(along) => {
                let width = profile.widest + (profile.narrowest - profile.widest) * along;
                (
                    predict::by_mean(canvas, &belief, width * (WIDENING[0] + WIDENING[1] * noise.rate(C))),
                    profile.mean,
                )
            }
            _ => {
                let leeway = if taps.is_some() { profile.fitted } else { profile.fixed };
                (predict::by_taps(canvas, &belief.value, taps.as_ref(), noise), leeway)
            }
        };
        let scale = scale(
            canvas,
            seen,
            &belief,
            &means,
            &noise,
            (profile, if is_last { profile.last } else { leeway }),
        );
        let has_taps = matches!(predictor, Predictor::Taps | Predictor::NewTaps);
        let step = if has_taps && !is_last { profile.step } else { 1.0 };
        let judge = Judge { canvas, noise, profile, scale: &scale[0], step };
        if let Some((evidence, belief)) = with_channels::<C, 3>(evidence, &mut belief) {
            let means: &[Plane; 3] = means[..].try_into().expect("three channels");
            // Guiding one channel by another needs a fresher covariance than telling whole pixels apart.
            let is_stale = channels.is_none() || predictor == Predictor::NewTaps || noise.hits[0] > 0.0;
            if schedule.is_thorough && has_taps && is_stale {
                channels = Some(covariance(canvas, &evidence.seen, &belief.trust, means, &scale[0]));
            }
            judge.colour(evidence, means, channels.as_ref(), belief);
        } else if let Some((evidence, belief)) = with_channels::<C, 1>(evidence, &mut belief) {
            let peers = (schedule.is_thorough && !canvas.is_signal).then(|| {
                peers::density(
                    canvas,
                    &seen[0],
                    [&evidence.inside.as_ref().unwrap_or(&evidence.seen)[0], &belief.trust[0]],
                    &scale[0],
                    profile.band,
                )
            });
            judge.grey(evidence, &means[0], peers.as_ref().map(|peers| [&peers[0], &scale[1]]), belief);
        }
        if is_last {
            return Verdict { belief, means, scale };
        }
    }
}

/// The same two, if `C` is `N`.
fn with_channels<'a, const C: usize, const N: usize>(
    evidence: &'a Evidence<C>,
    belief: &'a mut Belief<C>,
) -> Option<(&'a Evidence<N>, &'a mut Belief<N>)> {
    (evidence as &dyn Any).downcast_ref().zip((belief as &mut dyn Any).downcast_mut())
}

fn first_belief<const C: usize>(
    canvas: Canvas,
    evidence: &Evidence<C>,
    first_doubt: &[Plane; C],
) -> Belief<C> {
    let (seen, doubt) = (&*evidence.seen, &*evidence.doubt);
    Belief {
        value: planes!(canvas, at => vectors!(at, c in C => at.get(&seen[c]))),
        trust: planes!(canvas, at => vectors!(at, c in C => {
            at.get(&doubt[c]).simd_eq(KNOWN_BAD).select(at.splat(0.0), at.splat(1.0) - at.get(&first_doubt[c]))
        })),
    }
}
