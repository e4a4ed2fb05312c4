//! The vector range, an edge detector. With the window's pixels ordered by their aggregated distances R_i
//! (Smolka, section 2), it is the distance from the most central to the most outlying:
//!
//! ```text
//! y = ρ(x_(1), x_(n))
//! ```

use super::VectorMedian;
use crate::engine::simd::convert_differences;
use crate::engine::{Kernel, Plan, Planes, Sample, Sink, Tile};
use crate::filters::shared::vector::pick;

pub struct VectorRange(pub VectorMedian);

impl Kernel for VectorRange {
    fn plan(&self) -> Plan {
        self.0.plan()
    }

    fn apply<T: Sample>(&self, tile: &Tile<T>, sink: &Sink) {
        let grid = &tile.grid;
        let VectorMedian { window, norm } = self.0;
        let sums = self.0.sums(grid, &tile.numbers::<T::Real>());
        let x_1 = pick(tile, window, &sums.least(grid)[0]);
        let x_n = pick(tile, window, &sums.greatest(grid)[0]);

        // `measure` compares two places in the same planes. So each plane is twice as long as the grid's,
        // with x_(1) - x_(n) in its first half and zeros in its second.
        let mut differences = Planes::<T::Real>::new(x_1.count, 2 * grid.len);
        differences.all.fill(Default::default());
        for c in 0..x_1.count {
            convert_differences(&mut differences[c][grid.span()], &x_1[c][grid.span()], &x_n[c][grid.span()]);
        }
        let mut ranges = grid.planes(1);
        norm.measure(&differences, &mut ranges[0], grid.span(), grid.len as isize);
        sink.write(&ranges);
    }
}
