//! A logistic or Poisson regression of one series, as the linear problem that its errors depend on.

use super::design::Design;
use super::regression::Regression;
use crate::estimate::glm::{Family, Model, Outcome, Working, is_separated};
use crate::numeric::error::{Result, unsuitable};
use crate::numeric::field::{Field, Layout};
use crate::numeric::team::Team;
use serde::Deserialize;
use std::sync::Arc;

/// Standardising a series leaves this much rounding in its values, relative to their size.
const ROUNDING: f64 = 1e-13;
/// Separated dates are left out, and the rest fitted again, up to so many times.
const MOST_FITS: usize = 3;

/// The weights and the offset have an entry for each step.
#[derive(Deserialize)]
pub struct Linked {
    family: Family,
    weights: Vec<f64>,
    offset: Vec<f64>,
    fewest_events: usize,
}

/// Both are multiplied by the roots of the working weights, and have NaN in the gaps.
pub struct Whitened {
    pub response: Field,
    pub columns: Vec<Vec<f64>>,
}

/// In the data's units, with the bounds of the family exact.
fn outcomes(series: &Field) -> Vec<f64> {
    let tolerance = ROUNDING * (series.offset.abs() + series.scale * (series.values.len() as f64).sqrt());
    let exact = |y: f64| if (y - y.round()).abs() <= tolerance { y.round() } else { y };
    series.values.iter().map(|value| exact(series.offset + series.scale * value)).collect()
}

impl Linked {
    /// `design_on` gives all that is fitted, for any dates. Parts of the season that have no events are left out.
    pub fn whitened(
        &self,
        series: &Field,
        mut layout: Layout,
        columns: &[&[f64]],
        design_on: impl Fn(&Layout) -> Result<Arc<Regression>>,
        team: Team,
    ) -> Result<Whitened> {
        let y = outcomes(series);
        for _ in 0..MOST_FITS {
            let dates: Vec<usize> = (0..y.len()).filter(|&t| layout.has(t)).collect();
            let regression = design_on(&layout)?;
            match self.fit(&y, &dates, &regression.design, team)? {
                Outcome::Fitted(working) => return Ok(Whitened::of(&working, &dates, columns, series)),
                Outcome::Separated(step) => {
                    let mut mask = layout.weights();
                    dates.iter().zip(step).for_each(|(&t, change)| mask[t] = f64::from(!is_separated(change)));
                    layout = Layout::with_mask(series.shape(), mask);
                }
            }
        }
        unsuitable("the terms separate the outcomes")
    }

    fn fit(&self, y: &[f64], dates: &[usize], design: &Design, team: Team) -> Result<Outcome> {
        let taken = |values: &[f64]| dates.iter().map(|&t| values[t]).collect::<Vec<_>>();
        let y = taken(y);
        if !y.iter().all(|&y| self.family.holds(y)) || self.family.events(&y) < self.fewest_events {
            return unsuitable("y is outside the family's range, or has too few events");
        }
        let basis = design.basis.iter().map(|column| taken(column)).collect();
        let (weights, offset) = (taken(&self.weights), taken(&self.offset));
        Model { family: self.family, y: &y, weights: &weights, offset: &offset, basis, groups: &[] }.fit(team)
    }
}

impl Whitened {
    fn of(working: &Working, dates: &[usize], columns: &[&[f64]], series: &Field) -> Self {
        let len = series.values.len();
        let (mut roots, mut response) = (vec![f64::NAN; len], vec![f64::NAN; len]);
        for (row, &t) in dates.iter().enumerate() {
            roots[t] = working.weights[row].sqrt();
            response[t] = roots[t] * working.response[row];
        }
        let whitened = |column: &&[f64]| column.iter().zip(&roots).map(|(value, root)| value * root).collect();
        Self { response: Field::new(series.shape(), response), columns: columns.iter().map(whitened).collect() }
    }
}
