//! The adaptive filter itself, on one block in each lane. Equations are those of the paper.
//!
//! ```text
//! (11)     z = x̄ + w * (x - x̄)                  the FIR, over the neighbours x, whose mean is x̄
//! (2)      y = Σ_j a_j h_j(z)                    the PWL function, with triangles h_j at the breakpoints τ_j
//! (5)      e = x(m, n) - y
//! (6, 7)   a_j += α_S e h_j(z)                   for the two breakpoints around z
//! (9)      w += α_F e (x - x̄)
//! ```
//!
//! What is stored is w less the weights of a plain mean, and a_j - τ_j. Both start at 0, and a flat block
//! leaves them at exactly 0.

use super::{FirPwl, ROWS_OF_BLOCKS};
use crate::engine::simd::*;
use crate::engine::{Buffer, list};
use fearless_simd::{f32x16, i32x16};

/// The share of the newest e² in the running mean that steers the variable step.
const FORGETTING: f32 = 0.125;
/// The largest factor by which the variable step exceeds the fixed one.
const FASTEST: f32 = 8.0;
/// The neighbours in a 5x5 window, for which the loops are unrolled.
const USUAL: usize = 24;

/// What all scans need to know of a sample's neighbours.
#[derive(Clone, Copy)]
struct Moments<S: Simd> {
    /// x̄.
    mean: f32x16<S>,
    variance: f32x16<S>,
    /// α_F, but at most 1 / |x - x̄|², beyond which the update would overshoot.
    alpha_f: f32x16<S>,
}

pub struct Learner<'a, S: Simd> {
    simd: S,
    settings: &'a FirPwl,
    /// The rows and columns of a block.
    sides: [usize; 2],
    /// The blocks with their halos: all lanes of the first pixel, then all lanes of the next.
    pub samples: Buffer<f32>,
    /// y - x(m, n) at each sample of the block, in the last scan.
    pub changes: Vec<f32x16<S>>,
    /// From a sample to its neighbours.
    neighbours: Vec<isize>,
    w: Vec<f32x16<S>>,
    /// One for each sample of the block.
    moments: Vec<Moments<S>>,
    /// All coefficients of the first lane, then all of the next.
    a: Vec<f32>,
}

impl<'a, S: Simd> Learner<'a, S> {
    #[inline(always)]
    pub fn new(simd: S, settings: &'a FirPwl, [high, wide]: [usize; 2]) -> Self {
        let [rows, columns] = settings.window.sides();
        let zero = f32x16::splat(simd, 0.0);
        let pitch = wide + columns - 1;
        let offset = |&[y, x]: &[isize; 2]| (y * pitch as isize + x) * ROWS_OF_BLOCKS as isize;
        Self {
            simd,
            settings,
            sides: [high, wide],
            samples: Buffer::filled((high + rows - 1) * pitch * ROWS_OF_BLOCKS, 0.0),
            changes: list::repeated(high * wide, zero),
            neighbours: settings.window.members()[1..].iter().map(offset).collect(),
            w: vec![zero; rows * columns - 1],
            moments: list::repeated(high * wide, Moments { mean: zero, variance: zero, alpha_f: zero }),
            a: list::repeated(settings.breakpoints.saturating_mul(ROWS_OF_BLOCKS), 0.0),
        }
    }

    /// Makes the FIR the mean of the neighbours again.
    #[inline(always)]
    pub fn reset(&mut self) {
        self.w.fill(f32x16::splat(self.simd, 0.0));
    }

    /// Runs the training scans and the filtering scan over `samples`. `pause` is called before each.
    #[inline(always)]
    pub fn filter_block(&mut self, pause: &dyn Fn()) {
        let zero = f32x16::splat(self.simd, 0.0);
        match self.neighbours.len() {
            USUAL => self.scan(&mut [zero; USUAL], pause),
            count => self.scan(&mut vec![zero; count], pause),
        }
    }

