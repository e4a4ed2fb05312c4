//! Vector medians that sum only each sample's `alpha` smallest distances (Smolka).

use super::choice::{first_least, pick};
use crate::engine::simd::*;
use crate::engine::{Grid, Kernel, Plan, Real, Sample, Sink, Tile, Window};
use crate::filters::distance::Norm;
use crate::filters::fisher::{Fisher, Spread};
use crate::filters::pairs::Pairs;
use crate::filters::sort::{Sorter, with_scratch};

/// How many distances count, a sample's own 0 among them.
#[derive(Clone, Copy)]
pub enum Alpha {
    Fixed(usize),
    /// As many of the centre's as add up to no more than its largest.
    Sharpening,
    /// The low class of the summed distances, by Fisher's ratio.
    Adaptive,
}

pub struct Trimmed {
    pub window: Window,
    pub norm: Norm,
    pub alpha: Alpha,
}

impl Kernel for Trimmed {
    fn plan(&self) -> Plan {
        let n = self.window.count() as f64;
        super::plan(self.window, 0.02 * n * n.log2().powi(2) + 0.1)
    }

    fn apply<T: Sample>(&self, tile: &Tile<T>, sink: &Sink) {
        let grid = &tile.grid;
        let pairs =
            self.norm.pairs(grid, &tile.numbers::<T::Real>(), self.window.reach.map(|reach| 2 * reach));
        let mut choices = grid.planes(1);
        self.choose(grid, &pairs, &mut choices[0]);
        sink.write(&pick(tile, self.window, &choices[0]));
    }
}

/// Each member's distances to the others.
#[derive(Clone, Copy)]
struct Distances<'a, R> {
    taps: Taps<'a, R>,
    sorter: &'a Sorter,
}

impl<R: Real> Distances<'_, R> {
    #[inline(always)]
    fn load<S: Simd>(self, simd: S, member: usize, at: usize, others: &mut [Reals<S, R>]) {
        let first = member * others.len();
        for (other, distance) in others.iter_mut().enumerate() {
            *distance = self.taps.load(simd, first + other, at);
        }
    }

    #[inline(always)]
    fn load_sorted<S: Simd>(self, simd: S, member: usize, at: usize, others: &mut [Reals<S, R>]) {
        self.load(simd, member, at, others);
        self.sorter.sort(others);
    }
}

impl Trimmed {
    fn choose<R: Real>(&self, grid: &Grid, pairs: &Pairs<R>, choices: &mut [R]) {
        let (members, n) = (self.window.members(), self.window.count());
        let others = |a| members.iter().filter(move |&&b| b != a).map(move |&b| pairs.between(grid, a, b));
        let offsets: Vec<_> = members.iter().copied().flat_map(others).collect();
        let sorters = [Sorter::new(n - 1), Sorter::new(n)];
        dispatch!(simd => with_scratch!([others, scores, spare, more; n] = Reals::<_, R>::of(simd, 0.0) => {
            let n = scores.len();
            let distances = Distances { taps: Taps::new(pairs.all(), &offsets[..n * (n - 1)]), sorter: &sorters[0] };
            self.in_lanes(simd, grid, distances, &sorters[1], [&mut others[1..], scores, spare, more], choices)
        }));
    }

    #[inline(always)]
    fn in_lanes<S: Simd, R: Real>(
        &self,
        simd: S,
        grid: &Grid,
        distances: Distances<R>,
        sum_sorter: &Sorter,
        [others, scores, spare, more]: [&mut [Reals<S, R>]; 4],
        choices: &mut [R],
    ) {
        let (n, zero, one) = (scores.len(), Reals::<S, R>::of(simd, 0.0), Reals::<S, R>::of(simd, 1.0));
        let fisher = Fisher::<R>::new(n, [1, n - 1], Spread::Variances);
        for row in grid.rows() {
            for at in row.step_by(Reals::<S, R>::LEN) {
                let alpha = match self.alpha {
                    Alpha::Fixed(alpha) => Reals::<S, R>::of(simd, alpha as f64),
                    Alpha::Sharpening => {
                        distances.load_sorted(simd, 0, at, others);
                        let largest = others.last().copied().unwrap_or(zero) * R::from_f64(1.0 + R::TIE);
                        let (mut sum, mut alpha) = (zero, one);
                        for &distance in &*others {
                            sum += distance;
                            alpha += sum.simd_le(largest).select(one, zero);
                        }
                        alpha
                    }
                    Alpha::Adaptive => {
                        for (member, score) in scores.iter_mut().enumerate() {
                            distances.load(simd, member, at, others);
                            *score = zero;
                            for &distance in &*others {
                                *score += distance;
                            }
                        }
                        sum_sorter.sort(scores);

                        fisher.split(simd, scores, None, [spare, more])
                    }
                };
                for (rank, weight) in spare.iter_mut().enumerate() {
                    *weight = Reals::<S, R>::of(simd, rank as f64).simd_lt(alpha).select(one, zero);
                }
                for (member, score) in scores.iter_mut().enumerate() {
                    distances.load_sorted(simd, member, at, others);
                    *score = zero;
                    for (&distance, &weight) in others.iter().zip(&spare[1..]) {
                        *score += distance * weight;
                    }
                }
                first_least::<S, R>(simd, scores).store(choices, at);
            }
        }
    }
}
