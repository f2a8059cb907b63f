"""What each plot's axes show, and what each summary says first."""

import calls
import dask.array as da
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

import fieldstrap as fs

RUN = {"n_resamples": 199, "rng": 0}


@pytest.fixture(autouse=True)
def _closed():
    yield
    plt.close("all")


@pytest.mark.may_warn("cycle", "shared-season")
@pytest.mark.parametrize(
    ("call", "finding", "legend"),
    [
        (lambda cube: fs.trend_test(cube, axis="time", **RUN), lambda r: r.slope, "slope (degC per year)"),
        (
            lambda cube: fs.association_test(cube, cube.sel(lat=0, lon=230), axis="time", **RUN),
            lambda r: r.statistic,
            "correlation",
        ),
        (
            lambda cube: fs.changepoint_test(cube, axis="time", **RUN),
            lambda r: r.mean_after - r.mean_before,
            "change in the mean (degC)",
        ),
    ],
)
def test_a_map_shows_the_finding_with_north_up(sst, call, finding, legend):
    result = call(sst[:, ::-2, ::2].transpose("lon", "time", "lat"))
    ax = result.plot()
    mesh, dots = ax.collections
    assert_array_equal(mesh.get_array().filled(np.nan), finding(result).T)
    assert (mesh.norm.vmin, mesh.colorbar.ax.get_ylabel()) == (-mesh.norm.vmax, legend)
    assert (ax.get_xlabel(), ax.get_ylabel(), ax.get_aspect(), ax.yaxis_inverted()) == ("lon", "lat", 1, False)
    assert len(dots.get_offsets()) == np.sum(result.adjusted_pvalue <= 0.05)
    assert all(result.adjusted_pvalue.sel(lon=x, lat=y) <= 0.05 for x, y in dots.get_offsets())


def test_a_plain_array_is_drawn_as_an_image_and_a_volume_names_its_axes():
    ax = calls.CALLS["trend map"](**RUN).plot()
    assert (ax.yaxis_inverted(), ax.get_aspect(), ax.get_ylabel()) == (True, 1, "axis 0")
    ax = calls.CALLS["scan volume"](**RUN).plot()
    assert (ax.get_ylabel(), ax.get_xlabel()) == ("axis 1", "axis 2")
    assert "mean over axis 0" in ax.get_title()


def test_a_series_shows_its_data_its_line_and_a_band(nile):
    for result, heights in [
        (fs.trend_test(nile, **RUN), np.polyval(np.polyfit(nile.index, nile, 1), [1871, 1970])),
        (fs.changepoint_test(nile, **RUN), [1097.75] * 2),
    ]:
        ax = result.plot()
        assert_array_equal(ax.lines[0].get_xydata(), nile.reset_index())
        assert_allclose(ax.lines[1].get_ydata()[[0, -1]], heights)
        assert (ax.get_xlabel(), ax.get_ylabel(), bool(ax.collections)) == ("year", "flow", True)


def test_a_spectrum_is_drawn_against_the_period(rng):
    y = pd.Series(
        np.sin(np.pi * np.arange(240) / 6) + rng.standard_normal(240), pd.date_range("2001", periods=240, freq="MS")
    )
    ax = fs.periodogram(y).plot()
    periods, density = ax.lines[0].get_data()
    assert (ax.get_xlabel(), len(periods)) == ("period (years)", 120)
    assert_allclose([periods[density.argmax()], periods.max()], [1, 20])


def test_lags_are_distances_with_a_line_for_each_direction_and_a_fit_is_a_stencil():
    raster = xr.DataArray(calls.RASTER, {"lat": 2.0 * np.arange(18), "lon": 3.0 * np.arange(21)})
    ax = fs.bootstrap(raster, fs.stats.Semivariogram([(2, 0), (0, 1), (1, 0), (0, -2)]), **RUN).plot()
    assert ax.get_xlabel() == "distance (degrees)"
    assert [list(line.get_xdata()) for line in ax.lines[:2]] == [[2, 4], [3, 6]]
    assert list(calls.CALLS["correlogram"](**RUN).plot().lines[-1].get_ydata()) == [0, 0]
    fit = fs.fit_ar(calls.RASTER, order=1)
    by_offset = dict(zip(map(tuple, fit.offsets.tolist()), fit.coefficients, strict=True))
    want = [[by_offset[1, 1], by_offset[1, 0], by_offset[1, -1]], [by_offset[0, 1], np.nan, np.nan]]
    assert_array_equal(fit.plot().collections[0].get_array().filled(np.nan), want)


def test_coefficients_are_drawn_by_name_beside_a_zero_line():
    result = calls.CALLS["regression"](**RUN)
    ax = result.plot()
    assert [label.get_text() for label in ax.get_yticklabels()] == ["x1", "x2"]
    assert [list(line.get_xdata()) for line in ax.lines] == [list(result.estimate[1:]), [0, 0]]


@pytest.mark.may_warn("long-dependence")
@pytest.mark.filterwarnings("ignore:.*(positive|log-scaled|non-positive)")
def test_every_plot_keeps_to_the_logarithmic_axes_that_it_is_given():
    for name, result in calls.results().items():
        _, (ax, other) = plt.subplots(2)
        ax.set(xscale="log", yscale="log")
        assert result.plot(ax) is ax, name
        assert (ax.get_xscale(), ax.get_yscale(), other.has_data(), len(plt.get_fignums())) == (
            "log",
            "log",
            False,
            1,
        ), name
        plt.close()


@pytest.mark.may_warn("long-dependence")
def test_a_summary_answers_first_and_names_its_method_last(nile):
    for result in calls.results().values():
        lines = str(result).splitlines()
        assert lines[-1].startswith("  method")
        assert "=" not in lines[-1]
    nile.attrs["units"] = "hm³"
    first = [str(call(nile, **RUN)).splitlines()[0] for call in (fs.changepoint_test, fs.trend_test)]
    assert first[0] == "The mean of flow falls from 1098 to 850 hm³ between 1898 and 1899 (p <= 0.005)."
    assert "2.7" in first[1]
    assert " hm³ per year" in first[1]
    assert str(fs.bootstrap(1e6 + nile / 1000, fs.stats.Mean(), **RUN)).startswith("Mean of flow is 1000000.919 ")
    assert "(field p" in str(calls.CALLS["trend map"](**RUN)).splitlines()[0]


def test_a_summary_says_when_too_few_replicates_hide_the_findings(rng):
    series = rng.standard_normal((400, 40))
    assert "least p-value" not in str(fs.trend_test(series, method=fs.Sieve(order=0), n_resamples=79, rng=0))
    series[:40] += np.arange(40) * 0.15
    few, many = (str(fs.trend_test(series, method=fs.Sieve(order=0), n_resamples=count, rng=0)) for count in (79, 999))
    assert few.startswith("0 of 400")
    assert "least p-value" in few
    assert "least p-value" not in many


def test_a_dask_key_is_no_name(rng):
    cube = xr.DataArray(da.from_array(rng.standard_normal((3, 40))))
    assert "of 3 series (" in str(fs.trend_test(cube, n_resamples=19, rng=0).compute())
    assert "of 3 series of rain (" in str(fs.trend_test(cube.rename("rain"), n_resamples=19, rng=0).compute())
