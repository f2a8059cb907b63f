//! Least squares on the observed dates of one series, with its seasons.

use crate::grid::season::Cycle;
use crate::numeric::field::Layout;
use crate::numeric::sums::{add_scaled, dot, sum};

/// A column is collinear with the earlier ones if they leave less than this share of its length.
const COLLINEARITY_TOLERANCE: f64 = 1e-11;

#[derive(Clone)]
pub struct Design {
    /// 1 at the observed dates.
    pub mask: Vec<f64>,
    /// One over the observed dates of each phase of the cycle that has means. It is empty without a constant.
    pub inverse_counts: Vec<f64>,
    /// Orthonormal, free of those means, and 0 in the gaps.
    pub basis: Vec<Vec<f64>>,
}

impl Design {
    /// With a constant. The first cycle that can have a mean for each phase gets those.
    pub fn new(layout: &Layout, cycles: &[Cycle]) -> Self {
        let (design, waves) = Self::of_means(layout, cycles);
        design.with(waves)
    }

    /// The part of `new` that is means, and the waves that are still to be added.
    pub fn of_means(layout: &Layout, cycles: &[Cycle]) -> (Self, Vec<Vec<f64>>) {
        let mut cycles: Vec<&Cycle> = cycles.iter().collect();
        let with_means = cycles.iter().position(|cycle| cycle.phases().is_some());
        let phases = with_means.and_then(|at| cycles.remove(at).phases()).unwrap_or(1);
        let mask = layout.weights();
        let count = |phase: usize| mask.iter().skip(phase).step_by(phases).sum::<f64>().max(1.0);
        let inverse_counts = (0..phases).map(|phase| count(phase).recip()).collect();
        let waves = cycles.iter().flat_map(|cycle| cycle.waves(&mask)).collect();
        (Self { mask, inverse_counts, basis: Vec::new() }, waves)
    }

    /// The same for a regression that has any constant among its columns. `scale` multiplies each date's row.
    pub fn of_nothing(layout: &Layout, cycles: &[Cycle], scale: &[f64]) -> (Self, Vec<Vec<f64>>) {
        let mask = layout.weights();
        let waves: Vec<_> = cycles.iter().flat_map(|cycle| cycle.waves(&mask)).collect();
        let scaled = |wave: Vec<f64>| wave.iter().zip(scale).map(|(value, scale)| value * scale).collect();
        (Self { mask, inverse_counts: Vec::new(), basis: Vec::new() }, waves.into_iter().map(scaled).collect())
    }

    pub fn with(mut self, columns: Vec<Vec<f64>>) -> Self {
        for column in columns {
            self.add(column);
        }
        self
    }

    pub fn zero_gaps(&self, values: &mut [f64]) {
        values.iter_mut().zip(&self.mask).for_each(|(value, &seen)| *value = if seen == 0.0 { 0.0 } else { *value });
    }

    /// Leaves the residuals, with 0 in the gaps.
    pub fn remove_from(&self, values: &mut [f64]) {
        self.zero_gaps(values);
        match self.inverse_counts[..] {
            [] => (),
            [inverse_count] => {
                let mean = sum(values) * inverse_count;
                add_scaled(values, -mean, &self.mask);
            }
            _ => {
                let phases = self.inverse_counts.len();
                let mut means = vec![0.0; phases];
                for cycle in values.chunks(phases) {
                    means.iter_mut().zip(cycle).for_each(|(total, value)| *total += value);
                }
                means.iter_mut().zip(&self.inverse_counts).for_each(|(total, share)| *total *= share);
                for (cycle, mask) in values.chunks_mut(phases).zip(self.mask.chunks(phases)) {
                    cycle.iter_mut().zip(&means).zip(mask).for_each(|((value, mean), seen)| *value -= seen * mean);
                }
            }
        }
        self.basis.iter().for_each(|column| add_scaled(values, -dot(column, values), column));
    }

    /// Returns the length of what the column adds, unless that is only rounding.
    pub fn add(&mut self, mut column: Vec<f64>) -> Option<f64> {
        let before: f64 = column.iter().filter(|value| !value.is_nan()).map(|value| value * value).sum();
        // A second pass removes the rounding of the first.
        (0..2).for_each(|_| self.remove_from(&mut column));
        let length = dot(&column, &column).sqrt();
        (length > COLLINEARITY_TOLERANCE * before.sqrt().max(1e-290)).then(|| {
            self.basis.push(column.iter().map(|value| value / length).collect());
            length
        })
    }

    /// The part of the column added last that no other explains, with length 1.
    pub fn last_column(&self) -> &[f64] {
        &self.basis[self.basis.len() - 1]
    }

    /// The entries of the observed dates.
    pub fn observed_of(&self, values: &[f64]) -> Vec<f64> {
        let mut kept = vec![0.0; values.len()];
        let mut count = 0;
        for (&value, &seen) in values.iter().zip(&self.mask) {
            kept[count] = value;
            count += usize::from(seen > 0.0);
        }
        kept.truncate(count);
        kept
    }

    /// An orthonormal basis of all that is fitted, on the observed dates. Each column is made when it is asked for.
    pub fn columns(&self) -> impl Iterator<Item = Vec<f64>> + Clone {
        let phases = self.inverse_counts.len();
        let phase_of_dates: Vec<usize> =
            (0..phases).cycle().zip(&self.mask).filter(|each| *each.1 > 0.0).map(|each| each.0).collect();
        let of_phase = move |phase: usize| {
            let height = self.inverse_counts[phase].sqrt();
            let column = phase_of_dates.iter().map(|&each| if each == phase { height } else { 0.0 });
            phase_of_dates.contains(&phase).then(|| column.collect())
        };
        (0..phases).filter_map(of_phase).chain(self.basis.iter().map(|column| self.observed_of(column)))
    }

    pub fn terms(&self) -> usize {
        self.inverse_counts.len() + self.basis.len()
    }
}
