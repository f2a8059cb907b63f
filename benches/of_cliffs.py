"""Jobs beside their plain neighbours, and memory."""

from functools import partial

import numpy as np
from jobs import LAGS, RNG, RUN, data, sites
from scipy import signal
from timing import peak, report, report_memory, timed

import fieldstrap as fs


def neighbours():
    """Calls that should cost about what a near one does."""
    x, y = data(14_610), data(14_610)
    none, *lagged = timed(*(partial(fs.association_test, x, y, lags=lags, **RUN) for lags in (None, range(-365, 366))))
    report("a correlation of 40 daily years at 731 lags, over none", *lagged, none, cost=True)
    values, coords = sites(40_000, 3)
    against = partial(fs.association_test, y=values[:, 2], coords=coords, **RUN)
    times = timed(partial(against, values[:, :2], axis=0), partial(against, values[:, 0]))
    report("two maps against one at 40,000 sites, over one against one", *times, cost=True)

    cube, test = signal.lfilter([1], [1, -0.5], RNG.standard_normal((501, 480))), partial(fs.changepoint_test, **RUN)
    usual, few, fewer, stated, prime, smooth = timed(
        partial(test, cube),
        partial(test, cube[:500]),
        partial(test, cube[:50]),
        partial(test, cube, n_resamples=999),
        partial(test, cube[:, :419]),
        partial(test, cube[:, :420]),
    )
    report("change points of 500 series, over 501", few, usual, cost=True)
    report("of 50, over 501", fewer, usual, cost=True)
    report("with `n_resamples=999` stated, over the default", stated, usual, cost=True)
    report("on 419 dates, over 420", prime, smooth, cost=True)

    y, dates = data(500), RNG.permutation(500)
    times = timed(*(partial(fs.regress, y, np.eye(count + 1)[dates % (count + 1), 1:], **RUN) for count in (200, 20)))
    report("200 dummies on 500 dates, over 20", *times, cost=True)


def awkward():
    def job(x, statistic, count, **keywords):
        return partial(fs.bootstrap, x, statistic, n_resamples=count, **RUN, **keywords)

    shapes = [(2000, 2000), (4_000_000,), (4_000_000, 1), (3_999_971,), (1_000_000, 4)]
    square, *others = timed(*(job(data(*shape), fs.stats.Mean(), 8) for shape in shapes))
    for shape, seconds in zip(shapes[1:], others, strict=True):
        report(f"the mean of {' x '.join(map(str, shape))} over 2000 x 2000, 8 replicates", seconds, square, cost=True)
    x = data(100_000)
    report(
        "5,000 lags of 100,000 values over 5",
        *timed(*(job(x, fs.stats.Correlogram(range(1, k + 1)), 499) for k in (5000, 5))),
        cost=True,
    )
    report(
        "99 quantiles of them over one",
        *timed(*(job(x, fs.stats.Quantile(q), 499) for q in (np.arange(1, 100) / 100, 0.5))),
        cost=True,
    )
    wild = [(values, fs.DependentWild(coords=coords)) for values, coords in (sites(40_000, 1), sites(4000, 1))]
    report(
        "DependentWild replicates, 40,000 sites over 4,000",
        *timed(*(partial(fs.resample, *each, n_resamples=199, workers=2) for each in wild)),
        cost=True,
    )
    hybrids = (job(data(side, side), fs.stats.Covariance((1, 0)), 999, method=fs.Hybrid()) for side in (1024, 256))
    report("Hybrid, 1024 x 1024 over 256 x 256", *timed(*hybrids), cost=True)
    for count in (300, 3000):
        values, coords = sites(count, 3000)
        gappy = np.where(RNG.random((count, 300)) < 0.1, np.nan, values[:, :300])
        wide, narrow, gaps = timed(
            *(partial(fs.station_means, each, coords, **RUN) for each in (values, values[:, :300], gappy))
        )
        report(f"station means, {count:,} sites by 3,000 over 300", wide, narrow, cost=True)
        report("the same by 300, with 10% gaps over none", gaps, narrow, cost=True)

    def cepstral(theta, omega):
        return np.exp(np.cos(np.outer(omega, np.arange(30))) @ theta)

    [seconds] = timed(job(data(5000), fs.stats.Whittle(cepstral, [0.0] * 30), 999))
    print(f"| Whittle with 30 parameters, 5,000 values | {seconds:.1f} s | | |")


