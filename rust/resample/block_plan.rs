//! The blocks that several columns share, and the small-sample correction of each column's interval.
//!
//! Blocks cut off dependence, so their variance has the bias factor `κ`. It is also noisy, with `ν` degrees of
//! freedom. The studies of the constants are in `validation/widened.py`: `complete`, `holes` and `coast`, unless
//! another is named.

use super::block_size::{BLOCKS_PER_SIDE, broad_spectrum, fitted_to, grid_size, optimal_side};
use crate::grid::season::Season;
use crate::grid::short_axes::{coarsened, pooled, short_axes};
use crate::inference::correction::SmallSampleCorrection;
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

/// How the side that estimates a variance best becomes that of the blocks.
struct SizeRule {
    multiple: f64,
    /// At least so many blocks must fit along each axis.
    blocks_per_side: usize,
}

const FOR_VARIANCE: SizeRule = SizeRule { multiple: 1.0, blocks_per_side: BLOCKS_PER_SIDE };
/// Blocks of the variance-optimal size cut off too much dependence for an interval.
const FOR_SERIES_COVERAGE: SizeRule = SizeRule { multiple: 3.0, blocks_per_side: 8 };
const FOR_GRID_COVERAGE: SizeRule = SizeRule { multiple: 2.0, blocks_per_side: 4 };

/// `κ` is itself an estimate, and its smallest values are mostly chance. So it is shrunk towards 1 by this
/// share, which is also its least value.
const LEAST_BIAS_FACTOR: f64 = 0.1;
/// Its noise also costs degrees of freedom, of which this share is kept.
const KEPT_DEGREES_OF_FREEDOM: f64 = 0.7;
/// Data count as skewed from this skewness on, and as symmetric up to 1 less.
const CLEAR_SKEWNESS: f64 = 2.0;

/// The coarse view of a series, a raster and a volume keeps at least so many cells along each axis.
/// Study: also `crops`.
const COARSE_SIDES: [usize; 3] = [256, 24, 10];
/// It counts if its lag-one correlations add up to this many standard errors of white noise.
const COARSE_CRITICAL_Z: f64 = 2.5;
/// From this many cells on, blocks have so little bias that a spectrum need not be cross-validated for them.
/// Study: `crops`.
const MANY_CELLS: usize = 8192;

// The study of a season is `records`, which has 15 independent years of days.

/// From eight periods on, blocks are whole periods.
const FEWEST_WHOLE_PERIODS: f64 = 7.9;
/// Periods depend on each other if their sums' lag-one correlation passes a one-sided test at 5%.
const PERIODS_CRITICAL_Z: f64 = 1.645;
/// A block then joins this multiple of the cube root of their number, which is the rate of an optimal block.
const JOINED_PERIODS_FACTOR: f64 = 1.2;
/// At least so many blocks of joined periods must fit, though each may lack `BLOCK_SHORTFALL` of a period.
const FEWEST_JOINED_BLOCKS: f64 = 5.0;
const BLOCK_SHORTFALL: f64 = 0.1;
/// With this many steps in a period, a size in steps says little of how periods follow each other.
const MANY_STEPS: f64 = 60.0;
/// The periods' own series is short, and may hide what the steps show. So the steps' `κ` bounds theirs, but
/// not below this.
const LEAST_BOUND_FROM_STEPS: f64 = 0.5;

// No study has several columns.

/// So many columns are looked at for the size, and for short axes.
const COLUMNS_SIZED: usize = 64;
const COLUMNS_FOR_SHORT_AXES: usize = 4;
/// Among many columns the very largest sizes are chance, so one in this many is passed over.
const COLUMNS_PER_OUTLIER: usize = 10;

#[derive(Deserialize)]
pub struct Request {
    pub size: Option<Shape>,
    pub stationary: bool,
    pub season: Option<Season>,
    /// Blocks for coverage, in place of those that estimate a variance best.
    #[serde(rename = "wide")]
    pub for_coverage: bool,
    #[serde(rename = "widens")]
    pub wants_corrections: bool,
}

