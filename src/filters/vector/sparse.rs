//! The vector median at a few pixels, whose windows are gathered side by side to fill the lanes.

use super::VectorMedian;
use super::choice::first_least;
use crate::engine::simd::*;
use crate::engine::{Buffer, Number, Planes, Real, Sample, Tile, Window};
use crate::filters::distance::{Norm, with_channels};
use crate::filters::pairs::in_all_channels;
use crate::filters::sort::with_scratch;

/// The windows gathered at a time.
const BATCH: usize = 64;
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
    let source =
        |place: usize, choice: T::Real| place.wrapping_add_signed(members[choice.to_f32() as u32 as usize]);
    if places.len() * window.count() > CROWDED * grid.span_with(window.reach).len() {
        let sums =
            VectorMedian { window, norm: Norm::Euclidean }.sums(grid, &tile.widen::<T::Real>(planes, origin));
        let choices = sums.least(grid);
        return places.iter().map(|&place| source(place, choices[0][place])).collect();
    }
    let offsets = in_all_channels(planes, &members);
    let staged: Vec<_> = (0..offsets.len()).map(|tap| (tap * BATCH) as isize).collect();
    let (mut samples, mut colours) = (Buffer::new(offsets.len() * BATCH), Buffer::new(offsets.len() * BATCH));
    let (mut sources, mut choices) = (Vec::with_capacity(places.len()), [T::Real::default(); BATCH]);
    for places in places.chunks(BATCH) {
        Taps::new(&planes.all, &offsets).gather(places, &mut samples, BATCH);
        each(&mut colours, &samples, move |colour, sample: T| *colour = sample.above(origin));
        choose(&colours, &staged, planes.count, &mut choices[..places.len().next_multiple_of(16)]);
        sources.extend(places.iter().zip(choices).map(|(&place, choice)| source(place, choice)));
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
    dispatch!(simd => with_scratch!([sums; offsets.len() / channels] = Reals::<_, R>::of(simd, 0.0) => {
        with_channels!(channels, channels => in_lanes(simd, colours, offsets, channels, sums, choices))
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
