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

use super::logarithm::octaves;
use super::sheet::Sheet;
use crate::engine::Planes;
use crate::engine::simd::*;
use std::ops::Range;

const STRIP: usize = 2048;
/// A short span takes as long as so many more samples of a long one.
const SPAN_COST: usize = 12;

pub struct Screen<const C: usize> {
    pub median: Planes<f32>,
    /// The sizes of what was seen: of brightness, with its sign, and of hue.
    pub height: Planes<f32>,
    pub roughness: Planes<f32>,
}

impl<const C: usize> Screen<C> {
    #[inline(always)]
    pub fn smooth(&self, sheet: &Sheet, c: usize, at: usize) -> f32 {
        let (median, down) = (&self.median[c], sheet.stencil.down_3 as usize);
        ((median[at - 1] + median[at + 1]) + (median[at - down] + median[at + down])) * 0.25
    }

    #[inline(always)]
    pub fn score(&self, at: usize) -> f32 {
        let score = self.height.all[at].abs() - self.roughness.all[at];
        if C == 1 { score } else { score.max(self.height[1][at] - self.roughness[1][at]) }
    }
}

/// A screen, with what it takes to keep it up to date.
pub struct Screening<const C: usize> {
    pub screen: Screen<C>,
    /// The sizes of the belief, and their sums down seven rows.
    sizes: Planes<f32>,
    columns: Planes<f32>,
}

#[derive(Clone, Copy)]
enum Step {
    Medians,
    Sizes,
    Columns,
    Roughness,
}

impl Step {
    const ALL: [Self; 4] = [Self::Medians, Self::Sizes, Self::Columns, Self::Roughness];

    /// The rows and columns over which a sample bears on this step's results.
    fn reach(self, is_signal: bool) -> [usize; 2] {
        let [in_picture, in_signal] = match self {
            Self::Medians => [[1, 1], [0, 4]],
            Self::Sizes => [[2, 2], [0, 7]],
            Self::Columns => [[5, 2], [0, 28]],
            Self::Roughness => [[5, 5], [0, 31]],
        };
        if is_signal { in_signal } else { in_picture }
    }

    /// Where the step is defined: on fewer samples than the last, by as far as it reads.
    fn span(self, sheet: &Sheet) -> Range<usize> {
        let [rows, columns] = self.reach(sheet.stencil.is_signal);
        let (loaded, rim) = (sheet.grid.loaded(), rows * sheet.grid.pitch + columns);
        loaded.start + rim..loaded.end - rim
    }
}

impl<const C: usize> Screening<C> {
    const KINDS: usize = C.div_ceil(2);

    /// Also returns the pixels of `among` whose score is over `bar`, in order.
    pub fn new(sheet: &Sheet, among: Range<usize>, bar: f32) -> (Self, Vec<usize>) {
        let grid = &sheet.grid;
        let [height, roughness, sizes, columns] = [(); 4].map(|()| grid.planes(Self::KINDS));
        let mut this = Self { screen: Screen { median: grid.planes(C), height, roughness }, sizes, columns };
        let mut suspects = Vec::new();
        // In strips, so that each step finds the last one's results in the cache. Each lags by as far as it reads.
        for first in (0..grid.loaded().end).step_by(STRIP) {
            let mut strip = 0..0;
            for step in Step::ALL {
                let span = step.span(sheet);
                let lag = grid.loaded().end - span.end;
                strip = common(&(first.saturating_sub(lag)..(first + STRIP).saturating_sub(lag)), &span);
                this.work(step, sheet, None, std::slice::from_ref(&strip));
            }
            dispatch!(simd => this.pick(simd, common(&strip, &among), bar, &mut suspects));
        }
        (this, suspects)
    }

    /// Works out again all that the belief at the `changed` pixels bears on.
    pub fn renew(&mut self, sheet: &Sheet, belief: &Planes<f32>, changed: &[usize]) {
        let (pitch, mut spans) = (sheet.grid.pitch, Vec::new());
        for step in Step::ALL {
            let ([rows, columns], whole) = (step.reach(sheet.stencil.is_signal), step.span(sheet));
            spans.clear();
            if changed.len() * (2 * rows + 1) * (2 * columns + SPAN_COST) > whole.len() {
                spans.push(whole);
            } else {
                for at in changed {
                    let starts = (0..2 * rows + 1).map(|row| at + row * pitch - rows * pitch - columns);
                    spans.extend(starts.map(|start| common(&(start..start + 2 * columns + 1), &whole)));
                }
            }
            self.work(step, sheet, Some(belief), &spans);
        }
    }

