//! The blocks that several columns share, and how much each column's interval must widen.
//!
//! Blocks see the share `κ` of a mean's variance, and estimate it with `ν` degrees of freedom.

use super::block_size::{broad_spectrum, fitted_to, grid_size, optimal_side};
use crate::grid::season::Season;
use crate::grid::short_axes::{coarsened, pooled, short_axes};
use crate::numeric::error::Result;
use crate::numeric::field::{Field, Layout};
use crate::numeric::pairs::LagProducts;
use crate::numeric::ranks::normal_scores;
use crate::numeric::shape::{Shape, evenly};
use crate::numeric::sums::{dot, sum};
use crate::numeric::team::Team;
use crate::numeric::window::circular_sums;
use crate::spectral::spectrum::{Smoothing, Spectrum};
use serde::Deserialize;
use std::f64::consts::PI;

const COLUMNS_SIZED: usize = 64;
/// From this many cells on, blocks see so much that a spectrum need not be cross-validated for them.
const LARGE: usize = 8192;
const FEWEST_WHOLE_PERIODS: f64 = 7.9;

#[derive(Deserialize)]
pub struct Request {
    pub size: Option<Shape>,
    pub stationary: bool,
    pub season: Option<Season>,
    /// Blocks for coverage, in place of those that estimate a variance best.
    pub wide: bool,
    /// Whether `κ` and `ν` are wanted.
    pub widens: bool,
}

/// The axes that a block spans from end to end while it moves along others.
pub fn whole_axes(shape: Shape, size: Shape) -> [bool; 3] {
    std::array::from_fn(|axis| size != shape && shape.0[axis] > 1 && size.0[axis] == shape.0[axis])
}

/// The sides of the box round the observed cells.
fn extent(layout: &Layout) -> Shape {
    if layout.mask.is_none() {
        return layout.shape;
    }
    let (mut low, mut high) = (layout.shape.0, [0; 3]);
    for (_, index) in layout.shape.indices().enumerate().filter(|&(cell, _)| layout.has(cell)) {
        (0..3).for_each(|a| (low[a], high[a]) = (low[a].min(index[a]), high[a].max(index[a])));
    }
    Shape(std::array::from_fn(|axis| (high[axis] + 1).saturating_sub(low[axis]).max(1)))
}

/// `|Σ exp(iωt)|² / size` over a block, at each frequency of an axis.
fn fejer(side: usize, size: usize) -> Vec<f64> {
    let at = |j: usize| (PI * (j * size % side) as f64 / side as f64).sin() / (PI * j as f64 / side as f64).sin();
    (0..side).map(|j| if j == 0 { size as f64 } else { at(j).powi(2) / size as f64 }).collect()
}

/// `κ` and `ν` of circular blocks.
fn widening(spectrum: &Spectrum, size: Shape) -> [f64; 2] {
    let shape = spectrum.fft.shape();
    let windows: [Vec<f64>; 3] = std::array::from_fn(|axis| fejer(shape.0[axis], size.0[axis]));
    let (mut total, mut squares) = (0.0, f64::MIN_POSITIVE);
    for (at, [i, j, k]) in shape.half().indices().enumerate().skip(1) {
        let seen = windows[0][i] * windows[1][j] * windows[2][k] * spectrum.at(at);
        (total, squares) = (total + shape.multiplicity(k) * seen, squares + shape.multiplicity(k) * seen * seen);
    }
    // `κ` is itself an estimate. That costs degrees of freedom, and makes its smallest values mostly chance.
    [0.1 + 0.9 * total / shape.cells() as f64 / spectrum.at(0), 0.7 * total * total / squares]
}

/// One column, as the blocks' mean sees it: without its season, and with 0 in its gaps. That is the
/// first-order error of a mean over cells that blocks move along with their gaps.
struct Column {
    anomalies: Field,
    means: Field,
    spectrum: Option<Spectrum>,
    /// The side of larger cells and their sums, if those still depend on each other. A fit to single
    /// cells follows the texture, and misses a faint pattern of long range.
    coarse: Option<(usize, Field)>,
}

fn coarse_view(field: &Field) -> Option<(usize, Field)> {
    let shape = field.shape();
    let kept = [256, 24, 10][shape.dimensions().checked_sub(1)?];
    let side = shape.long_axes().map(|axis| shape.0[axis]).min()? / kept;
    let coarse = (side > 1).then(|| coarsened(field, side))?;
    let lags: Vec<_> = shape.long_axes().map(|axis| std::array::from_fn(|a| isize::from(a == axis))).collect();
    let correlations = LagProducts::of(&coarse.layout, &lags, &coarse.values);
    (sum(&correlations) > 2.5 * (lags.len() as f64 / coarse.values.len() as f64).sqrt()).then_some((side, coarse))
}

