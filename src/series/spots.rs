//! Grows seeds into spots of pixels that lie beyond the forecast, and asks of each whether it is scene.

use super::company::{Company, company};
use super::forecast::{Fitted, Forecast, Match};
use super::reel::{Place, moved, within};
use crate::engine::Buffer;

/// A pixel joins a spot beyond so many deviations, and this share of the forecast's range around it.
const JOINING: [f32; 2] = [2.0, 0.03];
/// The peak of a hit is so many deviations high, and so many steps between levels.
const HIGH: [f32; 2] = [5.0, 8.0];
/// A spot is wide if this share of its light survives an opening by a square.
const WIDE: f32 = 0.4;
/// This share of a hit's light is above the frame's own ground.
const STANDING: f32 = 0.45;
/// A streak so long must be thinner still.
const LONG: isize = 32;
const THINNEST: isize = 3;
/// The most of its surroundings that may differ from the forecast by 0.3 of its peak.
const CROWDED: f32 = 0.15;

#[derive(Clone, Copy, PartialEq)]
pub enum Verdict {
    /// The neighbours tell nothing new.
    Unclear,
    Scene,
    /// It is in this frame only, and shaped like a hit.
    Passing(Company),
}

pub struct Spot {
    pub pixels: Vec<Place>,
    pub peak: Place,
    /// 1 if it is bright and -1 if it is dark.
    pub sign: f32,
    pub height: f32,
    /// If it passes and is soft: how its logarithm curves down and across, wherever its centre lies.
    pub curvatures: Option<[f32; 2]>,
    pub verdict: Verdict,
}

pub struct Finder<'a, 'b> {
    pub forecast: &'b mut Forecast<'a>,
    /// The side of the square that does not fit in a hit.
    side: isize,
    /// The number of the spot that a pixel belongs to, from 1.
    owners: Buffer<u32>,
    count: u32,
}

impl<'a, 'b> Finder<'a, 'b> {
    pub fn new(forecast: &'b mut Forecast<'a>, side: isize) -> Self {
        Self { owners: Buffer::filled(forecast.reel.grid.len, 0), forecast, side, count: 0 }
    }

    /// The spot around a seed, unless that is no outlier or part of an earlier one.
    pub fn spot(&mut self, seed: Place, sign: f32) -> Option<Spot> {
        let (reel, region) = (self.forecast.reel, &self.forecast.reel.region);
        self.count += 1;
        let (mut pixels, mut next) = (Vec::from_iter(self.joins(seed, sign).then_some(seed)), 0);
        while let Some(&pixel) = pixels.get(next) {
            let around = reel.square(1).map(|step| moved(pixel, step));
            pixels.extend(around.filter(|&place| within(region, place) && self.joins(place, sign)));
            next += 1;
        }
        let height = |place: &Place| sign * self.excess(*place);
        let peak = *pixels.iter().max_by(|a, b| height(a).total_cmp(&height(b)).then(b.cmp(a)))?;
        let mut spot =
            Spot { height: height(&peak), pixels, peak, sign, curvatures: None, verdict: Verdict::Unclear };
        let fitted = self.forecast.at(peak).clone();
        if spot.height >= (HIGH[0] * fitted.spread * fitted.tails).max(HIGH[1] * reel.step) {
            self.forecast.cover(peak, self.surroundings());
            spot.verdict = self.verdict(&spot, &fitted);
            spot.curvatures = self.curvatures(&spot).filter(|_| matches!(spot.verdict, Verdict::Passing(_)));
        }
        Some(spot)
    }

    pub fn excess(&self, place: Place) -> f32 {
        let at = self.forecast.reel.grid.index(place);
        self.forecast.reel.own[at] - self.forecast.value[at]
    }

    /// Whether a pixel is one of the latest spot's.
    pub fn owns(&self, place: Place) -> bool {
        self.owners[self.forecast.reel.grid.index(place)] == self.count
    }

    fn joins(&mut self, place: Place, sign: f32) -> bool {
        let at = self.forecast.reel.grid.index(place);
        let least = JOINING[0] * self.forecast.at(place).spread;
        if self.owners[at] != 0 || sign * self.excess(place) <= least || self.forecast.middle[at].is_nan() {
            return false;
        }
        self.forecast.cover(place, 1);
        let is_member =
            sign * self.excess(place) > least + JOINING[1] * self.contrast(&self.forecast.value, place);
        self.owners[at] = if is_member { self.count } else { 0 };
        is_member
    }

    /// A plane's range within a pixel.
    fn contrast(&self, plane: &[f32], place: Place) -> f32 {
        let values = self.near(place, 1).map(|place| plane[self.forecast.reel.grid.index(place)]);
        values.clone().fold(f32::MIN, f32::max) - values.fold(f32::MAX, f32::min)
    }

