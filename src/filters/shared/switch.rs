//! Flags, and the two ways to repair only flagged samples: by blending whole planes, or from a list of
//! places.
//!
//! A flag is any number but 0. For blending, flags have the type of the samples, so that both fill the same
//! lanes. For lists they are bytes.

use crate::engine::simd::*;
use crate::engine::{Buffer, Grid, Number, Planes, Sample, Sink};

/// 1 where `values` exceed `limit` and 0 elsewhere, for the pixels to compute.
pub fn flags_above<N: Number, F: Number>(grid: &Grid, values: &[N], limit: N) -> Planes<F> {
    let mut flags = grid.planes(1);
    convert(&mut flags[0][grid.span()], &values[grid.span()], move |value| {
        F::from_i32((value > limit).into())
    });
    flags
}

/// Writes a switching filter's result, which is `repaired` at the flags and `samples` elsewhere, and its
/// mask.
pub fn write_flagged<T: Sample>(
    grid: &Grid,
    mut repaired: Planes<T>,
    samples: &[T],
    flags: &[T],
    sink: &Sink,
) {
    keep_unflagged(grid, &mut repaired[0], samples, flags);
    sink.write(&repaired);
    write_mask(grid, flags, sink);
}

/// Writes flags of 0, 1 and 2 as bytes, if the caller asked for a mask.
pub fn write_mask<T: Sample>(grid: &Grid, flags: &[T], sink: &Sink) {
    if sink.wants_flags() {
        let mut bytes = grid.planes(1);
        // A cast from a float would not vectorise.
        let to_byte = |flag: T| u8::from(flag > T::from_i32(0)) + u8::from(flag > T::from_i32(1));
        convert(&mut bytes[0][grid.span()], &flags[grid.span()], to_byte);
        sink.flag(&bytes);
    }
}

/// Copies `samples` over `repaired` wherever there is no flag.
pub fn keep_unflagged<T: Sample>(grid: &Grid, repaired: &mut [T], samples: &[T], flags: &[T]) {
    dispatch!(simd => keep_unflagged_lanes::<_, Vector<_, T>>(simd, grid, repaired, samples, flags));
}

#[inline(always)]
fn keep_unflagged_lanes<S: Simd, V: Lanes<S>>(
    simd: S,
    grid: &Grid,
    repaired: &mut [V::Element],
    samples: &[V::Element],
    flags: &[V::Element],
) {
    for at in grid.span().step_by(V::LEN) {
        let is_sound = V::load(simd, flags, at).simd_eq(V::of(simd, 0.0));
        is_sound.select(V::load(simd, samples, at), V::load(simd, repaired, at)).store(repaired, at);
    }
}

/// `values`, with `replacement` at every flag.
pub fn fill_flagged<T: Sample>(grid: &Grid, values: &[T], flags: &[T], replacement: T) -> Planes<T> {
    let mut filled = grid.planes(1);
    filled.all.fill(replacement);
    keep_unflagged(grid, &mut filled[0], values, flags);
    filled
}

/// The indices of the flagged pixels among those to compute.
pub fn flagged(grid: &Grid, flags: &[u8]) -> Vec<usize> {
    dispatch!(simd => flagged_lanes(simd, grid, flags))
}

#[inline(always)]
fn flagged_lanes<S: Simd>(simd: S, grid: &Grid, flags: &[u8]) -> Vec<usize> {
    let mut places = Vec::with_capacity(grid.rect.area() / 4);
    let mut found = Buffer::new(grid.pitch + 128);
    for row in grid.rows() {
        let mut count = 0;
        for start in row.clone().step_by(64) {
            // A bit for each of the next 64 flags, as far as the row goes.
            let mut bits = 0;
            for at in (0..64).step_by(S::u8s::LEN) {
                bits |= S::u8s::load(simd, flags, start + at).simd_ne(0).to_bitmask() << at;
            }
            bits &= u64::MAX >> (start + 64).saturating_sub(row.end);
            // Places are written by the dozen, and those too many are written over. So the loop nearly always
            // runs once, which the processor foresees.
            let mut dozens = found[count..].as_chunks_mut::<12>().0.iter_mut();
            count += bits.count_ones() as usize;
            while bits != 0 {
                for place in dozens.next().expect("room for 64") {
                    *place = start + bits.trailing_zeros() as usize;
                    bits &= bits.wrapping_sub(1);
                }
            }
        }
        places.extend_from_slice(&found[..count]);
    }
    places
}
