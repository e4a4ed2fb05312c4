//! The extension module. Python checks that arguments make sense; here they only become kernels, and
//! what would be unsound is refused.

mod call;
mod cpi;
mod denoise;
mod median;
mod peers;
mod smoothing;
mod vector;

use crate::engine::simd::Cpu;
use numpy::{PyArrayDescrMethods, PyUntypedArrayMethods};
use pyo3::prelude::*;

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
fn check_samples_apart(out: call::NumPy) -> PyResult<()> {
    Ok(crate::engine::check_samples_apart(out.shape(), out.strides(), out.dtype().itemsize())?)
}

// An array's shape and strides are read under the GIL, and nothing is tested without one.
#[pymodule(gil_used = true)]
mod _unspeck_engine {
    #[pymodule_export]
    use super::{
        cap_simd, check_samples_apart,
        cpi::{cpi_estimate, cpi_identify, cpi_median},
        default_threads,
        denoise::{denoise, predict, refine, sharpness},
        median::{median, remove_outliers},
        peers::{
            fast_peer_group_filter, lab_peer_group_filter, peer_group_average, peer_group_filter,
            two_stage_peer_group_filter,
        },
        simd_level,
        smoothing::{fir_pwl, shock_filter, sigma_filter, teager_filter},
        vector::{
            adaptive_vector_median, directional_distance, generalized_vector_median,
            sharpening_vector_median, vector_median, vector_range,
        },
    };

    #[pymodule_export]
    const MOST_IN_WINDOW: usize = super::call::MOST_IN_WINDOW;

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
}
