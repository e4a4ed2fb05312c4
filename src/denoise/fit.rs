//! Predicts a pixel by ten symmetric taps, fitted by ridge regression to the trusted pixels around it.
//!
//! ```text
//! x[k]   = the mean of the k-th pair of opposite neighbours, less the mean of the nearest four
//! weight = trust * FALL^distance / (LIKENESS + |x - x at the centre|^2)
//! ```
//!
//! All channels share the taps. Pixels that look like the centre count most, so an edge teaches an edge.

use super::stencil::DISC;
use crate::engine::Planes;
use crate::engine::simd::*;
use bytemuck::Pod;
use std::ops::{Add, Mul, Sub};
use std::sync::LazyLock;

/// The first two terms are opposite, so only the second is kept, and counted twice.
const TAPS: usize = 9;
const REACH: usize = 2;
/// The window is 11 rows of 15 pixels, and one more of no weight that fills the vectors.
const ROWS: usize = 11;
const COLUMNS: usize = 16;
const FALL: f32 = 0.8;
const LIKENESS: f32 = 10.0;
/// The pull towards the mean of the nearest four: a share of the terms' variance, and a floor.
const RIDGE: f32 = 0.004;
const RIDGE_FLOOR: f32 = 0.05;
/// Trust is this much less the verdict, so that a window of hits still has weight.
const WHOLE_TRUST: f32 = 1.02;

static NEARNESS: LazyLock<[[f32; COLUMNS]; ROWS]> = LazyLock::new(|| {
    std::array::from_fn(|row| {
        std::array::from_fn(|column| {
            let (y, x) = (row.abs_diff(ROWS / 2), column.abs_diff(COLUMNS / 2));
            if x + y == 0 || x == COLUMNS / 2 { 0.0 } else { FALL.powf(((y * y + x * x) as f32).sqrt()) }
        })
    })
});

/// A prediction, and the covariance of its errors between channels.
#[derive(Clone, Copy)]
pub struct Forecast<const C: usize> {
    pub value: [f32; C],
    pub errors: [[f32; C]; C],
}

/// One channel of one row of the window.
#[derive(Clone, Copy)]
#[repr(align(64))]
struct Line {
    /// The terms of each pixel, and last its own value.
    terms: [[f32; COLUMNS]; TAPS + 1],
    weights: [f32; COLUMNS],
}

/// The window's samples in one channel, with those that their taps reach.
type Patch = [[f32; COLUMNS + 2 * REACH]; ROWS + 2 * REACH];
/// The upper triangle of the normal equations, with the right-hand side as the last column.
type Equations = [[f32; TAPS + 1]; TAPS];

/// Room for one fit after another.
pub struct Fit<const C: usize> {
    pitch: usize,
    patches: [Patch; C],
    lines: [[Line; ROWS]; C],
    /// The weight of a pixel as a whole.
    joint: [[f32; COLUMNS]; ROWS],
}

impl<const C: usize> Fit<C> {
    /// For planes whose rows lie `pitch` apart. It reads 7 rows and 10 columns from a pixel.
    pub fn new(pitch: usize) -> Box<Self> {
        let line = Line { terms: [[0.0; _]; _], weights: [0.0; _] };
        Box::new(Self { pitch, patches: [[[0.0; _]; _]; _], lines: [[line; _]; _], joint: [[0.0; _]; _] })
    }

    /// From each of the `verdicts`, `doubt` makes the probability that its sample was hit.
    pub fn forecast<V: Pod>(
        &mut self,
        values: &Planes<f32>,
        verdicts: &Planes<V>,
        doubt: impl Fn(V) -> f32,
        at: usize,
    ) -> Forecast<C> {
        // The window is copied first, so that its misses of the cache overlap. The weights begin as the trust.
        let corner = at - ROWS / 2 * self.pitch - COLUMNS / 2;
        for c in 0..C {
            let (values, verdicts) =
                (&values[c][corner - REACH * (self.pitch + 1)..], &verdicts[c][corner..]);
            for (y, row) in self.patches[c].iter_mut().enumerate() {
                *row = *values[y * self.pitch..].first_chunk().expect("a halo");
            }
            for (y, line) in self.lines[c].iter_mut().enumerate() {
                let verdicts: [V; COLUMNS] = *verdicts[y * self.pitch..].first_chunk().expect("a halo");
                (0..COLUMNS).for_each(|x| line.weights[x] = WHOLE_TRUST - doubt(verdicts[x]));
            }
        }
        self.predict()
    }

