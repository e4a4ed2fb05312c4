//! The CPI-median filter (Lai and Yung, 1996, section 2.4):
//!
//! ```text
//! f̂(x, y) = the median of g in the window    if g(x, y) is corrupted
//! f̂(x, y) = g(x, y)                          otherwise
//! ```

use crate::engine::{Kernel, Plan, Sample, Sink, Tile};
use crate::filters::shared::median::{Median, Medians};
use crate::filters::shared::switch::{keep_unflagged, write_flagged};

pub struct CpiMedian {
    pub median: Median,
    /// Whether to leave corrupted samples out of the median (section 2.5), unless all are corrupted.
    pub sound_only: bool,
}

impl Kernel for CpiMedian {
    fn plan(&self) -> Plan {
        self.median.tile_plan()
    }

    fn apply<T: Sample>(&self, tile: &Tile<T>, sink: &Sink) {
        let g = &tile.planes[0];
        let flags = &super::flags(tile)[0];
        let mut medians = self.median.of(tile, g, None).values;
        if self.sound_only
            && let Medians { values: of_sound, voids: Some(voids) } = self.median.of(tile, g, Some(flags))
        {
            // The median of all samples remains only at the voids.
            keep_unflagged(&tile.grid, &mut medians[0], &of_sound[0], &voids[0]);
        }
        write_flagged(&tile.grid, medians, g, flags, sink);
    }
}
