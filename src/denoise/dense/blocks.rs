//! What changes slowly across the picture is worked out once for each block of 4x4 pixels,
//! with the lanes of a vector running across blocks.

use super::canvas::{Arrays, At, COLUMNS, Canvas, LANES, ROWS};
use crate::engine::simd::*;

pub const SIDE: usize = 4;
/// A row of blocks and the zeros that part it from the next.
const PITCH: usize = COLUMNS / SIDE + LANES;
/// Blocks pool their sums with those up to this far away.
const REACH: usize = 2;
const FIRST: usize = REACH * PITCH + LANES;
const LEN: usize = FIRST + (ROWS / SIDE + REACH) * PITCH + LANES;

/// `N` numbers for each block.
pub type Blocks<const N: usize> = Arrays<N, LEN>;
/// `N` numbers for each row of blocks and column of pixels.
pub type Field<const N: usize> = Arrays<N, { ROWS / SIDE * COLUMNS }>;
pub type FieldPlane = [f32; ROWS / SIDE * COLUMNS];

/// `for $i in 0..$count`, for up to 13 turns, written out: the compiler will not unroll triangular loops.
macro_rules! unrolled {
    ($i:ident in $count:expr => $body:block) => { unrolled!($i, $count, $body, 0 1 2 3 4 5 6 7 8 9 10 11 12) };
    ($i:ident, $count:expr, $body:block, $($turn:literal)*) => {$(
        let $i: usize = $turn;
        if $i < $count $body
    )*};
}
pub(super) use unrolled;

/// The place of row `i` and column `j <= i` in a packed symmetric matrix.
#[inline(always)]
pub const fn packed(i: usize, j: usize) -> usize {
    i * (i + 1) / 2 + j
}

/// The mean products of `K` features, packed into `N` numbers, around each block and over `C` channels.
/// The next block has the weight `near`, and the one after as a Gaussian would have it.
#[inline(always)]
pub fn moments<S: Simd, const C: usize, const K: usize, const N: usize>(
    simd: S,
    canvas: Canvas,
    near: f32,
    features: impl Fn(At<S>, usize) -> [S::f32s; K],
) -> Blocks<N> {
    let zero = S::f32s::splat(simd, 0.0);
    let lanes = S::f32s::LEN;
    let mut blocks = Blocks::<N>::new();
    let sums = &mut *blocks;
    sums.as_flattened_mut().fill(0.0);
    let mut samples = [[[zero; K]; C]; SIDE];
    let mut columns = [[zero; SIDE]; N];
    for row in 0..canvas.rows / SIDE {
        for left in (0..canvas.columns).step_by(SIDE * lanes) {
            for part in 0..SIDE {
                if left + part * lanes >= canvas.columns {
                    columns.iter_mut().for_each(|column| column[part] = zero);
                    continue;
                }
                for (y, pixel) in samples.iter_mut().enumerate() {
                    for (c, sample) in pixel.iter_mut().enumerate() {
                        *sample = features(At::new(simd, row * SIDE + y, left + part * lanes), c);
                    }
                }
                unrolled!(i in K => {
                    let mut products = [zero; K];
                    for sample in samples.as_flattened() {
                        for j in 0..i + 1 {
                            products[j] = sample[i].mul_add(sample[j], products[j]);
                        }
                    }
                    for j in 0..i + 1 {
                        columns[packed(i, j)][part] = products[j];
                    }
                });
            }
            for (sum, &[a, b, c, d]) in sums.iter_mut().zip(&columns) {
                add_pairs::<S>(add_pairs::<S>(a, b), add_pairs::<S>(c, d))
                    .store(sum, FIRST + row * PITCH + left / SIDE);
            }
        }
    }
    let weights = [near, near.powi(4)];
    let share = 1.0 / ((1.0 + 2.0 * (weights[0] + weights[1])).powi(2) * (SIDE * SIDE * C) as f32);
    let mut down = [0.0; LEN];
    for sum in sums {
        pool(simd, canvas, sum, &mut down, PITCH, weights, 1.0);
        pool(simd, canvas, &down, sum, 1, weights, share);
    }
    blocks
}

