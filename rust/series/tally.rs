//! Sets each series' statistics against their nulls, and gathers the findings in a table.

use super::driver::{Batch, Cube, Report};
use super::findings::{Column, Findings, Length, Row};
use super::replicates::{
    ALPHAS, Totals, add_scores, count_at_least, critical_values, exponential_tail, fill_until_plain,
};
use super::{Details, Observation, Observations};
use crate::dependence::time::pool::lots;
use crate::dependence::time::rotation::to_student;
use crate::inference::student::Student;
use crate::numeric::error::{Result, unsuitable};
use crate::numeric::team::Team;
use std::sync::Mutex;

/// With fewer series than this for each thread, the threads share each series' replicates instead.
const SERIES_PER_THREAD: usize = 4;

/// Series that draw for themselves are spread over so many random streams, so that a map's errors of simulation
/// average out. More would let the data's rounding change a series' stream.
/// Study: `validation/trends.py small_pvalues`.
const STREAMS_OF_A_MAP: f64 = 256.0;

/// What the table's layout needs to know of a test. The fields are those of `SeriesTest`.
pub struct Tally {
    pub samples: usize,
    pub statistics: usize,
    pub shares_draws: bool,
    pub tail_power: Option<i32>,
    pub findings: &'static [(&'static str, Length)],
}

/// What a test finds in the series of this number. It starts each row with the samples' counts of values.
pub type Observe<'a, F> = &'a (dyn Fn(usize, &mut [Row], Team) -> Result<Observations<F>> + Sync);

/// One series of a batch, and where its results go. Each has an entry for each statistic.
struct Task<'a, F> {
    observe: Observe<'a, F>,
    number: usize,
    rows: &'a mut [Row],
    nulls: Option<&'a mut [f64]>,
    details: Option<&'a mut Vec<Result<Details>>>,
}

impl Tally {
    /// Fills the common columns from a statistic's replicates. It may have `stopped` after some of them.
    fn count<F>(
        &self,
        observation: &Observation<F>,
        null: &[f64],
        stopped: Option<usize>,
        row: &mut Row,
        totals: &Mutex<Totals>,
    ) {
        let Observation { statistic, tail, details, .. } = observation;
        row.push(&[*statistic]);
        let drawn = &null[..stopped.unwrap_or(null.len())];
        let folded: Vec<f64> = drawn.iter().map(|&value| tail.folded(value)).collect();
        let n_extreme = count_at_least(folded.iter().copied(), tail.folded(*statistic)) as f64;
        // After a stop, it is the count that gives all the replicates the same p-value.
        let pvalue = observation.null.decided().or(stopped.map(|drawn| n_extreme / drawn as f64));
        row.push(&[pvalue.map_or(n_extreme, |pvalue| pvalue * (null.len() + 1) as f64 - 1.0)]);
        let power = self.tail_power.filter(|_| stopped.is_none());
        row.push(&power.map_or([f64::NAN; 2], |power| exponential_tail(&folded, power)));
        row.push(&[f64::from(details.diagnostics.any())]);
        row.push(&[details.diagnostics.second_scale.map_or(1.0, |scale| scale.variance_ratio)]);
        row.push(&[]);
        if self.shares_draws {
            let critical_values = critical_values(&folded);
            totals.lock().expect("no thread panics").add(&folded, &critical_values);
            row.push(&critical_values);
        }
    }

    /// Fills them for a statistic that has Student's distribution. A map's totals are then of normal scores, since its
    /// series differ in their degrees of freedom. Scores that are kept become draws of the statistic.
    fn by_student<F>(
        observation: &Observation<F>,
        student: Student,
        (scores, is_kept): (&mut [f64], bool),
        row: &mut Row,
        totals: &Mutex<Totals>,
    ) {
        let Observation { statistic, tail, details, .. } = observation;
        row.push(&[*statistic]);
        let pvalue = (tail.sides() * student.above(tail.folded(*statistic))).max(f64::MIN_POSITIVE);
        row.push(&[]);
        row.push(&[]);
        row.push(&[f64::from(details.diagnostics.any())]);
        row.push(&[1.0]);
        row.push(&[student.degrees_of_freedom, pvalue, student.normal_score(*statistic)]);
        row.push(&[]);
        add_scores(&mut totals.lock().expect("no thread panics"), scores, *tail);
        if is_kept {
            to_student(scores, student);
        }
    }

