//! The test for one change in the mean.

use super::design::Design;
use super::noise::{Noise, closed_up};
use super::{Context, Observation, SeriesTest, Tail};
use crate::autoregression::long_run::LongRun;
use crate::numeric::error::Result;
use crate::numeric::field::Field;
use crate::numeric::sums::{add_scaled, dot};
use crate::numeric::team::Team;
use crate::resample::Method;
use crate::statistic::changepoint::{ChangePoint, Cusum, center_parts};
use serde::Deserialize;

#[derive(Deserialize)]
pub struct Settings {
    #[serde(flatten)]
    pub cusum: Cusum,
    /// Kirch and Politis' procedure, in place of the default one.
    pub published: bool,
    pub cycles: Vec<f64>,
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

impl Settings {
    fn without_season(&self, series: &Field) -> Vec<f64> {
        let (mut design, mut values) = (Design::new(&series.layout, &self.cycles), series.values.clone());
        design.remove_from(&mut values);
        // Part of a step passes for season unless the two are fitted together.
        let sums = values.iter().scan(0.0, |total, value| Some(*total + value).inspect(|&sum| *total = sum));
        let last = sums.enumerate().max_by(|a, b| a.1.abs().total_cmp(&b.1.abs())).map_or(0, |peak| peak.0);
        let mut step: Vec<f64> = (0..values.len()).map(|t| f64::from(t > last)).collect();
        if let Some(length) = design.add(step.clone()) {
            let height = dot(&design.basis[design.basis.len() - 1], &values) / length;
            design.remove_from(&mut values);
            series.layout.center(&mut step);
            add_scaled(&mut values, height, &step);
        }
        values
    }
}

impl SeriesTest for Settings {
    type Findings = Change;

    fn observe(&self, [mut series]: [Field; 1], _: &Context, team: Team) -> Result<Observation<Change>> {
        let method = &*self.method;
        if !self.cycles.is_empty() {
            series.values = self.without_season(&series);
        }
        let (series, dates) = closed_up(series);
        let (len, mut residuals) = (series.values.len(), series.values.clone());
        let usual = || if self.published { LongRun::FlatTop } else { LongRun::SeriesAutoregression { len } };
        let observer = ChangePoint::new(self.cusum, len, usual());
        let split = observer.split(&mut residuals, &mut vec![0.0; len - 1]);
        let long_run = observer.long_run().worker()(&residuals);
        let ramp = Field::new(series.shape(), dates.iter().map(|&t| t as f64).collect()).values;
        let left_by_line = dot(&series.values, &series.values) - dot(&ramp, &series.values).powi(2) / len as f64;
        let is_trend = f64::from(left_by_line < dot(&residuals, &residuals));
        let noise = Noise::new(residuals)?;
        let statistic = observer.studentize(&split, long_run);
        // Two means take the slowest noise of a short series with them, so as much of the step stays as chance gives.
        let kept = (240.0 / len as f64 * long_run.sqrt() / split.size).min(1.0);
        let clean = |values: &mut [f64]| {
            let [before, after] = center_parts(values, split.location);
            values[split.location..].iter_mut().for_each(|value| *value += kept * (after - before));
        };
        let fitted = method.fit_noise(&noise.0, &series, &clean, team)?;
        let of_replicates = self.published.then(|| noise.published_long_run(method, &fitted)).flatten();
        let (null, details) =
            noise.null(fitted, ChangePoint::new(self.cusum, len, of_replicates.unwrap_or_else(usual)));
        let [mean_before, mean_after] = split.means.map(|mean| series.offset + series.scale * mean);
        let long_run_variance = long_run * series.scale.powi(2);
        let (location, resumes) = ((dates[split.location - 1] + 1) as f64, dates[split.location] as f64);
        let findings = Change { location, resumes, mean_before, mean_after, long_run_variance, is_trend };
        Ok(Observation { statistic, tail: Tail::Upper, findings, null, details })
    }
}
