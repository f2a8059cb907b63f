"""Resampling along some axes while the others move together."""

import numpy as np
import pandas as pd
import polars as pl
import pytest
import xarray as xr
from conftest import no_warning
from numpy.testing import assert_allclose, assert_array_equal

import fieldstrap as fs

RUN = {"n_resamples": 49, "rng": 0}
TWO = np.random.default_rng(0).standard_normal((500, 2)) * [1, 50]


def test_columns_keep_their_own_errors_and_without_axis_get_a_warning():
    with no_warning():
        assert_allclose(fs.bootstrap(TWO, lambda a: a.mean(0), axis=0, rng=0).standard_error, [0.045, 2.2], rtol=0.2)
    for table, axis in [(TWO, 0), (TWO.T, 1), (TWO / [1, 50] + [0, 9], 0)]:
        with pytest.warns(fs.ValidityWarning, match=f"different variables.*axis={axis}"):
            fs.bootstrap(table, np.mean, **RUN)


@pytest.mark.may_warn("few-blocks", "implausible-replicates")
@pytest.mark.parametrize("axis", [0, -1, (0, 2), (3, 1), (0, 1, 2)])
@pytest.mark.parametrize("method", [None, fs.Block(kind="tapered"), fs.Surrogate()], ids=str)
def test_a_statistic_reduces_as_numpys_would(rng, axis, method):
    x = rng.standard_normal((12, 5, 6, 7))
    result = fs.bootstrap(x, fs.stats.Quantile([0.2, 0.7]), axis=axis, method=method, **RUN)
    assert_allclose(result.estimate, np.quantile(x, [0.2, 0.7], axis=axis))
    replicates = fs.resample(x, result.method, axis=axis, **RUN)
    assert_allclose(result.bootstrap_distribution, [np.quantile(each, [0.2, 0.7], axis=axis) for each in replicates])
    (low, high), (wide_low, wide_high) = (result.confidence_interval(0.9, simultaneous=each) for each in (False, True))
    assert np.all((wide_low <= low) & (high <= wide_high))
    assert np.mean(wide_low < low) > 0.9


@pytest.mark.may_warn("few-blocks")
@pytest.mark.parametrize("library", [pd, pl])
@pytest.mark.parametrize("method", [None, fs.Subsample(size=20)], ids=str)
def test_a_function_gets_the_frame_with_its_types_and_whole_rows(library, method):
    frame = library.DataFrame({"x": TWO[:60, 0], "n": np.arange(60), "word": [f"w{n}" for n in range(60)]})
    if library is pd:
        frame = frame.astype({"word": "category"}).set_axis(pd.date_range("2001", periods=60))

    def statistic(rows):
        assert list(rows.dtypes) == list(frame.dtypes)
        assert list(rows["word"]) == [f"w{n}" for n in rows["n"]]
        assert library is pl or rows.index.equals(frame.index[: len(rows)])
        return rows[["x", "n"]].mean()

    result = fs.bootstrap(frame, statistic, axis=0, method=method, **RUN)
    assert list(result.to_frame().index) == ["x", "n"]
    assert np.all(result.standard_error > 0)
    with pytest.raises(TypeError, match="use Block"):
        fs.bootstrap(frame, statistic, axis=0, method=fs.Block(kind="tapered"))


def test_a_cube_with_land_by_axis_name(sst):
    coast = sst.isel(lat=slice(0, 3), lon=slice(0, 6))
    built_in, function = (
        fs.bootstrap(coast, each, axis="time", **RUN) for each in (fs.stats.Mean(), lambda a: a.mean("time"))
    )
    assert_allclose(built_in.bootstrap_distribution, function.bootstrap_distribution, rtol=1e-6)
    assert built_in.to_frame().index.equals(function.to_frame().index)
    assert_array_equal(np.isnan(built_in.confidence_interval(simultaneous=True).low), coast.isnull().all("time"))


@pytest.mark.may_warn("implausible-replicates")
def test_a_tuple_needs_to_agree_along_the_axis_alone(rng):
    years = np.arange(1961, 2021)
    table, series = (
        xr.DataArray(TWO[:60], {"year": years, "c": [1, 2]}),
        pd.Series(TWO[:60, 0], years).iloc[rng.permutation(60)],
    )
    result = fs.bootstrap((table[::-1], series), lambda a, b: np.ptp(a.to_numpy()[:, 0] - b.to_numpy()), axis=0, **RUN)
    assert_array_equal(result.bootstrap_distribution, 0)
    with pytest.raises(ValueError, match="equal along axis=0"):
        fs.bootstrap((TWO, TWO[1:, 0]), np.mean, axis=0)


def test_a_method_that_would_lose_the_dependence_between_columns_is_refused():
    with pytest.raises(ValueError, match=r"jointly; use Block\(\)"):
        fs.bootstrap(TWO, fs.stats.Mean(), axis=0, method=fs.Fourier())
