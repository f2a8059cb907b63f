//! What an unequal spread of the noise does to an estimate's variance.
//!
//! The estimate is a sum of the residuals' AR(1) innovations, each times its effect. The ratio is the innovations'
//! mean square where those effects are large, over that of all.

use crate::numeric::sums::{dot, sum};

pub struct Innovations {
    coefficient: f64,
    /// Each date's variance, over their mean.
    variances: Vec<f64>,
}

pub struct Spread {
    pub ratio: f64,
    /// What the noise of the ratio adds to one over the degrees of freedom.
    pub doubt: f64,
    /// The number of equally influential dates that would spread the estimate's variance as evenly.
    pub effective_dates: f64,
}

pub fn lag_one_autocorrelation(residuals: &[f64]) -> f64 {
    dot(residuals, &residuals[1..]) / dot(residuals, residuals).max(f64::MIN_POSITIVE)
}

/// On an estimate, of each innovation of a stationary AR(1) whose innovations have a variance of 1.
pub fn effects(influence: &[f64], coefficient: f64) -> Vec<f64> {
    let mut effects = influence.to_vec();
    let mut later = 0.0;
    for effect in effects.iter_mut().rev() {
        // The tiny term keeps a long lull clear of denormal numbers.
        later = (*effect + 1e-60) + coefficient * later;
        *effect = later;
    }
    effects[0] /= (1.0 - coefficient * coefficient).sqrt();
    effects
}

impl Innovations {
    pub fn new(residuals: &[f64], leverage: &[f64]) -> Self {
        let coefficient = lag_one_autocorrelation(residuals).max(0.0);
        let mut variances = Vec::with_capacity(residuals.len());
        variances.push(residuals[0].powi(2) * (1.0 - coefficient * coefficient));
        variances.extend(residuals[1..].iter().zip(residuals).map(|(now, last)| (now - coefficient * last).powi(2)));
        let count = residuals.len() as f64;
        let pooled = (sum(&variances) / (count - sum(leverage))).max(f64::MIN_POSITIVE);
        // A date of leverage h keeps 1 - h of its variance. Its own square is trusted less as h nears 1.
        variances.iter_mut().zip(leverage).for_each(|(square, h)| *square = (1.0 + h) * *square / pooled + h * h);
        let unit = count / sum(&variances);
        variances.iter_mut().for_each(|variance| *variance *= unit);
        Self { coefficient, variances }
    }

    pub fn spread(&self, influence: &[f64], leverage: &[f64]) -> Spread {
        let mut shares = effects(influence, self.coefficient);
        let unit = dot(&shares, &shares).recip();
        shares.iter_mut().for_each(|effect| *effect = unit * effect.powi(2));
        let (ratio, effective_dates) = (dot(&shares, &self.variances), dot(&shares, &shares).recip());
        shares.iter_mut().zip(leverage).for_each(|(share, h)| *share *= *share * (1.0 + h) * (1.0 - h * h));
        Spread { ratio, doubt: (sum(&shares) - (shares.len() as f64).recip()).max(0.0), effective_dates }
    }

    /// Of an estimate with the noise at each date, under an AR(1) whose innovations have these variances.
    pub fn covariances(&self, influence: &[f64]) -> Vec<f64> {
        let mut covariances = effects(influence, self.coefficient);
        covariances[0] /= (1.0 - self.coefficient * self.coefficient).sqrt();
        let mut earlier = 0.0;
        for (covariance, variance) in covariances.iter_mut().zip(&self.variances) {
            earlier = *covariance * variance + self.coefficient * earlier;
            *covariance = earlier;
        }
        covariances
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::testing::{assert_close, normals};

    #[test]
    fn two_estimates_covary_through_the_effects_of_each_innovation() {
        let innovations = Innovations { coefficient: 0.7, variances: normals(30, 0).iter().map(|z| z * z).collect() };
        let (first, second) = (normals(30, 1), normals(30, 2));
        let (of_first, of_second) = (effects(&first, 0.7), effects(&second, 0.7));
        let want = (0..30).map(|t| of_first[t] * of_second[t] * innovations.variances[t]).sum();
        assert_close(&[dot(&second, &innovations.covariances(&first))], &[want], 1e-10);
    }
}
