//! A piece of a frame with its halo, as kernels see it.

use super::pool::Watch;
use super::simd::{MOST_LANES, convert};
use super::{Border, Error, Number, Planes, Rect, Sample, Window, list};
use bytemuck::Pod;
use std::ops::Range;

/// Where things are in the planes of a tile.
///
/// A plane is one run of samples, row after row with their halos, and one index finds a pixel in the
/// input, the output and all planes between. A neighbour is a fixed offset away, so a kernel is a
/// single loop over a [`Grid::span`]. That loop also crosses the halo between rows, where its results are
/// never used.
#[derive(Debug, Clone)]
pub struct Grid {
    /// The pixels to compute, in the frame's coordinates.
    pub rect: Rect,
    /// The rows and columns of halo on each side.
    pub reach: [usize; 2],
    /// From a sample to the one below it.
    pub pitch: usize,
    /// From a sample to the one on its right.
    pub step: usize,
    /// The index of the first pixel of `rect`.
    origin: usize,
    /// The length of a plane.
    pub len: usize,
}

impl Grid {
    /// Kernels may work on this many rows at once, whatever the tile's height.
    pub const ROW_GROUP: usize = 8;

    /// The spare samples at the end of a plane. A loop's last vectors may run into them, so it needs no tail.
    pub const SLACK: usize = 256;

    pub(super) fn new(rect: Rect, reach: [usize; 2], step: usize) -> Self {
        let pitch = (rect.columns.len() + 2 * reach[1]) * step;
        let origin = (reach[0] * pitch + reach[1] * step).next_multiple_of(MOST_LANES);
        let rows = rect.rows.len() + if reach[0] > 0 { Self::ROW_GROUP - 1 } else { 0 };
        // An odd number of blocks keeps the planes in different cache sets.
        let blocks = (origin + (rows + reach[0]) * pitch + Self::SLACK).div_ceil(MOST_LANES) | 1;
        Self { rect, reach, pitch, step, origin, len: blocks * MOST_LANES }
    }

    /// For the caller's own rows, which have no padding before the halo and no slack after it.
    pub(super) fn bare(rect: Rect, reach: [usize; 2], step: usize) -> Self {
        let pitch = (rect.columns.len() + 2 * reach[1]) * step;
        let origin = reach[0] * pitch + reach[1] * step;
        let len = (rect.rows.len() + 2 * reach[0]) * pitch;
        Self { rect, reach, pitch, step, origin, len }
    }

    #[inline(always)]
    pub fn offset(&self, [dy, dx]: [isize; 2]) -> isize {
        dy * self.pitch as isize + dx * self.step as isize
    }

    pub fn offsets(&self, members: &[[isize; 2]]) -> Vec<isize> {
        members.iter().map(|&member| self.offset(member)).collect()
    }

    /// The offsets of a window's members, the centre's first.
    pub fn window(&self, window: Window) -> Vec<isize> {
        self.offsets(&window.members())
    }

    /// The offsets of a 3x3 window, row by row. Without a halo above and below, all rows are the same.
    pub fn three_by_three(&self) -> [isize; 9] {
        let down = isize::from(self.reach[0] > 0);
        std::array::from_fn(|i| self.offset([(i as isize / 3 - 1) * down, i as isize % 3 - 1]))
    }

    /// The index of the frame's pixel `[y, x]`, which may lie in the halo.
    #[inline(always)]
    pub fn index(&self, [y, x]: [isize; 2]) -> usize {
        let from_corner = [y - self.rect.rows.start as isize, x - self.rect.columns.start as isize];
        self.origin.wrapping_add_signed(self.offset(from_corner))
    }

    /// The inverse of `index`, for a planar tile.
    #[inline(always)]
    pub fn place(&self, at: usize) -> [isize; 2] {
        let [rows, columns] = self.around(self.reach);
        let index = at - self.loaded().start;
        [rows.start + (index / self.pitch) as isize, columns.start + (index % self.pitch) as isize]
    }

    /// The frame's rows and columns that lie within `margin` of the pixels to compute.
    pub fn around(&self, margin: [usize; 2]) -> [Range<isize>; 2] {
        let widen = |range: &Range<usize>, by| range.start as isize - by as isize..(range.end + by) as isize;
        [widen(&self.rect.rows, margin[0]), widen(&self.rect.columns, margin[1])]
    }

