//! Any small footprint. Its network is compiled at run time into a list of exchanges between numbered slots,
//! which a loop then interprets.

use super::footprint::{Footprint, offset};
use super::network::{Network, Node, Place, Wire};
use crate::engine::simd::*;
use crate::engine::{Grid, Sample, list};

/// The vectors in a slot. Decoding a step once for several vectors spreads its cost.
const ABREAST: usize = 2;
/// The slot for results that nothing reads.
const SPARE: u16 = 0;

pub struct Program {
    /// The samples that fill the slots after the spare one.
    places: Vec<Place>,
    /// Two slots to compare, and those that take the lesser and the greater.
    steps: Vec<[u16; 4]>,
    /// Where each row's median ends up.
    medians: Vec<u16>,
    slots: usize,
}

impl Program {
    pub fn new(footprint: &Footprint) -> Self {
        let rows = (footprint.sides[0] / 2 + 1).next_power_of_two().min(Grid::ROW_GROUP);
        let Network { nodes, medians, .. } = Network::new(&footprint.members(), rows);
        let last_reader = last_readers(&nodes, &medians);

        // Each sample gets a slot of its own.
        let mut places = Vec::new();
        let mut steps = Vec::<[u16; 4]>::new();
        let mut slot_of = vec![SPARE; nodes.len()];
        for (wire, node) in nodes.iter().enumerate() {
            if let Node::Sample(place) = *node {
                places.push(place);
                slot_of[wire] = places.len() as u16;
            }
        }

        // Each node that is needed takes a slot whose last reader has run, or else a new one.
        let mut slots = places.len() as u16 + 1;
        let mut free = Vec::new();
        for (wire, node) in nodes.iter().enumerate().filter(|&(wire, _)| last_reader[wire].is_some()) {
            let (Node::Lesser(a, b) | Node::Greater(a, b)) = *node else { continue };
            let is_greater = *node == Node::Greater(a, b);
            // The maximum of two values shares a step with their minimum, if that came just before.
            let shares_step =
                is_greater && nodes[wire - 1] == Node::Lesser(a, b) && last_reader[wire - 1].is_some();
            if !shares_step {
                steps.push([slot_of[a], slot_of[b], SPARE, SPARE]);
            }
            free.extend(
                [a, b].into_iter().filter(|&read| last_reader[read] == Some(wire)).map(|read| slot_of[read]),
            );
            slot_of[wire] = free.pop().unwrap_or(slots);
            slots = slots.max(slot_of[wire] + 1);
            steps.last_mut().expect("there is a step")[2 + usize::from(is_greater)] = slot_of[wire];
        }
        Self {
            places,
            steps,
            medians: medians.iter().map(|&wire| slot_of[wire]).collect(),
            slots: slots.into(),
        }
    }

    pub fn medians<T: Sample>(&self, grid: &Grid, samples: &[T], out: &mut [T]) {
        let offsets: Vec<_> = self.places.iter().map(|&place| offset(grid, place)).collect();
        dispatch!(simd => self.medians_lanes::<_, Vector<_, T>>(simd, grid, samples, &offsets, out));
    }

    #[inline(always)]
    fn medians_lanes<S: Simd, V: Lanes<S>>(
        &self,
        simd: S,
        grid: &Grid,
        samples: &[V::Element],
        offsets: &[isize],
        out: &mut [V::Element],
    ) {
        let taps = V::taps(simd, samples, offsets);
        let mut slots = vec![[V::of(simd, 0.0); ABREAST]; self.slots];
        let rows = grid.rows().step_by(self.medians.len());
        let starts = list::of(rows.flat_map(|row| row.step_by(V::LEN)));
        for starts in starts.chunks(ABREAST) {
            for (i, &at) in starts.iter().enumerate() {
                for (tap, slot) in slots[1..=self.places.len()].iter_mut().enumerate() {
                    slot[i] = taps.load(tap, at);
                }
            }
            for step in &self.steps {
                let [a, b, low, high] = step.map(usize::from);
                let mut a = slots[a];
                let mut b = slots[b];
                for i in 0..ABREAST {
                    (a[i], b[i]) = (a[i].lesser(b[i]), a[i].greater(b[i]));
                }
                (slots[low], slots[high]) = (a, b);
            }
            for (y, &slot) in self.medians.iter().enumerate() {
                for (median, &at) in slots[usize::from(slot)].into_iter().zip(starts) {
                    median.store(out, at + y * grid.pitch);
                }
            }
        }
    }
}

/// For each wire that a median depends on, the last node to read it.
fn last_readers(nodes: &[Node], medians: &[Wire]) -> Vec<Option<Wire>> {
    let mut last = vec![None; nodes.len()];
    medians.iter().for_each(|&wire| last[wire] = Some(Wire::MAX));
    for (wire, node) in nodes.iter().enumerate().rev() {
        if let (Node::Lesser(a, b) | Node::Greater(a, b), Some(_)) = (*node, last[wire]) {
            [a, b].into_iter().for_each(|read| _ = last[read].get_or_insert(wire));
        }
    }
    last
}
