//! Between the engine's tiles, of any sample type, and the canvas.

use super::blocks::SIDE;
use super::canvas::{COLUMNS, Canvas, LANES, Plane, ROWS, Stack, planes, sweep, vectors};
use super::noise::Noise;
use super::schedule::Schedule;
use super::{Belief, Constants, Evidence, KNOWN_BAD, peers, rounds};
use crate::denoise::Levels;
use crate::denoise::sheet::{Sheet, gaps_of};
use crate::engine::simd::*;
use crate::engine::{Grid, Kernel, Layout, Number, Plan, Planes, Sample, Sink, Tile, Tiling};
use std::ops::Range;

/// Like no sample.
const NO_PEER: f32 = 1e12;
/// A sample is changed if it is trusted less than this.
const SOUND: f32 = 0.9;
/// From this probability on, a hit is repaired as if it were certain.
const SURE: f32 = 0.9;

/// Repairs impulses, and fills what is missing: NaN, infinities and what is marked.
#[derive(Debug, Clone)]
pub struct Dense {
    levels: Levels,
    pub(super) noise: Noise,
    pub(super) schedule: Schedule,
    pub constants: Constants,
    bright: bool,
    dark: bool,
}

impl Kernel for Dense {
    fn plan(&self) -> Plan {
        let halo = self.schedule.halo;
        let cost = if self.schedule.is_thorough { 150.0 } else { 20.0 };
        let tiling = Tiling::AtMost(Self::largest_tile(halo));
        Plan { tiling, accepts_missing: true, ..Plan::new(Layout::Planar, [halo; 2], cost) }
    }

    fn apply<T: Sample>(&self, tile: &Tile<T>, sink: &Sink) {
        let sheet =
            Sheet::new(&tile.grid, tile.picture, &tile.planes, gaps_of(tile), &self.levels, tile.zero);
        let origin = self.levels.sample(tile.zero, 0.0);
        let unit = self.levels.unit;
        let mut out = tile.planes.clone();
        let mut flags = tile.planes.alike::<u8>();
        flags.all.fill(0);
        self.changes(&tile.grid, tile.picture, &sheet.seen, sheet.depths.as_ref(), |c, at, value| {
            let repaired = origin.raised(Number::from_f64(f64::from(value) * unit));
            flags[c][at] = u8::from(std::mem::replace(&mut out[c][at], repaired) != repaired);
        });
        sink.flag(&flags);
        sink.write(&out);
    }
}

impl Dense {
    /// `rates` are the shares of samples that are random, pepper and salt; if all are 0, it only fills gaps.
    /// `hits` are, in proportion, the pixels with one, two and three channels hit. `channels` is 1 or 3.
    /// `bright` and `dark` say which impulses may be repaired.
    pub fn new(
        levels: &Levels,
        rates: [f32; 3],
        hits: [f32; 3],
        channels: usize,
        is_thorough: bool,
        bright: bool,
        dark: bool,
    ) -> Self {
        let noise = Noise::new(levels, rates, hits, channels);
        let schedule = Schedule::new(&noise, channels, is_thorough);
        Self {
            levels: *levels,
            noise,
            schedule,
            constants: Constants::fitted(channels, is_thorough),
            bright,
            dark,
        }
    }

    /// What fits on the canvas. With a short halo, lower tiles gain more from the cache than they lose to it.
    pub(crate) fn largest_tile(halo: usize) -> [usize; 2] {
        [(8 * halo).clamp(64, ROWS - 2 * halo), COLUMNS - 2 * halo]
    }

    /// Calls `change` with the channel, the place and the new value of each sample that is hit or missing.
    /// Values are in the judge's working units, and `seen` holds a first one wherever `gaps` is not 0.
    pub(crate) fn changes(
        &self,
        grid: &Grid,
        picture: [usize; 2],
        seen: &Planes<f32>,
        gaps: Option<&Planes<u8>>,
        mut change: impl FnMut(usize, usize, f32),
    ) {
        let rows = Rows::new(grid);
        let unit = 1.0 / self.noise.per_unit;
        let mut report = |repairs: &[Plane]| {
            for (c, repairs) in repairs.iter().enumerate() {
                for (place, row) in rows.inner() {
                    let line = &repairs[row.start..];
                    dispatch!(simd => numbers(simd, line, row.len(), #[inline(always)] |x| {
                        change(c, place + x, line[x] * unit)
                    }));
                }
            }
        };
        match seen.count {
            1 => report(&self.repairs::<1>(&rows, picture, seen, gaps)[..]),
            _ => report(&self.repairs::<3>(&rows, picture, seen, gaps)[..]),
        }
    }

    /// The new value of each sample that is to change, and NaN elsewhere.
    fn repairs<const C: usize>(
        &self,
        rows: &Rows,
        picture: [usize; 2],
        seen: &Planes<f32>,
        gaps: Option<&Planes<u8>>,
    ) -> Stack<C> {
        let canvas = rows.canvas;
        let noise = self.noise;
        let seen = rows.load::<f32, C>(seen, move |value| value * noise.per_unit);
        let gaps = gaps.map(|gaps| rows.load::<u8, C>(gaps, f32::from));
        let peers = rows.peers(&seen, gaps.as_deref(), picture);
        let [mut doubt, first_doubt] =
            peers::doubt(canvas, &seen, peers.as_ref().unwrap_or(&seen), noise, self.schedule.is_thorough);
        if let Some(gaps) = gaps.as_deref() {
            overwrite(canvas, &mut doubt, gaps, KNOWN_BAD);
        }
        let evidence = Evidence { seen, peers, doubt, has_gaps: gaps.is_some() };
        let (Belief { value, trust }, means) = rounds::run(self, canvas, &evidence, &first_doubt);
        let [seen, doubt, values, trust, means] =
            [&evidence.seen, &evidence.doubt, &value, &trust, &means].map(|stack| &**stack);
        let [if_lowered, if_raised] =
            [self.bright, self.dark].map(|is_allowed| if is_allowed { SOUND } else { 0.0 });
        planes!(canvas, at => vectors!(at, c in C => {
            let seen = at.get(&seen[c]);
            let value = at.get(&values[c]);
            let trust = at.get(&trust[c]);
            // The posterior mean keeps a share of the impulse, which would show on flat ground.
            let whole = (value - seen) / (-trust + 1.0).max(SURE) + seen;
            let value = noise.clip(at, trust.simd_lt(1.0 - SURE).select(whole, value), at.get(&means[c]));
            let sound = value.simd_lt(seen).select(at.splat(if_lowered), at.splat(if_raised));
            let is_bad = trust.simd_lt(sound) | at.get(&doubt[c]).simd_eq(KNOWN_BAD);
            is_bad.select(value, at.splat(f32::NAN))
        }))
    }
}

