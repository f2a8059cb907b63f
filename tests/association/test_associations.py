"""Correlations of maps at sites, and of series at lags."""

from functools import partial

import numpy as np
import pandas as pd
import processes
import pytest
import xarray as xr
from conftest import band, no_warning
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import fieldstrap as fs

RUN = {"n_resamples": 199, "rng": 0}
SCIPY = {"pearson": stats.pearsonr, "spearman": stats.spearmanr}


def maps(rng, count, sites=120, scale=0.1, dimensions=2):
    coords = rng.uniform(size=(sites, dimensions))
    return coords, *processes.at_sites(rng, coords, count, processes.exponential, scale).T


@pytest.mark.parametrize("dimensions", [1, 2, 3])
@pytest.mark.parametrize("statistic", SCIPY)
def test_two_maps_give_scipys_correlation_in_any_order_and_unit(rng, statistic, dimensions):
    coords, x, y = maps(rng, 2, scale=0.03, dimensions=dimensions)
    x[:7] = y[5:11] = coords[20] = np.nan
    result = fs.association_test(x, y, coords=coords, statistic=statistic)
    is_seen = ~np.isnan(x + y + coords[:, 0])
    assert_allclose(result.statistic, SCIPY[statistic](x[is_seen], y[is_seen]).statistic)
    assert result.n_observations == 108
    order = rng.permutation(120)
    turned = fs.association_test(5 - 3 * y[order], x[order], coords=1024 * coords[order], statistic=statistic)
    assert_allclose(turned.pvalue, result.pvalue, rtol=1e-6)
    assert (abs(result.statistic) > result.critical_value()) == (result.pvalue <= 0.05)


def test_independent_values_get_about_the_ordinary_pvalue(rng):
    coords, (x, y) = rng.uniform(size=(300, 2)), rng.standard_normal((2, 300))
    for alternative in ("two-sided", "greater", "less"):
        result = fs.association_test(x, y + 0.08 * x, coords=coords, alternative=alternative)
        assert result.pvalue == pytest.approx(stats.pearsonr(x, y + 0.08 * x, alternative=alternative).pvalue, abs=0.04)


def test_two_maps_hold_their_level(rng):
    trials = (maps(rng, 2, sites=80, scale=0.2) for _ in range(200))
    pvalues = [fs.association_test(x, y, coords=coords, n_resamples=1).pvalue for coords, x, y in trials]
    assert np.mean(np.array(pvalues) <= 0.05) == band(0.045, 200)


def test_the_zinc_of_the_meuse_is_matched_by_label(meuse):
    zinc = np.log(meuse.zinc)
    result = fs.association_test(zinc, meuse.elev[::-1], coords=meuse[["x", "y"]].sample(frac=1, random_state=0))
    assert result.statistic == pytest.approx(-0.66680757)
    assert result.pvalue == fs.association_test(zinc.to_numpy(), meuse.elev.to_numpy(), coords=meuse[["x", "y"]]).pvalue
    assert stats.pearsonr(zinc, meuse.elev).pvalue < result.pvalue < 0.01


def test_many_maps_on_a_sphere_are_tested_against_one(rng):
    coords, one, *others = maps(rng, 601, scale=0.08)
    many = xr.DataArray(np.array(others), dims=("gene", "parcel"))
    many[3] += 3 * one
    many[4, :9] = np.nan
    sites = {"coords": coords * [40, 40], "metric": "haversine", "axis": "parcel", "rng": 0}
    result = fs.association_test(many, one, **sites)
    assert_allclose(result.statistic, xr.corr(many, xr.DataArray(one, dims="parcel"), "parcel"))
    assert np.flatnonzero(result.adjusted_pvalue <= 0.05).tolist() == [3]
    assert np.mean(result.pvalue <= 0.05) < 0.11
    assert_array_equal(fs.association_test(one, many.T.chunk(gene=250), **sites).compute().pvalue, result.pvalue)


def lagged(rng, lag, length=200):
    x, noise = processes.arma(rng, (2, length + 20), [0.6], noise=processes.normal)
    dates = pd.date_range("2001", periods=length, freq="MS")
    return pd.Series(x[10:-10], dates, name="index"), pd.Series(np.roll(x, lag)[10:-10] + noise[:length], dates)


@pytest.mark.parametrize("statistic", SCIPY)
def test_each_lag_has_the_correlation_of_the_shifted_series(rng, statistic):
    x, y = lagged(rng, 3)
    y = y.drop(y.index[[20, 21, 90]])
    with no_warning():
        result = fs.association_test(x, y, lags=range(-6, 7), statistic=statistic, **RUN)
    want = [x.corr(y.shift(-lag, "MS"), statistic) for lag in range(-6, 7)]
    assert_allclose(result.statistic, want)
    assert result.best_lag == 3
    assert "index leads y by 3 steps" in str(result)
    assert result.to_frame().loc[3, "familywise_pvalue"] == result.field_pvalue == 1 / 200
    turned = fs.association_test(y, x, lags=range(6, -7, -1), statistic=statistic, **RUN)
    assert_array_equal(turned.familywise_pvalue, result.familywise_pvalue)


