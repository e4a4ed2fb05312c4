//! Peer group averaging (Kenney, Deng, Manjunath and Hewer, 2001).

use super::{Impulses, Test};
use crate::engine::simd::*;
use crate::engine::{Grid, Kernel, Layout, Number, Plan, Planes, Sample, Sink, Tile, Window};
use crate::filters::distance::{Norm, with_channels};
use crate::filters::mean::{MOST_IN_16_BITS, Mean, restore};
use crate::filters::pairs::in_all_channels;
use crate::filters::sort::{SMALL, Sorter, with_scratch};
use crate::filters::switch::flagged;
use crate::filters::vector::{replace, vector_medians_at};

/// Groups are chosen on the guide if there is one, and otherwise on the image.
pub struct PeerGroupAverage {
    pub window: Window,
    /// The least and the most samples in a group, the centre among them.
    pub peers: [usize; 2],
    pub spatial_sigma: Option<f64>,
    pub gap: Option<f64>,
}

impl Kernel for PeerGroupAverage {
    fn plan(&self) -> Plan {
        let n = self.window.count() as f64;
        Plan { ..Plan::new(Layout::Planar, self.window.reach, 0.03 * n * n.log2().powi(2) + 0.1) }
    }

    fn apply<T: Sample>(&self, tile: &Tile<T>, sink: &Sink) {
        let is_plain_grey = tile.planes.count == 1 && self.spatial_sigma.is_none();
        if size_of::<T>() == 1 && is_plain_grey && self.window.count() <= MOST_IN_16_BITS {
            sink.write(&self.average::<T, i16>(tile));
        } else {
            sink.write(&self.average::<T, T::Real>(tile));
        }
    }
}

impl PeerGroupAverage {
    fn average<T: Sample, N: Mean>(&self, tile: &Tile<T>) -> Planes<T> {
        let (grid, origin, channels) = (&tile.grid, tile.origin(), tile.planes.count);
        let guide = tile.guide.as_ref().unwrap_or(&tile.planes);
        let mut offsets = in_all_channels(guide, &grid.window(self.window));
        // Centres that are cut off are replaced in a second set of planes, so that neighbours are not.
        let replaced = self.gap.map(|threshold| {
            offsets[..channels].iter_mut().for_each(|offset| *offset += (channels * grid.len) as isize);
            let flags = Impulses { window: self.window, threshold, test: Test::EarlyStep }.flags(tile, guide);
            let places = flagged(grid, &flags[0]);
            let sources = vector_medians_at(tile, guide, self.window, &places);
            [guide, &tile.planes].map(|planes| with_centres(planes, &places, &sources))
        });
        let [guide, values] = replaced.as_ref().map_or([guide, &tile.planes], <[_; 2]>::each_ref);

        let sizes = (self.gap.is_some() || self.peers[0] < self.peers[1]).then(|| {
            let (chosen, span) =
                (self.group_sizes(grid, &tile.widen::<T::Real>(guide, origin).all, &offsets), grid.span());
            let mut sizes = grid.planes::<N>(1);
            each(&mut sizes[0][span.clone()], &chosen[0][span], |size, chosen| {
                *size = N::from_i32(0u16.raised(chosen.to_f64()).into());
            });
            sizes
        });
        let values = tile.widen::<N>(values, origin);
        let guide = tile.guide.as_ref().map(|_| tile.widen::<N>(guide, origin));
        let inputs = [&guide.as_ref().unwrap_or(&values).all[..], &values.all[..]];
        // Integer keys may have room below them for a member's number, which then settles ties.
        let largest_key =
            if channels == 1 { 1.0 } else { channels as f64 * 256f64.powi(size_of::<T>() as i32) };
        let room = 2f64.powi(match size_of::<N>() {
            2 => 15,
            4 => 24,
            _ => 53,
        }) / 256f64.powi(size_of::<T>() as i32)
            / largest_key;
        let has_room = !T::IS_FLOAT && room >= self.window.count() as f64;
        restore(
            tile,
            &self.means(grid, inputs, &offsets, sizes.as_ref().map(|sizes| &sizes[0]), has_room),
            origin,
        )
    }

