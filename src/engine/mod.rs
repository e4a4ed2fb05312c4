//! The one window driver. It owns memory layouts, borders, threads, CPU levels and cancelling,
//! so that a filter is one [`Kernel`] over a [`Tile`] of plain rows.

mod border;
mod driver;
mod error;
mod load;
mod memory;
mod part;
mod plan;
mod pool;
pub mod simd;
mod sink;
mod stream;
mod tile;
mod window;

pub use border::Border;
pub use driver::{Job, Kernel};
pub use error::Error;
pub use memory::array::{Array, ArrayMut};
pub use memory::buffer::{Buffer, Planes};
pub(crate) use memory::format::with_sample;
pub use memory::format::{Format, Kind};
pub use memory::list;
pub use memory::overlap::check_samples_apart;
pub use plan::{Layout, Plan, Rect, Tiling};
pub use pool::thread_count;
pub use simd::sample::{Number, Real, Sample};
pub use sink::Sink;
pub use stream::Strip;
pub use tile::{Grid, Tile};
pub use window::Window;
