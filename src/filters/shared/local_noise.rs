//! A robust estimate of the noise's standard deviation σ around each sample.
//!
//! ```text
//! d(y, x) = |g(y, x) - g(y + 1, x + 1)|
//! m       = the median of d in a 5x5 patch
//! σ       = max(the mean of m over 3x3 patches, 0.8 m) / 0.954
//! ```
//!
//! The median ignores impulses, and rises on fine detail. The mean over nine patches steadies it.

use super::median::Median;
use super::switch::fill_flagged;
use crate::engine::simd::*;
use crate::engine::{Border, Grid, Number, Planes, Real, Sample, Tile, Window, list};
use std::ops::Range;

/// The median of d, for Gaussian noise with σ = 1.
const MEDIAN_DIFFERENCE: f64 = 0.954;
/// The weight of a sample's own patch, which keeps a small noisy area from being averaged away.
const OWN_SHARE: f64 = 0.8;
/// The least σ of whole numbers, which allows for their rounding.
const LEAST_OF_COUNTS: f64 = 0.5;

pub struct LocalNoise {
    patch: Window,
    median: Median,
    /// For each frame, whether it holds only whole numbers. The list repeats if there are more frames.
    holds_counts: Vec<bool>,
}

impl LocalNoise {
    pub fn new(picture: [usize; 2], holds_counts: Vec<bool>) -> Self {
        let patch = Window::new(match picture {
            [1, _] => [1, 25],
            [_, 1] => [25, 1],
            _ => [5, 5],
        });
        Self { patch, median: Median::small(patch), holds_counts }
    }

    /// The halo that it needs: out to the far side of the next patch, and one more for d.
    pub fn reach(&self) -> [usize; 2] {
        self.patch.reach.map(|reach| if reach > 0 { 3 * reach + 2 } else { 0 })
    }

    pub fn holds_counts(&self, frame: usize) -> bool {
        self.holds_counts[frame % self.holds_counts.len()]
    }

    /// σ at each sample of one of a tile's planes.
    pub fn of<T: Sample>(&self, tile: &Tile<T>, plane: usize, missing: Option<&[T]>) -> Planes<T::Real> {
        let grid = &tile.grid;
        let spacing = self.patch.reach.map(|reach| if reach > 0 { 2 * reach + 1 } else { 0 });
        let margin = [0, 1].map(|axis| spacing[axis] + self.patch.reach[axis]);
        let d = self.diagonal_pairs(tile, &tile.planes[plane], margin, Pairing::Difference);
        let missing = missing.map(|missing| self.diagonal_pairs(tile, missing, margin, Pairing::Greater));
        let medians =
            self.median.with_margin(tile, spacing, &d[0], missing.as_ref().map(|missing| &missing[0]));

        let holds_counts = self.holds_counts(tile.frame);
        let medians = match medians.voids {
            // A patch without samples gives 0 in integers, so it must in floats that hold integers.
            Some(voids) if T::IS_FLOAT && holds_counts => {
                fill_flagged(&grid.widened(spacing), &medians.values[0], &voids[0], T::default())
            }
            _ => medians.values,
        };
        let patches = grid.span_with(spacing);
        let mut m = grid.planes(1);
        convert(&mut m[0][patches.clone()], &medians[0][patches], |median: T| median.above(T::default()));
        self.sigmas(grid, &m[0], spacing, if holds_counts { LEAST_OF_COUNTS } else { 0.0 })
    }

    /// Combines each sample within `margin` of the tile's pixels with its neighbour below and to the right.
    fn diagonal_pairs<T: Sample>(
        &self,
        tile: &Tile<T>,
        samples: &[T],
        margin: [usize; 2],
        pairing: Pairing,
    ) -> Planes<T> {
        let span = tile.grid.span_with(margin);
        let diagonal = tile.grid.offset(self.patch.with_radius(1).reach.map(|reach| reach as isize));
        let mut pairs = tile.grid.planes(1);
        dispatch!(simd => pairing.lanes::<_, Vector<_, T>>(simd, span, samples, diagonal, &mut pairs[0]));
        mirror_outside(tile, &mut pairs[0], margin);
        pairs
    }

