//! Autoregressions whose coefficients die out slowly.

use crate::numeric::sums::dot;

/// A series' autocovariances, for the errors of any filter up to some length.
struct Covariances {
    /// From the furthest lag down to 0 and up again.
    both_ways: Vec<f64>,
    observed: f64,
}

impl Covariances {
    fn new(x: &[f64], mask: &[f64], reach: usize) -> Self {
        let at =
            |lag: usize| dot(x, &x[lag..]) * (1.0 - lag as f64 / x.len() as f64) / dot(mask, &mask[lag..]).max(1.0);
        let rising: Vec<f64> = (0..=reach).map(at).collect();
        Self { both_ways: rising[1..].iter().rev().chain(&rising).copied().collect(), observed: dot(mask, mask) }
    }

    /// The prediction's covariance with the series, and its variance.
    fn of_prediction(&self, a: &[f64]) -> (f64, f64) {
        let zero = self.both_ways.len() / 2;
        (dot(a, &self.both_ways[zero + 1..]), (0..a.len()).map(|i| a[i] * dot(a, &self.both_ways[zero - i..])).sum())
    }

    fn criterion(&self, a: &[f64], parameters: usize) -> f64 {
        let (cross, square) = self.of_prediction(a);
        self.observed * (self.both_ways[self.both_ways.len() / 2] - 2.0 * cross + square).ln() + 2.0 * parameters as f64
    }

    /// The best multiple of a pattern of coefficients, if it is positive and stable.
    fn fit(&self, pattern: &[f64]) -> Option<Vec<f64>> {
        let (cross, square) = self.of_prediction(pattern);
        let fitted: Vec<f64> = pattern.iter().map(|shape| shape * cross / square).take_while(|&a| a > 5e-4).collect();
        (!fitted.is_empty() && fitted.iter().sum::<f64>() < 0.99).then_some(fitted)
    }
}

/// Coefficients for `noise` that die out slowly, if AIC prefers them to `usual`, the residuals' own. A faint
/// persistent part, or long memory, needs many small ones, which AIC would never pay for one by one.
/// The residuals decide, since a trend that was put back looks like long memory itself.
pub fn long_tail(usual: &[f64], residuals: &[f64], noise: &[f64], mask: &[f64]) -> Option<Vec<f64>> {
    let reach = (dot(mask, mask) as usize / 4).min(60).max(usual.len());
    let judge = Covariances::new(residuals, mask, reach);
    let geometric =
        [0.4, 0.55, 0.68, 0.78, 0.86].map(|ratio: f64| ((0..reach).map(|k| ratio.powi(k as i32)).collect(), 2));
    let hyperbolic: Vec<f64> = (1..=reach).map(|k| (k as f64).powf(-1.2)).collect();
    let judged = geometric.into_iter().chain([(hyperbolic, 1)]).filter_map(|(pattern, parameters): (Vec<f64>, _)| {
        Some((judge.criterion(&judge.fit(&pattern)?, parameters), pattern))
    });
    // A missed tail does more harm the longer the series is, and a false one costs less power.
    let favor = ((judge.observed - 150.0) / 45.0).clamp(-1.0, 2.0);
    let to_beat = judge.criterion(usual, usual.len()) + favor;
    let (_, pattern) = judged.min_by(|a, b| a.0.total_cmp(&b.0)).filter(|best| best.0 < to_beat)?;
    Covariances::new(noise, mask, reach).fit(&pattern)
}
