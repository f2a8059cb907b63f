"""Limits of memory and processors, interrupts, and the paths that only large jobs take."""

import os
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import dask.array as da
import naive
import numpy as np
import processes
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.spatial.distance import cdist
from threadpoolctl import threadpool_limits

import fieldstrap as fs
from fieldstrap import _core
from fieldstrap._run import CoreJob, memory, run, stopping
from fieldstrap._series.job import SeriesJob

linux = pytest.mark.skipif(sys.platform != "linux", reason="needs RLIMIT_AS and /proc")


def python(program, timeout=120):
    return subprocess.run(
        [sys.executable, "-Wignore", "-c", program],
        capture_output=True,
        text=True,
        timeout=timeout,
        env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
    )


@linux
def test_under_a_cap_on_memory_a_request_runs_or_is_refused():
    done = python("""
import resource, numpy as np, fieldstrap as fs
resource.setrlimit(resource.RLIMIT_AS, (2**30, 2**30))
for shape in [(3_999_971,), (4_000_000, 1), (1_000_003, 2), (100_003,)]:
    try:
        fs.resample(np.random.default_rng(0).standard_normal(shape), n_resamples=2, workers=2)
        print("ran")
    except MemoryError as error:
        print("refused" if "would take" in str(error) else error)
""")
    assert done.returncode == 0, done.stderr
    largest, *near_the_cap, smallest = done.stdout.splitlines()
    assert (largest, smallest) == ("refused", "ran")
    assert set(near_the_cap) <= {"refused", "ran"}


def test_the_memory_guard_acts_before_any_work(monkeypatch, rng):
    fits = []
    monkeypatch.setattr(memory, "limit", lambda: 2 * 10**7)
    monkeypatch.setattr(_core, "Method", lambda *arguments: fits.append(arguments))
    with pytest.raises(MemoryError, match="would take"):
        fs.bootstrap(rng.standard_normal((500, 500)), fs.stats.Mean())
    assert not fits


def test_the_limit_of_an_outer_cgroup_counts(tmp_path):
    files = {
        "proc/self/cgroup": "0::/job/step",
        "sys/fs/cgroup/job/memory.max": "5000",
        "sys/fs/cgroup/job/step/memory.max": "max",
    }
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    assert list(memory._cgroup_limits(tmp_path)) == [5000]


def test_threads_follow_the_quota_and_a_task_takes_one(monkeypatch, rng):
    monkeypatch.setattr(_core, "available_threads", lambda: 3)
    asked, rows = [], CoreJob.rows
    monkeypatch.setattr(
        CoreJob,
        "rows",
        lambda job, key, part, workers, report: asked.append(run.threads(workers)) or rows(job, key, part, workers),
    )
    fs.bootstrap(rng.standard_normal(50), fs.stats.Mean(), n_resamples=9)
    with ThreadPoolExecutor(2) as pool:
        fs.bootstrap(rng.standard_normal(50), fs.stats.Mean(), n_resamples=9, executor=pool)
    assert (asked[0], set(asked[1:])) == (3, {1})


def test_the_core_leaves_the_rest_undone_once_a_report_raises(rng):
    field = _core.Field(rng.standard_normal((200, 200)))
    sampler = _core.Method(fs.Sieve(order=1)._for_core((200, 200))).fit(field, 1)[0]
    sampler = sampler.evaluated(_core.Statistic.mean(field))
    out, stop = np.full((20_000, 1), np.nan), stopping.Stop()
    stop.event.set()
    with pytest.raises(KeyboardInterrupt):
        sampler.run(0, 0, out, 2, stop)
    assert np.isnan(out).mean() > 0.5