    /// From the first pixel to compute to the last.
    pub fn span(&self) -> Range<usize> {
        self.span_with([0, 0])
    }

    /// As `span`, for the pixels to compute and `margin` around them.
    pub fn span_with(&self, margin: [usize; 2]) -> Range<usize> {
        let [rows, columns] = self.around(margin);
        self.index([rows.start, columns.start])..self.index([rows.end - 1, columns.end])
    }

    /// The indices of `span` moved by `offset`.
    pub fn shifted(span: &Range<usize>, offset: isize) -> Range<usize> {
        span.start.wrapping_add_signed(offset)..span.end.wrapping_add_signed(offset)
    }

    /// The same planes with `margin` more to compute. Its `rect` no longer says where in the frame that is.
    pub fn widened(&self, margin: [usize; 2]) -> Self {
        let [rows, columns] = self.around(margin).map(|range| 0..range.len());
        let reach = [0, 1].map(|axis| self.reach[axis] - margin[axis]);
        Self { rect: Rect { rows, columns }, reach, origin: self.span_with(margin).start, ..*self }
    }

    /// From the first sample of the halo to its last.
    pub fn loaded(&self) -> Range<usize> {
        self.span_with(self.reach)
    }

    /// Each row of pixels to compute, without its halo.
    pub fn rows(&self) -> impl Iterator<Item = Range<usize>> + use<> {
        let origin = self.origin;
        let pitch = self.pitch;
        let len = self.rect.columns.len() * self.step;
        (0..self.rect.rows.len()).map(move |y| origin + y * pitch..origin + y * pitch + len)
    }

    /// Scratch planes for this grid, with arbitrary contents.
    pub fn planes<T: Pod>(&self, count: usize) -> Planes<T> {
        Planes::new(count, self.len)
    }
}

/// What a kernel is given. The guide and the marks, if the job has them, lie as the samples do.
pub struct Tile<'a, T> {
    pub grid: Grid,
    pub planes: Planes<T>,
    pub guide: Option<Planes<T>>,
    /// Not zero where a sample is marked.
    pub marks: Option<Planes<T>>,
    /// The sample that stands for 0.
    pub zero: T,
    /// The frame's number, in C order. Channels that are filtered as frames make the first axis.
    pub frame: usize,
    /// The rows and columns of the whole frame.
    pub picture: [usize; 2],
    pub border: Border,
    pub(super) watch: &'a Watch<'a>,
}

impl<T: Sample> Tile<'_, T> {
    /// What to subtract from samples before they become floats. It is zero, except for 64-bit integers too
    /// large for a float to tell apart; there it is a typical sample of the tile.
    pub fn origin(&self) -> T {
        if T::IS_FLOAT || size_of::<T>() < 8 {
            return self.zero;
        }
        let mut samples = list::of(self.planes[0][self.grid.loaded()].iter().step_by(7).copied());
        let middle = samples.len() / 2;
        let typical = *samples.select_nth_unstable_by(middle, |a, b| a.partial_cmp(b).expect("integers")).1;
        if typical.above::<f64>(self.zero).abs() < 1.0 / f64::EPSILON { self.zero } else { typical }
    }

    /// `planes - origin` as numbers of type `N`, halo included. The planes must lie on this tile's grid.
    pub fn widen<N: Number>(&self, planes: &Planes<T>, origin: T) -> Planes<N> {
        let mut wide = planes.alike();
        let loaded = self.grid.loaded();
        for c in 0..planes.count {
            let samples = &planes[c][loaded.clone()];
            convert(&mut wide[c][loaded.clone()], samples, move |sample| sample.above(origin));
        }
        wide
    }

    /// The tile's samples, less its `origin`, as numbers of type `N`.
    pub fn numbers<N: Number>(&self) -> Planes<N> {
        self.widen(&self.planes, self.origin())
    }

    /// Leaves the kernel if the call was cancelled. The driver asks between tiles, so only kernels whose
    /// tiles can take long need this.
    pub fn stop_if_cancelled(&self) {
        if self.watch.should_stop() {
            Error::Cancelled.throw();
        }
    }
}
