//! The autoregression `x[t] = Σ a[k] x[t - offset[k]] + e[t]`, on cells earlier in raster order:
//! lags 1 to `p` of a series, the half-plane of a raster, the half-space of a volume.

use crate::numeric::cholesky::{cholesky, solve_upper};
use crate::numeric::error::Result;
use crate::numeric::field::{Field, Layout};
use crate::numeric::linalg::{add_combination, add_gram, solve};
use crate::numeric::pairs::{LagProducts, interior_runs};
use crate::numeric::real_fft::{FftScratch, Quad, RealFft};
use crate::numeric::shape::{Index, Lag, Shape};
use crate::numeric::simd::LANES;
use crate::numeric::team::Team;
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;
use std::ops::Range;

/// No series gets more coefficients, so that a fit has arrays of fixed size.
pub const HIGHEST_SERIES_ORDER: usize = 40;
/// Cells whose regressors are laid side by side at once.
const BATCH: usize = 256;
const BATCH_STRIDE: usize = BATCH + 8;
const BATCHES_PER_TASK: usize = 64;
/// More cells would only buy terms too small to matter.
const CELLS_FOR_ORDER: usize = 1 << 17;
/// Keeps the normal equations solvable for data that an autoregression predicts exactly.
const RIDGE: f64 = 1e-12;

// The limits on the order that AIC may choose. Study: `validation/intervals.py mean`.

/// A series gets up to this multiple of the cube root of its length, and one lag for `VALUES_PER_LAG` values.
const ORDER_PER_CUBE_ROOT: f64 = 2.0;
const VALUES_PER_LAG: usize = 5;
/// These have 40 and 62 coefficients.
const HIGHEST_RASTER_ORDER: usize = 4;
const HIGHEST_VOLUME_ORDER: usize = 2;
/// The complete stencils that each coefficient needs: in a series or at order 1, and at a grid's higher orders.
pub const FEWEST_CELLS_PER_COEFFICIENT: usize = 4;
const GRID_CELLS_PER_COEFFICIENT: usize = 10;
/// Above order 1, at least one in this many observed cells must have a complete stencil.
const CELLS_PER_COMPLETE_STENCIL: usize = 4;

#[derive(Debug, Clone, Copy, PartialEq, Deserialize, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Estimator {
    YuleWalker,
    LeastSquares,
}

/// How far the offsets go along each axis. A short axis of a grid limits them.
pub fn reach(shape: Shape, order: usize) -> Index {
    shape.0.map(|side| order.min(if shape.dimensions() == 1 { side - 1 } else { (side - 1) / 2 }))
}

/// The offsets of an order. Those of each lower order come first.
pub fn offsets(shape: Shape, order: usize) -> Vec<Lag> {
    let reach = reach(shape, order);
    let mut offsets: Vec<Lag> = (Shape(reach.map(|r| 2 * r + 1)).indices())
        .map(|index| std::array::from_fn(|axis| index[axis] as isize - reach[axis] as isize))
        .filter(|&lag| lag > [0; 3])
        .collect();
    offsets.sort_by_key(|lag| lag.map(isize::abs).into_iter().max());
    offsets
}

/// An order's offsets, and the cells that are observed together with all of them.
pub struct Stencil {
    pub offsets: Vec<Lag>,
    pub count: usize,
    /// How far back in memory each offset is.
    pub distances: Vec<usize>,
    batches: Vec<Vec<Range<usize>>>,
}

impl Stencil {
    pub fn new(layout: &Layout, order: usize) -> Self {
        let offsets = offsets(layout.shape, order);
        let distances: Vec<usize> = offsets.iter().map(|&lag| layout.shape.offset(lag) as usize).collect();
        let extreme = |pick: fn(isize, isize) -> isize| -> Lag {
            std::array::from_fn(|axis| offsets.iter().map(|lag| -lag[axis]).fold(0, pick))
        };
        let mut runs = interior_runs(layout.shape, extreme(isize::min), extreme(isize::max));
        if let Some(mask) = &layout.mask {
            runs = complete_runs(&runs, mask, &distances);
        }
        let count = runs.iter().map(Range::len).sum();
        Self { offsets, count, distances, batches: in_batches(runs) }
    }

    /// With evenly spread batches of about so many cells in all.
    fn thinned(mut self, cells: usize) -> Self {
        self.batches = self.batches.into_iter().step_by(1 + self.count / cells).collect();
        self.count = self.runs().map(|run| run.len()).sum();
        self
    }

    /// The side of the normal equations: the regressors, then the cell itself.
    pub fn size(&self) -> usize {
        self.offsets.len() + 1
    }

    fn accumulate(&self, batches: &[Vec<Range<usize>>], values: &[f64], gram: &mut [f64]) {
        let mut buffer = vec![0.0; self.size() * BATCH_STRIDE];
        for batch in batches {
            let mut len = 0;
            for (column, distance) in
                buffer.as_chunks_mut::<BATCH_STRIDE>().0.iter_mut().zip(self.distances.iter().chain(&[0]))
            {
                len = 0;
                for run in batch {
                    column[len..][..run.len()].copy_from_slice(&values[run.start - distance..run.end - distance]);
                    len += run.len();
                }
                column[len..][..LANES].fill(0.0);
            }
            add_gram(&buffer, BATCH_STRIDE, len.next_multiple_of(LANES), gram, self.size());
        }
    }

