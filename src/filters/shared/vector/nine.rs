//! The vector median of nine members, whose sums fit in registers. That is faster than sharing them.

use super::choice::first_least;
use crate::engine::simd::*;
use crate::engine::{Grid, Planes, Real, Window};
use crate::filters::shared::pairs::Pairs;
use crate::filters::shared::sort::SMALL;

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
