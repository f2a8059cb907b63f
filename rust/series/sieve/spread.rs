//! What an unequal spread of the noise does to a coefficient's variance.
//!
//! With `u` the innovations and `ψ` their effects on the coefficient, its variance is `Σ ψ² u²`. The ratio here is that
//! over what it would be with the mean of `u²` at every date. It multiplies the variance under one spread for all dates.
//! Each value is predicted from the last two that were observed, so gaps and the start need no case of their own.
//!
//! The study of the constants is `validation/errors.py along_time`.

use crate::autoregression::filter::Filter;
use crate::numeric::simd::{Vector, add_product, cast};
use num_traits::Float;
use std::array::from_fn;

/// A residual is divided by the root of one less its date's leverage, which is held above this.
const LEAST_UNFITTED_SHARE: f64 = 0.02;
/// Few residuals may all be small by chance. With this many degrees of freedom, a ratio below 1 is moved halfway to 1.
const HALF_TRUSTED: f64 = 3.0;
/// Correlations are held below 1 by this, and innovations' variances above 0.
const LEAST_VARIANCE: f64 = 1e-9;

/// The best prediction of the value at one observed date from the two before it.
#[derive(Clone, Copy)]
struct Prediction<T> {
    date: usize,
    coefficients: [T; 2],
}

/// A short autoregression of the residuals, on their observed dates.
pub struct Innovations {
    predictions: Vec<Prediction<f64>>,
    /// Of each prediction's error, over the residuals' variance.
    variances: Vec<f64>,
    leverage: Vec<f64>,
    /// What gives each residual back the variance that the fit took.
    stretches: Vec<f64>,
}

struct Date<T> {
    prediction: Prediction<T>,
    stretch: T,
    /// Of the prediction's error on the coefficient, whose variance is 1 under an equal spread.
    effect: T,
    /// What its square counts for in the mean square.
    share_of_mean: T,
}

/// The ratio for one coefficient.
pub struct SpreadRatio<T> {
    dates: Vec<Date<T>>,
    /// The share of a shortfall below 1 that is made up.
    doubt: T,
    /// The number of equally influential dates that would spread the coefficient's variance as evenly.
    pub effective_dates: f64,
}

/// Of an autoregression of order 0, 1 or 2, from lag 0.
fn autocorrelations(filter: &Filter, furthest_lag: usize) -> Vec<f64> {
    let [first, second] = from_fn(|lag| filter.coefficients.get(lag).copied().unwrap_or(0.0));
    let mut correlations = vec![1.0, first / (1.0 - second)];
    for lag in 2..=furthest_lag {
        let next = first * correlations[lag - 1] + second * correlations[lag - 2];
        correlations.push(if next.abs() > 1e-30 { next } else { 0.0 });
    }
    correlations
}

impl Innovations {
    pub fn new(filter: &Filter, mask: &[f64], leverage: &[f64]) -> Self {
        let dates: Vec<usize> = (0..mask.len()).filter(|&t| mask[t] > 0.0).collect();
        let furthest_lag = dates.windows(3).map(|three| three[2] - three[0]).max().unwrap_or(1);
        let correlations = autocorrelations(filter, furthest_lag);
        let prediction = |at: usize| {
            let between = |late: usize, early: usize| {
                at.checked_sub(early).map_or(0.0, |early| correlations[dates[at - late] - dates[early]])
            };
            let (near, far, mutual) = (between(0, 1), between(0, 2), between(1, 2));
            let second = (far - near * mutual) / (1.0 - mutual * mutual).max(LEAST_VARIANCE);
            let first = near - second * mutual;
            let variance = (1.0 - first * near - second * far).max(LEAST_VARIANCE);
            (Prediction { date: dates[at], coefficients: [first, second] }, variance)
        };
        let (predictions, variances) = (0..dates.len()).map(prediction).unzip();
        let leverage: Vec<f64> = dates.iter().map(|&t| leverage[t].min(1.0)).collect();
        let stretches = leverage.iter().map(|h| (1.0 - h).max(LEAST_UNFITTED_SHARE).sqrt().recip()).collect();
        Self { predictions, variances, leverage, stretches }
    }

    /// `ψ` at each observed date, for the sum with these weights.
    fn effects(&self, weights: &[f64]) -> Vec<f64> {
        let mut effects = vec![0.0; self.predictions.len()];
        let mut from_later = [0.0; 2];
        for (effect, Prediction { date, coefficients }) in effects.iter_mut().zip(&self.predictions).rev() {
            *effect = weights[*date] + from_later[0];
            *effect = if effect.abs() > 1e-30 { *effect } else { 0.0 };
            from_later = [from_later[1] + coefficients[0] * *effect, coefficients[1] * *effect];
        }
        effects
    }

    fn errors(&self, residuals: &[f64]) -> Vec<f64> {
        let mut earlier = [0.0; 2];
        let error = |Prediction { date, coefficients }: &Prediction<f64>| {
            let error = residuals[*date] - coefficients[0] * earlier[0] - coefficients[1] * earlier[1];
            earlier = [residuals[*date], earlier[0]];
            error
        };
        self.predictions.iter().map(error).collect()
    }

