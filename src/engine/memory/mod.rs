//! The caller's arrays, and the scratch memory of kernels.

pub mod array;
pub mod buffer;
pub mod format;
pub mod list;
#[cfg(feature = "python")]
mod numpy;
pub mod overlap;
