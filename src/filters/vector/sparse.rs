//! The vector median at a few pixels, whose windows are gathered side by side to fill the lanes.

use super::VectorMedian;
use super::choice::{first_least, member};
use super::gather::{BATCH, Gatherer};
use crate::engine::simd::*;
use crate::engine::{Buffer, Planes, Real, Sample, Tile, Window, list};
use crate::filters::distance::{Norm, with_channels};
use crate::filters::sort::with_scratch;

/// Sharing distances between all windows wins where a window holds this many places on average.
const CROWDED: usize = 6;

/// For each of `places` in `planes`, the index of the vector median of its window.
pub fn vector_medians_at<T: Sample>(
    tile: &Tile<T>,
    planes: &Planes<T>,
    window: Window,
    places: &[usize],
) -> Vec<usize> {
    let (grid, members, origin) = (&tile.grid, tile.grid.window(window), tile.origin());
    let source = |place: usize, choice: T::Real| place.wrapping_add_signed(members[member(choice)]);
    if places.len() * window.count() > CROWDED * grid.span_with(window.reach).len() {
        let colours = tile.widen::<T::Real>(planes, origin);
        let choices = VectorMedian { window, norm: Norm::Euclidean }.choices(grid, &colours);
        return list::of(places.iter().map(|&place| source(place, choices[0][place])));
    }
    let mut gatherer = Gatherer::new(grid, planes, window, origin);
    let staged = list::of((0..members.len() * planes.count).map(|tap| (tap * BATCH) as isize));
    let (mut colours, mut choices) = (Buffer::new(staged.len() * BATCH), [T::Real::default(); BATCH]);
    let mut sources = list::with_room(places.len());
    for places in places.chunks(BATCH) {
        gatherer.gather(places, &mut colours);
        choose(&colours, &staged, planes.count, &mut choices[..places.len().next_multiple_of(16)]);
        sources.extend(places.iter().zip(&choices).map(|(&place, &choice)| source(place, choice)));
    }
    sources
}

/// A copy of `planes` in which each of `places` holds the pixel at its source.
pub fn replace<T: Sample>(planes: &Planes<T>, places: &[usize], sources: &[usize]) -> Planes<T> {
    let mut replaced = planes.clone();
    for c in 0..planes.count {
        let (from, to) = (&planes[c], &mut replaced[c]);
        places.iter().zip(sources).for_each(|(&place, &source)| to[place] = from[source]);
    }
    replaced
}

fn choose<R: Real>(colours: &[R], offsets: &[isize], channels: usize, choices: &mut [R]) {
    dispatch!(simd => with_channels!(channels, channels => {
        with_scratch!([sums; offsets.len() / channels] = Reals::<_, R>::of(simd, 0.0) => {
            in_lanes(simd, colours, offsets, channels, sums, choices)
        })
    }));
}

#[inline(always)]
fn in_lanes<S: Simd, R: Real>(
    simd: S,
    colours: &[R],
    offsets: &[isize],
    channels: usize,
    sums: &mut [Reals<S, R>],
    choices: &mut [R],
) {
    let taps = Taps::new(colours, &offsets[..sums.len() * channels]);
    for at in (0..choices.len()).step_by(Reals::<S, R>::LEN) {
        sums.fill(Reals::<S, R>::of(simd, 0.0));
        for a in 1..sums.len() {
            let mut own = sums[a];
            for (b, sum) in sums[..a].iter_mut().enumerate() {
                let distance = Norm::Euclidean.between(simd, taps, channels, [a, b], at);
                (own, *sum) = (own + distance, *sum + distance);
            }
            sums[a] = own;
        }
        first_least::<S, R>(simd, sums).store(choices, at);
    }
}
