//! Lets a kernel that is bound by memory work straight on the caller's rows, away from the border.

use super::{Grid, Job, Layout, Plan, Rect, Sample};

/// On narrower rows, the tiles along the sides would cost more than the copies saved.
const LEAST_ROW_BYTES: usize = 1500;

/// Rows of the image with the halo above and below, and the same rows of the output without it.
pub struct Strip<'a, T> {
    /// Of `samples`. Its rows are a multiple of `Grid::ROW_GROUP`, and have no slack after them.
    pub grid: Grid,
    pub samples: &'a [T],
    pub out: &'a mut [T],
    /// How much less a pixel's index is in `out` than in `samples`.
    pub shift: usize,
}

impl Job<'_> {
    /// Offers `work` what it can of `rect`. If it takes that, returns the two sides, which are left to do.
    pub(super) fn stream<T: Sample>(
        &self,
        plan: &Plan,
        frame: usize,
        rect: &Rect,
        work: &dyn Fn(Strip<T>) -> bool,
    ) -> Option<[Rect; 2]> {
        let ([height, width], [up, left], step) =
            (self.image.picture(), plan.reach, self.image.channel_count());
        let is_plain =
            plan.streams && plan.layout == Layout::Interleaved && self.marks.is_none() && self.mask.is_none();
        let is_wide = rect.columns.len() == width && width * step * size_of::<T>() >= LEAST_ROW_BYTES;
        let is_inside = rect.rows.start >= up
            && rect.rows.end + up <= height
            && rect.rows.len().is_multiple_of(Grid::ROW_GROUP);
        if !(is_plain && is_wide && is_inside) || self.out.is(&self.image) {
            return None;
        }
        let samples = self.image.rows_in_place::<T>(frame, rect.rows.start - up..rect.rows.end + up)?;
        let out = self.out.rows_in_place::<T>(frame, rect.rows.clone())?;
        // SAFETY: both lie in their arrays and are aligned. `out` is not the image, and this worker owns its rows.
        let (samples, out) = unsafe { (&*samples, &mut *out) };
        let part = |columns| Rect { rows: rect.rows.clone(), columns };
        let grid = Grid::bare(part(left..width - left), plan.reach, step);
        work(Strip { shift: up * grid.pitch, grid, samples, out })
            .then(|| [part(0..left), part(width - left..width)])
    }
}
