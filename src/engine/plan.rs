//! What a kernel asks of the engine, and the tiles that follow from it.

use super::{Grid, list};
use std::ops::Range;

/// No tile should take longer, in nanoseconds, so that a call can be stopped promptly.
const LONGEST_TILE: f64 = 3e7;

/// How a tile holds the channels.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Layout {
    /// A plane for each channel: for kernels that take a pixel as a vector.
    Planar,
    /// One plane, in which a channel's neighbours are `Grid::step` apart: for kernels that treat
    /// channels one by one. Packed colour then needs no shuffling.
    Interleaved,
}

/// How a frame is cut into tiles.
#[derive(Debug, Clone)]
pub enum Tiling {
    /// About this many rows and columns; more for a long reach, fewer at a high cost.
    About([usize; 2]),
    /// No more rows and columns than these. If such a tile can take long, the kernel must call
    /// `Tile::stop_if_cancelled`.
    AtMost([usize; 2]),
    /// The first row and column of every tile, and then the picture's height and width.
    Cuts([Vec<usize>; 2]),
}

#[derive(Debug, Clone)]
pub struct Plan {
    pub layout: Layout,
    /// The rows and columns of halo that the kernel reads on each side.
    pub reach: [usize; 2],
    /// The window's extent along each batch axis; a tile holds a plane for each frame in it.
    pub depth: Vec<usize>,
    /// Rough nanoseconds a sample. It sets the size of tiles and the number of threads.
    pub cost: f64,
    pub tiling: Tiling,
    /// Whether NaN and infinity may reach the kernel.
    pub accepts_missing: bool,
    /// Whether to offer the kernel strips of the caller's own memory.
    pub streams: bool,
}

/// Pixels of one frame.
#[derive(Debug, Clone, PartialEq)]
pub struct Rect {
    pub rows: Range<usize>,
    pub columns: Range<usize>,
}

impl Rect {
    pub fn area(&self) -> usize {
        self.rows.len() * self.columns.len()
    }
}

impl Plan {
    pub fn new(layout: Layout, reach: [usize; 2], cost: f64) -> Self {
        Self {
            layout,
            reach,
            depth: Vec::new(),
            cost,
            tiling: Tiling::About([16, 1000]),
            accepts_missing: false,
            streams: false,
        }
    }

    /// Where tiles begin and end on each axis. They never depend on the threads, so neither does a result.
    pub(super) fn cuts(&self, picture: [usize; 2], channels: usize) -> [Vec<usize>; 2] {
        let [high, wide] = match self.tiling {
            Tiling::About(wanted) => self.tile(wanted, picture, channels),
            Tiling::AtMost(most) => most,
            Tiling::Cuts(ref cuts) => return cuts.each_ref().map(|cuts| list::of(cuts.iter().copied())),
        };
        [cut(picture[0], high), cut(picture[1], wide)]
    }

    /// The rows and columns of a tile, for `Tiling::About`.
    fn tile(&self, [rows, columns]: [usize; 2], [height, width]: [usize; 2], channels: usize) -> [usize; 2] {
        // With more than four channels the area shrinks, so that the planes still fit in the cache.
        let area = (rows * columns * 4 / channels.max(4)).max(1);
        // Each side is at least four times the reach, or the halo would be most of the work.
        let wide = columns.min(area.div_ceil(8)).max(area / height).max(4 * self.reach[1]).min(width);
        let high = (area / wide).max(4 * self.reach[0]).next_multiple_of(Grid::ROW_GROUP).clamp(1, height);
        let affordable = (LONGEST_TILE / (self.cost * channels as f64)).max(1.0) as usize;
        let wide = wide.min(affordable);
        // The width is cut into equal pieces. Their pitch is rounded up so that all rows are aligned alike.
        let pitch = width.div_ceil(width.div_ceil(wide)) + 2 * self.reach[1];
        [
            high.min(affordable / wide),
            pitch.next_multiple_of(if wide > 64 { 32 } else { 1 }) - 2 * self.reach[1],
        ]
    }
}

/// Cuts an axis of `len` into pieces of `piece`, of which the last may be shorter.
fn cut(len: usize, piece: usize) -> Vec<usize> {
    list::of((0..len).step_by(piece).chain([len]))
}