    /// One for each observed date. Two coefficients are correlated as the inner product of their scores says.
    pub fn scores(&self, weights: &[f64], residuals: &[f64]) -> Vec<f64> {
        let squares: Vec<f64> = self.errors(residuals).iter().zip(&self.variances).map(|(u, v)| u * u / v).collect();
        let mean_square = squares.iter().sum::<f64>() / squares.len() as f64;
        // What the fit took from a residual is put back at the mean spread, so that no date's is 0.
        let deviation = |at: usize| (self.variances[at] * (squares[at] + self.leverage[at] * mean_square)).sqrt();
        self.effects(weights).iter().enumerate().map(|(at, effect)| effect * deviation(at)).collect()
    }

    pub fn spread_ratio(&self, weights: &[f64]) -> SpreadRatio<f64> {
        let effects = self.effects(weights);
        let parts: Vec<f64> = effects.iter().zip(&self.variances).map(|(effect, v)| effect * effect * v).collect();
        let total: f64 = parts.iter().sum();
        let effective_dates = total * total / parts.iter().map(|part| part * part).sum::<f64>();
        let unfitted: f64 = parts.iter().zip(&self.leverage).map(|(part, leverage)| part * (1.0 - leverage)).sum();
        let degrees_of_freedom = effective_dates * (unfitted / total).powi(2);

        // The variance that the ratio multiplies is of the residuals as they are, so the mean undoes their stretch.
        let spare: f64 = self.stretches.iter().map(|stretch| stretch.powi(-2)).sum();
        let per_total = total.sqrt().recip();
        let date = |at: usize| Date {
            prediction: self.predictions[at],
            stretch: self.stretches[at],
            effect: effects[at] * per_total,
            share_of_mean: (spare * self.variances[at] * self.stretches[at].powi(2)).recip(),
        };
        let doubt = (1.0 + (degrees_of_freedom / HALF_TRUSTED).powi(2)).recip();
        SpreadRatio { dates: (0..parts.len()).map(date).collect(), doubt, effective_dates }
    }
}

impl SpreadRatio<f64> {
    pub fn in_single_precision(&self) -> SpreadRatio<f32> {
        // Products of what is left stay clear of denormal numbers.
        let single = |value: f64| if value.abs() > 1e-12 { value as f32 } else { 0.0 };
        let date = |date: &Date<f64>| Date {
            prediction: Prediction {
                date: date.prediction.date,
                coefficients: date.prediction.coefficients.map(single),
            },
            stretch: single(date.stretch),
            effect: single(date.effect),
            share_of_mean: single(date.share_of_mean),
        };
        SpreadRatio {
            dates: self.dates.iter().map(date).collect(),
            doubt: self.doubt as f32,
            effective_dates: self.effective_dates,
        }
    }
}

impl<T: Float> SpreadRatio<T> {
    /// For the residuals in each lane.
    #[inline(always)]
    pub fn of<V: Vector, const L: usize>(&self, residuals: &[[T; L]]) -> [T; L] {
        let zero = [T::zero(); L];
        let (mut last, mut before_last) = (zero, zero);
        let (mut variance, mut mean) = (zero, [cast(1e-30); L]);
        for &Date { prediction: Prediction { date, coefficients }, stretch, effect, share_of_mean } in &self.dates {
            let value = residuals[date].map(|residual| stretch * residual);
            let mut error = value;
            add_product::<V, T, L>(&mut error, last, [-coefficients[0]; L]);
            add_product::<V, T, L>(&mut error, before_last, [-coefficients[1]; L]);
            (last, before_last) = (value, last);
            add_product::<V, T, L>(&mut mean, error.map(|error| share_of_mean * error), error);
            let score = error.map(|error| effect * error);
            add_product::<V, T, L>(&mut variance, score, score);
        }
        from_fn(|lane| variance[lane] / mean[lane]).map(|ratio| ratio + self.doubt * (T::one() - ratio).max(T::zero()))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::sums::dot;
    use crate::numeric::testing::{assert_close, normals};

    #[test]
    fn effects_times_errors_give_the_sum_and_their_variances_its_variance_across_gaps() {
        let filter = Filter { coefficients: vec![0.8], innovation_variance: 1.0 };
        let mask: Vec<f64> = (0..30).map(|t| f64::from(t % 7 != 3 && t % 11 < 9)).collect();
        let masked = |seed| normals(30, seed).iter().zip(&mask).map(|(x, seen)| x * seen).collect::<Vec<_>>();
        let (weights, values) = (masked(0), masked(1));
        let innovations = Innovations::new(&filter, &mask, &[0.0; 30]);
        let effects = innovations.effects(&weights);
        assert_close(&[dot(&effects, &innovations.errors(&values))], &[dot(&weights, &values)], 1e-12);

        let pair = |i: usize| weights[i / 30] * weights[i % 30] * 0.8_f64.powi((i / 30).abs_diff(i % 30) as i32);
        let variance: f64 = effects.iter().zip(&innovations.variances).map(|(effect, v)| effect * effect * v).sum();
        assert_close(&[variance], &[(0..900).map(pair).sum()], 1e-12);
    }
}
