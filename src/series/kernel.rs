//! The steps as a kernel: from tiles of any sample type to the changes that the neighbours call for.

use super::company::{Company, most_for_a_hit};
use super::forecast::Forecast;
use super::mend::{Wound, mend, worth_mending};
use super::reel::{Place, Reel, within};
use super::screen::screen;
use super::spots::{Finder, Spot, Verdict};
use crate::denoise::sheet::gaps_of;
use crate::denoise::{Levels, Scene};
use crate::engine::simd::convert;
use crate::engine::{Buffer, Grid, Job, Kernel, Layout, Plan, Sample, Sink, Tile, Tiling};
use std::collections::BTreeSet;
use std::sync::atomic::{AtomicUsize, Ordering};

/// Levels are read from about so many samples.
const FEW: usize = 512;
/// A repair that the frame made by itself has failed if it lies so many deviations from the forecast.
const FAILED: f32 = 3.0;
/// A hit of so many pixels might have been a star.
const SOFT: usize = 5;

/// The job has one channel. Its image is the frame as given, and its guide the frame as cleaned by itself.
pub struct Comparison<'a> {
    /// The same with anything shaped like a star put back, if there was any.
    pub lenient: Option<&'a Job<'a>>,
    /// The neighbours, cleaned in that way, with their lags. Marks are what was made up.
    pub neighbours: &'a [(isize, Job<'a>)],
    pub picture: [usize; 2],
    pub scene: Scene,
    pub is_thorough: bool,
    pub bright: bool,
    pub dark: bool,
    /// Counts the hits that might have been stars.
    pub soft_hits: &'a AtomicUsize,
}

impl Kernel for Comparison<'_> {
    fn plan(&self) -> Plan {
        // Tiles are of one size, since the spots of each are judged as a crowd. Blocks do not straddle them.
        let even = |axis: usize, most: usize| {
            let side = self.picture[axis];
            side.div_ceil(side.div_ceil(most).max(1)).next_multiple_of(if self.picture[0] == 1 {
                128
            } else {
                32
            })
        };
        let tiling = Tiling::AtMost(if self.picture[0] == 1 {
            [1, even(1, 1 << 15)]
        } else {
            [even(0, 288), even(1, 384)]
        });
        Plan { tiling, accepts_missing: true, ..Plan::new(Layout::Planar, Reel::reach(self.picture), 10.0) }
    }

    fn apply<T: Sample>(&self, tile: &Tile<T>, sink: &Sink) {
        let mut out = tile.guide.clone().expect("the binding asks for a guide");
        let levels = levels_of(&tile.grid, &out[0], tile.zero);
        let working = |samples: &[T]| working(&tile.grid, samples, &levels, tile.zero);
        let load = |job: &Job| {
            let look = |tile: Tile<T>| (working(&tile.planes[0]), gaps_of(&tile));
            job.look(&self.plan(), tile.grid.rect.clone(), look).unwrap_or_else(|error| error.throw())
        };
        let neighbours = self.neighbours.iter().map(|(lag, job)| (*lag, load(job))).collect();
        let mut values = working(&out[0]);
        let own = self.lenient.map_or_else(|| working(&out[0]), |job| load(job).0);
        let gaps = gaps_of(tile);
        let reel = Reel::new(
            &tile.grid,
            tile.picture,
            (working(&tile.planes[0]), gaps.as_ref()),
            own,
            neighbours,
            levels.step,
        );
        for at in self.improve(&reel, &mut values) {
            let value = values[at];
            if value == levels.scaler(tile.zero)(out[0][at]) {
                continue;
            }
            let is_gap = gaps.as_ref().is_some_and(|gaps| gaps[0][at] > 0);
            if is_gap || if value < reel.seen[at] { self.bright } else { self.dark && value > reel.seen[at] }
            {
                out[0][at] = levels.sample(tile.zero, levels.admitted(value));
            } else if value == reel.seen[at] {
                out[0][at] = tile.planes[0][at];
            }
        }
        sink.write(&out);
    }
}

