"""The averaged noise along time: its level and power on series, regressions, two samples and maps, at 5%."""

from functools import partial

import numpy as np
import processes as p
import xarray as xr
from harness import QUICK, SHARED, header, main, row, simulate
from scipy import ndimage

import fieldstrap as fs

ALONE = {"axis": -1, "method": fs.Averaged(pool=False), "n_resamples": 1, "rng": 0, "workers": 1, "progress": False}
#: Effects are in deviations of the estimate. An oracle finds the first at 5% four times in five.
MODEST, LARGE = 2.8, 5.0


def ar(a, length):
    return lambda rng: p.arma(rng, length, np.atleast_1d(a), noise=p.normal)


def summed(length, *parts):
    return lambda rng: p.scales(rng, length, *parts)


def range_of(a):
    return -1 / np.log(a)


ONE_SCALE = {
    **{f"AR {a}, {n}" if a else f"white, {n}": ar(a, n) for a, n in [(0, 40), (0.3, 40), (0.6, 40), (0.6, 120)]},
    **{f"AR {a}, {n}" if a else f"white, {n}": ar(a, n) for a, n in [(0.9, 120), (0, 240), (0.5, 240), (0.9, 240)]},
    "AR (1.6, -0.7), 240": ar([1.6, -0.7], 240),
    "running means of 12, 240": lambda rng: np.convolve(p.normal(rng, 251), np.ones(12), "valid"),
    "rain, 240": lambda rng: np.maximum(p.red(rng, 240, range_of(0.5)), 0) ** 2,
    "a spread that grows sixfold, 240": lambda rng: ar(0.4, 240)(rng) * np.linspace(1, 6, 240),
}
SEVERAL_SCALES = {
    "long memory, d = 0.2, 240": partial(p.long_memory, length=240, d=0.2),
    "white and 1/20 at range 24, 240": summed(240, (1, 0), (1 / 20, 24)),
    "white and 1/2 at range 24, 240": summed(240, (1, 0), (1 / 2, 24)),
    "AR 0.5 and 1/4 of AR 0.95, 480": summed(480, (1, range_of(0.5)), (1 / 4, range_of(0.95))),
    "AR 0.5 and 1/10 at range 48, 480": summed(480, (1, range_of(0.5)), (1 / 10, 48)),
    "white and 1/20 of AR 0.98, 2,000": summed(2000, (1, 0), (1 / 20, range_of(0.98))),
}
BEYOND = {
    "long memory, d = 0.4, 240": partial(p.long_memory, length=240, d=0.4),
    "a random walk, 120": lambda rng: p.normal(rng, 120).cumsum(),
}
#: No constant was chosen on these.
HELD_OUT = {
    "white, 15": ar(0, 15),
    "MA -0.6, 150": lambda rng: p.arma(rng, 150, ma=[-0.6], noise=p.normal),
    "GARCH, 300": partial(p.garch, length=300, terms=(0.05, 0.1, 0.85), noise=p.normal),
    "log-normal at range 2, 80": lambda rng: np.exp(p.red(rng, 80, 2)),
    "a noisy cycle of 40, 400": ar([1.9 * np.cos(np.pi / 20), -0.9025], 400),
    "wet and dry spells of 6, 200": lambda rng: np.cumsum(rng.random(200) < 1 / 6) % 2 * 1.0 + 0.2 * p.normal(rng, 200),
    "counts round a mean of range 4, 150": lambda rng: rng.poisson(3 * np.exp(0.5 * p.red(rng, 150, 4))) * 1.0,
    "ARMA (0.9, -0.6), 100": lambda rng: p.arma(rng, 100, [0.9], [-0.6]),
    "white, and levels that last 25, 500": lambda rng: (
        p.normal(rng, 500) + 0.5 * p.normal(rng, 501)[np.cumsum(rng.random(500) < 1 / 25)]
    ),
    "three scales, of 1, 8 and 60, 1,000": summed(1000, (1, 1), (1 / 4, 8), (1 / 30, 60)),
}


