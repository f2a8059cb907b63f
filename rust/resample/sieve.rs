//! The autoregressive sieve (Meyer, Jentsch and Kreiss, 2017): resampled residuals run through the
//! fitted recursion, on a grid with burn-in margins that are then cropped.

use super::{Draw, Fitted, Method, Resampler};
use crate::autoregression::model::{Autoregression, Estimator, reach};
use crate::autoregression::stability::{Decay, fit_stable};
use crate::numeric::error::Result;
use crate::numeric::field::Field;
use crate::numeric::linalg::add_combination;
use crate::numeric::shape::{Index, Lag, Shape, shifted};
use crate::numeric::simd::{LANES, Lanes};
use crate::numeric::stream::fill_from_pool;
use crate::numeric::team::Team;
use crate::numeric::window::copy_window;
use serde::Deserialize;
use serde_json::json;
use std::sync::Arc;

/// The recursion along a row advances this many cells at once.
const STRETCH: usize = 4 * LANES;

#[derive(Deserialize)]
pub struct Settings {
    pub order: Option<usize>,
    pub estimator: Estimator,
}

impl Method for Settings {
    fn fit(&self, field: &Field, team: Team) -> Result<Fitted> {
        let (model, decay) = fit_stable(field, self.order, self.estimator, team)?;
        let tuning = json!({ "order": model.order, "estimator": model.estimator });
        Ok(Fitted { sampler: Arc::new(Sieve::new(field, &model, &decay)), tuning })
    }
}

pub struct Sieve {
    shape: Shape,
    /// The grid with its margins.
    simulated: Shape,
    /// That, inside a border of zeros as wide as the filter's reach.
    bordered: Shape,
    border: Index,
    crop: Index,
    residuals: Vec<f64>,
    /// The terms from earlier rows.
    distances: Vec<usize>,
    coefficients: Vec<f64>,
    /// A stretch's response to each of the cells before it, earliest first.
    from_past: Vec<[Lanes; 4]>,
    /// Its response to each of its own inputs.
    from_inputs: Box<[[Lanes; 4]; STRETCH]>,
}

/// The stretch that `along` gives when one input, or one earlier cell, is 1 and all else is 0.
fn response(along: &[f64], impulse_at: usize) -> [Lanes; 4] {
    let mut x = vec![0.0; along.len() + STRETCH];
    x[impulse_at] = 1.0;
    for t in along.len()..x.len() {
        x[t] += along.iter().zip(x[..t].iter().rev()).map(|(a, x)| a * x).sum::<f64>();
    }
    std::array::from_fn(|i| std::array::from_fn(|lane| x[along.len() + i * LANES + lane]))
}

impl Sieve {
    pub fn new(field: &Field, model: &Autoregression, decay: &Decay) -> Self {
        // Axes of one cell move to the front, so that the rows are always long.
        let mut axes = [0, 1, 2];
        axes.sort_by_key(|&axis| field.shape().0[axis] > 1);
        let shape = Shape(axes.map(|axis| field.shape().0[axis]));
        let before = axes.map(|axis| decay.before[axis]);
        let mut simulated = Shape(shifted(shifted(shape.0, before), axes.map(|axis| decay.after[axis])));
        simulated.0[2] = simulated.0[2].next_multiple_of(STRETCH);
        let border = reach(shape, model.order);
        let bordered = Shape(shifted(simulated.0, border.map(|cells| 2 * cells)));
        let lags = model.stencil.offsets.iter().map(|lag| axes.map(|axis| lag[axis]));
        let (along, across): (Vec<(Lag, f64)>, Vec<_>) =
            lags.zip(model.coefficients.iter().copied()).partition(|(lag, _)| lag[..2] == [0, 0]);
        let along: Vec<f64> = along.into_iter().map(|(_, coefficient)| coefficient).collect();
        let mut residuals = model.residuals(&field.values, f64::NAN);
        residuals.retain(|residual| !residual.is_nan());
        Self {
            shape,
            simulated,
            bordered,
            border,
            crop: shifted(border, before),
            residuals,
            distances: across.iter().map(|&(lag, _)| bordered.offset(lag) as usize).collect(),
            coefficients: across.iter().map(|&(_, coefficient)| coefficient).collect(),
            from_past: (0..along.len()).map(|at| response(&along, at)).collect(),
            from_inputs: Box::new(std::array::from_fn(|at| response(&along, along.len() + at))),
        }
    }
}

vectorized! {
    /// Runs the recursion along `row`, which starts with the zeros of the border. A stretch is a
    /// linear function of its inputs and the cells before it, so only stretches wait for each other.
    fn recurse<V>(sieve: &Sieve, row: &mut [f64]) {
        let order = sieve.from_past.len();
        for start in (order..row.len()).step_by(STRETCH) {
            let (past, stretch) = row[start - order..start + STRETCH].split_at_mut(order);
            let mut totals = [V::zero(); 4];
            for first in 0..4 {
                for t in first * LANES..(first + 1) * LANES {
                    for i in first..4 {
                        totals[i] = totals[i].add_product(V::splat(stretch[t]), V::new(sieve.from_inputs[t][i]));
                    }
                }
            }
            for (&value, response) in past.iter().zip(&sieve.from_past) {
                for i in 0..4 {
                    totals[i] = totals[i].add_product(V::splat(value), V::new(response[i]));
                }
            }
            for i in 0..4 {
                totals[i].store(stretch, i * LANES);
            }
        }
    }
}

impl Resampler for Sieve {
    fn width(&self) -> usize {
        self.shape.cells()
    }

    fn cost(&self) -> usize {
        self.simulated.cells()
    }

    fn worker(&self, _: Team) -> Draw<'_> {
        let mut grid = vec![0.0; self.bordered.cells()];
        let mut starts = self.distances.clone();
        let len = self.simulated.0[2];
        Box::new(move |stream, out| {
            for row in self.simulated.row_starts() {
                let first = self.bordered.flat(shifted(row, self.border));
                let (earlier, cells) = grid[..first + len].split_at_mut(first);
                fill_from_pool(stream, &self.residuals, cells);
                if !starts.is_empty() {
                    starts.iter_mut().zip(&self.distances).for_each(|(start, distance)| *start = first - distance);
                    add_combination(cells, earlier, &starts, &self.coefficients);
                }
                recurse(self, &mut grid[first - self.from_past.len()..first + len]);
            }
            copy_window(&grid, self.bordered, self.crop, self.shape, out);
        })
    }
}
