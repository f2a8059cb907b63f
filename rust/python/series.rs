//! The tests of series, and the tie rule of all tests.

use super::convert::{self, Input, Output, watched};
use super::field::{StrainsTuple, strains_tuple};
use super::sampler::PyMethod;
use crate::engine::Streams;
use crate::numeric::field::{Layout, mark_missing};
use crate::numeric::shape::Shape;
use crate::series::driver::{self, Batch, Driver};
use crate::series::{Context, design::Design};
use numpy::{IntoPyArray, PyReadwriteArrayDyn, PyUntypedArrayMethods};
use pyo3::prelude::*;

/// The key, the first replicate, and the number of replicates.
type ReplicateArgs = (u64, u64, usize);
/// The tuning and the strains of a lone series.
type Details<'py> = Option<(Bound<'py, PyAny>, StrainsTuple)>;

#[pyfunction]
pub fn count_at_least(null: Input, observed: f64) -> PyResult<usize> {
    Ok(driver::count_at_least(null.as_slice()?.iter().copied(), observed))
}

/// Each row less its seasons, with NaN in its gaps.
#[pyfunction]
pub fn without_cycles<'py>(rows: Input<'py>, cycles: Vec<f64>) -> PyResult<Output<'py>> {
    let (mut values, shape) = (rows.as_slice()?.to_vec(), Shape::new(&rows.shape()[1..]));
    for row in values.chunks_mut(shape.cells()) {
        let layout = Layout::of(shape, row);
        Design::new(&layout, &cycles).remove_from(row);
        mark_missing(&layout, row);
    }
    Ok(values.into_pyarray(rows.py()))
}

#[pyclass(frozen, name = "SeriesTest", module = "fieldstrap._core")]
pub struct PySeriesTest {
    driver: Box<dyn Driver>,
    method: Py<PyMethod>,
    others: Vec<f64>,
}

#[pymethods]
impl PySeriesTest {
    #[classattr]
    const ALPHAS: [f64; driver::ALPHAS.len()] = driver::ALPHAS;

    /// `others` has a row for each further series that the test needs. One object serves one range of replicates.
    #[new]
    fn new(name: &str, settings: &Bound<PyAny>, method: Py<PyMethod>, others: Input) -> PyResult<Self> {
        Ok(Self {
            driver: crate::series::named(name, &convert::to_json(settings)?)?,
            method,
            others: others.as_slice()?.to_vec(),
        })
    }

    #[getter]
    fn columns(&self) -> Vec<(&'static str, usize)> {
        self.driver.columns()
    }

    /// The table and the totals. `numbers` picks each row's streams; `None` stands for a lone series, whose error
    /// is raised.
    fn run<'py>(
        &self,
        rows: Input<'py>,
        numbers: Option<Input<u64>>,
        replicates: ReplicateArgs,
        mut nulls: PyReadwriteArrayDyn<f64>,
        workers: usize,
        progress: Option<Py<PyAny>>,
    ) -> PyResult<(Output<'py>, Output<'py>, Details<'py>)> {
        let (py, len, (key, first_replicate, replicates)) = (rows.py(), rows.shape()[1], replicates);
        let places = numbers.as_ref().map_or(Ok(&[0][..]), |numbers| numbers.as_slice())?.iter().copied();
        let (streams, columns) = (Streams { key, series: 0, first_replicate }, self.others.chunks(len).collect());
        let context = Context { method: &*self.method.get().0, columns, streams, replicates };
        let batch = Batch { series: rows.as_slice()?.chunks_exact(len).zip(places).collect(), context };
        let nulls = nulls.as_slice_mut()?;
        let report = watched(py, workers, progress, |team| self.driver.run(&batch, nulls, team))?;
        let details = match report.first.filter(|_| numbers.is_none()).transpose()? {
            Some(lone) => Some((convert::from_json(py, &lone.tuning)?, strains_tuple(lone.strains))),
            None => None,
        };
        Ok((report.table.into_pyarray(py), report.totals.into_flattened().into_pyarray(py), details))
    }
}
