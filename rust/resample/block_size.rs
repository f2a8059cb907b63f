//! The block side that minimises the mean squared error of the variance of the mean.

use crate::autoregression::long_run::flat_top;
use crate::numeric::error::Result;
use crate::numeric::field::Field;
use crate::numeric::shape::Shape;
use crate::numeric::sums::dot;
use crate::numeric::team::Team;
use crate::spectral::spectrum::{Smoothing, Spectrum};

/// An automatic block is at most a third of each side, so that a replicate still has several along each.
pub const BLOCKS_PER_SIDE: usize = 3;
/// A window's bias costs more coverage than its variance, so it is at least this many optimal blocks.
/// Study: `validation/hybrid.py automatic`, `whittle` and `section5`.
const BLOCKS_PER_WINDOW: f64 = 1.5;
/// At least so many windows must fit along a series, and along each side of a grid. The same studies.
const WINDOWS_PER_SERIES: usize = 6;
const WINDOWS_PER_GRID_SIDE: usize = 3;
/// In radians. `G` weights long lags most, so only a wide smoother keeps their noise out of it.
/// Study: the rasters of `validation/widened.py complete`.
const BROAD_BANDWIDTH: f64 = 1.0;
/// Politis and White's: correlations have died out after at least this many in a row are below
/// `INSIGNIFICANT_MULTIPLE` times `sqrt(log10(n) / n)`. Study: the series of `validation/widened.py complete`.
const INSIGNIFICANT_RUN: usize = 5;
const INSIGNIFICANT_MULTIPLE: f64 = 2.0;
/// A series' block is at most this multiple of `√n`.
const LONGEST_IN_ROOTS: f64 = 3.0;

/// The width of the flat-top window: twice the lag from which the correlations are insignificant.
fn lag_window_width(x: &[f64], team: Team) -> Result<usize> {
    let n = x.len() as f64;
    let needed_run = (n.log10() as usize).max(INSIGNIFICANT_RUN);
    let furthest = (n.sqrt().ceil() as usize + needed_run).min(x.len() - 1);
    let threshold = INSIGNIFICANT_MULTIPLE * (n.log10() / n).sqrt();
    let mut run = 0;
    for lag in 0..furthest {
        team.check()?;
        let late = &x[lag + 1..];
        let early = &x[..x.len() - lag - 1];
        let is_insignificant = dot(x, &x[lag..]).abs() < threshold * (dot(late, late) * dot(early, early)).sqrt();
        run = if is_insignificant { run + 1 } else { 0 };
        if run == needed_run {
            let first_of_run = lag + 1 - needed_run;
            return Ok(furthest.min(2 * first_of_run.max(1)));
        }
    }
    Ok(furthest)
}

/// Politis and White's (2004) rule with the correction of Patton, Politis and White (2009).
fn series_size(x: &[f64], stationary: bool, team: Team) -> Result<f64> {
    let n = x.len() as f64;
    let width = lag_window_width(x, team)?;
    let mut moment = 0.0;
    let mut long_run = dot(x, x);
    for lag in 1..=width {
        team.check()?;
        let term = 2.0 * flat_top(lag as f64 / width as f64) * dot(x, &x[lag..]);
        moment += lag as f64 * term;
        long_run += term;
    }
    let variance_constant = if stationary { 2.0 } else { 4.0 / 3.0 };
    let optimal = (2.0 * n * (moment / long_run).powi(2) / variance_constant).cbrt();
    Ok(optimal.min((LONGEST_IN_ROOTS * n.sqrt()).ceil()))
}

/// The spectrum for `grid_size`.
pub fn broad_spectrum(field: &Field, team: Team) -> Result<Spectrum> {
    Spectrum::fit(field, Smoothing { bandwidth: Some([BROAD_BANDWIDTH; 3]), ..Smoothing::default() }, team)
}

/// The same plug-in from the prewhitened spectrum: `b^(d+2) = n G² / (d c^d σ⁴)`.
pub fn grid_size(field: &Field, spectrum: &Spectrum, stationary: bool) -> f64 {
    let shape = field.shape();
    let length = |lag: [usize; 3]| (0..3).map(|a| lag[a].min(shape.0[a] - lag[a])).sum::<usize>() as f64;
    let moment: f64 = shape.indices().zip(spectrum.covariances()).map(|(lag, value)| length(lag) * value).sum();
    let d = shape.dimensions() as f64;
    let variance_constant: f64 = if stationary { 1.0 } else { 2.0 / 3.0 };
    let power = field.layout.observed as f64 * (moment / spectrum.at(0)).powi(2) / (d * variance_constant.powf(d));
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
    Ok(fitted_to(field.shape(), optimal_side(field, stationary, team)?, 1, BLOCKS_PER_SIDE))
}

/// A window for a studentised or subsampled distribution.
pub fn window(field: &Field, team: Team) -> Result<Shape> {
    let shape = field.shape();
    let by_rate = (field.layout.observed as f64).powf(1.0 / (shape.dimensions() + 1) as f64);
    let parts = if shape.dimensions() == 1 { WINDOWS_PER_SERIES } else { WINDOWS_PER_GRID_SIDE };
    let by_blocks = BLOCKS_PER_WINDOW * optimal_side(field, false, team)?;
    Ok(fitted_to(shape, by_rate.max(by_blocks), 2, parts))
}