#[inline(always)]
fn add_pairs<S: Simd>(a: S::f32s, b: S::f32s) -> S::f32s {
    a.unzip_low(b) + a.unzip_high(b)
}

#[inline(always)]
fn each_block<S: Simd>(canvas: Canvas, mut step: impl FnMut(usize)) {
    for row in 0..canvas.rows / SIDE {
        for x in 0..(canvas.columns / SIDE).div_ceil(S::f32s::LEN) {
            step(FIRST + (row * PITCH + x * S::f32s::LEN).min(ROWS / SIDE * PITCH - LANES));
        }
    }
}

#[inline(always)]
fn pool<S: Simd>(
    simd: S,
    canvas: Canvas,
    from: &[f32; LEN],
    to: &mut [f32; LEN],
    step: usize,
    weights: [f32; REACH],
    share: f32,
) {
    each_block::<S>(
        canvas,
        #[inline(always)]
        |at| {
            let mut sum = S::f32s::load(simd, from, at);
            for (d, weight) in [(step, weights[0]), (2 * step, weights[1])] {
                sum = (S::f32s::load(simd, from, at - d) + S::f32s::load(simd, from, at + d))
                    .mul_add(weight, sum);
            }
            (sum * share).store(to, at);
        },
    );
}

/// What `solve` makes of each block's numbers, interpolated along rows.
#[inline(always)]
pub fn spread<S: Simd, const N: usize, const M: usize>(
    simd: S,
    canvas: Canvas,
    blocks: &Blocks<N>,
    solve: impl Fn(&mut [S::f32s; N]) -> [S::f32s; M],
) -> Field<M> {
    let mut solved = Blocks::<M>::new();
    let mut field = Field::<M>::new();
    let mut numbers = [S::f32s::splat(simd, 0.0); N];
    let blocks = &**blocks;
    let solved = &mut *solved;
    each_block::<S>(
        canvas,
        #[inline(always)]
        |at| {
            for (number, plane) in numbers.iter_mut().zip(blocks) {
                *number = S::f32s::load(simd, plane, at);
            }
            for (number, plane) in solve(&mut numbers).iter().zip(solved.iter_mut()) {
                number.store(plane, at);
            }
        },
    );
    let across = canvas.columns / SIDE;
    for (coarse, fine) in solved.iter_mut().zip(field.iter_mut()) {
        for (row, line) in fine.as_chunks_mut::<COLUMNS>().0[..canvas.rows / SIDE].iter_mut().enumerate() {
            let first = FIRST + row * PITCH;
            (coarse[first - 1], coarse[first + across]) = (coarse[first], coarse[first + across - 1]);
            for x in (0..across).step_by(S::f32s::LEN) {
                let here = S::f32s::load(simd, coarse, first + x);
                let left = S::f32s::load(simd, coarse, first + x - 1) - here;
                let right = S::f32s::load(simd, coarse, first + x + 1) - here;
                let even = left.mul_add(0.375, here).interleave(right.mul_add(0.125, here));
                let odd = left.mul_add(0.125, here).interleave(right.mul_add(0.375, here));
                let (a, b) = even.0.interleave(odd.0);
                let (c, d) = even.1.interleave(odd.1);
                for (i, pixels) in [a, b, c, d].into_iter().enumerate() {
                    pixels.store(line, SIDE * x + i * S::f32s::LEN);
                }
            }
        }
    }
    field
}

impl<S: Simd> At<S> {
    /// A field's value here; rows take that of their own block.
    #[inline(always)]
    pub fn field(self, plane: &FieldPlane) -> S::f32s {
        S::f32s::load(self.simd, plane, (self.y / SIDE * COLUMNS + self.x).min(plane.len() - S::f32s::LEN))
    }
}