def memory():
    def raster(side):
        return f"x = rng.standard_normal(({side}, {side}))\nfor i in range(1, {side}): x[i] += 0.6 * x[i - 1]"

    call = f"fs.bootstrap(x, fs.stats.Correlogram({LAGS[2]}), n_resamples={{}}, workers=2)"
    few, many = (peak(raster(1024), call.format(count))[1] for count in (100, 2000))
    report_memory(f"peak on 1024 x 1024 with 2,000 replicates ({few:.0f} MB with 100)", many)
    report_memory("peak on 4096 x 4096, two threads", peak(raster(4096), call.format(10))[1])
    before, after = peak(raster(512), "fs.bootstrap(x, fs.stats.Covariance([(1, 0)]), method=fs.Hybrid(size=16))")
    report_memory("Hybrid on 512 x 512, beyond the data", after - before)
    setup = "at = rng.uniform(0, 447, (200_000, 2)); y = rng.normal(size=(200_000, 20)) + np.sin(at[:, :1])"
    report_memory("peak with 200,000 sites by 20", peak(setup, "fs.station_means(y, at).confidence_interval()")[1])
    lags = [(i, j) for i in range(1, 11) for j in range(10)]
    report_memory(
        "peak for a semivariogram at 100 lags on 1000 x 1000",
        peak(raster(1000), f"fs.bootstrap(x, fs.stats.Semivariogram({lags}), workers=2)")[1],
    )
    setup = "at = rng.uniform(0, 1000, (10**6, 2)); x = rng.normal(size=(10**6, 4)) + np.sin(at[:, :1] / 3)"
    report_memory(
        "peak for a regression on a million sites",
        peak(setup, "fs.regress(x[:, 0], x[:, 1:], coords=at, workers=2)")[1],
    )
    logistic = "fs.regress(x[:, 0] > 0, x[:, 1:], coords=at, family='binomial', workers=2)"
    report_memory("the same, logistic", peak(setup, logistic)[1])
    report_memory(
        "least squares on a raster of 2000 x 2000",
        peak(raster(2000), "fs.regress(x, [x.T, x[::-1], x[:, ::-1]], workers=2)")[1],
    )
    before, after = peak(
        "x = rng.standard_normal((480, 180, 360), np.float32)", "fs.trend_test(x, axis=0, n_resamples=99, workers=2)"
    )
    report_memory("trends of a cube of 480 x 180 x 360, beyond its own 124 MB", after - before)
    setup = (
        "import xarray as xr; packed = rng.integers(-999, 999, (480, 80, 80), np.int16)\n"
        "x = xr.DataArray(packed, attrs={'scale_factor': 0.01}).chunk()\n"
        "fs.trend_test(x[:, :2, :2], axis=0, workers=2).compute()"
    )
    before, after = peak(setup, "fs.trend_test(x, axis=0, workers=2).compute()")
    report_memory("trends of a packed Dask chunk of 6 MB, beyond it", after - before)


HOURLY = """
import formulaic, pandas as pd
def hourly(count):
    dates = pd.date_range("1980", periods=count, freq="h")
    values = {"y": rng.normal(size=count), "x": rng.normal(size=count), "hour": dates.hour, "month": dates.month}
    return pd.DataFrame(values, dates)
fit = fs.regress("y ~ x + C(hour) + C(month)", hourly(9000), workers=2)
table = hourly({})
"""


def memory_of_calls():
    setups = {
        "731 lags of ten hourly years": ("x, y = rng.normal(size=(2, 87_660))", "x, y, lags=range(-365, 366)"),
        "20 series of 40 daily years against an index": ("x = rng.normal(size=(21, 14_610))", "x[1:], x[0], axis=1"),
        "two maps against one at 40,000 sites": (
            "at = rng.uniform(0, 200, (40_000, 2)); x = rng.normal(size=(3, 40_000)) + np.sin(at[:, 0])",
            "x[1:], x[0], axis=1, coords=at",
        ),
    }
    for job, (setup, arguments) in setups.items():
        few, many = (
            peak(setup, f"fs.association_test({arguments}, n_resamples={n}, workers=2)")[1] for n in (999, 9999)
        )
        report_memory(f"peak for {job}, with 9,999 replicates ({few:.0f} MB with 999)", many)
    calls = {
        "a regression of 40 hourly years on `x + C(hour) + C(month)`": (
            350_640,
            "fs.regress('y ~ x + C(hour) + C(month)', table, workers=2)",
        ),
        "its prediction at a million rows": (10**6, "fit.predict(table)"),
    }
    for job, (n_rows, call) in calls.items():
        before, after = peak(HOURLY.replace("{}", str(n_rows)), call)
        report_memory(f"{job}, beyond the data; the design has {36 * 8 * n_rows / 1e6:.0f} MB", after - before)
