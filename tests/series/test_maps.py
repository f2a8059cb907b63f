"""Large maps: their default replicates, their small p-values, and their memory."""

import os
import pickle
import subprocess
import sys
import tracemalloc

import dask.array as da
import numpy as np
import pytest
from conftest import band
from numpy.testing import assert_allclose, assert_array_equal
from scipy import signal

import fieldstrap as fs
from fieldstrap._run import Run, memory
from fieldstrap._series.undrawn import UndrawnNulls

INDEX = np.random.default_rng(1).standard_normal(120)
CALLS = {
    "trend": fs.trend_test,
    "change point": fs.changepoint_test,
    "index": lambda cube, **run: fs.association_test(cube, INDEX, axis=-1, **run),
}
SIGNALS = {"trend": np.linspace(0, 9, 120), "change point": 9.0 * (np.arange(120) > 60), "index": 3 * INDEX}


def noise(rng, count):
    return signal.lfilter([1], [1, -0.3], rng.standard_normal((count, 120)))


def test_over_500_series_draw_999_replicates_unless_told_otherwise(rng):
    cube = rng.standard_normal((501, 20))
    assert len(fs.trend_test(cube[:20], rng=0).null_distribution) == 9999
    assert len(fs.trend_test(cube, rng=0).null_distribution) == 999
    assert len(fs.trend_test(cube, n_resamples=1200, rng=0).null_distribution) == 1200


@pytest.mark.parametrize("name", CALLS)
def test_a_lone_finding_passes_the_floor_of_a_count_however_it_is_chunked(rng, name):
    cube = noise(rng, 600)
    cube[7] += SIGNALS[name]
    result = CALLS[name](cube, rng=0)
    assert result.pvalue[7] < 1e-5
    assert np.flatnonzero(result.adjusted_pvalue <= 0.05).tolist() == [7]
    assert_array_equal(CALLS[name](da.from_array(cube, (170, -1)), rng=0).compute().pvalue, result.pvalue)


@pytest.mark.parametrize("name", CALLS)
def test_small_pvalues_hold_their_level(rng, name):
    pvalues = CALLS[name](noise(rng, 6000), rng=0).pvalue
    assert np.mean(pvalues <= 0.008) == band(0.007, 4000)


def test_a_series_that_stops_early_has_about_the_pvalue_of_all_its_replicates(rng):
    cube = noise(rng, 501)
    default, stated = fs.changepoint_test(cube, rng=0), fs.changepoint_test(cube, n_resamples=999, rng=0)
    assert default.null_distribution is None
    assert_array_equal(default.pvalue, stated.pvalue)
    counted = (1 + np.sum(stated.null_distribution >= stated.statistic, axis=0)) / 1000
    is_whole = (counted > 0.02) & (counted <= 0.025)
    assert_allclose(stated.pvalue[is_whole], counted[is_whole])
    # A count that stops at 25 has a relative error below a fifth.
    assert 0.02 < np.std(np.log(stated.pvalue / counted)[counted > 0.025]) < 0.2


@pytest.mark.parametrize("test", [fs.changepoint_test, fs.unit_root_test])
def test_null_distributions_are_drawn_late_from_the_data_as_they_were(monkeypatch, rng, test):
    cube = noise(rng, 6)
    want = test(cube.copy(), n_resamples=199, rng=0).null_distribution
    with monkeypatch.context() as patched:
        patched.delattr(UndrawnNulls, "drawn")
        result = test(cube, n_resamples=199, rng=0)
        assert "199" in str(result) + result.describe()
    cube[:] = noise(rng, 6)
    stored = pickle.dumps(result)
    assert b"Undrawn" not in stored
    assert_array_equal(pickle.loads(stored).null_distribution, want)
    assert_array_equal(result.null_distribution, want)


def test_a_map_of_fewer_series_draws_no_more_replicates_by_default():
    def in_all(n_series):
        run = Run(None, 0, 1)
        run.suit((n_series,))
        return n_series * run.n_resamples

    totals = np.array([in_all(n_series) for n_series in range(1, 700)])
    assert totals[0] == 9999
    assert (totals > 0.97 * np.maximum.accumulate(totals)).all()


@pytest.mark.parametrize("test", [fs.changepoint_test, fs.unit_root_test, fs.changepoints])
def test_flipping_or_transposing_a_map_moves_its_pvalues_with_it(rng, test):
    cube = noise(rng, 12).reshape(3, 4, -1)
    plain, moved = (
        test(each, n_resamples=199, rng=0).pvalue for each in (cube, 273 + 2 * cube[::-1].transpose(1, 0, 2))
    )
    assert_allclose(moved, plain[::-1].T, rtol=1e-4)


@pytest.mark.parametrize("statistic", ["cusum", "integral"])
def test_a_change_point_map_rejects_just_beyond_its_critical_values(rng, statistic):
    cube = noise(rng, 200) + np.linspace(0, 3, 200)[:, None] * (np.arange(120) > 60)
    result = fs.changepoint_test(cube, statistic=statistic, n_resamples=499, rng=0)
    for alpha in (0.05, 0.01, 1e-4):
        assert 0 < np.sum(result.pvalue <= alpha) < 200
        assert np.isfinite(result.critical_value(alpha)).all()
        assert_array_equal(result.statistic > result.critical_value(alpha), result.pvalue <= alpha)


def test_the_portable_path_gives_the_same_answers_to_rounding():
    program = """
import numpy as np, fieldstrap as fs
x = np.random.default_rng(0).standard_normal((20, 20, 200))
run = {"n_resamples": 199, "rng": 0}
results = [fs.bootstrap(part, fs.stats.Correlogram([(1,) * part.ndim]), **run) for part in (x, x[0], x[0, 0])]
errors = [result.standard_error[0] for result in results]
nulls = [test(x[0], **run).null_distribution.std() for test in (fs.trend_test, fs.changepoint_test)]
print(*errors, *nulls, fs.regress(x[0], x[1], **run).standard_error[1])
"""

    def answers(setting):
        environment = os.environ | {"FIELDSTRAP_PORTABLE": setting}
        done = subprocess.run([sys.executable, "-c", program], env=environment, capture_output=True, check=True)
        return np.array(done.stdout.split(), float)

    plain, best = answers("1"), answers("0")
    assert_allclose(plain, best, rtol=1e-3)
    # Fused products round otherwise, which shows that the paths differ.
    has_fused_products = np._core._multiarray_umath.__cpu_features__.get("AVX2", False)
    assert np.array_equal(plain, best) != has_fused_products


def test_a_chunk_is_not_held_whole_in_double_precision(rng):
    packed = rng.integers(-999, 999, (2000, 2000), np.int16)
    lazy = fs.trend_test(da.from_array(packed, -1), n_resamples=1, rng=0)
    tracemalloc.start()
    lazy.pvalue.compute(scheduler="synchronous")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < packed.size * 8 * 0.7


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux says what a process holds")
def test_the_pages_of_a_mapped_file_leave_memory_free(tmp_path):
    np.ones(2**25).tofile(tmp_path / "ones")
    before = memory.limit()
    mapped = np.memmap(tmp_path / "ones", np.float64, "r")
    assert mapped.sum() == 2**25
    assert before - memory.limit() < mapped.nbytes / 4
