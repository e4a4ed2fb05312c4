//! Replaces a sample x by the median m of its window if it is more than a threshold t away from it:
//!
//! ```text
//! y = m   if x - m > t (bright)  or  m - x > t (dark)
//! y = x   otherwise
//! ```
//!
//! t is fixed, or 5σ of the local noise. Missing samples are always replaced, except for an infinity of a
//! polarity that is not sought.

use super::shared::local_noise::LocalNoise;
use super::shared::median::{Median, Missing, UNUSABLE};
use super::shared::switch::{flags_above, write_flagged};
use crate::engine::simd::*;
use crate::engine::{Grid, Kernel, Number, Plan, Planes, Real, Sample, Sink, Strip, Tile};

/// The local threshold, in standard deviations of the noise.
const SIGMAS: f64 = 5.0;

pub struct Outliers {
    pub median: Median,
    pub threshold: Threshold,
    /// Whether to seek samples above their median.
    pub bright: bool,
    /// Whether to seek samples below it.
    pub dark: bool,
}

pub enum Threshold {
    Fixed(f64),
    Local(LocalNoise),
}

impl Kernel for Outliers {
    fn plan(&self) -> Plan {
        let plan = self.median.tile_plan();
        let Threshold::Local(noise) = &self.threshold else { return plan };
        // The noise needs a wide halo, which squarer tiles make a smaller share of the work.
        let tiling = self.median.tiling_or([96, 384]);
        Plan {
            reach: [0, 1].map(|axis| plan.reach[axis].max(noise.reach()[axis])),
            cost: plan.cost + 5.0,
            streams: false,
            tiling,
            ..plan
        }
    }

    fn apply<T: Sample>(&self, tile: &Tile<T>, sink: &Sink) {
        let grid = &tile.grid;
        let centre = self.median.footprint.centre_plane();
        let x = &tile.planes[centre];
        let all_missing = Missing::NotFinite.find(tile);
        let missing = all_missing.as_ref().map(|missing| &missing[centre]);
        let mut medians =
            self.median.of(tile, &tile.planes.all, all_missing.as_ref().map(|missing| &missing.all[..]));
        let m = &mut medians.values[0];

        let mut flags = match &self.threshold {
            Threshold::Fixed(t) if missing.is_none() && !sink.wants_flags() => {
                // Nothing reads the flags, so they are not stored.
                let first = grid.span().start;
                let end = grid.span().end + MOST_LANES;
                keep_near(&x[first..end], &mut m[first..end], self.limits(*t));
                return sink.write(&medians.values);
            }
            Threshold::Fixed(t) => flag_far(grid, x, m, self.limits(*t)),
            Threshold::Local(noise) => {
                let mut flags = self.flag_beyond_noise(grid, x, m, &noise.of(tile, centre, missing)[0]);
                if noise.holds_counts(tile.frame) {
                    spare_few_counts(grid, x, m, tile.zero, &mut flags[0]);
                }
                flags
            }
        };
        if let Some((missing, voids)) = missing.zip(medians.voids) {
            let flags = &mut flags[0];
            dispatch!(simd => self.flag_missing::<_, Vector<_, T>>(simd, grid, x, missing, &voids[0], flags));
        }
        write_flagged(grid, medians.values, x, &flags[0], sink);
    }

    fn stream<T: Sample>(&self, mut strip: Strip<T>) -> bool {
        let Threshold::Fixed(t) = self.threshold else { return false };
        let has_medians = self.median.of_strip(&mut strip, Missing::NotFinite);
        if has_medians {
            keep_near(&strip.samples[strip.shift..], strip.out, self.limits(t));
        }
        has_medians
    }
}

impl Outliers {
    /// How far above and how far below its median a sample may lie. A side that is not sought has no limit.
    fn limits(&self, t: f64) -> [f64; 2] {
        [self.bright, self.dark].map(|is_sought| if is_sought { t } else { f64::INFINITY })
    }

    /// Flags the samples that are more than 5σ from their median.
    fn flag_beyond_noise<T: Sample>(&self, grid: &Grid, x: &[T], m: &[T], sigmas: &[T::Real]) -> Planes<T> {
        let mut heights = grid.planes::<T::Real>(1);
        convert_differences(&mut heights[0][grid.span()], &x[grid.span()], &m[grid.span()]);
        self.compare_with_noise(grid, sigmas, &mut heights[0]);
        flags_above(grid, &heights[0], Default::default())
    }

    /// Replaces each height x - m by 1 if it is beyond the threshold, and else by 0.
    fn compare_with_noise<R: Real>(&self, grid: &Grid, sigmas: &[R], heights: &mut [R]) {
        dispatch!(simd => self.compare_with_noise_lanes::<_, Reals<_, R>>(simd, grid, sigmas, heights));
    }

