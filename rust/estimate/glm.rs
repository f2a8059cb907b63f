//! Logistic and Poisson regression, by iteratively reweighted least squares.
//!
//! It finds the linear predictor alone. Its last step is a weighted regression, which gives the coefficients and all
//! that their errors depend on.

use crate::estimate::absorb::Effects;
use crate::numeric::error::{Result, unsuitable};
use crate::numeric::linalg::solve;
use crate::numeric::sums::{add_scaled, dot};
use crate::numeric::team::Team;
use serde::Deserialize;

const MOST_ITERATIONS: usize = 100;
/// Newton's steps square the error, so after one this small the predictor is right to rounding.
const SMALL_STEP: f64 = 1e-6;
/// Rows that the terms separate move on by about 1 in every step, long after the likelihood has stopped rising.
const SEPARATED_STEP: f64 = 0.2;
const FLAT_LIKELIHOOD: f64 = 1e-9;
/// A step that lowers the likelihood is halved up to so many times.
const MOST_HALVINGS: usize = 40;
/// A row's variance is held above this share of the mean one, so that its working residual stays finite.
const LEAST_VARIANCE_SHARE: f64 = 1e-14;
const ABSORB_TOLERANCE: f64 = 1e-11;

#[derive(Clone, Copy, PartialEq, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Family {
    Binomial,
    Poisson,
}

/// A row under some linear predictor.
struct Moments {
    /// The outcome less its mean.
    residual: f64,
    variance: f64,
    log_likelihood: f64,
}

impl Family {
    fn moments(self, y: f64, predictor: f64) -> Moments {
        match self {
            Self::Poisson => {
                let mean = predictor.exp();
                Moments { residual: y - mean, variance: mean, log_likelihood: y * predictor - mean }
            }
            Self::Binomial => {
                // From the rarer outcome's side, which keeps the digits of a chance near 1.
                let odds = (-predictor.abs()).exp();
                let chance = odds / (1.0 + odds);
                let (rarer, sign) = if predictor > 0.0 { (1.0 - y, -1.0) } else { (y, 1.0) };
                Moments {
                    residual: sign * (rarer - chance),
                    variance: chance * (1.0 - chance),
                    log_likelihood: -rarer * predictor.abs() - odds.ln_1p(),
                }
            }
        }
    }

    fn link(self, mean: f64) -> f64 {
        if self == Self::Poisson { mean.ln() } else { (mean / (1.0 - mean)).ln() }
    }

    pub fn holds(self, y: f64) -> bool {
        y >= 0.0 && (self == Self::Poisson || y <= 1.0)
    }

    /// The rows above 0; for a share, those below 1 if they are fewer.
    pub fn events(self, y: &[f64]) -> usize {
        let below_one = if self == Self::Poisson { y.len() } else { y.iter().filter(|&&y| y < 1.0).count() };
        y.iter().filter(|&&y| y > 0.0).count().min(below_one)
    }
}

/// Slices run over the rows.
pub struct Model<'a> {
    pub family: Family,
    pub y: &'a [f64],
    pub weights: &'a [f64],
    pub offset: &'a [f64],
    /// They span all that is fitted beside the effects, and should be about orthogonal.
    pub basis: Vec<Vec<f64>>,
    /// Each row's group, for each absorbed factor.
    pub groups: &'a [&'a [u32]],
}

/// The weighted regression whose solution is the fit.
pub struct Working {
    /// Without the offset.
    pub response: Vec<f64>,
    pub weights: Vec<f64>,
    /// The outcome less its fitted mean.
    pub residuals: Vec<f64>,
}

pub enum Outcome {
    Fitted(Working),
    /// The likelihood rises for ever along this change of the predictor.
    Separated(Vec<f64>),
}

pub fn is_separated(step: f64) -> bool {
    step.abs() > SEPARATED_STEP
}

