//! The core of unspeck. Data goes one way: `bindings`, `engine`, and the kernels in the other modules.

#[cfg(feature = "python")]
mod bindings;
pub mod denoise;
#[allow(unsafe_code)]
pub mod engine;
pub mod filters;
pub mod repair;
pub mod series;
