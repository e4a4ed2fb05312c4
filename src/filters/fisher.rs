//! Splits sorted values into a low and a high class by Fisher's ratio.

use crate::engine::Real;
use crate::engine::simd::*;

/// What stands below the line in the ratio.
#[derive(Clone, Copy, PartialEq)]
pub enum Spread {
    SumsOfSquares,
    Variances,
}

/// The size of the low class, from `low` to `high`, that gives the largest ratio; of equals the larger.
///
/// Only the first `kept` values count; the rest must repeat the last of those. A low class of them all
/// has a ratio of 0. Each class is measured from its outer end, so that equal values have no spread at all.
#[inline(always)]
pub fn best_split<S: Simd, R: Real>(
    simd: S,
    sorted: &[Reals<S, R>],
    kept: Reals<S, R>,
    [low, high]: [usize; 2],
    spread: Spread,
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
    let (mut sum, mut squares, mut best, mut size) = (zero, zero, zero, Reals::<S, R>::of(simd, low as f64));
    for k in 1..n {
        let value = sorted[k - 1] - first;
        (sum, squares) = (sum + value, squares + value * value);
        if k < low || k > high {
            continue;
        }
        let (count, low_share) = (Reals::<S, R>::of(simd, k as f64), Reals::<S, R>::of(simd, 1.0 / k as f64));
        let high_share = one / (kept - count).max(one);
        let (low_mean, high_mean) = (sum * low_share, high_sums[k] * high_share);
        let (low_spread, high_spread) =
            (squares - sum * low_mean, high_squares[k] - high_sums[k] * high_mean);
        let within = match spread {
            Spread::SumsOfSquares => low_spread + high_spread,
            Spread::Variances => low_spread * low_share + high_spread * high_share,
        };
        let apart = last - first + (high_mean - low_mean);
        let ratio = count.simd_lt(kept).select(apart * apart / within.max(R::from_f64(R::TINY)), zero);
        best = best.max(ratio);
        size = ratio.simd_ge(best * R::from_f64(1.0 - 8.0 * R::TIE)).select(count, size);
    }
    if high == n { best.simd_eq(zero).select(Reals::<S, R>::of(simd, n as f64), size) } else { size }
}
