//! Missing samples, which a median skips, and voids, which are windows that hold no other samples.

use super::footprint::{Footprint, offset};
use crate::engine::simd::*;
use crate::engine::{Grid, Planes, Sample, Tile};

/// In planes of missing samples: the sample is missing because of its value.
pub const UNUSABLE: f64 = 1.0;
/// In planes of missing samples: the job's marks say that it is missing.
const MARKED: f64 = 2.0;
/// The flag of a void. It reaches the caller's mask, where it must differ from the 1 of a repair.
const VOID: f64 = 2.0;

/// Which floats count as missing. Marked samples always do.
#[derive(Clone, Copy)]
pub enum Missing {
    Nan,
    NotFinite,
}

impl Missing {
    /// The largest magnitude that is not missing.
    fn limit<T: Sample>(self) -> T {
        match self {
            Self::Nan => T::from_f64(f64::INFINITY),
            Self::NotFinite => T::LARGEST,
        }
    }

    /// Whether any of `samples` is missing because of its value.
    pub fn is_in<T: Sample>(self, samples: &[T]) -> bool {
        T::IS_FLOAT && any_beyond(samples, self.limit())
    }

    /// `MARKED`, `UNUSABLE` or 0 for each of the tile's samples; `None` if all would be 0.
    pub fn find<T: Sample>(self, tile: &Tile<T>) -> Option<Planes<T>> {
        let has_missing = |plane: usize| {
            let is_marked = |marks: &Planes<T>| any_beyond(&marks[plane][tile.grid.loaded()], T::default());
            self.is_in(&tile.planes[plane][tile.grid.loaded()]) || tile.marks.as_ref().is_some_and(is_marked)
        };
        (0..tile.planes.count).any(has_missing).then(|| {
            let samples = &tile.planes.all;
            let marks = tile.marks.as_ref().map(|marks| &marks.all[..]);
            let mut missing = tile.planes.alike();
            dispatch!(simd => {
                find_lanes::<_, Vector<_, T>>(simd, samples, marks, self.limit(), &mut missing.all)
            });
            missing
        })
    }
}

#[inline(always)]
fn find_lanes<S: Simd, V: Lanes<S>>(
    simd: S,
    samples: &[V::Element],
    marks: Option<&[V::Element]>,
    limit: V::Element,
    out: &mut [V::Element],
) {
    let zero = V::of(simd, 0.0);
    for at in (0..out.len()).step_by(V::LEN) {
        let mut missing = V::load(simd, samples, at).beyond(limit).select(V::of(simd, UNUSABLE), zero);
        if let Some(marks) = marks {
            missing = V::load(simd, marks, at).simd_eq(zero).select(missing, V::of(simd, MARKED));
        }
        missing.store(out, at);
    }
}

/// `VOID` where all samples under the footprint are missing, and 0 elsewhere.
pub fn voids<T: Sample>(footprint: &Footprint, grid: &Grid, missing: &[T]) -> Planes<T> {
    let mut voids = grid.planes(1);
    dispatch!(simd => voids_lanes::<_, Vector<_, T>>(simd, footprint, grid, missing, &mut voids[0]));
    voids
}

#[inline(always)]
fn voids_lanes<S: Simd, V: Lanes<S>>(
    simd: S,
    footprint: &Footprint,
    grid: &Grid,
    missing: &[V::Element],
    voids: &mut [V::Element],
) {
    let zero = V::of(simd, 0.0);
    for at in grid.span().step_by(V::LEN) {
        let mut has_sample = V::Mask::splat(simd, false);
        'members: for run in &footprint.runs {
            for x in run.columns.clone() {
                let member = offset(grid, [run.plane as isize, run.row, x]);
                has_sample |= V::near(simd, missing, at, member).simd_eq(zero);
                // Voids are rare, so the first member or two usually settle every lane.
                if has_sample.all_true() {
                    break 'members;
                }
            }
        }
        has_sample.select(zero, V::of(simd, VOID)).store(voids, at);
    }
}
