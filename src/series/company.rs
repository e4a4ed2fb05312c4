//! Tells hits from small things that move, by what the neighbours have near a spot that this frame lacks.

use super::forecast::Fitted;
use super::reel::{Place, moved, within};
use super::spots::{Finder, Spot, Verdict};

/// Things are sought so far from a spot.
const FAR: isize = 12;
/// The squared distance within which a like spot is near, and within which it is one that only wanders.
const NEAR: isize = 16;
const WANDERING: isize = 9;
/// Neither noise nor a poor forecast makes a spot of so many deviations.
const PLAIN: f32 = 20.0;
/// Where things move, more than this share of the spots have their like near, or this are followed.
const CHANCE: [f32; 2] = [0.3, 0.06];
/// Among hits, at least one in six of the highest sixteen is alone, unless there is a hit in so many pixels.
const HIGHEST: usize = 16;
const ALONE: usize = 6;
const DENSE: usize = 1500;
/// A field of stars has at least so many spots, and this share of all, whose curvatures agree so well.
const FEWEST_STARS: usize = 6;
const MOST: f32 = 0.75;
const SAME_WIDTH: f32 = 0.15;

#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub enum Company {
    Alone,
    /// Alone, but all neighbours are on one side, where it may have been beyond the picture.
    AtTheEdge,
    /// Far above the noise, and with nothing of its shape around.
    Unlike,
    /// Something of its size is in a neighbour.
    Some,
    /// Something of its size and shape is close by.
    Near,
    /// Its like makes a path through all the neighbours.
    Followed,
}

pub fn company(finder: &Finder, spot: &Spot, fitted: &Fitted, noise: f32) -> Company {
    let (forecast, reel) = (&*finder.forecast, finder.forecast.reel);
    let &Spot { peak, sign, height, .. } = spot;
    // The frame without the spot.
    let ground = |place: Place| match reel.grid.index(place) {
        at if finder.owns(place) => forecast.value[at],
        at => reel.own[at],
    };
    let surplus = |n: usize, place: Place| {
        let each = fitted.matches[n];
        let there = reel.known(&reel.neighbours[n], moved(place, each.shift));
        if within(&reel.loaded, place) { sign * (there + each.offset - ground(place)) } else { f32::NAN }
    };
    let shape = Vec::from_iter(finder.near(peak, 2).map(|place| (place, sign * finder.excess(place))));
    let energy: f32 = shape.iter().map(|(_, value)| value * value).sum();
    let mut has_company = false;
    // For each of the nearest two frames, the steps to its like.
    let likes = Vec::from_iter((0..reel.neighbours.len().min(2)).map(|n| {
        let least = (0.3 * height).max(4.0 * noise);
        let is_like = |&step: &Place| {
            let (place, size) = (moved(peak, step), surplus(n, moved(peak, step)));
            if size > least {
                has_company = true;
                // A lasting star that was brighter then is not something that has moved.
                let is_new = size > 0.4 * sign * (ground(place) - ground(peak));
                let misses =
                    shape.iter().map(|&(place, value)| (surplus(n, moved(place, step)) - value).powi(2));
                return is_new && misses.filter(|miss| !miss.is_nan()).sum::<f32>() < 0.5 * energy;
            }
            false
        };
        Vec::from_iter(reel.square(FAR).filter(is_like).map(|step| moved(step, fitted.matches[n].shift)))
    }));
    let squared = |[y, x]: Place| y * y + x * x;
    let lags = Vec::from_iter(reel.neighbours.iter().map(|frame| frame.lag));
    let is_between = lags.iter().any(|lag| lag * lags[0] < 0);
    let is_path = |first: Place, second: Place| {
        let is_straight =
            |axis: usize| (first[axis] * lags[1] - second[axis] * lags[0]).abs() <= (lags[0] * lags[1]).abs();
        let goes_on = |third: usize| {
            let step =
                [0, 1].map(|axis| second[axis] * lags[third] / lags[1] - fitted.matches[third].shift[axis]);
            reel.square(2).any(|near| surplus(third, moved(moved(peak, step), near)) > 0.4 * height)
        };
        (squared(first).max(squared(second)) <= WANDERING || (0..2).all(is_straight))
            && (2..lags.len()).all(goes_on)
    };
    if likes.len() == 2 && likes[0].iter().any(|&first| likes[1].iter().any(|&second| is_path(first, second)))
    {
        Company::Followed
    } else if likes.iter().flatten().any(|&step| squared(step) <= NEAR) {
        Company::Near
    } else if has_company && likes.iter().all(Vec::is_empty) && height > PLAIN * noise * fitted.tails {
        Company::Unlike
    } else if has_company {
        Company::Some
    } else if is_between
        || reel.square(1).all(|[y, x]| within(&reel.picture, moved(peak, [y * FAR, x * FAR])))
    {
        Company::Alone
    } else {
        Company::AtTheEdge
    }
}

/// The most company that a hit may have among these spots. If theirs is no more than chance gives to hits,
/// it excuses none but those that were followed.
pub fn most_for_a_hit(spots: &[Spot], area: usize) -> Company {
    let passing = |spot: &Spot| match spot.verdict {
        Verdict::Passing(company) => Some((spot.height, company)),
        _ => None,
    };
    let mut all = Vec::from_iter(spots.iter().filter_map(passing));
    all.sort_by(|a, b| b.0.total_cmp(&a.0));
    let highest = &all[..all.len().min(HIGHEST)];
    let alone = highest.iter().filter(|(_, company)| *company <= Company::Unlike).count();
    let share = |least| all.iter().filter(|(_, company)| *company >= least).count() as f32 / all.len() as f32;
    let is_still = share(Company::Near) <= CHANCE[0] && share(Company::Followed) <= CHANCE[1];
    let is_dense = all.len() >= HIGHEST.max(area / DENSE);
    let is_chance = is_still && (is_dense || (alone >= 2 && alone * ALONE >= highest.len()));
    if is_chance { Company::Near } else { Company::Alone }
}

/// Whether the highest soft spots are all of one shape, as optics make them and hits are not.
pub fn are_stars(spots: &[Spot]) -> bool {
    let mut soft = Vec::from_iter(spots.iter().filter_map(|spot| Some((spot.height, spot.curvatures?))));
    soft.sort_by(|a, b| b.0.total_cmp(&a.0));
    soft.truncate(2 * HIGHEST);
    let is_like =
        |a: &[f32; 2], b: &[f32; 2]| (0..2).all(|axis| (a[axis] - b[axis]).abs() < SAME_WIDTH * a[axis]);
    let alike =
        soft.iter().map(|(_, a)| soft.iter().filter(|(_, b)| is_like(a, b)).count()).max().unwrap_or(0);
    alike >= FEWEST_STARS && alike as f32 >= MOST * soft.len() as f32
}
