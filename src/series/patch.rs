//! The samples of one block, side by side, and their statistics. NaN stands for a sample that is not known.

use crate::engine::simd::*;
use std::cell::RefCell;

const MOST: usize = 1024;
/// Quantiles are taken of the first so many samples, and found to so many leading bits.
const FINE: (usize, u32) = (512, 18);
const ROUGH: (usize, u32) = (256, 15);
/// Below so many working units, a rough quantile is off by less than a third of one.
const EXACT_ENOUGH: f32 = 32.0;

#[repr(align(64))]
struct Samples([f32; MOST]);

thread_local! {
    /// Clearing or moving a patch would cost more than its use, so their memory goes round.
    static IDLE: RefCell<Vec<Box<Samples>>> = const { RefCell::new(Vec::new()) };
}

pub struct Patch {
    /// Taken only by `drop`.
    samples: Option<Box<Samples>>,
    len: usize,
}

impl Drop for Patch {
    fn drop(&mut self) {
        IDLE.with_borrow_mut(|idle| idle.extend(self.samples.take()));
    }
}

impl Patch {
    #[inline(always)]
    fn filled(fill: impl FnOnce(&mut [f32; MOST]) -> usize) -> Self {
        let mut samples = IDLE.with_borrow_mut(Vec::pop).unwrap_or_else(|| Box::new(Samples([0.0; MOST])));
        Self { len: fill(&mut samples.0), samples: Some(samples) }
    }

    /// The runs of `width` samples, a multiple of 32, that begin at `starts`.
    pub fn gathered(plane: &[f32], starts: impl Iterator<Item = usize>, width: usize) -> Self {
        Self::filled(|values| dispatch!(_simd => gather(values, plane, starts, width)))
    }

    /// Made sample by sample from patches of one size.
    #[inline(always)]
    pub fn of<const N: usize>(patches: [&Self; N], value: impl Fn([f32; N]) -> f32) -> Self {
        // `map` would not be inlined.
        let (mut inputs, len) = ([patches[0].all(); N], patches[0].len);
        (1..N).for_each(|k| inputs[k] = patches[k].all());
        Self::filled(|values| dispatch!(_simd => combine(values, inputs, len, value)))
    }

    #[inline(always)]
    fn all(&self) -> &[f32; MOST] {
        &self.samples.as_ref().expect("not yet dropped").0
    }

    pub fn values(&self) -> &[f32] {
        &self.all()[..self.len]
    }

    /// What `share` of the known samples lie below; NaN if there are none.
    pub fn quantile(&self, share: f32) -> f32 {
        self.ranked(share, FINE)
    }

    pub fn rough_quantile(&self, share: f32) -> f32 {
        self.ranked(share, ROUGH)
    }

    fn ranked(&self, share: f32, (count, bits): (usize, u32)) -> f32 {
        dispatch!(simd => quantile(simd, &self.all()[..self.len.min(count)], share, bits))
    }

    /// The median, to a small part of the spread around it, however far from zero that lies.
    pub fn centre(&self) -> f32 {
        let rough = self.rough_quantile(0.5);
        if rough.abs() < EXACT_ENOUGH { rough } else { rough + self.plus(0.0, self, -rough).median() }
    }

    pub fn median(&self) -> f32 {
        self.quantile(0.5)
    }

    pub fn sizes(&self, from: f32) -> Self {
        Self::of([self], move |[value]| (value - from).abs())
    }

    /// `self + factor * other + constant`.
    pub fn plus(&self, factor: f32, other: &Self, constant: f32) -> Self {
        Self::of([self, other], move |[a, b]| a + factor * b + constant)
    }

    pub fn dot(&self, other: &Self) -> f32 {
        dispatch!(simd => dot(simd, self.values(), other.values()))
    }

    /// The least and the greatest of three or nine `patches`, sample by sample.
    pub fn envelope(patches: &[Self]) -> [Self; 2] {
        let nine: [_; 9] = std::array::from_fn(|k| &patches[k % patches.len()]);
        [
            Self::of(nine, |values| values.into_iter().fold(values[0], lesser)),
            Self::of(nine, |values| values.into_iter().fold(values[0], greater)),
        ]
    }
}

#[inline(always)]
fn gather(
    values: &mut [f32; MOST],
    plane: &[f32],
    starts: impl Iterator<Item = usize>,
    width: usize,
) -> usize {
    let (pieces, mut count) = (values.as_chunks_mut::<32>().0, 0);
    for start in starts {
        for piece in plane[start..][..width].as_chunks().0 {
            pieces[count] = *piece;
            count += 1;
        }
    }
    32 * count
}

#[inline(always)]
fn combine<const N: usize>(
    values: &mut [f32; MOST],
    inputs: [&[f32; MOST]; N],
    len: usize,
    value: impl Fn([f32; N]) -> f32,
) -> usize {
    for i in 0..len.min(MOST) {
        let mut samples = [0.0; N];
        for k in 0..N {
            samples[k] = inputs[k][i];
        }
        values[i] = value(samples);
    }
    len
}

#[inline(always)]
fn count_below<S: Simd>(simd: S, samples: &[f32], limit: f32) -> f32 {
    let [zero, one] = [S::f32s::splat(simd, 0.0), S::f32s::splat(simd, 1.0)];
    let mut counts = [zero; 4];
    for samples in samples.chunks_exact(4 * S::f32s::LEN) {
        for k in 0..4 {
            counts[k] += S::f32s::load(simd, samples, k * S::f32s::LEN).simd_lt(limit).select(one, zero);
        }
    }
    ((counts[0] + counts[1]) + (counts[2] + counts[3])).reduce_sum()
}

/// Bisects on the bits of a float, since counting vectorises and selecting does not.
#[inline(always)]
fn quantile<S: Simd>(simd: S, samples: &[f32], share: f32, bits: u32) -> f32 {
    let value = |key: u32| f32::from_bits(if key >> 31 == 1 { key << 1 >> 1 } else { !key });
    let (known, mut key) = (count_below(simd, samples, f32::INFINITY), 0);
    for bit in (32 - bits..32).rev() {
        key |= u32::from(count_below(simd, samples, value(key | 1 << bit)) <= share * (known - 1.0)) << bit;
    }
    if known > 0.0 { value(key) } else { f32::NAN }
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
        let ones = Patch::of([weights], |[weight]| f32::from(weight > 0.0));
        if ones.dot(&ones) < (Self::SAMPLES * count) as f32 {
            return None;
        }
        let total = f64::from(weights.dot(&ones));
        let columns: Vec<_> = terms.iter().chain([target]).collect();
        let mut a = vec![vec![0.0; count + 1]; count + 1];
        for (k, column) in columns.iter().enumerate() {
            let weighted = Patch::of([weights, column], |[weight, value]| weight * value);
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
        let values: Vec<_> =
            (0..128).map(|i| if i < 101 { (i * 37 % 101) as f32 - 30.0 } else { f32::NAN }).collect();
        let patch = Patch::gathered(&values, [0].into_iter(), 128);
        for (share, expected) in [(0.0, -30.0), (0.3, 0.0), (0.5, 20.0), (1.0, 70.0)] {
            assert!((patch.quantile(share) - expected).abs() < 0.1, "{share}");
        }
        assert!(Patch::of([&patch], |_| f32::NAN).median().is_nan());
    }
}