def test_an_interrupt_stops_the_tasks_of_a_thread_pool(rng):
    x, calls, lock = rng.standard_normal(50), [], threading.Lock()

    def statistic(values):
        with lock:
            calls.append(None)
            if len(calls) == 500:
                raise KeyboardInterrupt
        return values.mean()

    with ThreadPoolExecutor(2) as pool, pytest.raises(KeyboardInterrupt):
        fs.bootstrap(x, statistic, n_resamples=256 * 200_000 // 5, executor=pool)
    assert len(calls) < 30_000


def test_an_interrupt_stops_the_chunks_that_dask_has_started(rng, monkeypatch):
    started, outcomes, job_run = threading.Event(), [], SeriesJob.run

    def watched(*arguments):
        started.set()
        try:
            outcomes.append(job_run(*arguments))
        except KeyboardInterrupt:
            outcomes.append("stopped")

    def interrupt():
        started.wait(30)
        raise KeyboardInterrupt

    import dask

    monkeypatch.setattr(SeriesJob, "run", watched)
    lazy = fs.trend_test(da.from_array(rng.standard_normal((200, 500))), n_resamples=10**6)
    with ThreadPoolExecutor(2) as pool, pytest.raises(KeyboardInterrupt):
        dask.compute(lazy.pvalue, da.from_delayed(dask.delayed(interrupt)(), (), float), scheduler="threads", pool=pool)
    assert outcomes == ["stopped"]


def test_a_busy_thread_does_not_spoil_the_exit():
    done = python("""
import threading, time, numpy as np, fieldstrap as fs
x = np.random.default_rng(0).standard_normal((200, 200))
threading.Thread(target=lambda: fs.scan_test(x, 3, n_resamples=10**7), daemon=True).start()
time.sleep(0.5)
""")
    assert (done.returncode, done.stderr) == (0, "")


def test_the_draws_for_stations_follow_from_the_covariance_alone(rng):
    coords, values = np.argwhere(np.ones((14, 14))), rng.standard_normal((196, 260))
    results = []
    for threads, shift in [(1, 0), (2, 0), (2, 1e-11)]:
        with threadpool_limits(threads):
            results.append(
                fs.station_shift_test(values, coords, bandwidth=3 + shift, n_resamples=199, rng=0).null_distribution
            )
    assert_allclose(results[1:], [results[0]] * 2, rtol=1e-6)


def test_many_columns_get_the_covariance_of_few(rng):
    coords, values = rng.random((400, 2)), rng.standard_normal((400, 300))
    many, few = (
        fs.station_means(values[:, -count:], coords, bandwidth=0.1, n_resamples=4000, rng=0) for count in (300, 20)
    )
    assert_allclose(many.covariance[-20:, -20:], few.covariance, atol=1e-15)
    assert_allclose(many.bootstrap_distribution.std(axis=0), many.standard_error, rtol=4.5 / np.sqrt(8000))


def test_the_multipliers_of_many_sites_have_the_kernel_as_their_covariance(rng):
    coords, values = rng.uniform(0, 55, (3000, 2)), np.tile([1.0, -1.0], 1500)
    multipliers = fs.resample(values, fs.DependentWild(coords=coords, bandwidth=4), n_resamples=600, rng=0) * values
    distances, products = cdist(coords, coords), multipliers.T @ multipliers / 600
    for low in np.arange(0, 5, 0.5):
        ring = (low <= distances) & (distances < low + 0.5)
        assert products[ring].mean() == pytest.approx(processes.spherical(distances[ring], 4).mean(), abs=0.015)


@pytest.mark.parametrize("shape", [(8, 8), (9, 14), (12, 33), (31, 40), (17, 71)], ids=str)
def test_short_lags_from_the_spectrum_are_those_of_the_replicates(rng, shape):
    x, lags = naive.dependent(rng, shape), [(i, j) for i in range(-2, 3) for j in range(-2, 3)]
    result = fs.bootstrap(x, fs.stats.Covariance(lags), method=fs.Fourier(), n_resamples=3, rng=0)
    want = [[naive.covariance(each, lag) for lag in lags] for each in fs.resample(x, n_resamples=3, rng=0)]
    assert_allclose(result.bootstrap_distribution, want, atol=1e-6 * x.var())


def test_many_lags_by_transform_are_their_formula(rng):
    for x, lags in [
        (rng.standard_normal(301), [(lag,) for lag in range(-99, 200)]),
        (rng.standard_normal((13, 17)), [(i, j) for i in range(9) for j in range(-8, 9)]),
    ]:
        x = processes.holes(rng, x)
        assert_allclose(fs.stats.Covariance(lags)(x), [naive.covariance(x, lag) for lag in lags], atol=1e-12)


@pytest.mark.parametrize("shape", [(300_007,), (150_001, 2)], ids=str)
def test_the_mean_of_a_long_series_has_its_known_error(rng, shape):
    x = processes.arma(rng, shape[::-1], [0.9], noise=processes.normal).T
    result = fs.bootstrap(x, fs.stats.Mean(), n_resamples=4000, rng=0)
    assert_allclose([result.estimate, result.standard_error], [x.mean(), 10 / np.sqrt(x.size)], rtol=0.06)
    assert_array_equal(
        fs.bootstrap(x, fs.stats.Mean(), method=result.method, n_resamples=4000, rng=0).bias, result.bias
    )


def test_thinned_blocks_and_windows_of_a_large_grid_give_its_known_error(rng):
    x = rng.exponential(size=(400, 400))
    for method in (fs.PairBlock(size=20), fs.Hybrid(size=32)):
        assert fs.bootstrap(
            x, fs.stats.Variance(), method=method, n_resamples=999, rng=0
        ).standard_error == pytest.approx(np.sqrt(8 / x.size), rel=0.2)
