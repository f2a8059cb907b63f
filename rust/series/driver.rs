//! Runs any test on a batch of series. Each series gets its own fit.

use super::findings::{Column, Findings, Length, Row};
use super::replicates::{
    ALPHAS, Totals, add_scores, count_at_least, critical_values, exponential_tail, fill_until_plain,
};
use super::{Context, Details, Observation, Observations, SeriesTest};
use crate::dependence::time::pool::learnt_prior;
use crate::dependence::time::rotation::to_student;
use crate::engine::Streams;
use crate::inference::student::Student;
use crate::numeric::error::{Result, unsuitable};
use crate::numeric::field::Field;
use crate::numeric::memory::Floats;
use crate::numeric::shape::Shape;
use crate::numeric::team::Team;
use crate::spectral::spectrum;
use std::sync::Mutex;

/// With fewer series than this for each thread, the threads share each series' replicates instead.
const SERIES_PER_THREAD: usize = 4;

/// Series of one length, one after another.
#[derive(Clone, Copy)]
pub struct Cube<'a> {
    pub values: &'a [f64],
    pub len: usize,
}

pub struct Batch<'a> {
    /// One for each sample of the test. They hold the same places in the same order.
    pub cubes: Vec<Cube<'a>>,
    /// Each series' place in the whole cube, which picks its random streams.
    pub places: &'a [u64],
    pub context: Context<'a>,
    /// Whether a series may stop drawing once its p-value is plainly large.
    pub may_stop_early: bool,
}

pub struct Report {
    /// In the order of `Driver::columns`. All but its count of values is NaN where a series cannot be tested.
    pub columns: Vec<Column>,
    pub totals: Totals,
    /// Of the first series: its details, or why it cannot be tested.
    pub first: Option<Result<Details>>,
}

/// A `SeriesTest` without its type.
pub trait Driver: Send + Sync {
    /// The findings that every test has, and then its own.
    fn columns(&self) -> Vec<(&'static str, Length)>;

    /// One report for each statistic. `nulls` has a row of replicates for each series and statistic, or is empty.
    fn run(&self, batch: &Batch, nulls: &mut [f64], team: Team) -> Result<Vec<Report>>;

    /// The prior over kinds of noise that these series give their map, if the test has one and any can be tested.
    fn learn(&self, batch: &Batch, team: Team) -> Result<Option<Vec<f64>>>;
}

pub fn driver_of<const SAMPLES: usize, T: SeriesTest<SAMPLES> + 'static>(test: T) -> Box<dyn Driver> {
    Box::new(Driven::<T, SAMPLES>(test))
}

struct Driven<T, const SAMPLES: usize>(T);

/// One series of a batch, and where its results go. Each has an entry for each statistic.
struct Task<'a> {
    number: usize,
    rows: &'a mut [Row],
    nulls: Option<&'a mut [f64]>,
    details: Option<&'a mut Vec<Result<Details>>>,
}

/// Those at which the sample has a value, and so has every column that it is tested against.
fn complete_steps(sample: &Field, context: &Context) -> usize {
    let len = sample.values.len();
    let has_gaps =
        |column: &&&[f64]| column.len() == len && column.iter().fold(false, |any, value| any | value.is_nan());
    let gappy: Vec<_> = context.columns.iter().filter(has_gaps).collect();
    if gappy.is_empty() {
        return sample.layout.observed;
    }
    (0..len).filter(|&t| sample.layout.has(t) && gappy.iter().all(|column| !column[t].is_nan())).count()
}

impl<T: SeriesTest<SAMPLES>, const SAMPLES: usize> Driven<T, SAMPLES> {
    fn samples(batch: &Batch, number: usize) -> [Field; SAMPLES] {
        std::array::from_fn(|sample| {
            let Cube { values, len } = batch.cubes[sample];
            let scaled = if T::RESISTS_OUTLIERS { Field::resistant } else { Field::new };
            scaled(Shape::new(&[len]), values[number * len..][..len].to_vec())
        })
    }

    /// Unless one is constant or too short.
    fn testable(samples: [Field; SAMPLES]) -> Result<[Field; SAMPLES]> {
        let is_constant = |sample: &Field| sample.scale == 0.0 && !T::MAY_BE_CONSTANT;
        match samples.iter().find(|sample| is_constant(sample) || sample.layout.observed < T::FEWEST_VALUES) {
            None => Ok(samples),
            Some(sample) => unsuitable(format!(
                "y is constant or too short: it has {} values, and the test needs {}",
                sample.layout.observed,
                T::FEWEST_VALUES
            )),
        }
    }

