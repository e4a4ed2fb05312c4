//! The samples of one block, side by side, and their statistics. NaN stands for a sample that is not known.

use crate::engine::simd::*;

const MOST: usize = 1024;
/// Quantiles are found to so many leading bits.
const BITS: u32 = 20;

#[derive(Clone)]
pub struct Patch {
    values: [f32; MOST],
    len: usize,
}

impl std::ops::Index<usize> for Patch {
    type Output = f32;

    #[inline(always)]
    fn index(&self, i: usize) -> &f32 {
        &self.values[i]
    }
}

impl Patch {
    /// The runs of `width` samples that begin at `starts`. Their total is a multiple of any vector's length.
    pub fn gathered(plane: &[f32], starts: impl Iterator<Item = usize>, width: usize) -> Self {
        let mut patch = Self { values: [0.0; MOST], len: 0 };
        for (run, start) in patch.values.chunks_exact_mut(width).zip(starts) {
            // A length that the compiler knows is copied without a call.
            for (to, from) in run.as_chunks_mut::<32>().0.iter_mut().zip(plane[start..].as_chunks().0) {
                *to = *from;
            }
            patch.len += width;
        }
        patch
    }

    /// A patch of this size, made sample by sample.
    #[inline(always)]
    pub fn alike(&self, value: impl Fn(usize) -> f32) -> Self {
        let mut patch = Self { values: [0.0; MOST], len: self.len };
        let values = &mut patch.values;
        dispatch!(_simd => fill(values, self.len, value));
        patch
    }

    pub fn values(&self) -> &[f32] {
        &self.values[..self.len]
    }

    /// What `share` of the known samples in the first half lie below; NaN if there are none.
    pub fn quantile(&self, share: f32) -> f32 {
        let samples = &self.values[..self.len.min(MOST / 2)];
        let rank = dispatch!(_simd => count_below(samples, f32::INFINITY)).checked_sub(1);
        rank.map_or(f32::NAN, |last| dispatch!(_simd => of_rank(samples, (share * last as f32) as u32)))
    }

    pub fn median(&self) -> f32 {
        self.quantile(0.5)
    }

    pub fn sizes(&self, from: f32) -> Self {
        self.alike(|i| (self[i] - from).abs())
    }

    pub fn dot(&self, other: &Self) -> f32 {
        dispatch!(simd => dot(simd, self.values(), other.values()))
    }

    /// The least and the greatest of `patches`, sample by sample.
    pub fn envelope(patches: &[Self]) -> [Self; 2] {
        let pick = |is_greatest: bool| {
            let better = |a: &Self, b: &Self| a.alike(|i| if (a[i] < b[i]) == is_greatest { b[i] } else { a[i] });
            patches[2..].iter().fold(better(&patches[0], &patches[1]), |best, next| better(&best, next))
        };
        [false, true].map(pick)
    }

    /// This plus each of the `terms` times its tap.
    pub fn plus(&self, terms: &[Self], taps: &[f32]) -> Self {
        terms.iter().zip(taps).fold(self.clone(), |sum, (term, &tap)| sum.alike(|i| sum[i] + tap * term[i]))
    }
}

#[inline(always)]
fn fill(values: &mut [f32; MOST], len: usize, value: impl Fn(usize) -> f32) {
    for i in 0..len.min(MOST) {
        values[i] = value(i);
    }
}

#[inline(always)]
fn count_below(samples: &[f32], limit: f32) -> u32 {
    samples.iter().map(|&sample| u32::from(sample < limit)).sum()
}

/// Bisects on the bits of a float, since counting vectorises and selecting does not.
#[inline(always)]
fn of_rank(samples: &[f32], rank: u32) -> f32 {
    let value = |key: u32| f32::from_bits(if key >> 31 == 1 { key << 1 >> 1 } else { !key });
    let mut key = 0;
    for bit in (32 - BITS..32).rev() {
        key |= u32::from(count_below(samples, value(key | 1 << bit)) <= rank) << bit;
    }
    value(key)
}

#[inline(always)]
fn dot<S: Simd>(simd: S, a: &[f32], b: &[f32]) -> f32 {
    let lanes = S::f32s::LEN;
    let mut sums = [S::f32s::splat(simd, 0.0); 4];
    for (a, b) in a.chunks_exact(4 * lanes).zip(b.chunks_exact(4 * lanes)) {
        for k in 0..4 {
            sums[k] = S::f32s::load(simd, a, k * lanes).mul_add(S::f32s::load(simd, b, k * lanes), sums[k]);
        }
    }
    ((sums[0] + sums[1]) + (sums[2] + sums[3])).reduce_sum()
}

/// A weighted least-squares fit.
pub struct Regression {
    pub taps: Vec<f32>,
    /// The mean squared error that is left by the first so many terms, from none to all.
    pub errors: Vec<f32>,
}

impl Regression {
    /// Each term's variance is raised by this share, which draws the taps towards zero.
    const RIDGE: f64 = 1e-4;
    /// The weighted samples needed for each term.
    const SAMPLES: usize = 4;

    /// `floor` is a variance too small to tell anything. `None` if too few samples have weight.
    pub fn of(terms: &[Patch], target: &Patch, weights: &Patch, floor: f32) -> Option<Self> {
        let count = terms.len();
        let ones = weights.alike(|i| f32::from(weights[i] > 0.0));
        if ones.dot(&ones) < (Self::SAMPLES * count) as f32 {
            return None;
        }
        let total = f64::from(weights.dot(&ones));
        let columns: Vec<_> = terms.iter().chain([target]).collect();
        let mut a = vec![vec![0.0; count + 1]; count + 1];
        for (k, column) in columns.iter().enumerate() {
            let weighted = weights.alike(|i| weights[i] * column[i]);
            (k..=count).for_each(|m| a[k][m] = f64::from(weighted.dot(columns[m])) / total);
        }
        (0..count).for_each(|k| a[k][k] += Self::RIDGE * a[k][k] + f64::from(floor));
        let mut errors = vec![a[count][count] as f32];
        for k in 0..count {
            let (done, rest) = a.split_at_mut(k + 1);
            for (m, row) in (k + 1..).zip(rest) {
                let factor = done[k][m] / done[k][k];
                (m..=count).for_each(|j| row[j] -= factor * done[k][j]);
            }
            errors.push(a[count][count].max(0.0) as f32);
        }
        let mut taps = vec![0.0; count];
        for k in (0..count).rev() {
            let known: f64 = (k + 1..count).map(|m| a[k][m] * f64::from(taps[m])).sum();
            taps[k] = ((a[k][count] - known) / a[k][k]) as f32;
        }
        Some(Self { taps, errors })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn quantiles_skip_what_is_not_known() {
        let values: Vec<_> = (0..128).map(|i| if i < 101 { (i * 37 % 101) as f32 - 30.0 } else { f32::NAN }).collect();
        let patch = Patch::gathered(&values, [0].into_iter(), 128);
        for (share, expected) in [(0.0, -30.0), (0.3, 0.0), (0.5, 20.0), (1.0, 70.0)] {
            assert!((patch.quantile(share) - expected).abs() < 0.02, "{share}");
        }
        assert!(patch.alike(|_| f32::NAN).median().is_nan());
    }
}
