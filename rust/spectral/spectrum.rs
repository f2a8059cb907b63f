//! The periodogram `I = |DFT|² / n`, and the estimate `S` of its expectation.
//!
//! The studies of the constants are `validation/intervals.py mean` and `validation/levels.py scan`.

use super::coverage::Coverage;
use super::smoother::{Bandwidth, FLOOR, Kernel, Smoother, Weights};
use crate::autoregression::model::{Autoregression, Estimator, filter_order};
use crate::grid::short_axes::{pooled, short_axes};
use crate::numeric::error::Result;
use crate::numeric::field::Field;
use crate::numeric::memory::Floats;
use crate::numeric::real_fft::{FftScratch, Quad, RealFft};
use crate::numeric::shape::Shape;
use crate::numeric::team::Team;
use serde::Deserialize;
use std::f64::consts::PI;
use std::sync::Arc;

/// A prewhitened fit must reproduce the data's variance within this factor.
const VARIANCE_TOLERANCE: f64 = 4.0;
/// The most that the variance of the mean may be, in variances of the data. Only a unit root gets there.
const MEAN_VARIANCE_LIMIT: f64 = 4.0;
/// The limit of `widest_after_filter` is never below this many ordinates.
const LEAST_ORDINATE_LIMIT: f64 = 16.0;

#[derive(Debug, Clone, Copy, Deserialize)]
pub struct Smoothing {
    /// `None` asks for cross-validation.
    pub bandwidth: Option<Bandwidth>,
    pub kernel: Kernel,
    pub prewhiten: bool,
}

impl Default for Smoothing {
    fn default() -> Self {
        Self { bandwidth: None, kernel: Kernel::Gaussian, prewhiten: true }
    }
}

/// `S = smoothed * gain`. Both are laid out as the half-spectrum.
pub struct Spectrum {
    pub fft: Arc<RealFft>,
    pub bandwidth: Bandwidth,
    pub weights: Weights,
    /// The Fourier coefficients of the whitened data, scaled so that their squares are its periodogram.
    pub coefficients: Vec<Quad>,
    pub smoothed: Vec<f64>,
    pub gain: Vec<f64>,
    pub(super) short_axes: [bool; 3],
    /// Of the cells that were whitened.
    pub(super) coverage: Coverage,
}

/// The coefficients of centred `values`, of which `count` are not padding.
fn coefficients(fft: &RealFft, scratch: &mut FftScratch, values: &[f64], count: usize) -> Vec<Quad> {
    let mut quads = fft.forward(values, scratch).to_vec();
    let factor = (count as f64).sqrt().recip();
    bytemuck::cast_slice_mut::<_, f64>(&mut quads).iter_mut().for_each(|part| *part *= factor);
    quads[0].re[0] = 0.0;
    quads
}

fn power(re: f64, im: f64) -> f64 {
    re * re + im * im
}

/// The periodogram, as the half-spectrum. Missing cells count as the mean.
pub fn periodogram(field: &Field) -> Vec<f64> {
    periodogram_by(&RealFft::new(field.shape()), field)
}

pub fn periodogram_by(fft: &RealFft, field: &Field) -> Vec<f64> {
    fft.unpack(&coefficients(fft, &mut fft.scratch(), &field.values, field.layout.observed), power)
}

/// Writes an even function at all frequencies, from its half-spectrum.
pub fn unfold(shape: Shape, half: &[f64], out: &mut [f64]) {
    shape.indices().zip(out).for_each(|(index, value)| *value = half[shape.half_position(index)]);
}

/// The half-spectrum of the even part of `psi`, with 0 at frequency 0. Against a periodogram, which
/// is even, only that part counts.
pub fn fold(shape: Shape, psi: &[f64]) -> Vec<f64> {
    let even = |index| 0.5 * psi[shape.flat(index)] + 0.5 * psi[shape.flat(shape.mirror(index))];
    shape.half().indices().map(|index| if index == [0; 3] { 0.0 } else { even(index) }).collect()
}

/// A filter of low order misses some of a grid's power at the lowest frequencies. Those are too few
/// to sway the Whittle loss, yet they decide error bars, so the average is held to √n ordinates.
fn widest_after_filter(shape: Shape, kernel: Kernel) -> f64 {
    let ordinates = (shape.cells() as f64).sqrt().max(LEAST_ORDINATE_LIMIT);
    if shape.dimensions() == 1 { PI } else { kernel.bandwidth_for(shape, ordinates).min(PI) }
}

