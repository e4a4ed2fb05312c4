//! Peer group averaging, PGA (Kenney, Deng, Manjunath and Hewer, 2001; the definition in section I).
//!
//! The peer group P(n, d) of a pixel g_c is the n pixels g_i of its d x d window that have the least
//! d_i = |g_i - g_c|. The pixel is one of them.
//!
//! ```text
//! u = Σ_{i in P} w_i g_i / Σ_{i in P} w_i
//! ```
//!
//! The weights w_i are 1, or a Gaussian of the distance from the window's centre (section V). `group_size`
//! chooses n for each pixel, if it is not fixed.

use super::{Impulses, Test, byte_average};
use crate::engine::simd::*;
use crate::engine::{Grid, Kernel, Layout, Number, Plan, Planes, Sample, Sink, Tile, Window};
use crate::filters::shared::distance::{Norm, Pixels, with_channels};
use crate::filters::shared::mean::{MOST_IN_16_BITS, Mean, mean, only, restore};
use crate::filters::shared::pairs::in_all_channels;
use crate::filters::shared::sort::{SMALL, Sorter, with_scratch};
use crate::filters::shared::switch::flagged;
use crate::filters::shared::vector::{replace, vector_medians_at};

/// Groups are chosen on the job's guide if it has one, and otherwise on the image.
pub struct PeerGroupAverage {
    pub window: Window,
    /// The least and the greatest n.
    pub peers: [usize; 2],
    /// The standard deviation of the Gaussian weights, in pixels.
    pub spatial_sigma: Option<f64>,
    /// The α of section V: a larger step between the sorted d_i cuts off impulses.
    pub gap: Option<f64>,
}

impl Kernel for PeerGroupAverage {
    fn plan(&self) -> Plan {
        let m = self.window.count() as f64;
        Plan::new(Layout::Planar, self.window.reach, 0.03 * m * m.log2().powi(2) + 0.1)
    }

    fn apply<T: Sample>(&self, tile: &Tile<T>, sink: &Sink) {
        let is_plain_grey = tile.planes.count == 1 && self.spatial_sigma.is_none();
        if size_of::<T>() == 1 && self.is_plainest(tile) {
            let (grid, n) = (&tile.grid, self.peers[0]);
            let mut u = tile.planes.alike();
            if u.count == 1 {
                byte_average::of_grey(
                    grid,
                    self.window,
                    n,
                    bytemuck::cast_slice(&tile.planes.all),
                    &mut u.all,
                );
            } else {
                byte_average::of_rgb(grid, self.window, n, &tile.widen(&tile.planes, T::default()), &mut u);
            }
            sink.write(&u);
        } else if size_of::<T>() == 1 && is_plain_grey && self.window.count() <= MOST_IN_16_BITS {
            sink.write(&self.average::<T, i16>(tile));
        } else {
            sink.write(&self.average::<T, T::Real>(tile));
        }
    }
}

/// A tile's inputs, as numbers.
#[derive(Clone, Copy)]
struct Inputs<'a, N> {
    /// The planes that d_i is measured in, end to end.
    guide: &'a [N],
    /// The planes that are averaged.
    values: &'a [N],
    /// From a pixel to each channel of each member of its window, in either.
    offsets: &'a [isize],
    /// Each pixel's n, unless it is fixed.
    sizes: Option<&'a [N]>,
}

impl PeerGroupAverage {
    fn is_plainest<T>(&self, tile: &Tile<T>) -> bool {
        let has_options = self.spatial_sigma.is_some() || self.gap.is_some() || tile.guide.is_some();
        let is_usual = self.window.count() == SMALL && matches!(tile.planes.count, 1 | 3);
        is_usual && self.peers[0] == self.peers[1] && !has_options
    }

    fn average<T: Sample, N: Mean>(&self, tile: &Tile<T>) -> Planes<T> {
        let grid = &tile.grid;
        let origin = tile.origin();
        let channels = tile.planes.count;
        let guide = tile.guide.as_ref().unwrap_or(&tile.planes);
        let mut offsets = in_all_channels(guide, &grid.window(self.window));

        // A centre that the gap cuts off is first replaced by its vector median. Other windows must still
        // see the original, so centres are read from a second set of planes.
        let replaced = self.gap.map(|threshold| {
            offsets[..channels].iter_mut().for_each(|offset| *offset += (channels * grid.len) as isize);
            let flags = Impulses { window: self.window, threshold, test: Test::EarlyStep }.flags(tile, guide);
            let places = flagged(grid, &flags[0]);
            let sources = vector_medians_at(tile, guide, self.window, &places);
            [guide, &tile.planes].map(|planes| with_centres(planes, &places, &sources))
        });
        let [guide, values] = replaced.as_ref().map_or([guide, &tile.planes], <[_; 2]>::each_ref);

        let sizes = (self.gap.is_some() || self.peers[0] < self.peers[1]).then(|| {
            let chosen = self.group_sizes(grid, &tile.widen::<T::Real>(guide, origin).all, &offsets);
            let mut sizes = grid.planes(1);
            // Through `raised`, because a cast to an integer would not vectorise.
            let to_size = |n: T::Real| N::from_i32(0u16.raised(n.to_f64()).into());
            convert(&mut sizes[0][grid.span()], &chosen[0][grid.span()], to_size);
            sizes
        });
        let values = tile.widen::<N>(values, origin);
        let guide = tile.guide.as_ref().map(|_| tile.widen::<N>(guide, origin));
        let inputs = Inputs {
            guide: &guide.as_ref().unwrap_or(&values).all,
            values: &values.all,
            offsets: &offsets,
            sizes: sizes.as_ref().map(|sizes| &sizes[0]),
        };
        let can_number = can_number_keys::<T, N>(channels, self.window.count());
        restore(tile, &self.means(grid, inputs, can_number), origin)
    }