struct Planner<'a> {
    request: &'a Request,
    shape: Shape,
    whole: [bool; 3],
}

impl Planner<'_> {
    fn column(&self, mut anomalies: Field, has_spectrum: bool, team: Team) -> Result<Column> {
        self.request.season.iter().for_each(|season| season.remove_from(&mut anomalies));
        let means = pooled(&anomalies.values, self.shape, self.whole);
        let spectrum = match means.values.len() {
            _ if !has_spectrum || means.scale * anomalies.scale == 0.0 => None,
            ..LARGE => Some(Spectrum::fit(&means, Smoothing::default(), team)?),
            _ => Some(broad_spectrum(&means, team)?),
        };
        Ok(Column { coarse: coarse_view(&means), anomalies, means, spectrum })
    }

    fn side(&self, column: &Column, team: Team) -> Result<f64> {
        let is_large_grid = column.means.shape().dimensions() > 1 && column.means.values.len() >= LARGE;
        let side = match &column.spectrum {
            _ if column.means.scale == 0.0 => 1.0,
            Some(spectrum) if is_large_grid => grid_size(&column.means, spectrum, self.request.stationary),
            _ => optimal_side(&column.means, self.request.stationary, team)?,
        };
        let Some((cell, coarse)) = column.coarse.as_ref().filter(|_| self.request.wide) else { return Ok(side) };
        Ok(side.max(*cell as f64 * optimal_side(coarse, self.request.stationary, team)?))
    }

    /// Whether one whole period tells of the next.
    fn periods_depend(&self, season: &Season, column: &Column) -> bool {
        let (sums, coarse) = season.period_sums(&column.anomalies.values, self.shape);
        let series = pooled(&sums, coarse, std::array::from_fn(|axis| axis != season.axis)).values;
        let count = series.len() as f64;
        (dot(&series, &series[1..]) + 1.0) / count > 1.645 / count.sqrt()
    }

    fn size(&self, fields: &[&Field], scored: &[Column], team: Team) -> Result<Shape> {
        let (request, chosen) = (self.request, evenly(fields.len(), COLUMNS_SIZED).collect::<Vec<_>>());
        let inner = if chosen.len() > 1 { team.solo() } else { team };
        let side = |number: usize| -> Result<f64> {
            if !request.wide {
                return self.side(&self.column(fields[chosen[number]].clone(), false, inner)?, inner);
            }
            // The scores' sizes show clustered volatility.
            let scores = &scored[chosen[number]];
            let sizes =
                Field::with_values(&scores.anomalies.layout, scores.anomalies.values.iter().map(|z| z.abs()).collect());
            Ok(self.side(scores, inner)?.max(self.side(&self.column(sizes, false, inner)?, inner)?))
        };
        let mut sides = team.map(chosen.len(), side)?.into_iter().collect::<Result<Vec<_>>>()?;
        sides.sort_by(f64::total_cmp);
        let is_series = self.shape.long_axes().filter(|&axis| !self.whole[axis]).count() == 1;
        let (factor, parts) = match (request.wide, is_series) {
            (false, _) => (1.0, 3),
            (true, true) => (3.0, 8),
            (true, false) => (2.0, 4),
        };
        // Among many columns, the very largest is chance.
        let side = factor * sides[sides.len() - 1 - sides.len() / 10];
        let extents = chosen.iter().map(|&number| extent(&fields[number].layout));
        let room = extents.reduce(|a, b| Shape(std::array::from_fn(|axis| a.0[axis].max(b.0[axis]))));
        let mut size = fitted_to(room.unwrap_or(self.shape), side, 1, parts);
        if let Some(season) = &request.season {
            let along = &mut size.0[season.axis];
            *along = (*along).min(season.steps as usize);
            if season.periods() > FEWEST_WHOLE_PERIODS {
                let dependent = scored.iter().filter(|column| self.periods_depend(season, column)).count();
                let least = if 2 * dependent > scored.len() { (1.2 * season.periods().cbrt()).floor() } else { 1.0 };
                // A size in days says little of how years follow each other.
                let by_size = if season.steps < 60.0 { (side / season.steps).round() } else { 1.0 };
                let joined = by_size.max(least).min((season.periods() / 5.0 + 0.1).floor());
                *along = (joined * season.steps).round() as usize;
            }
        }
        Ok(Shape(std::array::from_fn(|axis| if self.whole[axis] { self.shape.0[axis] } else { size.0[axis] })))
    }

    /// The sides of `size` along the axes that `pooled` leaves of `shape`.
    fn moving(&self, shape: Shape, size: Shape) -> Shape {
        Shape::new(&shape.long_axes().filter(|&axis| !self.whole[axis]).map(|axis| size.0[axis]).collect::<Vec<_>>())
    }

    fn seasonal(&self, season: &Season, column: &Column, size: Shape, plain: [f64; 2], team: Team) -> Result<[f64; 2]> {
        let (m, is_series) = (season.periods(), column.means.shape().dimensions() == 1);
        let Some(joined) = season.whole_periods(size.0[season.axis]) else {
            // Tiles of one phase are set against their own mean alone, and do not overlap.
            let tiles = (self.shape.cells() / size.cells()) as f64;
            let variance_bias_factor = (plain[0] + 1.0 / tiles).min(1.0) * (1.0 - 1.0 / m);
            return Ok(if is_series { [variance_bias_factor, tiles * (1.0 - 1.0 / m)] } else { plain });
        };
        let (sums, coarse) = season.period_sums(&column.anomalies.values, self.shape);
        let means = pooled(&sums, coarse, self.whole);
        if means.scale == 0.0 || (is_series && joined == 1 && !self.periods_depend(season, column)) {
            return Ok([1.0 - 1.0 / m, m - 1.0]);
        }
        let mut size = size;
        size.0[season.axis] = joined;
        let [variance_bias_factor, degrees_of_freedom] =
            widening(&Spectrum::fit(&means, Smoothing::default(), team)?, self.moving(coarse, size));
        // The periods' own series is short, and may hide what the steps show.
        Ok([variance_bias_factor.min(plain[0].max(0.5)), degrees_of_freedom])
    }

    fn widening(&self, column: &Column, size: Shape, team: Team) -> Result<[f64; 2]> {
        let Some(spectrum) = &column.spectrum else { return Ok([1.0, f64::INFINITY]) };
        let moving = self.moving(self.shape, size);
        let mut plain = widening(spectrum, moving);
        if let Some((cell, coarse)) = &column.coarse {
            let sides = Shape(std::array::from_fn(|axis| {
                ((moving.0[axis] + cell / 2) / cell).clamp(1, coarse.shape().0[axis])
            }));
            let second = widening(&Spectrum::fit(coarse, Smoothing::default(), team)?, sides);
            plain = if second[0] < plain[0] { second } else { plain };
        }
        let [mut variance_bias_factor, mut degrees_of_freedom] = match &self.request.season {
            Some(season) => self.seasonal(season, column, size, plain, team)?,
            None => plain,
        };
        if let Some(mask) = &column.anomalies.layout.mask {
            // Behind a coast, only some of the blocks count.
            let counts = circular_sums(mask, self.shape, size);
            let share = sum(&counts).powi(2) / dot(&counts, &counts) / counts.len() as f64;
            variance_bias_factor -= (1.0 / share - 1.0) * size.cells() as f64 / self.shape.cells() as f64;
            degrees_of_freedom *= share;
        }
        Ok([variance_bias_factor.clamp(0.1, 1.0), degrees_of_freedom.max(1.0)])
    }
}

