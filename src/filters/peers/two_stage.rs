//! The two filters in section 2 of Lai, Chung, Yang, Chen and Lin: IFPGF (Camarena et al., 2010) in RGB, and
//! their own NPGF in CIELab. The peer group of a pixel p in its window W(p) is
//!
//! ```text
//! PG(p) = { q in W(p), q ≠ p : d(p, q) ≤ t_s }
//! ```
//!
//! Both filters first cut the frame into blocks of the window's size. If a block's centre p has
//! |PG(p)| ≥ t_z, then p and all of PG(p) are sound. Any other pixel p is sound if:
//!
//! - IFPGF: |PG(p)| ≥ t_z, or one of its peers is sound for that reason or by its block. The original
//!   depends on the order of the scan; this form does not.
//! - NPGF: |PG(p)| ≥ t_z, after each peer has added its own peers in its 3x3 window (steps 1.2 and 2).
//!
//! The rest are replaced by the mean of their nearest sound neighbours (step 3), or by the vector median if
//! there are none.

use super::Lab;
use super::counts::flag_few_peers;
use super::links::{self, Links};
use super::routes::flag_few_reached;
use super::sound_mean::{SoundNeighbours, WIDEST};
use crate::engine::simd::*;
use crate::engine::{Grid, Kernel, Layout, Number, Plan, Planes, Sample, Sink, Tile, Tiling, Window};
use crate::filters::shared::switch::flagged;
use crate::filters::shared::vector::{copy_pixels, vector_medians_at};
use std::ops::Range;

pub struct TwoStage {
    pub window: Window,
    /// t_s.
    pub threshold: f64,
    /// t_z.
    pub min_peers: usize,
    /// With it the filter is NPGF, and without it IFPGF.
    pub lab: Option<Lab>,
}

impl Kernel for TwoStage {
    fn plan(&self) -> Plan {
        // A flag depends on the block's centre and that centre's window; in IFPGF, on those of a peer.
        let hops = if self.lab.is_some() { 2 } else { 3 };
        Plan {
            tiling: Tiling::About([72, 242]),
            ..Plan::new(Layout::Planar, self.margin(hops), 0.4 * self.window.count() as f64)
        }
    }

    fn apply<T: Sample>(&self, tile: &Tile<T>, sink: &Sink) {
        let grid = &tile.grid;
        let reach = self.window.reach;
        let lab = self.lab.as_ref().map(|lab| (lab, lab.of(tile)));
        let flags = match &lab {
            Some((_, colours)) => self
                .npgf_flags(grid, &links::of_colours(grid, colours, reach, links::squared(self.threshold))),
            None => self.ifpgf_flags(grid, &links::of_samples(tile, &tile.planes, reach, self.threshold)),
        };
        let lab = lab.as_ref().map(|(lab, colours)| (*lab, [0, 1, 2].map(|c| &colours[c])));
        sink.write(&self.repair(tile, &flags[0], lab));
        sink.flag(&flags);
    }
}

impl TwoStage {
    /// How far beyond the tile a repair looks for sound pixels, plus `hops` times the window's reach.
    fn margin(&self, hops: usize) -> [usize; 2] {
        self.window.reach.map(|reach| if reach > 0 { WIDEST + hops * reach } else { 0 })
    }

    fn ifpgf_flags(&self, grid: &Grid, links: &Links) -> Planes<u8> {
        let neighbours = &self.window.members()[1..];
        let span = grid.span_with(self.margin(1));
        let mut doubtful = flag_few_peers(grid, links, neighbours, self.min_peers, span);
        self.clear_blocks(grid, links, &mut doubtful[0], self.margin(1));

        let offsets = [&links.around(grid, neighbours)[..], &grid.offsets(neighbours)];
        let span = grid.span_with(self.margin(0));
        let mut flags = grid.planes(1);
        dispatch!(simd => {
            flag_without_sound_peer(simd, span, links.all(), &doubtful[0], offsets, &mut flags[0])
        });
        flags
    }

    fn npgf_flags(&self, grid: &Grid, links: &Links) -> Planes<u8> {
        let reach = self.window.reach;
        let steps = self.window.with_radius(1).members();
        let is_neighbour = |&[y, x]: &[isize; 2]| {
            [y, x] != [0, 0] && y.unsigned_abs() <= reach[0] && x.unsigned_abs() <= reach[1]
        };
        // Step 1.2: p_k joins PG(p) if a pixel p_j of the window is linked to both. A route is those two
        // links. Where p_j is p_k itself, its one link is taken twice, which is step 1.1.
        let routes_to = |&p_k: &[isize; 2]| -> Vec<[isize; 2]> {
            let route = |p_j| {
                let first = links.between(grid, [0, 0], p_j);
                [first, if p_j == p_k { first } else { links.between(grid, p_j, p_k) }]
            };
            steps
                .iter()
                .map(|step| [p_k[0] + step[0], p_k[1] + step[1]])
                .filter(is_neighbour)
                .map(route)
                .collect()
        };
        let reachable = Window { reach: reach.map(|reach| reach + usize::from(reach > 0)) };
        let routes: Vec<_> = reachable.members()[1..].iter().map(routes_to).collect();
        let mut flags =
            flag_few_reached(grid, links, &routes, self.min_peers, grid.span_with(self.margin(0)));
        self.clear_blocks(grid, links, &mut flags[0], self.margin(0));
        flags
    }

