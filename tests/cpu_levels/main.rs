//! Every kernel, at every level that the CPU offers, against the scalar level.
//!
//! The Python tests hold the kernels to their twins. These need no Python, so `scripts/test-arm` can run them.

mod check;
mod filters;
mod image;
mod restoring;
