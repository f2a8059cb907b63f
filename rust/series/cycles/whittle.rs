//! Whittle's fit of a non-negative mixture of shapes to a periodogram, both averaged in groups of ordinates.
//!
//! Each turn lets in the shape that promises most, and takes one step of Fisher's scoring among those that are in.

use crate::numeric::cholesky::{cholesky, solve_lower, solve_upper};
use crate::numeric::simd::Vector;
use crate::numeric::sums::{add_scaled, inline_dot};
use std::ops::Range;

const MOST_TURNS: usize = 200;
const MOST_HALVINGS: usize = 30;
/// The fit ends once a turn gains less log-likelihood.
const TOLERANCE: f64 = 0.003;
/// Keeps nearly equal shapes apart.
const RIDGE: f64 = 1e-9;

/// The shapes that are in a mixture, each by its number and with its share.
pub type Shares = Vec<(usize, f64)>;

pub struct Problem<'a> {
    pub shapes: &'a [Vec<f64>],
    /// The independent frequencies in each group.
    pub counts: &'a [f64],
    pub power: &'a [f64],
}

impl Problem<'_> {
    #[inline(always)]
    fn fill_fitted(&self, shares: &Shares, fitted: &mut [f64]) {
        fitted.fill(0.0);
        shares.iter().for_each(|&(shape, share)| add_scaled(fitted, share, &self.shapes[shape]));
    }

    /// Minus the log-likelihood.
    #[inline(always)]
    fn loss<V: Vector>(&self, fitted: &[f64], terms: &mut [f64]) -> f64 {
        for ((term, fitted), power) in terms.iter_mut().zip(fitted).zip(self.power) {
            let fitted = fitted + f64::MIN_POSITIVE;
            *term = power / fitted + crate::numeric::elementary::ln::<V>(fitted);
        }
        inline_dot::<V>(terms, self.counts)
    }

    /// The one of these shapes that fits best alone.
    pub fn best_alone(&self, allowed: Range<usize>) -> Shares {
        let total: f64 = self.counts.iter().sum();
        let alone = |shape: usize| {
            let groups = || self.shapes[shape].iter().zip(self.power).zip(self.counts);
            let share = groups().map(|((height, power), count)| count * power / height).sum::<f64>() / total;
            let loss: f64 = groups().map(|((height, _), count)| count * (share * height).ln()).sum();
            (loss, (shape, share))
        };
        allowed.map(alone).min_by(|a, b| a.0.total_cmp(&b.0)).map(|best| best.1).into_iter().collect()
    }

    /// The shape outside the mixture along which the loss falls most steeply, if it falls along any.
    #[inline(always)]
    fn most_promising<V: Vector>(
        &self,
        allowed: &[usize],
        shares: &Shares,
        at: &Scoring,
        row: &mut [f64],
    ) -> Option<usize> {
        let mut best = (0.0, None);
        for &shape in allowed {
            let slope = inline_dot::<V>(&self.shapes[shape], &at.scores);
            if slope > 0.0 && shares.iter().all(|each| each.0 != shape) {
                at.weigh(&self.shapes[shape], row);
                let gain = slope * slope / inline_dot::<V>(row, &self.shapes[shape]);
                best = if gain > best.0 { (gain, Some(shape)) } else { best };
            }
        }
        best.1
    }

    /// The weighted least squares among the mixture's shapes, with no share below 0 (Lawson and Hanson, 1974).
    #[inline(always)]
    fn target<V: Vector>(&self, shares: &Shares, at: &Scoring, row: &mut [f64]) -> Vec<f64> {
        let size = shares.len();
        let (mut products, mut sums) = (vec![0.0; size * size], vec![0.0; size]);
        for (i, &(shape, _)) in shares.iter().enumerate() {
            at.weigh(&self.shapes[shape], row);
            sums[i] = inline_dot::<V>(row, self.power);
            for j in 0..=i {
                products[i * size + j] = inline_dot::<V>(row, &self.shapes[shares[j].0]);
            }
        }
        non_negative_solution(&products, &sums, shares.iter().map(|each| each.1).collect())
    }
}

