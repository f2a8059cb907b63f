import naive
import numpy as np
import processes
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.stats import false_discovery_control, ks_2samp
from statsmodels.regression.linear_model import yule_walker

import fieldstrap as fs

TESTS = [fs.changepoint_test, fs.unit_root_test]
#: Its replicates in a test are those of `resample`. Wild ones only have the same distribution.
RESIDUAL = fs.Fourier(scheme="residual")


def flat_top(e):
    n = len(e)
    gamma = np.correlate(e, e, "full")[n - 1 :] / n
    quiet = np.abs(gamma / gamma[0]) <= 1.4 * np.sqrt(np.log10(n) / n)
    width = 2 * next(lag for lag in range(1, n) if quiet[lag + 1 : lag + 4].all())
    return max(gamma[0] + 2 * gamma[1:] @ np.clip(2 - 2 * np.arange(1, n) / width, 0, 1), gamma[0] / (n - 1))


def autoregressive(e):
    fits = [yule_walker(e, order, method="mle", result_object=True) for order in range(1, int(2 * np.cbrt(len(e))) + 1)]
    candidates = [([], e.var()), *((fit.rho, fit.sigma**2) for fit in fits)]
    a, variance = min(candidates, key=lambda fit: len(e) * np.log(fit[1]) + 2 * len(fit[0]))
    return variance / (1 - np.sum(a)) ** 2


def split(y):
    sums = np.cumsum(y - y.mean())[:-1]
    k = np.abs(sums).argmax() + 1
    return sums, k, np.concatenate([y[:k] - y[:k].mean(), y[k:] - y[k:].mean()])


def cusum(y, statistic="cusum", weight=0, long_run=autoregressive):
    (sums, _, residuals), t = split(y), np.arange(1, len(y)) / len(y)
    z, shape = sums / np.sqrt(len(y) * long_run(residuals)), (t * (1 - t)) ** weight
    return np.max(np.abs(z) / shape) if statistic == "cusum" else np.sum(z**2 / shape) / len(y)


def unit_root(y, statistic, trend):
    if trend == "n":
        return m_statistic(y, statistic)
    z, alpha = np.vander(np.arange(len(y)), len(trend), increasing=True), 1 - {"c": 7, "ct": 13.5}[trend] / len(y)
    quasi = [np.concatenate([v[:1], v[1:] - alpha * v[:-1]]) for v in (z, y)]
    gls, ols = (y - z @ np.linalg.lstsq(*each, rcond=None)[0] for each in (quasi, (z, y)))
    factor = {"mz_t": (0.62, 0.78), "msb": (1.45, 1.27)}.get(statistic, (0.42, 0.64))[trend == "ct"]
    return min(m_statistic(gls, statistic), factor * m_statistic(ols, statistic, ols[0]))


def m_statistic(y, statistic, first=0):
    t, squares = len(y) - 1, y[:-1] @ y[:-1]
    rho = y[1:] @ y[:-1] / squares
    residuals = y[1:] - rho * y[:-1]
    long_run = flat_top(residuals - residuals.mean())
    mz, msb = ((y[-1] ** 2 - first**2) / t - long_run) / (2 * squares / t**2), np.sqrt(squares / t**2 / long_run)
    return {"mz_alpha": mz, "msb": msb, "mz_t": mz * msb, "rho": t * (rho - 1)}[statistic]


@pytest.mark.parametrize(("recipe", "long_run"), [("default", autoregressive), ("published", flat_top)])
@pytest.mark.parametrize(("statistic", "weight"), [("cusum", 0), ("cusum", 0.4), ("integral", 0), ("integral", 1.5)])
def test_change_point_statistics_are_their_formulas(rng, statistic, weight, recipe, long_run):
    y = 7 + processes.arma(rng, 151, [0.5, -0.3]) + (np.arange(151) > 50)
    result = fs.changepoint_test(y, statistic=statistic, weight=weight, recipe=recipe, n_resamples=99, rng=0)
    assert_allclose(result.statistic, cusum(y, statistic, weight, long_run))
    assert result.location == split(y)[1]
    assert result.pvalue == (1 + np.sum(result.null_distribution >= result.statistic)) / 100


