//! The extension module `fieldstrap._core`. It converts and calls, and trusts the package's checks.

mod convert;
mod estimate;
mod field;
mod inference;
mod memory;
mod regression;
mod sampler;
mod series;
mod stations;
mod statistic;
mod whitening;

#[pyo3::pymodule]
mod _core {
    #[pymodule_export]
    use super::{
        estimate::{absorb, fit_linked, least_squares},
        field::{PyField, plan_blocks},
        inference::{fisher_pvalue, student_pvalues},
        memory::{
            floats_for_hybrid, floats_for_pair_blocks, floats_for_scan, floats_for_series, floats_for_spatial_errors,
            floats_for_spectra, floats_for_station_means, floats_for_stations, floats_for_transforms,
        },
        regression::{clustered_errors, date_sums, local_terms, spatial_errors, variances_of_means},
        sampler::{PyHybrid, PyMethod, PySampler, available_threads, draw_normals},
        series::{PySeriesTest, count_at_least, exponential_tails, lots, season_columns, without_cycles},
        stations::{
            PyCorrelation, PyStations, arranged, cells_of, correlation_reference, factor_covariance, in_a_row,
            points_with, variogram_replicates, variogram_sums,
        },
        statistic::{PyStatistic, column_moments, locate_scan},
        whitening::{correlation_along_time, correlation_at_sites, whiten_along_time, whiten_at_sites},
    };

    #[pymodule_export]
    #[allow(non_upper_case_globals)]
    const __version__: &str = env!("CARGO_PKG_VERSION");
}
