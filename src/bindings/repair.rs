//! Repair of marked samples.

use super::dense::channels_of;
use super::job::Job;
use crate::engine::Error;
use crate::repair::Repair;
use pyo3::prelude::*;

export![repair];

/// Returns whether it has flagged any sample as too deep in a hole.
#[pyfunction]
fn repair(job: Job, origin: f64, unit: f64, is_crowded: bool) -> PyResult<bool> {
    job.with(|job| {
        if job.marks.is_none() {
            return Err(Error::Invalid("repair needs marks".into()));
        }
        let kernel = Repair::new(origin, unit, channels_of(&job)?, is_crowded);
        job.run(&kernel)?;
        Ok(kernel.has_flagged())
    })
}
