//! Gridded data on the scale that everything is computed on.

use super::shape::Shape;
use super::sums::{dot, sum};
use std::sync::Arc;

/// Which cells are observed: 1 where they are and 0 where not, ready to multiply by.
#[derive(Clone)]
pub struct Layout {
    pub shape: Shape,
    /// `None` when no cell is missing.
    pub mask: Option<Arc<[f64]>>,
    pub observed: usize,
}

impl Layout {
    pub fn complete(shape: Shape) -> Self {
        Self { shape, mask: None, observed: shape.cells() }
    }

    /// NaN marks a missing cell.
    pub fn of(shape: Shape, values: &[f64]) -> Self {
        if !values.iter().any(|value| value.is_nan()) {
            return Self::complete(shape);
        }
        Self::with_mask(shape, values.iter().map(|value| f64::from(!value.is_nan())).collect())
    }

    pub fn with_mask(shape: Shape, mask: Vec<f64>) -> Self {
        let observed = sum(&mask) as usize;
        Self { shape, mask: (observed < shape.cells()).then(|| mask.into()), observed }
    }

    pub fn has(&self, cell: usize) -> bool {
        self.mask.as_ref().is_none_or(|mask| mask[cell] != 0.0)
    }

    /// The mask, written out even where nothing is missing.
    pub fn weights(&self) -> Vec<f64> {
        self.mask.as_ref().map_or_else(|| vec![1.0; self.observed], |mask| mask.to_vec())
    }

    pub fn mean(&self, values: &[f64]) -> f64 {
        let total = self.mask.as_ref().map_or_else(|| sum(values), |mask| dot(values, mask));
        total / self.observed as f64
    }

    /// Subtracts the observed cells' mean, which it returns, and zeroes the missing cells.
    pub fn center(&self, values: &mut [f64]) -> f64 {
        let mean = self.mean(values);
        subtract(values, mean, self.mask.as_deref());
        mean
    }
}

vectorized! {
    fn subtract<V>(values: &mut [f64], mean: f64, mask: Option<&[f64]>) {
        match mask {
            None => values.iter_mut().for_each(|value| *value -= mean),
            Some(mask) => {
                for (value, weight) in values.iter_mut().zip(mask) {
                    *value = (*value - mean) * weight;
                }
            }
        }
    }
}

/// Data as `offset + scale * values`, with 0 in the missing cells.
#[derive(Clone)]
pub struct Field {
    pub layout: Layout,
    pub values: Vec<f64>,
    pub offset: f64,
    pub scale: f64,
}

impl Field {
    /// Standardises to mean 0 and variance 1, so that no later step meets a huge mean or unit.
    /// NaN marks a missing cell. Constant data get a scale of 0.
    pub fn new(shape: Shape, mut values: Vec<f64>) -> Self {
        let layout = Layout::of(shape, &values);
        // Taking one observation off first is exact for data with a large mean.
        let first = values.iter().copied().find(|value| !value.is_nan()).unwrap_or(0.0);
        let mut reach = 0.0;
        for value in &mut values {
            *value = if value.is_nan() { 0.0 } else { *value - first };
            reach = if value.abs() > reach { value.abs() } else { reach };
        }
        if reach == 0.0 {
            return Self { layout, values, offset: first, scale: 0.0 };
        }
        values.iter_mut().for_each(|value| *value /= reach);
        let mean = layout.center(&mut values);
        let spread = (dot(&values, &values) / layout.observed as f64).sqrt();
        values.iter_mut().for_each(|value| *value /= spread);
        Self { layout, values, offset: first + reach * mean, scale: reach * spread }
    }

    /// About the median, in units of the range of the middle nine tenths. One wild value then leaves the rest their
    /// digits. Data that have no such range are standardised as usual.
    pub fn resistant(shape: Shape, mut values: Vec<f64>) -> Self {
        let mut known: Vec<f64> = values.iter().copied().filter(|value| !value.is_nan()).collect();
        let Some(last) = known.len().checked_sub(1) else { return Self::new(shape, values) };
        let tail = last.div_ceil(20);
        let [low, offset, high] =
            [tail, last / 2, last - tail].map(|rank| *known.select_nth_unstable_by(rank, f64::total_cmp).1);
        let scale = high - low;
        if scale <= 1e-12 * offset.abs() {
            return Self::new(shape, values);
        }
        let layout = Layout::of(shape, &values);
        values.iter_mut().for_each(|value| *value = if value.is_nan() { 0.0 } else { (*value - offset) / scale });
        Self { layout, values, offset, scale }
    }

    /// Data left as they are, for results that must hold the very same values. Missing cells stay NaN.
    pub fn verbatim(shape: Shape, values: Vec<f64>) -> Self {
        Self { layout: Layout::of(shape, &values), values, offset: 0.0, scale: 1.0 }
    }

    /// Standardises other values that have this field's missing cells.
    pub fn with_values(layout: &Layout, mut values: Vec<f64>) -> Self {
        mark_missing(layout, &mut values);
        Self::new(layout.shape, values)
    }

    pub fn shape(&self) -> Shape {
        self.layout.shape
    }
}

pub fn mark_missing(layout: &Layout, values: &mut [f64]) {
    if let Some(mask) = &layout.mask {
        for (value, &weight) in values.iter_mut().zip(mask.iter()) {
            *value = if weight == 0.0 { f64::NAN } else { *value };
        }
    }
}
