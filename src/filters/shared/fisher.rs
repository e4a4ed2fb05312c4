//! Splits n sorted values into a low class of k and a high class of n - k, by the largest Fisher ratio:
//!
//! ```text
//! F(k) = (a_1 - a_2)² / (v_1 + v_2)
//! ```
//!
//! a_1 and a_2 are the classes' means, and v_1 and v_2 their spreads. These are the symbols of Kenney et al.
//! (2001), section IV; Smolka's equations 2 and 3 have μ and σ². Kenney et al. print n - k + 1 as the
//! divisor of a_2, which is a slip.

use crate::engine::Real;
use crate::engine::simd::*;

/// What v_1 and v_2 are.
#[derive(Clone, Copy, PartialEq)]
pub enum Spread {
    /// The sums of squared deviations from the mean, as in Kenney et al.
    SumsOfSquares,
    /// The same divided by the size of the class, as in Smolka.
    Variances,
}

pub struct Fisher<R> {
    least_k: usize,
    most_k: usize,
    spread: Spread,
    /// k, 1 / k and 1 / (n - k), for each k from `least_k` on.
    sizes: Vec<[R; 3]>,
}

impl<R: Real> Fisher<R> {
    pub fn new(n: usize, [least_k, most_k]: [usize; 2], spread: Spread) -> Self {
        let size = |k: usize| [k as f64, 1.0 / k as f64, 1.0 / (n - k) as f64].map(R::from_f64);
        Self { least_k, most_k, spread, sizes: (least_k..n.min(most_k + 1)).map(size).collect() }
    }

    /// The k with the largest F(k). Ties go to the larger k, and F(n) counts as 0.
    ///
    /// If `kept` is given, it is each lane's own n, and the values beyond it must repeat the last one before.
    /// The two slices of scratch must be as long as `sorted`.
    #[inline(always)]
    pub fn split<S: Simd, V: Floats<S, Element = R>>(
        &self,
        simd: S,
        sorted: &[V],
        kept: Option<V>,
        [sums_2, squares_2]: [&mut [V]; 2],
    ) -> V {
        let n = sorted.len();
        let zero = V::of(simd, 0.0);
        let one = V::of(simd, 1.0);

        // The low class is measured from the least value and the high class from the greatest. Then a class
        // of equal values has a spread of exactly 0.
        let (least, greatest) = (sorted[0], sorted[n - 1]);
        let mut sum_2 = zero;
        let mut square_2 = zero;
        for k in (1..n).rev() {
            let value = sorted[k] - greatest;
            sum_2 += value;
            square_2 += value * value;
            sums_2[k] = sum_2;
            squares_2[k] = square_2;
        }

        let mut sum_1 = zero;
        let mut square_1 = zero;
        let mut best_f = zero;
        let mut best_k = V::of(simd, self.least_k as f64);
        for k in 1..n {
            let value = sorted[k - 1] - least;
            sum_1 += value;
            square_1 += value * value;
            let Some(&[size, share_1, share_2]) = self.sizes.get(k.wrapping_sub(self.least_k)) else {
                continue;
            };
            let size = V::splat(simd, size);
            let share_2 = match kept {
                Some(kept) => one / (kept - size).max(one),
                None => V::splat(simd, share_2),
            };
            let a_1 = sum_1 * share_1;
            let a_2 = sums_2[k] * share_2;
            let v_1 = square_1 - sum_1 * a_1;
            let v_2 = squares_2[k] - sums_2[k] * a_2;
            let within = match self.spread {
                Spread::SumsOfSquares => v_1 + v_2,
                Spread::Variances => v_1 * share_1 + v_2 * share_2,
            };
            let between = greatest - least + (a_2 - a_1);
            let mut f = between * between / within.max(V::of(simd, R::TINY));
            if let Some(kept) = kept {
                f = size.simd_lt(kept).select(f, zero);
            }
            best_f = best_f.max(f);
            best_k = f.simd_ge(best_f * V::of(simd, 1.0 - 8.0 * R::TIE)).select(size, best_k);
        }
        if self.most_k == n { best_f.simd_eq(zero).select(V::of(simd, n as f64), best_k) } else { best_k }
    }
}
