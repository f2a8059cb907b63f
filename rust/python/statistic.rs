//! Statistics, each prepared for the shape and the missing cells of one field.

use super::convert::{self, Input, Json, MomentsArgs, Output, choice, watched};
use super::field::PyField;
use crate::autoregression::long_run::LongRun;
use crate::numeric::error::unsuitable;
use crate::numeric::shape::{Index, Shape};
use crate::numeric::sums;
use crate::spectral::spectrum::Smoothing;
use crate::statistic::location::{Mean, ObservedMean};
use crate::statistic::quantile::Quantiles;
use crate::statistic::scan::{Alternative, Scan};
use crate::statistic::spectral::{SpectralDensity, SpectralMeans};
use crate::statistic::{
    Statistic, association::Correlation, autoregressive::Coefficients, isotropy::Isotropy, lag::LagStatistic,
};
use numpy::{IntoPyArray, PyUntypedArrayMethods};
use pyo3::prelude::*;
use std::sync::Arc;

#[pyclass(frozen, name = "Statistic", module = "fieldstrap._core")]
pub struct PyStatistic(pub Arc<dyn Statistic>);

fn scan(field: &PyField, windows: &[Vec<usize>], alternative: &str) -> PyResult<Scan> {
    let options =
        [("two-sided", Alternative::TwoSided), ("greater", Alternative::Greater), ("less", Alternative::Less)];
    let windows: Vec<Shape> = windows.iter().map(|sides| Shape::new(sides)).collect();
    Ok(Scan::new(field.0.layout.clone(), &windows, choice(alternative, &options)?))
}

/// The number and the first cell of the window with the highest score.
#[pyfunction]
pub fn locate_scan(field: &PyField, windows: Vec<Vec<usize>>, alternative: &str) -> PyResult<(usize, Index)> {
    Ok(scan(field, &windows, alternative)?.locate(&field.0.values))
}

#[pyfunction]
pub fn column_moments<'py>(rows: Input<'py>) -> PyResult<[Output<'py>; 2]> {
    Ok(sums::column_moments(rows.as_slice()?, rows.shape()[1]).map(|values| values.into_pyarray(rows.py())))
}

#[pymethods]
impl PyStatistic {
    #[staticmethod]
    fn mean(field: &PyField) -> Self {
        Self(Arc::new(Mean { layout: field.0.layout.clone(), long_run: None }))
    }

    /// The mean, followed by its standard error where the noise in that matters.
    #[staticmethod]
    fn studentized_mean(py: Python, field: &PyField, workers: usize) -> PyResult<Self> {
        let long_run = watched(py, workers, None, |team| LongRun::for_mean(&field.0, team))?;
        Ok(Self(Arc::new(Mean { layout: field.0.layout.clone(), long_run })))
    }

    #[staticmethod]
    fn observed_mean(_field: &PyField) -> Self {
        Self(Arc::new(ObservedMean))
    }

    #[staticmethod]
    fn quantiles(_field: &PyField, levels: Vec<f64>) -> Self {
        Self(Arc::new(Quantiles::new(&levels)))
    }

    #[staticmethod]
    fn moments(field: &PyField, moments: MomentsArgs) -> PyResult<Self> {
        Ok(Self(Arc::new(LagStatistic::new(field.0.layout.clone(), &convert::moments(moments)?))))
    }

    #[staticmethod]
    fn ar_coefficients(field: &PyField, order: usize) -> Self {
        Self(Arc::new(Coefficients::new(field.0.layout.clone(), order)))
    }

    #[staticmethod]
    fn spectral_means(field: &PyField, psi: Input, ratio: bool) -> PyResult<Self> {
        Ok(Self(Arc::new(SpectralMeans::new(field.0.layout.clone(), psi.as_slice()?, ratio))))
    }

    /// At the given flat frequencies, or at all of them.
    #[staticmethod]
    fn spectral_density(
        field: &PyField,
        smoothing: Json<Smoothing>,
        frequencies: Option<Vec<usize>>,
    ) -> PyResult<Self> {
        let frequencies = frequencies.unwrap_or_else(|| (0..field.0.values.len()).collect());
        Ok(Self(Arc::new(SpectralDensity::new(field.0.layout.clone(), smoothing.0, frequencies.into_iter()))))
    }

    #[staticmethod]
    fn scan(field: &PyField, windows: Vec<Vec<usize>>, alternative: &str) -> PyResult<Self> {
        Ok(Self(Arc::new(scan(field, &windows, alternative)?)))
    }

    #[staticmethod]
    fn isotropy(field: &PyField, lags: Vec<Vec<isize>>, contrasts: Vec<Vec<f64>>) -> PyResult<Self> {
        const FEWEST_BOXES: usize = 16;
        let statistic = Isotropy::new(&field.0.layout, convert::lags(&lags), contrasts);
        let boxes = statistic.boxes.observed;
        if boxes < FEWEST_BOXES {
            unsuitable::<()>(format!(
                "x has {boxes} complete patches that hold all the lags, and the test needs {FEWEST_BOXES}; use a \
                 larger grid or shorter lags"
            ))?;
        }
        Ok(Self(Arc::new(statistic)))
    }

    #[staticmethod]
    fn correlation(field: &PyField, fixed: &PyField, by_rank: bool) -> Self {
        Self(Arc::new(Correlation::new(&fixed.0, &field.0.layout, by_rank)))
    }

    fn of<'py>(&self, py: Python<'py>, field: &PyField) -> PyResult<Output<'py>> {
        Ok(watched(py, 1, None, |team| Ok(self.0.of(&field.0.values, team)))?.into_pyarray(py))
    }
}
