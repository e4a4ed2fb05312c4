//! CIELab, as in Lai, Chung, Yang, Chen and Lin: equation 1 and the formulas after it.
//!
//! ```text
//! [X Y Z] = M [R G B]
//! L = 116 f(Y / Y_n) - 16      a = 500 (f(X / X_n) - f(Y / Y_n))      b = 200 (f(Y / Y_n) - f(Z / Z_n))
//! f(t) = t^(1/3) if t > (6/29)³, else (29/6)² t / 3 + 4/29
//! ```
//!
//! The paper takes R, G and B as linear. With `is_srgb`, sRGB's curve is undone first.

use crate::engine::simd::*;
use crate::engine::{Grid, Number, Planes, Real, Sample, Tile};

/// M, for the primaries of sRGB. Its rows add up to the white point X_n, Y_n and Z_n, which is D65.
const PRIMARIES: [[f64; 3]; 3] =
    [[0.412453, 0.357580, 0.180423], [0.212671, 0.715160, 0.072169], [0.019334, 0.119193, 0.950227]];
/// The value of f at which it changes from a line to a cube root.
const KNEE: f64 = 6.0 / 29.0;
/// The encoded value at which sRGB's curve changes from a line to a power.
const SRGB_KNEE: f64 = 0.04045;
/// Samples are clipped to this many times white, beyond which `root` could overflow.
const BRIGHTEST: f64 = 1e6;

pub struct Lab {
    black: f64,
    /// White less black.
    span: f64,
    is_srgb: bool,
    /// M with each row divided by its sum, which gives X / X_n, Y / Y_n and Z / Z_n.
    to_xyz: [[f64; 3]; 3],
    from_xyz: [[f64; 3]; 3],
}

impl Lab {
    pub fn new(black: f64, white: f64, is_srgb: bool) -> Self {
        let m = PRIMARIES.map(|row| row.map(|share| share / row.iter().sum::<f64>()));
        let cofactor = |i: usize, j: usize| {
            let [a, b] = [(i + 1) % 3, (i + 2) % 3];
            let [c, d] = [(j + 1) % 3, (j + 2) % 3];
            m[a][c] * m[b][d] - m[a][d] * m[b][c]
        };
        let determinant: f64 = (0..3).map(|j| m[0][j] * cofactor(0, j)).sum();
        let from_xyz = [0, 1, 2].map(|i| [0, 1, 2].map(|j| cofactor(j, i) / determinant));
        Self { black, span: white - black, is_srgb, to_xyz: m, from_xyz }
    }

    /// The tile's colours as L + 16, a and b. The 16 changes no distance, so it is never subtracted.
    pub fn of<T: Sample>(&self, tile: &Tile<T>) -> Planes<T::Real> {
        self.of_rgb(&tile.grid, tile.widen(&tile.planes, tile.zero))
    }

    fn of_rgb<R: Real>(&self, grid: &Grid, mut colours: Planes<R>) -> Planes<R> {
        dispatch!(simd => {
            for c in 0..3 {
                self.linearise::<_, Reals<_, R>>(simd, grid, &mut colours[c]);
            }
            self.of_linear::<_, Reals<_, R>>(simd, grid, &mut colours.all);
        });
        colours
    }

    /// Turns samples into linear light, on a scale from 0 for black to 1 for white.
    #[inline(always)]
    fn linearise<S: Simd, V: Floats<S>>(&self, simd: S, grid: &Grid, samples: &mut [V::Element]) {
        let black = V::of(simd, self.black);
        let gain = V::of(simd, 1.0 / self.span);
        let brightest = V::of(simd, BRIGHTEST);
        for at in grid.loaded().step_by(V::LEN) {
            let value = (V::load(simd, samples, at) - black) * gain;
            let value = value.lesser(brightest).greater(-brightest);
            (if self.is_srgb { undo_srgb(simd, value) } else { value }).store(samples, at);
        }
    }

    /// Turns three planes of linear R, G and B into L + 16, a and b.
    #[inline(always)]
    fn of_linear<S: Simd, V: Floats<S>>(&self, simd: S, grid: &Grid, colours: &mut [V::Element]) {
        for at in grid.loaded().step_by(V::LEN) {
            let red = V::load(simd, colours, at);
            let green = V::load(simd, colours, at + grid.len);
            let blue = V::load(simd, colours, at + 2 * grid.len);
            let f_x = f(simd, mix(simd, self.to_xyz[0], [red, green, blue]));
            let f_y = f(simd, mix(simd, self.to_xyz[1], [red, green, blue]));
            let f_z = f(simd, mix(simd, self.to_xyz[2], [red, green, blue]));
            (V::of(simd, 116.0) * f_y).store(colours, at);
            (V::of(simd, 500.0) * (f_x - f_y)).store(colours, at + grid.len);
            (V::of(simd, 200.0) * (f_y - f_z)).store(colours, at + 2 * grid.len);
        }
    }

