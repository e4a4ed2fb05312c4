//! Any footprint, with or without missing samples (after Suomela, 2014).
//!
//! The window is a set of ranks, held as one bit each. As it slides along a row, only the ends of each run
//! change. The median is the middle set bit, which is searched for from the last one.

use super::footprint::{Footprint, Run};
use super::ranks::{Ranked, nth_set_bit};
use crate::engine::simd::dispatch;
use crate::engine::{Buffer, Grid, Sample, list};

/// The ranks in the window.
struct Members<'a> {
    words: &'a mut [u64],
    /// The word that held the last median.
    pivot: usize,
    /// The members in the words before `pivot`.
    below: usize,
    /// The members that are not missing.
    count: usize,
    /// The rank of every missing sample, which is beyond all others.
    missing: usize,
}

impl Members<'_> {
    /// Adds a rank, for a `change` of 1, or takes it away, for -1.
    #[inline(always)]
    fn toggle(&mut self, rank: u32, change: isize) {
        let rank = rank as usize;
        self.words[rank / 64] ^= 1 << (rank % 64);
        self.below = self.below.wrapping_add_signed(change * isize::from(rank / 64 < self.pivot));
        self.count = self.count.wrapping_add_signed(change * isize::from(rank != self.missing));
    }

    #[inline(always)]
    fn median(&mut self) -> usize {
        let wanted = self.count / 2;
        while self.below > wanted {
            self.pivot -= 1;
            self.below -= self.words[self.pivot].count_ones() as usize;
        }
        while self.below + self.words[self.pivot].count_ones() as usize <= wanted {
            self.below += self.words[self.pivot].count_ones() as usize;
            self.pivot += 1;
        }
        64 * self.pivot + nth_set_bit(self.words[self.pivot], (wanted - self.below) as u32)
    }
}

/// Where a window holds nothing, `out` is left as it is. `pause` is called after each row.
pub fn medians<T: Sample>(
    footprint: &Footprint,
    grid: &Grid,
    ranked: &Ranked<T>,
    out: &mut [T],
    pause: &dyn Fn(),
) {
    let mut ranks = Buffer::filled(ranked.area(), ranked.count as u32);
    ranked.positions().enumerate().for_each(|(rank, position)| ranks[position] = rank as u32);
    let [up, left] = footprint.reach().map(|reach| reach as isize);
    let positions = |run: &Run| {
        let line = (run.plane * ranked.height + (run.row + up) as usize) * ranked.width;
        [run.columns.start, run.columns.end].map(|x| line + (x + left) as usize)
    };
    let runs = list::of(footprint.runs.iter().map(positions));
    let mut words = Buffer::new(ranked.count / 64 + 1);
    let value = ranked.values();
    for (y, row) in grid.rows().enumerate() {
        words.fill(0);
        let ranks = &ranks[y * ranked.width..];
        // There are no vectors here. The dispatch is for the level's instruction that counts bits.
        dispatch!(_simd => {
            let missing = ranked.count;
            let mut members = Members { words: &mut words, pivot: 0, below: 0, count: 0, missing };
            for &[start, end] in &runs {
                ranks[start..end - 1].iter().for_each(|&rank| members.toggle(rank, 1));
            }
            for (x, at) in row.clone().step_by(grid.step).enumerate() {
                runs.iter().for_each(|&[_, end]| members.toggle(ranks[x + end - 1], 1));
                if members.count > 0 {
                    out[at] = value(members.median());
                }
                runs.iter().for_each(|&[start, _]| members.toggle(ranks[x + start], -1));
            }
        });
        pause();
    }
}
