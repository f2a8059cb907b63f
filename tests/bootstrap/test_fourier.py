import naive
import numpy as np
import processes
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import fieldstrap as fs


def coefficients(replicates):
    return np.fft.fftn(replicates, axes=range(1, replicates.ndim), norm="ortho")


@pytest.mark.may_warn("long-dependence")
@pytest.mark.parametrize("prewhiten", [False, True])
@pytest.mark.parametrize("scheme", ["wild", "residual"])
@pytest.mark.parametrize("shape", naive.SHAPES, ids=str)
def test_average_periodogram_is_the_fitted_spectrum(rng, shape, scheme, prewhiten):
    x, options = naive.dependent(rng, shape), {"bandwidth": 0.9, "prewhiten": prewhiten}
    replicates = fs.resample(x, fs.Fourier(scheme=scheme, mean="zero", **options), n_resamples=3000, rng=1)
    want = fs.spectral_density(x, **options).density * (2 * np.pi) ** x.ndim * ~naive.self_paired(shape)
    assert replicates.shape == (3000, *shape)
    naive.assert_mean(np.abs(coefficients(replicates)) ** 2, want)


@pytest.mark.may_warn("long-dependence")
@pytest.mark.parametrize("shape", naive.SHAPES, ids=str)
def test_local_scheme_is_centred_with_the_variance_of_the_nearby_parts(rng, shape):
    x, weights = naive.dependent(rng, shape), naive.kernel_weights(shape, "gaussian", 0.9)
    method = fs.Fourier(scheme="local", bandwidth=0.9, prewhiten=False, mean="zero")
    drawn = coefficients(fs.resample(x, method, n_resamples=3000, rng=1))
    observed = np.fft.fftn(x - x.mean(), norm="ortho")
    center = naive.smoothed(observed.real + observed.imag, weights) / 2
    variance = (naive.smoothed(np.abs(observed) ** 2, weights) - 2 * center**2) * ~naive.self_paired(shape)
    # Each pair is drawn at its member in the half-spectrum, or at the earlier one if both are there.
    numbers = np.arange(x.size).reshape(shape)
    last, mirror_last = numbers % shape[-1], naive.mirrored(numbers) % shape[-1]
    is_drawn = (last < mirror_last) | ((last == mirror_last) & (numbers < naive.mirrored(numbers)))
    naive.assert_mean(np.abs(drawn) ** 2, np.where(is_drawn, variance, naive.mirrored(variance)))
    naive.assert_mean(drawn.real + 1, np.ones(shape))


@pytest.mark.parametrize("scheme", ["wild", "residual", "local"])
def test_replicates_have_the_datas_correlations_and_mask(rng, scheme):
    x = processes.disc_mask(processes.field(rng, (70, 64)))
    replicates = fs.resample(x, fs.Fourier(scheme=scheme), n_resamples=100, rng=1)
    statistic = fs.stats.Correlogram([(1, 0), (0, 1), (1, -1)])
    values = np.array([statistic(each) for each in replicates])
    assert_array_equal(np.isnan(replicates), np.broadcast_to(np.isnan(x), replicates.shape))
    assert np.all(np.abs(values.mean(axis=0) - statistic(x)) < 2 * values.std(axis=0))


def test_the_three_means(rng):
    x = naive.dependent(rng, (9, 12))
    means = {
        mean: fs.resample(x, fs.Fourier(mean=mean), n_resamples=4000, rng=1).mean(axis=(1, 2))
        for mean in ("zero", "fixed", "random")
    }
    assert_allclose(means["zero"], 0, atol=1e-13)
    assert_allclose(means["fixed"], x.mean())
    naive.assert_mean(means["random"], x.mean())
    naive.assert_mean((means["random"] - x.mean()) ** 2, fs.spectral_density(x).density[0, 0] * 4 * np.pi**2 / x.size)


@pytest.mark.may_warn("long-dependence")
@pytest.mark.parametrize("shape", naive.SHAPES, ids=str)
def test_phase_surrogates_keep_every_amplitude(rng, shape):
    x = naive.dependent(rng, shape)
    surrogates = fs.resample(x, fs.Surrogate(), n_resamples=2000, rng=1)
    drawn, observed = coefficients(surrogates), np.fft.fftn(x, norm="ortho")
    assert_allclose(np.abs(drawn), np.broadcast_to(np.abs(observed), drawn.shape), rtol=0, atol=1e-12)
    naive.assert_mean(surrogates, np.full(shape, x.mean()))


def test_joint_phase_surrogates_keep_the_cross_spectrum(rng):
    x, y = naive.dependent(rng, (8, 10)), naive.dependent(rng, (8, 10))
    a, b = map(coefficients, fs.resample((x, y), fs.Surrogate(), n_resamples=3, rng=1))
    want = coefficients(x[None]) * coefficients(y[None]).conj()
    assert_allclose(a * b.conj(), np.broadcast_to(want, a.shape), atol=1e-10)


@pytest.mark.parametrize("shape", [(257,), (20, 24), (8, 9, 10)], ids=str)
def test_iaaft_keeps_the_values_and_nearly_the_amplitudes(rng, shape):
    x = np.exp(processes.field(rng, shape) / 2)
    for surrogate in fs.resample(x, fs.Surrogate(kind="iaaft"), n_resamples=3, rng=1):
        assert_array_equal(np.sort(surrogate, axis=None), np.sort(x, axis=None))
        assert not np.array_equal(surrogate, x)
        assert np.mean((np.sqrt(naive.periodogram(surrogate)) - np.sqrt(naive.periodogram(x))) ** 2) < 0.02 * x.var()
