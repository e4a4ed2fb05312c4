//! Peer groups.

use super::arguments::Scale;
use super::job::Job;
use crate::engine::Window;
use crate::filters::peers::{Impulses, Lab, PeerGroupAverage, Test, TwoStage};
use pyo3::prelude::*;

export![
    peer_group_average,
    peer_group_filter,
    fast_peer_group_filter,
    two_stage_peer_group_filter,
    lab_peer_group_filter
];

#[pyfunction]
fn peer_group_average(
    job: Job,
    window: Window,
    fewest_peers: usize,
    most_peers: usize,
    spatial_sigma: Option<f64>,
    gap: Option<f64>,
) -> PyResult<()> {
    job.run(PeerGroupAverage { window, peers: [fewest_peers, most_peers], spatial_sigma, gap })
}

#[pyfunction]
fn peer_group_filter(job: Job, window: Window, threshold: f64) -> PyResult<()> {
    job.run(Impulses { window, threshold, test: Test::EarlyStep })
}

#[pyfunction]
fn fast_peer_group_filter(job: Job, window: Window, threshold: f64, min_peers: usize) -> PyResult<()> {
    job.run(Impulses { window, threshold, test: Test::FewerPeers(min_peers) })
}

#[pyfunction]
fn two_stage_peer_group_filter(job: Job, window: Window, threshold: f64, min_peers: usize) -> PyResult<()> {
    job.run(TwoStage { window, threshold, min_peers, lab: None })
}

#[pyfunction]
fn lab_peer_group_filter(
    job: Job,
    window: Window,
    threshold: f64,
    min_peers: usize,
    scale: Scale,
    is_srgb: bool,
) -> PyResult<()> {
    job.run(TwoStage { window, threshold, min_peers, lab: Some(Lab::new(scale.black, scale.white, is_srgb)) })
}
