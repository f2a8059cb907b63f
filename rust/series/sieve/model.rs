//! The autoregression of a regression's residuals, and what it makes of each coefficient's variance.
//!
//! The studentiser's variance is cheap enough to redo in each replicate. The variance that is reported also allows for
//! what the fit took. A test is the same either way, since its replicates are put on the same scale.
//!
//! The study of the constants is `validation/errors.py along_time`.

use super::fit::SieveFit;
use super::spread::Innovations;
use super::studentize::{Studentizers, Weights};
use crate::autoregression::filter::Filter;
use crate::autoregression::levinson::Autoregressions;
use crate::numeric::simd::Portable;
use crate::numeric::sums::{add_scaled, dot};
use crate::series::regression::Regression;

/// Removing a term also removes low-frequency power, so up to this many standard errors of it are put back
/// before its null is fitted. Study: `validation/trends.py trend`.
pub const RESTORED_ERRORS: f64 = 3.5;
/// The share of the variance that a fit took is held to this, since beyond it the residuals say little of it.
const MOST_FITTED_SHARE: f64 = 0.5;

pub struct NoiseModel<'a> {
    pub regression: &'a Regression,
    pub studentizers: &'a Studentizers,
    pub residuals: Vec<f64>,
    pub autoregression: Autoregressions<f64, 1>,
    pub innovations: Innovations,
    pub sieve: SieveFit,
}

/// Of a coefficient whose weights have length 1.
pub struct Variance {
    /// What studentises the replicates.
    pub studentizing: f64,
    pub reported: f64,
}

impl<'a> NoiseModel<'a> {
    /// Without an `order`, AIC chooses it.
    pub fn new(regression: &'a Regression, residuals: Vec<f64>, order: Option<usize>) -> Self {
        let studentizers = Studentizers::of(regression, order);
        let autoregression = studentizers.of_data.yule_walker(&residuals);
        let sieve = SieveFit::with(autoregression.coefficients_of_lane(), &residuals, regression.mask());
        let innovations = innovations_of(regression, &residuals, order);
        Self { regression, studentizers, residuals, autoregression, innovations, sieve }
    }

    /// The variance of a long mean, over what it would be for independent values.
    fn correlation_time(&self) -> f64 {
        let Autoregressions { covariances, .. } = &self.autoregression;
        let coefficients = self.autoregression.coefficients_of_lane();
        let unexplained = 1.0 - dot(&coefficients, covariances[1..].as_flattened()) / covariances[0][0];
        (unexplained / (1.0 - coefficients.iter().sum::<f64>()).powi(2)).clamp(1e-3, self.regression.observed())
    }

    /// About what refitting the autoregression gives the logarithm of a standard error (Berk, 1974).
    pub fn refit_variance(&self) -> f64 {
        (self.autoregression.highest_order as f64 + self.correlation_time()) / self.regression.observed()
    }

    /// For a summary. `order` is any that was asserted.
    pub fn described(&self, order: Option<usize>) -> serde_json::Value {
        let Autoregressions { covariances, highest_order, .. } = &self.autoregression;
        let autocorrelation = covariances[1][0] / covariances[0][0];
        serde_json::json!({ "order": order.unwrap_or(*highest_order), "autocorrelation": autocorrelation })
    }

    /// The fit takes variance out of the residuals. What its smooth columns take also makes them look less
    /// persistent, which matters as far as the coefficient's own weights are smooth. This factor undoes both.
    fn for_fitted_columns(&self, weights: &Weights) -> f64 {
        let design = &self.regression.design;
        let observed = self.regression.observed();
        let time = self.correlation_time();
        let persistence = (time - 1.0) / (time + 1.0);
        let of_level = (!design.inverse_counts.is_empty()).then(|| dot(&design.mask, &design.mask[1..]) / observed);
        let (mut taken, mut taken_by_smooth) = (self.regression.rank(), 0.0);
        for smoothness in design.basis.iter().map(|column| dot(column, &column[1..])).chain(of_level) {
            let variance = (1.0 + persistence * smoothness) / (1.0 - persistence * smoothness);
            taken += variance - 1.0;
            taken_by_smooth += variance * smoothness;
        }
        let spare = observed - self.regression.rank();
        let of_variance = (taken / spare).min(MOST_FITTED_SHARE.max(self.regression.rank() / spare));
        let of_persistence = (weights.smoothness() * taken_by_smooth / spare).clamp(0.0, MOST_FITTED_SHARE);
        (1.0 + of_variance) * if self.studentizers.of_data.is_white() { 1.0 } else { 1.0 + of_persistence }
    }

    pub fn variance(&self, weights: &Weights, spread_ratio: f64) -> Variance {
        let [of_equal_spread] = weights.variance::<Portable, f64, 1>(&self.autoregression);
        let studentizing = of_equal_spread * spread_ratio;
        Variance { studentizing, reported: studentizing * self.for_fitted_columns(weights) }
    }

    /// Under a null that lies `distance` of the studentiser's standard errors below the estimate.
    pub fn sieve_under_null(&self, weights: &Weights, distance: f64, variance: &Variance) -> SieveFit {
        let restored = distance.clamp(-RESTORED_ERRORS, RESTORED_ERRORS) * variance.studentizing.sqrt();
        let mut noise = self.residuals.clone();
        add_scaled(&mut noise, restored, &weights.values);
        SieveFit::new(&noise, self.regression.mask(), &self.studentizers.of_data)
    }
}

/// By the short autoregression that suits the residuals, unless they are asserted to be independent.
pub fn innovations_of(regression: &Regression, residuals: &[f64], order: Option<usize>) -> Innovations {
    let filter = match order {
        Some(0) => Filter { coefficients: Vec::new(), innovation_variance: 1.0 },
        _ => Filter::short(residuals, regression.mask()),
    };
    Innovations::new(&filter, regression.mask(), &regression.leverage)
}
