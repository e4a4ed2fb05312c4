//! Peer group averaging in its plainest form: a group of a fixed size, among nine bytes or RGB pixels, without
//! weights. All sums are then exact, and may be taken in any order.

// Members are numbered across several arrays and the taps, which iterators would only obscure.
#![allow(clippy::needless_range_loop)]

use crate::engine::simd::*;
use crate::engine::{Grid, Planes, Window};
use crate::filters::shared::byte_sums::{ByteSums, only_bytes};
use crate::filters::shared::pairs::in_all_channels;
use crate::filters::shared::sort::{SMALL, Sorter};

/// The mean of the `n` members that are nearest to the centre in value.
pub fn of_grey(grid: &Grid, window: Window, n: usize, g: &[u8], u: &mut [u8]) {
    let offsets = grid.window(window);
    dispatch!(simd => grey_lanes(simd, grid, &offsets[..SMALL], n, g, u));
}

#[inline(always)]
fn grey_lanes<S: Simd>(simd: S, grid: &Grid, offsets: &[isize], n: usize, g: &[u8], u: &mut [u8]) {
    let g = S::u8s::taps(simd, g, offsets);
    let sorter = Sorter::new(SMALL - 1);
    let zero = S::u8s::splat(simd, 0);
    for at in grid.span().step_by(S::u8s::LEN) {
        let g_c = g.load(0, at);
        let mut d = [zero; SMALL];
        for i in 1..SMALL {
            d[i] = g.load(i, at).max(g_c) - g.load(i, at).min(g_c);
        }
        let mut sorted = d;
        sorter.sort(&mut sorted[1..]);
        let farthest = sorted[n - 1];
        // Members that are tied with the farthest peer fill, in the window's order, the room that nearer
        // ones leave. A mask that holds is -1.
        let mut room = S::i8s::splat(simd, 0);
        for d_i in &sorted[1..n] {
            room -= d_i.simd_eq(farthest).to_vector().bitcast::<S::i8s>();
        }
        let mut sums = ByteSums::<S>::of(g_c);
        for i in 1..SMALL {
            let is_tied = d[i].simd_eq(farthest);
            room += is_tied.to_vector().bitcast::<S::i8s>();
            let is_peer = d[i].simd_le(farthest) & !(is_tied & room.simd_lt(0));
            sums.add(only_bytes::<S>(is_peer, g.load(i, at)));
        }
        sums.over(S::u8s::splat(simd, n as u8)).store(u, at);
    }
}

/// As `of_grey` for three channels of bytes, which are given as floats.
pub fn of_rgb(grid: &Grid, window: Window, n: usize, g: &Planes<f32>, u: &mut Planes<u8>) {
    let offsets = in_all_channels(g, &grid.window(window));
    dispatch!(simd => rgb_lanes(simd, grid, &offsets[..3 * SMALL], n, &g.all, &mut u.all));
}

#[inline(always)]
fn rgb_lanes<S: Simd>(simd: S, grid: &Grid, offsets: &[isize], n: usize, g: &[f32], u: &mut [u8]) {
    let g = S::f32s::taps(simd, g, offsets);
    let sorter = Sorter::new(SMALL - 1);
    let zero = S::f32s::splat(simd, 0.0);
    for start in grid.span().step_by(S::u8s::LEN) {
        let mut means = [[S::u32s::splat(simd, 0); 4]; 3];
        for quarter in 0..4 {
            let at = start + quarter * S::f32s::LEN;
            let mut sums: [_; 3] = g.load_all(at);
            // A key is d_i² with the member's number as its fraction, so none are tied.
            let mut keys = [zero; SMALL];
            for i in 1..SMALL {
                keys[i] = S::f32s::splat(simd, i as f32 / 16.0);
                for (c, &g_c) in sums.iter().enumerate() {
                    let difference = g.load(3 * i + c, at) - g_c;
                    keys[i] = difference.mul_add(difference, keys[i]);
                }
            }
            let mut sorted = keys;
            sorter.sort(&mut sorted[1..]);
            for i in 1..SMALL {
                let w_i = keys[i].simd_le(sorted[n - 1]).select(S::f32s::splat(simd, 1.0), zero);
                for (c, sum) in sums.iter_mut().enumerate() {
                    *sum = w_i.mul_add(g.load(3 * i + c, at), *sum);
                }
            }
            for c in 0..3 {
                // Adding 1 / EPSILON leaves the rounded value in the low bits.
                means[c][quarter] = (sums[c] / n as f32 + 1.0 / f32::EPSILON).to_bits() & 0xff;
            }
        }
        for (channel, [a, b, c, d]) in means.into_iter().enumerate() {
            a.relaxed_narrow(b).relaxed_narrow(c.relaxed_narrow(d)).store(u, start + channel * grid.len);
        }
    }
}
