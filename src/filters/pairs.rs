//! A measure between neighbouring pixels, taken once for each pair and shared by all windows that hold it.

use crate::engine::simd::MOST_LANES;
use crate::engine::{Grid, Number, Planes, list};
use std::ops::Range;

/// Loops that store many planes start at a multiple of this, so that no vector straddles two cache lines.
pub const ALIGNED: usize = MOST_LANES;

/// A plane for each step that leads forwards, holding at each pixel the measure to the pixel that far on.
pub struct Pairs<N> {
    planes: Planes<N>,
    reach: [isize; 2],
}

impl<N: Number> Pairs<N> {
    /// `measure(plane, span, offset)` fills `span` of `plane`, for pixels `offset` apart.
    pub fn new(grid: &Grid, reach: [usize; 2], measure: impl Fn(&mut [N], Range<usize>, isize)) -> Self {
        let ([down, across], loaded) = (reach.map(|reach| reach as isize), grid.loaded());
        let steps = (0..=down)
            .flat_map(|dy| (-across..=across).map(move |dx| [dy, dx]))
            .filter(|&step| step > [0, 0]);
        // The first plane stays unfilled: it is room for looking back from the second.
        let mut planes = grid.planes(steps.clone().count() + 1);
        for (plane, offset) in (1..).zip(steps.map(|step| grid.offset(step))) {
            measure(
                &mut planes[plane],
                loaded.start / ALIGNED * ALIGNED..loaded.end.saturating_sub(offset as usize),
                offset,
            );
        }
        Self { planes, reach: [down, across] }
    }

    pub fn all(&self) -> &[N] {
        &self.planes.all
    }

    /// The offset in `all`, from a pixel's index, of the measure between two unlike places around it.
    pub fn between(&self, grid: &Grid, a: [isize; 2], b: [isize; 2]) -> isize {
        let (first, last) = (a.min(b), a.max(b));
        let plane = (last[0] - first[0]) * (2 * self.reach[1] + 1) + last[1] - first[1];
        plane * grid.len as isize + grid.offset(first)
    }

    /// As `between`, from the centre to each of `members`.
    pub fn around(&self, grid: &Grid, members: &[[isize; 2]]) -> Vec<isize> {
        members.iter().map(|&member| self.between(grid, [0, 0], member)).collect()
    }
}

/// For each of `offsets`, its offset in every one of `planes` laid end to end.
pub fn in_all_channels<N>(planes: &Planes<N>, offsets: &[isize]) -> Vec<isize> {
    list::of(
        offsets
            .iter()
            .flat_map(|offset| (0..planes.count).map(move |c| offset + (c * planes.stride) as isize)),
    )
}

/// As `in_all_channels`, for a pixel and one other in three planes. An array can stay in registers.
#[inline(always)]
pub fn in_rgb(stride: usize, offset: isize) -> [isize; 6] {
    let stride = stride as isize;
    [0, stride, 2 * stride, offset, offset + stride, offset + 2 * stride]
}
