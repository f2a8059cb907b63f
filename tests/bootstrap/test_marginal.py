"""Replicates with the data's own distribution of values, and the tests that use them."""

import numpy as np
import processes
import pytest
from conftest import band
from numpy.testing import assert_allclose
from scipy import stats
from statsmodels.datasets import macrodata

import fieldstrap as fs

EMPIRICAL = fs.Fourier(marginal="empirical")


@pytest.mark.parametrize("law", [np.exp, lambda z: np.maximum(z - 0.5, 0) ** 2, lambda z: 1.0 * (z > 1)])
def test_replicates_keep_the_values_and_the_dependence_of_their_ranks(rng, law):
    x = law(processes.field(rng, (120, 120)))
    replicates = fs.resample(x, EMPIRICAL, n_resamples=60, rng=0)
    assert np.isin(replicates, x).all()
    assert_allclose(np.mean(replicates > np.quantile(x, 0.8)), np.mean(x > np.quantile(x, 0.8)), atol=0.01)
    ranked = [fs.stats.Correlogram((1, 0))(stats.rankdata(each).reshape(x.shape)) for each in (x, *replicates)]
    assert np.mean(ranked[1:]) == pytest.approx(ranked[0], abs=0.03)


def test_the_scan_of_skewed_noise_holds_its_level_where_gaussian_replicates_do_not(rng):
    fields = np.exp(rng.standard_normal((300, 24, 24)))
    default, gaussian = (
        np.mean([fs.scan_test(x, 3, method=method, n_resamples=39, rng=rng).pvalue <= 0.05 for x in fields])
        for method in (None, fs.Fourier())
    )
    assert default == band(0.05, 300)
    assert gaussian > 0.5


@pytest.mark.may_warn("untested-series")
def test_the_change_point_in_rain_holds_its_level_at_1_percent(rng):
    rain = np.maximum(rng.standard_normal((3000, 60)) - 1.28, 0) ** 1.5
    assert np.mean(fs.changepoint_test(rain, n_resamples=99, rng=0).pvalue <= 0.01) < 0.01 + 3 * (0.01 / 3000) ** 0.5


def test_an_outlier_in_normal_noise_is_still_found_and_ranks_find_a_patch_in_skewed_noise(rng):
    z = stats.norm.ppf((rng.permutation(1024) + 0.5) / 1024).reshape(32, 32)
    assert fs.scan_test(np.where(z == z.max(), 7, z), 1, n_resamples=199, rng=0).pvalue == 0.005
    z[9:15, 9:15] += 1
    result = fs.scan_test(np.exp(3 * z), 6, statistic="rank", n_resamples=199, rng=0)
    assert result.pvalue <= 0.01
    assert result.means[1] == pytest.approx(np.exp(3 * z).mean())


@pytest.mark.parametrize("statistic", ["mz_alpha", "msb", "mz_t", "rho"])
@pytest.mark.parametrize("trend", ["c", "ct"])
def test_growth_has_no_unit_root_though_its_first_value_lies_far_out(statistic, trend):
    growth = np.diff(np.log(macrodata.load().data["realgdp"].to_numpy()))
    assert fs.unit_root_test(growth, statistic=statistic, trend=trend, n_resamples=999, rng=0).pvalue <= 0.01