@pytest.mark.parametrize("method", [RESIDUAL, fs.Sieve(), fs.Block(), fs.Surrogate()], ids=str)
def test_the_split_and_the_fit_are_redone_in_each_replicate(rng, method):
    y = processes.arma(rng, 120, [0.5])
    null = fs.changepoint_test(y, method=method, n_resamples=8, rng=1).null_distribution
    assert_allclose(null, [cusum(each) for each in fs.resample(split(y)[2], method, n_resamples=8, rng=1)], rtol=1e-7)


def test_published_replicates_are_studentised_by_equation_6_3(rng):
    y = processes.arma(rng, 200, [0.5])
    result = fs.changepoint_test(y, recipe="published", n_resamples=8, rng=1)
    weights = naive.kernel_weights((200,), "epanechnikov", 2 * np.pi * 0.01)
    for replicate, got in zip(
        fs.resample(split(y)[2], result.method, n_resamples=8, rng=1), result.null_distribution, strict=True
    ):
        power = naive.periodogram(replicate)
        assert_allclose(
            got, np.abs(split(replicate)[0]).max() / np.sqrt(200 * (weights @ power + weights[0] * power[1]))
        )


@pytest.mark.parametrize("trend", ["n", "c", "ct"])
@pytest.mark.parametrize("statistic", ["mz_alpha", "msb", "mz_t", "rho"])
def test_unit_root_statistics_are_their_formulas_on_data_and_replicates(rng, statistic, trend):
    y = 3 + processes.arma(rng, 130, [0.4]).cumsum()
    result = fs.unit_root_test(y, statistic=statistic, trend=trend, method=RESIDUAL, n_resamples=9, rng=1)
    steps = fs.resample(np.diff(y) - np.diff(y).mean(), RESIDUAL, n_resamples=9, rng=1)
    walks = y[0] + np.pad(steps.cumsum(axis=1), ((0, 0), (1, 0)))
    assert_allclose(result.statistic, unit_root(y, statistic, trend))
    assert_allclose(result.null_distribution, [unit_root(walk, statistic, trend) for walk in walks], rtol=1e-7)
    assert result.pvalue == (1 + np.sum(result.null_distribution <= result.statistic)) / 10


@pytest.mark.parametrize("length", [120, 127])
def test_wild_replicates_of_any_length_have_the_null_of_their_formula(rng, length):
    y, method = processes.arma(rng, length, [0.7]), fs.Fourier()
    null = fs.changepoint_test(y, method=method, n_resamples=20_000, rng=1).null_distribution
    want = [cusum(each) for each in fs.resample(split(y)[2], method, n_resamples=600, rng=2)]
    assert ks_2samp(null, want).pvalue > 0.001

    walk = y.cumsum()
    null = fs.unit_root_test(walk, statistic="rho", trend="n", n_resamples=20_000, rng=1).null_distribution
    steps = fs.resample(np.diff(walk) - np.diff(walk).mean(), n_resamples=2000, rng=2)
    walks = walk[0] + np.pad(steps.cumsum(axis=1), ((0, 0), (1, 0)))
    assert ks_2samp(null, [unit_root(each, "rho", "n") for each in walks]).pvalue > 0.001


def test_the_nile_changes_after_1898(nile):
    result = fs.changepoint_test(nile, rng=0)
    assert (result.location, result.last_before, result.first_after) == (28, 1898, 1899)
    assert_allclose(result.means, [1097.75, 849.97], atol=0.005)
    assert 0 < result.pvalue < 0.01


def test_level_and_power(rng):
    noise, run = processes.arma(rng, (600, 150), [0.4]), {"n_resamples": 99, "rng": 0}
    naive.assert_rate(fs.changepoint_test(noise, **run).pvalue <= 0.1, 0.1)
    naive.assert_rate(fs.unit_root_test(noise.cumsum(axis=1), **run).pvalue <= 0.1, 0.1)
    assert np.mean(fs.changepoint_test(noise + 2 * (np.arange(150) > 70), **run).pvalue <= 0.1) > 0.95
    assert np.mean(fs.unit_root_test(noise, trend="n", recipe="published", **run).pvalue <= 0.1) > 0.95


