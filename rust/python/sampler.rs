//! Methods, and the fitted samplers that the engine runs.

use super::convert::{self, Input, Json, MomentsArgs, Output, watched};
use super::field::PyField;
use super::statistic::PyStatistic;
use crate::engine::{self, Evaluated, InUnits, SideBySide, Streams};
use crate::numeric::shape::{Shape, padded};
use crate::numeric::stream::{Stream, fill_normals};
use crate::resample::{
    Method, Resampler, gaussian::Gaussian, hybrid::Hybrid, pair_block::PairBlock, subsample::Subsample,
};
use crate::spectral::spectrum::{Smoothing, Spectrum};
use numpy::{IntoPyArray, PyReadwriteArrayDyn, PyUntypedArrayMethods};
use pyo3::prelude::*;
use std::sync::Arc;

#[pyclass(frozen, name = "Method", module = "fieldstrap._core")]
pub struct PyMethod(pub Box<dyn Method>);

#[pymethods]
impl PyMethod {
    #[new]
    fn new(method: Json<Box<dyn Method>>) -> Self {
        Self(method.0)
    }

    /// The sampler, and what the fit chose.
    fn fit<'py>(&self, py: Python<'py>, field: &PyField, workers: usize) -> PyResult<(PySampler, Bound<'py, PyAny>)> {
        let fitted = watched(py, workers, None, |team| self.0.fit(&field.0, team))?;
        Ok((PySampler(fitted.sampler), convert::from_json(py, &fitted.tuning)?))
    }
}

#[pyclass(frozen, name = "Sampler", module = "fieldstrap._core")]
pub struct PySampler(pub Arc<dyn Resampler>);

fn with_observed(method: PairBlock) -> (PySampler, Vec<f64>) {
    let observed = method.observed.clone();
    (PySampler(Arc::new(method)), observed)
}

#[pymethods]
impl PySampler {
    #[staticmethod]
    fn subsample(field: &PyField, size: Vec<usize>, step: Vec<usize>) -> Self {
        Self(Arc::new(Subsample::new(&field.0, Shape::new(&size), padded(&step, 1))))
    }

    /// The sampler, and its row for the data themselves.
    #[staticmethod]
    fn pair_block(
        py: Python,
        field: &PyField,
        moments: MomentsArgs,
        size: Vec<usize>,
        workers: usize,
    ) -> PyResult<(Self, Vec<f64>)> {
        let moments = convert::moments(moments)?;
        let size = Shape::new(&size);
        watched(py, workers, None, |team| PairBlock::of_moments(&field.0, &moments, size, team)).map(with_observed)
    }

    #[staticmethod]
    fn spectral_block(
        py: Python,
        field: &PyField,
        psi: Input,
        size: Vec<usize>,
        workers: usize,
    ) -> PyResult<(Self, Vec<f64>)> {
        let psi = psi.as_slice()?;
        let size = Shape::new(&size);
        watched(py, workers, None, |team| PairBlock::of_spectral_means(&field.0, psi, size, team)).map(with_observed)
    }

    #[staticmethod]
    fn side_by_side(parts: Vec<Py<Self>>) -> Self {
        Self(Arc::new(SideBySide(parts.iter().map(|part| part.get().0.clone()).collect())))
    }

    /// The true covariance of replicates of `field` at each lag and its degrees of freedom, if known.
    fn covariances(&self, field: &PyField, lags: Vec<Vec<isize>>) -> Option<(Vec<f64>, f64)> {
        let shape = field.0.shape();
        let (all, degrees_of_freedom) = self.0.covariances()?;
        Some((
            convert::lags(&lags).into_iter().map(|lag| all[shape.flat(shape.wrap(lag))]).collect(),
            degrees_of_freedom,
        ))
    }

    #[staticmethod]
    fn gaussian(factor: Input) -> PyResult<Self> {
        Ok(Self(Arc::new(Gaussian::new(factor.as_slice()?, factor.shape()[1]))))
    }

    #[getter]
    fn width(&self) -> usize {
        self.0.width()
    }

    fn evaluated(&self, statistic: &PyStatistic) -> Self {
        Self(Arc::new(Evaluated { method: self.0.clone(), statistic: statistic.0.clone() }))
    }

    fn in_units(&self, field: &PyField, offset: f64) -> Self {
        Self(Arc::new(InUnits { method: self.0.clone(), layout: field.0.layout.clone(), offset, scale: field.0.scale }))
    }

    /// Fills `out` with the replicates from `start` on.
    fn run(
        &self,
        key: u64,
        start: u64,
        mut out: PyReadwriteArrayDyn<f64>,
        workers: usize,
        progress: Option<Py<PyAny>>,
    ) -> PyResult<()> {
        let streams = Streams { key, series: 0, first_replicate: start };
        let py = out.py();
        let out = out.as_slice_mut()?;
        watched(py, workers, progress, |team| engine::run(&*self.0, streams, out, team))
    }
}

/// What the affinity mask and the CPU quotas of all enclosing cgroups allow.
#[pyfunction]
pub fn available_threads() -> usize {
    std::thread::available_parallelism().map_or(1, usize::from)
}

/// Draws `count` normals and drops them, so that the benchmark can time the generator alone.
#[pyfunction]
pub fn draw_normals(count: usize) {
    let mut stream = Stream::new(0, 0, 0);
    let mut normals = [0.0; 2048];
    (0..count / normals.len()).for_each(|_| fill_normals(&mut stream, std::hint::black_box(&mut normals)));
}

#[pyclass(frozen, name = "Hybrid", module = "fieldstrap._core")]
pub struct PyHybrid {
    draw: Hybrid,
    #[pyo3(get)]
    bandwidth: [f64; 3],
}

#[pymethods]
impl PyHybrid {
    #[new]
    fn new(py: Python, field: &PyField, smoothing: Json<Smoothing>, psi: Input, workers: usize) -> PyResult<Self> {
        let smoothing = smoothing.0;
        let psi = psi.as_slice()?;
        watched(py, workers, None, |team| {
            let spectrum = Spectrum::fit(&field.0, smoothing, team)?;
            Ok(Self { draw: Hybrid::new(&spectrum, psi), bandwidth: spectrum.bandwidth })
        })
    }

    fn covariance<'py>(&self, py: Python<'py>) -> Output<'py> {
        py.detach(|| self.draw.covariance()).into_pyarray(py)
    }

    fn rescaled(&self, matrix: Input) -> PyResult<PySampler> {
        Ok(PySampler(Arc::new(self.draw.rescaled(matrix.as_slice()?))))
    }
}