    fn sigmas<R: Real>(&self, grid: &Grid, m: &[R], spacing: [usize; 2], floor: f64) -> Planes<R> {
        let to_patch = |[y, x]: [isize; 2]| grid.offset([y * spacing[0] as isize, x * spacing[1] as isize]);
        let patches: Vec<_> = self.patch.with_radius(1).members().into_iter().map(to_patch).collect();
        let mut sigmas = grid.planes(1);
        dispatch!(simd => match patches.len() {
            9 => sigmas_lanes::<_, Reals<_, R>>(simd, grid, m, &patches[..9], floor, &mut sigmas[0]),
            _ => sigmas_lanes::<_, Reals<_, R>>(simd, grid, m, &patches, floor, &mut sigmas[0]),
        });
        sigmas
    }
}

#[derive(Clone, Copy)]
enum Pairing {
    /// For d.
    Difference,
    /// For where d is missing, which is where either of its samples is.
    Greater,
}

impl Pairing {
    #[inline(always)]
    fn lanes<S: Simd, V: Lanes<S>>(
        self,
        simd: S,
        span: Range<usize>,
        samples: &[V::Element],
        offset: isize,
        pairs: &mut [V::Element],
    ) {
        for at in span.step_by(V::LEN) {
            let a = V::load(simd, samples, at);
            let b = V::near(simd, samples, at, offset);
            let pair = match self {
                Self::Difference if V::Element::IS_FLOAT => (a - b).abs(),
                Self::Difference => a.max(b) - a.min(b),
                Self::Greater => a.max(b),
            };
            pair.store(pairs, at);
        }
    }
}

/// `patches` leads to the centre of each patch, the sample's own first.
#[inline(always)]
fn sigmas_lanes<S: Simd, V: Floats<S>>(
    simd: S,
    grid: &Grid,
    m: &[V::Element],
    patches: &[isize],
    floor: f64,
    sigmas: &mut [V::Element],
) {
    let m = V::taps(simd, m, patches);
    let mean_scale = V::of(simd, 1.0 / (patches.len() as f64 * MEDIAN_DIFFERENCE));
    let own_scale = V::of(simd, OWN_SHARE / MEDIAN_DIFFERENCE);
    for at in grid.span().step_by(V::LEN) {
        let own = m.load(0, at);
        let mut sum = own;
        for patch in 1..patches.len() {
            sum += m.load(patch, at);
        }
        // In this order, `greater` drops the NaN of a patch without samples.
        V::of(simd, floor).greater(own * own_scale).greater(sum * mean_scale).store(sigmas, at);
    }
}

/// Mirrors the picture's own values over those outside it. A border's made-up samples would show too little
/// noise or too much, except those of `Border::Wrap`, which are real ones.
fn mirror_outside<T: Sample>(tile: &Tile<T>, plane: &mut [T], margin: [usize; 2]) {
    if tile.border == Border::Wrap {
        return;
    }
    let grid = &tile.grid;
    let [rows, columns] = grid.around(margin);
    let source = |index: isize, axis: usize| {
        Border::Mirror.source(index, tile.picture[axis]).map_or(index, |index| index as isize)
    };
    let outside = list::of(columns.clone().filter(|&x| source(x, 1) != x));
    for y in rows.clone() {
        for &x in &outside {
            let from = grid.index([y, source(x, 1)]);
            plane.copy_within(from..from + grid.step, grid.index([y, x]));
        }
    }
    for y in rows.filter(|&y| source(y, 0) != y) {
        let from = grid.index([source(y, 0), columns.start])..grid.index([source(y, 0), columns.end]);
        plane.copy_within(from, grid.index([y, columns.start]));
    }
}