@pytest.mark.parametrize("trend", ["n", "c", "ct"])
@pytest.mark.parametrize("ar", [0, 0.5])
def test_plainly_stationary_series_do_not_pass_for_walks(rng, ar, trend):
    y = processes.arma(rng, (200, 200), [ar])
    assert np.mean(fs.unit_root_test(y, trend=trend, n_resamples=99, rng=0).pvalue <= 0.05) > 0.75


@pytest.mark.parametrize("test", TESTS)
def test_shift_and_scale_change_nothing(rng, test):
    y = processes.arma(rng, 100, [0.8])
    plain, moved = (test(each, n_resamples=199, rng=0) for each in (y, 1e104 + 1e100 * y))
    assert_allclose([moved.statistic, moved.pvalue], [plain.statistic, plain.pvalue], rtol=1e-8)


@pytest.mark.may_warn("untested-series")
@pytest.mark.parametrize("test", TESTS)
def test_a_cube_is_tested_series_by_series(rng, test):
    cube = processes.arma(rng, (4, 5, 60), [0.5]).transpose(0, 2, 1).copy()
    cube[1, :, 1], cube[2, :, 2], cube[3, 7, 3], cube[0, :, 1] = 5, np.nan, np.nan, cube[0, :, 0]
    with pytest.warns(fs.ValidityWarning, match="1 of 19 series") as caught:
        result = test(cube, axis=1, n_resamples=199, rng=0, workers=3)
    tested = ~np.isnan(result.pvalue)
    assert len(caught) == 1
    assert np.argwhere(~tested).tolist() == [[1, 1], [2, 2]]
    assert_allclose(
        result.statistic[tested], [test(y, n_resamples=1).statistic for y in cube.transpose(0, 2, 1)[tested]]
    )
    assert_array_equal(result.null_distribution[:, 0, 0], result.null_distribution[:, 0, 1])
    assert abs(np.corrcoef(result.null_distribution[:, 0, 0], result.null_distribution[:, 0, 2])[0, 1]) < 4 / 199**0.5
    assert_array_equal(result.pvalue, test(cube, axis=1, n_resamples=199, rng=0, workers=1).pvalue)
    assert_allclose(result.adjusted_pvalue[tested], false_discovery_control(result.pvalue[tested]))
    sign = 1 if test is fs.changepoint_test else -1
    assert_array_equal(sign * result.statistic > sign * result.critical_value(0.1), result.pvalue <= 0.1)


def test_large_null_distributions_are_not_kept(rng):
    result = fs.changepoint_test(rng.standard_normal((450, 16)), n_resamples=9999, rng=0)
    assert result.null_distribution is None
    with pytest.raises(ValueError, match="too large"):
        result.critical_value(0.05)


@pytest.mark.parametrize(
    ("test", "y", "options", "message"),
    [
        (fs.changepoint_test, np.arange(9), {}, "too short"),
        (fs.changepoint_test, np.ones(30), {}, "constant"),
        (fs.changepoint_test, np.arange(30) > 9, {}, "no noise"),
        (fs.changepoint_test, [*[np.nan] * 30, *range(9)], {}, "too short"),
        (fs.changepoint_test, np.arange(30), {"weight": 0.5}, "weight"),
        (fs.changepoint_test, np.arange(30), {"axis": 1}, "axis"),
        (fs.changepoint_test, np.arange(30), {"method": fs.Hybrid()}, "Fourier"),
        (fs.unit_root_test, np.arange(30), {}, "no noise"),
        (fs.unit_root_test, np.arange(30), {"method": fs.Fourier(mean="fixed")}, "random"),
    ],
)
def test_refusals(test, y, options, message):
    with pytest.raises(ValueError, match=message):
        test(y, **options)
