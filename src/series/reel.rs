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
    /// The frame as it was given, but for its gaps.
    pub seen: Buffer<f32>,
    /// The frame as it was cleaned by itself, with anything shaped like a star put back.
    pub own: Buffer<f32>,
    /// 1 where those differ or there was a gap, and else 0.
    pub flags: Buffer<f32>,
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
fn sides(is_signal: bool) -> [isize; 2] {
    if is_signal { [1, 128] } else { [32, 32] }
}

pub fn within(area: &[Range<isize>; 2], [y, x]: Place) -> bool {
    area[0].contains(&y) && area[1].contains(&x)
}

/// A frame's tile in working units, and 1 at its gaps if it has any.
pub type Loaded<Gaps> = (Buffer<f32>, Option<Gaps>);

impl Reel {
    pub fn new(
        grid: &Grid,
        picture: [usize; 2],
        (mut seen, gaps): Loaded<&Planes<u8>>,
        own: Buffer<f32>,
        neighbours: Vec<(isize, Loaded<Planes<u8>>)>,
        step: f32,
    ) -> Self {
        let picture = picture.map(|side| 0..side as isize);
        let mut outside = Buffer::filled(grid.len, f32::NAN);
        let around = grid.around(grid.reach);
        let [rows, columns] = [0, 1].map(|axis| around[axis].start.max(0)..around[axis].end.min(picture[axis].end));
        rows.for_each(|y| outside[grid.index([y, columns.start])..][..columns.len()].fill(0.0));
        let mut flags = Buffer::new(grid.len);
        for (flag, (seen, own)) in flags.iter_mut().zip(seen.iter().zip(own.iter())) {
            *flag = f32::from(seen != own);
        }
        for at in gaps.into_iter().flat_map(|gaps| grid.loaded().filter(|&at| gaps[0][at] > 0)) {
            (seen[at], flags[at]) = (own[at], 1.0);
        }
        let holes = |gaps: Planes<u8>| {
            let mut holes = Buffer::new(grid.len);
            for (hole, (&gap, &outside)) in holes.iter_mut().zip(gaps[0].iter().zip(outside.iter())) {
                *hole = if gap > 0 { f32::NAN } else { outside };
            }
            holes
        };
        let neighbour = |(lag, (values, gaps)): (isize, Loaded<_>)| Neighbour { lag, values, holes: gaps.map(holes) };
        let neighbours = neighbours.into_iter().map(neighbour).collect();
        Self { grid: grid.clone(), is_signal: picture[0].len() == 1, picture, seen, own, flags, outside, neighbours, step }
    }

    /// The halo. A window overhangs a picture that is smaller than itself.
    pub fn reach(picture: [usize; 2]) -> [usize; 2] {
        let sides = sides(picture[0] == 1);
        let along = |axis: usize| (sides[axis] / 2).max(sides[axis] - picture[axis] as isize) as usize + SIGHT;
        [if picture[0] == 1 { 0 } else { along(0) }, along(1)]
    }

    pub fn sides(&self) -> [isize; 2] {
        sides(self.is_signal)
    }

    /// The pixels that are judged: the tile's, and a margin.
    pub fn region(&self) -> [Range<isize>; 2] {
        let around = self.grid.around(self.sides().map(|side| side as usize / 2));
        [0, 1].map(|axis| around[axis].start.max(0)..around[axis].end.min(self.picture[axis].end))
    }

    /// The blocks of the region, row by row.
    pub fn blocks(&self) -> Vec<Block> {
        let [down, across] = [0, 1].map(|axis| {
            let (region, side) = (self.region()[axis].clone(), self.sides()[axis]);
            let cut = move |n: isize| {
                let area = (n * side).max(region.start)..((n + 1) * side).min(region.end);
                (area.start.min(region.end - side).max(region.start), area)
            };
            Vec::from_iter((self.region()[axis].start / side..=(self.region()[axis].end - 1) / side).map(cut))
        });
        let block = |(y, rows): &(isize, Range<isize>), (x, columns): &(isize, Range<isize>)| Block {
            area: [rows.clone(), columns.clone()],
            corner: [*y, *x],
        };
        down.iter().flat_map(|row| across.iter().map(move |column| block(row, column))).collect()
    }

    /// The pixels of the region whose index passes a test, which few do.
    pub fn places(&self, passes: impl Fn(usize) -> bool) -> Vec<Place> {
        let [rows, columns] = self.region();
        let mut places = Vec::new();
        for y in rows {
            let start = self.grid.index([y, columns.start]);
            places.extend((0..columns.len()).filter(|x| passes(start + x)).map(|x| [y, columns.start + x as isize]));
        }
        places
    }

    /// 0 at the pixels of a window that lie in the picture and not on the window's rim, and else NaN.
    pub fn inner(&self, corner: Place) -> Patch {
        let [height, width] = self.sides().map(|side| side as usize);
        let (outside, rim) = (self.patch(&self.outside, corner), if self.is_signal { 2 } else { 1 });
        // The first and the last row are the first and the last of a patch too.
        let rows = if self.is_signal { 0..width } else { width..(height - 1) * width };
        let is_inner = |i: usize| rows.contains(&i) & (rim..width - rim).contains(&(i & (width - 1)));
        outside.alike(|i| if is_inner(i) { outside[i] } else { f32::NAN })
    }

    /// The steps of at most `radius` along each axis, row by row.
    pub fn square(&self, radius: isize) -> impl Iterator<Item = Place> + Clone + use<> {
        let down = if self.is_signal { 0 } else { radius };
        (-down..=down).flat_map(move |y| (-radius..=radius).map(move |x| [y, x]))
    }

    /// The rows of the window at `corner` as a patch has them: the even ones first, for its quantiles.
    pub fn rows(&self, [y, x]: Place) -> impl Iterator<Item = Place> + use<> {
        let height = self.sides()[0];
        (0..height).map(move |n| [y + if 2 * n < height { 2 * n } else { 2 * n + 1 - height }, x])
    }

    pub fn patch(&self, plane: &[f32], corner: Place) -> Patch {
        Patch::gathered(plane, self.rows(corner).map(|start| self.grid.index(start)), self.sides()[1] as usize)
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
        if !within(&self.grid.around(self.grid.reach), place) {
            return f32::NAN;
        }
        neighbour.values[self.grid.index(place)] + self.holes(neighbour)[self.grid.index(place)]
    }

    /// The frame's window less a neighbour's that is moved by `shift`; NaN where either is not known.
    pub fn difference(&self, own: &Patch, corner: Place, neighbour: &Neighbour, shift: Place) -> Patch {
        let [values, holes] =
            [&neighbour.values, self.holes(neighbour)].map(|plane| self.patch(plane, moved(corner, shift)));
        let outside = self.patch(&self.outside, corner);
        own.alike(|i| own[i] - values[i] + holes[i] + outside[i])
    }
}
