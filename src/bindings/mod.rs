//! The extension module. Python checks that arguments make sense; here they only become kernels, and
//! what would be unsound is refused.

/// Lists a file's functions for the module.
macro_rules! export {
    ($($function:ident),* $(,)?) => {
        pub fn export(module: &Bound<PyModule>) -> PyResult<()> {
            $(module.add_function(wrap_pyfunction!($function, module)?)?;)*
            Ok(())
        }
    };
}

mod arguments;
mod cpi;
mod denoise;
mod dense;
mod job;
mod median;
mod peers;
mod repair;
mod series;
mod smoothing;
mod vector;

use crate::engine::simd::Cpu;
use numpy::{PyArrayDescrMethods, PyUntypedArrayMethods};
use pyo3::prelude::*;

export![simd_level, cap_simd, default_threads, check_samples_apart];

#[pyfunction]
fn simd_level() -> PyResult<&'static str> {
    Cpu::cap_from_environment()?;
    Ok(Cpu::current().name())
}

/// For tests, which try every level in one process.
#[pyfunction]
fn cap_simd(level: &str) -> PyResult<()> {
    Cpu::cap_from_environment()?;
    Ok(Cpu::cap(level)?)
}

/// The threads that a large image gets when the caller names no number.
#[pyfunction]
fn default_threads() -> PyResult<usize> {
    let available = || std::thread::available_parallelism().map_or(1, usize::from);
    Ok(crate::engine::thread_count(None)?.unwrap_or_else(available))
}

/// For an `out` that Python is about to split into frames or planes, or to write by itself.
#[pyfunction]
fn check_samples_apart(out: job::NumPy) -> PyResult<()> {
    Ok(crate::engine::check_samples_apart(out.shape(), out.strides(), out.dtype().itemsize())?)
}

// An array's shape and strides are read under the GIL, and nothing is tested without one.
#[pymodule(gil_used = true)]
fn _unspeck_engine(module: &Bound<PyModule>) -> PyResult<()> {
    module.add("FEATURES", crate::denoise::FEATURES)?;
    module.add("MOST_IN_WINDOW", arguments::MOST_IN_WINDOW)?;
    module.add("VERSION", env!("CARGO_PKG_VERSION"))?;
    export(module)?;
    cpi::export(module)?;
    denoise::export(module)?;
    dense::export(module)?;
    median::export(module)?;
    peers::export(module)?;
    repair::export(module)?;
    series::export(module)?;
    smoothing::export(module)?;
    vector::export(module)
}
