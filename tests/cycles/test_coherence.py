"""The test for coherence."""

import numpy as np
import pandas as pd
import processes
import pytest
import xarray as xr
from conftest import band, shared
from numpy.testing import assert_allclose

import fieldstrap as fs

RUN = {"n_resamples": 199, "rng": 0}


def red(rng, shape):
    return processes.arma(rng, shape, [0.7], noise=processes.normal)


def test_the_coherence_and_the_lead_are_the_true_ones(rng):
    x = red(rng, 4001)
    test = fs.coherence_test(x[1:], x[:-1] + red(rng, 4000), periods=(4, 50), **RUN)
    assert np.mean(test.coherence) == pytest.approx(0.5, abs=0.05)
    assert np.median(test.lead) == pytest.approx(1, abs=0.1)
    assert test.pvalue == test.familywise_pvalue.min() == 0.005
    assert "x leads y by" in str(test)


def test_a_lead_of_over_half_a_short_period_is_not_taken_for_a_lag(rng):
    x = red(rng, 2003)
    test = fs.coherence_test(x[3:], x[:-3] + red(rng, 2000) / 3, **RUN)
    # The phase turns too little across the narrowest bands to settle it.
    assert np.median(test.lead[test.period < 6]) == pytest.approx(3, abs=0.1)


def test_an_interval_covers_a_known_lead(rng):
    def covers(x):
        test = fs.coherence_test(x[:-2], x[2:] + red(rng, 200), periods=(6, 40), n_resamples=19, rng=rng)
        low, high = test.confidence_interval()
        return np.mean((low < -2) & (high > -2))

    assert np.mean([covers(x) for x in red(rng, (100, 202))]) == band(0.95, 100)


@pytest.mark.parametrize("size", [0, 10])
def test_independent_series_are_not_coherent_though_they_have_one_cycle(rng, size):
    pairs = red(rng, (150, 2, 150)) + size * np.sin(0.6 * np.arange(150) + rng.uniform(0, 7, (150, 2, 1)))
    pvalues = np.array([fs.coherence_test(*pair, n_resamples=39, rng=rng).pvalue for pair in pairs])
    assert np.mean(pvalues <= 0.05) == band(0.05, 150)


def test_the_monsoon_follows_el_nino():
    table = pd.read_csv(shared("monsoon_nino.csv"), index_col="month", parse_dates=True)
    test = fs.coherence_test(table.rain, table.nino3["1880":], **RUN)
    assert test.pvalue <= 0.01
    assert 2 <= np.mean(test.band) <= 8
    assert test.n_observations == len(table["1880":])
    assert "opposite ways" in str(test)


def test_declared_dates_serve_both_in_any_order(rng):
    times, order = np.sort(rng.uniform(0, 200, 200)), rng.permutation(200)
    x, noise = rng.standard_normal((2, 200))
    want = fs.coherence_test(x, x + noise, time=times, **RUN)
    dated = [pd.Series(each, pd.Index(times, name="age")) for each in (x, x + noise)]
    for got in (
        fs.coherence_test(x[order], (x + noise)[order], time=times[order], **RUN),
        fs.coherence_test(dated[0], dated[1].iloc[order], time="age", **RUN),
        fs.coherence_test(*(each.to_frame("value").reset_index().iloc[order] for each in dated), time="age", **RUN),
    ):
        assert_allclose(got.to_frame(), want.to_frame(), rtol=1e-4)


def test_a_cube_on_either_side_gives_a_map_eager_or_lazy(rng):
    index, cube = red(rng, 201), xr.DataArray(red(rng, (2, 3, 200)), dims=("lat", "lon", "time"))
    cube[0] += 3 * index[1:]
    found = fs.coherence_test(cube, index[:-1], axis="time", **RUN)
    assert (found.familywise_pvalue[0] <= 0.05).all()
    assert found.pvalue[1].median() > 0.05
    assert_allclose(found.lead[0], 1, atol=0.3)
    lazy = fs.coherence_test(index[:-1], cube.chunk(lon=1), axis="time", **RUN)
    assert lazy.confidence_interval().low.chunks
    assert_allclose(lazy.confidence_interval().low, -found.confidence_interval().high)
    assert lazy.pvalue.equals(found.pvalue)


def test_bad_input_is_refused(rng):
    x, y = (pd.Series(rng.standard_normal(50), pd.date_range(start, periods=50)) for start in ("2000", "2005"))
    for pair, keywords, problem in [
        ((x, y), {}, "no date"),
        ((x, x * 0), {}, "constant"),
        ((x, np.sin(np.arange(50))), {}, "exact sine"),
        ((x, y.to_numpy()[:40]), {}, "same dates"),
        ((np.eye(50), np.eye(50)), {}, "single series"),
        ((x.to_numpy(), y.to_numpy()), {"periods": (9, 10)}, "no band of three"),
    ]:
        with pytest.raises(ValueError, match=problem):
            fs.coherence_test(*pair, **keywords, **RUN)
