//! Removal of impulses that cover a photograph evenly, where every pixel is a suspect.
//!
//! `kernel` lays a tile on a `canvas`. `peers` says beforehand what is surely sound, and `rounds` then
//! repeats `predict`, `scale` and `judge` as often as the `schedule` says.

mod blocks;
mod canvas;
mod constants;
mod fitted;
mod judge;
mod kernel;
mod noise;
mod peers;
mod predict;
mod rounds;
mod scale;
mod schedule;
mod smooth;

use canvas::Stack;
pub use constants::Constants;
pub use kernel::Dense;

/// The doubt of a sample that is missing.
const KNOWN_BAD: f32 = 2.0;

/// What stays the same from round to round.
struct Evidence<const C: usize> {
    seen: Stack<C>,
    /// What may count as a peer, where that is not all of `seen`.
    peers: Option<Stack<C>>,
    /// The most that each sample may be doubted, from 0 to 1, or `KNOWN_BAD`.
    doubt: Stack<C>,
    /// Whether any is `KNOWN_BAD`.
    has_gaps: bool,
}

/// The best guess at each sample, and the probability that what was seen there is sound.
struct Belief<const C: usize> {
    value: Stack<C>,
    trust: Stack<C>,
}
