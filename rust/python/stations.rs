//! Values at scattered sites.

use super::convert::{Input, Output, choice, watched};
use super::field::{PyField, SecondScaleTuple, second_scale_tuple};
use super::sampler::PySampler;
use crate::dependence::sites::bandwidth;
use crate::dependence::sites::cells::{Partition, put_in_a_row};
use crate::dependence::sites::coarse_fit::second_scale;
use crate::dependence::sites::dependent_wild::{DependentWild, multipliers};
use crate::dependence::sites::effective_sites::corrections;
use crate::dependence::sites::frame;
use crate::dependence::sites::map_model::MapModel;
use crate::dependence::sites::places::{Distances, Sites};
use crate::dependence::sites::stations::{SiteKernel, Stations, Taper};
use crate::dependence::sites::variogram::{self, Bins};
use crate::dependence::sites::working_correlation::Correlation;
use crate::numeric::cholesky::factor_semidefinite;
use crate::spectral::second_scale::Summary;
use numpy::{IntoPyArray, PyArray1, PyUntypedArrayMethods};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use std::sync::Arc;

/// Points in three columns; or one column with each site's number among those that the `distances` are between.
#[derive(FromPyObject)]
pub struct Places<'py> {
    points: Input<'py>,
    distances: Option<Input<'py>>,
}

impl Places<'_> {
    pub fn sites(&self) -> PyResult<Sites> {
        let points = self.points.as_slice()?;
        let Some(distances) = &self.distances else { return Ok(Sites::Points(points.as_chunks().0.into())) };
        let all = Sites::from(Distances::new(distances.as_slice()?.to_vec()));
        Ok(all.subset(points.iter().map(|&place| place as usize)))
    }
}

fn indices(py: Python<'_>, numbers: Vec<usize>) -> Bound<'_, PyArray1<isize>> {
    numbers.into_iter().map(|number| number as isize).collect::<Vec<_>>().into_pyarray(py)
}

/// The order of the sites that follows from their distances, any points in their own frame, and their extent.
#[pyfunction]
pub fn arranged<'py>(places: Places<'py>, keys: Input) -> PyResult<(Bound<'py, PyArray1<isize>>, Output<'py>, f64)> {
    let (py, sites, keys) = (places.points.py(), places.sites()?, keys.as_slice()?);
    let (sites, order) = py.detach(|| frame::arranged(&sites, keys));
    let points = sites.points().unwrap_or(&[]).as_flattened().to_vec();
    Ok((indices(py, order), points.into_pyarray(py), sites.extent()))
}

/// Points in three columns that have just these distances, if there are any.
#[pyfunction]
pub fn points_with<'py>(distances: Input<'py>) -> PyResult<Option<Output<'py>>> {
    let (py, values) = (distances.py(), distances.as_slice()?.to_vec());
    Ok(py.detach(|| frame::points_with(Distances::new(values))).map(|points| points.into_flattened().into_pyarray(py)))
}

/// An order in which most sites follow a neighbour.
#[pyfunction]
pub fn in_a_row<'py>(places: Places<'py>) -> PyResult<Bound<'py, PyArray1<isize>>> {
    let (py, sites) = (places.points.py(), places.sites()?);
    let mut order: Vec<usize> = (0..sites.count()).collect();
    py.detach(|| put_in_a_row(&sites, &mut order));
    Ok(indices(py, order))
}

/// Each site's cell after so many halvings; and the cells' centres, as points or else as their distances.
#[pyfunction]
pub fn cells_of<'py>(places: Places<'py>, depth: u32) -> PyResult<(Bound<'py, PyArray1<isize>>, Output<'py>)> {
    let (py, sites) = (places.points.py(), places.sites()?);
    let partition = py.detach(|| Partition::new(&sites));
    let cells = partition.cells(depth);
    let centers = match cells.centers.points() {
        Some(points) => points.as_flattened().to_vec(),
        None => cells.centers.pairwise(|distance| distance),
    };
    Ok((indices(py, partition.leaf_of.iter().map(|&leaf| cells.of(leaf)).collect()), centers.into_pyarray(py)))
}

