//! The peer group filters for impulses. They replace a pixel by its window's vector median if its distances
//! d_i to the window's pixels fail a test. Sorted, these begin with the pixel's own d_1 = 0.
//!
//! ```text
//! Kenney et al. (2001), section V:   f_i = d_(i+1) - d_i > α  for any i ≤ M = ⌊d / 2⌋, in a d x d window
//! Smolka and Chydzinski (2005):      too few neighbours have d_i ≤ α
//! ```

use super::{counts, links};
use crate::engine::simd::*;
use crate::engine::{Grid, Kernel, Layout, Plan, Planes, Real, Sample, Sink, Tile, Tiling, Window};
use crate::filters::shared::distance::Norm;
use crate::filters::shared::switch::{flagged, flags_above};
use crate::filters::shared::vector::{replace, vector_medians_at};

#[derive(Clone, Copy)]
pub enum Test {
    /// That of Kenney et al.
    EarlyStep,
    /// That of Smolka and Chydzinski, with the least number of peers that a sound pixel has.
    FewerPeers(usize),
}

pub struct Impulses {
    pub window: Window,
    /// α.
    pub threshold: f64,
    pub test: Test,
}

impl Kernel for Impulses {
    fn plan(&self) -> Plan {
        let members = self.window.count();
        Plan {
            tiling: Tiling::About([32, (160_000 / members / members).clamp(64, 2000)]),
            ..Plan::new(Layout::Planar, self.window.reach, 0.25 * members as f64)
        }
    }

    fn apply<T: Sample>(&self, tile: &Tile<T>, sink: &Sink) {
        let flags = self.flags(tile, &tile.planes);
        let places = flagged(&tile.grid, &flags[0]);
        let sources = vector_medians_at(tile, &tile.planes, self.window, &places);
        sink.write(&replace(&tile.planes, &places, &sources));
        sink.flag(&flags);
    }
}

impl Impulses {
    /// Flags the pixels of `planes` that fail the test.
    pub(super) fn flags<T: Sample>(&self, tile: &Tile<T>, planes: &Planes<T>) -> Planes<u8> {
        let grid = &tile.grid;
        let reach = self.window.reach;
        let least_peers = match (self.test, reach[0].max(reach[1])) {
            (Test::FewerPeers(least), _) => least,
            // f_1 is the distance to the nearest neighbour. So for M = 1 the test asks for one peer, and
            // needs no sorting.
            (Test::EarlyStep, steps @ 0..=1) => steps,
            (Test::EarlyStep, steps) => {
                return self.flag_early_steps(grid, &tile.widen::<T::Real>(planes, tile.origin()), steps);
            }
        };
        let links = links::of_samples(tile, planes, reach, self.threshold);
        counts::flag_few_peers(grid, &links, &self.window.members()[1..], least_peers, grid.span())
    }

    /// The test of Kenney et al., for M = `steps`.
    fn flag_early_steps<R: Real>(&self, grid: &Grid, colours: &Planes<R>, steps: usize) -> Planes<u8> {
        let pairs = Norm::Euclidean.pairs(grid, colours, self.window.reach);
        let offsets = pairs.around(grid, &self.window.members()[1..]);
        let mut largest = grid.planes(1);
        let out = &mut largest[0];
        // Arrays, for 5x5 and 7x7 windows, can stay in registers.
        dispatch!(simd => {
            let zero = Reals::<_, R>::of(simd, 0.0);
            match steps {
                2 => largest_steps(simd, grid, pairs.all(), &offsets, &mut [zero; 2], out),
                3 => largest_steps(simd, grid, pairs.all(), &offsets, &mut [zero; 3], out),
                _ => largest_steps(simd, grid, pairs.all(), &offsets, &mut vec![zero; steps], out),
            }
        });
        flags_above(grid, &largest[0], R::from_f64(self.threshold))
    }
}

/// The largest of f_1 to f_M. `nearest` is scratch for the M smallest distances to the neighbours.
#[inline(always)]
fn largest_steps<S: Simd, V: Floats<S>>(
    simd: S,
    grid: &Grid,
    distances: &[V::Element],
    neighbours: &[isize],
    nearest: &mut [V],
    out: &mut [V::Element],
) {
    let d = V::taps(simd, distances, neighbours);
    for at in grid.span().step_by(V::LEN) {
        // An insertion sort that keeps only the smallest.
        nearest.fill(V::of(simd, f64::INFINITY));
        for i in 0..neighbours.len() {
            let mut d_i = d.load(i, at);
            for held in &mut *nearest {
                (*held, d_i) = (held.min(d_i), held.max(d_i));
            }
        }
        let mut largest = nearest[0];
        for pair in nearest.windows(2) {
            largest = largest.max(pair[1] - pair[0]);
        }
        largest.store(out, at);
    }
}
