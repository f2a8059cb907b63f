//! Whether an autoregression can be run as a recursion, and how long it takes to forget its start.
//!
//! The studies of the sieve are `validation/sieve.py normal` and `skewed`, on rasters. None has a series.

use super::model::{Autoregression, Estimator, reach, select_order};
use crate::numeric::error::{Result, unsuitable};
use crate::numeric::field::Field;
use crate::numeric::real_fft::{Quad, RealFft};
use crate::numeric::shape::{Index, Shape};
use crate::numeric::team::Team;

/// The share of a cell's variance that may come from beyond each margin.
const NEGLECTED: f64 = 3e-4;
/// A fit's process must have at least this share of the data's variance, and at most `MOST_VARIANCE` times it.
const LEAST_VARIANCE: f64 = 0.4;
const MOST_VARIANCE: f64 = 10.0;
/// A grid's pair-count covariances can give a filter that is stable and yet far from the data.
const MOST_VARIANCE_FROM_PAIRS: f64 = 2.0;
/// A series' impulse response has died out where its squares stay below this share of their sum, and has
/// exploded once that sum passes `EXPLODED`.
const DIED_OUT: f64 = 1e-14;
const EXPLODED: f64 = 1e30;
/// It may last for this many lengths of the series, and `SPARE_STEPS` more.
const MOST_LENGTHS: usize = 100;
const SPARE_STEPS: usize = 50_000;
/// The sides of the tori on which a grid's impulse response is tried.
const RASTER_TORI: [usize; 5] = [64, 128, 256, 512, 1024];
const VOLUME_TORI: [usize; 3] = [32, 64, 128];
/// A torus is large enough if `log|A|` averages 0 to this tolerance, and `MARGINS_PER_TORUS` margins fit in it.
const LOG_GAIN_TOLERANCE: f64 = 1e-3;
const MARGINS_PER_TORUS: usize = 3;

/// The extent of the impulse response.
#[derive(Default)]
pub struct Decay {
    /// The burn-in cells needed before and after the grid, along each axis.
    pub before: Index,
    pub after: Index,
    /// The process variance for innovations of variance 1.
    energy: f64,
}

/// How many of the leading `energies` hold all but `allowed` of their sum.
fn margin(energies: &[f64], allowed: f64) -> usize {
    let mut tail = 0.0;
    let beyond = energies.iter().rev().take_while(|&energy| {
        tail += energy;
        tail <= allowed
    });
    energies.len() - beyond.count()
}

fn series_decay(coefficients: &[f64], shape: Shape) -> Option<Decay> {
    let order = coefficients.len();
    let mut response = vec![1.0];
    let mut energy = 1.0;
    let mut negligible_run = 0;
    while negligible_run <= order {
        let next: f64 = coefficients.iter().zip(response.iter().rev()).map(|(a, x)| a * x).sum();
        response.push(next);
        energy += next * next;
        negligible_run = if next * next < DIED_OUT * energy { negligible_run + 1 } else { 0 };
        if energy > EXPLODED || response.len() > MOST_LENGTHS * shape.cells() + SPARE_STEPS {
            return None;
        }
    }
    let energies: Vec<f64> = response[1..].iter().map(|x| x * x).collect();
    let before = shape.0.map(|side| if side > 1 { margin(&energies, NEGLECTED * energy) } else { 0 });
    Some(Decay { before, after: [0; 3], energy })
}

/// The mean of `log|A|` over the frequencies, which is 0 for a stable filter.
fn mean_log_gain(fft: &RealFft, transfer: &[Quad]) -> f64 {
    let torus = fft.shape();
    let logs = fft.unpack(transfer, |re, im| 0.5 * (re * re + im * im).ln());
    let total: f64 = torus.half().indices().zip(logs).map(|(j, log)| torus.multiplicity(j[2]) * log).sum();
    total / torus.cells() as f64
}

/// Turns `A` into the coefficients of the impulse response, `1 / (n A)`.
fn invert(transfer: &mut [Quad], cells: usize) {
    for quad in transfer {
        for (re, im) in quad.re.iter_mut().zip(&mut quad.im) {
            let divisor = (*re * *re + *im * *im).max(1e-100) * cells as f64;
            (*re, *im) = (*re / divisor, -*im / divisor);
        }
    }
}

