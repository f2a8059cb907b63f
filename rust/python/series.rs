//! The tests of series, and the tie rule of all tests.

use super::convert::{self, Input, Output, choice, watched};
use super::field::{StrainsTuple, strains_tuple};
use super::sampler::PyMethod;
use crate::engine::Streams;
use crate::series::{Outcome, Question, SeriesTest};
use crate::statistic::changepoint::Cusum;
use crate::statistic::unit_root::{Kind, Trend};
use numpy::{IntoPyArray, PyReadwriteArrayDyn, PyUntypedArrayMethods};
use pyo3::prelude::*;
use pyo3::types::PyDict;

/// The statistic, its weight, the trend, and whether the recipe is the published one.
type TestArgs = (String, f64, String, bool);
/// The key, the first replicate, and the number of replicates.
type ReplicateArgs = (u64, u64, usize);
/// The tuning and the strains of a lone series.
type Details<'py> = Option<(Bound<'py, PyDict>, StrainsTuple)>;

#[pyfunction]
pub fn count_at_least(null: Input, observed: f64) -> PyResult<usize> {
    Ok(crate::series::count_at_least(null.as_slice()?.iter().copied(), observed))
}

fn table_row(outcome: &Outcome) -> [f64; 7] {
    let [a, b, c] = outcome.findings;
    [outcome.statistic, outcome.extreme as f64, outcome.long_run_variance, a, b, c, f64::from(outcome.strains.any())]
}

/// One table row per row of `rows`, NaN where it cannot be tested. `numbers` picks each row's streams;
/// `None` stands for a lone series, whose error is raised.
#[pyfunction]
#[allow(clippy::too_many_arguments)]
pub fn test_series<'py>(
    rows: Input<'py>,
    numbers: Option<Input<u64>>,
    test: TestArgs,
    method: &PyMethod,
    replicates: ReplicateArgs,
    mut nulls: PyReadwriteArrayDyn<f64>,
    workers: usize,
    progress: Option<Py<PyAny>>,
) -> PyResult<(Output<'py>, Details<'py>)> {
    let (py, (name, weight, trend, published), (key, first_replicate, count)) = (rows.py(), test, replicates);
    let trend = choice(&trend, &[("n", Trend::Nothing), ("c", Trend::Constant), ("ct", Trend::Linear)])?;
    let questions = [
        ("cusum", Question::ChangePoint(Cusum::Maximum { weight })),
        ("integral", Question::ChangePoint(Cusum::Integral { weight })),
        ("mz_alpha", Question::UnitRoot(Kind::MzAlpha, trend)),
        ("msb", Question::UnitRoot(Kind::Msb, trend)),
        ("mz_t", Question::UnitRoot(Kind::MzT, trend)),
        ("rho", Question::UnitRoot(Kind::Rho, trend)),
    ];
    let test = SeriesTest { question: choice(&name, &questions)?, method: method.0, published };
    let streams = numbers.as_ref().map_or(Ok(&[0][..]), |numbers| numbers.as_slice())?.iter();
    let streams = streams.map(|&series| Streams { key, series, first_replicate });
    let series: Vec<_> = rows.as_slice()?.chunks_exact(rows.shape()[1]).zip(streams).collect();
    let nulls = nulls.as_slice_mut()?;
    let outcomes = watched(py, workers, progress, |team| test.run_all(&series, count, nulls, team))?;
    let table: Vec<f64> =
        outcomes.iter().flat_map(|outcome| outcome.as_ref().map_or([f64::NAN; 7], table_row)).collect();
    let details = match outcomes.into_iter().next().filter(|_| numbers.is_none()).transpose()? {
        Some(lone) => Some((convert::tuning(py, lone.tuning)?, strains_tuple(lone.strains))),
        None => None,
    };
    Ok((table.into_pyarray(py), details))
}
