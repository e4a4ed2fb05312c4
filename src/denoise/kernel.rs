//! The rounds as a kernel: from a tile of any sample type to its repairs.

use super::features::Case;
use super::reader::Scene;
use super::rounds::{Belief, Court};
use super::sheet::{Sheet, gaps_of};
use super::stencil::Stencil;
use super::survey::Survey;
use super::weights::Weights;
use crate::engine::{Error, Job, Kernel, Layout, Plan, Rect, Sample, Sink, Tile, Tiling};

pub struct Sparse<'a> {
    pub court: Court<'a>,
    pub is_signal: bool,
    pub bright: bool,
    pub dark: bool,
    pub written: f32,
}

impl<'a> Court<'a> {
    pub fn new(weights: &Weights, survey: &'a Survey, scene: Scene, bar: f32, is_thorough: bool) -> Self {
        let reading = weights.reading(survey, scene);
        let accused = survey.telling().into_iter().zip(reading.telling).filter(|&(_, hit)| hit > 0.5);
        Self {
            survey,
            first: weights.judge(survey, scene, false),
            later: is_thorough.then(|| weights.judge(survey, scene, true)),
            rounds: if is_thorough { 8 } else { 4 },
            bar,
            accused: accused.map(|(value, _)| value).collect(),
        }
    }
}

fn plan(is_signal: bool) -> Plan {
    let tiling = Tiling::AtMost(if is_signal { [1, 1 << 15] } else { [160, 352] });
    Plan { tiling, accepts_missing: true, ..Plan::new(Layout::Planar, Stencil::reach(is_signal), 10.0) }
}

impl Kernel for Sparse<'_> {
    fn plan(&self) -> Plan {
        plan(self.is_signal)
    }

    fn apply<T: Sample>(&self, tile: &Tile<T>, sink: &Sink) {
        let levels = &self.court.survey.levels;
        let sheet = Sheet::new(&tile.grid, tile.picture, &tile.planes, gaps_of(tile), levels, tile.zero);
        let (Belief { value, verdict }, judged) = if sheet.seen.count == 1 { self.court.run::<1>(&sheet, None) } else { self.court.run::<3>(&sheet, None) };
        let mut out = tile.planes.clone();
        for c in 0..out.count {
            for &at in &judged {
                let is_allowed = if value[c][at] < sheet.seen[c][at] { self.bright } else { self.dark };
                if verdict[c][at] > self.written && is_allowed {
                    let v = if levels.count == 2 { if value[c][at] * 2.0 > levels.low + levels.high { levels.high } else { levels.low } } else { value[c][at] };
                    out[c][at] = levels.sample(tile.zero, v);
                }
            }
            if sheet.depths.is_some() {
                for at in tile.grid.span().filter(|&at| sheet.is_gap(c, at)) {
                    out[c][at] = levels.sample(tile.zero, value[c][at]);
                }
            }
        }
        sink.write(&out);
    }
}

/// For training: a record of every suspect in `rect` of a frame of floats, in each round. A record is the
/// round, the row, the column, the spread, the case's other fields in their order, and the features.
pub fn trace(job: &Job, rect: Rect, court: &Court) -> Result<Vec<f32>, Error> {
    fn records<const C: usize>(sheet: &Sheet, court: &Court) -> Vec<f32> {
        let mut records = Vec::new();
        let mut witness = |round: usize, at: usize, features: &[f32], case: &Case<C>| {
            let [y, x] = sheet.place(at);
            records.extend([round as f32, y as f32, x as f32, case.spread]);
            let fields = [&case.base[..], case.near.as_flattened(), &case.seen, &case.forecast, &case.ground, &case.crest, case.slopes.as_flattened(), features];
            fields.into_iter().for_each(|field| records.extend_from_slice(field));
        };
        court.run::<C>(sheet, Some(&mut witness));
        records
    }
    job.look(&plan(job.image.picture()[0] == 1), rect, |tile: Tile<f32>| {
        let sheet = Sheet::new(&tile.grid, tile.picture, &tile.planes, gaps_of(&tile), &court.survey.levels, tile.zero);
        if sheet.seen.count == 1 { records::<1>(&sheet, court) } else { records::<3>(&sheet, court) }
    })
}
