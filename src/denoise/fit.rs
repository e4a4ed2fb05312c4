//! Predicts a pixel by ten symmetric taps, fitted by ridge regression to the trusted pixels around it.
//!
//! ```text
//! x[k]   = the mean of the k-th pair of opposite neighbours, less the mean of the nearest four
//! weight = trust * FALL^distance / (LIKENESS + |x - x at the centre|^2)
//! ```
//!
//! All channels share the taps. Pixels that look like the centre count most, so an edge teaches an edge.

use crate::engine::simd::*;
use crate::engine::{Grid, Planes};

const TAPS: usize = 10;
/// The window is 11 rows of 15 pixels, and one more of no weight that fills the vectors.
const ROWS: usize = 11;
const COLUMNS: usize = 16;
const WINDOW: usize = ROWS * COLUMNS;
const FALL: f32 = 0.8;
const LIKENESS: f32 = 10.0;
/// The pull towards the mean of the nearest four: a share of the terms' variance, and a floor.
const RIDGE: f32 = 0.004;
const RIDGE_FLOOR: f32 = 0.05;
/// Trust is this much less the verdict, so that a window of hits still has weight.
const WHOLE_TRUST: f32 = 1.02;

/// A prediction, and the covariance of its errors between channels.
#[derive(Clone, Copy)]
pub struct Forecast<const C: usize> {
    pub value: [f32; C],
    pub errors: [[f32; C]; C],
}

pub struct Fit<const C: usize> {
    pitch: usize,
    pairs: [usize; TAPS],
    nearness: [f32; WINDOW],
    /// For each channel, the terms of every pixel in the window, and last its own value.
    terms: Box<[[[f32; WINDOW]; TAPS + 1]; C]>,
    weights: [[f32; WINDOW]; C],
    /// The weight of a pixel as a whole.
    joint: [f32; WINDOW],
}

impl<const C: usize> Fit<C> {
    /// It reads 7 rows and 10 columns from a pixel. `near` are the 20 nearest neighbours, in opposite pairs.
    pub fn new(grid: &Grid, near: &[isize]) -> Self {
        let nearness = std::array::from_fn(|i| {
            let (y, x) = ((i / COLUMNS).abs_diff(ROWS / 2), (i % COLUMNS).abs_diff(COLUMNS / 2));
            if x + y == 0 || x == COLUMNS / 2 { 0.0 } else { FALL.powf(((y * y + x * x) as f32).sqrt()) }
        });
        Self {
            pitch: grid.pitch,
            pairs: std::array::from_fn(|k| near[2 * k].unsigned_abs()),
            nearness,
            terms: Box::new([[[0.0; WINDOW]; TAPS + 1]; C]),
            weights: [[0.0; WINDOW]; C],
            joint: [0.0; WINDOW],
        }
    }

    /// `verdicts` are the probabilities that the samples were hit.
    pub fn forecast(&mut self, values: &Planes<f32>, verdicts: &Planes<f32>, at: usize) -> Forecast<C> {
        let mut own = [[0.0; TAPS]; C];
        let mut value = [0.0; C];
        for c in 0..C {
            let pairs = self.pairs.map(|offset| (values[c][at + offset] + values[c][at - offset]) * 0.5);
            value[c] = (pairs[0] + pairs[1]) * 0.5;
            own[c] = pairs.map(|pair| pair - value[c]);
        }
        let (taps, errors) = dispatch!(simd => {
            let total = self.gather(simd, values, verdicts, at, &own);
            let taps = solve(self.products(simd, total));
            (taps, self.errors(simd, &taps))
        });
        for c in 0..C {
            value[c] += (0..TAPS).map(|k| taps[k] * own[c][k]).sum::<f32>();
        }
        Forecast { value, errors }
    }

