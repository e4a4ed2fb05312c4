//! Vector order statistics.

use super::arguments::plain_median;
use super::job::Job;
use crate::engine::Window;
use crate::filters::distance::Norm;
use crate::filters::vector::{Alpha, Directional, InWideTiles, Trimmed, VectorMedian, VectorRange};
use pyo3::prelude::*;

export![
    vector_median,
    vector_range,
    generalized_vector_median,
    sharpening_vector_median,
    adaptive_vector_median,
    directional_distance
];

fn norm_of(order: f64) -> Norm {
    match order {
        1.0 => Norm::Manhattan,
        2.0 => Norm::Euclidean,
        _ => Norm::Chebyshev,
    }
}

#[pyfunction]
fn vector_median(job: Job, window: Window, norm: f64) -> PyResult<()> {
    let filter = VectorMedian { window, norm: norm_of(norm) };
    job.with(|job| match job.image.channel_count() {
        ..=1 => {
            let median = plain_median(window, &job);
            job.run(&median)
        }
        channels if filter.goes_by_lines(channels, job.image.format.held_size()) => {
            job.run(&InWideTiles(filter))
        }
        _ => job.run(&filter),
    })
}

#[pyfunction]
fn vector_range(job: Job, window: Window, norm: f64) -> PyResult<()> {
    job.run(VectorRange(VectorMedian { window, norm: norm_of(norm) }))
}

#[pyfunction]
fn generalized_vector_median(job: Job, window: Window, norm: f64, alpha: usize) -> PyResult<()> {
    job.run(Trimmed { window, norm: norm_of(norm), alpha: Alpha::Fixed(alpha) })
}

#[pyfunction]
fn sharpening_vector_median(job: Job, window: Window, norm: f64) -> PyResult<()> {
    job.run(Trimmed { window, norm: norm_of(norm), alpha: Alpha::Sharpening })
}

#[pyfunction]
fn adaptive_vector_median(job: Job, window: Window, norm: f64) -> PyResult<()> {
    job.run(Trimmed { window, norm: norm_of(norm), alpha: Alpha::Adaptive })
}

#[pyfunction]
fn directional_distance(job: Job, window: Window, angle_weight: f64) -> PyResult<()> {
    job.run(Directional { window, angle_weight })
}