    fn predict(&mut self) -> Forecast<C> {
        dispatch!(simd => {
            let mut own = [[0.0; TAPS]; C];
            let mut value = [0.0; C];
            self.joint = [[0.0; _]; _];
            for c in 0..C {
                (value[c], own[c]) = self.spell_out(simd, c);
            }
            let total = self.weigh(simd);
            let taps = solve(self.products(simd, total));
            for c in 0..C {
                value[c] += (0..TAPS).map(|k| taps[k] * own[c][k]).sum::<f32>();
            }
            Forecast { value, errors: self.errors(simd, &taps) }
        })
    }

    /// Fills a channel's terms, and adds their squared distance from the centre's to `joint`. Returns the mean of
    /// the centre's nearest four, and its terms.
    #[inline(always)]
    fn spell_out<S: Simd>(&mut self, simd: S, c: usize) -> (f32, [f32; TAPS]) {
        let patch = &self.patches[c];
        let (own_level, own) = terms(
            #[inline(always)]
            |y, x| patch[ROWS / 2 + y][COLUMNS / 2 + x],
        );
        for row in 0..ROWS {
            let line = &mut self.lines[c][row];
            for part in 0..COLUMNS / S::f32s::LEN {
                let i = part * S::f32s::LEN;
                let (level, terms) = terms(
                    #[inline(always)]
                    |y, x| S::f32s::load(simd, &patch[row + y], i + x),
                );
                // Two sums, so that neither waits long for its last step.
                let first = terms[0] - own[0];
                let mut unlike = [S::f32s::load(simd, &self.joint[row], i), first * first];
                for k in 0..TAPS {
                    terms[k].store(&mut line.terms[k], i);
                    unlike[k % 2] = (terms[k] - own[k]).mul_add(terms[k] - own[k], unlike[k % 2]);
                }
                (S::f32s::load(simd, &patch[row + REACH], i + REACH) - level).store(&mut line.terms[TAPS], i);
                (unlike[0] + unlike[1]).store(&mut self.joint[row], i);
            }
        }
        (own_level, own)
    }

    /// Turns trust and distances into weights, and returns the sum of those.
    #[inline(always)]
    fn weigh<S: Simd>(&mut self, simd: S) -> f32 {
        let mut total = S::f32s::splat(simd, 0.0);
        for (row, nearness) in NEARNESS.iter().enumerate() {
            for part in 0..COLUMNS / S::f32s::LEN {
                let i = part * S::f32s::LEN;
                let unlike = S::f32s::load(simd, &self.joint[row], i);
                let weight = S::f32s::load(simd, nearness, i) / unlike.mul_add(1.0 / C as f32, LIKENESS);
                let (mut joint, mut trusts) = (weight, S::f32s::splat(simd, 0.0));
                for c in 0..C {
                    let trust = S::f32s::load(simd, &self.lines[c][row].weights, i);
                    (weight * trust).store(&mut self.lines[c][row].weights, i);
                    trusts += trust;
                    joint *= trust;
                }
                total = weight.mul_add(trusts, total);
                joint.store(&mut self.joint[row], i);
            }
        }
        total.reduce_sum()
    }

    #[inline(always)]
    fn products<S: Simd>(&self, simd: S, total: f32) -> Equations {
        let mut products = [[0.0; TAPS + 1]; TAPS];
        // A long row and a short one together fill the registers with sums.
        self.rows::<S, 0, 8>(simd, 1.0 / total, &mut products);
        self.rows::<S, 1, 7>(simd, 1.0 / total, &mut products);
        self.rows::<S, 2, 6>(simd, 1.0 / total, &mut products);
        self.rows::<S, 3, 5>(simd, 1.0 / total, &mut products);
        self.rows::<S, 4, TAPS>(simd, 1.0 / total, &mut products);
        products
    }

