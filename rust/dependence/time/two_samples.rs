//! The error of a sum or a difference of estimates from two independent records.

use super::mixture::{Error, Mixture, degrees_of_sum};
use super::model::Weighed;
use crate::numeric::sums::{add_scaled, dot, sum};

/// The prior chance that the two have one member of the family, each at its own scale.
/// Study: `validation/noise.py samples`.
const SHARED_CHANCE: f64 = 0.8;

/// One record's estimate, in the unit that both share.
pub struct Sample<'a> {
    pub weighed: Weighed<'a>,
    pub mixture: Mixture,
    pub error: Error,
}

impl<'a> Sample<'a> {
    /// Of its first estimate, times `factor`.
    pub fn new(weighed: Weighed<'a>, factor: f64) -> Self {
        let (mut mixture, _) = weighed.mixture(0);
        mixture.variances.iter_mut().for_each(|variance| *variance = factor * factor * *variance + 1e-200);
        Self { error: mixture.error(&weighed.weights), weighed, mixture }
    }
}

/// By Welch's (1947) rule.
pub fn error_of_sum(first: Error, second: Error) -> Error {
    let parts = [first, second].map(|error| (error.standard_error.powi(2), error.degrees_of_freedom));
    Error { standard_error: (parts[0].0 + parts[1].0).sqrt(), degrees_of_freedom: degrees_of_sum(parts) }
}

pub struct Sum {
    pub error: Error,
    /// For a report: the sum under each member if both had it, and how much that member counts in either.
    pub mixture: Mixture,
    pub weights: Vec<f64>,
}

impl Sum {
    /// Averaged over each member that they may share, and over the case that each has its own.
    pub fn of(first: &Sample, second: &Sample) -> Self {
        let mut mixture = Mixture::default();
        for member in 0..first.weighed.weights.len() {
            let parts =
                [&first.mixture, &second.mixture].map(|of| (of.variances[member], of.degrees_of_freedom[member]));
            mixture.push(parts[0].0 + parts[1].0, degrees_of_sum(parts));
        }
        let likelihoods = &second.weighed.evidence.likelihoods;
        let unit = SHARED_CHANCE / dot(second.weighed.prior, likelihoods);
        let mut weights: Vec<f64> = first.weighed.weights.iter().zip(likelihoods).map(|(a, b)| unit * a * b).collect();

        let apart = error_of_sum(first.error, second.error);
        let mut with_apart = mixture.clone();
        with_apart.push(apart.standard_error.powi(2), apart.degrees_of_freedom);
        let error = with_apart.error(&[&weights[..], &[1.0 - SHARED_CHANCE]].concat());
        for sample in [first, second] {
            let share = (sample.error.standard_error / apart.standard_error).powi(2);
            add_scaled(&mut weights, (1.0 - SHARED_CHANCE) * share, &sample.weighed.weights);
        }
        let total = sum(&weights);
        Self { error, mixture, weights: weights.iter().map(|weight| weight / total).collect() }
    }
}
