//! The arguments that several kernels take. Each has the name and the fields of its Python class.

use crate::engine::{self, Window};
use crate::filters::median::{self, Median};
use pyo3::exceptions::PyValueError;
use pyo3::intern;
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;

/// Kernels keep plain vectors with an entry for each member, or each pair of them.
pub const MOST_IN_WINDOW: usize = 625;

/// `unspeck._core.windows.Window`.
impl FromPyObject<'_, '_> for Window {
    type Error = PyErr;

    fn extract(window: Borrowed<'_, '_, PyAny>) -> PyResult<Self> {
        let rows: usize = window.getattr(intern!(window.py(), "rows"))?.extract()?;
        let columns: usize = window.getattr(intern!(window.py(), "columns"))?.extract()?;
        if (rows | 1).saturating_mul(columns | 1) > MOST_IN_WINDOW {
            return Err(PyValueError::new_err(format!("a window holds at most {MOST_IN_WINDOW} samples")));
        }
        Ok(Self::new([rows, columns]))
    }
}

/// `unspeck._core.windows.Footprint`. Listing its members may run out of memory, so that waits for the job.
#[derive(FromPyObject)]
pub struct Footprint {
    depth: Vec<usize>,
    rows: usize,
    columns: usize,
    members: Option<PyBackedBytes>,
}

impl Footprint {
    pub fn median_for(self, job: &engine::Job) -> Median {
        let footprint =
            median::Footprint::new(self.depth, [self.rows, self.columns], self.members.as_deref());
        Median::new(footprint, job.image.format.held_size())
    }
}

/// The median of a whole window, for the filters that cannot skip missing samples.
pub fn plain_median(window: Window, job: &engine::Job) -> Median {
    Median::new(median::Footprint::rectangle(window.sides()), job.image.format.held_size()).refusing_missing()
}

/// `unspeck._core.scale.Scale`.
#[derive(FromPyObject)]
pub struct Scale {
    pub black: f64,
    pub white: f64,
}

impl Scale {
    pub fn ends(&self) -> [f64; 2] {
        [self.black, self.white]
    }
}
