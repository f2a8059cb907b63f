//! Removes fixed effects without their dummies, by conjugate gradients on sweeps of group means.

use crate::numeric::error::{Result, unsuitable};
use crate::numeric::sums::add_scaled;
use crate::numeric::team::Team;

/// The tolerance that leaves only rounding.
pub const EXACTLY: f64 = 1e-13;

pub struct Effects<'a> {
    /// Each row's group, and one over each group's weight.
    factors: Vec<(&'a [u32], Vec<f64>)>,
    pub weights: Option<&'a [f64]>,
}

impl<'a> Effects<'a> {
    pub fn new(groups: &[&'a [u32]], weights: Option<&'a [f64]>) -> Self {
        let factor = |&groups: &&'a [u32]| {
            let mut totals = vec![0.0; groups.iter().max().map_or(0, |&last| last as usize + 1)];
            groups
                .iter()
                .enumerate()
                .for_each(|(row, &group)| totals[group as usize] += weights.map_or(1.0, |w| w[row]));
            (groups, totals.iter().map(|total| total.max(f64::MIN_POSITIVE).recip()).collect())
        };
        Self { factors: groups.iter().map(factor).collect(), weights }
    }

    pub fn is_empty(&self) -> bool {
        self.factors.is_empty()
    }

    /// Each row's group, and the number of groups.
    pub fn factors(&self) -> impl Iterator<Item = (&'a [u32], usize)> {
        self.factors.iter().map(|(groups, inverses)| (*groups, inverses.len()))
    }

    /// The weighted inner product.
    pub fn inner(&self, a: &[f64], b: &[f64]) -> f64 {
        match self.weights {
            None => crate::numeric::sums::dot(a, b),
            Some(weights) => a.iter().zip(b).zip(weights).map(|((a, b), w)| a * b * w).sum(),
        }
    }

    /// Forwards and back again, which makes it symmetric.
    fn sweep(&self, values: &mut [f64]) {
        for (groups, inverses) in self.factors.iter().chain(self.factors.iter().rev().skip(1)) {
            let mut means = vec![0.0; inverses.len()];
            for (row, (&group, value)) in groups.iter().zip(&*values).enumerate() {
                means[group as usize] += self.weights.map_or(*value, |weights| weights[row] * value);
            }
            means.iter_mut().zip(inverses).for_each(|(mean, inverse)| *mean *= inverse);
            values.iter_mut().zip(*groups).for_each(|(value, &group)| *value -= means[group as usize]);
        }
    }

    /// Stops once a sweep changes the values by less than `tolerance` of their size.
    pub fn remove(&self, values: &mut [f64], tolerance: f64, team: Team) -> Result<()> {
        const MOST_STEPS: usize = 100_000;
        let goal = tolerance * tolerance * self.inner(values, values);
        self.sweep(values);
        if self.factors.len() < 2 {
            return Ok(());
        }
        let removed = |values: &[f64]| {
            let mut swept = values.to_vec();
            self.sweep(&mut swept);
            swept.iter_mut().zip(values).for_each(|(swept, value)| *swept = value - *swept);
            swept
        };
        let mut residual = removed(values);
        let mut direction = residual.clone();
        let mut size = self.inner(&residual, &residual);
        for _ in 0..MOST_STEPS {
            team.check()?;
            if size <= goal {
                return Ok(());
            }
            let change = removed(&direction);
            let step = size / self.inner(&direction, &change);
            add_scaled(values, -step, &direction);
            add_scaled(&mut residual, -step, &change);
            let previous = std::mem::replace(&mut size, self.inner(&residual, &residual));
            direction.iter_mut().zip(&residual).for_each(|(next, residual)| *next = residual + size / previous * *next);
        }
        unsuitable("the fixed effects are too weakly connected to be removed; absorb fewer")
    }
}
