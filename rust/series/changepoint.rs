//! The test for one change in the mean.

use super::noise::Noise;
use super::{Observation, SeriesTest, Tail};
use crate::fit::long_run::LongRun;
use crate::numeric::error::Result;
use crate::numeric::field::Field;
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
}

findings! {
    pub struct Change {
        /// The number of values before it.
        location,
        mean_before,
        mean_after,
        long_run_variance,
    }
}

impl SeriesTest for Settings {
    type Findings = Change;

    fn observe(&self, series: Field, method: &dyn Method, team: Team) -> Result<Observation<Change>> {
        let (len, mut residuals) = (series.values.len(), series.values.clone());
        let usual = || if self.published { LongRun::FlatTop } else { LongRun::SeriesAutoregression { len } };
        let observer = ChangePoint::new(self.cusum, len, usual());
        let split = observer.split(&mut residuals, &mut vec![0.0; len - 1]);
        let long_run = observer.long_run().worker()(&residuals);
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
        let findings = Change { location: split.location as f64, mean_before, mean_after, long_run_variance };
        Ok(Observation { statistic, tail: Tail::Upper, findings, null, details })
    }
}
