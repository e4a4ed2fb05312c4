//! Corrupted pixel identification, CPI (Lai and Yung, 1996). It takes two passes: `Identify` writes flags,
//! and then `CpiMedian` or `CpiEstimate`, which gets those as its marks, repairs the flagged samples.

mod cells;
mod estimate;
mod identify;
mod median;
mod tree;

pub use estimate::CpiEstimate;
pub use identify::Identify;
pub use median::CpiMedian;

use crate::engine::{Planes, Tile};

/// 1 at the corrupted samples, and 0 elsewhere.
fn flags<'a, T>(tile: &'a Tile<T>) -> &'a Planes<T> {
    tile.marks.as_ref().expect("the flags come as marks")
}