/// 1 for data so nearly symmetric that the lean of their replicates is mostly chance, and 0 for skewed ones.
fn symmetry(field: &Field) -> f64 {
    let skewness = field.values.iter().map(|x| x * x * x).sum::<f64>() / field.layout.observed as f64;
    (2.0 - skewness.abs()).clamp(0.0, 1.0)
}

/// The size; and `κ`, `ν` and the symmetry of each field, if they are wanted.
pub fn plan(fields: &[&Field], request: &Request, team: Team) -> Result<(Shape, Vec<[f64; 3]>)> {
    let shape = fields[0].shape();
    let mut whole = request.size.map_or([false; 3], |size| whole_axes(shape, size));
    for short in evenly(fields.len(), 4).filter(|_| request.size.is_none()).map(|number| short_axes(fields[number])) {
        (0..3).for_each(|a| whole[a] |= short[a] && request.season.as_ref().is_none_or(|season| season.axis != a));
    }
    let planner = Planner { request, shape, whole };
    let inner = if fields.len() > 1 { team.solo() } else { team };
    let is_scored = request.wide || request.widens || request.season.is_some();
    let score = |number: usize| planner.column(normal_scores(fields[number]).0, request.widens, inner);
    let scored = team.map(usize::from(is_scored) * fields.len(), score)?.into_iter().collect::<Result<Vec<_>>>()?;
    let size = request.size.map_or_else(|| planner.size(fields, &scored, team), Ok)?;
    let widenings = team.map(usize::from(request.widens) * fields.len(), |at| {
        planner.widening(&scored[at], size, inner).map(|[variance_bias_factor, degrees_of_freedom]| {
            [variance_bias_factor, degrees_of_freedom, symmetry(fields[at])]
        })
    })?;
    Ok((size, widenings.into_iter().collect::<Result<_>>()?))
}
