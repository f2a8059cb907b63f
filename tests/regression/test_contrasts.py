"""Contrasts and predictions of regressions and trends."""

import pickle

import numpy as np
import pandas as pd
import polars as pl
import processes
import pytest
import statsmodels.formula.api as smf
import xarray as xr
from conftest import band
from numpy.testing import assert_allclose, assert_array_equal

import fieldstrap as fs

RUN = {"n_resamples": 199, "rng": 0}
_rng = np.random.default_rng(1)
TABLE = pd.DataFrame(
    {
        **dict(zip("yab", processes.arma(_rng, (3, 144), [0.5]), strict=True)),
        "east": _rng.random(144),
        "north": _rng.random(144),
        "soil": _rng.choice(["clay", "loam", "sand"], 144),
        "site": np.arange(144) // 6,
        "year": 2000 + np.arange(144) % 6,
        "area": 0.5 + _rng.random(144),
    },
    index=pd.date_range("2001", periods=144, freq="MS"),
)
SITES = TABLE[["east", "north"]].to_numpy()
PLACES = {
    "series": {},
    "season": {"period": 12, "weights": TABLE.area.to_numpy()},
    "sites": {"coords": SITES},
    "panel": {"coords": SITES[TABLE.site], "absorb": (TABLE.site.to_numpy(), TABLE.year.to_numpy())},
    "grid": {},
}


@pytest.mark.parametrize("place", PLACES)
def test_a_contrast_of_nearly_collinear_terms_is_the_coefficient_of_a_refit(place):
    y, a, other = (TABLE[name].to_numpy().reshape((12, 12) if place == "grid" else -1) for name in "yab")
    b = a + 0.01 * other
    fit = fs.regress(y, {"a": a, "b": b}, **PLACES[place], **RUN)
    refit = fs.regress(y, {"sum": (a + b) / 2, "difference": (a - b) / 2}, **PLACES[place], **RUN)
    assert_allclose(fit.contrast(["a + b", "a - b"]).to_frame(), refit.to_frame()[-2:], rtol=0.03)
    assert fit.joint_pvalue("a + b, a = b") == pytest.approx(refit.joint_pvalue(["sum", "difference"]), abs=0.02)
    assert fit.joint_pvalue({"a": 1, "b": 1}) == fit.contrast("a + b").pvalue


@pytest.mark.parametrize(
    "given",
    [
        "np.log(area) - 2*soil[T.loam]",
        "-(4 * `soil[T.loam]` - np.log( area )*2) / 2",
        "np.log(area) = soil[T.loam] + soil[T.loam]",
        {"np.log(area)": 1, "soil[T.loam]": -2},
        pd.Series({"np.log(area)": 1, "soil[T.loam]": -2}),
        [0, 1, -2, 0, 0],
    ],
)
def test_every_spelling_gives_statsmodels_estimate_and_ordinary_error(given):
    formula = "y ~ np.log(area) + soil + a:b"
    want = smf.ols(formula, TABLE).fit().t_test("np.log(area) - 2*soil[T.loam]")
    found = fs.regress(formula, TABLE, **RUN).contrast(given)
    assert np.ndim(found.estimate) == np.ndim(found.confidence_interval().low) == 0
    assert_allclose([found.estimate, found.ordinary_standard_error], [want.effect[0], want.sd[0, 0]])
    assert "The contrast" in str(found)


@pytest.mark.parametrize("place", ["series", "sites"])
def test_a_constant_moves_the_null(place):
    shifted = fs.regress("I(y + 3*a) ~ a", TABLE, **PLACES[place], **RUN).contrast("a = 3")
    assert_allclose(shifted.to_frame(), fs.regress("y ~ a", TABLE, **PLACES[place], **RUN).to_frame()[1:], rtol=1e-4)


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ("a - c", "'c', which is no term"),
        ("a * b", "not linear"),
        ("a +", "cannot be read"),
        ("a - a", "other than 0"),
        ("__import__('os')", "no term or number"),
        ({"c": 1}, "names 'c'"),
        ([1, 2], "a weight for each"),
        ([0, np.nan, 1], "finite"),
        ([], "empty"),
    ],
)
def test_a_bad_contrast_is_refused(given, words):
    with pytest.raises(ValueError, match=words):
        fs.regress("y ~ a + b", TABLE, **RUN).contrast(given)


def test_a_joint_test_of_many_rare_terms_holds_its_level(rng):
    x = rng.exponential(size=(200, 8)) * (rng.random((200, 8)) < 0.15)
    noises = (1 + x.sum(axis=1)) * rng.standard_normal((200, 200))
    assert np.mean([fs.regress(y, x, **RUN).joint_pvalue(range(1, 9)) <= 0.05 for y in noises]) == band(0.05, 200)


