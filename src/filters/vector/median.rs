//! The vector median (Astola, Haavisto and Neuvo, 1990).

use super::choice::pick;
use super::sums::Sums;
use crate::engine::{Grid, Kernel, Plan, Planes, Real, Sample, Sink, Tile, Window};
use crate::filters::distance::Norm;

pub struct VectorMedian {
    pub window: Window,
    pub norm: Norm,
}

impl VectorMedian {
    pub(super) fn sums<R: Real>(&self, grid: &Grid, colours: &Planes<R>) -> Sums<R> {
        Sums::new(
            grid,
            self.window,
            &self.norm.pairs(grid, colours, self.window.reach.map(|reach| 2 * reach)),
        )
    }
}

impl Kernel for VectorMedian {
    fn plan(&self) -> Plan {
        super::plan(self.window, 0.5)
    }

    fn apply<T: Sample>(&self, tile: &Tile<T>, sink: &Sink) {
        let choices = self.sums(&tile.grid, &tile.numbers::<T::Real>()).least(&tile.grid);
        sink.write(&pick(tile, self.window, &choices[0]));
    }
}
