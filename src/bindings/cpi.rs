//! Corrupted pixel identification.

use super::arguments::{Scale, plain_median};
use super::job::Job;
use crate::engine::Window;
use crate::filters::cpi::{CpiEstimate, CpiMedian, Identify};
use pyo3::prelude::*;

export![cpi_identify, cpi_median, cpi_estimate];

#[pyfunction]
fn cpi_identify(job: Job, spread: f64, min_block: usize, bias: f64) -> PyResult<()> {
    job.with(|job| Identify { spread, min_block, bias }.run(job))
}

#[pyfunction]
fn cpi_median(job: Job, window: Window, sound_only: bool) -> PyResult<()> {
    job.with(|job| {
        let median = plain_median(window, &job);
        job.run(&CpiMedian { median, sound_only })
    })
}

#[pyfunction]
fn cpi_estimate(job: Job, window: Window, centre_only: bool, range: Scale) -> PyResult<()> {
    job.with(|job| {
        let median = plain_median(window, &job);
        job.run(&CpiEstimate { window, centre_only, range: range.ends(), median })
    })
}