def test_a_map_of_contrasts_is_each_series_own_eager_or_lazy(rng):
    cube = xr.DataArray(
        processes.holes(rng, rng.standard_normal((3, 4, 144))), {"time": TABLE.index}, ("lat", "lon", "time")
    )
    run = RUN | {"axis": "time", "method": fs.Averaged(pool=False)}
    maps = fs.regress(cube, TABLE[["a", "b"]], **run)
    found = maps.contrast("a - b")
    one = fs.regress(cube[1, 2], TABLE[["a", "b"]], **RUN).contrast("a - b")
    assert_allclose(
        [found.estimate[1, 2], found.standard_error[1, 2], found.pvalue[1, 2]],
        [one.estimate, one.standard_error, one.pvalue],
    )
    lazy = fs.regress(cube.chunk(lon=2), TABLE[["a", "b"]], **run)
    assert lazy.contrast("a - b").pvalue.chunks
    xr.testing.assert_identical(lazy.compute().contrast(["a - b", "a"])["a - b"].to_xarray(), found.to_xarray())
    with pytest.raises(ValueError, match="needs the cube"):
        pickle.loads(pickle.dumps(maps)).contrast("a")
    cube[0, 0] += TABLE.a.to_numpy()
    with pytest.raises(ValueError, match="have changed"):
        maps.contrast("a - b")


def test_a_result_keeps_its_own_copy_of_the_data():
    y, x = TABLE.y.to_numpy().copy(), TABLE.a.to_numpy().copy()
    fit = fs.regress(y, x, **RUN)
    y[:], x[:] = 0, 0
    assert fit.contrast("x1").estimate == fit.estimate[1]


@pytest.mark.parametrize("keywords", [{}, {"coords": ["east", "north"]}], ids=["series", "sites"])
@pytest.mark.parametrize("absorb", [None, "site", ["site", "year"]])
def test_predictions_keep_transforms_categories_and_effects(keywords, absorb):
    power = 2
    formula = "y ~ center(a) + I(b**power) + soil + np.log(area)"
    dummies = "".join(f" + C({name})" for name in np.atleast_1d(absorb or []))
    want = smf.wls(formula + dummies, TABLE, weights=TABLE.area).fit()
    fit = pickle.loads(pickle.dumps(fs.regress(formula, TABLE, absorb=absorb, weights="area", **keywords, **RUN)))
    del power
    new = TABLE[TABLE.soil == "sand"].assign(a=lambda d: d.a + 3, year=2001).drop(columns="y")
    assert_allclose(fit.predict(new).estimate, want.predict(new.assign(power=2)))
    assert_allclose(fit.predict(pl.from_pandas(new.astype({"soil": object}))).estimate, fit.predict(new).estimate)
    assert_allclose(fit.predict().estimate, want.fittedvalues)
    assert_allclose(fit.predict(TABLE[5:6]).standard_error, fit.predict().standard_error[5:6])
    assert 0.7 < np.median(fit.predict().standard_error / want.get_prediction().se_mean) < 2
    assert fit.predict(new).to_frame().index.equals(new.index)


@pytest.mark.parametrize("frequency", ["MS", "W"])
def test_predictions_keep_the_season_of_their_dates(rng, frequency):
    dates = pd.date_range("2001", periods=400, freq=frequency)
    table = pd.DataFrame({"x": rng.standard_normal(400)}, dates)
    table["y"] = table.x + 5 * np.sin(2 * np.pi * dates.day_of_year / 365.25)
    fit = fs.regress("y ~ x", table.assign(y=table.y + 0.1 * rng.standard_normal(400))[50:301], period="year", **RUN)
    shuffled = table.sample(frac=1, random_state=0)
    assert_allclose(fit.predict(shuffled).estimate, shuffled.y, atol=0.2)
    assert_allclose(fit.predict(shuffled.reset_index()).estimate, shuffled.y, atol=0.2)
    with pytest.raises(ValueError, match="when its rows are"):
        fit.predict({"x": [1.0]})


