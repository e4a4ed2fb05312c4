//! A tile in working units, with a first value in each gap.

use super::levels::Levels;
use super::stencil::{RING, Stencil};
use crate::engine::simd::{any_beyond, convert};
use crate::engine::{Grid, Planes, Sample, Tile};

/// A gap is filled so many samples deep. Its middle gets 0, the frame's typical value.
const LAYERS: u8 = 12;
const UNREACHED: u8 = u8::MAX;

pub struct Sheet {
    pub grid: Grid,
    pub stencil: Stencil,
    /// The rows and columns of the whole frame.
    picture: [usize; 2],
    pub seen: Planes<f32>,
    /// If any sample is missing: how many steps each lies from a known one.
    pub depths: Option<Planes<u8>>,
}

/// 1 where a sample is marked or not finite, if any is.
pub fn gaps_of<T: Sample>(tile: &Tile<T>) -> Option<Planes<u8>> {
    let loaded = tile.grid.loaded();
    let largest = T::from_f64(if size_of::<T>() == 4 { f32::MAX.into() } else { f64::MAX });
    let marks = |c: usize| tile.marks.as_ref().map(|marks| &marks[c][loaded.clone()]);
    let is_marked = |c: usize| marks(c).is_some_and(|marks| any_beyond(marks, T::default()));
    let has_gaps =
        |c: usize| (T::IS_FLOAT && any_beyond(&tile.planes[c][loaded.clone()], largest)) || is_marked(c);
    (0..tile.planes.count).any(has_gaps).then(|| {
        let mut gaps = tile.planes.alike::<u8>();
        gaps.all.fill(0);
        for c in 0..gaps.count {
            let flags = &mut gaps[c][loaded.clone()];
            convert(flags, &tile.planes[c][loaded.clone()], |sample| u8::from(!sample.to_f64().is_finite()));
            for (flag, &mark) in flags.iter_mut().zip(marks(c).unwrap_or_default()) {
                *flag |= u8::from(mark != T::default());
            }
        }
        gaps
    })
}

impl Sheet {
    pub fn of<T: Sample>(tile: &Tile<T>, levels: &Levels) -> Self {
        Self::new(&tile.grid, tile.picture, &tile.planes, gaps_of(tile), levels, tile.zero)
    }

    pub fn new<T: Sample>(
        grid: &Grid,
        picture: [usize; 2],
        planes: &Planes<T>,
        gaps: Option<Planes<u8>>,
        levels: &Levels,
        zero: T,
    ) -> Self {
        let mut seen = planes.alike::<f32>();
        let loaded = grid.loaded();
        let scale = levels.scaler(zero);
        for c in 0..planes.count {
            convert(&mut seen[c][loaded.clone()], &planes[c][loaded.clone()], scale);
        }
        let mut sheet = Self { grid: grid.clone(), stencil: Stencil::new(grid), picture, seen, depths: None };
        sheet.depths = gaps.map(|gaps| sheet.fill(gaps));
        sheet
    }

    /// Whether a pixel is one of the tile's own, and not of its halo.
    pub fn holds(&self, at: usize) -> bool {
        let [y, x] = self.grid.place(at);
        let [rows, columns] = self.grid.around([0, 0]);
        rows.contains(&y) && columns.contains(&x)
    }

    /// How far a pixel is from the frame's outermost ones, on either side of them.
    #[inline(always)]
    pub fn depth_in_frame(&self, at: usize) -> usize {
        let place = self.grid.place(at);
        let [down, across] =
            [0, 1].map(|axis| place[axis].min(self.picture[axis] as isize - 1 - place[axis]));
        if self.stencil.is_signal { across } else { down.min(across) }.unsigned_abs()
    }

    #[inline(always)]
    pub fn is_gap(&self, c: usize, at: usize) -> bool {
        self.depths.as_ref().is_some_and(|depths| depths[c][at] > 0)
    }

    /// Fills gaps from the rim inwards, each sample with the median of its filled neighbours.
    fn fill(&mut self, mut depths: Planes<u8>) -> Planes<u8> {
        let ring = &self.stencil.disc()[..RING];
        // The rim of the halo has no neighbours on one side.
        let rim = if self.stencil.is_signal { [0, 4] } else { [1, 1] };
        let inner = self.grid.widened([0, 1].map(|axis| self.grid.reach[axis] - rim[axis]));
        for c in 0..depths.count {
            let (values, depths) = (&mut self.seen[c], &mut depths[c]);
            for at in self.grid.loaded() {
                if depths[at] > 0 {
                    (values[at], depths[at]) = (0.0, UNREACHED);
                }
            }
            let mut open: Vec<usize> = inner.rows().flatten().filter(|&at| depths[at] > 0).collect();
            for layer in 1..=LAYERS {
                let before = open.len();
                open.retain(|&at| {
                    let (mut known, mut count) = ([0.0; RING], 0);
                    for &offset in ring {
                        known[count] = values[at.wrapping_add_signed(offset)];
                        count += usize::from(depths[at.wrapping_add_signed(offset)] < layer);
                    }
                    if count > 0 {
                        known[..count].sort_unstable_by(f32::total_cmp);
                        (values[at], depths[at]) = ((known[(count - 1) / 2] + known[count / 2]) / 2.0, layer);
                    }
                    count == 0
                });
                if open.len() == before {
                    break;
                }
            }
        }
        depths
    }
}
