//! The rounds as a kernel: from a tile of any sample type to its repairs.

use super::doubt::Removals;
use super::rounds::{Belief, Court};
use super::sheet::Sheet;
use super::stencil::Stencil;
use crate::engine::{Kernel, Layout, Plan, Sample, Sink, Tile, Tiling};
use std::sync::Mutex;

/// A sample is changed if it is at least this likely to be a hit.
pub const LIKELY: f32 = 0.25;

pub struct Sparse<'a> {
    pub court: Court<'a>,
    /// Whether samples that are too bright, and too dark, are repaired.
    pub bright: bool,
    pub dark: bool,
    pub removals: Mutex<Removals>,
}

pub fn plan(is_signal: bool) -> Plan {
    let tiling = Tiling::AtMost(if is_signal { [1, 1 << 15] } else { [160, 352] });
    Plan { tiling, accepts_missing: true, ..Plan::new(Layout::Planar, Stencil::reach(is_signal), 10.0) }
}

impl Kernel for Sparse<'_> {
    fn plan(&self) -> Plan {
        plan(self.court.survey.is_signal)
    }

    fn apply<T: Sample>(&self, tile: &Tile<T>, sink: &Sink) {
        let levels = &self.court.survey.levels;
        let sheet = Sheet::of(tile, levels);
        sink.write(&tile.planes);
        let mut flags = sink.wants_flags().then(|| tile.planes.alike::<u8>());
        flags.iter_mut().for_each(|flags| flags.all.fill(0));
        self.repair(&sheet, &mut |c, at, value| {
            let sample = levels.sample(tile.zero, value);
            sink.amend(c, at, sample);
            if let Some(flags) = &mut flags {
                flags[c][at] = u8::from(sample != tile.planes[c][at]);
            }
        });
        flags.iter().for_each(|flags| sink.flag(flags));
    }
}

impl Sparse<'_> {
    /// Gives `write` the channel, the place and the new value of each sample that is to change.
    fn repair(&self, sheet: &Sheet, write: &mut dyn FnMut(usize, usize, f32)) {
        let levels = &self.court.survey.levels;
        let (Belief { value, verdict }, mut judged) = self.court.run(sheet, None);
        judged.retain(|&at| sheet.holds(at));
        for c in 0..value.count {
            let mut lowered = Vec::new();
            for &at in judged.iter().filter(|&&at| verdict[c][at] > LIKELY && !sheet.is_gap(c, at)) {
                let is_lowered = value[c][at] < sheet.seen[c][at];
                if if is_lowered { self.bright } else { self.dark } {
                    write(c, at, levels.admitted(value[c][at]));
                    lowered.extend(is_lowered.then_some(at));
                }
            }
            if sheet.depths.is_some() {
                for at in sheet.grid.rows().flatten().filter(|&at| sheet.is_gap(c, at)) {
                    write(c, at, levels.admitted(value[c][at]));
                }
            }
            if c == value.count / 2 && !sheet.stencil.is_signal {
                let removals = Removals::of(sheet, &sheet.seen[c], &value[c], &lowered);
                *self.removals.lock().expect("no holder panics") += removals;
            }
        }
    }
}

/// For a frame without a known sample.
pub struct Unchanged;

impl Kernel for Unchanged {
    fn plan(&self) -> Plan {
        Plan { accepts_missing: true, ..Plan::new(Layout::Planar, [0, 0], 0.1) }
    }

    fn apply<T: Sample>(&self, tile: &Tile<T>, sink: &Sink) {
        sink.write(&tile.planes);
    }
}
