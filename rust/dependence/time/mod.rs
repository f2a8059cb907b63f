//! Dependence along time: an average over a small family of noises, weighed by the residuals' lowest frequencies.
//!
//! | file | step |
//! | --- | --- |
//! | `family` | the noises, the bends and their prior |
//! | `terms` | the residuals' cosine terms, split into the lowest and the rough rest |
//! | `slow` | each noise's covariance of the lowest terms, at the true dates |
//! | `likelihood` | each member's restricted likelihood |
//! | `spread` | the ratio for an unequal spread |
//! | `model` | from these, each member's weight and its variance of an estimate |
//! | `mixture` | the Student's distribution that stands for their average |
//! | `two_samples` | the same for a difference of two records |
//! | `pool`, `rotation` | for maps: a prior that is learnt from their series, and joint null draws |
//! | `report` | the interval under each kind of noise |
//! | `whitening` | apart from all that: the one correlation by which generalised least squares whitens |

mod family;
mod likelihood;
mod mixture;
mod model;
pub mod pool;
mod report;
pub mod rotation;
mod slow;
mod spread;
mod terms;
mod two_samples;
pub mod whitening;

pub use mixture::{Error, Mixture};
pub use model::{Model, Problem, Weighed};
pub use report::{Favoured, Report};
pub use terms::TERMS;
pub use two_samples::{Sample, Sum, error_of_sum};
