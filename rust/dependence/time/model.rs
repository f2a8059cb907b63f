//! The family at one set of dates and for one fit, and what it makes of a series' residuals.

use super::family::{self, NOISES};
use super::likelihood::{Evidence, Likelihoods};
use super::mixture::{Error, Mixture, degrees_of_sum};
use super::pool::Witness;
use super::slow;
use super::spread::{Innovations, Spread, effects, lag_one_autocorrelation};
use super::terms::{Rough, Terms};
use crate::numeric::cosines::{Cosines, Plans};
use crate::numeric::sums::{add_scaled, dot, sum};
use std::sync::Arc;

/// Beyond so many numbers, the estimates' gains are worked out when they are needed, and are not kept.
const MOST_GAINS_KEPT: usize = 1 << 22;

/// A linear fit along time. Every slice has an entry for each observed date.
pub struct Problem<'a, Columns> {
    /// In rising or falling order, and in any unit.
    pub dates: &'a [f64],
    /// Orthonormal columns that span what was fitted. There are at least 3 fewer than dates.
    pub columns: Columns,
    /// For each estimate, the weights of length 1 with which it sums the noise.
    pub influences: Vec<Arc<Vec<f64>>>,
    /// Powers of time that may belong to the mean without adding to the estimates' errors.
    pub bends: &'a [i32],
}

struct Estimate {
    influence: Arc<Vec<f64>>,
    /// Of its low terms under each noise, for a white part of variance 1.
    low_variances: Vec<f64>,
    rough: Option<Rough>,
}

/// All that the series with the same dates and the same fit share.
pub struct Model {
    cosines: Arc<Cosines>,
    terms: Terms,
    leverage: Vec<f64>,
    likelihoods: Likelihoods,
    estimates: Vec<Estimate>,
    /// What the fit leaves of the first power that may belong to the mean.
    first_bend: Option<Vec<f64>>,
    usual_prior: Vec<f64>,
}

impl Model {
    pub fn new(problem: Problem<impl Iterator<Item = Vec<f64>> + Clone>, plans: &Plans) -> Self {
        let Problem { dates, columns, influences, bends } = problem;
        let len = dates.len();
        let span = (dates[len - 1] - dates[0]).abs().max(f64::MIN_POSITIVE);
        let times: Vec<f64> = dates.iter().map(|date| (date - dates[0]).abs() / span).collect();
        let power = |&power: &i32| times.iter().map(|time| (2.0 * time - 1.0).powi(power)).collect();
        let mut bends: Vec<Vec<f64>> = bends.iter().map(power).collect();
        let (mut leverage, mut rank) = (vec![0.0; len], 0);
        for column in columns.clone() {
            rank += 1;
            leverage.iter_mut().zip(&column).for_each(|(total, value)| *total += value * value);
            for bend in &mut bends {
                let overlap = dot(bend, &column);
                add_scaled(bend, -overlap, &column);
            }
        }
        leverage.iter_mut().for_each(|share| *share = share.min(1.0));

        let cosines = plans.of_length(len);
        let terms = Terms::new(&cosines, len, rank, columns.clone());
        let keeps_gains = len * influences.len() <= MOST_GAINS_KEPT;
        let split = |influence: &Arc<Vec<f64>>| {
            let its_terms = cosines.of(influence);
            (its_terms[..terms.low].to_vec(), keeps_gains.then(|| terms.rough(&its_terms)))
        };
        let (low, rough): (Vec<_>, Vec<_>) = influences.iter().map(split).unzip();
        let slow = slow::covariances(&times, &terms, columns, &low);
        let estimate = |(at, (influence, rough)): (usize, (Arc<Vec<f64>>, Option<Rough>))| {
            let white = dot(&low[at], &low[at]);
            let under = |noise: &family::Noise| white + noise.height * slow[noise.part].of_estimates[at];
            Estimate { influence, low_variances: family::noises().iter().map(under).collect(), rough }
        };
        let of_bends: Vec<_> = bends.iter().map(|bend| terms.kept_of(&cosines.of(bend))).collect();
        Self {
            estimates: influences.into_iter().zip(rough).enumerate().map(estimate).collect(),
            likelihoods: Likelihoods::new(&terms, &slow, &of_bends),
            usual_prior: family::usual_prior(bends.len()),
            first_bend: bends.into_iter().next(),
            cosines,
            terms,
            leverage,
        }
    }

    /// What a series' residuals say of its map's noise.
    pub fn witness(&self, residuals: &[f64]) -> Witness {
        let kept = self.terms.kept_of(&self.cosines.of(residuals));
        Witness::new(self.likelihoods.of(&kept).likelihoods, &kept)
    }

