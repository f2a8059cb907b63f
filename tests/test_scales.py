"""Dependence at more than one scale."""

import pickle

import dask.array as da
import numpy as np
import processes
import pytest
from conftest import band, no_warning
from numpy.testing import assert_allclose
from scipy import linalg
from scipy.spatial.distance import cdist

import fieldstrap as fs

RUN = {"n_resamples": 199, "rng": 0, "workers": 1}
STATED = "second, longer scale"


def slow_series(rng, length=4000):
    return processes.scales(rng, length, (1, 0), (1 / 20, 50))


def exact_error(weights, share=1 / 20, scale=50):
    """Of a weighted sum of `slow_series`."""
    covariances = share * np.exp(-np.arange(len(weights)) / scale)
    return np.sqrt(weights @ weights + weights @ linalg.matmul_toeplitz(covariances, weights))


def assert_near_truth(errors, truth):
    """White noise alone gives under half of the truth. The fit has a margin for its own noise."""
    assert 0.9 < np.median(errors) / truth < 1.5


def test_errors_along_time_have_the_slow_part(rng):
    time = np.arange(4000) - 1999.5
    data = np.array([slow_series(rng) for _ in range(15)])
    of_mean = exact_error(np.full(4000, 1 / 4000))
    assert_near_truth([fs.bootstrap(y, fs.stats.Mean(), **RUN).standard_error for y in data], of_mean)
    assert_near_truth([fs.resample(y, **RUN).mean(axis=1).std() for y in data], of_mean)
    assert_near_truth(fs.trend_test(data, axis=1, **RUN).standard_error, exact_error(time / (time @ time)))
    assert_near_truth(np.sqrt(fs.changepoint_test(data, axis=1, **RUN).long_run_variance / 4000), of_mean)


def test_a_rough_regressor_does_not_pay_for_slow_noise(rng):
    x = rng.standard_normal(4000)
    x -= x.mean()
    assert fs.regress(slow_series(rng), x, **RUN).standard_error[1] == pytest.approx(exact_error(x / (x @ x)), rel=0.1)


def test_the_error_does_not_depend_on_units_direction_or_missing_ends(rng):
    y = slow_series(rng)
    plain = fs.trend_test(y, **RUN).standard_error
    assert fs.trend_test(5 - 1e3 * y, **RUN).standard_error == pytest.approx(1e3 * plain)
    assert fs.trend_test(np.pad(y, 300, constant_values=np.nan), **RUN).standard_error == pytest.approx(plain, rel=0.01)
    assert fs.trend_test(y[::-1], **RUN).standard_error == pytest.approx(plain, rel=0.03)


def test_running_means_have_the_error_of_their_sums(rng):
    time = np.arange(240) - 119.5
    truth = np.linalg.norm(np.convolve(time / (time @ time), np.ones(12)))
    data = np.array([np.convolve(rng.standard_normal(251), np.ones(12), "valid") for _ in range(400)])
    result = fs.trend_test(data, axis=1, **RUN)
    assert np.mean(result.pvalue <= 0.05) == band(0.05, 400)
    assert_near_truth(result.standard_error, truth)


@pytest.mark.parametrize("share", [0.05, 0.3, 0.6])
def test_gaps_never_blow_the_error_up(rng, share):
    persistent = processes.arma(rng, (600, 240), [0.7], noise=processes.normal)
    running = np.lib.stride_tricks.sliding_window_view(rng.standard_normal((600, 251)), 12, axis=1).sum(axis=2)
    for data in (persistent, running):
        errors = fs.trend_test(processes.holes(rng, data, share), axis=1, **RUN | {"n_resamples": 19}).standard_error
        assert errors.max() < 15 * np.median(errors)


def test_a_gappy_persistent_mean_is_no_less_certain_than_one_value(rng):
    for _ in range(60):
        y = processes.holes(rng, np.convolve(rng.standard_normal(311), np.hanning(14), "valid"), 0.3)
        assert np.nanmean(fs.resample(y, **RUN), axis=1).std() < 2.5 * np.nanstd(y)