/// For each bin: its pairs, and the sums of their distances and of their half squared differences.
#[pyfunction]
pub fn variogram_sums<'py>(
    places: Places<'py>,
    map: &PyField,
    edges: Vec<f64>,
    workers: usize,
) -> PyResult<Output<'py>> {
    let (py, sites) = (places.points.py(), places.sites()?);
    let bins = Bins { sites: &sites, edges: &edges };
    Ok(watched(py, workers, None, |team| bins.sums(&map.0.values, team))?.into_pyarray(py))
}

/// Of the bins whose `counts` of pairs are positive.
#[pyfunction]
pub fn variogram_replicates(
    places: Places,
    map: &PyField,
    edges: Vec<f64>,
    counts: Vec<f64>,
    workers: usize,
) -> PyResult<PySampler> {
    let (py, sites) = (places.points.py(), places.sites()?);
    let bins = Bins { sites: &sites, edges: &edges };
    let replicates = watched(py, workers, None, |team| variogram::Replicates::new(&bins, &counts, &map.0, team))?;
    Ok(PySampler(Arc::new(replicates)))
}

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
    places: Places,
    drawn: &PyField,
    fixed: &PyField,
    workers: usize,
) -> PyResult<(f64, f64, Option<SecondScaleTuple>)> {
    let (py, sites) = (places.points.py(), places.sites()?);
    watched(py, workers, None, |team| {
        let model = MapModel::fit(&sites, &drawn.0, team)?;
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
    /// Whether it is smooth, its practical range, its nugget, and its longest reach over its shortest.
    #[getter]
    fn parameters(&self) -> (bool, f64, f64, f64) {
        let model = self.model;
        (model.smooth, model.practical_range(), model.nugget, model.stretch.elongation.powi(2))
    }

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
    #[new]
    fn new(py: Python, places: Places, values: Input, workers: usize) -> PyResult<Self> {
        let sites = places.sites()?;
        let values = values.as_slice()?;
        watched(py, workers, None, |team| Stations::new(sites, values, team)).map(Self)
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
            let partition = Partition::new(&self.0.sites);
            let (model, second_scale) = second_scale(&self.0, regressors, &partition, first, team)?.unzip();
            Ok(PyCorrelation { model: model.unwrap_or(first), second_scale, partition })
        })
    }

    fn bandwidth_by_range(&self, fit: &PyCorrelation) -> f64 {
        bandwidth::by_range(&self.0.sites, fit.model)
    }

    fn broad_bandwidth(&self, terms: usize) -> f64 {
        bandwidth::broad(&self.0.sites, terms)
    }

    fn bandwidth_of_most_neighbours(&self) -> Option<f64> {
        bandwidth::of_most_neighbours(&self.0.sites)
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
        let sites: Vec<usize> = (0..self.0.sites.count()).collect();
        self.0.contributions(&sites, self.0.columns.len()).into_pyarray(py)
    }

    fn kernel_matrix<'py>(&self, py: Python<'py>, kernel: KernelArgs) -> PyResult<Output<'py>> {
        let kernel = site_kernel(kernel)?;
        Ok(self.0.sites.pairwise(|distance| kernel.at(distance)).into_pyarray(py))
    }

    fn multipliers(&self, py: Python, kernel: KernelArgs, most_bytes: usize) -> PyResult<PySampler> {
        let kernel = site_kernel(kernel)?;
        let points = self.0.sites.points().ok_or_else(|| PyValueError::new_err("these multipliers need points"))?;
        watched(py, 1, None, |team| multipliers(points, kernel, most_bytes, team)).map(PySampler)
    }

    fn dependent_wild(&self, field: &PyField, first: usize, rows: Vec<usize>, multipliers: &PySampler) -> PySampler {
        let columns = &self.0.columns[first..][..field.0.values.len() / rows.len()];
        PySampler(Arc::new(DependentWild::new(&field.0, columns, rows, multipliers.0.clone())))
    }
}
