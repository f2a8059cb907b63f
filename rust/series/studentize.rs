//! A coefficient and its standard error `sqrt(w'Γw)`, for several series at once, one in each lane.
//!
//! `Γ` is that of a Yule-Walker autoregression of the residuals, whose order AIC picks.

use super::design::Design;
use crate::autoregression::model::highest_series_order;
use crate::numeric::simd::Vector;
use crate::numeric::sums::dot;
use num_traits::Float;
use std::array::from_fn;
use std::sync::OnceLock;

pub const HIGHEST: usize = 40;
/// The zeros that must follow a series.
pub const PADDING: usize = HIGHEST + 4;

#[inline(always)]
pub fn add_product<V: Vector, T: Float, const L: usize>(total: &mut [T; L], a: [T; L], b: [T; L]) {
    for lane in 0..L {
        total[lane] = if V::FUSED { a[lane].mul_add(b[lane], total[lane]) } else { a[lane] * b[lane] + total[lane] };
    }
}

#[inline(always)]
fn of<T: Float>(value: f64) -> T {
    T::from(value).unwrap_or(T::zero())
}

/// The tested column is the last of the design's basis.
pub struct Studentizer<T> {
    mask: Vec<T>,
    inverse_counts: Vec<T>,
    basis: Vec<Vec<T>>,
    /// What turns each lag's sum of products into an autocovariance.
    divisors: Vec<T>,
    /// What the autocovariance at each lag counts for in `w'Γw`, for as many stretches of lags as were needed.
    lag_weights: Vec<OnceLock<Vec<T>>>,
    tested: Vec<f64>,
    penalty: T,
}

pub struct Autoregressions<T, const L: usize> {
    /// From lag 1, with 0 beyond a lane's order.
    pub coefficients: [[T; L]; HIGHEST],
    pub highest: usize,
    covariances: [[T; L]; HIGHEST + 4],
}

const STRETCH: usize = 48;

impl<T: Float> Studentizer<T> {
    pub fn new(design: &Design) -> Self {
        let (mask, cast) =
            (&design.mask, |values: &Vec<f64>| values.iter().map(|&value| of(value)).collect::<Vec<T>>());
        let observed = dot(mask, mask);
        let span = mask.iter().rposition(|&seen| seen > 0.0).unwrap_or(0) + 1
            - mask.iter().position(|&seen| seen > 0.0).unwrap_or(0);
        let divisor = |lag: usize| of((1.0 - lag as f64 / span as f64) / dot(mask, &mask[lag..]).max(1.0));
        Self {
            mask: cast(mask),
            inverse_counts: cast(&design.inverse_counts),
            basis: design.basis.iter().map(cast).collect(),
            divisors: (0..=highest_series_order(observed as usize).max(1)).map(divisor).collect(),
            lag_weights: (0..span.min(20_000).div_ceil(STRETCH)).map(|_| OnceLock::new()).collect(),
            tested: design.basis.last().cloned().unwrap_or_default(),
            penalty: of((2.0 / observed).exp()),
        }
    }

    /// Leaves the residuals, and returns the coefficient of the tested column.
    #[inline(always)]
    pub fn regress<V: Vector, const L: usize>(&self, x: &mut [[T; L]], means: &mut Vec<[T; L]>) -> [T; L] {
        let (x, phases) = (&mut x[..self.mask.len()], self.inverse_counts.len());
        // A lone mean is summed in several parts, so that its additions need not wait for each other.
        let parts = if phases > 1 { phases } else { 4 };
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
        let mut share = [T::zero(); L];
        for column in &self.basis {
            let (mut totals, (fours, rest)) = ([[T::zero(); L]; 4], x.as_chunks::<4>());
            for (values, weights) in fours.iter().zip(column.as_chunks::<4>().0) {
                for i in 0..4 {
                    add_product::<V, T, L>(&mut totals[i], values[i], [weights[i]; L]);
                }
            }
            for (&value, &weight) in rest.iter().zip(&column[4 * fours.len()..]) {
                add_product::<V, T, L>(&mut totals[0], value, [weight; L]);
            }
            for lane in 0..L {
                share[lane] = (totals[0][lane] + totals[1][lane]) + (totals[2][lane] + totals[3][lane]);
            }
            for (value, &weight) in x.iter_mut().zip(column) {
                add_product::<V, T, L>(value, share, [-weight; L]);
            }
        }
        share
    }

