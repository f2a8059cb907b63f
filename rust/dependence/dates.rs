//! A panel whose rows depend on each other within a date, and whose dates do along time (Driscoll and Kraay, 1998).
//!
//! A coefficient's error is the sum of its dates' scores. Those are one series, which [`super::time`] takes on.

use super::Fit;
use crate::numeric::error::Result;
use crate::numeric::sums::{dot, sum};
use crate::numeric::team::Team;
use std::f64::consts::PI;

// The study of these constants is `validation/panels.py shocks`.

/// What the fit takes from the scores is judged in so many of their slowest cosine terms.
const SLOWEST_TERMS: usize = 4;
/// The dates' sizes are smoothed over this share of the record. Slow changes, as a trend has, then count as known. Fast
/// ones stay in the series, since they move together with its persistence.
const SMOOTHING: f64 = 0.1;

pub struct DateSums {
    /// The norm of each date's influence, once it is smoothed; and the sum of its scores.
    pub sizes: Vec<f64>,
    pub scores: Vec<f64>,
    /// The slow variance that the panel's fit leaves the scores, over what a fit of the `sizes` alone would leave.
    pub share_left: f64,
    /// The number of equally influential dates that would spread the variance as evenly.
    pub effective_dates: f64,
}

/// Under weights that fall exponentially, and with the same total.
fn smoothed(values: &[f64]) -> Vec<f64> {
    let decay = (-1.0 / (SMOOTHING * values.len() as f64)).exp();
    let filtered = |values: &[f64]| {
        let mut totals = values.to_vec();
        (1..values.len()).for_each(|t| totals[t] += decay * totals[t - 1]);
        let mut later = 0.0;
        for t in (1..values.len()).rev() {
            later = decay * (later + values[t]);
            totals[t - 1] += later;
        }
        totals
    };
    let means: Vec<f64> = filtered(values).iter().zip(filtered(&vec![1.0; values.len()])).map(|(a, b)| a / b).collect();
    let factor = sum(values) / sum(&means);
    means.iter().map(|mean| factor * mean).collect()
}

/// For one coefficient. `date_of` numbers the dates from 0 in their order, and has a row of each.
pub fn date_sums(fit: &Fit, influence: &[f64], date_of: &[u32], team: Team) -> Result<DateSums> {
    let dates = date_of.iter().max().map_or(0, |&last| last as usize + 1);
    let (mut squares, mut scores) = (vec![0.0; dates], vec![0.0; dates]);
    for ((&date, w), residual) in date_of.iter().zip(influence).zip(fit.residuals) {
        squares[date as usize] += w * w;
        scores[date as usize] += w * residual;
    }
    let effective_dates = sum(&squares).powi(2) / dot(&squares, &squares);
    let squares = smoothed(&squares);
    let (mut by_panel, mut by_sizes) = (0.0, 0.0);
    for term in 1..=SLOWEST_TERMS {
        let cosine: Vec<f64> = (0..dates).map(|t| (PI * term as f64 * (t as f64 + 0.5) / dates as f64).cos()).collect();
        let mut wave: Vec<f64> = influence.iter().zip(date_of).map(|(w, &date)| w * cosine[date as usize]).collect();
        let of_wave: f64 = squares.iter().zip(&cosine).map(|(square, cosine)| square * cosine * cosine).sum();
        by_sizes += of_wave - dot(&squares, &cosine).powi(2) / sum(&squares);
        // The residual maker is symmetric only under the weights.
        let weights = fit.weights().unwrap_or(&[]);
        wave.iter_mut().zip(weights).for_each(|(value, weight)| *value /= weight);
        fit.remove_fitted(&mut wave, team)?;
        wave.iter_mut().zip(weights).for_each(|(value, weight)| *value *= weight);
        by_panel += dot(&wave, &wave);
    }
    Ok(DateSums {
        sizes: squares.iter().map(|square| square.sqrt()).collect(),
        scores,
        share_left: by_panel / by_sizes,
        effective_dates,
    })
}
