//! The vector median of a window W of n pixels (Astola, Haavisto and Neuvo, 1990). In the symbols of Smolka,
//! section 2, it is the pixel x_(1) with the least aggregated distance R_i:
//!
//! ```text
//! R_i = Σ_j ρ(x_i, x_j)        x_(1) = argmin_i R_i
//! ```
//!
//! [`VectorMedian::choices`] finds it at every pixel of a tile, and [`vector_medians_at`] at a few. A choice
//! is the number of a member in `Window::members`, so ties go to the lowest.

mod choice;
mod gather;
mod lines;
mod nine;
mod sparse;
mod sums;

pub use choice::{first_least, pick, sure_least, unsure};
pub use sparse::{chosen_at, copy_pixels, exact_medians_at, replace, vector_medians_at};
pub use sums::Sums;

use super::distance::Norm;
use super::pairs::Pairs;
use super::rough::is_tame;
use super::sort::SMALL;
use crate::engine::{Grid, Planes, Real, Sample, Tile, Window};

pub struct VectorMedian {
    pub window: Window,
    /// ρ.
    pub norm: Norm,
}

impl VectorMedian {
    /// ρ between all pixels that share a window.
    pub fn pairs<R: Real>(&self, grid: &Grid, colours: &Planes<R>) -> Pairs<R> {
        self.norm.pairs(grid, colours, self.window.reach.map(|reach| 2 * reach))
    }

    /// R_i for every member of every window.
    pub fn sums<R: Real>(&self, grid: &Grid, colours: &Planes<R>) -> Sums<R> {
        Sums::new(grid, self.window, &self.pairs(grid, colours))
    }

    /// The number of the member that is the vector median, at each pixel.
    pub fn choices<R: Real>(&self, grid: &Grid, colours: &Planes<R>) -> Planes<R> {
        if self.window.count() == SMALL {
            nine::choices(grid, self.window, &self.pairs(grid, colours))
        } else {
            self.sums(grid, colours).least(grid)
        }
    }

    /// Whether `quick_choices` needs only a few lines of scratch, however large the tile.
    pub fn goes_by_lines(&self, channels: usize, sample_size: usize) -> bool {
        self.window.reach == [1, 1] && self.norm == Norm::Euclidean && channels == 3 && sample_size <= 4
    }

    /// As `choices`, if there is a faster way in `f32`. Where that cannot tell, it gives the window's count.
    pub fn quick_choices<T: Sample>(&self, tile: &Tile<T>) -> Option<Planes<f32>> {
        let Tile { grid, planes, .. } = tile;
        if const { size_of::<T>() > 4 } || self.norm != Norm::Euclidean {
            return None;
        }
        let is_rough = is_tame(grid, planes);
        if self.goes_by_lines(planes.count, size_of::<T>()) && (is_rough || size_of::<T>() == 1) {
            return Some(lines::choices(grid, planes));
        }
        is_rough.then(|| {
            let colours = tile.widen(planes, tile.zero);
            self.sums(grid, &colours).sure_least(grid, self.window, &colours)
        })
    }
}