def test_the_band_of_the_plot_is_passed_by_the_clear_lags(rng):
    result = fs.association_test(*lagged(rng, -2), lags=range(-9, 10), **RUN)
    own, among_all = result._thresholds
    assert_array_equal(np.abs(result.statistic) > own, result.pvalue <= 0.05)
    assert_array_equal(np.abs(result.statistic) > among_all, result.familywise_pvalue <= 0.05)


@pytest.mark.may_warn("long-dependence", "trend")
def test_the_best_lag_of_independent_series_holds_its_level(rng):
    pairs = processes.arma(rng, (400, 2, 150), [0.8])
    pvalues = [fs.association_test(*pair, lags=range(-12, 13), n_resamples=99, rng=rng).field_pvalue for pair in pairs]
    assert np.mean(np.array(pvalues) <= 0.05) == band(0.05, 400)


def test_a_season_is_taken_out_of_both_series_or_warned_of(rng):
    x, y = (each + 9 * np.sin(np.pi * (each.index.month + at) / 6) for at, each in enumerate(lagged(rng, 4)))
    assert fs.association_test(x, y, lags=range(-6, 7), period="auto", **RUN).best_lag == 4
    with pytest.warns(fs.ValidityWarning, match="follow the season"):
        fs.association_test(x, y, lags=range(-6, 7), **RUN)


_COORDS, _X, _Y = maps(np.random.default_rng(0), 2, sites=40)
_DATES = pd.Timestamp("2001") + pd.to_timedelta(np.random.default_rng(0).uniform(1, 90, 40).cumsum(), "D")
REFUSED = {
    "each needs one": (_X, _Y[:30], {"coords": _COORDS}),
    "coords has 30": (_X, _Y, {"coords": _COORDS[:30]}),
    "pass the axis of their sites": (np.array([_X, _Y]), _Y, {"coords": _COORDS}),
    "only 9 complete sites": (np.where(np.arange(40) < 9, _X, np.nan), _Y, {"coords": _COORDS}),
    "y is constant": (_X, 0 * _Y, {"coords": _COORDS}),
    "needs coords": (_X, _Y, {"metric": "haversine"}),
    "with coords, leave them out": (_X, _Y, {"coords": _COORDS, "lags": [1]}),
    "lag 35 leaves": (_X, _Y, {"lags": [0, -35]}),
    "different whole numbers": (_X, _Y, {"lags": [1, 1]}),
    "two single series": (np.array([_X, _Y]), _Y, {"lags": [1], "axis": 1}),
    "irregular": (pd.Series(_X, _DATES), pd.Series(_Y, _DATES), {"lags": [1]}),
}


@pytest.mark.parametrize("message", REFUSED)
def test_bad_input_is_refused(message):
    x, y, keywords = REFUSED[message]
    with pytest.raises(ValueError, match=message):
        fs.association_test(x, y, **keywords, **RUN)


def test_lags_pair_the_dates_that_only_one_record_has(rng):
    x, y = lagged(rng, 5)
    for first, second in [(x[x.index.month.isin([12, 1, 2])], y), (x[:150], y[100:]), (x[100:], y[:150])]:
        result = fs.association_test(first, second, lags=range(-6, 7), **RUN)
        pairs = [pd.concat([first, second.shift(-lag, "MS")], axis=1, join="inner") for lag in range(-6, 7)]
        assert_allclose(result.statistic, [each.corr().iloc[0, 1] for each in pairs])
        assert_array_equal(result.n_observations, list(map(len, pairs)))


def test_maps_in_different_orders_need_labelled_coords(rng):
    coords, x, y = maps(rng, 2, scale=0.03)
    names = [f"site {number}" for number in range(len(x))]
    first, second = pd.Series(x, names), pd.Series(y, names)[::-1]
    with no_warning():
        fs.association_test(first, second, coords=pd.DataFrame(coords, names))
    with pytest.warns(fs.ValidityWarning, match="different orders"):
        fs.association_test(first, second, coords=coords)
    with pytest.warns(fs.ValidityWarning, match="different orders"):
        fs.association_test(pd.concat([first, first**2], axis=1), second, axis=0, coords=coords, **RUN)


