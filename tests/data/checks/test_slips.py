"""Dates that were misread, panels that were read as series, and counts without their zeros."""

import numpy as np
import pandas as pd
import pytest
from conftest import no_warning
from dated import CALLS_ON_DATES, DAYS, MONTHS, NOISE, RUN, SERIES, STEP, WEEKS, N, X

import fieldstrap as fs


def test_a_column_of_years_that_is_tested_as_values_gets_a_warning(rng):
    table = pd.DataFrame({"year": np.r_[1990:2000, 2010:2020], "flow": rng.standard_normal(20)})
    with pytest.warns(fs.ValidityWarning, match="pass time='year'"):
        fs.trend_test(table, axis=0, **RUN)


@pytest.mark.parametrize("by", ["state", "year"])
def test_a_panel_without_coords_gets_a_warning(rng, by):
    table = pd.DataFrame({"state": np.repeat(range(20), 10), "year": np.tile(range(2000, 2010), 20)})
    table = table.assign(a=rng.standard_normal(200), b=rng.standard_normal(200)).sort_values(by, ignore_index=True)
    with pytest.warns(fs.ValidityWarning, match="as a panel's do"):
        fs.regress("a ~ b", table, absorb=("state", "year"), **RUN)


@pytest.mark.parametrize("call", CALLS_ON_DATES.values(), ids=CALLS_ON_DATES)
@pytest.mark.parametrize("dates", [MONTHS, DAYS, WEEKS], ids=["months", "days", "weeks"])
def test_dates_that_were_parsed_with_the_day_for_the_month_get_a_warning(dates, call):
    parsed = pd.to_datetime(dates.strftime("%d/%m/%Y"), format="mixed")
    with pytest.warns(fs.ValidityWarning, match="day and month swapped"):
        call(parsed)


def test_gaps_and_disorder_alone_are_not_taken_for_swapped_dates(rng):
    months = pd.date_range("1900", periods=4 * N, freq="MS")
    for dates in (months[months.month.isin([6, 7, 8])], months[np.sort(rng.permutation(4 * N)[:N])], DAYS[::-1]):
        for stored in (dates, dates[rng.permutation(N)]):
            with no_warning():
                CALLS_ON_DATES["trend"](stored)


@pytest.mark.parametrize("sites", [[f"lake {each}" for each in range(12)], [11, 25, 37, 48]])
def test_a_panel_with_as_many_sites_as_a_year_has_parts_is_still_a_panel(sites):
    table = SERIES.assign(year=1950 + STEP // len(sites), site=np.resize(sites, N))
    with pytest.warns(fs.ValidityWarning, match="as a panel's do"):
        fs.regress("y ~ x", table, **RUN)


@pytest.mark.parametrize("column", [{}, {"period": [1, 2, 3, 4]}, {"part": ["DJF", "MAM", "JJA", "SON"]}])
def test_years_that_repeat_for_their_seasons_are_no_panel(column):
    table = SERIES.assign(year=1950 + STEP // 4, **{name: np.resize(each, N) for name, each in column.items()})
    with no_warning():
        fs.regress("y ~ x", table, **RUN)


def test_the_serial_dates_of_a_spreadsheet_get_advice_that_works():
    serials = pd.Index((MONTHS - pd.Timestamp("1899-12-30")).days, name="Date")
    with pytest.warns(fs.ValidityWarning, match="origin='1899-12-30'"):
        fs.trend_test(pd.Series(NOISE, serials), **RUN)
    assert pd.to_datetime(serials, unit="D", origin="1899-12-30").equals(MONTHS)


def test_a_table_that_is_refused_along_its_columns_is_told_of_its_rows():
    wide = pd.DataFrame(NOISE.reshape(-1, 12), pd.Index(range(1990, 2010), name="Year"), list("abcdefghijkl"))
    with pytest.raises(ValueError, match="Pass axis='Year'"):
        fs.difference_test(wide.iloc[:10], wide.iloc[10:], **RUN)
    with pytest.raises(ValueError, match="pass axis=0"):
        fs.trend_test(wide.iloc[:, :3], **RUN)


def test_spans_of_time_as_values_are_told_how_to_become_numbers():
    with pytest.raises(TypeError, match="divide spans of time"):
        fs.trend_test(STEP.astype("timedelta64[D]"), **RUN)


@pytest.mark.parametrize("call", CALLS_ON_DATES.values(), ids=CALLS_ON_DATES)
@pytest.mark.parametrize("numbers", [1780 + STEP, 1_700_000_000_000 + 86_400_000 * STEP], ids=["years", "milliseconds"])
def test_numbers_that_were_taken_for_nanoseconds_get_a_warning(numbers, call):
    with pytest.warns(fs.ValidityWarning, match="first hour of 1970"):
        call(pd.to_datetime(numbers))


def test_annual_dates_are_not_taken_for_swapped_ones(rng):
    with no_warning():
        fs.trend_test(pd.Series(X[:30], [pd.Timestamp(1990 + at, rng.integers(3, 10), 1) for at in range(30)]), **RUN)


@pytest.mark.parametrize("name", ["time", "t", "month"])
def test_series_that_are_stacked_by_a_count_of_time_are_a_panel(name):
    with pytest.warns(fs.ValidityWarning, match="as a panel's do"):
        fs.regress("y ~ x", SERIES.assign(**{name: STEP % 80}), **RUN)
    with no_warning():
        fs.regress("y ~ x", SERIES.assign(**{name: STEP % 12 + 1}), **RUN)


@pytest.mark.parametrize("call", ["trend", "regress"])
def test_joined_files_that_overlap_get_a_warning(call):
    with pytest.warns(fs.ValidityWarning, match="repeat for 36 dates in a row"):
        CALLS_ON_DATES[call](MONTHS[:140].append(MONTHS[104:204]))


@pytest.mark.parametrize("call", ["trend", "regress"])
@pytest.mark.parametrize("stray", ["1900-01-01", "2099-12-31"])
def test_a_placeholder_among_the_dates_is_named(stray, call):
    with pytest.warns(fs.ValidityWarning, match=f"include {stray}"):
        CALLS_ON_DATES[call](MONTHS.delete(100).insert(100, pd.Timestamp(stray)))


def test_counts_without_their_zeros_get_advice_that_works(rng):
    counts = pd.Series(MONTHS.repeat(rng.poisson(1, N))).value_counts()
    with pytest.warns(fs.ValidityWarning, match="fill_value=0"):
        fs.trend_test(counts, **RUN)
    with no_warning():
        fs.trend_test(counts.reindex(MONTHS, fill_value=0), **RUN)


def test_rows_out_of_the_order_of_years_under_another_name_get_advice_that_works():
    table = SERIES.assign(Jahr=1780 + STEP).sample(frac=1, random_state=0).reset_index(drop=True)
    with pytest.warns(fs.ValidityWarning, match="not that of 'Jahr'"):
        fs.regress("y ~ Jahr", table, **RUN)
    with no_warning():
        fs.regress("y ~ Jahr", table.sort_values("Jahr").reset_index(drop=True), **RUN)
