//! The draw (7) of Bera, Nordman and Bandyopadhyay: the error of a spectral mean when each pair of
//! periodogram ordinates is `S` times a standard exponential.

use super::{Draw, Resampler};
use crate::numeric::memory::Floats;
use crate::numeric::stream::fill_exponentials;
use crate::numeric::sums::{add_scaled, dot, sum};
use crate::numeric::team::Team;
use crate::spectral::spectrum::{Spectrum, fold};

pub struct Hybrid {
    /// One row per function `ψ`, with one weight per pair of frequencies.
    weights: Vec<Vec<f64>>,
}

impl Hybrid {
    /// `psi` holds each function at all of the grid's frequencies.
    pub fn new(spectrum: &Spectrum, psi: &[f64]) -> Self {
        let shape = spectrum.fft.shape();
        let row = |psi: &[f64]| {
            let even = fold(shape, psi);
            let pairs = shape.half().indices().enumerate().skip(1);
            pairs
                .filter(|&(_, j)| !shape.is_own_mirror_plane(j[2]) || j <= shape.mirror(j))
                .map(|(at, j)| {
                    // A self-paired ordinate counts once, but has twice an exponential's variance.
                    let count = if j == shape.mirror(j) { std::f64::consts::SQRT_2 } else { 2.0 };
                    count * even[at] * spectrum.at(at) / shape.cells() as f64
                })
                .collect()
        };
        Self { weights: psi.chunks_exact(shape.cells()).map(row).collect() }
    }

    /// The covariance matrix of a draw.
    pub fn covariance(&self) -> Vec<f64> {
        self.weights.iter().flat_map(|a| self.weights.iter().map(|b| dot(a, b))).collect()
    }

    /// The draw multiplied by a square matrix, which is how (8) rescales it.
    pub fn rescaled(&self, matrix: &[f64]) -> Self {
        let combine = |factors: &[f64]| {
            let mut row = vec![0.0; self.weights[0].len()];
            factors.iter().zip(&self.weights).for_each(|(&factor, weights)| add_scaled(&mut row, factor, weights));
            row
        };
        Self { weights: matrix.chunks_exact(self.weights.len()).map(combine).collect() }
    }
}

impl Resampler for Hybrid {
    fn width(&self) -> usize {
        self.weights.len()
    }

    fn cost(&self) -> usize {
        self.weights[0].len() * (1 + self.width() / 4)
    }

    fn worker(&self, _: Team) -> Draw<'_> {
        let mut exponentials = [0.0; 1024];
        let means: Vec<f64> = self.weights.iter().map(|weights| sum(weights)).collect();
        Box::new(move |stream, out| {
            out.iter_mut().zip(&means).for_each(|(total, mean)| *total = -mean);
            let pairs = self.weights[0].len();
            for first in (0..pairs).step_by(exponentials.len()) {
                let drawn = &mut exponentials[..(pairs - first).min(1024)];
                fill_exponentials(stream, drawn);
                out.iter_mut().zip(&self.weights).for_each(|(total, weights)| *total += dot(drawn, &weights[first..]));
            }
        })
    }
}

/// The memory of the hybrid bootstrap of so many spectral means.
pub fn floats_needed(cells: usize, means: usize) -> Floats {
    let weights = Floats::array([means, cells]) * 5;
    let copies_of_grid = Floats(cells) * 22;
    let covariances = Floats::array([means, means]) * 40;
    weights + copies_of_grid + covariances
}
