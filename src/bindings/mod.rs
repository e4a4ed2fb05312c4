//! The extension module. Python has checked every argument; here they only become kernels.

mod call;
mod median;

use crate::engine::simd::Cpu;
use pyo3::prelude::*;

#[pyfunction]
fn simd_level() -> &'static str {
    Cpu::current().name()
}

#[pyfunction]
fn cap_simd(level: &str) -> PyResult<()> {
    Ok(Cpu::cap(level)?)
}

/// The threads that a large image gets when the caller names no number.
#[pyfunction]
fn default_threads() -> PyResult<usize> {
    let available = || std::thread::available_parallelism().map_or(1, usize::from);
    Ok(crate::engine::thread_count(None)?.unwrap_or_else(available))
}

#[pymodule]
mod _unspeck_engine {
    #[pymodule_export]
    use super::{cap_simd, default_threads, median::median, simd_level};

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
}
