//! The vector median filter, VMF (Astola, Haavisto and Neuvo, 1990). In the symbols of Smolka, section 2:
//!
//! ```text
//! y = x_(1) = argmin_i Σ_j ρ(x_i, x_j)
//! ```

use crate::engine::{Kernel, Plan, Sample, Sink, Tile, Tiling};
use crate::filters::shared::vector::{VectorMedian, copy_pixels, exact_medians_at, pick, unsure};

/// For a median that `goes_by_lines`: the same in wide tiles, which are faster to read and write.
pub struct InWideTiles(pub VectorMedian);

impl Kernel for InWideTiles {
    fn plan(&self) -> Plan {
        Plan { tiling: Tiling::About([48, 2014]), ..self.0.plan() }
    }

    fn apply<T: Sample>(&self, tile: &Tile<T>, sink: &Sink) {
        self.0.apply(tile, sink);
    }
}

impl Kernel for VectorMedian {
    fn plan(&self) -> Plan {
        let plan = super::plan(self.window, 0.5);
        // At 5x5 the halo of distances is a large share of a tile, and a taller one still fits in the cache.
        if self.window.reach == [2, 2] { Plan { tiling: Tiling::About([120, 92]), ..plan } } else { plan }
    }

    fn apply<T: Sample>(&self, tile: &Tile<T>, sink: &Sink) {
        let Tile { grid, planes, .. } = tile;
        let Some(choices) = self.quick_choices(tile) else {
            let choices = self.choices(grid, &tile.numbers::<T::Real>());
            return sink.write(&pick(tile, self.window, &choices[0]));
        };
        let mut picked = pick(tile, self.window, &choices[0]);
        if size_of::<T>() > 1 {
            let close = unsure(grid, self.window, &choices[0]);
            copy_pixels(planes, &exact_medians_at(tile, planes, self.window, &close), &mut picked, &close);
        }
        sink.write(&picked);
    }
}
