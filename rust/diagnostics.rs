//! Signs that the data violate the assumption of stationary, short-range dependence.
//!
//! The study of the thresholds is `validation/levels.py warnings`.

use crate::grid::short_axes::{pooled, short_axes};
use crate::numeric::field::Field;
use crate::numeric::pairs::LagProducts;
use crate::numeric::real_fft::RealFft;
use crate::numeric::shape::{Index, Shape};
use crate::numeric::sums::dot;
use crate::numeric::window::copy_window;
use crate::spectral::second_scale::Summary;
use crate::spectral::spectrum::periodogram_by;
use std::cell::Cell;
use std::rc::Rc;

/// Data are flagged if they are worth fewer independent values than this.
const FEWEST_EFFECTIVE_IN_SERIES: f64 = 10.0;
const FEWEST_EFFECTIVE_IN_GRID: f64 = 15.0;
/// Their correlation length must also pass this many cells, so that a sample is not flagged for being small.
const SHORT_CORRELATION_LENGTH: f64 = 3.0;
/// A correlation has died out once it falls to this.
const NEGLIGIBLE_CORRELATION: f64 = 0.05;

/// A trend must explain this share of the variance. Beyond `EXACT_TREND_SHARE` it needs no other evidence.
const LEAST_TREND_SHARE: f64 = 0.1;
const EXACT_TREND_SHARE: f64 = 0.999;
/// The evidence is an F-like ratio, whose degrees of freedom are the residuals' effective size less this.
const TREND_DEGREES_OF_FREEDOM: f64 = 3.0;
/// It must pass this, and `TREND_EVIDENCE_PER_AXIS` more for each slope that was fitted.
const TREND_EVIDENCE: f64 = 12.0;
const TREND_EVIDENCE_PER_AXIS: f64 = 3.0;

/// Fewer cycles than this cannot be told from dependence.
const FEWEST_CYCLES: usize = 4;
/// A peak is sharp if it is this many times the median of the ordinates round it.
const PEAK_OVER_MEDIAN: f64 = 50.0;
/// Those lie within so many frequencies of it along each axis.
const SERIES_NEIGHBOURHOOD: usize = 12;
const GRID_NEIGHBOURHOOD: usize = 3;
/// With its mirror, it must also hold this share of the variance.
const LEAST_PEAK_SHARE: f64 = 0.05;

#[derive(Debug, Default, Clone, Copy)]
pub struct Diagnostics {
    /// The share of the variance in a linear trend, if dependence does not account for it.
    pub trend_share: Option<f64>,
    /// The period, in cells, of a sharp spectral peak.
    pub cycle_length: Option<f64>,
    /// The number of independent values that the data are worth, if that is too few.
    pub effective_size: Option<f64>,
    /// A second scale, which a test has allowed for. `of` does not look for one.
    pub second_scale: Option<Summary>,
}

impl Diagnostics {
    pub fn of(field: &Field) -> Self {
        // Rows that are nearly copies have next to no power, and would make any peak look sharp.
        let short = short_axes(field);
        let means = short.contains(&true).then(|| pooled(&field.values, field.shape(), short));
        let distinct = means.as_ref().filter(|means| means.scale > 0.0).unwrap_or(field);
        Self {
            trend_share: trend_share(field),
            cycle_length: cycle_length(distinct),
            effective_size: small_effective_size(distinct),
            second_scale: None,
        }
    }

    /// For residuals that are worth few independent values: the effective `size` of an estimate from them takes that
    /// number's place. If it is large, what they show was signal, or does not touch the estimate.
    pub fn for_estimate(self, size: f64) -> Self {
        Self { effective_size: self.effective_size.and((size < FEWEST_EFFECTIVE_IN_SERIES).then_some(size)), ..self }
    }

    pub fn any(self) -> bool {
        self.trend_share.or(self.cycle_length).or(self.effective_size).is_some()
            || self.second_scale.is_some_and(|scale| scale.is_too_long)
    }
}

fn small_effective_size(field: &Field) -> Option<f64> {
    let dimensions = field.shape().dimensions();
    let area = correlation_area(field, &field.values);
    let effective_size = field.layout.observed as f64 / area;
    let fewest = if dimensions == 1 { FEWEST_EFFECTIVE_IN_SERIES } else { FEWEST_EFFECTIVE_IN_GRID };
    let is_dependent = area > SHORT_CORRELATION_LENGTH.powi(dimensions as i32);
    (effective_size < fewest && is_dependent).then_some(effective_size.max(1.0))
}

