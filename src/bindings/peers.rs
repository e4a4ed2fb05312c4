//! Peer groups.

use super::call::Call;
use crate::engine::Window;
use crate::filters::peers::{Impulses, Lab, PeerGroupAverage, Test, TwoStage};
use pyo3::prelude::*;

#[pyfunction]
pub fn peer_group_average(
    call: Call,
    window: Window,
    peers: [usize; 2],
    spatial_sigma: Option<f64>,
    gap: Option<f64>,
) -> PyResult<()> {
    call.run(PeerGroupAverage { window, peers, spatial_sigma, gap })
}

#[pyfunction]
pub fn peer_group_filter(call: Call, window: Window, threshold: f64) -> PyResult<()> {
    call.run(Impulses { window, threshold, test: Test::EarlyStep })
}

#[pyfunction]
pub fn fast_peer_group_filter(call: Call, window: Window, threshold: f64, min_peers: usize) -> PyResult<()> {
    call.run(Impulses { window, threshold, test: Test::FewerPeers(min_peers) })
}

#[pyfunction]
pub fn two_stage_peer_group_filter(
    call: Call,
    window: Window,
    threshold: f64,
    min_peers: usize,
) -> PyResult<()> {
    call.run(TwoStage { window, threshold, min_peers, lab: None })
}

#[pyfunction]
pub fn lab_peer_group_filter(
    call: Call,
    window: Window,
    threshold: f64,
    min_peers: usize,
    scale: [f64; 2],
    is_srgb: bool,
) -> PyResult<()> {
    call.run(TwoStage { window, threshold, min_peers, lab: Some(Lab::new(scale[0], scale[1], is_srgb)) })
}
