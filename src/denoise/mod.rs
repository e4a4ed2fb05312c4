//! Blind removal of impulses, told in `docs/denoise.md`.
//!
//! Once a frame, `survey` gathers statistics and `reader` turns them into the weights of a `perceptron`, the `judge`.
//! In each tile, `screen` finds suspects, and `rounds` has them judged by their `features` and a `fit`.
//! Frames that the reader finds full of noise go to `dense` instead. `frames` is the way in.

// Steps index several arrays by channel or tap, which iterators would only obscure.
#![allow(clippy::needless_range_loop)]

mod census;
mod clues;
pub mod dense;
mod doubt;
mod features;
pub(crate) mod fit;
mod frames;
mod judge;
mod kernel;
pub(crate) mod levels;
mod logarithm;
mod perceptron;
mod reader;
mod rounds;
mod screen;
pub(crate) mod sheet;
pub(crate) mod stencil;
mod survey;
mod trace;
mod weights;

pub use census::Census;
pub use doubt::Doubt;
pub use features::FEATURES;
pub use frames::{Options, Outcome, denoise, groups};
pub use levels::Levels;
pub use reader::Scene;
pub use rounds::Court;
pub use survey::Survey;
pub use trace::trace;
pub use weights::Weights;
