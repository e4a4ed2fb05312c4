//! The vector median filter, VMF (Astola, Haavisto and Neuvo, 1990). In the symbols of Smolka, section 2:
//!
//! ```text
//! y = x_(1) = argmin_i Σ_j ρ(x_i, x_j)
//! ```

use crate::engine::{Kernel, Plan, Sample, Sink, Tile};
use crate::filters::shared::vector::{VectorMedian, pick};

impl Kernel for VectorMedian {
    fn plan(&self) -> Plan {
        super::plan(self.window, 0.5)
    }

    fn apply<T: Sample>(&self, tile: &Tile<T>, sink: &Sink) {
        let choices = self.choices(&tile.grid, &tile.numbers::<T::Real>());
        sink.write(&pick(tile, self.window, &choices[0]));
    }
}
