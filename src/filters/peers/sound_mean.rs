//! Repair from the nearest unflagged neighbours.

use crate::engine::{Grid, Number, Sample, Window};

/// The radius of the widest window that is searched.
pub const WIDEST: usize = 3;

const ROOM: usize = (2 * WIDEST + 1).pow(2).next_power_of_two();

pub struct SoundNeighbours<'a> {
    flags: &'a [u8],
    /// The offsets in each window, from the narrowest.
    windows: Vec<Vec<isize>>,
    found: [usize; ROOM],
    count: usize,
}

impl<'a> SoundNeighbours<'a> {
    pub fn new(grid: &Grid, window: Window, flags: &'a [u8]) -> Self {
        let windows =
            (1..=WIDEST).map(|radius| grid.window(window.with_radius(radius)).split_off(1)).collect();
        Self { flags, windows, found: [0; _], count: 0 }
    }

    /// Looks around `place`, and says whether there are any.
    #[inline]
    pub fn find(&mut self, place: usize) -> bool {
        for offsets in &self.windows {
            let mut count = 0;
            for &offset in offsets {
                let at = place.wrapping_add_signed(offset);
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

    /// The mean in some channels of those last found: the first of them, and the way from it to the mean.
    #[inline]
    pub fn mean<T: Sample, const C: usize>(&self, channels: [&[T]; C]) -> ([T; C], [f64; C]) {
        let (bases, mut ways) = (channels.map(|samples| samples[self.found[0]]), [T::Real::default(); C]);
        for &at in &self.found[1..self.count] {
            for c in 0..C {
                ways[c] += channels[c][at].above::<T::Real>(bases[c]);
            }
        }
        (bases, ways.map(|way| way.to_f64() / self.count as f64))
    }
}
