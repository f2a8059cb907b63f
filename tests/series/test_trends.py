"""Trends, regression along time, gaps, seasons and maps."""

from concurrent.futures import ThreadPoolExecutor

import dask
import numpy as np
import pandas as pd
import processes
import pytest
import xarray as xr
from conftest import band, no_warning
from numpy.testing import assert_allclose, assert_array_equal
from scipy import linalg, signal, stats
from statsmodels.stats.multitest import multipletests
from statsmodels.tsa.arima_process import arma_acovf

import fieldstrap as fs

RUN = {"n_resamples": 199, "rng": 0}
MONTHS = pd.date_range("2001", periods=240, freq="MS")
SEASON = 5 * np.sin(np.pi * np.arange(240) / 6)


@pytest.mark.parametrize("length", [25, 200, 900])
def test_slopes_are_numpys_and_scipys_with_gaps(rng, length):
    y = processes.holes(rng, 1e6 + np.rint(9 * processes.arma(rng, length, [0.5]) + np.arange(length) / 9), 0.15)
    t = np.flatnonzero(~np.isnan(y))
    assert fs.trend_test(y, **RUN).slope == pytest.approx(np.polyfit(t, y[t] - 1e6, 1)[0], rel=1e-9)
    assert fs.trend_test(y, statistic="sen", **RUN).slope == pytest.approx(stats.theilslopes(y[t], t).slope, rel=1e-9)
    pairs = [(y[b] - y[a]) / (b - a) for a in t for b in t[(t > a) & ((t - a) % 4 == 0)]]
    assert fs.trend_test(y, statistic="sen", period=4, **RUN).slope == pytest.approx(np.median(pairs), rel=1e-9)


def test_the_sieves_standard_error_is_its_formula(rng):
    y, t = processes.arma(rng, 300, [1.1, -0.4]), np.arange(300) - 149.5
    e = y - np.polyval(np.polyfit(t, y, 1), t)
    c = np.correlate(e, e, "full")[299:] / 300
    fits = [linalg.solve_toeplitz(c[:p], c[1 : p + 1]) for p in range(1, 14)]
    a = min(fits, key=lambda a: 300 * np.log(c[0] - a @ c[1 : len(a) + 1]) + 2 * len(a))
    covariance = linalg.toeplitz(arma_acovf(np.r_[1, -a], [1], 300, c[0] - a @ c[1 : len(a) + 1]))
    u = signal.lfilter(np.r_[1, -a], [1], e)
    effects = signal.lfilter([1], np.r_[1, -a], t[::-1])[::-1]
    spread_ratio = np.average(u[2:] ** 2, weights=effects[2:] ** 2) / np.mean(u[2:] ** 2)
    result = fs.trend_test(y, method=fs.Sieve(), **RUN)
    # The allowance for the two fitted columns adds a few percent.
    assert 1 < result.standard_error / (np.sqrt(spread_ratio * t @ covariance @ t) / (t @ t)) < 1.06
    assert result.ordinary_standard_error == pytest.approx(stats.linregress(t, y).stderr)
    assert result.effective_sample_size == pytest.approx(
        300 * (stats.linregress(t, y).stderr / result.standard_error) ** 2
    )


@pytest.mark.may_warn("long-dependence")
def test_the_nile_and_the_sea(nile, sst):
    assert_allclose([fs.trend_test(nile, statistic=each, **RUN).slope for each in ("ols", "sen")], [-2.7143054, -2.6])
    basin, nino = (
        sst.sel(lat=slice(-a, a), lon=slice(*b)).mean(("lat", "lon")) for a, b in [(20, (50, 100)), (5, (190, 240))]
    )
    assert fs.trend_test(basin, **RUN).slope == pytest.approx(0.0131665, abs=1e-6)
    assert fs.association_test(basin, nino, period="year", **RUN).statistic == pytest.approx(0.48228, abs=1e-5)
    with pytest.warns(fs.ValidityWarning, match="period='year'"):
        fs.association_test(basin, nino, **RUN)


@pytest.mark.parametrize("statistic", ["ols", "sen"])
@pytest.mark.parametrize("alternative", ["two-sided", "greater", "less"])
@pytest.mark.parametrize("method", [fs.Averaged(pool=False), fs.Sieve()], ids=["averaged", "sieve"])
def test_intervals_agree_with_pvalues_alone_and_in_a_map(rng, statistic, alternative, method):
    y = processes.arma(rng, (300, 50), [0.4]) + np.linspace(-0.06, 0.06, 300)[:, None] * np.arange(50)
    many = fs.trend_test(y, statistic=statistic, alternative=alternative, method=method, **RUN)
    for alpha in (0.1, 0.05, 0.01):
        low, high = many.confidence_interval(1 - alpha)
        assert_array_equal((low > 0) | (high < 0), many.pvalue <= alpha)
    one = fs.trend_test(y[7], statistic=statistic, alternative=alternative, method=method, **RUN)
    assert_allclose([one.pvalue, *one.confidence_interval(0.99)], [many.pvalue[7], low[7], high[7]])


