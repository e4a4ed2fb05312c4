//! Corrupted pixel identification (Lai and Yung, 1996). One pass writes flags; a second, which has them
//! as its marks, repairs the flagged samples.

mod estimate;
mod identify;
mod median;
mod tree;

pub use estimate::CpiEstimate;
pub use identify::Identify;
pub use median::CpiMedian;

use crate::engine::simd::each;
use crate::engine::{Planes, Sample, Tile};

/// The marks, and the same as bytes.
fn flags<'a, T: Sample>(tile: &'a Tile<T>) -> (&'a Planes<T>, Planes<u8>) {
    let (flags, span) = (tile.marks.as_ref().expect("the flags come as marks"), tile.grid.span());
    let mut bytes = tile.grid.planes(1);
    each(&mut bytes[0][span.clone()], &flags[0][span], |byte, flag| *byte = u8::from(flag != T::default()));
    (flags, bytes)
}
