//! The test of each series' correlation with one index, or of one series' at each of several lags.
//!
//! The index is resampled once for all of them, a panel at a time. Only the correlations are kept.

mod lagged;
mod matrix;
mod table;

use super::design::Design;
use super::driver::{Batch, Cube, Driver, Report};
use super::findings::{self, Findings, Length};
use super::tally::Tally;
use super::{Context, Details, Observation, Tail};
use crate::dependence::sites::map_model::MapModel;
use crate::dependence::sites::places::{Distances, Point, Sites};
use crate::diagnostics::{Diagnostics, correlation_area};
use crate::grid::season::Cycle;
use crate::numeric::error::{Result, unsuitable};
use crate::numeric::field::{Field, Layout, mark_missing};
use crate::numeric::ranks::ranks;
use crate::numeric::shape::Shape;
use crate::numeric::sums::dot;
use crate::numeric::team::Team;
use crate::resample::{Method, Resampler};
use crate::statistic::association::shared_spread;
use lagged::Lagged;
use matrix::Matrix;
use serde::Deserialize;
use std::sync::Arc;
use table::{OfSeries, Partners, Table};

const FEWEST_VALUES: usize = 10;
/// The limit on the product of the two lag-one autocorrelations, which keeps the effective size above 0.
/// Study: `validation/trends.py maps`.
const PERSISTENCE_LIMIT: f64 = 0.98;
/// A series is flagged if its effective size and the index's add up to less. No study measures it.
const FEWEST_EFFECTIVE: f64 = 16.0;

/// The index is the context's first column, without its season.
#[derive(Deserialize)]
pub struct Settings {
    pub by_rank: bool,
    pub cycles: Vec<Cycle>,
    pub tail: Tail,
    /// Without one, the series are maps at sites, in an order that keeps neighbours together. The context's further
    /// columns then hold their three coordinates, or their distances from each other.
    pub method: Option<Box<dyn Method>>,
    /// A stored job may hold its points here.
    #[serde(default)]
    pub sites: Vec<Point>,
    /// If there are any, the batch is one series. Each lag pairs the index with its value so many steps later.
    #[serde(default)]
    pub lags: Vec<isize>,
}

findings! {
    pub struct Correlation {
        correlation: f64,
        /// The statistic is Fisher's transform of the correlation, times the root of this.
        effective_size: f64,
    }
}

struct Index {
    field: Field,
    persistence: f64,
    independent_values: f64,
}

/// A series, as it is set against the index.
struct Paired {
    correlation: f64,
    effective_size: f64,
    persistence: f64,
    /// The independent values of the two together.
    independent_values: f64,
}

/// The dates that a series shares with the index, and what is found on them.
type Outcome = (usize, Result<Paired>);
/// The outcome for each series, and those that can be tested.
type Pairs = (Vec<Outcome>, Box<dyn Partners>);

/// The neighbours that a lag-one autocorrelation is divided by.
fn neighbours(layout: &Layout) -> f64 {
    layout.mask.as_ref().map_or((layout.observed - 1) as f64, |mask| dot(mask, &mask[1..])) + 1.0
}

/// The lag-one autocorrelation of standardised values.
fn persistence(field: &Field) -> f64 {
    dot(&field.values, &field.values[1..]) / neighbours(&field.layout)
}

fn independent_values(field: &Field) -> f64 {
    field.layout.observed as f64 / correlation_area(field, &field.values)
}

/// What Fisher's transform of a correlation lies within.
const MOST_CORRELATION: f64 = 1.0 - 1e-12;

/// One over the variance that two first-order autoregressions give Fisher's transform.
#[inline(always)]
fn effective_size(persistence: f64, count: usize) -> f64 {
    let persistence = persistence.clamp(-PERSISTENCE_LIMIT, PERSISTENCE_LIMIT);
    count as f64 * (1.0 - persistence) / (1.0 + persistence)
}

/// With NaN where it has run out.
fn shifted(values: &[f64], lag: isize) -> Vec<f64> {
    (0..values.len()).map(|t| values.get(t.wrapping_add_signed(lag)).copied().unwrap_or(f64::NAN)).collect()
}

impl Settings {
    fn scored(&self, layout: &Layout, values: Vec<f64>) -> Field {
        Field::with_values(layout, if self.by_rank { ranks(layout, values) } else { values })
    }

    fn sampler(&self, index: &Field, context: &Context, team: Team) -> Result<Arc<dyn Resampler>> {
        let Some(method) = &self.method else {
            let sites: Sites = match &context.columns[1..] {
                [] => self.sites.clone().into(),
                [x, y, z] => (0..x.len()).map(|site| [x[site], y[site], z[site]]).collect::<Vec<_>>().into(),
                rows => Distances::new(rows.concat()).into(),
            };
            return Ok(Arc::new(MapModel::fit(&sites, index, team)?.sampler(index, team)?));
        };
        Ok(method.fit(index, team)?.sampler)
    }

