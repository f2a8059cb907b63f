//! The test of the difference of two means: of independent samples, of paired ones, or of a sample and a number.

use super::averaged::{self, Averaged};
use super::like_seasons::{Comparison, Level, Season};
use super::noise::NO_NOISE;
use super::overlap::overlap;
use super::sample_mean::SampleMean;
use super::{Context, Details, Null, Observation, Observations, SeriesTest, Tail, sieve};
use crate::dependence::time::pool::Witness;
use crate::diagnostics::Diagnostics;
use crate::numeric::error::{Result, unsuitable};
use crate::numeric::field::Field;
use crate::numeric::team::Team;
use serde::Deserialize;
use std::array::from_fn;
use std::sync::{Arc, Mutex};

/// The observed values that a series needs, and that independent values do.
const FEWEST_IN_SERIES: usize = 10;
const FEWEST_INDEPENDENT: usize = 3;

#[derive(Deserialize)]
pub struct Settings {
    /// One for each sample that is fitted.
    pub seasons: Vec<Season>,
    pub paired: bool,
    /// What a lone sample's mean is compared with.
    pub number: f64,
    /// The pairs of steps that have one date, if both samples have dates.
    pub shared_steps: Option<Vec<[usize; 2]>>,
    pub tail: Tail,
    /// Without it, the test is the wild sieve's.
    #[serde(default)]
    pub averaged: Option<Averaged>,
    /// That of the sieve's autoregressions, if it is asserted. Under either method, 0 asserts independence.
    pub order: Option<usize>,
    /// Most series of a map have the same dates.
    #[serde(skip)]
    latest: Mutex<Option<Arc<Comparison>>>,
}

findings! {
    pub struct Difference {
        difference: f64,
        standard_error: f64,
        /// What least squares would report, from one variance for all the values.
        ordinary_error: f64,
        /// The values that were used, or the pairs.
        n_used: f64,
        /// These are of each sample that is fitted.
        means: [f64; 2],
        errors_of_means: [f64; 2],
        seasonal_shares: [f64; 2],
        /// Of the difference.
        skewness: f64,
        compared_share: f64,
        /// 1 if the samples hold some of the same values.
        overlaps: f64,
    }
}

/// What a method finds, in the unit that the samples share.
pub struct Compared {
    pub standard_error: f64,
    /// Of each sample's mean.
    pub variances: Vec<f64>,
    pub null: Box<dyn Null>,
    /// For the summary of lone series.
    pub described: Option<serde_json::Value>,
}

/// Of the dates that both have.
fn paired_differences(x: &Field, y: &Field) -> Field {
    let difference = |t: usize| match x.layout.has(t) && y.layout.has(t) {
        true => x.scale * x.values[t] - y.scale * y.values[t],
        false => f64::NAN,
    };
    let field = Field::new(x.shape(), (0..x.values.len()).map(difference).collect());
    let is_rounding = field.scale < NO_NOISE * x.scale.max(y.scale);
    Field { offset: field.offset + (x.offset - y.offset), scale: if is_rounding { 0.0 } else { field.scale }, ..field }
}

/// That of the difference. A short sample that lacks the rare large values shows no sign of them, so the samples pool
/// their own skewness. The differences of pairs are mostly symmetric, so there it counts only beyond its own noise.
fn skewness_of(means: &[SampleMean], variances: &[f64], paired: bool) -> f64 {
    let count: f64 = means.iter().map(SampleMean::count).sum();
    let squared_weights: f64 = means.iter().map(|mean| mean.squared_weights).sum();
    let pooled = means.iter().map(|mean| mean.count() * mean.moment(3)).sum::<f64>() / count;
    let noise = if paired { means[0].moment(6) / means[0].effective_size(variances[0]) } else { 0.0 };
    let pooled = (pooled * pooled - noise).max(0.0).sqrt().copysign(pooled);
    let of_mean = |at: usize| {
        let share = (variances[at] / variances.iter().sum::<f64>()).max(means[at].squared_weights / squared_weights);
        [1.0, -1.0][at] * share.powf(1.5) * pooled / means[at].effective_size(variances[at]).sqrt()
    };
    (0..means.len()).filter(|&at| means[at].has_noise()).map(of_mean).sum()
}

