//! From a tile of any sample type and its marks to its repairs.

use super::holes;
use super::predict::{REACH, improve};
use crate::denoise::Levels;
use crate::denoise::dense::Dense;
use crate::engine::simd::{convert, greater, lesser};
use crate::engine::{Border, Grid, Kernel, Layout, Plan, Planes, Sample, Sink, Tile, Tiling};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

/// The rows and columns that a fit reads around the pixels that are predicted. Blocks need a square halo.
const HALO: [usize; 2] = [7 + REACH, 10 + REACH];

/// A fit for one pixel has few samples to learn from. In coarser units it stays nearer the fixed taps.
const COARSER: f64 = 8.0;

/// Repairs the marked and the non-finite samples of one or three channels that have a sound one within two
/// pixels. It leaves the others as they are, and sets their flags; the rest of the mask may not be written.
pub struct Repair {
    levels: Levels,
    /// Where many samples are bad, a fit for each block costs less than one for each of them.
    by_blocks: Option<Dense>,
    has_flagged: AtomicBool,
}

impl Repair {
    /// `origin` is a typical value, and `unit` about what one level is to a photograph of 8 bits.
    pub fn new(origin: f64, unit: f64, channels: usize, is_crowded: bool) -> Self {
        let unit = if is_crowded { unit } else { COARSER * unit };
        let levels = Levels {
            origin,
            unit,
            step: 1.0,
            low: -1e7,
            high: 1e7,
            dark: 0.0,
            light: 0.0,
            count: 0,
            has_unit_step: false,
        };
        let by_blocks =
            is_crowded.then(|| Dense::new(&levels, [0.0; 3], [0.0; 3], channels, true, true, true));
        Self { levels, by_blocks, has_flagged: AtomicBool::new(false) }
    }

    pub fn has_flagged(&self) -> bool {
        self.has_flagged.load(Relaxed)
    }

    /// Gives the bad samples their values, and returns their depths.
    fn fill(
        &self,
        grid: &Grid,
        picture: [usize; 2],
        places: &[Vec<usize>],
        values: &mut Planes<f32>,
    ) -> Planes<u8> {
        let mut depths = values.alike::<u8>();
        depths.all.fill(0);
        for (c, places) in places.iter().enumerate() {
            holes::fill(grid, places, &mut values[c], &mut depths[c]);
        }
        match &self.by_blocks {
            Some(dense) => {
                dense.changes(grid, picture, &values.clone(), Some(&depths), |c, at, new| values[c][at] = new)
            }
            None if values.count == 1 => improve::<1>(grid, places, values, &depths),
            None => improve::<3>(grid, places, values, &depths),
        }
        depths
    }
}

impl Kernel for Repair {
    fn plan(&self) -> Plan {
        let (tile, halo, cost) = match self.by_blocks {
            Some(_) => (Dense::largest_tile(HALO[1]), [HALO[1]; 2], 60.0),
            None => ([72, 2000], HALO, 3.0),
        };
        Plan { tiling: Tiling::AtMost(tile), accepts_missing: true, ..Plan::new(Layout::Planar, halo, cost) }
    }

    fn apply<T: Sample>(&self, tile: &Tile<T>, sink: &Sink) {
        let grid = &tile.grid;
        let places: Vec<_> = (0..tile.planes.count).map(|c| holes::places(tile, c)).collect();
        sink.write(&tile.planes);
        if places.iter().all(Vec::is_empty) {
            return;
        }
        let mut values = tile.planes.alike::<f32>();
        for c in 0..values.count {
            convert(
                &mut values[c][grid.loaded()],
                &tile.planes[c][grid.loaded()],
                self.levels.scaler(tile.zero),
            );
        }
        let depths = self.fill(grid, tile.picture, &places, &mut values);
        let mut deep = Vec::new();
        for (c, places) in places.iter().enumerate() {
            let mut places = places.iter().copied().peekable();
            for (y, row) in grid.rect.rows.clone().zip(grid.rows()) {
                while let Some(at) = places.next_if(|&at| at < row.end) {
                    let Some(x) = at.checked_sub(row.start) else { continue };
                    match sound_range(tile, c, &depths[c], [y, grid.rect.columns.start + x]) {
                        Some([low, high]) => {
                            let sample = self.levels.sample(tile.zero, values[c][at]);
                            sink.amend(c, at, lesser(greater(sample, low), high));
                        }
                        None => deep.push((c, at)),
                    }
                }
            }
        }
        if !deep.is_empty() {
            let mut flags = tile.planes.alike::<u8>();
            flags.all.fill(0);
            deep.into_iter().for_each(|(c, at)| flags[c][at] = 1);
            sink.flag(&flags);
            self.has_flagged.store(true, Relaxed);
        }
    }
}

/// The least and the greatest sound sample within reach of a pixel. A border's constant is none.
fn sound_range<T: Sample>(tile: &Tile<T>, c: usize, depths: &[u8], pixel: [usize; 2]) -> Option<[T; 2]> {
    let [rows, columns] = [0, 1].map(|axis| {
        let near = pixel[axis] as isize - REACH as isize..(pixel[axis] + REACH + 1) as isize;
        let inside = near.start.max(0)..near.end.min(tile.picture[axis] as isize);
        if tile.border == Border::Constant { inside } else { near }
    });
    let samples = &tile.planes[c];
    let none = [T::LARGEST, T::from_f64(-T::LARGEST.to_f64())];
    let [mut low, mut high] = none;
    for y in rows {
        let line = tile.grid.index([y, columns.start])..tile.grid.index([y, columns.end]);
        for (&sample, &depth) in samples[line.clone()].iter().zip(&depths[line]) {
            // Under a dense mask, a branch here could not be foreseen.
            let [least, most] = std::hint::select_unpredictable(depth == 0, [sample; 2], none);
            low = lesser(low, least);
            high = greater(high, most);
        }
    }
    (low <= high).then_some([low, high])
}