    /// Without a `belief`, what was seen is believed.
    fn work(&mut self, step: Step, sheet: &Sheet, belief: Option<&Planes<f32>>, spans: &[Range<usize>]) {
        let (down_3, down_7) = (sheet.stencil.down_3, sheet.stencil.down_7);
        dispatch!(simd => match step {
            Step::Medians => for c in 0..C {
                let (values, out) = (&belief.unwrap_or(&sheet.seen)[c], &mut self.screen.median[c]);
                for span in spans {
                    medians(simd, values, out, down_3 as usize, span.clone());
                }
            },
            Step::Sizes => self.measure(simd, sheet, belief, spans),
            Step::Columns => sums_of_seven(simd, &self.sizes, down_7, 1.0, &mut self.columns, spans),
            Step::Roughness => sums_of_seven(simd, &self.columns, 1, 1.0 / 49.0, &mut self.screen.roughness, spans),
        });
    }

    #[inline(always)]
    fn measure<S: Simd>(
        &mut self,
        simd: S,
        sheet: &Sheet,
        belief: Option<&Planes<f32>>,
        spans: &[Range<usize>],
    ) {
        let (down, stride) = (sheet.stencil.down_3, sheet.grid.len);
        let zero = S::f32s::splat(simd, 0.0);
        // All channels are taps of one window, so one check of the bounds serves them.
        let firsts: [isize; C] = std::array::from_fn(|c| (c * stride) as isize);
        let crosses = firsts.map(|first| [first - 1, first + 1, first - down, first + down]);
        let medians = S::f32s::taps(simd, &self.screen.median.all, crosses.as_flattened());
        let seen = S::f32s::taps(simd, &sheet.seen.all, &firsts);
        let believed = S::f32s::taps(simd, &belief.unwrap_or(&sheet.seen).all, &firsts);
        let (heights, sizes) = (&mut *self.screen.height.all, &mut *self.sizes.all);
        for span in spans {
            for at in span.clone().step_by(S::f32s::LEN) {
                let mut smooth = [zero; C];
                for c in 0..C {
                    let across = medians.load(4 * c, at) + medians.load(4 * c + 1, at);
                    smooth[c] = (across + (medians.load(4 * c + 2, at) + medians.load(4 * c + 3, at))) * 0.25;
                }
                let [mut brightness, mut hue, sign] = sizes_of::<S, C>(seen.load_all(at), smooth);
                brightness.copysign(sign).store(heights, at);
                if C > 1 {
                    hue.store(heights, stride + at);
                }
                if belief.is_some() {
                    [brightness, hue, _] = sizes_of::<S, C>(believed.load_all(at), smooth);
                }
                brightness.store(sizes, at);
                if C > 1 {
                    hue.store(sizes, stride + at);
                }
            }
        }
    }

    #[inline(always)]
    fn pick<S: Simd>(&self, simd: S, span: Range<usize>, bar: f32, found: &mut Vec<usize>) {
        let kinds = [0, ((Self::KINDS - 1) * self.sizes.stride) as isize];
        let heights = S::f32s::taps(simd, &self.screen.height.all, &kinds);
        let roughnesses = S::f32s::taps(simd, &self.screen.roughness.all, &kinds);
        for at in span.clone().step_by(S::f32s::LEN) {
            let mut is_over = (heights.load(0, at).abs() - roughnesses.load(0, at)).simd_gt(bar);
            if C > 1 {
                is_over |= (heights.load(1, at) - roughnesses.load(1, at)).simd_gt(bar);
            }
            add_lanes(is_over.to_bitmask(), at..span.end, found);
        }
    }
}

fn common(a: &Range<usize>, b: &Range<usize>) -> Range<usize> {
    a.start.max(b.start)..a.end.min(b.end)
}

/// Adds the places in `span` that hold `value`.
pub fn find(plane: &[f32], span: Range<usize>, value: f32, found: &mut Vec<usize>) {
    #[inline(always)]
    fn scan<S: Simd>(simd: S, plane: &[f32], span: Range<usize>, value: f32, found: &mut Vec<usize>) {
        for at in span.clone().step_by(S::f32s::LEN) {
            add_lanes(S::f32s::load(simd, plane, at).simd_eq(value).to_bitmask(), at..span.end, found);
        }
    }
    dispatch!(simd => scan(simd, plane, span, value, found));
}

