//! The vector median (Astola, Haavisto and Neuvo, 1990).

use super::choice::{first_least, pick};
use super::sums::Sums;
use crate::engine::simd::*;
use crate::engine::{Grid, Kernel, Plan, Planes, Real, Sample, Sink, Tile, Window};
use crate::filters::distance::Norm;
use crate::filters::pairs::Pairs;
use crate::filters::sort::SMALL;

pub struct VectorMedian {
    pub window: Window,
    pub norm: Norm,
}

impl VectorMedian {
    fn pairs<R: Real>(&self, grid: &Grid, colours: &Planes<R>) -> Pairs<R> {
        self.norm.pairs(grid, colours, self.window.reach.map(|reach| 2 * reach))
    }

    pub(super) fn sums<R: Real>(&self, grid: &Grid, colours: &Planes<R>) -> Sums<R> {
        Sums::new(grid, self.window, &self.pairs(grid, colours))
    }

    /// The number of the member that is the vector median, at each pixel.
    pub(super) fn choices<R: Real>(&self, grid: &Grid, colours: &Planes<R>) -> Planes<R> {
        if self.window.count() != SMALL {
            return self.sums(grid, colours).least(grid);
        }
        let (pairs, members, mut choices) =
            (self.pairs(grid, colours), self.window.members(), grid.planes(1));
        let between =
            |a: usize| (0..a).map(|b| pairs.between(grid, members[a], members[b])).collect::<Vec<_>>();
        let offsets: Vec<_> = (1..SMALL).flat_map(between).collect();
        dispatch!(simd => in_registers(simd, grid, Taps::new(pairs.all(), &offsets[..SMALL * (SMALL - 1) / 2]), &mut choices[0]));
        choices
    }
}

/// Nine sums fit in registers, which is faster than sharing them through planes.
#[inline(always)]
fn in_registers<S: Simd, R: Real>(simd: S, grid: &Grid, distances: Taps<R>, choices: &mut [R]) {
    for at in grid.span().step_by(Reals::<S, R>::LEN) {
        let mut sums = [Reals::<S, R>::of(simd, -0.0); SMALL];
        // Written out, as the compiler would leave so long a loop, and the sums, in memory.
        macro_rules! add_distances_from {
            ($($a:literal)*) => {$(for b in 0..$a {
                let distance: Reals<S, R> = distances.load(simd, $a * ($a - 1) / 2 + b, at);
                (sums[$a], sums[b]) = (sums[$a] + distance, sums[b] + distance);
            })*};
        }
        add_distances_from!(1 2 3 4 5 6 7 8);
        first_least::<S, R>(simd, &sums).store(choices, at);
    }
}

impl Kernel for VectorMedian {
    fn plan(&self) -> Plan {
        super::plan(self.window, 0.5)
    }

    fn apply<T: Sample>(&self, tile: &Tile<T>, sink: &Sink) {
        let choices = self.choices(&tile.grid, &tile.numbers::<T::Real>());
        sink.write(&pick(tile, self.window, &choices[0]));
    }
}