pub struct Plan {
    pub size: Shape,
    /// One for each field, if corrections are wanted.
    pub adjustments: Vec<Adjustment>,
}

/// What one column's interval needs beside its replicates.
pub struct Adjustment {
    pub correction: SmallSampleCorrection,
    /// 1 for data so nearly symmetric that the skewness of their replicates is mostly chance, and 0 for skewed ones.
    pub symmetry: f64,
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
        for axis in 0..3 {
            low[axis] = low[axis].min(index[axis]);
            high[axis] = high[axis].max(index[axis]);
        }
    }
    Shape(std::array::from_fn(|axis| (high[axis] + 1).saturating_sub(low[axis]).max(1)))
}

/// `|Σ exp(iωt)|² / size` over a block, at each frequency of an axis.
fn fejer(side: usize, size: usize) -> Vec<f64> {
    let at = |j: usize| (PI * (j * size % side) as f64 / side as f64).sin() / (PI * j as f64 / side as f64).sin();
    (0..side).map(|j| if j == 0 { size as f64 } else { at(j).powi(2) / size as f64 }).collect()
}

/// The variance of circular blocks is a sum of periodogram ordinates, weighted by the Fejér window.
fn circular_correction(spectrum: &Spectrum, size: Shape) -> SmallSampleCorrection {
    let shape = spectrum.fft.shape();
    let windows: [Vec<f64>; 3] = std::array::from_fn(|axis| fejer(shape.0[axis], size.0[axis]));
    let mut total = 0.0;
    let mut squares = f64::MIN_POSITIVE;
    for (at, [i, j, k]) in shape.half().indices().enumerate().skip(1) {
        let term = windows[0][i] * windows[1][j] * windows[2][k] * spectrum.at(at);
        total += shape.multiplicity(k) * term;
        squares += shape.multiplicity(k) * term * term;
    }
    let estimated_part = (1.0 - LEAST_BIAS_FACTOR) * total / shape.cells() as f64 / spectrum.at(0);
    SmallSampleCorrection {
        variance_bias_factor: LEAST_BIAS_FACTOR + estimated_part,
        degrees_of_freedom: KEPT_DEGREES_OF_FREEDOM * total * total / squares,
    }
}

/// One column, as it enters the blocks' mean: without its season, and with 0 in its gaps. That is the
/// first-order error of a mean over cells that blocks move along with their gaps.
struct Column {
    anomalies: Field,
    /// Their means over the axes that blocks span whole.
    means: Field,
    spectrum: Option<Spectrum>,
    coarse: Option<CoarseView>,
}

/// Sums over larger cells. A fit to single cells follows the texture, and misses a faint pattern of long range.
struct CoarseView {
    cell_side: usize,
    sums: Field,
}

impl CoarseView {
    /// `None` unless the sums still depend on each other.
    fn of(field: &Field) -> Option<Self> {
        let shape = field.shape();
        let shortest_side = shape.long_axes().map(|axis| shape.0[axis]).min()?;
        let cell_side = shortest_side / COARSE_SIDES[shape.dimensions() - 1];
        let sums = (cell_side > 1).then(|| coarsened(field, cell_side))?;
        let lags: Vec<_> = shape.long_axes().map(|axis| std::array::from_fn(|a| isize::from(a == axis))).collect();
        let correlations = LagProducts::of(&sums.layout, &lags, &sums.values);
        let standard_error = (lags.len() as f64 / sums.values.len() as f64).sqrt();
        (sum(&correlations) > COARSE_CRITICAL_Z * standard_error).then_some(Self { cell_side, sums })
    }