    /// It comes with the series, standardised on the dates that it shares with the index.
    fn pair(&self, index: &Index, values: Vec<f64>) -> (Outcome, Field) {
        let mut series = Field::new(index.field.shape(), values);
        if !self.cycles.is_empty() && series.layout.observed >= FEWEST_VALUES {
            Design::new(&series.layout, &self.cycles).remove_from(&mut series.values);
        }
        let both = series.layout.weights().iter().zip(index.field.layout.weights()).map(|(a, b)| a * b).collect();
        let common = Layout::with_mask(series.shape(), both);
        let is_flat = dot(&series.values, &series.values) < 1e-20;
        let series = self.scored(&common, series.values);
        let shared = self.scored(&common, index.field.values.clone());
        if common.observed < FEWEST_VALUES || is_flat || series.scale * shared.scale == 0.0 {
            let refusal = unsuitable("the series shares too few values with the index, or they are constant");
            return ((common.observed, refusal), series);
        }
        let persistence = persistence(&series);
        let if_stationary = effective_size(persistence * index.persistence, common.observed);
        // Replicates of the index vary alike everywhere, so only the data's statistic needs this.
        let growth = shared_spread(&series, &shared, if_stationary.recip());
        let paired = Paired {
            correlation: (dot(&series.values, &shared.values) / common.observed as f64).clamp(-1.0, 1.0),
            effective_size: if_stationary / growth,
            persistence,
            independent_values: independent_values(&series) + index.independent_values,
        };
        ((common.observed, Ok(paired)), series)
    }

    /// Of so many series, which `values` gives by their number.
    fn of_each(
        &self,
        index: &Index,
        count: usize,
        values: impl Fn(usize) -> Vec<f64> + Sync,
        team: Team,
    ) -> Result<Pairs> {
        let (outcomes, series): (Vec<_>, Vec<_>) =
            team.map(count, |at| self.pair(index, values(at)))?.into_iter().unzip();
        let tested =
            series.into_iter().zip(&outcomes).filter_map(|(series, (_, paired))| paired.is_ok().then_some(series));
        let matrix = Matrix::new(&index.field.layout, tested);
        Ok((outcomes, Box::new(matrix)))
    }

    /// The replicates meet the ranks of the whole series, and not those of each lag's part.
    fn of_lags(&self, index: &Index, values: &[f64], team: Team) -> Result<Pairs> {
        let whole = self.scored(&Layout::of(index.field.shape(), values), values.to_vec());
        let mut scores = whole.values.clone();
        mark_missing(&whole.layout, &mut scores);
        let of_lag = |at: usize| {
            let lag = self.lags[at];
            let (outcome, series) = self.pair(index, shifted(values, lag));
            let Field { offset, scale, .. } = Field::with_values(&series.layout, shifted(&scores, lag));
            let part = outcome.1.is_ok().then_some(lagged::Part { lag, offset, scale });
            (outcome, part)
        };
        let (outcomes, parts): (Vec<_>, Vec<_>) = team.map(self.lags.len(), of_lag)?.into_iter().unzip();
        match Lagged::new(&whole, parts.into_iter().flatten().collect()) {
            Some(lagged) => Ok((outcomes, Box::new(lagged))),
            None => self.of_each(index, self.lags.len(), |at| shifted(values, self.lags[at]), team),
        }
    }

    fn observation(&self, paired: &Paired, null: OfSeries) -> Observation<Correlation> {
        let &Paired { correlation, effective_size, independent_values, .. } = paired;
        // Long dependence misleads only if the index has it too.
        let few = (independent_values < FEWEST_EFFECTIVE).then_some(independent_values);
        let diagnostics = Diagnostics { effective_size: few, ..Diagnostics::default() };
        Observation {
            statistic: correlation.clamp(-MOST_CORRELATION, MOST_CORRELATION).atanh() * effective_size.sqrt(),
            tail: self.tail,
            findings: Correlation { correlation, effective_size },
            null: Box::new(null),
            details: Details { tuning: serde_json::json!({}), diagnostics },
        }
    }
}

const TALLY: Tally =
    Tally { samples: 1, statistics: 1, shares_draws: true, tail_power: None, findings: Correlation::COLUMNS };

impl Driver for Settings {
    fn columns(&self) -> Vec<(&'static str, Length)> {
        TALLY.columns()
    }

    fn run(&self, batch: &Batch, nulls: &mut [f64], team: Team) -> Result<Vec<Report>> {
        let given = batch.context.columns[0];
        let field = self.scored(&Layout::of(Shape::new(&[given.len()]), given), given.to_vec());
        let index = Index { persistence: persistence(&field), independent_values: independent_values(&field), field };
        let Cube { values, len } = batch.cubes[0];
        let (outcomes, partners) = match self.lags[..] {
            [] => self.of_each(&index, batch.count(), |at| values[at * len..][..len].to_vec(), team)?,
            _ => self.of_lags(&index, values, team)?,
        };
        let tested: Vec<usize> = (0..outcomes.len()).filter(|&number| outcomes[number].1.is_ok()).collect();
        let counts: Vec<usize> = tested.iter().map(|&number| outcomes[number].0).collect();
        let table = Arc::new(match tested[..] {
            [] => Table::default(),
            _ => {
                let sampler = self.sampler(&index.field, &batch.context, team)?;
                Table::draw(&*sampler, &index.field.layout, &*partners, &counts, &batch.context, team)?
            }
        });
        TALLY.run(batch, outcomes.len(), nulls, team, &|number, rows: &mut [findings::Row], _: Team| {
            let (count, paired) = &outcomes[number];
            rows[0].push(&[*count as f64]);
            let paired = paired.as_ref().map_err(Clone::clone)?;
            let column = tested.partition_point(|&earlier| earlier < number);
            let null = OfSeries { table: table.clone(), column, count: *count, persistence: paired.persistence };
            self.observation(paired, null).alone()
        })
    }
}