    /// The pixels of the region within `radius`.
    pub fn near(&self, centre: Place, radius: isize) -> impl Iterator<Item = Place> + Clone + use<> {
        let region = &self.forecast.reel.region;
        let [rows, columns] = [0, 1]
            .map(|a| (centre[a] - radius).max(region[a].start)..(centre[a] + radius + 1).min(region[a].end));
        rows.flat_map(move |y| columns.clone().map(move |x| [y, x]))
    }

    fn surroundings(&self) -> isize {
        if self.forecast.reel.is_signal { 24 } else { 6 }
    }

    fn verdict(&self, spot: &Spot, fitted: &Fitted) -> Verdict {
        let (reel, &Spot { peak, sign, height, .. }) = (self.forecast.reel, spot);
        let around = Vec::from_iter(self.near(peak, self.surroundings()).filter(|&place| !self.owns(place)));
        let mut sizes = Vec::from_iter(around.iter().map(|&place| self.excess(place).abs()));
        let crowd = sizes.iter().filter(|&&size| size > 0.3 * height.max(10.0 * fitted.spread)).count();
        if sizes.is_empty() || crowd as f32 > CROWDED * sizes.len() as f32 {
            return Verdict::Unclear;
        }
        let noise = fitted.spread.max(quantile(&mut sizes, 0.75) / 1.15);
        let at = reel.grid.index(peak);
        // A detail that jitters or twinkles strays by its own contrast, and as far as in the neighbours.
        let (rise, detail) =
            (sign * (reel.own[at] - self.forecast.middle[at]), self.contrast(&self.forecast.middle, peak));
        let is_high = height
            >= (HIGH[0] * noise * fitted.tails.sqrt()).max(self.contrast(&self.forecast.value, peak))
            && (rise >= 2.0 * detail || rise >= detail.max(self.forecast.slack[at]));
        if !is_high || !self.stands_out(spot) || self.is_wide(spot) {
            return Verdict::Unclear;
        }
        let core = Vec::from_iter(self.near(peak, 2));
        let samples =
            |value: &dyn Fn(Place) -> f32| Vec::from_iter(core.iter().map(|&place| sign * value(place)));
        let excess = samples(&|place| self.excess(place));
        let seen = samples(&|place| reel.own[reel.grid.index(place)]);
        let lasting = samples(&|place| self.forecast.value[reel.grid.index(place)]);
        let ground = quantile(&mut lasting.clone(), 0.5);
        // Light that has only moved is missing beside the spot.
        let is_missing = |(excess, lasting): (&f32, &f32)| {
            -excess > 0.2 * height + 2.5 * noise + 0.15 * (lasting - ground).abs()
        };
        let (likeness, share) = likened(&excess, &lasting);
        let is_flare = (likeness.abs() > 0.9 && share.abs() > 0.07) || (likeness > 0.55 && share > 0.25);
        if excess.iter().zip(&lasting).any(is_missing) || is_flare {
            return Verdict::Scene;
        }
        // A neighbour that fits the block too badly to be used may still have this very thing.
        let has_it = |(frame, each): (_, &Match)| {
            !each.is_used && (reel.known(frame, peak) + each.offset - reel.own[at]).abs() < 0.25 * height
        };
        if reel.neighbours.iter().zip(&fitted.matches).any(has_it) {
            return Verdict::Unclear;
        }
        let used = reel.neighbours.iter().zip(&fitted.matches).filter(|(_, each)| each.is_used);
        let frames = Vec::from_iter(used.map(|(frame, each)| {
            (frame.lag, samples(&|place| reel.known(frame, moved(place, each.shift)) + each.offset))
        }));
        // In a drawing, what is new in the last frame or gone after the first is simply drawn so.
        let is_one_sided = frames.iter().all(|(lag, _)| lag.signum() == frames[0].0.signum());
        if is_one_sided && fitted.is_noiseless {
            return Verdict::Unclear;
        }
        // With one neighbour, only the shape tells whose the spot is.
        if frames.len() == 1 && likened(&excess, &seen).0 < 0.7 {
            return Verdict::Unclear;
        }
        let centre = core.iter().position(|&place| place == peak).expect("its centre");
        if grows_or_fades(&seen, &frames, centre, noise) {
            return Verdict::Scene;
        }
        Verdict::Passing(company(self, spot, fitted, noise))
    }

    fn curvatures(&self, spot: &Spot) -> Option<[f32; 2]> {
        let share = |step: Place| {
            let place = moved(spot.peak, step);
            (within(&self.forecast.reel.region, place) && self.owns(place))
                .then(|| self.excess(place) / spot.height)
        };
        let along = |[y, x]: Place| Some(-(share([y, x])? * share([-y, -x])?).ln());
        Some([along([1, 0])?, along([0, 1])?])
    }