    #[inline(always)]
    fn compare_with_noise_lanes<S: Simd, V: Floats<S>>(
        &self,
        simd: S,
        grid: &Grid,
        sigmas: &[V::Element],
        heights: &mut [V::Element],
    ) {
        let [above, below] = self.limits(0.0);
        for at in grid.span().step_by(V::LEN) {
            let height = V::load(simd, heights, at);
            let t = V::load(simd, sigmas, at) * V::of(simd, SIGMAS);
            let is_far = height.simd_gt(t + V::of(simd, above)) | (-height).simd_gt(t + V::of(simd, below));
            is_far.select(V::of(simd, 1.0), V::of(simd, 0.0)).store(heights, at);
        }
    }

    /// Flags the missing samples, with `VOID` where there is no median to replace them by. A sound sample
    /// without a median, which a footprint without its centre allows, loses its flag.
    #[inline(always)]
    fn flag_missing<S: Simd, V: Lanes<S>>(
        &self,
        simd: S,
        grid: &Grid,
        x: &[V::Element],
        missing: &[V::Element],
        voids: &[V::Element],
        flags: &mut [V::Element],
    ) {
        let zero = V::of(simd, 0.0);
        let keeps_bright = V::Mask::splat(simd, !self.bright);
        let keeps_dark = V::Mask::splat(simd, !self.dark);
        for at in grid.span().step_by(V::LEN) {
            let x = V::load(simd, x, at);
            let missing = V::load(simd, missing, at);
            let void = V::load(simd, voids, at);
            let is_unsought = (x.simd_eq(V::of(simd, f64::INFINITY)) & keeps_bright)
                | (x.simd_eq(V::of(simd, f64::NEG_INFINITY)) & keeps_dark);
            let is_kept = is_unsought & missing.simd_eq(V::of(simd, UNUSABLE));
            let if_missing = is_kept.select(zero, void.max(V::of(simd, 1.0)));
            let if_sound = void.simd_eq(zero).select(V::load(simd, flags, at), zero);
            missing.simd_eq(zero).select(if_sound, if_missing).store(flags, at);
        }
    }
}

/// Where most samples count nothing the noise reads as 0, yet one in some thousands counts three by chance.
fn spare_few_counts<T: Sample>(grid: &Grid, x: &[T], m: &[T], zero: T, flags: &mut [T]) {
    let pair = [zero, zero.raised(Number::from_f64(3.0))];
    dispatch!(simd => spare_lanes::<_, Vector<_, T>>(simd, grid, x, m, pair, flags));
}

#[inline(always)]
fn spare_lanes<S: Simd, V: Lanes<S>>(
    simd: S,
    grid: &Grid,
    x: &[V::Element],
    m: &[V::Element],
    [zero, three]: [V::Element; 2],
    flags: &mut [V::Element],
) {
    for at in grid.span().step_by(V::LEN) {
        let is_chance = V::load(simd, m, at).simd_eq(zero) & V::load(simd, x, at).simd_eq(three);
        is_chance.select(V::of(simd, 0.0), V::load(simd, flags, at)).store(flags, at);
    }
}

/// The test against a fixed threshold.
#[inline(always)]
fn is_far<S: Simd, V: Lanes<S, Element: Sample>>(x: V, m: V, [above, below]: [f64; 2]) -> V::Mask {
    Sample::lanes_exceed(x, m, above) | Sample::lanes_exceed(m, x, below)
}

/// Flags the samples that are far from their median.
fn flag_far<T: Sample>(grid: &Grid, x: &[T], m: &[T], limits: [f64; 2]) -> Planes<T> {
    let mut flags = grid.planes(1);
    dispatch!(simd => flag_far_lanes::<_, Vector<_, T>>(simd, grid, x, m, limits, &mut flags[0]));
    flags
}

#[inline(always)]
fn flag_far_lanes<S: Simd, V: Lanes<S, Element: Sample>>(
    simd: S,
    grid: &Grid,
    x: &[V::Element],
    m: &[V::Element],
    limits: [f64; 2],
    flags: &mut [V::Element],
) {
    for at in grid.span().step_by(V::LEN) {
        let is_far = is_far(V::load(simd, x, at), V::load(simd, m, at), limits);
        is_far.select(V::of(simd, 1.0), V::of(simd, 0.0)).store(flags, at);
    }
}

/// Turns all of `m`, which must fill at least one vector, into the results y.
fn keep_near<T: Sample>(x: &[T], m: &mut [T], limits: [f64; 2]) {
    dispatch!(simd => keep_near_lanes::<_, Vector<_, T>>(simd, x, m, limits));
}

#[inline(always)]
fn keep_near_lanes<S: Simd, V: Lanes<S, Element: Sample>>(
    simd: S,
    x: &[V::Element],
    m: &mut [V::Element],
    limits: [f64; 2],
) {
    // A strip has no slack, so its last vector overlaps the one before. Doing a sample twice changes nothing.
    let last = m.len() - V::LEN;
    for range in [0..m.len(), last..m.len()] {
        for (x, y) in x[range.clone()].chunks_exact(V::LEN).zip(m[range].chunks_exact_mut(V::LEN)) {
            let x = V::from_slice(simd, x);
            let m = V::from_slice(simd, y);
            is_far(x, m, limits).select(m, x).store_slice(y);
        }
    }
}
