//! Where a pixel's neighbours lie. A signal has the same number of them as a picture, all in one row,
//! so the steps need not tell the two apart.

use crate::engine::Grid;
use crate::engine::simd::Pattern;
use std::array::from_fn;

type Offset = [isize; 2];

/// Half of the 36 neighbours within a disc, nearest first. Each is followed by its opposite.
#[rustfmt::skip]
pub const DISC: [Offset; 18] = [
    [0, 1], [1, 0], [1, 1], [1, -1], [0, 2], [2, 0], [1, 2], [2, 1], [2, -1], [1, -2],
    [2, 2], [2, -2], [0, 3], [3, 0], [1, 3], [3, 1], [3, -1], [1, -3],
];
/// Half of a ring beyond the disc.
pub const FAR: [Offset; 8] = [[0, 4], [4, 0], [3, 3], [3, -3], [2, 5], [5, 2], [5, -2], [2, -5]];
/// So many of the disc touch the centre, and so many are near it.
pub const RING: usize = 8;
pub const NEAR: usize = 20;
pub const ARM: usize = 6;

/// The neighbours in one of the eight turns and mirrorings.
pub struct Pose {
    pub disc: Pattern<{ 2 * DISC.len() }>,
    pub far: Pattern<{ 2 * FAR.len() }>,
    /// The centres of eight windows of roughness that do not hold the pixel.
    pub context: Pattern<RING>,
    /// Runs of pixels that lead away from it: the first of each, then the second of each, and so on.
    pub arms: Pattern<{ ARM * RING }>,
}

pub struct Stencil {
    pub is_signal: bool,
    /// From row to row of a 3x3 window, and of a 7x7 one. In a signal the rows follow each other.
    pub down_3: isize,
    pub down_7: isize,
    pub poses: [Pose; 8],
}

impl Stencil {
    /// The rows and columns of halo that a tile needs.
    pub fn reach(is_signal: bool) -> [usize; 2] {
        if is_signal { [0, 64] } else { [16, 16] }
    }

    pub fn new(grid: &Grid) -> Self {
        let is_signal = grid.reach[0] == 0;
        let pitch = grid.pitch as isize;
        Self {
            is_signal,
            down_3: if is_signal { 3 } else { pitch },
            down_7: if is_signal { 7 } else { pitch },
            poses: from_fn(
                |turn| if is_signal { Pose::of_signal(turn) } else { Pose::of_picture(turn, pitch) },
            ),
        }
    }

    /// How far into the halo suspects are judged, so that no seam shows.
    pub fn margin(&self) -> [usize; 2] {
        if self.is_signal { [0, 12] } else { [4, 4] }
    }

    /// The neighbours as they lie in the frame.
    pub fn disc(&self) -> &[isize] {
        &self.poses[0].disc[..]
    }

    /// The pose in which the picture at `at` changes mostly along rows, rises to the right, and leans one way.
    #[inline(always)]
    pub fn pose(&self, plane: &[f32], at: usize) -> &Pose {
        let change = |from: isize, step: isize| {
            plane[at.wrapping_add_signed(from + step)] - plane[at.wrapping_add_signed(from - step)]
        };
        if self.is_signal {
            return &self.poses[usize::from(change(0, 1) < 0.0)];
        }
        let down = self.down_3;
        let [mut along, mut across, mut lean] = [0.0; 3];
        // No difference here holds the centre, which may be an impulse.
        for from in [0, down + 1, down - 1, -down + 1, -down - 1] {
            let (dy, dx) = (change(from, down), change(from, 1));
            along += dx * dx;
            across += dy * dy;
            lean += dx * dy;
        }
        let is_swapped = across > along;
        let is_falling = change(0, if is_swapped { down } else { 1 }) < 0.0;
        &self.poses[4 * usize::from(is_swapped)
            + 2 * usize::from(is_falling != (lean < 0.0))
            + usize::from(is_falling)]
    }
}

/// Entries come in opposite pairs.
fn side(entry: usize) -> isize {
    1 - 2 * (entry % 2) as isize
}

impl Pose {
    /// The bits of `turn` mirror the columns, mirror the rows, and then swap the two.
    fn of_picture(turn: usize, pitch: isize) -> Self {
        let place = |half: &[Offset], entry: usize| {
            let [y, x] = half[entry / 2];
            let (y, x) = (y * side(turn / 2), x * side(turn));
            side(entry) * if turn < 4 { y * pitch + x } else { x * pitch + y }
        };
        let is_axis = |entry: usize| isize::from(entry < 4);
        Self {
            disc: Pattern::from_fn(|entry| place(&DISC, entry)),
            far: Pattern::from_fn(|entry| place(&FAR, entry)),
            context: Pattern::from_fn(|entry| place(&DISC, entry) * (5 + 2 * is_axis(entry))),
            arms: Pattern::from_fn(|i| {
                place(&DISC, i % RING) * (3 + is_axis(i % RING) + (i / RING) as isize)
            }),
        }
    }

    fn of_signal(turn: usize) -> Self {
        let place = |entry: usize, first: usize, step: usize| {
            side(turn) * side(entry) * (first + entry / 2 * step) as isize
        };
        Self {
            disc: Pattern::from_fn(|entry| place(entry, 1, 1)),
            far: Pattern::from_fn(|entry| place(entry, 20, 2)),
            context: Pattern::from_fn(|entry| place(entry, 5, 5)),
            arms: Pattern::from_fn(|i| place(i % RING, 4 + i / RING, ARM)),
        }
    }
}