/// The sizes of the brightness and the hue of an error from `smooth`, and its mean.
#[inline(always)]
fn sizes_of<S: Simd, const C: usize>(values: [S::f32s; C], smooth: [S::f32s; C]) -> [S::f32s; 3] {
    let (mut errors, share) = (values, 1.0 / C as f32);
    for c in 0..C {
        errors[c] -= smooth[c];
    }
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

/// `share` of the sum of seven samples that lie `step` apart.
#[inline(always)]
fn sums_of_seven<S: Simd>(
    simd: S,
    planes: &Planes<f32>,
    step: isize,
    share: f32,
    out: &mut Planes<f32>,
    spans: &[Range<usize>],
) {
    let offsets = [0, -step, step, -2 * step, 2 * step, -3 * step, 3 * step];
    for kind in 0..planes.count {
        let (taps, out) = (S::f32s::taps(simd, &planes[kind], &offsets), &mut out[kind]);
        for span in spans {
            for at in span.clone().step_by(S::f32s::LEN) {
                let [own, a, b, c, d, e, f] = taps.load_all(at);
                ((own + (a + b) + (c + d) + (e + f)) * share).store(out, at);
            }
        }
    }
}

/// Each column of three is sorted once, and slid to its place in the three windows that hold it.
#[inline(always)]
pub(super) fn medians<S: Simd>(simd: S, plane: &[f32], out: &mut [f32], down: usize, span: Range<usize>) {
    #[inline(always)]
    fn sorted<S: Simd>([a, b, c]: [S::f32s; 3]) -> [S::f32s; 3] {
        let (low, high) = (a.min(b), a.max(b));
        [low.min(c), low.max(high.min(c)), high.max(c)]
    }
    if span.is_empty() {
        return;
    }
    let column = [-1 - down as isize, -1, down as isize - 1];
    let taps = S::f32s::taps(simd, plane, &column);
    let mut left = sorted::<S>(taps.load_all(span.start));
    for at in span.step_by(S::f32s::LEN) {
        let next = sorted::<S>(taps.load_all(at + S::f32s::LEN));
        let low = left[0].max(left[0].slide::<1>(next[0])).max(left[0].slide::<2>(next[0]));
        let middle = sorted::<S>([left[1], left[1].slide::<1>(next[1]), left[1].slide::<2>(next[1])])[1];
        let high = left[2].min(left[2].slide::<1>(next[2])).min(left[2].slide::<2>(next[2]));
        sorted::<S>([low, middle, high])[1].store(out, at);
        left = next;
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::denoise::{Levels, kernel::plan};
    use crate::engine::{Array, ArrayMut, Format, Job, Kind, Rect, Tile};

    #[test]
    fn renewing_near_the_changes_equals_renewing_everywhere() {
        for [height, width] in [[60, 90], [1, 3000]] {
            let samples: Vec<_> =
                (0..3 * height * width).map(|i| 99.0 * ((i * i % 1009) as f32).sin()).collect();
            let (bytes, mut out) = (bytemuck::cast_slice(&samples), vec![0; 4 * samples.len()]);
            let format = Format::new(Kind::Float, 4, false).unwrap();
            let (shape, strides) = ([height, width, 3], [12 * width as isize, 12, 4]);
            let job = Job::new(
                Array::strided(bytes, 0, format, &shape, &strides, Some(2)).unwrap(),
                ArrayMut::strided(&mut out, 0, format, &shape, &strides, Some(2)).unwrap(),
            );
            let levels = Levels::of(&[[0.0, 1.0], [2.0, 5.0]], [-99.0, 99.0], 0f32);
            let rect = Rect { rows: 0..height, columns: 0..width };
            let sheet =
                job.look(&plan(height == 1), rect, |tile: Tile<f32>| Sheet::of(&tile, &levels)).unwrap();
            let judged = sheet.grid.span_with(sheet.stencil.margin());
            let changed = [judged.start, judged.start + 1205, judged.start + 1206, judged.end - 1];
            let mut belief = sheet.seen.clone();
            changed.iter().for_each(|&at| belief[at % 3][at] = -1e6);
            let roughness = |changed: &[usize]| {
                let mut screening = Screening::<3>::new(&sheet, 0..0, 0.0).0;
                screening.renew(&sheet, &belief, changed);
                [0, 1].map(|kind| screening.screen.roughness[kind][Step::Roughness.span(&sheet)].to_vec())
            };
            let everywhere = roughness(&Vec::from_iter(judged));
            assert!(roughness(&changed) == everywhere && roughness(&changed[1..]) != everywhere);
        }
    }
}
