//! Medians and what is built on them.

use super::arguments::Footprint;
use super::job::Job;
use crate::engine::list;
use crate::filters::local_noise::LocalNoise;
use crate::filters::outliers::{Outliers, Threshold};
use pyo3::prelude::*;

export![median, remove_outliers];

#[pyfunction]
fn median(job: Job, footprint: Footprint) -> PyResult<()> {
    job.with(|job| {
        let kernel = footprint.median_for(&job);
        job.run(&kernel)
    })
}

/// Without a `threshold` it follows the local noise, and `holds_counts` has a boolean for each frame.
#[pyfunction]
fn remove_outliers(
    job: Job,
    footprint: Footprint,
    threshold: Option<f64>,
    holds_counts: &[u8],
    polarity: &str,
) -> PyResult<()> {
    job.with(|job| {
        let holds_counts = list::of(holds_counts.iter().map(|&byte| byte != 0));
        let local = || Threshold::Local(LocalNoise::new(job.image.picture(), holds_counts));
        let threshold = threshold.map_or_else(local, Threshold::Fixed);
        let median = footprint.median_for(&job);
        job.run(&Outliers { median, threshold, bright: polarity != "dark", dark: polarity != "bright" })
    })
}
