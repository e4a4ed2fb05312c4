//! Counts a pixel's peers.

use super::links::Links;
use crate::engine::simd::*;
use crate::engine::{Grid, Planes};
use std::ops::Range;

/// Flags the pixels in `span` that have fewer than `least` peers among `neighbours`.
pub fn flag_few_peers(
    grid: &Grid,
    links: &Links,
    neighbours: &[[isize; 2]],
    least: usize,
    span: Range<usize>,
) -> Planes<u8> {
    let offsets = links.around(grid, neighbours);
    let mut flags = grid.planes(1);
    let out = &mut flags[0];
    dispatch!(simd => match offsets.len() {
        8 if IS_TUNED => flag_lanes(simd, links.all(), &offsets[..8], least, span, out),
        _ => flag_lanes(simd, links.all(), &offsets, least, span, out),
    });
    flags
}

#[inline(always)]
fn flag_lanes<S: Simd>(
    simd: S,
    links: &[u8],
    offsets: &[isize],
    least: usize,
    span: Range<usize>,
    flags: &mut [u8],
) {
    let is_peer = S::u8s::taps(simd, links, offsets);
    let least = S::u16s::splat(simd, least as u16);
    for at in span.step_by(S::u8s::LEN) {
        // Peers are counted in bytes, 255 at a time. What the low and the high byte of each pair still lack is
        // kept in 16 bits.
        let [mut low, mut high] = [least; 2];
        for first in (0..offsets.len()).step_by(255) {
            let mut count = S::u8s::splat(simd, 0);
            for i in first..offsets.len().min(first + 255) {
                count += is_peer.load(i, at);
            }
            let counts: S::u16s = count.bitcast();
            (low, high) = (low.saturating_sub(counts & 0xff), high.saturating_sub(counts >> 8));
        }
        (low.min(1) | high.min(1) << 8).bitcast::<S::u8s>().store(flags, at);
    }
}
