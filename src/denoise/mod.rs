//! Blind removal of impulses, told in `docs/denoise.md`.
//!
//! Once a frame, `survey` gathers statistics and `reader` turns them into the weights of the `judge`.
//! In each tile, `screen` finds suspects, and `rounds` has them judged by their `features` and a `fit`.
//! Frames that the reader finds full of noise go to `dense` instead.

// Steps index several arrays by channel or tap, which iterators would only obscure.
#![allow(clippy::needless_range_loop)]

mod clues;
pub mod dense;
mod features;
pub(crate) mod fit;
mod judge;
mod kernel;
mod levels;
mod reader;
mod rounds;
mod screen;
mod sheet;
pub(crate) mod stencil;
mod survey;
mod weights;

pub use kernel::{Sparse, trace};
pub use levels::Levels;
pub use reader::{Reading, Scene};
pub use rounds::Court;
pub use survey::Survey;
pub use weights::Weights;