    /// What the test finds at one place. The samples' counts of values start the rows.
    fn observe(&self, batch: &Batch, number: usize, rows: &mut [Row], team: Team) -> Result<Observations<T::Findings>> {
        let samples = Self::samples(batch, number);
        let counts = samples.each_ref().map(|sample| complete_steps(sample, &batch.context) as f64);
        rows.iter_mut().for_each(|row| row.push(&counts));
        self.0.observe(Self::testable(samples)?, &batch.context, team)
    }

    /// Fills the common columns from a statistic's replicates. It may have `stopped` after some of them.
    fn count(
        &self,
        observation: &Observation<T::Findings>,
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
        let power = self.0.tail_power().filter(|_| stopped.is_none());
        row.push(&power.map_or([f64::NAN; 2], |power| exponential_tail(&folded, power)));
        row.push(&[f64::from(details.diagnostics.any())]);
        row.push(&[details.diagnostics.second_scale.map_or(1.0, |scale| scale.variance_ratio)]);
        row.push(&[]);
        if T::SHARES_DRAWS {
            let critical_values = critical_values(&folded);
            totals.lock().expect("no thread panics").add(&folded, &critical_values);
            row.push(&critical_values);
        }
    }

    /// Fills them for a statistic that has Student's distribution. A map's totals are then of normal scores, since its
    /// series differ in their degrees of freedom. Scores that are kept become draws of the statistic.
    fn by_student(
        observation: &Observation<T::Findings>,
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
    fn test_one(&self, batch: &Batch, task: Task, scratch: &mut Vec<f64>, totals: &[Mutex<Totals>], team: Team) {
        let Task { number, rows, mut nulls, mut details } = task;
        let replicates = batch.context.replicates;
        let streams =
            Streams { series: if T::SHARES_DRAWS { 0 } else { batch.places[number] }, ..batch.context.streams };
        let observations = self.observe(batch, number, rows, team);
        let observations = observations.unwrap_or_else(|error| rows.iter().map(|_| Err(error.clone())).collect());
        let is_kept = nulls.is_some();
        scratch.resize(if is_kept { 0 } else { replicates }, 0.0);
        for (at, observation) in observations.into_iter().enumerate() {
            let null = nulls.as_mut().map_or(&mut scratch[..], |nulls| &mut nulls[at * replicates..][..replicates]);
            let outcome = observation.and_then(|observation| {
                let stopped = match batch.may_stop_early && !T::SHARES_DRAWS && observation.null.decided().is_none() {
                    true => fill_until_plain(&observation, streams, null, team)?,
                    false => observation.null.fill(streams, null, team).map(|()| None)?,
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
}

impl<T: SeriesTest<SAMPLES>, const SAMPLES: usize> Driver for Driven<T, SAMPLES> {
    fn columns(&self) -> Vec<(&'static str, Length)> {
        let mut columns = vec![
            ("n_observations", Length::Fixed(SAMPLES)),
            ("statistic", Length::Scalar),
            ("n_extreme", Length::Scalar),
            ("exponential_tail", Length::Fixed(2)),
            ("is_flagged", Length::Scalar),
            ("variance_ratio", Length::Scalar),
            ("student", Length::Fixed(3)),
        ];
        if T::SHARES_DRAWS {
            columns.push(("critical_values", Length::Fixed(ALPHAS.len())));
        }
        columns.extend(T::Findings::COLUMNS);
        columns
    }

    fn run(&self, batch: &Batch, nulls: &mut [f64], team: Team) -> Result<Vec<Report>> {
        let (replicates, statistics) = (batch.context.replicates, self.0.statistics());
        let is_many = batch.places.len() >= SERIES_PER_THREAD * team.workers;
        let (over_series, over_replicates) = if is_many { (team, team.solo()) } else { (team.solo(), team) };
        let shared = if T::SHARES_DRAWS { replicates } else { 0 };
        let totals: Vec<_> =
            (0..statistics).map(|_| Mutex::new(Totals::new(batch.context.streams.key, shared))).collect();
        let mut rows = vec![Row::default(); batch.places.len() * statistics];
        let mut of_first = Vec::new();

        let mut kept_nulls = nulls.chunks_mut(statistics * replicates);
        let mut first_details = Some(&mut of_first);
        let task = |(number, rows)| Task { number, rows, nulls: kept_nulls.next(), details: first_details.take() };
        over_series.share(rows.chunks_mut(statistics).enumerate().map(task), || {
            let (mut scratch, totals) = (Vec::new(), &totals);
            move |task| self.test_one(batch, task, &mut scratch, totals, over_replicates)
        })?;

        let mut of_first = of_first.into_iter();
        let report = |(at, totals): (usize, Mutex<Totals>)| {
            let rows: Vec<&Row> = rows.iter().skip(at).step_by(statistics).collect();
            let gather = |(column, (_, length))| Column::gather(&rows, column, length);
            let columns = self.columns().into_iter().enumerate().map(gather).collect();
            Report { columns, totals: totals.into_inner().expect("no thread panics"), first: of_first.next() }
        };
        Ok(totals.into_iter().enumerate().map(report).collect())
    }

    fn learn(&self, batch: &Batch, team: Team) -> Result<Option<Vec<f64>>> {
        let of_place = |number: usize| {
            let samples = Self::testable(Self::samples(batch, number));
            samples.and_then(|samples| self.0.witnesses(samples, &batch.context, team.solo())).unwrap_or_default()
        };
        let witnesses = team.map(batch.places.len(), of_place)?;
        Ok(learnt_prior(&witnesses.into_iter().flatten().collect::<Vec<_>>()))
    }
}

/// The memory of any test of series of this length. Each thread fits a series of its own.
pub fn floats_needed(len: usize, threads: usize) -> Floats {
    let spectrum = spectrum::floats_needed(&[len], 1);
    let copies_of_series = Floats(len) * 15;
    (spectrum + copies_of_series) * threads
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::testing::normals;
    use crate::resample::gaussian::Gaussian;
    use crate::series::Tail;

    findings! {
        pub struct Seen { ends: [f64; 2], gaps: Vec<f64> }
    }

    /// Sets the sum of the samples' means against standard normals, and lists the last sample's gaps.
    struct Toy<const SHARED: bool>;

    impl<const SHARED: bool, const SAMPLES: usize> SeriesTest<SAMPLES> for Toy<SHARED> {
        type Findings = Seen;
        const SHARES_DRAWS: bool = SHARED;

        fn observe(&self, samples: [Field; SAMPLES], _: &Context, _: Team) -> Result<Observations<Seen>> {
            let last = &samples[SAMPLES - 1];
            let gaps = (0..last.values.len()).filter(|&t| !last.layout.has(t)).map(|t| t as f64).collect();
            Observation {
                statistic: samples.iter().map(|sample| sample.offset).sum(),
                tail: Tail::Lower,
                findings: Seen { ends: [7.0, 8.0], gaps },
                null: Box::new(Gaussian::new(&[1.0], 1)),
                details: Details { tuning: Default::default(), diagnostics: Default::default() },
            }
            .alone()
        }
    }

    fn batch(cubes: Vec<Cube>) -> Batch {
        let streams = Streams { key: 1, series: 0, first_replicate: 0 };
        Batch {
            cubes,
            places: &[0, 1, 2],
            context: Context { columns: Vec::new(), dates: Vec::new(), streams, replicates: 59, is_lone: false },
            may_stop_early: false,
        }
    }

    #[test]
    fn a_test_gets_the_draws_and_the_totals_that_it_declares() {
        let mut values = normals(30, 0);
        values[25] = f64::NAN;
        let batch = batch(vec![Cube { values: &values, len: 10 }]);
        let mut nulls = vec![0.0; 177];

        let columns = driver_of::<1, _>(Toy::<false>).run(&batch, &mut nulls, Team::ALONE).unwrap().remove(0).columns;
        let [counts, statistics, n_extreme, _, _, _, _, ends, _] = &columns[..] else { panic!("nine columns") };
        let below = nulls[..59].iter().filter(|&&value| value <= statistics.values[0]).count();
        assert_eq!(n_extreme.values[0] as usize, below);
        assert_eq!(counts.values, [10.0, 10.0, 9.0]);
        assert!(nulls[..59] != nulls[59..118] && ends.values[..2] == [7.0, 8.0] && statistics.values[2].is_nan());

        let totals = driver_of::<1, _>(Toy::<true>).run(&batch, &mut nulls, Team::ALONE).unwrap().remove(0).totals;
        assert_eq!(nulls[..59], nulls[59..118]);
        assert!(totals.maxima.iter().zip(&nulls).all(|(maximum, value)| *maximum == -value));
        assert_eq!(totals.counts.iter().sum::<f64>(), 6.0);
    }

    #[test]
    fn two_cubes_of_different_lengths_give_findings_of_any_length() {
        let (short, mut long) = (normals(30, 0), normals(45, 1));
        [3, 19, 22].into_iter().for_each(|cell| long[cell] = f64::NAN);
        let batch = batch(vec![Cube { values: &short, len: 10 }, Cube { values: &long, len: 15 }]);

        let columns = driver_of::<2, _>(Toy::<false>).run(&batch, &mut [], Team::ALONE).unwrap().remove(0).columns;
        assert_eq!(columns[0].values, [10.0, 14.0, 10.0, 13.0, 10.0, 15.0]);
        let mean = |values: &[f64]| values.iter().sum::<f64>() / values.len() as f64;
        assert!((columns[1].values[2] - mean(&short[20..]) - mean(&long[30..])).abs() < 1e-12);
        assert_eq!(format!("{:?}", columns[8].values), "[3.0, NaN, 4.0, 7.0, NaN, NaN]");
    }
}
