//! The block side that minimises the mean squared error of the variance of the mean.

use crate::autoregression::long_run::flat_top;
use crate::numeric::error::Result;
use crate::numeric::field::Field;
use crate::numeric::shape::Shape;
use crate::numeric::sums::dot;
use crate::numeric::team::Team;
use crate::spectral::spectrum::{Smoothing, Spectrum};

/// Politis and White's (2004) rule with the correction of Patton, Politis and White (2009).
fn series_size(x: &[f64], stationary: bool, team: Team) -> Result<f64> {
    let n = x.len() as f64;
    let quiet_run = (n.log10() as usize).max(5);
    let furthest = (n.sqrt().ceil() as usize + quiet_run).min(x.len() - 1);
    let threshold = 2.0 * (n.log10() / n).sqrt();
    let product = |lag: usize| dot(x, &x[lag..]);
    let (mut quiet, mut width) = (0, furthest);
    for lag in 0..furthest {
        team.check()?;
        let (late, early) = (&x[lag + 1..], &x[..x.len() - lag - 1]);
        let is_quiet = product(lag).abs() < threshold * (dot(late, late) * dot(early, early)).sqrt();
        quiet = if is_quiet { quiet + 1 } else { 0 };
        if quiet == quiet_run {
            width = furthest.min(2 * (lag + 1 - quiet_run).max(1));
            break;
        }
    }
    let (mut moment, mut long_run) = (0.0, product(0));
    for lag in 1..=width {
        team.check()?;
        let term = 2.0 * flat_top(lag as f64 / width as f64) * product(lag);
        moment += lag as f64 * term;
        long_run += term;
    }
    let spread = if stationary { 2.0 } else { 4.0 / 3.0 };
    Ok((2.0 * n * (moment / long_run).powi(2) / spread).cbrt().min((3.0 * n.sqrt()).ceil()))
}

/// `G` below weights long lags most, so only a wide smoother keeps their noise out of it.
pub fn broad_spectrum(field: &Field, team: Team) -> Result<Spectrum> {
    Spectrum::fit(field, Smoothing { bandwidth: Some([1.0; 3]), ..Smoothing::default() }, team)
}

/// The same plug-in from the prewhitened spectrum: `b^(d+2) = n G² / (d c^d σ⁴)`.
pub fn grid_size(field: &Field, spectrum: &Spectrum, stationary: bool) -> f64 {
    let shape = field.shape();
    let length = |lag: [usize; 3]| (0..3).map(|a| lag[a].min(shape.0[a] - lag[a])).sum::<usize>() as f64;
    let moment: f64 = shape.indices().zip(spectrum.covariances()).map(|(lag, value)| length(lag) * value).sum();
    let d = shape.dimensions() as f64;
    let spread: f64 = if stationary { 1.0 } else { 2.0 / 3.0 };
    let power = field.layout.observed as f64 * (moment / spectrum.at(0)).powi(2) / (d * spread.powf(d));
    power.powf(1.0 / (d + 2.0))
}

/// The optimal side, not rounded.
pub fn optimal_side(field: &Field, stationary: bool, team: Team) -> Result<f64> {
    if field.shape().dimensions() == 1 && field.layout.mask.is_none() {
        series_size(&field.values, stationary, team)
    } else {
        Ok(grid_size(field, &broad_spectrum(field, team)?, stationary))
    }
}

/// `side`, rounded up, at least `least`, and small enough for `parts` of it along each axis.
pub fn fitted_to(shape: Shape, side: f64, least: usize, parts: usize) -> Shape {
    Shape(shape.0.map(|len| (side.ceil() as usize).min(len / parts).max(least).min(len.div_ceil(2))))
}

pub fn block(field: &Field, stationary: bool, team: Team) -> Result<Shape> {
    Ok(fitted_to(field.shape(), optimal_side(field, stationary, team)?, 1, 3))
}

/// A window for a studentised or subsampled distribution. Its bias costs more coverage than its
/// variance, so it is larger than the optimal block.
pub fn window(field: &Field, team: Team) -> Result<Shape> {
    let shape = field.shape();
    let by_rate = (field.layout.observed as f64).powf(1.0 / (shape.dimensions() + 1) as f64);
    let parts = if shape.dimensions() == 1 { 6 } else { 3 };
    Ok(fitted_to(shape, by_rate.max(1.5 * optimal_side(field, false, team)?), 2, parts))
}