def test_a_map_keeps_the_slow_pattern_that_its_pixels_share(rng):
    cube = rng.standard_normal((30, 600)) + processes.red(rng, 600, 25)
    null = fs.trend_test(cube, axis=1, **RUN).null_distribution
    apart = rng.standard_normal((30, 600)) + [processes.red(rng, 600, 25) for _ in range(30)]
    assert np.median(np.corrcoef(null.T)) > 0.6
    assert abs(np.median(np.corrcoef(fs.trend_test(apart, axis=1, **RUN).null_distribution.T))) < 0.15


def test_a_map_counts_its_second_scales_eagerly_and_lazily(rng):
    cube = np.array([slow_series(rng) for _ in range(4)])
    eager = fs.changepoint_test(cube, axis=1, **RUN)
    lazy = fs.changepoint_test(da.from_array(cube, (2, -1)), axis=1, **RUN)
    assert f"the errors of 4 allow for a possible {STATED}" in str(eager)
    assert str(pickle.loads(pickle.dumps(lazy)).compute()) == str(eager)


@pytest.mark.parametrize("has_holes", [False, True])
def test_a_rasters_mean_has_the_long_part(rng, has_holes):
    lags = np.abs(np.arange(-95, 96))
    pairs = np.outer(96 - lags, 96 - lags) / 96**4
    truth = np.sqrt(1 / 96**2 + np.sum(pairs * np.exp(-np.hypot(lags, lags[:, None]) / 6)) / 20)
    rasters = (processes.scales(rng, (96, 96), (1, 0), (1 / 20, 6)) for _ in range(15))
    rasters = (processes.holes(rng, x, 0.1 * has_holes) for x in rasters)
    assert_near_truth([np.nanmean(fs.resample(x, **RUN), axis=(1, 2)).std() for x in rasters], truth)


def sites_with_a_pattern(rng, count=1200, columns=1):
    coords = rng.random((count, 2))
    covariance = np.eye(count) + processes.exponential(cdist(coords, coords), 0.08) / 8
    return coords, covariance, np.linalg.cholesky(covariance) @ rng.standard_normal((count, columns))


@pytest.mark.may_warn("long-dependence")
def test_a_very_faint_pattern_at_many_sites_is_found(rng):
    cells = rng.integers(100, size=(20_000, 2))
    coords = cells + rng.random(cells.shape)
    lags = np.abs(np.arange(-99, 100))
    pairs = np.outer(100 - lags, 100 - lags) / 100**4
    truth = np.sqrt(1 / 20_000 + np.sum(pairs * np.exp(-np.hypot(lags, lags[:, None]) / 6)) / 100)
    patterns = (processes.field(rng, (100, 100), scale=6)[tuple(cells.T)] for _ in range(7))
    results = [fs.station_means(rng.standard_normal(20_000) + each / 10, coords, **RUN) for each in patterns]
    assert_near_truth([result.standard_error for result in results], truth)


def test_errors_at_sites_have_the_long_part(rng):
    coords, covariance, values = sites_with_a_pattern(rng, columns=45)
    x = coords[:, 0] - coords[:, 0].mean()
    slopes = [fs.regress(y, x, coords=coords, **RUN).standard_error[1] for y in values.T[:15]]
    assert np.median(slopes) == pytest.approx(np.sqrt(x @ covariance @ x) / (x @ x), rel=0.25)
    means = [fs.station_means(table, coords, **RUN).standard_error for table in np.hsplit(values, 9)]
    assert np.median(means) == pytest.approx(np.sqrt(covariance.mean()), rel=0.25)


@pytest.mark.parametrize("is_weighted", [False, True])
def test_the_correction_on_cells_is_that_of_drawn_errors(rng, is_weighted):
    """An absorbed constant gives the same regression, by the route that draws."""
    coords, _, values = sites_with_a_pattern(rng)
    x = np.column_stack([np.sin(5 * coords[:, 0]), rng.standard_normal(len(coords))])
    options = {"coords": coords, "weights": 0.5 + coords[:, 1] if is_weighted else None, **RUN}
    on_cells = fs.regress(values[:, 0], x, **options)
    drawn = fs.regress(values[:, 0], x, absorb=np.zeros(len(coords), int), **options)
    assert_allclose(on_cells.standard_error[1:], drawn.standard_error, rtol=0.06)
    assert_allclose(on_cells.degrees_of_freedom[1:], drawn.degrees_of_freedom, rtol=0.2)


