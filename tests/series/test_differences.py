"""Two samples: their difference against NumPy and SciPy, their seasons, their maps, and unpaired resampling."""

import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import processes
import pytest
import xarray as xr
from conftest import band, no_warning
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import fieldstrap as fs

RUN = {"n_resamples": 199, "rng": 0}
INDEPENDENT = fs.Sieve(order=0)


def ar(rng, shape, a=0.5):
    return processes.arma(rng, shape, [a], noise=processes.normal)


def seasonal(rng, dates, level=0.0, noise=0.1):
    phase = np.asarray(dates.day_of_year / 365.25 if dates.freqstr != "MS" else dates.month / 12)
    return pd.Series(level + 10 * np.sin(2 * np.pi * phase) + noise * rng.standard_normal(len(dates)), dates)


def months(start, count):
    return pd.date_range(start, periods=count, freq="MS")


def test_the_difference_and_its_ordinary_error_are_scipys(rng):
    x, y = processes.holes(rng, 3 + 2 * ar(rng, 70), 0.1), ar(rng, 45)
    result, want = fs.difference_test(x, y, **RUN), stats.ttest_ind(x, y, nan_policy="omit")
    assert_allclose(result.difference, np.nanmean(x) - y.mean())
    assert_allclose(result.difference / result.ordinary_standard_error, want.statistic)
    assert result.n_observations == want.df + 2
    assert result.effective_sample_size < result.n_observations


def test_it_follows_shifts_scales_and_swaps(rng):
    x, y = ar(rng, 60), 3 * ar(rng, 91)
    plain, moved = fs.difference_test(x, y, rng=0), fs.difference_test(1e9 - 50 * x, 1e9 - 50 * y, rng=0)
    assert_allclose([moved.difference, moved.standard_error], [-50 * plain.difference, 50 * plain.standard_error], 1e-6)
    swapped = fs.difference_test(y, x, rng=0)
    assert_allclose([swapped.difference, swapped.standard_error], [-plain.difference, plain.standard_error])
    assert swapped.pvalue == band(plain.pvalue, 5000)


@pytest.mark.parametrize("alternative", ["two-sided", "greater", "less"])
def test_the_interval_leaves_out_zero_just_when_the_test_rejects(rng, alternative):
    x = ar(rng, (200, 40)) + np.linspace(-2, 2, 200)[:, None]
    result = fs.difference_test(x, ar(rng, (200, 55)), alternative=alternative, **RUN)
    low, high = result.confidence_interval()
    assert 0 < np.sum(result.pvalue <= 0.05) < 200
    assert_array_equal((low > 0) | (high < 0), result.pvalue <= 0.05)


@pytest.mark.may_warn("strained-series")
@pytest.mark.parametrize(("first", "second", "a"), [(30, 30, 0.6), (60, 300, 0.8), (400, 500, 0.3)])
def test_it_holds_its_level_with_about_the_true_error(rng, first, second, a):
    result = fs.difference_test(
        2 * ar(rng, (1500, first), a), ar(rng, (1500, second), a), method=fs.Averaged(pool=False), rng=0
    )
    assert np.mean(result.pvalue <= 0.05) == band(0.045, 1000)
    assert np.median(result.standard_error) / result.difference.std() == pytest.approx(1.03, abs=0.2)


def test_a_few_members_get_welchs_error_and_pairs_students_pvalue(rng):
    x, y = (xr.DataArray(rng.standard_normal((40, count)), dims=("place", "member")) for count in (3, 8))
    with no_warning():
        result = fs.difference_test(x, y, axis="member", rng=0)
    assert_allclose(result.statistic, stats.ttest_ind(x, y, axis=1, equal_var=False).statistic)
    paired = fs.difference_test(x, y[:, :3], axis="member", paired=True, rng=0)
    want = stats.ttest_rel(x, y[:, :3], axis=1)
    assert_allclose(paired.statistic, want.statistic)
    assert_allclose(paired.pvalue, want.pvalue, atol=0.03)
    assert_array_equal(fs.difference_test(x.values, y.values, method=result.method, rng=0).pvalue, result.pvalue)


_DAYS = pd.date_range("1990", "1999")
SEASONS = {
    "months that start apart": (months("2001-04", 42), months("1980-10", 126)),
    "one summer and a half": (months("2021-04", 18), months("1990", 360)),
    "one year": (months("2023", 12), months("1990", 360)),
    "days": (pd.date_range("2001-03-01", "2005-09-30"), _DAYS),
    "a hundred days": (pd.date_range("2020-03-01", periods=100), _DAYS),
    "early and late in the month": (months("2001", 60).shift(1, "D"), months("1990", 90).shift(25, "D")),
    "irregular dates": (_DAYS[np.sort(np.random.default_rng(0).choice(3000, 90, replace=False))], _DAYS[5::9]),
}


