//! The kernels, and the steps that several of them share.

pub mod median;
mod sort;
