//! Where the bad samples of a tile are, and a smooth first value for each.

use crate::engine::simd::*;
use crate::engine::{Grid, Number, Sample, Tile};
use std::ops::Range;

/// A hole is filled so many samples deep. Its middle gets 0, the frame's typical value.
const LAYERS: u8 = 6;
const UNREACHED: u8 = u8::MAX;
/// So often each first value then becomes the mean of its four neighbours.
const STEPS: usize = 24;

/// The places in channel `c` that are marked or not finite, halo included, in order.
pub fn places<T: Sample>(tile: &Tile<T>, c: usize) -> Vec<usize> {
    let marks = &tile.marks.as_ref().expect("a job with marks")[c];
    dispatch!(simd => search::<_, Vector<_, T>>(simd, &tile.planes[c], marks, tile.grid.loaded()))
}

#[inline(always)]
fn search<S: Simd, V: Lanes<S>>(
    simd: S,
    samples: &[V::Element],
    marks: &[V::Element],
    span: Range<usize>,
) -> Vec<usize> {
    let mut places = Vec::new();
    for at in span.clone().step_by(V::LEN) {
        let mut is_bad = V::load(simd, marks, at).simd_gt(V::of(simd, 0.0));
        if V::Element::IS_FLOAT {
            is_bad |= V::load(simd, samples, at).beyond(V::Element::LARGEST);
        }
        if is_bad.any_true() {
            add_lanes(is_bad.to_bitmask(), at..span.end, &mut places);
        }
    }
    places
}

/// Fills `places` from the rim inwards. Their `depths`, 0 until now, become the steps to a sound sample.
pub fn fill(grid: &Grid, places: &[usize], values: &mut [f32], depths: &mut [u8]) {
    for &at in places {
        values[at] = 0.0;
        depths[at] = UNREACHED;
    }
    let window = grid.three_by_three();
    let inner = grid.span_with(grid.reach.map(|reach| reach - 1));
    let mut open: Vec<_> = places.iter().copied().filter(|at| inner.contains(at)).collect();
    let mut loose = Vec::new();
    for layer in 1..=LAYERS {
        open.retain(|&at| {
            let mut sum = 0.0;
            let mut count = 0.0;
            for near in window.map(|offset| at.wrapping_add_signed(offset)) {
                let weight = f32::from(u8::from(depths[near] < layer));
                sum += weight * values[near];
                count += weight;
            }
            if count > 0.0 {
                values[at] = sum / count;
                depths[at] = layer;
                if layer < LAYERS {
                    loose.push(at);
                }
            }
            count == 0.0
        });
    }
    let mut means = Vec::with_capacity(loose.len());
    for step in 0..STEPS {
        if step == 1 {
            // Those with four sound neighbours have settled.
            loose.retain(|&at| {
                [at - 1, at + 1, at - grid.pitch, at + grid.pitch].iter().any(|&side| depths[side] > 0)
            });
        }
        let sides = |at: usize| {
            (values[at - 1] + values[at + 1]) + (values[at - grid.pitch] + values[at + grid.pitch])
        };
        means.extend(loose.iter().map(|&at| sides(at) / 4.0));
        loose.iter().zip(means.drain(..)).for_each(|(&at, mean)| values[at] = mean);
    }
}
