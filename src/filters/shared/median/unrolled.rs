//! The medians of the commonest windows. The build script writes out their networks as `square_3`, `disk_5`
//! and so on, each of which does `ROWS` rows at once.
//!
//! Long networks are slow to compile, so only the short ones are made for every type and level.

use super::shape::Shape;
use crate::engine::simd::*;
use crate::engine::{Buffer, Grid, Sample};

include!(concat!(env!("OUT_DIR"), "/medians.rs"));

/// The median of a square of 3 or 5 around `samples[i]` goes to `out[i - shift]`.
pub fn medians<T: Sample, const SIDE: usize>(grid: &Grid, samples: &[T], out: &mut [T], shift: usize) {
    let offsets = offsets(grid, SIDE);
    dispatch!(simd => medians_lanes::<_, Vector<_, T>, SIDE, false>(simd, grid, samples, &offsets, out, shift));
}

/// Returns false, with nothing done, if the network is not there for this type and level.
pub fn long_medians<T: Sample>(shape: Shape, grid: &Grid, samples: &[T], out: &mut [T]) -> bool {
    let offsets = offsets(grid, shape.side);
    macro_rules! by {
        ($side:literal, $is_disk:literal) => {
            dispatch_common!(simd => medians_lanes::<_, Vector<_, T>, $side, $is_disk>(simd, grid, samples, &offsets, out, 0))
        };
    }
    if const { size_of::<T>() > 4 } {
        false
    } else if (shape.side, shape.is_disk) == (7, false) {
        by!(7, false)
    } else if const { size_of::<T>() == 1 } {
        Cpu::common().is_some()
            && through_shorts(shape, grid, bytemuck::cast_slice(samples), bytemuck::cast_slice_mut(out))
    } else {
        match (shape.side, shape.is_disk) {
            (9, false) => by!(9, false),
            (11, false) => by!(11, false),
            (5, true) => by!(5, true),
            (7, true) => by!(7, true),
            (9, true) => by!(9, true),
            (11, true) => by!(11, true),
            longest => {
                if const { size_of::<T>() == 2 } {
                    match longest {
                        (13, false) => by!(13, false),
                        (15, false) => by!(15, false),
                        (13, true) => by!(13, true),
                        (15, true) => by!(15, true),
                        _ => false,
                    }
                } else {
                    false
                }
            }
        }
    }
}

/// Bytes borrow the networks of 16 bits. Even at half the lanes, those beat the methods that are not unrolled.
fn through_shorts(shape: Shape, grid: &Grid, samples: &[u8], out: &mut [u8]) -> bool {
    let (mut shorts, mut medians) = (Buffer::<u16>::new(samples.len()), Buffer::new(out.len()));
    convert(&mut shorts, samples, u16::from);
    let is_done = long_medians(shape, grid, &shorts, &mut medians);
    convert(&mut out[grid.span()], &medians[grid.span()], |median| median as u8);
    is_done
}

fn offsets(grid: &Grid, side: usize) -> Vec<isize> {
    let place = |i: usize| [i / side, i % side].map(|index| index as isize - side as isize / 2);
    (0..side * (side + ROWS - 1)).map(|i| grid.offset(place(i))).collect()
}

#[inline(always)]
fn medians_lanes<S: Simd, V: Lanes<S>, const SIDE: usize, const IS_DISK: bool>(
    simd: S,
    grid: &Grid,
    samples: &[V::Element],
    offsets: &[isize],
    out: &mut [V::Element],
    shift: usize,
) {
    let windows = V::taps(simd, samples, &offsets[..SIDE * (SIDE + ROWS - 1)]);
    let pitch = grid.pitch;
    for row in grid.rows().step_by(ROWS) {
        // A strip has no slack, so the last vector of a row is moved back to end with it.
        let last = row.end.saturating_sub(V::LEN).max(row.start);
        for at in row.step_by(V::LEN).map(|at| at.min(last)) {
            // Only conditions that are plainly constant keep the other networks from being compiled here too.
            macro_rules! one_of {
                ($($side:literal $is_disk:literal $network:ident)*) => {
                    $(if const { SIDE == $side && IS_DISK == $is_disk } { $network(windows, at) } else)* { unreachable!() }
                };
            }
            let medians = one_of!(
                3 false square_3  5 false square_5  7 false square_7  9 false square_9  11 false square_11
                13 false square_13  15 false square_15
                5 true disk_5  7 true disk_7  9 true disk_9  11 true disk_11  13 true disk_13  15 true disk_15
            );
            for (y, median) in medians.into_iter().enumerate() {
                median.store(out, at - shift + y * pitch);
            }
        }
    }
}
