//! Periodograms, and the estimates of a spectrum that are made from them.

pub mod smoother;
pub mod spectrum;
pub mod window_spectra;
