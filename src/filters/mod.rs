//! The kernels, and the steps that several of them share.

pub mod cpi;
pub mod distance;
pub mod fir_pwl;
mod fisher;
pub mod local_noise;
mod mean;
pub mod median;
pub mod outliers;
mod pairs;
pub mod peers;
pub mod shock;
pub mod sigma;
mod sort;
mod switch;
pub mod teager;
pub mod vector;