impl Comparison<'_> {
    /// `values` begin as the frame was cleaned by itself. Returns the pixels that may have changed.
    fn improve(&self, reel: &Reel, values: &mut [f32]) -> Vec<usize> {
        let mut forecast = Forecast::new(reel);
        let stars = if self.lenient.is_some() {
            reel.places(&reel.own, values, |own, single| own != single)
        } else {
            Vec::new()
        };
        let spots = self.spots(&mut forecast, &stars);
        let most = most_for_a_hit(&spots);
        let is_hit = |spot: &&Spot| matches!(spot.verdict, Verdict::Passing(company) if company <= most);
        let is_scene = |spot: &&Spot| match spot.verdict {
            Verdict::Passing(company) => company > most && company >= Company::Near,
            verdict => verdict == Verdict::Scene,
        };
        let tile = reel.grid.around([0, 0]);
        let is_soft = |spot: &&Spot| spot.pixels.len() >= SOFT && within(&tile, spot.peak);
        self.soft_hits.fetch_add(spots.iter().filter(is_hit).filter(is_soft).count(), Ordering::Relaxed);

        // What is shaped like a star stays if the neighbours have it too, and else goes as it would have.
        for at in stars.iter().map(|&place| reel.grid.index(place)) {
            let is_foreseen =
                2.0 * (reel.seen[at] - forecast.value[at]).abs() < (reel.seen[at] - values[at]).abs();
            if is_foreseen && !forecast.middle[at].is_nan() {
                values[at] = reel.own[at];
            }
        }
        for at in
            spots.iter().filter(is_scene).flat_map(|spot| &spot.pixels).map(|&place| reel.grid.index(place))
        {
            values[at] = reel.own[at];
        }
        let mut repaired = if self.is_thorough {
            reel.places(values, &reel.seen, |new, seen| new != seen)
        } else {
            Vec::new()
        };
        let mut wounds = Vec::new();
        for &place in spots.iter().filter(is_hit).flat_map(|spot| &spot.pixels) {
            let (at, spread) = (reel.grid.index(place), forecast.at(place).spread);
            if values[at] == reel.seen[at] || (values[at] - forecast.value[at]).abs() > FAILED * spread {
                values[at] = forecast.value[at];
                wounds.push(Wound { place, is_open: true });
            }
        }
        let open = BTreeSet::from_iter(wounds.iter().map(|wound| wound.place));
        repaired.retain(|place| within(&tile, *place) && !open.contains(place));
        wounds.extend(
            worth_mending(&forecast, values, repaired)
                .into_iter()
                .map(|place| Wound { place, is_open: false }),
        );
        mend(&mut forecast, values, &wounds);
        wounds.iter().map(|wound| wound.place).chain(stars).map(|place| reel.grid.index(place)).collect()
    }

    fn spots(&self, forecast: &mut Forecast, stars: &[Place]) -> Vec<Spot> {
        let mut seeds = Vec::from_iter(stars.iter().map(|&place| (place, 1.0)));
        forecast.blocks.iter().for_each(|block| screen(forecast.reel, block, &mut seeds));
        seeds.retain(|&(_, sign)| if sign > 0.0 { self.bright } else { self.dark });
        let side = match self.scene {
            Scene::Sharp => 3,
            Scene::Auto => 4,
            Scene::Smooth => 6,
        };
        let mut finder = Finder::new(forecast, side + isize::from(self.picture[0] == 1 && side > 3));
        seeds.into_iter().filter_map(|(seed, sign)| finder.spot(seed, sign)).collect()
    }
}

pub fn levels_of<T: Sample>(grid: &Grid, samples: &[T], zero: T) -> Levels {
    let is_known = |pair: &[T; 2]| pair.iter().all(|sample| sample.to_f64().is_finite());
    let (width, area) = (grid.rect.columns.len(), grid.rect.area());
    let places =
        (0..area).step_by((area / FEW) | 1).map(|i| grid.span().start + i / width * grid.pitch + i % width);
    let mut pairs = Vec::from_iter(places.map(|at| [samples[at], samples[at + 1]]).filter(is_known));
    pairs.extend(pairs.is_empty().then_some([zero; 2]));
    let firsts = || pairs.iter().map(|pair| pair[0]);
    let ends = [firsts().min_by_key(|sample| sample.key()), firsts().max_by_key(|sample| sample.key())];
    Levels::of(&pairs, ends.map(|end| end.expect("a pair")), zero)
}

/// In working units, with 0 for what is not a number.
pub fn working<T: Sample>(grid: &Grid, samples: &[T], levels: &Levels, zero: T) -> Buffer<f32> {
    let (mut values, scale) = (Buffer::new(grid.len), levels.scaler(zero));
    let known =
        move |sample| Some(scale(sample)).filter(|value| !T::IS_FLOAT || !value.is_nan()).unwrap_or(0.0);
    convert(&mut values[grid.loaded()], &samples[grid.loaded()], known);
    values
}
