"""Several changes."""

import itertools

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import processes
import pytest
import xarray as xr
from conftest import band, no_warning, shared
from numpy.testing import assert_allclose, assert_array_equal

import fieldstrap as fs

RUN = {"n_resamples": 199, "rng": 0}


def noise(rng, shape, a=0.5):
    draws = [processes.arma(rng, np.atleast_1d(shape)[-1], [a], noise=processes.normal) for _ in np.ndindex(shape[:-1])]
    return np.reshape(draws, shape)


def steps(length, places, size):
    return size * (np.searchsorted(places, np.arange(length), "right") % 2)


@pytest.fixture
def stepped(rng):
    return noise(rng, (240,), 0.3) + steps(240, [70, 160], 6)


def test_the_places_are_those_of_least_squares_and_the_levels_are_means(stepped):
    found = fs.changepoints(stepped, **RUN)

    def loss(places):
        return sum(part.var() * len(part) for part in np.split(stepped, places))

    assert tuple(found.locations) == min(itertools.product(range(55, 85), range(145, 175)), key=loss)
    parts = np.split(stepped, found.locations)
    assert_allclose(found.segments.level, [part.mean() for part in parts])
    assert_allclose(found.fitted, np.concatenate([np.full(len(part), part.mean()) for part in parts]))
    assert_array_equal([found.last_before + 1, found.first_after], [found.locations] * 2)


def test_lines_are_each_segments_least_squares_line_per_year(rng):
    dates = pd.date_range("1990", periods=300, freq="YS", unit="s")
    y = pd.Series(0.2 * np.abs(np.arange(300) - 120) + noise(rng, (300,), 0.2), dates)
    found = fs.changepoints(y, model="trend", **RUN)
    assert (found.n_changes, found.per) == (1, "year")
    slopes = [np.polyfit(np.arange(len(part)), part, 1)[0] for part in np.split(y.to_numpy(), found.locations)]
    assert_allclose(found.segments.slope, slopes, rtol=1e-6)
    assert found.fitted.index.equals(dates)


def test_shift_scale_and_reversal(stepped):
    found = fs.changepoints(stepped, **RUN)
    moved = fs.changepoints(1e6 - 1e-3 * stepped, **RUN)
    assert_array_equal(moved.locations, found.locations)
    assert_allclose(moved.segments.standard_error, 1e-3 * found.segments.standard_error, rtol=1e-4)
    assert_array_equal(fs.changepoints(stepped[::-1], **RUN).locations, 240 - found.locations[::-1])


@pytest.mark.parametrize("model", ["level", "trend"])
def test_a_series_without_a_change_shows_one_at_the_level(rng, model):
    found = fs.changepoints(noise(rng, (600, 150), 0.7), model=model, **RUN)
    assert np.mean(found.n_changes > 0) == band(0.05, 600)
    assert_array_equal(found.n_changes > 0, found.pvalue <= 0.05)


def test_counts_are_right_and_intervals_cover_the_dates(rng):
    truth = np.array([75, 150, 225])
    found = fs.changepoints(noise(rng, (200, 300)) + steps(300, truth, 3), **RUN)
    is_right = found.n_changes == 3
    assert is_right.mean() == band(0.95, 200)
    low, high = (ends[is_right, :3] for ends in found.confidence_interval())
    assert np.mean((low <= truth) & (truth <= high)) == band(0.97, 550)
    assert np.mean(high - low) < 75 / 5


def test_many_changes_with_short_segments_between(rng):
    truth = 700 * np.arange(1, 26) + rng.integers(0, 400, 25)
    truth = np.sort([*truth, *truth[::5] + 40])
    found = fs.changepoints(noise(rng, (20_000,)) + steps(20_000, truth, 3.5), **RUN)
    assert_allclose(found.locations, truth, atol=10)


def test_outliers_are_no_segments(stepped):
    stepped[[20, 21, 100, 239]] += 60
    assert_allclose(fs.changepoints(stepped, **RUN).locations, [70, 160], atol=2)


def test_a_season_gaps_and_shuffled_dates(rng, stepped):
    dates = pd.date_range("2000", periods=240, freq="MS")
    y = pd.Series(stepped + 8 * np.sin(np.arange(240) * np.pi / 6), dates).drop(dates[[5, 6, 69, 200]])
    found = fs.changepoints(y.sample(frac=1, random_state=rng), **RUN)
    assert found.period == "year"
    assert_array_equal(found.first_after, dates[[70, 160]])
    assert_array_equal(found.last_before, dates[[68, 159]])
    assert_allclose(np.diff(found.segments.level), [6, -6], atol=0.7)


