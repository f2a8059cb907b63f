//! What is estimated once from the data.

pub mod absorb;
pub mod autoregression;
pub mod block_plan;
pub mod block_size;
pub mod diagnostics;
pub mod effective_sites;
pub mod long_run;
pub mod marginal;
pub mod moments;
pub mod season;
pub mod short_axes;
pub mod smoother;
pub mod spectrum;
pub mod stability;
pub mod stations;
pub mod window_spectra;
pub mod working_correlation;
