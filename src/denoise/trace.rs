//! For training: the rounds with any weights, and a record of all that the judge saw in them.

use super::kernel::plan;
use super::rounds::Court;
use super::sheet::Sheet;
use crate::engine::{Error, Job, Rect, Tile};

/// A record for each suspect of each round in `rect` of a frame of `f32`, and the length of one. A record is the
/// round, the row and the column, the fields of the case, and the features.
pub fn trace(job: &Job, rect: Rect, court: &Court) -> Result<(Vec<f32>, usize), Error> {
    job.look(&plan(court.survey.is_signal), rect, |tile: Tile<f32>| {
        let sheet = Sheet::of(&tile, &court.survey.levels);
        let (mut records, mut width) = (Vec::new(), 0);
        let mut witness = |round: usize, at: usize, fields: &[&[f32]]| {
            let first = records.len();
            records.push(round as f32);
            records.extend(sheet.grid.place(at).map(|index| index as f32));
            fields.iter().for_each(|field| records.extend_from_slice(field));
            width = records.len() - first;
        };
        court.run(&sheet, Some(&mut witness));
        (records, width)
    })
}
