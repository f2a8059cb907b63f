import naive
import numpy as np
import processes
import pytest
from numpy.lib.stride_tricks import sliding_window_view
from numpy.testing import assert_allclose
from scipy import optimize, stats

import fieldstrap as fs
from fieldstrap import _core

PLAIN = {"bandwidth": 0.8, "prewhiten": False}
CASES = [
    ((41,), (7,)),
    ((700,), (8,)),
    ((14, 14), (4, 4)),
    ((13, 15), (5, 5)),
    ((44, 9), (6, 3)),
    ((7, 8, 9), (3, 2, 4)),
]


def psi(*omega):
    return 2 + np.cos(omega[0]) + 0.5 * np.sin(omega[-1] + 0.3)


def weights(shape):
    values = np.array(np.broadcast_to(psi(*naive.omega(shape)), shape))
    values.flat[0] = 0
    return values


def windows(x, size):
    """The windows' mean estimate, and equations (3) and (4)."""
    each = np.array([naive.periodogram(w) for w in sliding_window_view(x, size).reshape(-1, *size)])
    w = weights(size)
    means = (each * w).reshape(len(each), -1).mean(axis=1)
    return means.mean(), w.size * means.var(), np.mean(w * (w + naive.mirrored(w)) * each.var(axis=0))


def heavy(rng, shape):
    return naive.dependent(rng, shape) ** 3


def ar1(theta, omega):
    return theta[1] / (2 * np.pi * (1 + theta[0] ** 2 - 2 * theta[0] * np.cos(omega)))


@pytest.mark.parametrize(("shape", "size"), CASES, ids=str)
def test_equations_3_and_4(rng, shape, size):
    x = heavy(rng, shape)
    got = _core.Field(x).window_moments(weights(size)[None], 2)
    assert_allclose(np.ravel(got), windows((x - x.mean()) / x.std(), size), rtol=1e-10)


@pytest.mark.may_warn("few-blocks")
@pytest.mark.parametrize(("shape", "size"), CASES, ids=str)
def test_equations_5_and_8_and_the_bias_correction(rng, shape, size):
    x, w = heavy(rng, shape), weights(shape)
    plain, hybrid, corrected = (
        fs.bootstrap(x, fs.stats.SpectralMean(psi), method=fs.Hybrid(size=size, **PLAIN, **more), n_resamples=50, rng=0)
        for more in ({"fourth_order": False}, {}, {"bias_correction": True})
    )
    mean, total, second = windows(x, size)
    spectrum = naive.smoothed(naive.periodogram(x), naive.kernel_weights(shape, "gaussian", 0.8))
    parts = np.array([np.mean(w * (w + naive.mirrored(w)) * spectrum**2), max(total - second, 0)]) / x.size
    assert_allclose(hybrid.variance_parts, parts, rtol=1e-10)
    errors = [each.bootstrap_distribution - each.estimate for each in (plain, hybrid, corrected)]
    assert_allclose(errors[1], errors[0] * np.sqrt(parts.sum() / parts[0]), rtol=1e-10)
    assert_allclose(errors[2] - errors[1], np.sqrt(np.prod(size) / x.size) * (mean - plain.estimate), rtol=1e-10)


@pytest.mark.parametrize("shape", [(9,), (10,), (5, 6), (4, 3, 4)], ids=str)
def test_equation_7_weights_one_exponential_per_pair(rng, shape):
    """A psi that picks each frequency in turn shows the exponentials themselves."""
    x, n = heavy(rng, shape), np.prod(shape)
    method = fs.Hybrid(fourth_order=False, **PLAIN)
    each, whole = (
        fs.bootstrap(x, fs.stats.SpectralMean(f), method=method, n_resamples=3000, rng=0)
        for f in (lambda *_: np.eye(n).reshape(n, *shape), psi)
    )
    spectrum = naive.smoothed(naive.periodogram(x), naive.kernel_weights(shape, "gaussian", 0.8))
    errors = each.bootstrap_distribution - each.estimate
    assert_allclose(
        whole.bootstrap_distribution - whole.estimate, errors @ weights(shape).ravel(), atol=1e-10 * whole.estimate
    )
    assert_allclose(errors, errors[:, naive.mirrored(np.arange(n).reshape(shape)).ravel()], atol=1e-10 * whole.estimate)
    exponentials = (1 + n * errors / spectrum.ravel())[:, ~naive.self_paired(shape).ravel()]
    assert min(stats.kstest(column, "expon").pvalue for column in exponentials.T) > 1e-3 / n


