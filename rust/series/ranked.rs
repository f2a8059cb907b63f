//! Sen's slope, and the test of ranks that gives it an interval.

use super::noise::NO_NOISE;
use super::regression::{Regression, Term};
use super::sen;
use crate::grid::season::Cycle;
use crate::numeric::error::{Result, unsuitable};
use crate::numeric::ranks::{normal_quantile, write_ranks};
use crate::numeric::sums::{add_scaled, dot};
use crate::numeric::team::Team;

/// The interval of Sen's slope is interpolated between tests of the slopes that lie this many standard errors
/// from it. They are closest together at the usual critical values. No study measures that interval.
const TRIAL_DISTANCES: [f64; 10] = [-16.0, -6.0, -3.5, -2.3, -1.2, 1.2, 2.3, 3.5, 6.0, 16.0];
/// Those slopes, and 0.
pub const KNOTS: usize = TRIAL_DISTANCES.len() + 1;
/// Each outermost slope is moved this many times as far out, until its statistic passes `BEYOND_ANY_CRITICAL_VALUE`.
/// Far enough out the ranks lie on a line, so `MOST_MOVES` is only reached if they cannot.
const MOVE_FACTOR: f64 = 2.0;
const BEYOND_ANY_CRITICAL_VALUE: f64 = 10.0;
const MOST_MOVES: usize = 40;
/// Sen's standard error is rescaled so many times, until the rank statistic falls by 1 for each standard error
/// over `ERROR_PROBE` of them on either side.
/// Study: `validation/trends.py trend`.
const ERROR_ROUNDS: usize = 3;
const ERROR_PROBE: f64 = 2.0;
/// One round shrinks it to no less than this share, and where the statistic hardly falls, widens it as if by this fall.
const LEAST_ERROR_FACTOR: f64 = 0.05;
const LEAST_FALL: f64 = 1.0;

pub struct SenSlope {
    pub slope: f64,
    /// The change of slope that moves the rank statistic by 1.
    pub standard_error: f64,
    /// The share of the pairs whose two values are equal.
    pub tied_share: f64,
    /// The rank statistic against a slope of 0.
    pub statistic: f64,
    /// Rising slopes, and the falling statistic once each is taken out. The interval lies between them.
    pub trial_slopes: [f64; KNOTS],
    pub trial_statistics: [f64; KNOTS],
}

impl SenSlope {
    /// As if the error of the ranks had been so many times as large.
    pub fn widened(&self, factor: f64) -> Self {
        Self {
            standard_error: factor * self.standard_error,
            statistic: self.statistic / factor,
            trial_statistics: self.trial_statistics.map(|statistic| statistic / factor),
            ..*self
        }
    }
}

/// A series against the last column of its regression, which is time.
pub struct Ranked<'a> {
    regression: &'a Regression,
    pub term: &'a Term,
    times: &'a [f64],
    values: &'a [f64],
    pub slope: f64,
    tied_share: f64,
    team: Team<'a>,
}

impl<'a> Ranked<'a> {
    /// Sen's slope is of pairs in the same part of a `cycle`.
    pub fn new(
        regression: &'a Regression,
        term: &'a Term,
        (times, values): (&'a [f64], &'a [f64]),
        cycle: Option<&Cycle>,
        team: Team<'a>,
    ) -> Result<Self> {
        let ranked = Self { regression, term, times, values, slope: 0.0, tied_share: 0.0, team };
        let seasons = ranked.points_by_part(cycle);
        let Some(slope) = sen::slope(&seasons, team) else {
            return unsuitable("y has no two values in the same season");
        };
        team.check()?;
        Ok(Self { slope, tied_share: sen::tied_share(&seasons), ..ranked })
    }

    fn dates(&self) -> impl Iterator<Item = usize> {
        (0..self.values.len()).filter(|&t| self.regression.mask()[t] > 0.0)
    }

    /// The ranks' scores once `slope` is taken out: within each phase that has a mean, and without any harmonics.
    fn scores(&self, slope: f64, score: fn(f64) -> f64) -> Vec<f64> {
        let design = &self.regression.design;
        let mut values: Vec<f64> =
            self.values.iter().zip(self.times).map(|(value, time)| value - slope * time).collect();
        design.zero_gaps(&mut values);
        for wave in &design.basis[..design.basis.len() - 1] {
            let coefficient = dot(wave, &values);
            add_scaled(&mut values, -coefficient, wave);
        }
        let phases = design.inverse_counts.len();
        let mut sorted: Vec<(f64, usize)> = self.dates().map(|t| (values[t], t)).collect();
        sorted.sort_unstable_by(|a, b| (a.1 % phases).cmp(&(b.1 % phases)).then(a.0.total_cmp(&b.0)));
        for phase in sorted.chunk_by(|a, b| a.1 % phases == b.1 % phases) {
            write_ranks(phase, &mut values, |rank| score(rank / (phase.len() + 1) as f64));
        }
        values
    }

