//! Replaces by the median the samples that are far from it.

use super::local_noise::LocalNoise;
use super::median::{Median, missing_samples};
use super::switch::keep_unflagged;
use crate::engine::simd::{each, each2, each3};
use crate::engine::{Kernel, Number, Plan, Planes, Sample, Sink, Strip, Tile, Tiling};

/// The default threshold, in standard deviations of the local noise.
const SIGMAS: f64 = 5.0;

pub struct Outliers {
    pub median: Median,
    pub threshold: Threshold,
    pub bright: bool,
    pub dark: bool,
}

pub enum Threshold {
    Fixed(f64),
    Local(LocalNoise),
}

impl Kernel for Outliers {
    fn plan(&self) -> Plan {
        let plan = self.median.plan();
        let Threshold::Local(noise) = &self.threshold else { return plan };
        let tiling = if let Tiling::About(_) = plan.tiling { Tiling::About([96, 384]) } else { plan.tiling };
        Plan {
            reach: [0, 1].map(|axis| plan.reach[axis].max(noise.reach()[axis])),
            cost: plan.cost + 5.0,
            streams: false,
            tiling,
            ..plan
        }
    }

    fn apply<T: Sample>(&self, tile: &Tile<T>, sink: &Sink) {
        let (grid, span, pause) = (&tile.grid, tile.grid.span(), || tile.stop_if_cancelled());
        let (plane, mut out) = (self.median.footprint.centre_plane(), grid.planes(1));
        let missing = missing_samples(tile, is_missing);
        let voids = match &missing {
            Some(missing) => {
                Some(self.median.of_present(grid, &tile.planes.all, &missing.all, &mut out[0], &pause))
            }
            None => {
                self.median.of_all(grid, &tile.planes.all, &mut out[0], &pause);
                None
            }
        };
        let (samples, medians) = (&tile.planes[plane][span.clone()], &mut out[0][span.clone()]);

        let mut flags: Planes<u8> = grid.planes(1);
        let marks = &mut flags[0][span.clone()];
        match self.threshold {
            Threshold::Fixed(limit) => {
                let is_far = self.is_far(limit);
                if voids.is_none() && !sink.wants_flags() {
                    keep_near(medians, samples, is_far);
                    return sink.write(&out);
                }
                each2(marks, samples, medians, move |mark, sample, median| {
                    *mark = is_far(sample, median).into()
                });
            }
            Threshold::Local(ref noise) => {
                let sigmas = noise.of(tile, plane, missing.as_ref().map(|missing| &missing[plane]));
                let (factor, [above, below]) =
                    (T::Real::from_f64(SIGMAS), self.limits(0.0).map(T::Real::from_f64));
                each3(
                    marks,
                    samples,
                    medians,
                    &sigmas[0][span.clone()],
                    move |mark, sample, median, sigma| {
                        let (height, limit) = (sample.above::<T::Real>(median), factor * sigma);
                        *mark = u8::from((height > limit + above) | (-height > limit + below));
                    },
                );
            }
        }
        if let (Some(missing), Some(voids)) = (&missing, voids) {
            let (bright, dark) = (self.bright, self.dark);
            each3(
                marks,
                samples,
                &missing[plane][span.clone()],
                &voids[0][span],
                move |mark, sample, missing, void| {
                    let is_spared = missing == T::from_i32(1)
                        && sample.to_f64().is_infinite()
                        && !if sample > T::default() { bright } else { dark };
                    *mark = match (missing != T::default(), void) {
                        (true, _) if is_spared => 0,
                        (true, _) => void.max(1),
                        (false, 0) => *mark,
                        (false, _) => 0,
                    };
                },
            );
        }
        keep_unflagged(grid, &mut out[0], &tile.planes[plane], &flags[0]);
        sink.write(&out);
        sink.flag(&flags);
    }

    fn stream<T: Sample>(&self, mut strip: Strip<T>) -> bool {
        let Threshold::Fixed(limit) = self.threshold else { return false };
        self.median.of_strip(&mut strip, is_missing) && {
            keep_near(strip.out, &strip.samples[strip.shift..], self.is_far(limit));
            true
        }
    }
}

impl Outliers {
    /// How far above and below its median a sample may lie.
    fn limits(&self, limit: f64) -> [f64; 2] {
        [self.bright, self.dark].map(|is_sought| if is_sought { limit } else { f64::INFINITY })
    }

    fn is_far<T: Sample>(&self, limit: f64) -> impl Fn(T, T) -> bool + Copy {
        let [above, below] = self.limits(limit);
        move |sample, median| sample.exceeds(median, above) | median.exceeds(sample, below)
    }
}

fn keep_near<T: Sample>(medians: &mut [T], samples: &[T], is_far: impl Fn(T, T) -> bool + Copy) {
    each(medians, samples, move |median, sample| {
        *median = if is_far(sample, *median) { *median } else { sample }
    });
}

#[inline(always)]
fn is_missing<T: Sample>(sample: T) -> bool {
    !sample.to_f64().is_finite()
}
