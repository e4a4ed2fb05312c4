//! Vector code, written once for all CPU levels.
//!
//! A kernel is a function that is generic over the level `S: Simd` and, unless its type of number is fixed,
//! over a vector `V: Lanes<S>` or `V: Floats<S>`. [`dispatch!`] compiles it for each level and runs the best.
//!
//! - Whatever it calls must be `#[inline(always)]`, closures too, or that is compiled without the level's
//!   instructions.
//! - Only some levels fuse `mul_add`. A filter that must give the same bits on all of them may use it only
//!   where the result is exact.
//! - Vectors of different types have different numbers of lanes. So a kernel computes in one type, and
//!   [`convert`] takes planes to that type and back.

mod convert;
mod cpu;
mod lanes;
pub(super) mod sample;
mod taps;

pub use convert::{convert, convert_differences};
pub use cpu::{Cpu, is_tuned, once};
pub(crate) use cpu::{dispatch, dispatch_common};
pub use fearless_simd::prelude::*;
pub use lanes::{Floats, Lanes, MOST_LANES, Reals, Vector, add_lanes, any_beyond, greater, lesser};
pub use taps::{Pattern, Taps, gather};
