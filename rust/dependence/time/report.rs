//! How one estimate's interval depends on the kind of noise. Python shows it as a result's `noise`.

use super::family::{self, KINDS, NOISES};
use super::mixture::{Error, Mixture};
use super::model::Weighed;
use crate::numeric::sums::sum;
use serde::Serialize;

/// What one record's residuals favour.
#[derive(Serialize)]
pub struct Favoured {
    kind: &'static str,
    weight: f64,
    /// The weight of the members whose mean bends, and the residuals' correlation with the first bend.
    weight_of_bends: f64,
    correlation_with_bend: f64,
    autocorrelation: f64,
}

impl Favoured {
    pub fn of(weighed: &Weighed) -> Self {
        let kinds = KINDS.into_iter().zip(weights_of_kinds(&weighed.weights));
        let (kind, weight) = kinds.max_by(|a, b| a.1.total_cmp(&b.1)).expect("there are kinds");
        Self {
            kind,
            weight,
            weight_of_bends: sum(&weighed.weights[NOISES..]),
            correlation_with_bend: weighed.correlation_with_bend(),
            autocorrelation: weighed.autocorrelation(),
        }
    }
}

fn of_kind(weights: &[f64], kind: usize) -> Vec<f64> {
    let is_of_kind = |member: usize| family::noises()[member % NOISES].kind == kind;
    (0..weights.len()).map(|at| if is_of_kind(at) { weights[at].max(1e-300) } else { 0.0 }).collect()
}

fn weights_of_kinds(weights: &[f64]) -> [f64; KINDS.len()] {
    std::array::from_fn(|kind| sum(&of_kind(weights, kind)) / sum(weights))
}

#[derive(Serialize)]
pub struct Report {
    kinds: [&'static str; KINDS.len()],
    weights: [f64; KINDS.len()],
    /// Of the 95% interval that each kind alone would give, and of the usual AR(1)'s.
    half_widths: [f64; KINDS.len()],
    half_width_of_ar1: f64,
}

impl Report {
    /// `weights` are those of the mixture's members. `unit` takes its errors to the data's units.
    pub fn new(mixture: &Mixture, weights: &[f64], under_ar1: Error, unit: f64) -> Self {
        Self {
            kinds: KINDS,
            weights: weights_of_kinds(weights),
            half_widths: std::array::from_fn(|kind| unit * mixture.error(&of_kind(weights, kind)).half_width()),
            half_width_of_ar1: unit * under_ar1.half_width(),
        }
    }
}
