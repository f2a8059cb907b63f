//! Numerical tools that know nothing of bootstraps.

#[macro_use]
pub mod simd;

pub mod alias;
#[cfg(target_arch = "x86_64")]
pub(crate) mod avx;
pub mod cholesky;
pub mod cosines;
pub mod eigen;
pub mod elementary;
pub mod error;
pub mod field;
pub mod lane_fft;
pub mod linalg;
pub mod memory;
pub mod minimize;
pub mod orthonormal;
pub mod pairs;
pub mod panel;
mod portable;
pub mod ranks;
pub mod real_fft;
mod series_fft;
pub mod settings;
pub mod shape;
pub mod short_lags;
pub mod stream;
pub mod sums;
pub mod team;
#[cfg(test)]
pub mod testing;
pub mod window;
