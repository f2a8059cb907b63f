import naive
import numpy as np
import processes
import pytest
from numpy.testing import assert_allclose
from scipy.stats import norm

import fieldstrap as fs


def test_each_kind_is_its_formula(rng):
    result = fs.bootstrap(naive.dependent(rng, 200), fs.stats.Correlogram([1, 2]), n_resamples=199, rng=0)
    values, estimate = result.bootstrap_distribution, result.estimate
    # With 199 replicates, the (B + 1) q rule picks the 10th and the 190th.
    tails, spread = np.sort(values, axis=0)[[9, 189]], values.std(axis=0, ddof=1)
    for kind, want in {
        "percentile": tails,
        "basic": 2 * estimate - tails[::-1],
        "centered": estimate + values.mean(axis=0) - tails[::-1],
        "normal": estimate + np.outer(norm.ppf([0.05, 0.95]), spread),
    }.items():
        assert_allclose(result.confidence_interval(0.9, kind=kind), want)
    assert_allclose(result.standard_error, spread)
    assert_allclose(result.bias, values.mean(axis=0) - estimate)
    with pytest.raises(ValueError, match="PairBlock"):
        result.confidence_interval(kind="studentized")


@pytest.mark.parametrize("kind", ["percentile", "normal"])
def test_simultaneous_intervals_hold_that_share_of_whole_replicates(rng, kind):
    result = fs.bootstrap(rng.standard_normal(400), fs.stats.Correlogram(range(9)), n_resamples=4000, rng=0)
    low, high = result.confidence_interval(0.9, kind=kind, simultaneous=True)
    values = result.bootstrap_distribution - (result.bias if kind == "normal" else 0)
    assert_allclose(np.all((low <= values) & (values <= high), axis=1).mean(), 0.9, atol=0.002)


@pytest.mark.may_warn("long-dependence")
def test_intervals_stay_in_the_statistics_range(rng):
    result = fs.bootstrap(rng.standard_normal(20).cumsum(), fs.stats.Correlogram([0, 1]), n_resamples=999, rng=0)
    assert_allclose(result.confidence_interval(0.99, kind="basic").high, [1, 1])
    assert (
        fs.bootstrap(rng.standard_normal(12) ** 5, fs.stats.Variance(), rng=0).confidence_interval(kind="normal").low
        == 0
    )


@pytest.mark.may_warn("long-dependence", "trend")
@pytest.mark.parametrize("method", [fs.Fourier(), fs.Sieve()], ids=str)
@pytest.mark.parametrize("shape", [(80,), (20, 20)], ids=str)
def test_the_studentised_mean_covers_and_is_wider_than_the_centered_one(rng, shape, method):
    results = [
        fs.bootstrap(processes.field(rng, shape, scale=1.2), fs.stats.Mean(), method=method, n_resamples=199, rng=rng)
        for _ in range(300)
    ]
    studentized, centered = (
        np.array([each.confidence_interval(0.9, kind=k) for each in results]) for k in ("auto", "centered")
    )
    naive.assert_rate((studentized[:, 0] <= 0) & (studentized[:, 1] >= 0), 0.9)
    assert np.diff(studentized).mean() > 1.03 * np.diff(centered).mean()


def test_correlogram_intervals_cover(rng):
    def covers():
        result = fs.bootstrap(
            processes.field(rng, (32, 32), scale=1), fs.stats.Correlogram((1, 0)), n_resamples=199, rng=rng
        )
        low, high = result.confidence_interval(0.9)
        return low <= np.exp(-1) <= high

    naive.assert_rate([covers() for _ in range(400)], 0.9)


@pytest.mark.may_warn("long-dependence")
def test_spectral_density_bands_are_positive_and_nested(rng):
    result = fs.bootstrap(processes.arma(rng, 64, [0.8]), fs.stats.SpectralDensity(), n_resamples=299, rng=0)
    for kind in ("auto", "basic", "normal", "percentile"):
        pointwise, joint = (result.confidence_interval(kind=kind, simultaneous=each) for each in (False, True))
        assert np.all((joint.low > 0) & (joint.low < pointwise.low) & (pointwise.high < joint.high))


def test_a_level_beyond_the_replicates_warns_and_one_outside_the_unit_interval_is_refused(rng):
    result = fs.bootstrap(rng.standard_normal(50), np.mean, n_resamples=20, rng=0)
    with pytest.warns(fs.ValidityWarning, match="n_resamples"):
        result.confidence_interval(0.99)
    with pytest.raises(ValueError, match="confidence_level"):
        result.confidence_interval(95)


def test_a_grids_mean_is_studentised_nearly_as_by_a_full_refit(rng):
    x = processes.holes(rng, processes.field(rng, (50, 50), scale=3), 0.01)
    order = fs.fit_ar(x).order

    def standard_error(values):
        fit = fs.fit_ar(values, order=order, estimator="least_squares")
        return np.sqrt(fit.variance / np.isfinite(x).sum()) / (1 - fit.coefficients.sum())

    pivots = [(np.nanmean(r) - np.nanmean(x)) / standard_error(r) for r in fs.resample(x, n_resamples=99, rng=0)]
    want = np.nanmean(x) - standard_error(x) * np.sort(pivots)[[89, 9]]
    got = fs.bootstrap(x, fs.stats.Mean(), n_resamples=99, rng=0).confidence_interval(0.8)
    assert_allclose(got, want, atol=0.03 * np.ptp(want))
