//! Links. Two neighbouring pixels are linked, or peers, if their Euclidean distance is
//! within a threshold.

use crate::engine::simd::*;
use crate::engine::{Grid, Number, Planes, Real, Sample, Tile};
use crate::filters::shared::byte_sums::only_bytes;
use crate::filters::shared::distance::{Norm, Pixels};
use crate::filters::shared::pairs::{Pairs, in_all_channels, in_rgb};
use crate::filters::shared::rough::{is_tame, margin};
use std::any::Any;
use std::ops::Range;

/// 1 for two pixels that are linked, and 0 for two that are not.
pub type Links = Pairs<u8>;

/// Runs `work` at the current level, with `pair` a pixel of `planes` and the one `offset` further on.
macro_rules! with_pair {
    ($planes:expr, $offset:expr, $simd:ident, $pair:ident => $work:expr) => {
        dispatch!($simd => if IS_TUNED && $planes.count == 3 {
            let offsets = in_rgb($planes.stride, $offset);
            let $pair = Pixels::new($simd, &$planes.all, &offsets, 3);
            $work
        } else {
            let offsets = in_all_channels($planes, &[0, $offset]);
            let $pair = Pixels::new($simd, &$planes.all, &offsets, $planes.count);
            $work
        })
    };
}

/// The links between the pixels of `planes` that are within `reach` of each other.
pub fn of_samples<T: Sample>(tile: &Tile<T>, planes: &Planes<T>, reach: [usize; 2], threshold: f64) -> Links {
    let is_bytes = size_of::<T>() == 1;
    // Rounded down for bytes, or the conversion to `f32` might round it up to the next whole number.
    let limit = if is_bytes { squared(threshold).floor() } else { squared(threshold) };
    if is_tame(&tile.grid, planes) {
        return match (planes as &dyn Any).downcast_ref() {
            Some(shorts) => of_shorts(&tile.grid, shorts, reach, limit),
            None => of_singles(&tile.grid, &tile.widen(planes, tile.zero), reach, limit, margin(1)),
        };
    }
    match (planes as &dyn Any).downcast_ref::<Planes<u8>>() {
        Some(bytes) if limit < u16::MAX.into() => Pairs::new(
            &tile.grid,
            reach,
            |out, span, offset| with_pair!(bytes, offset, simd, pair => link_bytes(simd, pair, limit as u16, out, span)),
        ),
        _ => of_colours(&tile.grid, &tile.widen::<T::Real>(planes, tile.origin()), reach, limit),
    }
}

/// As `of_samples`, for a `limit` on the squared distance.
pub fn of_colours<R: Real>(grid: &Grid, colours: &Planes<R>, reach: [usize; 2], limit: f64) -> Links {
    if let Some(singles) = (colours as &dyn Any).downcast_ref() {
        return of_singles(grid, singles, reach, limit, 0.0);
    }
    let limit = R::from_f64(limit);
    let mut squares = grid.planes(1);
    Pairs::new(grid, reach, |out, span, offset| {
        Norm::Squared.measure(colours, &mut squares[0], span.clone(), offset);
        convert(&mut out[span.clone()], &squares[0][span], move |square| u8::from(square <= limit));
    })
}

/// As `of_colours`. Squares that come within `margin` of the limit, as a share, are taken again in `f64`.
fn of_singles(grid: &Grid, colours: &Planes<f32>, reach: [usize; 2], limit: f64, margin: f64) -> Links {
    let bounds = [1.0 - margin, 1.0 + margin].map(|share| (limit * share) as f32);
    Pairs::new(grid, reach, |out, span, offset| {
        let close = with_pair!(colours, offset, simd, pair => link_singles(simd, pair, bounds, out, span));
        settle(colours, offset, limit, close, out);
    })
}

/// As `of_colours`, by differences that are cut down to bytes. Squares that come near the limit are taken again.
fn of_shorts(grid: &Grid, colours: &Planes<u16>, reach: [usize; 2], limit: f64) -> Links {
    let shift = (0..15).find(|&shift| limit.sqrt() < f64::from(254 << shift)).unwrap_or(15);
    let threshold = limit.sqrt() / f64::from(1 << shift);
    // Cutting takes less than 1 from each difference.
    let lost = if shift == 0 { 0.0 } else { (colours.count as f64).sqrt() };
    let bounds = [(threshold - lost).max(0.0).powi(2) - 1.0, threshold.powi(2) + 1.0]
        .map(|square| square.ceil().min(65024.0) as u16);
    Pairs::new(grid, reach, |out, span, offset| {
        let close =
            with_pair!(colours, offset, simd, pair => link_shorts(simd, pair, shift, bounds, out, span));
        settle(colours, offset, limit, close, out);
    })
}

