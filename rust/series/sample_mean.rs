//! One sample's mean, and the residuals round it.

use super::like_seasons::Level;
use super::noise::NO_NOISE;
use super::regression::{Regression, Term};
use crate::dependence::time::Error;
use crate::numeric::field::{Field, Layout};
use crate::numeric::sums::dot;

/// All is in the unit that the samples share.
pub struct SampleMean<'a> {
    /// The dates that count.
    pub layout: &'a Layout,
    /// `None` for a plain mean of independent values.
    pub fit: Option<(&'a Regression, &'a Term)>,
    /// The sample's standard deviation.
    pub scale: f64,
    /// Less the sample's offset.
    pub mean: f64,
    /// The mean's variance, if each value had a variance of 1 and were independent.
    pub squared_weights: f64,
    /// On the sample's standard scale, with 0 in the gaps.
    pub residuals: Vec<f64>,
}

impl<'a> SampleMean<'a> {
    /// Of values that are taken as independent and have no season of their own. `residuals` are any that are borrowed.
    pub fn of_independent(level: &'a Level, sample: &Field, scale: f64, residuals: Option<Vec<f64>>) -> Self {
        let mut centered = sample.values.clone();
        let mean = scale * level.layout.center(&mut centered);
        let squared_weights = (level.layout.observed as f64).recip();
        Self {
            layout: &level.layout,
            fit: None,
            scale,
            mean,
            squared_weights,
            residuals: residuals.unwrap_or(centered),
        }
    }

    /// `None` if it has too few values.
    pub fn of_series(level: &'a Level, sample: &Field, scale: f64, residuals: Option<Vec<f64>>) -> Option<Self> {
        let regression = level.regression.as_ref()?;
        let term = regression.terms[0].as_ref()?;
        Some(Self {
            layout: &level.layout,
            fit: Some((regression, term)),
            scale,
            mean: scale * term.length * dot(&term.weights.values, &sample.values),
            squared_weights: term.length.powi(2),
            residuals: regression.residuals(residuals.unwrap_or_else(|| sample.values.clone())),
        })
    }

    pub fn count(&self) -> f64 {
        self.layout.observed as f64
    }

    pub fn has_noise(&self) -> bool {
        self.residual_squares().0 > NO_NOISE.powi(2) * self.count()
    }

    pub fn observed_residuals(&self) -> Vec<f64> {
        (0..self.residuals.len()).filter(|&t| self.layout.has(t)).map(|t| self.residuals[t]).collect()
    }

    /// What takes an error of the mean's weights of length 1, on the standard scale, to the shared unit.
    pub fn factor(&self) -> f64 {
        self.scale * self.squared_weights.sqrt()
    }

    /// The residuals' sum of squares, and their degrees of freedom.
    pub fn residual_squares(&self) -> (f64, f64) {
        let rank = self.fit.map_or(1.0, |(regression, _)| regression.rank());
        (self.scale * self.scale * dot(&self.residuals, &self.residuals), self.count() - rank)
    }

    pub fn error_if_independent(&self) -> Error {
        let (squares, degrees_of_freedom) = self.residual_squares();
        Error { standard_error: (squares / degrees_of_freedom * self.squared_weights).sqrt(), degrees_of_freedom }
    }

    /// The share of the sample's variance that its season holds.
    pub fn seasonal_share(&self) -> f64 {
        if self.scale > 0.0 { 1.0 - dot(&self.residuals, &self.residuals) / self.count() } else { 0.0 }
    }

    /// Of the standardised residuals.
    pub fn moment(&self, power: i32) -> f64 {
        let mean_power = |power| self.residuals.iter().map(|value| value.powi(power)).sum::<f64>() / self.count();
        if self.has_noise() { mean_power(power) / mean_power(2).sqrt().powi(power) } else { 0.0 }
    }

    /// The number of independent values that would give the mean this variance, up to the number that it has.
    pub fn effective_size(&self, variance: f64) -> f64 {
        (self.residual_squares().0 / self.count() / variance).min(self.count()).max(1.0)
    }
}
