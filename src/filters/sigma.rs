//! The sigma filter (Lee, 1983).

use super::mean::{MOST_IN_16_BITS, Mean, restore};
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
        let limit = if T::IS_FLOAT { 2.0 * self.sigma } else { (2.0 * self.sigma).floor() };
        if size_of::<T>() == 1 && self.window.count() <= MOST_IN_16_BITS {
            sink.write(&restore(tile, &self.means::<i16>(&tile.grid, &tile.numbers(), limit), tile.origin()));
        } else {
            sink.write(&restore(
                tile,
                &self.means::<T::Real>(&tile.grid, &tile.numbers(), limit),
                tile.origin(),
            ));
        }
    }
}

impl Sigma {
    fn means<N: Mean>(&self, grid: &Grid, samples: &Planes<N>, limit: f64) -> Planes<N> {
        let (offsets, mut means) = (grid.window(self.window), grid.planes(1));
        let close = grid.window(self.window.with_radius(1));
        dispatch!(simd => match (offsets.len(), close.len()) {
            (25, 9) => in_lanes(simd, grid, &samples[0], [&offsets[..25], &close[1..9]], limit, &mut means[0]),
            _ => in_lanes(simd, grid, &samples[0], [&offsets, &close[1..]], limit, &mut means[0]),
        });
        means
    }
}

#[inline(always)]
fn in_lanes<S: Simd, N: Mean>(
    simd: S,
    grid: &Grid,
    samples: &[N],
    [members, close]: [&[isize]; 2],
    limit: f64,
    means: &mut [N],
) {
    let (window, ring) = (Taps::new(samples, members), Taps::new(samples, close));
    let (zero, one, limit) =
        (Vector::<S, N>::of(simd, 0.0), Vector::<S, N>::of(simd, 1.0), Vector::<S, N>::of(simd, limit));
    for at in grid.span().step_by(Vector::<S, N>::LEN) {
        let (mut base, mut sum): (Vector<S, N>, _) = (window.load(simd, 0, at), zero);
        let mut count = one;
        for member in 1..members.len() {
            let difference = window.load::<S, Vector<S, N>>(simd, member, at) - base;
            let is_near = !difference.abs().simd_gt(limit);
            (sum, count) = (sum + N::only(simd, is_near, difference), count + N::only(simd, is_near, one));
        }
        let is_alone = count.simd_le(one + one);
        let (first, mut around): (Vector<S, N>, _) = (ring.load(simd, 0, at), zero);
        for member in 1..close.len() {
            around += ring.load::<S, Vector<S, N>>(simd, member, at) - first;
        }
        (base, sum) = (is_alone.select(first, base), is_alone.select(around, sum));
        N::mean(simd, base, sum, is_alone.select(Vector::<S, N>::of(simd, close.len() as f64), count))
            .store(means, at);
    }
}
