//! A robust estimate of the noise around each sample, from the differences between diagonal neighbours.
//!
//! Their median in a patch ignores impulses and rises on fine detail. The mean of the medians of the
//! patches around steadies it.

use super::median::{Footprint, Median};
use crate::engine::simd::{each, each2};
use crate::engine::{Border, Grid, Number, Planes, Sample, Tile, Window, list};

/// The median absolute difference of two samples of Gaussian noise with a standard deviation of 1.
const MEDIAN_DIFFERENCE: f64 = 0.954;
/// A patch's own median counts where this share of it exceeds the mean.
const OWN_SHARE: f64 = 0.8;
/// The least standard deviation of counts, which allows for their rounding.
const LEAST_OF_COUNTS: f64 = 0.5;

pub struct LocalNoise {
    patch: Window,
    median: Median,
    /// Whether each frame holds only whole numbers. It repeats along any axes in front.
    holds_counts: Vec<bool>,
}

impl LocalNoise {
    pub fn new(picture: [usize; 2], holds_counts: Vec<bool>) -> Self {
        let patch = Window::new(match picture {
            [1, _] => [1, 25],
            [_, 1] => [25, 1],
            _ => [5, 5],
        });
        Self { patch, median: Median::new(Footprint::rectangle(patch.sides()), 1), holds_counts }
    }

    pub fn reach(&self) -> [usize; 2] {
        self.patch.reach.map(|reach| if reach > 0 { 3 * reach + 2 } else { 0 })
    }

    /// The standard deviation at each sample of one of a tile's planes.
    pub fn of<T: Sample>(&self, tile: &Tile<T>, plane: usize, missing: Option<&[T]>) -> Planes<T::Real> {
        let (grid, span, diagonal) = (&tile.grid, tile.grid.span(), self.patch.with_radius(1));
        let spacing = self.patch.reach.map(|reach| if reach > 0 { 2 * reach + 1 } else { 0 });
        let margin = [0, 1].map(|axis| spacing[axis] + self.patch.reach[axis]);
        let wide = grid.span_with(margin);
        let next = Grid::shifted(&wide, grid.offset(diagonal.reach.map(|reach| reach as isize)));
        let paired = |samples: &[T], combine: fn(&mut [T], &[T], &[T])| {
            let mut out = grid.planes(1);
            combine(&mut out[0][wide.clone()], &samples[wide.clone()], &samples[next.clone()]);
            mirror_outside(tile, &mut out[0], margin);
            out
        };
        let differences =
            paired(&tile.planes[plane], |out, a, b| each2(out, a, b, |out, a, b| *out = a.gap(b)));
        let holds_counts = self.holds_counts[tile.frame % self.holds_counts.len()];
        let (patches, mut medians) = (grid.widened(spacing), grid.planes(1));
        if let Some(missing) = missing {
            let missing =
                paired(missing, |out, a, b| each2(out, a, b, |out, a, b| *out = if a > b { a } else { b }));
            self.median.of_present(&patches, &differences[0], &missing[0], &mut medians[0], &|| ());
            if T::IS_FLOAT && holds_counts {
                // A patch without samples gives 0, as it does in integers.
                medians[0]
                    .iter_mut()
                    .filter(|median| median.to_f64().is_nan())
                    .for_each(|median| *median = T::default());
            }
        } else {
            self.median.of_all(&patches, &differences[0], &mut medians[0], &|| ());
        }

        let (mut sigmas, around) = (grid.planes::<T::Real>(1), diagonal.members());
        let sums = &mut sigmas[0][span.clone()];
        sums.fill(Default::default());
        for [y, x] in &around {
            let medians = &medians[0]
                [Grid::shifted(&span, grid.offset([y * spacing[0] as isize, x * spacing[1] as isize]))];
            each(sums, medians, |sum, median: T| *sum += median.above::<T::Real>(T::default()));
        }
        let floor = if holds_counts { LEAST_OF_COUNTS } else { 0.0 };
        let [of_sum, of_own, floor] =
            [1.0 / (around.len() as f64 * MEDIAN_DIFFERENCE), OWN_SHARE / MEDIAN_DIFFERENCE, floor]
                .map(T::Real::from_f64);
        each(sums, &medians[0][span], move |sigma, own| {
            // Written so that the NaN of a patch without samples loses.
            let larger = |a, b| if a > b { a } else { b };
            *sigma = larger(*sigma * of_sum, larger(own.above::<T::Real>(T::default()) * of_own, floor));
        });
        sigmas
    }
}

/// What a border makes up has no noise, or the wrong one, so the picture's own is mirrored over it.
fn mirror_outside<T: Sample>(tile: &Tile<T>, plane: &mut [T], margin: [usize; 2]) {
    let (grid, [rows, columns]) = (&tile.grid, tile.grid.around(margin));
    let source = |index: isize, axis: usize| {
        Border::Mirror.source(index, tile.picture[axis]).map_or(index, |index| index as isize)
    };
    let outside = list::of(columns.clone().filter(|&x| source(x, 1) != x));
    if tile.border == Border::Wrap {
        return;
    }
    for (y, &x) in rows.clone().flat_map(|y| outside.iter().map(move |x| (y, x))) {
        let from = grid.index([y, source(x, 1)]);
        plane.copy_within(from..from + grid.step, grid.index([y, x]));
    }
    for y in rows.filter(|&y| source(y, 0) != y) {
        let from = grid.index([source(y, 0), columns.start])..grid.index([source(y, 0), columns.end]);
        plane.copy_within(from, grid.index([y, columns.start]));
    }
}
