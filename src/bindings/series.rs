//! What the neighbouring frames add to the blind method.

use super::job::Job;
use crate::series::{self, Comparison, Glance, Lasting, Review, Votes};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::PyBytes;

export![compare, glance, lasting, votes];

#[pyfunction]
fn votes(first: Vec<[i32; 2]>, second: Vec<[i32; 2]>) -> Votes {
    let [first, second] =
        [first, second].map(|points| Vec::from_iter(points.iter().map(|point| point.map(|at| at as isize))));
    series::votes(&first, &second)
}

type Point = (f64, isize, isize);

/// `series::glance::Seen`, with the slopes as bytes.
#[pyfunction]
fn glance<'py>(
    py: Python<'py>,
    job: Job,
    sites: [Vec<usize>; 2],
    most_points: usize,
) -> PyResult<(Bound<'py, PyBytes>, Vec<Point>)> {
    let glance = Glance { sites, most_points, seen: Default::default() };
    job.with(|job| job.run(&glance))?;
    let seen = glance.seen.into_inner().expect("no holder panics");
    Ok((PyBytes::new(py, bytemuck::cast_slice(&seen.slopes)), seen.points))
}

#[pyfunction]
fn lasting(job: Job) -> PyResult<()> {
    job.run(Lasting)
}

/// Returns how many hits might have been stars. `lenient` and the `neighbours` are only read.
#[pyfunction]
fn compare(
    job: Job,
    lenient: Option<Job>,
    neighbours: Vec<(isize, f32, Job)>,
    is_sure: bool,
    scene: &str,
    effort: &str,
    polarity: &str,
) -> PyResult<usize> {
    let lenient = lenient.as_ref().map(|frame| frame.beside(&job)).transpose()?;
    let neighbours = neighbours.iter().map(|(lag, gain, frame)| Ok((*lag, *gain, frame.beside(&job)?)));
    let neighbours = neighbours.collect::<PyResult<Vec<_>>>()?;
    let is_near = |(lag, ..): &(isize, _, _)| (1..=3).contains(&lag.abs());
    if !(1..=3).contains(&neighbours.len()) || !neighbours.iter().all(is_near) {
        return Err(PyValueError::new_err("a frame has one to three neighbours, each within three frames"));
    }
    let review = Review {
        scene: scene.parse()?,
        is_thorough: effort == "best",
        bright: polarity != "dark",
        dark: polarity != "bright",
        is_sure,
        soft_hits: Default::default(),
    };
    job.with(|job| {
        let picture = job.image.picture();
        job.run(&Comparison { lenient: lenient.as_ref(), neighbours: &neighbours, picture, review: &review })
    })?;
    Ok(review.soft_hits.into_inner())
}
