//! FIR-PWL, and the papers' rivals that treat channels one by one.

use super::call::Call;
use crate::engine::Window;
use crate::filters::fir_pwl::{FirPwl, Reset};
use crate::filters::{shock::Shock, sigma::Sigma, teager::Teager};
use pyo3::prelude::*;

/// The fields of `unspeck._fir_pwl.Learning`.
#[derive(FromPyObject)]
pub struct Learning(usize, usize, usize, usize, f32, f32, bool, String);

#[pyfunction]
pub fn fir_pwl(
    call: Call,
    window: Window,
    learning: Learning,
    levels: [f64; 2],
    range: [f64; 2],
) -> PyResult<()> {
    let Learning(block, overlap, breakpoints, training_scans, fir_step, pwl_step, variable_step, reset) =
        learning;
    let reset = match reset.as_str() {
        "block" => Reset::Block,
        "row" => Reset::Row,
        _ => Reset::Never,
    };
    call.with(|job| {
        let height = job.image.picture()[0];
        job.run(&FirPwl {
            height,
            window,
            block,
            overlap,
            breakpoints,
            training_scans,
            fir_step,
            pwl_step,
            variable_step,
            reset,
            levels,
            range,
        })
    })
}

#[pyfunction]
pub fn sigma_filter(call: Call, window: Window, sigma: f64) -> PyResult<()> {
    call.run(Sigma { window, sigma })
}

#[pyfunction]
pub fn teager_filter(call: Call, window: Window, threshold: f64) -> PyResult<()> {
    call.run(Teager::new(window, threshold))
}

#[pyfunction]
pub fn shock_filter(call: Call, window: Window, step: f64) -> PyResult<()> {
    call.run(Shock { window, step })
}
