//! The structure of gridded data that several methods need: seasons, short axes, and fields of lag products.

pub mod moments;
pub mod season;
pub mod short_axes;