impl Model<'_> {
    /// With the log-likelihood. `predictor` is without the offset.
    fn working(&self, predictor: &[f64]) -> (Working, f64) {
        let rows = self.y.len();
        let [mut response, mut weights, mut residuals] = std::array::from_fn(|_| Vec::with_capacity(rows));
        let mut log_likelihood = 0.0;
        for row in 0..rows {
            let moments = self.family.moments(self.y[row], predictor[row] + self.offset[row]);
            log_likelihood += self.weights[row] * moments.log_likelihood;
            weights.push(moments.variance);
            residuals.push(moments.residual);
        }
        let least = LEAST_VARIANCE_SHARE * weights.iter().sum::<f64>() / rows as f64;
        for row in 0..rows {
            let variance = weights[row].max(least);
            response.push(predictor[row] + residuals[row] / variance);
            weights[row] = variance * self.weights[row];
        }
        (Working { response, weights, residuals }, log_likelihood)
    }

    /// The weighted least-squares fit to `values`.
    fn projection(&mut self, values: &[f64], weights: &[f64], team: Team) -> Result<Vec<f64>> {
        let mut left = values.to_vec();
        if !self.groups.is_empty() {
            let effects = Effects::new(self.groups, Some(weights));
            for column in self.basis.iter_mut().chain([&mut left]) {
                effects.remove(column, ABSORB_TOLERANCE, team)?;
            }
        }
        let size = self.basis.len();
        let (mut gram, mut coefficients) = (vec![0.0; size * size], vec![0.0; size]);
        let mut weighted = vec![0.0; values.len()];
        for (i, column) in self.basis.iter().enumerate() {
            weighted
                .iter_mut()
                .zip(column.iter().zip(weights))
                .for_each(|(slot, (value, weight))| *slot = value * weight);
            coefficients[i] = dot(&weighted, &left);
            for (j, other) in self.basis[..=i].iter().enumerate() {
                let product = dot(&weighted, other);
                (gram[i * size + j], gram[j * size + i]) = (product, product);
            }
        }
        if !solve(&mut gram, &mut coefficients) {
            return unsuitable(
                "the fit does not converge, since a few rows outweigh all the others; check y and the offset",
            );
        }
        let mut fitted: Vec<f64> = values.iter().zip(left).map(|(value, left)| value - left).collect();
        self.basis
            .iter()
            .zip(coefficients)
            .for_each(|(column, coefficient)| add_scaled(&mut fitted, coefficient, column));
        Ok(fitted)
    }

    /// The fit to the link of each outcome, once that is moved halfway to the mean.
    fn start(&mut self, team: Team) -> Result<Vec<f64>> {
        let mean = dot(self.y, self.weights) / self.weights.iter().sum::<f64>();
        let links = self.y.iter().zip(self.offset).map(|(y, offset)| self.family.link((y + mean) / 2.0) - offset);
        let links: Vec<f64> = links.collect();
        let (Working { response, weights, .. }, _) = self.working(&links);
        self.projection(&response, &weights, team)
    }

    /// The outcome must have events.
    pub fn fit(mut self, team: Team) -> Result<Outcome> {
        let mut predictor = self.start(team)?;
        let (mut working, mut log_likelihood) = self.working(&predictor);
        let scale = dot(self.y, self.weights);
        for _ in 0..MOST_ITERATIONS {
            team.check()?;
            let residuals: Vec<f64> = working.response.iter().zip(&predictor).map(|(z, fitted)| z - fitted).collect();
            let step = self.projection(&residuals, &working.weights, team)?;
            let largest = step.iter().fold(0.0, |largest: f64, change| largest.max(change.abs()));
            let gain: f64 = step.iter().zip(&working.weights).map(|(change, weight)| weight * change * change).sum();
            if gain < FLAT_LIKELIHOOD * scale && is_separated(largest) {
                return Ok(Outcome::Separated(step));
            }
            let moved = (0..MOST_HALVINGS).find_map(|halvings| {
                let mut trial = predictor.clone();
                add_scaled(&mut trial, 0.5_f64.powi(halvings as i32), &step);
                let (found, reached) = self.working(&trial);
                (reached >= log_likelihood - 1e-10 * log_likelihood.abs()).then_some((trial, found, reached))
            });
            let Some(moved) = moved else { break };
            (predictor, working, log_likelihood) = moved;
            if largest < SMALL_STEP {
                return Ok(Outcome::Fitted(working));
            }
        }
        unsuitable("the fit does not converge; check the offset, and look for extreme values in y and the regressors")
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::testing::assert_close;

    fn fit(family: Family, y: &[f64]) -> Outcome {
        let basis = vec![vec![1.0; 8], vec![0.0, 0.0, 0.0, 0.0, 1.0, 1.0, 1.0, 1.0]];
        Model { family, y, weights: &[1.0; 8], offset: &[0.0; 8], basis, groups: &[] }.fit(Team::ALONE).unwrap()
    }

    #[test]
    fn two_groups_get_their_own_means_unless_one_has_no_events() {
        for family in [Family::Binomial, Family::Poisson] {
            let y = [1.0, 0.0, 0.0, 0.0, 1.0, 1.0, 1.0, 0.0];
            let Outcome::Fitted(working) = fit(family, &y) else { panic!("it has a maximum") };
            let means: Vec<f64> = y.iter().zip(working.residuals).map(|(y, residual)| y - residual).collect();
            assert_close(&means, [[0.25; 4], [0.75; 4]].as_flattened(), 1e-10);

            let Outcome::Separated(step) = fit(family, &[0.0, 0.0, 0.0, 0.0, 1.0, 1.0, 1.0, 0.0]) else {
                panic!("it has none")
            };
            assert_eq!(step.into_iter().map(is_separated).collect::<Vec<_>>(), [[true; 4], [false; 4]].as_flattened());
        }
    }
}
