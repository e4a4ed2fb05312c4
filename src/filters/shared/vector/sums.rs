//! The aggregated distances R_i = Σ_j ρ(x_i, x_j) of all members of all windows.
//!
//! A pixel is a member of n windows. Its R_i in each is a box sum over its distances to the pixels around it.
//! Box sums can share their additions, so the work for a pixel grows with n, and not with n².

use super::choice::{first_least, sure_least};
use crate::engine::simd::*;
use crate::engine::{Grid, Planes, Real, Window};
use crate::filters::shared::distance::Pixels;
use crate::filters::shared::pairs::{ALIGNED, Pairs, in_all_channels};
use crate::filters::shared::sort::with_scratch;
use std::ops::Range;

pub struct Sums<R> {
    /// A plane for each place that a pixel can have in a window.
    pub planes: Planes<R>,
    /// From a window's centre to each member's sum, in `planes.all`.
    pub offsets: Vec<isize>,
}

impl<R: Real> Sums<R> {
    /// `rho` must reach across a whole window.
    pub fn new(grid: &Grid, window: Window, rho: &Pairs<R>) -> Self {
        let [ry, rx] = window.reach.map(|reach| reach as isize);
        let steps: Vec<_> =
            (-2 * ry..=2 * ry).flat_map(|dy| (-2 * rx..=2 * rx).map(move |dx| [dy, dx])).collect();
        let offsets = &rho.around(grid, &steps);
        let rho = rho.all();
        let span = grid.span_with(window.reach);
        let span = span.start / ALIGNED * ALIGNED..span.end;
        let mut planes = grid.planes(window.count());
        let out = &mut planes;
        // The usual windows are compiled with constant sides, and with arrays for scratch.
        dispatch!(simd => {
            let zero = Reals::<_, R>::of(simd, 0.0);
            match window.sides() {
                [3, 3] if IS_TUNED => {
                    sums_lanes(simd, [3, 3], rho, offsets, span, [&mut [zero; 5], &mut [zero; 15]], out)
                }
                [5, 5] if IS_TUNED => {
                    sums_lanes(simd, [5, 5], rho, offsets, span, [&mut [zero; 9], &mut [zero; 45]], out)
                }
                [high, wide] => {
                    let line = &mut vec![zero; 2 * high.max(wide) - 1];
                    let table = &mut vec![zero; (2 * high - 1) * wide];
                    sums_lanes(simd, [high, wide], rho, offsets, span, [line, table], out)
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
        dispatch!(simd => with_scratch!([r; self.offsets.len()] = Reals::<_, R>::of(simd, 0.0) => {
            self.least_lanes(simd, grid, r, &mut choices[0])
        }));
        choices
    }

    #[inline(always)]
    fn least_lanes<S: Simd, V: Floats<S, Element = R>>(
        &self,
        simd: S,
        grid: &Grid,
        r: &mut [V],
        choices: &mut [R],
    ) {
        let sums = V::taps(simd, &self.planes.all, &self.offsets[..r.len()]);
        for at in grid.span().step_by(V::LEN) {
            sums.load_into(0, at, r);
            first_least(simd, r).store(choices, at);
        }
    }

    /// As `least`, for the greatest sum.
    pub fn greatest(mut self, grid: &Grid) -> Planes<R> {
        dispatch!(simd => negate::<_, Reals<_, R>>(simd, &mut self.planes.all));
        self.least(grid)
    }
}

impl Sums<f32> {
    /// As `least` for rough `colours`, by the rule of `choice::sure_least`.
    pub fn sure_least(&self, grid: &Grid, window: Window, colours: &Planes<f32>) -> Planes<f32> {
        let members = in_all_channels(colours, &grid.window(window));
        let mut choices = grid.planes(1);
        let out = &mut choices[0];
        dispatch!(simd => with_scratch!([r; self.offsets.len()] = Lanes::of(simd, 0.0) => {
            self.sure_least_lanes(simd, grid, Pixels::new(simd, &colours.all, &members, colours.count), r, out)
        }));
        choices
    }

    #[inline(always)]
    fn sure_least_lanes<S: Simd>(
        &self,
        simd: S,
        grid: &Grid,
        x: Pixels<S, S::f32s>,
        r: &mut [S::f32s],
        out: &mut [f32],
    ) {
        let sums = S::f32s::taps(simd, &self.planes.all, &self.offsets[..r.len()]);
        for at in grid.span().step_by(S::f32s::LEN) {
            sums.load_into(0, at, r);
            sure_least(simd, r, x, at).store(out, at);
        }
    }
}

#[inline(always)]
fn negate<S: Simd, V: Floats<S>>(simd: S, planes: &mut [V::Element]) {
    for vector in planes.chunks_exact_mut(V::LEN) {
        (-V::from_slice(simd, vector)).store_slice(vector);
    }
}

/// `around` leads, row by row, to a pixel's distances to all pixels that can share a window with it. They are
/// summed along each row into `table`, and then down each column of that.
#[inline(always)]
fn sums_lanes<S: Simd, V: Floats<S>>(
    simd: S,
    [high, wide]: [usize; 2],
    rho: &[V::Element],
    around: &[isize],
    span: Range<usize>,
    [line, table]: [&mut [V]; 2],
    sums: &mut Planes<V::Element>,
) {
    let [down, across] = [2 * high - 1, 2 * wide - 1];
    let rho = V::taps(simd, rho, &around[..down * across]);
    let stride = sums.stride;
    let sums = &mut sums.all[..];
    for at in span.step_by(V::LEN) {
        for y in 0..down {
            for (x, distance) in line[..across].iter_mut().enumerate() {
                let is_itself = [y + 1, x + 1] == [high, wide];
                *distance = if is_itself { V::of(simd, 0.0) } else { rho.load(y * across + x, at) };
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

/// Of `2 * side - 1` values, replaces each of the first `side` by the sum of the `side` that begin with it.
///
/// Each is a sum up to the middle value plus a sum from there on. A running sum would need subtractions,
/// after which one huge value would leave its rounding error in sums that it is not part of.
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
