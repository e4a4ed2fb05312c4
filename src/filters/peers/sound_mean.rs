//! The mean of a pixel's unflagged neighbours in its 3x3 window, or in the smallest wider one that has any.

use crate::engine::{Grid, Number, Sample, Window};

/// The radius of the widest window that is searched.
pub const WIDEST: usize = 3;

/// Room for the members of the widest window. As a power of two, it lets a remainder replace a bounds check.
const ROOM: usize = (2 * WIDEST + 1).pow(2).next_power_of_two();

pub struct SoundNeighbours<'a> {
    flags: &'a [u8],
    /// The offsets in each window, from the narrowest.
    windows: Vec<Vec<isize>>,
    /// The indices that `find` found last, of which the first `count` are valid.
    found: [usize; ROOM],
    count: usize,
}

impl<'a> SoundNeighbours<'a> {
    pub fn new(grid: &Grid, window: Window, flags: &'a [u8]) -> Self {
        let windows =
            (1..=WIDEST).map(|radius| grid.window(window.with_radius(radius)).split_off(1)).collect();
        Self { flags, windows, found: [0; _], count: 0 }
    }

    /// Finds the unflagged neighbours of `place`, and says whether there are any.
    #[inline]
    pub fn find(&mut self, place: usize) -> bool {
        for offsets in &self.windows {
            let mut count = 0;
            for &offset in offsets {
                let at = place.wrapping_add_signed(offset);
                // A flagged neighbour is overwritten by the next, which avoids an unpredictable branch.
                self.found[count % ROOM] = at;
                count += usize::from(self.flags[at] == 0);
            }
            self.count = count;
            if count > 0 {
                return true;
            }
        }
        false
    }

    /// The mean of the neighbours last found, in each of some channels. It comes in two parts, so that large
    /// integers keep their digits: the first neighbour's sample, and what must be added to that.
    #[inline]
    pub fn mean<T: Sample, const C: usize>(&self, channels: [&[T]; C]) -> ([T; C], [f64; C]) {
        let bases = channels.map(|samples| samples[self.found[0]]);
        let mut sums = [T::Real::default(); C];
        for &at in &self.found[1..self.count] {
            for c in 0..C {
                sums[c] += channels[c][at].above::<T::Real>(bases[c]);
            }
        }
        (bases, sums.map(|sum| sum.to_f64() / self.count as f64))
    }
}
