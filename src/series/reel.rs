//! A tile of a frame and of its neighbours in working units, and the blocks into which it is cut.

use super::patch::Patch;
use crate::engine::{Buffer, Grid, Planes};
use std::ops::Range;

/// A row and a column of the frame, or a step between two.
pub type Place = [isize; 2];

pub fn moved([y, x]: Place, [down, across]: Place) -> Place {
    [y + down, x + across]
}

/// Spots are followed for half a block beyond a tile. Shifted blocks read so much further.
const SIGHT: usize = 16;

/// The rows of a window, in an order whose every beginning is evenly spread.
const SCATTERED: [u8; 32] = [
    0, 16, 8, 24, 4, 20, 12, 28, 2, 18, 10, 26, 6, 22, 14, 30, 1, 17, 9, 25, 5, 21, 13, 29, 3, 19, 11, 27, 7,
    23, 15, 31,
];

pub struct Neighbour {
    /// Its number less that of the frame.
    pub lag: isize,
    pub values: Buffer<f32>,
    /// NaN where a sample was made up, and else 0; if any was.
    pub holes: Option<Buffer<f32>>,
}

pub struct Reel {
    pub grid: Grid,
    pub is_signal: bool,
    pub picture: [Range<isize>; 2],
    /// The pixels that are judged: the tile's, and half a block around. And all that were loaded.
    pub region: [Range<isize>; 2],
    pub loaded: [Range<isize>; 2],
    /// The frame as it was given, with NaN in its gaps.
    pub seen: Buffer<f32>,
    /// The frame as it was cleaned by itself, with anything shaped like a star put back.
    pub own: Buffer<f32>,
    /// NaN beyond the picture, and else 0.
    pub outside: Buffer<f32>,
    /// The nearest first.
    pub neighbours: Vec<Neighbour>,
    /// The distance between neighbouring levels.
    pub step: f32,
}

/// The pixels that share a fit, which is made on the window of full size at `corner`.
#[derive(Clone)]
pub struct Block {
    pub area: [Range<isize>; 2],
    pub corner: Place,
}

/// The rows and columns of a block.
pub fn sides(is_signal: bool) -> [isize; 2] {
    if is_signal { [1, 128] } else { [32, 32] }
}

pub fn within(area: &[Range<isize>; 2], [y, x]: Place) -> bool {
    area[0].contains(&y) && area[1].contains(&x)
}

/// A frame's tile in working units, and 1 at its gaps if it has any.
pub type Loaded = (Buffer<f32>, Option<Planes<u8>>);

impl Reel {
    pub fn new(
        grid: &Grid,
        picture: [usize; 2],
        (mut seen, gaps): Loaded,
        own: Buffer<f32>,
        neighbours: Vec<(isize, Loaded)>,
        step: f32,
    ) -> Self {
        let picture = picture.map(|side| 0..side as isize);
        let mut outside = Buffer::filled(grid.len, f32::NAN);
        let is_signal = picture[0].len() == 1;
        let cut = |area: [Range<isize>; 2]| {
            [0, 1].map(|axis| area[axis].start.max(0)..area[axis].end.min(picture[axis].end))
        };
        let (region, loaded) =
            (cut(grid.around(sides(is_signal).map(|side| side as usize / 2))), grid.around(grid.reach));
        let [rows, columns] = cut(loaded.clone());
        rows.for_each(|y| outside[grid.index([y, columns.start])..][..columns.len()].fill(0.0));
        for at in gaps.iter().flat_map(|gaps| grid.loaded().filter(|&at| gaps[0][at] > 0)) {
            seen[at] = f32::NAN;
        }
        let holes = |gaps: Planes<u8>| {
            let mut holes = Buffer::new(grid.len);
            for (hole, (&gap, &outside)) in holes.iter_mut().zip(gaps[0].iter().zip(outside.iter())) {
                *hole = if gap > 0 { f32::NAN } else { outside };
            }
            holes
        };
        let neighbour =
            |(lag, (values, gaps)): (isize, Loaded)| Neighbour { lag, values, holes: gaps.map(holes) };
        let neighbours = neighbours.into_iter().map(neighbour).collect();
        Self { grid: grid.clone(), is_signal, picture, region, loaded, seen, own, outside, neighbours, step }
    }

    /// The halo. A window overhangs a picture that is smaller than itself.
    pub fn reach(picture: [usize; 2]) -> [usize; 2] {
        let sides = sides(picture[0] == 1);
        let along =
            |axis: usize| (sides[axis] / 2).max(sides[axis] - picture[axis] as isize) as usize + SIGHT;
        [if picture[0] == 1 { 0 } else { along(0) }, along(1)]
    }

    pub fn sides(&self) -> [isize; 2] {
        sides(self.is_signal)
    }

