//! The test of each series' correlation with one index. The index is resampled once for all of them.

use super::design::Design;
use super::{Context, Details, Null, Observation, Observations, SeriesTest, Tail};
use crate::dependence::sites::map_model::MapModel;
use crate::dependence::sites::places::{Distances, Point, Sites};
use crate::diagnostics::{Diagnostics, correlation_area};
use crate::engine::{self, Streams};
use crate::grid::season::Cycle;
use crate::numeric::error::{Result, unsuitable};
use crate::numeric::field::{Field, Layout};
use crate::numeric::linalg::add_combination;
use crate::numeric::ranks::ranks;
use crate::numeric::shape::Shape;
use crate::numeric::sums::dot;
use crate::numeric::team::Team;
use crate::resample::{Fitted, Method};
use crate::statistic::association::shared_spread;
use serde::Deserialize;
use std::sync::{Arc, OnceLock};

/// Replicates that are stored side by side.
const PANEL: usize = 16;
/// The limit on the product of the two lag-one autocorrelations, which keeps the effective size above 0.
/// Study: `validation/trends.py maps`.
const PERSISTENCE_LIMIT: f64 = 0.98;
/// A series is flagged if its effective size and the index's add up to less. No study measures it.
const FEWEST_EFFECTIVE: f64 = 16.0;

/// The index is the context's one column, without its season.
#[derive(Deserialize)]
pub struct Settings {
    pub by_rank: bool,
    pub cycles: Vec<Cycle>,
    pub tail: Tail,
    pub method: Option<Box<dyn Method>>,
    /// In place of a method: the series are maps at these sites, in an order that keeps neighbours together.
    /// Sites that have no points are the context's further columns, which hold their distances.
    #[serde(default)]
    pub sites: Vec<Point>,
    #[serde(skip)]
    replicates: OnceLock<Result<Arc<Replicates>>>,
}

findings! {
    pub struct Correlation {
        correlation: f64,
        /// The statistic is Fisher's transform of the correlation, times the root of this.
        effective_size: f64,
    }
}

/// Standardised, and 0 in the index's gaps.
struct Replicates {
    index: Field,
    tuning: serde_json::Value,
    /// Sixteen replicates at a time, date by date.
    panels: Vec<f64>,
    persistence: Vec<f64>,
}

/// The lag-one autocorrelation of standardised values.
fn persistence(field: &Field) -> f64 {
    let pairs = field.layout.mask.as_ref().map_or((field.values.len() - 1) as f64, |mask| dot(mask, &mask[1..]));
    dot(&field.values, &field.values[1..]) / (pairs + 1.0)
}

/// Fisher's transform, over the deviation that two first-order autoregressions give it.
fn statistic(correlation: f64, persistence: f64, count: usize) -> f64 {
    let r = correlation.clamp(-1.0 + 1e-12, 1.0 - 1e-12);
    let fisher_z = 0.5 * ((1.0 + r) / (1.0 - r)).ln();
    fisher_z * effective_size(persistence, count).sqrt()
}

fn effective_size(persistence: f64, count: usize) -> f64 {
    let persistence = persistence.clamp(-PERSISTENCE_LIMIT, PERSISTENCE_LIMIT);
    count as f64 * (1.0 - persistence) / (1.0 + persistence)
}

impl Settings {
    fn scored(&self, layout: &Layout, values: Vec<f64>) -> Field {
        Field::with_values(layout, if self.by_rank { ranks(layout, values) } else { values })
    }

    fn fit(&self, index: &Field, context: &Context, team: Team) -> Result<Fitted> {
        let Some(method) = &self.method else {
            let sites: Sites = match &context.columns[1..] {
                [] => self.sites.clone().into(),
                rows => Distances::new(rows.concat()).into(),
            };
            let sampler = MapModel::fit(&sites, index, team)?.sampler(index, team)?;
            return Ok(Fitted { sampler: Arc::new(sampler), tuning: serde_json::json!({}) });
        };
        method.fit(index, team)
    }

