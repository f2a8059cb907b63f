"""A job runs just when the method declares what it needs, and all that a refusal suggests runs too."""

import re
from functools import partial

import found
import naive
import numpy as np
import processes
import pytest

import fieldstrap as fs
from fieldstrap._bootstrap.methods.abilities import ANY_GAPS, SUITED_BY_MOVED_GAPS, Can

_rng = np.random.default_rng(4)
RASTER, SERIES = naive.dependent(_rng, (20, 23)), naive.dependent(_rng, 80)
DATA = {
    "raster": (RASTER, set()),
    "masked raster": (processes.holes(_rng, RASTER), ANY_GAPS),
    "series": (SERIES, set()),
    "two columns": (SERIES.reshape(40, 2), set()),
    "tuple": ((RASTER, RASTER**2), {Can.JOINT}),
    "masked tuple": ((processes.holes(_rng, RASTER), RASTER), {Can.JOINT, *ANY_GAPS}),
}
TESTS = {Can.REPLICATES, Can.GRID}
RUN = {"n_resamples": 9, "rng": 0}


def jobs(name):
    """Each call that suits the data, and what it needs of a method."""
    data = DATA[name][0]
    yield partial(fs.resample, data), {Can.REPLICATES}
    yield partial(fs.bootstrap, data, lambda *arrays: np.nanmean(arrays)), {Can.FUNCTIONS}
    if isinstance(data, tuple):
        return
    for statistic in found.statistics(data.shape[:1]) if name == "raster" else ():
        yield partial(fs.bootstrap, data[:, :3], statistic, axis=0), {statistic._needs, Can.JOINT}
    for statistic in found.statistics(data.shape):
        is_possible = statistic._takes_gaps or not np.isnan(data).any()
        if is_possible and not (statistic._needs == Can.COEFFICIENTS and 2 in data.shape):
            yield partial(fs.bootstrap, data, statistic), {statistic._needs}
    yield partial(fs.scan_test, data, 2), TESTS
    yield partial(fs.association_test, data, np.flip(data)), TESTS
    if "raster" in name:
        yield partial(fs.isotropy_test, data), {Can.LAGS, Can.GRID}
    if data.ndim == 1:
        yield partial(fs.changepoint_test, data), TESTS
        yield partial(fs.unit_root_test, data), TESTS | {Can.WALKS}
        yield partial(fs.unit_root_test, data, recipe="published"), TESTS | {Can.LAGS}


def suggested(error):
    advice = str(error).rpartition("; ")[2]
    return [eval(call, vars(fs)) for call in re.findall(r"(?:stats\.)?[A-Z]\w+\(.*?\)", advice)]


@pytest.mark.may_warn("few-blocks", "long-dependence", "mean-left-out", "rough-statistic")
@pytest.mark.parametrize("name", DATA)
def test_every_refusal_is_declared_and_its_advice_works(name):
    data, of_data = DATA[name]
    shape, followed = np.shape(data[0] if isinstance(data, tuple) else data), 0
    for call, needs in jobs(name):
        methods, needs, advised = (
            found.methods(shape),
            needs | of_data - ({Can.FIXED_GAPS} if needs <= SUITED_BY_MOVED_GAPS else set()),
            set(),
        )
        able = [method for method in methods if needs <= method._abilities and not method._misfit(shape)]
        for method in methods:
            if method in able:
                call(method=method, **RUN)
                continue
            with pytest.raises(ValueError, match=f"{type(method).__name__}.* cannot") as refusal:
                call(method=method, **RUN)
            is_for_sites = Can.GRID not in needs | method._abilities
            assert bool(suggested(refusal.value)) == (bool(able) and not is_for_sites), refusal.value
            advised.update(suggested(refusal.value))
        for method in advised:
            call(method=method, **RUN)
            followed += 1
    assert followed


def test_a_statistic_that_cannot_take_gaps_names_one_that_does():
    data = DATA["masked raster"][0]
    for statistic in (each for each in found.statistics(data.shape) if not each._takes_gaps):
        with pytest.raises(ValueError, match="missing cells") as refusal:
            fs.bootstrap(data, statistic)
        [other] = suggested(refusal.value)
        assert np.isfinite(fs.bootstrap(data, other, **RUN).standard_error).all()
