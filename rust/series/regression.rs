//! All of a regression along time that depends only on the regressors and on which dates are observed.

use super::design::Design;
use super::sieve::{Studentizers, Weights};
use crate::dependence::time::Model;
use crate::grid::season::Cycle;
use crate::numeric::field::Layout;
use crate::numeric::sums::{add_scaled, dot, sum};
use std::sync::OnceLock;

/// The residual degrees of freedom that a regression needs.
const FEWEST_SPARE_VALUES: usize = 6;
/// A contrast can be estimated if its weights give a collinear column its due, to this share of their two lengths.
const ESTIMABLE_TOLERANCE: f64 = 1e-7;

/// The right side of a regression.
pub struct Regressors<'a> {
    /// With NaN in their gaps.
    pub columns: &'a [&'a [f64]],
    /// Whether a level is fitted beside the columns. If not, and there are cycles, it is the first of them.
    pub constant: bool,
    pub cycles: &'a [Cycle],
}

/// A contrast's estimate is `length` times the sum of y with the `weights`.
pub struct Term {
    pub weights: Weights,
    pub length: f64,
}

pub struct Regression {
    pub design: Design,
    /// `None` for a contrast that these dates cannot estimate.
    pub terms: Vec<Option<Term>>,
    /// Of each date.
    pub leverage: Vec<f64>,
    /// What each method works out once for all the series that have these dates.
    pub model: OnceLock<Model>,
    pub studentizers: OnceLock<Studentizers>,
}

/// What is needed of a column, once it is in the design.
struct Column {
    /// Its inner products: with the weights of the level, and with the basis up to its own vector. Later ones give 0.
    with_level: f64,
    with_basis: Vec<f64>,
    length: f64,
    /// Its place in a contrast. Those of the season have none.
    place: Option<usize>,
    /// The length of what it added to the design's basis, unless it is collinear with the earlier columns.
    added: Option<f64>,
}

/// The weights that give the mean of the phases' means.
fn level_weights(design: &Design) -> Vec<f64> {
    let shares = design.mask.iter().zip(design.inverse_counts.iter().cycle());
    let mut weights: Vec<f64> = shares.map(|(seen, share)| seen * share).collect();
    weights.resize(design.mask.len(), 0.0);
    let observed_phases = weights.iter().sum::<f64>().round().max(1.0);
    weights.iter_mut().for_each(|weight| *weight /= observed_phases);
    weights
}

/// The weights in the design's span that give each column its entry of the contrast.
fn term(design: &Design, columns: &[Column], level: f64, contrast: &[f64]) -> Option<Term> {
    let shortfall = |column: &Column, steps: &[f64]| {
        column.place.map_or(0.0, |at| contrast[at]) - level * column.with_level - dot(steps, &column.with_basis)
    };
    // A basis vector is orthogonal to the earlier columns, so it leaves what they were given.
    let mut steps = Vec::new();
    for (column, added) in columns.iter().filter_map(|column| Some((column, column.added?))) {
        steps.push(shortfall(column, &steps) / added);
    }
    let mut weights: Vec<f64> = level_weights(design).into_iter().map(|weight| level * weight).collect();
    steps.iter().zip(&design.basis).for_each(|(&step, direction)| add_scaled(&mut weights, step, direction));
    let largest = weights.iter().fold(0.0, |largest: f64, weight| largest.max(weight.abs()));
    let length = largest * weights.iter().map(|weight| (weight / largest).powi(2)).sum::<f64>().sqrt();
    let is_met = |column: &Column| shortfall(column, &steps).abs() <= ESTIMABLE_TOLERANCE * length * column.length;
    let is_estimable = largest > 0.0 && columns.iter().filter(|column| column.added.is_none()).all(is_met);
    is_estimable.then(|| Term { weights: Weights::new(weights.iter().map(|weight| weight / length).collect()), length })
}

fn leverage(design: &Design) -> Vec<f64> {
    let phase_share = |t: usize| design.inverse_counts.get(t % design.inverse_counts.len().max(1)).unwrap_or(&0.0);
    let mut leverage: Vec<f64> = design.mask.iter().enumerate().map(|(t, seen)| seen * phase_share(t)).collect();
    for column in &design.basis {
        leverage.iter_mut().zip(column).for_each(|(total, value)| *total += value * value);
    }
    leverage
}

