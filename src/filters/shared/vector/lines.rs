//! The commonest vector median: 3x3, three channels and the Euclidean norm. It goes down a tile with four
//! lines of scratch, whose sizes the compiler knows, so that it has no address to compute.

use super::choice::{first_least, least};
use crate::engine::simd::*;
use crate::engine::{Buffer, Grid, Planes, Sample};
use crate::filters::shared::rough::margin;
use crate::filters::shared::sort::SMALL;

/// `Window::members`, from the window's upper left corner.
const MEMBERS: [[usize; 2]; SMALL] = [[1, 1], [1, 2], [2, 1], [0, 1], [1, 0], [2, 2], [0, 2], [2, 0], [0, 0]];
/// The columns that are taken at a time, with their halo.
const WIDE: usize = 256;
/// Room on either side, for the vectors that run past them.
const PAD: usize = 16;

/// A row's R, G and B, and then its distances to the twelve pixels before it that can share a window with it.
/// The one to the pixel `dy` rows up and `dx` columns to the left is at `2 + 5 dy + dx`.
type Line = [[f32; PAD + WIDE + PAD]; 3 + 12];

/// The choice at each pixel. It is exact for bytes. For deeper samples, which must be `is_tame`, it is nine
/// where `f32` cannot tell.
pub fn choices<T: Sample>(grid: &Grid, planes: &Planes<T>) -> Planes<f32> {
    let mut choices = grid.planes(1);
    let mut scratch = Buffer::<f32>::new(4 * size_of::<Line>() / size_of::<f32>());
    let lines = scratch.as_chunks_mut().0.as_chunks_mut().0;
    let mut lines = <&mut [Line; 4]>::try_from(lines).expect("four lines").each_mut();
    let mut chosen = [0.0; WIDE];
    let [rows, columns] = grid.around([1, 1]);
    let advance = if size_of::<T>() == 1 { advance::<false> } else { advance::<true> };
    for left in (columns.start..columns.end - 2).step_by(WIDE - 2) {
        let width = WIDE.min(columns.end.abs_diff(left));
        for y in rows.start..=rows.end {
            lines.rotate_left(1);
            for c in 0..3 {
                let samples = &planes[c][grid.index([y.min(rows.end - 1), left])..][..width];
                convert(&mut lines[3][c][PAD..], samples, T::to_f32);
            }
            advance(&mut lines, width, &mut chosen);
            if y >= rows.start + 3 {
                choices[0][grid.index([y - 2, left + 1])..][..width - 2]
                    .copy_from_slice(&chosen[..width - 2]);
            }
        }
    }
    choices
}

/// Measures the last line, and chooses in the windows of the other three.
fn advance<const IS_ROUGH: bool>(lines: &mut [&mut Line; 4], width: usize, chosen: &mut [f32; WIDE]) {
    let [top, middle, bottom, new] = lines;
    dispatch!(simd => advance_lanes::<_, IS_ROUGH>(simd, [top, middle, bottom], new, width, chosen));
}

#[inline(always)]
fn advance_lanes<S: Simd, const IS_ROUGH: bool>(
    simd: S,
    window: [&Line; 3],
    new: &mut Line,
    width: usize,
    chosen: &mut [f32; WIDE],
) {
    for vector in 0..width.min(WIDE).div_ceil(S::f32s::LEN) {
        let x = PAD + vector * S::f32s::LEN;
        let own = [
            S::f32s::load(simd, &new[0], x),
            S::f32s::load(simd, &new[1], x),
            S::f32s::load(simd, &new[2], x),
        ];
        // The compiler can leave out an addition to -0, but not one to 0.
        let mut r = [S::f32s::splat(simd, -0.0); SMALL];
        // Square roots and sums take turns, so that the processor can work on both at once.
        macro_rules! take_turns {
            ($([$($step:literal)*] $i:literal: $($j:literal)*;)*) => {$(
                $(measure(own, new, window, $step, x);)*
                $(r[$i] += rho(simd, window, [$i, $j], x);)*
            )*};
        }
        take_turns! {
            [1 2] 0: 1 2 3 4 5 6 7 8;
            [3] 1: 0 2 3 4 5 6 7 8;
            [4] 2: 0 1 3 4 5 6 7 8;
            [5] 3: 0 1 2 4 5 6 7 8;
            [6] 4: 0 1 2 3 5 6 7 8;
            [7] 5: 0 1 2 3 4 6 7 8;
            [8] 6: 0 1 2 3 4 5 7 8;
            [9] 7: 0 1 2 3 4 5 6 8;
            [10] 8: 0 1 2 3 4 5 6 7;
        }
        measure(own, new, window, 11, x);
        measure(own, new, window, 12, x);
        let choice = if IS_ROUGH { sure_least(simd, &r, window, x) } else { first_least(simd, &r) };
        choice.store(chosen, x - PAD);
    }
}

/// From the pixels `own` to those that `step`, which is `5 dy + dx`, leads to.
#[inline(always)]
fn measure<S: Simd, V: Floats<S, Element = f32>>(
    own: [V; 3],
    new: &mut Line,
    above: [&Line; 3],
    step: usize,
    x: usize,
) {
    let (simd, dy) = (own[0].token(), (step + 2) / 5);
    let (line, other) = (if dy == 0 { &*new } else { above[3 - dy] }, x + 5 * dy - step);
    let red = own[0] - V::load(simd, &line[0], other);
    let green = own[1] - V::load(simd, &line[1], other);
    let blue = own[2] - V::load(simd, &line[2], other);
    // As in `Pixels::distance`, it does not matter whether the level fuses these.
    blue.mul_add(blue, green.mul_add(green, red * red)).sqrt().store(&mut new[2 + step], x);
}

/// ρ between two members of the windows that begin at column `x`.
#[inline(always)]
fn rho<S: Simd>(simd: S, window: [&Line; 3], [i, j]: [usize; 2], x: usize) -> S::f32s {
    let [a, b] = [MEMBERS[i], MEMBERS[j]];
    let ([y_0, x_0], [y_1, x_1]) = if 3 * a[0] + a[1] < 3 * b[0] + b[1] { (a, b) } else { (b, a) };
    S::f32s::load(simd, &window[y_1][2 + 5 * (y_1 - y_0) + x_1 - x_0], x + x_1)
}

/// As `choice::sure_least`, but it tells colours apart by ρ, which is cheaper for so few.
#[inline(always)]
fn sure_least<S: Simd>(simd: S, r: &[S::f32s; SMALL], window: [&Line; 3], x: usize) -> S::f32s {
    let zero = S::f32s::splat(simd, 0.0);
    let limit = least(r) * (1.0 + margin(SMALL)) as f32;
    let mut is_close = [zero.simd_lt(zero); SMALL];
    let mut choice = zero;
    for i in (0..SMALL).rev() {
        is_close[i] = r[i].simd_le(limit);
        choice = is_close[i].select(S::f32s::splat(simd, i as f32), choice);
    }
    // The choice is sure if each close member has the colour of the close one before it.
    let mut apart = zero;
    macro_rules! compare_with_those_before {
        ($($i:literal)*) => {$(
            let mut step = zero;
            for j in 0..$i {
                step = is_close[j].select(rho(simd, window, [$i, j], x), step);
            }
            apart += is_close[$i].select(step, zero);
        )*};
    }
    compare_with_those_before!(1 2 3 4 5 6 7 8);
    apart.simd_gt(zero).select(S::f32s::splat(simd, SMALL as f32), choice)
}
