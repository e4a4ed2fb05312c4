//! Ranks every pixel as a suspect, cheaply.
//!
//! ```text
//! smooth    = the mean of the four nearest 3x3 medians
//! size(x)   = log2(1 + |x - smooth|)
//! roughness = the mean of size(belief) over 7x7 pixels
//! score     = size(seen) - roughness
//! ```
//!
//! A mean of logarithms hardly feels the impulses themselves. Colour has a second size, of the error in hue,
//! which stands out where one in brightness does not; the higher score counts.

use super::sheet::Sheet;
use crate::engine::simd::*;
use crate::engine::{Buffer, Planes};
use std::ops::Range;

/// Planes are renewed in runs of so many samples: the lanes of the widest vector.
const RUN: usize = 16;
const STRIP: usize = 2048;
/// The bits of a float are a logarithm, exact at powers of two and straight between them.
const BITS_OF_ONE: i32 = 127 << 23;
const PER_OCTAVE: f32 = 1.0 / (1 << 23) as f32;

#[inline(always)]
pub fn log2(value: f32) -> f32 {
    (value.to_bits() as i32 - BITS_OF_ONE) as f32 * PER_OCTAVE
}

/// The inverse of `log2`.
#[inline(always)]
pub fn exp2(value: f32) -> f32 {
    f32::from_bits(((value / PER_OCTAVE) as i32 + BITS_OF_ONE) as u32)
}

/// `log2(1 + |value|)`, with the value's sign.
#[inline(always)]
pub fn squash(value: f32) -> f32 {
    log2(value.abs() + 1.0).copysign(value)
}

/// `log2(1 + size)`.
#[inline(always)]
pub fn octaves<S: Simd>(size: S::f32s) -> S::f32s {
    ((size + 1.0).to_bits().cast_signed() - BITS_OF_ONE).to_float::<S::f32s>() * PER_OCTAVE
}

pub struct Screen<const C: usize> {
    pub median: Planes<f32>,
    /// The sizes of what was seen: of brightness, with its sign, and of hue.
    pub height: Planes<f32>,
    pub roughness: Planes<f32>,
    pub score: Buffer<f32>,
    /// The sizes of the belief, and their sums down seven rows.
    sizes: Planes<f32>,
    columns: Planes<f32>,
    is_stale: Vec<bool>,
}

impl<const C: usize> Screen<C> {
    const KINDS: usize = C.div_ceil(2);

    pub fn new(sheet: &Sheet) -> Self {
        let grid = &sheet.grid;
        let mut screen = Self {
            median: grid.planes(C),
            height: grid.planes(Self::KINDS),
            roughness: grid.planes(Self::KINDS),
            score: Buffer::new(grid.len),
            sizes: grid.planes(Self::KINDS),
            columns: grid.planes(Self::KINDS),
            is_stale: vec![false; grid.len.div_ceil(RUN)],
        };
        // In strips, so that each step finds the last one's results in the cache.
        for first in (0..grid.len + STRIP).step_by(STRIP) {
            screen.work(sheet, &sheet.seen, std::slice::from_ref(&(first..first + STRIP)), true);
        }
        screen
    }

    #[inline(always)]
    pub fn smooth(&self, sheet: &Sheet, c: usize, at: usize) -> f32 {
        let (median, down) = (&self.median[c], sheet.stencil.down_3 as usize);
        ((median[at - 1] + median[at + 1]) + (median[at - down] + median[at + down])) * 0.25
    }

    /// Adds the pixels of `span` whose score is over `bar`.
    pub fn suspects(&self, span: Range<usize>, bar: f32, found: &mut Vec<usize>) {
        find(&self.score, span, [bar.next_up(), f32::MAX], found);
    }

    /// Notes that the belief at `at` has changed.
    pub fn touch(&mut self, sheet: &Sheet, at: usize) {
        let (rows, columns) = if sheet.stencil.is_signal { (0, 31) } else { (5, 5) };
        for row in 0..=2 * rows {
            let centre = at + row * sheet.grid.pitch - rows * sheet.grid.pitch;
            self.is_stale[(centre - columns) / RUN..=(centre + columns) / RUN].fill(true);
        }
    }

