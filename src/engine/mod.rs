//! The one window driver. It owns memory layouts, borders, threads, CPU levels and cancelling,
//! so that a filter is one [`Kernel`] over a [`Tile`] of plain rows.

mod array;
mod border;
mod buffer;
mod driver;
mod error;
mod format;
pub mod list;
mod load;
#[cfg(feature = "python")]
mod numpy;
mod overlap;
mod plan;
mod pool;
mod sample;
pub mod simd;
mod sink;
mod stream;
mod taps;
mod tile;
mod window;

pub use array::{Array, ArrayMut};
pub use border::Border;
pub use buffer::{Buffer, Planes};
pub use driver::{Job, Kernel};
pub use error::Error;
pub(crate) use format::with_sample;
pub use format::{Format, Kind};
pub use overlap::check_samples_apart;
pub use plan::{Layout, Plan, Rect, Tiling};
pub use pool::thread_count;
pub use sample::{Number, Real, Sample};
pub use sink::Sink;
pub use stream::Strip;
pub use tile::{Grid, Tile};
pub use window::Window;
