//! What studentises a coefficient, for several series at once, one in each lane.
//!
//! It is `w'Γw` times the ratio for an unequal spread. `Γ` is that of a Yule-Walker autoregression of the residuals,
//! whose order AIC picks.

use super::spread::SpreadRatio;
use crate::autoregression::levinson::Autoregressions;
use crate::autoregression::model::{HIGHEST_SERIES_ORDER, highest_series_order};
use crate::numeric::simd::{Portable, Vector, add_product, cast};
use crate::numeric::sums::{dot, shifted_dots};
use crate::series::design::Design;
use crate::series::regression::Regression;
use num_traits::Float;
use std::array::from_fn;
use std::sync::{Arc, OnceLock};

/// Sums that run side by side, so that their additions need not wait for each other.
const UNROLL: usize = 4;
/// The zeros that must follow a series.
pub const PADDING: usize = HIGHEST_SERIES_ORDER + UNROLL;
/// Sums of products are cut after so many terms, so that single precision keeps its digits.
const TERMS_PER_SUM: usize = 512;
/// The share of white noise that is added, which keeps the recursion stable on the smoothest data.
const WHITE_NOISE_SHARE: f64 = 1e-5;
/// `w'Γw` is summed over this many lags at a time, up to `FURTHEST_LAG`, until the autocovariances are
/// below `NEGLIGIBLE_SHARE` of the sum.
const STRETCH: usize = 48;
const FURTHEST_LAG: usize = 20_000;
const NEGLIGIBLE_SHARE: f64 = 1e-4;
/// The least `w'Γw`, over the residuals' variance. It keeps the standard error positive.
const LEAST_VARIANCE_RATIO: f64 = 1e-7;

/// A lone series, with the zeros that must follow it.
pub fn as_lanes(values: &[f64]) -> Vec<[f64; 1]> {
    [values.as_chunks().0, &[[0.0]; PADDING]].concat()
}

/// The weights `w` of a coefficient, with length 1.
pub struct Weights {
    pub values: Arc<Vec<f64>>,
    /// What the autocovariance at each lag counts for in `w'Γw`, for as many stretches of lags as were needed.
    of_lags: Vec<OnceLock<Box<[f64; STRETCH]>>>,
}

impl Weights {
    pub fn new(values: Vec<f64>) -> Self {
        Self {
            of_lags: (0..values.len().min(FURTHEST_LAG).div_ceil(STRETCH)).map(|_| OnceLock::new()).collect(),
            values: Arc::new(values),
        }
    }

    fn of_stretch(&self, stretch: usize) -> &[f64; STRETCH] {
        let of_lag = |lag: usize| 2.0 * dot(&self.values, self.values.get(lag..).unwrap_or(&[]));
        self.of_lags[stretch].get_or_init(|| Box::new(from_fn(|at| of_lag(stretch * STRETCH + at + 1))))
    }

    /// Their lag-one autocorrelation.
    pub fn smoothness(&self) -> f64 {
        self.of_stretch(0)[0] / 2.0
    }

    #[inline(always)]
    pub fn sum<V: Vector, T: Float, const L: usize>(&self, x: &[[T; L]]) -> [T; L] {
        let mut total = [T::zero(); L];
        for (&value, &weight) in x.iter().zip(self.values.iter()) {
            add_product::<V, T, L>(&mut total, value, [cast(weight); L]);
        }
        total
    }

    /// `w'Γw`.
    #[inline(always)]
    pub fn variance<V: Vector, T: Float, const L: usize>(&self, model: &Autoregressions<T, L>) -> [T; L] {
        let order = model.highest_order;
        let zero = [T::zero(); L];
        let mut total = model.covariances[0];
        let mut recent = [zero; HIGHEST_SERIES_ORDER + STRETCH];
        // Lags before 0 mirror those after it. Only those below a lane's own order count, and it fits these exactly.
        for k in 0..order {
            recent[order - 1 - k] = model.covariances[k];
        }
        for stretch in 0..self.of_lags.len() {
            for (at, &weight) in self.of_stretch(stretch).iter().enumerate() {
                let mut next = zero;
                for k in (0..order).rev() {
                    add_product::<V, T, L>(&mut next, model.coefficients[k], recent[order + at - 1 - k]);
                }
                // Denormal numbers are a hundred times slower.
                recent[order + at] = next.map(|value| if value.abs() > cast(1e-20) { value } else { T::zero() });
                add_product::<V, T, L>(&mut total, next, [cast(weight); L]);
            }
            recent.copy_within(STRETCH..STRETCH + order, 0);
            let share: T = cast(NEGLIGIBLE_SHARE);
            if recent[..order].iter().all(|late| (0..L).all(|lane| late[lane].abs() <= share * total[lane])) {
                break;
            }
        }
        from_fn(|lane| total[lane].max(cast::<T>(LEAST_VARIANCE_RATIO) * model.covariances[0][lane]))
    }
}

