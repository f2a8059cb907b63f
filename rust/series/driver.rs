//! Runs any test on a batch of series. Each series gets its own fit.

use super::{Context, Details, Findings, SeriesTest};
use crate::engine::Streams;
use crate::numeric::error::{Result, unsuitable};
use crate::numeric::field::Field;
use crate::numeric::shape::Shape;
use crate::numeric::team::Team;
use std::sync::Mutex;

/// The levels at which a test with shared draws keeps its critical values.
pub const ALPHAS: [f64; 9] = [0.5, 0.32, 0.2, 0.1, 0.05, 0.025, 0.02, 0.01, 0.001];
const FEWEST_VALUES: usize = 10;
/// Every test's table starts with these. "extreme" counts the replicates at least as extreme as the statistic.
const SHARED_COLUMNS: [(&str, usize); 4] = [("observed", 1), ("statistic", 1), ("extreme", 1), ("strained", 1)];

/// Values within a few ulps are ties, and count as extreme.
pub fn count_at_least(null: impl Iterator<Item = f64>, observed: f64) -> usize {
    let threshold = observed - 100.0 * f64::EPSILON * observed.abs();
    null.filter(|&value| value >= threshold).count()
}

pub struct Batch<'a> {
    /// Each with its place in the whole cube, which picks its random streams.
    pub series: Vec<(&'a [f64], u64)>,
    pub context: Context<'a>,
}

pub struct Report {
    /// One row per series. All but its count of values is NaN where it cannot be tested.
    pub table: Vec<f64>,
    /// With shared draws, for each replicate: the most extreme statistic, and how many series it finds at 5%.
    /// Both add up over batches in any order.
    pub totals: Vec<[f64; 2]>,
    /// Of the first series: its details, or why it cannot be tested.
    pub first: Option<Result<Details>>,
}

/// A `SeriesTest` without its type.
pub trait Driver: Send + Sync {
    /// Each with its width.
    fn columns(&self) -> Vec<(&'static str, usize)>;

    /// `nulls` has a row of replicates for each series, or is empty.
    fn run(&self, batch: &Batch, nulls: &mut [f64], team: Team) -> Result<Report>;
}

/// Writes the values that a folded statistic must pass at each level, and adds the replicates to the totals.
fn share(folded: &[f64], criticals: &mut [f64], totals: &Mutex<Vec<[f64; 2]>>) {
    let (mut descending, mut at_five) = (folded.to_vec(), f64::INFINITY);
    let mut rest = &mut descending[..];
    for (critical, alpha) in criticals.iter_mut().zip(ALPHAS) {
        let beyond = (alpha * (folded.len() + 1) as f64 + 1e-9) as usize;
        *critical = beyond
            .checked_sub(1)
            .map_or(f64::INFINITY, |rank| *rest.select_nth_unstable_by(rank, |a, b| b.total_cmp(a)).1);
        at_five = if alpha == 0.05 { *critical } else { at_five };
        rest = &mut rest[..beyond];
    }
    for ([most, found], &value) in totals.lock().expect("no thread panics").iter_mut().zip(folded) {
        (*most, *found) = (most.max(value), *found + f64::from(value >= at_five));
    }
}

/// Fills one series' row of the table, and `null` with its replicates' statistics.
fn test_one<T: SeriesTest>(
    test: &T,
    (values, number): (&[f64], u64),
    (context, totals): (&Context, &Mutex<Vec<[f64; 2]>>),
    [row, null]: [&mut [f64]; 2],
    team: Team,
) -> Result<Details> {
    let series = Field::new(Shape::new(&[values.len()]), values.to_vec());
    row[0] = series.layout.observed as f64;
    if series.scale == 0.0 || series.layout.observed < FEWEST_VALUES {
        return unsuitable(format!(
            "y is constant or too short: it has {} values, and the test needs {FEWEST_VALUES}",
            row[0]
        ));
    }
    let seen = test.observe(series, context, team)?;
    seen.null.fill(Streams { series: if T::SHARES_DRAWS { 0 } else { number }, ..context.streams }, null, team)?;
    let folded: Vec<f64> = null.iter().map(|&value| seen.tail.folded(value)).collect();
    let extreme = count_at_least(folded.iter().copied(), seen.tail.folded(seen.statistic));
    let (shared, rest) = row.split_at_mut(SHARED_COLUMNS.len());
    shared[1..].copy_from_slice(&[seen.statistic, extreme as f64, f64::from(seen.details.strains.any())]);
    let (criticals, own) = rest.split_at_mut(if T::SHARES_DRAWS { ALPHAS.len() } else { 0 });
    if T::SHARES_DRAWS {
        share(&folded, criticals, totals);
    }
    seen.findings.write(own);
    Ok(seen.details)
}

impl<T: SeriesTest> Driver for T {
    fn columns(&self) -> Vec<(&'static str, usize)> {
        [&SHARED_COLUMNS, &[("criticals", ALPHAS.len())][..usize::from(T::SHARES_DRAWS)], T::Findings::COLUMNS].concat()
    }

