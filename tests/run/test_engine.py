import multiprocessing
import os
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import naive
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import fieldstrap as fs

X = naive.dependent(np.random.default_rng(1), (31, 40))
posix = pytest.mark.skipif(os.name != "posix", reason="needs fork and signals")


def distribution(seed=0, **options):
    return fs.bootstrap(X, fs.stats.Correlogram((1, 0)), n_resamples=400, rng=seed, **options).bootstrap_distribution


def test_every_kind_of_seed_works_and_the_global_state_is_untouched():
    before = np.random.get_state()[1].copy()  # noqa: NPY002
    for seed in (np.random.default_rng(7), np.random.SeedSequence(7), np.random.PCG64(7), np.int32(7), [7]):
        assert_array_equal(distribution(seed), distribution(7))
    generator = np.random.default_rng(7)
    assert not np.array_equal(distribution(generator), distribution(generator))
    assert not np.array_equal(distribution(None), distribution(None))
    assert_array_equal(np.random.get_state()[1], before)  # noqa: NPY002


def test_callables_get_bounded_batches_and_agree():
    sizes = []

    def vectorized(batch):
        sizes.append(len(batch))
        return batch.max(axis=2)

    batched = fs.bootstrap(X, vectorized, vectorized=True, batch=16, n_resamples=50, rng=0)
    plain = fs.bootstrap(X, lambda x: x.max(axis=1), n_resamples=50, rng=0)
    assert sizes == [1, 16, 16, 16, 2]
    assert batched.bootstrap_distribution.shape == (50, 31)
    assert_array_equal(batched.bootstrap_distribution, plain.bootstrap_distribution)


@pytest.mark.parametrize("statistic", [lambda x, y: np.mean(x * y), lambda pair: np.mean(pair[0] * pair[1])])
def test_a_function_of_a_tuple_takes_its_arrays_or_the_tuple(statistic):
    x, y = fs.resample((X, X**2), n_resamples=5, rng=0)
    assert_allclose(
        fs.bootstrap((X, X**2), statistic, method=fs.Block(), n_resamples=5, rng=0).bootstrap_distribution,
        (x * y).mean(axis=(1, 2)),
    )


def test_a_statistic_that_overwrites_its_argument_harms_nothing():
    def spoiling(x):
        mean = x.mean()
        x[:] = 0
        return mean

    x = X.copy()
    got, want = (fs.bootstrap(x, s, n_resamples=9, rng=0).bootstrap_distribution for s in (spoiling, np.mean))
    assert_array_equal(got, want)
    assert_array_equal(x, X)


def test_an_exception_in_a_statistic_arrives_as_itself():
    error = KeyError("mine")

    def failing(x):
        if not np.array_equal(x, X):
            raise error
        return 0.0

    with pytest.raises(KeyError) as caught:
        fs.bootstrap(X, failing)
    assert caught.value is error


@pytest.mark.parametrize(
    ("statistic", "vectorized", "message"),
    [
        (lambda x: "text", False, "real numbers"),
        (lambda x: np.nan, False, "NaN"),
        (lambda x: 0 if np.array_equal(x, X) else np.inf, False, "9 of 9 replicates"),
        (lambda x: x[x > 3], False, "returned shape"),
        (np.mean, True, "axis 0"),
    ],
)
def test_a_bad_return_value_is_explained(statistic, vectorized, message):
    with pytest.raises((ValueError, TypeError), match=message):
        fs.bootstrap(X, statistic, vectorized=vectorized, n_resamples=9)


def test_a_request_too_large_for_memory_fails_at_once():
    with pytest.raises(MemoryError, match=r"99,200.0 GB.*iter_resamples"):
        fs.resample(X, n_resamples=10**10)
    with pytest.raises(MemoryError, match="iter_resamples"):
        fs.bootstrap(X, fs.stats.Mean(), n_resamples=10**13)
    assert len(next(fs.iter_resamples(X, n_resamples=10**15, batch=3))) == 3


def test_python_threads_do_not_disturb_each_other():
    with ThreadPoolExecutor(4) as pool:
        assert_array_equal(list(pool.map(distribution, range(8))), [distribution(seed) for seed in range(8)])


@posix
def test_a_forked_child_can_use_threads():
    want = distribution(workers=2)
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert_array_equal(pool.apply_async(distribution, kwds={"workers": 2}).get(timeout=60), want)


@posix
@pytest.mark.parametrize(
    "call",
    [
        "fs.bootstrap(x, fs.stats.Correlogram((1, 0)), n_resamples=10**7)",
        # Each series has a step, or it would stop drawing early.
        "fs.changepoint_test(x + (np.arange(512) > 200), n_resamples=10**7)",
        "fs.trend_test(np.resize(x, 10**6), statistic='sen')",
        "fs.bootstrap(x, np.max, method=fs.Surrogate(kind='iaaft'), n_resamples=10**6)",
    ],
)
def test_an_interrupt_stops_a_run_of_hours_and_the_next_call_works(call):
    program = f"""
import signal, numpy as np, fieldstrap as fs
signal.signal(signal.SIGINT, signal.default_int_handler)
x = np.random.default_rng(0).standard_normal((512, 512))
try:
    print(flush=True)
    {call}
    print("it ended before the interrupt", flush=True)
except KeyboardInterrupt:
    print(fs.resample(x, n_resamples=2).shape)
"""
    with subprocess.Popen([sys.executable, "-c", program], stdout=subprocess.PIPE, text=True) as child:
        try:
            child.stdout.readline()
            time.sleep(0.5)
            child.send_signal(signal.SIGINT)
            assert child.communicate(timeout=30)[0].strip() == "(2, 512, 512)"
        finally:
            child.kill()
