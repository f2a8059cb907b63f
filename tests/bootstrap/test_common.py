"""The checks that every method and statistic must pass. Each is held to what it declares."""

import dataclasses
import pickle
from concurrent.futures import ThreadPoolExecutor

import found
import naive
import numpy as np
import processes
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import fieldstrap as fs
from fieldstrap._bootstrap.methods.abilities import SUITED_BY_MOVED_GAPS, Can

X = naive.dependent(np.random.default_rng(1), (31, 40))
GAPPY = processes.holes(np.random.default_rng(2), X)
METHODS, STATISTICS = found.methods(X.shape), found.statistics(X.shape)


def each(name, options):
    return pytest.mark.parametrize(name, options, ids=found.name)


def able(*needs):
    return each("method", [method for method in METHODS if set(needs) <= method._abilities])


def served(method):
    return [statistic for statistic in STATISTICS if statistic._needs in method._abilities]


def some_statistic(method):
    return [*served(method), np.nanmax][0]


def distribution(data, statistic, method, **run):
    return fs.bootstrap(data, statistic, method=method, **{"n_resamples": 12, "rng": 5} | run).bootstrap_distribution


class Pickling(ThreadPoolExecutor):
    """Sends each task as another process would get it."""

    def submit(self, *task):
        return super().submit(*pickle.loads(pickle.dumps(task)))


def test_all_that_is_found_is_exported():
    assert {getattr(fs, kind.__name__) for kind in found.METHOD_KINDS} == set(found.METHOD_KINDS) != set()


@each("settings", METHODS + STATISTICS)
def test_settings_are_frozen_values_that_pickle_and_name_a_bad_field(settings):
    assert {pickle.loads(pickle.dumps(settings))} == {settings}
    for field in dataclasses.fields(settings):
        with pytest.raises(dataclasses.FrozenInstanceError):
            setattr(settings, field.name, None)
        with pytest.raises((ValueError, TypeError), match=field.name):
            dataclasses.replace(settings, **{field.name: "nonsense"})


@pytest.mark.may_warn("few-blocks", "implausible-replicates", "long-dependence")
@able()
def test_a_run_depends_on_its_seed_alone_and_its_result_repeats_it(method):
    statistic = some_statistic(method)
    first = pickle.loads(pickle.dumps(fs.bootstrap(X, statistic, method=method, n_resamples=300, workers=1)))
    assert "auto" not in repr(first.method)
    with Pickling(2) as pool:
        for run in ({"workers": 3}, {"executor": pool}):
            again = distribution(X, statistic, first.method, n_resamples=300, rng=first.seed, **run)
            assert_array_equal(again, first.bootstrap_distribution)


@pytest.mark.may_warn("long-dependence")
@able(Can.REPLICATES)
def test_a_replicate_depends_on_its_seed_and_number_alone(method):
    whole = fs.resample(X, method, n_resamples=120, rng=3, workers=1)
    assert_array_equal(fs.resample(X, method, n_resamples=120, rng=3, workers=3), whole)
    assert_array_equal(fs.resample(X, method, n_resamples=7, start=101, rng=3), whole[101:108])
    assert_array_equal(np.concatenate(list(fs.iter_resamples(X, method, n_resamples=120, batch=77, rng=3))), whole)
    assert not np.array_equal(fs.resample(X, method, n_resamples=1, rng=4)[0], whole[0])


@pytest.mark.may_warn("long-dependence", "mean-left-out")
@able(Can.REPLICATES, Can.GRID)
@pytest.mark.parametrize("series", [False, True])
def test_bootstrap_is_the_statistic_of_each_replicate(method, series):
    for x in [X, GAPPY] if Can.GAPS in method._abilities else [X]:
        x = x[:, 0] if series else x
        replicates = fs.resample(x, method, n_resamples=12, rng=5)
        assert_allclose(distribution(x, np.nanmax, method), np.nanmax(replicates.reshape(12, -1), axis=1))
        for statistic in found.statistics(x.shape):
            # Whittle is linearised, and an automatic bandwidth may flip on rounding.
            is_exact = not isinstance(statistic, fs.stats.Whittle) and (statistic._takes_gaps or not np.isnan(x).any())
            statistic = fs.stats.SpectralDensity(0.8) if isinstance(statistic, fs.stats.SpectralDensity) else statistic
            is_exact &= (
                Can.FIXED_GAPS in method._abilities or statistic._needs in SUITED_BY_MOVED_GAPS or not np.isnan(x).any()
            )
            if statistic._needs in method._abilities and is_exact:
                want = [statistic(replicate) for replicate in replicates]
                assert_allclose(distribution(x, statistic, method), want, rtol=1e-6, atol=1e-9)


@pytest.mark.may_warn("long-dependence")
@able(Can.JOINT, Can.GRID)
def test_each_column_gets_the_statistic_and_the_draws_that_it_would_alone(method):
    for statistic in (each for each in found.statistics(X.shape[:1]) if each._needs in method._abilities):
        both = fs.bootstrap(np.c_[X[:, 0], 2 * X[:, 0]], statistic, axis=0, method=method, n_resamples=12, rng=5)
        assert_allclose(both.estimate[..., 1], statistic(2 * X[:, 0]))
        assert_allclose(both.bootstrap_distribution[..., 0], distribution(X[:, 0], statistic, both.method), atol=1e-7)


@pytest.mark.may_warn("implausible-replicates", "long-dependence")
@able(Can.JOINT, Can.FUNCTIONS, Can.GRID)
def test_joint_arrays_keep_their_relation(method):
    assert_allclose(distribution((X, 3 - 2 * X), lambda a, b: np.ptp(2 * a + b), method), 0, atol=1e-9)


@pytest.mark.may_warn("few-blocks")
@able(Can.LAGS)
@pytest.mark.parametrize(("shift", "scale"), [(1e9, 1), (0, 1e-100), (-5e100, 1e100)])
def test_results_follow_a_shift_and_a_change_of_unit(method, shift, scale):
    whole, statistic = np.rint(10 * X), fs.stats.Covariance([(1, 0)])
    plain, moved = (
        fs.bootstrap(x, statistic, method=method, n_resamples=99, rng=0) for x in (whole, shift + scale * whole)
    )
    assert_allclose(moved.standard_error, plain.standard_error * scale**2, rtol=1e-5)
    assert_allclose(moved.confidence_interval(), np.multiply(plain.confidence_interval(), scale**2), rtol=1e-5)


@pytest.mark.may_warn("few-blocks", "long-dependence")
@able()
def test_bad_data_are_refused_and_good_data_left_alone(method):
    for bad, message in [(X * 0, "constant"), (X * np.inf, "infinite"), (X * np.nan, "missing")]:
        with pytest.raises(ValueError, match=message):
            distribution(bad, some_statistic(method), method)
    x = X.copy()
    distribution(x, some_statistic(method), method)
    assert_array_equal(x, X)


@each("statistic", STATISTICS)
def test_a_statistic_is_served_by_its_default_method_and_takes_the_gaps_that_it_declares(statistic):
    assert statistic._needs in statistic._default_method()._abilities
    assert_allclose(fs.bootstrap(X, statistic, n_resamples=9).estimate, statistic(X))
    if statistic._takes_gaps:
        assert np.isfinite(statistic(GAPPY)).all()
    else:
        with pytest.raises(ValueError, match=f"{np.isnan(GAPPY).sum()} missing cells"):
            statistic(GAPPY)
