//! The test of one coefficient of a regression along time, such as a trend.

use super::design::Design;
use super::studentize::Studentizer;
use super::wild_sieve::{Estimate, PUT_BACK, WildSieve};
use super::{Context, Details, Observation, SeriesTest, Tail, sen};
use crate::diagnostics::Diagnostics;
use crate::numeric::error::{Result, unsuitable};
use crate::numeric::field::{Field, Layout};
use crate::numeric::ranks::{normal_quantile, write_ranks};
use crate::numeric::sums::{add_scaled, dot};
use crate::numeric::team::Team;
use serde::Deserialize;

/// The regressors are the context's columns.
#[derive(Deserialize)]
pub struct Settings {
    pub tested: usize,
    /// Whether a constant is fitted beside the columns. If not, and there are cycles, it is the first of them.
    pub constant: bool,
    pub cycles: Vec<f64>,
    /// Sen's slope, tested on ranks.
    pub by_rank: bool,
    pub tail: Tail,
}

const KNOTS: usize = 11;

findings! {
    pub struct Slope {
        slope: f64,
        standard_error: f64,
        /// The line's value where the tested column is 0, without the season.
        intercept: f64,
        /// Rising slopes, and the test's falling statistic once each is taken out. The interval lies between them.
        trial_slopes: [f64; KNOTS],
        trial_statistics: [f64; KNOTS],
    }
}

struct Fit<'a> {
    design: Design,
    studentizer: Studentizer<f64>,
    /// The tested column, and the length of its part that no other explains.
    column: &'a [f64],
    length: f64,
}

impl Fit<'_> {
    fn dates(&self) -> impl Iterator<Item = usize> + Clone {
        (0..self.column.len()).filter(|&t| self.design.mask[t] > 0.0)
    }

    /// Within each phase that has a mean of its own, and after any harmonics are taken out.
    fn ranks(&self, mut values: Vec<f64>, score: fn(f64) -> f64) -> Vec<f64> {
        let phases = self.design.inverse_counts.len();
        for wave in &self.design.basis[..self.design.basis.len() - 1] {
            let share = dot(wave, &values);
            add_scaled(&mut values, -share, wave);
        }
        let mut sorted: Vec<(f64, usize)> = self.dates().map(|t| (values[t], t)).collect();
        sorted.sort_unstable_by(|a, b| (a.1 % phases).cmp(&(b.1 % phases)).then(a.0.total_cmp(&b.0)));
        for phase in sorted.chunk_by(|a, b| a.1 % phases == b.1 % phases) {
            write_ranks(phase, &mut values, |rank| score(rank / (phase.len() + 1) as f64));
        }
        values
    }

    /// Of the ranks' scores, once `slope` is taken out.
    fn on_ranks(&self, values: &[f64], slope: f64, score: fn(f64) -> f64) -> Estimate {
        let tilted = |(value, x): (&f64, &f64)| if x.is_nan() { 0.0 } else { value - slope * x };
        Estimate::new(&self.studentizer, &self.ranks(values.iter().zip(self.column).map(tilted).collect(), score))
    }

    /// Ranks that rise without a fault leave no error.
    fn rank_statistic(&self, values: &[f64], slope: f64) -> f64 {
        let estimate = self.on_ranks(values, slope, |share| share);
        estimate.value / estimate.error.max(1e-9)
    }

    /// Ranks look less persistent than what they rank, so the null is fitted to normal scores.
    fn latent_noise(&self, values: &[f64], found: &Slope) -> Estimate {
        let limit = PUT_BACK * found.standard_error;
        self.on_ranks(values, found.slope - found.slope.clamp(-limit, limit), normal_quantile)
    }

    /// Sen's slope, with the curve that inverts the test. It passes through the observed statistic at 0.
    fn sen(&self, values: &[f64], steps: f64, plain: &Estimate, observed: f64) -> Option<Slope> {
        let mut seasons = vec![Vec::new(); steps.round() as usize];
        for t in self.dates() {
            let phase = (t as f64 - ((t as f64 + 0.5) / steps).floor() * steps).round() as usize;
            seasons[phase % steps.round() as usize].push((self.column[t], values[t]));
        }
        seasons.iter_mut().for_each(|points| points.sort_by(|a, b| a.0.total_cmp(&b.0)));
        let slope = sen::slope(&seasons)?;
        let rough = plain.error / self.length;
        // A first guess of the error from least squares may be far too large, if there are outliers.
        let unit = (0..3).fold(rough, |unit, _| {
            let reached =
                self.rank_statistic(values, slope - 2.0 * unit) - self.rank_statistic(values, slope + 2.0 * unit);
            unit * (4.0 / reached.max(1.0)).max(0.05)
        });
        let mut tried =
            [-16.0, -6.0, -3.5, -2.3, -1.2, 1.2, 2.3, 3.5, 6.0, 16.0, 0.0].map(|reach| slope + reach * unit);
        tried[KNOTS - 1] = 0.0;
        tried.sort_by(f64::total_cmp);
        let zero = tried.iter().position(|&each| each == 0.0)?;
        let mut statistics = tried.map(|each| if each == 0.0 { observed } else { self.rank_statistic(values, each) });
        (0..zero).rev().for_each(|at| statistics[at] = statistics[at].max(statistics[at + 1]));
        (zero + 1..KNOTS).for_each(|at| statistics[at] = statistics[at].min(statistics[at - 1]));
        Some(Slope { slope, standard_error: unit, intercept: 0.0, trial_slopes: tried, trial_statistics: statistics })
    }
}

