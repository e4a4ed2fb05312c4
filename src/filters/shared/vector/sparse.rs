//! The Euclidean vector median at a few scattered pixels, for the filters that repair only flagged ones.

use super::VectorMedian;
use super::choice::{first_least, member};
use super::gather::{BATCH, Gatherer};
use crate::engine::simd::*;
use crate::engine::{Buffer, Planes, Real, Sample, Tile, Window, list};
use crate::filters::shared::distance::{Norm, Pixels, with_channels};
use crate::filters::shared::sort::with_scratch;

/// With more than this many flagged pixels in an average window, it is faster to filter the whole tile.
const CROWDED: usize = 6;
/// The most lanes that a vector of floats has.
const MOST_FLOATS: usize = MOST_LANES / size_of::<f32>();

/// For each of `places` in `planes`, the index of the vector median of its window.
pub fn vector_medians_at<T: Sample>(
    tile: &Tile<T>,
    planes: &Planes<T>,
    window: Window,
    places: &[usize],
) -> Vec<usize> {
    let grid = &tile.grid;
    let members = grid.window(window);
    let origin = tile.origin();
    let source = |place: usize, choice: T::Real| place.wrapping_add_signed(members[member(choice)]);
    if places.len() * window.count() > CROWDED * grid.span_with(window.reach).len() {
        let colours = tile.widen::<T::Real>(planes, origin);
        let choices = VectorMedian { window, norm: Norm::Euclidean }.choices(grid, &colours);
        return list::of(places.iter().map(|&place| source(place, choices[0][place])));
    }

    let mut gatherer = Gatherer::new(grid, planes, window, origin);
    let rows = list::of((0..members.len() * planes.count).map(|row| (row * BATCH) as isize));
    let mut colours = Buffer::new(rows.len() * BATCH);
    let mut choices = [T::Real::default(); BATCH];
    let mut sources = list::with_room(places.len());
    for places in places.chunks(BATCH) {
        gatherer.gather(places, &mut colours);
        choose(&colours, &rows, planes.count, &mut choices[..places.len().next_multiple_of(MOST_FLOATS)]);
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

/// The choice in each gathered window. `rows` lead to each channel of each member in `colours`.
fn choose<R: Real>(colours: &[R], rows: &[isize], channels: usize, choices: &mut [R]) {
    dispatch!(simd => with_channels!(channels, channels => {
        with_scratch!([r; rows.len() / channels] = Reals::<_, R>::of(simd, 0.0) => {
            choose_lanes(simd, colours, rows, channels, r, choices)
        })
    }));
}

#[inline(always)]
fn choose_lanes<S: Simd, V: Floats<S>>(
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
        first_least(simd, r).store(choices, at);
    }
}