    /// Fills row `LONG`, and row `SHORT` if there is one.
    #[inline(always)]
    fn rows<S: Simd, const LONG: usize, const SHORT: usize>(&self, simd: S, share: f32, out: &mut Equations) {
        let [mut long, mut short] = [[S::f32s::splat(simd, 0.0); TAPS + 1]; 2];
        for Line { terms, weights } in self.lines.as_flattened() {
            for part in 0..COLUMNS / S::f32s::LEN {
                let i = part * S::f32s::LEN;
                let by_long = S::f32s::load(simd, weights, i) * S::f32s::load(simd, &terms[LONG], i);
                let by_short = S::f32s::load(simd, weights, i) * S::f32s::load(simd, &terms[SHORT], i);
                for m in LONG..TAPS + 1 {
                    long[m] = by_long.mul_add(S::f32s::load(simd, &terms[m], i), long[m]);
                    short[m] = by_short.mul_add(S::f32s::load(simd, &terms[m], i), short[m]);
                }
            }
        }
        for m in LONG..TAPS + 1 {
            out[LONG][m] = long[m].reduce_sum() * share;
            if SHORT < TAPS && m >= SHORT {
                out[SHORT][m] = short[m].reduce_sum() * share;
            }
        }
    }

    #[inline(always)]
    fn errors<S: Simd>(&self, simd: S, taps: &[f32; TAPS]) -> [[f32; C]; C] {
        let zero = S::f32s::splat(simd, 0.0);
        let (mut sums, mut total) = ([[zero; C]; C], zero);
        for row in 0..ROWS {
            for part in 0..COLUMNS / S::f32s::LEN {
                let i = part * S::f32s::LEN;
                let weight = S::f32s::load(simd, &self.joint[row], i);
                let mut errors = [zero; C];
                for c in 0..C {
                    let terms = &self.lines[c][row].terms;
                    errors[c] = S::f32s::load(simd, &terms[TAPS], i);
                    for k in 0..TAPS {
                        errors[c] = S::f32s::load(simd, &terms[k], i).mul_add(-taps[k], errors[c]);
                    }
                    for d in 0..c + 1 {
                        sums[c][d] = (errors[c] * weight).mul_add(errors[d], sums[c][d]);
                    }
                }
                total += weight;
            }
        }
        let mut errors = [[0.0; C]; C];
        for c in 0..C {
            for d in 0..c + 1 {
                errors[c][d] = sums[c][d].reduce_sum() / total.reduce_sum();
                errors[d][c] = errors[c][d];
            }
        }
        errors
    }
}

/// The mean of the nearest four and the terms, of the pixel at the middle of the 5x5 that `sample` gives.
#[inline(always)]
fn terms<V>(sample: impl Fn(usize, usize) -> V) -> (V, [V; TAPS])
where
    V: Copy + Add<Output = V> + Sub<Output = V> + Mul<f32, Output = V>,
{
    let mut pairs = [sample(REACH, REACH); TAPS + 1];
    for k in 0..TAPS + 1 {
        let [y, x] = [REACH.wrapping_add_signed(DISC[k][0]), REACH.wrapping_add_signed(DISC[k][1])];
        pairs[k] = (sample(y, x) + sample(2 * REACH - y, 2 * REACH - x)) * 0.5;
    }
    let level = (pairs[0] + pairs[1]) * 0.5;
    let mut terms = [level; TAPS];
    for k in 0..TAPS {
        terms[k] = pairs[k + 1] - level;
    }
    (level, terms)
}

/// Symmetric elimination, then back-substitution.
#[inline(always)]
fn solve(mut a: Equations) -> [f32; TAPS] {
    let ridge = RIDGE * (a[0][0] + (0..TAPS).map(|k| a[k][k]).sum::<f32>()) + RIDGE_FLOOR;
    // The first tap stands for two, which share its pull.
    a[0][0] -= 0.5 * ridge;
    let mut inverses = [0.0; TAPS];
    // Written out, since the compiler will not unroll a triangular loop.
    macro_rules! eliminate {
        ($($k:literal)*) => {$(
            inverses[$k] = 1.0 / (a[$k][$k] + ridge);
            for m in $k + 1..TAPS {
                for j in $k + 1..TAPS + 1 {
                    a[m][j] -= a[$k][m] * inverses[$k] * a[$k][j];
                }
            }
        )*};
    }
    eliminate!(0 1 2 3 4 5 6 7);
    inverses[8] = 1.0 / (a[8][8] + ridge);
    let mut taps = [0.0; TAPS];
    for k in (0..TAPS).rev() {
        taps[k] = (k + 1..TAPS).rev().fold(a[k][TAPS], |rest, m| rest - a[k][m] * taps[m]) * inverses[k];
    }
    taps
}