def level_and_power(test, noises, effect):
    """`test` gives the estimates and p-values of rows. Adding `effect` to a row adds 1 to its estimate."""
    estimates, pvalues = test(noises)
    modest, large = (test(noises + size * estimates.std() * effect)[1] for size in (MODEST, LARGE))
    return np.array([np.mean(pvalues <= 0.05), np.mean(modest <= 0.05), np.mean(large <= 0.001)])


def slopes(rows, **keywords):
    found = fs.trend_test(rows, **ALONE | keywords)
    return found.slope, found.pvalue


def series():
    groups = {"one scale": ONE_SCALE, "several scales": SEVERAL_SCALES, "held out": HELD_OUT, "beyond": BEYOND}
    columns = ("rejections", f"power at {MODEST}", f"power at {LARGE:g}, at 0.001", "Sen: rejections", "Sen: power")
    columns += ("Sieve(): rejections", "Sieve(): power")
    header("The trend of one series", "noise", *columns)
    for group, noises in groups.items():
        rates = []
        for case, noise in noises.items():
            rows = simulate(case, noise, 2000)
            time = np.arange(rows.shape[1])
            others = (partial(slopes, statistic="sen"), partial(slopes, method=fs.Sieve(), n_resamples=199))
            of_others = [level_and_power(test, rows[:1000], time)[:2] for test in others]
            rates.append([*level_and_power(slopes, rows, time), *np.ravel(of_others)])
            row(case, rates[-1])
        row(f"**{group}: mean**", np.mean(rates, axis=0))


REGRESSORS = {
    "a white index": partial(p.normal, shape=120),
    "an AR 0.85 index": ar(0.85, 120),
    "a step": lambda rng: (np.arange(120) >= 80) * 1.0,
    "12 events": lambda rng: rng.permutation(np.arange(120) < 12) * 1.0,
}


def regression_cases():
    """Each gives a regressor and a noise. An unequal spread is about twice as large where the regressor is."""
    for name, regressor in REGRESSORS.items():
        for a in (0, 0.6):
            for is_unequal in (False, True):

                def draw(rng, regressor=regressor, a=a, is_unequal=is_unequal):
                    x = regressor(rng)
                    return x, ar(a, 120)(rng) * (1 + is_unequal * np.abs(x) / np.abs(x).max())

                yield f"{name}, {f'AR {a}' if a else 'white'}{', unequal spread' * is_unequal}", draw
    yield "3 events in 50", lambda rng: (rng.permutation(np.arange(50) < 3) * 1.0, p.normal(rng, 50))
    yield "1 event in 50", lambda rng: (rng.permutation(np.arange(50) < 1) * 1.0, p.normal(rng, 50))
    yield (
        "a white index, on a steep line plus white noise",
        lambda rng: p.normal(rng, (2, 120)) + np.outer([0, 0.2], range(120)),
    )
    yield "a walk on a walk", lambda rng: p.normal(rng, (2, 120)).cumsum(axis=1)


def regressions():
    header("The slope on a regressor, over 120 dates", "case", "rejections", f"power at {MODEST}")
    for case, draw in regression_cases():

        def trial(rng):
            x, y = draw(rng)
            fit = fs.regress(y, x, rng=rng, **QUICK)
            return fit.estimate[1], fit.confidence_interval().high[1] - fit.estimate[1]

        estimates, halves = simulate(case, trial, 2000).T
        row(case, [np.mean(np.abs(estimates + size * estimates.std()) > halves) for size in (0, MODEST)])


