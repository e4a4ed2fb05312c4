//! The vector median of a window W of n pixels (Astola, Haavisto and Neuvo, 1990). In the symbols of Smolka,
//! section 2, it is the pixel x_(1) with the least aggregated distance R_i:
//!
//! ```text
//! R_i = Σ_j ρ(x_i, x_j)        x_(1) = argmin_i R_i
//! ```
//!
//! [`VectorMedian::choices`] finds it at every pixel of a tile, and [`vector_medians_at`] at a few. A choice
//! is the number of a member in `Window::members`, so ties go to the lowest.

mod choice;
mod gather;
mod sparse;
mod sums;

pub use choice::{first_least, pick};
pub use sparse::{replace, vector_medians_at};
pub use sums::Sums;

use super::distance::Norm;
use super::pairs::Pairs;
use super::rough::MARGIN;
use super::sort::SMALL;
use crate::engine::simd::*;
use crate::engine::{Grid, Planes, Real, Window};

pub struct VectorMedian {
    pub window: Window,
    /// ρ.
    pub norm: Norm,
}

impl VectorMedian {
    /// ρ between all pixels that share a window.
    pub fn pairs<R: Real>(&self, grid: &Grid, colours: &Planes<R>) -> Pairs<R> {
        self.norm.pairs(grid, colours, self.window.reach.map(|reach| 2 * reach))
    }

    /// R_i for every member of every window.
    pub fn sums<R: Real>(&self, grid: &Grid, colours: &Planes<R>) -> Sums<R> {
        Sums::new(grid, self.window, &self.pairs(grid, colours))
    }

    /// The number of the member that is the vector median, at each pixel.
    pub fn choices<R: Real>(&self, grid: &Grid, colours: &Planes<R>) -> Planes<R> {
        if self.window.count() != SMALL {
            return self.sums(grid, colours).least(grid);
        }
        self.of_nine::<R, false>(grid, colours)
    }

    /// For a window of nine and `rough` colours: as `choices`, but nine or more where they cannot tell.
    pub fn rough_choices(&self, grid: &Grid, colours: &Planes<f32>) -> Planes<f32> {
        self.of_nine::<f32, true>(grid, colours)
    }

    fn of_nine<R: Real, const IS_ROUGH: bool>(&self, grid: &Grid, colours: &Planes<R>) -> Planes<R> {
        let rho = self.pairs(grid, colours);
        let members = self.window.members();
        let all_pairs = (1..SMALL).flat_map(|i| (0..i).map(move |j| (i, j)));
        let offsets: Vec<_> = all_pairs.map(|(i, j)| rho.between(grid, members[i], members[j])).collect();
        let mut choices = grid.planes(1);
        dispatch!(simd => {
            choices_of_nine::<_, Reals<_, R>, IS_ROUGH>(simd, grid, rho.all(), &offsets, &mut choices[0])
        });
        choices
    }
}

/// Nine sums fit in registers, which is faster than sharing them through `Sums`. `offsets` lead to
/// ρ(x_i, x_j) for each i and each j below it.
#[inline(always)]
fn choices_of_nine<S: Simd, V: Floats<S>, const IS_ROUGH: bool>(
    simd: S,
    grid: &Grid,
    rho: &[V::Element],
    offsets: &[isize],
    choices: &mut [V::Element],
) {
    let rho = V::taps(simd, rho, &offsets[..SMALL * (SMALL - 1) / 2]);
    for at in grid.span().step_by(V::LEN) {
        // The compiler can leave out an addition to -0, but not one to 0.
        let mut r = [V::of(simd, -0.0); SMALL];
        // It would not unroll so long a loop by itself, and the sums would then stay in memory.
        macro_rules! add_distances_from {
            ($($i:literal)*) => {$(for j in 0..$i {
                let rho_ij = rho.load($i * ($i - 1) / 2 + j, at);
                r[$i] += rho_ij;
                r[j] += rho_ij;
            })*};
        }
        add_distances_from!(1 2 3 4 5 6 7 8);
        if !IS_ROUGH {
            first_least(simd, &r).store(choices, at);
            continue;
        }
        let zero = V::of(simd, 0.0);
        let mut least = r[0];
        for &r_i in &r[1..] {
            least = least.min(r_i);
        }
        let mut is_close = [zero.simd_lt(zero); SMALL];
        let mut choice = zero;
        for i in (0..SMALL).rev() {
            is_close[i] = r[i].simd_le(least * V::of(simd, (1.0 + MARGIN).into()));
            choice = is_close[i].select(V::of(simd, i as f64), choice);
        }
        // The choice is sure if each close member has the colour of the close one before it.
        let mut apart = zero;
        macro_rules! compare_with_those_before {
            ($($i:literal)*) => {$(
                let mut step = zero;
                for j in 0..$i {
                    step = is_close[j].select(rho.load($i * ($i - 1) / 2 + j, at), step);
                }
                apart += is_close[$i].select(step, zero);
            )*};
        }
        compare_with_those_before!(1 2 3 4 5 6 7 8);
        apart.simd_gt(zero).select(V::of(simd, SMALL as f64), choice).store(choices, at);
    }
}
