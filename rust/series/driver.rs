//! Runs any test on a batch of series. Each series gets its own fit.

use super::{Details, Findings, SeriesTest, Tail};
use crate::engine::{self, Streams};
use crate::numeric::error::{Result, unsuitable};
use crate::numeric::field::Field;
use crate::numeric::shape::Shape;
use crate::numeric::team::Team;
use crate::resample::Method;

/// Every test's table starts with these. "extreme" counts the replicates at least as extreme as the statistic.
const SHARED_COLUMNS: [&str; 3] = ["statistic", "extreme", "strained"];

/// Values within a few ulps are ties, and count as extreme.
pub fn count_at_least(null: impl Iterator<Item = f64>, observed: f64) -> usize {
    let threshold = observed - 100.0 * f64::EPSILON * observed.abs();
    null.filter(|&value| value >= threshold).count()
}

pub struct Batch<'a> {
    /// Each with the streams of its own place in the whole cube.
    pub series: Vec<(&'a [f64], Streams)>,
    pub replicates: usize,
    pub method: &'a dyn Method,
}

pub struct Report {
    /// One row per series, NaN where it cannot be tested.
    pub table: Vec<f64>,
    /// Of the first series: its details, or why it cannot be tested.
    pub first: Option<Result<Details>>,
}

/// A `SeriesTest` without its type.
pub trait Driver: Send + Sync {
    fn columns(&self) -> Vec<&'static str>;

    /// `nulls` has a row of replicates for each series, or is empty.
    fn run(&self, batch: &Batch, nulls: &mut [f64], team: Team) -> Result<Report>;
}

/// Fills one series' row of the table, and `null` with its replicates' statistics.
fn test_one<T: SeriesTest>(
    test: &T,
    (values, streams): (&[f64], Streams),
    method: &dyn Method,
    [row, null]: [&mut [f64]; 2],
    team: Team,
) -> Result<Details> {
    let series = Field::new(Shape::new(&[values.len()]), values.to_vec());
    if series.scale == 0.0 || (series.layout.mask.is_some() && !T::TAKES_GAPS) {
        return unsuitable("y is constant or has missing values");
    }
    let seen = test.observe(series, method, team)?;
    engine::run(&*seen.null, if T::SHARES_DRAWS { Streams { series: 0, ..streams } } else { streams }, null, team)?;
    let sign = match seen.tail {
        Tail::Upper => 1.0,
        Tail::Lower => -1.0,
    };
    let extreme = count_at_least(null.iter().map(|value| sign * value), sign * seen.statistic);
    let (shared, own) = row.split_at_mut(SHARED_COLUMNS.len());
    shared.copy_from_slice(&[seen.statistic, extreme as f64, f64::from(seen.details.strains.any())]);
    seen.findings.write(own);
    Ok(seen.details)
}

impl<T: SeriesTest> Driver for T {
    fn columns(&self) -> Vec<&'static str> {
        [&SHARED_COLUMNS, T::Findings::NAMES].concat()
    }

    fn run(&self, batch: &Batch, nulls: &mut [f64], team: Team) -> Result<Report> {
        let (count, width) = (batch.series.len(), self.columns().len());
        let (outer, inner) = if count >= 4 * team.workers { (team, team.solo()) } else { (team.solo(), team) };
        let (mut table, mut first) = (vec![f64::NAN; count * width], None);
        let (mut kept, mut details) = (nulls.chunks_mut(batch.replicates), Some(&mut first));
        let tasks = batch.series.iter().zip(table.chunks_mut(width)).map(|task| (task, kept.next(), details.take()));
        outer.share(tasks, || {
            let mut unkept = Vec::new();
            move |((&series, row), null, details): (_, Option<&mut [f64]>, Option<&mut Option<_>>)| {
                let null = null.unwrap_or_else(|| {
                    unkept.resize(batch.replicates, 0.0);
                    &mut unkept
                });
                let outcome = test_one(self, series, batch.method, [row, &mut *null], inner);
                if outcome.is_err() {
                    null.fill(f64::NAN);
                    team.count_done(batch.replicates);
                }
                if let Some(details) = details {
                    *details = Some(outcome);
                }
            }
        })?;
        Ok(Report { table, first })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::testing::normals;
    use crate::resample::gaussian::Gaussian;
    use crate::resample::surrogate;
    use crate::series::Observation;

    findings! {
        pub struct Seen { observed }
    }

    /// Sets the mean against standard normals.
    struct Toy<const ROOMY: bool>;

    impl<const ROOMY: bool> SeriesTest for Toy<ROOMY> {
        type Findings = Seen;
        const TAKES_GAPS: bool = ROOMY;
        const SHARES_DRAWS: bool = ROOMY;

        fn observe(&self, series: Field, _: &dyn Method, _: Team) -> Result<Observation<Seen>> {
            Ok(Observation {
                statistic: series.offset,
                tail: Tail::Lower,
                findings: Seen { observed: series.layout.observed as f64 },
                null: Box::new(Gaussian::new(&[1.0], 1)),
                details: Details { tuning: Default::default(), strains: Default::default() },
            })
        }
    }

    #[test]
    fn a_test_gets_the_gaps_and_the_draws_that_it_declares() {
        let mut values = normals(30, 0);
        values[25] = f64::NAN;
        let streams = (0..).map(|series| Streams { key: 1, series, first_replicate: 0 });
        let series = values.chunks(10).zip(streams).collect();
        let batch = Batch { series, replicates: 50, method: &surrogate::Settings::Phase };
        let mut nulls = vec![0.0; 150];

        let table = Toy::<false>.run(&batch, &mut nulls, Team::ALONE).unwrap().table;
        assert_eq!(Toy::<false>.columns()[3], "observed");
        assert_eq!(table[1] as usize, nulls[..50].iter().filter(|&&value| value <= table[0]).count());
        assert!(nulls[..50] != nulls[50..100] && table[8..].iter().chain(&nulls[100..]).all(|value| value.is_nan()));

        let table = Toy::<true>.run(&batch, &mut nulls, Team::ALONE).unwrap().table;
        assert!(nulls[..50] == nulls[100..] && table[11] == 9.0);
    }
}