    fn draw(&self, context: &Context, shape: Shape, team: Team) -> Result<Arc<Replicates>> {
        let given = context.columns[0];
        let len = shape.cells();
        let index = self.scored(&Layout::of(shape, given), given.to_vec());
        let fitted = self.fit(&index, context, team)?;
        let mut panels = vec![0.0; context.replicates.next_multiple_of(PANEL) * len];
        let mut persistences = Vec::new();
        let mut rows = vec![0.0; PANEL * len];
        // Progress is counted when the replicates are used.
        let uncounted = Team { watch: None, ..team };
        let firsts = (context.streams.first_replicate..).step_by(PANEL);
        for (first_replicate, panel) in firsts.zip(panels.chunks_mut(PANEL * len)) {
            team.check()?;
            let streams = Streams { first_replicate, series: 0, ..context.streams };
            engine::run(&*fitted.sampler, streams, &mut rows, uncounted)?;
            for (lane, row) in rows.chunks(len).enumerate() {
                let replicate = Field::with_values(&index.layout, row.to_vec());
                panel[lane..].iter_mut().step_by(PANEL).zip(&replicate.values).for_each(|(slot, &value)| *slot = value);
                persistences.push(persistence(&replicate));
            }
        }
        Ok(Arc::new(Replicates { index, tuning: fitted.tuning, panels, persistence: persistences }))
    }
}

struct AgainstReplicates {
    replicates: Arc<Replicates>,
    /// On the dates that it shares with the index.
    series: Field,
}

impl Null for AgainstReplicates {
    fn fill(&self, _: Streams, out: &mut [f64], team: Team) -> Result<()> {
        let Replicates { index, panels, persistence: persistences, .. } = &*self.replicates;
        let series = &self.series;
        let len = series.values.len();
        let count = series.layout.observed;
        let own_persistence = persistence(series);
        let starts: Vec<usize> = (0..len).map(|t| t * PANEL).collect();
        let unshared: Vec<usize> = (0..len).filter(|&t| index.layout.has(t) && !series.layout.has(t)).collect();
        let panels = panels.chunks(PANEL * len).zip(persistences.chunks(PANEL));
        for (out, (panel, persistences)) in out.chunks_mut(PANEL).zip(panels) {
            let mut products = [0.0; PANEL];
            add_combination(&mut products, panel, &starts, &series.values);
            // A replicate is standardised on all its dates, so its moments only lose those that the series lacks.
            let mut sums = [0.0; PANEL];
            let mut squares = [index.layout.observed as f64; PANEL];
            for values in unshared.iter().map(|t| &panel[t * PANEL..][..PANEL]) {
                for lane in 0..PANEL {
                    sums[lane] -= values[lane];
                    squares[lane] -= values[lane] * values[lane];
                }
            }
            for (lane, value) in out.iter_mut().enumerate() {
                let norm = (squares[lane] * count as f64 - sums[lane] * sums[lane]).max(1e-9).sqrt();
                *value = statistic(products[lane] / norm, own_persistence * persistences[lane], count);
            }
        }
        team.count_done(out.len());
        team.check()
    }
}

impl SeriesTest for Settings {
    type Findings = Correlation;
    const SHARES_DRAWS: bool = true;

    fn observe(&self, [mut series]: [Field; 1], context: &Context, team: Team) -> Result<Observations<Correlation>> {
        let replicates = self.replicates.get_or_init(|| self.draw(context, series.shape(), team.solo())).clone()?;
        if !self.cycles.is_empty() {
            Design::new(&series.layout, &self.cycles).remove_from(&mut series.values);
        }
        let index = &replicates.index;
        let both = series.layout.weights().iter().zip(index.layout.weights()).map(|(a, b)| a * b).collect();
        let common = Layout::with_mask(series.shape(), both);
        let is_flat = dot(&series.values, &series.values) < 1e-20;
        let series = self.scored(&common, series.values);
        let shared = self.scored(&common, index.values.clone());
        if common.observed < Self::FEWEST_VALUES || is_flat || series.scale * shared.scale == 0.0 {
            return unsuitable("the series shares too few values with the index, or they are constant");
        }
        let correlation = (dot(&series.values, &shared.values) / common.observed as f64).clamp(-1.0, 1.0);
        let of_both = persistence(&series) * persistence(index);
        let if_stationary = effective_size(of_both, common.observed);
        // Replicates of the index vary alike everywhere, so only the data's statistic needs this.
        let growth = shared_spread(&series, &shared, if_stationary.recip());
        let observed = statistic(correlation, of_both, common.observed) / growth.sqrt();
        let findings = Correlation { correlation, effective_size: if_stationary / growth };
        // Long dependence misleads only if the index has it too.
        let effective_size = |field: &Field| field.layout.observed as f64 / correlation_area(field, &field.values);
        let total = effective_size(&series) + effective_size(index);
        let diagnostics =
            Diagnostics { effective_size: (total < FEWEST_EFFECTIVE).then_some(total), ..Diagnostics::default() };
        let details = Details { tuning: replicates.tuning.clone(), diagnostics };
        let null = Box::new(AgainstReplicates { replicates, series });
        Observation { statistic: observed, tail: self.tail, findings, null, details }.alone()
    }
}
