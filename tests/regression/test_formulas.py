"""Formulas on untidy tables give statsmodels' or fixest's numbers on a clean copy."""

import contextlib

import geopandas
import numpy as np
import pandas as pd
import polars as pl
import processes
import pyfixest
import pytest
import statsmodels.formula.api as smf
import xarray as xr
from conftest import no_warning
from numpy.testing import assert_allclose, assert_array_equal

import fieldstrap as fs

RUN = {"n_resamples": 19, "rng": 0}
STORAGE = {
    "age": ["int8", "uint8", "Int8", "int64", "float32", "Float64", "object"],
    "edu": ["int8", "Int16", "UInt8", "float16", "object"],
    "rain": ["float64", "Float64", "object"],
    "wet": ["bool", "boolean", "object"],
    "soil": ["object", "string", "str", "category", pd.CategoricalDtype(["clay", "loam", "peat", "sand"])],
}
TERMS = [
    "age",
    "age:edu",
    "I(age*edu)",
    "I(-edu)",
    "I(age**3)",
    "np.log(age)",
    "center(rain)",
    "I(1.0*((rain > 0) | (age > 60)))",
    "np.where(rain > 0.5, edu, 0)",
    "I(~wet * 1.0)",
    "soil",
    "C(edu // 6)",
    "I(rain*outside)",
]


def clean_table(rng, rows=90):
    return pd.DataFrame(
        {
            "crop": rng.standard_normal(rows),
            "age": 1.0 * rng.integers(18, 90, rows),
            "edu": 1.0 * rng.integers(1, 18, rows),
            "rain": rng.standard_normal(rows),
            "wet": rng.random(rows) < 0.5,
            "soil": rng.choice(["clay", "loam", "sand"], rows).astype(object),
            "outside": rng.standard_normal(rows),
        }
    )


@pytest.mark.may_warn("unsorted")
@pytest.mark.parametrize("seed", range(40))
def test_a_random_table_gives_statsmodels_fit_of_its_clean_copy(seed):
    rng = np.random.default_rng(seed)
    clean = clean_table(rng)
    formula = "crop ~ " + " + ".join(rng.choice([TERMS[rng.integers(1, 3)], TERMS[0], *TERMS[3:]], 3, replace=False))
    table, is_complete = clean.copy(), np.full(len(clean), True)
    for name, kinds in STORAGE.items():
        table[name] = table[name].astype(kinds[rng.integers(len(kinds))])
        if str(table[name].dtype) not in ("int8", "uint8", "int64", "bool"):
            is_missing = rng.random(len(clean)) < 0.05
            table[name] = table[name].mask(is_missing)
            is_complete &= ~is_missing | (name not in formula)
    table.index = [pd.RangeIndex(90), pd.Index([f"r{row}" for row in range(90)]), pd.Index(range(7, 277, 3))][seed % 3]
    outside = table.pop("outside")
    order = rng.permutation(90)
    table = table.iloc[order]
    if seed % 5 == 0:
        outside = outside.to_numpy()[order]
        table = pl.DataFrame({name: [None if pd.isna(each) else each for each in table[name]] for name in table})
    want = smf.ols(formula, clean[is_complete]).fit()
    fit = fs.regress(formula, table, **RUN)
    assert_allclose(np.sort(fit.estimate), np.sort(want.params), rtol=1e-7)
    assert_allclose(fit.residuals, want.resid.reindex(order), atol=1e-8)
    if "outside" not in formula:
        assert_allclose(fit.predict(table).estimate, want.fittedvalues.reindex(order), atol=1e-8)


def test_categories_keep_their_declared_order_and_their_names(rng):
    table = clean_table(rng).astype({"edu": "int8"})
    order = ["sand", "peat", "clay", "loam"]
    declared = table.astype({"soil": pd.CategoricalDtype(order)})
    enum = pl.DataFrame({"crop": table.crop.to_numpy(), "soil": pl.Series(list(table.soil), dtype=pl.Enum(order))})
    for each in (declared, enum):
        assert fs.regress("crop ~ soil", each, **RUN).terms == ("Intercept", "soil[T.clay]", "soil[T.loam]")
    assert fs.regress("crop ~ edu + C(edu // 9)", table, **RUN).terms == ("Intercept", "edu", "C(edu // 9)[T.1]")


@pytest.fixture
def panel(rng):
    site, year = np.indices((30, 8)).reshape(2, -1)
    table = pd.DataFrame({"id": site, "year": 2000 + year, "east": rng.random(30)[site], "north": rng.random(30)[site]})
    table = table.assign(
        rain=rng.standard_normal(240), edu=rng.standard_normal(30)[site], treat=site % 2, post=1 * (year > 3)
    )
    return table.assign(y=table.groupby("id").rain.shift(1).fillna(0) + 0.3 * rng.standard_normal(240))


