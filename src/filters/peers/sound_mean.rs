//! Repair from the nearest unflagged neighbours.

use crate::engine::{Grid, Planes, Sample, Window};

/// The radius of the widest window that is searched.
pub const WIDEST: usize = 3;

pub struct SoundNeighbours<'a> {
    flags: &'a [u8],
    /// The offsets in each window, from the narrowest.
    windows: Vec<Vec<isize>>,
    found: [usize; (2 * WIDEST + 1).pow(2)],
    count: usize,
}

impl<'a> SoundNeighbours<'a> {
    pub fn new(grid: &Grid, window: Window, flags: &'a [u8]) -> Self {
        let windows =
            (1..=WIDEST).map(|radius| grid.window(window.with_radius(radius)).split_off(1)).collect();
        Self { flags, windows, found: [0; _], count: 0 }
    }

    /// Looks around `place`, and says whether there are any.
    pub fn find(&mut self, place: usize) -> bool {
        self.windows.iter().any(|offsets| {
            self.count = 0;
            for at in offsets.iter().map(|&offset| place.wrapping_add_signed(offset)) {
                self.found[self.count] = at;
                self.count += usize::from(self.flags[at] == 0);
            }
            self.count > 0
        })
    }

    /// The mean in one channel of those last found: the first of them, and the way from it to the mean.
    pub fn mean<T: Sample>(&self, planes: &Planes<T>, channel: usize) -> (T, f64) {
        let (samples, found) = (&planes[channel], &self.found[..self.count]);
        let base = samples[found[0]];
        (base, found[1..].iter().map(|&at| samples[at].above::<f64>(base)).sum::<f64>() / found.len() as f64)
    }
}