/// Measures in `f64` from each of the pixels `close` to the one `offset` further on.
fn settle<N: Number>(colours: &Planes<N>, offset: isize, limit: f64, close: Vec<usize>, out: &mut [u8]) {
    for at in close {
        let difference = |c: usize| colours[c][at].to_f64() - colours[c][at + offset as usize].to_f64();
        out[at] = u8::from((0..colours.count).map(|c| difference(c) * difference(c)).sum::<f64>() <= limit);
    }
}

/// Links the pixels whose cut square is under `low`, and returns the others under `high`.
#[inline(always)]
fn link_shorts<S: Simd>(
    simd: S,
    pair: Pixels<S, S::u16s>,
    shift: u32,
    [low, high]: [u16; 2],
    out: &mut [u8],
    span: Range<usize>,
) -> Vec<usize> {
    let mut close = Vec::new();
    for at in span.step_by(S::u8s::LEN) {
        let mut squares = [S::u16s::splat(simd, 0); 2];
        for (half, square) in squares.iter_mut().enumerate() {
            for c in 0..pair.channels {
                let (a, b) =
                    (pair.load(0, c, at + half * S::u16s::LEN), pair.load(1, c, at + half * S::u16s::LEN));
                let cut = ((a.max(b) - a.min(b)) >> shift).min(255);
                *square = square.saturating_add(cut * cut);
            }
        }
        let [a, b] = squares;
        let is_linked = a.simd_lt(low).narrow(b.simd_lt(low));
        only_bytes::<S>(is_linked, S::u8s::splat(simd, 1)).store(out, at);
        let is_close = a.simd_lt(high).narrow(b.simd_lt(high)) & !is_linked;
        add_lanes(is_close.to_bitmask(), at..usize::MAX, &mut close);
    }
    close
}

/// Links the pixels whose squared distance is within `low`, and returns the others within `high`.
#[inline(always)]
fn link_singles<S: Simd>(
    simd: S,
    pair: Pixels<S, S::f32s>,
    [low, high]: [f32; 2],
    out: &mut [u8],
    span: Range<usize>,
) -> Vec<usize> {
    let mut close = Vec::new();
    let band = i8::try_from(high.to_bits() - low.to_bits()).expect("a narrow margin");
    for at in span.step_by(S::u8s::LEN) {
        // The bits of floats that are not negative sort as the floats do. So each of these is the number of
        // floats by which a square exceeds `low`, and stays small or large as it is narrowed.
        let mut excess = [S::i32s::splat(simd, 0); 4];
        for (i, excess) in excess.iter_mut().enumerate() {
            let square = pair.distance_key(Norm::Squared, [0, 1], at + i * S::f32s::LEN);
            *excess = square.to_bits().cast_signed() - low.to_bits() as i32;
        }
        let [a, b, c, d] = excess;
        let excess = a.saturating_narrow(b).saturating_narrow(c.saturating_narrow(d));
        let is_linked = excess.simd_le(0);
        only_bytes::<S>(is_linked, S::u8s::splat(simd, 1)).store(out, at);
        add_lanes((excess.simd_le(band) & !is_linked).to_bitmask(), at..usize::MAX, &mut close);
    }
    close
}

/// The largest number whose root, as `sqrt` rounds it, is within `threshold`. Comparing squared distances
/// with it gives the same links as comparing distances with the threshold.
pub fn squared(threshold: f64) -> f64 {
    let mut limit = (threshold * threshold).next_down().max(0.0);
    while limit < f64::MAX && limit.next_up().sqrt() <= threshold {
        limit = limit.next_up();
    }
    limit
}

/// Links bytes in 16-bit lanes that saturate above `limit`.
#[inline(always)]
fn link_bytes<S: Simd>(simd: S, pair: Pixels<S, S::u8s>, limit: u16, out: &mut [u8], span: Range<usize>) {
    for at in span.step_by(S::u8s::LEN) {
        // A 16-bit lane holds two pixels' bytes. Squaring the low and the high ones apart needs no shuffle.
        let mut low_squares = S::u16s::splat(simd, 0);
        let mut high_squares = S::u16s::splat(simd, 0);
        for c in 0..pair.channels {
            let (a, b) = (pair.load(0, c, at), pair.load(1, c, at));
            let differences: S::u16s = (a.max(b) - a.min(b)).bitcast();
            let (low, high) = (differences & 0xff, differences >> 8);
            low_squares = low_squares.saturating_add(low * low);
            high_squares = high_squares.saturating_add(high * high);
        }
        let low_is_far = low_squares.saturating_sub(limit).min(1);
        let high_is_far = high_squares.saturating_sub(limit).min(1);
        ((low_is_far | high_is_far << 8) ^ 0x0101).bitcast::<S::u8s>().store(out, at);
    }
}
