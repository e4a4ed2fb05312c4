//! The numbers that `training/dense.py` fits. Their values stand in `fitted`.

use super::fitted::{COLOUR, FAST_COLOUR, FAST_GREY, GREY};

#[derive(Debug, Clone, Copy)]
#[cfg_attr(feature = "python", derive(pyo3::FromPyObject, pyo3::IntoPyObject), pyo3(from_item_all))]
pub struct Constants {
    /// What the residuals count for in the scale: in the rounds of each predictor, and in the last of all.
    pub median_gain: f32,
    pub mean_gain: f32,
    pub fixed_gain: f32,
    pub fitted_gain: f32,
    pub last_gain: f32,
    /// What the contrast beside a pixel counts for: before the rounds with taps, in them, and in the last.
    pub early_activity: f32,
    pub activity: f32,
    pub last_activity: f32,
    /// And how much more in a round with taps, as far as the neighbours are guesses.
    pub lost: f32,
    /// Added to every scale, and to every residual before its root is taken.
    pub floor: f32,
    /// Of the bell under which residuals are averaged.
    pub width: f32,
    /// Multiplies the prior odds of a hit.
    pub odds: f32,
    /// The weight of a far heavier tail beside a sound residual's t.
    pub wide: f32,
    /// How far a value moves towards its posterior mean in a round with taps.
    pub step: f32,
    /// The weight of the next block in a fit.
    pub pooling: f32,
    /// The squared contrast from which a sample counts less in a fit.
    pub contrast: f32,
    /// The pull towards the fixed taps: a share of the features' variance, and a floor.
    pub ridge: f32,
    pub ridge_floor: f32,
    /// Added to the trust of every sample in a fit.
    pub fit_trust: f32,
    /// Of the trusted mean's bell, before its first round and in its last.
    pub first_width: f32,
    pub last_width: f32,
    /// For one channel: the weight of the peers' density, what lost neighbours add to that, its least value
    /// and its bandwidth.
    pub peer_share: f32,
    pub peer_lost: f32,
    pub peer_floor: f32,
    pub band: f32,
    /// For three channels: what each varies by itself, as a share of the scale's square, and at least.
    pub own_variance: f32,
    pub least_variance: f32,
}

impl Constants {
    pub fn fitted(channels: usize, is_thorough: bool) -> Self {
        match (channels, is_thorough) {
            (1, true) => GREY,
            (1, false) => FAST_GREY,
            (_, true) => COLOUR,
            (_, false) => FAST_COLOUR,
        }
    }
}
