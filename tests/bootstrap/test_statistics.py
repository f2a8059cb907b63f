import naive
import numpy as np
import processes
import pytest
from numpy.testing import assert_allclose

import fieldstrap as fs
from fieldstrap import stats


def some_lags(shape):
    lags = [(0,) * len(shape), tuple(side // 2 for side in shape), tuple(-(side // 3) for side in shape)]
    return [*lags, tuple(min(1, side - 1) * (-1) ** axis for axis, side in enumerate(shape))]


@pytest.mark.parametrize("gaps", [False, True])
@pytest.mark.parametrize("shape", naive.SHAPES, ids=str)
def test_each_statistic_is_its_formula(rng, shape, gaps):
    x, lags = naive.dependent(rng, shape), some_lags(shape)
    if gaps and x.size > 12:
        x = processes.holes(rng, x, 0.15)
    covariances = np.array([naive.covariance(x, lag) for lag in lags])
    semivariograms = np.array([naive.semivariogram(x, lag) for lag in lags])
    for statistic, want in [
        (stats.Mean(), np.nanmean(x)),
        (stats.Variance(), np.nanvar(x)),
        (stats.Quantile([0.9, 0, 0.37, 1]), np.nanquantile(x, [0.9, 0, 0.37, 1])),
        (stats.Covariance(lags), covariances),
        (stats.Correlogram(lags), covariances / np.nanvar(x)),
        (stats.Semivariogram(lags), semivariograms),
        (stats.Semivariogram(lags, standardized=True), semivariograms / np.nanvar(x)),
    ]:
        assert_allclose(statistic(x), want, atol=1e-11, strict=True)


@pytest.mark.parametrize("shape", naive.SHAPES, ids=str)
def test_spectral_statistics_are_their_formulas(rng, shape):
    x, limit = naive.dependent(rng, shape), (0.3, 0.0, 4.0)[: len(shape)]

    def uneven(*omega):
        return np.exp(omega[0] / 3) + np.sin(omega[-1] + 1)

    def below(*omega):
        return np.prod(np.broadcast_arrays(*(w <= t for w, t in zip(omega, limit, strict=True))), axis=0)

    want = naive.spectral_mean(x, uneven)
    assert_allclose(stats.SpectralMean(uneven)(x), want, strict=True)
    assert_allclose(stats.SpectralMean(lambda *w: [uneven(*w), 1], ratio=True)(x), [want / x.var(), 1])
    assert_allclose(stats.SpectralDistribution([limit])(x), [naive.spectral_mean(x, below)], atol=1e-12)
    assert_allclose(stats.SpectralDensity()(x), fs.spectral_density(x).density, rtol=1e-7)


def test_a_single_lag_gives_a_scalar(rng):
    series, raster = rng.standard_normal(20), rng.standard_normal((6, 7))
    assert_allclose(stats.Covariance(2)(series), naive.covariance(series, (2,)), strict=True)
    assert_allclose(stats.Covariance((1, 2))(raster), naive.covariance(raster, (1, 2)), strict=True)
    assert stats.Covariance((1, 2))(series).shape == stats.Covariance(range(2))(series).shape == (2,)


def test_transposing_swaps_the_lags(rng):
    x = naive.dependent(rng, (9, 14))
    assert_allclose(stats.Correlogram([(1, 2), (3, -1)])(x), stats.Correlogram([(2, 1), (-1, 3)])(x.T))


@pytest.mark.parametrize(
    ("statistic", "kind"),
    [
        (stats.Mean(), fs.Fourier),
        (stats.Correlogram(1), fs.Fourier),
        (stats.ARCoefficients(1), fs.Fourier),
        (stats.SpectralDensity(), fs.Fourier),
        (stats.SpectralMean(np.cos, ratio=True), fs.Fourier),
        (stats.Variance(), fs.PairBlock),
        (stats.Covariance(1), fs.PairBlock),
        (stats.Semivariogram(1), fs.PairBlock),
        (stats.SpectralMean(np.cos), fs.Hybrid),
        (stats.SpectralDistribution(0.5), fs.Hybrid),
        (stats.Whittle(lambda level, omega: level, 1.0), fs.Hybrid),
        (stats.Quantile(0.5), fs.Block),
        (np.median, fs.Block),
    ],
)
def test_the_default_method_is_resolved_and_repeats_the_run(rng, statistic, kind):
    x = naive.dependent(rng, 120)
    first = fs.bootstrap(x, statistic, n_resamples=20)
    again = fs.bootstrap(x, statistic, method=first.method, n_resamples=20, rng=first.seed)
    assert type(first.method) is kind
    assert "auto" not in repr(first.method)
    np.testing.assert_array_equal(first.bootstrap_distribution, again.bootstrap_distribution)


def test_wheat(wheat):
    result = fs.bootstrap(wheat["grain"], stats.Correlogram([(1, 0), (0, 1), (1, 1), (1, -1)]), rng=0)
    low, high = result.confidence_interval()
    assert_allclose(result.estimate, [0.52027781, 0.29197344, 0.18339571, 0.23283232], atol=1e-8)
    assert np.all((low < result.estimate) & (result.estimate < high) & (high - low < 0.4))
    assert_allclose(stats.Mean()(wheat["grain"]), 3.94864)
