import multiprocessing
import os
import signal
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from functools import partial

import calls
import dask.array as da
import numpy as np
import pytest
from distributed import Client, LocalCluster
from numpy.testing import assert_array_equal

import fieldstrap as fs


@pytest.fixture(scope="module")
def client():
    options = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with LocalCluster(**options) as cluster, Client(cluster) as client:
        yield client


def test_a_cube_that_lies_on_the_cluster_is_read_twice_like_any_other(client):
    values = np.random.default_rng(0).standard_normal((30, 40))
    cube = da.from_array(values, (11, 15))
    want = fs.trend_test(values, n_resamples=9, rng=0).pvalue
    for each in (cube.persist(), cube.map_blocks(np.add, client.scatter(np.zeros(1)), meta=values)):
        assert_array_equal(client.compute(fs.trend_test(each, n_resamples=9, rng=0).pvalue).result(), want)


def assert_same_bits(executor):
    for name, call in calls.CALLS.items():
        here, there = (call(n_resamples=45, rng=1, executor=each) for each in (None, executor))
        assert_array_equal(calls.draws(there), calls.draws(here), err_msg=name)
        assert there.to_frame().equals(here.to_frame()), name


@pytest.mark.may_warn("long-dependence")
@pytest.mark.parametrize(
    "start", [each for each in ("fork", "spawn") if each in multiprocessing.get_all_start_methods()]
)
def test_process_pools_give_the_same_bits(start):
    with ProcessPoolExecutor(2, multiprocessing.get_context(start)) as pool:
        assert_same_bits(pool)


@pytest.mark.may_warn("long-dependence")
def test_a_dask_cluster_gives_the_same_bits(client):
    assert_same_bits(client.get_executor())
    cube, test = calls.RASTER.reshape(21, 3, 6), partial(fs.changepoint_test, axis=0, n_resamples=99, rng=0)
    assert_array_equal(test(da.from_array(cube, (5, 2, 4))).pvalue.compute(), test(cube).pvalue)


@pytest.mark.skipif(os.name != "posix", reason="needs SIGKILL")
def test_a_worker_killed_mid_run_changes_nothing(client, tmp_path):
    parent, victim = os.getpid(), tmp_path / "victim"

    def deadly_mean(x):
        if os.getpid() != parent and not victim.exists():
            time.sleep(0.2)
            victim.touch()
            os.kill(os.getpid(), signal.SIGKILL)
        return x.mean()

    there = fs.bootstrap(calls.RASTER, deadly_mean, n_resamples=500, rng=0, executor=client)
    assert victim.exists()
    assert_array_equal(calls.draws(there), calls.draws(fs.bootstrap(calls.RASTER, np.mean, n_resamples=500, rng=0)))


def test_only_statistics_come_back_and_errors_arrive_as_themselves():
    sizes = []

    class Recording(ThreadPoolExecutor):
        def submit(self, *arguments):
            future = super().submit(*arguments)
            future.add_done_callback(
                lambda done: done.cancelled() or done.exception() or sizes.append(done.result().size)
            )
            return future

    with Recording(2) as pool:
        fs.bootstrap(calls.RASTER, np.mean, n_resamples=3000, executor=pool)
        with pytest.raises(ZeroDivisionError):
            fs.bootstrap(calls.RASTER, lambda x: 1 / int(np.array_equal(x, calls.RASTER)), executor=pool)
    assert len(sizes) > 1
    assert sum(sizes) == 3000
