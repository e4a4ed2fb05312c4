//! From Python's `Job` to the engine's, and from the engine's errors to Python's.

use crate::engine::simd::Cpu;
use crate::engine::{self, Array, ArrayMut, Error, Kernel, thread_count};
use numpy::{PyArrayDescrMethods, PyUntypedArray, PyUntypedArrayMethods};
use pyo3::exceptions::{PyKeyboardInterrupt, PyMemoryError, PyRuntimeError, PyValueError};
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedStr;
use std::sync::OnceLock;

pub type NumPy<'py> = Bound<'py, PyUntypedArray>;

/// `unspeck._core.job.Job`.
#[derive(FromPyObject)]
pub struct Job<'py> {
    image: NumPy<'py>,
    out: NumPy<'py>,
    mask: Option<NumPy<'py>>,
    guide: Option<NumPy<'py>>,
    marks: Option<NumPy<'py>>,
    channel_axis: Option<usize>,
    mode: PyBackedStr,
    constant: Option<NumPy<'py>>,
    threads: Option<usize>,
}

impl Job<'_> {
    pub fn run(&self, kernel: impl Kernel + Send) -> PyResult<()> {
        self.with(|job| job.run(&kernel))
    }

    /// This frame of one channel as a job to `look` at while `other` runs, whose shape and dtype it must have.
    pub fn beside(&self, other: &Self) -> PyResult<engine::Job<'_>> {
        let is_alike = |array: &NumPy| array.shape() == other.image.shape() && array.ndim() == 2;
        let is_sound = self.marks.iter().chain([&self.image]).all(is_alike)
            && self.image.dtype().is_equiv_to(&other.image.dtype());
        if !is_sound {
            return Err(PyValueError::new_err("the frames of a series must be alike in shape and dtype"));
        }
        let job =
            engine::Job::new(Array::from_numpy(&self.image, None)?, ArrayMut::from_numpy(&self.out, None)?);
        Ok(engine::Job {
            marks: self.marks.as_ref().map(|marks| Array::from_numpy(marks, None)).transpose()?,
            ..job
        })
    }

    /// Runs `work` without the GIL, and raises what a signal handler raised meanwhile.
    pub fn with<R: Send>(&self, work: impl FnOnce(engine::Job) -> Result<R, Error> + Send) -> PyResult<R> {
        let Self { image, out, mask, guide, marks, channel_axis: axis, mode, constant, threads } = self;
        Cpu::cap_from_environment()?;
        let signal = OnceLock::new();
        let interrupted =
            || Python::attach(|py| py.check_signals()).map_err(|error| signal.set(error)).is_err();
        let job = engine::Job {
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
