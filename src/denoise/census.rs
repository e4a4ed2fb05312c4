//! What `estimate_noise` reports: the survey's own patches are cleaned, and what that took is counted.

use super::reader::Scene;
use super::rounds::{Belief, Court};
use super::sheet::Sheet;
use super::survey::Survey;
use super::weights::Weights;
use crate::engine::{Error, Job};

/// Under dense noise the reader knows the density, and so few patches are enough for the deviation.
const DENSE_PATCHES: usize = 3;
/// Some hits look like the scene and are never found. The reader may raise the count by this factor.
const MOST_HIDDEN: f32 = 1.25;
/// From the median size of a normal variable to its deviation.
const DEVIATIONS_PER_MEDIAN: f32 = 1.4826;

#[cfg_attr(feature = "python", derive(pyo3::IntoPyObject))]
pub struct Census {
    pub survey: Survey,
    /// The share of pixels with a hit.
    pub density: f32,
    /// In proportion: random values, salt or pepper, and hits added to the scene.
    pub kinds: [f32; 3],
    /// The share of the hits that are too bright.
    pub brightness: f32,
    /// The deviation of the ordinary noise, in the image's units.
    pub sigma: f64,
}

impl Census {
    /// Of the same channels of some frames. `None` if they have no known sample.
    pub fn of(frames: &[&Job]) -> Result<Option<Self>, Error> {
        let Some((survey, sheets)) = Survey::of(frames)? else { return Ok(None) };
        let weights = Weights::shipped(&survey);
        let reading = weights.reading(&survey, Scene::Auto);
        let is_dense = reading.is_dense(frames[0].image.picture());
        let court = Court::new(weights, &survey, Scene::Auto, !is_dense);
        let [mut known, mut hits, mut bright, mut at_ends] = [0; 4];
        let mut residuals = Vec::new();
        for sheet in sheets.iter().take(if is_dense { DENSE_PATCHES } else { usize::MAX }) {
            let (belief, judged) = court.run(sheet, None);
            let channels = 0..survey.channels;
            known += sheet
                .grid
                .rows()
                .flatten()
                .filter(|&at| channels.clone().any(|c| !sheet.is_gap(c, at)))
                .count();
            for at in judged.into_iter().filter(|&at| sheet.holds(at)) {
                if let Some(c) =
                    channels.clone().find(|&c| belief.verdict[c][at] > 0.5 && !sheet.is_gap(c, at))
                {
                    hits += 1;
                    at_ends += usize::from(survey.telling()[..2].contains(&sheet.seen[c][at]));
                    bright += usize::from(sheet.seen[c][at] > belief.value[c][at]);
                }
            }
            add_residuals(sheet, &belief, &mut residuals);
        }
        // Whether replaced samples are salt and pepper can simply be counted.
        let replaced = 1.0 - reading.kinds[2];
        let ends = at_ends as f32 / hits.max(1) as f32;
        let counted = hits as f32 / known.max(1) as f32;
        let mut census = Self {
            density: reading
                .density
                .clamp(counted, (MOST_HIDDEN - 1.0).mul_add(reading.kinds[0], 1.0) * counted),
            kinds: [replaced * (1.0 - ends), replaced * ends, reading.kinds[2]],
            brightness: bright as f32 / hits.max(1) as f32,
            sigma: f64::from(calm_deviation(residuals)) * survey.levels.unit,
            survey,
        };
        if is_dense {
            let [random, pepper, salt] = reading.rates;
            let rate = random + pepper + salt;
            let channels_hit = reading.hits[0] + 2.0 * reading.hits[1] + 3.0 * reading.hits[2];
            census.density =
                (rate * if census.survey.channels == 3 { 3.0 / channels_hit } else { 1.0 }).min(1.0);
            census.kinds = [random / rate, (pepper + salt) / rate, 0.0];
            census.brightness = (salt + random / 2.0) / rate;
        }
        Ok(Some(census))
    }
}

/// For some sound samples: the roughness a little way off, and the sample's own error, scaled so that white noise
/// keeps its deviation.
fn add_residuals(sheet: &Sheet, belief: &Belief, residuals: &mut Vec<[f32; 2]>) {
    let pose = &sheet.stencil.poses[0];
    let nearest = &pose.disc[..if sheet.stencil.is_signal { 2 } else { 4 }];
    let gain = 1.0 / (1.0 + 1.0 / nearest.len() as f32).sqrt();
    for (turn, at) in sheet.grid.rows().flatten().step_by(5).enumerate() {
        let (values, verdicts) =
            (&belief.value[turn % sheet.seen.count], &belief.verdict[turn % sheet.seen.count]);
        let error = |at: usize| {
            let sum: f32 = nearest.iter().map(|&offset| values[at.wrapping_add_signed(offset)]).sum();
            (values[at] - sum / nearest.len() as f32).abs()
        };
        if verdicts[at].abs() < 0.5 {
            let roughness = pose.far[..8].iter().map(|&offset| error(at.wrapping_add_signed(offset))).sum();
            residuals.push([roughness, error(at) * gain]);
        }
    }
}

/// From the calmer half of the residuals.
fn calm_deviation(mut residuals: Vec<[f32; 2]>) -> f32 {
    if residuals.is_empty() {
        return 0.0;
    }
    let half = residuals.len() / 2;
    residuals.select_nth_unstable_by(half, |a, b| a[0].total_cmp(&b[0]));
    DEVIATIONS_PER_MEDIAN
        * residuals[..=half].select_nth_unstable_by(half / 2, |a, b| a[1].total_cmp(&b[1])).1[1]
}
