//! Tests of contrasts of a regression along time, such as a trend.

use super::averaged::{self, Averaged};
use super::linked::{Linked, Whitened};
use super::noise::NO_NOISE;
use super::ranked::{KNOTS, Ranked, SenSlope};
use super::regression::{Regression, Regressors, Term};
use super::{Context, Details, Null, Observation, Observations, SeriesTest, Tail, efficient, sieve};
use crate::dependence::time::pool::Witness;
use crate::diagnostics::Diagnostics;
use crate::grid::season::Cycle;
use crate::numeric::error::{Result, unsuitable};
use crate::numeric::field::{Field, Layout};
use crate::numeric::sums::dot;
use crate::numeric::team::Team;
use serde::Deserialize;
use std::sync::{Arc, Mutex};

const TOO_FEW: &str = "y has too few values, or too few of each season, for its regression";

/// The regressors are the context's columns.
#[derive(Deserialize)]
pub struct Settings {
    /// What is tested. Each has an entry for any constant, and then one for each column.
    pub contrasts: Vec<Vec<f64>>,
    /// What is added to each, in the data's units.
    pub shifts: Vec<f64>,
    /// Whether a constant is fitted beside the columns. If not, and there are cycles, it is the first of them.
    pub constant: bool,
    pub cycles: Vec<Cycle>,
    /// Sen's slope, tested on ranks. The one column is then time.
    pub by_rank: bool,
    pub tail: Tail,
    /// Without it, the test is the wild sieve's.
    #[serde(default)]
    pub averaged: Option<Averaged>,
    /// Whether the one column is time, and the null a constant mean. A bend is then signal.
    #[serde(default)]
    pub is_trend: bool,
    /// That of the sieve's autoregression, if it is asserted.
    pub order: Option<usize>,
    /// Whether only the sieve's 95% intervals matter, and not the tests against 0.
    #[serde(default)]
    pub for_intervals: bool,
    #[serde(alias = "keeps_scores")]
    pub keeps_covariances: bool,
    /// For a logistic or Poisson regression, which has any constant among its columns.
    #[serde(default)]
    pub linked: Option<Linked>,
    /// For generalised least squares, which has all that is fitted among its columns.
    #[serde(default)]
    pub efficient: bool,
    /// Most series of a map have the same dates, and so the same regression.
    #[serde(skip)]
    latest: Mutex<Option<Arc<Regression>>>,
}

findings! {
    pub struct Slope {
        slope: f64,
        standard_error: f64,
        /// What least squares would report.
        ordinary_error: f64,
        /// The number of equally influential dates that would spread its variance as evenly.
        effective_dates: f64,
        /// These three are of Sen's slope.
        tied_share: f64,
        trial_slopes: [f64; KNOTS],
        trial_statistics: [f64; KNOTS],
        /// With each contrast that can be estimated. They are in no unit, and serve for correlations.
        covariances: Vec<f64>,
    }
}

/// The dates at which the series and all the regressors are observed.
fn complete_cases(series: &Field, columns: &[&[f64]]) -> Layout {
    let mut mask = series.layout.weights();
    for column in columns {
        mask.iter_mut().zip(*column).for_each(|(seen, value)| *seen *= f64::from(!value.is_nan()));
    }
    Layout::with_mask(series.shape(), mask)
}

/// A series with its least-squares fit, on its standard scale.
pub struct Fitted<'a> {
    pub settings: &'a Settings,
    pub regression: &'a Regression,
    series: &'a Field,
    pub values: &'a [f64],
    pub residuals: Vec<f64>,
    /// For Sen's slope.
    pub ranked: Option<Ranked<'a>>,
}

/// What a method finds for one contrast.
pub struct Tested {
    /// These two are of its weights of length 1.
    pub estimate: f64,
    pub error: f64,
    /// It takes their place.
    pub sen: Option<SenSlope>,
    pub effective_dates: f64,
    pub covariances: Vec<f64>,
    pub null: Box<dyn Null>,
    /// For the summary of a lone series.
    pub described: Option<serde_json::Value>,
}

