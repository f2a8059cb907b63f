//! The tests of series, and the tie rule of all tests.

use super::convert::{self, Input, Json, Output, watched};
use super::field::{DiagnosticsTuple, SecondScaleTuple, diagnostics_tuple, second_scale_tuple};
use crate::dependence::time::pool;
use crate::engine::Streams;
use crate::grid::season::Cycle;
use crate::numeric::field::{Layout, mark_missing};
use crate::numeric::shape::Shape;
use crate::series::driver::{self, Batch, Cube, Driver};
use crate::series::findings::{Column, Length};
use crate::series::replicates::{self, ALPHAS};
use crate::series::{Context, design::Design};
use numpy::{IntoPyArray, PyArray2, PyArrayMethods, PyReadwriteArrayDyn, PyUntypedArrayMethods};
use pyo3::prelude::*;

/// The tuning and the diagnostics of a lone series.
type Details<'py> = Option<(Bound<'py, PyAny>, DiagnosticsTuple, Option<SecondScaleTuple>)>;
/// One array for each finding, with a row for each series; the replicates' maxima and counts; and the details.
type Report<'py> = (Vec<Bound<'py, PyArray2<f64>>>, Output<'py>, Output<'py>, Details<'py>);

#[pyfunction]
pub fn count_at_least(null: Input, observed: f64) -> PyResult<usize> {
    Ok(replicates::count_at_least(null.as_slice()?.iter().copied(), observed))
}

/// For each row of replicates, where the tail of their powers starts, and its mean excess.
#[pyfunction]
pub fn exponential_tails<'py>(rows: Input<'py>, power: i32) -> PyResult<Output<'py>> {
    let tails = rows.as_slice()?.chunks(rows.shape()[1]).flat_map(|row| replicates::exponential_tail(row, power));
    Ok(tails.collect::<Vec<_>>().into_pyarray(rows.py()))
}

/// For each row, the lot that decides whether its map learns from it.
#[pyfunction]
pub fn lots<'py>(rows: Input<'py>) -> PyResult<Output<'py>> {
    Ok(pool::lots(rows.as_slice()?, rows.shape()[1]).into_pyarray(rows.py()))
}

/// Each row less its seasons, with NaN in its gaps.
#[pyfunction]
pub fn without_cycles<'py>(rows: Input<'py>, cycles: Json<Vec<Cycle>>) -> PyResult<Output<'py>> {
    let mut values = rows.as_slice()?.to_vec();
    let shape = Shape::new(&rows.shape()[1..]);
    for row in values.chunks_mut(shape.cells()) {
        let layout = Layout::of(shape, row);
        Design::new(&layout, &cycles.0).remove_from(row);
        mark_missing(&layout, row);
    }
    Ok(values.into_pyarray(rows.py()))
}

/// The columns that a regression along time gives its seasons, one after another. `dates` are in their unit.
#[pyfunction]
pub fn season_columns<'py>(dates: Input<'py>, observed: Input, cycles: Json<Vec<Cycle>>) -> PyResult<Output<'py>> {
    let (given, observed) = (dates.as_slice()?, observed.as_slice()?);
    let waves = cycles.0.iter().flat_map(|cycle| cycle.waves_at(given, observed));
    Ok(waves.flatten().collect::<Vec<_>>().into_pyarray(dates.py()))
}

/// Which replicates to draw.
#[derive(FromPyObject)]
pub struct Replicates {
    key: u64,
    start: u64,
    count: usize,
    extreme_to_stop: Option<usize>,
}

#[pyclass(frozen, name = "SeriesTest", module = "fieldstrap._core")]
pub struct PySeriesTest {
    driver: Box<dyn Driver>,
    /// They can be large, so they are not copied.
    columns: Vec<Py<PyAny>>,
    dates: Vec<Vec<f64>>,
}

