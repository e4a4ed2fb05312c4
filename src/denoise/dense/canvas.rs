//! Planes of `f32` of one fixed size. A neighbour is a constant offset away, so a step is written as
//! arithmetic on one vector of pixels and needs no bounds check.

use crate::engine::Buffer;
use crate::engine::simd::*;
use std::ops::{Deref, DerefMut};

/// The largest tile, with its halo.
pub const ROWS: usize = 160;
pub const COLUMNS: usize = 256;
/// The lanes of the first_width vector. Widths are multiples of it, so that all CPU levels see the same canvas.
pub const LANES: usize = 16;
pub const PITCH: usize = COLUMNS + LANES;
/// No step reads further from a pixel. So much around the canvas holds zeros.
const REACH: usize = 3;
const FIRST: usize = REACH * PITCH + LANES;
const LEN: usize = FIRST + (ROWS + REACH) * PITCH + LANES;

pub type Plane = [f32; LEN];
pub type Offset = [isize; 2];

/// The eight nearest neighbours; opposite ones follow each other.
pub const RING: [Offset; 8] = [[0, 1], [0, -1], [1, 0], [-1, 0], [1, 1], [-1, -1], [1, -1], [-1, 1]];

/// The sixteen beyond them, those on the axes first.
#[rustfmt::skip]
pub const OUTER_RING: [Offset; 16] = [
    [0, 2], [0, -2], [2, 0], [-2, 0], [1, 2], [-1, -2], [2, 1], [-2, -1],
    [1, -2], [-1, 2], [2, -1], [-2, 1], [2, 2], [-2, -2], [2, -2], [-2, 2],
];

/// `N` arrays of `SIZE` floats, from the thread's scratch.
pub struct Arrays<const N: usize, const SIZE: usize>(Buffer<f32>);
pub type Stack<const N: usize> = Arrays<N, LEN>;

impl<const N: usize, const SIZE: usize> Arrays<N, SIZE> {
    /// With arbitrary contents.
    pub fn new() -> Self {
        Self(Buffer::new(N * SIZE))
    }
}

impl<const N: usize, const SIZE: usize> Deref for Arrays<N, SIZE> {
    type Target = [[f32; SIZE]; N];

    fn deref(&self) -> &Self::Target {
        self.0.as_chunks().0.try_into().expect("N arrays")
    }
}

impl<const N: usize, const SIZE: usize> DerefMut for Arrays<N, SIZE> {
    fn deref_mut(&mut self) -> &mut Self::Target {
        self.0.as_chunks_mut().0.try_into().expect("N arrays")
    }
}

#[derive(Clone, Copy)]
pub struct Canvas {
    pub rows: usize,
    pub columns: usize,
}

impl Canvas {
    /// Planes whose pixels are yet to be written.
    pub fn stack<const N: usize>(self) -> Stack<N> {
        let mut stack = Stack::new();
        for plane in stack.iter_mut() {
            plane[..FIRST].fill(0.0);
            for y in 0..self.rows {
                plane[FIRST + y * PITCH + self.columns..][..LANES].fill(0.0);
                plane[FIRST + y * PITCH + COLUMNS..][..LANES].fill(0.0);
            }
            plane[FIRST + self.rows * PITCH..][..REACH * PITCH + LANES].fill(0.0);
        }
        stack
    }

    /// Where a row's pixels lie in a plane.
    pub fn row(self, y: usize) -> std::ops::Range<usize> {
        FIRST + y * PITCH..FIRST + y * PITCH + self.columns
    }

    #[inline(always)]
    pub fn sweep<S: Simd>(self, simd: S, mut step: impl FnMut(At<S>)) {
        for y in 0..self.rows {
            for x in 0..self.columns / S::f32s::LEN {
                step(At::new(simd, y, x * S::f32s::LEN));
            }
        }
    }
}

/// One vector of neighbouring pixels.
#[derive(Clone, Copy)]
pub struct At<S> {
    pub simd: S,
    pub y: usize,
    pub x: usize,
    index: usize,
}

impl<S: Simd> At<S> {
    #[inline(always)]
    pub fn new(simd: S, y: usize, x: usize) -> Self {
        // The limit is never reached; it shows the compiler that every read is in bounds.
        Self { simd, y, x, index: (y * PITCH + x).min(ROWS * PITCH - LANES) }
    }

    #[inline(always)]
    pub fn splat(self, value: f32) -> S::f32s {
        S::f32s::splat(self.simd, value)
    }

    #[inline(always)]
    pub fn get(self, plane: &Plane) -> S::f32s {
        self.near(plane, [0, 0])
    }

    #[inline(always)]
    pub fn near(self, plane: &Plane, [dy, dx]: Offset) -> S::f32s {
        S::f32s::load(self.simd, plane, self.index + FIRST.wrapping_add_signed(dy * PITCH as isize + dx))
    }

    /// The sum of two opposite neighbours.
    #[inline(always)]
    pub fn pair(self, plane: &Plane, [dy, dx]: Offset) -> S::f32s {
        self.near(plane, [dy, dx]) + self.near(plane, [-dy, -dx])
    }

    #[inline(always)]
    pub fn set(self, plane: &mut Plane, value: S::f32s) {
        value.store(plane, self.index + FIRST);
    }

    /// 1 where `mask` holds, else 0.
    #[inline(always)]
    pub fn one_if(self, mask: S::mask32s) -> S::f32s {
        mask.select(self.splat(1.0), self.splat(0.0))
    }
}

/// `sweep!(canvas, at => step)` runs `step` on every vector of pixels, at the current CPU level.
macro_rules! sweep {
    ($canvas:expr, $at:ident => $step:expr) => {
        $crate::engine::simd::dispatch!(simd => $canvas.sweep(simd, #[inline(always)] move |$at| $step))
    };
}

/// `planes!(canvas, at => vectors)` is a stack with a plane for each of an array of vectors.
macro_rules! planes {
    ($canvas:expr, $at:ident => $vectors:expr) => {{
        let mut stack = $canvas.stack();
        let planes = &mut *stack;
        $crate::denoise::dense::canvas::sweep!($canvas, $at => $crate::denoise::dense::canvas::set_all($at, planes, $vectors));
        stack
    }};
}

#[inline(always)]
pub fn set_all<S: Simd, const N: usize>(at: At<S>, planes: &mut [Plane; N], vectors: [S::f32s; N]) {
    for i in 0..N {
        at.set(&mut planes[i], vectors[i]);
    }
}

/// `vectors!(at, i in N => value)`: as `array::from_fn`, which might not be inlined.
macro_rules! vectors {
    ($at:ident, $i:ident in $count:expr => $value:expr) => {{
        let mut vectors = [$at.splat(0.0); $count];
        for $i in 0..$count {
            vectors[$i] = $value;
        }
        vectors
    }};
}

/// `sum!(at, item in items => value)`, likewise. It starts from -0, which the compiler need not add.
macro_rules! sum {
    ($at:ident, $item:pat in $items:expr => $value:expr) => {{
        let mut sum = $at.splat(-0.0);
        for $item in $items {
            sum += $value;
        }
        sum
    }};
}

pub(super) use {planes, sum, sweep, vectors};
