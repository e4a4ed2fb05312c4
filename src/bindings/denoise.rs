//! The blind method.

use super::call::Call;
use crate::denoise::dense::{Denoise, Noise, Schedule, Task};
use pyo3::prelude::*;

/// The fields of `unspeck._noise_model.Model`.
#[derive(FromPyObject)]
pub struct Model {
    origin: f64,
    unit: f64,
    low: f32,
    high: f32,
    shares: [f32; 5],
    hits: [f32; 3],
    sigma: f32,
    is_drawing: bool,
    is_soft: bool,
}

/// The fields of `unspeck._noise_model.Rounds`, in their order.
#[derive(FromPyObject)]
pub struct Rounds(usize, usize, usize, usize, usize, bool, usize);

fn kernel(model: Model, rounds: Rounds, task: Task) -> Denoise {
    let Model { origin, unit, low, high, shares, hits, sigma, is_drawing, is_soft } = model;
    let [random, salt, pepper, hot, dead] = shares;
    let noise = Noise { low, high, random, salt, pepper, hot, dead, hits, sigma, is_drawing, is_soft };
    let Rounds(medians, means, fixed, fits, rounds_per_fit, is_thorough, halo) = rounds;
    let schedule = Schedule { medians, means, fixed, fits, rounds_per_fit, is_thorough };
    Denoise { origin, unit, noise, schedule, halo, task }
}

#[pyfunction]
pub fn denoise(call: Call, model: Model, rounds: Rounds, bright: bool, dark: bool) -> PyResult<()> {
    call.run(kernel(model, rounds, Task::Clean { bright, dark }))
}

#[pyfunction]
pub fn refine(call: Call, model: Model, rounds: Rounds) -> PyResult<()> {
    call.run(kernel(model, rounds, Task::Refine))
}

#[pyfunction]
pub fn predict(call: Call, model: Model, rounds: Rounds) -> PyResult<()> {
    call.run(kernel(model, rounds, Task::Predict))
}

#[pyfunction]
pub fn sharpness(call: Call, model: Model, rounds: Rounds) -> PyResult<()> {
    call.run(kernel(model, rounds, Task::Sharpness))
}