    /// Fills the terms and weights, and returns the sum of those.
    #[inline(always)]
    fn gather<S: Simd>(
        &mut self,
        simd: S,
        values: &Planes<f32>,
        verdicts: &Planes<f32>,
        centre: usize,
        own: &[[f32; TAPS]; C],
    ) -> f32 {
        let zero = S::f32s::splat(simd, 0.0);
        let corner = centre - ROWS / 2 * self.pitch - COLUMNS / 2;
        let (stride, values, verdicts) = (values.stride, &*values.all, &*verdicts.all);
        let mut total = zero;
        for part in 0..WINDOW / S::f32s::LEN {
            let i = part * S::f32s::LEN;
            let mut unlike = zero;
            for c in 0..C {
                let at = c * stride + corner + i / COLUMNS * self.pitch + i % COLUMNS;
                let mut pairs = [zero; TAPS];
                for k in 0..TAPS {
                    pairs[k] = S::f32s::load(simd, values, at + self.pairs[k])
                        + S::f32s::load(simd, values, at - self.pairs[k]);
                }
                let level = (pairs[0] + pairs[1]) * 0.25;
                for k in 0..TAPS {
                    let term = pairs[k].mul_sub(0.5, level);
                    term.store(&mut self.terms[c][k], i);
                    unlike = (term - own[c][k]).mul_add(term - own[c][k], unlike);
                }
                (S::f32s::load(simd, values, at) - level).store(&mut self.terms[c][TAPS], i);
            }
            let weight = S::f32s::load(simd, &self.nearness, i) / unlike.mul_add(1.0 / C as f32, LIKENESS);
            let mut joint = weight;
            for c in 0..C {
                let at = c * stride + corner + i / COLUMNS * self.pitch + i % COLUMNS;
                let trust = -S::f32s::load(simd, verdicts, at).abs() + WHOLE_TRUST;
                (weight * trust).store(&mut self.weights[c], i);
                total += weight * trust;
                joint *= trust;
            }
            joint.store(&mut self.joint, i);
        }
        total.reduce_sum()
    }

    /// The upper triangle of the normal equations, with the right-hand side as the last column.
    #[inline(always)]
    fn products<S: Simd>(&self, simd: S, total: f32) -> [[f32; TAPS + 1]; TAPS] {
        let mut products = [[0.0; TAPS + 1]; TAPS];
        // Written out, since the compiler will not unroll a triangular loop. The first two terms are opposite.
        macro_rules! rows {
            ($($k:literal)*) => {$(products[$k] = self.row::<S, $k>(simd, 1.0 / total);)*};
        }
        rows!(1 2 3 4 5 6 7 8 9);
        products[0] = products[1].map(|product| -product);
        products[0][0] = products[1][1];
        products
    }

    #[inline(always)]
    fn row<S: Simd, const K: usize>(&self, simd: S, share: f32) -> [f32; TAPS + 1] {
        let mut sums = [S::f32s::splat(simd, 0.0); TAPS + 1];
        for (terms, weights) in self.terms.iter().zip(&self.weights) {
            for part in 0..WINDOW / S::f32s::LEN {
                let i = part * S::f32s::LEN;
                let weighted = S::f32s::load(simd, weights, i) * S::f32s::load(simd, &terms[K], i);
                for m in K..TAPS + 1 {
                    sums[m] = weighted.mul_add(S::f32s::load(simd, &terms[m], i), sums[m]);
                }
            }
        }
        let mut row = [0.0; TAPS + 1];
        for m in K..TAPS + 1 {
            row[m] = sums[m].reduce_sum() * share;
        }
        row
    }

    #[inline(always)]
    fn errors<S: Simd>(&self, simd: S, taps: &[f32; TAPS]) -> [[f32; C]; C] {
        let zero = S::f32s::splat(simd, 0.0);
        let (mut sums, mut total) = ([[zero; C]; C], zero);
        for part in 0..WINDOW / S::f32s::LEN {
            let i = part * S::f32s::LEN;
            let weight = S::f32s::load(simd, &self.joint, i);
            let mut errors = [zero; C];
            for c in 0..C {
                errors[c] = S::f32s::load(simd, &self.terms[c][TAPS], i);
                for k in 0..TAPS {
                    errors[c] = S::f32s::load(simd, &self.terms[c][k], i).mul_add(-taps[k], errors[c]);
                }
                for d in 0..=c {
                    sums[c][d] = (errors[c] * weight).mul_add(errors[d], sums[c][d]);
                }
            }
            total += weight;
        }
        let mut errors = [[0.0; C]; C];
        for c in 0..C {
            for d in 0..=c {
                errors[c][d] = sums[c][d].reduce_sum() / total.reduce_sum();
                errors[d][c] = errors[c][d];
            }
        }
        errors
    }
}

/// Symmetric elimination, then back-substitution.
#[inline(always)]
fn solve(mut a: [[f32; TAPS + 1]; TAPS]) -> [f32; TAPS] {
    let ridge = RIDGE * (0..TAPS).map(|k| a[k][k]).sum::<f32>() + RIDGE_FLOOR;
    let mut inverses = [0.0; TAPS];
    for k in 0..TAPS {
        inverses[k] = 1.0 / (a[k][k] + ridge);
        let pivot = a[k];
        for m in k + 1..TAPS {
            // Whole rows vectorise; what this leaves below the diagonal is never read.
            for j in 0..TAPS + 1 {
                a[m][j] -= pivot[m] * inverses[k] * pivot[j];
            }
        }
    }
    let mut taps = [0.0; TAPS];
    for k in (0..TAPS).rev() {
        taps[k] = (a[k][TAPS] - (k + 1..TAPS).map(|m| a[k][m] * taps[m]).sum::<f32>()) * inverses[k];
    }
    taps
}