def test_new_rows_come_by_name_or_by_position_and_gaps_stay():
    fit = fs.regress(TABLE.y, TABLE[["a", "b"]], **RUN)
    want = fit.contrast([1, 2, 3])
    for rows in ({"b": 3, "a": 2}, [2, 3], [[2, 3]], pd.DataFrame({"b": [3], "a": [2], "c": [0]})):
        assert_allclose(fit.predict(rows).estimate, [want.estimate])
    assert fit.predict([2, 3]).standard_error[0] == pytest.approx(want.standard_error, rel=0.1)
    assert np.isnan(fit.predict([[1, np.nan], [1, 2], [0, 0]]).confidence_interval().low).tolist() == [
        True,
        False,
        False,
    ]
    grids = {name: TABLE[name].to_numpy().reshape(12, 12) for name in "ab"}
    on_grid = fs.regress(TABLE.y.to_numpy().reshape(12, 12), grids, **RUN)
    assert_allclose(on_grid.predict(grids).estimate.ravel(), fit.predict().estimate)
    on_grid.predict().plot()
    fit.predict().plot()


@pytest.mark.parametrize(
    ("formula", "change", "words"),
    [
        ("y ~ a + soil", {"soil": "peat"}, "'peat', which the fit never saw"),
        ("y ~ a + C(year)", {"year": 1990}, "'1990', which the fit never saw"),
        ("y ~ a", {"site": 99}, "'99', which the fit never saw"),
        ("y ~ a", {"site": None}, "absorbed 'site'"),
        ("y ~ a + np.log(area)", {"area": None}, "lacks the column 'area'"),
        ("y ~ I(a - a.mean())", {}, "mean"),
    ],
)
def test_rows_that_cannot_be_predicted_are_refused(formula, change, words):
    fit = fs.regress(formula, TABLE, absorb="site", coords=["east", "north"], **RUN)
    with pytest.raises(ValueError, match=words):
        fit.predict(TABLE.assign(**change).dropna(axis=1))


def test_a_trends_band_is_the_regressions_and_is_what_the_plot_draws(rng):
    y = TABLE.y.drop(TABLE.index[20:30])
    trend = fs.trend_test(y.iloc[rng.permutation(len(y))], **RUN)
    line = trend.predict().to_frame().sort_index()
    assert_allclose(
        np.diff(line.estimate) / np.diff(y.index).astype("timedelta64[D]").astype(float), trend.slope / 365.25
    )
    assert np.min(line.high - line.low) > 0.4 * np.max(line.high - line.low)
    drawn = trend.plot().collections[0].get_paths()[0].vertices[:, 1]
    assert_array_equal([drawn.min(), drawn.max()], [line.low.min(), line.high.max()])
    plain = fs.trend_test(TABLE.y.to_numpy(), **RUN).predict()
    want = fs.regress(TABLE.y.to_numpy(), np.arange(144), **RUN).predict()
    assert_allclose(plain.estimate, want.estimate)
    # Only a trend may take a bend for signal.
    assert_allclose(plain.standard_error, want.standard_error, rtol=0.05)
    raised = fs.regress(TABLE.y.to_numpy() + 100 + np.arange(144), np.arange(144), **RUN).predict()
    assert_allclose(np.ptp(raised.confidence_interval(), axis=0), np.ptp(want.confidence_interval(), axis=0), rtol=0.1)
    with pytest.raises(ValueError, match="one series"):
        fs.trend_test(rng.standard_normal((2, 30)), **RUN).predict()


def test_an_interaction_is_named_in_either_order_and_stands_for_its_levels(rng):
    table = pd.DataFrame({"x": rng.standard_normal(90), "age": ["0-9", "10-19", "20+"] * 30})
    fit = fs.regress("y ~ x*age", table.assign(y=rng.standard_normal(90)), n_resamples=99, rng=0)
    assert fit.joint_pvalue("age:x") == fit.joint_pvalue(["x:age[T.10-19]", "x:age[T.20+]"])
    assert_allclose(fit.contrast("x + age[T.20+]:x").estimate, fit.estimate["x"] + fit.estimate["x:age[T.20+]"])
    assert_allclose(fit.contrast("Intercept = x = 1").estimate, fit.estimate[:2] - 1)


def test_many_new_rows_get_what_each_gets_alone(rng):
    x = rng.standard_normal((120, 2))
    fit = fs.regress(x[:, 0] + rng.standard_normal(120), x, rng=0)
    new = rng.standard_normal((20_000, 2))
    whole, some = fit.predict(new), fit.predict(new[::1999])
    assert_allclose(whole.estimate[::1999], some.estimate)
    assert_allclose(whole.standard_error[::1999], some.standard_error)


def test_a_term_of_a_large_design_has_the_error_of_its_contrast(rng):
    x = rng.standard_normal((2**17, 32))
    fit = fs.regress(rng.standard_normal(2**17), x, n_resamples=9, rng=0)
    assert_allclose(fit.contrast("x5").standard_error, fit.standard_error[5])
