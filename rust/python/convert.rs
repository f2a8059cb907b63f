//! Arguments in, errors out, and the release of the GIL.

use crate::grid::moments::{Moments, Term};
use crate::numeric::error::{Error, Result};
use crate::numeric::settings::parse;
use crate::numeric::shape::{Lag, padded};
use crate::numeric::team::{Team, Watch};
use numpy::{Element, PyArray1, PyReadonlyArrayDyn};
use pyo3::exceptions::{PyKeyboardInterrupt, PyMemoryError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::IntoPyDict;
use serde::de::DeserializeOwned;
use std::sync::OnceLock;

pub type Output<'py> = Bound<'py, PyArray1<f64>>;
/// The term, the lags, and whether to divide by the variance.
pub type MomentsArgs = (String, Vec<Vec<isize>>, bool);

/// An array in C order and aligned, copied if it was not. One that came over a network may be neither.
pub struct Input<'py, T: Element = f64>(PyReadonlyArrayDyn<'py, T>);

impl<'py, T: Element> FromPyObject<'_, 'py> for Input<'py, T> {
    type Error = PyErr;

    fn extract(array: Borrowed<'_, 'py, PyAny>) -> PyResult<Self> {
        let py = array.py();
        let usable = py.import("numpy")?.call_method1("require", (array, numpy::dtype::<T>(py), ["C", "A"]))?;
        Ok(Self(usable.extract()?))
    }
}

impl<'py, T: Element> std::ops::Deref for Input<'py, T> {
    type Target = PyReadonlyArrayDyn<'py, T>;

    fn deref(&self) -> &Self::Target {
        &self.0
    }
}

/// Settings, from a dataclass of plain values.
pub struct Json<T>(pub T);

pub fn to_json(settings: &Bound<PyAny>) -> PyResult<String> {
    let py = settings.py();
    let keywords = [("default", py.import("dataclasses")?.getattr("asdict")?)].into_py_dict(py)?;
    py.import("json")?.call_method("dumps", (settings,), Some(&keywords))?.extract()
}

pub fn from_json<'py>(py: Python<'py>, value: &serde_json::Value) -> PyResult<Bound<'py, PyAny>> {
    py.import("json")?.call_method1("loads", (value.to_string(),))
}

impl<T: DeserializeOwned> FromPyObject<'_, '_> for Json<T> {
    type Error = PyErr;

    fn extract(settings: Borrowed<'_, '_, PyAny>) -> PyResult<Self> {
        Ok(Self(*parse(&to_json(&settings)?)?))
    }
}

impl From<Error> for PyErr {
    fn from(error: Error) -> Self {
        match error {
            Error::Unsuitable(message) => PyValueError::new_err(message),
            Error::TooLarge(message) => PyMemoryError::new_err(message),
            Error::Cancelled => PyKeyboardInterrupt::new_err(()),
        }
    }
}

/// Runs `work` without the GIL. A signal, or an exception in `progress`, stops it and is raised.
pub fn watched<T: Send>(
    py: Python,
    workers: usize,
    progress: Option<Py<PyAny>>,
    work: impl FnOnce(Team) -> Result<T> + Send,
) -> PyResult<T> {
    let raised = OnceLock::new();
    let poll = |py: Python, done: usize| {
        py.check_signals()?;
        progress.as_ref().map_or(Ok(()), |progress| progress.call1(py, (done,)).map(drop))
    };
    // An interpreter that is shutting down cannot be attached to, and wants no result.
    let go_on = |done: usize| {
        Python::try_attach(|py| poll(py, done)).is_some_and(|polled| polled.map_err(|error| raised.set(error)).is_ok())
    };
    let outcome = py.detach(|| work(Team { workers, watch: Some(&Watch::new(&go_on)) }));
    raised.into_inner().map_or_else(|| Ok(outcome?), Err)
}

pub fn choice<T: Copy>(name: &str, options: &[(&str, T)]) -> PyResult<T> {
    let found = options.iter().find(|option| option.0 == name);
    found.map(|option| option.1).ok_or_else(|| PyValueError::new_err(format!("unknown option {name:?}")))
}

pub fn lags(lags: &[Vec<isize>]) -> Vec<Lag> {
    lags.iter().map(|lag| padded(lag, 0)).collect()
}

pub fn moments((term, at, standardized): MomentsArgs) -> PyResult<Moments> {
    let terms = [("value", Term::Value), ("product", Term::Product), ("difference", Term::HalfSquaredDifference)];
    Ok(Moments { term: choice(&term, &terms)?, lags: lags(&at), standardized })
}
