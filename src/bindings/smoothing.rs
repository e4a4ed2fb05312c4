//! FIR-PWL, and the papers' rivals that treat channels one by one.

use super::arguments::Scale;
use super::job::Job;
use crate::engine::Window;
use crate::filters::fir_pwl::{FirPwl, Reset};
use crate::filters::{shock::Shock, sigma::Sigma, teager::Teager};
use pyo3::prelude::*;

export![fir_pwl, sigma_filter, teager_filter, shock_filter];

/// `unspeck._filters.fir_pwl.Learning`.
#[derive(FromPyObject)]
struct Learning {
    block: usize,
    overlap: usize,
    breakpoints: usize,
    training_scans: usize,
    fir_step: f32,
    pwl_step: f32,
    variable_step: bool,
    reset: String,
}

#[pyfunction]
fn fir_pwl(job: Job, window: Window, learning: Learning, levels: Scale, range: Scale) -> PyResult<()> {
    let Learning { block, overlap, breakpoints, training_scans, fir_step, pwl_step, variable_step, reset } =
        learning;
    let reset = match reset.as_str() {
        "block" => Reset::Block,
        "row" => Reset::Row,
        _ => Reset::Never,
    };
    job.with(|job| {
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
            levels: levels.ends(),
            range: range.ends(),
        })
    })
}

#[pyfunction]
fn sigma_filter(job: Job, window: Window, sigma: f64) -> PyResult<()> {
    job.run(Sigma { window, sigma })
}

#[pyfunction]
fn teager_filter(job: Job, window: Window, threshold: f64) -> PyResult<()> {
    job.run(Teager::new(window, threshold))
}

#[pyfunction]
fn shock_filter(job: Job, window: Window, step: f64) -> PyResult<()> {
    job.run(Shock { window, step })
}
