"""Logistic and Poisson regression against statsmodels and pyfixest, with their offsets, predictions and refusals."""

import pickle

import numpy as np
import pandas as pd
import processes
import pyfixest
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
import xarray as xr
from conftest import band, no_warning, shared
from numpy.testing import assert_allclose, assert_array_equal
from scipy import special

import fieldstrap as fs

RUN = {"n_resamples": 99, "rng": 0}
SITES = {"coords": ["e", "n"]}
FAMILIES = {"binomial": sm.families.Binomial(), "poisson": sm.families.Poisson(), "gaussian": sm.families.Gaussian()}


@pytest.fixture
def plots(rng):
    table = pd.DataFrame(rng.standard_normal((240, 4)), columns=["e", "n", "warmth", "rain"])
    table = table.assign(soil=rng.choice(["clay", "loam", "sand"], 240), trials=rng.integers(1, 9, 240))
    predictor = 0.5 * table.warmth - 0.3 * (table.soil == "sand")
    table["effort"] = np.log(table.trials) / 2
    table["binomial"] = rng.binomial(table.trials, special.expit(predictor)) / table.trials
    table["poisson"] = rng.poisson(np.exp(predictor + table.effort))
    return table.assign(gaussian=predictor + table.rain**2, rain=1e6 + 1e3 * table.rain)


@pytest.mark.parametrize("rows", [SITES, {}], ids=["sites", "dates"])
@pytest.mark.parametrize("family", FAMILIES)
def test_coefficients_ordinary_errors_and_predictions_are_statsmodels(plots, family, rows):
    formula = f"{family} ~ warmth * soil + rain"
    with no_warning():
        fit = fs.regress(formula, plots, family=family, weights="trials", offset="effort", **rows, **RUN)
    want = smf.glm(formula, plots, family=FAMILIES[family], var_weights=plots.trials, offset=plots.effort).fit(
        tol=1e-13
    )
    assert_allclose(fit.estimate, want.params[list(fit.terms)], rtol=1e-7)
    assert_allclose(fit.ordinary_standard_error, want.bse[list(fit.terms)], rtol=1e-6)
    assert_allclose(fit.residuals, want.resid_response, atol=1e-7)
    assert_allclose(fit.predict().estimate, want.fittedvalues, atol=1e-7)
    new = plots[5:9].assign(warmth=3.0)
    assert_allclose(pickle.loads(pickle.dumps(fit)).predict(new).estimate, want.predict(new, offset=new.effort), 1e-7)
    assert_allclose(fit.predict(new, offset=0).estimate, want.predict(new), 1e-7)


def test_the_error_at_a_tiny_bandwidth_is_the_sandwich(plots):
    fit = fs.regress("poisson ~ warmth", plots, family="poisson", bandwidth=1e-9, **SITES, **RUN)
    want = smf.glm("poisson ~ warmth", plots, family=FAMILIES["poisson"]).fit(cov_type="HC0", tol=1e-13)
    assert_allclose(fit.uncorrected_covariance, want.cov_params(), rtol=1e-6)


def test_a_band_is_the_interval_of_its_contrast_through_the_link(plots):
    fit = fs.regress("binomial ~ warmth", plots, family="binomial", weights="trials", **SITES, **RUN)
    low, high = fit.predict({"warmth": [2.0, 60.0]}).confidence_interval()
    contrast = fit.contrast("Intercept + 2*warmth")
    assert_allclose(special.logit([low[0], high[0]]), contrast.confidence_interval(), atol=0.03)
    assert 0.9 < low[1] <= high[1] <= 1
    assert_allclose(fit.to_frame().loc["warmth", "odds_ratio"], np.exp(fit.estimate["warmth"]))
    assert f"odds ratio is {np.exp(contrast.estimate):.3g}" in str(contrast)