/// Calls `visit` with the index of each of the first `len` values that is not NaN.
#[inline(always)]
fn numbers<S: Simd>(simd: S, values: &[f32], len: usize, mut visit: impl FnMut(usize)) {
    // A whole word of lanes at a time, since each ends in a branch that cannot be foreseen.
    for first in (0..len).step_by(64) {
        let count = (len - first).min(64);
        let mut lanes = 0;
        for lane in (0..count).step_by(S::f32s::LEN) {
            let value = S::f32s::load(simd, values, first + lane);
            lanes |= value.simd_eq(value).to_bitmask() << lane;
        }
        lanes &= u64::MAX >> (64 - count);
        while lanes != 0 {
            visit(first + lanes.trailing_zeros() as usize);
            lanes &= lanes - 1;
        }
    }
}

/// Puts `value` wherever `gaps` is not 0.
fn overwrite<const C: usize>(canvas: Canvas, planes: &mut [Plane; C], gaps: &[Plane; C], value: f32) {
    sweep!(canvas, at => for c in 0..C {
        let new = at.get(&gaps[c]).simd_eq(0.0).select(at.get(&planes[c]), at.splat(value));
        at.set(&mut planes[c], new);
    });
}

/// Which row of a tile's planes is which of the canvas.
struct Rows<'a> {
    grid: &'a Grid,
    canvas: Canvas,
}

impl<'a> Rows<'a> {
    fn new(grid: &'a Grid) -> Self {
        let [rows, columns] = grid.around(grid.reach).map(|range| range.len());
        Self {
            grid,
            canvas: Canvas { rows: rows.next_multiple_of(SIDE), columns: columns.next_multiple_of(LANES) },
        }
    }

    /// The tile with its halo, and its last row and column again until the canvas is full.
    fn load<N: Number, const C: usize>(
        &self,
        planes: &Planes<N>,
        change: impl Fn(N) -> f32 + Copy,
    ) -> Stack<C> {
        let [rows, columns] = self.grid.around(self.grid.reach);
        let mut stack = self.canvas.stack::<C>();
        for (c, plane) in stack.iter_mut().enumerate() {
            for y in 0..self.canvas.rows {
                let first = self.grid.index([(rows.start + y as isize).min(rows.end - 1), columns.start]);
                let (line, rest) = plane[self.canvas.row(y)].split_at_mut(columns.len());
                convert(line, &planes[c][first..], change);
                rest.fill(line[line.len() - 1]);
            }
        }
        stack
    }

    /// Each row without its halo: where it begins in the tile's planes, and where it lies on the canvas.
    fn inner(&self) -> impl Iterator<Item = (usize, Range<usize>)> {
        self.grid.rows().enumerate().map(|(y, place)| {
            let first = self.canvas.row(y + self.grid.reach[0]).start + self.grid.reach[1];
            (place.start, first..first + place.len())
        })
    }

    /// `seen` without what must not vouch for a sample, if there is any such: gaps, and what lies beyond the
    /// frame, where it would meet its own image.
    fn peers<const C: usize>(
        &self,
        seen: &[Plane; C],
        gaps: Option<&[Plane; C]>,
        picture: [usize; 2],
    ) -> Option<Stack<C>> {
        let around = self.grid.around(self.grid.reach);
        let [rows, columns] = [0, 1].map(|axis| {
            let Range { start, end } = around[axis];
            (-start).max(0) as usize..(end.min(picture[axis] as isize) - start) as usize
        });
        if gaps.is_none() && [rows.len(), columns.len()] == around.map(|range| range.len()) {
            return None;
        }
        let mut stack = self.canvas.stack::<C>();
        for (peers, seen) in stack.iter_mut().zip(seen) {
            for y in 0..self.canvas.rows {
                let line = &mut peers[self.canvas.row(y)];
                line.fill(NO_PEER);
                if rows.contains(&y) {
                    line[columns.clone()].copy_from_slice(&seen[self.canvas.row(y)][columns.clone()]);
                }
            }
        }
        if let Some(gaps) = gaps {
            overwrite(self.canvas, &mut stack, gaps, NO_PEER);
        }
        Some(stack)
    }
}
