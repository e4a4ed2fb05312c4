//! The way in: surveys each frame, and sends it to the judge or to the dense path.

use super::dense::Dense;
use super::doubt::Doubt;
use super::kernel::{Sparse, Unchanged};
use super::reader::Scene;
use super::rounds::Court;
use super::survey::Survey;
use super::weights::Weights;
use crate::engine::{Error, Job};
use std::ops::Range;
use std::time::{Duration, Instant};

/// Small frames end before their own passes ask whether to give up, so this loop asks too, so often.
const PATIENCE: Duration = Duration::from_millis(100);

pub struct Options {
    pub scene: Scene,
    pub is_thorough: bool,
    pub bright: bool,
    pub dark: bool,
    /// Whether to leave a frame that looks like a colour mosaic, for the caller to split.
    pub notices_mosaic: bool,
    /// Surveys to use in place of each frame's own, with their first channels.
    pub surveys: Vec<(usize, Survey)>,
}

/// Each entry begins with the number of a frame.
#[derive(Default)]
pub struct Outcome {
    pub mosaics: Vec<usize>,
    pub doubts: Vec<(usize, Doubt)>,
}

/// A picture's channels are judged by threes, and the rest, such as alpha, singly. So are a signal's.
pub fn groups(job: &Job) -> impl Iterator<Item = Range<usize>> + use<> {
    let count = job.image.channel_count();
    let in_threes = if job.image.picture().contains(&1) { 0 } else { count - count % 3 };
    (0..in_threes).step_by(3).map(|c| c..c + 3).chain((in_threes..count).map(|c| c..c + 1))
}

pub fn denoise(job: &Job, options: &Options) -> Result<Outcome, Error> {
    let mut outcome = Outcome::default();
    let mut asked = Instant::now();
    for frame in 0..job.frame_count() {
        for channels in groups(job) {
            if asked.elapsed() > PATIENCE {
                if (job.interrupted)() {
                    return Err(Error::Cancelled);
                }
                asked = Instant::now();
            }
            let part = job.part(frame, channels.clone());
            let Some(own) = survey_for(&part, &channels, options)? else {
                part.run(&Unchanged)?;
                continue;
            };
            if own.is_mosaic && options.notices_mosaic && job.image.channel_count() == 1 {
                outcome.mosaics.push(frame);
            } else if let Some(doubt) = clean(part, &own, options)? {
                outcome.doubts.push((frame, doubt));
            }
        }
    }
    Ok(outcome)
}

/// The given survey if one fits, or else the part's own. `None` if it has no known sample.
fn survey_for(part: &Job, channels: &Range<usize>, options: &Options) -> Result<Option<Survey>, Error> {
    let is_signal = part.image.picture()[0] == 1;
    let fits = |(first, survey): &&(usize, Survey)| {
        (*first, survey.channels, survey.is_signal) == (channels.start, channels.len(), is_signal)
    };
    Ok(match options.surveys.iter().find(fits) {
        Some((_, given)) => Survey::finds_anything(part)?.then(|| given.clone()),
        None => Survey::of(&[part])?.map(|(survey, _)| survey),
    })
}

fn clean(part: Job, survey: &Survey, options: &Options) -> Result<Option<Doubt>, Error> {
    let Options { scene, is_thorough, bright, dark, .. } = *options;
    let weights = Weights::shipped(survey);
    let reading = weights.reading(survey, scene);
    if reading.is_dense(part.image.picture()) {
        let dense = Dense::new(
            &survey.levels,
            reading.rates,
            reading.hits,
            survey.channels,
            is_thorough,
            bright,
            dark,
        );
        return part.run(&dense).map(|()| None);
    }
    let court = Court::new(weights, survey, scene, is_thorough);
    let sparse = Sparse { court, bright, dark, removals: Default::default() };
    part.run(&sparse)?;
    Ok(sparse.removals.into_inner().expect("no holder panics").doubt(scene))
}
