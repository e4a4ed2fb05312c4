//! The directional-distance filter (Karakos and Trahanias, 1995). With θ the angle between two colours:
//!
//! ```text
//! A_i = Σ_j θ(x_i, x_j)        R_i = Σ_j |x_i - x_j|        y = argmin_i A_i^p R_i^(1 - p)
//! ```
//!
//! p = 1 gives the vector directional filter (Trahanias and Venetsanopoulos, 1993).

use crate::engine::simd::*;
use crate::engine::{Grid, Kernel, Plan, Planes, Sample, Sink, Tile, Window};
use crate::filters::shared::distance::{Norm, Pixels};
use crate::filters::shared::pairs::{Pairs, in_all_channels};
use crate::filters::shared::vector::{Sums, VectorMedian, pick};
use std::f64::consts::{FRAC_PI_2, FRAC_PI_4, SQRT_2};
use std::ops::Range;

/// The terms of the arctangent's series that give full precision up to tan(π / 8).
const TERMS: usize = 19;

pub struct Directional {
    pub window: Window,
    /// p.
    pub angle_weight: f64,
}

impl Kernel for Directional {
    fn plan(&self) -> Plan {
        super::plan(self.window, 4.0)
    }

    fn apply<T: Sample>(&self, tile: &Tile<T>, sink: &Sink) {
        let grid = &tile.grid;
        // Angles are taken from true black, whatever the tile's origin.
        let mut scores = self.angle_sums(grid, tile.widen(&tile.planes, tile.zero));
        if self.angle_weight < 1.0 {
            self.weigh_by_distances(grid, &tile.numbers(), &mut scores);
        }
        sink.write(&pick(tile, self.window, &scores.least(grid)[0]));
    }
}

impl Directional {
    /// A_i.
    fn angle_sums(&self, grid: &Grid, mut colours: Planes<f64>) -> Sums<f64> {
        dispatch!(simd => normalise(simd, grid, &mut colours));
        let theta = Pairs::new(
            grid,
            self.window.reach.map(|reach| 2 * reach),
            |out, span, offset| dispatch!(simd => angles(simd, &colours, out, span, offset)),
        );
        Sums::new(grid, self.window, &theta)
    }

    /// Turns each A_i into A_i^p R_i^(1 - p).
    fn weigh_by_distances(&self, grid: &Grid, colours: &Planes<f64>, a: &mut Sums<f64>) {
        let r = VectorMedian { window: self.window, norm: Norm::Euclidean }.sums(grid, colours);
        for &member in &r.offsets {
            let span = Grid::shifted(&grid.span(), member);
            dispatch!(simd => {
                geometric_means(simd, span, self.angle_weight, &mut a.planes.all, &r.planes.all)
            });
        }
    }
}

#[inline(always)]
fn geometric_means<S: Simd>(simd: S, span: Range<usize>, p: f64, a: &mut [f64], r: &[f64]) {
    for at in span.step_by(S::f64s::LEN) {
        let a_i = S::f64s::load(simd, a, at);
        let r_i = S::f64s::load(simd, r, at);
        let mean = if p == 0.5 {
            (a_i * r_i).sqrt()
        } else {
            a_i.lane_by_lane(|a| a.powf(p)) * r_i.lane_by_lane(|r| r.powf(1.0 - p))
        };
        mean.store(a, at);
    }
}

/// Scales each colour to length 1; black stays 0. Dividing by the largest channel first gives parallel
/// colours the same bits, and so an angle of exactly 0.
#[inline(always)]
fn normalise<S: Simd>(simd: S, grid: &Grid, colours: &mut Planes<f64>) {
    let tiny = S::f64s::of(simd, f64::MIN_POSITIVE);
    for at in grid.loaded().step_by(S::f64s::LEN) {
        let mut largest = tiny;
        for c in 0..colours.count {
            largest = largest.max(S::f64s::load(simd, &colours[c], at).abs());
        }
        let mut squares = tiny;
        for c in 0..colours.count {
            let scaled = S::f64s::load(simd, &colours[c], at) / largest;
            squares += scaled * scaled;
            scaled.store(&mut colours[c], at);
        }
        let length = squares.sqrt();
        for c in 0..colours.count {
            (S::f64s::load(simd, &colours[c], at) / length).store(&mut colours[c], at);
        }
    }
}

/// θ = 2 atan(|u - v| / |u + v|), from each unit vector u in `span` to the v that is `offset` further on.
///
/// Unlike an arc cosine, this form (Kahan's) is accurate for small angles. It puts black at a right angle to
/// every colour, and at an angle of 0 to itself.
#[inline(always)]
fn angles<S: Simd>(simd: S, units: &Planes<f64>, theta: &mut [f64], span: Range<usize>, offset: isize) {
    let offsets = in_all_channels(units, &[0, offset]);
    let pair = Pixels::<S, S::f64s>::new(simd, &units.all, &offsets, units.count);
    let zero = S::f64s::of(simd, 0.0);
    for at in span.step_by(S::f64s::LEN) {
        let mut apart = zero;
        let mut along = zero;
        for c in 0..units.count {
            let (u, v) = (pair.load(0, c, at), pair.load(1, c, at));
            apart += (u - v) * (u - v);
            along += (u + v) * (u + v);
        }
        // For an obtuse angle the ratio is inverted, which gives π / 2 - θ / 2.
        let half = atan(simd, (apart.min(along) / apart.max(along).max(f64::MIN_POSITIVE)).sqrt());
        (apart.simd_gt(along).select(-half + FRAC_PI_2, half) * 2.0).store(theta, at);
    }
}

/// The arctangent of `t` in 0..=1. Above tan(π / 8) it uses atan t = π / 4 + atan((t - 1) / (t + 1)).
#[inline(always)]
fn atan<S: Simd>(simd: S, t: S::f64s) -> S::f64s {
    let zero = S::f64s::of(simd, 0.0);
    let is_steep = t.simd_gt(SQRT_2 - 1.0);
    let t = is_steep.select((t - 1.0) / (t + 1.0), t);
    let mut series = zero;
    for term in (0..TERMS).rev() {
        series = S::f64s::of(simd, 1.0 / (2 * term + 1) as f64) - series * (t * t);
    }
    t * series + is_steep.select(S::f64s::of(simd, FRAC_PI_4), zero)
}
