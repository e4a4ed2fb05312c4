//! The steps that several filters have in common.

pub mod byte_sums;
pub mod distance;
pub mod fisher;
pub mod local_noise;
pub mod mean;
pub mod median;
pub mod pairs;
pub mod rough;
pub mod sort;
pub mod switch;
pub mod vector;
