//! Each member's summed distance to its whole window.
//!
//! A pixel is a member of as many windows as a window has members. Its sum in each is a box sum over its
//! distances to the pixels around it, so the work grows with the window's area, not with the square of it.

use super::choice::first_least;
use crate::engine::simd::*;
use crate::engine::{Grid, Planes, Real, Window};
use crate::filters::pairs::{ALIGNED, Pairs};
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
        let span = span.start / ALIGNED * ALIGNED..span.end;
        dispatch!(simd => {
            let zero = Reals::<_, R>::of(simd, 0.0);
            match sides {
                [3, 3] => in_lanes(simd, [3, 3], all, &around, span, [&mut [zero; 5], &mut [zero; 15]], &mut planes),
                [5, 5] => in_lanes(simd, [5, 5], all, &around, span, [&mut [zero; 9], &mut [zero; 45]], &mut planes),
                [high, wide] => {
                    let [line, table] = &mut [2 * high.max(wide) - 1, (2 * high - 1) * wide].map(|len| vec![zero; len]);
                    in_lanes(simd, sides, all, &around, span, [line, table], &mut planes)
                }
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
    [line, table]: [&mut [Reals<S, R>]; 2],
    sums: &mut Planes<R>,
) {
    let ([down, across], zero) = ([2 * high - 1, 2 * wide - 1], Reals::<S, R>::of(simd, 0.0));
    let (taps, stride, sums) =
        (Taps::new(distances, &offsets[..down * across]), sums.stride, &mut sums.all[..]);
    for at in span.step_by(Reals::<S, R>::LEN) {
        for y in 0..down {
            for (x, distance) in line[..across].iter_mut().enumerate() {
                *distance =
                    if [y + 1, x + 1] == [high, wide] { zero } else { taps.load(simd, y * across + x, at) };
            }
            box_sums(&mut line[..across]);
            for x in 0..wide {
                table[x * down + y] = line[x];
            }
        }
        for x in 0..wide {
            line[..down].copy_from_slice(&table[x * down..][..down]);
            box_sums(&mut line[..down]);
            for (y, sum) in line[..high].iter().enumerate() {
                sum.store(sums, at + (y * wide + x) * stride);
            }
        }
    }
}

/// Replaces the first `side` of `2 * side - 1` values by the sum of `side` from each on.
/// It only adds, so one huge value does not swamp the sums that it is not in.
#[inline(always)]
fn box_sums<V: Copy + std::ops::Add<Output = V>>(values: &mut [V]) {
    let side = values.len().div_ceil(2);
    for i in (0..side - 1).rev() {
        values[i] = values[i] + values[i + 1];
    }
    for i in 1..side {
        if i > 1 {
            values[side - 1 + i] = values[side - 1 + i] + values[side - 2 + i];
        }
        values[i] = values[i] + values[side - 1 + i];
    }
}
