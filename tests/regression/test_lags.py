"""lag() goes by time, within each site."""

import numpy as np
import pandas as pd
import pytest
from conftest import no_warning
from dated import DAYS, LAG_SLOPE, MONTHS, NOISE, RUN, SERIES, STEP, WEEKS, N, X, lag_slope
from numpy.testing import assert_allclose

import fieldstrap as fs

CALENDARS = {
    "quarters": {"year": 1950 + STEP // 4, "quarter": STEP % 4 + 1},
    "quarters as text": {"fyear": 1950 + STEP // 4, "qtr": [f"Q{step % 4 + 1}" for step in STEP]},
    "short names": {"YR": MONTHS.year, "MO": MONTHS.month},
    "names of months": {"Year": MONTHS.year, "Month": MONTHS.strftime("%b")},
    "weeks": {"year": WEEKS.isocalendar().year.to_numpy(int), "week": WEEKS.isocalendar().week.to_numpy(int)},
    "days of the year": {"YEAR": DAYS.year, "DOY": DAYS.day_of_year},
    "starts and ends": {"date": MONTHS, "end_date": MONTHS + pd.offsets.MonthEnd(0)},
}


@pytest.mark.parametrize("columns", CALENDARS.values(), ids=CALENDARS)
def test_a_lag_goes_by_a_time_in_several_columns(columns):
    with no_warning():
        assert_allclose(lag_slope(SERIES.assign(**columns).sample(frac=1, random_state=0)), LAG_SLOPE)


def test_a_water_year_and_an_unrelated_date_leave_sorted_rows_in_order():
    water_years = SERIES.assign(year=MONTHS.year + (MONTHS.month >= 10), month=MONTHS.month)
    revised = SERIES.assign(year=MONTHS.year, month=MONTHS.month, updated=np.random.default_rng(1).permutation(MONTHS))
    with no_warning():
        assert_allclose([lag_slope(water_years), lag_slope(revised), lag_slope(revised[::-1])], LAG_SLOPE)


def test_a_lag_warns_where_it_must_guess_the_site_or_the_order():
    with pytest.warns(fs.ValidityWarning, match="took 'mes' for the site"):
        lag_slope(SERIES.assign(year=MONTHS.year, mes=MONTHS.month))
    with pytest.warns(fs.ValidityWarning, match="differs from that of 'ano'"):
        lag_slope(SERIES.assign(ano=MONTHS.year)[::-1].reset_index(drop=True))


def _panel():
    rng = np.random.default_rng(1)
    sites = pd.DataFrame({"id": range(40), "e": rng.uniform(0, 100, 40), "n": rng.uniform(0, 100, 40)})
    panel = sites.merge(pd.DataFrame({"k": range(12)}), how="cross").assign(x=rng.standard_normal(480))
    panel["before"] = panel.groupby("id").x.shift()
    return panel.assign(y=panel.before.fillna(0) + 0.3 * rng.standard_normal(480)), panel.k


PANEL, K = _panel()
PANELS = {
    "an absorbed period": ({"wave": K}, "wave"),
    "quarters": ({"year": 2000 + K // 4, "quarter": K % 4 + 1}, "id"),
    "a date of each site": ({"year": 2000 + K, "founded": pd.to_datetime(PANEL.id * 99, unit="D")}, "id"),
    "two units at each place": ({"year": 2000 + K, "e": PANEL.id // 2 * 5.0, "n": PANEL.id // 2 * 7 % 20 * 5.0}, "id"),
    "places measured anew": ({"year": 2000 + K, "e": PANEL.e + 0.01 * PANEL.x}, "id"),
}


@pytest.mark.parametrize(("columns", "absorb"), PANELS.values(), ids=PANELS)
def test_a_lag_finds_the_sites_and_periods_of_a_panel(columns, absorb):
    table, keywords = PANEL.drop(columns="k").assign(**columns), {"coords": ["e", "n"], "absorb": absorb}
    want = fs.regress("y ~ before", table, **keywords, **RUN).estimate[-1]
    assert_allclose(lag_slope(table.sample(frac=1, random_state=0), **keywords), want)


@pytest.mark.parametrize("table", [SERIES, SERIES.assign(date=MONTHS)], ids=["numbered", "dated"])
def test_new_rows_lag_by_the_step_of_the_fit(table):
    fit = fs.regress("y ~ lag(x)", table, **RUN)
    own = fit.predict().estimate
    assert_allclose(fit.predict(table.iloc[[10, 13, 16, 17]]).estimate, [np.nan, np.nan, np.nan, own[17]])


@pytest.mark.parametrize(("formula", "period"), [("y ~ x", "auto"), ("y ~ x + C(t.dt.hour)", None)])
def test_new_dates_are_read_in_the_zone_of_the_fit(formula, period):
    hours = pd.date_range("2021-06-01", periods=N, freq="h", tz="America/New_York")
    table = SERIES.assign(t=hours, y=X + NOISE + 5 * np.cos(np.pi * hours.hour / 12))
    fit, new = fs.regress(formula, table, period=period, **RUN), table.iloc[[0, 6, 12]]
    for dates in (new.t.dt.tz_localize(None), new.t.dt.tz_convert("UTC")):
        assert_allclose(fit.predict(new.assign(t=dates)).estimate, fit.predict().estimate[[0, 6, 12]])


HOURS = pd.date_range("2020", periods=N, freq="h")


def test_a_time_of_day_joins_its_date():
    clock = {"Date": HOURS.strftime("%Y-%m-%d"), "Time": HOURS.strftime("%H:%M:%S")}
    parts = {part: getattr(HOURS, part) for part in ("year", "month", "day", "hour")}
    with no_warning():
        assert_allclose([lag_slope(SERIES.assign(**columns)[::-1]) for columns in (clock, parts)], LAG_SLOPE)


@pytest.mark.parametrize("inner", ["x.diff()", "x.shift()", "x.rolling(3).mean()"])
def test_a_method_inside_a_lag_goes_by_time_too(inner):
    table = SERIES.assign(date=MONTHS)
    clean = table.assign(term=eval(inner, {"x": table.x}).shift()).dropna()
    fit = fs.regress(f"y ~ lag({inner})", table.sample(frac=1, random_state=0), **RUN)
    assert_allclose(fit.estimate[1], np.polyfit(clean.term, clean.y, 1)[0])


def test_a_method_inside_a_lag_crosses_sites_with_a_warning():
    table = SERIES.assign(site=STEP // 12, year=2000 + STEP % 12, e=X[STEP // 12], n=NOISE[STEP // 12])
    with pytest.warns(fs.ValidityWarning, match="another site's"):
        fs.regress("y ~ lag(x.diff())", table, coords=["e", "n"], **RUN)


@pytest.mark.parametrize("keywords", [{"cluster": "id"}, {"time": "year"}, {"cluster": ("year", "id")}])
def test_a_lag_in_a_panel_of_numbered_units_goes_along_the_years(keywords):
    table, fitted = PANEL.assign(year=2000 + K), {"absorb": ("year", "id"), **keywords}
    assert_allclose(lag_slope(table, **fitted), fs.regress("y ~ before", table, **fitted, **RUN).estimate[-1])


@pytest.mark.may_warn("groups-read-as-series")
def test_a_lag_warns_where_either_absorbed_factor_may_be_the_time():
    with pytest.warns(fs.ValidityWarning, match="steps back along 'k'"):
        slope = lag_slope(PANEL, absorb=("k", "id"))
    assert slope == pytest.approx(lag_slope(PANEL, absorb=("k", "id"), cluster="id"))
