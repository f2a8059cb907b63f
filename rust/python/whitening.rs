//! The fit of a correlation for generalised least squares, and the whitening by it.

use super::convert::{Input, watched};
use super::stations::Places;
use crate::dependence::sites::stations::Stations;
use crate::dependence::sites::stretch::Stretch;
use crate::dependence::sites::working_correlation::{Correlation, Likelihood};
use crate::dependence::{sites, time};
use numpy::PyReadwriteArrayDyn;
use pyo3::prelude::*;

/// Whether it is smooth, its practical range, and its nugget.
type Model = (bool, f64, f64);

fn given((smooth, practical_range, nugget): Model) -> Correlation {
    let unit = Correlation { smooth, range: 1.0, nugget, stretch: Stretch::NONE };
    Correlation { range: practical_range / unit.practical_range(), ..unit }
}

/// `values` has a row for each site, and its first columns are the `regressors`. With the model comes its stretch, as the
/// images of the first two axes.
#[pyfunction]
pub fn correlation_at_sites(
    py: Python,
    places: Places,
    values: Input,
    regressors: usize,
    workers: usize,
) -> PyResult<(Model, [[f64; 3]; 2])> {
    let (sites, values) = (places.sites()?, values.as_slice()?);
    let model = watched(py, workers, None, |team| {
        let stations = Stations::new(sites, values, team)?;
        Correlation::fit_to(&Likelihood::thorough(&stations, regressors), &stations.sites, true, team)
    })?;
    let images = [[1.0, 0.0, 0.0], [0.0, 1.0, 0.0]].map(|axis| model.stretch.of(axis));
    Ok(((model.smooth, model.practical_range(), model.nugget), images))
}

/// Whitens each row of `columns` in place.
#[pyfunction]
pub fn whiten_at_sites(
    mut columns: PyReadwriteArrayDyn<f64>,
    places: Places,
    model: Model,
    workers: usize,
) -> PyResult<()> {
    let (py, sites, columns) = (columns.py(), places.sites()?, columns.as_slice_mut()?);
    watched(py, workers, None, |team| sites::whitening::whiten(&sites, given(model), columns, team))
}

/// `basis` has a row for each fitted column.
#[pyfunction]
pub fn correlation_along_time(dates: Input, basis: Input, residuals: Input, extent: f64) -> PyResult<Model> {
    let (py, dates, residuals) = (dates.py(), dates.as_slice()?, residuals.as_slice()?);
    let basis: Vec<&[f64]> = basis.as_slice()?.chunks(dates.len()).collect();
    let model = watched(py, 1, None, |team| {
        let model = time::whitening::fit(dates, &basis, residuals, extent, team);
        team.check().map(|()| model)
    })?;
    Ok((model.smooth, model.practical_range(), model.nugget))
}

/// Whitens each row of `columns` in place.
#[pyfunction]
pub fn whiten_along_time(mut columns: PyReadwriteArrayDyn<f64>, dates: Input, model: Model) -> PyResult<()> {
    let (py, dates, columns) = (columns.py(), dates.as_slice()?, columns.as_slice_mut()?);
    py.detach(|| time::whitening::whiten(dates, given(model), columns));
    Ok(())
}
