//! A perceptron that reads the survey, once a frame. It says what noise to expect, and blends the judge.

use super::judge::probability;
use super::perceptron::{Judge, Layer};
use super::survey::Survey;
use super::weights::{Matrix, Weights};
use crate::engine::Error;
use std::str::FromStr;

/// The reader's outputs are what it expects, then the blend, then the biases of each layer of the judge.
const EXPECTATIONS: usize = 14;
const BLENDS: usize = 5;
/// The count of the ends is believed if the reader explains this share of it, and clipping cannot.
const EXPLAINED: f32 = 0.7;
const MANY: f32 = 0.2;

/// What the caller knows of the scene.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Scene {
    Auto,
    Smooth,
    Sharp,
}

impl FromStr for Scene {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self, Error> {
        match name {
            "auto" => Ok(Self::Auto),
            "smooth" => Ok(Self::Smooth),
            "sharp" => Ok(Self::Sharp),
            _ => Err(Error::Invalid(format!("there is no scene {name:?}"))),
        }
    }
}

/// The noise that the survey suggests.
#[derive(Debug, Clone, Copy)]
pub struct Reading {
    /// The probability that the frame is a picture evenly covered by dense noise.
    pub dense: f32,
    /// If so, the shares of samples that are random, pepper and salt,
    pub rates: [f32; 3],
    /// and in proportion the pixels with one, two and three channels hit.
    pub hits: [f32; 3],
    /// The probability that a sample is a hit if it has each of the survey's telling values.
    pub telling: [f32; 3],
    /// The share of pixels that are hit.
    pub density: f32,
    /// In proportion, the hits that are random values, salt or pepper, and added to the scene.
    pub kinds: [f32; 3],
}

impl Reading {
    /// Holds the reader's guesses against the samples that were counted at the ends of the range.
    fn counted(mut self, [low, high, one, two, three]: [f32; 5]) -> Self {
        let [random, pepper, salt] = self.rates;
        self.rates = [random, pepper.min(low), salt.min(high)];
        if pepper + salt > EXPLAINED * (low + high) && low + high > MANY {
            self.rates = [(random + pepper + salt - low - high).clamp(0.0, random), low, high];
            if low + high > 10.0 * self.rates[0] {
                self.hits = [one, two, three].map(|share| share / (one + two + three));
            }
        }
        // Even a slight chance of single channels costs the dense path much, if only whole pixels are hit.
        if self.hits[2] > 0.85 {
            self.hits = [0.0, 0.0, 1.0];
        }
        self
    }

    /// Whether a frame of this size is for the dense path, which fits on blocks and so needs some room.
    pub fn is_dense(&self, picture: [usize; 2]) -> bool {
        self.dense > 0.5 && picture[0].min(picture[1]) >= 16
    }
}

impl Weights {
    /// Dense noise was learned on 8 bits, so a deep picture is looked at in those first.
    pub fn reading(&self, survey: &Survey, scene: Scene) -> Reading {
        let read = |clues: &Vec<f32>| self.expect(clues, scene).counted(survey.ends);
        let in_bytes = survey.byte_clues.as_ref().map(read).filter(|reading| reading.dense > 0.5);
        in_bytes.unwrap_or_else(|| read(&survey.clues))
    }

    fn expect(&self, clues: &[f32], scene: Scene) -> Reading {
        let outputs = self.read(clues, scene, false);
        let three = |first: usize| [outputs[first], outputs[first + 1], outputs[first + 2]];
        let in_proportion = |logits: [f32; 3]| {
            logits.map(|own| 1.0 / logits.iter().map(|other| (other - own).exp()).sum::<f32>())
        };
        Reading {
            dense: probability(outputs[0]),
            rates: three(1).map(probability),
            hits: in_proportion(three(4)),
            telling: three(7).map(probability),
            density: probability(outputs[10]),
            kinds: in_proportion(three(11)),
        }
    }

    /// The judge for suspects that come with a fit, or without.
    pub fn judge(&self, survey: &Survey, scene: Scene, has_fit: bool) -> Judge {
        let outputs = self.read(&survey.clues, scene, has_fit);
        let (blend, mut biases) = outputs[EXPECTATIONS..].split_at(BLENDS);
        let layer = |stack: &Matrix| {
            let mut blends = stack.entries.chunks(stack.entries.len() / (BLENDS + 1));
            let mut weights = blends.next().expect("a plain layer").to_vec();
            for (entries, share) in blends.zip(blend.iter().map(|share| share.tanh())) {
                weights.iter_mut().zip(entries).for_each(|(weight, entry)| *weight += share * entry);
            }
            Layer::new(weights, biases.split_off(..stack.columns).expect("a bias for each output").to_vec())
        };
        Judge { layers: self.judge.iter().map(layer).collect() }
    }

    fn read(&self, clues: &[f32], scene: Scene, has_fit: bool) -> Vec<f32> {
        let flags =
            [scene == Scene::Smooth, scene == Scene::Sharp, has_fit].map(|flag| f32::from(u8::from(flag)));
        let mut state = [clues, &flags].concat();
        for (depth, layer) in self.reader.iter().enumerate() {
            let (weights, biases) = layer.entries.split_at(state.len() * layer.columns);
            let mut sums = biases.to_vec();
            for (&input, row) in state.iter().zip(weights.chunks(layer.columns)) {
                let input = if depth > 0 { input * probability(input) } else { input };
                sums.iter_mut().zip(row).for_each(|(sum, weight)| *sum += input * weight);
            }
            state = sums;
        }
        state
    }
}