    fn run(&self, Batch { series, context }: &Batch, nulls: &mut [f64], team: Team) -> Result<Report> {
        let (count, width) = (series.len(), self.columns().iter().map(|column| column.1).sum::<usize>());
        let (outer, inner) = if count >= 4 * team.workers { (team, team.solo()) } else { (team.solo(), team) };
        let (mut table, mut first) = (vec![f64::NAN; count * width], None);
        let totals = Mutex::new(vec![[f64::NEG_INFINITY, 0.0]; if T::SHARES_DRAWS { context.replicates } else { 0 }]);
        let (mut kept, mut details) = (nulls.chunks_mut(context.replicates), Some(&mut first));
        let tasks = series.iter().zip(table.chunks_mut(width)).map(|task| (task, kept.next(), details.take()));
        outer.share(tasks, || {
            let (mut unkept, totals) = (Vec::new(), &totals);
            move |((&series, row), null, details): (_, Option<&mut [f64]>, Option<&mut Option<_>>)| {
                let null = null.unwrap_or_else(|| {
                    unkept.resize(context.replicates, 0.0);
                    &mut unkept
                });
                let outcome = test_one(self, series, (context, totals), [row, &mut *null], inner);
                if outcome.is_err() {
                    null.fill(f64::NAN);
                    team.count_done(context.replicates);
                }
                if let Some(details) = details {
                    *details = Some(outcome);
                }
            }
        })?;
        Ok(Report { table, totals: totals.into_inner().expect("no thread panics"), first })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::testing::normals;
    use crate::resample::gaussian::Gaussian;
    use crate::resample::surrogate;
    use crate::series::{Observation, Tail};

    findings! {
        pub struct Seen { ends: [f64; 2] }
    }

    /// Sets the mean against standard normals.
    struct Toy<const SHARED: bool>;

    impl<const SHARED: bool> SeriesTest for Toy<SHARED> {
        type Findings = Seen;
        const SHARES_DRAWS: bool = SHARED;

        fn observe(&self, series: Field, _: &Context, _: Team) -> Result<Observation<Seen>> {
            Ok(Observation {
                statistic: series.offset,
                tail: Tail::Lower,
                findings: Seen { ends: [7.0, 8.0] },
                null: Box::new(Gaussian::new(&[1.0], 1)),
                details: Details { tuning: Default::default(), strains: Default::default() },
            })
        }
    }

    #[test]
    fn a_test_gets_the_draws_and_the_totals_that_it_declares() {
        let mut values = normals(30, 0);
        values[25] = f64::NAN;
        let streams = Streams { key: 1, series: 0, first_replicate: 0 };
        let context = Context { method: &surrogate::Settings::Phase, columns: Vec::new(), streams, replicates: 59 };
        let (batch, mut nulls) = (Batch { series: values.chunks(10).zip(0..).collect(), context }, vec![0.0; 177]);

        let table = Toy::<false>.run(&batch, &mut nulls, Team::ALONE).unwrap().table;
        assert_eq!(table[2] as usize, nulls[..59].iter().filter(|&&value| value <= table[1]).count());
        assert!(nulls[..59] != nulls[59..118] && table[4..6] == [7.0, 8.0] && table[12] == 9.0 && table[13].is_nan());

        let totals = Toy::<true>.run(&batch, &mut nulls, Team::ALONE).unwrap().totals;
        assert!(nulls[..59] == nulls[59..118] && totals.iter().zip(&nulls).all(|(total, value)| total[0] == -value));
        assert_eq!(totals.iter().map(|total| total[1]).sum::<f64>(), 6.0);
    }
}
