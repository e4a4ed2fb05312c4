//! The method's constants, for each kind of picture. They were found by a search for the best mean PSNR.

use super::Noise;

/// What makes a round's scale: the residuals times `gain`, and the contrast beside the pixel times
/// `activity`, and times `lost` as far as the neighbours are guesses.
#[derive(Debug, Clone, Copy)]
pub struct Leeway {
    pub gain: f32,
    pub activity: f32,
    pub lost: f32,
}

const fn leeway(gain: f32, activity: f32, lost: f32) -> Leeway {
    Leeway { gain, activity, lost }
}

#[derive(Debug, Clone, Copy)]
pub struct Profile {
    /// For the rounds of each predictor, and for the last of all. Early ones are lenient: what is wrongly
    /// distrusted drops out of the predictions that could have cleared it.
    pub median: Leeway,
    pub mean: Leeway,
    pub fixed: Leeway,
    pub fitted: Leeway,
    pub last: Leeway,
    /// Added to every scale, and to every residual before its root is taken.
    pub floor: f32,
    pub root_floor: f32,
    /// Of the bell under which residuals are averaged.
    pub width: f32,
    /// Multiplies the prior odds of a hit.
    pub odds: f32,
    /// The degrees of freedom of a sound residual's t, and the weight of a far heavier tail beside it.
    pub freedom: f32,
    pub wide: f32,
    /// How far a value moves towards its posterior mean in a round with taps.
    pub step: f32,
    /// So many equal neighbours mean nothing; nor do so many deviations above what the noise gives.
    pub chance: f32,
    pub proof_deviations: f32,
    pub hint_deviations: f32,
    /// What each further one takes off the doubt, and what one two steps away counts for.
    pub proof: f32,
    pub outer_weight: f32,
    /// The weight of the peers' density, what lost neighbours add to it, its least value and its bandwidth.
    pub peer_share: f32,
    pub peer_lost: f32,
    pub peer_floor: f32,
    pub band: f32,
    /// The weight of the next block in a fit.
    pub pooling: f32,
    /// The squared contrast from which a sample counts less in a fit.
    pub contrast: f32,
    /// The pull towards the fixed taps: a share of the features' variance, and a floor.
    pub ridge: f32,
    pub ridge_floor: f32,
    /// Added to the trust of every sample in a fit.
    pub fit_trust: f32,
    /// The widths between which the trusted mean narrows.
    pub widest: f32,
    pub narrowest: f32,
}

/// Photographs of one channel.
const GREY: Profile = Profile {
    median: leeway(6.2, 0.025, 0.0),
    mean: leeway(1.2, 0.025, 0.0),
    fixed: leeway(2.5, 0.12, 0.035),
    fitted: leeway(1.1, 0.12, 0.035),
    last: leeway(0.8, 0.039, 0.035),
    floor: 0.044,
    root_floor: 0.044,
    width: 5.0,
    odds: 1.5,
    freedom: 6.0,
    wide: 1.7e-4,
    step: 1.3,
    chance: 1.0,
    proof_deviations: 5.2,
    hint_deviations: 2.2,
    proof: 0.21,
    outer_weight: 0.21,
    peer_share: 0.05,
    peer_lost: 1.5,
    peer_floor: 9.0e-5,
    band: 2.6,
    pooling: 0.44,
    contrast: 130.0,
    ridge: 0.034,
    ridge_floor: 29.0,
    fit_trust: 0.36,
    widest: 6.4,
    narrowest: 0.28,
};

/// Photographs of three channels.
const COLOUR: Profile = Profile {
    median: leeway(2.2, 0.23, 0.0),
    mean: leeway(1.9, 0.23, 0.0),
    fixed: leeway(0.87, 0.11, 0.12),
    fitted: leeway(0.63, 0.11, 0.12),
    last: leeway(0.88, 0.043, 0.12),
    floor: 0.1,
    root_floor: 0.089,
    width: 2.4,
    odds: 1.2,
    freedom: 5.0,
    wide: 7.8e-6,
    step: 0.81,
    pooling: 0.59,
    contrast: 5800.0,
    ridge: 0.03,
    ridge_floor: 17.0,
    fit_trust: 0.02,
    widest: 2.5,
    narrowest: 1.4,
    ..GREY
};

/// Photographs, at the least effort.
const QUICK: Profile = Profile {
    median: leeway(1.1, 0.12, 0.0),
    mean: leeway(1.1, 0.12, 0.0),
    fixed: leeway(1.3, 0.04, 0.08),
    fitted: leeway(0.95, 0.04, 0.08),
    last: leeway(0.79, 0.071, 0.08),
    floor: 0.1,
    root_floor: 0.093,
    width: 2.7,
    odds: 0.51,
    freedom: 5.0,
    wide: 5.2e-5,
    step: 0.95,
    pooling: 0.75,
    contrast: 100.0,
    ridge: 0.02,
    ridge_floor: 1.0,
    fit_trust: 0.02,
    widest: 2.5,
    narrowest: 0.84,
    ..GREY
};

/// Type, diagrams and screenshots.
const DRAWING: Profile = Profile {
    median: leeway(3.6, 0.025, 0.0),
    mean: leeway(2.4, 0.025, 0.0),
    fixed: leeway(1.3, 0.88, 0.3),
    fitted: leeway(0.75, 0.88, 0.3),
    last: leeway(1.8, 0.14, 0.3),
    root_floor: 0.73,
    width: 1.0,
    odds: 3.2,
    freedom: 3.8,
    step: 1.0,
    chance: 0.14,
    proof_deviations: 3.5,
    hint_deviations: 1.5,
    proof: 0.98,
    outer_weight: 0.7,
    peer_share: 0.11,
    peer_lost: 7.5,
    peer_floor: 0.0026,
    band: 0.91,
    pooling: 0.3,
    contrast: 9.2,
    ridge: 0.0063,
    ridge_floor: 4.8,
    fit_trust: 0.02,
    widest: 1.4,
    ..GREY
};

/// Frames whose scene is softer than their pixels.
const SENSOR: Profile = Profile {
    median: leeway(21.0, 0.025, 0.0),
    fixed: leeway(1.1, 0.092, 0.035),
    fitted: leeway(0.7, 0.092, 0.035),
    width: 3.8,
    wide: 1.3e-4,
    step: 0.87,
    peer_share: 0.022,
    peer_lost: 0.64,
    peer_floor: 3.8e-5,
    band: 3.4,
    pooling: 0.22,
    contrast: 450.0,
    ridge: 0.015,
    fit_trust: 0.097,
    ..GREY
};

impl Profile {
    pub fn choose(channels: usize, noise: &Noise, is_thorough: bool) -> Self {
        match channels {
            _ if noise.is_drawing => DRAWING,
            _ if noise.is_soft => SENSOR,
            _ if !is_thorough => QUICK,
            1 => GREY,
            _ => COLOUR,
        }
    }
}
