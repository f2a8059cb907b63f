"""Widened blocks, with gaps, seasons and short axes; and the guards on a distribution."""

import numpy as np
import pandas as pd
import processes
import pytest
from conftest import band, no_warning
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import fieldstrap as fs

RUN = {"n_resamples": 199, "rng": 0}


def test_the_widening_is_its_formula(rng):
    x, size = np.exp(processes.arma(rng, 300, [0.6], noise=processes.normal)), 20
    result = fs.bootstrap(x, np.mean, method=fs.Block(size=size), **RUN)
    spectrum = fs.spectral_density(stats.norm.ppf((stats.rankdata(x) - 0.5) / len(x))).density
    seen = (np.abs(np.fft.fft(np.ones(size), len(x))) ** 2 / size * spectrum / len(x))[1:]
    kappa, freedom = 0.1 + 0.9 * seen.sum() / spectrum[0], 0.7 * seen.sum() ** 2 / (seen**2).sum()
    low, median, high = np.sort(result.bootstrap_distribution)[[4, 99, 194]]
    factor = stats.t.ppf(0.975, freedom) / stats.norm.ppf(0.975) / np.sqrt(kappa)
    assert_allclose(
        result.confidence_interval(), x.mean() + factor * np.array([low - median, high - median]), rtol=1e-6
    )


@pytest.mark.may_warn("long-dependence", "trend")
@pytest.mark.parametrize("masked", [False, True])
def test_the_median_of_a_persistent_series_is_covered_where_centered_blocks_fail(rng, masked):
    covered = []
    for x in processes.arma(rng, (300, 200), [0.9], noise=processes.normal):
        x = processes.holes(rng, x, 0.2 * masked)
        wide, plain = (
            fs.bootstrap(x, fs.stats.Quantile(0.5), method=m, n_resamples=199, rng=rng) for m in (None, fs.Block())
        )
        covered.append(
            [np.prod(each) <= 0 for each in (wide.confidence_interval(), plain.confidence_interval(kind="centered"))]
        )
    assert np.mean(covered, axis=0)[0] == band(0.95, 300)
    assert np.mean(covered, axis=0)[1] < 0.88


def test_the_river_is_resampled_by_whole_years(flow):
    result = fs.bootstrap(flow, fs.stats.Quantile([0.5, 0.95]), rng=0)
    assert result.method == fs.Block(size=365, period="year")
    assert_allclose(result.confidence_interval(kind="percentile"), [[0.60, 1.75], [0.77, 7.4]], rtol=0.05)
    assert_allclose(result.confidence_interval(), [[0.60, 1.75], [0.77, 7.4]], rtol=0.2)
    again = fs.bootstrap(flow, fs.stats.Quantile([0.5, 0.95]), method=result.method, rng=0)
    assert_array_equal(again.confidence_interval(), result.confidence_interval())