    /// `deviations` is scratch for x - x̄.
    #[inline(always)]
    fn scan(&mut self, deviations: &mut [f32x16<S>], pause: &dyn Fn()) {
        let Self { simd, settings, sides: [high, wide], .. } = *self;
        let [ry, rx] = settings.window.reach;
        let count = deviations.len();
        let zero = f32x16::splat(simd, 0.0);
        let samples = &self.samples[..];
        let x = f32x16::taps(simd, samples, &self.neighbours[..count]);
        let w = &mut self.w[..count];
        let a = &mut self.a[..];
        a.fill(0.0);
        let mut mean_square_error = zero;
        for scan in 0..=settings.training_scans {
            pause();
            for m in 0..high {
                let row = self.moments[m * wide..][..wide].iter_mut().zip(&mut self.changes[m * wide..]);
                for (n, (moments, change)) in row.enumerate() {
                    let at = ((m + ry) * (wide + 2 * rx) + n + rx) * ROWS_OF_BLOCKS;
                    let x_mn = f32x16::load(simd, samples, at);
                    if scan == 0 {
                        *moments = Moments::of(x, count, at, x_mn, settings.fir_step);
                    }
                    let Moments { mean, variance, alpha_f } = *moments;

                    // Equation 11. Four sums take turns, so that no multiplication waits for the one before.
                    let mut sums = [zero; 4];
                    macro_rules! add {
                        ($($k:expr),*) => {{$(
                            deviations[$k] = x.load($k, at) - mean;
                            sums = [sums[1], sums[2], sums[3], deviations[$k].mul_add(w[$k], sums[0])];
                        )*}};
                    }
                    // Written out, or the turns would cost more moves than they save.
                    for k in (0..count / 4).map(|four| 4 * four) {
                        add!(k, k + 1, k + 2, k + 3);
                    }
                    for k in count / 4 * 4..count {
                        add!(k);
                    }
                    let z = mean + ((sums[0] + sums[1]) + (sums[2] + sums[3]));

                    // The paper gives no rule for its variable step. This one is larger where the window
                    // varies more than the recent errors did, as at an edge.
                    let mut alpha_s = zero + settings.pwl_step;
                    if settings.variable_step {
                        alpha_s = (alpha_s * (variance / (mean_square_error + 1e-6)).min(FASTEST)).min(1.0);
                    }
                    let e = adapt_pwl(simd, a, z, x_mn, alpha_s);

                    // Equation 9.
                    let correction = e * alpha_f;
                    for (w_k, &deviation) in w.iter_mut().zip(&*deviations) {
                        *w_k = deviation.mul_add(correction, *w_k);
                    }
                    if settings.variable_step {
                        mean_square_error += (e * e - mean_square_error) * FORGETTING;
                    }
                    *change = -e;
                }
            }
        }
    }
}

impl<S: Simd> Moments<S> {
    /// Of the `count` neighbours `x` of the sample `x_mn`, which is at `at`.
    #[inline(always)]
    fn of(x: Taps<S, f32x16<S>>, count: usize, at: usize, x_mn: f32x16<S>, alpha_f: f32) -> Self {
        let share = 1.0 / count as f32;
        let mut sum = f32x16::splat(x_mn.simd, 0.0);
        let mut squares = sum;
        for k in 0..count {
            let difference = x.load(k, at) - x_mn;
            sum += difference;
            squares = difference.mul_add(difference, squares);
        }
        // |x - x̄|², kept above the rounding error of the subtraction, and above 0.
        let energy = (squares - sum * sum * share).max(squares * 1e-6).max(1.0);
        Self { mean: x_mn + sum * share, variance: energy * share, alpha_f: energy.recip().min(alpha_f) }
    }
}

/// Equations 2 to 7: returns the error e of the PWL function at `z`, and updates its coefficients `a`.
#[inline(always)]
fn adapt_pwl<S: Simd>(
    simd: S,
    a: &mut [f32],
    z: f32x16<S>,
    x_mn: f32x16<S>,
    alpha_s: f32x16<S>,
) -> f32x16<S> {
    let breakpoints = a.len() / ROWS_OF_BLOCKS;
    let zero = f32x16::splat(simd, 0.0);

    // Equation 3. The breakpoints run from -Δτ to 255 + Δτ. Beyond them both h are 0, which leaves y = z.
    let position = z * ((breakpoints - 3) as f32 / 255.0) + 1.0;
    let is_inside = position.simd_ge(0.0) & position.simd_lt((breakpoints - 1) as f32);
    let position = is_inside.select(position, zero);
    let j = position.to_int::<i32x16<S>>();
    let h_upper = position - position.floor();
    let h_lower = is_inside.select(-h_upper + 1.0, zero);

    // Each lane has its own j, so its two coefficients are fetched, and later put back, lane by lane.
    let mut places = [0; ROWS_OF_BLOCKS];
    let mut pairs = [[0.0; 2]; ROWS_OF_BLOCKS];
    for lane in 0..ROWS_OF_BLOCKS {
        places[lane] = lane * breakpoints + usize::from(j[lane] as u16);
        pairs[lane].copy_from_slice(&a[places[lane]..places[lane] + 2]);
    }
    let flat = pairs.as_flattened_mut();
    let (a_lower, a_upper) =
        f32x16::load(simd, flat, 0).deinterleave(f32x16::load(simd, flat, ROWS_OF_BLOCKS));

    let e = x_mn - z - (a_lower * h_lower + a_upper * h_upper);
    let a_lower = a_lower + e * alpha_s * h_lower;
    let a_upper = a_upper + e * alpha_s * h_upper;

    let (first, second) = a_lower.interleave(a_upper);
    first.store(flat, 0);
    second.store(flat, ROWS_OF_BLOCKS);
    for lane in 0..ROWS_OF_BLOCKS {
        a[places[lane]..places[lane] + 2].copy_from_slice(&pairs[lane]);
    }
    e
}