@pytest.mark.filterwarnings("ignore")
def test_absorbed_effects_are_pyfixests_and_empty_groups_are_dropped(rng):
    site, year = np.indices((60, 7)).reshape(2, -1)
    panel = pd.DataFrame({"site": site, "year": year, "x": rng.standard_normal(420), "size": rng.standard_normal(420)})
    panel = panel.assign(e=rng.uniform(size=60)[site], n=rng.uniform(size=60)[site])
    panel["y"] = rng.poisson(np.exp(1 + rng.standard_normal(60)[site] + 0.4 * panel.x)) * (site >= 3)
    fit = fs.regress("y ~ x + size", panel, family="poisson", absorb=["site", "year"], **SITES, **RUN)
    want = pyfixest.fepois(
        "y ~ x + size | site + year", panel, iwls_tol=1e-12, demeaner=pyfixest.MapDemeaner(fixef_tol=1e-12)
    )
    assert_allclose(fit.estimate, want.coef(), atol=1e-7)
    assert fit.n_observations == want._N <= 399
    assert "of 'site'" in str(fit)
    dummies = smf.glm("y ~ x + size + C(site) + C(year)", panel[~np.isnan(fit.residuals)], family=FAMILIES["poisson"])
    assert_allclose(fit.predict(panel[-5:]).estimate, dummies.fit(tol=1e-13).predict(panel[-5:]), rtol=1e-6)


@pytest.mark.may_warn("long-dependence")
def test_the_seat_belts_and_the_trees_give_their_published_slopes():
    belts = pd.read_csv(shared("seat_belts.csv"))
    terms = {"law": belts.law, "years": np.arange(len(belts)) / 12}
    fit = fs.regress(belts.van_deaths, terms, family="poisson", period=12, **RUN)
    assert_allclose(fit.estimate[1:], [-0.248006, -0.043316], atol=1e-6)
    trees = pd.read_csv(shared("swiss_trees.csv"))
    fit = fs.regress("swi13 ~ I(ddeg / 1000) + calc", trees, coords=["x", "y"], family="binomial", **RUN)
    assert_allclose(fit.estimate, [-2.071483, 0.500244, 0.387349], atol=1e-6)
    assert fit.ordinary_standard_error[1] == pytest.approx(0.037, abs=0.001)
    assert 8 < fit.standard_error[1] / fit.ordinary_standard_error[1] < 15


@pytest.mark.parametrize("family", FAMILIES)
def test_each_series_of_a_cube_gets_its_own_fit(rng, family):
    dates = pd.date_range("2001", periods=96, freq="MS")
    index, offset, weights = rng.standard_normal((3, 96))
    values = rng.binomial(4, special.expit(0.5 * index + offset), (5, 96)) / 4 * (dates.month != 7)
    values[1, ::7] = np.nan
    cube = xr.DataArray(values, {"time": dates}, ("place", "time"))
    keywords = {"family": family, "period": "year", "offset": offset, "weights": np.exp(weights), **RUN}
    keywords["method"] = fs.Averaged(pool=False)
    maps = fs.regress(cube, index, axis="time", **keywords)
    for place in (0, 1):
        lone = fs.regress(cube[place], index, **keywords)
        for field in ("estimate", "standard_error", "ordinary_standard_error"):
            assert_allclose(getattr(maps, field)[:, place], getattr(lone, field), rtol=1e-5)
        assert lone.n_dropped == np.sum(np.isnan(values[place]) | ((dates.month == 7) & (family != "gaussian")))
    assert_array_equal(fs.regress(cube.chunk(place=2), index, axis="time", **keywords).compute().pvalue, maps.pvalue)
    assert_allclose(maps.contrast("2*x1").estimate, 2 * maps.estimate[1])


def test_a_series_that_cannot_be_fitted_is_missing_and_counted(rng):
    x = rng.standard_normal(80)
    cube = np.array([rng.random(80) < 0.5, x > 0, np.arange(80) < 3, 2.0 * (rng.random(80) < 0.5), np.zeros(80)])
    with pytest.warns(fs.ValidityWarning, match="4 of 5 series"):
        maps = fs.regress(cube, x, axis=1, family="binomial", **RUN)
    assert_array_equal(np.isnan(maps.estimate), [[False, True, True, True, True]] * 2)


def test_overdispersed_counts_hold_their_level_along_time(rng):
    x = processes.red(rng, 200, 6)
    noise = np.array([processes.red(rng, 200, 4) for _ in range(1000)])
    maps = fs.regress(rng.poisson(np.exp(1 + 0.5 * noise)), x, axis=1, family="poisson", rng=0)
    assert np.mean(maps.pvalue[1] <= 0.05) == band(0.055, 1000)


