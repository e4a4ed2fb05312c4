//! The dense path of `denoise` by itself, for its training and its twin.

use super::job::Job;
use crate::denoise::dense::{Constants, Dense};
use crate::denoise::{Levels, Survey};
use crate::engine::{self, Error};
use pyo3::prelude::*;

export![dense, dense_constants, dense_levels];

#[pyfunction]
#[pyo3(signature = (job, *, levels, rates, hits, is_thorough, bright=true, dark=true, constants=None))]
#[allow(clippy::too_many_arguments)]
fn dense(
    job: Job,
    levels: Levels,
    rates: [f32; 3],
    hits: [f32; 3],
    is_thorough: bool,
    bright: bool,
    dark: bool,
    constants: Option<Constants>,
) -> PyResult<()> {
    job.with(|job| {
        let mut kernel = Dense::new(&levels, rates, hits, channels_of(&job)?, is_thorough, bright, dark);
        kernel.constants = constants.unwrap_or(kernel.constants);
        job.run(&kernel)
    })
}

#[pyfunction]
fn dense_constants(channels: usize, is_thorough: bool) -> Constants {
    Constants::fitted(channels, is_thorough)
}

/// The levels that the survey finds in a frame; `None` if it has no known sample.
#[pyfunction]
fn dense_levels(job: Job) -> PyResult<Option<Levels>> {
    job.with(|job| {
        channels_of(&job)?;
        Ok(Survey::of(&[&job])?.map(|(survey, _)| survey.levels))
    })
}

pub fn channels_of(job: &engine::Job) -> Result<usize, Error> {
    match job.image.channel_count() {
        count @ (1 | 3) => Ok(count),
        count => Err(Error::Invalid(format!("this kernel takes 1 or 3 channels, not {count}"))),
    }
}