impl Regression {
    /// A contrast has an entry for any constant, and then one for each column.
    /// It is `None` if too few dates are observed.
    pub fn new(layout: &Layout, regressors: &Regressors, contrasts: &[Vec<f64>]) -> Option<Self> {
        let (mut design, waves) = match regressors.constant {
            true => Design::of_means(layout, regressors.cycles),
            false => Design::of_nothing(layout, regressors.cycles, regressors.columns[0]),
        };
        let of_season = waves.into_iter().map(|wave| (wave, None));
        let given = regressors.columns.iter().enumerate().map(|(at, column)| (column.to_vec(), Some(at)));
        let (mut columns, of_level) = (Vec::new(), level_weights(&design));
        for (mut values, place) in of_season.chain(given) {
            design.zero_gaps(&mut values);
            let added = design.add(values.clone());
            let with_basis = design.basis.iter().map(|direction| dot(direction, &values)).collect();
            let (with_level, length) = (dot(&of_level, &values), dot(&values, &values).sqrt());
            columns.push(Column { with_level, with_basis, length, place, added });
        }
        if layout.observed < design.terms() + FEWEST_SPARE_VALUES {
            return None;
        }
        let term_of = |contrast: &Vec<f64>| match regressors.constant {
            true => term(&design, &columns, contrast[0], &contrast[1..]),
            false => term(&design, &columns, 0.0, contrast),
        };
        Some(Self {
            terms: contrasts.iter().map(term_of).collect(),
            leverage: leverage(&design),
            model: OnceLock::new(),
            studentizers: OnceLock::new(),
            design,
        })
    }

    pub fn mask(&self) -> &[f64] {
        &self.design.mask
    }

    pub fn observed(&self) -> f64 {
        dot(self.mask(), self.mask())
    }

    /// The number of fitted coefficients, without those of phases that are never observed.
    pub fn rank(&self) -> f64 {
        sum(&self.leverage).round()
    }

    /// The contrasts that these dates can estimate, each with its number.
    pub fn estimable(&self) -> impl Iterator<Item = (usize, &Term)> {
        self.terms.iter().enumerate().filter_map(|(number, term)| Some((number, term.as_ref()?)))
    }

    /// With 0 in the gaps.
    pub fn residuals(&self, mut values: Vec<f64>) -> Vec<f64> {
        self.design.remove_from(&mut values);
        values
    }

    /// By their degrees of freedom.
    pub fn mean_square(&self, residuals: &[f64]) -> f64 {
        dot(residuals, residuals) / (self.observed() - self.rank())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::shape::Shape;
    use crate::numeric::testing::{assert_close, normals};

    #[test]
    fn a_contrast_recovers_its_combination_unless_its_columns_are_collinear() {
        let (first, second) = (normals(40, 0), normals(40, 1));
        let twice: Vec<f64> = second.iter().map(|value| 2.0 * value).collect();
        let season = |t: usize| [1.0, -3.0, 2.0][t % 3];
        let mut y: Vec<f64> = (0..40).map(|t| 7.0 + season(t) + 2.0 * first[t] + 5.0 * second[t]).collect();
        y[4] = f64::NAN;
        let layout = Layout::of(Shape::new(&[40]), &y);
        y[4] = 0.0;
        let regressors =
            Regressors { columns: &[&first, &second, &twice], constant: true, cycles: &[Cycle::Steps(3.0)] };
        let contrasts = [vec![1.0, -1.0, 0.0, 0.0], vec![0.0, 0.0, 1.0, 2.0], vec![0.0, 0.0, 1.0, 0.0]];

        let regression = Regression::new(&layout, &regressors, &contrasts).unwrap();
        let estimate = |term: &Term| term.length * dot(&term.weights.values, &y);
        assert_close(&regression.terms.iter().flatten().map(estimate).collect::<Vec<_>>(), &[5.0, 5.0], 1e-10);
        assert!(regression.terms[2].is_none());
        assert_eq!(regression.rank(), 5.0);
    }
}