@pytest.mark.parametrize("call", [fs.association_test, fs.regress, partial(fs.association_test, lags=range(-3, 4))])
def test_rows_that_dropna_has_shifted_get_a_warning(rng, call):
    x, y = pd.Series(rng.standard_normal(100)), pd.Series(rng.standard_normal(100), range(3, 103))
    for pair in [(x, y), (y, x)]:
        with pytest.warns(fs.ValidityWarning, match="different row numbers"):
            call(*pair, n_resamples=19)


@pytest.mark.parametrize("call", [fs.association_test, fs.regress])
def test_a_map_counts_only_the_dates_that_the_index_has(rng, call):
    cube, index = rng.standard_normal((2, 100)), rng.standard_normal(100)
    index[:60], cube[1, 50:70] = np.nan, np.nan
    assert list(call(cube, index, axis=1, n_resamples=19).n_observations) == [40, 30]


def test_two_maps_that_are_mostly_gradients_get_a_warning(rng):
    coords, noise = rng.random((100, 2)), 0.1 * rng.standard_normal((2, 100))
    with pytest.warns(fs.ValidityWarning, match="linear gradient"):
        fs.association_test(coords[:, 0] + noise[0], coords.sum(axis=1) + noise[1], coords=coords)
    with no_warning():
        fs.association_test(coords[:, 0] + noise[0], noise[1], coords=coords)


SPREAD = np.exp(1.5 * np.cos(np.arange(240) * np.pi / 6))
WITH_SHARED_SPREAD = {
    "series": lambda x, y, rng: fs.association_test(x, y, **RUN).pvalue,
    "sites": lambda x, y, rng: fs.association_test(x, y, coords=rng.uniform(size=(240, 2)), **RUN).pvalue,
    "index": lambda x, y, rng: fs.association_test(np.array([y, y]), x, axis=1, **RUN).pvalue[0],
    "lags": lambda x, y, rng: fs.association_test(x, y, lags=[0, 12], **RUN).field_pvalue,
}


@pytest.mark.parametrize("pvalue", WITH_SHARED_SPREAD.values(), ids=WITH_SHARED_SPREAD)
def test_varying_most_in_the_same_places_is_no_correlation(rng, pvalue):
    rejections = [pvalue(*(SPREAD * rng.standard_normal((2, 240))), rng) <= 0.05 for _ in range(200)]
    assert np.mean(rejections) < 0.05 + 3.5 * np.sqrt(0.05 * 0.95 / 200)


def test_shared_spread_widens_the_null_to_the_robust_variance_and_is_stated(rng):
    x, y = np.resize(SPREAD, 6000) * rng.standard_normal((2, 6000))
    test = fs.association_test(x, y, n_resamples=1999, rng=0)
    robust = np.sqrt(np.sum((x * y) ** 2) / np.sum(x**2) / np.sum(y**2))
    assert_allclose(test.null_distribution.std(), robust, rtol=0.08)
    assert "vary most in the same places" in str(test)


def test_one_lag_is_not_called_the_best(rng):
    assert "at lag 6 alone" in str(fs.association_test(*rng.standard_normal((2, 100)), lags=6, **RUN))


DAYS = pd.date_range("2021", periods=420)
ON_DAYS = {
    "correlation": lambda a, b, **more: fs.association_test(a, b, **more, **RUN),
    "lags": lambda a, b, **more: fs.association_test(a, b, lags=range(8), **more, **RUN),
    "index": lambda a, b, **more: fs.association_test(pd.concat([a, -a], axis=1), b, axis=0, **more, **RUN),
    "regress": lambda a, b, **more: fs.regress(a, b, **more, **RUN),
}


@pytest.mark.parametrize("call", ON_DAYS.values(), ids=ON_DAYS)
def test_a_faint_week_on_both_sides_gets_advice_that_works(rng, call):
    a, b = (pd.Series(each, DAYS) for each in processes.arma(rng, (2, 420), [0.5], noise=processes.normal))
    week = 1.2 * (DAYS.day_of_week >= 5)
    for period in (None, "auto"):
        with pytest.warns(fs.ValidityWarning, match="follow the week.*period=7"):
            call(a + week, b + week, period=period)
    with no_warning():
        call(a + week, b + week, period=7)
        call(a + week, b)


@pytest.mark.parametrize("term", ["C(weekday)", "C(weekday, contr.sum)"])
def test_weekdays_among_the_terms_are_no_shared_week(rng, term):
    table = pd.DataFrame(rng.standard_normal((420, 2)) + 2 * (DAYS.day_of_week >= 5)[:, None], DAYS, ["a", "b"])
    with no_warning():
        fs.regress(f"a ~ b + {term}", table.assign(weekday=DAYS.day_of_week), **RUN)


