//! The test for a unit root.

use super::noise::{Noise, closed_up};
use super::{Context, Observation, SeriesTest, Tail};
use crate::autoregression::long_run::{LongRun, MeanReversion};
use crate::autoregression::model::select_order;
use crate::numeric::error::Result;
use crate::numeric::field::Field;
use crate::numeric::sums::{add_scaled, dot, sum};
use crate::numeric::team::Team;
use crate::resample::Method;
use crate::resample::fourier::{self, Mean};
use crate::statistic::unit_root::{Detrender, Kind, Trend, Union, UnitRoot};
use serde::Deserialize;

#[derive(Deserialize)]
pub struct Settings {
    pub statistic: Kind,
    pub trend: Trend,
    /// Kirch and Politis' procedure, in place of the default one.
    pub published: bool,
    pub method: Box<dyn Method>,
}

findings! {
    pub struct Root {
        rho: f64,
        long_run_variance: f64,
    }
}

/// The steps whose replicates are summed to walks: the differences, unless the series plainly reverts.
///
/// Differences of a clearly stationary series sum to replicates that are nearly stationary too, so
/// that even white noise would pass for a walk. So the pull towards the mean, from the augmented
/// Dickey-Fuller regression, is taken out of them as its t statistic grows beyond doubt.
fn null_steps(series: &Field, trend: Trend, team: Team) -> Result<Vec<f64>> {
    let mut y = series.values.clone();
    if trend == Trend::Linear {
        let ramp = Field::new(series.shape(), (0..y.len()).map(|t| t as f64).collect()).values;
        add_scaled(&mut y, -dot(&ramp, &series.values) / ramp.len() as f64, &ramp);
    }
    // About the 4% points of Dickey and Fuller's t.
    let doubtful = if trend == Trend::Linear { 3.55 } else { 3.0 };
    let share =
        |gap: &MeanReversion, margin: f64| ((gap.value / gap.standard_error - doubtful - margin) / 2.0).clamp(0.0, 1.0);
    // A moving average that nearly cancels the root also looks like a pull, but less so at a higher order.
    let level = Field::new(series.shape(), y.clone());
    let order = select_order(&level, team)?;
    let higher = MeanReversion::fit_at(&level, (2 * order).clamp(1, (y.len() / 8).max(order).max(1)), team)?;
    let pull = MeanReversion::fit_at(&level, order.max(1), team)?
        .map_or(0.0, |gap| gap.value * share(&gap, 2.0).max(share(higher.as_ref().unwrap_or(&gap), 0.0)));
    Ok(y.windows(2).map(|pair| pair[1] - pair[0] + pull * pair[0]).collect())
}

impl SeriesTest for Settings {
    type Findings = Root;

    fn observe(&self, [series]: [Field; 1], _: &Context, team: Team) -> Result<Observation<Root>> {
        let method = &*self.method;
        let (series, dates) = closed_up(series);
        // A walk goes on through a gap, so the step across it is larger.
        let sizes: Vec<f64> = dates.windows(2).map(|pair| ((pair[1] - pair[0]) as f64).sqrt()).collect();
        let level = if self.trend == Trend::Nothing { series.offset / series.scale } else { 0.0 };
        let mut y: Vec<f64> = series.values.iter().map(|value| value + level).collect();
        let (start, detrender) = (y[0], Detrender::new(self.trend, y.len()));
        let mut residuals = vec![0.0; y.len() - 1];
        let regression = detrender.regress(&mut y, &mut residuals);
        let long_run = LongRun::FlatTop.worker()(&residuals);
        let union = Union::new(self.statistic, self.trend, y.len()).filter(|_| !self.published);
        let mut statistic = regression.statistic(self.statistic, || long_run);
        if let Some(union) = &union {
            statistic =
                statistic.min(union.statistic(self.statistic, &mut y, &mut residuals, &mut LongRun::FlatTop.worker()));
        }
        let steps = if self.published { residuals } else { null_steps(&series, self.trend, team)? };
        let drift = sum(&steps) / dot(&sizes, &sizes);
        let noise = Noise::new(steps.iter().zip(&sizes).map(|(step, size)| step / size - drift * size).collect())?;
        let fitted = match method.as_fourier().filter(|_| self.published) {
            Some(given) => {
                let mean = Mean::RandomWith(long_run / noise.0.scale.powi(2));
                fourier::Settings { mean, ..given }.fit(&noise.0, team)?
            }
            None => method.fit(&noise.0, team)?,
        };
        let of_replicates = self.published.then(|| noise.published_long_run(method, &fitted)).flatten();
        let walk = UnitRoot {
            kind: self.statistic,
            detrender,
            union,
            sizes,
            start: start / noise.0.scale,
            long_run: of_replicates.unwrap_or(LongRun::FlatTop),
        };
        let (null, details) = noise.null(fitted, walk);
        let findings = Root { rho: 1.0 + regression.excess, long_run_variance: long_run * series.scale.powi(2) };
        Ok(Observation { statistic, tail: Tail::Lower, findings, null, details })
    }
}