@pytest.mark.parametrize("statistic", ["ols", "sen"])
def test_intervals_cover_a_strong_trend_under_dependence_and_gaps(rng, statistic):
    y = processes.holes(rng, processes.arma(rng, (600, 120), [0.6]), 0.2) + 0.03 * np.arange(120)
    low, high = fs.trend_test(y, statistic=statistic, **RUN).confidence_interval()
    assert np.mean((low < 0.03) & (high > 0.03)) == band(0.95, 600)


@pytest.mark.parametrize(
    "dates",
    [
        pd.date_range("2001", periods=1500),
        pd.date_range("2001", periods=20000, freq="h"),
        pd.date_range("2001", periods=300, freq="W"),
        xr.date_range("2001", periods=1500, calendar="360_day"),
        xr.date_range("0001", periods=100, freq="MS", calendar="noleap"),
    ],
    ids=lambda dates: f"{len(dates)} {type(dates[0]).__name__}",
)
def test_any_calendar_gives_a_slope_per_year_beside_its_season(rng, dates):
    length = {"360_day": 360, "noleap": 365}.get(getattr(dates, "calendar", None), 365.2425)
    years = np.array((dates - dates[0]).total_seconds()) / 86400 / length
    y = (
        0.3 * years
        + 9 * np.sin(2 * np.pi * years)
        + 3 * np.cos(2 * np.pi * years * length)
        + 0.3 * rng.standard_normal(len(dates))
    )
    result = fs.trend_test(xr.DataArray(y, {"time": dates}), **RUN)
    assert (result.per, result.slope) == ("year", pytest.approx(0.3, abs=0.04))
    assert result.standard_error < 0.02


@pytest.mark.parametrize("test", [fs.trend_test, fs.changepoint_test, fs.unit_root_test])
def test_missing_dates_are_gaps_and_missing_ends_are_trimmed(rng, test):
    y = processes.holes(rng, processes.arma(rng, 240, [0.3]), 0.15)
    y[[0, -1]] = 0.1
    with no_warning():
        padded, dropped = (test(each, **RUN) for each in (pd.Series(y, MONTHS), pd.Series(y, MONTHS).dropna()))
        ends, plain = (test(each, **RUN).statistic for each in (np.pad(y, (3, 1), constant_values=np.nan), y))
    assert_allclose([dropped.statistic, dropped.pvalue, ends], [padded.statistic, padded.pvalue, plain])
    assert getattr(padded, "first_after", None) == getattr(dropped, "first_after", None)


def test_a_change_is_found_beside_a_season_and_a_gap_and_a_trend_is_named(rng):
    y = pd.Series(SEASON + 0.2 * rng.standard_normal(240) + (np.arange(240) >= 100), MONTHS)
    with no_warning():
        result = fs.changepoint_test(y.drop(MONTHS[97:104]), **RUN)
    assert (result.last_before, result.first_after, result.pvalue) == (MONTHS[96], MONTHS[104], 0.005)
    assert result.mean_after - result.mean_before == pytest.approx(1, abs=0.08)
    with pytest.warns(fs.ValidityWarning, match="trend_test"):
        fs.changepoint_test(np.arange(200) / 60 + rng.standard_normal(200), **RUN)


def test_land_is_silent_and_a_series_with_too_little_is_counted(rng):
    cube = rng.standard_normal((5, 40))
    cube[0] = np.nan
    with no_warning():
        assert np.isnan(fs.trend_test(cube, **RUN).pvalue).tolist() == [True] + [False] * 4
    cube[1, 4:] = np.nan
    with pytest.warns(fs.ValidityWarning, match="1 of 4 series"):
        fs.trend_test(cube, **RUN)


