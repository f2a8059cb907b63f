//! The autoregression that a wild sieve runs, and its innovations.

use super::studentize::Studentizer;
use crate::autoregression::filter::prediction_errors;
use crate::numeric::sums::dot;

/// An innovation is used if up to this many dates before it are observed too. Fewer are asked for where that
/// would leave under `LEAST_USABLE_SHARE` of the observed dates. Study: `validation/trends.py trend`, with gaps.
const OBSERVED_LAGS: usize = 2;
const LEAST_USABLE_SHARE: f64 = 0.25;

pub struct SieveFit {
    /// From lag 1.
    pub coefficients: Vec<f64>,
    /// One for each date.
    pub innovations: Vec<f64>,
}

impl SieveFit {
    /// By Yule and Walker's equations.
    pub fn new(noise: &[f64], mask: &[f64], studentizer: &Studentizer<f64>) -> Self {
        Self::with(studentizer.yule_walker(noise).coefficients_of_lane(), noise, mask)
    }

    /// A missing value is imputed by the AR prediction. It and the dates just after it take the nearest innovation
    /// that comes from observed values.
    pub fn with(coefficients: Vec<f64>, noise: &[f64], mask: &[f64]) -> Self {
        let errors = prediction_errors(noise, mask, &coefficients);
        let usable = usable_dates(mask, coefficients.len());
        let mut at = 0;
        let nearest = |t: usize| {
            while at + 1 < usable.len() && usable[at + 1].abs_diff(t) <= usable[at].abs_diff(t) {
                at += 1;
            }
            errors[usable[at]]
        };
        Self { innovations: (0..mask.len()).map(nearest).collect(), coefficients }
    }
}

/// The observed dates whose first few lags are observed too.
fn usable_dates(mask: &[f64], order: usize) -> Vec<usize> {
    let observed_with = |lags: usize| -> Vec<usize> {
        (lags..mask.len()).filter(|&t| mask[t - lags..=t].iter().all(|&seen| seen > 0.0)).collect()
    };
    let needed = LEAST_USABLE_SHARE * dot(mask, mask);
    let mut strictest_first = (0..=order.min(OBSERVED_LAGS)).rev().map(observed_with);
    strictest_first.find(|dates| dates.len() as f64 >= needed).unwrap_or_default()
}