def test_real_series(nile):
    from statsmodels.datasets import macrodata

    assert list(fs.changepoints(nile, **RUN).first_after) == [1899]
    quarters = pd.period_range("1959Q1", periods=203, freq="Q")
    rate = macrodata.load().data.realint.set_axis(quarters)["1961":"1986Q3"]
    dates = list(fs.changepoints(rate, rng=0).first_after)
    assert dates[-1] == pd.Period("1980Q4")
    assert abs((dates[0] - pd.Period("1973Q1")).n) <= 2


def test_the_seat_belt_law_which_the_test_of_one_change_misses():
    table = pd.read_csv(shared("seat_belts.csv"))
    drivers = np.log(table.drivers).set_axis(pd.date_range("1969", periods=192, freq="MS"))
    assert fs.changepoints(drivers, rng=0).first_after[-1] == np.datetime64("1983-02")


def test_the_test_of_one_change_names_this_call_when_changes_hide_each_other(rng):
    y = noise(rng, (300,), 0.3) + steps(300, [60, 120, 180, 240], 5)
    with pytest.warns(fs.ValidityWarning, match="Use changepoints"):
        assert fs.changepoint_test(y, **RUN).pvalue > 0.05
    with no_warning():
        assert "changepoints" not in str(fs.changepoint_test(noise(rng, (300,)), **RUN))


def test_levels_that_are_asked_of_a_line_get_a_warning(rng):
    with pytest.warns(fs.ValidityWarning, match="model='trend'"):
        fs.changepoints(0.05 * np.arange(200) + noise(rng, (200,), 0), **RUN)


def test_an_exact_step_gets_its_date():
    found = fs.changepoints(steps(60, [17, 40], 1.0), **RUN)
    assert_array_equal([found.locations, *found.confidence_interval()], [[17, 40]] * 3)


def test_a_cube_is_its_series_and_lazy_is_eager(rng):
    values = noise(rng, (2, 3, 80), 0.2) + steps(80, [30, 55], 1) * np.array([0, 7, 7])[:, None]
    values[0, 0] = np.nan
    cube = xr.DataArray(values, {"time": np.arange(1940, 2020)}, ("y", "x", "time")).transpose("time", ...)
    eager = fs.changepoints(cube, axis="time", **RUN)
    assert_array_equal(eager.n_changes, [[np.nan, 2, 2], [0, 2, 2]])
    assert eager.locations.dims == ("y", "x", "change")
    assert_array_equal(eager.first_after[1], [[np.nan] * 2, [1970, 1995], [1970, 1995]])
    assert eager.fitted.dims == cube.dims
    assert_allclose(eager.fitted[:, 1, 2], fs.changepoints(cube[:, 1, 2], **RUN).fitted)
    assert len(eager.segments) == 13
    lazy = fs.changepoints(cube.chunk(time=40, x=1), axis="time", **RUN)
    assert lazy.n_changes.chunks
    xr.testing.assert_equal(lazy.compute().to_xarray(), eager.to_xarray())
    assert np.nanmin(eager.plot(show="date").collections[0].get_array()) in (1970, 1995)
    plt.close()


def test_a_series_without_a_change_stops_drawing(rng):
    y = noise(rng, (200,))
    assert fs.changepoints(y, n_resamples=99_999, rng=0).pvalue == fs.changepoints(y, n_resamples=999, rng=0).pvalue


@pytest.mark.parametrize(
    ("y", "keywords", "message"),
    [
        (np.arange(6.0), {}, "needs 10"),
        (np.ones(50), {}, "constant"),
        (np.arange(50.0) % 7, {"min_size": 26}, "at most 25"),
        (np.arange(50.0) % 7, {"min_size": 1}, "min_size"),
        (np.arange(50.0) % 7, {"model": "line"}, "'trend'"),
        (np.arange(50.0) % 7, {"alpha": 0.001}, "raise n_resamples to 1,000"),
    ],
)
def test_bad_input(y, keywords, message):
    with pytest.raises(ValueError, match=message):
        fs.changepoints(y, **keywords, **RUN)


