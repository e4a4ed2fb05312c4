//! Divides a frame into subimages (Lai and Yung, 1996, section 2.2). The longer side of a subimage is halved
//! while its intensity spread exceeds a limit, and the halves would not be too short:
//!
//! ```text
//! equation 3:   I_i = max g - min g
//! ```
//!
//! The paper prints a maximum for both terms, which is a slip.
//!
//! Halving all the way down cuts each axis independently of the other, into a grid of cells. Every subimage
//! is made of whole cells, so the samples are read once, and the tree is built from the cells' summaries.

use crate::engine::{Sample, list};
use std::ops::Range;

/// The extremes of some samples, and the sum of their heights above an origin.
#[derive(Clone, Copy)]
pub struct Summary<T> {
    pub least: T,
    pub most: T,
    pub sum: f64,
}

impl<T: Sample> Summary<T> {
    #[inline(always)]
    pub fn join(self, other: Self) -> Self {
        Self {
            least: if other.least < self.least { other.least } else { self.least },
            most: if other.most > self.most { other.most } else { self.most },
            sum: self.sum + other.sum,
        }
    }
}

/// The rows and the columns of some cells.
pub type Cells = [Range<usize>; 2];

/// Where the cells begin and end on each axis.
pub struct Cuts(pub [Vec<usize>; 2]);

impl Cuts {
    /// Halves each side of `sides` while it is longer than `longest`.
    pub fn new(sides: [usize; 2], longest: usize) -> Self {
        fn halve(range: Range<usize>, longest: usize, cuts: &mut Vec<usize>) {
            if range.len() <= longest {
                return list::push(cuts, range.end);
            }
            halve(range.start..range.start + range.len() / 2, longest, cuts);
            halve(range.start + range.len() / 2..range.end, longest, cuts);
        }
        Self(sides.map(|side| {
            let mut cuts = vec![0];
            halve(0..side, longest, &mut cuts);
            cuts
        }))
    }

    /// Every cell.
    pub fn all(&self) -> Cells {
        self.0.each_ref().map(|cuts| 0..cuts.len() - 1)
    }

    /// The rows and columns of pixels that some cells cover.
    #[inline(always)]
    pub fn pixels(&self, [rows, columns]: &Cells) -> [Range<usize>; 2] {
        let [tops, lefts] = &self.0;
        [tops[rows.start]..tops[rows.end], lefts[columns.start]..lefts[columns.end]]
    }

    #[inline(always)]
    pub fn area(&self, cells: &Cells) -> usize {
        let [rows, columns] = self.pixels(cells);
        rows.len() * columns.len()
    }

    /// Calls `work` with the number of each of `cells`, counting row by row.
    #[inline(always)]
    pub fn visit(&self, [rows, columns]: &Cells, mut work: impl FnMut(usize)) {
        for y in rows.clone() {
            for x in columns.clone() {
                work(y * (self.0[1].len() - 1) + x);
            }
        }
    }

    /// The subimages that are not halved, because I_i is within `spread` or they are a single cell.
    pub fn leaves<T: Sample>(&self, cells: &[Summary<T>], spread: f64) -> Vec<(Cells, Summary<T>)> {
        let mut leaves = list::with_room(cells.len());
        self.descend(self.all(), cells, spread, &mut leaves);
        leaves
    }

    /// Adds the leaves of `part`, and returns its summary. That is known only after both halves have been
    /// visited; if `part` then proves to be a leaf, it replaces the leaves that they added.
    #[inline(always)]
    fn descend<T: Sample>(
        &self,
        part: Cells,
        cells: &[Summary<T>],
        spread: f64,
        leaves: &mut Vec<(Cells, Summary<T>)>,
    ) -> Summary<T> {
        if part[0].len() * part[1].len() == 1 {
            let summary = cells[part[0].start * (self.0[1].len() - 1) + part[1].start];
            leaves.push((part, summary));
            return summary;
        }
        self.halve(part, cells, spread, leaves)
    }

    /// As `descend`, for several cells. The longer side of those can always be halved.
    fn halve<T: Sample>(
        &self,
        part: Cells,
        cells: &[Summary<T>],
        spread: f64,
        leaves: &mut Vec<(Cells, Summary<T>)>,
    ) -> Summary<T> {
        let [rows, columns] = self.pixels(&part);
        let first_leaf = leaves.len();
        let is_wide = columns.len() >= rows.len();
        let [down, across] = part.clone();
        let (axis, pixels) = if is_wide { (1, columns) } else { (0, rows) };
        let range = if is_wide { &across } else { &down };
        let cuts = &self.0[axis][range.clone()];
        let half = pixels.start + pixels.len() / 2;
        let middle = range.start
            + if cuts[cuts.len() / 2] == half {
                cuts.len() / 2
            } else {
                cuts.partition_point(|&cut| cut < half)
            };
        let (first, second) = if is_wide {
            ([down.clone(), across.start..middle], [down, middle..across.end])
        } else {
            ([down.start..middle, across.clone()], [middle..down.end, across])
        };
        let summary =
            self.descend(first, cells, spread, leaves).join(self.descend(second, cells, spread, leaves));
        if !summary.most.exceeds(summary.least, spread) {
            leaves.truncate(first_leaf);
            leaves.push((part, summary));
        }
        summary
    }
}