    /// Works out again all that a change has reached.
    pub fn renew(&mut self, sheet: &Sheet, belief: &Planes<f32>) {
        let mut stale: Vec<Range<usize>> = Vec::new();
        for (run, _) in self.is_stale.iter().enumerate().filter(|(_, is_stale)| **is_stale) {
            match stale.last_mut() {
                Some(last) if last.end == run * RUN => last.end += RUN,
                _ => stale.push(run * RUN..(run + 1) * RUN),
            }
        }
        self.is_stale.fill(false);
        self.work(sheet, belief, &stale, false);
    }

    /// Runs every step on `spans`. If they `lag`, each stays behind by as far as it reads ahead.
    fn work(&mut self, sheet: &Sheet, belief: &Planes<f32>, spans: &[Range<usize>], lag: bool) {
        let (down_3, down_7) = (sheet.stencil.down_3 as usize, sheet.stencil.down_7 as usize);
        // Each step is defined on fewer samples than the last, by as far as it reads.
        let loaded = sheet.grid.loaded();
        let within = |rim: usize| {
            let inside = move |at: usize| {
                at.saturating_sub(if lag { rim } else { 0 }).clamp(loaded.start + rim, loaded.end - rim)
            };
            spans.iter().map(move |span| inside(span.start)..inside(span.end))
        };
        let rim = 2 * down_3 + 1;
        dispatch!(simd => {
            for c in 0..C {
                for span in within(down_3 + 1) {
                    medians(simd, &belief[c], &mut self.median[c], down_3, span);
                }
            }
            for span in within(rim) {
                self.measure(simd, sheet, belief, span);
            }
            for kind in 0..Self::KINDS {
                for span in within(rim + 3 * down_7) {
                    sum_columns(simd, &self.sizes[kind], &mut self.columns[kind], down_7, span);
                }
            }
            for span in within(rim + 3 * down_7 + 3) {
                self.rank(simd, span);
            }
        });
    }

    #[inline(always)]
    fn measure<S: Simd>(&mut self, simd: S, sheet: &Sheet, belief: &Planes<f32>, span: Range<usize>) {
        let down = sheet.stencil.down_3 as usize;
        let zero = S::f32s::splat(simd, 0.0);
        let medians: [&[f32]; C] = std::array::from_fn(|c| &self.median[c]);
        let sources: [[&[f32]; C]; 2] =
            [&sheet.seen, belief].map(|planes| std::array::from_fn(|c| &planes[c]));
        let stride = self.sizes.stride;
        let (heights, sizes) = (&mut *self.height.all, &mut *self.sizes.all);
        for at in span.step_by(S::f32s::LEN) {
            let mut errors = [[zero; C]; 2];
            for c in 0..C {
                let across =
                    S::f32s::load(simd, medians[c], at - 1) + S::f32s::load(simd, medians[c], at + 1);
                let along =
                    S::f32s::load(simd, medians[c], at - down) + S::f32s::load(simd, medians[c], at + down);
                for source in 0..2 {
                    errors[source][c] = S::f32s::load(simd, sources[source][c], at) - (across + along) * 0.25;
                }
            }
            let [brightness, hue, sign] = sizes_of::<S, C>(errors[0]);
            let [usual_brightness, usual_hue, _] = sizes_of::<S, C>(errors[1]);
            brightness.copysign(sign).store(heights, at);
            usual_brightness.store(sizes, at);
            if C > 1 {
                hue.store(heights, stride + at);
                usual_hue.store(sizes, stride + at);
            }
        }
    }