/// `S(0)` from the means over the `short` axes. A filter across rows that are nearly copies has any gain at all
/// at frequency 0.
fn pooled_long_run_variance(field: &Field, short: [bool; 3], team: Team) -> Result<f64> {
    let means = pooled(&field.values, field.shape(), short);
    let of_means = if means.scale > 0.0 { Spectrum::fit(&means, Smoothing::default(), team)?.at(0) } else { 0.0 };
    Ok(of_means * variance_per_pooled(field, &means))
}

/// What turns the spectrum of a field's `means` over some axes into the field's own.
pub fn variance_per_pooled(field: &Field, means: &Field) -> f64 {
    let cells_per_mean = (field.values.len() / means.values.len()) as f64;
    cells_per_mean * means.scale.powi(2) * field.values.len() as f64 / field.layout.observed as f64
}

impl Spectrum {
    pub fn fit(field: &Field, smoothing: Smoothing, team: Team) -> Result<Self> {
        Self::fit_with(Arc::new(RealFft::new(field.shape())), field, smoothing, team)
    }

    pub fn fit_with(fft: Arc<RealFft>, field: &Field, smoothing: Smoothing, team: Team) -> Result<Self> {
        let order = if smoothing.prewhiten { filter_order(field, team)? } else { 0 };
        let (mut spectrum, used) = Self::fit_up_to(order, &fft, field, smoothing, team)?;
        if used != order && smoothing.bandwidth.is_none() {
            // Passing the chosen bandwidth back must repeat the fit, and it may rescue a higher order.
            let chosen = Smoothing { bandwidth: Some(spectrum.bandwidth), ..smoothing };
            spectrum = Self::fit_up_to(order, &fft, field, chosen, team)?.0;
        }
        let short = if smoothing.prewhiten { short_axes(field) } else { [false; 3] };
        if short.contains(&true) {
            spectrum.gain[0] = pooled_long_run_variance(field, short, team)? / spectrum.smoothed[0];
        }
        spectrum.short_axes = short;
        Ok(spectrum)
    }

    /// The fit at the highest order that works, and that order.
    fn fit_up_to(
        order: usize,
        fft: &Arc<RealFft>,
        field: &Field,
        smoothing: Smoothing,
        team: Team,
    ) -> Result<(Self, usize)> {
        let mut scratch = fft.scratch();
        let widest = widest_after_filter(field.shape(), smoothing.kernel);
        // A filter with a zero next to a Fourier frequency would blow the spectrum up, or miss a peak.
        for order in (1..=order).rev() {
            let Some(model) = Autoregression::fit(field, order, Estimator::LeastSquares, team)? else { continue };
            let whitened = coefficients(fft, &mut scratch, &model.residuals(&field.values, 0.0), model.stencil.count);
            let mut spectrum = Self::smooth(fft, &mut scratch, whitened, smoothing, widest, team)?;
            spectrum.gain = fft.unpack(model.transfer(fft, &mut scratch), |re, im| 1.0 / power(re, im).max(1e-100));
            let limit = MEAN_VARIANCE_LIMIT * field.shape().cells() as f64 / spectrum.smoothed[0];
            spectrum.gain[0] = spectrum.gain[0].min(limit);
            if spectrum.variance().ln().abs() < VARIANCE_TOLERANCE.ln() {
                if field.layout.mask.is_some() {
                    let mut whitened = vec![0.0; field.values.len()];
                    model.stencil.runs().for_each(|run| whitened[run].fill(1.0));
                    spectrum.coverage = Coverage::of(field.shape(), &whitened);
                }
                return Ok((spectrum, order));
            }
        }
        let plain = coefficients(fft, &mut scratch, &field.values, field.layout.observed);
        let mut spectrum = Self::smooth(fft, &mut scratch, plain, smoothing, PI, team)?;
        spectrum.gain = vec![1.0; spectrum.smoothed.len()];
        spectrum.coverage =
            field.layout.mask.as_ref().map_or(Coverage::COMPLETE, |mask| Coverage::of(field.shape(), mask));
        Ok((spectrum, 0))
    }