def test_a_small_treated_area_keeps_its_degrees_of_freedom(rng):
    coords = rng.random((2000, 2))
    treated = np.all(np.abs(coords - 0.5) < 0.08, axis=1)
    with no_warning():
        result = fs.regress(rng.standard_normal(2000), np.column_stack([coords[:, 0], treated]), coords=coords, **RUN)
    assert result.standard_error[2] == pytest.approx(treated.sum() ** -0.5, rel=0.3)
    assert result.degrees_of_freedom[2] > 10
    assert np.linalg.eigvalsh(result.covariance).min() > 0
    assert_allclose(np.diag(result.covariance), result.standard_error**2)


def test_merged_sites_give_nearly_the_exact_covariance(rng):
    coords, values = rng.random((5000, 2)), rng.standard_normal((5000, 2))
    merged = fs.station_means(values, coords, **RUN)
    exact = fs.station_means(values, coords, bandwidth=merged.method.bandwidth, **RUN)
    assert not np.array_equal(merged.covariance, exact.covariance)
    assert_allclose(merged.standard_error, exact.standard_error, rtol=0.05)


@pytest.mark.may_warn("cycle")
def test_summaries_say_when_a_second_scale_set_the_error(rng):
    y, index = slow_series(rng), processes.red(rng, 4000, 50)
    raster = processes.scales(rng, (96, 96), (1, 0), (1 / 20, 6))
    coords = rng.random((20_000, 2))
    at_sites = (
        rng.standard_normal(20_000) + processes.field(rng, (100, 100), scale=6)[tuple((100 * coords).astype(int).T)] / 8
    )
    results = [
        fs.bootstrap(y, fs.stats.Mean(), **RUN),
        fs.changepoint_test(y, **RUN),
        fs.association_test(y, index, **RUN),
        fs.scan_test(raster, (16, 16), **RUN),
        fs.station_means(at_sites, coords, **RUN),
        fs.regress(at_sites, coords[:, 0], coords=coords, **RUN),
    ]
    assert [STATED in str(result) for result in results] == [True] * len(results)
    assert STATED not in str(
        fs.changepoint_test(np.tile([1.0, -1, 0.5, -0.5], 100) + rng.standard_normal(400) / 9, **RUN)
    )


def test_a_pattern_as_long_as_the_domain_is_warned_of(rng):
    y = rng.standard_normal(20_000) + 0.4 * np.cos(np.linspace(0, np.pi, 20_000))
    with pytest.warns(fs.ValidityWarning, match="longest pattern"):
        fs.bootstrap(y, fs.stats.Mean(), **RUN)
    with no_warning():
        fs.bootstrap(slow_series(rng), fs.stats.Mean(), **RUN)


@pytest.mark.parametrize(("sign", "values"), [(1, "highest"), (-1, "lowest")])
def test_the_scan_fits_the_tail_that_clusters(rng, sign, values):
    results = [fs.scan_test(sign * processes.field(rng, (32, 32)) ** 2, (4, 4), **RUN) for _ in range(60)]
    assert np.mean([result.pvalue <= 0.05 for result in results]) == band(0.06, 60)
    assert np.mean([f"the {values} values cluster" in str(result) for result in results]) > 0.7


def test_several_plain_hot_spots_are_not_taken_for_dependence(rng):
    spots = np.tile(np.pad(np.full((8, 8), 2.0), 12), (2, 2))
    assert [fs.scan_test(spots + rng.standard_normal((64, 64)), (8, 8), **RUN).pvalue for _ in range(5)] == [0.005] * 5


def test_a_signal_that_is_larger_than_the_window_is_found(rng):
    blob = np.pad(np.full((5, 5, 5), 1.8), (5, 6))
    pvalues = [fs.scan_test(blob + rng.standard_normal(blob.shape), (2, 2, 2), **RUN).pvalue for _ in range(9)]
    assert np.median(pvalues) <= 0.05


def test_many_holes_do_not_make_a_pattern_of_white_noise(rng):
    rasters = (processes.holes(rng, rng.standard_normal((60, 60)), 0.5) for _ in range(40))
    assert max(np.nanmean(fs.resample(x, **RUN), axis=(1, 2)).std() for x in rasters) < 4 / np.sqrt(1800)


