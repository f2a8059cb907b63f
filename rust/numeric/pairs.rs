//! The pairs of cells that lie a given lag apart inside a grid.

use super::field::Layout;
use super::shape::{Lag, Shape};
use super::simd::LANES;
use super::sums::{dot, shifted_dots};
use std::ops::Range;

pub struct Pairs {
    /// From the earlier cell of a pair to the later one, in memory.
    pub offset: usize,
    /// The earlier cells.
    pub runs: Vec<Range<usize>>,
    /// The pairs with both cells observed.
    pub count: f64,
}

/// The cells that stay in the grid after any move from `low` to `high`, as runs in memory.
pub fn interior_runs(shape: Shape, low: Lag, high: Lag) -> Vec<Range<usize>> {
    let range = |axis: usize| low[axis].min(0).unsigned_abs()..shape.0[axis].saturating_sub(high[axis].max(0) as usize);
    let columns = range(2);
    let mut runs: Vec<Range<usize>> = Vec::new();
    for row in range(0).flat_map(|i| range(1).map(move |j| shape.flat([i, j, 0]))) {
        match runs.last_mut() {
            _ if columns.is_empty() => {}
            Some(last) if last.end == row + columns.start => last.end = row + columns.end,
            _ => runs.push(row + columns.start..row + columns.end),
        }
    }
    runs
}

impl Pairs {
    pub fn new(layout: &Layout, lag: Lag) -> Self {
        let lag = if lag < [0; 3] { lag.map(|step| -step) } else { lag };
        let runs = interior_runs(layout.shape, lag, lag);
        let offset = layout.shape.offset(lag).unsigned_abs();
        let complete = |run: &Range<usize>| match &layout.mask {
            None => run.len() as f64,
            Some(mask) => dot(&mask[run.clone()], &mask[run.start + offset..]),
        };
        Self { offset, count: runs.iter().map(complete).sum(), runs }
    }

    /// The earlier cell of every pair.
    pub fn cells(&self) -> impl Iterator<Item = usize> {
        self.runs.iter().cloned().flatten()
    }
}

vectorized! {
    /// Half the mean squared difference over the complete pairs.
    pub fn semivariance<V>(pairs: &Pairs, values: &[f64], mask: Option<&[f64]>) -> f64 {
        let (mut totals, mut tail) = (V::zero(), 0.0);
        for run in &pairs.runs {
            let mut total = V::zero();
            let whole = run.end - run.len() % LANES;
            for at in (run.start..whole).step_by(LANES) {
                let mut difference = V::load(values, at) - V::load(values, at + pairs.offset);
                if let Some(mask) = mask {
                    difference = difference * V::load(mask, at) * V::load(mask, at + pairs.offset);
                }
                total = total.add_product(difference, difference);
            }
            totals = totals + total;
            for at in whole..run.end {
                let weight = mask.map_or(1.0, |mask| mask[at] * mask[at + pairs.offset]);
                tail += weight * (values[at] - values[at + pairs.offset]).powi(2);
            }
        }
        0.5 * (totals.total() + tail) / pairs.count
    }
}

/// Mean products at several lags.
///
/// A lag is one long inner product in memory, less the few products that run over a row's end.
pub struct LagProducts {
    offsets: Vec<usize>,
    overruns: Vec<Vec<Range<usize>>>,
    /// What each sum is divided by: its number of complete pairs, unless the caller changes it.
    pub divisors: Vec<f64>,
}

impl LagProducts {
    pub fn new(layout: &Layout, lags: &[Lag]) -> Self {
        let mut products = Self { offsets: vec![], overruns: vec![], divisors: vec![] };
        for &lag in lags {
            let pairs = Pairs::new(layout, lag);
            let starts = std::iter::once(0).chain(pairs.runs.iter().map(|run| run.end));
            let end = layout.shape.cells().saturating_sub(pairs.offset);
            let ends = pairs.runs.iter().map(|run| run.start).chain([end]);
            products.overruns.push(starts.zip(ends).map(|(a, b)| a..b).filter(|gap| !gap.is_empty()).collect());
            products.offsets.push(pairs.offset);
            products.divisors.push(pairs.count);
        }
        products
    }

    /// `centered` must be 0 in the missing cells. A lag without pairs gives 0.
    pub fn means(&self, centered: &[f64], out: &mut [f64]) {
        shifted_dots(centered, &self.offsets, out);
        for (i, total) in out.iter_mut().enumerate() {
            let offset = self.offsets[i];
            let overrun = |gap: &Range<usize>| match gap.len() {
                1 => centered[gap.start] * centered[gap.start + offset],
                2 => {
                    centered[gap.start] * centered[gap.start + offset]
                        + centered[gap.end - 1] * centered[gap.end - 1 + offset]
                }
                _ => dot(&centered[gap.clone()], &centered[gap.start + offset..]),
            };
            *total -= self.overruns[i].iter().map(overrun).sum::<f64>();
            *total = if self.divisors[i] > 0.0 { *total / self.divisors[i] } else { 0.0 };
        }
    }

    pub fn of(layout: &Layout, lags: &[Lag], centered: &[f64]) -> Vec<f64> {
        let mut means = vec![0.0; lags.len()];
        Self::new(layout, lags).means(centered, &mut means);
        means
    }
}
