//! The sigma filter (Lee, 1983): the mean of the window's samples x_i that are within 2σ of the centre x_0.
//!
//! ```text
//! y = mean { x_i : |x_i - x_0| ≤ 2σ }
//! ```
//!
//! If that set holds two samples or fewer, the centre counts as a spot, and y is the mean of its eight
//! neighbours.

use super::shared::byte_sums::{ByteSums, MOST_BYTES, only_bytes};
use super::shared::mean::{Mean, mean, only, restore};
use crate::engine::simd::*;
use crate::engine::{Grid, Kernel, Layout, Plan, Planes, Sample, Sink, Tile, Window};

pub struct Sigma {
    pub window: Window,
    pub sigma: f64,
}

impl Kernel for Sigma {
    fn plan(&self) -> Plan {
        Plan::new(Layout::Interleaved, self.window.reach, 0.1 * self.window.count() as f64)
    }

    fn apply<T: Sample>(&self, tile: &Tile<T>, sink: &Sink) {
        if size_of::<T>() == 1 && self.window.count() <= MOST_BYTES {
            return sink.write(&self.of_bytes(&tile.grid, bytemuck::cast_slice(&tile.planes.all)));
        }
        // Rounded down for integers, or the conversion to a float might round it up to the next one.
        let two_sigma = if T::IS_FLOAT { 2.0 * self.sigma } else { (2.0 * self.sigma).floor() };
        let means = self.means::<T::Real>(&tile.grid, &tile.numbers()[0], two_sigma);
        sink.write(&restore(tile, &means, tile.origin()));
    }
}

impl Sigma {
    fn of_bytes(&self, grid: &Grid, x: &[u8]) -> Planes<u8> {
        let window = grid.window(self.window);
        let ring = &grid.window(self.window.with_radius(1))[1..];
        let mut means = grid.planes(1);
        let two_sigma = (2.0 * self.sigma) as u8;
        dispatch!(simd => bytes_lanes(simd, grid, x, &window, ring, two_sigma, &mut means[0]));
        means
    }

    fn means<N: Mean>(&self, grid: &Grid, x: &[N], two_sigma: f64) -> Planes<N> {
        let window = grid.window(self.window);
        let ring = &grid.window(self.window.with_radius(1))[1..];
        let mut means = grid.planes(1);
        let y = &mut means[0];
        // Lengths that the compiler knows let it unroll the loops for the usual 5x5 window.
        dispatch!(simd => match (window.len(), ring.len()) {
            (25, 8) if IS_TUNED => means_lanes::<_, Vector<_, N>>(simd, grid, x, &window[..25], &ring[..8], two_sigma, y),
            _ => means_lanes::<_, Vector<_, N>>(simd, grid, x, &window, ring, two_sigma, y),
        });
        means
    }
}

/// `window` has the offsets of all members, the centre's first; `ring` has those of its nearest neighbours.
#[inline(always)]
fn means_lanes<S: Simd, V: Lanes<S, Element: Mean>>(
    simd: S,
    grid: &Grid,
    x: &[V::Element],
    window: &[isize],
    ring: &[isize],
    two_sigma: f64,
    y: &mut [V::Element],
) {
    let members = V::taps(simd, x, window);
    let neighbours = V::taps(simd, x, ring);
    let zero = V::of(simd, 0.0);
    let one = V::of(simd, 1.0);
    let two_sigma = V::of(simd, two_sigma);
    for at in grid.span().step_by(V::LEN) {
        let x_0 = members.load(0, at);
        let mut sum = zero;
        let mut count = one;
        for i in 1..window.len() {
            let difference = members.load(i, at) - x_0;
            let is_near = !difference.abs().simd_gt(two_sigma);
            // With `only` here too, the compiler does all the counting first, and runs out of registers.
            sum += is_near.select(difference, zero);
            count += only(is_near, one);
        }

        let first_neighbour = neighbours.load(0, at);
        let mut ring_sum = zero;
        for i in 1..ring.len() {
            ring_sum += neighbours.load(i, at) - first_neighbour;
        }

        let is_spot = count.simd_le(one + one);
        let base = is_spot.select(first_neighbour, x_0);
        let sum = is_spot.select(ring_sum, sum);
        let count = is_spot.select(V::of(simd, ring.len() as f64), count);
        mean(base, sum, count).store(y, at);
    }
}

/// As `means_lanes`, for bytes.
#[inline(always)]
fn bytes_lanes<S: Simd>(
    simd: S,
    grid: &Grid,
    x: &[u8],
    window: &[isize],
    ring: &[isize],
    two_sigma: u8,
    y: &mut [u8],
) {
    let members = S::u8s::taps(simd, x, window);
    let neighbours = S::u8s::taps(simd, x, ring);
    for at in grid.span().step_by(S::u8s::LEN) {
        let x_0 = members.load(0, at);
        // One signed comparison tests both ends: what is under the lower end wraps round to the top.
        let low = x_0.saturating_sub(two_sigma) ^ 0x80;
        let width = (x_0.saturating_add(two_sigma) - low).cast_signed();
        let mut sums = ByteSums::<S>::of(x_0);
        let mut count = S::u8s::splat(simd, window.len() as u8);
        for i in 1..window.len() {
            let x_i = members.load(i, at);
            let is_far = (x_i - low).cast_signed().simd_gt(width);
            sums.add(only_bytes::<S>(!is_far, x_i));
            count += only_bytes::<S>(is_far, S::u8s::splat(simd, u8::MAX));
        }

        let mut ring_sums = ByteSums::<S>::of(neighbours.load(0, at));
        for i in 1..ring.len() {
            ring_sums.add(neighbours.load(i, at));
        }
        let ring_mean = ring_sums.over(S::u8s::splat(simd, ring.len() as u8));
        count.simd_le(2).select(ring_mean, sums.over(count)).store(y, at);
    }
}
