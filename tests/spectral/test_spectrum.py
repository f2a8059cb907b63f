import naive
import numpy as np
import processes
import pytest
from numpy.testing import assert_allclose

import fieldstrap as fs


@pytest.mark.parametrize("shape", naive.SHAPES, ids=str)
def test_periodogram_is_numpys_and_integrates_to_the_variance(rng, shape):
    x = naive.dependent(rng, shape)
    spectrum = fs.periodogram(x)
    assert_allclose(spectrum.density * (2 * np.pi) ** x.ndim, naive.periodogram(x), atol=1e-11)
    assert_allclose(spectrum.density.mean() * (2 * np.pi) ** x.ndim, x.var())
    for got, want in zip(spectrum.frequencies, naive.omega(shape), strict=True):
        assert_allclose(got, want.ravel())


@pytest.mark.parametrize("kernel", ["gaussian", "epanechnikov", "uniform"])
@pytest.mark.parametrize("shape", naive.SHAPES, ids=str)
def test_smoother_is_the_wrapped_kernel_average(rng, shape, kernel):
    x, bandwidth = naive.dependent(rng, shape), (0.7, 1.9, 3.5)[: len(shape)]
    want = naive.smoothed(naive.periodogram(x), naive.kernel_weights(shape, kernel, bandwidth))
    got = fs.spectral_density(x, bandwidth=bandwidth, kernel=kernel, prewhiten=False).density
    assert_allclose(got * (2 * np.pi) ** x.ndim, want, atol=1e-10)


@pytest.mark.parametrize("shape", [(300,), (40, 45)], ids=str)
def test_prewhitened_estimate_follows_its_recipe(rng, shape):
    x = processes.field(rng, shape)
    spectrum, fit = fs.spectral_density(x), fs.fit_ar(x, estimator="least_squares")
    power = np.abs(np.fft.fftn(np.nan_to_num(fit.residuals))) ** 2 / np.isfinite(fit.residuals).sum()
    weights = naive.kernel_weights(shape, "gaussian", spectrum.bandwidth)
    phases = [sum(h * w for h, w in zip(offset, naive.omega(shape), strict=True)) for offset in fit.offsets]
    gain = np.abs(1 - sum(a * np.exp(-1j * phase) for a, phase in zip(fit.coefficients, phases, strict=True))) ** -2
    want = naive.smoothed(power, weights) / (1 - weights) * gain
    assert fit.order > 0
    assert_allclose(spectrum.density * (2 * np.pi) ** x.ndim, want, rtol=1e-8)


def test_cross_validation_smooths_less_where_there_is_more_detail(rng):
    white, peaked = rng.standard_normal(2000), processes.arma(rng, 2000, [1.2, -0.9])
    flat, sharp = (fs.spectral_density(x, prewhiten=False).bandwidth for x in (white, peaked))
    assert flat > 5 * sharp


def test_missing_cells_leave_the_density_near_the_complete_one(rng):
    x = processes.field(rng, (120, 120))
    whole, holed = (fs.spectral_density(each).density for each in (x, processes.holes(rng, x)))
    assert np.abs(np.log(holed / whole)).mean() < 0.1
