"""What can be copied from a trend or a regression into a paper: its errors, its summary and its plot."""

import pickle

import numpy as np
import pandas as pd
import processes
import pytest
import statsmodels.api as sm
from conftest import band, no_warning, shared
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import fieldstrap as fs

RUN = {"n_resamples": 999, "rng": 0}


@pytest.fixture
def juice():
    table = pd.read_csv(shared("orange_juice.csv"))
    return table.assign(change=100 * np.log(table.price / table.ppi).diff())


@pytest.fixture
def warming():
    months = pd.read_csv(shared("global_temperature.csv"), index_col="month", parse_dates=True)["anomaly"]
    return months.groupby(months.index.year).mean().loc[:2012]


def test_a_row_of_orange_juice_is_near_newey_west_and_agrees_with_itself(juice):
    fit = fs.regress("change ~ fdd", juice, **RUN)
    row = fit.to_frame().loc["fdd"]
    assert row.standard_error == pytest.approx(0.133, rel=0.12)
    assert fit.covariance["fdd", "fdd"] == pytest.approx(row.standard_error**2)
    assert row.high - row.estimate == pytest.approx(
        stats.t.ppf(0.975, row.degrees_of_freedom) * row.standard_error, rel=1e-3
    )
    assert row.pvalue == pytest.approx(
        2 * stats.t.sf(row.estimate / row.standard_error, row.degrees_of_freedom), rel=0.01
    )
    assert "The slope of change on fdd is 0.47" in str(fit)


def test_the_sum_of_two_lags_of_frost_has_a_robust_error(juice):
    lags = pd.DataFrame({f"lag{lag}": juice.fdd.shift(lag) for lag in range(19)})
    total = fs.regress(juice.change, lags, **RUN).contrast("lag0 + lag1")
    assert total.estimate == pytest.approx(0.68011992)
    sandwich = sm.OLS(juice.change, sm.add_constant(lags), missing="drop").fit(cov_type="HC2").t_test("lag0 + lag1 = 0")
    assert total.standard_error == pytest.approx(sandwich.sd.item(), rel=0.2)


def test_independent_errors_give_the_leverage_adjusted_sandwich(rng):
    x = rng.exponential(size=(300, 2))
    y = (1 + x[:, 0]) * rng.standard_normal(300)
    fit = fs.regress(y, x, method=fs.Sieve(order=0), **RUN)
    want = sm.OLS(y, sm.add_constant(x)).fit(cov_type="HC2")
    assert_allclose(fit.standard_error[:2], want.bse[:2], rtol=1e-3)
    assert_allclose(fit.covariance[0, 1], want.cov_params()[0, 1], rtol=0.02)


def test_a_rare_regressor_that_raises_the_spread_holds_its_level_and_error(rng):
    x = rng.exponential(4, 400) * (rng.random(400) < 0.1)
    maps = fs.regress((1 + x / 2) * rng.standard_normal((1500, 400)), x, axis=1, n_resamples=199, rng=0)["x1"]
    assert np.mean(maps.pvalue <= 0.05) == band(0.05, 1500)
    assert np.sqrt(np.mean(maps.standard_error**2)) / maps.slope.std() == pytest.approx(1, abs=0.15)


def test_one_outlier_or_one_event_leaves_the_interval_at_least_normal(rng):
    y = rng.standard_normal(100)
    y[90] = 1e4
    trend = fs.trend_test(y, **RUN)
    assert np.ptp(trend.confidence_interval()) >= 2 * 1.959 * trend.standard_error
    with pytest.warns(fs.ValidityWarning, match="only a few dates"):
        fit = fs.regress(rng.standard_normal(50), np.arange(50) == 20, **RUN)
    assert fit.standard_error[1] == pytest.approx(fit.ordinary_standard_error[1], rel=0.3)
    assert np.ptp(fit.confidence_interval(), axis=0)[1] >= 2 * 1.959 * fit.standard_error[1]