@pytest.mark.parametrize(("months", "place", "height"), [(36, 18, 100), (48, 30, 100), (36, 15, 1000)])
def test_a_large_step_in_a_few_years_does_not_pass_for_season(rng, months, place, height):
    dates = pd.date_range("2000", periods=months, freq="MS")
    table = pd.DataFrame(rng.standard_normal((months, 40)) + steps(months, [place], height)[:, None], dates)
    found = fs.changepoints(table, axis=0, **RUN)
    assert np.mean((found.n_changes == 1) & (found.locations[:, 0] == place)) == band(0.95, 40)


def test_a_noisy_segment_does_not_hide_the_change_of_a_quiet_one(rng):
    found = fs.changepoints(rng.poisson(np.repeat([5, 20, 500], 60), (40, 180)), **RUN)
    assert np.mean(found.n_changes == 2) == band(0.93, 40)


def test_a_spike_on_a_steep_line_or_beside_a_step_is_no_change(rng):
    t, white = np.arange(100), rng.standard_normal((60, 100))
    assert np.mean(fs.changepoints(10 * t + white + 50 * (t == 50), model="trend", **RUN).n_changes > 0) < 0.15
    found = fs.changepoints(10 * (t >= 50) + white + 100 * (t == 47), **RUN)
    assert np.mean((found.n_changes == 1) & (found.locations[:, 0] == 50)) == band(0.95, 60)


def test_a_change_within_a_gap_may_lie_anywhere_in_it(rng):
    y = pd.Series(steps(120, [60], 10) + rng.standard_normal(120), range(1900, 2020))
    found = fs.changepoints(y.mask(y.index.isin(range(1950, 1970))), **RUN)
    assert_array_equal(found.confidence_interval(), [[50], [70]])
    assert_array_equal(found.to_frame()[["earliest", "latest"]], [[1950, 1970]])


def test_a_sawtooth_changes_at_its_resets(rng):
    for y in (5 * (np.arange(120) % 40), 100 - 4 * (np.arange(120) % 40)):
        found = fs.changepoints(y + rng.standard_normal((40, 120)), model="trend", **RUN)
        assert np.mean((found.n_changes == 2) & (found.locations[:, :2] == [40, 80]).all(axis=1)) == band(0.95, 40)


@pytest.mark.parametrize("model", ["level", "trend"])
def test_a_noisy_segment_between_quiet_ones_is_not_split(rng, model):
    y = rng.normal(np.repeat([0, 50, 0], [80, 40, 80]), np.repeat([1, 5, 1], [80, 40, 80]), (40, 200))
    with no_warning():
        assert np.mean(fs.changepoints(y, model=model, **RUN).n_changes == 2) == band(0.92, 40)


def test_a_spike_in_a_few_years_does_not_hide_a_step(rng):
    t = np.arange(36)[:, None]
    y = 5 * np.sin(np.pi * t / 6) + rng.standard_normal((36, 40)) + 10 * (t >= 18) + 100 * (t == 9)
    found = fs.changepoints(pd.DataFrame(y, pd.date_range("2015", periods=36, freq="MS")), axis=0, **RUN)
    assert np.mean((found.locations == 18).any(axis=1)) == band(0.95, 40)


def test_a_spike_at_the_end_of_a_line_is_no_change(rng):
    t = np.arange(100)
    y = rng.standard_normal((100, 100)) + 10 * t - 990 * (t == 99)
    assert np.mean(fs.changepoints(y, model="trend", **RUN).n_changes > 0) == band(0.05, 100)


def test_the_count_goes_on_at_the_least_level_that_the_replicates_allow(rng):
    y = rng.standard_normal((200, 400)) + 0.8 * (np.arange(400) >= 150) + 5 * (np.arange(400) >= 300)
    few, many = (fs.changepoints(y, alpha=0.01, n_resamples=count, rng=0).n_changes == 2 for count in (99, 999))
    assert few.mean() == band(many.mean(), 100)


@pytest.mark.parametrize("model", ["level", "trend"])
@pytest.mark.parametrize("height", [200, 1e5])
def test_a_huge_step_brings_no_others_with_it(rng, model, height):
    found = fs.changepoints(rng.standard_normal((100, 400)) + steps(400, [300], height), model=model, **RUN)
    assert np.mean(found.n_changes == 1) == band(0.97, 100)