    /// The inverse of `of` for one pixel, clipped to what RGB can show.
    #[inline(always)]
    pub fn to_rgb<T: Sample>(&self, [lightness, a, b]: [f64; 3], zero: T) -> [T; 3] {
        let undo_f = |f: f64| if f > KNEE { f * f * f } else { (f - 4.0 / 29.0) * (108.0 / 841.0) };
        let f_y = lightness / 116.0;
        let x = undo_f(f_y + a * 0.002);
        let y = undo_f(f_y);
        let z = undo_f(f_y - b * 0.005);
        let mut rgb = [zero; 3];
        for (sample, &[from_x, _, from_z]) in rgb.iter_mut().zip(&self.from_xyz) {
            let light = (y + from_x * (x - y) + from_z * (z - y)).clamp(0.0, 1.0);
            let value = match self.is_srgb {
                false => light,
                true if light > SRGB_KNEE / 12.92 => 1.055 * light.powf(1.0 / 2.4) - 0.055,
                true => 12.92 * light,
            };
            *sample = zero.raised((self.black + value * self.span).to());
        }
        rgb
    }
}

/// One row of equation 1. The row adds up to 1, so it can be taken around green, which keeps greys exact.
#[inline(always)]
fn mix<S: Simd, V: Floats<S>>(simd: S, row: [f64; 3], [red, green, blue]: [V; 3]) -> V {
    green + V::of(simd, row[0]) * (red - green) + V::of(simd, row[2]) * (blue - green)
}

#[inline(always)]
fn f<S: Simd, V: Floats<S>>(simd: S, t: V) -> V {
    let knee = V::of(simd, KNEE.powi(3));
    let line = t * V::of(simd, 841.0 / 108.0) + V::of(simd, 4.0 / 29.0);
    t.simd_gt(knee).select(root::<S, V, 3>(simd, knee.greater(t)), line)
}

/// ((v + 0.055) / 1.055)^2.4 above the knee, and v / 12.92 below it.
#[inline(always)]
fn undo_srgb<S: Simd, V: Floats<S>>(simd: S, v: V) -> V {
    let base = (V::of(simd, 0.0).greater(v) + V::of(simd, 0.055)) * V::of(simd, 1.0 / 1.055);
    let power = base * base * root::<S, V, 5>(simd, base * base);
    v.simd_gt(V::of(simd, SRGB_KNEE)).select(power, v * V::of(simd, 1.0 / 12.92))
}

/// The third or fifth root of a positive `x`, by Halley's method.
#[inline(always)]
fn root<S: Simd, V: Floats<S>, const N: u32>(simd: S, x: V) -> V {
    let below = V::of(simd, f64::from(N - 1));
    let above = V::of(simd, f64::from(N + 1));
    let mut y = x.lane_by_lane(rough_root::<V::Element, N>);
    for _ in 0..if size_of::<V::Element>() == 4 { 2 } else { 3 } {
        let power = if N == 3 { y * y * y } else { y * y * (y * y) * y };
        y *= (below * power + above * x) / (above * power + below * x);
    }
    y
}

/// A float's bits are roughly its logarithm, so dividing them by `N` gives the root to a few per cent.
#[inline(always)]
fn rough_root<R: Real, const N: u32>(x: R) -> R {
    f32::from_bits(x.to_f32().to_bits() / N + 1f32.to_bits() / N * (N - 1) - (1 << 18)).to()
}

#[cfg(test)]
mod tests {
    use super::*;
    use fearless_simd::{Fallback, f32x4, f64x2};

    #[test]
    fn roots_are_good_to_the_last_digits() {
        let simd = Fallback::new();
        for x in (-3000..3000).map(|i| 1.01f64.powi(i)) {
            assert!((root::<_, _, 3>(simd, f64x2::of(simd, x))[0] / x.cbrt() - 1.0).abs() < 1e-14, "{x}");
            assert!((root::<_, _, 5>(simd, f64x2::of(simd, x))[0] / x.powf(0.2) - 1.0).abs() < 1e-14, "{x}");
            let single = root::<_, _, 3>(simd, f32x4::of(simd, x))[0];
            assert!((f64::from(single) / x.cbrt() - 1.0).abs() < 1e-6, "{x}");
        }
    }
}
