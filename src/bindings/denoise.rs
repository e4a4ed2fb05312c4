//! The blind method.

use super::job::Job;
use crate::denoise::dense::{Denoise, Noise, Schedule, Task};
use pyo3::prelude::*;

export![denoise, refine, predict, sharpness];

/// `unspeck._denoise.model.Model`.
#[derive(FromPyObject)]
struct Model {
    origin: f64,
    unit: f64,
    low: f32,
    high: f32,
    shares: Shares,
    hits: [f32; 3],
    sigma: f32,
    is_drawing: bool,
    is_soft: bool,
}

/// `unspeck._denoise.model.Shares`.
#[derive(FromPyObject)]
struct Shares {
    random: f32,
    salt: f32,
    pepper: f32,
    hot: f32,
    dead: f32,
}

/// `unspeck._denoise.model.Rounds`.
#[derive(FromPyObject)]
struct Rounds {
    medians: usize,
    means: usize,
    fixed: usize,
    fits: usize,
    rounds_per_fit: usize,
    is_thorough: bool,
    halo: usize,
}

fn kernel(model: Model, rounds: Rounds, task: Task) -> Denoise {
    let Model { origin, unit, low, high, shares, hits, sigma, is_drawing, is_soft } = model;
    let Shares { random, salt, pepper, hot, dead } = shares;
    let noise = Noise { low, high, random, salt, pepper, hot, dead, hits, sigma, is_drawing, is_soft };
    let Rounds { medians, means, fixed, fits, rounds_per_fit, is_thorough, halo } = rounds;
    let schedule = Schedule { medians, means, fixed, fits, rounds_per_fit, is_thorough };
    Denoise { origin, unit, noise, schedule, halo, task }
}

#[pyfunction]
fn denoise(job: Job, model: Model, rounds: Rounds, bright: bool, dark: bool) -> PyResult<()> {
    job.run(kernel(model, rounds, Task::Clean { bright, dark }))
}

#[pyfunction]
fn refine(job: Job, model: Model, rounds: Rounds) -> PyResult<()> {
    job.run(kernel(model, rounds, Task::Refine))
}

#[pyfunction]
fn predict(job: Job, model: Model, rounds: Rounds) -> PyResult<()> {
    job.run(kernel(model, rounds, Task::Predict))
}

#[pyfunction]
fn sharpness(job: Job, model: Model, rounds: Rounds) -> PyResult<()> {
    job.run(kernel(model, rounds, Task::Sharpness))
}
