//! Spectral means `Σ ψ I / n` over the non-zero frequencies, and the spectral density.

use super::{Evaluate, Statistic};
use crate::numeric::field::{Field, Layout};
use crate::numeric::real_fft::{RealFft, weighted_power};
use crate::numeric::simd::Lanes;
use crate::numeric::sums::dot;
use crate::numeric::team::Team;
use crate::spectral::spectrum::{Smoothing, Spectrum, fold};
use std::sync::Arc;

pub struct SpectralMeans {
    layout: Layout,
    fft: RealFft,
    weights: Vec<Vec<Lanes>>,
    /// Whether each is divided by the spectral mean of 1, which is the variance.
    ratio: bool,
}

impl SpectralMeans {
    /// `psi` holds each function at all of the grid's frequencies.
    pub fn new(layout: Layout, psi: &[f64], ratio: bool) -> Self {
        let shape = layout.shape;
        let fft = RealFft::new(shape);
        let divisor = shape.cells() as f64 * layout.observed as f64;
        let pack = |psi: &[f64]| {
            let even = fold(shape, psi);
            fft.pack(|j| shape.multiplicity(j[2]) * even[shape.half().flat(j)] / divisor)
        };
        Self { weights: psi.chunks_exact(shape.cells()).map(pack).collect(), layout, fft, ratio }
    }
}

impl Statistic for SpectralMeans {
    fn width(&self) -> usize {
        self.weights.len()
    }

    fn worker(&self, _: Team) -> Evaluate<'_> {
        let mut scratch = self.fft.scratch();
        Box::new(move |values, out| {
            self.layout.center(values);
            let divisor = if self.ratio { dot(values, values) / self.layout.observed as f64 } else { 1.0 };
            let coefficients = self.fft.forward(values, &mut scratch);
            out.iter_mut()
                .zip(&self.weights)
                .for_each(|(mean, weights)| *mean = weighted_power(coefficients, weights) / divisor);
        })
    }
}

/// The whole spectrum estimate, with its order and bandwidth chosen anew for every grid. Holding the
/// filter fixed would hide most of the estimate's noise.
pub struct SpectralDensity {
    layout: Layout,
    fft: Arc<RealFft>,
    smoothing: Smoothing,
    positions: Vec<usize>,
}

impl SpectralDensity {
    /// `frequencies` are flat indices into the full grid of frequencies.
    pub fn new(layout: Layout, smoothing: Smoothing, frequencies: impl Iterator<Item = usize>) -> Self {
        let shape = layout.shape;
        let positions = frequencies.map(|flat| shape.half_position(shape.index(flat))).collect();
        Self { layout, fft: Arc::new(RealFft::new(shape)), smoothing, positions }
    }
}

impl Statistic for SpectralDensity {
    fn width(&self) -> usize {
        self.positions.len()
    }

    fn worker<'a>(&'a self, team: Team<'a>) -> Evaluate<'a> {
        Box::new(move |values, out| {
            let field = Field::with_values(&self.layout, values.to_vec());
            match Spectrum::fit_with(self.fft.clone(), &field, self.smoothing, team.solo()) {
                Ok(spectrum) => {
                    out.iter_mut()
                        .zip(&self.positions)
                        .for_each(|(value, &at)| *value = spectrum.at(at) * field.scale.powi(2));
                }
                Err(_) => out.fill(f64::NAN),
            }
        })
    }
}
