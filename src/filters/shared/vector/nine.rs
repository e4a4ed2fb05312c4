//! The vector median of nine members, whose sums fit in registers. That is faster than sharing them.

use super::choice::first_least;
use crate::engine::simd::*;
use crate::engine::{Buffer, Grid, Planes, Real, Sample, Window};
use crate::filters::shared::pairs::Pairs;
use crate::filters::shared::rough::margin;
use crate::filters::shared::sort::SMALL;

/// `Window::members` of a 3x3 window, from its upper left corner.
const MEMBERS: [[usize; 2]; SMALL] = [[1, 1], [1, 2], [2, 1], [0, 1], [1, 0], [2, 2], [0, 2], [2, 0], [0, 0]];
/// The columns that are filtered at a time.
const WIDE: usize = 256;
/// Room for the halo, and for the vectors that run past it.
const PAD: usize = 16;

/// A row's R, G and B, and then its distances to the twelve pixels before it that can share a window with it.
/// Sizes that the compiler knows leave it no address to compute.
type Line = [[f32; PAD + WIDE + 2 * PAD]; 3 + 12];

/// The choice at each pixel, in any window of nine and for any ρ.
pub fn choices<R: Real>(grid: &Grid, window: Window, rho: &Pairs<R>) -> Planes<R> {
    let members = window.members();
    let all_pairs = (1..SMALL).flat_map(|i| (0..i).map(move |j| (i, j)));
    let offsets: Vec<_> = all_pairs.map(|(i, j)| rho.between(grid, members[i], members[j])).collect();
    let mut choices = grid.planes(1);
    dispatch!(simd => choices_lanes::<_, Reals<_, R>>(simd, grid, rho.all(), &offsets, &mut choices[0]));
    choices
}

#[inline(always)]
fn choices_lanes<S: Simd, V: Floats<S>>(
    simd: S,
    grid: &Grid,
    rho: &[V::Element],
    offsets: &[isize],
    choices: &mut [V::Element],
) {
    let rho = V::taps(simd, rho, &offsets[..SMALL * (SMALL - 1) / 2]);
    for at in grid.span().step_by(V::LEN) {
        let r = sums(
            simd,
            #[inline(always)]
            |i, j| rho.load(i * (i - 1) / 2 + j, at),
        );
        first_least(simd, &r).store(choices, at);
    }
}

/// The choice at each pixel for the commonest case: 3x3, three channels and the Euclidean norm. It is exact
/// for bytes. For deeper samples, which must be `is_tame`, it is nine where `f32` cannot tell.
pub fn rgb_choices<T: Sample>(grid: &Grid, planes: &Planes<T>) -> Planes<f32> {
    let mut choices = grid.planes(1);
    let mut scratch = Buffer::<f32>::new(4 * size_of::<Line>() / size_of::<f32>());
    let lines = scratch.as_chunks_mut().0.as_chunks_mut().0;
    let mut lines: [&mut Line; 4] = <&mut [Line; 4]>::try_from(lines).expect("four lines").each_mut();
    let [rows, columns] = grid.around([1, 1]);
    // From the right, since a row's last vector runs into the start of the next row.
    for left in (columns.start..columns.end - 2).step_by(WIDE).rev() {
        let width = (WIDE + 2).min(columns.end.abs_diff(left));
        for y in rows.start..=rows.end {
            lines.rotate_left(1);
            if y < rows.end {
                for c in 0..3 {
                    let samples = &planes[c][grid.index([y, left])..][..width];
                    convert(&mut lines[3][c][PAD..], samples, T::to_f32);
                }
            }
            let out = (y >= rows.start + 3).then(|| &mut choices[0][grid.index([y - 2, left + 1])..]);
            if size_of::<T>() == 1 {
                advance::<false>(&mut lines, width, y < rows.end, out);
            } else {
                advance::<true>(&mut lines, width, y < rows.end, out);
            }
        }
    }
    choices
}

/// Measures the last line if it `is_new`, and chooses in the windows of the other three if there is an `out`.
/// One loop does both, so that the additions run while the square roots are under way.
fn advance<const IS_ROUGH: bool>(
    lines: &mut [&mut Line; 4],
    width: usize,
    is_new: bool,
    out: Option<&mut [f32]>,
) {
    let [top, middle, bottom, new] = lines;
    dispatch!(simd => advance_lanes::<_, IS_ROUGH>(simd, [top, middle, bottom], new, width, is_new, out));
}