    /// The Cholesky factor of the normal equations. Its last row holds the effect of each regressor,
    /// and ends with the root of the residual sum of squares.
    pub fn factor(&self, values: &[f64], team: Team) -> Result<Option<Vec<f64>>> {
        let tasks: Vec<_> = self.batches.chunks(BATCHES_PER_TASK).collect();
        let mut gram =
            team.total(tasks.len(), self.size().pow(2), |task, gram| self.accumulate(tasks[task], values, gram))?;
        let ridge = RIDGE * self.count as f64;
        gram.iter_mut().step_by(self.size() + 1).for_each(|diagonal| *diagonal += ridge);
        Ok(cholesky(&mut gram, self.size()).then_some(gram))
    }

    pub fn runs(&self) -> impl Iterator<Item = Range<usize>> {
        self.batches.iter().flatten().cloned()
    }
}

/// The runs, cut and grouped into batches of `BATCH` cells.
fn in_batches(runs: Vec<Range<usize>>) -> Vec<Vec<Range<usize>>> {
    let mut batches: Vec<Vec<_>> = Vec::new();
    let mut room = 0;
    for mut run in runs {
        while !run.is_empty() {
            if room == 0 {
                batches.push(Vec::new());
                room = BATCH;
            }
            let taken = room.min(run.len());
            batches.last_mut().expect("one was just opened").push(run.start..run.start + taken);
            run.start += taken;
            room -= taken;
        }
    }
    batches
}

fn complete_runs(runs: &[Range<usize>], mask: &[f64], distances: &[usize]) -> Vec<Range<usize>> {
    let observed: Vec<bool> = mask.iter().map(|&weight| weight != 0.0).collect();
    let mut complete = Vec::new();
    for run in runs {
        let mut whole = observed[run.clone()].to_vec();
        for distance in distances {
            whole.iter_mut().zip(&observed[run.start - distance..]).for_each(|(whole, &also)| *whole &= also);
        }
        let mut start = run.start;
        for stretch in whole.chunk_by(|a, b| a == b) {
            complete.extend(stretch[0].then_some(start..start + stretch.len()));
            start += stretch.len();
        }
    }
    complete
}

/// The highest order that AIC may choose for a series.
pub fn highest_series_order(len: usize) -> usize {
    let by_rate = (ORDER_PER_CUBE_ROOT * (len as f64).cbrt()) as usize;
    by_rate.min(len / VALUES_PER_LAG).min(HIGHEST_SERIES_ORDER)
}

/// The order with the least AIC, by least squares on the cells that all the candidates can use.
pub fn select_order(field: &Field, team: Team) -> Result<usize> {
    Ok(best_and_highest_order(field, team)?.0)
}

/// The order for a spectrum at low frequencies. In a volume, order 1 overstates that several times.
pub fn filter_order(field: &Field, team: Team) -> Result<usize> {
    let (best, highest) = best_and_highest_order(field, team)?;
    Ok(if best == 1 && field.shape().dimensions() == 3 { highest } else { best })
}

/// The highest order that has enough complete stencils.
fn highest_affordable_order(layout: &Layout) -> Option<(usize, Stencil)> {
    let (highest, cells_per_coefficient) = match layout.shape.dimensions() {
        1 => (highest_series_order(layout.observed), FEWEST_CELLS_PER_COEFFICIENT),
        2 => (HIGHEST_RASTER_ORDER, GRID_CELLS_PER_COEFFICIENT),
        _ => (HIGHEST_VOLUME_ORDER, GRID_CELLS_PER_COEFFICIENT),
    };
    let is_affordable = |(order, stencil): &(usize, Stencil)| {
        let coefficients = stencil.offsets.len();
        if *order == 1 {
            return stencil.count >= FEWEST_CELLS_PER_COEFFICIENT * coefficients;
        }
        let is_representative = CELLS_PER_COMPLETE_STENCIL * stencil.count >= layout.observed;
        is_representative && stencil.count >= cells_per_coefficient * coefficients
    };
    (1..=highest).rev().map(|order| (order, Stencil::new(layout, order))).find(is_affordable)
}

fn best_and_highest_order(field: &Field, team: Team) -> Result<(usize, usize)> {
    let shape = field.shape();
    let Some((highest, stencil)) = highest_affordable_order(&field.layout) else { return Ok((0, 0)) };
    let stencil = stencil.thinned(CELLS_FOR_ORDER);
    let Some(factor) = stencil.factor(&field.values, team)? else { return Ok((0, 0)) };
    let effects = &factor[factor.len() - stencil.size()..];
    let aic = |order: &usize| {
        let used = offsets(shape, *order).len();
        let unexplained: f64 = effects[used..].iter().map(|effect| effect * effect).sum();
        stencil.count as f64 * unexplained.ln() + 2.0 * used as f64
    };
    Ok(((0..=highest).min_by(|a, b| aic(a).total_cmp(&aic(b))).unwrap_or(0), highest))
}