    #[inline(always)]
    fn rank<S: Simd>(&mut self, simd: S, span: Range<usize>) {
        let stride = self.columns.stride;
        let (columns, heights) = (&*self.columns.all, &*self.height.all);
        let (roughnesses, scores) = (&mut *self.roughness.all, &mut *self.score);
        for at in span.step_by(S::f32s::LEN) {
            let mut score = S::f32s::splat(simd, f32::MIN);
            for kind in 0..Self::KINDS {
                let roughness = sum_of_seven(simd, columns, kind * stride + at, 1) * (1.0 / 49.0);
                roughness.store(roughnesses, kind * stride + at);
                score = score.max(S::f32s::load(simd, heights, kind * stride + at).abs() - roughness);
            }
            score.store(scores, at);
        }
    }
}

/// Adds the places in `span` whose value lies within `limits`, both included.
pub fn find(plane: &[f32], span: Range<usize>, limits: [f32; 2], found: &mut Vec<usize>) {
    #[inline(always)]
    fn scan<S: Simd>(
        simd: S,
        plane: &[f32],
        span: Range<usize>,
        [least, most]: [f32; 2],
        found: &mut Vec<usize>,
    ) {
        for at in span.clone().step_by(S::f32s::LEN) {
            let values = S::f32s::load(simd, plane, at);
            let mut lanes = (values.simd_ge(least) & values.simd_le(most)).to_bitmask();
            while lanes != 0 && at + (lanes.trailing_zeros() as usize) < span.end {
                found.push(at + lanes.trailing_zeros() as usize);
                lanes &= lanes - 1;
            }
        }
    }
    dispatch!(simd => scan(simd, plane, span, limits, found));
}

/// The sizes of an error's brightness and hue, and its mean.
#[inline(always)]
fn sizes_of<S: Simd, const C: usize>(errors: [S::f32s; C]) -> [S::f32s; 3] {
    let share = 1.0 / C as f32;
    let (mut sum, mut size) = (errors[0], errors[0].abs());
    for c in 1..C {
        sum += errors[c];
        size += errors[c].abs();
    }
    let mean = sum * share;
    let mut hue = (errors[0] - mean).abs();
    for c in 1..C {
        hue += (errors[c] - mean).abs();
    }
    [octaves::<S>(size * share), octaves::<S>(hue * share), mean]
}

#[inline(always)]
fn sum_of_seven<S: Simd>(simd: S, plane: &[f32], at: usize, step: usize) -> S::f32s {
    let mut sum = S::f32s::load(simd, plane, at);
    for i in 1..4 {
        sum += S::f32s::load(simd, plane, at - i * step) + S::f32s::load(simd, plane, at + i * step);
    }
    sum
}

#[inline(always)]
fn sum_columns<S: Simd>(simd: S, plane: &[f32], out: &mut [f32], down: usize, span: Range<usize>) {
    for at in span.step_by(S::f32s::LEN) {
        sum_of_seven(simd, plane, at, down).store(out, at);
    }
}

#[inline(always)]
pub(super) fn medians<S: Simd>(simd: S, plane: &[f32], out: &mut [f32], down: usize, span: Range<usize>) {
    #[inline(always)]
    fn sorted<S: Simd>([a, b, c]: [S::f32s; 3]) -> [S::f32s; 3] {
        let (low, high) = (a.min(b), a.max(b));
        [low.min(c), low.max(high.min(c)), high.max(c)]
    }
    #[inline(always)]
    fn column<S: Simd>(simd: S, plane: &[f32], at: usize, down: usize) -> [S::f32s; 3] {
        sorted::<S>([
            S::f32s::load(simd, plane, at - down),
            S::f32s::load(simd, plane, at),
            S::f32s::load(simd, plane, at + down),
        ])
    }
    for at in span.step_by(S::f32s::LEN) {
        let [a, b, c] = [
            column(simd, plane, at - 1, down),
            column(simd, plane, at, down),
            column(simd, plane, at + 1, down),
        ];
        let middle = sorted::<S>([a[1], b[1], c[1]])[1];
        sorted::<S>([a[0].max(b[0]).max(c[0]), middle, a[2].min(b[2]).min(c[2])])[1].store(out, at);
    }
}
