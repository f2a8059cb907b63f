//! The second scale of a series.
//!
//! A long autoregression takes in most of a slow pattern and hides the rest, so the series is whitened by a short one.
//! The transform is of cosines, whose lowest term is half a cycle. That is where a trend or a step lies.

use super::coverage::Coverage;
use super::second_scale::{Exposure, LowFrequencies, Posterior, Profile, SecondScale};
use crate::autoregression::filter::{Filter, autocovariance, prediction_errors};
use crate::numeric::cosines::Cosines;
use crate::numeric::shape::Shape;
use crate::numeric::sums::dot;
use std::cell::Cell;
use std::f64::consts::PI;
use std::ops::Range;

/// The residuals of a least-squares fit.
pub struct Residuals<'a> {
    /// 0 in the gaps.
    pub values: &'a [f64],
    pub mask: &'a [f64],
    /// The orthonormal columns that were fitted beside any means.
    pub basis: &'a [&'a [f64]],
}

/// The lowest frequencies of whitened residuals.
pub struct SlowSpectrum {
    /// What a second scale is an excess over.
    pub filter: Filter,
    /// From the first observed date to the last.
    span: Range<usize>,
    /// From frequency 0.
    squared_frequencies: Vec<f64>,
    posterior: Option<Posterior>,
    density: f64,
    /// No estimate varies more than it would if all the values moved together.
    greatest_variance: f64,
}

pub struct SlowNoise {
    pub scale: SecondScale,
    /// Of the estimate. For the mean, it is the long-run variance.
    pub variance: f64,
}

/// The squares of the lowest cosine terms, from frequency 0 to the term `last`.
fn lowest_squares(values: &[f64], last: usize) -> Vec<f64> {
    // The series of a map have one length, so a thread keeps its latest short transform.
    const LONGEST_KEPT: usize = 1 << 14;
    thread_local!(static LATEST: Cell<Option<(usize, Cosines)>> = const { Cell::new(None) });
    let len = values.len();
    let cosines = LATEST.take().filter(|kept| kept.0 == len).map_or_else(|| Cosines::new(len), |kept| kept.1);
    let squares = cosines.of(values)[..=last].iter().map(|term| term * term).collect();
    LATEST.set((len <= LONGEST_KEPT).then_some((len, cosines)));
    squares
}

impl Residuals<'_> {
    /// What the residuals show at their lowest frequencies.
    pub fn slow_spectrum(&self) -> SlowSpectrum {
        let is_observed = |&seen: &f64| seen > 0.0;
        let first = self.mask.iter().position(is_observed).unwrap_or(0);
        let span = first..self.mask.iter().rposition(is_observed).unwrap_or(0) + 1;
        let basis: Vec<&[f64]> = self.basis.iter().map(|column| &column[span.clone()]).collect();
        let trimmed = Residuals { values: &self.values[span.clone()], mask: &self.mask[span.clone()], basis: &basis };
        SlowSpectrum { span, ..trimmed.without_missing_ends() }
    }

    fn without_missing_ends(&self) -> SlowSpectrum {
        let len = self.values.len();
        let filter = Filter::short(self.values, self.mask);
        let errors = prediction_errors(self.values, self.mask, &filter.coefficients);
        let mean_square = dot(&errors, &errors) / len as f64;

        let mut low = LowFrequencies::new(&[len]);
        // A smooth series carries on in the direction that it had.
        low.may_be_smooth = filter.coefficients.get(1).is_some_and(|&second| second < 0.0);
        let count = ((low.highest() / PI * len as f64) as usize).min(len - 1);
        let squares = lowest_squares(&errors, count);
        let of_columns: Vec<Vec<f64>> = self.basis.iter().map(|column| lowest_squares(column, count)).collect();
        let squared_frequencies: Vec<f64> =
            (0..=count).map(|k| (PI * k as f64 / len as f64).powi(2).max(low.of_mean())).collect();
        for k in 1..=count {
            let leverage: f64 = of_columns.iter().map(|column| column[k]).sum();
            low.add(squared_frequencies[k], squares[k] / mean_square, (1.0 - leverage).max(0.0));
        }
        let coverage = Coverage::of(Shape::new(&[len]), self.mask);
        SlowSpectrum {
            span: 0..len,
            posterior: low.posterior(coverage.area),
            density: coverage.density,
            greatest_variance: len as f64 * autocovariance(self.values, self.mask, 0),
            filter,
            squared_frequencies,
        }
    }
}

impl SlowSpectrum {
    /// For the estimate that has these weights of length 1, or for the mean.
    pub fn noise_in(&self, weights: Option<&[f64]>) -> Option<SlowNoise> {
        let posterior = self.posterior.as_ref()?;
        let weights = weights.map(|weights| &weights[self.span.clone()]);
        let shares =
            weights.map_or_else(|| vec![1.0], |weights| lowest_squares(weights, self.squared_frequencies.len() - 1));
        // What each frequency adds to the estimate's variance.
        let spectrum = self.filter.spectrum(PI / self.span.len() as f64);
        let parts: Vec<f64> = shares.iter().zip(spectrum).map(|(share, at)| share * at).collect();
        let low_variance: f64 = parts.iter().sum();
        let by_filter = weights.map_or(0.0, |weights| self.filter.variance_of(weights)).max(low_variance);
        let to_excess = |profile: Profile| {
            let reached = parts.iter().zip(&self.squared_frequencies).map(|(part, &at)| part * profile.at(at));
            reached.sum::<f64>() / by_filter / self.density
        };
        let exposure = Exposure { low_share: low_variance / by_filter, to_excess: &to_excess };
        let mut scale = posterior.scale_for(&exposure)?;
        let excessive = (scale.variance * by_filter / self.greatest_variance).max(1.0);
        scale.variance /= excessive;
        scale.level /= excessive;
        scale.height /= self.density;
        Some(SlowNoise { variance: scale.variance * by_filter, scale })
    }
}
