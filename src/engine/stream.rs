//! Lets a kernel work straight on the caller's rows, away from the border. For the fastest kernels, copying
//! to and from a tile would take as long as the filtering.

use super::{Grid, Job, Layout, Plan, Rect, Sample};

/// On narrower rows, the tiles along the sides would cost more than the copies saved.
const LEAST_ROW_BYTES: usize = 1500;

/// Rows of the image with the halo above and below, and the same rows of the output without it.
pub struct Strip<'a, T> {
    /// The layout of `samples`. The number of rows is a multiple of `Grid::ROW_GROUP`, and there is no slack.
    pub grid: Grid,
    pub samples: &'a [T],
    pub out: &'a mut [T],
    /// The result for `samples[i]` goes to `out[i - shift]`.
    pub shift: usize,
}

impl Job<'_> {
    /// Offers `rect` to `work` as a strip, if the arrays allow that. On success, returns the columns along
    /// the left and right borders, which still have to be filtered as tiles.
    pub(super) fn stream<T: Sample>(
        &self,
        plan: &Plan,
        frame: usize,
        rect: &Rect,
        work: &dyn Fn(Strip<T>) -> bool,
    ) -> Option<[Rect; 2]> {
        let [height, width] = self.image.picture();
        let [up, left] = plan.reach;
        let step = self.image.channel_count();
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
        // SAFETY: both lie in their arrays and are aligned. `out` is not the image, and this worker owns
        // its rows.
        let (samples, out) = unsafe { (&*samples, &mut *out) };
        let part = |columns| Rect { rows: rect.rows.clone(), columns };
        let grid = Grid::bare(part(left..width - left), plan.reach, step);
        work(Strip { shift: up * grid.pitch, grid, samples, out })
            .then(|| [part(0..left), part(width - left..width)])
    }
}
