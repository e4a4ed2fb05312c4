//! Chooses the size of each pixel's peer group from its sorted distances.

use super::PeerGroupAverage;
use crate::engine::simd::*;
use crate::engine::{Grid, Planes, Real};
use crate::filters::distance::{Norm, with_channels};
use crate::filters::fisher::{Fisher, Spread};
use crate::filters::sort::{Sorter, with_scratch};

impl PeerGroupAverage {
    /// `offsets` lead to every channel of every member, in `colours` laid end to end.
    pub(super) fn group_sizes<R: Real>(&self, grid: &Grid, colours: &[R], offsets: &[isize]) -> Planes<R> {
        let (n, mut sizes) = (self.window.count(), grid.planes(1));
        let sorter = Sorter::new(n - 1);
        dispatch!(simd => with_channels!(offsets.len() / n, channels => {
            with_scratch!([sorted, sums, squares; n] = Reals::<_, R>::of(simd, 0.0) => {
                let taps = Taps::new(colours, &offsets[..sorted.len() * channels]);
                self.sizes_in_lanes(simd, grid, (taps, channels), &sorter, [sorted, sums, squares], &mut sizes[0])
            })
        }));
        sizes
    }

    #[inline(always)]
    fn sizes_in_lanes<S: Simd, R: Real>(
        &self,
        simd: S,
        grid: &Grid,
        (taps, channels): (Taps<R>, usize),
        sorter: &Sorter,
        [sorted, sums, squares]: [&mut [Reals<S, R>]; 3],
        sizes: &mut [R],
    ) {
        let (n, steps) = (sorted.len(), self.window.reach[0].max(self.window.reach[1]));
        let fisher = Fisher::<R>::new(n, self.peers, Spread::SumsOfSquares);
        for at in grid.span().step_by(Reals::<S, R>::LEN) {
            for (i, distance) in sorted[1..].iter_mut().enumerate() {
                *distance = Norm::Euclidean.between(simd, taps, channels, [0, i + 1], at);
            }
            sorter.sort(&mut sorted[1..]);
            let Some(gap) = self.gap else {
                fisher.split(simd, sorted, None, [sums, squares]).store(sizes, at);
                continue;
            };
            let mut kept = Reals::<S, R>::of(simd, n as f64);
            for rank in 1..n {
                if rank + steps >= n {
                    let count = Reals::<S, R>::of(simd, rank as f64);
                    let is_cut = (sorted[rank] - sorted[rank - 1]).simd_gt(R::from_f64(gap));
                    kept = is_cut.select(kept.min(count), kept);
                    sorted[rank] = count.simd_lt(kept).select(sorted[rank], sorted[rank - 1]);
                }
            }
            let size = fisher.split(simd, sorted, Some(kept), [sums, squares]);
            size.min(kept).store(sizes, at);
        }
    }
}
