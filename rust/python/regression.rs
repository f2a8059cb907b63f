//! The errors of a regression over space, in clusters, or by the dates of a panel.

use super::convert::{Input, Output, choice, watched};
use super::estimate::effects;
use super::stations::PyCorrelation;
use crate::dependence::clusters::{self, Freedom};
use crate::dependence::sites::group_means::Rows;
use crate::dependence::sites::stations::{SiteKernel, Taper};
use crate::dependence::sites::{cell_traces::CellTraces, cells::Partition, region::Region, regression::Regression};
use crate::dependence::{self, dates};
use crate::numeric::shape::{Shape, padded};
use numpy::{IntoPyArray, PyArray2, PyUntypedArrayMethods};
use pyo3::prelude::*;

#[derive(FromPyObject)]
pub struct Fit<'py> {
    residuals: Input<'py>,
    basis: Input<'py>,
    influences: Input<'py>,
    groups: Vec<Input<'py, u32>>,
    weights: Option<Input<'py>>,
    is_whitened: bool,
}

impl Fit<'_> {
    fn borrowed(&self) -> PyResult<dependence::Fit<'_>> {
        Ok(dependence::Fit {
            residuals: self.residuals.as_slice()?,
            basis: self.basis.as_slice()?,
            influences: self.influences.as_slice()?,
            effects: effects(&self.groups, &self.weights)?,
            is_whitened: self.is_whitened,
        })
    }
}

/// The CR2 covariance; the degrees of freedom of "none", of "each" term or of the "joint" test; and each term's
/// effective number of clusters.
#[pyfunction]
pub fn clustered_errors<'py>(
    fit: Fit<'py>,
    cluster_of: Input<u32>,
    variance: f64,
    freedom: &str,
    workers: usize,
) -> PyResult<(Bound<'py, PyArray2<f64>>, Output<'py>, Output<'py>)> {
    let (py, cluster_of, fit) = (fit.residuals.py(), cluster_of.as_slice()?, fit.borrowed()?);
    let freedom = choice(freedom, &[("none", Freedom::None), ("each", Freedom::OfEach), ("joint", Freedom::Joint)])?;
    let found = watched(py, workers, None, |team| clusters::errors(&fit, cluster_of, variance, freedom, team))?;
    let clusters::Errors { covariance, degrees_of_freedom, effective_clusters } = found;
    Ok((covariance.into_pyarray(py), degrees_of_freedom.into_pyarray(py), effective_clusters.into_pyarray(py)))
}

/// Each date's size and score, the share of the scores' slow variance that is left, and the effective dates.
type DateSums<'py> = (Output<'py>, Output<'py>, f64, f64);

/// For each coefficient.
#[pyfunction]
pub fn date_sums<'py>(fit: Fit<'py>, date_of: Input<u32>, workers: usize) -> PyResult<Vec<DateSums<'py>>> {
    let (py, date_of, fit) = (fit.residuals.py(), date_of.as_slice()?, fit.borrowed()?);
    let influence = |term: usize| &fit.influences[term * fit.rows()..][..fit.rows()];
    let found: Vec<dates::DateSums> = watched(py, workers, None, |team| {
        team.map(fit.terms(), |term| dates::date_sums(&fit, influence(term), date_of, team))?.into_iter().collect()
    })?;
    Ok(found
        .into_iter()
        .map(|sums| (sums.sizes.into_pyarray(py), sums.scores.into_pyarray(py), sums.share_left, sums.effective_dates))
        .collect())
}

/// The sites, which the working correlation keeps; or a grid's shape and spacing.
#[derive(FromPyObject)]
pub enum Geometry {
    Grid {
        shape: Vec<usize>,
        spacing: Vec<f64>,
    },
    /// With `is_exact`, no sites are merged for the covariance itself.
    Sites {
        count: usize,
        is_exact: bool,
    },
}

impl Geometry {
    /// The leaf of each row. The partition of a grid is of its rows, and any other is of the sites.
    fn leaves(&self, partition: &Partition, site_of: &[u32]) -> Vec<u8> {
        match self {
            Self::Grid { .. } => partition.leaf_of.clone(),
            Self::Sites { .. } => site_of.iter().map(|&site| partition.leaf_of[site as usize]).collect(),
        }
    }
}

type SpatialErrors<'py> = (Output<'py>, Vec<(f64, f64)>, f64);

/// Conley's covariance, `κ` and `ν` of each coefficient, and the nugget that they assumed.
/// `panel` has each row's period, and the loadings.
#[pyfunction]
pub fn spatial_errors<'py>(
    fit: Fit<'py>,
    site_of: Input<u32>,
    panel: Option<(Input<u32>, Input)>,
    geometry: Geometry,
    bandwidth: f64,
    model: &PyCorrelation,
    workers: usize,
) -> PyResult<SpatialErrors<'py>> {
    let py = fit.residuals.py();
    let kernel = SiteKernel { taper: Taper::Spherical, bandwidth };
    let regression = Regression {
        fit: fit.borrowed()?,
        site_of: site_of.as_slice()?,
        period_of: panel.as_ref().map(|(periods, _)| periods.as_slice()).transpose()?,
        loadings: match &panel {
            Some((_, loadings)) => loadings.as_slice()?.chunks(loadings.shape()[1]).collect(),
            None => Vec::new(),
        },
    };
    let leaf_of = geometry.leaves(&model.partition, regression.site_of);
    let region = match &geometry {
        Geometry::Grid { shape, spacing } => Region::Grid { shape: Shape::new(shape), spacing: padded(spacing, 1.0) },
        Geometry::Sites { is_exact, .. } => Region::Sites { sites: &model.partition.sites, is_exact: *is_exact },
    };
    let (covariance, corrections, nugget) = watched(py, workers, None, |team| {
        regression.errors(region, kernel, model.model, &CellTraces::new(&model.partition, &leaf_of, kernel), team)
    })?;
    Ok((
        covariance.into_pyarray(py),
        corrections.iter().map(|each| (each.variance_bias_factor, each.degrees_of_freedom)).collect(),
        nugget,
    ))
}

/// Whether each coefficient rests on a part of the region that is hardly wider than the kernel.
#[pyfunction]
pub fn local_terms(
    influences: Input,
    site_of: Input<u32>,
    geometry: Geometry,
    bandwidth: f64,
    model: &PyCorrelation,
) -> PyResult<Vec<bool>> {
    let leaf_of = geometry.leaves(&model.partition, site_of.as_slice()?);
    let cells = CellTraces::new(&model.partition, &leaf_of, SiteKernel { taper: Taper::Spherical, bandwidth });
    Ok(influences.as_slice()?.chunks(leaf_of.len()).map(|influence| cells.is_local(influence)).collect())
}

/// The variance of each group's mean error, over that of one row's. `periods` come with their lag-one correlation.
#[pyfunction]
pub fn variances_of_means<'py>(
    py: Python<'py>,
    site_of: Input<u32>,
    periods: Option<(Input<u32>, f64)>,
    weights: Option<Input>,
    groups: Input<u32>,
    model: &PyCorrelation,
) -> PyResult<Output<'py>> {
    let rows = Rows {
        sites: model
            .partition
            .sites
            .stretched(model.model.stretch)
            .subset(site_of.as_slice()?.iter().map(|&site| site as usize)),
        periods: periods.as_ref().map(|(of, persistence)| of.as_slice().map(|of| (of, *persistence))).transpose()?,
        weights: weights.as_ref().map(|weights| weights.as_slice()).transpose()?,
    };
    let groups = groups.as_slice()?;
    Ok(py.detach(|| rows.variances_of_means(model.model, groups)).into_pyarray(py))
}
