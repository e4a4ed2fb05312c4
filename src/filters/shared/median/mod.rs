//! The exact median of a window, for every filter that needs one: make a [`Median`], and call [`Median::of`].
//!
//! It chooses the fastest method for the footprint and the size of a sample:
//!
//! | Footprint                 | Method      |
//! |---------------------------|-------------|
//! | one of `shape::SHAPES`    | `unrolled`  |
//! | large rectangle of bytes  | `histogram` |
//! | any other small one       | `program`   |
//! | any other large rectangle | `sweep`     |
//! | any other                 | `sliding`   |
//!
//! In a tile with missing samples, small footprints use `padded` and large ones `sliding`.

mod footprint;
mod histogram;
mod missing;
mod network;
mod padded;
mod program;
mod ranks;
mod shape;
mod sliding;
mod sweep;
mod unrolled;

pub use footprint::Footprint;
pub use missing::{Missing, UNUSABLE};

use super::switch::fill_flagged;
use crate::engine::simd::any_beyond;
use crate::engine::{Grid, Layout, Plan, Planes, Sample, Strip, Tile, Tiling, Window};
use program::Program;
use ranks::Ranked;
use shape::{SHAPES, Shape};
use std::sync::OnceLock;

/// When samples are missing, sorting each window is faster than ranking the tile up to this many members.
const MOST_PADDED: usize = 49;
/// From this many members on, histograms of bytes are faster than a network.
const LEAST_FOR_HISTOGRAM: usize = 100;

enum Method {
    Unrolled3,
    Unrolled5,
    /// A long unrolled network, and a program for where it is not compiled, designed only then.
    Long(Shape, OnceLock<Box<Program>>),
    Histogram,
    Program(Program),
    Sweep,
    Sliding,
}

pub struct Median {
    pub footprint: Footprint,
    method: Method,
    accepts_missing: bool,
}

/// One plane of medians.
pub struct Medians<T> {
    /// A window without samples gives NaN, or 0 in integers.
    pub values: Planes<T>,
    /// Flags at the windows without samples. It is there if, and only if, `missing` was given.
    pub voids: Option<Planes<T>>,
}

impl Median {
    /// For samples that kernels hold in `sample_size` bytes.
    pub fn new(footprint: Footprint, sample_size: usize) -> Self {
        let [rows, columns] = footprint.sides;
        let is_rectangle = footprint.is_rectangle();
        let is_area = is_rectangle && rows > 1;
        let suits_histogram = sample_size == 1
            && columns <= histogram::WIDEST_WINDOW
            && (LEAST_FOR_HISTOGRAM..=histogram::MOST_MEMBERS).contains(&footprint.count);
        // A network pays for longer with narrow samples, which have more lanes, and with rows to share.
        let longest_program = if rows > 1 { 400 } else { 150 } / sample_size;
        let shape = long_shape(&footprint, sample_size);
        let method = match footprint.sides {
            [3, 3] if is_rectangle => Method::Unrolled3,
            [5, 5] if is_rectangle => Method::Unrolled5,
            _ if shape.is_some() => Method::Long(shape.expect("just seen"), OnceLock::new()),
            _ if is_area && suits_histogram => Method::Histogram,
            _ if footprint.count <= longest_program => Method::Program(Program::new(&footprint)),
            sides if is_area && sweep::can_do(sides, ranked_tile(&footprint)) => Method::Sweep,
            _ => Method::Sliding,
        };
        Self { footprint, method, accepts_missing: true }
    }

    /// For a window small enough that a network serves every type of sample, in tiles of any size.
    pub fn small(window: Window) -> Self {
        assert!(window.count() < LEAST_FOR_HISTOGRAM);
        Self::new(Footprint::rectangle(window.sides()), 1)
    }

    /// Makes the plan refuse NaN and infinity, for filters that do not accept missing samples.
    pub fn refusing_missing(self) -> Self {
        Self { accepts_missing: false, ..self }
    }

    /// The tiles that the method needs. Only a `small` median may be used with another plan.
    pub fn tile_plan(&self) -> Plan {
        let footprint = &self.footprint;
        let (cost, tiling) = match self.method {
            Method::Histogram => (15.0, Tiling::AtMost(histogram::largest_tile(footprint.sides))),
            Method::Sweep | Method::Sliding => (60.0, Tiling::AtMost(ranked_tile(footprint))),
            Method::Unrolled3 | Method::Unrolled5 => {
                (0.04 * footprint.count as f64, Tiling::About([32, 4100]))
            }
            _ => (0.1 * footprint.count as f64, Tiling::About([16, 1000])),
        };
        Plan {
            depth: footprint.depth.clone(),
            tiling,
            streams: self.accepts_missing && matches!(self.method, Method::Unrolled3 | Method::Unrolled5),
            accepts_missing: self.accepts_missing,
            ..Plan::new(Layout::Interleaved, footprint.reach(), cost)
        }
    }

