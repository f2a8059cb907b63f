"""Time is a coordinate: irregular dates, dates in a column, records of other spans, and declared units."""

import numpy as np
import pandas as pd
import polars as pl
import processes
import pytest
import xarray as xr
from conftest import no_warning, shared
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import fieldstrap as fs

RUN = {"n_resamples": 199, "rng": 0}
MONTHS = pd.date_range("2001", periods=120, freq="MS")
_rng = np.random.default_rng(0)
_RANDOM_DAY = MONTHS + pd.to_timedelta(_rng.integers(0, 28, 120), "D")
_SCENES = pd.date_range("2001", periods=228, freq="16D")[_rng.random(228) < 0.5]
DESIGNS = {
    "a random day of each month": _RANDOM_DAY,
    "random dates": pd.Timestamp("2001") + pd.to_timedelta(np.sort(_rng.choice(3650, 150, replace=False)), "D"),
    "scenes seconds apart": _SCENES.append(_SCENES[::2] + pd.Timedelta("24s")).sort_values(),
    "a few repeats": _RANDOM_DAY.append(_RANDOM_DAY[::15]).sort_values(),
    "drifting fortnights": pd.Timestamp("2001") + pd.to_timedelta(_rng.integers(12, 17, 260).cumsum(), "D"),
    "campaigns": pd.DatetimeIndex(np.concatenate([pd.date_range(start, periods=6) for start in _RANDOM_DAY[::5]])),
}
on_each_design = pytest.mark.parametrize("dates", DESIGNS.values(), ids=DESIGNS)


def years_of(dates):
    return np.array((dates - dates[0]) / pd.Timedelta("1D")) / 365.25


def seasonal(rng, dates):
    return 5 * np.sin(2 * np.pi * years_of(dates)) + 0.5 * rng.standard_normal(len(dates))


def harmonics(dates):
    angles = 2 * np.pi * np.outer(years_of(dates) * 365.25 / 365.2425, range(1, 5))
    return np.c_[np.ones(len(dates)), np.sin(angles), np.cos(angles)]


@on_each_design
def test_a_trend_beside_a_season_goes_by_the_true_dates(rng, dates):
    y = pd.Series(0.1 * years_of(dates) + seasonal(rng, dates), dates)
    want = np.linalg.lstsq(np.c_[years_of(dates), harmonics(dates)], y)[0][0]
    shuffled = y.sample(frac=1, random_state=0)
    cube = xr.DataArray(np.c_[shuffled, -shuffled], {"time": shuffled.index}, ("time", "x"))
    with no_warning():
        one = fs.trend_test(shuffled, **RUN)
        lazy = fs.trend_test(cube.chunk(x=1), axis="time", **RUN).compute()
        fit = fs.regress(y, years_of(dates), period="year", **RUN)
        sen = fs.trend_test(y, statistic="sen", **RUN)
    assert_allclose([one.slope, -lazy.slope[1], fit.estimate[1]], want)
    assert one.pvalue < 0.01
    assert sen.slope == pytest.approx(0.1, abs=0.04)
    assert np.std(fit.predict(pd.DataFrame({"x1": years_of(dates)}, dates)).estimate - y) < 0.6
    assert np.ptp(one.predict().confidence_interval(), axis=0).max() < 1


@on_each_design
def test_changes_and_correlations_leave_out_the_season_of_the_true_dates(rng, dates):
    y, other = (pd.Series(seasonal(rng, dates), dates) for _ in range(2))
    anomalies = [each - harmonics(dates) @ np.linalg.lstsq(harmonics(dates), each)[0] for each in (y, other)]
    want = np.corrcoef(anomalies)[0, 1]
    with no_warning():
        change = fs.changepoint_test(y + (dates >= "2007"), **RUN)
        assert fs.association_test(y, other, period="year", **RUN).statistic == pytest.approx(want)
    assert change.mean_after - change.mean_before == pytest.approx(1, abs=0.25)
    assert abs(change.first_after - pd.Timestamp("2007")) < pd.Timedelta("300D")
    assert_allclose(fs.association_test(pd.concat([y, y], axis=1), other, axis=0, period="year", **RUN).statistic, want)
    with pytest.warns(fs.ValidityWarning, match="period='year'"):
        fs.association_test(y, other, **RUN)