    /// Whether much of its light is above the frame's own ground, on both sides in some direction. An edge
    /// that has moved is not, nor the place that a star has left.
    fn stands_out(&self, spot: &Spot) -> bool {
        let reel = self.forecast.reel;
        let own = |place: Place| spot.sign * reel.own[reel.grid.index(place)];
        let (mut above, mut all) = (0.0, 0.0);
        for &place in &spot.pixels {
            let ground = |step: Place| {
                own(moved(place, step.map(|by| by * self.side)))
                    .max(own(moved(place, step.map(|by| -by * self.side))))
            };
            let lowest =
                reel.square(1).take_while(|&step| step != [0, 0]).map(ground).fold(f32::MAX, f32::min);
            let light = spot.sign * self.excess(place);
            (above, all) = (above + (own(place) - lowest).clamp(0.0, light), all + light);
        }
        above > STANDING * all
    }

    fn is_wide(&self, spot: &Spot) -> bool {
        let (reel, region) = (self.forecast.reel, &self.forecast.reel.region);
        let extent = |axis: usize| {
            let places = spot.pixels.iter().map(|place| place[axis]);
            places.clone().max().unwrap_or(0) - places.min().unwrap_or(0)
        };
        let side = if extent(0).max(extent(1)) >= LONG { THINNEST } else { self.side };
        let square = Vec::from_iter(
            (0..if reel.is_signal { 1 } else { side }).flat_map(|y| (0..side).map(move |x| [y, x])),
        );
        let light =
            |place| (within(region, place) && self.owns(place)).then(|| spot.sign * self.excess(place));
        let mut opened = std::collections::BTreeMap::new();
        for &corner in &spot.pixels {
            let places = square.iter().map(|&step| moved(corner, step));
            if let Some(least) =
                places.clone().try_fold(f32::MAX, |least, place| Some(least.min(light(place)?)))
            {
                places.for_each(|place| {
                    _ = opened.entry(place).and_modify(|most| *most = least.max(*most)).or_insert(least)
                });
            }
        }
        opened.values().sum::<f32>()
            > WIDE * spot.pixels.iter().filter_map(|&place| light(place)).sum::<f32>()
    }
}

/// Whether a fainter copy of the spot is in two more frames, or a close copy in the very next. Hits seldom
/// coincide so. The `frames` come with their lags.
fn grows_or_fades(seen: &[f32], frames: &[(isize, Vec<f32>)], centre: usize, noise: f32) -> bool {
    let known = frames.iter().filter(|(_, frame)| !frame.iter().any(|value| value.is_nan()));
    let Some((_, lowest)) = known.clone().min_by(|a, b| a.1[centre].total_cmp(&b.1[centre])) else {
        return false;
    };
    let above = |frame: &[f32]| Vec::from_iter(frame.iter().zip(lowest).map(|(value, low)| value - low));
    let (spot, count) = (above(seen), seen.len() as f32);
    let mean = spot.iter().sum::<f32>() / count;
    let energy = spot.iter().map(|value| (value - mean).powi(2)).sum::<f32>();
    let weight = |(lag, frame): &(isize, Vec<f32>)| {
        let (likeness, share) = likened(&spot, &above(frame));
        // A faint copy correlates poorly. It is one if it stands out of the noise, and all the rest is noise.
        let light = share * share * energy / (2.0 * noise * noise);
        let is_faint_copy = lag.abs() == 1
            && light > 8.0
            && light * (1.0 - likeness * likeness) < 1.6 * count * likeness * likeness;
        let is_plain = frame[centre] - lowest[centre] > 3.0 * noise;
        u8::from(share > 0.08 && (is_faint_copy || (is_plain && likeness > 0.85)))
            + u8::from(is_plain && likeness > 0.95 && share > 0.25 && lag.abs() == 1)
    };
    known.map(weight).sum::<u8>() > 1
}

/// The correlation of two patterns, and how much of the first the second holds.
fn likened(a: &[f32], b: &[f32]) -> (f32, f32) {
    let [mean_a, mean_b] = [a, b].map(|values| values.iter().sum::<f32>() / values.len() as f32);
    let centred = || a.iter().zip(b).map(|(a, b)| (a - mean_a, b - mean_b));
    let (aa, ab, bb) =
        centred().fold((0.0, 0.0, 0.0), |(aa, ab, bb), (a, b)| (aa + a * a, ab + a * b, bb + b * b));
    (ab / (f32::sqrt(aa) * f32::sqrt(bb)).max(f32::MIN_POSITIVE), ab / aa.max(f32::MIN_POSITIVE))
}

fn quantile(values: &mut [f32], share: f32) -> f32 {
    *values.select_nth_unstable_by((share * (values.len() - 1) as f32) as usize, f32::total_cmp).1
}
