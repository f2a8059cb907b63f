//! Least squares on the observed dates of one series, with its seasons.

use crate::numeric::field::Layout;
use crate::numeric::sums::{add_scaled, dot};
use std::f64::consts::TAU;

/// A cycle of a whole number of steps up to this gets a mean for each step, and any other gets harmonics.
const MOST_MEANS: f64 = 60.0;
const HARMONICS: usize = 4;

fn has_means(steps: f64) -> bool {
    steps <= MOST_MEANS && (steps - steps.round()).abs() < 2e-3 * steps
}

pub struct Design {
    /// 1 at the observed dates.
    pub mask: Vec<f64>,
    /// One over the observed dates of each phase of the cycle that has means. It is empty without a constant.
    pub inverse_counts: Vec<f64>,
    /// Orthonormal, free of those means, and 0 in the gaps.
    pub basis: Vec<Vec<f64>>,
}

impl Design {
    /// With a constant. `cycles` are in steps.
    pub fn new(layout: &Layout, cycles: &[f64]) -> Self {
        let (mask, has_means) = (layout.weights(), cycles.iter().position(|&steps| has_means(steps)));
        let phases = has_means.map_or(1, |at| cycles[at].round() as usize);
        let count = |phase: usize| mask.iter().skip(phase).step_by(phases).sum::<f64>().max(1.0);
        let inverse_counts = (0..phases).map(|phase| count(phase).recip()).collect();
        let mut design = Self { mask, inverse_counts, basis: Vec::new() };
        for (_, &steps) in cycles.iter().enumerate().filter(|&(at, _)| Some(at) != has_means) {
            design.add_waves(steps, |_| 1.0);
        }
        design
    }

    /// For a regression that has any constant among its columns. `scale` multiplies each date's row.
    pub fn without_constant(layout: &Layout, cycles: &[f64], scale: &[f64]) -> Self {
        let mut design = Self { mask: layout.weights(), inverse_counts: Vec::new(), basis: Vec::new() };
        cycles.iter().for_each(|&steps| design.add_waves(steps, |t| scale[t]));
        design
    }

    /// All the harmonics of a short cycle amount to a mean for each of its steps.
    fn add_waves(&mut self, steps: f64, scale: impl Fn(usize) -> f64) {
        let (steps, count) =
            if has_means(steps) { (steps.round(), steps.round() as usize / 2) } else { (steps, HARMONICS) };
        for harmonic in (1..=count).filter(|&k| 2.0 * k as f64 <= steps) {
            let waves = [f64::cos, f64::sin].into_iter().take(if 2.0 * harmonic as f64 == steps { 1 } else { 2 });
            for wave in waves {
                self.add(
                    (0..self.mask.len())
                        .map(|t| scale(t) * wave(TAU * ((harmonic * t) as f64 % steps) / steps))
                        .collect(),
                );
            }
        }
    }

    /// Leaves the residuals, with 0 in the gaps.
    pub fn remove_from(&self, values: &mut [f64]) {
        values.iter_mut().zip(&self.mask).for_each(|(value, &seen)| *value = if seen == 0.0 { 0.0 } else { *value });
        let phases = self.inverse_counts.len();
        for (phase, inverse) in self.inverse_counts.iter().enumerate() {
            let mean = values.iter().skip(phase).step_by(phases).sum::<f64>() * inverse;
            values
                .iter_mut()
                .zip(&self.mask)
                .skip(phase)
                .step_by(phases)
                .for_each(|(value, seen)| *value -= mean * seen);
        }
        self.basis.iter().for_each(|column| add_scaled(values, -dot(column, values), column));
    }

    /// Returns the length of what the column adds, unless that is only rounding.
    pub fn add(&mut self, mut column: Vec<f64>) -> Option<f64> {
        let before: f64 = column.iter().filter(|value| !value.is_nan()).map(|value| value * value).sum();
        // A second pass removes the rounding of the first.
        (0..2).for_each(|_| self.remove_from(&mut column));
        let length = dot(&column, &column).sqrt();
        (length > 1e-11 * before.sqrt().max(1e-290)).then(|| {
            self.basis.push(column.iter().map(|value| value / length).collect());
            length
        })
    }

    pub fn terms(&self) -> usize {
        self.inverse_counts.len() + self.basis.len()
    }
}
