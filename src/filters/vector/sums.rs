//! Each member's summed distance to its whole window.
//!
//! A pixel is a member of as many windows as a window has members. Its sum in each is a box sum over its
//! distances to the pixels around it, so the work grows with the window's area, not with the square of it.

use super::choice::first_least;
use crate::engine::simd::*;
use crate::engine::{Grid, Planes, Real, Window};
use crate::filters::pairs::Pairs;
use crate::filters::sort::with_scratch;

pub struct Sums<R> {
    /// A plane for each place that a pixel can have in a window.
    pub planes: Planes<R>,
    /// From a window's centre to each member's sum.
    pub offsets: Vec<isize>,
}

impl<R: Real> Sums<R> {
    /// `pairs` must reach across a whole window.
    pub fn new(grid: &Grid, window: Window, pairs: &Pairs<R>) -> Self {
        let ([ry, rx], sides) = (window.reach.map(|reach| reach as isize), window.sides());
        let steps: Vec<_> =
            (-2 * ry..=2 * ry).flat_map(|dy| (-2 * rx..=2 * rx).map(move |dx| [dy, dx])).collect();
        let (around, mut planes) = (pairs.around(grid, &steps), grid.planes(window.count()));
        let (all, span) = (pairs.all(), grid.span_with(window.reach));
        dispatch!(simd => {
            let zero = Reals::<_, R>::of(simd, 0.0);
            match sides {
                [3, 3] => in_lanes(simd, [3, 3], all, &around, span, &mut [zero; 25], &mut planes),
                [5, 5] => in_lanes(simd, [5, 5], all, &around, span, &mut [zero; 81], &mut planes),
                _ => in_lanes(simd, sides, all, &around, span, &mut vec![zero; around.len()], &mut planes),
            }
        });
        let offset =
            |[y, x]: [isize; 2]| ((ry - y) * (2 * rx + 1) + rx - x) * grid.len as isize + grid.offset([y, x]);
        Self { planes, offsets: window.members().into_iter().map(offset).collect() }
    }

    /// The number of the member with the least sum, at each pixel.
    pub fn least(&self, grid: &Grid) -> Planes<R> {
        let mut choices = grid.planes(1);
        dispatch!(simd => with_scratch!([scores; self.offsets.len()] = Reals::<_, R>::of(simd, 0.0) => {
            self.least_in_lanes(simd, grid, scores, &mut choices[0])
        }));
        choices
    }

    #[inline(always)]
    fn least_in_lanes<S: Simd>(&self, simd: S, grid: &Grid, scores: &mut [Reals<S, R>], choices: &mut [R]) {
        let taps = Taps::new(&self.planes.all, &self.offsets[..scores.len()]);
        for at in grid.span().step_by(Reals::<S, R>::LEN) {
            taps.load_all(simd, at, scores);
            first_least::<S, R>(simd, scores).store(choices, at);
        }
    }
}

#[inline(always)]
fn in_lanes<S: Simd, R: Real>(
    simd: S,
    [high, wide]: [usize; 2],
    distances: &[R],
    offsets: &[isize],
    span: std::ops::Range<usize>,
    table: &mut [Reals<S, R>],
    sums: &mut Planes<R>,
) {
    let (taps, pitch) = (Taps::new(distances, &offsets[..table.len()]), 2 * wide - 1);
    let (stride, sums) = (sums.stride, &mut sums.all[..]);
    for at in span.step_by(Reals::<S, R>::LEN) {
        taps.load_all(simd, at, table);
        table[table.len() / 2] = Reals::<S, R>::of(simd, 0.0);
        for y in 0..2 * high - 1 {
            box_sums(&mut table[y * pitch..], 1, wide);
        }
        for x in 0..wide {
            box_sums(&mut table[x..], pitch, high);
            for y in 0..high {
                table[y * pitch + x].store(sums, at + (y * wide + x) * stride);
            }
        }
    }
}

/// Replaces the first `side` of `2 * side - 1` values, `stride` apart, by the sum of `side` from each on.
/// It only adds, so one huge value does not swamp the sums that it is not in.
#[inline(always)]
fn box_sums<V: Copy + std::ops::Add<Output = V>>(values: &mut [V], stride: usize, side: usize) {
    for i in (0..side - 1).rev() {
        values[i * stride] = values[i * stride] + values[(i + 1) * stride];
    }
    for i in 1..side {
        let ahead = (side - 1 + i) * stride;
        if i > 1 {
            values[ahead] = values[ahead] + values[ahead - stride];
        }
        values[i * stride] = values[i * stride] + values[ahead];
    }
}
