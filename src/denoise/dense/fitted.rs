//! Made by `training/dense.py`. Do not edit.

use super::Constants;

pub const GREY: Constants = Constants {
    median_gain: 1.4,
    mean_gain: 0.86,
    fixed_gain: 0.12,
    fitted_gain: 1.2,
    last_gain: 0.77,
    early_activity: 0.52,
    activity: 0.12,
    last_activity: 0.036,
    lost: 0.14,
    floor: 0.036,
    width: 63.0,
    odds: 0.92,
    wide: 0.0001,
    step: 1.1,
    pooling: 0.7,
    contrast: 6000.0,
    ridge: 0.058,
    ridge_floor: 33.0,
    fit_trust: 0.16,
    first_width: 17.0,
    last_width: 1.1,
    peer_share: 0.12,
    peer_lost: 0.95,
    peer_floor: 4.7e-5,
    band: 0.13,
    own_variance: 0.01,
    least_variance: 0.1,
};

pub const COLOUR: Constants = Constants {
    median_gain: 2.1,
    mean_gain: 0.88,
    fixed_gain: 1.8,
    fitted_gain: 0.65,
    last_gain: 0.95,
    early_activity: 0.25,
    activity: 0.13,
    last_activity: 0.036,
    lost: 0.046,
    floor: 0.063,
    width: 2.0,
    odds: 3.3,
    wide: 7.1e-5,
    step: 0.96,
    pooling: 0.43,
    contrast: 240.0,
    ridge: 0.0033,
    ridge_floor: 28.0,
    fit_trust: 0.045,
    first_width: 0.56,
    last_width: 1.3,
    peer_share: 0.1,
    peer_lost: 1.0,
    peer_floor: 0.0001,
    band: 3.0,
    own_variance: 0.0028,
    least_variance: 0.1,
};

pub const FAST_GREY: Constants = Constants {
    median_gain: 0.82,
    mean_gain: 0.61,
    last_gain: 0.58,
    early_activity: 0.22,
    last_activity: 0.074,
    odds: 0.32,
    last_width: 0.84,
    ..GREY
};

pub const FAST_COLOUR: Constants = Constants {
    median_gain: 2.1,
    mean_gain: 0.82,
    last_gain: 1.5,
    early_activity: 0.29,
    last_activity: 0.071,
    odds: 1.4,
    last_width: 1.4,
    ..COLOUR
};
