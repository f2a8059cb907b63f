import naive
import numpy as np
import processes
import pytest
from numpy.testing import assert_allclose
from statsmodels.regression.linear_model import yule_walker

import fieldstrap as fs

HALF_PLANE = {(0, 1): 0.4, (1, -1): 0.15, (1, 0): 0.3, (1, 1): -0.1}


def half_plane_field(rng, side):
    x = rng.standard_normal((side + 40, side + 80))
    for i, j in np.ndindex(side + 39, side + 78):
        x[i + 1, j + 1] += sum(a * x[i + 1 - h, j + 1 - k] for (h, k), a in HALF_PLANE.items())
    return x[40:, 40:-40]


@pytest.mark.parametrize("order", [1, 3, 12])
def test_yule_walker_on_a_series_is_statsmodels(rng, order):
    x = 5 + processes.arma(rng, 300, [0.5, 0.2])
    fit, want = fs.fit_ar(x, order=order), yule_walker(x, order, method="mle", result_object=True)
    assert_allclose(fit.coefficients, want.rho, atol=1e-10)
    assert_allclose(fit.variance, want.sigma**2, rtol=1e-10)
    assert_allclose(fs.stats.ARCoefficients(order)(x), want.rho, atol=1e-10)


@pytest.mark.parametrize(("shape", "terms"), [((90,), 2), ((20, 23), 12), ((12, 11, 13), 62)], ids=str)
def test_least_squares_is_numpys_on_the_complete_stencils(rng, shape, terms):
    x = processes.holes(rng, naive.dependent(rng, shape), 0.005)
    fit = fs.fit_ar(x, order=2, estimator="least_squares")
    padded, inner = np.pad(x - np.nanmean(x), 2, constant_values=np.nan), (slice(2, -2),) * x.ndim
    columns = np.stack([np.roll(padded, offset, range(x.ndim))[inner] for offset in fit.offsets], axis=-1)
    whole = np.isfinite(columns).all(axis=-1) & np.isfinite(x)
    want = np.linalg.lstsq(columns[whole], padded[inner][whole], rcond=None)[0]
    residuals = padded[inner] - columns @ want
    assert (fit.order, fit.estimator, len(want)) == (2, "least_squares", terms)
    assert_allclose(fit.coefficients, want, atol=1e-9)
    assert_allclose(fit.residuals, residuals - np.nanmean(residuals), atol=1e-8)


@pytest.mark.parametrize("estimator", ["yule_walker", "least_squares"])
def test_a_known_half_plane_model_is_recovered_and_simulated(rng, estimator):
    x = half_plane_field(rng, 150)
    fit = fs.fit_ar(x, estimator=estimator)
    replicate = fs.resample(x, fs.Sieve(estimator=estimator), n_resamples=1, rng=0)[0]
    want = [HALF_PLANE.get(tuple(offset), 0) for offset in fit.offsets]
    assert_allclose(fit.coefficients, want, atol=4 / 150)
    assert_allclose(fs.stats.ARCoefficients(fit.order)(replicate), fit.coefficients, atol=4 / 150)
    assert_allclose(fit.variance, 1, atol=4 * np.sqrt(2) / 150)


@pytest.mark.may_warn("long-dependence")
@pytest.mark.parametrize(("shape", "scale"), [((60,), 12), ((30, 30), 6), ((10, 11, 12), 2)], ids=str)
def test_corners_edges_and_centre_have_one_variance(rng, shape, scale):
    x = processes.field(rng, shape, scale=scale)
    replicates = fs.resample(x, fs.Sieve(), n_resamples=4000, rng=0)
    cells = replicates[(slice(None), *np.ix_(*([0, side // 2, -1] for side in shape)))]
    naive.assert_mean((cells - x.mean()) ** 2, np.mean((replicates - x.mean()) ** 2))
    naive.assert_mean(cells, x.mean())


def test_an_unstable_fit_falls_back_and_says_so(rng):
    fits = [fs.fit_ar(processes.field(rng, (25, 25), processes.matern, 3), order=2) for _ in range(60)]
    assert {fit.estimator for fit in fits} == {"yule_walker", "least_squares"}
    omega = naive.omega((256, 256))
    for fit in fits:
        terms = zip(fit.coefficients, fit.offsets, strict=True)
        transfer = 1 - sum(a * np.exp(-1j * h * omega[0]) * np.exp(-1j * k * omega[1]) for a, (h, k) in terms)
        assert abs(np.log(np.abs(transfer)).mean()) < 2e-3


@pytest.mark.may_warn("cycle", "long-dependence", "trend")
@pytest.mark.parametrize("method", [fs.Sieve(), fs.Sieve(order=2, estimator="least_squares"), fs.Fourier()], ids=str)
@pytest.mark.parametrize(
    "make",
    [
        lambda rng: np.sin(0.3 * np.arange(400)),
        lambda rng: processes.arma(rng, 400, [0.999]),
        lambda rng: rng.standard_normal(400).cumsum(),
        lambda rng: np.arange(100.0),
        lambda rng: np.indices((20, 20)).sum(axis=0) % 2,
        lambda rng: np.indices((21, 20)).sum(axis=0),
        lambda rng: processes.field(rng, (40, 40), processes.gaussian, 8),
    ],
)
def test_extreme_data_never_explode(rng, make, method):
    x = make(rng)
    try:
        outcome = np.abs(fs.resample(x, method, n_resamples=50, rng=0) - x.mean()).max() < 30 * x.std()
    except ValueError as error:
        outcome = "detrend or difference" in str(error)
    assert outcome


def test_an_order_that_the_data_cannot_bear_is_refused(rng):
    with pytest.raises(ValueError, match="order=10 is too high"):
        fs.fit_ar(rng.standard_normal(20), order=10)