    /// For blocks whose `size` is in single cells.
    fn correction(&self, size: Shape, team: Team) -> Result<SmallSampleCorrection> {
        let rounded = |axis: usize| (size.0[axis] + self.cell_side / 2) / self.cell_side;
        let coarse_size = Shape(std::array::from_fn(|axis| rounded(axis).clamp(1, self.sums.shape().0[axis])));
        Ok(circular_correction(&Spectrum::fit(&self.sums, Smoothing::default(), team)?, coarse_size))
    }
}

struct Planner<'a> {
    request: &'a Request,
    shape: Shape,
    /// The axes that blocks span from end to end.
    whole: [bool; 3],
}

impl<'a> Planner<'a> {
    fn new(fields: &[&Field], request: &'a Request) -> Self {
        let shape = fields[0].shape();
        if let Some(size) = request.size {
            return Self { request, shape, whole: whole_axes(shape, size) };
        }
        let mut whole = [false; 3];
        for number in evenly(fields.len(), COLUMNS_FOR_SHORT_AXES) {
            let short = short_axes(fields[number]);
            (0..3).for_each(|axis| whole[axis] |= short[axis]);
        }
        if let Some(season) = &request.season {
            whole[season.axis] = false;
        }
        Self { request, shape, whole }
    }

    fn column(&self, mut anomalies: Field, has_spectrum: bool, team: Team) -> Result<Column> {
        if let Some(season) = &self.request.season {
            season.remove_from(&mut anomalies);
        }
        let means = pooled(&anomalies.values, self.shape, self.whole);
        let spectrum = match means.values.len() {
            _ if !has_spectrum || means.scale * anomalies.scale == 0.0 => None,
            ..MANY_CELLS => Some(Spectrum::fit(&means, Smoothing::default(), team)?),
            _ => Some(broad_spectrum(&means, team)?),
        };
        Ok(Column { coarse: CoarseView::of(&means), anomalies, means, spectrum })
    }

    /// The side that estimates the variance of the column's mean best.
    fn side(&self, column: &Column, team: Team) -> Result<f64> {
        let stationary = self.request.stationary;
        let is_large_grid = column.means.shape().dimensions() > 1 && column.means.values.len() >= MANY_CELLS;
        let side = match &column.spectrum {
            _ if column.means.scale == 0.0 => 1.0,
            Some(spectrum) if is_large_grid => grid_size(&column.means, spectrum, stationary),
            _ => optimal_side(&column.means, stationary, team)?,
        };
        let Some(coarse) = column.coarse.as_ref().filter(|_| self.request.for_coverage) else { return Ok(side) };
        let coarse_side = optimal_side(&coarse.sums, stationary, team)?;
        Ok(side.max(coarse.cell_side as f64 * coarse_side))
    }

    /// The larger side of the normal scores and of their absolute values, which show clustered volatility.
    fn side_with_volatility(&self, scores: &Column, team: Team) -> Result<f64> {
        let absolute = scores.anomalies.values.iter().map(|z| z.abs()).collect();
        let absolute = self.column(Field::with_values(&scores.anomalies.layout, absolute), false, team)?;
        Ok(self.side(scores, team)?.max(self.side(&absolute, team)?))
    }

    /// One side for the `chosen` columns, near the largest of their own.
    fn common_side(&self, fields: &[&Field], scores: &[Column], chosen: &[usize], team: Team) -> Result<f64> {
        let inner = if chosen.len() > 1 { team.solo() } else { team };
        let side = |number: usize| match self.request.for_coverage {
            true => self.side_with_volatility(&scores[chosen[number]], inner),
            false => self.side(&self.column(fields[chosen[number]].clone(), false, inner)?, inner),
        };
        let mut sides = team.map(chosen.len(), side)?.into_iter().collect::<Result<Vec<_>>>()?;
        sides.sort_by(f64::total_cmp);
        Ok(sides[sides.len() - 1 - sides.len() / COLUMNS_PER_OUTLIER])
    }

