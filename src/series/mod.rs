//! What the neighbouring frames add to `denoise`, told in `docs/series.md`.
//!
//! Every frame has been cleaned by itself. A `reel` holds a tile of it and of its neighbours. `screen` finds
//! where they differ, `forecast` predicts those blocks from the neighbours, `spots` tells hits from scene
//! in what is left, and `mend` repairs from space and time together; `review` runs them. `glance` and `votes` tell which frames are
//! alike, and `lasting` gathers the evidence of faults that are in all.

// Steps index several patches at once, which iterators would only obscure.
#![allow(clippy::needless_range_loop)]

mod company;
mod forecast;
mod glance;
mod kernel;
mod lasting;
mod mend;
mod patch;
mod reel;
mod review;
mod screen;
mod spots;
mod units;
mod votes;

pub use glance::Glance;
pub use kernel::Comparison;
pub use lasting::Lasting;
pub use review::Review;
pub use votes::{Votes, votes};