    /// For a filter that would have tiles of about another size: those, unless the method has a limit.
    pub fn tiling_or(&self, wanted: [usize; 2]) -> Tiling {
        match self.tile_plan().tiling {
            Tiling::About(_) => Tiling::About(wanted),
            limit => limit,
        }
    }

    /// The medians of `samples` at the tile's pixels, skipping the samples at which `missing` is not 0.
    /// Both lie on the tile's grid, and have a plane for each frame under the footprint.
    pub fn of<T: Sample>(&self, tile: &Tile<T>, samples: &[T], missing: Option<&[T]>) -> Medians<T> {
        self.with_margin(tile, [0, 0], samples, missing)
    }

    /// As `of`, also at `margin` rows and columns of the halo.
    pub fn with_margin<T: Sample>(
        &self,
        tile: &Tile<T>,
        margin: [usize; 2],
        samples: &[T],
        missing: Option<&[T]>,
    ) -> Medians<T> {
        let grid = &tile.grid.widened(margin);
        let mut values = grid.planes(1);
        self.run(grid, samples, missing, &mut values[0], &|| tile.stop_if_cancelled());
        let voids = missing.map(|missing| missing::voids(&self.footprint, grid, missing));
        if let Some(voids) = &voids
            && any_beyond(&voids[0][grid.span()], T::default())
        {
            values = fill_flagged(grid, &values[0], &voids[0], T::from_f64(f64::NAN));
        }
        Medians { values, voids }
    }

    /// Writes the medians of a strip to its output. It returns false if the method cannot work on strips,
    /// or if a sample is missing; the output must then be computed again.
    pub fn of_strip<T: Sample>(&self, strip: &mut Strip<T>, missing: Missing) -> bool {
        let Strip { grid, samples, out, shift } = strip;
        match self.method {
            Method::Unrolled3 => unrolled::medians::<T, 3>(grid, samples, out, *shift),
            Method::Unrolled5 => unrolled::medians::<T, 5>(grid, samples, out, *shift),
            _ => return false,
        }
        // The search comes second because it is faster once the samples are in the cache.
        !missing.is_in(samples)
    }

    fn run<T: Sample>(
        &self,
        grid: &Grid,
        samples: &[T],
        missing: Option<&[T]>,
        out: &mut [T],
        pause: &dyn Fn(),
    ) {
        let footprint = &self.footprint;
        let ranked = |channel| Ranked::new(footprint, grid, channel, samples, missing);
        match (&self.method, missing) {
            (_, Some(missing)) if footprint.count <= MOST_PADDED => {
                padded::medians(footprint, grid, samples, missing, out)
            }
            (Method::Sliding, _) | (_, Some(_)) => {
                for channel in 0..grid.step {
                    sliding::medians(footprint, grid, &ranked(channel), &mut out[channel..], pause);
                }
            }
            (Method::Unrolled3, None) => unrolled::medians::<T, 3>(grid, samples, out, 0),
            (Method::Unrolled5, None) => unrolled::medians::<T, 5>(grid, samples, out, 0),
            (Method::Long(shape, program), None) => {
                if !unrolled::long_medians(*shape, grid, samples, out) {
                    program.get_or_init(|| Box::new(Program::new(footprint))).medians(grid, samples, out);
                }
            }
            (Method::Program(program), None) => program.medians(grid, samples, out),
            (Method::Histogram, None) => {
                for channel in 0..grid.step {
                    let bytes = bytemuck::cast_slice(&samples[channel..]);
                    histogram::medians(
                        footprint.sides,
                        grid,
                        bytes,
                        bytemuck::cast_slice_mut(&mut out[channel..]),
                    );
                }
            }
            (Method::Sweep, None) => {
                for channel in 0..grid.step {
                    sweep::medians(footprint.sides, grid, &ranked(channel), &mut out[channel..]);
                }
            }
        }
    }
}

/// The footprint's shape, if a long network may serve it.
fn long_shape(footprint: &Footprint, sample_size: usize) -> Option<Shape> {
    let is_flat = footprint.depth.iter().all(|&extent| extent == 1);
    let is_it = |shape: &Shape| {
        footprint.sides == [shape.side; 2] && shape.members().map(|[y, x]| [0, y, x]).eq(footprint.members())
    };
    let suits = |shape: &Shape| match sample_size {
        2 => true,
        4 => shape.side <= 11,
        1 => shape.side <= 11 || shape.is_disk,
        _ => (shape.side, shape.is_disk) == (7, false),
    };
    SHAPES.into_iter().filter(|shape| is_flat && suits(shape)).find(is_it)
}

/// The tile for the methods that rank its samples. Large tiles spend less on sorting the halo; small ones
/// have fewer ranks outside the window to step over.
fn ranked_tile(footprint: &Footprint) -> [usize; 2] {
    let side = |window: usize| match window {
        // With its halo such a side is at most 256, so `sweep` can hold a coordinate in a byte.
        ..=176 => (window + 32).min(256 - window / 2 * 2),
        _ => window.min(512),
    };
    match footprint.sides {
        [1, wide] => [1, (2 * wide).clamp(512, 1 << 20)],
        sides => sides.map(side),
    }
}
