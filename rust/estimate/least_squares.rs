//! Weighted least squares with absorbed effects.
//!
//! The level and the effects are taken out of every column first (Frisch, Waugh and Lovell). What is left is solved by QR.

use super::absorb::{EXACTLY, Effects};
use crate::numeric::error::Result;
use crate::numeric::linalg::solve;
use crate::numeric::orthonormal::{Factor, as_rows, norm, orthonormalize};
use crate::numeric::sums::{add_scaled, dot, sum};
use crate::numeric::team::Team;
use ndarray::{Array1, Array2, s};

/// What is left of a column, relative to its spread, when it is only rounding.
const ONLY_ROUNDING: f64 = 1e-9;
/// The same relative to its mean, for a column that is stored with a huge one.
const ROUNDING_OF_MEAN: f64 = 1e-14;
/// Effects are removed by iteration, which leaves so many times more.
const ROUNDING_OF_EFFECTS: f64 = 100.0;
/// y may be fitted this much more closely than a regressor before the fit counts as perfect.
const ROUNDING_OF_Y: f64 = 1e-3;
/// Of less than this share, an earlier regressor takes no part in a collinearity.
const PART_OF_COLLINEARITY: f64 = 1e-6;

pub struct Design<'a> {
    pub regressors: Vec<&'a [f64]>,
    /// Columns that are fitted too, and not reported. They may be collinear, and sum to 0 over a cycle.
    pub season: Vec<&'a [f64]>,
    /// Its weights have a mean of 1.
    pub effects: Effects<'a>,
    pub has_intercept: bool,
}

/// What determines a column, so that nothing of its own is left.
#[derive(Debug, Clone, PartialEq)]
pub enum Determined {
    Constant(f64),
    ByEffects,
    BySeason,
    /// With the earlier regressors that take part.
    ByTerms(Vec<usize>),
}

pub struct Solution {
    /// For each regressor, and then for y. A regressor that is determined has the coefficient 0.
    pub determined: Vec<Option<Determined>>,
    /// With any intercept first.
    pub coefficients: Array1<f64>,
    /// A row for each of those: its error is about that row times the rows' errors.
    pub influence: Array2<f64>,
    pub residuals: Vec<f64>,
    /// Columns that span all that is fitted beside the effects. They are orthonormal under the weights.
    pub basis: Vec<f64>,
}

/// A column as it was before the level and the effects were taken out. The norms are of the column over its scale.
#[derive(Clone, Copy, Default)]
struct Removed {
    mean: f64,
    /// Its largest deviation, or 1 if it is constant. No square overflows after a division by this.
    scale: f64,
    is_constant: bool,
    norm: f64,
    /// The norm that is only rounding, and that which the effects left.
    floor: f64,
    left: f64,
}