@pytest.mark.may_warn("season-left-out")
@pytest.mark.parametrize(("first", "second"), SEASONS.values(), ids=SEASONS)
def test_like_seasons_are_compared_with_like(rng, first, second):
    x, y = seasonal(rng, first, level=1), seasonal(rng, second)
    if "MS" not in (first.freqstr, second.freqstr) and first.day.nunique() == 1:
        x, y = (
            each - 10 * np.sin(2 * np.pi * each.index.day_of_year / 365.25) + 5 * each.index.month for each in (x, y)
        )
    for result, sign in [(fs.difference_test(x, y, **RUN), 1), (fs.difference_test(y, x, **RUN), -1)]:
        assert result.standard_error < 0.06
        assert result.difference == pytest.approx(sign, abs=0.08)


@pytest.mark.may_warn("cycle")
def test_months_count_alike_however_many_there_are_of_each(rng):
    x, y = seasonal(rng, months("2001-04", 66), noise=1), seasonal(rng, months("1980-10", 126), noise=1)
    want = (x.groupby(x.index.month).mean() - y.groupby(y.index.month).mean()).mean()
    assert_allclose(fs.difference_test(x, y, **RUN).difference, want)
    assert_allclose(fs.difference_test(x, y, period=12, **RUN).difference, want)
    assert_allclose(fs.difference_test(x, y, period=None, **RUN).difference, x.mean() - y.mean())


def days(start, years, in_months=range(1, 13)):
    dates = pd.date_range(start, periods=round(365.25 * years), freq="D")
    return dates[dates.month.isin(in_months)]


@pytest.mark.parametrize("in_months", [(6, 7, 8), (7,), (12, 1, 2), (1, 7)])
def test_days_of_one_season_give_their_plain_difference(rng, in_months):
    x, y = (seasonal(rng, days(start, 12, in_months), noise=1) for start in ("2001", "1961"))
    x[x.index.month == in_months[0]] += 3
    with no_warning():
        result = fs.difference_test(x, y, **RUN)
    assert result.difference == pytest.approx(x.mean() - y.mean(), abs=0.02)
    assert result.standard_error < 2 * np.sqrt(2 / len(x))


def test_summers_are_compared_with_the_summers_of_whole_years(rng):
    x, y = seasonal(rng, days("2001", 9, (6, 7, 8)), 1), seasonal(rng, days("1961", 12))
    y[y.index.month == 9] += 20
    with pytest.warns(fs.ValidityWarning, match="Part of the season"):
        assert fs.difference_test(x, y, **RUN).difference == pytest.approx(1, abs=0.05)


@pytest.mark.may_warn("cycle", "season-in-one")
@pytest.mark.parametrize("in_months", [range(1, 13), (6, 7, 8)])
@pytest.mark.parametrize("frequency", ["MS", "ME", "QS-DEC"])
def test_days_are_compared_with_means_over_the_same_months(rng, frequency, in_months):
    x = seasonal(rng, days("2001", 9, in_months), 1)
    y = seasonal(rng, days("1960-12", 30, in_months)[:-1]).resample(frequency).mean().dropna()
    assert fs.difference_test(x, y, **RUN).difference == pytest.approx(1, abs=0.05)


@pytest.mark.parametrize("hours", [range(9, 17), (0, 12), (6, 9, 12)])
def test_some_hours_give_their_plain_difference(rng, hours):
    dates = [pd.date_range(start, periods=24 * 40, freq="h") for start in ("2001-03", "2002-03")]
    x, y = (pd.Series(rng.normal(5 * np.sin(each.hour / 3.82)), each)[each.hour.isin(hours)] for each in dates)
    assert fs.difference_test(x, y, **RUN).difference == pytest.approx(x.mean() - y.mean(), abs=0.02)


def test_shifted_row_numbers_and_reordered_columns_get_a_warning(rng):
    table = pd.DataFrame(rng.standard_normal((60, 2)), columns=["a", "b"])
    with pytest.warns(fs.ValidityWarning, match="paired by position"):
        fs.difference_test(table.a[1:], table.b[:-1], paired=True, **RUN)
    with pytest.warns(fs.ValidityWarning, match="different orders"):
        fs.bootstrap((table, table[["b", "a"]]), lambda a, b: (a - b).mean(axis=1), axis=0, vectorized=True, **RUN)


def test_unpaired_samples_may_have_gaps(rng):
    x, y = processes.holes(rng, ar(rng, 80), 0.1), ar(rng, 50)
    result = fs.bootstrap((x, y), lambda a, b: np.nanmedian(a) - np.median(b), paired=False, **RUN)
    assert result.estimate == np.nanmedian(x) - np.median(y)