    /// `scratch` takes the replicates that are not kept.
    fn test_one<F: Findings>(
        &self,
        batch: &Batch,
        task: Task<F>,
        scratch: &mut Vec<f64>,
        totals: &[Mutex<Totals>],
        team: Team,
    ) {
        let Task { observe, number, rows, mut nulls, mut details } = task;
        let replicates = batch.context.replicates;
        let mut streams = batch.context.streams;
        if !(self.shares_draws || batch.context.is_lone) {
            // Its values pick the stream, and not its place, so that the map may be flipped or chunked.
            let Cube { values, len } = batch.cubes[0];
            streams.series = (STREAMS_OF_A_MAP * lots(&values[number * len..][..len], len)[0]) as u64;
        }
        let observations = observe(number, rows, team);
        let observations = observations.unwrap_or_else(|error| rows.iter().map(|_| Err(error.clone())).collect());
        let is_kept = nulls.is_some();
        scratch.resize(if is_kept { 0 } else { replicates }, 0.0);
        for (at, observation) in observations.into_iter().enumerate() {
            let null = nulls.as_mut().map_or(&mut scratch[..], |nulls| &mut nulls[at * replicates..][..replicates]);
            let outcome = observation.and_then(|observation| {
                let stopped = match batch.extreme_to_stop.filter(|_| observation.null.decided().is_none()) {
                    Some(enough) => fill_until_plain(&observation, enough, streams, null, team)?,
                    None => observation.null.fill(streams, null, team).map(|()| None)?,
                };
                let (row, totals) = (&mut rows[at], &totals[at]);
                match observation.null.student() {
                    Some(student) if (observation.statistic + student.degrees_of_freedom).is_nan() => {
                        return unsuitable("y is too near a degenerate series for its error to be worked out");
                    }
                    Some(student) => Self::by_student(&observation, student, (null, is_kept), row, totals),
                    None => self.count(&observation, null, stopped, row, totals),
                }
                observation.findings.append_to(row);
                Ok(observation.details)
            });
            if outcome.is_err() {
                null.fill(f64::NAN);
                team.count_done(replicates);
            }
            if let Some(details) = &mut details {
                details.push(outcome);
            }
        }
    }

    pub fn columns(&self) -> Vec<(&'static str, Length)> {
        let mut columns = vec![
            ("n_observations", Length::Fixed(self.samples)),
            ("statistic", Length::Scalar),
            ("n_extreme", Length::Scalar),
            ("exponential_tail", Length::Fixed(2)),
            ("is_flagged", Length::Scalar),
            ("variance_ratio", Length::Scalar),
            ("student", Length::Fixed(3)),
        ];
        if self.shares_draws {
            columns.push(("critical_values", Length::Fixed(ALPHAS.len())));
        }
        columns.extend(self.findings);
        columns
    }

    /// Of so many series. `nulls` is as for `Driver::run`.
    pub fn run<F: Findings>(
        &self,
        batch: &Batch,
        count: usize,
        nulls: &mut [f64],
        team: Team,
        observe: Observe<F>,
    ) -> Result<Vec<Report>> {
        let (replicates, statistics) = (batch.context.replicates, self.statistics);
        let is_many = count >= SERIES_PER_THREAD * team.workers;
        let (over_series, over_replicates) = if is_many { (team, team.solo()) } else { (team.solo(), team) };
        let shared = if self.shares_draws { replicates } else { 0 };
        let totals: Vec<_> =
            (0..statistics).map(|_| Mutex::new(Totals::new(batch.context.streams.key, shared))).collect();
        let mut rows = vec![Row::default(); count * statistics];
        let mut of_first = Vec::new();

        let mut kept_nulls = nulls.chunks_mut(statistics * replicates);
        let mut first_details = Some(&mut of_first);
        let task =
            |(number, rows)| Task { observe, number, rows, nulls: kept_nulls.next(), details: first_details.take() };
        over_series.share(rows.chunks_mut(statistics).enumerate().map(task), || {
            let (mut scratch, totals) = (Vec::new(), &totals);
            move |task| self.test_one(batch, task, &mut scratch, totals, over_replicates)
        })?;

        let mut of_first = of_first.into_iter();
        let report = |(at, totals): (usize, Mutex<Totals>)| {
            let rows: Vec<&Row> = rows.iter().skip(at).step_by(statistics).collect();
            let gather = |(column, (_, length))| Column::gather(&rows, column, length);
            let columns = self.columns().into_iter().enumerate().map(gather).collect();
            Report { count, columns, totals: totals.into_inner().expect("no thread panics"), first: of_first.next() }
        };
        Ok(totals.into_iter().enumerate().map(report).collect())
    }
}
