"""Order, calendars, long tables, matching grids and axes of length 1."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from conftest import no_warning
from numpy.testing import assert_array_equal

import fieldstrap as fs

_rng = np.random.default_rng(0)
Z, SHUFFLE = _rng.standard_normal((30, 40)), _rng.permutation(60)
Y, YEARS = _rng.standard_normal(60) + 3 * (np.arange(60) >= 40), np.arange(1961, 2021)
JULYS, DAYS = pd.date_range("1961-07-01", periods=60, freq="YS-JUL"), pd.date_range("2001-01-01", periods=60)
MONTHS = pd.date_range("2001-01-01", periods=60, freq="MS")
RUN = {"n_resamples": 99, "rng": 0}
CLEAN = fs.changepoint_test(Y, **RUN)


def assert_as_clean(result):
    assert (result.statistic, result.pvalue, result.means) == (CLEAN.statistic, CLEAN.pvalue, CLEAN.means)


@pytest.mark.parametrize("order", [slice(None, None, -1), SHUFFLE], ids=["descending", "shuffled"])
@pytest.mark.parametrize(
    "index",
    [
        YEARS,
        YEARS + 0.5,
        YEARS.astype(str),
        pd.Index(np.arange(60) * 0.1, name="time_s"),
        JULYS,
        JULYS.to_period("Y"),
        JULYS.tz_localize("Europe/Paris"),
        JULYS.date,
        DAYS - DAYS[0],
        xr.date_range("0001", periods=60, freq="MS", calendar="360_day"),
        *(JULYS.strftime(spelling) for spelling in ("%Y-%m-%d", "%Y/%m/%d %H:%M", "X%Y", "%d %B %Y", "%b %d, %Y")),
        *(MONTHS.strftime(spelling) for spelling in ("%Y-%m", "%b %Y", "%m/%Y", "%YM%m", "%Y%m%d")),
        *(DAYS.strftime(spelling) for spelling in ("%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y")),
        MONTHS.strftime("%Y%m").astype(int),
        pd.period_range("1990Q1", periods=60, freq="Q").astype(str),
        pd.MultiIndex.from_arrays([MONTHS.month, MONTHS.year], names=["month", "year"]),
        pd.MultiIndex.from_product([["one"], YEARS], names=["station", "year"]),
    ],
    ids=lambda index: str(index[0]),
)
def test_time_runs_forwards(index, order):
    with no_warning():
        result = fs.changepoint_test(pd.Series(Y, index).iloc[order], period=None, **RUN)
    assert_as_clean(result)
    assert result.first_after == index[40]


@pytest.mark.may_warn("long-dependence")
def test_order_holds_in_cubes_tuples_and_replicates():
    cube = xr.DataArray(np.c_[Y, -Y], {"year": YEARS, "site": [9, 4]})
    for each in (cube[SHUFFLE], cube[::-1].chunk(7)):
        result = fs.changepoint_test(each, axis="year", **RUN)
        assert_array_equal(result.mean_after, [CLEAN.mean_after, -CLEAN.mean_after])
    series = pd.Series(Y, YEARS).iloc[SHUFFLE]
    assert_array_equal(fs.resample(series, **RUN), fs.resample(Y, **RUN)[:, SHUFFLE])
    for pair in [(series, Y[SHUFFLE]), (Y[SHUFFLE], series), (series, series.sort_index())]:
        assert fs.association_test(*pair, **RUN).pvalue == fs.association_test(Y, Y, **RUN).pvalue
        assert fs.association_test(*pair, **RUN).statistic == pytest.approx(1)


def test_row_numbers_and_directions_in_space_keep_their_stored_order():
    with pytest.warns(fs.ValidityWarning, match="row numbers of y fall"):
        assert_as_clean(fs.changepoint_test(pd.Series(Y[::-1])[::-1], **RUN))
    with no_warning():
        assert_as_clean(fs.changepoint_test(xr.DataArray(Y, {"northing": YEARS[::-1]}), **RUN))
    with pytest.warns(fs.ValidityWarning, match="stored order"):
        assert_as_clean(fs.changepoint_test(pd.Series(Y, SHUFFLE), **RUN))


@pytest.mark.parametrize("spelling", ["%d/%m/%Y", "%m/%d/%Y"])
def test_text_that_could_be_either_is_named(spelling):
    with pytest.warns(fs.ValidityWarning, match="day-first or month-first"):
        assert_as_clean(fs.changepoint_test(pd.Series(Y, MONTHS.strftime(spelling)).iloc[SHUFFLE], period=None, **RUN))


@pytest.mark.parametrize("index", [YEARS, YEARS.astype(str), JULYS.strftime("%Y-%m-%d"), JULYS.to_period("Y")])
def test_testing_across_the_years_warns_and_its_advice_works(rng, index):
    frame = pd.DataFrame(rng.standard_normal((60, 12)), index)
    with pytest.warns(fs.ValidityWarning, match="axis='index'"):
        fs.changepoint_test(frame, **RUN)
    with no_warning():
        assert fs.changepoint_test(frame, axis="index", **RUN).pvalue.shape == (12,)


def test_a_long_table_is_a_series_for_each_station(rng):
    wide = pd.DataFrame(
        rng.standard_normal((60, 3)) + np.array([0, 9, 20]),
        pd.Index(YEARS, name="year"),
        pd.Index(list("abc"), name="station"),
    )
    want = fs.changepoint_test(wide, axis=0, **RUN).to_frame()
    for long in (wide.unstack(), wide.stack(), wide.stack().sample(frac=1, random_state=0)):
        pd.testing.assert_frame_equal(fs.changepoint_test(long, **RUN).to_frame(), want)
    for long in (wide.unstack(), xr.DataArray(wide).stack(row=["station", "year"])):
        with pytest.warns(fs.ValidityWarning, match="unstack"):
            fs.bootstrap(long, np.mean, **RUN)


def test_grids_are_matched_by_their_cells():
    metres = xr.DataArray(Z, {"y": 5e6 + 0.3 + np.arange(30), "x": 0.1 * np.arange(40)})
    degrees = xr.DataArray(Z, {"lat": np.arange(30.0), "lon": 9.0 * np.arange(40)})
    renamed = (
        degrees.assign_coords(lon=(degrees.lon + 180) % 360 - 180).sortby("lon").rename(lat="latitude", lon="longitude")
    )
    single = metres.assign_coords(y=metres.y.astype("f4"), x=metres.x.astype("f4"))
    for ours, theirs in [
        (metres, single),
        (metres, metres[::-1].T),
        (degrees, renamed.T),
        (metres.to_pandas(), metres.to_pandas().T[::-1]),
    ]:
        with no_warning():
            assert fs.association_test(ours, theirs, **RUN).statistic == pytest.approx(1)
    for shift in (3, 0.5):
        with pytest.raises(ValueError, match="different labels along 'y'"):
            fs.association_test(metres, metres.assign_coords(y=metres.y + shift))


@pytest.mark.parametrize("axis", [0, 1, 2, (0, 2)])
def test_an_axis_of_length_1_changes_nothing(axis):
    for call in (
        lambda z: fs.scan_test(z, (3, 4), **RUN),
        lambda z: fs.isotropy_test(z, **RUN),
        lambda z: fs.association_test(z, Z**2, **RUN),
        lambda z: fs.bootstrap(z, fs.stats.Correlogram([(1, 2)]), method=fs.Fourier(bandwidth=(0.3, 0.9)), **RUN),
        lambda z: fs.bootstrap(z, fs.stats.SpectralMean(lambda a, b: np.cos(a + 2 * b)), **RUN),
        lambda z: fs.bootstrap(z, np.median, method=fs.Block(size=(3, 5)), **RUN),
        lambda z: fs.bootstrap(z, fs.stats.Variance(), method=fs.Subsample(), **RUN),
    ):
        assert_array_equal(call(np.expand_dims(Z, axis)).to_frame(), call(Z).to_frame())


def test_arguments_for_every_axis_still_count_those_of_length_1():
    want = fs.scan_test(Z, (3, 4), **RUN)
    assert fs.scan_test(Z[:, None], (3, 1, 4), **RUN).location == (want.location[0], 0, want.location[1])
    assert fs.stats.Covariance((1, 0, 2))(Z[:, None]) == fs.stats.Covariance((1, 2))(Z)
    assert_array_equal(fs.fit_ar(Z[..., None], order=1).offsets[:, :2], fs.fit_ar(Z, order=1).offsets)
    for column in (Y[:, None], pd.DataFrame({"a": Y}, YEARS), xr.DataArray(Y[:, None]).chunk(9)):
        assert_as_clean(fs.changepoint_test(column, **RUN))


def composites(days, years=range(2001, 2006)):
    return pd.DatetimeIndex(np.concatenate([pd.date_range(f"{y}", f"{y}-12-31", freq=f"{days}D") for y in years]))


_DAILY = pd.date_range("2003", "2005")


@pytest.mark.parametrize(
    "index",
    [
        *(composites(days) for days in (5, 8, 10, 16)),
        _DAILY[_DAILY.day.isin([1, 11, 21])],
        _DAILY[(_DAILY.day != 29) | (_DAILY.month != 2)],
        pd.date_range("2001", periods=200, freq="SMS"),
        pd.date_range("2001", periods=200, freq="BME"),
        pd.bdate_range("2001", periods=200).delete(77),
        pd.bdate_range("2001", periods=200, tz="Asia/Tokyo"),
        pd.bdate_range("2001", periods=300, tz="America/New_York").delete([77, 78, 140]),
        pd.date_range("2001-03-20", periods=300, freq="h", tz="Europe/London"),
        pd.period_range("2001", periods=200, freq="W"),
        pd.Index((300 + 1.5 * np.arange(100)) % 360, name="lon"),
        pd.Index((300 + 1.5 * np.arange(100)) % 360 - 180, name="longitude"),
        pd.Index(np.linspace(-88, 88, 100, dtype="f4")[::-1], name="lat"),
    ],
    ids=lambda index: f"{index[1]}",
)
def test_a_regular_calendar_has_no_gaps_and_a_real_gap_is_counted(rng, index):
    series = pd.Series(rng.standard_normal(len(index)), index)
    with no_warning():
        fs.fit_ar(series)
    with pytest.warns(fs.ValidityWarning, match=r"has 2 gaps or uneven steps \(16 missing"):
        fs.fit_ar(series.drop(index[[*range(20, 26), *range(50, 60)]]))


def test_a_region_across_the_meridian_is_put_back_together():
    region = xr.DataArray(Z, {"lat": np.arange(30), "lon": np.arange(-15, 25) % 360})
    with no_warning():
        assert fs.fit_ar(region.sortby("lon"), order=1).variance == fs.fit_ar(Z, order=1).variance


def test_columns_may_share_a_name():
    frame = pd.DataFrame(np.c_[Y, -Y], YEARS, ["a", "a"])
    result = fs.changepoint_test(frame, axis=0, **RUN)
    assert_array_equal(result.to_frame()["mean_after"], [CLEAN.mean_after, -CLEAN.mean_after])
    assert list(result.to_xarray()["columns"]) == ["a", "a"]


@pytest.mark.parametrize("test", [fs.changepoint_test, fs.unit_root_test])
@pytest.mark.parametrize("calendar", ["noleap", "standard"])
@pytest.mark.filterwarnings("ignore:.*Zarr")
def test_a_map_survives_a_file(rng, tmp_path, test, calendar):
    values = Y[:, None, None] + rng.standard_normal((60, 2, 3))
    values[:, 0, 0] = np.nan
    times = xr.date_range("2000", periods=60, freq="YS", calendar=calendar)
    cube = xr.DataArray(values, {"time": times, "lat": [5.0, 0], "lon": [1, 2, 3]}, attrs={"units": "K"})
    for data, axis in [
        (cube, "time"),
        (cube.chunk(2), 0),
        (values, 0),
        (cube[:, 0].to_pandas(), 0),
        (cube.stack(cell=["lat", "lon"]), 0),
    ]:
        made = test(data, axis=axis, **RUN).to_xarray()
        made.to_netcdf(tmp_path / "map.nc")
        xr.testing.assert_identical(xr.load_dataset(tmp_path / "map.nc"), made.compute())
    made.to_zarr(tmp_path / "map.zarr", consolidated=False)
    assert_array_equal(xr.open_zarr(tmp_path / "map.zarr", consolidated=False).pvalue, made.pvalue)
    if test is fs.changepoint_test:
        assert str(made.first_after.values[1]).startswith("2040-01-01")
        assert made.mean_after.units == "K"
