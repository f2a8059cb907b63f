//! CUSUM statistics for one change in the mean (Kirch and Politis, 2011, §6.2 and Remark 6.1).

use super::{Evaluate, Statistic};
use crate::autoregression::long_run::LongRun;
use crate::numeric::sums::{dot, sum};
use crate::numeric::team::Team;

#[derive(Debug, Clone, Copy, serde::Deserialize)]
#[serde(tag = "statistic", rename_all = "snake_case")]
pub enum Cusum {
    /// `max |S(k)| / (√n (t (1 - t))^weight)`, where `t = k / n`.
    #[serde(rename = "cusum")]
    Maximum { weight: f64 },
    /// The mean of `S(k)² / (n (t (1 - t))^weight)`.
    Integral { weight: f64 },
}

pub struct ChangePoint {
    cusum: Cusum,
    /// What multiplies each squared partial sum.
    weights: Vec<f64>,
    long_run: LongRun,
}

pub struct Split {
    /// The statistic before it is studentised.
    unscaled: f64,
    /// The largest partial sum, over `√n`.
    pub size: f64,
    /// The number of values before the change.
    pub location: usize,
    pub means: [f64; 2],
}

vectorized! {
    /// Writes the squared partial sums of the centred values, and returns where they peak.
    fn squared_sums<V>(values: &[f64], mean: f64, squares: &mut [f64]) -> usize {
        let mut total = 0.0;
        for (square, value) in squares.iter_mut().zip(values) {
            total += value - mean;
            *square = total * total;
        }
        // Non-negative floats are ordered as their bits are, and integer maxima vectorise.
        let peak = squares.iter().map(|square| square.to_bits() as i64).max();
        squares.iter().position(|square| Some(square.to_bits() as i64) == peak).unwrap_or(0)
    }
}

/// Takes its own mean out of each side of a split, and returns the two.
pub fn center_parts(values: &mut [f64], location: usize) -> [f64; 2] {
    let (before, after) = values.split_at_mut(location);
    [before, after].map(|part| {
        let mean = sum(part) / part.len() as f64;
        part.iter_mut().for_each(|value| *value -= mean);
        mean
    })
}

impl ChangePoint {
    pub fn new(cusum: Cusum, len: usize, long_run: LongRun) -> Self {
        let n = len as f64;
        let power = match cusum {
            Cusum::Maximum { weight } => 2.0 * weight,
            Cusum::Integral { weight } => weight,
        };
        let weights = (1..len).map(|k| (k as f64 / n * (1.0 - k as f64 / n)).powf(-power) / n).collect();
        Self { cusum, weights, long_run }
    }

    /// Splits at the peak of the unweighted CUSUM, and leaves the residuals in `values`.
    /// `squares` is one shorter than `values`.
    pub fn split(&self, values: &mut [f64], squares: &mut [f64]) -> Split {
        let n = values.len() as f64;
        let location = 1 + squared_sums(values, sum(values) / n, squares);
        let size = (squares[location - 1] / n).sqrt();
        let unscaled = match self.cusum {
            Cusum::Maximum { weight: 0.0 } => size,
            Cusum::Maximum { .. } => squares.iter().zip(&self.weights).map(|(s, w)| s * w).fold(0.0, f64::max).sqrt(),
            Cusum::Integral { .. } => dot(squares, &self.weights) / n,
        };
        Split { unscaled, size, location, means: center_parts(values, location) }
    }

    pub fn studentize(&self, split: &Split, long_run_variance: f64) -> f64 {
        match self.cusum {
            Cusum::Maximum { .. } => split.unscaled / long_run_variance.sqrt(),
            Cusum::Integral { .. } => split.unscaled / long_run_variance,
        }
    }

    pub fn long_run(&self) -> &LongRun {
        &self.long_run
    }
}

impl Statistic for ChangePoint {
    fn width(&self) -> usize {
        1
    }

    fn worker(&self, _: Team) -> Evaluate<'_> {
        let mut squares = vec![0.0; self.weights.len()];
        let mut long_run = self.long_run.worker();
        // Equation (6.3) is of the replicate as drawn. The other estimates are of the split residuals.
        let of_replicate = matches!(self.long_run, LongRun::Periodogram(..));
        Box::new(move |values, out| {
            let before_split = of_replicate.then(|| long_run(values));
            let split = self.split(values, &mut squares);
            out[0] = self.studentize(&split, before_split.unwrap_or_else(|| long_run(values)).max(1e-30));
        })
    }
}
