//! The two-stage peer group filter (Camarena and others, 2010), and its form in CIELab with bridges
//! (Lai, Chung, Yang, Chen and Lin). Neither depends on the order of a scan.

use super::Lab;
use super::links::{self, Links, fewer, lonely};
use super::sound_mean::{SoundNeighbours, WIDEST};
use crate::engine::simd::*;
use crate::engine::{Grid, Kernel, Layout, Number, Plan, Planes, Sample, Sink, Tile, Tiling, Window};
use crate::filters::switch::flagged;
use crate::filters::vector::vector_medians_at;

use std::ops::Range;

pub struct TwoStage {
    pub window: Window,
    pub threshold: f64,
    pub min_peers: usize,
    pub lab: Option<Lab>,
}

impl Kernel for TwoStage {
    fn plan(&self) -> Plan {
        let hops = if self.lab.is_some() { 2 } else { 3 };
        let reach = [0, 1].map(|axis| hops * self.window.reach[axis] + self.margin(0)[axis]);
        Plan {
            tiling: Tiling::About([72, 242]),
            ..Plan::new(Layout::Planar, reach, 0.4 * self.window.count() as f64)
        }
    }

    fn apply<T: Sample>(&self, tile: &Tile<T>, sink: &Sink) {
        let (grid, reach) = (&tile.grid, self.window.reach);
        let lab = self.lab.as_ref().map(|lab| (lab, lab.of(tile)));
        let flags = match &lab {
            Some((_, colours)) => {
                self.bridged(grid, &links::of_colours(grid, colours, reach, links::squared(self.threshold)))
            }
            None => self.vouched(grid, &links::of_samples(tile, &tile.planes, reach, self.threshold)),
        };
        let (mut sound, places) =
            (SoundNeighbours::new(grid, self.window, &flags[0]), flagged(grid, &flags[0]));
        let (mut out, mut stranded) = (tile.planes.clone(), Vec::new());
        let (stride, repaired) = (grid.len, &mut out.all[..]);
        let colours = lab.as_ref().map(|(lab, colours)| (lab, [0, 1, 2].map(|c| &colours[c])));
        for place in places {
            if !sound.find(place) {
                stranded.push(place);
                continue;
            }
            if let Some((lab, colours)) = colours {
                let (bases, ways) = sound.mean(colours);
                let mean =
                    [bases[0].to_f64() + ways[0], bases[1].to_f64() + ways[1], bases[2].to_f64() + ways[2]];
                [repaired[place], repaired[place + stride], repaired[place + 2 * stride]] =
                    lab.to_rgb(mean, tile.zero);
            } else {
                for c in 0..tile.planes.count {
                    let ([base], [way]) = sound.mean([&tile.planes[c]]);
                    repaired[place + c * stride] = base.raised(way.to());
                }
            }
        }
        for (&place, source) in
            stranded.iter().zip(vector_medians_at(tile, &tile.planes, self.window, &stranded))
        {
            (0..out.count).for_each(|c| out[c][place] = tile.planes[c][source]);
        }
        sink.write(&out);
        sink.flag(&flags);
    }
}

impl TwoStage {
    /// How far beyond the tile repairs look, and `hops` windows' reach more.
    fn margin(&self, hops: usize) -> [usize; 2] {
        self.window.reach.map(|reach| if reach > 0 { WIDEST + hops * reach } else { 0 })
    }

