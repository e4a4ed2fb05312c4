//! The comparison as a kernel: from tiles of any sample type to the changes that the neighbours call for.

use super::reel::{Reel, sides};
use super::review::Review;
use super::units::{levels_of, working};
use crate::denoise::sheet::gaps_of;
use crate::engine::{Job, Kernel, Layout, Plan, Sample, Sink, Tile, Tiling};

/// The job has one channel. Its image is the frame as given, and its guide the frame as cleaned by itself.
pub struct Comparison<'a> {
    /// The same with anything shaped like a star put back, if there was any.
    pub lenient: Option<&'a Job<'a>>,
    /// The neighbours, cleaned in that way, with their lags and the gains that make them as bright.
    /// Marks are what was made up.
    pub neighbours: &'a [(isize, f32, Job<'a>)],
    pub picture: [usize; 2],
    pub review: &'a Review,
}

impl Kernel for Comparison<'_> {
    fn plan(&self) -> Plan {
        // Tiles are of one size, since the spots of each are judged as a crowd. Blocks do not straddle them.
        let is_signal = self.picture[0] == 1;
        let most = if is_signal { [1, 1 << 15] } else { [288, 384] };
        let even = |axis: usize| {
            let side = self.picture[axis].max(1);
            side.div_ceil(side.div_ceil(most[axis])).next_multiple_of(sides(is_signal)[axis] as usize)
        };
        let plan = Plan::new(Layout::Planar, Reel::reach(self.picture), 10.0);
        Plan { tiling: Tiling::AtMost([even(0), even(1)]), accepts_missing: true, ..plan }
    }

    fn apply<T: Sample>(&self, tile: &Tile<T>, sink: &Sink) {
        let mut out = tile.guide.clone().expect("the frame as cleaned by itself");
        let levels = levels_of(&tile.grid, &out[0], tile.zero);
        let working = |samples: &[T], gain| working(&tile.grid, samples, &levels, tile.zero, gain);
        let load = |job: &Job, gain| {
            let look = |tile: Tile<T>| (working(&tile.planes[0], gain), gaps_of(&tile));
            job.look(&self.plan(), tile.grid.rect.clone(), look).unwrap_or_else(|error| error.throw())
        };
        let neighbours = self.neighbours.iter().map(|(lag, gain, job)| (*lag, load(job, *gain))).collect();
        let own = self.lenient.map_or_else(|| working(&out[0], 1.0), |job| load(job, 1.0).0);
        let seen = (working(&tile.planes[0], 1.0), gaps_of(tile));
        let reel = Reel::new(&tile.grid, tile.picture, seen, own, neighbours, levels.step);
        let mut values = working(&out[0], 1.0);
        for at in self.review.improve(&reel, &mut values, self.lenient.is_some()) {
            let (value, seen) = (values[at], reel.seen[at]);
            let is_allowed =
                seen.is_nan() || if value < seen { self.review.bright } else { self.review.dark };
            if value == seen {
                out[0][at] = tile.planes[0][at];
            } else if is_allowed && value.is_finite() && value != levels.scaler(tile.zero)(out[0][at]) {
                out[0][at] = levels.sample(tile.zero, levels.admitted(value));
            }
        }
        sink.write(&out);
    }
}