@pytest.mark.may_warn("long-table", "panel-read-as-series", "unsorted", "weak-regressor")
@pytest.mark.parametrize(
    "call", ["lag(rain)", "lag(rain, 2)", "lag(rain, k=-1)", "lag(np.exp(rain))", "lag(lag(rain))"]
)
@pytest.mark.parametrize("indexed", [False, True])
def test_a_lag_stays_within_its_site_and_goes_back_in_time(panel, call, indexed):
    back = {"lag(rain, 2)": 2, "lag(rain, k=-1)": -1, "lag(lag(rain))": 2}.get(call, 1)
    kept = panel.sample(frac=0.9, random_state=0)
    earlier = kept.assign(year=kept.year + back, past=np.exp(kept.rain) if "exp" in call else kept.rain)
    clean = kept.merge(earlier[["id", "year", "past"]])
    if call == "lag(lag(rain))":
        clean = clean.merge(kept.assign(year=kept.year + 1)[["id", "year"]])
    table = kept.set_index(["id", "year"]) if indexed else kept
    want = smf.ols("y ~ past + C(id)", clean).fit().params["past"]
    for keywords in ({"coords": ["east", "north"]}, {}):
        fit = fs.regress(f"y ~ {call}", table, absorb="id", **keywords, **RUN)
        assert (fit.terms, fit.n_observations, fit.estimate[0]) == ((call,), len(clean), pytest.approx(want))
        assert_allclose(fit.predict(table).estimate, fit.predict().estimate)


def test_neighbouring_rows_are_those_in_time(rng, panel):
    table = pd.DataFrame({"a": rng.standard_normal(80)}, pd.date_range("2001", periods=80))
    table["y"] = 2 * table.a.shift(1) + 0.01 * rng.standard_normal(80)
    for formula in ("y ~ lag(a)", "y ~ a.shift(1)", "y ~ center(lag(a)) + I(lag(a, 2) > 0)"):
        assert fs.regress(formula, table[::-1], **RUN).estimate[1] == pytest.approx(2, abs=0.01)
    with pytest.warns(fs.ValidityWarning, match="Use lag"):
        fs.regress("y ~ rain.shift(1)", panel, coords=["east", "north"], **RUN)


@pytest.mark.may_warn("weak-regressor")
@pytest.mark.parametrize(
    ("formula", "absorb", "kept"),
    [("y ~ treat*post + rain", ["id", "year"], "treat:post + rain"), ("y ~ rain + C(year):edu", ["id"], None)],
)
def test_redundant_terms_are_dropped_and_reported(panel, formula, absorb, kept):
    fit = fs.regress(formula, panel, absorb=absorb, coords=["east", "north"], **RUN)
    assert fit.dropped_terms
    assert all(name in str(fit) for name in fit.dropped_terms)
    if kept is None:
        assert fit.estimate["rain"] == pytest.approx(smf.ols(formula + " + C(id)", panel).fit().params["rain"])
    else:
        want = pyfixest.feols(f"y ~ {kept} | id + year", panel).coef()
        assert_allclose(fit.estimate[list(want.index)], want)


def test_a_term_that_others_determine_is_dropped_with_a_warning(rng):
    with pytest.warns(fs.ValidityWarning, match="was dropped"):
        assert fs.regress("crop ~ age + I(2*age)", clean_table(rng), **RUN).terms == ("Intercept", "age")


