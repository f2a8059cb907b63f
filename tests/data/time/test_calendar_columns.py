"""Times that are spread over columns or index levels."""

import numpy as np
import pandas as pd
import polars as pl
import pytest
from conftest import no_warning
from dated import CALLS_ON_DATES, DAYS, LAG_SLOPE, MONTHS, NOISE, RUN, SERIES, STEP, WEEKS, N, lag_slope
from numpy.testing import assert_allclose

import fieldstrap as fs

HOURS = pd.date_range("2011-12-27", periods=N, freq="h")
HOURLY = 2 * STEP / 24 / 365.25 + np.sin(2 * np.pi * STEP / 24)
WRITTEN = {
    "hours": HOURS.strftime("%Y%m%d%H").astype(int),
    "minutes": HOURS.strftime("%Y%m%d%H%M").astype(int),
    "seconds as floats": HOURS.strftime("%Y%m%d%H%M%S").astype(float),
    "basic ISO": HOURS.strftime("%Y%m%dT%H%M%SZ"),
    "bytes": HOURS.strftime("%Y-%m-%d_%H:%M:%S").to_numpy().astype("S19"),
}


def test_a_table_with_the_start_and_the_end_of_each_row_as_numbers():
    y = HOURLY + 0.01 * NOISE
    ends = (HOURS + pd.Timedelta("1h")).strftime("%Y%m%d%H%M").astype(int)
    table = pd.DataFrame({"TIMESTAMP_START": WRITTEN["minutes"], "TIMESTAMP_END": ends, "flux": y})
    got = fs.trend_test(table.sample(frac=1, random_state=0), **RUN).slope
    assert_allclose(got, fs.trend_test(pd.Series(y, HOURS), **RUN).slope)


@pytest.mark.parametrize(
    "index",
    [
        MONTHS.year + MONTHS.month / 100,
        pd.MultiIndex.from_arrays([MONTHS.year, MONTHS.month, MONTHS.day], names=["YEAR", "MO", "DY"]),
    ],
)
def test_months_as_decimals_or_in_short_levels_are_dates(index):
    y = NOISE + 5 * np.sin(np.pi * STEP / 6)
    assert_allclose(fs.trend_test(pd.Series(y, index), **RUN).slope, fs.trend_test(pd.Series(y, MONTHS), **RUN).slope)


def test_years_and_months_that_inherit_one_name_are_dates(rng):
    y = pd.Series(rng.standard_normal(120), pd.date_range("2010", periods=120, freq="MS", name="date"))
    y = y.drop(y.index[36:84])
    grouped = y.groupby([y.index.year, y.index.month]).mean()
    assert fs.trend_test(grouped, **RUN).slope == pytest.approx(fs.trend_test(y, **RUN).slope)


@pytest.mark.parametrize(
    ("years", "months", "name"),
    [
        (MONTHS.year, MONTHS.strftime("%b"), "month"),
        (MONTHS.year, MONTHS.strftime("%B"), None),
        (MONTHS.year.astype(float), MONTHS.month.astype(float), "month"),
        (MONTHS.strftime("%Y"), MONTHS.strftime("%m"), "month"),
    ],
)
def test_an_index_of_years_and_months_is_one_series_however_they_are_written(years, months, name):
    y = pd.Series(NOISE + 0.01 * STEP, pd.MultiIndex.from_arrays([years, months], names=["year", name]))
    with no_warning():
        found = fs.trend_test(y.sort_index(), **RUN)
    assert_allclose(found.slope, fs.trend_test(y.set_axis(MONTHS), **RUN).slope)


@pytest.mark.parametrize("months", [MONTHS.month, MONTHS.strftime("%b")])
def test_naming_the_years_of_such_an_index_gives_each_month_its_trend(months):
    y = pd.Series(NOISE, pd.MultiIndex.from_arrays([MONTHS.year, months], names=["year", "month"]))
    assert_allclose(fs.trend_test(y, axis="year", **RUN).slope, np.polyfit(np.arange(20), y.unstack(), 1)[0])


