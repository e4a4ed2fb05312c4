//! The blind method, and what its training and its twin need of it.

use super::job::Job;
use crate::denoise::{self, Census, Court, Doubt, Options, Survey, Weights};
use crate::engine::Rect;
use pyo3::prelude::*;
use pyo3::types::PyBytes;

export![clean, census, shipped_weights, parsed_weights, survey, trace];

/// `denoise::Outcome`, with the names that Python has for its parts.
#[derive(IntoPyObject)]
struct Outcome {
    mosaics: Vec<usize>,
    doubts: Vec<(usize, &'static str)>,
}

#[pyfunction]
fn clean(
    job: Job,
    scene: &str,
    effort: &str,
    polarity: &str,
    notices_mosaic: bool,
    surveys: Vec<(usize, Survey)>,
) -> PyResult<Outcome> {
    let options = Options {
        scene: scene.parse()?,
        is_thorough: effort == "best",
        bright: polarity != "dark",
        dark: polarity != "bright",
        notices_mosaic,
        surveys,
    };
    let outcome = job.with(|job| denoise::denoise(&job, &options))?;
    let name = |doubt: Doubt| match doubt {
        Doubt::Curves => "curves",
        Doubt::Points => "points",
        Doubt::Peaks => "peaks",
    };
    Ok(Outcome {
        mosaics: outcome.mosaics,
        doubts: outcome.doubts.into_iter().map(|(frame, doubt)| (frame, name(doubt))).collect(),
    })
}

/// For each group of channels that has a known sample in `frames`: its first channel and its census.
#[pyfunction]
fn census(job: Job, frames: Vec<usize>) -> PyResult<Vec<(usize, Census)>> {
    job.with(|job| {
        let mut found = Vec::new();
        for channels in denoise::groups(&job) {
            let parts: Vec<_> =
                frames.iter().map(|&frame| job.part_to_read(frame, channels.clone())).collect();
            found.extend(Census::of(&Vec::from_iter(&parts))?.map(|census| (channels.start, census)));
        }
        Ok(found)
    })
}

/// The files for signals, for one channel and for three.
#[pyfunction]
fn shipped_weights() -> [&'static [u8]; 3] {
    Weights::FILES
}

#[pyclass(frozen)]
struct Parsed(Weights);

#[pyfunction]
fn parsed_weights(file: &[u8]) -> PyResult<Parsed> {
    Ok(Parsed(Weights::parse(file)?))
}

/// Of a frame of one or three channels.
#[pyfunction]
fn survey(job: Job) -> PyResult<Option<Survey>> {
    job.with(|job| Ok(Survey::of(&[&job])?.map(|(survey, _)| survey)))
}

/// `training.bridge.Hearing`.
#[derive(FromPyObject)]
struct Hearing {
    scene: String,
    bar: f32,
    is_thorough: bool,
    rounds: usize,
    rows: [usize; 2],
    columns: [usize; 2],
}

/// The records of `denoise::trace` as bytes, and the floats in each.
#[pyfunction]
fn trace<'py>(
    py: Python<'py>,
    job: Job,
    weights: &Parsed,
    survey: Survey,
    hearing: Hearing,
) -> PyResult<(Bound<'py, PyBytes>, usize)> {
    let Hearing { scene, bar, is_thorough, rounds, rows, columns } = hearing;
    let (records, width) = job.with(|job| {
        let court = Court { bar, rounds, ..Court::new(&weights.0, &survey, scene.parse()?, is_thorough) };
        denoise::trace(&job, Rect { rows: rows[0]..rows[1], columns: columns[0]..columns[1] }, &court)
    })?;
    Ok((PyBytes::new(py, bytemuck::cast_slice(&records)), width))
}
