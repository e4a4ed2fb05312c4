//! The Euclidean vector median at a few scattered pixels, for the filters that repair only flagged ones.

use super::VectorMedian;
use super::choice::{first_least, member, sure_least};
use super::gather::{BATCH, Gatherer};
use crate::engine::simd::*;
use crate::engine::{Buffer, Grid, Planes, Real, Sample, Tile, Window, list};
use crate::filters::shared::distance::{Norm, Pixels, with_channels};
use crate::filters::shared::rough::is_tame;
use crate::filters::shared::sort::with_scratch;

/// With more than this many flagged pixels in an average window, it is faster to filter the whole tile.
const CROWDED: usize = 6;
/// The most lanes that a vector of floats has.
const MOST_FLOATS: usize = MOST_LANES / size_of::<f32>();
/// The source of a pixel whose vector median `f32` cannot tell.
const UNSURE: usize = usize::MAX;

type Choose<'a, R> = &'a dyn Fn(&[R], &[isize], usize, &mut [R]);

/// For each of `places` in `planes`, the index of the vector median of its window.
pub fn vector_medians_at<T: Sample>(
    tile: &Tile<T>,
    planes: &Planes<T>,
    window: Window,
    places: &[usize],
) -> Vec<usize> {
    if is_crowded(&tile.grid, window, places) || !is_tame(&tile.grid, planes) {
        return exact_medians_at(tile, planes, window, places);
    }
    let mut sources = chosen_at(tile, planes, window, places, &choose::<f32, true>);
    let close = list::of((0..places.len()).filter(|&i| sources[i] == UNSURE));
    let settled = exact_medians_at(tile, planes, window, &list::of(close.iter().map(|&i| places[i])));
    close.into_iter().zip(settled).for_each(|(i, source)| sources[i] = source);
    sources
}

/// As `vector_medians_at`, without a first try in `f32`.
pub fn exact_medians_at<T: Sample>(
    tile: &Tile<T>,
    planes: &Planes<T>,
    window: Window,
    places: &[usize],
) -> Vec<usize> {
    let grid = &tile.grid;
    if !is_crowded(grid, window, places) {
        return chosen_at(tile, planes, window, places, &choose::<T::Real, false>);
    }
    let members = grid.window(window);
    let colours = tile.widen::<T::Real>(planes, tile.origin());
    let choices = VectorMedian { window, norm: Norm::Euclidean }.choices(grid, &colours);
    list::of(places.iter().map(|&place| place.wrapping_add_signed(members[member(choices[0][place])])))
}

fn is_crowded(grid: &Grid, window: Window, places: &[usize]) -> bool {
    places.len() * window.count() > CROWDED * grid.span_with(window.reach).len()
}

/// For each of `places`, the index of the member that `choose` picks. That is given the gathered windows, the row
/// of each channel of each member in those, the number of channels, and room for a choice in each window.
pub fn chosen_at<T: Sample, R: Real>(
    tile: &Tile<T>,
    planes: &Planes<T>,
    window: Window,
    places: &[usize],
    choose: Choose<R>,
) -> Vec<usize> {
    if places.is_empty() {
        return Vec::new();
    }
    let members = tile.grid.window(window);
    let source = |(&place, &choice): (&usize, &R)| {
        members.get(member(choice)).map_or(UNSURE, |&offset| place.wrapping_add_signed(offset))
    };
    let mut gatherer = Gatherer::new(&tile.grid, planes, window, tile.origin());
    let rows = list::of((0..members.len() * planes.count).map(|row| (row * BATCH) as isize));
    let mut colours = Buffer::new(rows.len() * BATCH);
    let mut choices = [R::default(); BATCH];
    let mut sources = list::with_room(places.len());
    for places in places.chunks(BATCH) {
        gatherer.gather(places, &mut colours);
        choose(&colours, &rows, planes.count, &mut choices[..places.len().next_multiple_of(MOST_FLOATS)]);
        sources.extend(places.iter().zip(&choices).map(source));
    }
    sources
}

/// A copy of `planes` in which each of `places` holds the pixel at its source.
pub fn replace<T: Sample>(planes: &Planes<T>, places: &[usize], sources: &[usize]) -> Planes<T> {
    let mut replaced = planes.clone();
    copy_pixels(planes, sources, &mut replaced, places);
    replaced
}

/// Copies the pixels at `sources` to `places`.
pub fn copy_pixels<T: Sample>(from: &Planes<T>, sources: &[usize], to: &mut Planes<T>, places: &[usize]) {
    let pairs = || places.iter().zip(sources);
    if from.count == 3 {
        let (stride, from, to) = (from.stride, &*from.all, &mut *to.all);
        for (&place, &source) in pairs() {
            let (from, to) = (&from[source..][..=2 * stride], &mut to[place..][..=2 * stride]);
            [to[0], to[stride], to[2 * stride]] = [from[0], from[stride], from[2 * stride]];
        }
        return;
    }
    for c in 0..from.count {
        let (from, to) = (&from[c], &mut to[c]);
        pairs().for_each(|(&place, &source)| to[place] = from[source]);
    }
}

/// The choice in each gathered window. `rows` lead to each channel of each member in `colours`.
fn choose<R: Real, const IS_ROUGH: bool>(colours: &[R], rows: &[isize], channels: usize, choices: &mut [R]) {
    dispatch!(simd => with_channels!(channels, channels => {
        with_scratch!([r; rows.len() / channels] = Reals::<_, R>::of(simd, 0.0) => {
            choose_lanes::<_, _, IS_ROUGH>(simd, colours, rows, channels, r, choices)
        })
    }));
}

#[inline(always)]
fn choose_lanes<S: Simd, V: Floats<S>, const IS_ROUGH: bool>(
    simd: S,
    colours: &[V::Element],
    rows: &[isize],
    channels: usize,
    r: &mut [V],
    choices: &mut [V::Element],
) {
    let x = Pixels::<S, V>::new(simd, colours, &rows[..r.len() * channels], channels);
    for at in (0..choices.len()).step_by(V::LEN) {
        r.fill(V::of(simd, 0.0));
        for i in 1..r.len() {
            let mut r_i = r[i];
            for (j, r_j) in r[..i].iter_mut().enumerate() {
                let rho_ij = x.distance(Norm::Euclidean, [i, j], at);
                r_i += rho_ij;
                *r_j += rho_ij;
            }
            r[i] = r_i;
        }
        (if IS_ROUGH { sure_least(simd, r, x, at) } else { first_least(simd, r) }).store(choices, at);
    }
}