    fn means<N: Mean>(
        &self,
        grid: &Grid,
        inputs: [&[N]; 2],
        offsets: &[isize],
        sizes: Option<&[N]>,
        has_room: bool,
    ) -> Planes<N> {
        let (n, sorter) = (self.window.count(), Sorter::new(self.window.count() - 1));
        let weight = |[y, x]: [isize; 2]| {
            self.spatial_sigma.map_or(1.0, |sigma| (-0.5 * (y * y + x * x) as f64 / sigma / sigma).exp())
        };
        let weights: Vec<N> = self.window.members().into_iter().map(weight).map(N::from_f64).collect();
        let mut means = grid.planes(offsets.len() / n);
        dispatch!(simd => with_channels!(offsets.len() / n, channels => {
            with_scratch!([keys, sorted; n] = Vector::<_, N>::of(simd, 0.0) => {
                let offsets = &offsets[..keys.len() * channels];
                let (guide, values) = (Taps::new(inputs[0], offsets), Taps::new(inputs[1], offsets));
                let group = Group { guide, values, channels, sizes, weights: &weights[..keys.len()], sorter: &sorter };
                if has_room && keys.len() == SMALL {
                    self.in_lanes::<_, N, true>(simd, grid, group, [keys, sorted], &mut means.all)
                } else {
                    self.in_lanes::<_, N, false>(simd, grid, group, [keys, sorted], &mut means.all)
                }
            })
        }));
        means
    }

    #[inline(always)]
    fn in_lanes<S: Simd, N: Mean, const NUMBERED: bool>(
        &self,
        simd: S,
        grid: &Grid,
        group: Group<N>,
        [keys, sorted]: [&mut [Vector<S, N>]; 2],
        means: &mut [N],
    ) {
        let Group { guide, values, channels, sizes, weights, sorter } = group;
        let (n, zero, one) = (keys.len(), Vector::<S, N>::of(simd, 0.0), Vector::<S, N>::of(simd, 1.0));
        let weights: Vec<_> = weights.iter().map(|&weight| Vector::<S, N>::splat(simd, weight)).collect();
        let (weights, fixed) = (&weights[..n], self.peers[0]);
        for at in grid.span().step_by(Vector::<S, N>::LEN) {
            for member in 1..n {
                let mut key: Vector<S, N> = Norm::Euclidean.fold(simd, guide, channels, [0, member], at);
                if NUMBERED {
                    key = key * Vector::<S, N>::of(simd, n as f64) + Vector::<S, N>::of(simd, member as f64);
                }
                (keys[member], sorted[member]) = (key, key);
            }
            sorter.sort(&mut sorted[1..]);

            let (mut size, mut farthest) = (Vector::<S, N>::of(simd, fixed as f64), sorted[fixed - 1]);
            if let Some(sizes) = sizes {
                (size, farthest) = (Vector::<S, N>::load(simd, sizes, at), zero);
                for (rank, &key) in sorted.iter().enumerate() {
                    farthest =
                        farthest.max(N::only(simd, size.simd_gt(Vector::<S, N>::of(simd, rank as f64)), key));
                }
            }
            // All who are nearer than the farthest peer belong; those as far take the room that is left.
            let (mut room, mut total) = (size - one, one);
            for key in &keys[1..] {
                room -= N::only(simd, key.simd_lt(farthest), one);
            }
            for (key, &weight) in keys[1..].iter_mut().zip(&weights[1..]) {
                let is_tied = key.simd_eq(farthest);
                let belongs = if NUMBERED {
                    key.simd_le(farthest)
                } else {
                    key.simd_lt(farthest) | (is_tied & room.simd_gt(zero))
                };
                room -= N::only(simd, is_tied, one);
                *key = N::only(simd, belongs, weight);
                total += *key;
            }

            for c in 0..channels {
                let (centre, mut sum): (Vector<S, N>, _) = (values.load(simd, c, at), zero);
                for (i, &weight) in keys[1..].iter().enumerate() {
                    sum +=
                        (values.load::<S, Vector<S, N>>(simd, (i + 1) * channels + c, at) - centre) * weight;
                }
                N::mean(simd, centre, sum, total).store(means, at + c * grid.len);
            }
        }
    }
}

#[derive(Clone, Copy)]
struct Group<'a, N> {
    guide: Taps<'a, N>,
    values: Taps<'a, N>,
    channels: usize,
    sizes: Option<&'a [N]>,
    weights: &'a [N],
    sorter: &'a Sorter,
}

/// `planes`, followed by a copy in which each of `places` holds the pixel at its source.
fn with_centres<T: Sample>(planes: &Planes<T>, places: &[usize], sources: &[usize]) -> Planes<T> {
    let mut both = Planes::new(2 * planes.count, planes.stride);
    let (neighbours, centres) = both.all.split_at_mut(planes.all.len());
    neighbours.copy_from_slice(&planes.all);
    centres.copy_from_slice(&replace(planes, places, sources).all);
    both
}
