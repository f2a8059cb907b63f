//! The core of fieldstrap. Each module uses only those listed after it.
//!
//! | module | job |
//! | --- | --- |
//! | `python` | converts arguments and calls; behind the `python` feature |
//! | [`series`] | one file a test of series, and the driver that runs them |
//! | [`dependence`] | the error of any linear estimate, under a kind of dependence |
//! | [`glm`] | the fit of a logistic or Poisson regression |
//! | [`spatial`] | scattered sites, and the errors of a regression over sites or cells |
//! | [`engine`] | the one parallel loop over replicates |
//! | [`resample`] | one file a method for grids; block sizes, and the empirical marginal distribution |
//! | [`statistic`] | one file a family of statistics |
//! | [`diagnostics`] | signs of a trend, a cycle, or too small an effective sample |
//! | [`spectral`] | periodograms, their smoothing, and the spectra of windows |
//! | [`autoregression`] | its fit and stability, the Levinson-Durbin recursion, and long-run variances |
//! | [`grid`] | seasons, short axes, and fields of lag products |
//! | [`correction`] | the record of a small-sample correction |
//! | [`numeric`] | shapes, transforms, random streams, linear algebra, threads |
//!
//! The Python package is the public interface, and it checks all input. This crate promises no stable API.

#[macro_use]
pub mod numeric;

pub mod autoregression;
pub mod correction;
pub mod dependence;
pub mod diagnostics;
pub mod engine;
pub mod glm;
pub mod grid;
pub mod resample;
pub mod series;
pub mod spatial;
pub mod spectral;
pub mod statistic;

#[cfg(feature = "python")]
mod python;