impl Fitted<'_> {
    /// What takes the standard scale to the data's units.
    pub fn scale(&self) -> f64 {
        self.series.scale
    }

    /// Of a contrast's weights of length 1.
    pub fn estimate(&self, number: usize, term: &Term, values: &[f64]) -> f64 {
        // The values were centred, which only a contrast that takes in the constant notices.
        let level = if self.settings.constant { self.settings.contrasts[number][0] } else { 0.0 };
        let shift = (self.settings.shifts[number] + level * self.series.offset) / self.series.scale;
        dot(&term.weights.values, values) + shift / term.length
    }

    /// In the data's units. `diagnostics` are those of the residuals.
    fn observation(&self, term: &Term, tested: Tested, diagnostics: Diagnostics) -> Observation<Slope> {
        let (scale, sen) = (self.series.scale, tested.sen.as_ref());
        let deviation = scale * self.regression.mean_square(&self.residuals).sqrt();
        let findings = Slope {
            slope: scale * sen.map_or(term.length * tested.estimate, |sen| sen.slope),
            standard_error: scale * sen.map_or(term.length * tested.error, |sen| sen.standard_error),
            // Under a likelihood the whitened errors have a variance of 1.
            ordinary_error: term.length * if self.settings.linked.is_some() { 1.0 } else { deviation },
            effective_dates: tested.effective_dates,
            tied_share: sen.map_or(0.0, |sen| sen.tied_share),
            trial_slopes: sen.map_or([0.0; KNOTS], |sen| sen.trial_slopes.map(|trial| scale * trial)),
            trial_statistics: sen.map_or([0.0; KNOTS], |sen| sen.trial_statistics),
            covariances: tested.covariances,
        };
        let size = self.regression.observed() * (findings.ordinary_error / findings.standard_error).powi(2);
        let diagnostics = diagnostics.for_estimate(size);
        Observation {
            statistic: sen.map_or(tested.estimate / tested.error, |sen| sen.statistic),
            tail: self.settings.tail,
            findings,
            null: tested.null,
            details: Details { tuning: tested.described.unwrap_or_default(), diagnostics },
        }
    }

    fn observations(&self, context: &Context, team: Team) -> Result<Observations<Slope>> {
        let mut tested = match &self.settings.averaged {
            Some(method) => averaged::slopes(self, method, context)?,
            None => sieve::slopes(self, context, team)?,
        }
        .into_iter();
        let layout = Layout::with_mask(self.series.shape(), self.regression.mask().to_vec());
        let diagnostics = Diagnostics::of(&Field::with_values(&layout, self.residuals.clone()));
        let observation = |term: &Option<Term>| match term {
            Some(term) => Ok(self.observation(term, tested.next().expect("one for each term"), diagnostics)),
            None => unsuitable(TOO_FEW),
        };
        let mut observations: Observations<Slope> = self.regression.terms.iter().map(observation).collect();
        // The terms share their noise, so the least effective size speaks for all.
        let sizes = observations.iter().flatten().filter_map(|each| each.details.diagnostics.effective_size);
        let least = sizes.reduce(f64::min);
        observations.iter_mut().flatten().for_each(|each| each.details.diagnostics.effective_size = least);
        Ok(observations)
    }
}

impl Settings {
    fn regression(&self, layout: &Layout, columns: &[&[f64]]) -> Result<Arc<Regression>> {
        let regressors = Regressors { columns, constant: self.constant, cycles: &self.cycles };
        let has_enough = layout.observed >= Self::FEWEST_VALUES;
        let regression = has_enough.then(|| Regression::new(layout, &regressors, &self.contrasts));
        regression.flatten().map_or_else(|| unsuitable(TOO_FEW), |regression| Ok(Arc::new(regression)))
    }

    fn shared_regression(&self, layout: &Layout, columns: &[&[f64]]) -> Result<Arc<Regression>> {
        let latest = self.latest.lock().expect("no thread panics").clone();
        if let Some(regression) = latest.filter(|regression| regression.mask() == layout.weights()) {
            return Ok(regression);
        }
        let regression = self.regression(layout, columns)?;
        *self.latest.lock().expect("no thread panics") = Some(regression.clone());
        Ok(regression)
    }

    /// The series and the regression that the errors depend on. Under a link they are those of the fit's last step,
    /// and under generalised least squares they are whitened.
    fn linear_problem(&self, series: Field, context: &Context, team: Team) -> Result<(Field, Arc<Regression>)> {
        let layout = complete_cases(&series, &context.columns);
        let unweighted = |layout: &Layout| self.shared_regression(layout, &context.columns);
        let regression = unweighted(&layout)?;
        let Whitened { response, columns } = match &self.linked {
            Some(linked) => linked.whitened(&series, layout, &context.columns, unweighted, team)?,
            None if self.efficient => {
                efficient::whitened(&series, &regression.design, &context.columns, context.dates_of(0), team)
            }
            None => return Ok((series, regression)),
        };
        let regression = self.regression(&response.layout, &columns.iter().map(Vec::as_slice).collect::<Vec<_>>())?;
        if self.linked.is_some() && regression.terms.iter().any(Option::is_none) {
            return unsuitable("a term separates the outcomes");
        }
        Ok((response, regression))
    }

    /// Fits the series, and gives what `then` makes of that.
    fn fit<R>(&self, series: Field, context: &Context, team: Team, then: impl Fn(&Fitted) -> Result<R>) -> Result<R> {
        let (series, regression) = &self.linear_problem(series, context, team)?;
        let level = if self.constant { 0.0 } else { series.offset / series.scale };
        let values: &Vec<f64> = &series.values.iter().map(|value| value + level).collect();
        let residuals = regression.residuals(values.clone());
        if (dot(&residuals, &residuals) / regression.observed()).sqrt() < NO_NOISE * level.abs().max(1.0) {
            return unsuitable("y is fitted exactly, so it has no noise to resample");
        }
        let ranked = || {
            let Some(term) = &regression.terms[0] else { return unsuitable(TOO_FEW) };
            let longest_cycle = self.cycles.iter().max_by(|a, b| a.length().total_cmp(&b.length()));
            Ranked::new(regression, term, (context.columns[0], values), longest_cycle, team)
        };
        let ranked = self.by_rank.then(ranked).transpose()?;
        then(&Fitted { settings: self, regression, series, values, residuals, ranked })
    }
}

impl SeriesTest for Settings {
    type Findings = Slope;
    const SHARES_DRAWS: bool = true;

    fn statistics(&self) -> usize {
        self.contrasts.len()
    }

    fn observe(&self, [series]: [Field; 1], context: &Context, team: Team) -> Result<Observations<Slope>> {
        self.fit(series, context, team, |fitted| fitted.observations(context, team))
    }

    fn witnesses(&self, [series]: [Field; 1], context: &Context, team: Team) -> Result<Vec<Witness>> {
        let Some(method) = &self.averaged else { return Ok(Vec::new()) };
        self.fit(series, context, team, |fitted| Ok(vec![averaged::witness_of_slopes(fitted, method, context)]))
    }
}
