//! Estimators. They know nothing of dependence.

pub mod absorb;
pub mod glm;
pub mod least_squares;
