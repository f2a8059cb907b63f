//! The core of fieldstrap. Each module uses only those listed after it.
//!
//! | module | job |
//! | --- | --- |
//! | `python` | converts arguments and calls; behind the `python` feature |
//! | [`series`] | one file a test of series, and the driver that runs them |
//! | [`dependence`] | the error of any linear estimate, along time, over sites, over a grid or in clusters |
//! | [`estimate`] | least squares with absorbed effects, and logistic and Poisson regression |
//! | [`engine`] | the one parallel loop over replicates |
//! | [`resample`] | one file a method for grids; block sizes, and the empirical marginal distribution |
//! | [`statistic`] | one file a family of statistics |
//! | [`diagnostics`] | signs of a trend, a cycle, or too small an effective sample |
//! | [`spectral`] | periodograms, their smoothing, and the spectra of windows |
//! | [`autoregression`] | its fit and stability, the Levinson-Durbin recursion, and long-run variances |
//! | [`grid`] | seasons, short axes, and fields of lag products |
//! | [`inference`] | the tails of reference distributions, and the record of a small-sample correction |
//! | [`numeric`] | shapes, transforms, random streams, linear algebra, threads |
//!
//! The Python package is the public interface, and it checks all input. This crate promises no stable API.

#[macro_use]
pub mod numeric;

pub mod autoregression;
pub mod dependence;
pub mod diagnostics;
pub mod engine;
pub mod estimate;
pub mod grid;
pub mod inference;
pub mod resample;
pub mod series;
pub mod spectral;
pub mod statistic;

#[cfg(feature = "python")]
mod python;
