"""Dates that are written as text or as numbers."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from dated import CALLS_ON_DATES, DAYS, MONTHS, NOISE, RUN, STEP, WEEKS, N, X
from numpy.testing import assert_allclose

import fieldstrap as fs


def along(values, **attrs):
    return xr.DataArray(X + STEP / 24, {"time": ("time", np.asarray(values), attrs)})


AXES = {
    "absolute days": (along(MONTHS.strftime("%Y%m%d").astype(float), units="day as %Y%m%d.%f"), MONTHS),
    "absolute months": (along(MONTHS.strftime("%Y%m").astype(float), units="month as %Y%m.%f"), MONTHS),
    "years and weeks": (along(WEEKS.strftime("%G%V").astype(int)), WEEKS),
    "years and days": (along(DAYS.strftime("%Y%j").astype(int)), DAYS),
    "starts and ends": (
        xr.DataArray(X + STEP / 24, {"start": ("obs", MONTHS), "end": ("obs", MONTHS.shift(9, "D"))}, "obs")[::-1],
        MONTHS,
    ),
}


@pytest.mark.parametrize(("series", "dates"), AXES.values(), ids=AXES)
def test_dates_in_numbers_or_in_two_coordinates_give_the_slope_of_the_dates(series, dates):
    assert_allclose(fs.trend_test(series, **RUN).slope, fs.trend_test(along(dates), **RUN).slope)


def test_split_years_are_no_months_and_ages_get_a_warning():
    winters = pd.Series(STEP[:12] + X[:12], [f"{year}-{year % 100 + 1:02d}" for year in range(2000, 2012)])
    assert_allclose(fs.trend_test(winters, **RUN).slope, np.polyfit(STEP[:12], winters, 1)[0])
    with pytest.warns(fs.ValidityWarning, match="count backwards"):
        fs.trend_test(along(25.0 * STEP, units="cal years BP"), **RUN)


@pytest.mark.parametrize("spelling", ["%d-%b-%y", "%b-%y", "%d%b%y"])
def test_years_of_two_digits_run_on_through_any_pivot(spelling):
    dates = MONTHS - pd.DateOffset(years=50)
    written = pd.Series(X + STEP / 24, dates.strftime(spelling))[::-1]
    assert_allclose(fs.trend_test(written, **RUN).slope, fs.trend_test(along(dates), **RUN).slope)


def test_labels_of_time_that_cannot_be_read_get_a_warning():
    with pytest.warns(fs.ValidityWarning, match="'All'"):
        fs.trend_test(pd.Series(X[:31], [*range(1990, 2020), "All"]), **RUN)
    with pytest.warns(fs.ValidityWarning, match="not understood as a time"):
        fs.trend_test(pd.Series(X, pd.Index(MONTHS.strftime("%m of %Y"), name="date")), **RUN)


HOURS = pd.date_range("2011-12-27", periods=N, freq="h")
HOURLY = 2 * STEP / 24 / 365.25 + np.sin(2 * np.pi * STEP / 24)
WRITTEN = {
    "hours": HOURS.strftime("%Y%m%d%H").astype(int),
    "minutes": HOURS.strftime("%Y%m%d%H%M").astype(int),
    "seconds as floats": HOURS.strftime("%Y%m%d%H%M%S").astype(float),
    "basic ISO": HOURS.strftime("%Y%m%dT%H%M%SZ"),
    "bytes": HOURS.strftime("%Y-%m-%d_%H:%M:%S").to_numpy().astype("S19"),
}


@pytest.mark.parametrize("name", WRITTEN)
def test_stamps_with_a_time_of_day_are_dates(name):
    y, stamps = HOURLY + 0.01 * NOISE, np.asarray(WRITTEN[name])
    want = fs.trend_test(pd.Series(y, HOURS), **RUN).slope
    for given in (pd.Series(y, stamps), xr.DataArray(y, {"Times": ("Time", stamps)}, "Time")):
        assert_allclose(fs.trend_test(given, **RUN).slope, want)


@pytest.mark.parametrize("spelling", ["{0} [YR{0}]", "YR{}", "FY{}", "{}*", "{}年1月", None])
def test_marked_years_and_intervals_are_times(rng, spelling):
    years = np.arange(1980, 2020)
    spans = pd.interval_range(pd.Timestamp("1980"), periods=40, freq="YS")
    values = 0.1 * years + rng.standard_normal(40)
    y = pd.Series(values, spans if spelling is None else [spelling.format(year) for year in years])
    kept = np.delete(np.arange(40), [5, 6, 7, 20])[::-1]
    slope = fs.trend_test(y.iloc[kept], n_resamples=19).slope
    assert slope == pytest.approx(np.polyfit(years[kept], values[kept], 1)[0])


def test_unsorted_text_that_holds_years_gets_a_warning(rng):
    y = pd.Series(rng.standard_normal(40), [f"census of {year}" for year in range(2019, 1979, -1)])
    with pytest.warns(fs.ValidityWarning, match="not understood as a time"):
        fs.trend_test(y, n_resamples=19)


@pytest.mark.may_warn("dates-swapped", "uneven-steps")
def test_blocks_take_a_few_days_from_each_of_many_years():
    days = pd.date_range("1990", "2009-12-31")
    days = days[(days.month == 7) & (days.day <= 12)]
    error = fs.bootstrap(pd.Series(NOISE, days), np.mean, n_resamples=499, rng=0).standard_error
    assert_allclose(error, NOISE.std() / np.sqrt(N), rtol=0.4)


@pytest.mark.parametrize("spelling", ["{q}Q{short}", "{q}Q{year}", "Q{q}'{short}", "Q{q} {short}", "{short}Q{q}"])
def test_quarters_are_dates_in_any_usual_spelling(spelling):
    quarters = pd.date_range("1985", periods=100, freq="QS")
    labels = [spelling.format(q=each.quarter, year=each.year, short=f"{each:%y}") for each in quarters]
    want, got = (fs.trend_test(pd.Series(X[:100], each).sort_index(), **RUN) for each in (quarters, labels))
    assert_allclose(got.slope, want.slope)


@pytest.mark.parametrize("period", ["auto", "year"])
def test_even_decimal_years_have_the_season_of_their_dates(period):
    y = NOISE + 3 * (MONTHS.month == 12)
    years = np.round(MONTHS.year + (MONTHS.month - 0.5) / 12, 3)
    want, got = (fs.trend_test(pd.Series(y, each), period=period, **RUN) for each in (MONTHS, years))
    assert_allclose([got.slope, got.standard_error], [want.slope, want.standard_error], rtol=0.01)


@pytest.mark.parametrize("spelling", ["A%Y%j", "doy%Y%j"])
def test_the_labels_of_satellite_products_are_dates(spelling):
    dates = pd.date_range("2001", periods=N, freq="16D")
    y = pd.Series(NOISE, dates.strftime(spelling)).sample(frac=1, random_state=0)
    assert_allclose(fs.trend_test(y, **RUN).slope, CALLS_ON_DATES["trend"](dates).slope)