    /// Whether the sums of successive periods are correlated.
    fn periods_depend(&self, season: &Season, column: &Column) -> bool {
        let (sums, coarse) = season.period_sums(&column.anomalies.values, self.shape);
        let series = pooled(&sums, coarse, std::array::from_fn(|axis| axis != season.axis)).values;
        let count = series.len() as f64;
        // Centring biases the correlation by `-1 / count`.
        let correlation = (dot(&series, &series[1..]) + 1.0) / count;
        correlation > PERIODS_CRITICAL_Z / count.sqrt()
    }

    /// The whole periods in one block, where blocks of this `side` would do without a season.
    fn joined_periods(&self, season: &Season, scores: &[Column], side: f64) -> f64 {
        let dependent_columns = scores.iter().filter(|column| self.periods_depend(season, column)).count();
        let most_depend = 2 * dependent_columns > scores.len();
        let by_dependence = if most_depend { (JOINED_PERIODS_FACTOR * season.periods().cbrt()).floor() } else { 1.0 };
        let by_side = if season.steps < MANY_STEPS { (side / season.steps).round() } else { 1.0 };
        let most = (season.periods() / FEWEST_JOINED_BLOCKS + BLOCK_SHORTFALL).floor();
        by_side.max(by_dependence).min(most)
    }

    fn size(&self, fields: &[&Field], scores: &[Column], team: Team) -> Result<Shape> {
        let chosen: Vec<usize> = evenly(fields.len(), COLUMNS_SIZED).collect();
        let is_series = self.shape.long_axes().filter(|&axis| !self.whole[axis]).count() == 1;
        let rule = match (self.request.for_coverage, is_series) {
            (false, _) => FOR_VARIANCE,
            (true, true) => FOR_SERIES_COVERAGE,
            (true, false) => FOR_GRID_COVERAGE,
        };
        let side = rule.multiple * self.common_side(fields, scores, &chosen, team)?;
        let extents = chosen.iter().map(|&number| extent(&fields[number].layout));
        let room = extents.reduce(|a, b| Shape(std::array::from_fn(|axis| a.0[axis].max(b.0[axis]))));
        let mut size = fitted_to(room.unwrap_or(self.shape), side, 1, rule.blocks_per_side);
        if let Some(season) = &self.request.season {
            // A period counts the steps of gaps too, so it may be longer than a record of a few days from each year.
            let periods_with_room = (self.shape.0[season.axis] as f64 / season.steps).floor();
            size.0[season.axis] = if season.periods() > FEWEST_WHOLE_PERIODS && periods_with_room >= 1.0 {
                (self.joined_periods(season, scores, side).min(periods_with_room) * season.steps).round() as usize
            } else {
                size.0[season.axis].min(season.steps as usize)
            };
        }
        Ok(Shape(std::array::from_fn(|axis| if self.whole[axis] { self.shape.0[axis] } else { size.0[axis] })))
    }

    /// The sides of `size` along the axes that `pooled` leaves of `shape`.
    fn moving(&self, shape: Shape, size: Shape) -> Shape {
        Shape::new(&shape.long_axes().filter(|&axis| !self.whole[axis]).map(|axis| size.0[axis]).collect::<Vec<_>>())
    }

