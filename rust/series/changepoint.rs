//! The test for one change in the mean.

use super::design::Design;
use super::noise::{Noise, closed_up};
use super::{Context, Observation, Observations, SeriesTest, Tail};
use crate::autoregression::long_run::LongRun;
use crate::grid::season::Cycle;
use crate::numeric::error::Result;
use crate::numeric::field::Field;
use crate::numeric::sums::{add_scaled, dot};
use crate::numeric::team::Team;
use crate::resample::Method;
use crate::spectral::second_scale::Summary;
use crate::spectral::slow_noise::Residuals;
use crate::statistic::changepoint::{ChangePoint, Cusum, center_parts};
use serde::Deserialize;

/// Fitting two means removes low-frequency power from a short series, so part of the step stays in the noise
/// that the null is fitted to. At this length it is the part that gives a CUSUM of one long-run deviation, and
/// it falls as one over the length. Study: `validation/levels.py changepoint` and `marginals`.
const KEPT_STEP_LENGTH: f64 = 240.0;

#[derive(Deserialize)]
pub struct Settings {
    #[serde(flatten)]
    pub cusum: Cusum,
    /// Kirch and Politis' procedure, in place of the default one.
    pub published: bool,
    pub cycles: Vec<Cycle>,
    pub method: Box<dyn Method>,
}

findings! {
    pub struct Change {
        /// The steps up to the last value before it, and up to the first one after it.
        location: f64,
        resumes: f64,
        mean_before: f64,
        mean_after: f64,
        long_run_variance: f64,
        /// 1 if a straight line leaves less than the step does.
        is_trend: f64,
    }
}

/// The index of the partial sum that is furthest from 0.
fn peak_of_partial_sums(values: &[f64]) -> usize {
    let partial_sums = values.iter().scan(0.0, |total: &mut f64, value| {
        *total += value;
        Some(total.abs())
    });
    partial_sums.enumerate().max_by(|a, b| a.1.total_cmp(&b.1)).map_or(0, |(index, _)| index)
}

/// Whether a straight line over the dates leaves less of the series than the step that left these residuals.
fn line_fits_better(series: &Field, dates: &[usize], step_residuals: &[f64]) -> bool {
    let ramp = Field::new(series.shape(), dates.iter().map(|&t| t as f64).collect()).values;
    let explained_by_line = dot(&ramp, &series.values).powi(2) / dates.len() as f64;
    let left_by_line = dot(&series.values, &series.values) - explained_by_line;
    left_by_line < dot(step_residuals, step_residuals)
}

/// Any second scale that raises the variance of a column's coefficient beyond what `long_run` gives it.
fn second_scale(series: &Field, column: Vec<f64>, long_run: f64) -> Option<Summary> {
    let mut design = Design::new(&series.layout, &[]);
    design.add(column)?;
    let mut residuals = series.values.clone();
    design.remove_from(&mut residuals);
    let spectrum = Residuals { values: &residuals, mask: &design.mask, basis: &[design.last_column()] }.slow_spectrum();
    let slow = spectrum.noise_in(Some(design.last_column()))?;
    let variance_ratio = slow.variance / long_run;
    (variance_ratio > 1.0).then(|| slow.scale.summary(variance_ratio))
}

impl Settings {
    /// Part of a step passes for season unless the two are fitted together.
    fn without_season(&self, series: &Field) -> Vec<f64> {
        let mut design = Design::new(&series.layout, &self.cycles);
        let mut values = series.values.clone();
        design.remove_from(&mut values);
        let last_before = peak_of_partial_sums(&values);
        let mut step: Vec<f64> = (0..values.len()).map(|t| f64::from(t > last_before)).collect();
        if let Some(length) = design.add(step.clone()) {
            let height = dot(design.last_column(), &values) / length;
            design.remove_from(&mut values);
            series.layout.center(&mut step);
            add_scaled(&mut values, height, &step);
        }
        values
    }

    fn long_run_estimator(&self, len: usize) -> LongRun {
        if self.published { LongRun::FlatTop } else { LongRun::SeriesAutoregression { len } }
    }
}

impl SeriesTest for Settings {
    type Findings = Change;

    fn tail_power(&self) -> Option<i32> {
        (!self.published).then_some(if matches!(self.cusum, Cusum::Maximum { .. }) { 2 } else { 1 })
    }

    fn observe(&self, [mut series]: [Field; 1], _: &Context, team: Team) -> Result<Observations<Change>> {
        if !self.cycles.is_empty() {
            series.values = self.without_season(&series);
        }
        let (series, dates) = closed_up(series);
        let len = series.values.len();

        let observer = ChangePoint::new(self.cusum, len, self.long_run_estimator(len));
        let mut residuals = series.values.clone();
        let split = observer.split(&mut residuals, &mut vec![0.0; len - 1]);
        let long_run = observer.long_run().worker()(&residuals);
        let is_trend = line_fits_better(&series, &dates, &residuals);
        // What a step leaves of a trend would pass for slow noise.
        let shape_of_change = |t: usize| if is_trend { dates[t] as f64 } else { f64::from(t >= split.location) };
        let second_scale = if self.published {
            None
        } else {
            second_scale(&series, (0..len).map(shape_of_change).collect(), long_run)
        };
        let variance_ratio = second_scale.map_or(1.0, |scale| scale.variance_ratio);
        let statistic = observer.studentize(split.unscaled, variance_ratio * long_run);
        let [mean_before, mean_after] = split.means.map(|mean| series.offset + series.scale * mean);
        let findings = Change {
            location: (dates[split.location - 1] + 1) as f64,
            resumes: dates[split.location] as f64,
            mean_before,
            mean_after,
            long_run_variance: variance_ratio * long_run * series.scale.powi(2),
            is_trend: f64::from(is_trend),
        };

        let noise = Noise::new(residuals)?;
        let kept_share = (KEPT_STEP_LENGTH / len as f64 * long_run.sqrt() / split.size).min(1.0);
        let shrink_step = |values: &mut [f64]| {
            let [before, after] = center_parts(values, split.location);
            values[split.location..].iter_mut().for_each(|value| *value += kept_share * (after - before));
        };
        let fitted = self.method.fit_noise(&noise.0, &series, &shrink_step, team)?;
        let published = if self.published { noise.published_long_run(&*self.method, &fitted) } else { None };
        let replicate_long_run = published.unwrap_or_else(|| self.long_run_estimator(len));
        let (null, mut details) = noise.null(fitted, ChangePoint::new(self.cusum, len, replicate_long_run));
        details.diagnostics.second_scale = second_scale;
        Observation { statistic, tail: Tail::Upper, findings, null, details }.alone()
    }
}