impl SeriesTest for Settings {
    type Findings = Slope;
    const SHARES_DRAWS: bool = true;

    fn observe(&self, [series]: [Field; 1], context: &Context, _: Team) -> Result<Observation<Slope>> {
        let mut mask = series.layout.weights();
        for column in &context.columns {
            mask.iter_mut().zip(*column).for_each(|(seen, value)| *seen *= f64::from(!value.is_nan()));
        }
        let layout = Layout::with_mask(series.shape(), mask);
        let column = context.columns[self.tested];
        let mut design = match self.constant {
            true => Design::new(&layout, &self.cycles),
            false => Design::without_constant(&layout, &self.cycles, context.columns[0]),
        };
        for (_, other) in context.columns.iter().enumerate().filter(|&(at, _)| at != self.tested) {
            design.add(other.to_vec());
        }
        let Some(length) = design.add(column.to_vec()).filter(|_| layout.observed >= (design.terms() + 6).max(10))
        else {
            return unsuitable("y has too few values, or too few of each season, for its regression");
        };
        let fit = Fit { studentizer: Studentizer::new(&design), design, column, length };
        let level = if self.constant { 0.0 } else { series.offset / series.scale };
        let values: Vec<f64> = series.values.iter().map(|value| value + level).collect();
        let plain = Estimate::new(&fit.studentizer, &values);
        let left = Field::with_values(&layout, plain.residuals.clone());
        if left.scale < 1e-12 * level.abs().max(1.0) {
            return unsuitable("y is fitted exactly, so it has no noise to resample");
        }
        let statistic = if self.by_rank { fit.rank_statistic(&values, 0.0) } else { plain.value / plain.error };
        let (slope, standard_error) = (plain.value / length, plain.error / length);
        let found = match self.by_rank {
            true => fit.sen(&values, self.cycles.iter().copied().fold(1.0, f64::max), &plain, statistic),
            false => Some(Slope {
                slope,
                standard_error,
                intercept: 0.0,
                trial_slopes: [0.0; KNOTS],
                trial_statistics: [0.0; KNOTS],
            }),
        };
        let Some(found) = found else { return unsuitable("y has no two values in the same season") };
        let [mean, middle] =
            [&series.values[..], column].map(|each| fit.dates().map(|t| each[t]).sum::<f64>() / layout.observed as f64);
        let findings = Slope {
            slope: series.scale * found.slope,
            standard_error: series.scale * found.standard_error,
            intercept: series.offset + series.scale * (mean - found.slope * middle),
            trial_slopes: found.trial_slopes.map(|each| series.scale * each),
            ..found
        };
        let noise = if self.by_rank { fit.latent_noise(&values, &found) } else { plain };
        let null = Box::new(WildSieve::new(&fit.design, &fit.studentizer, &noise, self.by_rank));
        let details = Details { tuning: serde_json::json!({}), diagnostics: Diagnostics::of(&left) };
        Ok(Observation { statistic, tail: self.tail, findings, null, details })
    }
}
