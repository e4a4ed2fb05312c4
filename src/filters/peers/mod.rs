//! Peer groups: the samples of a window that are near its centre in value.

mod average;
mod byte_average;
mod counts;
mod group_size;
mod impulses;
mod lab;
mod links;
mod routes;
mod sound_mean;
mod two_stage;

pub use average::PeerGroupAverage;
pub use impulses::{Impulses, Test};
pub use lab::Lab;
pub use two_stage::TwoStage;
