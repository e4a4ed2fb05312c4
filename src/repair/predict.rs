//! A fit of its own for each bad pixel near sound ones.

use crate::denoise::fit::{Fit, Forecast};
use crate::denoise::stencil::{RING, Stencil};
use crate::engine::{Grid, Planes};

/// The taps reach so far. Pixels so far into the halo are predicted too, so that no seam shows.
pub const REACH: usize = 2;
/// Pixels that touch predict each other, so they are predicted this often.
const ROUNDS: usize = 3;
/// What each channel varies by itself: a share of its variance, and at least.
const OWN_SHARE: f32 = 0.005;
const LEAST_VARIANCE: f32 = 0.001;

/// `places` are those of each channel's bad samples, which have first `values` and `depths` over 0.
pub fn improve<const C: usize>(
    grid: &Grid,
    places: &[Vec<usize>],
    values: &mut Planes<f32>,
    depths: &Planes<u8>,
) {
    let is_near = |c: usize, at: usize| (1..=REACH).contains(&depths[c][at].into());
    let span = grid.span_with([REACH; 2]);
    let width = grid.rect.columns.len() + 2 * REACH;
    let is_wanted = |at: usize| span.contains(&at) && (at - span.start) % grid.pitch < width;
    let mut pixels = Vec::new();
    for (c, places) in places.iter().enumerate() {
        pixels.extend(
            places.iter().filter(|&&at| is_wanted(at) && (0..C).position(|c| is_near(c, at)) == Some(c)),
        );
    }
    let stencil = Stencil::new(grid);
    let mut fit = Fit::<C>::new(grid.pitch);
    let touches = |at: usize| {
        stencil.disc()[..RING]
            .iter()
            .any(|&offset| (0..C).any(|c| depths[c][at.wrapping_add_signed(offset)] > 0))
    };
    for _ in 0..ROUNDS {
        let predict = |&at: &usize| {
            let sound = std::array::from_fn(|c| (depths[c][at] == 0).then_some(values[c][at]));
            guided(fit.forecast(values, depths, |depth| f32::from(depth.min(1)), at), sound)
        };
        let results: Vec<[f32; C]> = pixels.iter().map(predict).collect();
        for (&at, result) in pixels.iter().zip(results) {
            (0..C).filter(|&c| is_near(c, at)).for_each(|c| values[c][at] = result[c]);
        }
        pixels.retain(|&at| touches(at));
    }
}

/// What the forecast becomes once the `sound` channels are known, taken in one by one.
fn guided<const C: usize>(
    Forecast { mut value, mut errors }: Forecast<C>,
    sound: [Option<f32>; C],
) -> [f32; C] {
    for (c, row) in errors.iter_mut().enumerate() {
        row[c] += OWN_SHARE * row[c] + LEAST_VARIANCE;
    }
    for (known, seen) in sound.into_iter().enumerate() {
        let Some(seen) = seen else { continue };
        let surprise = seen - value[known];
        let shared = errors[known];
        for c in 0..C {
            let gain = shared[c] / shared[known];
            value[c] += gain * surprise;
            errors[c] = std::array::from_fn(|d| errors[c][d] - gain * shared[d]);
        }
    }
    value
}
