//! The loop: predict, measure, judge, and again with what was learnt.

use super::canvas::{Canvas, Plane, Stack, planes, vectors};
use super::judge::Judge;
use super::scale::{Covariance, Leeway, covariance, scale};
use super::schedule::Predictor;
use super::{Belief, Dense, Evidence, KNOWN_BAD, peers, predict, smooth};
use crate::engine::simd::*;
use std::any::Any;

/// The belief after the last round, and the prediction that it was judged by.
pub fn run<const C: usize>(
    dense: &Dense,
    canvas: Canvas,
    evidence: &Evidence<C>,
    first_doubt: &[Plane; C],
) -> (Belief<C>, Stack<C>) {
    let Dense { noise, constants, ref schedule, .. } = *dense;
    let seen = &*evidence.seen;
    let mut belief = first_belief(canvas, evidence, first_doubt);
    let mut taps = None;
    let mut channels = None::<Covariance>;
    let mut predictors = schedule.rounds.iter().copied();
    loop {
        let predictor = predictors.next().expect("at least one round");
        let is_last = predictors.len() == 0;
        if predictor == Predictor::NewTaps {
            taps = Some(predict::fit(canvas, &belief, constants));
        }
        let (means, gain) = match predictor {
            Predictor::Median => (smooth::median(canvas, seen), constants.median_gain),
            Predictor::Mean(along) => {
                let width = constants.first_width + (constants.last_width - constants.first_width) * along;
                (predict::by_mean(canvas, &belief, width * (0.5 + noise.rate)), constants.mean_gain)
            }
            _ => {
                let gain = if taps.is_some() { constants.fitted_gain } else { constants.fixed_gain };
                (predict::by_taps(canvas, &belief.value, taps.as_ref(), noise), gain)
            }
        };
        let has_taps = matches!(predictor, Predictor::Taps | Predictor::NewTaps);
        let leeway = match (is_last, has_taps) {
            (true, _) => {
                Leeway { gain: constants.last_gain, activity: constants.last_activity, lost: constants.lost }
            }
            (false, true) => Leeway { gain, activity: constants.activity, lost: constants.lost },
            (false, false) => Leeway { gain, activity: constants.early_activity, lost: 0.0 },
        };
        let scale = scale(canvas, seen, &belief, &means, constants, leeway);
        let step = if has_taps && !is_last { constants.step } else { 1.0 };
        let judge = Judge { canvas, noise, constants, scale: &scale[0], step };
        if let Some((evidence, belief)) = with_channels::<C, 3>(evidence, &mut belief) {
            let means: &[Plane; 3] = means[..].try_into().expect("three channels");
            // Guiding one channel by another needs a fresher covariance than telling whole pixels apart.
            let is_stale = channels.is_none() || predictor == Predictor::NewTaps || noise.hits[0] > 0.0;
            if schedule.is_thorough && has_taps && is_stale {
                channels = Some(covariance(canvas, &evidence.seen, &belief.trust, means, &scale[0]));
            }
            judge.colour(evidence, means, channels.as_ref(), belief);
        } else if let Some((evidence, belief)) = with_channels::<C, 1>(evidence, &mut belief) {
            let peers = [&evidence.peers.as_ref().unwrap_or(&evidence.seen)[0], &belief.trust[0]];
            let density = (schedule.is_thorough && noise.rate > 0.0)
                .then(|| peers::density(canvas, &seen[0], peers, &scale[0], constants.band));
            judge.grey(evidence, &means[0], density.as_ref().map(|density| [&density[0], &scale[1]]), belief);
        }
        if is_last {
            return (belief, means);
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
    let seen = &*evidence.seen;
    let doubt = &*evidence.doubt;
    Belief {
        value: planes!(canvas, at => vectors!(at, c in C => at.get(&seen[c]))),
        trust: planes!(canvas, at => vectors!(at, c in C => {
            at.get(&doubt[c]).simd_eq(KNOWN_BAD).select(at.splat(0.0), at.splat(1.0) - at.get(&first_doubt[c]))
        })),
    }
}
