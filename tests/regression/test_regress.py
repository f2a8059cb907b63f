"""Regression over sites, panels and grids."""

import numpy as np
import pandas as pd
import polars as pl
import processes
import pytest
import statsmodels.api as sm
import xarray as xr
from conftest import band, no_warning
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from scipy.spatial.distance import cdist

import fieldstrap as fs
from fieldstrap import _core

RUN = {"n_resamples": 199, "rng": 0}
_rng = np.random.default_rng(0)
COORDS = _rng.random((120, 2))
Y, A, B = processes.at_sites(_rng, COORDS, 3, processes.exponential, 0.05).T
X, WEIGHTS = np.c_[A, B], 0.2 + _rng.random(120)


def conley(y, x, coords, bandwidth, weights=1.0):
    design = sm.add_constant(x)
    influence = np.linalg.solve(design.T * weights @ design, design.T * weights)
    scores = influence * (y - design @ (influence @ y))
    return scores @ processes.spherical(cdist(coords, coords), bandwidth) @ scores.T


@pytest.mark.parametrize("coords", [COORDS, None], ids=["sites", "series"])
@pytest.mark.parametrize("weights", [None, WEIGHTS], ids=["plain", "weighted"])
@pytest.mark.parametrize("shift", [0, 1e6])
def test_coefficients_are_statsmodels(coords, weights, shift):
    want = sm.WLS(Y, sm.add_constant(X + shift - shift), 1.0 if weights is None else weights).fit()
    result = fs.regress(Y, X + shift, coords=coords, weights=weights, **RUN)
    assert_allclose(result.estimate, want.params - [shift * want.params[1:].sum(), 0, 0], rtol=1e-8)
    assert_allclose(result.residuals, want.resid, atol=1e-8)
    assert_allclose(np.diag(result.covariance), result.standard_error**2)
    assert_allclose(
        result.standard_error[1:], fs.regress(Y, X, coords=coords, weights=weights, **RUN).standard_error[1:], rtol=1e-4
    )


@pytest.mark.parametrize("effects", [["site"], ["site", "year"], ["site", "year", "kind"]], ids=str)
def test_absorbed_effects_are_pyfixests(rng, effects):
    import pyfixest

    table = pd.DataFrame(rng.standard_normal((960, 3)) + np.array([0, 1e6, 0]), columns=["y", "a", "b"])
    table = table.assign(
        site=np.arange(960) // 8, year=np.arange(960) % 8, kind=rng.choice(list("uvw"), 960), w=0.5 + rng.random(960)
    )
    table = table.assign(east=COORDS[table.site, 0], north=COORDS[table.site, 1]).sample(frac=0.8, random_state=0)
    want = pyfixest.feols(
        f"y ~ a + b | {' + '.join(effects)}",
        table.assign(a=table.a - 1e6),
        weights="w",
        demeaner=pyfixest.MapDemeaner(fixef_tol=1e-12),
    ).coef()
    call = {"coords": ["east", "north"], "absorb": effects, "weights": "w", **RUN}
    result = fs.regress("y ~ a + b", table, **call)
    assert result.terms == ("a", "b")
    assert_allclose(result.estimate, want, rtol=1e-8)
    assert_allclose(
        fs.regress("y ~ a + b", table.sort_index(), **call).standard_error, result.standard_error, rtol=1e-3
    )


@pytest.mark.may_warn("unknown-periods")
def test_the_uncorrected_covariance_is_the_double_sum(rng):
    site = rng.integers(120, size=500)
    y, x = rng.standard_normal(500), rng.standard_normal((500, 2))
    many = rng.random((4000, 2))
    for y_, x_, coords, weights in [
        (Y, X, COORDS, WEIGHTS),
        (y, x, COORDS[site], None),
        (np.sin(99 * many[:, 0]), many, many, None),
    ]:
        result = fs.regress(y_, x_, coords=coords, weights=weights, bandwidth=0.4, **RUN)
        assert_allclose(
            result.uncorrected_covariance, conley(y_, x_, coords, 0.4, 1.0 if weights is None else weights), rtol=1e-8
        )
    for shape in [(9, 14), (5, 6, 7)]:
        y, x = processes.holes(rng, rng.standard_normal(shape), 0.2), rng.standard_normal(shape)
        seen = ~np.isnan(y)
        got = fs.regress(y, x, bandwidth=3.5, **RUN).uncorrected_covariance
        assert_allclose(got, conley(y[seen], x[seen], np.argwhere(seen), 3.5), rtol=1e-8)


