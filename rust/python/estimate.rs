//! Least squares, fixed effects, and the fit of a logistic or Poisson regression.

use super::convert::{Input, Output, choice, watched};
use crate::estimate::absorb::{EXACTLY, Effects};
use crate::estimate::glm::{Family, Model, Outcome, is_separated};
use crate::estimate::least_squares::{Design, Determined};
use numpy::{Element, IntoPyArray, PyArray2, PyReadwriteArrayDyn, PyUntypedArrayMethods};
use pyo3::prelude::*;

fn slices<'a, T: Element>(arrays: &'a [Input<T>]) -> PyResult<Vec<&'a [T]>> {
    Ok(arrays.iter().map(|each| each.as_slice()).collect::<Result<_, _>>()?)
}

pub fn effects<'a>(groups: &'a [Input<u32>], weights: &'a Option<Input>) -> PyResult<Effects<'a>> {
    Ok(Effects::new(&slices(groups)?, weights.as_ref().map(|weights| weights.as_slice()).transpose()?))
}

#[derive(FromPyObject)]
pub struct Columns<'py> {
    regressors: Vec<Input<'py>>,
    season: Vec<Input<'py>>,
    groups: Vec<Input<'py, u32>>,
    weights: Option<Input<'py>>,
    has_intercept: bool,
}

/// What determines a column, if anything does; the value of a constant; and the regressors that take part.
type Cause = Option<(&'static str, f64, Vec<usize>)>;
/// The causes of the regressors and of y; the coefficients, their influence, the residuals and the basis.
type Solved<'py> = (Vec<Cause>, Output<'py>, Bound<'py, PyArray2<f64>>, Output<'py>, Output<'py>);

#[pyfunction]
pub fn least_squares<'py>(y: Input<'py>, columns: Columns, workers: usize) -> PyResult<Solved<'py>> {
    let (py, y) = (y.py(), y.as_slice()?);
    let design = Design {
        regressors: slices(&columns.regressors)?,
        season: slices(&columns.season)?,
        effects: effects(&columns.groups, &columns.weights)?,
        has_intercept: columns.has_intercept,
    };
    let found = watched(py, workers, None, |team| design.solve(y, team))?;
    let cause = |determined| match determined {
        Determined::Constant(value) => ("constant", value, Vec::new()),
        Determined::ByEffects => ("effects", 0.0, Vec::new()),
        Determined::BySeason => ("season", 0.0, Vec::new()),
        Determined::ByTerms(numbers) => ("terms", 0.0, numbers),
    };
    Ok((
        found.determined.into_iter().map(|each| each.map(cause)).collect(),
        found.coefficients.into_pyarray(py),
        found.influence.into_pyarray(py),
        found.residuals.into_pyarray(py),
        found.basis.into_pyarray(py),
    ))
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
            |(column, outcome): (&mut [f64], &mut _)| *outcome = effects.remove(column, EXACTLY, team)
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
    let groups = slices(&rows.groups)?;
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