SAMPLES = {
    "white, 10 and 10": (ar(0, 10), ar(0, 10)),
    "white, 30 and 30": (ar(0, 30), ar(0, 30)),
    "AR 0.6, 30 and 30": (ar(0.6, 30), ar(0.6, 30)),
    "AR 0.6, 20 and 500": (ar(0.6, 20), ar(0.6, 500)),
    "AR 0.8, 60 and 300": (ar(0.8, 60), ar(0.8, 300)),
    "AR 0.5, 240 and 240": (ar(0.5, 240), ar(0.5, 240)),
    "AR 0.9, 240 and 240": (ar(0.9, 240), ar(0.9, 240)),
    "AR 0.8 and white, 120 and 120": (ar(0.8, 120), ar(0, 120)),
    "long memory, d = 0.2, 240 and 240": (SEVERAL_SCALES["long memory, d = 0.2, 240"],) * 2,
}


def samples():
    columns = ("rejections", f"power at {MODEST}", f"power at {LARGE:g}, at 0.001")
    header("The difference of two samples", "noise", *columns)
    for case, noises in SAMPLES.items():
        x, y = (simulate(f"{case}: {name}", noise, 2000) for name, noise in zip("xy", noises, strict=True))

        def test(rows):
            found = fs.difference_test(rows, y, **ALONE)
            return found.difference, found.pvalue

        row(case, level_and_power(test, x, 1))


def pixels(a, length, count=400):
    return lambda rng: p.arma(rng, (count, length), [a], noise=p.normal) * np.sqrt(1 - a * a)


def smooth(draw):
    return lambda rng: ndimage.gaussian_filter(draw(rng).reshape(20, 20, -1), (2, 2, 0), mode="wrap").reshape(400, -1)


def sea_temperatures():
    years = xr.load_dataarray(SHARED / "tropical_sst.nc")[:, ::2, ::3].groupby("time.year").mean().to_numpy()
    rows = years.reshape(len(years), -1).T
    return lambda rng: rows[np.isfinite(rows).all(axis=1)][:, rng.permutation(len(years))]


MAPS = {
    "white, 40": pixels(0, 40),
    "AR 0.6, 40": pixels(0.6, 40),
    "the same, smooth in space": smooth(pixels(0.6, 40)),
    "AR 0.5, 240": pixels(0.5, 240),
    "AR 0.9, 240, smooth in space": smooth(pixels(0.9, 240)),
    "AR 0.3, and AR 0.95 in a tenth": lambda rng: np.vstack([pixels(0.95, 240, 40)(rng), pixels(0.3, 240, 360)(rng)]),
    "white, and each pixel's own faint AR 0.95": lambda rng: pixels(0, 240)(rng) + 0.3 * pixels(0.95, 240)(rng),
    "white, and one faint AR 0.95 for all": lambda rng: pixels(0, 240)(rng) + 0.3 * pixels(0.95, 240, 1)(rng),
    "long memory, d = 0.4, 240": lambda rng: np.array([p.long_memory(rng, 240, 0.4) for _ in range(400)]),
}


def maps():
    columns = ("pixels", "any stipple", "any family-wise", "field", "found", "found without pooling")
    header("Trendless maps, and trends of 4 errors in a fifth of them", "noise", *columns)
    for case, draw in (MAPS | {"sea temperatures, 31 years shuffled": sea_temperatures()}).items():
        time = np.arange(draw(np.random.default_rng(0)).shape[1])
        errors = simulate(f"{case}: errors", lambda rng: np.polyfit(time, draw(rng).T, 1)[0], 100).std(axis=0)
        planted = slice(-len(errors) // 5, None)

        def trial(rng):
            cube, run = draw(rng), QUICK | {"rng": rng}
            null = fs.trend_test(cube, **run)
            cube[planted] += 4 * errors[planted, None] * time
            found = [fs.trend_test(cube, method=fs.Averaged(pool), **run).adjusted_pvalue for pool in (True, False)]
            least = np.array([null.adjusted_pvalue.min(), null.familywise_pvalue.min(), null.field_pvalue])
            return np.mean(null.pvalue <= 0.05), *(least <= 0.05), *(np.mean(each[planted] <= 0.05) for each in found)

        row(case, simulate(case, trial, 400).mean(axis=0))


if __name__ == "__main__":
    main(__doc__, series, regressions, samples, maps)