/// For the data, and in single precision for the replicates.
pub struct Studentizers {
    pub of_data: Studentizer<f64>,
    pub of_replicates: Studentizer<f32>,
}

impl Studentizers {
    /// Every call for one regression has the same `order`.
    pub fn of(regression: &Regression, order: Option<usize>) -> &Self {
        let design = &regression.design;
        let new = || Self { of_data: Studentizer::new(design, order), of_replicates: Studentizer::new(design, order) };
        regression.studentizers.get_or_init(new)
    }
}

pub struct Studentizer<T> {
    mask: Vec<T>,
    inverse_counts: Vec<T>,
    basis: Vec<Vec<T>>,
    /// What turns each lag's sum of products into an autocovariance.
    divisors: Vec<T>,
    /// `exp(2 / n)`, which is AIC's price of one coefficient as a factor on the innovations' variance.
    penalty: T,
}

impl Studentizer<f64> {
    /// The autoregression of values that are 0 in the gaps.
    pub fn yule_walker(&self, values: &[f64]) -> Autoregressions<f64, 1> {
        let mut model = Autoregressions::zeros();
        let lags: Vec<usize> = (0..self.divisors.len()).collect();
        let covariances = &mut model.covariances.as_flattened_mut()[..lags.len()];
        shifted_dots(values, &lags, covariances);
        covariances.iter_mut().zip(&self.divisors).for_each(|(covariance, divisor)| *covariance *= divisor);
        self.solve::<Portable, 1>(&mut model);
        model
    }

    /// Whether the noise is asserted to be independent.
    pub fn is_white(&self) -> bool {
        self.divisors[1] == 0.0
    }
}

impl<T: Float> Studentizer<T> {
    /// With an `order`, AIC has no say.
    pub fn new(design: &Design, order: Option<usize>) -> Self {
        let cast_all = |values: &Vec<f64>| values.iter().map(|&value| cast(value)).collect::<Vec<T>>();
        let mask = &design.mask;
        let observed = dot(mask, mask);
        let first_date = mask.iter().position(|&seen| seen > 0.0).unwrap_or(0);
        let last_date = mask.iter().rposition(|&seen| seen > 0.0).unwrap_or(0);
        let span = last_date + 1 - first_date;
        let divisor = |lag: usize| {
            let pairs = dot(mask, &mask[lag..]).max(1.0);
            cast((1.0 - lag as f64 / span as f64).max(0.0) / pairs)
        };
        let mut divisors: Vec<T> =
            (0..=order.unwrap_or(highest_series_order(observed as usize)).max(1)).map(divisor).collect();
        if order == Some(0) {
            divisors[1] = T::zero();
        }
        Self {
            mask: cast_all(mask),
            inverse_counts: cast_all(&design.inverse_counts),
            basis: design.basis.iter().map(cast_all).collect(),
            divisors,
            // Below 1 it rewards each coefficient.
            penalty: cast(if order.is_some() { 0.9 } else { (2.0 / observed).exp() }),
        }
    }

    /// Leaves the residuals. It is `Design::remove_from`, for lanes. `means` is scratch.
    #[inline(always)]
    pub fn remove_fit<V: Vector, const L: usize>(&self, x: &mut [[T; L]], means: &mut Vec<[T; L]>) {
        let x = &mut x[..self.mask.len()];
        self.remove_means::<V, L>(x, means);
        for column in &self.basis {
            project_out::<V, T, L>(x, column);
        }
    }

