//! Vector order statistics: each scores the samples of a window and selects the one with the least score.

mod choice;
mod directional;
mod gather;
mod median;
mod range;
mod sparse;
mod sums;
mod trimmed;

pub use directional::Directional;
pub use median::VectorMedian;
pub use range::VectorRange;
pub use sparse::{replace, vector_medians_at};
pub use trimmed::{Alpha, Trimmed};

use crate::engine::{Layout, Plan, Tiling, Window};

/// These filters keep several planes for each member of the window, so tiles shrink as it grows.
fn plan(window: Window, cost_per_member: f64) -> Plan {
    let plan = Plan::new(Layout::Planar, window.reach, cost_per_member * window.count() as f64);
    Plan { tiling: Tiling::About([24, (2300 / window.count()).clamp(32, 254)]), ..plan }
}
