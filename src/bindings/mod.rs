//! The extension module. Python has checked every argument; here they only become kernels.

mod call;
mod cpi;
mod denoise;
mod median;
mod peers;
mod smoothing;
mod vector;

use crate::engine::simd::Cpu;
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

#[pymodule]
mod _unspeck_engine {
    #[pymodule_export]
    use super::{
        cap_simd,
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
    const VERSION: &str = env!("CARGO_PKG_VERSION");
}
