//! Which neighbours are peers, as planes of 0 and 1, and how many a pixel has.

use crate::engine::simd::*;
use crate::engine::{Grid, Planes, Real, Sample, Tile, list};
use crate::filters::distance::Norm;
use crate::filters::pairs::{Pairs, in_rgb};
use std::cell::RefCell;
use std::ops::Range;

pub type Links = Pairs<u8>;

/// Links the pixels of `planes` that are within `reach` of each other, and within `threshold` in value.
pub fn of_samples<T: Sample>(tile: &Tile<T>, planes: &Planes<T>, reach: [usize; 2], threshold: f64) -> Links {
    let limit = squared(threshold).floor();
    if size_of::<T>() > 1 {
        return of_colours(
            &tile.grid,
            &tile.widen::<T::Real>(planes, tile.origin()),
            reach,
            squared(threshold),
        );
    }
    if limit >= u16::MAX.into() {
        return of_colours(&tile.grid, &tile.widen::<T::Real>(planes, tile.origin()), reach, limit);
    }
    Pairs::new(&tile.grid, reach, |out, span, offset| {
        of_bytes(bytemuck::cast_slice(&planes.all), planes.stride, offset, limit as u16, out, span);
    })
}

/// As `of_samples`, for a `limit` on the squared distance.
pub fn of_colours<R: Real>(grid: &Grid, colours: &Planes<R>, reach: [usize; 2], limit: f64) -> Links {
    let (squares, limit) = (RefCell::new(grid.planes(1)), R::from_f64(limit));
    Pairs::new(grid, reach, |out, span, offset| {
        let squares = &mut squares.borrow_mut()[0];
        Norm::Squared.measure(colours, squares, span.clone(), offset);
        each(&mut out[span.clone()], &squares[span], move |link, square| *link = u8::from(square <= limit));
    })
}

/// The largest number whose rounded root is within `threshold`.
pub fn squared(threshold: f64) -> f64 {
    let mut limit = (threshold * threshold).next_down().max(0.0);
    while limit < f64::MAX && limit.next_up().sqrt() <= threshold {
        limit = limit.next_up();
    }
    limit
}

fn of_bytes(bytes: &[u8], stride: usize, offset: isize, limit: u16, out: &mut [u8], span: Range<usize>) {
    #[inline(always)]
    fn in_lanes<S: Simd>(
        simd: S,
        taps: Taps<u8>,
        channels: usize,
        limit: u16,
        out: &mut [u8],
        span: Range<usize>,
    ) {
        for at in span.step_by(S::u8s::LEN) {
            // Even and odd bytes are squared apart, where they lie, which needs no shuffling.
            let (mut even, mut odd) = (S::u16s::splat(simd, 0), S::u16s::splat(simd, 0));
            for c in 0..channels {
                let (a, b): (S::u8s, S::u8s) = (taps.load(simd, c, at), taps.load(simd, channels + c, at));
                let gaps: S::u16s = (a.max(b) - a.min(b)).bitcast();
                let (low, high) = (gaps & 0xff, gaps >> 8);
                (even, odd) = (even.saturating_add(low * low), odd.saturating_add(high * high));
            }
            let (beyond_even, beyond_odd) =
                (even.saturating_sub(limit).min(1), odd.saturating_sub(limit).min(1));
            ((beyond_even | beyond_odd << 8) ^ 0x0101).bitcast::<S::u8s>().store(out, at);
        }
    }
    dispatch!(simd => match bytes.len() / stride {
        1 => in_lanes(simd, Taps::new(bytes, &[0, offset]), 1, limit, out, span),
        3 => in_lanes(simd, Taps::new(bytes, &in_rgb(stride, offset)), 3, limit, out, span),
        channels => {
            let offsets = list::of([0, offset].into_iter().flat_map(|first| (first..).step_by(stride).take(channels)));
            in_lanes(simd, Taps::new(bytes, &offsets), channels, limit, out, span)
        }
    });
}

/// Flags the pixels of `span` that have fewer than `least` peers among `neighbours`.
pub fn lonely(
    grid: &Grid,
    links: &Links,
    neighbours: &[[isize; 2]],
    least: usize,
    span: Range<usize>,
) -> Planes<u8> {
    let (offsets, all, mut flags) = (links.around(grid, neighbours), links.all(), grid.planes(1));
    let out = &mut flags[0];
    dispatch!(_simd => for start in span.step_by(Grid::SLACK) {
        fewer(offsets.len(), least, &mut out[start..], #[inline(always)] |neighbour, links| {
            links.copy_from_slice(&all[start.wrapping_add_signed(offsets[neighbour])..][..Grid::SLACK]);
        });
    });
    flags
}

/// Flags those of the next pixels for which `peer` gives a 1 fewer than `least` times in `count`.
#[inline(always)]
pub fn fewer(count: usize, least: usize, flags: &mut [u8], peer: impl Fn(usize, &mut [u8; Grid::SLACK])) {
    let mut wanted = [least as u16; Grid::SLACK];
    for first in (0..count).step_by(u8::MAX.into()) {
        let (mut found, mut links) = ([0u8; Grid::SLACK], [0; Grid::SLACK]);
        for number in first..count.min(first + usize::from(u8::MAX)) {
            peer(number, &mut links);
            for i in 0..Grid::SLACK {
                found[i] = found[i].wrapping_add(links[i]);
            }
        }
        for i in 0..Grid::SLACK {
            wanted[i] = wanted[i].saturating_sub(found[i].into());
        }
    }
    for (flag, wanted) in flags[..Grid::SLACK].iter_mut().zip(&wanted) {
        *flag = u8::from(*wanted > 0);
    }
}
