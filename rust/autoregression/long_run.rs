//! Estimates of the long-run variance `Σ γ(h)`, cheap enough to redo in every replicate.

use super::levinson::Levinson;
use super::model::{FEWEST_CELLS_PER_COEFFICIENT, Stencil, filter_order, highest_series_order};
use crate::numeric::cholesky::{solve_lower, solve_upper};
use crate::numeric::error::Result;
use crate::numeric::field::Field;
use crate::numeric::linalg::add_combination;
use crate::numeric::real_fft::{RealFft, weighted_power};
use crate::numeric::shape::Shape;
use crate::numeric::simd::{Lanes, Portable, Vector};
use crate::numeric::sums::{dot, shifted_dots, sum};
use crate::numeric::team::Team;

/// With this many degrees of freedom, Student's 95% quantile is within 0.4% of the normal one.
/// Study: `validation/intervals.py mean`.
const AMPLE_DEGREES_OF_FREEDOM: f64 = 300.0;
/// The flat-top window is twice as wide as the lag after which `INSIGNIFICANT_RUN` correlations in a row are
/// below this multiple of `sqrt(log10(n) / n)`.
/// Studies: `validation/published.py kirch_politis` and `validation/levels.py unit_root`.
const INSIGNIFICANT_MULTIPLE: f64 = 1.4;
const INSIGNIFICANT_RUN: usize = 3;

pub enum LongRun {
    /// A Yule-Walker autoregression of a complete series, with its order chosen by AIC.
    SeriesAutoregression { len: usize },
    /// A least-squares autoregression of fixed order, on any layout.
    GridAutoregression(ReversionRefit),
    /// Equation (6.2) of Kirch and Politis (2011).
    FlatTop,
    /// Their equation (6.3): the kernel average of the periodogram round frequency 0.
    Periodogram(RealFft, Vec<Lanes>),
}

/// Takes centred values.
pub type LongRunWorker<'a> = Box<dyn FnMut(&[f64]) -> f64 + 'a>;

/// The mean reversion `1 - Σ a` of the least-squares autoregression that AIC picks, of order 1 at least.
/// It is 0 at a unit root and 1 for white noise.
pub struct MeanReversion {
    pub value: f64,
    pub standard_error: f64,
    stencil: Stencil,
    coefficients: Vec<f64>,
    /// `Γ⁻¹ 1`, where `Γ` is the regressors' covariance: the one direction in which `value` is uncertain.
    direction: Vec<f64>,
}

impl MeanReversion {
    /// `None` where too few cells have all their neighbours.
    pub fn fit(field: &Field, team: Team) -> Result<Option<Self>> {
        Self::fit_at(field, filter_order(field, team)?.max(1), team)
    }

    pub fn fit_at(field: &Field, order: usize, team: Team) -> Result<Option<Self>> {
        let stencil = Stencil::new(&field.layout, order);
        let size = stencil.size();
        let terms = stencil.offsets.len();
        if terms == 0 || stencil.count < FEWEST_CELLS_PER_COEFFICIENT * terms {
            return Ok(None);
        }
        Ok(stencil.factor(&field.values, team)?.map(|factor| {
            let mut coefficients = factor[terms * size..][..terms].to_vec();
            solve_upper(&factor, size, &mut coefficients);
            let mut direction = vec![1.0; terms];
            solve_lower(&factor, size, &mut direction);
            solve_upper(&factor, size, &mut direction);
            let standard_error = factor[size * size - 1] * (sum(&direction) / stencil.count as f64).sqrt();
            Self { value: 1.0 - sum(&coefficients), standard_error, stencil, coefficients, direction }
        }))
    }

    /// Of the long-run variance `σ² / (1 - Σ a)²`, by the delta method.
    fn degrees_of_freedom(&self) -> f64 {
        (self.value / self.standard_error).powi(2) / 2.0
    }
}

/// Refits the data's autoregression along `MeanReversion::direction` alone. To first order `1 - Σ a` then
/// varies as under a full refit, for two filters in place of the whole matrix of normal equations.
pub struct ReversionRefit {
    /// Where each regressor of the first cell that can have them all lies.
    starts: Vec<usize>,
    /// For the cells from that one on: 1 where the stencil is complete.
    complete: Vec<f64>,
    count: f64,
    negated_coefficients: Vec<f64>,
    direction: Vec<f64>,
}

impl ReversionRefit {
    fn new(MeanReversion { stencil, coefficients, direction, .. }: MeanReversion, cells: usize) -> Self {
        let first = stencil.distances.iter().copied().max().unwrap_or(0);
        let mut complete = vec![0.0; cells - first];
        stencil.runs().for_each(|run| complete[run.start - first..run.end - first].fill(1.0));
        let starts = stencil.distances.iter().map(|distance| first - distance).collect();
        let negated_coefficients = coefficients.iter().map(|a| -a).collect();
        Self { starts, complete, count: stencil.count as f64, negated_coefficients, direction }
    }

