# mypy: disallow-any-expr
"""A user's script that reads fields of every result. It must pass strict mypy with no expression of type Any."""

import warnings

import numpy as np
import xarray as xr

import fieldstrap as fs
from fieldstrap import results

type Floats = "np.ndarray[tuple[int, ...], np.dtype[np.float64]]"


def describe(test: results.HypothesisTest) -> str:
    return f"{test.null_hypothesis}: {test.pvalue}"


def of_series(series: Floats) -> None:
    trend = fs.trend_test(series, statistic="sen", n_resamples=99)
    slope: float = trend.slope + trend.standard_error + trend.pvalue + trend.confidence_interval().low
    unit: str = trend.per
    assert isinstance(slope, float) and unit and describe(trend)

    change = fs.changepoint_test(series, n_resamples=99)
    location: int = change.location
    again = fs.changepoint_test(series, method=change.method, rng=change.seed, n_resamples=99)
    assert isinstance(location, int) and again.means == change.means and change.last_before is not None

    found = fs.changepoints(series, n_resamples=99)
    count: int = found.n_changes
    assert count >= 0 and found.pvalue <= 1

    difference: float = fs.difference_test(series[:30], series[30:], n_resamples=99).difference
    lag: int = fs.association_test(series, series[::-1], lags=range(3), n_resamples=99).best_lag
    assert difference != 0 and lag >= 0

    root = fs.unit_root_test(series, trend="ct", n_resamples=99)
    flagged: bool = root.strained
    assert isinstance(flagged, bool) and root.rho < 2 and root.critical_value(0.05) < 0

    mean = fs.bootstrap(series, fs.stats.Mean(), n_resamples=99)
    low, high = mean.confidence_interval(0.9)
    assert float(low) < float(mean.estimate) < float(high) and mean.variance_parts is None
    fs.bootstrap(series, fs.stats.Mean(), method=mean.method, rng=mean.seed, n_resamples=99)

    assert fs.spectral_density(series).density.size == fs.periodogram(series).frequencies[0].size
    assert fs.fit_ar(series).order == fs.fit_ar(series).coefficients.size
    assert fs.resample(series, n_resamples=2).ndim == len(fs.resample((series, series), n_resamples=2))


def of_cubes(raster: Floats, cube: xr.DataArray, index: Floats) -> None:
    trends = fs.trend_test(cube, axis="time", n_resamples=99)
    adjusted: xr.DataArray = trends.adjusted_pvalue
    field: float = trends.field_pvalue
    dataset: xr.Dataset = trends.compute().to_xarray()
    assert adjusted.dims == ("y", "x") and field <= 1 and "slope" in dataset

    slopes: Floats = fs.trend_test(raster, axis=1, n_resamples=99).slope
    correlations: xr.DataArray = fs.association_test(cube, index, axis="time", n_resamples=99).statistic
    assert slopes.shape == (20,) and correlations.dims == ("y", "x")

    maps = fs.regress(cube, index, axis="time", n_resamples=99)
    of_one_term: xr.DataArray = maps["x1"].familywise_pvalue
    assert maps.terms == ("Intercept", "x1") and maps.estimate.ndim == of_one_term.ndim + 1


def of_space(raster: Floats, other: Floats, coords: Floats, outcome: Floats, regressor: Floats) -> None:
    fit = fs.regress(outcome, regressor, coords=coords, n_resamples=99)
    terms: tuple[str, ...] = fit.terms
    ends: Floats = fit.confidence_interval().high
    assert len(terms) == ends.size == fit.pvalue.size and fit.joint_pvalue("x1") <= 1 and fit.n_dropped == 0
    assert len(fit.to_frame()) == 2

    association = fs.association_test(raster, other, n_resamples=99)
    freedom: float = fs.association_test(outcome, regressor, coords=coords).degrees_of_freedom
    assert freedom >= 1
    scan = fs.scan_test(raster, (3, 3), n_resamples=99)
    isotropy = fs.isotropy_test(raster, n_resamples=99)
    assert max(association.pvalue, scan.pvalue, isotropy.pvalue) <= 1
    assert len(scan.location) == len(scan.bounds) == len(isotropy.lags[0]) and scan.null_distribution.size == 99

    means = fs.station_means(raster, coords, n_resamples=99)
    shifts = fs.station_shift_test(raster, coords, n_resamples=99)
    assert means.covariance.ndim == 2 and means.method.kernel == "spherical"
    assert shifts.differences.size == shifts.pvalue.size and len(shifts.segments()) == shifts.changepoints().size + 1


def noise(seed: int, *shape: int) -> Floats:
    values: Floats = np.zeros(shape)
    np.random.default_rng(seed).standard_normal(out=values)
    return values


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    of_series(noise(0, 60))
    of_cubes(noise(1, 20, 30), xr.DataArray(noise(2, 30, 2, 3), dims=["time", "y", "x"]), noise(3, 30))
    of_space(noise(4, 20, 30), noise(5, 20, 30), noise(6, 20, 2), noise(7, 20), noise(8, 20))
    print("finished")
