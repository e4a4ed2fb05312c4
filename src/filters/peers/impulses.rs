//! Replaces by the vector median the pixels that stand apart from their window.

use super::links;
use crate::engine::simd::*;
use crate::engine::{Grid, Kernel, Layout, Plan, Planes, Real, Sample, Sink, Tile, Tiling, Window};
use crate::filters::distance::Norm;
use crate::filters::switch::flagged;
use crate::filters::vector::{replace, vector_medians_at};

#[derive(Clone, Copy)]
pub enum Test {
    /// One of the first steps between the sorted distances exceeds the threshold (Kenney and others, 2001).
    EarlyStep,
    /// Fewer neighbours than this are within the threshold (Smolka and Chydzinski, 2005).
    FewerPeers(usize),
}

pub struct Impulses {
    pub window: Window,
    pub threshold: f64,
    pub test: Test,
}

impl Kernel for Impulses {
    fn plan(&self) -> Plan {
        let (n, reach) = (self.window.count(), self.window.reach);
        Plan {
            tiling: Tiling::About([16, (160_000 / n / n).clamp(64, 2000)]),
            ..Plan::new(Layout::Planar, reach, 0.25 * n as f64)
        }
    }

    fn apply<T: Sample>(&self, tile: &Tile<T>, sink: &Sink) {
        let flags = self.flags(tile, &tile.planes);
        let places = flagged(&tile.grid, &flags[0]);
        sink.write(&replace(
            &tile.planes,
            &places,
            &vector_medians_at(tile, &tile.planes, self.window, &places),
        ));
        sink.flag(&flags);
    }
}

impl Impulses {
    pub(super) fn flags<T: Sample>(&self, tile: &Tile<T>, planes: &Planes<T>) -> Planes<u8> {
        let (grid, reach, members) = (&tile.grid, self.window.reach, self.window.members());
        let least = match (self.test, reach[0].max(reach[1])) {
            (Test::FewerPeers(least), _) => least,
            // The first step is the distance to the nearest neighbour.
            (Test::EarlyStep, steps @ 0..=1) => steps,
            (Test::EarlyStep, steps) => {
                return self.steep(grid, &tile.widen::<T::Real>(planes, tile.origin()), steps);
            }
        };
        links::lonely(
            grid,
            &links::of_samples(tile, planes, reach, self.threshold),
            &members[1..],
            least,
            grid.span(),
        )
    }

    fn steep<R: Real>(&self, grid: &Grid, colours: &Planes<R>, steps: usize) -> Planes<u8> {
        let pairs = Norm::Euclidean.pairs(grid, colours, self.window.reach);
        let (offsets, span) = (pairs.around(grid, &self.window.members()[1..]), grid.span());
        let (mut largest, mut flags) = (grid.planes(1), grid.planes(1));
        dispatch!(simd => {
            let (taps, zero) = (Taps::new(pairs.all(), &offsets), Reals::<_, R>::of(simd, 0.0));
            match steps {
                2 => largest_steps(simd, grid, taps, offsets.len(), &mut [zero; 2], &mut largest[0]),
                3 => largest_steps(simd, grid, taps, offsets.len(), &mut [zero; 3], &mut largest[0]),
                _ => largest_steps(simd, grid, taps, offsets.len(), &mut vec![zero; steps], &mut largest[0]),
            }
        });
        let threshold = R::from_f64(self.threshold);
        each(&mut flags[0][span.clone()], &largest[0][span], move |flag, step| {
            *flag = u8::from(step > threshold)
        });
        flags
    }
}

/// The largest step from 0 through the distances to as many of the nearest neighbours as `nearest` holds.
#[inline(always)]
fn largest_steps<S: Simd, R: Real>(
    simd: S,
    grid: &Grid,
    taps: Taps<R>,
    count: usize,
    nearest: &mut [Reals<S, R>],
    out: &mut [R],
) {
    for at in grid.span().step_by(Reals::<S, R>::LEN) {
        nearest.fill(Reals::<S, R>::of(simd, f64::INFINITY));
        for neighbour in 0..count {
            let mut distance: Reals<S, R> = taps.load(simd, neighbour, at);
            for held in &mut *nearest {
                (*held, distance) = (held.min(distance), held.max(distance));
            }
        }
        let mut largest = nearest[0];
        for pair in nearest.windows(2) {
            largest = largest.max(pair[1] - pair[0]);
        }
        largest.store(out, at);
    }
}
