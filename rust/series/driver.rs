//! Runs any test on a batch of series. Each series gets its own fit.

use super::findings::{Column, Findings, Length, Row};
use super::replicates::Totals;
use super::tally::Tally;
use super::{Context, Details, Observations, SeriesTest};
use crate::dependence::time::pool::learnt_prior;
use crate::numeric::error::{Result, unsuitable};
use crate::numeric::field::Field;
use crate::numeric::memory::Floats;
use crate::numeric::shape::Shape;
use crate::numeric::team::Team;
use crate::spectral::spectrum;

/// Series of one length, one after another.
#[derive(Clone, Copy)]
pub struct Cube<'a> {
    pub values: &'a [f64],
    pub len: usize,
}

pub struct Batch<'a> {
    /// One for each sample of the test. They hold the same places in the same order.
    pub cubes: Vec<Cube<'a>>,
    pub context: Context<'a>,
    /// A series stops drawing once so many replicates are as extreme as its statistic.
    pub extreme_to_stop: Option<usize>,
}

impl Batch<'_> {
    pub fn count(&self) -> usize {
        self.cubes[0].values.len() / self.cubes[0].len
    }
}

pub struct Report {
    /// The table's rows.
    pub count: usize,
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
    fn learn(&self, _batch: &Batch, _team: Team) -> Result<Option<Vec<f64>>> {
        Ok(None)
    }
}

pub fn driver_of<const SAMPLES: usize, T: SeriesTest<SAMPLES> + 'static>(test: T) -> Box<dyn Driver> {
    Box::new(Driven::<T, SAMPLES>(test))
}

struct Driven<T, const SAMPLES: usize>(T);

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

    fn tally(&self) -> Tally {
        Tally {
            samples: SAMPLES,
            statistics: self.0.statistics(),
            shares_draws: T::SHARES_DRAWS,
            tail_power: self.0.tail_power(),
            findings: T::Findings::COLUMNS,
        }
    }
}

impl<T: SeriesTest<SAMPLES>, const SAMPLES: usize> Driver for Driven<T, SAMPLES> {
    fn columns(&self) -> Vec<(&'static str, Length)> {
        self.tally().columns()
    }

    fn run(&self, batch: &Batch, nulls: &mut [f64], team: Team) -> Result<Vec<Report>> {
        let observe = |number, rows: &mut [Row], team: Team| self.observe(batch, number, rows, team);
        self.tally().run(batch, batch.count(), nulls, team, &observe)
    }

    fn learn(&self, batch: &Batch, team: Team) -> Result<Option<Vec<f64>>> {
        let of_place = |number: usize| {
            let samples = Self::testable(Self::samples(batch, number));
            samples.and_then(|samples| self.0.witnesses(samples, &batch.context, team.solo())).unwrap_or_default()
        };
        let witnesses = team.map(batch.count(), of_place)?;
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
    use crate::engine::Streams;
    use crate::numeric::testing::normals;
    use crate::resample::gaussian::Gaussian;
    use crate::series::{Observation, Tail};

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
            context: Context { columns: Vec::new(), dates: Vec::new(), streams, replicates: 59, is_lone: false },
            extreme_to_stop: None,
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
