//! Vector order statistics.

use super::call::Call;
use crate::engine::Window;
use crate::filters::distance::Norm;
use crate::filters::median::{Footprint, Median};
use crate::filters::vector::{Alpha, Directional, Trimmed, VectorMedian, VectorRange};
use pyo3::prelude::*;

fn norm_of(order: f64) -> Norm {
    match order {
        1.0 => Norm::Manhattan,
        2.0 => Norm::Euclidean,
        _ => Norm::Chebyshev,
    }
}

#[pyfunction]
pub fn vector_median(call: Call, window: Window, norm: f64) -> PyResult<()> {
    call.with(|job| {
        if job.image.channel_count() > 1 {
            return job.run(&VectorMedian { window, norm: norm_of(norm) });
        }
        let median = Median::new(Footprint::rectangle(window.sides()), job.image.format.held_size());
        job.run(&median.refusing_missing())
    })
}

#[pyfunction]
pub fn vector_range(call: Call, window: Window, norm: f64) -> PyResult<()> {
    call.run(VectorRange(VectorMedian { window, norm: norm_of(norm) }))
}

#[pyfunction]
pub fn generalized_vector_median(call: Call, window: Window, norm: f64, alpha: usize) -> PyResult<()> {
    call.run(Trimmed { window, norm: norm_of(norm), alpha: Alpha::Fixed(alpha) })
}

#[pyfunction]
pub fn sharpening_vector_median(call: Call, window: Window, norm: f64) -> PyResult<()> {
    call.run(Trimmed { window, norm: norm_of(norm), alpha: Alpha::Sharpening })
}

#[pyfunction]
pub fn adaptive_vector_median(call: Call, window: Window, norm: f64) -> PyResult<()> {
    call.run(Trimmed { window, norm: norm_of(norm), alpha: Alpha::Adaptive })
}

#[pyfunction]
pub fn directional_distance(call: Call, window: Window, angle_weight: f64) -> PyResult<()> {
    call.run(Directional { window, angle_weight })
}
