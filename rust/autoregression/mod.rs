//! Autoregressions of series and grids: their fit, their stability, and the long-run variance.

pub mod filter;
pub mod levinson;
pub mod long_run;
pub mod model;
pub mod stability;
