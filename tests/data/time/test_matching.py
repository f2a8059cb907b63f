"""Two records that are stamped in different ways."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from conftest import no_warning
from dated import DAYS, MONTHS, NOISE, RUN, SERIES, WEEKS, N, X
from numpy.testing import assert_allclose

import fieldstrap as fs

SEASONS = pd.date_range("1960-12-01", periods=N, freq="QS-DEC")
FISCAL = pd.period_range("1780", periods=N, freq="Y-SEP")
HOURS = pd.date_range("2020", periods=N, freq="h")
STAMPS = {
    "seasons, start and end": (SEASONS, SEASONS + pd.offsets.MonthEnd(3)),
    "seasons, start and middle": (SEASONS, SEASONS + pd.Timedelta("45D")),
    "water years": (FISCAL.start_time, FISCAL.end_time.normalize()),
    "periods and their ends": (FISCAL, FISCAL.end_time.normalize()),
    "periods and their years": (FISCAL, FISCAL.year),
    "weeks and their Sundays": (WEEKS.to_period("W"), WEEKS + pd.Timedelta("6D")),
    "hours with jitter": (HOURS + pd.to_timedelta(np.random.default_rng(1).integers(-2, 3, N), "s"), HOURS),
}


def correlation(first, second):
    return fs.association_test(pd.Series(X, first), pd.Series(X + NOISE, second), **RUN).statistic


@pytest.mark.parametrize(("first", "second"), STAMPS.values(), ids=STAMPS)
def test_the_same_periods_are_matched_however_they_are_stamped(first, second):
    with no_warning():
        assert_allclose([correlation(first, second), correlation(second, first)], np.corrcoef(X, X + NOISE)[0, 1])


def test_stamps_that_could_pair_either_way_get_a_warning():
    in_utc = MONTHS.tz_localize("Europe/Berlin").tz_convert("UTC")
    late = xr.date_range("1990-02-01", periods=N, freq="MS", calendar="noleap", use_cftime=True)
    for first, second in [(in_utc, MONTHS), (late, MONTHS), (FISCAL.start_time, FISCAL.year)]:
        with pytest.warns(fs.ValidityWarning, match="one step apart"):
            correlation(first, second)


PAIRED_CALLS = {
    "association": lambda a, b: fs.association_test(a, b, **RUN),
    "difference": lambda a, b: fs.difference_test(a, b, paired=True, **RUN),
    "regress": lambda a, b: fs.regress(a, b, **RUN),
    "index": lambda a, b: fs.association_test(xr.concat([a, -a], "run"), b, axis="time", **RUN),
}


@pytest.mark.parametrize("call", PAIRED_CALLS.values(), ids=PAIRED_CALLS)
def test_a_forecast_that_is_valid_later_than_its_date_gets_advice_that_works(call):
    forecast = xr.DataArray(X, {"time": DAYS, "valid_time": ("time", DAYS + pd.Timedelta(days=2))}, "time")
    observed = xr.DataArray(NOISE, {"time": DAYS}, "time")
    for pair in ((forecast, observed), (observed, forecast)):
        with pytest.warns(fs.ValidityWarning, match="valid_time of .* is 2 days later"):
            call(*pair)
    with no_warning():
        call(forecast.assign_coords(time=forecast.valid_time.values), observed)
        call(forecast, forecast.copy(data=NOISE))


def test_two_tables_of_one_column_are_two_series():
    table = SERIES.set_axis(MONTHS)
    assert_allclose(fs.association_test(table[["x"]], table[["y"]][::-1], **RUN).statistic, table.x.corr(table.y))


@pytest.mark.parametrize("names", [("realtime_start", "date"), ("release_date", "period_start"), ("when", "Date")])
def test_a_date_of_release_is_not_the_time_of_its_row(names):
    table = pd.DataFrame({names[0]: MONTHS + pd.DateOffset(months=1, days=14), names[1]: MONTHS, "value": X})
    other = pd.Series(X + NOISE, MONTHS)
    assert_allclose(fs.association_test(table, other, **RUN).statistic, np.corrcoef(X, other)[0, 1])


def test_records_that_share_few_dates_are_told_so(rng):
    days = pd.date_range("1990", periods=5000)[rng.permutation(5000)]

    def sharing(count):
        first, second = days[:150], days[150 - count : 300 - count]
        return fs.association_test(pd.Series(X[:150], first), pd.Series(NOISE[:150], second), **RUN)

    with pytest.warns(fs.ValidityWarning, match="nearly all went unused"):
        sharing(6)
    with pytest.raises(ValueError, match="only 3 of their"):
        sharing(3)