def test_a_raster_and_its_cells_as_sites_agree(rng):
    y, x = (processes.field(rng, (17, 17), scale=1.5) for _ in range(2))
    grid, sites = (
        fs.regress(y, x, bandwidth=5, **RUN),
        fs.regress(y.ravel(), x.ravel(), coords=np.argwhere(y == y), bandwidth=5, **RUN),
    )
    assert_allclose(grid.standard_error, sites.standard_error, rtol=0.12)
    assert_allclose(grid.degrees_of_freedom, sites.degrees_of_freedom, rtol=0.3)


@pytest.mark.may_warn("long-dependence")
def test_the_level_holds_where_independent_errors_fail(rng):
    rejected = []
    for _ in range(200):
        x, y = processes.at_sites(rng, COORDS[:80], 2, processes.exponential, 0.25).T
        rejected.append([fs.regress(y, x, coords=COORDS[:80], n_resamples=2).pvalue[1], stats.linregress(x, y).pvalue])
    assert np.mean(np.less(rejected, 0.05), axis=0)[0] == band(0.05, 200)
    assert np.mean(np.less(rejected, 0.05), axis=0)[1] > 0.25


def test_meuse_and_mobility(meuse, mobility):
    with no_warning():
        soil = fs.regress("log(zinc) ~ sqrt(dist)", meuse, coords=["x", "y"])
    assert_allclose(soil.estimate, [6.99437944, -2.54920032])
    assert_allclose([soil.standard_error[1], soil.degrees_of_freedom[1]], [0.24, 14], rtol=0.15)
    zones = fs.regress("am ~ gini + fracblack", mobility, coords=["lat", "lon"], metric="haversine")
    assert_allclose(zones.estimate, [57.13167858, -28.35621153, -17.58041486])
    assert_allclose([zones.standard_error[1], zones.degrees_of_freedom[1]], [11, 10], rtol=0.25)


@pytest.mark.may_warn("long-dependence")
def test_formulas_categories_missing_rows_and_joint_tests(meuse):
    results = [
        fs.regress("log(zinc) ~ om + C(ffreq)", table, coords=["x", "y"], **RUN)
        for table in (meuse, pl.DataFrame(meuse.to_dict("list")))
    ]
    result = results[0]
    assert_array_equal(result.to_frame(), results[1].to_frame())
    assert (result.n_observations, np.isnan(result.residuals).sum()) == (153, 2)
    assert "153 used, 2 dropped" in str(result)
    assert result.joint_pvalue("ffreq") == result.joint_pvalue([1, 2] if "ffreq" in result.terms[1] else [2, 3])
    assert result.joint_pvalue("om") == result.pvalue[result.terms.index("om")]
    (low, high), (wide_low, _) = (result.confidence_interval(simultaneous=each) for each in (False, True))
    assert_allclose((high - low) / 2, result.standard_error * stats.t.ppf(0.975, result.degrees_of_freedom))
    assert np.all(wide_low < low)


def test_labelled_rows_and_grids_are_matched(rng):
    table = pd.DataFrame({"y": Y, "a": A, "u": COORDS[:, 0], "v": COORDS[:, 1]}, index=5 + np.arange(120))
    mixed = fs.regress(table.y.sort_values(), table[["a"]], coords=table[["u", "v"]][::-1], **RUN)
    assert_allclose(mixed.to_frame(), fs.regress(Y, A, coords=COORDS, **RUN).to_frame())
    y, x = (
        xr.DataArray(rng.standard_normal((12, 15)), {"lat": np.arange(12.0), "lon": np.arange(15.0)}) for _ in range(2)
    )
    got = fs.regress(y, xr.Dataset({"rain": x[::-1].T}), weights=np.cos(y.lat / 9), **RUN)
    want = fs.regress(y.values, x.values, weights=np.cos(y.lat.values / 9)[:, None], **RUN)
    assert got.terms == ("Intercept", "rain")
    assert_allclose(got.to_frame(), want.to_frame())


