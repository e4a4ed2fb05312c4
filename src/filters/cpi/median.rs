//! The median at flagged samples.

use crate::engine::simd::each2;
use crate::engine::{Kernel, Plan, Sample, Sink, Tile};
use crate::filters::median::Median;
use crate::filters::switch::keep_unflagged;

pub struct CpiMedian {
    pub median: Median,
    /// Whether to leave flagged samples out of the median, where that leaves any.
    pub sound_only: bool,
}

impl Kernel for CpiMedian {
    fn plan(&self) -> Plan {
        self.median.plan()
    }

    fn apply<T: Sample>(&self, tile: &Tile<T>, sink: &Sink) {
        let (grid, samples, pause) = (&tile.grid, &tile.planes[0], || tile.stop_if_cancelled());
        let ((marks, flags), mut out) = (super::flags(tile), grid.planes(1));
        self.median.of_all(grid, samples, &mut out[0], &pause);
        if self.sound_only {
            let (mut sound, span) = (grid.planes(1), grid.span());
            let voids = self.median.of_present(grid, samples, &marks[0], &mut sound[0], &pause);
            each2(&mut out[0][span.clone()], &sound[0][span.clone()], &voids[0][span], |out, sound, void| {
                *out = if void == 0 { sound } else { *out };
            });
        }
        keep_unflagged(grid, &mut out[0], samples, &flags[0]);
        sink.write(&out);
        sink.flag(&flags);
    }
}