    fn long_run_variance(&self, x: &[f64]) -> f64 {
        const CELLS: usize = 512;
        let (mut residuals, mut regressor) = ([0.0; CELLS], [0.0; CELLS]);
        let mut unexplained = 0.0;
        let mut cross = 0.0;
        let mut squares = f64::MIN_POSITIVE;
        let own = x[x.len() - self.complete.len()..].chunks(CELLS);
        for (at, (own, complete)) in (0..).step_by(CELLS).zip(own.zip(self.complete.chunks(CELLS))) {
            let (residuals, regressor) = (&mut residuals[..own.len()], &mut regressor[..own.len()]);
            residuals.copy_from_slice(own);
            regressor.fill(0.0);
            add_combination(residuals, &x[at..], &self.starts, &self.negated_coefficients);
            add_combination(regressor, &x[at..], &self.starts, &self.direction);
            for ((residual, regressor), weight) in residuals.iter_mut().zip(&mut *regressor).zip(complete) {
                (*residual, *regressor) = (*residual * weight, *regressor * weight);
            }
            unexplained += dot(residuals, residuals);
            cross += dot(residuals, regressor);
            squares += dot(regressor, regressor);
        }
        let step = cross / squares;
        let reversion = (1.0 + sum(&self.negated_coefficients) - step * sum(&self.direction)).max(1.0 / x.len() as f64);
        (unexplained - step * cross).max(0.0) / (self.count * reversion * reversion)
    }
}

impl LongRun {
    /// The estimate that studentises the mean, or `None` if it is too precise for that to matter.
    pub fn for_mean(field: &Field, team: Team) -> Result<Option<Self>> {
        let imprecise = MeanReversion::fit(field, team)?
            .filter(|reversion| reversion.degrees_of_freedom() < AMPLE_DEGREES_OF_FREEDOM);
        Ok(imprecise.map(|reversion| match (field.shape().dimensions(), &field.layout.mask) {
            (1, None) => Self::SeriesAutoregression { len: field.values.len() },
            _ => Self::GridAutoregression(ReversionRefit::new(reversion, field.values.len())),
        }))
    }

    /// `kernel` holds the smoothing weights of a series' frequency steps.
    pub fn periodogram(kernel: &[f64]) -> Self {
        let shape = Shape::new(&[kernel.len()]);
        let fft = RealFft::new(shape);
        let weights = fft.pack(|[_, _, j]| match j {
            0 => 0.0,
            _ => (shape.multiplicity(j) * kernel[j] + if j == 1 { kernel[0] } else { 0.0 }) / kernel.len() as f64,
        });
        Self::Periodogram(fft, weights)
    }

    pub fn worker(&self) -> LongRunWorker<'_> {
        match self {
            Self::SeriesAutoregression { len } => {
                let lags: Vec<usize> = (0..=highest_series_order(*len)).collect();
                let mut products = vec![0.0; lags.len()];
                let mut scratch = vec![[0.0]; lags.len()];
                Box::new(move |x| {
                    shifted_dots(x, &lags, &mut products);
                    autoregressive_variance::<Portable, 1>(products.as_chunks().0, &mut scratch, x.len() as f64)[0]
                })
            }
            Self::GridAutoregression(refit) => Box::new(|x| refit.long_run_variance(x)),
            Self::FlatTop => {
                let mut products = Vec::new();
                Box::new(move |x| flat_top_variance(x, &mut products))
            }
            Self::Periodogram(fft, weights) => {
                let mut scratch = fft.scratch();
                Box::new(move |x| weighted_power(fft.forward(x, &mut scratch), weights))
            }
        }
    }
}

/// `σ² / (1 - Σ a)²` at the order with the least AIC, from 0 up. `products` are the sums of lag products of
/// `n` values.
#[inline(always)]
pub fn autoregressive_variance<V: Vector, const L: usize>(
    products: &[[f64; L]],
    scratch: &mut [[f64; L]],
    n: f64,
) -> [f64; L] {
    let penalty_step = (2.0 / n).exp();
    let mut recursion = Levinson::new(products[0], scratch);
    let mut penalty = 1.0;
    let mut reversion = [1.0; L];
    let (mut least_criterion, mut best) = (products[0], products[0]);
    for _ in 1..products.len() {
        let partial = recursion.next_partial_autocorrelation::<V>(products);
        recursion.advance::<V>(partial);
        penalty *= penalty_step;
        for lane in 0..L {
            let unexplained = recursion.innovation_variance[lane];
            reversion[lane] *= 1.0 - partial[lane];
            let is_better = (unexplained > 0.0) & (unexplained * penalty < least_criterion[lane]);
            least_criterion[lane] = if is_better { unexplained * penalty } else { least_criterion[lane] };
            best[lane] = if is_better { unexplained / (reversion[lane] * reversion[lane]) } else { best[lane] };
        }
    }
    best.map(|total| total / n)
}

fn flat_top_variance(x: &[f64], products: &mut Vec<f64>) -> f64 {
    let n = x.len() as f64;
    products.clear();
    let mut product = |lag: usize| {
        while products.len() <= lag {
            products.push(dot(x, x.get(products.len()..).unwrap_or(&[])));
        }
        products[lag]
    };
    let threshold = INSIGNIFICANT_MULTIPLE * (n.log10() / n).sqrt() * product(0);
    // A periodic series has no such lag, and would cost time quadratic in its length.
    let furthest = (2 * x.len().isqrt()).max(100);
    let last_significant =
        (1..furthest).find(|lag| (1..=INSIGNIFICANT_RUN).all(|k| product(lag + k).abs() <= threshold));
    let width = 2 * last_significant.unwrap_or(furthest);
    let tails: f64 = (1..width).map(|lag| flat_top(lag as f64 / width as f64) * product(lag)).sum();
    let estimate = (product(0) + 2.0 * tails) / n;
    // A flat-top estimate can be negative.
    let least = product(0) / (n * (n - 1.0));
    estimate.max(least)
}

/// The flat-top lag window of Politis and Romano.
pub fn flat_top(t: f64) -> f64 {
    (2.0 * (1.0 - t)).clamp(0.0, 1.0)
}