    /// The blocks of the region, row by row.
    pub fn blocks(&self) -> Vec<Block> {
        let [down, across] = [0, 1].map(|axis| {
            let (region, side) = (self.region[axis].clone(), self.sides()[axis]);
            let cut = move |n: isize| {
                let area = (n * side).max(region.start)..((n + 1) * side).min(region.end);
                (area.start.min(region.end - side).max(region.start), area)
            };
            Vec::from_iter((self.region[axis].start / side..=(self.region[axis].end - 1) / side).map(cut))
        });
        let block = |(y, rows): &(isize, Range<isize>), (x, columns): &(isize, Range<isize>)| Block {
            area: [rows.clone(), columns.clone()],
            corner: [*y, *x],
        };
        down.iter().flat_map(|row| across.iter().map(move |column| block(row, column))).collect()
    }

    /// The pixels of the region where two planes differ, as few do.
    pub fn places(&self, a: &[f32], b: &[f32]) -> Vec<Place> {
        let [rows, columns] = self.region.clone();
        let mut places = Vec::new();
        for y in rows {
            let [a, b] = [a, b].map(|plane| &plane[self.grid.index([y, columns.start])..][..columns.len()]);
            for (n, (a, b)) in a.chunks(64).zip(b.chunks(64)).enumerate() {
                if a.iter().zip(b).fold(false, |any, (&a, &b)| any | (a != b)) {
                    let found = (0..a.len()).filter(|&x| a[x] != b[x]);
                    places.extend(found.map(|x| [y, columns.start + (64 * n + x) as isize]));
                }
            }
        }
        places
    }

    /// 0 at the pixels of a window that lie in the picture and not on the window's rim, and else NaN.
    pub fn inner(&self, corner: Place) -> Patch {
        let (rim, width) = (if self.is_signal { 2 } else { 1 }, self.sides()[1] as usize);
        let mut line = [f32::NAN; 256];
        line[width + rim..2 * width - rim].fill(0.0);
        let is_rim =
            |[y, _]: Place| !self.is_signal && (y == corner[0] || y == corner[0] + self.sides()[0] - 1);
        let rim = Patch::gathered(
            &line,
            self.rows(corner).map(|start| if is_rim(start) { 0 } else { width }),
            width,
        );
        rim.plus(1.0, &self.patch(&self.outside, corner), 0.0)
    }

    /// The steps of at most `radius` along each axis, row by row.
    pub fn square(&self, radius: isize) -> impl Iterator<Item = Place> + Clone + use<> {
        let down = if self.is_signal { 0 } else { radius };
        (-down..=down).flat_map(move |y| (-radius..=radius).map(move |x| [y, x]))
    }

    /// The rows of the window at `corner` as a patch has them.
    pub fn rows(&self, [y, x]: Place) -> impl Iterator<Item = Place> + use<> {
        (0..self.sides()[0] as usize).map(move |n| [y + isize::from(SCATTERED[n]), x])
    }

    pub fn patch(&self, plane: &[f32], corner: Place) -> Patch {
        let (first, pitch) = (self.grid.index(corner), self.grid.pitch);
        Patch::gathered(
            plane,
            self.rows([0, 0]).map(move |[y, _]| first + y as usize * pitch),
            self.sides()[1] as usize,
        )
    }

    /// Each run of a block's own pixels: its first place, and its range in a patch of the window.
    pub fn runs<'a>(&self, block: &'a Block) -> impl Iterator<Item = (Place, Range<usize>)> + use<'a> {
        let ([rows, columns], width) = (&block.area, self.sides()[1] as usize);
        let first = (columns.start - block.corner[1]) as usize;
        let run = move |(n, [y, _]): (usize, Place)| {
            ([y, columns.start], n * width + first..n * width + first + columns.len())
        };
        self.rows(block.corner).enumerate().filter(|(_, [y, _])| rows.contains(y)).map(run)
    }

    pub fn holes<'a>(&'a self, neighbour: &'a Neighbour) -> &'a [f32] {
        neighbour.holes.as_ref().unwrap_or(&self.outside)
    }

    /// A neighbour's sample; NaN if it was made up or lies beyond the tile's halo.
    #[inline]
    pub fn known(&self, neighbour: &Neighbour, place: Place) -> f32 {
        if !within(&self.loaded, place) {
            return f32::NAN;
        }
        neighbour.values[self.grid.index(place)] + self.holes(neighbour)[self.grid.index(place)]
    }

    /// The frame's window less a neighbour's that is moved by `shift`; NaN where either is not known.
    pub fn difference(&self, own: &Patch, corner: Place, neighbour: &Neighbour, shift: Place) -> Patch {
        let (there, values) = (moved(corner, shift), self.patch(&neighbour.values, moved(corner, shift)));
        let holds = |corner: Place| {
            within(&self.picture, corner)
                && within(&self.picture, moved(corner, self.sides().map(|side| side - 1)))
        };
        if neighbour.holes.is_none() && holds(corner) && holds(there) {
            return own.plus(-1.0, &values, 0.0);
        }
        let (holes, outside) = (self.patch(self.holes(neighbour), there), self.patch(&self.outside, corner));
        Patch::of([own, &values, &holes, &outside], |[own, value, hole, outside]| {
            own - value + hole + outside
        })
    }
}