def test_sites_that_begin_as_months_do_stay_sites():
    index = pd.MultiIndex.from_product([["Marseille", "Juneau"], range(1900, 2020)], names=["city", "year"])
    assert fs.trend_test(pd.Series(NOISE, index), **RUN).slope.shape == (2,)


def by_water_year(dates, name="water_year"):
    levels = {name: dates.year + (dates.month >= 10), "month": dates.month}
    return SERIES.assign(**levels, **({"day": dates.day} if dates is DAYS else {}))


@pytest.mark.parametrize("dates", [MONTHS, DAYS], ids=["months", "days"])
@pytest.mark.parametrize("name", ["water_year", "WY"])
def test_water_years_in_the_order_of_time_give_the_true_dates(dates, name):
    table = by_water_year(dates, name)
    indexed = table.set_index(list(table.columns[2:])).y
    with no_warning():
        assert_allclose(lag_slope(table), LAG_SLOPE)
        assert_allclose(fs.trend_test(indexed, **RUN).slope, fs.trend_test(SERIES.y.set_axis(dates), **RUN).slope)


def test_water_years_that_no_longer_show_their_start_get_a_warning():
    grouped = by_water_year(MONTHS).groupby(["water_year", "month"]).mean()
    with pytest.warns(fs.ValidityWarning, match="placed a year late"):
        fs.trend_test(grouped.y, **RUN)
    with pytest.warns(fs.ValidityWarning, match="placed a year late"):
        fs.regress("y ~ x", grouped.reset_index(), **RUN)


@pytest.mark.parametrize("container", [pd.DataFrame, pl.DataFrame])
def test_a_table_of_years_months_and_values_is_a_dated_series(rng, container):
    rows = rng.permutation(N)
    columns = {"year": MONTHS.year, "month": MONTHS.month, "flow": NOISE}
    with no_warning():
        found = fs.trend_test(container({name: np.asarray(each)[rows] for name, each in columns.items()}), **RUN)
    assert_allclose(found.slope, CALLS_ON_DATES["trend"](MONTHS).slope)


@pytest.mark.parametrize(
    ("name", "years"), [("date", 1780 + STEP), ("Time", 1990 + STEP / 12), ("year", 1990 + STEP / 4)]
)
def test_years_under_any_name_of_time_order_the_rows(name, years):
    table = pd.DataFrame({name: years, "y": np.convolve(NOISE, np.ones(5), "same")})
    shuffled = table.sample(frac=1, random_state=0)
    want, got = (fs.regress(f"y ~ {name}", each, **RUN) for each in (table, shuffled))
    assert_allclose(got.standard_error, want.standard_error)
    assert_allclose(fs.trend_test(shuffled, period=None, **RUN).slope, np.polyfit(years, table.y, 1)[0])


def test_a_table_with_a_date_and_a_time_of_day_is_one_series():
    hours = pd.date_range("2023-06-01", periods=N, freq="h")
    table = pd.DataFrame({"Date": hours.strftime("%Y-%m-%d"), "Time": hours.strftime("%H:%M:%S"), "y": NOISE})
    assert_allclose(fs.trend_test(table[::-1], **RUN).slope, CALLS_ON_DATES["trend"](hours).slope)


def test_a_fiscal_year_that_may_be_named_for_its_start_gets_a_warning():
    table = pd.DataFrame({"fy": MONTHS.year - (MONTHS.month < 4), "month": MONTHS.month, "y": NOISE})
    for y in (table, table.set_index(["fy", "month"]).y):
        with pytest.warns(fs.ValidityWarning, match="named for its start"):
            fs.trend_test(y, **RUN)


def test_an_index_of_years_and_weeks_says_that_it_is_steps_and_warns_of_its_gaps():
    weeks = WEEKS.isocalendar()
    y = pd.Series(NOISE, pd.MultiIndex.from_arrays([weeks.year, weeks.week]))
    with no_warning():
        assert "read as even steps" in " ".join(str(fs.trend_test(y, **RUN)).split())
    with pytest.warns(fs.ValidityWarning, match="closes up their gaps"):
        fs.trend_test(y[~weeks.week.between(21, 39).to_numpy()], **RUN)