def test_hours_are_compared_with_the_same_hours(rng):
    hours = pd.date_range("2020-06-01 05:00", periods=24 * 20, freq="h")
    series = pd.Series(5 * np.cos(np.pi * hours.hour / 12) + 0.1 * rng.standard_normal(len(hours)), hours)
    assert fs.difference_test(series[:61] + 1, series[70:], **RUN).difference == pytest.approx(1, abs=0.05)


def test_pairs_are_the_mean_of_the_differences_on_common_dates(rng):
    x, y = pd.Series(ar(rng, 100), months("2001", 100)), pd.Series(ar(rng, 90), months("2002", 90).shift(14, "D"))
    differences = x[12:] - y.to_numpy()[:88]
    paired, alone = fs.difference_test(x, y[::-1], paired=True, **RUN), fs.difference_test(differences, 0, **RUN)
    assert_allclose([paired.difference, paired.standard_error], [differences.mean(), alone.standard_error])
    assert paired.n_observations == 88
    assert_allclose(fs.difference_test(x, 2.5, paired=True, **RUN).difference, x.mean() - 2.5)


def test_one_sample_may_be_constant(rng):
    x = ar(rng, 50)
    for paired in (False, True):
        result = fs.difference_test(x, np.full(50, 2.0), paired=paired, **RUN)
        assert_allclose(result.standard_error, fs.difference_test(x, 2, **RUN).standard_error)


def test_the_indian_ocean_warmed_between_two_periods(sst):
    ocean = (
        sst.sel(lat=slice(-20, 20), lon=slice(50, 100))
        if sst.lat[0] < 0
        else sst.sel(lat=slice(20, -20), lon=slice(50, 100))
    )
    series = ocean.astype(float).mean(["lat", "lon"])
    result = fs.difference_test(series.sel(time=slice("2007", "2021")), series.sel(time=slice("1991", "2005")), rng=0)
    assert result.difference == pytest.approx(0.20875, abs=1e-5)


@pytest.mark.may_warn("long-dependence", "strained-series")
@pytest.mark.parametrize("paired", [False, True])
def test_a_map_is_matched_by_label_and_is_the_same_however_it_runs(sst, paired):
    cube = sst[:, ::3, ::6]
    x, y = (cube[:120], cube[:120].roll(time=12) + 0.1) if paired else (cube[200:], cube[:150])
    want = fs.difference_test(x, y, axis="time", paired=paired, **RUN)
    alone = fs.difference_test(x, y, axis="time", paired=paired, method=fs.Averaged(pool=False), **RUN)
    assert_allclose(alone.pvalue[2, 5], fs.difference_test(x[:, 2, 5], y[:, 2, 5], paired=paired, **RUN).pvalue)
    turned = y[::-1, ::-1].transpose("lon", "time", "lat")
    with ThreadPoolExecutor(2) as pool:
        for pair, run in [((x, turned), {"executor": pool}), ((x, turned.chunk(lon=3)), {}), ((x.chunk(lat=2), y), {})]:
            result = fs.difference_test(*pair, axis="time", paired=paired, **RUN, **run)
            xr.testing.assert_identical(pickle.loads(pickle.dumps(result)).compute().to_xarray(), want.to_xarray())
    assert {"difference", "low", "adjusted_pvalue", "effective_sample_size"} <= set(want.to_xarray())


_RECORD = seasonal(np.random.default_rng(1), months("1990", 240), noise=1)
_CUBE = xr.DataArray(np.random.default_rng(2).standard_normal((3, 40)), {"lat": [0, 5, 10]}, ("lat", "time"))
_SUMMERS = _RECORD.index.month.isin([6, 7, 8])
REFUSED = {
    "one grid": (_CUBE, _CUBE[:2], {}),
    "different labels": (_CUBE, _CUBE.assign_coords(lat=[1, 6, 11]), {}),
    "no part of their season": (_RECORD[_SUMMERS], _RECORD[~_SUMMERS], {}),
    "no date in common": (_RECORD[:100], _RECORD[100:], {"paired": True}),
    "no dates to be paired": (_CUBE[0], _CUBE[1, :30], {"paired": True}),
    r"y is too short.*Sieve\(order=0\)": (_CUBE[0], _CUBE[1, :9], {}),
    "needs 3": (_CUBE[0, :2], _CUBE[1], {"method": INDEPENDENT}),
    "x - y is constant": (_CUBE[0], _CUBE[0] + 0.3, {"paired": True}),
    "x and y are constant": (np.ones(20), np.zeros(20), {}),
    "y must be": (_CUBE[0], np.nan, {}),
}


