//! Chooses the size n of each pixel's peer group (Kenney et al., 2001, section IV). Over the window's m
//! sorted distances d_i, with F as in `shared::fisher`:
//!
//! ```text
//! n = argmax_k F(k)
//! ```
//!
//! Section V first looks at the last M = ⌊d / 2⌋ steps f_i = d_(i+1) - d_i of a d x d window. The distances
//! beyond a step with f_i > α belong to impulses, and are left out.

use super::PeerGroupAverage;
use crate::engine::simd::*;
use crate::engine::{Grid, Planes, Real};
use crate::filters::shared::distance::{Norm, Pixels, with_channels};
use crate::filters::shared::fisher::{Fisher, Spread};
use crate::filters::shared::sort::{Sorter, with_scratch};

impl PeerGroupAverage {
    /// `offsets` lead to each channel of each member, in `colours` laid end to end.
    pub(super) fn group_sizes<R: Real>(&self, grid: &Grid, colours: &[R], offsets: &[isize]) -> Planes<R> {
        let m = self.window.count();
        let sorter = Sorter::new(m - 1);
        let mut sizes = grid.planes(1);
        dispatch!(simd => with_channels!(offsets.len() / m, channels => {
            with_scratch!([d, sums, squares; m] = Reals::<_, R>::of(simd, 0.0) => {
                let g = Pixels::new(simd, colours, &offsets[..d.len() * channels], channels);
                self.group_sizes_lanes(simd, grid, g, &sorter, [d, sums, squares], &mut sizes[0])
            })
        }));
        sizes
    }

    /// `d[0]`, the centre's distance to itself, stays 0.
    #[inline(always)]
    fn group_sizes_lanes<S: Simd, V: Floats<S>>(
        &self,
        simd: S,
        grid: &Grid,
        g: Pixels<S, V>,
        sorter: &Sorter,
        [d, sums, squares]: [&mut [V]; 3],
        sizes: &mut [V::Element],
    ) {
        let m = d.len();
        let tested_steps = self.window.reach[0].max(self.window.reach[1]);
        let fisher = Fisher::new(m, self.peers, Spread::SumsOfSquares);
        for at in grid.span().step_by(V::LEN) {
            for (i, d_i) in d[1..].iter_mut().enumerate() {
                *d_i = g.distance(Norm::Euclidean, [0, i + 1], at);
            }
            sorter.sort(&mut d[1..]);
            let Some(alpha) = self.gap else {
                fisher.split(simd, d, None, [sums, squares]).store(sizes, at);
                continue;
            };
            let mut kept = V::of(simd, m as f64);
            // The loop runs over all i, because its fixed length lets a 3x3 window stay in registers.
            for i in 1..m {
                if i + tested_steps >= m {
                    let before = V::of(simd, i as f64);
                    let is_cut = (d[i] - d[i - 1]).simd_gt(V::of(simd, alpha));
                    kept = is_cut.select(kept.min(before), kept);
                    d[i] = before.simd_lt(kept).select(d[i], d[i - 1]);
                }
            }
            fisher.split(simd, d, Some(kept), [sums, squares]).min(kept).store(sizes, at);
        }
    }
}
