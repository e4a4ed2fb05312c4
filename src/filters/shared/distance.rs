//! Distances ρ(a, b) between two pixels, over their channels c.

use super::pairs::{Pairs, in_all_channels, in_rgb};
use crate::engine::simd::*;
use crate::engine::{Grid, Planes, Real};
use std::ops::Range;

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Norm {
    /// Σ |a_c - b_c|
    Manhattan,
    /// √ Σ (a_c - b_c)²
    Euclidean,
    /// max |a_c - b_c|
    Chebyshev,
    /// Σ (a_c - b_c)², which saves the root where distances are only compared.
    Squared,
}

/// `with_channels!(count, channels => work)` runs `work` with `channels` set to `count`. It compiles `work`
/// separately for one and for three channels, so that their loops are unrolled. It must stand in a `dispatch!`.
macro_rules! with_channels {
    ($count:expr, $channels:ident => $work:expr) => {
        match $count {
            1 if IS_TUNED => {
                let $channels = 1;
                $work
            }
            3 if IS_TUNED => {
                let $channels = 3;
                $work
            }
            $channels => $work,
        }
    };
}
pub(crate) use with_channels;

/// Some numbered pixels around a moving place, with all their channels.
#[derive(Clone, Copy)]
pub struct Pixels<'a, S: Simd, V: Lanes<S>> {
    taps: Taps<'a, S, V>,
    pub channels: usize,
}

impl<'a, S: Simd, V: Lanes<S>> Pixels<'a, S, V> {
    /// `offsets` lead to each channel of the first pixel, then to each channel of the second, and so on.
    #[inline(always)]
    pub fn new(simd: S, samples: &'a [V::Element], offsets: &'a [isize], channels: usize) -> Self {
        Self { taps: V::taps(simd, samples, offsets), channels }
    }

    #[inline(always)]
    pub fn load(self, pixel: usize, channel: usize, at: usize) -> V {
        self.taps.load(pixel * self.channels + channel, at)
    }

    /// The distance between pixels `a` and `b`, but without the Euclidean norm's root. It sorts as the
    /// distance does, and integer lanes can hold it.
    #[inline(always)]
    pub fn distance_key(self, norm: Norm, [a, b]: [usize; 2], at: usize) -> V {
        let is_squared = norm == Norm::Squared || (norm == Norm::Euclidean && self.channels > 1);
        let mut total = self.term(is_squared, [a, b], 0, at);
        for c in 1..self.channels {
            let term = self.term(is_squared, [a, b], c, at);
            total = if norm == Norm::Chebyshev { total.max(term) } else { total + term };
        }
        total
    }

    #[inline(always)]
    fn term(self, is_squared: bool, [a, b]: [usize; 2], channel: usize, at: usize) -> V {
        let difference = self.load(a, channel, at) - self.load(b, channel, at);
        if is_squared { difference * difference } else { difference.abs() }
    }
}

impl<S: Simd, V: Floats<S>> Pixels<'_, S, V> {
    /// The distance between pixels `a` and `b`.
    #[inline(always)]
    pub fn distance(self, norm: Norm, [a, b]: [usize; 2], at: usize) -> V {
        if norm == Norm::Euclidean && self.channels == 3 && size_of::<V::Element>() == 4 {
            // The squares of 8-bit images add up exactly, so `mul_add` gives the same bits whether or not
            // the level fuses it. Deeper ones leave close decisions to `f64`.
            let mut squares = self.term(true, [a, b], 0, at);
            for c in 1..3 {
                let difference = self.load(a, c, at) - self.load(b, c, at);
                squares = difference.mul_add(difference, squares);
            }
            return squares.sqrt();
        }
        let key = self.distance_key(norm, [a, b], at);
        if norm == Norm::Euclidean && self.channels > 1 { key.sqrt() } else { key }
    }
}

impl Norm {
    /// The distances between all pixels that are within `reach` of each other.
    pub fn pairs<R: Real>(self, grid: &Grid, colours: &Planes<R>, reach: [usize; 2]) -> Pairs<R> {
        Pairs::new(grid, reach, |out, span, offset| self.measure(colours, out, span, offset))
    }

    /// Fills `span` of `out` with the distance from each pixel to the one `offset` further on.
    pub fn measure<R: Real>(self, colours: &Planes<R>, out: &mut [R], span: Range<usize>, offset: isize) {
        // The commonest norms and numbers of channels are compiled as constants. The offsets are made under
        // `dispatch!`, or they would be read from memory again for every vector.
        dispatch!(simd => {
            let rgb = in_rgb(colours.stride, offset);
            let rgb = Pixels::<_, Reals<_, R>>::new(simd, &colours.all, &rgb, 3);
            let grey = [0, offset];
            let grey = Pixels::<_, Reals<_, R>>::new(simd, &colours.all, &grey, 1);
            match (self, colours.count) {
                (Self::Euclidean, 3) => Self::Euclidean.measure_lanes(rgb, out, span),
                (Self::Squared, 3) => Self::Squared.measure_lanes(rgb, out, span),
                (_, 3) => self.measure_lanes(rgb, out, span),
                (_, 1) => self.measure_lanes(grey, out, span),
                (_, channels) => {
                    let offsets = in_all_channels(colours, &[0, offset]);
                    let pair = Pixels::<_, Reals<_, R>>::new(simd, &colours.all, &offsets, channels);
                    self.measure_lanes(pair, out, span)
                }
            }
        });
    }

    #[inline(always)]
    fn measure_lanes<S: Simd, V: Floats<S>>(
        self,
        pair: Pixels<S, V>,
        out: &mut [V::Element],
        span: Range<usize>,
    ) {
        for at in span.step_by(V::LEN) {
            pair.distance(self, [0, 1], at).store(out, at);
        }
    }
}