impl Design<'_> {
    /// Takes the level and the effects out, and multiplies by the `roots` of any weights.
    fn partial_out(&self, column: &mut [f64], roots: &[f64], team: Team) -> Result<Removed> {
        let mut mean = 0.0;
        // A second pass keeps the digits of a column with a huge mean.
        for _ in 0..2 * usize::from(self.has_intercept || !self.effects.is_empty()) {
            let shift = self.effects.weights.map_or_else(|| sum(column), |w| dot(column, w)) / column.len() as f64;
            column.iter_mut().for_each(|value| *value -= shift);
            mean += shift;
        }
        let largest = column.iter().fold(0.0, |largest, value| value.abs().max(largest));
        let is_constant = largest <= ROUNDING_OF_MEAN * f64::abs(mean);
        let (scale, inverse) = if is_constant { (1.0, 0.0) } else { (largest, largest.recip()) };
        column.iter_mut().for_each(|value| *value *= inverse);
        let before = self.effects.inner(column, column).sqrt();
        self.effects.remove(column, EXACTLY, team)?;
        column.iter_mut().zip(roots).for_each(|(value, root)| *value *= root);
        let floor = before * ONLY_ROUNDING.max(ROUNDING_OF_MEAN * mean.abs() / scale);
        Ok(Removed { mean, scale, is_constant, norm: before, floor, left: norm(column) })
    }

    fn floors(&self, removed: &[Removed]) -> Vec<f64> {
        let (season, regressors) = removed.split_at(self.season.len());
        let longest = season.iter().fold(0.0, |longest, column| column.norm.max(longest));
        let slack = if self.effects.is_empty() && season.is_empty() { 1.0 } else { ROUNDING_OF_EFFECTS };
        let of_season = season.iter().map(|_| slack * ONLY_ROUNDING * longest);
        of_season.chain(regressors.iter().map(|column| slack * column.floor)).collect()
    }

    /// Why the column with this `number` among the season's and the regressors was left out.
    fn determined(&self, number: usize, column: Removed, floor: f64, factor: &Factor) -> Determined {
        let seasonal = factor.kept.partition_point(|&kept| kept < self.season.len());
        let loadings = factor.loadings.slice(s![seasonal.., number]);
        match () {
            () if column.is_constant => Determined::Constant(column.mean),
            () if column.left <= floor && !self.effects.is_empty() => Determined::ByEffects,
            () if loadings.dot(&loadings).sqrt() <= floor && seasonal > 0 => Determined::BySeason,
            () => {
                let shares = inverse_triangle(factor, seasonal).dot(&loadings);
                let parts =
                    factor.kept[seasonal..].iter().zip(shares).filter(|part| part.1.abs() > PART_OF_COLLINEARITY);
                Determined::ByTerms(parts.map(|(kept, _)| kept - self.season.len()).collect())
            }
        }
    }

    /// A row for each term, which gives its coefficient from the projections of y on the basis.
    fn estimators(&self, removed: &[Removed], factor: &Factor) -> Array2<f64> {
        let (first, season) = (usize::from(self.has_intercept), self.season.len());
        let seasonal = factor.kept.partition_point(|&kept| kept < season);
        let mut rows = Array2::zeros((first + self.regressors.len(), factor.kept.len()));
        for (&kept, row) in factor.kept[seasonal..].iter().zip(inverse_triangle(factor, seasonal).rows()) {
            rows.slice_mut(s![first + kept - season, seasonal..]).assign(&(&row / removed[kept].scale));
        }
        if self.has_intercept {
            // The intercept is the mean over a whole cycle. A collinear season takes its least coefficients.
            let of_season =
                Array2::from_shape_fn((seasonal, season), |(i, j)| factor.loadings[[i, j]] * removed[j].scale);
            let mut means =
                of_season.dot(&Array1::from_iter(removed[..season].iter().map(|column| column.mean))).to_vec();
            solve(&mut of_season.dot(&of_season.t()).iter().copied().collect::<Vec<_>>(), &mut means);
            let means = Array1::from(means);
            let level =
                |j: usize| removed[j].mean - means.dot(&factor.loadings.slice(s![..seasonal, j])) * removed[j].scale;
            let mut own = -Array1::from_iter((season..removed.len()).map(level)).dot(&rows.slice(s![1.., ..]));
            own.slice_mut(s![..seasonal]).assign(&-means);
            rows.row_mut(0).assign(&own);
        }
        rows
    }

    pub fn solve(&self, y: &[f64], team: Team) -> Result<Solution> {
        let (len, first) = (y.len(), usize::from(self.has_intercept));
        let roots: Vec<f64> = self.effects.weights.unwrap_or(&[]).iter().map(|weight| weight.sqrt()).collect();
        let mut table = Vec::with_capacity((first + self.season.len() + self.regressors.len() + 1) * len);
        table.resize(first * len, (len as f64).sqrt().recip());
        self.season.iter().chain(&self.regressors).chain([&y]).for_each(|column| table.extend_from_slice(column));

        let mut removed = vec![Ok(Removed::default()); table.len() / len - first];
        let team = if table.len() < 1 << 16 { team.solo() } else { team };
        team.share(table[first * len..].chunks_mut(len).zip(&mut removed), || {
            |(column, removed): (&mut [f64], &mut _)| *removed = self.partial_out(column, &roots, team)
        })?;
        let mut removed = removed.into_iter().collect::<Result<Vec<_>>>()?;
        let of_y = removed.pop().expect("y comes last");
        let mut residuals = table.split_off(table.len() - len);
        let floors = self.floors(&removed);
        let factor = orthonormalize(&mut table[first * len..], len, &floors, team)?;
        table.truncate((first + factor.kept.len()) * len);

        let project = |column: &[f64]| {
            let projection = dot(column, &residuals);
            add_scaled(&mut residuals, -projection, column);
            projection * of_y.scale
        };
        let projections: Array1<f64> = table[first * len..].chunks(len).map(project).collect();
        let rounding = ROUNDING_OF_Y * of_y.floor + ROUNDING_OF_MEAN * of_y.mean.abs() / of_y.scale * of_y.norm;
        let why = |j: usize| (!factor.kept.contains(&j)).then(|| self.determined(j, removed[j], floors[j], &factor));
        let mut determined: Vec<_> = (self.season.len()..removed.len()).map(why).collect();
        determined.push(match of_y.is_constant {
            true => Some(Determined::Constant(of_y.mean)),
            false => (norm(&residuals) <= rounding).then(|| Determined::ByTerms(Vec::new())),
        });

        residuals.iter_mut().for_each(|residual| *residual *= of_y.scale);
        for column in table[first * len..].chunks_mut(len).chain([&mut residuals[..]]) {
            column.iter_mut().zip(&roots).for_each(|(value, root)| *value /= root);
        }
        let estimators = self.estimators(&removed, &factor);
        let mut coefficients = estimators.dot(&projections);
        let mut influence = Array2::zeros((estimators.nrows(), len));
        if self.has_intercept {
            coefficients[0] += of_y.mean;
            influence.row_mut(0).fill((len as f64).recip());
        }
        ndarray::linalg::general_mat_mul(1.0, &estimators, &as_rows(&table[first * len..], len), 1.0, &mut influence);
        if let Some(weights) = self.effects.weights {
            influence *= &ndarray::aview1(weights);
        }
        Ok(Solution { determined, coefficients, influence, residuals, basis: table })
    }
}