@pytest.mark.parametrize("message", REFUSED)
def test_bad_input_is_refused(message):
    x, y, keywords = REFUSED[message]
    with pytest.raises(ValueError, match=message):
        fs.difference_test(x, y, **keywords, **RUN)


_ANOMALIES = _RECORD - _RECORD.groupby(_RECORD.index.month).transform("mean")
_RAIN = np.random.default_rng(3).exponential(size=500) ** 3
WARNED = {
    "some of the same values": (_RECORD[:150], _RECORD[100:]),
    "hold some of the same values": (_ANOMALIES.to_numpy()[100:], _ANOMALIES.to_numpy()[:150]),
    "overlapping parts": (_CUBE[:, :30].chunk(), _CUBE[:, 10:]),
    "units 'K' and y 'degC'": (_CUBE[0].assign_attrs(units="K"), _CUBE[1].assign_attrs(units="degC")),
    "in only one of x and y": (_RECORD[120:][_SUMMERS[120:]], _RECORD[:120]),
    "Only one of x and y follows": (_RECORD[120:], _ANOMALIES[:120]),
    "y has no dates": (_RECORD[120:], _RECORD.to_numpy()[:120]),
    "different times of year": (_RECORD[:18], _RECORD[102:120]),
    "short and skewed": (_RAIN[:15], _RAIN[15:]),
}


@pytest.mark.parametrize("message", WARNED)
def test_doubtful_input_gets_a_warning(message):
    with pytest.warns(fs.ValidityWarning, match=message):
        fs.difference_test(*WARNED[message], **RUN).compute()


def test_an_experiment_on_the_dates_of_its_control_gets_no_warning(rng):
    x, y = (seasonal(rng, months("1990", 240), noise=1).to_xarray() for _ in range(2))
    with no_warning():
        fs.difference_test(x.assign_attrs(units="m/s"), y.assign_attrs(units="m s-1"), **RUN)


def test_unpaired_samples_are_resampled_on_their_own(rng):
    a = ar(rng, 400)

    def means(first, second):
        return first.mean(), second.mean(), first.mean() - second.mean()

    result = fs.bootstrap((a, a), means, paired=False, n_resamples=2000, rng=0)
    assert np.corrcoef(result.bootstrap_distribution.T)[0, 1] == pytest.approx(0, abs=3 / 2000**0.5)
    # An entry that rests on one sample has that sample's interval.
    unequal = fs.bootstrap((a, processes.field(rng, (20, 30))), means, paired=False, **RUN)
    assert_allclose(
        np.array(unequal.confidence_interval())[:, 0], fs.bootstrap(a, np.mean, **RUN).confidence_interval()
    )


@pytest.mark.may_warn("long-dependence")
def test_unpaired_tables_keep_their_columns_and_a_method_repeats_the_run(rng):
    tables = tuple(pd.DataFrame({"flow": ar(rng, count), "gauge": "a"}) for count in (50, 80))

    def ratio(first, second):
        return first.flow.std() / second.flow.std()

    result = fs.bootstrap(tables, ratio, axis=0, paired=False, n_resamples=39, rng=0)
    again = fs.bootstrap(tables, ratio, axis=0, paired=False, method=result.method, n_resamples=39, rng=result.seed)
    assert result.estimate == ratio(*tables)
    assert_array_equal(again.confidence_interval(), result.confidence_interval())


def test_unpaired_samples_need_a_function_and_whole_replicates(rng):
    samples = ar(rng, 50), ar(rng, 80)
    with pytest.raises(TypeError, match="needs a function"):
        fs.bootstrap(samples, fs.stats.Mean(), paired=False)
    with pytest.raises(ValueError, match="Subsample"):
        fs.bootstrap(samples, lambda a, b: a.std() / b.std(), paired=False, method=fs.Subsample())
    with pytest.raises(ValueError, match="paired=False"):
        fs.bootstrap(samples, lambda a, b: a.std() / b.std())


def test_part_of_a_month_against_monthly_means_is_warned_of(rng):
    days = seasonal(rng, pd.date_range("2001", "2010-12-31"))
    means, summer = days.resample("MS").mean().shift(10 * 12, "MS"), days[days.index.month.isin([6, 7, 8])]
    with no_warning():
        assert abs(fs.difference_test(days, means, **RUN).difference) < 0.05
    for part in (summer[(summer.index.month > 6) | (summer.index.day > 14)], summer.where(summer.index.day < 20)):
        with pytest.warns(fs.ValidityWarning, match="only part of some months"):
            fs.difference_test(means, part, **RUN)
