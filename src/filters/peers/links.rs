//! Links, and counts of them. Two neighbouring pixels are linked, or peers, if their Euclidean distance is
//! within a threshold.

use crate::engine::simd::*;
use crate::engine::{Grid, Planes, Real, Sample, Tile, list};
use crate::filters::shared::distance::{Norm, Pixels};
use crate::filters::shared::pairs::{Pairs, in_all_channels, in_rgb};
use crate::filters::shared::rough::{is_tame, margin};
use std::any::Any;
use std::ops::Range;

/// 1 for two pixels that are linked, and 0 for two that are not.
pub type Links = Pairs<u8>;

/// The pixels whose peers are counted in one go, so that each offset is fetched once for them all.
const RUN: usize = Grid::SLACK;
/// The vectors in a run, at the narrowest level. Wider levels use only the first few.
const MOST_VECTORS: usize = RUN / 16;

/// The links between the pixels of `planes` that are within `reach` of each other.
pub fn of_samples<T: Sample>(tile: &Tile<T>, planes: &Planes<T>, reach: [usize; 2], threshold: f64) -> Links {
    let is_bytes = size_of::<T>() == 1;
    // Rounded down for bytes, or the conversion to `f32` might round it up to the next whole number.
    let limit = if is_bytes { squared(threshold).floor() } else { squared(threshold) };
    if is_tame(&tile.grid, planes) {
        return of_singles(&tile.grid, &tile.widen(planes, tile.zero), reach, limit, margin(1));
    }
    if !is_bytes || limit >= u16::MAX.into() {
        return of_colours(&tile.grid, &tile.widen::<T::Real>(planes, tile.origin()), reach, limit);
    }
    Pairs::new(&tile.grid, reach, |out, span, offset| {
        link_bytes(bytemuck::cast_slice(&planes.all), planes.stride, offset, limit as u16, out, span);
    })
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
        let mut close = Vec::new();
        dispatch!(simd => if IS_TUNED && colours.count == 3 {
            let rgb = in_rgb(colours.stride, offset);
            link_singles(simd, Pixels::new(simd, &colours.all, &rgb, 3), bounds, out, span, &mut close)
        } else {
            let offsets = in_all_channels(colours, &[0, offset]);
            let pair = Pixels::new(simd, &colours.all, &offsets, colours.count);
            link_singles(simd, pair, bounds, out, span, &mut close)
        });
        for at in close {
            let difference =
                |c: usize| f64::from(colours[c][at]) - f64::from(colours[c][at + offset as usize]);
            out[at] =
                u8::from((0..colours.count).map(|c| difference(c) * difference(c)).sum::<f64>() <= limit);
        }
    })
}

/// Links the pixels whose squared distance is within `low`, and adds the others within `high` to `close`.
#[inline(always)]
fn link_singles<S: Simd>(
    simd: S,
    pair: Pixels<S, S::f32s>,
    [low, high]: [f32; 2],
    out: &mut [u8],
    span: Range<usize>,
    close: &mut Vec<usize>,
) {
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
        (is_linked.select(S::i8s::splat(simd, 1), S::i8s::splat(simd, 0))).cast_unsigned().store(out, at);
        let mut lanes =
            (excess.simd_le((high.to_bits() - low.to_bits()).min(127) as i8) & !is_linked).to_bitmask();
        while lanes != 0 {
            close.push(at + lanes.trailing_zeros() as usize);
            lanes &= lanes - 1;
        }
    }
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

/// Links each pixel in `span` to the one `offset` further on, in 16-bit lanes that saturate above `limit`.
fn link_bytes(bytes: &[u8], stride: usize, offset: isize, limit: u16, out: &mut [u8], span: Range<usize>) {
    dispatch!(simd => match bytes.len() / stride {
        1 => link_bytes_lanes(simd, Pixels::new(simd, bytes, &[0, offset], 1), limit, out, span),
        3 => link_bytes_lanes(simd, Pixels::new(simd, bytes, &in_rgb(stride, offset), 3), limit, out, span),
        channels => {
            let all_channels = |first: isize| (first..).step_by(stride).take(channels);
            let offsets = list::of(all_channels(0).chain(all_channels(offset)));
            link_bytes_lanes(simd, Pixels::new(simd, bytes, &offsets, channels), limit, out, span)
        }
    });
}

#[inline(always)]
fn link_bytes_lanes<S: Simd>(
    simd: S,
    pair: Pixels<S, S::u8s>,
    limit: u16,
    out: &mut [u8],
    span: Range<usize>,
) {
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

/// Flags the pixels in `span` that have fewer than `least` peers among `neighbours`.
pub fn flag_few_peers(
    grid: &Grid,
    links: &Links,
    neighbours: &[[isize; 2]],
    least: usize,
    span: Range<usize>,
) -> Planes<u8> {
    let routes: Vec<_> = links.around(grid, neighbours).into_iter().map(|link| [[link]]).collect();
    flag_few_reached(grid, links, &routes, least, span)
}

/// Flags the pixels in `span` from which fewer than `least` of some places can be reached.
///
/// `places` has the routes to each place. A route is the offsets of `HOPS` links, which must all hold.
pub fn flag_few_reached<const HOPS: usize>(
    grid: &Grid,
    links: &Links,
    places: &[impl AsRef<[[isize; HOPS]]>],
    least: usize,
    span: Range<usize>,
) -> Planes<u8> {
    let mut flags = grid.planes(1);
    dispatch!(simd => flag_few_reached_lanes(simd, links.all(), places, least, span, &mut flags[0]));
    flags
}

#[inline(always)]
fn flag_few_reached_lanes<S: Simd, const HOPS: usize>(
    simd: S,
    links: &[u8],
    places: &[impl AsRef<[[isize; HOPS]]>],
    least: usize,
    span: Range<usize>,
    flags: &mut [u8],
) {
    let vectors = RUN / S::u8s::LEN;
    let zero = S::u8s::splat(simd, 0);
    let least = S::u16s::splat(simd, least as u16);
    for start in span.step_by(RUN) {
        // Places are counted in bytes, 255 at a time. What each pixel still lacks is kept in 16 bits.
        let mut lacking = [(least, least); MOST_VECTORS];
        for places in places.chunks(u8::MAX.into()) {
            let mut counts = [zero; MOST_VECTORS];
            for routes in places {
                let mut reached = [zero; MOST_VECTORS];
                for route in routes.as_ref() {
                    let hops = route.map(|link| &links[start.wrapping_add_signed(link)..][..RUN]);
                    for (i, reached) in reached[..vectors].iter_mut().enumerate() {
                        let mut holds = !zero;
                        for hop in hops {
                            holds &= S::u8s::load(simd, hop, i * S::u8s::LEN);
                        }
                        *reached |= holds;
                    }
                }
                for i in 0..vectors {
                    counts[i] += reached[i];
                }
            }
            for i in 0..vectors {
                let (low, high) = counts[i].widen();
                lacking[i] = (lacking[i].0.saturating_sub(low), lacking[i].1.saturating_sub(high));
            }
        }
        let flags = &mut flags[start..][..RUN];
        for (i, (low, high)) in lacking[..vectors].iter().enumerate() {
            low.min(1).relaxed_narrow(high.min(1)).store(flags, i * S::u8s::LEN);
        }
    }
}
