//! Periodograms, and the estimates of a spectrum that are made from them.

mod coverage;
mod low_band;
pub mod second_scale;
pub mod slow_noise;
pub mod smoother;
pub mod spectrum;
pub mod window_spectra;
