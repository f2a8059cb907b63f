//! The floats that the core allocates for a job. Rust aborts when it cannot allocate, so Python asks first.

use super::convert::Input;
use super::regression::Geometry;
use super::stations::PyCorrelation;
use crate::dependence::grid as lattice;
use crate::dependence::sites::{scattered, stations};
use crate::resample::{hybrid, pair_block};
use crate::series::{cycles, driver};
use crate::spectral::spectrum;
use crate::statistic::scan;
use pyo3::prelude::*;

/// A spectrum's fit and its replicates.
#[pyfunction]
pub fn floats_for_transforms(shape: Vec<usize>, threads: usize) -> usize {
    spectrum::floats_needed(&shape, threads).0
}

/// Any test of series of this length.
#[pyfunction]
pub fn floats_for_series(len: usize, threads: usize) -> usize {
    driver::floats_needed(len, threads).0
}

/// The block sums of `terms` fields of products in all.
#[pyfunction]
pub fn floats_for_pair_blocks(shape: Vec<usize>, size: Vec<usize>, terms: usize) -> usize {
    pair_block::floats_needed(&shape, &size, terms).0
}

/// The hybrid bootstrap of so many spectral means.
#[pyfunction]
pub fn floats_for_hybrid(cells: usize, means: usize) -> usize {
    hybrid::floats_needed(cells, means).0
}

/// A scan of so many window shapes, with or without a moving mean taken out first.
#[pyfunction]
pub fn floats_for_scan(cells: usize, windows: usize, demeans: bool) -> usize {
    scan::floats_needed(cells, windows, demeans).0
}

/// Columns at sites, and the fit of their working correlation.
#[pyfunction]
pub fn floats_for_stations(sites: usize, columns: usize) -> usize {
    stations::floats_needed(sites, columns).0
}

/// Those, and the covariance of their means.
#[pyfunction]
pub fn floats_for_station_means(sites: usize, columns: usize) -> usize {
    stations::floats_needed_with_covariance(sites, columns).0
}

/// The errors of a regression.
#[pyfunction]
pub fn floats_for_spatial_errors(
    geometry: Geometry,
    rows: usize,
    bandwidth: f64,
    model: &PyCorrelation,
    threads: usize,
) -> usize {
    match geometry {
        Geometry::Sites { count, .. } => scattered::floats_needed(count, rows, threads).0,
        Geometry::Grid { shape, spacing } => {
            lattice::floats_needed(&shape, &spacing, bandwidth, model.model, threads).0
        }
    }
}

/// A test for a peak or for coherence. It fails if the times resolve none of the periods.
#[pyfunction]
pub fn floats_for_spectra(times: Input, is_even: bool, periods: Option<[f64; 2]>, workers: usize) -> PyResult<usize> {
    Ok(cycles::floats_needed(times.as_slice()?, is_even, periods, workers)?.0)
}