@pytest.mark.may_warn("strained-series")
def test_a_cycle_is_no_second_scale(rng):
    time = np.arange(1000)
    data = rng.standard_normal((20, 1000)) + 3 * np.cos(2 * np.pi * (time + 0.5) / 50) + 0.5 * (time > 500)
    assert np.median(fs.changepoint_test(data, axis=1, **RUN).pvalue) <= 0.01


def test_a_pattern_through_a_thin_volume_is_found(rng):
    def error(x):
        return np.ptp(fs.bootstrap(x, fs.stats.Mean(), **RUN).confidence_interval())

    volumes = [rng.standard_normal((4, 64, 64)) + processes.field(rng, (64, 64), scale=5) / 4 for _ in range(7)]
    assert np.median([error(x) / error(x.mean(axis=0)) for x in volumes]) == pytest.approx(1, abs=0.2)


def test_a_border_of_missing_cells_leaves_the_error_alone(rng):
    def error(x):
        return fs.bootstrap(x, fs.stats.Mean(), **RUN).standard_error

    rasters = [processes.scales(rng, (64, 64), (1, 0), (1 / 10, 5)) for _ in range(7)]
    ratios = [error(np.pad(x, (0, 130), constant_values=np.nan)) / error(x) for x in rasters]
    assert np.median(ratios) == pytest.approx(1, abs=0.2)


def test_a_joint_test_of_many_terms_keeps_its_power(rng):
    x = rng.standard_normal((1000, 40))
    result = fs.regress(x.sum(axis=1) / 10 + rng.standard_normal(1000), x, coords=rng.random((1000, 2)), **RUN)
    assert result.joint_pvalue(result.terms[1:]) < 1e-6


@pytest.mark.may_warn("long-dependence")
def test_dependence_that_is_longer_one_way_gets_its_error(rng):
    coords = rng.random((250, 2))
    along, across = coords @ [0.8, 0.6], coords @ [-0.6, 0.8]
    stretched = np.column_stack([along, 10 * across])
    covariance = processes.exponential(cdist(stretched, stretched), 0.5)
    x = np.sin(25 * across)
    x -= x.mean()
    draws = np.linalg.cholesky(covariance) @ rng.standard_normal((250, 25))
    errors = [fs.regress(y, x, coords=coords, **RUN).standard_error[1] for y in draws.T]
    assert np.median(errors) == pytest.approx(np.sqrt(x @ covariance @ x) / (x @ x), rel=0.15)


def test_a_rivers_floods_do_not_narrow_the_null(rng, flow):
    indices = (processes.red(rng, len(flow), 30) for _ in range(400))
    pvalues = [fs.regress(flow, index, period="year", **RUN).pvalue[1] for index in indices]
    assert np.mean(np.less_equal(pvalues, 0.05)) == band(0.05, 400)


def test_a_short_event_in_a_long_series_keeps_a_sign_for_each_date(rng):
    event = np.abs(np.arange(4000) - 2000) <= 10
    widths = [
        np.ptp(fs.regress(rng.standard_normal(4000), event, **RUN).confidence_interval(), axis=0)[1] for _ in range(20)
    ]
    assert np.min(widths) > 0.5 * 3.92 / np.sqrt(21)


def test_a_scan_of_clustered_peaks_is_repeated_by_its_method_and_on_an_executor(rng):
    from concurrent.futures import ThreadPoolExecutor

    x = processes.field(rng, (40, 40)) ** 2
    first = fs.scan_test(x, (4, 4), **RUN)
    with ThreadPoolExecutor(1) as pool:
        again = fs.scan_test(x, (4, 4), method=first.method, executor=pool, **RUN)
    assert "values cluster" in str(first)
    assert_allclose(again.null_distribution, first.null_distribution)


@pytest.mark.parametrize("share", [0.3, 0.6])
def test_holes_do_not_blow_up_the_interval_of_a_smooth_rasters_mean(rng, share):
    rasters = [processes.holes(rng, processes.field(rng, (64, 64), processes.gaussian, 3.0), share) for _ in range(20)]
    widths = [
        np.ptp(fs.bootstrap(each, fs.stats.Mean(), n_resamples=199, rng=0).confidence_interval()) for each in rasters
    ]
    true_width = 2 * 1.96 * np.sqrt((9 * np.pi + share / (1 - share)) / 64**2)
    assert 0.8 < np.median(widths) / true_width < 1.3
    assert max(widths) < 2.5 * true_width
