import naive
import numpy as np
import processes
import pytest
from numpy.lib.stride_tricks import sliding_window_view
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import fieldstrap as fs

AXES = [(1, 0), (0, 1)]


def scan(x, windows, alternative="two-sided"):
    scores = {}
    for window in windows:
        views = sliding_window_view(x - np.nanmean(x), window)
        for corner in np.ndindex(views.shape[: x.ndim]):
            if count := np.isfinite(views[corner]).sum():
                z = np.nansum(views[corner]) / np.sqrt(count)
                scores[corner, window] = {"two-sided": abs(z), "greater": z, "less": -z}[alternative]
    return max(scores.values()), *max(scores, key=scores.get)


def wald(x, window=5):
    """For the default lags, on a grid whose windows have that side."""
    a, b, c, d = x[:-1, :-1], x[:-1, 1:], x[1:, :-1], x[1:, 1:]
    fields = np.array(
        [((a - c) ** 2 + (b - d) ** 2 - (a - b) ** 2 - (c - d) ** 2) / 4, ((a - d) ** 2 - (b - c) ** 2) / 2]
    )
    means = fields.mean(axis=(1, 2))
    local = sliding_window_view(fields, (window, window), axis=(1, 2)).mean(axis=(3, 4)).reshape(2, -1) - means[:, None]
    return means, np.linalg.inv(local @ local.T / local.shape[1] * window**2 / a.size)


@pytest.mark.parametrize("alternative", ["two-sided", "greater", "less"])
@pytest.mark.parametrize(
    ("shape", "windows"), [((60,), [(1,), (7,)]), ((13, 16), [(3, 5), (13, 2)]), ((6, 7, 8), [(2, 3, 1)])], ids=str
)
def test_scan_is_its_formula_on_data_and_replicates(rng, shape, windows, alternative):
    x = processes.holes(rng, naive.dependent(rng, shape))
    # With a filter, the scan may choose another model than `resample` does.
    method = fs.Fourier(prewhiten=False)
    result = fs.scan_test(x, windows, alternative=alternative, method=method, n_resamples=4, rng=1)
    score, corner, window = scan(x, windows, alternative)
    assert_allclose(result.statistic, score)
    assert (result.location, result.window) == (corner, window)
    assert_allclose(
        result.null_distribution,
        [scan(r, windows, alternative)[0] for r in fs.resample(x, method, n_resamples=4, rng=1)],
    )


def test_demean_resamples_the_data_less_their_moving_mean(rng):
    x, method = naive.dependent(rng, (14, 15)), fs.Block(size=3)
    noise = x - np.nanmean(sliding_window_view(np.pad(x, 2, constant_values=np.nan), (5, 5)), axis=(2, 3))
    null = fs.scan_test(x, 4, demean=2, method=method, n_resamples=3, rng=1).null_distribution
    assert_allclose(null, [scan(each, [(4, 4)])[0] for each in fs.resample(noise, method, n_resamples=3, rng=1)])


def test_scan_finds_a_signal_wherever_the_axes_point(rng):
    x = rng.standard_normal((40, 50))
    x[10:16, 30:38] += 1.5
    result, transposed = (
        fs.scan_test(x, (6, 8), n_resamples=99, rng=0),
        fs.scan_test(1e9 + 3 * x.T, (8, 6), n_resamples=99, rng=0),
    )
    assert (result.location, transposed.location) == ((10, 30), (30, 10))
    assert result.pvalue == transposed.pvalue == 0.01
    assert_allclose(transposed.statistic, 3 * result.statistic, rtol=1e-6)
    assert_allclose(result.means, [x[10:16, 30:38].mean(), x.mean()])


def test_default_isotropy_is_its_formula_on_data_and_replicates(rng):
    x = naive.dependent(rng, (33, 36))
    result = fs.isotropy_test(x, n_resamples=6, rng=1)
    means, precision = wald(x)
    drawn = [wald(each) for each in fs.resample(x, n_resamples=6, rng=1)]
    center = np.mean([each[0] for each in drawn], axis=0)
    assert_allclose(result.statistic, means @ precision @ means)
    assert_allclose(result.null_distribution, [(m - center) @ p @ (m - center) for m, p in drawn])
    assert_allclose(fs.isotropy_test(7 - 1e100 * x.T, n_resamples=6).statistic, result.statistic)


