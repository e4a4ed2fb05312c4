//! Blind removal of impulses, told in `docs/denoise.md`.
//!
//! `kernel` turns a tile of any sample type into planes of floats. `rounds` then repeats `predict`,
//! `scale` and `judge`; `peers`, `holes` and `tracks` say beforehand what is surely sound or surely bad.

// Steps index several arrays of vectors by channel or tap, which iterators would only obscure.
#![allow(clippy::needless_range_loop)]

mod blocks;
mod canvas;
mod holes;
mod judge;
mod kernel;
mod noise;
mod peers;
mod predict;
mod profile;
mod rounds;
mod scale;
mod smooth;
mod tracks;

use canvas::Stack;
pub use kernel::{Denoise, Task};
pub use noise::Noise;
pub use rounds::Schedule;

/// The doubt of a sample that is bad whatever it looks like.
const KNOWN_BAD: f32 = 2.0;

/// What stays the same from round to round.
struct Evidence<const C: usize> {
    seen: Stack<C>,
    /// What may count as a peer, where that is not all of `seen`.
    inside: Option<Stack<C>>,
    /// The most that each sample may be doubted, from 0 to 1, or `KNOWN_BAD`.
    doubt: Stack<C>,
    /// Whether some channels of a pixel may be `KNOWN_BAD` and others not.
    has_gaps: bool,
}

/// The best guess at each sample, and the probability that what was seen there is sound.
struct Belief<const C: usize> {
    value: Stack<C>,
    trust: Stack<C>,
}
