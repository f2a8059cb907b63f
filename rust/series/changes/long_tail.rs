//! Autoregressions whose coefficients die out slowly, so that a slow pattern does not pass for changes.
//!
//! The study of the constants is `validation/changes.py counts`, in its rows for several scales.

use crate::autoregression::filter::autocovariance;
use crate::numeric::sums::dot;

/// The candidates `a[k] ∝ ratio^k`, which are the form of an AR(1) under white noise.
const GEOMETRIC_RATIOS: [f64; 5] = [0.4, 0.55, 0.68, 0.78, 0.86];
/// The candidate `a[k] ∝ k^-1.2`, which is the form of fractional noise with `d = 0.2`.
const HYPERBOLIC_EXPONENT: f64 = 1.2;
/// A filter has at most so many lags, and at most one for every `VALUES_PER_LAG` values.
const MOST_LAGS: usize = 60;
const VALUES_PER_LAG: usize = 4;
/// A filter ends where its coefficients fall to this.
const SMALLEST_COEFFICIENT: f64 = 5e-4;
/// Positive coefficients that add up to 1 have a unit root, so their sum must stay below this.
const LARGEST_SUM: f64 = 0.99;
/// A missed tail does more harm the longer the series is, and a false one costs less power. So the candidates
/// get a bonus on AIC that is 0 at this length, and rises by 1 for every `VALUES_PER_BONUS` more.
const NEUTRAL_LENGTH: f64 = 150.0;
const VALUES_PER_BONUS: f64 = 45.0;
const LEAST_BONUS: f64 = -1.0;
const MOST_BONUS: f64 = 2.0;

/// Coefficients up to a common factor.
struct Pattern {
    coefficients: Vec<f64>,
    /// What AIC charges for: the factor, and any choice of shape.
    parameters: usize,
}

fn candidates(lags: usize) -> impl Iterator<Item = Pattern> {
    let geometric = GEOMETRIC_RATIOS
        .map(|ratio| Pattern { coefficients: (0..lags).map(|k| ratio.powi(k as i32)).collect(), parameters: 2 });
    let hyperbolic = (1..=lags).map(|k| (k as f64).powf(-HYPERBOLIC_EXPONENT)).collect();
    geometric.into_iter().chain([Pattern { coefficients: hyperbolic, parameters: 1 }])
}

/// A series' autocovariances, for the errors of any filter up to some length.
struct Covariances {
    /// From the furthest lag down to 0 and up again.
    both_ways: Vec<f64>,
    observed: f64,
}

impl Covariances {
    fn new(x: &[f64], mask: &[f64], lags: usize) -> Self {
        let rising: Vec<f64> = (0..=lags).map(|lag| autocovariance(x, mask, lag)).collect();
        let both_ways = rising[1..].iter().rev().chain(&rising).copied().collect();
        Self { both_ways, observed: dot(mask, mask) }
    }

    /// The AR prediction's covariance with the series, and its variance.
    fn of_prediction(&self, a: &[f64]) -> (f64, f64) {
        let lag_zero = self.both_ways.len() / 2;
        let covariance = dot(a, &self.both_ways[lag_zero + 1..]);
        let variance = (0..a.len()).map(|i| a[i] * dot(a, &self.both_ways[lag_zero - i..])).sum();
        (covariance, variance)
    }

    fn aic(&self, coefficients: &[f64], parameters: usize) -> f64 {
        let series_variance = self.both_ways[self.both_ways.len() / 2];
        let (covariance, prediction_variance) = self.of_prediction(coefficients);
        let innovation_variance = series_variance - 2.0 * covariance + prediction_variance;
        self.observed * innovation_variance.ln() + 2.0 * parameters as f64
    }

    /// The best multiple of a pattern, if it is positive and stable.
    fn fit(&self, pattern: &Pattern) -> Option<Vec<f64>> {
        let (covariance, variance) = self.of_prediction(&pattern.coefficients);
        let scaled = pattern.coefficients.iter().map(|a| a * covariance / variance);
        let fitted: Vec<f64> = scaled.take_while(|&a| a > SMALLEST_COEFFICIENT).collect();
        let is_stable = fitted.iter().sum::<f64>() < LARGEST_SUM;
        (!fitted.is_empty() && is_stable).then_some(fitted)
    }
}

/// Coefficients that die out slowly, if AIC prefers those to `usual`, the residuals' own. A faint persistent part, or
/// long memory, needs many small ones, which AIC would never pay for one by one.
pub fn preferred_to(usual: &[f64], residuals: &[f64]) -> Option<Vec<f64>> {
    let count = residuals.len();
    let lags = (count / VALUES_PER_LAG).min(MOST_LAGS).max(usual.len());
    let covariances = Covariances::new(residuals, &vec![1.0; count], lags);
    let with_aic = |pattern: Pattern| {
        let fitted = covariances.fit(&pattern)?;
        Some((covariances.aic(&fitted, pattern.parameters), fitted))
    };
    let (least_aic, best) = candidates(lags).filter_map(with_aic).min_by(|a, b| a.0.total_cmp(&b.0))?;
    let bonus = ((count as f64 - NEUTRAL_LENGTH) / VALUES_PER_BONUS).clamp(LEAST_BONUS, MOST_BONUS);
    (least_aic < covariances.aic(usual, usual.len()) + bonus).then_some(best)
}
