//! Medians and what is built on them.

use super::call::Call;
use crate::engine::Job;
use crate::filters::median::{Footprint, Median};
use pyo3::prelude::*;

/// The fields of `unspeck._windows.Footprint`: extents across frames, rows and columns, and members.
#[derive(FromPyObject)]
pub struct Shape(Vec<usize>, [usize; 2], Option<Vec<u8>>);

impl Shape {
    fn median_for(self, job: &Job) -> Median {
        Median::new(Footprint::new(self.0, self.1, self.2.as_deref()), job.image.format.held_size())
    }
}

#[pyfunction]
pub fn median(call: Call, shape: Shape) -> PyResult<()> {
    call.with(|job| {
        let kernel = shape.median_for(&job);
        job.run(&kernel)
    })
}
