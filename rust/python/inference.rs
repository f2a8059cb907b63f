//! The tails of reference distributions.

use super::convert::{Input, Output};
use crate::inference::{fisher, student::Student};
use numpy::IntoPyArray;
use pyo3::prelude::*;

/// From here on, the distributions are those of a known variance.
const AS_GOOD_AS_INFINITE: f64 = 1e7;

/// Two-sided, for each t statistic with its own degrees of freedom. NaN stays NaN.
#[pyfunction]
pub fn student_pvalues<'py>(t_statistics: Input<'py>, degrees_of_freedom: Input) -> PyResult<Output<'py>> {
    let pvalue = |(t, df): (&f64, &f64)| match t.is_nan() || df.is_nan() {
        true => f64::NAN,
        false => 2.0 * Student { degrees_of_freedom: df.min(AS_GOOD_AS_INFINITE) }.above(t.abs()),
    };
    let (py, pairs) = (t_statistics.py(), t_statistics.as_slice()?.iter().zip(degrees_of_freedom.as_slice()?));
    Ok(py.detach(|| pairs.map(pvalue).collect::<Vec<_>>()).into_pyarray(py))
}

#[pyfunction]
pub fn fisher_pvalue(ratio: f64, numerator: f64, denominator: f64) -> f64 {
    fisher::above(ratio, numerator, denominator.min(AS_GOOD_AS_INFINITE))
}