#[inline(always)]
fn advance_lanes<S: Simd, const IS_ROUGH: bool>(
    simd: S,
    window: [&Line; 3],
    new: &mut Line,
    width: usize,
    is_new: bool,
    mut out: Option<&mut [f32]>,
) {
    for vector in 0..width.min(WIDE + 2).div_ceil(S::f32s::LEN) {
        let x = vector * S::f32s::LEN;
        if is_new {
            measure(simd, new, [window[2], window[1]], PAD + x);
        }
        let Some(out) = out.as_mut().filter(|_| x + 2 < width) else { continue };
        let r = sums(
            simd,
            #[inline(always)]
            |i, j| rho(simd, window, [i, j], x),
        );
        let choice = if IS_ROUGH {
            sure_least(
                simd,
                &r,
                #[inline(always)]
                |i, j| rho(simd, window, [i, j], x),
            )
        } else {
            first_least(simd, &r)
        };
        choice.store(out, x);
    }
}

/// ρ between two members of the windows that begin at column `x`.
#[inline(always)]
fn rho<S: Simd>(simd: S, window: [&Line; 3], [i, j]: [usize; 2], x: usize) -> S::f32s {
    let [a, b] = [MEMBERS[i], MEMBERS[j]];
    let ([y_0, x_0], [y_1, x_1]) = if 3 * a[0] + a[1] < 3 * b[0] + b[1] { (a, b) } else { (b, a) };
    S::f32s::load(simd, &window[y_1][2 + 5 * (y_1 - y_0) + x_1 - x_0], PAD + x + x_1)
}

/// The distance to the pixel `dy` rows up and `dx` columns to the left is number `5 dy + dx`, from 1.
#[inline(always)]
fn measure<S: Simd>(simd: S, new: &mut Line, above: [&Line; 2], x: usize) {
    let own =
        [S::f32s::load(simd, &new[0], x), S::f32s::load(simd, &new[1], x), S::f32s::load(simd, &new[2], x)];
    macro_rules! each {
        ($($number:literal)*) => {$(
            let dy: usize = ($number + 2) / 5;
            let (line, other) = (if dy == 0 { &*new } else { above[dy - 1] }, x + 5 * dy - $number);
            let red = own[0] - S::f32s::load(simd, &line[0], other);
            let green = own[1] - S::f32s::load(simd, &line[1], other);
            let blue = own[2] - S::f32s::load(simd, &line[2], other);
            // As in `Pixels::distance`, it does not matter whether the level fuses these.
            blue.mul_add(blue, green.mul_add(green, red * red)).sqrt().store(&mut new[2 + $number], x);
        )*};
    }
    each!(1 2 3 4 5 6 7 8 9 10 11 12);
}

/// R_i, from ρ(x_i, x_j) for each i and each j below it.
#[inline(always)]
fn sums<S: Simd, V: Floats<S>>(simd: S, rho: impl Fn(usize, usize) -> V) -> [V; SMALL] {
    // The compiler can leave out an addition to -0, but not one to 0.
    let mut r = [V::of(simd, -0.0); SMALL];
    // It would not unroll so long a loop by itself, and the sums would then stay in memory.
    macro_rules! add_distances_from {
        ($($i:literal)*) => {$(for j in 0..$i {
            let rho_ij = rho($i, j);
            r[$i] += rho_ij;
            r[j] += rho_ij;
        })*};
    }
    add_distances_from!(1 2 3 4 5 6 7 8);
    r
}

/// As `choice::sure_least`, but it tells colours apart by ρ, which is cheaper for so few.
#[inline(always)]
fn sure_least<S: Simd, V: Floats<S>>(simd: S, r: &[V; SMALL], rho: impl Fn(usize, usize) -> V) -> V {
    let zero = V::of(simd, 0.0);
    let mut least = r[0];
    for &r_i in &r[1..] {
        least = least.min(r_i);
    }
    let mut is_close = [zero.simd_lt(zero); SMALL];
    let mut choice = zero;
    for i in (0..SMALL).rev() {
        is_close[i] = r[i].simd_le(least * V::of(simd, 1.0 + margin(SMALL)));
        choice = is_close[i].select(V::of(simd, i as f64), choice);
    }
    // The choice is sure if each close member has the colour of the close one before it.
    let mut apart = zero;
    macro_rules! compare_with_those_before {
        ($($i:literal)*) => {$(
            let mut step = zero;
            for j in 0..$i {
                step = is_close[j].select(rho($i, j), step);
            }
            apart += is_close[$i].select(step, zero);
        )*};
    }
    compare_with_those_before!(1 2 3 4 5 6 7 8);
    apart.simd_gt(zero).select(V::of(simd, SMALL as f64), choice)
}