impl PySeriesTest {
    fn columns<'py>(&self, py: Python<'py>) -> PyResult<Vec<Input<'py>>> {
        self.columns.iter().map(|column| column.bind(py).extract()).collect()
    }

    fn context<'a>(
        &'a self,
        columns: &'a [Input],
        streams: Streams,
        replicates: usize,
        is_lone: bool,
    ) -> PyResult<Context<'a>> {
        let columns = columns.iter().map(|column| column.as_slice()).collect::<Result<_, _>>()?;
        Ok(Context { columns, dates: self.dates.iter().map(Vec::as_slice).collect(), streams, replicates, is_lone })
    }
}

#[pymethods]
impl PySeriesTest {
    #[classattr]
    const ALPHAS: [f64; ALPHAS.len()] = ALPHAS;
    #[classattr]
    const MOST_WITNESSES: usize = pool::MOST_WITNESSES;

    /// `columns` are the further series that the test needs, and `dates` are as in `Context`. One object serves one
    /// range of replicates.
    #[new]
    fn new(name: &str, settings: &Bound<PyAny>, columns: Vec<Py<PyAny>>, dates: Vec<Input>) -> PyResult<Self> {
        let driver = crate::series::named(name, &convert::to_json(settings)?)?;
        Ok(Self { driver, columns, dates: dates.iter().map(|each| each.to_vec()).collect::<Result<_, _>>()? })
    }

    /// The prior over kinds of noise that these series give their map.
    fn learn(&self, cubes: Vec<Input>, workers: usize, progress: Option<Py<PyAny>>) -> PyResult<Option<Vec<f64>>> {
        let columns = self.columns(cubes[0].py())?;
        let batch = Batch {
            cubes: cubes.iter().map(cube).collect::<PyResult<_>>()?,
            context: self.context(&columns, Streams { key: 0, series: 0, first_replicate: 0 }, 0, false)?,
            extreme_to_stop: None,
        };
        watched(cubes[0].py(), workers, progress, |team| self.driver.learn(&batch, team))
    }

    /// The name of each finding, and its shape for one series. `None` is a length that varies.
    #[getter]
    fn findings(&self) -> Vec<(&'static str, Vec<Option<usize>>)> {
        let shape = |length| match length {
            Length::Scalar => vec![],
            Length::Fixed(width) => vec![Some(width)],
            Length::Varying => vec![None],
        };
        self.driver.columns().into_iter().map(|(name, length)| (name, shape(length))).collect()
    }

    /// Each statistic gets a report. The error of a lone series is raised.
    fn run<'py>(
        &self,
        cubes: Vec<Input<'py>>,
        is_lone: bool,
        replicates: Replicates,
        mut nulls: PyReadwriteArrayDyn<f64>,
        workers: usize,
        progress: Option<Py<PyAny>>,
    ) -> PyResult<Vec<Report<'py>>> {
        let py = cubes[0].py();
        let columns = self.columns(py)?;
        let streams = Streams { key: replicates.key, series: 0, first_replicate: replicates.start };
        let batch = Batch {
            cubes: cubes.iter().map(cube).collect::<PyResult<_>>()?,
            context: self.context(&columns, streams, replicates.count, is_lone)?,
            extreme_to_stop: replicates.extreme_to_stop,
        };
        let nulls = nulls.as_slice_mut()?;
        let reports = watched(py, workers, progress, |team| self.driver.run(&batch, nulls, team))?;
        reports.into_iter().map(|report| converted(py, report, is_lone)).collect()
    }
}

fn converted(py: Python<'_>, report: driver::Report, is_lone: bool) -> PyResult<Report<'_>> {
    let details = match report.first.filter(|_| is_lone).transpose()? {
        Some(lone) => Some((
            convert::from_json(py, &lone.tuning)?,
            diagnostics_tuple(lone.diagnostics),
            lone.diagnostics.second_scale.map(second_scale_tuple),
        )),
        None => None,
    };
    let table = |column: Column| column.values.into_pyarray(py).reshape([report.count, column.width]);
    let findings = report.columns.into_iter().map(table).collect::<PyResult<_>>()?;
    Ok((findings, report.totals.maxima.into_pyarray(py), report.totals.counts.into_pyarray(py), details))
}

fn cube<'a>(rows: &'a Input) -> PyResult<Cube<'a>> {
    Ok(Cube { values: rows.as_slice()?, len: rows.shape()[1] })
}
