//! The kernels: a file for each filter, or a folder for each family.
//!
//! A kernel's header gives its formula, in the symbols of its paper. `shock.rs` is the one to read first.

pub mod cpi;
pub mod fir_pwl;
pub mod median;
pub mod outliers;
pub mod peers;
pub(crate) mod shared;
pub mod shock;
pub mod sigma;
pub mod teager;
pub mod vector;

pub use shared::{distance, local_noise};
