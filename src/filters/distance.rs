//! Distances between colours.

use super::pairs::{Pairs, in_all_channels, in_rgb};
use crate::engine::simd::*;
use crate::engine::{Grid, Number, Planes, Real};
use std::ops::Range;

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Norm {
    Manhattan,
    Euclidean,
    Chebyshev,
    /// The square of the Euclidean, which is enough to compare with.
    Squared,
}

/// `with_channels!(count, channels => work)` compiles `work` apart for grey and for colour.
macro_rules! with_channels {
    ($count:expr, $channels:ident => $work:expr) => {
        match $count {
            1 => {
                let $channels = 1;
                $work
            }
            3 => {
                let $channels = 3;
                $work
            }
            $channels => $work,
        }
    };
}
pub(crate) use with_channels;

impl Norm {
    /// The distance between pixels `a` and `b` of `taps`, which has the channels of each in turn.
    #[inline(always)]
    pub fn between<S: Simd, R: Real>(
        self,
        simd: S,
        taps: Taps<R>,
        channels: usize,
        [a, b]: [usize; 2],
        at: usize,
    ) -> Reals<S, R> {
        if self == Self::Euclidean && channels == 3 && size_of::<R>() == 4 {
            // These are bytes, whose squares add up exactly, so fusing changes no bit.
            let mut squares = Reals::<S, R>::of(simd, 0.0);
            for c in 0..3 {
                let step = taps.load::<S, Reals<S, R>>(simd, 3 * a + c, at)
                    - taps.load::<S, Reals<S, R>>(simd, 3 * b + c, at);
                squares = if c == 0 { step * step } else { step.mul_add(step, squares) };
            }
            return squares.sqrt();
        }
        let total: Reals<S, R> = self.fold(simd, taps, channels, [a, b], at);
        if self == Self::Euclidean && channels > 1 { total.sqrt() } else { total }
    }

    /// As `between`, without the last root, which changes no order.
    #[inline(always)]
    pub fn fold<S: Simd, N: Number, V: Lanes<S, Element = N>>(
        self,
        simd: S,
        taps: Taps<N>,
        channels: usize,
        [a, b]: [usize; 2],
        at: usize,
    ) -> V {
        let squares = self == Self::Squared || (self == Self::Euclidean && channels > 1);
        let mut total = V::of(simd, 0.0);
        for c in 0..channels {
            let difference =
                taps.load::<S, V>(simd, a * channels + c, at) - taps.load::<S, V>(simd, b * channels + c, at);
            let term = if squares { difference * difference } else { difference.abs() };
            total = match self {
                _ if c == 0 => term,
                Self::Chebyshev => total.max(term),
                _ => total + term,
            };
        }
        total
    }

    /// Fills `span` of `out` with the distance from each pixel to the one `offset` on.
    pub fn measure<R: Real>(self, colours: &Planes<R>, out: &mut [R], span: Range<usize>, offset: isize) {
        dispatch!(simd => match (self, colours.count) {
            (Self::Euclidean, 3) => Self::Euclidean.in_lanes(simd, colours, 3, &in_rgb(colours.stride, offset), out, span),
            (Self::Squared, 3) => Self::Squared.in_lanes(simd, colours, 3, &in_rgb(colours.stride, offset), out, span),
            (_, 3) => self.in_lanes(simd, colours, 3, &in_rgb(colours.stride, offset), out, span),
            (_, 1) => self.in_lanes(simd, colours, 1, &[0, offset], out, span),
            (_, channels) => self.in_lanes(simd, colours, channels, &in_all_channels(colours, &[0, offset]), out, span),
        });
    }

    #[inline(always)]
    fn in_lanes<S: Simd, R: Real>(
        self,
        simd: S,
        colours: &Planes<R>,
        channels: usize,
        offsets: &[isize],
        out: &mut [R],
        span: Range<usize>,
    ) {
        let taps = Taps::new(&colours.all, &offsets[..2 * channels]);
        for at in span.step_by(Reals::<S, R>::LEN) {
            self.between(simd, taps, channels, [0, 1], at).store(out, at);
        }
    }

    pub fn pairs<R: Real>(self, grid: &Grid, colours: &Planes<R>, reach: [usize; 2]) -> Pairs<R> {
        Pairs::new(grid, reach, |out, span, offset| self.measure(colours, out, span, offset))
    }
}