/// The extent of an impulse response on a torus.
fn decay_of(response: &[f64], torus: Shape) -> Decay {
    let mut profiles = torus.0.map(|len| vec![0.0; len]);
    for (index, x) in torus.indices().zip(response) {
        (0..3).for_each(|axis| profiles[axis][index[axis]] += x * x);
    }
    let mut decay = Decay { energy: profiles[0].iter().sum(), ..Decay::default() };
    for axis in torus.long_axes() {
        let (forward, backward) = profiles[axis][1..].split_at_mut(torus.0[axis] / 2);
        backward.reverse();
        decay.before[axis] = margin(forward, NEGLECTED * decay.energy);
        decay.after[axis] = margin(backward, NEGLECTED * decay.energy);
    }
    decay
}

/// Finds the impulse response on ever larger tori, until it has died out well before wrapping round.
fn grid_decay(model: &Autoregression, shape: Shape) -> Option<Decay> {
    let sides: &[usize] = if shape.dimensions() == 2 { &RASTER_TORI } else { &VOLUME_TORI };
    for &side in sides.iter().filter(|&&side| side > 4 * model.order) {
        let torus = Shape(reach(shape, model.order).map(|reach| if reach > 0 { side } else { 1 }));
        let fft = RealFft::new(torus);
        let mut scratch = fft.scratch();
        let transfer = model.transfer(&fft, &mut scratch);
        let instability = mean_log_gain(&fft, transfer).abs();
        // On a coarse torus even a stable filter can miss 0 by a little.
        if instability > 1.0 / side as f64 {
            return None;
        }
        invert(transfer, torus.cells());
        let mut response = vec![0.0; torus.cells()];
        fft.inverse(&mut scratch, |_, _| (), &mut response);
        let decay = decay_of(&response, torus);
        let has_died_out = decay.before.iter().chain(&decay.after).all(|&cells| MARGINS_PER_TORUS * cells <= side);
        if instability < LOG_GAIN_TOLERANCE && has_died_out {
            return Some(decay);
        }
    }
    None
}

/// The fit's decay, if it is stable and its process has about the data's variance.
fn vet(model: &Autoregression, field: &Field) -> Option<Decay> {
    let is_series = field.shape().dimensions() == 1;
    let decay = if is_series || model.coefficients.is_empty() {
        series_decay(&model.coefficients, field.shape())?
    } else {
        grid_decay(model, field.shape())?
    };
    let residuals = model.residuals(&field.values, 0.0);
    let implied_variance =
        decay.energy * crate::numeric::sums::dot(&residuals, &residuals) / model.stencil.count as f64;
    let is_from_pairs = model.estimator == Estimator::YuleWalker && !is_series;
    let limit = if is_from_pairs { MOST_VARIANCE_FROM_PAIRS } else { MOST_VARIANCE };
    (LEAST_VARIANCE < implied_variance && implied_variance < limit).then_some(decay)
}

/// Fits a stable autoregression, falling back on the other estimator and then on lower orders.
pub fn fit_stable(
    field: &Field,
    order: Option<usize>,
    estimator: Estimator,
    team: Team,
) -> Result<(Autoregression, Decay)> {
    let wanted = order.map_or_else(|| select_order(field, team), Ok)?;
    let other = if estimator == Estimator::YuleWalker { Estimator::LeastSquares } else { Estimator::YuleWalker };
    // Order 0 is no fallback: it would treat strongly dependent data as independent.
    for order in (wanted.min(1)..=wanted).rev() {
        for estimator in [estimator, other] {
            team.check()?;
            if let Some(model) = Autoregression::fit(field, order, estimator, team)?
                && let Some(decay) = vet(&model, field)
            {
                return Ok((model, decay));
            }
        }
    }
    unsuitable(format!(
        "no autoregression of order 1 to {wanted} is stable and has the variance of these data, which look \
         non-stationary, periodic or too smooth; detrend or difference them, or use Fourier()"
    ))
}