impl Settings {
    fn comparison(&self, samples: &[Field]) -> Result<Arc<Comparison>> {
        let masks: Vec<Vec<f64>> = samples.iter().map(|sample| sample.layout.weights()).collect();
        let latest = self.latest.lock().expect("no thread panics").clone();
        if let Some(comparison) = latest.filter(|comparison| comparison.masks == masks) {
            return Ok(comparison);
        }
        let Some(comparison) = Comparison::new(&self.seasons, masks).map(Arc::new) else {
            return unsuitable(
                "x and y have no part of their season in common, so like cannot be compared with like. To compare \
                 the seasons themselves, pass period=None",
            );
        };
        *self.latest.lock().expect("no thread panics") = Some(comparison.clone());
        Ok(comparison)
    }

    fn mean<'a>(&self, comparison: &'a Comparison, samples: &[Field], at: usize, unit: f64) -> Result<SampleMean<'a>> {
        let (level, sample, season): (&Level, _, _) = (&comparison.levels[at], &samples[at], &self.seasons[at]);
        let name = if self.paired { "x - y" } else { ["x", "y"][at] };
        let fewest = if self.order == Some(0) { FEWEST_INDEPENDENT } else { FEWEST_IN_SERIES };
        let count = level.layout.observed;
        if count < fewest {
            return unsuitable(format!(
                "{name} is too short: it has {count} values to compare, and the test needs {fewest}"
            ));
        }
        let borrowed =
            (season.borrows && sample.scale > 0.0).then(|| comparison.borrowed_residuals(samples, at)).flatten();
        let scale = sample.scale / unit;
        let is_plain = self.averaged.is_some() || count <= sieve::MOST_ROTATED;
        if self.order == Some(0) && is_plain && (season.cycles.is_empty() || season.borrows) {
            return Ok(SampleMean::of_independent(level, sample, scale, borrowed));
        }
        let too_few = || unsuitable(format!("{name} has too few values of each season; use period=None, or anomalies"));
        SampleMean::of_series(level, sample, scale, borrowed).map_or_else(too_few, Ok)
    }

    /// Finds the means in a unit that they share, and gives what `then` makes of them.
    fn fit<R>(&self, samples: &[Field], then: impl Fn(&Fitted) -> Result<R>) -> Result<R> {
        let differences = match samples {
            [x, y] if self.paired => Some([paired_differences(x, y)]),
            _ => None,
        };
        let samples = differences.as_ref().map_or(samples, |each| each);
        if samples[0].layout.observed == 0 {
            return unsuitable("x and y have no date at which both have a value, so there is nothing to pair");
        }
        let comparison = self.comparison(samples)?;
        let unit = samples.iter().map(|sample| sample.scale).fold(f64::MIN_POSITIVE, f64::max);
        let means =
            (0..samples.len()).map(|at| self.mean(&comparison, samples, at, unit)).collect::<Result<Vec<_>>>()?;
        if !means.iter().any(SampleMean::has_noise) {
            let what = if self.paired { "x - y is" } else { ["x is", "x and y are"][samples.len() - 1] };
            return unsuitable(format!("{what} constant but for any season, so there is no noise to resample"));
        }
        then(&Fitted { settings: self, samples, means, unit, compared_share: comparison.compared_share })
    }
}

struct Fitted<'a> {
    settings: &'a Settings,
    samples: &'a [Field],
    means: Vec<SampleMean<'a>>,
    unit: f64,
    compared_share: f64,
}

