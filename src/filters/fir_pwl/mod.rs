//! One sweep of the FIR-PWL adaptive line enhancer (Pahor, Ramponi and Sicuranza).
//!
//! A linear filter w predicts each sample from its neighbours x, and a piecewise-linear function with the
//! coefficients a_j corrects the prediction:
//!
//! ```text
//! equation 4:   y(m, n) = Σ_j a_j h_j(w * x(m, n))
//! ```
//!
//! Both are learned, by `learner`, on overlapping blocks of B x B, and y is averaged where blocks overlap
//! (section 2.3). Each block starts from the w of the one on its left. So the lanes run across rows of
//! blocks, and a tile is as wide as the frame.

mod learner;

use crate::engine::simd::*;
use crate::engine::{Buffer, Grid, Kernel, Layout, Number, Plan, Sample, Sink, Tile, Tiling, Window, list};
use learner::Learner;

/// The rows of blocks that touch a tile, which is also the number of lanes at every CPU level. Each sample
/// waits for the one before, so even a level with narrower vectors gains from running several side by side.
const ROWS_OF_BLOCKS: usize = 16;
/// Samples are clipped to this magnitude, on the scale of 0 to 255, so that their squares cannot overflow.
const WILDEST: f64 = 1e6;
/// The samples that are held as `f64` at a time. A tile can be a whole frame, which is too much to copy.
const PIECE: usize = Grid::SLACK;

/// When the FIR goes back to being the mean of the neighbours.
#[derive(Clone, Copy, PartialEq)]
pub enum Reset {
    Block,
    Row,
    Never,
}

pub struct FirPwl {
    /// The rows of a frame.
    pub height: usize,
    pub window: Window,
    /// B.
    pub block: usize,
    pub overlap: usize,
    /// L.
    pub breakpoints: usize,
    pub training_scans: usize,
    /// α_F.
    pub fir_step: f32,
    /// α_S.
    pub pwl_step: f32,
    pub variable_step: bool,
    pub reset: Reset,
    /// The values that stand for 0 and 255.
    pub levels: [f64; 2],
    /// What results are clipped to.
    pub range: [f64; 2],
}

impl Kernel for FirPwl {
    fn plan(&self) -> Plan {
        let stride = self.block - self.overlap;
        let rows = if self.reset == Reset::Never { usize::MAX } else { (ROWS_OF_BLOCKS - 1) * stride };
        // A block that reaches into a tile is filtered whole, so the halo must hold it.
        let beyond = if self.height > rows { self.block } else { 0 };
        let reach = [self.window.reach[0] + beyond, self.window.reach[1]];
        Plan {
            tiling: Tiling::AtMost([rows, usize::MAX]),
            ..Plan::new(Layout::Planar, reach, 4.0 * self.window.count() as f64)
        }
    }

    fn apply<T: Sample>(&self, tile: &Tile<T>, sink: &Sink) {
        let grid = &tile.grid;
        let origin = tile.origin();
        let from_origin = |value: f64| value - origin.above::<f64>(tile.zero);
        let scale = Scale {
            black: from_origin(self.levels[0]),
            unit: (self.levels[1] - self.levels[0]) / 255.0,
            range: self.range.map(from_origin),
        };
        let mut x = Buffer::new(grid.len);
        let mut piece = [0.0; PIECE];
        let mut out = tile.planes.alike();
        for c in 0..out.count {
            let samples = &tile.planes[c];
            let to_levels = move |sample: T| scale.level(sample.above(origin));
            convert(&mut x[grid.loaded()], &samples[grid.loaded()], to_levels);
            let changes = self.changes(grid, tile.picture, &x, &|| tile.stop_if_cancelled());
            for start in grid.span().step_by(PIECE) {
                let places = start..grid.span().end.min(start + PIECE);
                convert(&mut piece, &samples[places.clone()], move |sample| sample.above(origin));
                scale.add(&mut piece[..], &x[places.start..], &changes[places.start..]);
                convert(&mut out[c][places], &piece, move |y: f64| origin.raised(y.to()));
            }
        }
        sink.write(&out);
    }
}

/// Between the image's units, measured from the tile's origin, and the paper's grey levels of 0 to 255.
#[derive(Clone, Copy)]
struct Scale {
    black: f64,
    /// One grey level.
    unit: f64,
    /// What results are clipped to.
    range: [f64; 2],
}

impl Scale {
    #[inline(always)]
    fn level(self, value: f64) -> f32 {
        ((value - self.black) / self.unit).clamp(-WILDEST, WILDEST) as f32
    }

    /// Adds `changes`, which are in grey levels, to `values`, whose grey levels are `x`.
    fn add(self, values: &mut [f64], x: &[f32], changes: &[f32]) {
        dispatch!(simd => self.add_lanes(simd, values, x, changes));
    }

