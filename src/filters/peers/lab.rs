//! CIELab with the sRGB primaries and their D65 white.

use crate::engine::simd::{each, each3};
use crate::engine::{Number, Planes, Real, Sample, Tile};

const PRIMARIES: [[f64; 3]; 3] =
    [[0.412453, 0.357580, 0.180423], [0.212671, 0.715160, 0.072169], [0.019334, 0.119193, 0.950227]];
const KNEE: f64 = 6.0 / 29.0;
const SRGB_KNEE: f64 = 0.04045;
/// In units of white. It keeps wild samples within what the roots can take.
const BRIGHTEST: f64 = 1e6;

pub struct Lab {
    black: f64,
    span: f64,
    is_srgb: bool,
    to_xyz: [[f64; 3]; 3],
    from_xyz: [[f64; 3]; 3],
}

impl Lab {
    pub fn new(black: f64, white: f64, is_srgb: bool) -> Self {
        let m = PRIMARIES.map(|row| row.map(|share| share / row.iter().sum::<f64>()));
        let cofactor = |i: usize, j: usize| {
            let ([a, b], [c, d]) = ([(i + 1) % 3, (i + 2) % 3], [(j + 1) % 3, (j + 2) % 3]);
            m[a][c] * m[b][d] - m[a][d] * m[b][c]
        };
        let determinant: f64 = (0..3).map(|j| m[0][j] * cofactor(0, j)).sum();
        let from_xyz = [0, 1, 2].map(|i| [0, 1, 2].map(|j| cofactor(j, i) / determinant));
        Self { black, span: white - black, is_srgb, to_xyz: m, from_xyz }
    }

    /// The tile's colours as L + 16, a and b.
    pub fn of<T: Sample>(&self, tile: &Tile<T>) -> Planes<T::Real> {
        self.convert(tile.widen(&tile.planes, tile.zero), tile.grid.loaded())
    }

    fn convert<R: Real>(&self, mut rgb: Planes<R>, loaded: std::ops::Range<usize>) -> Planes<R> {
        let (real, mut other) = (R::from_f64, rgb.alike::<R>());
        let (black, gain, is_srgb) = (real(self.black), real(1.0 / self.span), self.is_srgb);
        for c in 0..3 {
            each(
                &mut other[c][loaded.clone()],
                &rgb[c][loaded.clone()],
                #[inline(always)]
                move |light, sample| {
                    let value =
                        at_least(-at_least((black - sample) * gain, real(-BRIGHTEST)), real(-BRIGHTEST));
                    *light = if is_srgb { decoded(value) } else { value };
                },
            );
        }
        let [red, green, blue] = [0, 1, 2].map(|c| &other[c][loaded.clone()]);
        for (c, [from_red, _, from_blue]) in self.to_xyz.map(|row| row.map(real)).into_iter().enumerate() {
            each3(
                &mut rgb[c][loaded.clone()],
                red,
                green,
                blue,
                #[inline(always)]
                move |out, red, green, blue| {
                    let share = green + from_red * (red - green) + from_blue * (blue - green);
                    let (curve, line) = (
                        root::<R, 3>(at_least(share, real(KNEE.powi(3)))),
                        share * real(841.0 / 108.0) + real(4.0 / 29.0),
                    );
                    *out = if share > real(KNEE.powi(3)) { curve } else { line };
                },
            );
        }
        let [x, y, z] = [0, 1, 2].map(|c| &rgb[c][loaded.clone()]);
        each(&mut other[0][loaded.clone()], y, move |lightness, y| *lightness = real(116.0) * y);
        each3(&mut other[1][loaded.clone()], x, y, z, move |a, x, y, _| *a = real(500.0) * (x - y));
        each3(&mut other[2][loaded.clone()], x, y, z, move |b, _, y, z| *b = real(200.0) * (y - z));
        other
    }

    /// The inverse of `of`, clipped to what RGB can show.
    #[inline]
    pub fn to_rgb<T: Sample>(&self, [lightness, a, b]: [f64; 3], zero: T) -> [T; 3] {
        let y = lightness / 116.0;
        let cube =
            |root: f64| if root > KNEE { root * root * root } else { (root - 4.0 / 29.0) * (108.0 / 841.0) };
        let (x, y, z, mut rgb) = (cube(y + a * 0.002), cube(y), cube(y - b * 0.005), [zero; 3]);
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

#[inline(always)]
fn at_least<R: Real>(value: R, least: R) -> R {
    if value > least { value } else { least }
}

#[inline(always)]
fn decoded<R: Real>(value: R) -> R {
    let base = (at_least(value, R::default()) + R::from_f64(0.055)) * R::from_f64(1.0 / 1.055);
    let curve = base * base * root::<R, 5>(base * base);
    if value > R::from_f64(SRGB_KNEE) { curve } else { value * R::from_f64(1.0 / 12.92) }
}

/// The `N`th root of a positive number, in steps that vectorise: a guess from its bits, then Halley's method.
#[inline(always)]
fn root<R: Real, const N: u32>(x: R) -> R {
    let mut y: R = f32::from_bits(x.to_f32().to_bits() / N + 1f32.to_bits() / N * (N - 1) - (1 << 18)).to();
    let (below, above) = (R::from_f64(f64::from(N - 1)), R::from_f64(f64::from(N + 1)));
    for _ in 0..if size_of::<R>() == 4 { 2 } else { 3 } {
        let power = if N == 3 { y * y * y } else { y * y * (y * y) * y };
        y *= (below * power + above * x) / (above * power + below * x);
    }
    y
}

#[cfg(test)]
mod tests {
    #[test]
    fn roots_are_good_to_the_last_digits() {
        for x in (-3000..3000).map(|i| 1.01f64.powi(i)) {
            assert!((super::root::<f64, 3>(x) / x.cbrt() - 1.0).abs() < 1e-14, "{x}");
            assert!((super::root::<f64, 5>(x) / x.powf(0.2) - 1.0).abs() < 1e-14, "{x}");
            assert!((f64::from(super::root::<f32, 3>(x as f32)) / x.cbrt() - 1.0).abs() < 1e-6, "{x}");
        }
    }
}