def test_published_isotropy_is_the_squared_contrast(rng):
    x = naive.dependent(rng, (20, 22))
    result = fs.isotropy_test(x, AXES, [1, -1], recipe="published", n_resamples=6, rng=1)
    contrast = np.diff(
        [
            [naive.semivariogram(r, lag) for lag in AXES]
            for r in [x, *fs.resample(x, result.method, n_resamples=6, rng=1)]
        ]
    )
    assert_allclose(result.statistic, x.size * (contrast[0, 0] / x.var()) ** 2)
    assert_allclose(result.null_distribution, x.size * ((contrast[1:, 0] - contrast[1:].mean()) / x.var()) ** 2)


@pytest.mark.parametrize("recipe", ["default", "published"])
@pytest.mark.parametrize("method", [None, fs.Sieve(), fs.Block(), fs.Subsample(), fs.PairBlock(), fs.Hybrid()], ids=str)
def test_every_method_sees_strong_anisotropy(rng, method, recipe):
    for shape in [(50, 50), (14, 15, 16)]:
        assert (
            fs.isotropy_test(
                processes.field(rng, shape, stretch=2), method=method, recipe=recipe, n_resamples=199, rng=0
            ).pvalue
            < 0.02
        )


def test_isotropy_respects_spacing(rng):
    x = processes.field(rng, (30, 30), stretch=2)
    assert fs.isotropy_test(x, [(2, 0), (0, 1)], spacing=(1, 2), n_resamples=199, rng=0).pvalue > 0.01
    for options in [{"spacing": (1, 2)}, {"lags": [(2, 0), (0, 1)]}, {"lags": [(2, 0), (0, 1)], "contrasts": [1, -1]}]:
        with pytest.raises(ValueError, match="length"):
            fs.isotropy_test(x, **options)


@pytest.mark.may_warn("long-dependence", "trend")
def test_real_grids(temperature, wheat):
    result = fs.isotropy_test(temperature, [(1, 0), (0, 1), (1, 1), (-1, 1)], n_resamples=99)
    assert_allclose(result.semivariograms, [0.03358604, 0.08076568, 0.09327369, 0.12054208], atol=1e-8)
    result = fs.association_test(wheat["grain"], wheat["straw"], rng=0)
    assert_allclose([result.statistic, result.pvalue], [0.72978167, 1e-4], atol=1e-8)


@pytest.mark.parametrize(("statistic", "formula"), [("pearson", stats.pearsonr), ("spearman", stats.spearmanr)])
def test_association_is_scipys_on_the_common_cells_and_symmetric(rng, statistic, formula):
    x, y = (processes.holes(rng, naive.dependent(rng, (15, 18)).round()) for _ in range(2))
    both = np.isfinite(x + y)
    result, swapped = (
        fs.association_test(a, b, statistic=statistic, n_resamples=99, rng=0) for a, b in [(x, y), (y, x)]
    )
    assert_allclose(result.statistic, formula(x[both], y[both]).statistic)
    assert_array_equal(result.null_distribution, swapped.null_distribution)
    for alternative, extreme in [("two-sided", np.abs), ("greater", np.positive), ("less", np.negative)]:
        got = fs.association_test(
            1e9 + x, 1e-100 * y, statistic=statistic, alternative=alternative, n_resamples=99, rng=0
        )
        assert got.pvalue == (1 + np.sum(extreme(result.null_distribution) >= extreme(result.statistic))) / 100


@pytest.mark.may_warn("trend")
@pytest.mark.parametrize(
    "test",
    [
        lambda x, y, **run: fs.scan_test(x, 5, **run),
        lambda x, y, **run: fs.isotropy_test(x, **run),
        fs.association_test,
    ],
)
def test_level_with_missing_cells(rng, test):
    fields = processes.holes(rng, np.array([processes.field(rng, (30, 30), scale=1.5) for _ in range(600)]), 0.03)
    naive.assert_rate(
        [test(x, y, n_resamples=99, rng=rng).pvalue <= 0.1 for x, y in fields.reshape(-1, 2, 30, 30)], 0.1
    )


def test_grids_without_common_cells_and_windows_without_room_are_refused(rng):
    x = rng.standard_normal((10, 10))
    with pytest.raises(ValueError, match="cells that x and y share"):
        fs.association_test(np.where(x > 0, x, np.nan), np.where(x < 0, x, np.nan))
    with pytest.raises(ValueError, match="window"):
        fs.scan_test(x, (10, 10))
