from functools import partial

import dask.array as da
import numpy as np
import pandas as pd
import polars as pl
import processes
import pytest
import xarray as xr
from conftest import no_warning
from numpy.testing import assert_array_equal

import fieldstrap as fs

MONTHS = pd.date_range("2000-01-01", periods=60, freq="MS", name="time")
RUN = {"n_resamples": 49, "rng": 0}


@pytest.fixture
def cube(rng):
    values = rng.standard_normal((60, 4, 5)) + 9 * (np.arange(60) >= 30)[:, None, None]
    values[:, 0, 0] = np.nan
    coords = {
        "time": MONTHS,
        "lat": [40.0, 30, 20, 10],
        "lon": np.arange(5) * 10.0,
        "area": (("lat", "lon"), np.ones((4, 5))),
    }
    return xr.DataArray(values, coords, ("time", "lat", "lon"), name="rain")


@pytest.fixture
def raster(rng):
    return xr.DataArray(
        rng.standard_normal((20, 30)), {"y": 500 - 10 * np.arange(20), "x": 10 * np.arange(30)}, name="ndvi"
    )


def test_a_cube_gives_maps_with_dates(cube):
    result = fs.changepoint_test(cube, axis="time", **RUN)
    for field in (result.pvalue, result.adjusted_pvalue, result.location, result.means[0], result.critical_value(0.1)):
        xr.testing.assert_identical(field.coords.to_dataset(), cube.isel(time=0, drop=True).coords.to_dataset())
    assert_array_equal(result.pvalue, fs.changepoint_test(cube.to_numpy(), axis=0, **RUN).pvalue)
    assert result.first_after.sel(lat=20, lon=30) == np.datetime64("2002-07-01")
    assert np.isnat(result.last_before[0, 0])
    assert result.to_frame().loc[(20, 30), "last_before"] == pd.Timestamp("2002-06-01")


@pytest.mark.parametrize("index", [MONTHS, MONTHS.to_period(), MONTHS.tz_localize("UTC"), pd.Index(MONTHS.date)])
def test_a_change_is_reported_as_a_date(cube, index):
    result = fs.changepoint_test(pd.Series(cube[:, 1, 1], index), **RUN)
    assert result.first_after == index[30]
    assert "between 2002-06" in str(result)


def test_frames_are_tested_as_they_are(cube):
    columns = {name: cube[:, 1, number].to_numpy() for number, name in enumerate("abc")}
    result = fs.unit_root_test(pd.DataFrame(columns, MONTHS), axis="time", **RUN)
    assert list(result.to_frame().index) == ["a", "b", "c"]
    pd.testing.assert_frame_equal(result.to_frame(), fs.unit_root_test(pl.DataFrame(columns), axis=0, **RUN).to_frame())
    dated = fs.unit_root_test(pl.DataFrame({"day": MONTHS.to_numpy(), **columns}), **RUN)
    pd.testing.assert_frame_equal(result.to_frame(), dated.to_frame())


def test_testing_across_the_dates_by_mistake_warns(rng):
    with pytest.warns(fs.ValidityWarning, match="axis='time'"):
        fs.changepoint_test(pd.DataFrame(rng.standard_normal((60, 12)), MONTHS), **RUN)


def test_lags_and_windows_by_axis_name(raster):
    raster[5:8, 10:14] += 5
    assert_array_equal(
        fs.stats.Covariance([{"x": 2}, {"x": 1, "y": -1}])(raster), fs.stats.Covariance([(0, 2), (-1, 1)])(raster)
    )
    assert fs.scan_test(raster, {"x": 4, "y": 3}, **RUN).bounds == {"y": (450, 430), "x": (100, 130)}
    assert "(y=1, x=0)" in str(fs.bootstrap(raster, fs.stats.Correlogram([(1, 0)]), **RUN))


def test_two_labelled_grids_are_matched_by_name_and_never_misaligned(raster):
    assert fs.association_test(raster, raster.T, **RUN).statistic == pytest.approx(1)
    assert fs.association_test(raster, raster.sortby("y"), **RUN).statistic == pytest.approx(1)
    with pytest.raises(ValueError, match="different labels along 'y'"):
        fs.association_test(raster, raster.assign_coords(y=raster.y + 10))


def test_an_irregular_index_is_not_read_as_regular(rng):
    call = partial(fs.bootstrap, statistic=np.mean)
    series = pd.Series(rng.standard_normal(60), MONTHS)
    with pytest.raises(ValueError, match="repeated"):
        call(series.iloc[[0, *range(60)]], **RUN)
    for gappy in (series.drop(MONTHS[9]), series.to_period().drop("2001-01"), series.reset_index(drop=True).drop(9)):
        with pytest.warns(fs.ValidityWarning, match="1 gaps"):
            call(gappy, **RUN)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("frequency", ["MS", "YS", "B", "6h"])
def test_calendar_steps_are_regular(rng, frequency):
    series = pd.Series(processes.arma(rng, 200, [0.3]), pd.date_range("1950-01-01", periods=200, freq=frequency))
    assert (
        fs.changepoint_test(series, period=None, **RUN).pvalue == fs.changepoint_test(series.to_numpy(), **RUN).pvalue
    )


@pytest.mark.parametrize("chunks", [(60, 4, 5), (7, 4, 5), (60, 1, 2), (13, 3, 2)], ids=str)
@pytest.mark.parametrize("test", [fs.changepoint_test, fs.unit_root_test])
def test_a_dask_cube_stays_lazy_and_gives_the_same_bits(cube, test, chunks):
    reads = []

    def read(block):
        reads.append(block.shape)
        return block

    lazy = test(cube.copy(data=da.from_array(cube.data, chunks).map_blocks(read, meta=cube.data)), axis="time", **RUN)
    assert "lazy" in str(lazy)
    assert isinstance(lazy.adjusted_pvalue.data, da.Array)
    assert not reads
    with no_warning():
        loaded = lazy.compute()
    assert len(reads) == da.from_array(cube.data, chunks).npartitions
    eager = test(cube, axis="time", **RUN)
    xr.testing.assert_identical(lazy.adjusted_pvalue.compute(), eager.adjusted_pvalue)
    pd.testing.assert_frame_equal(loaded.to_frame(), eager.to_frame(), check_exact=True)