@pytest.mark.may_warn("few-blocks", "long-dependence", "trend")
@pytest.mark.parametrize("kind", ["circular", "moving", "stationary", "nonoverlapping"])
@pytest.mark.parametrize(
    ("frequency", "length"), [("MS", 40), ("MS", 125), ("D", 1000), ("D", 3700), ("B", 900), ("h", 100)]
)
def test_a_block_lands_at_its_own_phase(kind, frequency, length):
    dates = pd.date_range("2001-03-05", periods=length, freq=frequency)
    taken = fs.resample(pd.Series(np.arange(length), dates), fs.Block(kind=kind), n_resamples=40, rng=0).astype(int)
    phase = np.array(dates.hour / 24 if frequency == "h" else dates.day_of_year / 365.25)
    assert np.abs((phase[taken] - phase + 0.5) % 1 - 0.5).max() < 0.02
    assert np.ptp(taken[:, length // 2]) > 0


def test_a_period_in_steps_and_periods_that_depend_on_each_other(rng):
    x = processes.arma(rng, 1200, [0.97]) + 9 * (np.arange(1200) % 12)
    with no_warning():
        size = fs.bootstrap(x, np.mean, method=fs.Block(period=12), **RUN).method.size
    assert size % 12 == 0 < size - 12
    for period, message in [("year", "needs dates"), (700, "two whole periods")]:
        with pytest.raises(ValueError, match=message):
            fs.resample(x, fs.Block(period=period), **RUN)


def test_blocks_carry_their_gaps(rng):
    x = processes.coast(np.exp(processes.field(rng, (40, 40))))
    a, b = fs.resample((x, 2 * x), **RUN)
    assert_array_equal(2 * a, b)
    assert np.isin(a[~np.isnan(a)], x).all()
    assert np.isnan(a).mean() == pytest.approx(np.isnan(x).mean(), abs=0.02)
    with no_warning():
        assert fs.bootstrap(x, fs.stats.Quantile(0.5), **RUN).confidence_interval().low > 0


def test_a_small_island_still_gets_an_interval(rng):
    x = np.pad(rng.standard_normal(8), 100, constant_values=np.nan)
    assert np.isfinite(fs.bootstrap(x, fs.stats.Quantile(0.5), rng=0).confidence_interval()).all()


@pytest.mark.may_warn("few-replicates")
def test_an_interval_stays_in_the_statistics_range(rng):
    x = np.exp(2 * processes.arma(rng, 100, [0.9], noise=processes.normal))
    assert fs.bootstrap(x, fs.stats.Quantile(0.1), **RUN).confidence_interval(0.99).low == 0
    level = np.log(x) - np.log(x).mean() + 4.2 * fs.bootstrap(np.log(x), np.mean, **RUN).standard_error
    assert fs.bootstrap(level, np.mean, **RUN).confidence_interval(0.999).low < 0
    assert fs.bootstrap(x, lambda a: np.mean(a > np.median(x)), **RUN).confidence_interval(0.999) == (0, 1)


@pytest.mark.parametrize("labelled", [False, True])
def test_a_thin_slab_moves_together_and_says_so(anomalies, labelled):
    slab = anomalies.sel(lat=slice(-5, 5), lon=slice(210, 270))
    slab = slab if labelled else slab.to_numpy()
    with no_warning():
        mean, median = fs.bootstrap(slab, fs.stats.Mean(), rng=0), fs.bootstrap(slab, np.median, **RUN)
    assert_allclose(mean.confidence_interval(), (-0.25, 0.26), atol=0.02)
    assert median.method.size[1:] == (3, 13)
    assert "moved together" in str(mean)
    assert "moved together" in str(median)
    assert fs.resample(slab, **RUN).mean(axis=(1, 2, 3)).std() == pytest.approx(mean.standard_error, rel=0.25)


def test_a_distribution_that_cannot_be_right_is_named(rng):
    with pytest.warns(fs.ValidityWarning, match="miss the estimate by"):
        fs.bootstrap(
            np.exp(processes.field(rng, (60, 60), scale=1)), fs.stats.Quantile(0.5), method=fs.Fourier(), **RUN
        )
    with pytest.warns(fs.ValidityWarning, match="times the data's standard deviation"):
        fs.bootstrap(rng.standard_normal(200).cumsum().cumsum(), fs.stats.Mean(), **RUN)


@pytest.mark.may_warn("cycle")
@pytest.mark.parametrize(("length", "frequency"), [(200, 0.3), (500, 1.0), (2000, 0.1)])
def test_a_sieve_keeps_the_variance_of_a_sine(length, frequency):
    assert fs.resample(np.sin(frequency * np.arange(length)), fs.Sieve(), **RUN).std() == pytest.approx(0.71, rel=0.35)


@pytest.mark.parametrize("length", [5, 64, 3001])
def test_many_quantiles_of_tied_and_skewed_data_are_numpys(rng, length):
    levels = rng.permutation(np.r_[0, 1, 0.5, 0.5, rng.random(95)])
    for x in (rng.standard_cauchy(length), rng.poisson(0.3, length), np.exp(9 * rng.standard_normal(length))):
        assert_allclose(fs.stats.Quantile(levels)(x), np.quantile(x, levels), rtol=1e-11)


@pytest.mark.parametrize("statistic", [np.max, np.min, fs.stats.Quantile([0.5, 0.999])], ids=["max", "min", "quantile"])
def test_a_statistic_that_rests_on_the_extremes_is_named(rng, statistic):
    with pytest.warns(fs.ValidityWarning, match="most extreme values"):
        fs.bootstrap(5 + rng.standard_normal(300), statistic, **RUN)


def test_an_inner_quantile_and_one_on_a_bound_are_not(rng):
    x = rng.standard_normal(300)
    with no_warning():
        fs.bootstrap(x, fs.stats.Quantile([0.02, 0.98]), **RUN)
        fs.bootstrap(x.clip(0), fs.stats.Quantile([0.1, 0.9]), **RUN)


def test_an_interval_of_no_width_is_named(rng):
    with pytest.warns(fs.ValidityWarning, match="has no width"):
        fs.bootstrap(rng.standard_normal(300), lambda x: np.mean(x > 5), **RUN)