    /// Takes out the mean of each phase, and zeroes the gaps.
    #[inline(always)]
    fn remove_means<V: Vector, const L: usize>(&self, x: &mut [[T; L]], means: &mut Vec<[T; L]>) {
        let phases = self.inverse_counts.len();
        // A lone mean is summed in several parts.
        let parts = if phases > 1 { phases } else { UNROLL };
        means.clear();
        means.resize(parts, [T::zero(); L]);
        if phases > 0 {
            for (values, mask) in x.chunks(parts).zip(self.mask.chunks(parts)) {
                for ((mean, &value), &seen) in means.iter_mut().zip(values).zip(mask) {
                    add_product::<V, T, L>(mean, value, [seen; L]);
                }
            }
            let total = means.iter().fold([T::zero(); L], |total, part| from_fn(|lane| total[lane] + part[lane]));
            for (mean, &inverse) in means.iter_mut().zip(self.inverse_counts.iter().cycle()) {
                *mean = if phases == 1 { total } else { *mean }.map(|sum| sum * inverse);
            }
        }
        for (values, mask) in x.chunks_mut(parts).zip(self.mask.chunks(parts)) {
            for ((value, mean), &seen) in values.iter_mut().zip(&*means).zip(mask) {
                for lane in 0..L {
                    value[lane] = (value[lane] - mean[lane]) * seen;
                }
            }
        }
    }

    /// The Yule-Walker autoregressions of residuals that `PADDING` zeros follow.
    #[inline(always)]
    pub fn autoregress<V: Vector, const L: usize>(&self, x: &[[T; L]]) -> Autoregressions<T, L> {
        let zero = [T::zero(); L];
        let len = self.mask.len();
        let lags = self.divisors.len();
        let mut model = Autoregressions::zeros();
        let covariances = &mut model.covariances;
        for start in (0..len).step_by(TERMS_PER_SUM) {
            let stretch = &x[start..len.min(start + TERMS_PER_SUM)];
            for first_lag in (0..lags).step_by(UNROLL) {
                let mut totals = [zero; UNROLL];
                for (&here, later) in stretch.iter().zip(x[start + first_lag..].windows(UNROLL)) {
                    for i in 0..UNROLL {
                        add_product::<V, T, L>(&mut totals[i], here, later[i]);
                    }
                }
                for (i, &divisor) in self.divisors[first_lag..].iter().take(UNROLL).enumerate() {
                    add_product::<V, T, L>(&mut covariances[first_lag + i], totals[i], [divisor; L]);
                }
            }
        }
        self.solve::<V, L>(&mut model);
        model
    }

    /// Fits a model whose covariances are filled in.
    #[inline(always)]
    fn solve<V: Vector, const L: usize>(&self, model: &mut Autoregressions<T, L>) {
        model.covariances[0] =
            model.covariances[0].map(|variance| variance * cast(1.0 + WHITE_NOISE_SHARE) + cast(1e-30));
        model.fit_by_aic::<V>(self.divisors.len() - 1, self.penalty);
    }

    /// Of a coefficient, from residuals that `PADDING` zeros follow.
    #[inline(always)]
    pub fn variance<V: Vector, const L: usize>(
        &self,
        residuals: &[[T; L]],
        weights: &Weights,
        spread: &SpreadRatio<T>,
    ) -> [T; L] {
        let of_equal_spread = weights.variance::<V, T, L>(&self.autoregress::<V, L>(residuals));
        let ratios = spread.of::<V, L>(residuals);
        from_fn(|lane| of_equal_spread[lane] * ratios[lane])
    }
}

/// Takes a column of length 1 out of each lane.
#[inline(always)]
fn project_out<V: Vector, T: Float, const L: usize>(x: &mut [[T; L]], column: &[T]) {
    let mut totals = [[T::zero(); L]; UNROLL];
    let (fours, rest) = x.as_chunks::<UNROLL>();
    for (values, weights) in fours.iter().zip(column.as_chunks::<UNROLL>().0) {
        for i in 0..UNROLL {
            add_product::<V, T, L>(&mut totals[i], values[i], [weights[i]; L]);
        }
    }
    for (&value, &weight) in rest.iter().zip(&column[UNROLL * fours.len()..]) {
        add_product::<V, T, L>(&mut totals[0], value, [weight; L]);
    }
    let mut coefficient = [T::zero(); L];
    for lane in 0..L {
        coefficient[lane] = (totals[0][lane] + totals[1][lane]) + (totals[2][lane] + totals[3][lane]);
    }
    for (value, &weight) in x.iter_mut().zip(column) {
        add_product::<V, T, L>(value, coefficient, [-weight; L]);
    }
}
