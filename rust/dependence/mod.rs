//! Kinds of dependence. Each turns an estimate's influence and a fit's residuals into an error, and knows no estimator.

pub mod grid;
pub mod sites;
pub mod time;
