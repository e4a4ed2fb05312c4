//! From Python's `Job` to the engine's, and from the engine's errors to Python's.

use crate::engine::simd::Cpu;
use crate::engine::{Array, ArrayMut, Error, Job, Kernel, Window, thread_count};
use numpy::PyUntypedArray;
use pyo3::exceptions::{PyKeyboardInterrupt, PyMemoryError, PyRuntimeError, PyValueError};
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedStr;
use std::sync::OnceLock;

pub type NumPy<'py> = Bound<'py, PyUntypedArray>;

/// Kernels keep plain vectors with an entry for each member, or each pair of them.
pub const MOST_IN_WINDOW: usize = 625;

/// The fields of `unspeck._job.Job`, in their order.
#[derive(FromPyObject)]
pub struct Call<'py>(
    NumPy<'py>,
    NumPy<'py>,
    Option<NumPy<'py>>,
    Option<NumPy<'py>>,
    Option<NumPy<'py>>,
    Option<usize>,
    PyBackedStr,
    Option<NumPy<'py>>,
    Option<usize>,
);

impl Call<'_> {
    pub fn run(&self, kernel: impl Kernel + Send) -> PyResult<()> {
        self.with(|job| job.run(&kernel))
    }

    /// Runs `work` without the GIL, and raises what a signal handler raised meanwhile.
    pub fn with<R: Send>(&self, work: impl FnOnce(Job) -> Result<R, Error> + Send) -> PyResult<R> {
        let Self(image, out, mask, guide, marks, axis, mode, constant, threads) = self;
        Cpu::cap_from_environment()?;
        let signal = OnceLock::new();
        let interrupted =
            || Python::attach(|py| py.check_signals()).map_err(|error| signal.set(error)).is_err();
        let job = Job {
            image: Array::from_numpy(image, *axis)?,
            guide: guide.as_ref().map(|array| Array::from_numpy(array, *axis)).transpose()?,
            marks: marks.as_ref().map(|array| Array::from_numpy(array, *axis)).transpose()?,
            out: ArrayMut::from_numpy(out, *axis)?,
            mask: mask.as_ref().map(|array| ArrayMut::from_numpy(array, *axis)).transpose()?,
            border: mode.parse()?,
            constant: constant.as_ref().map(|array| Array::from_numpy(array, None)).transpose()?,
            threads: thread_count(*threads)?,
            interrupted: &interrupted,
        };
        let result = image.py().detach(|| Error::catch(|| work(job))?);
        result.map_err(|error| signal.into_inner().unwrap_or_else(|| error.into()))
    }
}

impl FromPyObject<'_, '_> for Window {
    type Error = PyErr;

    fn extract(sides: Borrowed<'_, '_, PyAny>) -> PyResult<Self> {
        let (rows, columns): (usize, usize) = sides.extract()?;
        if (rows | 1).saturating_mul(columns | 1) > MOST_IN_WINDOW {
            return Err(PyValueError::new_err(format!("a window holds at most {MOST_IN_WINDOW} samples")));
        }
        Ok(Self::new([rows, columns]))
    }
}

impl From<Error> for PyErr {
    fn from(error: Error) -> Self {
        let text = error.to_string();
        match error {
            Error::Invalid(_) | Error::NotFinite => PyValueError::new_err(text),
            Error::OutOfMemory { .. } => PyMemoryError::new_err(text),
            Error::Cancelled => PyKeyboardInterrupt::new_err(text),
            Error::Internal(_) => PyRuntimeError::new_err(text),
        }
    }
}
