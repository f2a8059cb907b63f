//! Signs that the data violate the assumption of stationary, short-range dependence.

use crate::grid::short_axes::{pooled, short_axes};
use crate::numeric::field::Field;
use crate::numeric::pairs::LagProducts;
use crate::numeric::shape::{Index, Shape};
use crate::numeric::sums::dot;
use crate::numeric::window::copy_window;
use crate::spectral::spectrum::periodogram;

#[derive(Debug, Default, Clone, Copy)]
pub struct Diagnostics {
    /// The share of the variance in a linear trend, if dependence does not account for it.
    pub trend_share: Option<f64>,
    /// The period, in cells, of a sharp spectral peak.
    pub cycle_length: Option<f64>,
    /// The number of independent values that the data are worth, if that is too few.
    pub effective_size: Option<f64>,
}

impl Diagnostics {
    pub fn of(field: &Field) -> Self {
        // Rows that are nearly copies have next to no power, and would make any peak look sharp.
        let short = short_axes(field);
        let means = short.contains(&true).then(|| pooled(&field.values, field.shape(), short));
        let (trend, field) = (trend(field), means.as_ref().filter(|means| means.scale > 0.0).unwrap_or(field));
        let (shape, n) = (field.shape(), field.layout.observed as f64);
        let area = correlation_area(field, &field.values);
        let fewest = if shape.dimensions() == 1 { 10.0 } else { 15.0 };
        let is_long = n / area < fewest && area > 3f64.powi(shape.dimensions() as i32);
        Self { trend_share: trend, cycle_length: cycle(field), effective_size: is_long.then_some((n / area).max(1.0)) }
    }

    pub fn any(self) -> bool {
        self.trend_share.or(self.cycle_length).or(self.effective_size).is_some()
    }
}

/// The product over the axes of `1 + 2 Σ ρ(h)`, summed until the correlation first dies out.
pub fn correlation_area(field: &Field, centered: &[f64]) -> f64 {
    let shape = field.shape();
    let variance = dot(centered, centered) / field.layout.observed as f64;
    let length = |axis: usize| {
        let (mut total, mut last_lag, mut last) = (0.0, 0, 1.0);
        while last > 0.05 && 2 * last_lag < shape.0[axis] {
            // Lags grow geometrically, so that a long range costs few passes.
            let lag = last_lag + 1 + last_lag / 3;
            let step = std::array::from_fn(|a| if a == axis { lag as isize } else { 0 });
            let correlation = (LagProducts::of(&field.layout, &[step], centered)[0] / variance).clamp(0.0, 1.0);
            total += (last + correlation) * (lag - last_lag) as f64;
            (last_lag, last) = (lag, correlation);
        }
        total
    };
    shape.long_axes().map(length).product()
}

fn trend(field: &Field) -> Option<f64> {
    let (shape, n) = (field.shape(), field.layout.observed as f64);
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
    let evidence = || share / (1.0 - share) * (n / correlation_area(field, &residuals) - 3.0);
    (share > 0.999 || (share > 0.1 && evidence() > 12.0 + 3.0 * shape.dimensions() as f64)).then_some(share)
}

/// The middle of a large field, with sides that transform fast.
fn crop_for_transform(field: &Field) -> Option<Field> {
    const MOST_CELLS: usize = 1 << 16;
    let (shape, mut sides) = (field.shape(), field.shape().0);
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

fn cycle(field: &Field) -> Option<f64> {
    let cropped = crop_for_transform(field);
    let field = cropped.as_ref().unwrap_or(field);
    let shape = field.shape();
    let power = periodogram(field);
    let cycles = |j: Index| -> Index { std::array::from_fn(|a| j[a].min(shape.0[a] - j[a])) };
    // Fewer than four cycles cannot be told from dependence.
    let candidates = shape.half().indices().zip(&power).filter(|&(j, _)| cycles(j).into_iter().any(|count| count >= 4));
    let (peak, &height) = candidates.max_by(|a, b| a.1.total_cmp(b.1))?;
    let reach = shape.0.map(|side| (side / 4).min(if shape.dimensions() == 1 { 12 } else { 3 }));
    let mut around: Vec<f64> = (Shape(reach.map(|r| 2 * r + 1)).indices())
        .map(|step| shape.wrap(std::array::from_fn(|a| (peak[a] + step[a]) as isize - reach[a] as isize)))
        .map(|j| power[shape.half_position(j)])
        .collect();
    let middle = around.len() / 2;
    let median = *around.select_nth_unstable_by(middle, f64::total_cmp).1;
    let frequency = (0..3).map(|a| (cycles(peak)[a] as f64 / shape.0[a] as f64).powi(2)).sum::<f64>().sqrt();
    (height > 50.0 * median && 2.0 * height > 0.05 * shape.cells() as f64).then_some(1.0 / frequency)
}
