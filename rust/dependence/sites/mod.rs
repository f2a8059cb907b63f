//! Data at scattered sites, and regression over space.
//!
//! | files | job |
//! | --- | --- |
//! | [`places`] | points, distances and the search for neighbours |
//! | [`frame`] | their order and their axes, from the distances alone |
//! | [`stations`] | columns of values at sites, and the kernel estimate of their means' covariance |
//! | [`working_correlation`], [`stretch`], [`coarse_fit`], [`cells`] | a model of the dependence, from single sites and from cells of them |
//! | [`bandwidth`], [`effective_sites`] | the bandwidth, and the small-sample correction of that estimate |
//! | [`dependent_wild`], [`ball_multipliers`] | whole replicates |
//! | [`regression`], [`cell_traces`] | the errors of a regression |
//! | [`whitening`] | for generalised least squares |
//! | [`map_model`] | the correlation of two maps |
//! | [`variogram`] | its bins, and its replicates |
//! | [`region`], [`scattered`] | the [`Space`] that a regression runs over. The other kind is a grid |

pub mod ball_multipliers;
pub mod bandwidth;
pub mod cell_traces;
pub mod cells;
pub mod coarse_fit;
pub mod dependent_wild;
pub mod effective_sites;
pub mod frame;
pub mod group_means;
pub mod map_model;
mod map_sampler;
mod nearby;
pub mod places;
pub mod region;
pub mod regression;
pub mod scattered;
pub mod stations;
pub mod stretch;
pub mod variogram;
pub mod whitening;
pub mod working_correlation;

use crate::numeric::error::Result;
use crate::numeric::stream::Stream;
use crate::numeric::team::Team;

/// Sites with a kernel `A` and a working correlation `C`.
pub trait Space: Sync {
    fn sites(&self) -> usize;

    fn draw(&self, stream: &mut Stream) -> Vec<f64>;

    /// `v'Cv`.
    fn variance(&self, vector: &[f64]) -> f64;

    /// `a'Ab` for every two vectors.
    fn products(&self, vectors: &[Vec<f64>], team: Team) -> Result<Vec<f64>>;

    /// How many vectors `products` is best given at once.
    fn batch(&self) -> usize;

    /// That of `C`, if it may have been raised.
    fn nugget(&self) -> Option<f64> {
        None
    }

    /// Vectors whose outer products add up to `C`, if they are few.
    fn factor(&self) -> Option<Vec<Vec<f64>>> {
        None
    }
}
