//! The change-point and unit-root tests. Each series gets its own fit and its own random streams.

use crate::engine::{self, Evaluated, Streams};
use crate::fit::diagnostics::Strains;
use crate::fit::long_run::{Gap, LongRun};
use crate::numeric::error::{Error, Result, unsuitable};
use crate::numeric::field::Field;
use crate::numeric::shape::Shape;
use crate::numeric::sums::{add_scaled, dot};
use crate::numeric::team::Team;
use crate::resample::fourier::Mean;
use crate::resample::{Method, Tuning};
use crate::statistic::changepoint::{ChangePoint, Cusum};
use crate::statistic::unit_root::{self, Detrender, Trend, UnitRoot};
use std::sync::Arc;

/// Noise this small, relative to the series, is rounding.
const NO_NOISE: f64 = 1e-12;

#[derive(Debug, Clone, Copy)]
pub enum Question {
    ChangePoint(Cusum),
    UnitRoot(unit_root::Kind, Trend),
}

#[derive(Debug, Clone, Copy)]
pub struct SeriesTest {
    pub question: Question,
    pub method: Method,
    /// Kirch and Politis' procedure, in place of the default one.
    pub published: bool,
}

pub struct Outcome {
    pub statistic: f64,
    /// How many replicates were at least as extreme.
    pub extreme: usize,
    pub long_run_variance: f64,
    /// The location and the two means of a change; or `ρ`, then zeros.
    pub findings: [f64; 3],
    pub tuning: Tuning,
    /// Of the noise that was resampled.
    pub strains: Strains,
}

/// Values within a few ulps are ties, and count as extreme.
pub fn count_at_least(null: impl Iterator<Item = f64>, observed: f64) -> usize {
    let threshold = observed - 100.0 * f64::EPSILON * observed.abs();
    null.filter(|&value| value >= threshold).count()
}

fn noise(values: Vec<f64>) -> Result<Field> {
    let field = Field::new(Shape::new(&[values.len()]), values);
    if field.scale < NO_NOISE {
        return unsuitable("y is an exact step or line, so it has no noise to resample");
    }
    Ok(field)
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
    let share = |gap: &Gap| ((gap.value / gap.error - doubtful) / 2.0).clamp(0.0, 1.0);
    let pull = Gap::fit(&Field::new(series.shape(), y.clone()), team)?.map_or(0.0, |gap| gap.value * share(&gap));
    Ok(y.windows(2).map(|pair| pair[1] - pair[0] + pull * pair[0]).collect())
}

impl SeriesTest {
    /// The estimate for replicates: equation (6.3) where the published recipe has it, else `usual`.
    fn replicate_long_run(&self, tuning: Tuning, len: usize, usual: LongRun) -> LongRun {
        match (self.method, tuning) {
            (Method::Fourier { smoothing, .. }, Tuning::Bandwidth(bandwidth)) if self.published => {
                LongRun::periodogram(&smoothing.kernel.weights(len, bandwidth[2]))
            }
            _ => usual,
        }
    }

    fn change_point(&self, series: Field, cusum: Cusum, team: Team) -> Result<(Outcome, Evaluated)> {
        let (len, mut residuals) = (series.values.len(), series.values);
        let usual = || if self.published { LongRun::FlatTop } else { LongRun::SeriesAutoregression { len } };
        let observer = ChangePoint::new(cusum, len, usual());
        let split = observer.split(&mut residuals, &mut vec![0.0; len - 1]);
        let long_run = observer.long_run().worker()(&residuals);
        let noise = noise(residuals)?;
        let (method, tuning) = self.method.fit(&noise, team)?;
        let [before, after] = split.means.map(|mean| series.offset + series.scale * mean);
        let outcome = Outcome {
            statistic: observer.studentize(&split, long_run),
            extreme: 0,
            long_run_variance: long_run * series.scale.powi(2),
            findings: [split.location as f64, before, after],
            tuning,
            strains: Strains::of(&noise),
        };
        let statistic = Arc::new(ChangePoint::new(cusum, len, self.replicate_long_run(tuning, len, usual())));
        Ok((outcome, Evaluated { method, statistic }))
    }

