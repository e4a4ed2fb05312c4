//! The distance between a window's most central sample and its most outlying one.

use super::VectorMedian;
use super::choice::pick;
use crate::engine::simd::{each, each2};
use crate::engine::{Kernel, Plan, Planes, Sample, Sink, Tile};

pub struct VectorRange(pub VectorMedian);

impl Kernel for VectorRange {
    fn plan(&self) -> Plan {
        self.0.plan()
    }

    fn apply<T: Sample>(&self, tile: &Tile<T>, sink: &Sink) {
        let (grid, window, span) = (&tile.grid, self.0.window, tile.grid.span());
        let mut sums = self.0.sums(grid, &tile.numbers::<T::Real>());
        let first = pick(tile, window, &sums.least(grid)[0]);
        each(&mut sums.planes.all, &vec![(); sums.planes.count * grid.len], |sum, ()| *sum = -*sum);
        let last = pick(tile, window, &sums.least(grid)[0]);

        // Each plane holds the differences and then zeros, so that a norm measures from one to the other.
        let mut differences = Planes::<T::Real>::new(first.count, 2 * grid.len);
        differences.all.fill(Default::default());
        for c in 0..first.count {
            let (first, last) = (&first[c][span.clone()], &last[c][span.clone()]);
            each2(&mut differences[c][span.clone()], first, last, |difference, a, b| {
                *difference = a.above(b)
            });
        }
        let mut ranges = grid.planes(1);
        self.0.norm.measure(&differences, &mut ranges[0], span, grid.len as isize);
        sink.write(&ranges);
    }
}