impl Fitted<'_> {
    /// The offset and the mean that the first sample's are compared with.
    fn other(&self) -> (f64, f64) {
        self.means.get(1).map_or((self.settings.number, 0.0), |mean| (self.samples[1].offset, mean.mean))
    }

    fn difference(&self) -> f64 {
        let (offset, mean) = self.other();
        (self.samples[0].offset - offset) + self.unit * (self.means[0].mean - mean)
    }

    fn findings(&self, compared: &Compared) -> Difference {
        let Self { settings, samples, means, unit, .. } = self;
        let each = |of: &dyn Fn(usize) -> f64| from_fn(|at| if at < means.len() { of(at) } else { f64::NAN });
        let (squares, spare) =
            means.iter().map(SampleMean::residual_squares).fold((0.0, 0.0), |a, b| (a.0 + b.0, a.1 + b.1));
        let squared_weights: f64 = means.iter().map(|mean| mean.squared_weights).sum();
        let (other_offset, other_mean) = self.other();
        Difference {
            difference: self.difference(),
            standard_error: unit * compared.standard_error,
            ordinary_error: unit * (squares / spare * squared_weights).sqrt(),
            n_used: means.iter().map(SampleMean::count).sum(),
            means: [samples[0].offset + unit * means[0].mean, other_offset + unit * other_mean],
            errors_of_means: each(&|at| unit * compared.variances[at].sqrt()),
            seasonal_shares: each(&|at| means[at].seasonal_share()),
            skewness: skewness_of(means, &compared.variances, settings.paired),
            compared_share: self.compared_share,
            overlaps: f64::from(matches!(samples, [x, y] if overlap(x, y, settings.shared_steps.as_deref()))),
        }
    }

    /// Those of the last sample that has a flag. Independent values have no order, and so none.
    fn diagnostics(&self, findings: &Difference) -> Diagnostics {
        if self.settings.order == Some(0) && self.means.iter().all(|mean| mean.fit.is_none()) {
            return Diagnostics::default();
        }
        let noisy = self.means.iter().filter(|mean| mean.has_noise());
        let of_sample = |mean: &SampleMean| {
            let found = Diagnostics::of(&Field::with_values(mean.layout, mean.residuals.clone()));
            // The averaged noise allows for a drift.
            Diagnostics { trend_share: found.trend_share.filter(|_| self.settings.averaged.is_none()), ..found }
        };
        let gravest = noisy.map(of_sample).max_by_key(|found| found.any()).unwrap_or_default();
        gravest.for_estimate(findings.n_used * (findings.ordinary_error / findings.standard_error).powi(2))
    }

    fn observations(&self, context: &Context, team: Team) -> Result<Observations<Difference>> {
        let Settings { averaged, order, tail, .. } = self.settings;
        let compared = match averaged {
            Some(method) => averaged::difference(&self.means, method, *order == Some(0), self.unit, context),
            None => sieve::difference(&self.means, self.difference() / self.unit, *order, context, team)?,
        };
        let findings = self.findings(&compared);
        let details =
            Details { tuning: compared.described.unwrap_or_default(), diagnostics: self.diagnostics(&findings) };
        let statistic = findings.difference / findings.standard_error;
        Observation { statistic, tail: *tail, findings, null: compared.null, details }.alone()
    }
}

impl<const SAMPLES: usize> SeriesTest<SAMPLES> for Settings {
    type Findings = Difference;
    const SHARES_DRAWS: bool = true;
    const FEWEST_VALUES: usize = FEWEST_INDEPENDENT;
    const MAY_BE_CONSTANT: bool = true;

    fn observe(&self, samples: [Field; SAMPLES], context: &Context, team: Team) -> Result<Observations<Difference>> {
        self.fit(&samples, |fitted| fitted.observations(context, team))
    }

    fn witnesses(&self, samples: [Field; SAMPLES], context: &Context, _: Team) -> Result<Vec<Witness>> {
        let Some(method) = self.averaged.as_ref().filter(|_| self.order.is_none()) else { return Ok(Vec::new()) };
        self.fit(&samples, |fitted| Ok(averaged::witnesses_of_means(&fitted.means, method, context)))
    }
}