def test_a_mask_that_is_stored_as_zero_in_both_maps_gets_a_warning(rng):
    coords, x, y = maps(rng, 2)
    is_masked = coords[:, 0] > 0.9
    with pytest.warns(fs.ValidityWarning, match="both exactly 0 in the same"):
        fs.association_test(np.where(is_masked, 0, x + 6), np.where(is_masked, 0, y + 6), coords=coords, **RUN)
    with pytest.warns(fs.ValidityWarning, match="both exactly 0 in the same"):
        fs.association_test(*(rng.standard_normal((2, 30, 30)) * (np.arange(30) > 2)), **RUN)
    with no_warning():
        fs.association_test(np.maximum(x, 0), np.maximum(x + 0.5 * y, 0), coords=coords, **RUN)


def test_nearly_equal_skewed_series_are_plainly_correlated(rng):
    z = rng.standard_normal((30, 100))
    pairs = np.exp(np.stack([z, z + 0.1 * rng.standard_normal(z.shape)], axis=1))
    assert max(fs.association_test(*pair, n_resamples=999, rng=0).pvalue for pair in pairs) <= 0.002


def test_a_series_beside_many_is_told_of_their_shapes(rng):
    with pytest.raises(ValueError, match="must be equal"):
        fs.association_test(rng.standard_normal(100), rng.standard_normal((2, 100)))


def test_a_largest_correlation_that_is_not_the_clearest_is_not_hidden(rng):
    x, noise = rng.standard_normal((2, 600))
    y = 0.4 * np.roll(x, 2) + noise
    x[300] = y[300] = 18
    text = " ".join(str(fs.association_test(x, y, lags=range(4), **RUN)).split())
    assert "most clearly correlated at lag 2" in text
    assert f"largest {np.corrcoef(x, y)[0, 1]:.2f} at lag 0" in text


def test_a_map_against_an_index_counts_the_replicates_of_its_formula(rng):
    cube, index = processes.arma(rng, (7, 300), [0.6]), processes.arma(rng, 300, [0.5])
    cube[2, 40:140] = np.nan
    method = fs.Sieve()
    result = fs.association_test(cube, index, axis=1, method=method, n_resamples=199, rng=0)

    def persistence(values):
        scores = np.nan_to_num((values - np.nanmean(values)) / np.nanstd(values))
        return scores[1:] @ scores[:-1] / (np.isfinite(np.diff(values)).sum() + 1)

    def studentized(series, other):
        both, is_seen = persistence(series) * persistence(other), np.isfinite(series)
        size = is_seen.sum() * (1 - both) / (1 + both)
        return abs(np.arctanh(np.corrcoef(series[is_seen], other[is_seen])[0, 1])) * size**0.5

    replicates = fs.resample(index, method, n_resamples=199, rng=0)
    counts = [sum(studentized(y, each) >= studentized(y, index) for each in replicates) for y in cube]
    assert_allclose(result.pvalue, (1 + np.array(counts)) / 200)


def test_lags_are_tested_as_a_map_of_the_shifted_series(rng):
    rough, smooth = processes.arma(rng, 700, [0.2]), processes.arma(rng, 700, [0.8])
    rough[100:130], smooth[400:470] = np.nan, np.nan
    lags = [-200, -1, 0, 7, 60]
    shifted = np.array([pd.Series(smooth).shift(-lag) for lag in lags])
    at_lags = fs.association_test(rough, smooth, lags=lags, n_resamples=399, rng=0)
    as_map = fs.association_test(shifted, rough, axis=1, n_resamples=399, rng=0)
    assert_allclose(at_lags.statistic, as_map.statistic)
    assert_allclose([at_lags.pvalue, at_lags.familywise_pvalue], [as_map.pvalue, as_map.familywise_pvalue])


@pytest.mark.parametrize("sites", [300, 1500])
def test_draws_of_a_skewed_map_give_about_the_pvalues_of_two_maps(rng, sites):
    coords, one, *many = maps(rng, 9, sites=sites, scale=0.03)
    one = np.exp(one / 2)
    drawn = fs.association_test(np.array(many), one, axis=1, coords=coords, n_resamples=1999, rng=0).pvalue
    by_student = [fs.association_test(each, one, coords=coords, rng=0).pvalue for each in many]
    # The two fit different maps, so they agree only roughly.
    assert_allclose(drawn, by_student, atol=0.1)


def test_a_wild_value_that_a_lag_shifts_out_does_not_touch_that_lag(rng):
    x, y = rng.standard_normal((2, 300))
    y[3:] += 0.25 * x[:-3]

    def at_lag_3(wild):
        return fs.association_test(x, np.r_[wild, wild, y[2:]], lags=[0, 3], **RUN).pvalue[1]

    assert at_lag_3(1e12) == at_lag_3(1e2) < 0.05
