//! The small-sample correction of a regression in closed form, where the kernel spans many coarse cells.
//!
//! The kernel `A` and the correlated part `K` of the errors are then nearly constant within a cell. So Conley's variance
//! is `s'As`, where `s` sums the scores over each cell, and its traces follow from the covariance `V` of `s`.

use super::cells::{Cells, DEPTH, Partition};
use super::stations::SiteKernel;
use super::working_correlation::Correlation;
use crate::dependence::Fit;
use crate::inference::correction::SmallSampleCorrection;
use crate::numeric::error::Result;
use crate::numeric::team::Team;
use ndarray::{Array1, Array2, Axis};

// The study of these constants is `validation/regression.py`: `rasters`, and the mobility data in `sites`.

/// The cells resolve a kernel if its squares add up to this much over those round a cell.
const LEAST_CELLS_IN_KERNEL: f64 = 3.0;
/// A coefficient is local if independent errors would leave it fewer degrees of freedom than this.
const FEWEST_DEGREES_OF_FREEDOM: f64 = 10.0;

/// A regression's rows, pooled in cells.
pub struct CellTraces<'a> {
    cells: Cells,
    /// Of each row.
    leaf_of: &'a [u8],
    kernel: Array2<f64>,
}

/// What the traces of all the coefficients share. `Q` is the basis, and `Ω` holds the weights.
struct Shared {
    nugget: f64,
    /// `K`, between the cells.
    correlated: Array2<f64>,
    /// The covariance of the correlated part in each cell with the fitted coefficients `Q'Ωε`.
    with_fitted: Array2<f64>,
    /// The covariance of those.
    of_fitted: Array2<f64>,
}

impl<'a> CellTraces<'a> {
    pub fn new(partition: &Partition, leaf_of: &'a [u8], kernel: SiteKernel) -> Self {
        let cells = partition.cells(DEPTH);
        let kernel = square(partition.between(&cells, |distance| kernel.at(distance)));
        Self { cells, leaf_of, kernel }
    }

    pub fn resolves_kernel(&self) -> bool {
        self.kernel.iter().map(|weight| weight * weight).sum::<f64>()
            > LEAST_CELLS_IN_KERNEL * self.kernel.nrows() as f64
    }

    /// Whether a coefficient rests on a part of the region that is hardly wider than the kernel.
    pub fn is_local(&self, influence: &[f64]) -> bool {
        let squares = self.totals(influence.iter().map(|w| w * w));
        let noise = squares.dot(&self.kernel.mapv(|weight| weight * weight).dot(&squares));
        squares.sum().powi(2) < FEWEST_DEGREES_OF_FREEDOM * noise
    }

    fn totals(&self, terms: impl Iterator<Item = f64>) -> Array1<f64> {
        // Neighbouring rows share a leaf, so they take turns among several sums that need not wait for each other.
        const TURNS: usize = 4;
        let mut of_leaves = [[0.0; TURNS]; 1 << DEPTH];
        for (row, (&leaf, term)) in self.leaf_of.iter().zip(terms).enumerate() {
            of_leaves[usize::from(leaf)][row % TURNS] += term;
        }
        // Empty leaves at the end have a number beyond the last cell.
        let mut totals = Array1::zeros(self.kernel.nrows() + 1);
        (0..=u8::MAX).zip(of_leaves).for_each(|(leaf, parts)| totals[self.cells.of(leaf)] += parts.iter().sum::<f64>());
        totals.slice_move(ndarray::s![..-1])
    }

    /// For each cell and each column of the basis, the total of their products with `factors`.
    fn with_basis(&self, fit: &Fit, factors: &[f64]) -> Array2<f64> {
        let columns = fit.basis.chunks(factors.len());
        let mut totals = Array2::zeros((self.kernel.nrows(), columns.len()));
        for (column, mut of_column) in columns.zip(totals.columns_mut()) {
            of_column.assign(&self.totals(column.iter().zip(factors).map(|(q, factor)| q * factor)));
        }
        totals
    }

    fn shared(&self, fit: &Fit, model: Correlation) -> Shared {
        let rows = self.leaf_of.len();
        // Averaging hardly changes a smooth correlation.
        let within = if model.smooth { 0.0 } else { self.cells.within };
        let correlated =
            square(self.cells.centers.stretched(model.stretch).pairwise(|distance| model.at(distance.hypot(within))));
        let columns: Vec<&[f64]> = fit.basis.chunks(rows).collect();
        let (sums, of_independent) = match fit.effects.weights {
            None => (self.with_basis(fit, &vec![1.0; rows]), Array2::eye(columns.len())),
            Some(weights) => {
                let product = |(a, b): (usize, usize)| {
                    columns[a].iter().zip(columns[b]).zip(weights).map(|((a, b), weight)| a * b * weight * weight).sum()
                };
                (self.with_basis(fit, weights), Array2::from_shape_fn([columns.len(); 2], product))
            }
        };
        let with_fitted = correlated.dot(&sums);
        let of_fitted = of_independent * model.nugget + sums.t().dot(&with_fitted);
        Shared { nugget: model.nugget, correlated, with_fitted, of_fitted }
    }

    fn correction(&self, fit: &Fit, shared: &Shared, influence: &[f64]) -> SmallSampleCorrection {
        // The covariance that the scores' sums would have if the errors themselves were known.
        let sums = self.totals(influence.iter().copied()).insert_axis(Axis(1));
        let mut covariance = &shared.correlated * &sums * sums.t();
        covariance.diag_mut().scaled_add(shared.nugget, &self.totals(influence.iter().map(|w| w * w)));
        let true_variance = covariance.sum();

        // Residuals lack what was fitted: `V` loses `ZE' + EZ' - EYE'`, which is `lost` and its transpose. Here `E` is
        // `of_basis`, `Z` is `with_fitted` and `Y` is `of_fitted`.
        let of_basis = self.with_basis(fit, influence);
        let of_weighted_basis = fit.effects.weights.map(|weights| {
            self.with_basis(fit, &influence.iter().zip(weights).map(|(w, weight)| w * weight).collect::<Vec<_>>())
        });
        let with_fitted = of_weighted_basis.as_ref().unwrap_or(&of_basis) * shared.nugget + &shared.with_fitted * &sums;
        let lost = (with_fitted - of_basis.dot(&shared.of_fitted) * 0.5).dot(&of_basis.t());
        covariance -= &lost;
        covariance -= &lost.t();

        let g = self.kernel.dot(&covariance);
        let trace = g.diag().sum();
        let degrees_of_freedom = trace * trace / (&g * &g.t()).sum();
        SmallSampleCorrection { variance_bias_factor: trace / true_variance, degrees_of_freedom }.usable()
    }

    /// One for each coefficient of a regression that has no fixed effects, and one row for each site.
    pub fn corrections(&self, fit: &Fit, model: Correlation, team: Team) -> Result<Vec<SmallSampleCorrection>> {
        let shared = self.shared(fit, model);
        let influences: Vec<&[f64]> = fit.influences.chunks(self.leaf_of.len()).collect();
        team.map(influences.len(), |term| self.correction(fit, &shared, influences[term]))
    }
}

fn square(values: Vec<f64>) -> Array2<f64> {
    Array2::from_shape_vec([values.len().isqrt(); 2], values).expect("one entry per pair")
}
