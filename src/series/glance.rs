//! Samples a frame's slopes and finds its brightest points, by which whole frames are compared.

use super::units::{levels_of, working};
use crate::engine::simd::dispatch;
use crate::engine::simd::{greater, lesser};
use crate::engine::{Buffer, Grid, Kernel, Layout, Plan, Sample, Sink, Tile, Tiling};
use std::sync::Mutex;

/// A slope is the difference between the medians of two patches of 4x4 pixels, so far apart.
const APART: isize = 8;
/// A point is the brightest of its cell.
const CELL: usize = 16;

/// Reads a job of one channel, and writes nothing.
pub struct Glance {
    /// The rows and the columns at which slopes are taken.
    pub sites: [Vec<usize>; 2],
    pub most_points: usize,
    pub seen: Mutex<Seen>,
}

#[derive(Default)]
pub struct Seen {
    /// For each site, down and across: the slope by the black squares of the patches, and by the white.
    pub slopes: Vec<[[f64; 2]; 2]>,
    /// The height, row and column of things that are wider than a pixel, the highest first.
    pub points: Vec<(f64, isize, isize)>,
}

impl Kernel for Glance {
    fn plan(&self) -> Plan {
        let plan = Plan::new(Layout::Planar, [APART as usize + 4; 2], 1.0);
        Plan { tiling: Tiling::AtMost([16 * CELL, 32 * CELL]), accepts_missing: true, ..plan }
    }

    fn apply<T: Sample>(&self, tile: &Tile<T>, _: &Sink) {
        let levels = levels_of(&tile.grid, &tile.planes[0], tile.zero);
        self.look(&tile.grid, &working(&tile.grid, &tile.planes[0], &levels, tile.zero, 1.0), levels.unit);
    }
}

impl Glance {
    fn look(&self, grid: &Grid, values: &[f32], unit: f64) {
        let [rows, columns] = [(0, &grid.rect.rows), (1, &grid.rect.columns)].map(|(axis, range)| {
            Vec::from_iter(self.sites[axis].iter().enumerate().filter(|(_, at)| range.contains(at)))
        });
        let mut slopes = Vec::new();
        for (&(row, &y), &(column, &x)) in
            rows.iter().flat_map(|row| columns.iter().map(move |column| (row, column)))
        {
            let [here, below, beside] = [[0, 0], [APART, 0], [0, APART]].map(|[down, across]| {
                halves(values, grid.index([y as isize + down, x as isize + across]), grid.pitch)
            });
            let slope = |there: [f32; 2]| [0, 1].map(|half| f64::from(there[half] - here[half]) * unit);
            slopes.push((row * self.sites[1].len() + column, [slope(below), slope(beside)]));
        }
        let points = points(grid, values);
        let mut seen = self.seen.lock().expect("no holder panics");
        seen.slopes.resize(self.sites[0].len() * self.sites[1].len(), [[0.0; 2]; 2]);
        slopes.into_iter().for_each(|(site, slope)| seen.slopes[site] = slope);
        seen.points.extend(points.into_iter().map(|(height, [y, x])| (f64::from(height) * unit, y, x)));
        seen.points.sort_by(|a, b| b.0.total_cmp(&a.0).then((a.1, a.2).cmp(&(b.1, b.2))));
        seen.points.truncate(self.most_points);
    }
}

/// The medians of the black and of the white squares of a patch.
fn halves(values: &[f32], corner: usize, pitch: usize) -> [f32; 2] {
    let median = |half: usize| {
        let mut samples: [f32; 8] =
            std::array::from_fn(|i| values[corner + i / 2 * pitch + i % 2 * 2 + (i / 2 + half) % 2]);
        for round in 0..8 {
            for i in (round % 2..7).step_by(2) {
                (samples[i], samples[i + 1]) =
                    (lesser(samples[i], samples[i + 1]), greater(samples[i], samples[i + 1]));
            }
        }
        (samples[3] + samples[4]) * 0.5
    };
    [median(0), median(1)]
}

/// For each whole cell, its brightest 2x2 pixels, and how far their least tops all that lies two further off.
fn points(grid: &Grid, values: &[f32]) -> Vec<(f32, [isize; 2])> {
    let (width, pitch) = (grid.rect.columns.len() / CELL * CELL, grid.pitch);
    let least = |at: usize| {
        lesser(lesser(values[at], values[at + 1]), lesser(values[at + pitch], values[at + pitch + 1]))
    };
    let (mut tops, mut points) = (Buffer::new(width), Vec::new());
    for y in grid.rect.rows.clone().step_by(CELL).take(grid.rect.rows.len() / CELL) {
        let start = grid.index([y, grid.rect.columns.start].map(|at| at as isize));
        dispatch!(_simd => column_tops(&mut tops, &values[start..], pitch));
        for (cell, tops) in tops.chunks_exact(CELL).enumerate() {
            let column = (0..CELL).fold(0, |best, x| if tops[x] > tops[best] { x } else { best });
            let x = cell * CELL + column;
            let row = (0..CELL).find(|row| least(start + row * pitch + x) == tops[column]).unwrap_or(0);
            let at = start + row * pitch + x;
            let rim = [at - 2, at + 3, at - 2 * pitch, at + 3 * pitch]
                .into_iter()
                .fold(f32::MIN, |most, at| most.max(values[at]));
            let place = [y + row, grid.rect.columns.start + x].map(|at| at as isize);
            points.extend((tops[column] > rim).then_some((tops[column] - rim, place)));
        }
    }
    points
}

#[inline(always)]
fn column_tops(tops: &mut [f32], values: &[f32], pitch: usize) {
    let width = tops.len();
    tops.fill(f32::MIN);
    for start in (0..CELL).map(|row| row * pitch) {
        let (upper, lower) = (&values[start..][..width + 1], &values[start + pitch..][..width + 1]);
        for x in 0..width {
            tops[x] =
                greater(tops[x], lesser(lesser(upper[x], upper[x + 1]), lesser(lower[x], lower[x + 1])));
        }
    }
}
