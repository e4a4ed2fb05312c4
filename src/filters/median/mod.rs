//! The exact median of any footprint. The method follows from the window and the size of a sample.

mod footprint;
mod histogram;
mod missing;
mod network;
mod padded;
mod program;
mod ranks;
mod sliding;
mod sweep;
mod unrolled;

pub use footprint::{Footprint, offset};
pub use missing::{VOID, missing_samples};

use crate::engine::simd::any;
use crate::engine::{Grid, Kernel, Layout, Plan, Planes, Sample, Sink, Strip, Tile, Tiling};
use program::Program;
use ranks::Ranked;

/// The most members for which sorting each window beats ranking the tile, when samples are missing.
const MOST_PADDED: usize = 49;

enum Method {
    Unrolled3,
    Unrolled5,
    Unrolled7,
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

impl Median {
    pub fn new(footprint: Footprint, sample_size: usize) -> Self {
        let is_rectangle = footprint.is_rectangle();
        let can_sweep =
            is_rectangle && footprint.sides[0] > 1 && sweep::can_do(footprint.sides, ranked_tile(&footprint));
        let longest_program = if footprint.sides[0] > 1 { 400 } else { 150 } / sample_size;
        let method = match footprint.sides {
            [3, 3] if is_rectangle => Method::Unrolled3,
            [5, 5] if is_rectangle => Method::Unrolled5,
            [7, 7] if is_rectangle => Method::Unrolled7,
            [rows, columns]
                if rows > 1
                    && columns <= histogram::WIDEST_WINDOW
                    && is_rectangle
                    && sample_size == 1
                    && (100..=histogram::MOST_MEMBERS).contains(&footprint.count) =>
            {
                Method::Histogram
            }
            _ if footprint.count <= longest_program => Method::Program(Program::new(&footprint)),
            _ if can_sweep => Method::Sweep,
            _ => Method::Sliding,
        };
        Self { footprint, method, accepts_missing: true }
    }

    /// For filters that are a median but raise an error on NaN, as their kin do.
    pub fn refusing_missing(self) -> Self {
        Self { accepts_missing: false, ..self }
    }

    /// Writes to `out` the medians of `samples`, which has a plane for each frame under the footprint.
    pub fn of_all<T: Sample>(&self, grid: &Grid, samples: &[T], out: &mut [T], pause: &dyn Fn()) {
        match &self.method {
            Method::Unrolled3 => unrolled::medians::<T, 3>(grid, samples, out, 0),
            Method::Unrolled5 => unrolled::medians::<T, 5>(grid, samples, out, 0),
            Method::Unrolled7 => unrolled::medians::<T, 7>(grid, samples, out, 0),
            Method::Histogram => (0..grid.step).for_each(|channel| {
                let (samples, out) = (
                    bytemuck::cast_slice(&samples[channel..]),
                    bytemuck::cast_slice_mut(&mut out[channel..]),
                );
                histogram::medians(self.footprint.sides, grid, samples, out);
            }),
            Method::Program(program) => program.medians(grid, samples, out),
            Method::Sweep => (0..grid.step).for_each(|channel| {
                let ranked = Ranked::new(&self.footprint, grid, channel, samples, None);
                sweep::medians(self.footprint.sides, grid, &ranked, &mut out[channel..]);
            }),
            Method::Sliding => self.slide(grid, samples, None, out, pause),
        }
    }

    /// As `of_all`, skipping samples where `missing` is not 0. A window with none left gives NaN, or 0 in
    /// integers, and [`VOID`] in the plane that is returned.
    pub fn of_present<T: Sample>(
        &self,
        grid: &Grid,
        samples: &[T],
        missing: &[T],
        out: &mut [T],
        pause: &dyn Fn(),
    ) -> Planes<u8> {
        if self.footprint.count <= MOST_PADDED {
            padded::medians(&self.footprint, grid, samples, missing, out);
        } else {
            self.slide(grid, samples, Some(missing), out, pause);
        }
        missing::mark_voids(&self.footprint, grid, missing, out)
    }

    /// Fills the strip's output with medians, unless a sample `is_missing`.
    pub fn of_strip<T: Sample>(&self, strip: &mut Strip<T>, is_missing: impl Fn(T) -> bool + Copy) -> bool {
        match self.method {
            Method::Unrolled3 => {
                unrolled::medians::<T, 3>(&strip.grid, strip.samples, strip.out, strip.shift)
            }
            Method::Unrolled5 => {
                unrolled::medians::<T, 5>(&strip.grid, strip.samples, strip.out, strip.shift)
            }
            _ => return false,
        }
        // Looked for afterwards, when the samples are in the cache.
        !(T::IS_FLOAT && any(strip.samples, is_missing))
    }

    fn slide<T: Sample>(
        &self,
        grid: &Grid,
        samples: &[T],
        missing: Option<&[T]>,
        out: &mut [T],
        pause: &dyn Fn(),
    ) {
        for channel in 0..grid.step {
            let ranked = Ranked::new(&self.footprint, grid, channel, samples, missing);
            sliding::medians(&self.footprint, grid, &ranked, &mut out[channel..], pause);
        }
    }
}

/// Sorting the halo favours large tiles; searching among samples outside the window favours small ones.
fn ranked_tile(footprint: &Footprint) -> [usize; 2] {
    let side = |window: usize| match window {
        ..=176 => (window + 32).min(256 - window / 2 * 2),
        _ => window.min(512),
    };
    match footprint.sides {
        [1, wide] => [1, (2 * wide).clamp(512, 1 << 20)],
        sides => sides.map(side),
    }
}

impl Kernel for Median {
    fn plan(&self) -> Plan {
        let footprint = &self.footprint;
        let (cost, tiling) = match self.method {
            Method::Histogram => {
                (15.0, Tiling::AtMost([footprint.sides[0].clamp(64, 256) * 3, histogram::WIDEST_TILE]))
            }
            Method::Sweep | Method::Sliding => (60.0, Tiling::AtMost(ranked_tile(footprint))),
            Method::Unrolled3 | Method::Unrolled5 => {
                (0.04 * footprint.count as f64, Tiling::About([32, 4100]))
            }
            _ => (0.1 * footprint.count as f64, Tiling::About([16, 1000])),
        };
        let plan = Plan::new(Layout::Interleaved, footprint.reach(), cost);
        let streams = self.accepts_missing && matches!(self.method, Method::Unrolled3 | Method::Unrolled5);
        Plan {
            depth: footprint.depth.clone(),
            tiling,
            streams,
            accepts_missing: self.accepts_missing,
            ..plan
        }
    }

    fn apply<T: Sample>(&self, tile: &Tile<T>, sink: &Sink) {
        let (grid, pause) = (&tile.grid, || tile.stop_if_cancelled());
        let mut out = grid.planes(1);
        match missing_samples(tile, is_nan) {
            Some(missing) => {
                sink.flag(&self.of_present(grid, &tile.planes.all, &missing.all, &mut out[0], &pause))
            }
            None => self.of_all(grid, &tile.planes.all, &mut out[0], &pause),
        }
        sink.write(&out);
    }

    fn stream<T: Sample>(&self, mut strip: Strip<T>) -> bool {
        self.of_strip(&mut strip, is_nan)
    }
}

#[inline(always)]
fn is_nan<T: Sample>(sample: T) -> bool {
    sample.partial_cmp(&sample).is_none()
}