HOURS = pd.date_range("2024-04-01", periods=1008, freq="h")
DAYS = pd.date_range("2018", "2022-12-31")
OFFICE_HOURS = 12.0 * ((HOURS.hour >= 8) & (HOURS.hour < 18) & (HOURS.day_of_week < 5))
RECURRING = {
    "office hours": (HOURS, OFFICE_HOURS, "auto", "weekly pattern"),
    "a given week": (HOURS, OFFICE_HOURS, 168, "it is sharp"),
    "weekends": (DAYS[:180], -6.0 * (DAYS[:180].day_of_week >= 5), "auto", "weekly pattern"),
    "December": (DAYS, 12.0 * ((DAYS.month == 12) & (DAYS.day <= 24)), "auto", "it is sharp"),
}


@pytest.mark.parametrize(("dates", "pattern", "period", "stated"), RECURRING.values(), ids=RECURRING)
def test_what_recurs_is_no_change_and_hides_none(rng, dates, pattern, period, stated):
    y = pd.Series(noise(rng, (len(dates),), 0.3) + pattern, dates).mask(rng.random(len(dates)) < 0.03)
    flat = fs.changepoints(y, period=period, alpha=0.01, **RUN)
    assert flat.n_changes == 0
    assert stated in str(flat)
    place = int(0.43 * len(y))
    found = fs.changepoints(y + steps(len(y), [place], 5), period=period, alpha=0.01, **RUN)
    assert_allclose(found.locations, [place], atol=3)
    assert_allclose(np.diff(found.segments.level), 5, atol=0.6)
    drawn = found.plot().lines[0].get_ydata()
    assert np.nanstd(drawn - found.fitted.to_numpy()) < 1.5
    plt.close("all")


def test_floods_show_no_week_no_sharp_season_and_no_lines():
    flow = np.log(pd.read_csv(shared("daily_flow.csv"), index_col=0, parse_dates=True).flow)
    flow["2006":] += np.log(3)
    text = str(fs.changepoints(flow, **RUN))
    assert "2006-01-01" in text
    assert not any(words in text for words in ("weekly", "sharp", "far better"))


def test_shocks_that_die_away_are_no_lines(rng):
    def shocks(rng, shape):
        return 0.1 * rng.standard_normal(shape) + (rng.random(shape) < 0.05) * rng.exponential(1, shape)

    floods = np.array([processes.arma(rng, 600, [0.95], noise=shocks) for _ in range(60)])
    found = fs.changepoints(floods, model="trend", axis=1, **RUN)
    assert np.mean(found.n_changes > 0) < 0.1 + 3 * np.sqrt(0.09 / 60)


def test_spikes_hide_no_short_segment(rng):
    y = noise(rng, (60, 300), 0.3) + np.repeat([0, 5, 0, -4], [100, 12, 108, 80])
    y += (rng.random(y.shape) < 0.05) * rng.exponential(30, y.shape)
    assert np.mean(fs.changepoints(y, axis=1, **RUN).n_changes == 3) > 0.84 - 3 * np.sqrt(0.84 * 0.16 / 60)


@pytest.mark.parametrize("count", [2, 3, 4])
def test_a_jump_too_late_for_a_segment_gets_advice_that_works(rng, count):
    y = rng.standard_normal(200) + steps(200, [200 - count], 20)
    with pytest.warns(fs.ValidityWarning, match="Pass min_size=2") as caught:
        fs.changepoints(y, **RUN)
    assert "model='trend'" not in str(caught[0].message)
    assert fs.changepoints(y, min_size=2, **RUN).locations[-1] == 200 - count


def test_a_segment_that_is_a_filled_gap_gets_a_warning(rng):
    y = rng.standard_normal(300)
    y[130:170] = 2.0
    with pytest.warns(fs.ValidityWarning, match="runs of equal values"):
        assert fs.changepoints(y, **RUN).n_changes == 2


def test_a_segment_that_is_a_run_of_rounded_values_gets_a_warning(rng):
    y = (rng.random(300) < 0.03) + 20.0
    y[100:104] = y[105:112] = y[113:118] = 21
    with pytest.warns(fs.ValidityWarning, match="runs of equal values"):
        assert fs.changepoints(y, **RUN).n_changes > 0


@pytest.mark.parametrize("model", ["level", "trend"])
@pytest.mark.parametrize("half_way", [[0.5], [0.33, 0.66]])
def test_a_huge_step_with_values_half_way_is_one_change(rng, model, half_way):
    y = rng.standard_normal((40, 240)) + 100 * np.concatenate([np.zeros(120), half_way, np.ones(120 - len(half_way))])
    counts = fs.changepoints(y, axis=1, model=model, **RUN).n_changes
    assert counts.min() == 1
    assert np.mean(counts > 1) < 0.05 + 3.5 * np.sqrt(0.05 * 0.95 / 40)