REFUSED = {
    "values from 0 to 1": ("poisson ~ warmth", {"family": "binomial"}),
    "values from 0 up": ("warmth ~ rain", {"family": "poisson"}),
    "'warmth' separates": ("I(1 * (warmth > 0)) ~ warmth + rain", {"family": "binomial"}),
    r"'soil\[T.sand\]' separates": ("I(poisson * (soil != 'sand')) ~ warmth + soil", {"family": "poisson"}),
    "together separate": ("I(1 * (warmth > e)) ~ warmth + e", {"family": "binomial"}),
    "cannot absorb": ("binomial ~ warmth", {"family": "binomial", "absorb": "soil"}),
    "constant at 0": ("I(0 * poisson) ~ warmth", {"family": "poisson"}),
    "pass it as offset=": ("poisson ~ warmth + offset(effort)", {"family": "poisson"}),
    "no exposure": ("poisson ~ warmth", {"family": "poisson", "offset": np.r_[-np.inf, np.zeros(239)]}),
    "does not converge": ("poisson ~ warmth", {"family": "poisson", "offset": np.r_[1e6, -1e6, np.zeros(238)]}),
    "family must be": ("poisson ~ warmth", {"family": "gamma"}),
}


@pytest.mark.parametrize("message", REFUSED)
def test_bad_input_is_refused(plots, message):
    formula, keywords = REFUSED[message]
    with pytest.raises(ValueError, match=message):
        fs.regress(formula, plots, **keywords, **SITES, **RUN)


def test_few_events_get_a_warning_and_new_rows_need_their_offset(plots):
    with pytest.warns(fs.ValidityWarning, match="above 0 in only 4 rows"):
        fs.regress(plots.index % 60 == 0, plots.warmth, family="binomial", **RUN)
    fit = fs.regress("poisson ~ warmth", plots, family="poisson", offset=np.log(plots.trials), **RUN)
    with pytest.raises(ValueError, match="need an offset"):
        fit.predict(plots[:3])
    assert_allclose(fit.predict(plots[:3], offset=np.log(plots.trials[:3])).estimate, fit.predict().estimate[:3])


def test_an_exposure_that_is_passed_for_its_logarithm_gets_a_warning(rng):
    area, x = rng.uniform(2, 8, 150), rng.standard_normal(150)
    counts = rng.poisson(3 * area * np.exp(0.3 * x))
    with pytest.warns(fs.ValidityWarning, match="pass its logarithm"):
        fs.regress(counts, x, family="poisson", offset=area, n_resamples=19)
    with no_warning():
        fs.regress(counts, x, family="poisson", offset=np.log(area), n_resamples=19)


def test_a_logged_exposure_is_not_doubted_because_the_rate_has_a_trend(rng):
    time = np.linspace(0, 1, 200)
    exposure = 8000 * np.exp(time)
    counts = rng.poisson(0.02 * exposure * np.exp(-1.2 * time))
    with no_warning():
        fs.regress(counts, time, family="poisson", offset=np.log(exposure), n_resamples=19)


@pytest.mark.parametrize("left", ["hits / tries", "hits + misses", "cbind(hits, misses)", "hits"])
def test_other_ways_to_write_a_share_are_told_the_one_that_works(rng, left):
    table = pd.DataFrame({"hits": rng.binomial(10, 0.4, 50), "tries": 10, "x": rng.standard_normal(50)})
    with pytest.raises(ValueError, match=r"I\((successes / trials|a / \(a \+ b\))\)"):
        fs.regress(f"{left} ~ x", table.assign(misses=10 - table.hits), family="binomial", weights="tries")


def test_a_ratio_near_one_shows_its_digits(rng):
    x = 30 * rng.standard_normal(500)
    fit = fs.regress(rng.poisson(50 * np.exp(0.002 * x)), x, family="poisson", **RUN)
    assert f"rate ratio is {np.exp(fit.estimate[1]):.5f} (" in " ".join(str(fit).split())
