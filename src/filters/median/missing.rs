//! Samples that a median must skip, and windows that hold no others.

use super::footprint::{Footprint, offset};
use crate::engine::simd::{any, each};
use crate::engine::{Grid, Planes, Sample, Tile};

/// The flag of a sample whose whole window is missing.
pub const VOID: u8 = 2;

/// 2 where a sample is marked, else 1 where a float `is_missing`, else 0; `None` if all are 0.
pub fn missing_samples<T: Sample>(
    tile: &Tile<T>,
    is_missing: impl Fn(T) -> bool + Copy,
) -> Option<Planes<T>> {
    let (loaded, zero) = (tile.grid.loaded(), T::default());
    let has_missing = |plane: usize| {
        (T::IS_FLOAT && any(&tile.planes[plane][loaded.clone()], is_missing))
            || tile
                .marks
                .as_ref()
                .is_some_and(|marks| any(&marks[plane][loaded.clone()], move |mark| mark != zero))
    };
    (0..tile.planes.count).any(has_missing).then(|| {
        let mut missing = tile.planes.alike();
        each(&mut missing.all, &tile.planes.all, move |missing, sample| {
            *missing = T::from_i32(is_missing(sample).into())
        });
        if let Some(marks) = &tile.marks {
            each(&mut missing.all, &marks.all, move |missing, mark| {
                *missing = if mark != zero { T::from_i32(2) } else { *missing }
            });
        }
        missing
    })
}

pub fn mark_voids<T: Sample>(
    footprint: &Footprint,
    grid: &Grid,
    missing: &[T],
    medians: &mut [T],
) -> Planes<u8> {
    let (span, mut voids) = (grid.span(), grid.planes(1));
    let flags = &mut voids[0][span.clone()];
    flags.fill(VOID);
    for run in &footprint.runs {
        for x in run.columns.clone() {
            let member = Grid::shifted(&span, offset(grid, [run.plane as isize, run.row, x]));
            each(flags, &missing[member], |flag, missing| {
                *flag = if missing == T::default() { 0 } else { *flag }
            });
        }
        if !any(flags, |flag| flag != 0) {
            return voids;
        }
    }
    each(&mut medians[span], flags, |median, flag| {
        *median = if flag != 0 { T::from_f64(f64::NAN) } else { *median }
    });
    voids
}
