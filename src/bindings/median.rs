//! Medians and what is built on them.

use super::call::Call;
use crate::engine::{Job, list};
use crate::filters::local_noise::LocalNoise;
use crate::filters::median::{Footprint, Median};
use crate::filters::outliers::{Outliers, Threshold};
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;

/// The fields of `unspeck._windows.Footprint`: extents across frames, rows and columns, and members.
#[derive(FromPyObject)]
pub struct Shape(Vec<usize>, [usize; 2], Option<PyBackedBytes>);

impl Shape {
    fn median_for(&self, job: &Job) -> Median {
        Median::new(Footprint::new(self.0.clone(), self.1, self.2.as_deref()), job.image.format.held_size())
    }
}

#[pyfunction]
pub fn median(call: Call, shape: Shape) -> PyResult<()> {
    call.with(|job| {
        let kernel = shape.median_for(&job);
        job.run(&kernel)
    })
}

/// Without a `threshold` it follows the local noise, and `holds_counts` has a boolean for each frame.
#[pyfunction]
pub fn remove_outliers(
    call: Call,
    shape: Shape,
    threshold: Option<f64>,
    holds_counts: &[u8],
    polarity: &str,
) -> PyResult<()> {
    call.with(|job| {
        let holds_counts = list::of(holds_counts.iter().map(|&byte| byte != 0));
        let local = || Threshold::Local(LocalNoise::new(job.image.picture(), holds_counts));
        let (median, threshold) = (shape.median_for(&job), threshold.map_or_else(local, Threshold::Fixed));
        job.run(&Outliers { median, threshold, bright: polarity != "dark", dark: polarity != "bright" })
    })
}
