//! The core of fieldstrap. Each module uses only those listed after it.
//!
//! | module | job |
//! | --- | --- |
//! | `python` | converts arguments and calls; behind the `python` feature |
//! | [`series`] | one file a test of series, and the driver that runs them |
//! | [`spatial`] | the errors of a regression over sites or cells |
//! | [`engine`] | the one parallel loop over replicates |
//! | [`resample`], [`statistic`] | one file a method, and one a family of statistics |
//! | [`fit`] | what is estimated once from the data |
//! | [`numeric`] | shapes, transforms, random streams, linear algebra, threads |
//!
//! The Python package is the public interface, and it checks all input. This crate promises no stable API.

#[macro_use]
pub mod numeric;

pub mod engine;
pub mod fit;
pub mod resample;
pub mod series;
pub mod spatial;
pub mod statistic;

#[cfg(feature = "python")]
mod python;