    fn unit_root(
        &self,
        series: Field,
        kind: unit_root::Kind,
        trend: Trend,
        team: Team,
    ) -> Result<(Outcome, Evaluated)> {
        let level = if trend == Trend::Nothing { series.offset / series.scale } else { 0.0 };
        let mut y: Vec<f64> = series.values.iter().map(|value| value + level).collect();
        let (start, len) = (y[0], y.len() - 1);
        let detrender = Detrender::new(trend, y.len());
        let mut residuals = vec![0.0; len];
        let regression = detrender.regress(&mut y, &mut residuals);
        let long_run = LongRun::FlatTop.worker()(&residuals);
        let noise = noise(if self.published { residuals } else { null_steps(&series, trend, team)? })?;
        let mut method = self.method;
        if let (true, Method::Fourier { mean, .. }) = (self.published, &mut method) {
            *mean = Mean::RandomWith(long_run / noise.scale.powi(2));
        }
        let (method, tuning) = method.fit(&noise, team)?;
        let outcome = Outcome {
            statistic: regression.statistic(kind, || long_run),
            extreme: 0,
            long_run_variance: long_run * series.scale.powi(2),
            findings: [1.0 + regression.excess, 0.0, 0.0],
            tuning,
            strains: Strains::of(&noise),
        };
        let long_run = self.replicate_long_run(tuning, len, LongRun::FlatTop);
        let statistic = Arc::new(UnitRoot { kind, detrender, start: start / noise.scale, long_run });
        Ok((outcome, Evaluated { method, statistic }))
    }

    /// Tests one series, and fills `null` with the replicates' statistics.
    pub fn run(&self, values: &[f64], streams: Streams, null: &mut [f64], team: Team) -> Result<Outcome> {
        let series = Field::new(Shape::new(&[values.len()]), values.to_vec());
        if series.layout.mask.is_some() || series.scale == 0.0 {
            return unsuitable("y is constant or has missing values");
        }
        let ((mut outcome, replicates), sign) = match self.question {
            Question::ChangePoint(cusum) => (self.change_point(series, cusum, team)?, 1.0),
            Question::UnitRoot(kind, trend) => (self.unit_root(series, kind, trend, team)?, -1.0),
        };
        engine::run(&replicates, streams, null, team)?;
        outcome.extreme = count_at_least(null.iter().map(|value| sign * value), sign * outcome.statistic);
        Ok(outcome)
    }

    /// Tests each of `series` with its own streams. `nulls` has a row of `count` for each, or is empty.
    /// A series that cannot be tested gives its own error, and the others go on.
    pub fn run_all(
        &self,
        series: &[(&[f64], Streams)],
        count: usize,
        nulls: &mut [f64],
        team: Team,
    ) -> Result<Vec<Result<Outcome>>> {
        let (outer, inner) = if series.len() >= 4 * team.workers { (team, team.solo()) } else { (team.solo(), team) };
        let mut outcomes: Vec<Result<Outcome>> = series.iter().map(|_| Err(Error::Cancelled)).collect();
        let mut rows = nulls.chunks_mut(count);
        let tasks = series.iter().zip(&mut outcomes).map(|task| (task, rows.next()));
        outer.share(tasks, || {
            let mut unkept = Vec::new();
            move |((&(values, streams), outcome), row): ((_, &mut Result<Outcome>), Option<&mut [f64]>)| {
                let null = row.unwrap_or_else(|| {
                    unkept.resize(count, 0.0);
                    &mut unkept
                });
                *outcome = self.run(values, streams, null, inner);
                if outcome.is_err() {
                    null.fill(f64::NAN);
                    team.count_done(count);
                }
            }
        })?;
        Ok(outcomes)
    }
}