    /// The first stage: where the centre of a block has enough peers, clears their flags and its own.
    fn clear_blocks(&self, grid: &Grid, links: &Links, flags: &mut [u8], margin: [usize; 2]) {
        let (members, reach) = (self.window.members(), self.window.reach);
        let (offsets, linked, all) =
            (grid.offsets(&members[1..]), links.around(grid, &members[1..]), links.all());
        let around = grid.around([margin[0] + reach[0], margin[1] + reach[1]]);
        let [rows, columns] = [0, 1].map(|axis| {
            let (side, range) = (self.window.sides()[axis], around[axis].clone());
            (range.start + (reach[axis] as isize - range.start).rem_euclid(side as isize)..range.end)
                .step_by(side)
        });
        let mut peers = vec![0; linked.len()];
        for y in rows {
            for centre in columns.clone().map(|x| grid.index([y, x])) {
                let mut count = 0;
                for (peer, &link) in peers.iter_mut().zip(&linked) {
                    *peer = all[centre.wrapping_add_signed(link)];
                    count += usize::from(*peer);
                }
                if count >= self.min_peers {
                    flags[centre] = 0;
                    offsets
                        .iter()
                        .zip(&peers)
                        .for_each(|(&to, peer)| flags[centre.wrapping_add_signed(to)] &= !peer);
                }
            }
        }
    }

    /// Flags the pixels that have too few peers, are not found sound in their block, and are the peer of
    /// none that is otherwise.
    fn vouched(&self, grid: &Grid, links: &Links) -> Planes<u8> {
        let neighbours = &self.window.members()[1..];
        let mut doubtful = lonely(grid, links, neighbours, self.min_peers, grid.span_with(self.margin(1)));
        self.clear_blocks(grid, links, &mut doubtful[0], self.margin(1));
        let (mut flags, span) = (doubtful.clone(), grid.span_with(self.margin(0)));
        for (link, neighbour) in links.around(grid, neighbours).into_iter().zip(grid.offsets(neighbours)) {
            let (links, doubtful) =
                (&links.all()[Grid::shifted(&span, link)], &doubtful[0][Grid::shifted(&span, neighbour)]);
            each2(&mut flags[0][span.clone()], links, doubtful, |flag, link, doubtful| {
                *flag &= !link | doubtful
            });
        }
        flags
    }

    /// Flags the pixels that have too few peers even with the close neighbours that are peers of those,
    /// and are not found sound in their block.
    fn bridged(&self, grid: &Grid, links: &Links) -> Planes<u8> {
        let (reach, close) = (self.window.reach, self.window.with_radius(1).members());
        let is_neighbour = |&[y, x]: &[isize; 2]| {
            [y, x] != [0, 0] && y.unsigned_abs() <= reach[0] && x.unsigned_abs() <= reach[1]
        };
        let wider = Window { reach: self.window.reach.map(|reach| reach + usize::from(reach > 0)) };
        // For each place, the routes to it from the centre, each of two links.
        let routes = |&place: &[isize; 2]| -> Vec<[isize; 2]> {
            let bridges = close.iter().map(|step| [place[0] + step[0], place[1] + step[1]]);
            let route = |bridge| {
                [
                    links.between(grid, [0, 0], bridge),
                    links.between(grid, if bridge == place { [0, 0] } else { place }, bridge),
                ]
            };
            bridges.filter(is_neighbour).map(route).collect()
        };
        let routes: Vec<_> = wider.members()[1..].iter().map(routes).collect();
        let (mut flags, span) = (grid.planes(1), grid.span_with(self.margin(0)));
        dispatch!(_simd => unreached(links.all(), &routes, self.min_peers, &mut flags[0], span));
        self.clear_blocks(grid, links, &mut flags[0], self.margin(0));
        flags
    }
}

/// Flags the pixels from which fewer than `least` places can be reached by any of their routes.
#[inline(always)]
fn unreached(links: &[u8], places: &[Vec<[isize; 2]>], least: usize, flags: &mut [u8], span: Range<usize>) {
    for start in span.step_by(Grid::SLACK) {
        let link = |offset: isize| &links[start.wrapping_add_signed(offset)..][..Grid::SLACK];
        fewer(
            places.len(),
            least,
            &mut flags[start..],
            #[inline(always)]
            |place, reached| {
                *reached = [0; _];
                for &[first, second] in &places[place] {
                    let (first, second) = (link(first), link(second));
                    for i in 0..Grid::SLACK {
                        reached[i] |= first[i] & second[i];
                    }
                }
            },
        );
    }
}
