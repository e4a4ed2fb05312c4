//! Vector order statistics: each gives the pixels of a window a score, and selects the one with the least.

mod directional;
mod median;
mod range;
mod trimmed;

pub use super::shared::vector::VectorMedian;
pub use directional::Directional;
pub use median::InWideTiles;
pub use range::VectorRange;
pub use trimmed::{Alpha, Trimmed};

use crate::engine::{Layout, Plan, Tiling, Window};

/// These filters keep several planes for each member of the window, so tiles shrink as it grows.
fn plan(window: Window, cost_per_member: f64) -> Plan {
    let plan = Plan::new(Layout::Planar, window.reach, cost_per_member * window.count() as f64);
    let rows = (8 + 16 * window.reach[0]).clamp(24, 40);
    Plan { tiling: Tiling::About([rows, (3100 / window.count()).clamp(32, 254)]), ..plan }
}
