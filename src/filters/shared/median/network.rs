//! Designs a network of minima and maxima that finds the medians of several windows, one below the
//! other, and sorts what they share only once (after Adams, 2021). The build script uses it too.

use std::collections::{BTreeSet, HashMap};

/// A sample's plane, row and column, seen from the first window's centre.
pub type Place = [isize; 3];
/// A value in the network: the index of the node that makes it.
pub type Wire = usize;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Node {
    Sample(Place),
    Lesser(Wire, Wire),
    Greater(Wire, Wire),
}

/// Each node comes after those that it reads. Some are not needed for any median, and can be skipped.
#[derive(Default)]
pub struct Network {
    pub nodes: Vec<Node>,
    pub medians: Vec<Wire>,
    /// Finds an existing node, so that no comparison is made twice.
    known: HashMap<Node, Wire>,
}

/// What is known of some windows' medians after a part of their samples.
#[derive(Clone)]
struct Candidates {
    /// The samples so far that can still be the median, sorted.
    wires: Vec<Wire>,
    /// The median's rank among these and the samples still to come.
    rank: usize,
    seen: BTreeSet<Place>,
}

impl Network {
    /// For `rows` windows of the given members, each one row below the last.
    pub fn new(members: &[Place], rows: usize) -> Self {
        let lowered = |by: isize| members.iter().map(|&[plane, y, x]| [plane, y + by, x]).collect();
        let windows: Vec<_> = (0..rows as isize).map(lowered).collect();
        let mut network = Self::default();
        network.narrow(
            &windows,
            &Candidates { wires: Vec::new(), rank: members.len() / 2, seen: BTreeSet::new() },
        );
        network
    }

    /// Merges in the samples that all `windows` share, and drops those too low or too high to be a median.
    /// Then it does the same for each half of the windows, down to single ones.
    fn narrow(&mut self, windows: &[BTreeSet<Place>], before: &Candidates) {
        let is_shared = |place: &&Place| windows.iter().all(|window| window.contains(*place));
        let seen: BTreeSet<_> = windows[0].iter().filter(is_shared).copied().collect();
        let fresh: Vec<_> = seen.difference(&before.seen).copied().collect();
        let fresh = self.sort(&fresh);
        if windows.len() == 1 {
            let median = self.select(&before.wires, &fresh, before.rank);
            return self.medians.push(median);
        }
        let merged = self.merge(&before.wires, &fresh);
        let too_low = before.rank.saturating_sub(windows[0].len() - seen.len());
        let wires = merged[too_low..merged.len().min(before.rank + 1)].to_vec();
        let after = Candidates { wires, rank: before.rank - too_low, seen };
        windows.chunks(windows.len().div_ceil(2)).for_each(|half| self.narrow(half, &after));
    }

    /// A merge sort. It splits between rows where it can, so that windows can share a sorted row.
    fn sort(&mut self, places: &[Place]) -> Vec<Wire> {
        if places.len() < 2 {
            return places.iter().map(|&place| self.node(Node::Sample(place))).collect();
        }
        let between_rows = (1..places.len()).filter(|&i| places[i - 1][..2] != places[i][..2]);
        let middle = between_rows.min_by_key(|&i| (2 * i).abs_diff(places.len())).unwrap_or(places.len() / 2);
        let first = self.sort(&places[..middle]);
        let second = self.sort(&places[middle..]);
        self.merge(&first, &second)
    }

    /// Batcher's odd-even merge.
    fn merge(&mut self, a: &[Wire], b: &[Wire]) -> Vec<Wire> {
        match (a, b) {
            ([], rest) | (rest, []) => return rest.to_vec(),
            (&[a], &[b]) => return vec![self.node(Node::Lesser(a, b)), self.node(Node::Greater(a, b))],
            _ => {}
        }
        let alternate =
            |wires: &[Wire], first| wires.iter().copied().skip(first).step_by(2).collect::<Vec<_>>();
        let [even, odd] = [0, 1].map(|first| self.merge(&alternate(a, first), &alternate(b, first)));
        let mut merged = vec![even[0]];
        for i in 0..even.len() {
            merged.extend(
                self.merge(odd.get(i..=i).unwrap_or_default(), even.get(i + 1..i + 2).unwrap_or_default()),
            );
        }
        merged
    }

    /// The sample of one rank in two sorted lists, without merging them. Of all ways to take `rank + 1`
    /// samples from their fronts, it is the least of the maxima.
    fn select(&mut self, a: &[Wire], b: &[Wire], rank: usize) -> Wire {
        let from_a = (rank + 1).saturating_sub(b.len())..=a.len().min(rank + 1);
        let tops: Vec<_> = from_a
            .map(|taken| match (a[..taken].last(), b[..rank + 1 - taken].last()) {
                (Some(&a), Some(&b)) => self.node(Node::Greater(a, b)),
                (a, b) => *a.or(b).expect("at least one is taken"),
            })
            .collect();
        tops.into_iter().reduce(|least, top| self.node(Node::Lesser(least, top))).expect("the rank exists")
    }

    fn node(&mut self, node: Node) -> Wire {
        *self.known.entry(node).or_insert_with(|| {
            self.nodes.push(node);
            self.nodes.len() - 1
        })
    }
}