def test_the_fields_of_a_map_are_their_formulas(rng):
    cube = (
        processes.arma(rng, (30, 60), [0.3])
        + rng.standard_normal(60)
        + np.linspace(0, 0.04, 30)[:, None] * np.arange(60)
    )
    result = fs.trend_test(cube, method=fs.Sieve(), **RUN)
    null = np.abs(result.null_distribution)
    assert np.corrcoef(result.null_distribution.T).mean() > 0.2
    of_maxima = (1 + np.sum(null.max(axis=1)[:, None] >= np.abs(result.statistic), axis=0)) / 200
    assert_allclose(result.familywise_pvalue, np.maximum(of_maxima, result.pvalue))
    counts = np.sum(null >= np.sort(null, axis=0)[-10], axis=1)
    assert result.field_pvalue == (1 + np.sum(counts >= np.sum(result.pvalue <= 0.05))) / 200
    apart = fs.changepoint_test(cube, **RUN)
    assert_allclose(apart.familywise_pvalue, multipletests(apart.pvalue, method="holm")[1])
    assert apart.field_pvalue == pytest.approx(np.min(np.sort(apart.pvalue) * 30 / np.arange(1, 31)))


@pytest.mark.parametrize(
    ("n_passes", "call"),
    [
        (2, lambda cube, index, **run: fs.trend_test(cube, axis="time", statistic="sen", **run)),
        (1, lambda cube, index, **run: fs.trend_test(cube, axis="time", method=fs.Averaged(pool=False), **run)),
        (1, lambda cube, index, **run: fs.trend_test(cube, axis="time", method=fs.Sieve(), **run)),
        (1, lambda cube, index, **run: fs.association_test(index, cube, axis="time", period="auto", **run)),
        (2, lambda cube, index, **run: fs.regress(cube, index, axis="time", period="auto", **run)),
    ],
)
def test_a_map_is_the_same_however_it_is_run_and_a_lazy_cube_is_read_once_a_pass(sst, n_passes, call, tmp_path):
    cube, index, reads = sst[:120, :4, :9], sst[:120, 6, 40].reset_coords(drop=True).rename("nino"), []

    def read(block):
        reads.append(block.size)
        return block

    want = call(cube, index, workers=1, **RUN).to_xarray()
    with ThreadPoolExecutor(2) as pool:
        xr.testing.assert_identical(call(cube, index, executor=pool, **RUN).to_xarray(), want)
    chunked = cube.chunk(time=50, lat=3, lon=4)
    lazy = call(chunked.copy(data=chunked.data.map_blocks(read, meta=cube.data)), index, **RUN)
    assert "lazy" in str(lazy)
    assert not reads
    xr.testing.assert_identical(dask.compute(lazy)[0].to_xarray(), want)
    assert sum(reads) == n_passes * cube.size
    lazy.to_xarray().to_netcdf(tmp_path / "map.nc")
    xr.testing.assert_allclose(xr.load_dataset(tmp_path / "map.nc"), want)


@pytest.mark.parametrize("statistic", ["pearson", "spearman"])
def test_each_pixel_is_correlated_with_the_index_on_its_own_dates(rng, statistic):
    index = processes.holes(rng, rng.standard_normal(80))
    cube = processes.holes(rng, rng.standard_normal((6, 80)) + np.nan_to_num(index), 0.2)
    result = fs.association_test(cube, index, axis=1, statistic=statistic, **RUN)
    assert_allclose(result.statistic, pd.DataFrame(cube.T).corrwith(pd.Series(index), method=statistic))
    assert np.all(result.familywise_pvalue == 0.005)


@pytest.mark.may_warn("groups-read-as-series")
def test_regression_with_a_season_weights_or_effects_is_least_squares(rng):
    x, weights, months = (
        processes.arma(rng, 240, [0.7]) + SEASON,
        0.2 + rng.random(240),
        np.eye(12)[np.arange(240) % 12],
    )
    y = processes.holes(rng, SEASON + 0.5 * x + processes.arma(rng, 240, [0.5]))
    seen, design = ~np.isnan(y), np.c_[x, months]
    for keywords in ({"period": 12}, {"period": 12, "weights": weights}, {"absorb": np.arange(240) % 12}):
        roots = np.sqrt(keywords.get("weights", np.ones(240)))
        want = np.linalg.lstsq((design * roots[:, None])[seen], (y * roots)[seen], rcond=None)[0]
        one = fs.regress(y, x, **keywords, **RUN)
        assert_allclose(one.estimate[::-1], [want[0], want[1:].mean()][: len(one.terms)])
        many = fs.regress(np.stack([y, -y]), x, axis=1, **keywords, **RUN)
        assert_allclose(many.estimate, np.outer(one.estimate, [1, -1]))
        assert_allclose(many.pvalue[:, 1], one.pvalue)


def test_a_map_of_regressions_marks_its_strained_series(rng):
    y = np.stack([rng.standard_normal(200), rng.standard_normal(200).cumsum().cumsum()])
    with pytest.warns(fs.ValidityWarning, match="`strained` marks them"):
        maps = fs.regress(y, rng.standard_normal(200), axis=1, **RUN)
    assert maps.strained.tolist() == [False, True]