    /// Weighs the members by a series' residuals, and by a map's `prior` or else the usual one.
    pub fn weigh<'a>(&'a self, residuals: Vec<f64>, prior: Option<&'a [f64]>) -> Weighed<'a> {
        let mut all_terms = self.cosines.of(&residuals);
        let kept = self.terms.kept_of(&all_terms);
        let evidence = self.likelihoods.of(&kept);
        let prior = prior.unwrap_or(&self.usual_prior);
        let mut weights: Vec<f64> = prior.iter().zip(&evidence.likelihoods).map(|(a, b)| a * b).collect();
        let unit = sum(&weights).recip();
        weights.iter_mut().for_each(|weight| *weight *= unit);
        all_terms.iter_mut().for_each(|term| *term *= *term);
        let innovations = Innovations::new(&residuals, &self.leverage);
        Weighed { model: self, residuals, kept, powers: all_terms, evidence, prior, weights, innovations }
    }
}

/// The family, once one series has weighed it. An estimate is named by its place among the problem's.
pub struct Weighed<'a> {
    model: &'a Model,
    residuals: Vec<f64>,
    kept: Vec<f64>,
    /// The square of each cosine term.
    powers: Vec<f64>,
    pub(super) evidence: Evidence,
    pub(super) prior: &'a [f64],
    /// Of each member. They add up to 1.
    pub weights: Vec<f64>,
    innovations: Innovations,
}

impl Weighed<'_> {
    /// Each member's distribution of an estimate's error, and what an unequal spread did to all of them.
    pub fn mixture(&self, estimate: usize) -> (Mixture, Spread) {
        let Estimate { influence, low_variances, rough } = &self.model.estimates[estimate];
        let spread = self.innovations.spread(influence, &self.model.leverage);
        let variance =
            |rough: &Rough| (dot(&rough.gains, &self.powers[self.model.terms.low..]), rough.degrees_of_freedom);
        let of_rough = rough
            .as_ref()
            .map_or_else(|| variance(&self.model.terms.rough(&self.model.cosines.of(influence))), variance);
        let mut variances = self.evidence.scales.clone();
        for scales in variances.chunks_mut(NOISES) {
            scales.iter_mut().zip(low_variances).for_each(|(scale, low)| *scale *= low);
        }
        let count = self.kept.len() as f64;
        let degrees = |&low: &f64| (degrees_of_sum([(low, count), of_rough]).recip() + spread.doubt).min(1.0).recip();
        let degrees_of_freedom = variances.iter().map(degrees).collect();
        variances.iter_mut().for_each(|variance| *variance = spread.ratio * (*variance + of_rough.0) + 1e-100);
        (Mixture { variances, degrees_of_freedom }, spread)
    }

    /// The low terms, as they would be under white noise by the weightiest member.
    pub fn whitened_terms(&self) -> Vec<f64> {
        let heavier = |best: usize, at: usize| if self.weights[at] > self.weights[best] { at } else { best };
        self.model.likelihoods.whitened_by((0..self.weights.len()).fold(0, heavier), &self.kept)
    }

    /// With each estimate. They are in no unit, and serve for correlations.
    pub fn covariances(&self, estimate: usize) -> Vec<f64> {
        let of_noise = self.innovations.covariances(&self.model.estimates[estimate].influence);
        self.model.estimates.iter().map(|other| dot(&other.influence, &of_noise)).collect()
    }

    /// The residuals' correlation with the first power of time that may belong to the mean.
    pub fn correlation_with_bend(&self) -> f64 {
        let of_bend = |bend: &Vec<f64>| {
            let squares = dot(bend, bend) * dot(&self.residuals, &self.residuals);
            dot(bend, &self.residuals) / squares.max(f64::MIN_POSITIVE).sqrt()
        };
        self.model.first_bend.as_ref().map_or(0.0, of_bend)
    }

    pub fn autocorrelation(&self) -> f64 {
        lag_one_autocorrelation(&self.residuals)
    }

    /// What the usual AR(1), with the residuals' autocorrelation taken as known, would give.
    pub fn error_under_ar1(&self, estimate: usize) -> Error {
        let coefficient = self.autocorrelation();
        let degrees_of_freedom = (self.residuals.len() as f64 - sum(&self.model.leverage)).round();
        let variance = dot(&self.residuals, &self.residuals) / degrees_of_freedom * (1.0 - coefficient * coefficient);
        let effects = effects(&self.model.estimates[estimate].influence, coefficient);
        Error { standard_error: (variance * dot(&effects, &effects)).sqrt(), degrees_of_freedom }
    }
}