def test_the_sliding_transform_does_not_drift(rng):
    """A periodic grid has few different windows, so the direct sum is within reach."""
    tile, size = heavy(rng, (8, 8)).round(), (9, 9)
    x = 1e9 + np.tile(tile, (250, 250))
    standard = (np.tile(tile, (2, 2)) - tile.mean()) / tile.std()
    assert_allclose(
        np.ravel(_core.Field(x).window_moments(weights(size)[None], 2)), windows(standard, size), rtol=1e-10
    )


def test_a_vector_has_the_variance_of_its_parts_even_when_its_entries_are_dependent(rng):
    statistic = fs.stats.SpectralMean(lambda u, v: [np.cos(u), 1e6 * np.cos(v), np.cos(u) + np.cos(v), 0])
    result = fs.bootstrap(heavy(rng, (30, 30)), statistic, n_resamples=20_000, rng=0)
    values = result.bootstrap_distribution
    naive.assert_mean(((values - result.estimate) / [1, 1e6, 1, 1]) ** 2, sum(result.variance_parts) / [1, 1e12, 1, 1])
    assert_allclose(values[:, 2], values[:, 0] + values[:, 1] / 1e6, rtol=1e-6)


@pytest.mark.parametrize("size", ["auto", "min_volatility"])
@pytest.mark.parametrize("kind", [fs.stats.Covariance, fs.stats.Correlogram, fs.stats.Semivariogram])
def test_lag_statistics_get_the_standard_error_of_their_sampling_law(rng, kind, size):
    statistic, series = kind([1, 3]), processes.arma(rng, (300, 4000), [0.5])
    errors = [
        fs.bootstrap(x, statistic, method=fs.Hybrid(size=size), n_resamples=200, rng=rng).standard_error
        for x in series[:30]
    ]
    assert_allclose(np.mean(errors, axis=0), np.std([statistic(x) for x in series], axis=0), rtol=4 / np.sqrt(2 * 300))


def test_psi_is_called_once_per_grid(rng):
    shapes = []
    statistic = fs.stats.SpectralMean(lambda omega: shapes.append(omega.shape) or np.cos(omega))
    fs.bootstrap(rng.standard_normal(100), statistic, method=fs.Hybrid(size=10, bias_correction=True), n_resamples=99)
    assert shapes == [(100,), (10,)]


@pytest.mark.parametrize("scale", [1, 1e-6, 1e100])
def test_whittle_minimises_its_loss_from_a_poor_start(rng, scale):
    x, omega = processes.arma(rng, 400, [0.9]), naive.omega((400,))[0][1:]
    power = naive.periodogram(x)[1:] / (2 * np.pi)

    def loss(theta):
        return np.mean(np.log(ar1(theta, omega)) + power / ar1(theta, omega))

    want = optimize.minimize(loss, [0.8, 1], method="Nelder-Mead", options={"xatol": 1e-9, "fatol": 1e-14}).x
    assert_allclose(fs.stats.Whittle(ar1, [0, 1])(x * scale), want * [1, scale**2], rtol=1e-6)


@pytest.mark.parametrize(
    ("method", "kurtosis"),
    [(fs.Hybrid(), 6), (fs.Hybrid(fourth_order=False), 0), (fs.Fourier(), 0), (fs.Sieve(), 6)],
    ids=str,
)
def test_whittle_has_the_textbook_standard_errors(rng, method, kurtosis):
    x = processes.arma(rng, 40_000, [0.5])
    result = fs.bootstrap(x, fs.stats.Whittle(ar1, [0, 1]), method=method, n_resamples=800, rng=0)
    assert_allclose(result.standard_error, np.sqrt(np.array([0.75, 2 + kurtosis]) / len(x)), rtol=0.15)


@pytest.mark.parametrize(
    ("statistic", "size", "message"),
    [
        (fs.stats.SpectralMean(lambda w: np.ones(7)), "auto", "psi returned shape"),
        (fs.stats.SpectralMean(lambda w: np.ones((len(w), 2))), "auto", "psi returned shape"),
        (fs.stats.SpectralMean(np.sqrt), "auto", "psi is NaN"),
        (fs.stats.SpectralMean(lambda w: np.exp(1j * w)), "auto", "psi must return real"),
        (fs.stats.Whittle(lambda t, w: np.ones(7), 1.0), "auto", "density returned shape"),
        (fs.stats.Whittle(lambda t, w: t * np.cos(w), 1.0), "auto", "not positive"),
        (fs.stats.Whittle(lambda t, w: t * np.nan, 1.0), "auto", "density is NaN"),
        (fs.stats.Whittle(lambda t, w: t[0] * t[1], [1, 1]), "auto", "does not identify"),
        (fs.stats.Variance(), 60, "as large as the data"),
    ],
)
def test_bad_functions_and_windows_are_explained(rng, statistic, size, message):
    with pytest.raises((ValueError, TypeError), match=message):
        fs.bootstrap(rng.standard_normal(60), statistic, method=fs.Hybrid(size=size))