    /// Everything but the gain.
    fn smooth(
        fft: &Arc<RealFft>,
        scratch: &mut FftScratch,
        coefficients: Vec<Quad>,
        smoothing: Smoothing,
        widest: f64,
        team: Team,
    ) -> Result<Self> {
        team.check()?;
        let shape = fft.shape();
        let periodogram = fft.unpack(&coefficients, power);
        let mut smoother = Smoother::new(fft, scratch, |i| {
            let Quad { re, im } = coefficients[i];
            Quad { re: std::array::from_fn(|lane| power(re[lane], im[lane])), ..Quad::default() }
        });
        let bandwidth = match smoothing.bandwidth {
            Some(bandwidth) => bandwidth,
            None => [smoother.select_bandwidth(&periodogram, smoothing.kernel, widest, team)?; 3],
        };
        let weights = Weights::new(shape, smoothing.kernel, bandwidth);
        let floor = (FLOOR * crate::numeric::sums::sum(&periodogram) / periodogram.len() as f64).max(1e-100);
        let mut smoothed = smoother.smooth(&weights, |re, _| re.max(floor));
        team.check()?;
        if smoothing.prewhiten {
            // Frequency 0 holds no information, so the other weights share its part.
            shape.half().indices().zip(&mut smoothed).for_each(|(j, value)| *value /= 1.0 - weights.at(j));
            if 1.0 - weights.at([0; 3]) < 1e-6 {
                let next = |axis| periodogram[shape.half_position(std::array::from_fn(|a| usize::from(a == axis)))];
                smoothed[0] = (shape.long_axes().map(next).sum::<f64>() / shape.dimensions() as f64).max(floor);
            }
        }
        Ok(Self {
            fft: fft.clone(),
            bandwidth,
            weights,
            coefficients,
            smoothed,
            gain: Vec::new(),
            short_axes: [false; 3],
            coverage: Coverage::COMPLETE,
        })
    }

    /// `S` at a position of the half-spectrum.
    pub fn at(&self, position: usize) -> f64 {
        self.smoothed[position] * self.gain[position]
    }

    pub fn density(&self) -> Vec<f64> {
        (0..self.gain.len()).map(|position| self.at(position)).collect()
    }

    /// The variance about the sample mean that `S` implies.
    pub fn variance(&self) -> f64 {
        let shape = self.fft.shape();
        let terms = shape.half().indices().enumerate().skip(1).map(|(at, j)| shape.multiplicity(j[2]) * self.at(at));
        terms.sum::<f64>() / shape.cells() as f64
    }

    /// The covariance at every lag of the torus.
    pub fn covariances(&self) -> Vec<f64> {
        let shape = self.fft.shape();
        self.fft.inverse_of_real(&self.fft.pack(|j| self.at(shape.half().flat(j)) / shape.cells() as f64))
    }
}

/// Whether a side has a large prime factor, so that its transform needs long tables.
fn has_large_prime_factor(mut side: usize) -> bool {
    for prime in [2, 3, 5, 7, 11, 13] {
        while side > 1 && side.is_multiple_of(prime) {
            side /= prime;
        }
    }
    side > 1
}

/// The memory of a spectrum's fit and of its replicates, on a grid with these sides.
pub fn floats_needed(sides: &[usize], threads: usize) -> Floats {
    let cells = Floats::array(sides.iter().copied());
    let long_sides: Vec<usize> = sides.iter().copied().filter(|&side| side > 1).collect();
    let slow_sides = long_sides.iter().copied().filter(|&side| has_large_prime_factor(side));
    let table = slow_sides.fold(Floats(0), |total, side| total + Floats(side));
    if long_sides.len() < 2 {
        let shared = cells * 14 + table * 36;
        let per_thread = cells * 5 + table * 10;
        return shared + per_thread * threads;
    }
    // Rows are padded to whole vectors.
    let row = long_sides[long_sides.len() - 1];
    let padded_grid = (Floats(row) + Floats(8)) * (cells.0 / row);
    let longest_line = Floats(long_sides.iter().copied().max().unwrap_or(1));
    let shared = padded_grid * 10 + longest_line * 30 + table * 30;
    let per_thread = padded_grid * 3 + longest_line * 16 + table * 20;
    shared + per_thread * threads
}
