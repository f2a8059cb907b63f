//! Fixed effects, the fit of a logistic or Poisson regression, and the errors of a regression over space.

use super::convert::{Input, Output, choice, watched};
use super::stations::PyCorrelation;
use crate::dependence::sites::group_means::Rows;
use crate::dependence::sites::stations::{SiteKernel, Taper};
use crate::dependence::sites::{cell_traces::CellTraces, cells::Partition, region::Region, regression::Regression};
use crate::estimate::absorb::Effects;
use crate::estimate::glm::{Family, Model, Outcome, is_separated};
use crate::numeric::shape::{Shape, padded};
use numpy::{IntoPyArray, PyReadwriteArrayDyn, PyUntypedArrayMethods};
use pyo3::prelude::*;

fn effects<'a>(groups: &'a [Input<u32>], weights: &'a Option<Input>) -> PyResult<Effects<'a>> {
    let groups = groups.iter().map(|each| each.as_slice()).collect::<Result<Vec<_>, _>>()?;
    Ok(Effects::new(&groups, weights.as_ref().map(|weights| weights.as_slice()).transpose()?))
}

/// Removes the effects from each row of `columns`, in place.
#[pyfunction]
pub fn absorb(
    mut columns: PyReadwriteArrayDyn<f64>,
    groups: Vec<Input<u32>>,
    weights: Option<Input>,
    workers: usize,
) -> PyResult<()> {
    let py = columns.py();
    let len = columns.shape()[1];
    let effects = effects(&groups, &weights)?;
    let columns = columns.as_slice_mut()?;
    watched(py, workers, None, |team| {
        let mut outcomes = vec![Ok(()); columns.len() / len];
        team.share(columns.chunks_mut(len).zip(&mut outcomes), || {
            |(column, outcome): (&mut [f64], &mut _)| *outcome = effects.remove(column, 1e-13, team)
        })?;
        outcomes.into_iter().collect()
    })
}

/// The rows of a logistic or Poisson regression. `basis` has a row for each column.
#[derive(FromPyObject)]
pub struct Linked<'py> {
    family: String,
    y: Input<'py>,
    weights: Input<'py>,
    offset: Input<'py>,
    basis: Input<'py>,
    groups: Vec<Input<'py, u32>>,
}

/// The working response, the working weights and the residuals. If the likelihood has no maximum: the direction in which
/// it rises, and 1 in the rows that this separates.
#[pyfunction]
pub fn fit_linked<'py>(rows: Linked<'py>, workers: usize) -> PyResult<Vec<Output<'py>>> {
    let py = rows.y.py();
    let groups = rows.groups.iter().map(|each| each.as_slice()).collect::<Result<Vec<_>, _>>()?;
    let y = rows.y.as_slice()?;
    let model = Model {
        family: choice(&rows.family, &[("binomial", Family::Binomial), ("poisson", Family::Poisson)])?,
        y,
        weights: rows.weights.as_slice()?,
        offset: rows.offset.as_slice()?,
        basis: rows.basis.as_slice()?.chunks(y.len()).map(<[f64]>::to_vec).collect(),
        groups: &groups,
    };
    let columns = match watched(py, workers, None, |team| model.fit(team))? {
        Outcome::Fitted(working) => vec![working.response, working.weights, working.residuals],
        Outcome::Separated(step) => {
            let rows = step.iter().map(|&change| f64::from(is_separated(change))).collect();
            vec![step, rows]
        }
    };
    Ok(columns.into_iter().map(|column| column.into_pyarray(py)).collect())
}

#[derive(FromPyObject)]
pub struct Fit<'py> {
    residuals: Input<'py>,
    basis: Input<'py>,
    influences: Input<'py>,
    groups: Vec<Input<'py, u32>>,
    weights: Option<Input<'py>>,
    is_whitened: bool,
}

/// The sites' points; or a grid's shape and spacing.
#[derive(FromPyObject)]
pub enum Geometry<'py> {
    Grid {
        shape: Vec<usize>,
        spacing: Vec<f64>,
    },
    /// With `is_exact`, no sites are merged for the covariance itself.
    Points {
        points: Input<'py>,
        is_exact: bool,
    },
}

impl Geometry<'_> {
    fn region(&self) -> PyResult<Region<'_>> {
        Ok(match self {
            Self::Grid { shape, spacing } => Region::Grid { shape: Shape::new(shape), spacing: padded(spacing, 1.0) },
            Self::Points { points, is_exact } => {
                Region::Points { points: points.as_slice()?.as_chunks().0, is_exact: *is_exact }
            }
        })
    }

    /// The leaf of each row. The partition of a grid is of its rows, and any other is of the sites.
    fn leaves(&self, partition: &Partition, site_of: &[u32]) -> Vec<u8> {
        match self {
            Self::Grid { .. } => partition.leaf_of.clone(),
            Self::Points { .. } => site_of.iter().map(|&site| partition.leaf_of[site as usize]).collect(),
        }
    }
}

/// Conley's covariance, and `κ` and `ν` of each coefficient. `panel` has each row's period, and the loadings.
#[pyfunction]
pub fn spatial_errors<'py>(
    fit: Fit<'py>,
    site_of: Input<u32>,
    panel: Option<(Input<u32>, Input)>,
    geometry: Geometry,
    bandwidth: f64,
    model: &PyCorrelation,
    workers: usize,
) -> PyResult<(Output<'py>, Vec<(f64, f64)>)> {
    let py = fit.residuals.py();
    let kernel = SiteKernel { taper: Taper::Spherical, bandwidth };
    let regression = Regression {
        residuals: fit.residuals.as_slice()?,
        basis: fit.basis.as_slice()?,
        influences: fit.influences.as_slice()?,
        effects: effects(&fit.groups, &fit.weights)?,
        is_whitened: fit.is_whitened,
        site_of: site_of.as_slice()?,
        period_of: panel.as_ref().map(|(periods, _)| periods.as_slice()).transpose()?,
        loadings: match &panel {
            Some((_, loadings)) => loadings.as_slice()?.chunks(loadings.shape()[1]).collect(),
            None => Vec::new(),
        },
    };
    let leaf_of = geometry.leaves(&model.partition, regression.site_of);
    let region = geometry.region()?;
    let (covariance, corrections) = watched(py, workers, None, |team| {
        regression.errors(region, kernel, model.model, &CellTraces::new(&model.partition, &leaf_of, kernel), team)
    })?;
    Ok((
        covariance.into_pyarray(py),
        corrections.iter().map(|each| (each.variance_bias_factor, each.degrees_of_freedom)).collect(),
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
    points: Input<'py>,
    periods: Option<(Input<u32>, f64)>,
    weights: Option<Input>,
    groups: Input<u32>,
    model: &PyCorrelation,
) -> PyResult<Output<'py>> {
    let rows = Rows {
        points: points.as_slice()?.as_chunks().0,
        periods: periods.as_ref().map(|(of, persistence)| of.as_slice().map(|of| (of, *persistence))).transpose()?,
        weights: weights.as_ref().map(|weights| weights.as_slice()).transpose()?,
    };
    let groups = groups.as_slice()?;
    Ok(points.py().detach(|| rows.variances_of_means(model.model, groups)).into_pyarray(points.py()))
}
