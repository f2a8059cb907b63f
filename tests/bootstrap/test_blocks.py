import naive
import numpy as np
import processes
import pytest
from arch.bootstrap import optimal_block_length
from numpy.lib.stride_tricks import sliding_window_view
from numpy.testing import assert_allclose, assert_array_equal

import fieldstrap as fs
from fieldstrap import _core

KINDS = ["circular", "moving", "stationary", "nonoverlapping", "tapered"]


def automatic(x, kind="circular"):
    return fs.bootstrap(x, fs.stats.Mean(), method=fs.Block(kind=kind), n_resamples=2).method.size


def sources(shape, method, count):
    """Where each cell of each replicate came from, one array per axis."""
    numbers = fs.resample(np.arange(np.prod(shape)).reshape(shape), method, n_resamples=count, rng=0)
    return np.unravel_index(numbers.astype(int), shape)


@pytest.mark.may_warn("long-dependence")
def test_block_lengths_are_archs(rng, nile):
    for x in [nile.to_numpy(), *(processes.arma(rng, n, [a]) for n in (100, 1500) for a in (0, 0.5, -0.6, 0.9))]:
        for kind, want in optimal_block_length(x).iloc[0].items():
            assert_allclose(_core.Field(np.ascontiguousarray(x)).optimal_side(kind == "stationary", 1), want, rtol=1e-9)
            assert automatic(x, kind) == max(1, min(np.ceil(want), len(x) // 3))


@pytest.mark.may_warn("long-dependence")
def test_the_automatic_size_is_sane(rng):
    assert automatic(rng.standard_normal(1000)) <= 5
    assert 20 <= automatic(rng.standard_normal(1000).cumsum()) <= 333
    assert 1 <= automatic(rng.standard_normal(10)) <= 3
    assert max(automatic(rng.standard_normal((60, 60)))) <= 6
    assert 7 <= automatic(processes.field(rng, (60, 30), scale=3))[1] <= 10


@pytest.mark.may_warn("few-blocks", "long-dependence", "trend")
@pytest.mark.parametrize("kind", ["circular", "stationary"])
@pytest.mark.parametrize(("shape", "size"), [((11,), 4), ((5, 4), (2, 3))], ids=str)
def test_every_value_is_equally_likely_at_every_position(shape, size, kind):
    flat = np.ravel_multi_index(sources(shape, fs.Block(size=size, kind=kind), 8000), shape).reshape(8000, -1, 1)
    naive.assert_mean(flat == np.arange(np.prod(shape)), 1 / np.prod(shape))


@pytest.mark.may_warn("few-blocks", "long-dependence", "trend")
@pytest.mark.parametrize("kind", ["circular", "moving", "nonoverlapping"])
@pytest.mark.parametrize(("shape", "size"), [((11,), (4,)), ((7, 9), (2, 4)), ((5, 6, 7), (2, 3, 4))], ids=str)
def test_tiles_are_copies_from_the_allowed_places(shape, size, kind):
    for axis, source in enumerate(sources(shape, fs.Block(size=size, kind=kind), 300)):
        side, length = shape[axis], size[axis]
        starts = source[(slice(None), *np.ix_(*(np.arange(n) // b * b for n, b in zip(shape, size, strict=True))))]
        assert_array_equal(source, (starts + np.indices(shape)[axis] % length) % side)
        last = side - 1 if kind == "circular" else side - length
        assert set(starts.flat) == set(range(0, last + 1, length if kind == "nonoverlapping" else 1))


@pytest.mark.may_warn("long-dependence", "trend")
def test_stationary_blocks_break_at_the_stated_rate():
    [source] = sources((500,), fs.Block(size=8, kind="stationary"), 200)
    naive.assert_rate((np.diff(source) % 500 != 1).ravel(), 1 / 8 * (1 - 1 / 500))


def test_tapered_blocks_keep_the_variance_and_fade_at_the_seams(rng):
    x = rng.standard_normal(2000)
    squares = (fs.resample(x, fs.Block(size=20, kind="tapered"), n_resamples=300, rng=0) - x.mean()) ** 2
    by_place = squares.reshape(-1, 20).mean(axis=0)
    assert_allclose(by_place.mean(), x.var(), rtol=0.02)
    assert by_place[0] < 0.05 < 1.5 < by_place[10]


@pytest.mark.parametrize("kind", KINDS)
def test_a_tuple_is_resampled_jointly(rng, kind):
    x = naive.dependent(rng, (12, 9))
    first, second = fs.resample((x, 1 - 2 * x), fs.Block(kind=kind), n_resamples=4, rng=0)
    assert_allclose(second, 1 - 2 * first)


@pytest.mark.parametrize("kind", [fs.Block, fs.Subsample, fs.PairBlock, fs.Hybrid])
def test_a_size_beyond_the_data_is_refused(rng, kind):
    with pytest.raises(ValueError, match="size=31 is larger"):
        fs.bootstrap(rng.standard_normal(30), fs.stats.Variance(), method=kind(size=31))


@pytest.mark.parametrize(
    "statistic",
    [
        fs.stats.Mean(),
        fs.stats.Quantile(0.3),
        fs.stats.Correlogram((1, 0)),
        fs.stats.SpectralMean(lambda u, v: np.cos(v)),
        np.ptp,
    ],
)
def test_subsampling_is_its_formula(rng, statistic):
    x = naive.dependent(rng, (15, 18))
    result = fs.bootstrap(x, statistic, method=fs.Subsample(size=(4, 5), step=(1, 2)))
    values = np.array([statistic(window) for window in sliding_window_view(x, (4, 5))[:, ::2].reshape(-1, 4, 5)])
    assert_allclose(result.bootstrap_distribution, statistic(x) + np.sqrt(20 / (270 - 20)) * (values - values.mean()))


def test_pair_blocks_resample_the_field_of_products(rng):
    x = naive.dependent(rng, (24, 24))
    result = fs.bootstrap(x, fs.stats.Variance(), method=fs.PairBlock(size=6), n_resamples=20_000, rng=0)
    means = sliding_window_view(np.pad((x - x.mean()) ** 2, (0, 5), mode="wrap"), (6, 6)).mean(axis=(2, 3))
    naive.assert_mean(result.bootstrap_distribution, x.var())
    naive.assert_mean((result.bootstrap_distribution - x.var()) ** 2, means.var() / 16)


@pytest.mark.parametrize(
    ("statistic", "truth"), [(fs.stats.Covariance(1), 2 / 3), (fs.stats.Correlogram(1), 0.5), (fs.stats.Mean(), 0)]
)
def test_pair_block_intervals_cover_with_missing_cells(rng, statistic, truth):
    def covers():
        x = processes.holes(rng, processes.arma(rng, 1500, [0.5]), 0.1)
        low, high = fs.bootstrap(x, statistic, method=fs.PairBlock(), n_resamples=199, rng=rng).confidence_interval(0.9)
        return low <= truth <= high

    naive.assert_rate([covers() for _ in range(400)], 0.9)