    fn means<N: Mean>(&self, grid: &Grid, inputs: Inputs<N>, can_number: bool) -> Planes<N> {
        let m = self.window.count();
        let sorter = Sorter::new(m - 1);
        let weight = |[y, x]: [isize; 2]| {
            self.spatial_sigma.map_or(1.0, |sigma| (-0.5 * (y * y + x * x) as f64 / sigma / sigma).exp())
        };
        let w: Vec<_> = self.window.members().into_iter().map(weight).collect();
        let mut means = grid.planes(inputs.offsets.len() / m);
        let u = &mut means.all[..];
        dispatch!(simd => with_channels!(inputs.offsets.len() / m, channels => {
            with_scratch!([keys, sorted; m] = Vector::<_, N>::of(simd, 0.0) => {
                let group = Group { n: self.peers[0], channels, w: &w, sorter: &sorter };
                if IS_TUNED && can_number && keys.len() == SMALL {
                    group.means_lanes::<_, _, true>(simd, grid, inputs, [keys, sorted], u)
                } else {
                    group.means_lanes::<_, _, false>(simd, grid, inputs, [keys, sorted], u)
                }
            })
        }));
        means
    }
}

/// How a group is formed and weighed.
struct Group<'a> {
    /// Its size, unless the inputs give one for each pixel.
    n: usize,
    channels: usize,
    /// w_i for each member of the window.
    w: &'a [f64],
    sorter: &'a Sorter,
}

impl Group<'_> {
    /// A member's key sorts as its d_i does. With `NUMBERED` it is m times that plus the member's number, in
    /// a window of m. No keys are then tied, which saves counting.
    #[inline(always)]
    fn means_lanes<S: Simd, V: Lanes<S, Element: Mean>, const NUMBERED: bool>(
        self,
        simd: S,
        grid: &Grid,
        inputs: Inputs<V::Element>,
        [keys, sorted]: [&mut [V]; 2],
        u: &mut [V::Element],
    ) {
        let m = keys.len();
        let offsets = &inputs.offsets[..m * self.channels];
        let guide = Pixels::<S, V>::new(simd, inputs.guide, offsets, self.channels);
        let g = Pixels::<S, V>::new(simd, inputs.values, offsets, self.channels);
        let w: Vec<_> = self.w.iter().map(|&w_i| V::of(simd, w_i)).collect();
        let w = &w[..m];
        let zero = V::of(simd, 0.0);
        let one = V::of(simd, 1.0);
        for at in grid.span().step_by(V::LEN) {
            for i in 1..m {
                let mut key = guide.distance_key(Norm::Euclidean, [0, i], at);
                if NUMBERED {
                    key = key * V::of(simd, m as f64) + V::of(simd, i as f64);
                }
                keys[i] = key;
                sorted[i] = key;
            }
            self.sorter.sort(&mut sorted[1..]);

            // The key of the group's last member, which is the n-th smallest.
            let mut n = V::of(simd, self.n as f64);
            let mut farthest = sorted[self.n - 1];
            if let Some(sizes) = inputs.sizes {
                n = V::load(simd, sizes, at);
                farthest = zero;
                for (rank, &key) in sorted.iter().enumerate() {
                    farthest = farthest.max(only(n.simd_gt(V::of(simd, rank as f64)), key));
                }
            }

            // Every member with a smaller key is a peer. Those tied with it fill the room that is left, in
            // the window's order. Each key is then replaced by the member's weight, or by 0.
            let mut room = n - one;
            for key in &keys[1..] {
                room -= only(key.simd_lt(farthest), one);
            }
            let mut total_weight = one;
            for (key, &w_i) in keys[1..].iter_mut().zip(&w[1..]) {
                let is_tied = key.simd_eq(farthest);
                let is_peer = if NUMBERED {
                    key.simd_le(farthest)
                } else {
                    key.simd_lt(farthest) | (is_tied & room.simd_gt(zero))
                };
                room -= only(is_tied, one);
                *key = only(is_peer, w_i);
                total_weight += *key;
            }

            for c in 0..self.channels {
                let g_c = g.load(0, c, at);
                let mut sum = zero;
                for (i, &w_i) in keys[1..].iter().enumerate() {
                    sum += (g.load(i + 1, c, at) - g_c) * w_i;
                }
                mean(g_c, sum, total_weight).store(u, at + c * grid.len);
            }
        }
    }
}

/// Whether keys are whole numbers that `N` still holds exactly when they are multiplied by `members`.
fn can_number_keys<T: Sample, N: Number>(channels: usize, members: usize) -> bool {
    let levels = 256f64.powi(size_of::<T>() as i32);
    let largest_key = if channels == 1 { levels } else { channels as f64 * levels * levels };
    let exact_bits = match size_of::<N>() {
        2 => 15,
        4 => 24,
        _ => 53,
    };
    !T::IS_FLOAT && largest_key * members as f64 <= 2f64.powi(exact_bits)
}

/// `planes`, followed by a copy in which each of `places` holds the pixel at its source.
fn with_centres<T: Sample>(planes: &Planes<T>, places: &[usize], sources: &[usize]) -> Planes<T> {
    let mut both = Planes::new(2 * planes.count, planes.stride);
    let (neighbours, centres) = both.all.split_at_mut(planes.all.len());
    neighbours.copy_from_slice(&planes.all);
    centres.copy_from_slice(&replace(planes, places, sources).all);
    both
}
