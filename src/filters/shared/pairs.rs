//! A measure between neighbouring pixels, such as their distance. It is computed once for each pair, and
//! shared by all windows that hold both pixels.

use crate::engine::simd::MOST_LANES;
use crate::engine::{Grid, Number, Planes, list};
use std::ops::Range;

/// Loops that store many planes start at a multiple of this, so that no vector straddles two cache lines.
pub const ALIGNED: usize = MOST_LANES;
/// All planes are filled so many pixels at a time, whose colours stay in the nearest cache meanwhile.
const STRIP: usize = 24 * ALIGNED;

/// A plane for each step `[dy, dx]`, which holds at each pixel the measure to the pixel that step leads to.
/// The measure is symmetric, so only the steps that lead forwards in memory are kept.
pub struct Pairs<N> {
    planes: Planes<N>,
    /// The number of values that `dx` takes.
    steps_per_row: isize,
}

impl<N: Number> Pairs<N> {
    /// `measure(plane, span, offset)` must fill `span` of `plane`, for pixels that are `offset` apart.
    pub fn new(
        grid: &Grid,
        reach: [usize; 2],
        mut measure: impl FnMut(&mut [N], Range<usize>, isize),
    ) -> Self {
        let [ry, rx] = reach.map(|reach| reach as isize);
        let steps = (0..=ry).flat_map(|dy| (-rx..=rx).map(move |dx| [dy, dx])).filter(|&step| step > [0, 0]);
        let loaded = grid.loaded();
        let start = loaded.start / ALIGNED * ALIGNED;
        // Plane 0 stays unfilled. It keeps loads that reach back from plane 1 inside the buffer.
        let mut planes = grid.planes(steps.clone().count() + 1);
        let offsets = list::of(steps.map(|step| grid.offset(step)));
        for first in (start..loaded.end).step_by(STRIP) {
            for (plane, &offset) in (1..).zip(&offsets) {
                let end = loaded.end.saturating_sub(offset as usize).clamp(first, first + STRIP);
                measure(&mut planes[plane], first..end, offset);
            }
        }
        Self { planes, steps_per_row: 2 * rx + 1 }
    }

    /// The planes, end to end.
    pub fn all(&self) -> &[N] {
        &self.planes.all
    }

    /// What to add to a pixel's index to find, in `all`, the measure between its neighbours `a` and `b`.
    /// They must differ.
    pub fn between(&self, grid: &Grid, a: [isize; 2], b: [isize; 2]) -> isize {
        let (first, last) = (a.min(b), a.max(b));
        let plane = (last[0] - first[0]) * self.steps_per_row + last[1] - first[1];
        plane * grid.len as isize + grid.offset(first)
    }

    /// As `between`, from the centre to each of `members`.
    pub fn around(&self, grid: &Grid, members: &[[isize; 2]]) -> Vec<isize> {
        members.iter().map(|&member| self.between(grid, [0, 0], member)).collect()
    }
}

/// Turns the offsets of pixels into offsets of samples in `planes.all`: all channels of each pixel in turn.
pub fn in_all_channels<N>(planes: &Planes<N>, offsets: &[isize]) -> Vec<isize> {
    let channels = |&offset: &isize| (offset..).step_by(planes.stride).take(planes.count);
    list::of(offsets.iter().flat_map(channels))
}

/// As `in_all_channels` of `[0, offset]` in three planes, but as an array, which can stay in registers.
#[inline(always)]
pub fn in_rgb(stride: usize, offset: isize) -> [isize; 6] {
    let stride = stride as isize;
    [0, stride, 2 * stride, offset, offset + stride, offset + 2 * stride]
}