@pytest.mark.parametrize("length", [40, 900])
def test_sens_slope_skips_pairs_of_one_date(rng, length):
    days = np.sort(np.r_[np.arange(length), rng.integers(0, length, length // 8)])
    y = np.rint(3 * rng.standard_normal(len(days)) + days / 20)
    found = fs.trend_test(pd.Series(y, pd.to_timedelta(days, "D")), statistic="sen", **RUN).slope
    assert found == pytest.approx(stats.theilslopes(y, days).slope)


def test_the_choptanks_nitrate_has_its_season():
    table = pd.read_csv(shared("choptank_nitrate.csv"), index_col="date", parse_dates=True)
    fit = fs.regress("np.log(nitrate) ~ date + np.log(flow)", table, period="year", **RUN)
    assert_allclose(fit.estimate[1:], [0.01122, -0.1779], rtol=1e-3)


@pytest.mark.parametrize(
    "dress",
    [
        lambda t: t,
        lambda t: pl.DataFrame({name: t[name].to_numpy() for name in t}),
        lambda t: t.assign(date=t.date.dt.date),
        lambda t: t.assign(date=t.date.dt.strftime("%Y-%m-%d")),
        lambda t: t.assign(date=t.date.dt.tz_localize("Asia/Tokyo")),
        lambda t: t.assign(year=t.date.dt.year, month=t.date.dt.month).drop(columns="date"),
        lambda t: pd.concat([t, t[:2].assign(date=pd.NaT)], ignore_index=True),
    ],
)
def test_a_shuffled_tables_column_of_dates_is_its_time(rng, dress):
    clean = pd.DataFrame(processes.arma(rng, (2, 120), [0.7]).T, MONTHS, ["y", "a"])
    table = dress(clean.rename_axis("date").reset_index().sample(frac=1, random_state=0))
    with no_warning():
        fit = fs.regress("y ~ a", table, period="year", **RUN)
    assert_allclose(fit.to_frame(), fs.regress("y ~ a", clean, period="year", **RUN).to_frame(), rtol=1e-4)
    assert "the time of each row" in str(fit)


@pytest.mark.parametrize("container", [pd.DataFrame, pl.DataFrame])
def test_a_table_of_dates_and_values_is_a_series_to_every_call(rng, container):
    y, order = processes.arma(rng, 120, [0.7]), rng.permutation(120)
    table, clean = container({"when": MONTHS.to_numpy()[order], "y": y[order]}), pd.Series(y, MONTHS)
    for call in (fs.trend_test, fs.changepoint_test, fs.unit_root_test):
        assert call(table, **RUN).pvalue == call(clean, **RUN).pvalue
    assert (
        fs.bootstrap(table, fs.stats.Mean(), **RUN).standard_error
        == fs.bootstrap(clean, fs.stats.Mean(), **RUN).standard_error
    )
    assert fs.association_test(table, clean, **RUN).statistic == pytest.approx(1)
    assert fs.bootstrap(table, lambda d: np.diff(d["y"]).std(), axis=0, **RUN).estimate == np.diff(y).std()


def test_a_coordinate_of_dates_need_not_be_the_index(rng):
    y, order = rng.standard_normal((120, 3)), rng.permutation(120)
    wrf = xr.DataArray(y[order], {"XTIME": ("Time", MONTHS[order])}, ("Time", "x"))
    assert_array_equal(
        fs.trend_test(wrf, axis="Time", **RUN).slope, fs.trend_test(pd.DataFrame(y, MONTHS), axis=0, **RUN).slope
    )


def test_a_panel_without_sites_is_named(rng):
    table = pd.DataFrame({"date": np.tile(MONTHS[:20], 3), "y": rng.standard_normal(60), "a": rng.standard_normal(60)})
    with pytest.warns(fs.ValidityWarning, match="repeat, as a panel"):
        fs.regress("y ~ a", table, **RUN)


@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        (MONTHS, MONTHS + pd.Timedelta("14D")),
        (MONTHS, MONTHS.to_period("M")),
        (MONTHS, xr.date_range("2001-01-01", periods=120, freq="ME", calendar="360_day")),
        (_RANDOM_DAY, MONTHS),
        (pd.date_range("2001", periods=120), pd.date_range("2001-01-01 12:00", periods=120)),
        (pd.date_range("2001", periods=120, freq="QS"), pd.date_range("2001", periods=120, freq="QE")),
        (pd.date_range("1901", periods=120, freq="YE"), pd.Index(np.arange(1901, 2021), name="year")),
    ],
)
def test_records_are_matched_by_their_periods_and_use_their_overlap(rng, ours, theirs):
    a, b = rng.standard_normal((2, 120))
    for here, there in ((slice(None), slice(None)), (slice(100), slice(30, None)), (slice(100), slice(20, None))):
        x, y = pd.Series(a, ours)[here], pd.Series(b, theirs)[there]
        both = slice(there.start, here.stop)
        want = np.corrcoef(a[both], b[both])[0, 1]
        cubes = [
            xr.DataArray(np.outer(each, [1, 1, 1]), {"time": each.index.rename("time")}, ("time", "x"))
            for each in (x, y)
        ]
        with no_warning():
            results = [
                fs.association_test(x, y, **RUN),
                fs.association_test(cubes[0].chunk(x=2), y, axis=0, **RUN).compute(),
            ]
            fits = [fs.regress(x, y, **RUN), fs.regress(cubes[0], y, axis="time", **RUN)]
        for result in results:
            assert_allclose(result.statistic, want)
        for fit in fits:
            assert_allclose(fit.estimate[1], np.polyfit(b[both], a[both], 1)[0])
        assert all(("overlap" in str(each)) == (here.stop is not None) for each in results + fits)
        with pytest.warns(fs.ValidityWarning) if ours is _RANDOM_DAY else np.errstate():
            assert fs.bootstrap((x, y), lambda u, v: np.corrcoef(u, v)[0, 1], **RUN).estimate == pytest.approx(want)


def test_records_of_other_frequencies_or_no_common_date_are_refused(rng):
    monthly = pd.Series(rng.standard_normal(120), MONTHS)
    with pytest.raises(ValueError, match="one frequency"):
        fs.regress(monthly, pd.Series(rng.standard_normal(3650), pd.date_range("2001", periods=3650)))
    with pytest.raises(ValueError, match="no date in common"):
        fs.association_test(monthly, monthly.shift(200, "MS"))


@pytest.mark.parametrize(
    ("values", "attrs"),
    [
        (np.arange(1080, 1440), {"units": "months since 1900-01-01"}),
        (np.arange(360, 720, dtype="f4") + 0.5, {"units": "months since 1960-01-01", "calendar": "360"}),
        (np.arange(360) * 30 + 15, {"units": "days since 1990-1-1", "calendar": "360_day"}),
        (
            (pd.date_range("1990", periods=360, freq="MS") - pd.Timestamp("1800")) / pd.Timedelta("1h"),
            {"units": "hours since 1800-01-01 00:00:0.0"},
        ),
    ],
)
def test_undecoded_times_are_dates(rng, values, attrs):
    y = np.arange(360) / 12 + 9 * np.sin(np.arange(360) * np.pi / 6) + 0.1 * rng.standard_normal(360)
    result = fs.trend_test(xr.DataArray(y, {"T": ("T", np.array(values), attrs)}), **RUN)
    assert (result.per, result.slope, result.method.period) == ("year", pytest.approx(1, abs=0.003), "year")


def test_row_numbers_and_declared_units_are_no_years(rng):
    y = pd.Series(rng.standard_normal(2000))
    assert fs.trend_test(y[1000:1400], **RUN).per == "step"
    assert fs.trend_test(pd.Series(y[:60].to_numpy(), range(1961, 2021)), **RUN).per == "year"
    assert (
        fs.trend_test(
            xr.DataArray(y[:60].to_numpy(), {"time": ("time", range(1961, 2021), {"units": "days"})}), **RUN
        ).per
        == "day"
    )


def test_nanoseconds_span_three_centuries(rng):
    y, dates = rng.standard_normal(320), pd.date_range("1700", periods=320, freq="YS")
    found, want = (fs.trend_test(pd.Series(y, dates.as_unit(unit)), **RUN) for unit in ("ns", "s"))
    assert (found.slope, found.pvalue) == (want.slope, want.pvalue)
    found.plot()


def test_a_season_may_lack_some_months_wholly(rng):
    y, x = rng.standard_normal((2, 120))
    summers = pd.Series(y, MONTHS)[MONTHS.month.isin([6, 7, 8])]
    want = np.linalg.lstsq(np.c_[x[:30], np.eye(3)[np.arange(30) % 3]], summers)[0]
    for weights in (None, np.ones(30)):
        fit = fs.regress(summers, x[:30], period="year", weights=weights, **RUN)
        assert_allclose(fit.estimate, [want[1:].mean(), want[0]])
        assert fit.standard_error[0] < 0.5
    assert fs.regress(np.c_[y].T, np.c_[x].T, **RUN).estimate[1] == pytest.approx(np.polyfit(x, y, 1)[0])
