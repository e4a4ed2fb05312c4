//! Made by `training/dense.py`. Do not edit.

use super::Constants;

pub const GREY: Constants = Constants {
    median_gain: 0.47,
    mean_gain: 0.81,
    fixed_gain: 0.62,
    fitted_gain: 1.2,
    last_gain: 0.54,
    early_activity: 0.14,
    activity: 0.13,
    last_activity: 0.1,
    lost: 0.061,
    floor: 0.092,
    width: 6.8,
    odds: 0.81,
    wide: 0.00013,
    step: 1.1,
    pooling: 0.73,
    contrast: 1300.0,
    ridge: 0.024,
    ridge_floor: 13.0,
    fit_trust: 0.15,
    first_width: 4.1,
    last_width: 1.0,
    peer_share: 0.043,
    peer_lost: 0.62,
    peer_floor: 9.6e-5,
    band: 2.6,
};

pub const COLOUR: Constants = Constants {
    median_gain: 1.2,
    mean_gain: 1.5,
    fixed_gain: 1.2,
    fitted_gain: 0.8,
    last_gain: 0.62,
    early_activity: 0.12,
    activity: 0.068,
    last_activity: 0.085,
    lost: 0.12,
    floor: 0.072,
    width: 2.3,
    odds: 2.2,
    wide: 0.00012,
    step: 0.9,
    pooling: 0.71,
    contrast: 650.0,
    ridge: 0.0055,
    ridge_floor: 11.0,
    fit_trust: 0.12,
    first_width: 1.3,
    last_width: 1.5,
    peer_share: 0.1,
    peer_lost: 1.0,
    peer_floor: 0.0001,
    band: 3.0,
};

pub const FAST_GREY: Constants = Constants {
    median_gain: 0.59,
    mean_gain: 0.82,
    last_gain: 0.55,
    early_activity: 0.16,
    last_activity: 0.12,
    odds: 0.63,
    last_width: 1.0,
    ..GREY
};

pub const FAST_COLOUR: Constants = Constants {
    median_gain: 1.2,
    mean_gain: 1.7,
    last_gain: 0.79,
    early_activity: 0.12,
    last_activity: 0.1,
    odds: 1.8,
    last_width: 1.2,
    ..COLOUR
};