    /// By the Levinson-Durbin recursion, at order 1 or more.
    #[inline(always)]
    pub fn autoregress<V: Vector, const L: usize>(&self, x: &[[T; L]]) -> Autoregressions<T, L> {
        let (zero, len, orders) = ([T::zero(); L], self.mask.len(), self.divisors.len());
        let mut covariances = [zero; HIGHEST + 4];
        // Sums are cut short, so that single precision keeps its digits.
        for (start, first) in
            (0..len).step_by(512).flat_map(|start| (0..orders).step_by(4).map(move |first| (start, first)))
        {
            let mut totals = [zero; 4];
            for (&here, later) in x[start..len.min(start + 512)].iter().zip(x[start + first..].windows(4)) {
                for i in 0..4 {
                    add_product::<V, T, L>(&mut totals[i], here, later[i]);
                }
            }
            for (i, &divisor) in self.divisors[first..].iter().take(4).enumerate() {
                add_product::<V, T, L>(&mut covariances[first + i], totals[i], [divisor; L]);
            }
        }
        // A little white noise keeps the recursion stable on the smoothest data.
        covariances[0] = covariances[0].map(|variance| variance * of(1.0 + 1e-5) + of(1e-30));
        let (mut current, mut best) = ([zero; HIGHEST], [zero; HIGHEST]);
        let (mut unexplained, mut least, mut penalty, mut highest) = (covariances[0], [T::infinity(); L], T::one(), 1);
        for order in 1..orders {
            let mut predicted = zero;
            for k in 1..order {
                add_product::<V, T, L>(&mut predicted, current[k - 1], covariances[order - k]);
            }
            let (mut reflection, mut is_better, limit) = (zero, [false; L], of::<T>(0.999));
            penalty = penalty * self.penalty;
            for lane in 0..L {
                let found = (covariances[order][lane] - predicted[lane]) / unexplained[lane];
                // With gaps the covariances need not be those of any process, and a lane stops where they fail.
                let is_sound = order == 1 || found.abs() < limit;
                least[lane] = if is_sound { least[lane] } else { T::zero() };
                reflection[lane] = if is_sound { found.min(limit).max(-limit) } else { T::zero() };
                unexplained[lane] = unexplained[lane] * (T::one() - reflection[lane] * reflection[lane]);
                is_better[lane] = unexplained[lane] * penalty < least[lane];
                least[lane] = if is_better[lane] { unexplained[lane] * penalty } else { least[lane] };
            }
            if order == 1 {
                covariances[1] = from_fn(|lane| reflection[lane] * covariances[0][lane]);
            }
            for k in 1..=order / 2 {
                let (mut early, mut late) = (current[k - 1], current[order - k - 1]);
                add_product::<V, T, L>(&mut early, reflection.map(T::neg), current[order - k - 1]);
                add_product::<V, T, L>(&mut late, reflection.map(T::neg), current[k - 1]);
                (current[k - 1], current[order - k - 1]) = (early, late);
            }
            current[order - 1] = reflection;
            if is_better.contains(&true) {
                highest = order;
                for (best, current) in best[..order].iter_mut().zip(&current) {
                    for lane in 0..L {
                        best[lane] = if is_better[lane] { current[lane] } else { best[lane] };
                    }
                }
            }
        }
        Autoregressions { coefficients: best, highest, covariances }
    }

    /// The standard error of the tested column's coefficient.
    #[inline(always)]
    pub fn error<V: Vector, const L: usize>(&self, model: &Autoregressions<T, L>) -> [T; L] {
        let (order, zero) = (model.highest, [T::zero(); L]);
        let (mut total, mut recent) = (model.covariances[0], [zero; HIGHEST + STRETCH]);
        // Lags before 0 mirror those after it. Only those below a lane's own order count, and it fits these exactly.
        for k in 0..order {
            recent[order - 1 - k] = model.covariances[k];
        }
        for (stretch, weights) in self.lag_weights.iter().enumerate() {
            let weight = |lag: usize| of(2.0 * dot(&self.tested, self.tested.get(lag..).unwrap_or(&[])));
            let weights = weights.get_or_init(|| (1..=STRETCH).map(|at| weight(stretch * STRETCH + at)).collect());
            for (at, &weight) in weights.iter().enumerate() {
                let mut next = zero;
                for k in (0..order).rev() {
                    add_product::<V, T, L>(&mut next, model.coefficients[k], recent[order + at - 1 - k]);
                }
                // Denormal numbers are a hundred times slower.
                recent[order + at] = next.map(|value| if value.abs() > of(1e-20) { value } else { T::zero() });
                add_product::<V, T, L>(&mut total, next, [weight; L]);
            }
            recent.copy_within(STRETCH..STRETCH + order, 0);
            if recent[..order].iter().all(|late| (0..L).all(|lane| late[lane].abs() <= of::<T>(1e-4) * total[lane])) {
                break;
            }
        }
        from_fn(|lane| total[lane].max(of::<T>(1e-7) * model.covariances[0][lane]).sqrt())
    }
}
