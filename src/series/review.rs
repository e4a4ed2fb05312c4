//! Goes over a frame that was cleaned by itself: puts back stars, takes out hits, and betters repairs.

use super::company::{Company, are_stars, most_for_a_hit};
use super::forecast::Forecast;
use super::mend::{Wound, mend};
use super::reel::{Place, Reel, within};
use super::screen::{screen, worth_mending};
use super::spots::{Finder, Spot, Verdict};
use crate::denoise::Scene;
use std::collections::BTreeSet;
use std::sync::atomic::{AtomicUsize, Ordering};

/// A repair that the frame made by itself has failed if it lies so many deviations from the forecast.
const FAILED: f32 = 3.0;

pub struct Review {
    pub scene: Scene,
    pub is_thorough: bool,
    /// Whether samples that are too bright, and too dark, are repaired.
    pub bright: bool,
    pub dark: bool,
    /// Whether the neighbours are known to show the same scene.
    pub is_sure: bool,
    /// Counts the hits that might have been stars.
    pub soft_hits: AtomicUsize,
}

impl Review {
    /// `values` begin as the frame was cleaned by itself. Returns the pixels that may have changed.
    pub(super) fn improve(&self, reel: &Reel, values: &mut [f32], has_stars: bool) -> Vec<usize> {
        let mut forecast = Forecast::new(reel);
        let stars = if has_stars { reel.places(&reel.own, values) } else { Vec::new() };
        let spots = self.spots(&mut forecast, &stars);
        let is_other_sky = !self.is_sure && self.scene != Scene::Smooth && are_stars(&spots);
        let most = (!is_other_sky).then(|| most_for_a_hit(&spots, reel.grid.rect.area()));
        let is_hit =
            |spot: &&Spot| matches!(spot.verdict, Verdict::Passing(company) if Some(company) <= most);
        let is_scene = |spot: &&Spot| match spot.verdict {
            Verdict::Passing(company) => !is_hit(spot) && company >= Company::Near,
            verdict => verdict == Verdict::Scene,
        };
        let tile = reel.grid.around([0, 0]);
        let is_soft = |spot: &&Spot| spot.curvatures.is_some() && within(&tile, spot.peak);
        self.soft_hits.fetch_add(spots.iter().filter(is_hit).filter(is_soft).count(), Ordering::Relaxed);

        // What is shaped like a star stays if the neighbours have it too, and else goes as it would have.
        let is_foreseen = |&at: &usize| {
            let miss = (reel.seen[at] - forecast.value[at]).abs();
            2.0 * miss < (reel.seen[at] - values[at]).abs() && !forecast.middle[at].is_nan()
        };
        let index = |place: &Place| reel.grid.index(*place);
        let scenery = spots.iter().filter(is_scene).flat_map(|spot| &spot.pixels).map(index);
        for at in Vec::from_iter(stars.iter().map(index).filter(is_foreseen).chain(scenery)) {
            values[at] = reel.own[at];
        }

        let mut repaired = if self.is_thorough { reel.places(values, &reel.seen) } else { Vec::new() };
        let mut open = BTreeSet::new();
        for &place in spots.iter().filter(is_hit).flat_map(|spot| &spot.pixels) {
            let (at, spread) = (index(&place), forecast.at(place).spread);
            if values[at] == reel.seen[at] || (values[at] - forecast.value[at]).abs() > FAILED * spread {
                values[at] = forecast.value[at];
                open.insert(place);
            }
        }
        repaired.retain(|place| within(&tile, *place) && !open.contains(place));
        let repaired = worth_mending(&forecast, values, repaired);
        let wound = |is_open| move |place| Wound { place, is_open };
        let wounds =
            Vec::from_iter(open.into_iter().map(wound(true)).chain(repaired.into_iter().map(wound(false))));
        mend(&mut forecast, values, &wounds);
        wounds.iter().map(|wound| &wound.place).chain(&stars).map(index).collect()
    }

    fn spots(&self, forecast: &mut Forecast, stars: &[Place]) -> Vec<Spot> {
        let mut seeds = Vec::from_iter(stars.iter().map(|&place| (place, 1.0)));
        forecast.blocks.iter().for_each(|block| screen(forecast.reel, block, &mut seeds));
        seeds.retain(|&(_, sign)| if sign > 0.0 { self.bright } else { self.dark });
        let side = match self.scene {
            Scene::Sharp => 3,
            Scene::Auto => 4 + isize::from(forecast.reel.is_signal),
            Scene::Smooth => 6,
        };
        let mut finder = Finder::new(forecast, side);
        seeds.into_iter().filter_map(|(seed, sign)| finder.spot(seed, sign)).collect()
    }
}