/// The product over the axes of `1 + 2 Σ ρ(h)`, summed until the correlation first dies out.
pub fn correlation_area(field: &Field, centered: &[f64]) -> f64 {
    let shape = field.shape();
    let variance = dot(centered, centered) / field.layout.observed as f64;
    let length = |axis: usize| {
        let mut total = 0.0;
        let mut last_lag = 0;
        let mut last_correlation = 1.0;
        while last_correlation > NEGLIGIBLE_CORRELATION && 2 * last_lag < shape.0[axis] {
            // Lags grow geometrically, so that a long range costs few passes.
            let lag = last_lag + 1 + last_lag / 3;
            let step = std::array::from_fn(|a| if a == axis { lag as isize } else { 0 });
            let correlation = (LagProducts::of(&field.layout, &[step], centered)[0] / variance).clamp(0.0, 1.0);
            total += (last_correlation + correlation) * (lag - last_lag) as f64;
            last_lag = lag;
            last_correlation = correlation;
        }
        total
    };
    shape.long_axes().map(length).product()
}

fn trend_share(field: &Field) -> Option<f64> {
    let shape = field.shape();
    let n = field.layout.observed as f64;
    let mut residuals = field.values.clone();
    let mut ramp = vec![0.0; residuals.len()];
    for axis in shape.long_axes() {
        for (start, row) in shape.row_starts().zip(ramp.chunks_exact_mut(shape.0[2])) {
            row.iter_mut().enumerate().for_each(|(k, value)| *value = if axis == 2 { k } else { start[axis] } as f64);
        }
        field.layout.center(&mut ramp);
        let slope = dot(&ramp, &residuals) / dot(&ramp, &ramp).max(f64::MIN_POSITIVE);
        crate::numeric::sums::add_scaled(&mut residuals, -slope, &ramp);
    }
    let share = 1.0 - dot(&residuals, &residuals) / n;
    let is_significant = || {
        let effective_size = n / correlation_area(field, &residuals);
        let evidence = share / (1.0 - share) * (effective_size - TREND_DEGREES_OF_FREEDOM);
        evidence > TREND_EVIDENCE + TREND_EVIDENCE_PER_AXIS * shape.dimensions() as f64
    };
    (share > EXACT_TREND_SHARE || (share > LEAST_TREND_SHARE && is_significant())).then_some(share)
}

/// The middle of a large field, with sides that transform fast.
fn crop_for_transform(field: &Field) -> Option<Field> {
    const MOST_CELLS: usize = 1 << 16;
    let shape = field.shape();
    let mut sides = shape.0;
    while sides.iter().product::<usize>() > if shape.dimensions() == 1 { 4 * MOST_CELLS } else { MOST_CELLS } {
        let longest = sides.iter_mut().max()?;
        *longest = longest.next_power_of_two() / 2;
    }
    let crop = |values: &[f64]| {
        let mut kept = vec![0.0; Shape(sides).cells()];
        copy_window(values, shape, std::array::from_fn(|a| (shape.0[a] - sides[a]) / 2), Shape(sides), &mut kept);
        kept
    };
    (sides != shape.0).then(|| Field::new(Shape(sides), crop(&field.values)))
}

/// The series of a map have one length, so a thread keeps its latest short transform.
fn planned(shape: Shape) -> Rc<RealFft> {
    const LONGEST_KEPT: usize = 1 << 14;
    thread_local!(static LATEST: Cell<Option<Rc<RealFft>>> = const { Cell::new(None) });
    let fft = LATEST.take().filter(|fft| fft.shape() == shape).unwrap_or_else(|| Rc::new(RealFft::new(shape)));
    LATEST.set((shape.cells() <= LONGEST_KEPT).then(|| fft.clone()));
    fft
}

fn cycle_length(field: &Field) -> Option<f64> {
    let cropped = crop_for_transform(field);
    let field = cropped.as_ref().unwrap_or(field);
    let shape = field.shape();
    let power = periodogram_by(&planned(shape), field);
    let cycles = |j: Index| -> Index { std::array::from_fn(|a| j[a].min(shape.0[a] - j[a])) };
    let candidates =
        shape.half().indices().zip(&power).filter(|&(j, _)| cycles(j).into_iter().any(|count| count >= FEWEST_CYCLES));
    let (peak, &height) = candidates.max_by(|a, b| a.1.total_cmp(b.1))?;
    let neighbourhood = if shape.dimensions() == 1 { SERIES_NEIGHBOURHOOD } else { GRID_NEIGHBOURHOOD };
    let reach = shape.0.map(|side| (side / 4).min(neighbourhood));
    let mut around: Vec<f64> = (Shape(reach.map(|r| 2 * r + 1)).indices())
        .map(|step| shape.wrap(std::array::from_fn(|a| (peak[a] + step[a]) as isize - reach[a] as isize)))
        .map(|j| power[shape.half_position(j)])
        .collect();
    let middle = around.len() / 2;
    let median = *around.select_nth_unstable_by(middle, f64::total_cmp).1;
    let frequency = (0..3).map(|a| (cycles(peak)[a] as f64 / shape.0[a] as f64).powi(2)).sum::<f64>().sqrt();
    let is_sharp = height > PEAK_OVER_MEDIAN * median;
    let is_strong = 2.0 * height > LEAST_PEAK_SHARE * shape.cells() as f64;
    (is_sharp && is_strong).then_some(1.0 / frequency)
}