/// The inverse of the triangle of the columns that were kept, from the `first` of them on.
fn inverse_triangle(factor: &Factor, first: usize) -> Array2<f64> {
    let kept = &factor.kept[first..];
    let mut inverse = Array2::<f64>::eye(kept.len());
    for i in (0..kept.len()).rev() {
        let (mut row, later) = inverse.multi_slice_mut((s![i, ..], s![i + 1.., ..]));
        for (&column, known) in kept[i + 1..].iter().zip(later.rows()) {
            row.scaled_add(-factor.loadings[[first + i, column]], &known);
        }
        row /= factor.loadings[[first + i, kept[i]]];
    }
    inverse
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::testing::*;

    #[test]
    fn it_recovers_a_plane_and_names_the_parts_of_a_sum() {
        let (a, b) = (normals(30, 0), normals(30, 1));
        let total: Vec<f64> = a.iter().zip(&b).map(|(a, b)| a + b).collect();
        let y: Vec<f64> = a.iter().zip(&b).map(|(a, b)| 5.0 + 2.0 * a - b).collect();
        let effects = Effects::new(&[], None);
        let design = Design { regressors: vec![&a, &b, &total], season: Vec::new(), effects, has_intercept: true };
        let found = design.solve(&y, Team::ALONE).unwrap();
        assert_close(&found.coefficients.to_vec(), &[5.0, 2.0, -1.0, 0.0], 1e-13);
        assert_close(&found.influence.dot(&ndarray::aview1(&y)).to_vec(), &[5.0, 2.0, -1.0, 0.0], 1e-13);
        let by_terms = |numbers: &[usize]| Some(Determined::ByTerms(numbers.to_vec()));
        assert_eq!(found.determined, [None, None, by_terms(&[0, 1]), by_terms(&[])]);
    }
}
