//! Repair of samples that are known to be bad, with no work where there are none.
//!
//! `holes` finds them and gives them first values, and `predict` improves those near sound samples.
//! `kernel` keeps each result in range, and flags the middles of wide holes, which no tile can fill.

mod holes;
mod kernel;
mod predict;

pub use kernel::Repair;
