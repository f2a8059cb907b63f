//! Values at scattered sites.

use super::convert::{Input, Output, choice, watched};
use super::field::{PyField, SecondScaleTuple, second_scale_tuple};
use super::sampler::PySampler;
use crate::dependence::sites::bandwidth;
use crate::dependence::sites::cells::Partition;
use crate::dependence::sites::coarse_fit::second_scale;
use crate::dependence::sites::dependent_wild::{DependentWild, multipliers};
use crate::dependence::sites::effective_sites::corrections;
use crate::dependence::sites::map_model::MapModel;
use crate::dependence::sites::stations::{SiteKernel, Stations, Taper, pairwise};
use crate::dependence::sites::working_correlation::Correlation;
use crate::numeric::cholesky::factor_semidefinite;
use crate::spectral::second_scale::Summary;
use numpy::{IntoPyArray, PyUntypedArrayMethods};
use pyo3::prelude::*;
use std::sync::Arc;

/// The kernel's name and the bandwidth.
type KernelArgs = (String, f64);

fn site_kernel((name, bandwidth): KernelArgs) -> PyResult<SiteKernel> {
    let tapers = [
        ("spherical", Taper::Spherical),
        ("wendland", Taper::Wendland),
        ("bartlett", Taper::Bartlett),
        ("parzen", Taper::Parzen),
    ];
    Ok(SiteKernel { taper: choice(&name, &tapers)?, bandwidth })
}

/// Rows whose outer products add up to a covariance.
#[pyfunction]
pub fn factor_covariance<'py>(covariance: Input<'py>, workers: usize) -> PyResult<Output<'py>> {
    let py = covariance.py();
    let size = covariance.shape()[0];
    let mut matrix = covariance.as_slice()?.to_vec();
    watched(py, workers, None, |team| factor_semidefinite(&mut matrix, size, team))?;
    Ok(matrix.into_pyarray(py))
}

/// The deviation and the degrees of freedom of a correlation if one map is drawn and the other fixed; and any second scale.
#[pyfunction]
pub fn correlation_reference(
    points: Input,
    drawn: &PyField,
    fixed: &PyField,
    workers: usize,
) -> PyResult<(f64, f64, Option<SecondScaleTuple>)> {
    let (py, points) = (points.py(), points.as_slice()?.as_chunks().0);
    watched(py, workers, None, |team| {
        let model = MapModel::fit(points, &drawn.0, team)?;
        let reference = model.reference(&fixed.0, team)?;
        Ok((reference.deviation, reference.degrees_of_freedom, model.second_scale.map(second_scale_tuple)))
    })
}

#[pyclass(frozen, name = "Correlation", module = "fieldstrap._core")]
pub struct PyCorrelation {
    pub model: Correlation,
    second_scale: Option<Summary>,
    pub partition: Partition,
}

#[pymethods]
impl PyCorrelation {
    /// If the model is that of coarse cells.
    #[getter]
    fn second_scale(&self) -> Option<SecondScaleTuple> {
        self.second_scale.map(second_scale_tuple)
    }
}

#[pyclass(frozen, name = "Stations", module = "fieldstrap._core")]
pub struct PyStations(Stations);

#[pymethods]
impl PyStations {
    /// `points` has three columns.
    #[new]
    fn new(py: Python, points: Input, values: Input, workers: usize) -> PyResult<Self> {
        let points = points.as_slice()?.as_chunks().0.to_vec();
        let values = values.as_slice()?;
        watched(py, workers, None, |team| Stations::new(points, values, team)).map(Self)
    }

    /// The mean, the standard deviation and the number of observed sites of each column.
    fn columns(&self) -> Vec<(f64, f64, usize)> {
        self.0.columns.iter().map(|column| (column.offset, column.scale, column.layout.observed)).collect()
    }

    fn working_correlation(
        &self,
        py: Python,
        regressors: usize,
        may_stretch: bool,
        workers: usize,
    ) -> PyResult<PyCorrelation> {
        watched(py, workers, None, |team| {
            let first = Correlation::fit(&self.0, regressors, may_stretch, team)?;
            let partition = Partition::new(&self.0.points);
            let (model, second_scale) = second_scale(&self.0, regressors, &partition, first, team)?.unzip();
            Ok(PyCorrelation { model: model.unwrap_or(first), second_scale, partition })
        })
    }

    fn bandwidth_by_range(&self, fit: &PyCorrelation) -> f64 {
        bandwidth::by_range(&self.0.points, fit.model)
    }

    fn broad_bandwidth(&self, terms: usize) -> f64 {
        bandwidth::broad(&self.0.points, terms)
    }

    fn bandwidth_of_most_neighbours(&self) -> Option<f64> {
        bandwidth::of_most_neighbours(&self.0.points)
    }

    /// `κ` and `ν` of each column.
    fn corrections(
        &self,
        py: Python,
        kernel: KernelArgs,
        model: &PyCorrelation,
        workers: usize,
    ) -> PyResult<Vec<(f64, f64)>> {
        let kernel = site_kernel(kernel)?;
        let found = watched(py, workers, None, |team| corrections(&self.0, kernel, model.model, team))?;
        Ok(found.iter().map(|correction| (correction.variance_bias_factor, correction.degrees_of_freedom)).collect())
    }

    fn covariance<'py>(
        &self,
        py: Python<'py>,
        kernel: KernelArgs,
        may_merge: bool,
        workers: usize,
    ) -> PyResult<Output<'py>> {
        let kernel = site_kernel(kernel)?;
        Ok(watched(py, workers, None, |team| self.0.covariance(kernel, may_merge, team))?.into_pyarray(py))
    }

    fn contributions<'py>(&self, py: Python<'py>) -> Output<'py> {
        let sites: Vec<usize> = (0..self.0.points.len()).collect();
        self.0.contributions(&sites, self.0.columns.len()).into_pyarray(py)
    }

    fn kernel_matrix<'py>(&self, py: Python<'py>, kernel: KernelArgs) -> PyResult<Output<'py>> {
        let kernel = site_kernel(kernel)?;
        Ok(pairwise(&self.0.points, |distance| kernel.at(distance)).into_pyarray(py))
    }

    fn multipliers(&self, py: Python, kernel: KernelArgs, most_bytes: usize) -> PyResult<PySampler> {
        let kernel = site_kernel(kernel)?;
        watched(py, 1, None, |team| multipliers(&self.0.points, kernel, most_bytes, team)).map(PySampler)
    }

    fn dependent_wild(&self, field: &PyField, first: usize, rows: Vec<usize>, multipliers: &PySampler) -> PySampler {
        let columns = &self.0.columns[first..][..field.0.values.len() / rows.len()];
        PySampler(Arc::new(DependentWild::new(&field.0, columns, rows, multipliers.0.clone())))
    }
}
