//! Which rounds to run. The denser the noise, the more it takes for trust to spread.

use super::noise::Noise;
use std::iter::{once, repeat_n};

/// From this rate on, a median is too often wrong to start from.
const CROWDED: f32 = 1.0 / 6.0;
/// From this on, even known holes take long to fill.
const SWAMPED: f32 = 0.7;

/// How a round predicts.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Predictor {
    Median,
    /// Trusted neighbours' mean, so far along from its first width to its last.
    Mean(f32),
    /// The taps in hand, which at first are fixed.
    Taps,
    NewTaps,
}

#[derive(Debug, Clone)]
pub struct Schedule {
    pub rounds: Vec<Predictor>,
    /// Whether to weigh peers two steps away and the local covariance of the channels.
    pub is_thorough: bool,
    /// Enough that no seam shows, and a multiple of the blocks' side, so that they lie on the frame's grid.
    pub halo: usize,
}

impl Schedule {
    pub fn new(noise: &Noise, channels: usize, is_thorough: bool) -> Self {
        let is_grey = channels == 1;
        let is_crowded = noise.rate >= CROWDED;
        // Salt and pepper show themselves; it is random values that must be narrowed down.
        let hidden = noise.rate * noise.random;
        let (fixed, fits, rounds_per_fit, halo) = match (is_thorough, is_crowded) {
            _ if noise.rate == 0.0 => (1, 1, 3, 8),
            (false, false) if is_grey => (0, 1, 1, 8),
            (false, false) => (0, 0, 1, 4),
            (false, true) => (1, 0, 1, 16),
            (true, false) if is_grey => (1, 2, 2, 16),
            // Three channels teach the taps enough at once.
            (true, false) => (1, 1, 3, 12),
            // A further fit pays only while values still move; after that it learns from its own guesses.
            (true, true) => (2, if hidden > CROWDED || noise.rate > SWAMPED { 3 } else { 2 }, 2, 16),
        };
        let mut rounds = Vec::new();
        if is_crowded {
            let narrowing = if is_grey { 36.0 } else { 20.0 };
            let means = (1.0 + 2.0 * noise.rate + narrowing * hidden.powi(3)).round();
            rounds.extend((1..=means as usize).map(|round| Predictor::Mean(round as f32 / means)));
        } else if noise.rate > 0.0 {
            rounds.push(Predictor::Median);
        }
        rounds.extend(repeat_n(Predictor::Taps, fixed));
        for _ in 0..fits {
            rounds.extend(once(Predictor::NewTaps).chain(repeat_n(Predictor::Taps, rounds_per_fit - 1)));
        }
        Self { rounds, is_thorough, halo }
    }
}
