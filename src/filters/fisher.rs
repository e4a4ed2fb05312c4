//! Splits sorted values into a low and a high class by Fisher's ratio.

use crate::engine::Real;
use crate::engine::simd::*;

/// What stands below the line in the ratio.
#[derive(Clone, Copy, PartialEq)]
pub enum Spread {
    SumsOfSquares,
    Variances,
}

pub struct Fisher<R> {
    low: usize,
    high: usize,
    spread: Spread,
    /// For each size of the low class from `low` on: itself, its inverse, and the inverse of the other's.
    sizes: Vec<[R; 3]>,
}

impl<R: Real> Fisher<R> {
    /// For `count` values, of which `low` to `high` may make the low class.
    pub fn new(count: usize, [low, high]: [usize; 2], spread: Spread) -> Self {
        let size = |k: usize| [k as f64, 1.0 / k as f64, 1.0 / (count - k) as f64].map(R::from_f64);
        Self { low, high, spread, sizes: (low..count.min(high + 1)).map(size).collect() }
    }

    /// The size of the low class that gives the largest ratio; of equals the larger.
    ///
    /// With `kept`, only so many values count, and the rest must repeat the last of those. A low class of
    /// them all has a ratio of 0. Each class is measured from its outer end, so equal values have no spread.
    #[inline(always)]
    pub fn split<S: Simd>(
        &self,
        simd: S,
        sorted: &[Reals<S, R>],
        kept: Option<Reals<S, R>>,
        [high_sums, high_squares]: [&mut [Reals<S, R>]; 2],
    ) -> Reals<S, R> {
        let (n, zero, one) = (sorted.len(), Reals::<S, R>::of(simd, 0.0), Reals::<S, R>::of(simd, 1.0));
        let (first, last) = (sorted[0], sorted[n - 1]);
        let (mut sum, mut squares) = (zero, zero);
        for k in (1..n).rev() {
            let value = sorted[k] - last;
            (sum, squares) = (sum + value, squares + value * value);
            (high_sums[k], high_squares[k]) = (sum, squares);
        }
        let (mut sum, mut squares, mut best, mut size) =
            (zero, zero, zero, Reals::<S, R>::of(simd, self.low as f64));
        for k in 1..n {
            let value = sorted[k - 1] - first;
            (sum, squares) = (sum + value, squares + value * value);
            let Some(&[count, low_share, high_share]) = self.sizes.get(k.wrapping_sub(self.low)) else {
                continue;
            };
            let count = Reals::<S, R>::splat(simd, count);
            let high_share = match kept {
                Some(kept) => one / (kept - count).max(one),
                None => Reals::<S, R>::splat(simd, high_share),
            };
            let (low_mean, high_mean) = (sum * low_share, high_sums[k] * high_share);
            let (low_spread, high_spread) =
                (squares - sum * low_mean, high_squares[k] - high_sums[k] * high_mean);
            let within = match self.spread {
                Spread::SumsOfSquares => low_spread + high_spread,
                Spread::Variances => low_spread * low_share + high_spread * high_share,
            };
            let apart = last - first + (high_mean - low_mean);
            let mut ratio = apart * apart / within.max(R::from_f64(R::TINY));
            if let Some(kept) = kept {
                ratio = count.simd_lt(kept).select(ratio, zero);
            }
            best = best.max(ratio);
            size = ratio.simd_ge(best * R::from_f64(1.0 - 8.0 * R::TIE)).select(count, size);
        }
        if self.high == n { best.simd_eq(zero).select(Reals::<S, R>::of(simd, n as f64), size) } else { size }
    }
}