    /// The stage of the blocks: where a centre has enough peers, clears their flags and its own. It visits
    /// every block that comes within `margin` of the tile's pixels.
    fn clear_blocks(&self, grid: &Grid, links: &Links, flags: &mut [u8], margin: [usize; 2]) {
        let neighbours = &self.window.members()[1..];
        let reach = self.window.reach;
        let to_pixels = grid.offsets(neighbours);
        let to_links = links.around(grid, neighbours);
        let links = links.all();
        let around = grid.around([margin[0] + reach[0], margin[1] + reach[1]]);
        // Blocks start at the frame's corner, wherever the tile does.
        let [rows, columns] = [0, 1].map(|axis| {
            let side = self.window.sides()[axis];
            let Range { start, end } = around[axis];
            let first_centre = start + (reach[axis] as isize - start).rem_euclid(side as isize);
            (first_centre..end).step_by(side)
        });
        let Some(first) = columns.clone().next() else { return };
        // A whole row of centres is taken at once, with all the pixels between them, which clear nothing.
        let width = around[1].end.abs_diff(first);
        let is_sound = &mut vec![0; width.next_multiple_of(MOST_LANES)][..];
        let counts = &mut vec![0; is_sound.len()][..];
        for start in rows.map(|y| grid.index([y, first])) {
            let row_of = |link: isize| &links[start.wrapping_add_signed(link)..];
            dispatch!(_simd => {
                counts.fill(0);
                for &link in &to_links {
                    count(counts, row_of(link));
                }
                for x in (0..width).step_by(self.window.sides()[1]) {
                    is_sound[x] = u8::from(usize::from(counts[x]) >= self.min_peers);
                }
                clear(&mut flags[start..], is_sound, is_sound);
                for (&pixel, &link) in to_pixels.iter().zip(&to_links) {
                    clear(&mut flags[start.wrapping_add_signed(pixel)..], is_sound, row_of(link));
                }
            });
        }
    }

    /// The tile with its flagged pixels replaced. Means are taken in `lab`'s planes if it is given.
    fn repair<T: Sample>(
        &self,
        tile: &Tile<T>,
        flags: &[u8],
        lab: Option<(&Lab, [&[T::Real]; 3])>,
    ) -> Planes<T> {
        let stride = tile.grid.len;
        let mut sound = SoundNeighbours::new(&tile.grid, self.window, flags);
        let mut without_sound = Vec::new();
        let mut out = tile.planes.clone();
        let repaired = &mut out.all[..];
        let mut means = Vec::new();
        for place in flagged(&tile.grid, flags) {
            if !sound.find(place) {
                without_sound.push(place);
            } else if let Some((_, colours)) = lab {
                let (bases, rest) = sound.mean(colours);
                means.push((place, [0, 1, 2].map(|c| bases[c].to_f64() + rest[c])));
            } else {
                for c in 0..tile.planes.count {
                    let ([base], [rest]) = sound.mean([&tile.planes[c]]);
                    repaired[place + c * stride] = base.raised(rest.to());
                }
            }
        }
        // The way back is a long chain. In a loop without surprises, those of several pixels overlap.
        if let Some((lab, _)) = lab {
            dispatch!(_simd => for (place, mean) in means {
                [repaired[place], repaired[place + stride], repaired[place + 2 * stride]] = lab.to_rgb(mean, tile.zero);
            });
        }
        let sources = vector_medians_at(tile, &tile.planes, self.window, &without_sound);
        copy_pixels(&tile.planes, &sources, &mut out, &without_sound);
        out
    }
}

#[inline(always)]
fn count(counts: &mut [u16], links: &[u8]) {
    for i in 0..counts.len().min(links.len()) {
        counts[i] = counts[i].wrapping_add(links[i].into());
    }
}

#[inline(always)]
fn clear(flags: &mut [u8], is_sound: &[u8], links: &[u8]) {
    for i in 0..is_sound.len().min(flags.len()).min(links.len()) {
        flags[i] &= !(is_sound[i] & links[i]);
    }
}

/// Flags the `doubtful` pixels whose peers are all doubtful too. The offsets lead to each neighbour's link,
/// and to the neighbour itself.
#[inline(always)]
fn flag_without_sound_peer<S: Simd>(
    simd: S,
    span: Range<usize>,
    links: &[u8],
    doubtful: &[u8],
    [to_links, to_pixels]: [&[isize]; 2],
    flags: &mut [u8],
) {
    let is_peer = S::u8s::taps(simd, links, to_links);
    let is_doubtful = S::u8s::taps(simd, doubtful, &to_pixels[..to_links.len()]);
    for at in span.step_by(S::u8s::LEN) {
        let mut flag = S::u8s::load(simd, doubtful, at);
        for q in 0..to_links.len() {
            flag &= !is_peer.load(q, at) | is_doubtful.load(q, at);
        }
        flag.store(flags, at);
    }
}
