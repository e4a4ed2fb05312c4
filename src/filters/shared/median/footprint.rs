//! The samples that a median is taken of.

use super::network::Place;
use crate::engine::{Grid, list};
use std::ops::Range;

/// Neighbouring members in one row.
#[derive(Debug, Clone)]
pub struct Run {
    pub plane: usize,
    pub row: isize,
    pub columns: Range<isize>,
}

/// On each axis the centre is at half the extent, rounded down, as in SciPy.
#[derive(Debug, Clone)]
pub struct Footprint {
    /// The extent along each batch axis.
    pub depth: Vec<usize>,
    pub sides: [usize; 2],
    pub runs: Vec<Run>,
    /// The number of members.
    pub count: usize,
}

impl Footprint {
    /// `marks` says, in C order, which samples are members; without it all are.
    pub fn new(depth: Vec<usize>, sides: [usize; 2], marks: Option<&[u8]>) -> Self {
        let [height, width] = sides;
        let mut runs = Vec::new();
        for line in 0..depth.iter().product::<usize>() * height {
            let plane = line / height;
            let row = (line % height) as isize - (height / 2) as isize;
            let mut start = -((width / 2) as isize);
            let Some(marks) = marks else {
                list::push(&mut runs, Run { plane, row, columns: start..start + width as isize });
                continue;
            };
            for alike in marks[line * width..][..width].chunk_by(|a, b| a == b) {
                let columns = start..start + alike.len() as isize;
                start = columns.end;
                if alike[0] != 0 {
                    list::push(&mut runs, Run { plane, row, columns });
                }
            }
        }
        Self { count: runs.iter().map(|run| run.columns.len()).sum(), depth, sides, runs }
    }

    pub fn rectangle(sides: [usize; 2]) -> Self {
        Self::new(Vec::new(), sides, None)
    }

    pub fn reach(&self) -> [usize; 2] {
        self.sides.map(|side| side / 2)
    }

    /// Whether it is all of a rectangle in one frame.
    pub fn is_rectangle(&self) -> bool {
        self.depth.iter().all(|&extent| extent == 1) && self.count == self.sides[0] * self.sides[1]
    }

    /// Which of a tile's planes holds the frame that is being filtered.
    pub fn centre_plane(&self) -> usize {
        self.depth.iter().fold(0, |plane, extent| plane * extent + extent / 2)
    }

    /// Every member, row by row. Large footprints use `runs`, which take far less memory.
    pub fn members(&self) -> Vec<Place> {
        self.runs
            .iter()
            .flat_map(|run| run.columns.clone().map(|x| [run.plane as isize, run.row, x]))
            .collect()
    }
}

/// From a pixel's index to `place`, in a tile's planes laid end to end.
pub fn offset(grid: &Grid, [plane, y, x]: Place) -> isize {
    plane * grid.len as isize + grid.offset([y, x])
}
