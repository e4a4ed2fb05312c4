//! Selects by the angles between colours (Trahanias and Venetsanopoulos, 1993), or by angles and
//! distances together (Karakos and Trahanias, 1995).

use super::VectorMedian;
use super::choice::pick;
use super::sums::Sums;
use crate::engine::simd::*;
use crate::engine::{Grid, Kernel, Number, Plan, Planes, Sample, Sink, Tile, Window};
use crate::filters::distance::Norm;
use crate::filters::pairs::{Pairs, in_all_channels};
use std::f64::consts::{FRAC_PI_2, FRAC_PI_4, SQRT_2};
use std::ops::Range;

/// The terms of the arctangent's series that give full precision up to tan(pi / 8).
const TERMS: usize = 19;

pub struct Directional {
    pub window: Window,
    /// The power of the summed angles; the summed distances get the rest of 1.
    pub angle_weight: f64,
}

impl Kernel for Directional {
    fn plan(&self) -> Plan {
        super::plan(self.window, 4.0)
    }

    fn apply<T: Sample>(&self, tile: &Tile<T>, sink: &Sink) {
        let (grid, window, span) = (&tile.grid, self.window, tile.grid.span());
        let units = directions(grid, tile.widen(&tile.planes, tile.zero));
        let measure =
            |out: &mut [f64], span, offset| dispatch!(simd => angles(simd, &units, out, span, offset));
        let mut sums =
            Sums::new(grid, window, &Pairs::new(grid, window.reach.map(|reach| 2 * reach), measure));
        if self.angle_weight < 1.0 {
            let distances = VectorMedian { window, norm: Norm::Euclidean }.sums(grid, &tile.numbers::<f64>());
            let weight = self.angle_weight;
            for &offset in &distances.offsets {
                let places = Grid::shifted(&span, offset);
                let (angles, distances) =
                    (&mut sums.planes.all[places.clone()], &distances.planes.all[places]);
                if weight == 0.5 {
                    each(angles, distances, |angle, distance| *angle = (*angle * distance).sqrt());
                } else {
                    each(angles, distances, |angle, distance| {
                        *angle = angle.powf(weight) * distance.powf(1.0 - weight)
                    });
                }
            }
        }
        let mut choices = grid.planes::<T::Real>(1);
        each(&mut choices[0][span.clone()], &sums.least(grid)[0][span], |narrow, choice| {
            *narrow = choice.to()
        });
        sink.write(&pick(tile, window, &choices[0]));
    }
}

/// Unit vectors, and 0 for black. Dividing by the largest channel first gives parallel colours the same bits.
fn directions(grid: &Grid, mut colours: Planes<f64>) -> Planes<f64> {
    let (loaded, mut scales) = (grid.loaded(), grid.planes(1));
    let scales = &mut scales[0][loaded.clone()];
    scales.fill(f64::MIN_POSITIVE);
    for c in 0..colours.count {
        each(scales, &colours[c][loaded.clone()], |largest, sample| *largest = sample.abs().max(*largest));
    }
    for c in 0..colours.count {
        each(&mut colours[c][loaded.clone()], scales, |sample, largest| *sample /= largest);
    }
    scales.fill(f64::MIN_POSITIVE);
    for c in 0..colours.count {
        each(scales, &colours[c][loaded.clone()], |squares, sample| *squares += sample * sample);
    }
    for c in 0..colours.count {
        each(&mut colours[c][loaded.clone()], scales, |sample, squares| *sample /= squares.sqrt());
    }
    colours
}

/// Twice the arctangent of |u - v| over |u + v|, which is exact for small angles too (Kahan). It puts
/// black at a right angle to every colour, and at none to itself.
#[inline(always)]
fn angles<S: Simd>(simd: S, units: &Planes<f64>, out: &mut [f64], span: Range<usize>, offset: isize) {
    let (offsets, zero) = (in_all_channels(units, &[0, offset]), S::f64s::splat(simd, 0.0));
    let taps = Taps::new(&units.all, &offsets);
    for at in span.step_by(S::f64s::LEN) {
        let (mut apart, mut along) = (zero, zero);
        for c in 0..units.count {
            let (u, v): (S::f64s, S::f64s) = (taps.load(simd, c, at), taps.load(simd, units.count + c, at));
            (apart, along) = (apart + (u - v) * (u - v), along + (u + v) * (u + v));
        }
        let tangent = (apart.min(along) / apart.max(along).max(f64::MIN_POSITIVE)).sqrt();
        let is_steep = tangent.simd_gt(SQRT_2 - 1.0);
        let small = is_steep.select((tangent - 1.0) / (tangent + 1.0), tangent);
        let mut series = zero;
        for term in (0..TERMS).rev() {
            series = S::f64s::splat(simd, 1.0 / (2 * term + 1) as f64) - series * (small * small);
        }
        let half = small * series + is_steep.select(zero + FRAC_PI_4, zero);
        (apart.simd_gt(along).select(-half + FRAC_PI_2, half) * 2.0).store(out, at);
    }
}