    /// From 0 to 1, once `slope` is taken out.
    pub fn ranks(&self, slope: f64) -> Vec<f64> {
        self.scores(slope, |share| share)
    }

    pub fn normal_scores(&self, slope: f64) -> Vec<f64> {
        self.scores(slope, normal_quantile)
    }

    /// The ranks of the noise round Sen's slope, less their own fit.
    pub fn residuals(&self) -> Vec<f64> {
        self.residuals_of(self.ranks(self.slope))
    }

    /// Where ranks lie on a line, no noise is fitted to the rounding that is left.
    pub fn residuals_of(&self, ranks: Vec<f64>) -> Vec<f64> {
        let residuals = self.regression.residuals(ranks);
        if dot(&residuals, &residuals).sqrt() < NO_NOISE * self.regression.observed() {
            vec![0.0; residuals.len()]
        } else {
            residuals
        }
    }

    /// What rounding to whole ranks gives their sum. Those of a monotone series lie on a line, and have no residuals.
    pub fn least_error(&self) -> f64 {
        let ranked_together = self.regression.observed() / self.regression.design.inverse_counts.len() as f64;
        (12f64.sqrt() * (ranked_together + 1.0)).recip()
    }

    /// The pairs of time and value in each part of a cycle, by rising time and then by rising value.
    fn points_by_part(&self, cycle: Option<&Cycle>) -> Vec<Vec<(f64, f64)>> {
        let part_of = |t: usize| cycle.map_or((1, 0), |cycle| cycle.part_of(t));
        let mut values = self.values.to_vec();
        // Irregular dates lie anywhere within their part, so the season would still part them.
        if matches!(cycle, Some(Cycle::Dated { .. })) {
            let slope = self.term.length * dot(&self.term.weights.values, self.values);
            self.regression.design.remove_from(&mut values);
            add_scaled(&mut values, slope, self.times);
        }
        let mut seasons = vec![Vec::new(); part_of(0).0];
        for t in self.dates() {
            seasons[part_of(t).1].push((self.times[t], values[t]));
        }
        seasons.iter_mut().for_each(|points| points.sort_by(|a, b| a.0.total_cmp(&b.0).then(a.1.total_cmp(&b.1))));
        seasons
    }

    /// `statistic` studentises ranks. The error of least squares is the first guess at that of Sen's slope, and may be
    /// far too large if there are outliers.
    pub fn with_curve(&self, statistic: impl Fn(Vec<f64>) -> f64, least_squares_error: f64) -> Result<SenSlope> {
        let Self { slope, tied_share, .. } = *self;
        let statistic_at = |trial: f64| self.team.check().map_or(0.0, |()| statistic(self.ranks(trial)));
        // Any slope at all puts tied values in order, so the statistic jumps, and its fall overstates the precision.
        let standard_error =
            matched_error(statistic_at, slope, least_squares_error).max(tied_share * least_squares_error);
        let (trial_slopes, trial_statistics, statistic) = curve(statistic_at, slope, standard_error);
        self.team.check()?;
        Ok(SenSlope { slope, standard_error, tied_share, statistic, trial_slopes, trial_statistics })
    }
}

fn matched_error(statistic_at: impl Fn(f64) -> f64, slope: f64, first_guess: f64) -> f64 {
    let mut error = first_guess;
    for _ in 0..ERROR_ROUNDS {
        let fall = statistic_at(slope - ERROR_PROBE * error) - statistic_at(slope + ERROR_PROBE * error);
        error *= (2.0 * ERROR_PROBE / fall.max(LEAST_FALL)).max(LEAST_ERROR_FACTOR);
    }
    error
}

/// The trial slopes, their statistics, and that at 0.
fn curve(statistic_at: impl Fn(f64) -> f64, slope: f64, error: f64) -> ([f64; KNOTS], [f64; KNOTS], f64) {
    let trial = |distance: f64| (slope + distance * error, statistic_at(slope + distance * error));
    let mut knots = [(0.0, statistic_at(0.0)); KNOTS];
    for (at, mut distance) in TRIAL_DISTANCES.into_iter().enumerate() {
        let is_outermost = at == 0 || at == TRIAL_DISTANCES.len() - 1;
        for _ in 0..MOST_MOVES {
            knots[at] = trial(distance);
            if !is_outermost || -distance.signum() * knots[at].1 > BEYOND_ANY_CRITICAL_VALUE {
                break;
            }
            distance *= MOVE_FACTOR;
        }
    }
    knots.sort_by(|a, b| a.0.total_cmp(&b.0));

    // The curve is made monotone outwards from 0, so that the interval agrees with the p-value.
    let mut statistics = knots.map(|knot| knot.1);
    let zero = knots.iter().position(|knot| knot.0 == 0.0).expect("0 is a knot");
    (0..zero).rev().for_each(|at| statistics[at] = statistics[at].max(statistics[at + 1]));
    (zero + 1..KNOTS).for_each(|at| statistics[at] = statistics[at].min(statistics[at - 1]));
    (knots.map(|knot| knot.0), statistics, statistics[zero])
}