    #[inline(always)]
    fn add_lanes<S: Simd>(self, simd: S, values: &mut [f64], x: &[f32], changes: &[f32]) {
        let [low, high] = self.range;
        for at in (0..values.len()).step_by(S::f32s::LEN) {
            let x = S::f32s::load(simd, x, at).widen();
            let change = S::f32s::load(simd, changes, at).widen();
            for (at, x, change) in [(at, x.0, change.0), (at + S::f64s::LEN, x.1, change.1)] {
                // The value itself has more digits than `x`. But where `x` was clipped, the change is to `x`.
                let is_clipped = !x.abs().simd_lt(WILDEST);
                let start = is_clipped.select(x * self.unit + self.black, S::f64s::load(simd, values, at));
                (start + change * self.unit).max_precise(low).min_precise(high).store(values, at);
            }
        }
    }
}

/// The blocks that touch a tile.
struct Blocks {
    /// The rows and columns of each.
    sides: [usize; 2],
    tops: Vec<usize>,
    lefts: Vec<usize>,
}

impl FirPwl {
    /// Where blocks begin on an axis; the last is moved in to end at the edge.
    fn starts(&self, len: usize) -> Vec<usize> {
        let last = len.saturating_sub(self.block);
        list::of((0..last).step_by(self.block - self.overlap).chain([last]))
    }

    /// y - x at each sample, averaged over the blocks that hold it.
    fn changes(&self, grid: &Grid, picture: [usize; 2], x: &[f32], pause: &dyn Fn()) -> Buffer<f32> {
        let rows = &grid.rect.rows;
        let sides = picture.map(|side| side.min(self.block));
        let [mut tops, lefts] = picture.map(|side| self.starts(side));
        tops.retain(|&top| top < rows.end && top + sides[0] > rows.start);
        let blocks = Blocks { sides, tops, lefts };
        let mut changes = Buffer::filled(grid.len, 0.0);
        dispatch!(simd => self.sum_changes(simd, grid, &blocks, x, &mut changes, pause));
        dispatch!(simd => blocks.average(simd, grid, &mut changes));
        changes
    }

    /// Filters each block, and adds its y - x to `changes`.
    #[inline(always)]
    fn sum_changes<S: Simd>(
        &self,
        simd: S,
        grid: &Grid,
        blocks: &Blocks,
        x: &[f32],
        changes: &mut [f32],
        pause: &dyn Fn(),
    ) {
        let [ry, rx] = self.window.reach;
        let wide = blocks.sides[1];
        let mut learner = Learner::new(simd, self, blocks.sides);
        // Without resets, each row of blocks starts from the w of the row above, so only one lane can work.
        let lanes_in_use = if self.reset == Reset::Never { 1 } else { ROWS_OF_BLOCKS };
        for tops in blocks.tops.chunks(lanes_in_use) {
            for &left in &blocks.lefts {
                if self.reset == Reset::Block || (self.reset == Reset::Row && left == 0) {
                    learner.reset();
                }
                for (lane, &top) in tops.iter().enumerate() {
                    for (m, row) in learner.samples.chunks_mut((wide + 2 * rx) * ROWS_OF_BLOCKS).enumerate() {
                        let first =
                            grid.index([(top + m) as isize - ry as isize, left as isize - rx as isize]);
                        for (lanes, &sample) in row.chunks_exact_mut(ROWS_OF_BLOCKS).zip(&x[first..]) {
                            lanes[lane] = sample;
                        }
                    }
                }
                learner.filter_block(pause);
                for (lane, &top) in tops.iter().enumerate() {
                    for (m, row) in learner.changes.chunks(wide).enumerate() {
                        let first = grid.index([(top + m) as isize, left as isize]);
                        for (lanes, sum) in row.iter().zip(&mut changes[first..]) {
                            *sum += lanes[lane];
                        }
                    }
                }
            }
        }
    }
}

impl Blocks {
    /// Divides each of `sums` by the number of blocks that hold its sample.
    #[inline(always)]
    fn average<S: Simd>(&self, simd: S, grid: &Grid, sums: &mut [f32]) {
        let width = grid.rect.columns.len();
        // It stays 0 beyond the row's end.
        let mut across = list::repeated(width + S::f32s::LEN, 0.0);
        for &left in &self.lefts {
            across[left..left + self.sides[1]].iter_mut().for_each(|count| *count += 1.0);
        }
        for (y, row) in grid.rect.rows.clone().zip(grid.rows()) {
            let begun = self.tops.partition_point(|&top| top <= y);
            let ended = self.tops.partition_point(|&top| top + self.sides[0] <= y);
            for x in (0..width).step_by(S::f32s::LEN) {
                // The last vector may run into the next row, which a divisor of 1 leaves as it is.
                let count = (S::f32s::load(simd, &across, x) * (begun - ended) as f32).max(1.0);
                (S::f32s::load(simd, sums, row.start + x) / count).store(sums, row.start + x);
            }
        }
    }
}
