//! Chooses the member of a window that has the least score, and fetches its samples.

use crate::engine::simd::*;
use crate::engine::{Grid, Planes, Real, Sample, Tile, Window};
use crate::filters::shared::distance::Pixels;
use crate::filters::shared::rough::margin;
use crate::filters::shared::switch::{flagged, flags_above};

/// Up to this many members of 16 bits or less, blending them all is faster than fetching one for each pixel.
const MOST_BLENDED: usize = 25;

/// Three chains take turns, so that few comparisons wait for each other.
#[inline(always)]
pub fn least<S: Simd, V: Floats<S>>(scores: &[V]) -> V {
    let [mut a, mut b, mut c] = [scores[0]; 3];
    for &score in &scores[1..] {
        [a, b, c] = [b, c, a.min(score)];
    }
    a.min(b).min(c)
}

/// The number of the first score that is tied with the least.
#[inline(always)]
pub fn first_least<S: Simd, V: Floats<S>>(simd: S, scores: &[V]) -> V {
    let least = least(scores);
    let limit = least + least.abs() * V::of(simd, V::Element::TIE);
    let mut choice = V::of(simd, 0.0);
    let mut member = V::of(simd, scores.len() as f64);
    for score in scores.iter().rev() {
        member -= V::of(simd, 1.0);
        choice = score.simd_le(limit).select(member, choice);
    }
    choice
}

/// As `first_least` for rough sums of distances between the members `x`. Where members of different colours
/// come close to the least, it gives the number of members.
#[inline(always)]
pub fn sure_least<S: Simd, V: Floats<S>>(simd: S, scores: &[V], x: Pixels<S, V>, at: usize) -> V {
    let zero = V::of(simd, 0.0);
    let limit = least(scores) * V::of(simd, 1.0 + margin(scores.len()));
    let [mut first, mut last] = [zero; 2];
    let mut member = V::of(simd, scores.len() as f64);
    for score in scores.iter().rev() {
        member -= V::of(simd, 1.0);
        first = score.simd_le(limit).select(member, first);
        last = last.max(first);
    }
    let mut is_unsure = first.simd_lt(last);
    if is_unsure.any_true() {
        is_unsure = zero.simd_lt(zero);
        for c in 0..x.channels {
            let mut colour = zero;
            for (member, score) in scores.iter().enumerate() {
                colour = score.simd_le(limit).select(x.load(member, c, at), colour);
            }
            for (member, score) in scores.iter().enumerate() {
                is_unsure |= score.simd_le(limit) & x.load(member, c, at).simd_ne(colour);
            }
        }
    }
    is_unsure.select(V::of(simd, scores.len() as f64), first)
}

/// The pixels at which `sure_least` could not tell.
pub fn unsure(grid: &Grid, window: Window, choices: &[f32]) -> Vec<usize> {
    flagged(grid, &flags_above(grid, choices, window.count() as f32 - 0.5)[0])
}

/// A choice as an index. Adding 1 / EPSILON leaves it in the low bits, which is faster than a saturating
/// cast.
#[inline(always)]
pub fn member<R: Real>(choice: R) -> usize {
    usize::from((choice.to_f32() + 1.0 / f32::EPSILON).to_bits() as u16)
}

/// The samples of the member that `choices` names at each pixel; of any member, if it names none.
pub fn pick<T: Sample, R: Real>(tile: &Tile<T>, window: Window, choices: &[R]) -> Planes<T> {
    let grid = &tile.grid;
    let offsets = grid.window(window);
    let mut picked = tile.planes.alike();
    if offsets.len() > MOST_BLENDED / size_of::<T>().div_ceil(2) {
        for c in 0..picked.count {
            let (from, to) = (&tile.planes[c], &mut picked[c]);
            for at in grid.rows().flatten() {
                to[at] = from[at.wrapping_add_signed(offsets[member(choices[at]).min(offsets.len() - 1)])];
            }
        }
        return picked;
    }
    let mut members = grid.planes(1);
    convert(&mut members[0][grid.span()], &choices[grid.span()], |choice| T::default().raised(choice.to()));
    for c in 0..picked.count {
        let (from, to) = (&tile.planes[c], &mut picked[c]);
        dispatch!(simd => blend::<_, Vector<_, T>>(simd, grid, from, &offsets, &members[0], to));
    }
    picked
}

/// Loads every member, and keeps in each lane the one whose number is in `members`.
#[inline(always)]
fn blend<S: Simd, V: Lanes<S>>(
    simd: S,
    grid: &Grid,
    samples: &[V::Element],
    offsets: &[isize],
    members: &[V::Element],
    out: &mut [V::Element],
) {
    let window = V::taps(simd, samples, offsets);
    let one = V::of(simd, 1.0);
    for at in grid.span().step_by(V::LEN) {
        let mut countdown = V::load(simd, members, at);
        let mut picked = window.load(0, at);
        for member in 1..offsets.len() {
            picked = countdown.simd_eq(one).select(window.load(member, at), picked);
            countdown -= one;
        }
        picked.store(out, at);
    }
}
