//! The median filter: of the n samples under the footprint that are not missing, sorted and counted from 0,
//!
//! ```text
//! y = x_(⌊n / 2⌋)
//! ```
//!
//! So an even number gives the upper of the two middle samples. The methods are in `shared::median`.

pub use super::shared::median::{Footprint, Median};

use super::shared::median::Missing;
use super::shared::switch::write_mask;
use crate::engine::{Kernel, Plan, Sample, Sink, Strip, Tile};

impl Kernel for Median {
    fn plan(&self) -> Plan {
        self.tile_plan()
    }

    fn apply<T: Sample>(&self, tile: &Tile<T>, sink: &Sink) {
        let missing = Missing::Nan.find(tile);
        let medians = self.of(tile, &tile.planes.all, missing.as_ref().map(|missing| &missing.all[..]));
        sink.write(&medians.values);
        if let Some(voids) = medians.voids {
            write_mask(&tile.grid, &voids[0], sink);
        }
    }

    fn stream<T: Sample>(&self, mut strip: Strip<T>) -> bool {
        self.of_strip(&mut strip, Missing::Nan)
    }
}
