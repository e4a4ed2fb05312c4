//! One sweep of the FIR-PWL adaptive line enhancer (Pahor, Ramponi and Sicuranza).
//!
//! The filter learns as it goes along a row of blocks, so lanes run across such rows, and a tile is a
//! strip as wide as the frame.

mod learner;

use crate::engine::simd::*;
use crate::engine::{Buffer, Grid, Kernel, Layout, Number, Plan, Sample, Sink, Tile, Tiling, Window, list};
use learner::Learner;

/// The rows of blocks that touch a strip, and the lanes at every CPU level: each step waits for the last,
/// so narrower vectors gain from running side by side.
const ROWS_OF_BLOCKS: usize = 16;
/// On the scale of 0 to 255. It keeps wild samples from overflowing.
const WILDEST: f64 = 1e6;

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
    pub block: usize,
    pub overlap: usize,
    pub breakpoints: usize,
    pub training_scans: usize,
    pub fir_step: f32,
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
        // A block that reaches into a strip is filtered whole.
        let beyond = if self.height > rows { self.block } else { 0 };
        let reach = [self.window.reach[0] + beyond, self.window.reach[1]];
        Plan {
            tiling: Tiling::AtMost([rows, usize::MAX]),
            ..Plan::new(Layout::Planar, reach, 4.0 * self.window.count() as f64)
        }
    }

    fn apply<T: Sample>(&self, tile: &Tile<T>, sink: &Sink) {
        let (grid, loaded, span) = (&tile.grid, tile.grid.loaded(), tile.grid.span());
        let (origin, unit) = (tile.origin(), (self.levels[1] - self.levels[0]) / 255.0);
        let from_origin = |value: f64| value - origin.above::<f64>(tile.zero);
        let (black, [low, high]) = (from_origin(self.levels[0]), self.range.map(from_origin));
        let (mut scaled, mut out) = (Buffer::new(grid.len), tile.planes.alike());
        for c in 0..out.count {
            each(&mut scaled[loaded.clone()], &tile.planes[c][loaded.clone()], move |scaled, sample| {
                *scaled = ((sample.above::<f64>(origin) - black) / unit).clamp(-WILDEST, WILDEST) as f32;
            });
            let changes = self.changes(grid, tile.picture, &scaled, &|| tile.stop_if_cancelled());
            let (samples, scaled) = (&tile.planes[c][span.clone()], &scaled[span.clone()]);
            each3(
                &mut out[c][span.clone()],
                samples,
                scaled,
                &changes[span.clone()],
                move |out, sample, scaled, change| {
                    let start = if f64::from(scaled.abs()) < WILDEST {
                        sample.above(origin)
                    } else {
                        black + f64::from(scaled) * unit
                    };
                    *out = origin.raised((start + f64::from(change) * unit).max(low).min(high).to());
                },
            );
        }
        sink.write(&out);
    }
}

impl FirPwl {
    /// Where blocks begin on an axis; the last is moved in to end at the edge.
    fn starts(&self, len: usize) -> Vec<usize> {
        let last = len.saturating_sub(self.block);
        list::of((0..last).step_by(self.block - self.overlap).chain([last]))
    }

    /// What to add to each sample: the mean of what the blocks that hold it would add.
    fn changes(&self, grid: &Grid, picture: [usize; 2], samples: &[f32], pause: &dyn Fn()) -> Buffer<f32> {
        let (sides, rows) = (picture.map(|side| side.min(self.block)), &grid.rect.rows);
        let [mut tops, lefts] = picture.map(|side| self.starts(side));
        tops.retain(|&top| top < rows.end && top + sides[0] > rows.start);
        let mut changes = Buffer::filled(grid.len, 0.0);
        dispatch!(simd => self.in_lanes(simd, grid, sides, [&tops, &lefts], samples, &mut changes, pause));

        let mut across = list::repeated(picture[1], 0.0);
        lefts
            .iter()
            .for_each(|&left| across[left..left + sides[1]].iter_mut().for_each(|count| *count += 1.0));
        for (y, row) in rows.clone().zip(grid.rows()) {
            let down = (tops.partition_point(|&top| top <= y)
                - tops.partition_point(|&top| top + sides[0] <= y)) as f32;
            each(&mut changes[row], &across, move |change, across: f32| *change /= down * across);
        }
        changes
    }

    #[inline(always)]
    #[allow(clippy::too_many_arguments)]
    fn in_lanes<S: Simd>(
        &self,
        simd: S,
        grid: &Grid,
        [high, wide]: [usize; 2],
        [tops, lefts]: [&[usize]; 2],
        samples: &[f32],
        changes: &mut [f32],
        pause: &dyn Fn(),
    ) {
        let ([ry, rx], lanes) = (self.window.reach, ROWS_OF_BLOCKS);
        let mut learner = Learner::new(simd, self, [high, wide]);
        let index = |y: usize, x: usize, [up, left]: [usize; 2]| {
            grid.index([y as isize - up as isize, x as isize - left as isize])
        };
        for tops in tops.chunks(if self.reset == Reset::Never { 1 } else { lanes }) {
            for &left in lefts {
                if self.reset == Reset::Block || (self.reset == Reset::Row && left == 0) {
                    learner.reset();
                }
                for (lane, &top) in tops.iter().enumerate() {
                    for (y, row) in learner.samples.chunks_mut((wide + 2 * rx) * lanes).enumerate() {
                        row.chunks_exact_mut(lanes)
                            .zip(&samples[index(top + y, left, [ry, rx])..])
                            .for_each(|(to, &from)| to[lane] = from);
                    }
                }
                learner.filter_block(pause);
                for (lane, &top) in tops.iter().enumerate() {
                    for (y, row) in learner.changes.chunks(wide).enumerate() {
                        row.iter()
                            .zip(&mut changes[index(top + y, left, [0, 0])..])
                            .for_each(|(from, to)| *to += from[lane]);
                    }
                }
            }
        }
    }
}
