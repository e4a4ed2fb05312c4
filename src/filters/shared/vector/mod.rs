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
        let rho = self.pairs(grid, colours);
        let members = self.window.members();
        let all_pairs = (1..SMALL).flat_map(|i| (0..i).map(move |j| (i, j)));
        let offsets: Vec<_> = all_pairs.map(|(i, j)| rho.between(grid, members[i], members[j])).collect();
        let mut choices = grid.planes(1);
        dispatch!(simd => {
            choices_of_nine::<_, Reals<_, R>>(simd, grid, rho.all(), &offsets, &mut choices[0])
        });
        choices
    }
}

/// Nine sums fit in registers, which is faster than sharing them through `Sums`. `offsets` lead to
/// ρ(x_i, x_j) for each i and each j below it.
#[inline(always)]
fn choices_of_nine<S: Simd, V: Floats<S>>(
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
        first_least(simd, &r).store(choices, at);
    }
}