def test_a_spike_beside_a_huge_step_keeps_to_its_side(rng):
    y = rng.standard_normal(240) + steps(240, [120], 100)
    y[117:120] = 0, 7, -3
    found = fs.changepoints(y, **RUN)
    assert_array_equal(found.locations, [120])
    assert found.statistic > 500


@pytest.mark.may_warn("running-means")
def test_a_holiday_that_scales_the_week_gets_advice_that_works(rng):
    days = DAYS[:1461]
    is_holiday = (days.month == 12) & (days.day >= 24)
    y = pd.Series(
        np.where(days.day_of_week < 5, 100, 50) * (1 - 0.7 * is_holiday) + 2 * rng.standard_normal(1461), days
    )
    with pytest.warns(fs.ValidityWarning, match="such as a holiday"):
        fs.changepoints(y, **RUN)
    assert fs.changepoints(y.mask(is_holiday), alpha=0.01, **RUN).n_changes == 0


def test_a_record_too_short_for_its_season_says_so(rng):
    assert "no yearly season was fitted" in str(fs.changepoints(pd.Series(rng.standard_normal(640), DAYS[:640]), **RUN))


def test_sparse_early_dates_on_one_line_are_no_change(rng):
    years = np.r_[1750:1950:10, 1950:2021]
    y = pd.DataFrame(0.01 * years[:, None] + 0.01 * rng.standard_normal((91, 40)), years)
    assert np.mean(fs.changepoints(y, model="trend", axis=0, **RUN).n_changes > 0) < 0.05 + 3.5 * np.sqrt(0.0475 / 40)


def test_the_high_values_of_a_skewed_segment_are_no_spikes(rng):
    y = np.exp(0.76 * noise(rng, (100, 500), 0.3) + steps(500, [350], 1.5))
    assert np.mean(fs.changepoints(y, axis=1, **RUN).n_changes > 1) < 0.06 + 3 * np.sqrt(0.06 * 0.94 / 100)


def test_working_days_have_a_week_too(rng):
    days = pd.bdate_range("2020", periods=800).delete([40, 200, 333])
    found = fs.changepoints(pd.Series(3 * (days.day_of_week == 0) + rng.standard_normal(797), days), **RUN)
    assert "weekly pattern" in str(found)
    assert_allclose(found.segments.standard_error, 797**-0.5, rtol=0.25)


def test_a_bad_winter_gets_a_warning(rng):
    weeks = pd.date_range("2015-01-04", periods=364, freq="W")
    peaks = 100 * np.exp(4 * (np.cos(2 * np.pi * (weeks.day_of_year.to_numpy() - 30) / 365.25) - 1))
    is_bad = (weeks > "2017-08") & (weeks < "2018-08")
    with pytest.warns(fs.ValidityWarning, match="peak or dip of the season"):
        fs.changepoints(pd.Series(rng.poisson(20 + peaks * (1 + 0.8 * is_bad)), weeks), **RUN)


def test_levels_without_noise_print_plainly():
    assert "e+02" not in str(fs.changepoints([500.0] * 22 + [1100.0] * 13, **RUN))


def test_a_segment_that_is_an_interpolated_gap_gets_a_warning(rng):
    y = rng.standard_normal(600)
    y[200:240] = np.linspace(2.5, 1.5, 40)
    with pytest.warns(fs.ValidityWarning, match="or a straight one"):
        fs.changepoints(y, **RUN)


@pytest.mark.parametrize("window", [3, 7, 30])
def test_running_means_get_advice_that_works(rng, window):
    raw = rng.poisson(100 + steps(1500, [840], 30))
    smooth = np.convolve(raw, np.ones(window) / window, "valid")
    with pytest.warns(fs.ValidityWarning, match="running means"):
        fs.changepoints(smooth, **RUN)
    with no_warning():
        assert_array_equal(fs.changepoints(smooth[::window], alpha=0.01, **RUN).locations, [840 // window])


@pytest.mark.may_warn("fill-value")
@pytest.mark.parametrize("wild", [1e6, 1e15, -1e30])
def test_one_wild_value_does_not_hide_a_step(rng, wild):
    y = rng.standard_normal(200) + 3 * (np.arange(200) >= 120)
    y[40] = wild
    found = fs.changepoints(y, rng=0)
    assert found.n_changes == 1
    assert abs(found.locations[0] - 120) <= 2