def test_a_date_is_a_regressor_in_years_and_stays_a_date_where_it_is_used_as_one(rng):
    dates = pd.date_range("2001", periods=100, freq="20D")
    table = pd.DataFrame({"date": dates, "y": rng.standard_normal(100)})
    clean = table.assign(years=np.arange(100) * 20 / 365.25, half=dates.month // 7, late=dates > "2004-01-01")
    want = smf.ols("y ~ years + C(half) + late", clean).fit()
    fit = fs.regress("y ~ date + C(date.dt.month // 7) + I(date > '2004-01-01')", table, **RUN)
    assert fit.estimate["date"] == pytest.approx(want.params["years"])
    assert_allclose(fit.predict(table[60:]).estimate, want.fittedvalues[60:])
    assert fs.regress(table.y, table[["date"]], **RUN).estimate[1] == pytest.approx(
        np.polyfit(clean.years, table.y, 1)[0]
    )


@pytest.mark.parametrize("term", ["I(age - age.mean())", "np.cumsum(age)", "np.arange(len(age))", "halved(age)"])
def test_a_term_that_new_rows_would_change_is_not_predicted(rng, term):
    def halved(column):
        return column / column.max()

    fit = fs.regress(f"crop ~ {term}", clean_table(rng), **RUN)
    with pytest.raises(ValueError, match="depends on other rows"):
        fit.predict({"age": [100, 120]})


def test_a_term_from_the_first_row_is_predicted_and_a_failure_changes_nothing(rng):
    fit = fs.regress("crop ~ I(age - age.iloc[0])", table := clean_table(rng), **RUN)
    with pytest.raises(ValueError, match="must hold numbers"):
        fit.predict({"age": ["5"]})
    assert_allclose(fit.predict(table[5:7]).estimate, fit.predict().estimate[5:7])


def test_y_on_x_is_no_pair_of_coordinates(rng):
    table = pd.DataFrame(rng.standard_normal((50, 3)), columns=list("xyz"))
    with no_warning():
        fs.regress("y ~ x", table, **RUN)
    with pytest.warns(fs.ValidityWarning, match="has coordinates"):
        fs.regress("z ~ x", table, **RUN)


def test_the_points_of_a_geodataframe_or_a_mesh_are_its_sites(rng):
    points = rng.random((80, 2)) * 10 + [5, 45]
    y, a = processes.at_sites(rng, points, 2, processes.exponential, 1).T
    want = fs.regress(y, {"a": a}, coords=points, metric="haversine", **RUN).to_frame()
    table = geopandas.GeoDataFrame({"y": y, "a": a}, geometry=geopandas.points_from_xy(*points.T), crs=4326)
    mesh = xr.DataArray(y, {"lon": ("cell", points[:, 0]), "lat": ("cell", points[:, 1])}, "cell")
    with no_warning():
        fits = [
            fs.regress("y ~ a", table, **RUN),
            fs.regress(table.y, table[["a", "geometry"]], **RUN),
            fs.regress(mesh, {"a": a}, **RUN),
        ]
    for fit in fits:
        assert_array_equal(fit.to_frame(), want)
    with pytest.warns(fs.ValidityWarning, match="are sites"):
        fs.bootstrap(mesh, np.median, n_resamples=99)


def test_what_looks_like_a_power_and_is_none_gets_a_warning(rng):
    table = pd.DataFrame({"age": rng.integers(20, 70, 60), "on": np.arange(60) % 3 == 0, "y": rng.standard_normal(60)})
    for term in ("I(age^2)", "age**2", "age^2"):
        with pytest.warns(fs.ValidityWarning, match=r"write I\(age\*\*2\)"):
            fs.regress(f"y ~ age + {term}", table, **RUN)
    with no_warning():
        fs.regress("y ~ (age + on)**2 + I(age**2)", table, **RUN)


def test_a_flag_is_predicted_from_numbers(rng):
    table = pd.DataFrame({"on": np.arange(60) % 3 == 0, "y": rng.standard_normal(60)})
    predicted = fs.regress("y ~ on", table, **RUN).predict(pd.DataFrame({"on": [0, 1]}))
    assert_allclose(predicted.estimate, table.groupby("on").y.mean())


def test_a_difference_on_the_left_is_refused_since_it_would_drop_a_term(rng):
    table = pd.DataFrame(rng.standard_normal((50, 4)), columns=["a", "b", "x", "a-b"])
    with pytest.raises(ValueError, match=r"I\(a - b\)"):
        fs.regress("a - b ~ x", table)
    for left, y in [("I(a - b)", table.a - table.b), ("`a-b`", table["a-b"])]:
        slope = fs.regress(f"{left} ~ x", table, n_resamples=19).estimate[1]
        assert slope == pytest.approx(np.polyfit(table.x, y, 1)[0])


def test_rows_are_numbered_before_the_incomplete_ones_go(rng):
    t = np.arange(120)
    table = pd.DataFrame({"y": np.where(t % 3 == 1, np.nan, 0.1 * t + rng.standard_normal(120))})
    formula = "y ~ np.arange(len(y))"
    assert_allclose(fs.regress(formula, table, **RUN).estimate, smf.ols(formula, table).fit().params)


@pytest.mark.parametrize("marker", ["n.d.", "<0.1", "0,5"])
@pytest.mark.parametrize("over_sites", [False, True])
def test_measurements_stored_as_text_get_a_warning_even_if_no_model_fits(rng, marker, over_sites):
    table = pd.DataFrame(rng.random((150, 4)), columns=["y", "dose", "east", "north"])
    table["dose"] = table.dose.round(1 + over_sites).astype(str).mask(table.index < 3, marker)
    with pytest.warns(fs.ValidityWarning, match="most are numbers"), contextlib.suppress(ValueError):
        fs.regress("y ~ dose", table, coords=["east", "north"] if over_sites else None, n_resamples=19)


@pytest.mark.parametrize(
    ("term", "labels"), [("kind", ["1", "2", "3+"]), ("kind", list("0123456789")), ("C(kind)", list("012345678x"))]
)
def test_codes_and_declared_categories_are_not_taken_for_measurements(rng, term, labels):
    table = pd.DataFrame({"y": rng.standard_normal(400), "kind": rng.choice(labels, 400)})
    with no_warning():
        fs.regress(f"y ~ {term}", table, n_resamples=19)


def test_a_bare_part_of_a_date_gets_advice_that_works(rng):
    table = pd.DataFrame({"date": pd.date_range("2000", periods=100, freq="MS"), "y": rng.standard_normal(100)})
    with pytest.raises(ValueError, match=r"write I\(date.dt.year\)"):
        fs.regress("y ~ date.dt.year", table)
    fit = fs.regress("y ~ I(date.dt.year)", table, n_resamples=19)
    assert fit.estimate[1] == pytest.approx(np.polyfit(table.date.dt.year, table.y, 1)[0])