@pytest.mark.parametrize("keywords", [{}, {"period": 12}, {"coords": True}, {"coords": True, "absorb": True}])
def test_the_ordinary_error_is_statsmodels(rng, keywords):
    y, x, weights, groups = (
        rng.standard_normal(120),
        rng.standard_normal(120),
        0.2 + rng.random(120),
        np.arange(120) % 12,
    )
    given = {"coords": rng.random((120, 2)), "absorb": groups, "period": 12}
    fit = fs.regress(y, x, weights=weights, **{name: given[name] for name in keywords}, **RUN)
    has_groups = "period" in keywords or "absorb" in keywords
    want = sm.WLS(y, np.c_[np.eye(12)[groups] if has_groups else np.ones(120), x], weights).fit().bse[-1]
    assert fit.ordinary_standard_error["x1"] == pytest.approx(want)
    assert fit.effective_sample_size["x1"] == pytest.approx(120 * (want / fit.standard_error[-1]) ** 2)


def test_the_width_of_global_warming_is_explained(warming):
    with pytest.warns(fs.ValidityWarning, match="may lack a curve") as caught:
        result = fs.trend_test(warming, **RUN)
    assert "etrend" not in str(caught[0].message)
    for words in ("least squares is 0.00032", "effective sample size of", "most like dependence", "random walk does"):
        assert words in str(result)
    with no_warning():
        asserted = fs.trend_test(warming, method=fs.Sieve(order=1), **RUN)
    assert np.ptp(asserted.confidence_interval()) / 2 == pytest.approx(0.002, abs=4e-4)


def test_a_straight_fall_has_signs_that_agree_and_no_word_of_a_bend(rng):
    summary = str(fs.trend_test(rng.standard_normal(100) - np.arange(100) / 10, **RUN))
    assert summary.startswith("The series falls: the slope is -0.")
    assert "interval of -0." in summary
    assert "badly" not in summary


def test_adding_a_trend_leaves_the_standard_error(rng):
    y = processes.arma(rng, (20, 500), [0.5])
    assert_allclose(
        fs.trend_test(y + np.arange(500), **RUN).standard_error, fs.trend_test(y, **RUN).standard_error, rtol=1e-6
    )


@pytest.mark.parametrize("where", ["trend", "series", "sites", "grid"])
def test_a_results_method_repeats_its_run(rng, where):
    y, x = rng.standard_normal((2, 144))
    call, first_only = {
        "trend": (lambda **more: fs.trend_test(y, **more), {"period": 12, "method": fs.Sieve(order=2)}),
        "series": (lambda **more: fs.regress(y, x, **more), {"period": 12, "method": fs.Sieve(order=1)}),
        "sites": (lambda **more: fs.regress(y, x, **more), {"coords": rng.random((144, 2))}),
        "grid": (lambda **more: fs.regress(y.reshape(12, 12), x.reshape(12, 12), **more), {"bandwidth": 3}),
    }[where]
    first = call(n_resamples=99, **first_only)
    again = call(n_resamples=99, method=pickle.loads(pickle.dumps(first.method)), rng=first.seed)
    assert_array_equal(again.to_frame(), first.to_frame())


@pytest.mark.parametrize(
    ("method", "error", "words"),
    [
        (fs.Fourier(), TypeError, "Sieve"),
        (fs.Sieve, TypeError, "Sieve"),
        (fs.Sieve(order=30), ValueError, "at most 10"),
        (fs.Sieve(estimator="least_squares"), ValueError, "estimator"),
    ],
)
def test_a_method_that_does_not_suit_is_refused(rng, method, error, words):
    with pytest.raises(error, match=words):
        fs.trend_test(rng.standard_normal(40), method=method)
    with pytest.raises(TypeError, match="over space"):
        fs.regress(rng.standard_normal((9, 9)), method=method)


