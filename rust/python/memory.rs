//! The floats that the core allocates for a job. Rust aborts when it cannot allocate, so Python asks first.

use super::regression::Geometry;
use super::stations::PyCorrelation;
use numpy::PyUntypedArrayMethods;
use pyo3::prelude::*;

/// A spectrum's fit and its replicates. A side with a large prime factor needs long tables.
#[pyfunction]
pub fn floats_for_transforms(shape: Vec<usize>, threads: usize) -> usize {
    let cells: usize = shape.iter().product();
    let sides: Vec<usize> = shape.into_iter().filter(|&side| side > 1).collect();
    let is_rough = |&side: &usize| {
        let divided =
            |rest: usize, prime| (0..64).fold(rest, |rest, _| if rest % prime == 0 { rest / prime } else { rest });
        [2, 3, 5, 7, 11, 13].into_iter().fold(side, divided) > 1
    };
    let rough: Vec<usize> = sides.iter().copied().filter(is_rough).collect();
    if sides.len() < 2 {
        return (14 + 5 * threads + (36 + 10 * threads) * rough.len()) * cells;
    }
    let (last, longest) = (sides[sides.len() - 1], sides.iter().copied().max().unwrap_or(1));
    let padded = cells / last * (last + 8);
    (10 + 3 * threads) * padded + (30 + 16 * threads) * longest + (30 + 20 * threads) * rough.iter().sum::<usize>()
}

/// Any test of series of this length.
#[pyfunction]
pub fn floats_for_series(len: usize, threads: usize) -> usize {
    threads * (floats_for_transforms(vec![len], 1) + 15 * len)
}

/// The block sums of `terms` fields of products in all.
#[pyfunction]
pub fn floats_for_pair_blocks(shape: Vec<usize>, size: Vec<usize>, terms: usize) -> usize {
    let cells: usize = shape.iter().product();
    let thinned: usize = shape.iter().zip(&size).map(|(side, each)| side / (each / 4).max(1)).product();
    4 * terms * cells.min(thinned.max(1 << 17)) + 16 * cells
}

/// The hybrid bootstrap of so many spectral means.
#[pyfunction]
pub fn floats_for_hybrid(cells: usize, means: usize) -> usize {
    (5 * means + 22) * cells + 40 * means * means
}

/// A scan of so many window shapes, with or without a moving mean taken out first.
#[pyfunction]
pub fn floats_for_scan(cells: usize, windows: usize, demeans: bool) -> usize {
    (windows + 27 * usize::from(demeans)) * cells
}

/// Columns at sites, and the fit of their working correlation.
#[pyfunction]
pub fn floats_for_stations(sites: usize, columns: usize) -> usize {
    2 * sites * columns + 10 * sites
}

/// Those, and the covariance of their means.
#[pyfunction]
pub fn floats_for_station_means(sites: usize, columns: usize) -> usize {
    floats_for_stations(sites, columns) + 3 * sites * columns + 40 * sites
}

/// The errors of a regression. A grid is laid on a torus, with margins as wide as the dependence.
#[pyfunction]
pub fn floats_for_spatial_errors(
    geometry: Geometry,
    rows: usize,
    bandwidth: f64,
    model: &PyCorrelation,
    threads: usize,
) -> usize {
    match geometry {
        Geometry::Points { points, .. } => (45 + 5 * threads) * points.shape()[0] + 20 * rows,
        Geometry::Grid { shape, spacing } => {
            let side = |(&side, step): (&usize, &f64)| {
                let (side, reach) = (side as f64, bandwidth / step);
                (side + reach.max(side.min(1.5 * model.0.practical_range() / step))).max(2.0 * reach)
            };
            let mut sides: Vec<f64> = shape.iter().zip(&spacing).map(side).collect();
            *sides.last_mut().expect("a grid has an axis") += 8.0;
            ((15 + 3 * threads) as f64 * sides.iter().product::<f64>()) as usize
        }
    }
}
