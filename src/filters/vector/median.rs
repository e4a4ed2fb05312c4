//! The vector median filter, VMF (Astola, Haavisto and Neuvo, 1990). In the symbols of Smolka, section 2:
//!
//! ```text
//! y = x_(1) = argmin_i Σ_j ρ(x_i, x_j)
//! ```

use crate::engine::{Kernel, Plan, Sample, Sink, Tile};
use crate::filters::shared::distance::Norm;
use crate::filters::shared::rough::rough;
use crate::filters::shared::sort::SMALL;
use crate::filters::shared::switch::{flagged, flags_above};
use crate::filters::shared::vector::{VectorMedian, pick, vector_medians_at};

impl Kernel for VectorMedian {
    fn plan(&self) -> Plan {
        super::plan(self.window, 0.5)
    }

    fn apply<T: Sample>(&self, tile: &Tile<T>, sink: &Sink) {
        let is_usual = self.window.count() == SMALL && self.norm == Norm::Euclidean;
        if let Some(colours) = is_usual.then(|| rough(tile, &tile.planes)).flatten() {
            let choices = self.rough_choices(&tile.grid, &colours);
            let mut picked = pick(tile, self.window, &choices[0]);
            let close = flagged(&tile.grid, &flags_above(&tile.grid, &choices[0], SMALL as f32 - 0.5)[0]);
            for (&at, source) in close.iter().zip(vector_medians_at(tile, &tile.planes, self.window, &close))
            {
                (0..picked.count).for_each(|c| picked[c][at] = tile.planes[c][source]);
            }
            return sink.write(&picked);
        }
        let choices = self.choices(&tile.grid, &tile.numbers::<T::Real>());
        sink.write(&pick(tile, self.window, &choices[0]));
    }
}