def test_sens_slope_of_tied_values_lies_in_a_finite_interval(rng):
    y = np.maximum(rng.standard_normal((300, 60)) + np.linspace(-1.6, 0.4, 60), 0.05)
    many = fs.trend_test(y, statistic="sen", **RUN)
    low, high = many.confidence_interval()
    assert np.isfinite([low, high]).all()
    assert np.all((low <= many.slope) & (many.slope <= high))
    assert "tied" in str(many)
    assert "tied" in str(fs.trend_test(y[0], statistic="sen", **RUN))


def test_over_space_the_summary_speaks_of_no_replicates(rng):
    summary = str(fs.regress(*rng.standard_normal((2, 60)), coords=rng.random((60, 2)), **RUN))
    assert "Conley" in summary
    assert "replicates" not in summary


def test_fields_take_the_name_of_a_term_and_are_otherwise_plain(rng):
    fit = fs.regress(rng.standard_normal(60), {"a": rng.standard_normal(60), "b": rng.standard_normal(60)}, **RUN)
    for each in (fit, pickle.loads(pickle.dumps(fit))):
        assert each.pvalue["b"] == fit.pvalue[2]
        assert each.confidence_interval().low["a"] == fit.to_frame().low["a"]
    assert_array_equal(fit.estimate[["b", "a"]], fit.estimate[[2, 1]])
    assert (
        type(2 * fit.estimate) is type(fit.estimate[1:]) is type(pickle.loads(pickle.dumps(fit.estimate))) is np.ndarray
    )
    assert repr(fit.estimate).startswith("array(")
    with pytest.raises(KeyError, match="none of the terms"):
        fit.pvalue["c"]
    with pytest.raises(KeyError, match="to_frame"):
        np.sort(fit.pvalue)["a"]


def test_coefficients_of_very_different_sizes_can_each_be_read(rng):
    small, large, noise = rng.standard_normal((3, 100))
    ax = fs.regress(small + large + noise, {"small": 1e4 * small, "large": large}, **RUN).plot()
    assert np.all(ax.lines[0].get_xdata() > 0.5)
    assert [float(text.get_text().split()[0]) for text in ax.texts] == pytest.approx([1e-4, 1], rel=0.3)


@pytest.mark.parametrize("call", [fs.spectral_density, fs.periodogram])
def test_a_peak_is_named_only_if_there_is_one(rng, call):
    red = processes.arma(rng, 480, [0.8])
    found = call(red)
    period = 1 / abs(np.fft.fftfreq(len(red))[1 + found.density[1:].argmax()])
    assert f"no clear peak, and is highest at a period of {period:.3g} steps" in str(found)
    assert "peak_test" in str(found)
    assert "a peak at a period of 12 steps" in str(call(red + 3 * np.sin(np.pi * np.arange(480) / 6)))


def test_small_pvalues_have_no_floor_and_agree_with_intervals(rng):
    y = rng.standard_normal((200, 120)) + np.linspace(0, 0.04, 200)[:, None] * np.arange(120)
    for alternative in ("two-sided", "greater"):
        result = fs.trend_test(y, alternative=alternative, n_resamples=199, rng=0)
        assert 0 < result.pvalue.min() < 1e-6
        for alpha in (0.02, 1e-3, 1e-5):
            assert_array_equal(result.confidence_interval(1 - alpha).low > 0, result.pvalue <= alpha)
    fit = fs.regress(y[100], np.arange(120), n_resamples=199, rng=0)
    with no_warning():
        assert fit.confidence_interval(1 - fit.pvalue[1]).low[1] == pytest.approx(0, abs=1e-6)


@pytest.mark.parametrize("order", [0, 1])
def test_the_sieves_replicates_keep_each_dates_spread_beside_its_regressor(rng, order):
    x = rng.standard_normal(3000)
    fit = fs.regress(x * rng.standard_normal(3000), x, method=fs.Sieve(order=order), n_resamples=1999, rng=0)
    assert_allclose(fit.bootstrap_distribution.std(axis=0), fit.standard_error, rtol=0.06)