/// Of normal equations, given by their lower triangle, from a `point` that has no negative entry.
fn non_negative_solution(products: &[f64], sums: &[f64], mut point: Vec<f64>) -> Vec<f64> {
    let size = point.len();
    let scales: Vec<f64> = products.iter().step_by(size + 1).map(|own| own.sqrt().recip()).collect();
    let mut free: Vec<usize> = (0..size).collect();
    let (mut factor, mut solution) = (Vec::with_capacity(size * size), Vec::with_capacity(size));
    loop {
        let entry = |i: usize, j: usize| products[i * size + j] * scales[i] * scales[j] + RIDGE * f64::from(i == j);
        factor.clear();
        free.iter().for_each(|&i| factor.extend(free.iter().map(|&j| entry(i, j))));
        if !cholesky(&mut factor, free.len()) {
            return point;
        }
        solution.clear();
        solution.extend(free.iter().map(|&i| sums[i] * scales[i]));
        solve_lower(&factor, free.len(), &mut solution);
        solve_upper(&factor, free.len(), &mut solution);
        solution.iter_mut().zip(&free).for_each(|(value, &i)| *value *= scales[i]);

        // Go towards the solution until a share reaches 0, and then solve again without that one.
        let negatives = free.iter().zip(&solution).filter(|each| *each.1 < 0.0);
        let stop = negatives.map(|(&i, value)| (point[i] / (point[i] - value), i)).min_by(|a, b| a.0.total_cmp(&b.0));
        let step = stop.map_or(1.0, |stop| stop.0);
        free.iter().zip(&solution).for_each(|(&i, value)| point[i] = (point[i] + step * (value - point[i])).max(0.0));
        let Some((_, dropped)) = stop else { return point };
        point[dropped] = 0.0;
        free.retain(|&i| i != dropped);
    }
}

/// The likelihood's quadratic approximation at one fit.
struct Scoring {
    weights: Vec<f64>,
    /// Those times the residuals.
    scores: Vec<f64>,
}

impl Scoring {
    #[inline(always)]
    fn weigh(&self, shape: &[f64], row: &mut [f64]) {
        row.iter_mut().zip(shape).zip(&self.weights).for_each(|((value, height), weight)| *value = height * weight);
    }
}

vectorized! {
    /// Improves the `shares` among the `allowed` shapes, and returns minus the log-likelihood.
    pub fn fit<V>(problem: &Problem, allowed: &[usize], shares: &mut Shares) -> f64 {
        let [mut fitted, mut row, weights, scores] = [(); 4].map(|()| vec![0.0; problem.power.len()]);
        let (mut at, mut trial) = (Scoring { weights, scores }, Shares::new());
        problem.fill_fitted(shares, &mut fitted);
        let mut loss = problem.loss::<V>(&fitted, &mut row);
        for _ in 0..MOST_TURNS {
            for (group, (weight, score)) in at.weights.iter_mut().zip(&mut at.scores).enumerate() {
                *weight = problem.counts[group] / (fitted[group] * fitted[group]);
                *score = *weight * (problem.power[group] - fitted[group]);
            }
            shares.extend(problem.most_promising::<V>(allowed, shares, &at, &mut row).map(|shape| (shape, 0.0)));
            let target = problem.target::<V>(shares, &at, &mut row);
            let (before, mut step) = (loss, 1.0);
            for _ in 0..MOST_HALVINGS {
                trial.clear();
                trial.extend(shares.iter().zip(&target).map(|(&(shape, from), to)| (shape, from + step * (to - from))));
                problem.fill_fitted(&trial, &mut fitted);
                let tried = problem.loss::<V>(&fitted, &mut row);
                if tried <= before {
                    loss = tried;
                    std::mem::swap(shares, &mut trial);
                    break;
                }
                step /= 2.0;
            }
            shares.retain(|each| each.1 > 0.0);
            if before - loss < TOLERANCE {
                break;
            }
        }
        loss
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::testing::{assert_close, on_each_instruction_set};

    #[test]
    fn an_exact_mixture_is_found_from_one_shape() {
        let shape = |corner: f64| (1..40).map(|k| 1.0 / (1.0 + (f64::from(k) / corner).powi(2))).collect();
        let shapes: [Vec<f64>; 4] = [1.0, 4.0, 16.0, 1e6].map(shape);
        let power: Vec<f64> = shapes[0].iter().zip(&shapes[3]).map(|(red, white)| 50.0 * red + 0.5 * white).collect();
        let problem = Problem { shapes: &shapes, counts: &[1e4; 39], power: &power };
        on_each_instruction_set(|| {
            let mut shares = problem.best_alone(0..4);
            fit(&problem, &[0, 1, 2, 3], &mut shares);
            let mut found = [0.0; 4];
            shares.iter().for_each(|&(shape, share)| found[shape] = share);
            assert_close(&found, &[50.0, 0.0, 0.0, 0.5], 1e-3);
        });
    }
}
