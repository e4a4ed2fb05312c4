//! Corrupted pixel identification.

use super::call::Call;
use crate::engine::{Job, Window};
use crate::filters::cpi::{CpiEstimate, CpiMedian, Identify};
use crate::filters::median::{Footprint, Median};
use pyo3::prelude::*;

fn median_for(job: &Job, window: Window) -> Median {
    Median::new(Footprint::rectangle(window.sides()), job.image.format.held_size()).refusing_missing()
}

#[pyfunction]
pub fn cpi_identify(call: Call, spread: f64, min_block: usize, bias: f64) -> PyResult<()> {
    call.with(|job| Identify { spread, min_block, bias }.run(job))
}

#[pyfunction]
pub fn cpi_median(call: Call, window: Window, sound_only: bool) -> PyResult<()> {
    call.with(|job| {
        let median = median_for(&job, window);
        job.run(&CpiMedian { median, sound_only })
    })
}

#[pyfunction]
pub fn cpi_estimate(call: Call, window: Window, centre_only: bool, range: [f64; 2]) -> PyResult<()> {
    call.with(|job| {
        let median = median_for(&job, window);
        job.run(&CpiEstimate { window, centre_only, range, median })
    })
}
