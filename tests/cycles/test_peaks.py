"""The test for a peak in a spectrum."""

import numpy as np
import pandas as pd
import processes
import pytest
import xarray as xr
from conftest import band, codes, shared
from numpy.testing import assert_allclose
from scipy import signal
from statsmodels.datasets import sunspots

import fieldstrap as fs

RUN = {"n_resamples": 199, "rng": 0}


def red(rng, shape):
    return processes.arma(rng, shape, [0.7], noise=processes.normal)


def significant(test):
    return test.peaks.query("familywise_pvalue <= 0.05").period.to_numpy()


def test_the_periodogram_is_the_tapered_sum_and_the_background_is_the_true_spectrum(rng):
    y, steps = 5 * red(rng, 3000), np.arange(3000)
    spectrum = fs.peak_test(y, time=steps / 4, **RUN).spectrum[::50]
    taper = np.sin(np.pi / 2 * np.minimum(np.minimum(steps + 0.5, 2999.5 - steps) / 300, 1)) ** 2
    waves = np.exp(-2j * np.pi * np.outer(1 / spectrum.period, steps / 4))
    assert_allclose(spectrum.density, np.abs(waves @ (taper * signal.detrend(y))) ** 2 / (2 * taper @ taper), rtol=1e-3)
    assert_allclose(spectrum.background, 25 / 2 / np.abs(1 - 0.7 * waves[:, 1]) ** 2, rtol=0.25)


@pytest.mark.parametrize("background", ["any", "ar1"])
@pytest.mark.parametrize("is_irregular", [False, True])
def test_red_noise_has_no_peak(rng, background, is_irregular):
    times = np.sort(rng.choice(2400, 120, replace=False)) + rng.random(120) if is_irregular else np.arange(120) * 20
    noise = processes.at_sites(rng, times[:, None], 300, processes.exponential, 50).T
    pvalues = [fs.peak_test(y, time=times, background=background, n_resamples=39, rng=rng).pvalue for y in noise]
    assert np.mean(np.array(pvalues) <= 0.05) == band(0.05, 300)


def test_the_textbook_cycles_are_found_and_the_nile_has_none(nile):
    spots = fs.peak_test(sunspots.load().data.set_index("YEAR").SUNACTIVITY, **RUN)
    assert (spots.period, spots.per, spots.pvalue) == (pytest.approx(11, abs=0.1), "year", 0.005)
    stack = pd.read_csv(shared("benthic_stack.csv"))
    forwards, backwards = (fs.peak_test(rows, time="age", **RUN) for rows in (stack, stack[::-1]))
    assert forwards.band[0] < 41 < forwards.band[1]
    assert_allclose(backwards.peaks, forwards.peaks)
    assert fs.peak_test(nile, **RUN).pvalue > 0.2


def test_a_broad_peak_is_one_peak_with_a_band_round_it(rng):
    test = fs.peak_test(processes.arma(rng, 2000, [1.3, -0.8]), **RUN)
    frequencies, response = signal.freqz(1, [1, -1.3, 0.8])
    assert test.band[0] < 2 * np.pi / frequencies[np.abs(response).argmax()] < test.band[1]
    assert len(significant(test)) == 1


@pytest.mark.parametrize("kind", ["even", "random", "gaps"])
def test_a_strong_cycle_makes_no_false_ones_and_hides_no_true_one(rng, kind):
    times = np.sort(rng.uniform(0, 400, 400)) if kind == "random" else np.arange(400.0)
    y = rng.standard_normal(400) + 300 * np.sin(2 * np.pi * times / 11.3)
    y = np.where((kind == "gaps") & (times % 25 > 13), np.nan, y)
    assert_allclose(significant(fs.peak_test(y + np.sin(times), time=times, **RUN)), [11.3, 2 * np.pi], rtol=0.01)
    assert fs.peak_test(y, time=times, periods=(4, 10.5), **RUN).pvalue > 0.05


def test_a_stated_band_needs_less_allowance(rng):
    y = red(rng, 400) + 0.35 * np.sin(np.arange(400))
    whole, narrow = (fs.peak_test(y, periods=periods, **RUN) for periods in (None, (6, 6.6)))
    assert narrow.pvalue < whole.pvalue / 2
    assert narrow.spectrum.dropna().period.between(5.95, 6.65).all()


def test_a_season_comes_out_first_and_periods_are_in_years(rng):
    months = np.arange(360)
    y = red(rng, 360) + 9 * np.sin(np.pi * months / 6) + 2 * np.sin(np.pi * months / 15)
    y = pd.Series(y, pd.date_range("1990", periods=360, freq="MS"))
    test = fs.peak_test(y, **RUN)
    assert "season-removed" in codes(test)
    assert_allclose(significant(test), [2.5], rtol=0.03)
    assert_allclose(significant(fs.peak_test(y, period=None, **RUN)), [1, 2.5], rtol=0.03)


@pytest.mark.parametrize("length", [101, 128])
def test_a_line_a_unit_and_threads_change_nothing(rng, length):
    y = red(rng, length) + np.sin(np.arange(length))
    want = fs.peak_test(y, workers=2, **RUN).peaks
    assert want.equals(fs.peak_test(y, workers=1, **RUN).peaks)
    assert_allclose(fs.peak_test(1e80 * (1e4 - y + np.arange(length)), **RUN).peaks, want, rtol=1e-4)


def test_an_exact_sine_gets_its_period():
    assert_allclose(fs.peak_test(np.sin(2 * np.pi * np.arange(100) / 7.3), **RUN).peaks.period, [7.3], rtol=1e-7)


def test_a_cube_gives_each_series_its_own_test_eager_or_lazy(rng):
    cube = xr.DataArray(red(rng, (3, 4, 150)), dims=("lat", "lon", "time"))
    cube[0] += 3 * np.sin(np.arange(150))
    cube[1, 0], cube[2, 0, 20:50] = np.nan, np.nan
    run = {"axis": "time", "n_resamples": 399, "rng": 0}
    found, lazy = fs.peak_test(cube, **run), fs.peak_test(cube.chunk(lon=2), **run)
    assert lazy.pvalue.chunks
    assert lazy.compute().to_xarray().equals(found.to_xarray())
    assert (found.familywise_pvalue <= 0.05).sum("lon").values.tolist() == [4, 0, 0]
    assert_allclose(found.period[0], 2 * np.pi, rtol=0.01)
    assert found.pvalue[0, 1] == fs.peak_test(cube[0, 1], **run).pvalue
    with pytest.raises(AttributeError, match="single series"):
        _ = found.peaks


@pytest.mark.parametrize(
    ("keywords", "problem"),
    [
        ({"y": np.sin(np.arange(15))}, "too short"),
        ({"y": np.ones(50)}, "constant"),
        ({"y": np.arange(50)}, "constant once a line"),
        ({"periods": (40, 90)}, "resolve, which is from 2.0.* to 24"),
        ({"periods": (0.1, 1.5), "y": np.eye(50)}, "outside what these dates resolve"),
        ({"periods": (9, 3)}, "longer than"),
        ({"periods": 11}, "shortest, longest"),
        ({"background": "red"}, "background must be"),
    ],
)
def test_bad_input_is_refused(rng, keywords, problem):
    with pytest.raises(ValueError, match=problem):
        fs.peak_test(**{"y": rng.standard_normal(50)} | keywords)
