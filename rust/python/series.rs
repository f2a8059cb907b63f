//! The tests of series, and the tie rule of all tests.

use super::convert::{self, Input, Output, watched};
use super::field::{StrainsTuple, strains_tuple};
use super::sampler::PyMethod;
use crate::engine::Streams;
use crate::series::driver::{self, Batch, Driver};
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

#[pyclass(frozen, name = "SeriesTest", module = "fieldstrap._core")]
pub struct PySeriesTest {
    driver: Box<dyn Driver>,
    method: Py<PyMethod>,
}

#[pymethods]
impl PySeriesTest {
    #[new]
    fn new(name: &str, settings: &Bound<PyAny>, method: Py<PyMethod>) -> PyResult<Self> {
        Ok(Self { driver: crate::series::named(name, &convert::to_json(settings)?)?, method })
    }

    #[getter]
    fn columns(&self) -> Vec<&'static str> {
        self.driver.columns()
    }

    /// One table row per row of `rows`, NaN where it cannot be tested. `numbers` picks each row's streams;
    /// `None` stands for a lone series, whose error is raised.
    fn run<'py>(
        &self,
        rows: Input<'py>,
        numbers: Option<Input<u64>>,
        replicates: ReplicateArgs,
        mut nulls: PyReadwriteArrayDyn<f64>,
        workers: usize,
        progress: Option<Py<PyAny>>,
    ) -> PyResult<(Output<'py>, Details<'py>)> {
        let (py, (key, first_replicate, replicates)) = (rows.py(), replicates);
        let streams = numbers.as_ref().map_or(Ok(&[0][..]), |numbers| numbers.as_slice())?.iter();
        let streams = streams.map(|&series| Streams { key, series, first_replicate });
        let series = rows.as_slice()?.chunks_exact(rows.shape()[1]).zip(streams).collect();
        let (batch, nulls) = (Batch { series, replicates, method: &*self.method.get().0 }, nulls.as_slice_mut()?);
        let report = watched(py, workers, progress, |team| self.driver.run(&batch, nulls, team))?;
        let details = match report.first.filter(|_| numbers.is_none()).transpose()? {
            Some(lone) => Some((convert::from_json(py, &lone.tuning)?, strains_tuple(lone.strains))),
            None => None,
        };
        Ok((report.table.into_pyarray(py), details))
    }
}