pub struct Autoregression {
    pub order: usize,
    pub estimator: Estimator,
    pub stencil: Stencil,
    pub coefficients: Vec<f64>,
    /// The innovations' variance, as the estimator has it.
    pub variance: f64,
}

impl Autoregression {
    /// `None` where the equations have no solution.
    pub fn fit(field: &Field, order: usize, estimator: Estimator, team: Team) -> Result<Option<Self>> {
        let stencil = Stencil::new(&field.layout, order);
        let terms = stencil.offsets.len();
        if stencil.count <= terms {
            return Ok(None);
        }
        let solution = match estimator {
            Estimator::LeastSquares => stencil.factor(&field.values, team)?.map(|factor| {
                let mut coefficients = factor[terms * stencil.size()..][..terms].to_vec();
                solve_upper(&factor, stencil.size(), &mut coefficients);
                (coefficients, factor[factor.len() - 1].powi(2) / stencil.count as f64)
            }),
            Estimator::YuleWalker => {
                let equations = YuleWalker::new(&field.layout, &stencil.offsets);
                let mut coefficients = vec![0.0; terms];
                let variance = equations.solve(&field.values, &mut equations.scratch(), &mut coefficients);
                variance.filter(|&variance| variance > 0.0).map(|variance| (coefficients, variance))
            }
        };
        Ok(solution.map(|(coefficients, variance)| Self { order, estimator, stencil, coefficients, variance }))
    }

    /// The centred residuals on the grid, with `fill` where the stencil is incomplete.
    pub fn residuals(&self, values: &[f64], fill: f64) -> Vec<f64> {
        let mut residuals = vec![fill; values.len()];
        let negated: Vec<f64> = self.coefficients.iter().map(|a| -a).collect();
        let mut starts = Vec::new();
        let mut total = 0.0;
        for run in self.stencil.runs() {
            starts.clear();
            starts.extend(self.stencil.distances.iter().map(|distance| run.start - distance));
            let residuals = &mut residuals[run.clone()];
            residuals.copy_from_slice(&values[run]);
            add_combination(residuals, values, &starts, &negated);
            total += crate::numeric::sums::sum(residuals);
        }
        let mean = total / self.stencil.count as f64;
        self.stencil.runs().for_each(|run| residuals[run].iter_mut().for_each(|residual| *residual -= mean));
        residuals
    }

    /// `A(ω) = 1 - Σ a[k] exp(-i offset[k]·ω)` at the frequencies of `fft`.
    pub fn transfer<'a>(&self, fft: &RealFft, scratch: &'a mut FftScratch) -> &'a mut [Quad] {
        let shape = fft.shape();
        let mut filter = vec![0.0; shape.cells()];
        filter[0] = 1.0;
        for (&lag, coefficient) in self.stencil.offsets.iter().zip(&self.coefficients) {
            filter[shape.flat(shape.wrap(lag))] -= coefficient;
        }
        fft.forward(&filter, scratch)
    }
}

/// The Yule-Walker equations of one set of offsets, for any data with one layout.
pub struct YuleWalker {
    products: LagProducts,
    /// Which lag product each entry of the matrix, and then of the right side, is.
    entries: Vec<usize>,
}

impl YuleWalker {
    pub fn new(layout: &Layout, offsets: &[Lag]) -> Self {
        let mut lags = vec![[0; 3]];
        let mut numbers = BTreeMap::from([([0; 3], 0)]);
        let between = offsets.iter().flat_map(|a| offsets.iter().map(move |b| [a[0] - b[0], a[1] - b[1], a[2] - b[2]]));
        let number = |lag: Lag| {
            *numbers.entry(lag.max(lag.map(|step| -step))).or_insert_with(|| {
                lags.push(lag);
                lags.len() - 1
            })
        };
        let entries = between.chain(offsets.iter().copied()).map(number).collect();
        let mut products = LagProducts::new(layout, &lags);
        // On a complete series, dividing by the length always gives a stable filter.
        if layout.shape.dimensions() == 1 && layout.mask.is_none() {
            products.divisors.fill(layout.observed as f64);
        }
        Self { products, entries }
    }

    pub fn scratch(&self) -> Vec<f64> {
        vec![0.0; self.products.divisors.len() + self.entries.len()]
    }

    /// Writes the coefficients and returns the innovations' variance.
    pub fn solve(&self, centered: &[f64], scratch: &mut [f64], coefficients: &mut [f64]) -> Option<f64> {
        let (covariances, system) = scratch.split_at_mut(self.products.divisors.len());
        self.products.means(centered, covariances);
        system.iter_mut().zip(&self.entries).for_each(|(entry, &lag)| *entry = covariances[lag]);
        let (matrix, right) = system.split_at_mut(coefficients.len().pow(2));
        coefficients.copy_from_slice(right);
        solve(matrix, coefficients).then(|| covariances[0] - crate::numeric::sums::dot(coefficients, right))
    }
}