@pytest.mark.parametrize(
    ("y", "x", "keywords", "message"),
    [
        (Y, {"a": A, "b": B, "c": 2 * A + 1}, {}, "'c' is collinear with 'a' and the intercept"),
        (Y, {"a": A, "one": A * 0 + 1}, {}, "'one' is constant"),
        (3 * A + 1, A, {}, "perfect"),
        (Y, np.eye(120), {}, "121 terms, but only 120"),
        (Y, A, {"weights": WEIGHTS - 0.3}, "negative"),
        (Y, {"a": A, "side": COORDS[:, 0] > 0.5}, {"absorb": COORDS[:, 0] // 0.25}, "'side' does not vary once"),
        (pd.Series(Y).sort_values()[1:], pd.Series(A)[1:].rename(lambda at: at + 1), {}, "different row labels"),
        (Y, A[1:], {}, "120 rows"),
        ("y ~ nothing", pd.DataFrame({"y": Y}), {}, "nothing"),
        (Y, A, {"period": 12}, "for a series"),
    ],
)
def test_bad_input_is_named(y, x, keywords, message):
    with pytest.raises(ValueError, match=message):
        fs.regress(y, x, coords=COORDS, **keywords)


def test_what_strains_a_regression_is_named(mobility, rng):
    site = np.repeat(np.arange(120), 4)
    for call, message in [
        (lambda: fs.regress("am ~ gini", mobility, **RUN), r"coords=\['lon', 'lat'\], metric='haversine'"),
        (
            lambda: fs.regress(Y, {"dam": np.arange(120) < 2}, coords=COORDS, **RUN),
            "'dam' is estimated from only a few places",
        ),
        (lambda: fs.regress(np.sin(4 * COORDS[:, 1]), COORDS[:, 0], coords=COORDS, **RUN), "degrees of freedom"),
        (
            lambda: fs.regress(*rng.standard_normal((2, 480)), coords=COORDS[rng.permutation(site)], **RUN),
            "which period",
        ),
    ]:
        with pytest.warns(fs.ValidityWarning, match=message):
            call()


def test_effects_that_are_barely_connected_are_still_removed(rng):
    rows = np.arange(600)
    groups, values = [(rows // 3).astype(np.uint32), ((rows + 1) // 3).astype(np.uint32)], rng.standard_normal((1, 600))
    dummies = np.hstack([np.eye(201)[each] for each in groups])
    want = values[0] - dummies @ np.linalg.lstsq(dummies, values[0], rcond=None)[0]
    _core.absorb(values, groups, None, 1)
    assert_allclose(values[0], want, atol=1e-8)


def test_a_series_with_a_season_weights_and_effects_has_the_residuals_of_its_whole_model(rng):
    month, group = np.arange(120) % 12, np.arange(120) // 45
    x, weights = rng.standard_normal(120), rng.uniform(0.2, 3, 120)
    y = x + 3 * np.sin(month) + 5 * group + rng.standard_normal(120)
    y[[5, 50]] = np.nan
    seen = ~np.isnan(y)
    design = np.column_stack([x, np.eye(12)[month], np.eye(3)[group]])[seen]
    coefficients = np.linalg.lstsq(design * weights[seen, None] ** 0.5, y[seen] * weights[seen] ** 0.5)[0]
    fit = fs.regress(y, x, weights=weights, absorb=group, period=12, n_resamples=19, rng=0)
    assert_allclose(fit.estimate, coefficients[:1])
    assert_allclose(fit.residuals[seen], y[seen] - design @ coefficients, atol=1e-10)


def test_a_regressor_that_the_season_explains_is_named(rng):
    with pytest.raises(ValueError, match="'wave' does not vary once the season is fitted"):
        fs.regress(rng.standard_normal(60), {"wave": np.sin(np.arange(60) * np.pi / 6)}, period=12)


def test_a_term_is_not_taken_for_one_that_differs_in_case(rng):
    upper, lower = rng.standard_normal((2, 80))
    fit = fs.regress(3 * upper + rng.standard_normal(80), {"T": upper, "t": lower}, n_resamples=99, rng=0)
    assert fit.joint_pvalue("t") == fit.pvalue[2] > fit.pvalue[1]


def test_units_that_share_their_groups_coordinates_keep_their_periods(rng):
    counties = pd.DataFrame({"county": range(100), "state": rng.integers(0, 20, 100)})
    table = counties.merge(pd.DataFrame({"year": range(2010, 2018)}), how="cross").sample(frac=1, random_state=0)
    table[["e", "n"]] = rng.random((20, 2))[table.state]
    table[["x", "y"]] = rng.standard_normal((800, 2))
    with no_warning():
        fit = fs.regress("y ~ x", table, coords=["e", "n"], absorb=("county", "year"), n_resamples=19, rng=0)
    assert_allclose(fit.standard_error, 1 / np.sqrt(700), rtol=0.45)


def test_a_trend_in_a_panel_with_good_and_bad_years_gets_a_warning(rng):
    site, year = np.indices((60, 15)).reshape(2, -1)
    table = pd.DataFrame({"site": site, "year": 2005 + year, "n": rng.standard_normal(900)})
    table[["e", "north"]] = rng.random((60, 2))[site]
    run = {"coords": ["e", "north"], "absorb": "site", "n_resamples": 19}
    with no_warning():
        fs.regress("n ~ year", table, **run)
    with pytest.warns(fs.ValidityWarning, match="regress the mean over the sites"):
        fs.regress("n ~ year", table.assign(n=table.n + 0.3 * rng.standard_normal(15)[year]), **run)