    /// The correction of blocks that keep their phase. `of_steps` is what it would be without the season.
    fn seasonal_correction(
        &self,
        season: &Season,
        column: &Column,
        size: Shape,
        of_steps: SmallSampleCorrection,
        team: Team,
    ) -> Result<SmallSampleCorrection> {
        let periods = season.periods();
        let left_by_mean = 1.0 - 1.0 / periods;
        let is_series = column.means.shape().dimensions() == 1;
        let Some(joined) = season.whole_periods(size.0[season.axis]) else {
            // Tiles of one phase are set against their own mean alone, and do not overlap.
            let tiles = (self.shape.cells() / size.cells()) as f64;
            let of_tiles = SmallSampleCorrection {
                variance_bias_factor: (of_steps.variance_bias_factor + 1.0 / tiles).min(1.0) * left_by_mean,
                degrees_of_freedom: tiles * left_by_mean,
            };
            return Ok(if is_series { of_tiles } else { of_steps });
        };
        let (sums, shape_in_periods) = season.period_sums(&column.anomalies.values, self.shape);
        let means = pooled(&sums, shape_in_periods, self.whole);
        if means.scale == 0.0 || (is_series && joined == 1 && !self.periods_depend(season, column)) {
            return Ok(SmallSampleCorrection { variance_bias_factor: left_by_mean, degrees_of_freedom: periods - 1.0 });
        }
        let mut size_in_periods = size;
        size_in_periods.0[season.axis] = joined;
        let spectrum = Spectrum::fit(&means, Smoothing::default(), team)?;
        let of_periods = circular_correction(&spectrum, self.moving(shape_in_periods, size_in_periods));
        let bound = of_steps.variance_bias_factor.max(LEAST_BOUND_FROM_STEPS);
        Ok(SmallSampleCorrection { variance_bias_factor: of_periods.variance_bias_factor.min(bound), ..of_periods })
    }

    fn correction(&self, column: &Column, size: Shape, team: Team) -> Result<SmallSampleCorrection> {
        let Some(spectrum) = &column.spectrum else { return Ok(SmallSampleCorrection::NONE) };
        let moving = self.moving(self.shape, size);
        let mut correction = circular_correction(spectrum, moving);
        if let Some(coarse) = &column.coarse {
            let of_coarse = coarse.correction(moving, team)?;
            if of_coarse.variance_bias_factor < correction.variance_bias_factor {
                correction = of_coarse;
            }
        }
        if let Some(season) = &self.request.season {
            correction = self.seasonal_correction(season, column, size, correction, team)?;
        }
        if let Some(mask) = &column.anomalies.layout.mask {
            // Behind a coast, only some of the blocks count.
            let counts = circular_sums(mask, self.shape, size);
            let effective_share = sum(&counts).powi(2) / dot(&counts, &counts) / counts.len() as f64;
            let lost_to_mean = (1.0 / effective_share - 1.0) * size.cells() as f64 / self.shape.cells() as f64;
            correction.variance_bias_factor -= lost_to_mean;
            correction.degrees_of_freedom *= effective_share;
        }
        Ok(SmallSampleCorrection {
            variance_bias_factor: correction.variance_bias_factor.clamp(LEAST_BIAS_FACTOR, 1.0),
            degrees_of_freedom: correction.degrees_of_freedom.max(1.0),
        })
    }
}

fn symmetry(field: &Field) -> f64 {
    let skewness = field.values.iter().map(|x| x * x * x).sum::<f64>() / field.layout.observed as f64;
    (CLEAR_SKEWNESS - skewness.abs()).clamp(0.0, 1.0)
}

pub fn plan(fields: &[&Field], request: &Request, team: Team) -> Result<Plan> {
    let planner = Planner::new(fields, request);
    let inner = if fields.len() > 1 { team.solo() } else { team };

    let needs_scores = request.for_coverage || request.wants_corrections || request.season.is_some();
    let scored_fields = if needs_scores { fields.len() } else { 0 };
    let score = |number: usize| planner.column(normal_scores(fields[number]).0, request.wants_corrections, inner);
    let scores = team.map(scored_fields, score)?.into_iter().collect::<Result<Vec<_>>>()?;

    let size = match request.size {
        Some(size) => size,
        None => planner.size(fields, &scores, team)?,
    };

    let adjusted_fields = if request.wants_corrections { fields.len() } else { 0 };
    let adjust = |number: usize| {
        let correction = planner.correction(&scores[number], size, inner)?;
        Ok(Adjustment { correction, symmetry: symmetry(fields[number]) })
    };
    let adjustments = team.map(adjusted_fields, adjust)?.into_iter().collect::<Result<_>>()?;
    Ok(Plan { size, adjustments })
}
