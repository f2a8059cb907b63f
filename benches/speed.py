"""Times fieldstrap beside its baselines, in one run. Each time is the median of interleaved rounds, fit included."""

import argparse
import os
import platform
import statistics
import subprocess
import sys
import time
import warnings
from functools import partial
from importlib.metadata import version
from pathlib import Path

import baselines
import numpy as np
from scipy import ndimage, signal
from threadpoolctl import threadpool_limits

import fieldstrap as fs
from fieldstrap import _core

LAGS = {
    1: [(1,), (2,), (3,), (4,), (5,)],
    2: [(1, 0), (0, 1), (1, 1), (2, 0), (0, 2)],
    3: [(1, 0, 0), (0, 1, 0), (0, 0, 1), (1, 1, 0), (0, 1, 1)],
}
RNG = np.random.default_rng(0)
rounds = 5


def timed(*calls):
    """After one round to warm up."""

    def seconds(call):
        start = time.perf_counter()
        call()
        return time.perf_counter() - start

    times = [[seconds(call) for call in calls] for _ in range(rounds + 1)]
    return [statistics.median(each) for each in zip(*times[1:], strict=True)]


def report(job, ours, other, cells=None, *, cost=False):
    """How many times faster we are; with `cost`, how many times the other's cost ours is."""
    shown = [f"{1e9 * t / cells:.2f} ns" if cells else f"{1e3 * t:.1f} ms" for t in (ours, other)]
    ratio = f"costs {ours / other:.2f}" if cost else f"{other / ours:.2f} times as fast"
    print(f"| {job} | {' | '.join(shown)} | {ratio} |", flush=True)


def data(*shape):
    """Autoregressive along each axis, plus a little white noise so that no low order fits it exactly."""
    x = RNG.standard_normal(shape)
    for axis in range(len(shape)):
        x = signal.lfilter([0.8], [1, -0.6], x, axis=axis)
    return np.ascontiguousarray(x + 0.2 * RNG.standard_normal(shape))


def spectrum(x):
    return fs.spectral_density(x).density * (2 * np.pi) ** x.ndim


def correlogram(x, count, workers, method=None):
    statistic = fs.stats.Correlogram(LAGS[x.ndim])
    return partial(fs.bootstrap, x, statistic, method=method, n_resamples=count, rng=0, workers=workers, progress=False)


def numpy_correlogram(x, count, scheme=baselines.wild):
    return partial(baselines.correlograms, x, spectrum(x), LAGS[x.ndim], count, scheme)


def floor(shape, count):
    """FFTW's inverse transform, and our normals."""
    import pyfftw

    batch = next(baselines.batches(count, np.prod(shape)))
    half = pyfftw.zeros_aligned((batch, *shape[:-1], shape[-1] // 2 + 1), complex)
    plan = pyfftw.FFTW(half, pyfftw.empty_aligned((batch, *shape)), (1, 2), "FFTW_BACKWARD", ["FFTW_MEASURE"])
    half[:] = 0

    def run():
        for _ in range(count // batch):
            plan.execute()
        _core.draw_normals(count * np.prod(shape))

    return run


def fourier():
    for side, count in [(50, 9999), (512, 999)]:
        x, name = data(side, side), f"{side} x {side}"
        cells = x.size * count
        one, two, base, least = timed(
            correlogram(x, count, 1), correlogram(x, count, 2), numpy_correlogram(x, count), floor(x.shape, count)
        )
        report(f"wild, {name}, one thread", one, base, cells)
        report(f"wild, {name}, two threads", two, base, cells)
        report(f"wild, {name}, two threads against our one", two, one, cells)
        report(f"wild, {name}, one thread, over the floor", one, least, cells, cost=True)
        residual, local = (correlogram(x, count, 2, fs.Fourier(scheme=scheme)) for scheme in ("residual", "local"))
        times = timed(residual, numpy_correlogram(x, count, baselines.residual))
        report(f"residual, {name}, two threads", *times, cells)
        # The exact baseline is slow and has no fit, so a tenth of the replicates time it as well.
        exact, table = numpy_correlogram(x, count // 10, baselines.local), baselines.local_from_table
        ours, by_choice, by_table = timed(local, exact, numpy_correlogram(x, count, table))
        report(f"local, {name}, two threads", ours, by_choice * count / (count // 10), cells)
        report("the same, against jitters from a fixed table", ours, by_table, cells)


def shapes():
    for shape, count in [((200,), 9999), ((100_000,), 999), ((64, 64, 64), 999)]:
        x = data(*shape)
        times = timed(correlogram(x, count, 2), numpy_correlogram(x, count))
        report(f"wild, {' x '.join(map(str, shape))}, two threads", *times, x.size * count)
    for shape, count, other in [((251, 257), 999, (256, 256)), ((4096, 4096), 199, (512, 512))]:
        x, y = data(*shape), data(*other)
        ours, usual = timed(correlogram(x, count, 2), correlogram(y, count, 2))
        job = f"{shape[0]} x {shape[1]} over {other[0]} x {other[1]}, {count} replicates"
        report(job, ours / x.size, usual / y.size, count, cost=True)


def overheads():
    x = data(512, 512)
    for workers in (1, 2):
        fit, whole = timed(correlogram(x, 2, workers), correlogram(x, 402, workers))
        each = (whole - fit) / 400
        report(f"the fit on 512 x 512 over 100 replicates, workers={workers}", fit - 2 * each, 100 * each, cost=True)
    x, method = data(50, 50), fs.Fourier()
    statistic = partial(baselines.correlogram, lags=LAGS[2])
    replicates = fs.resample(x, method, n_resamples=9999, rng=0)
    whole, drawing, reducing = timed(
        partial(fs.bootstrap, x, statistic, method=method, vectorized=True, rng=0, progress=False),
        lambda: [None for _ in fs.iter_resamples(x, method, n_resamples=9999, rng=0)],
        lambda: [statistic(batch) for batch in np.array_split(replicates, 100)],
    )
    report("a vectorised Python statistic over its two parts", whole, drawing + reducing, replicates.size, cost=True)


def blocks():
    import tsbootstrap as ts
    from arch import bootstrap as arch

    x, count = signal.lfilter([1], [1, -0.6], RNG.standard_normal(2000)), 9999
    ours = partial(fs.bootstrap, x, fs.stats.Mean(), n_resamples=count, rng=0, workers=2, progress=False)

    def theirs(method, backend="compiled"):
        return partial(ts.bootstrap_reduce, x, method=method, statistic="mean", n_bootstraps=count, backend=backend)

    for kind, spec, scheme in [
        ("moving", ts.MovingBlock(block_length=20), arch.MovingBlockBootstrap),
        ("stationary", ts.StationaryBlock(avg_block_length=20), arch.StationaryBootstrap),
    ]:
        method, by_arch = fs.Block(size=20, kind=kind), partial(scheme(20, x, seed=0).apply, np.mean, count)
        time, compiled, plain = timed(partial(ours, method=method), theirs(spec), by_arch)
        report(f"mean, {kind} blocks, against tsbootstrap compiled", time, compiled, x.size * count)
        report(f"mean, {kind} blocks, against arch", time, plain, x.size * count)
    time, sieve, first_order = timed(
        partial(ours, method=fs.Sieve()),
        theirs(ts.SieveAR(), "numpy"),
        theirs(ts.ResidualBootstrap(model=ts.AR(order=1))),
    )
    report("mean, sieve, against tsbootstrap's SieveAR", time, sieve, x.size * count)
    report("mean, sieve, against its compiled AR(1)", time, first_order, x.size * count)
    for side, count in [(50, 9999), (512, 999)]:
        x = data(side, side)
        times = timed(correlogram(x, count, 2, fs.Sieve(order=2)), correlogram(x, count, 2))
        report(f"sieve of order 2 over wild, {side} x {side}", *times, x.size * count, cost=True)


def windows():
    x, psi = data(512, 512), np.cos(2 * np.pi * np.fft.fftfreq(16))[:, None] * np.ones(16)
    one, two, base = timed(
        lambda: _core.Field(x).window_moments(psi[None], 1),
        lambda: _core.Field(x).window_moments(psi[None], 2),
        partial(baselines.window_moments, x, psi),
    )
    report("16 x 16 window periodograms of 512 x 512, one thread", one, base)
    report("the same, two threads", two, base)


def tests():
    series, x = signal.lfilter([1], [1, -0.5], RNG.standard_normal((2000, 200))), data(50, 50)
    times = timed(
        partial(fs.changepoint_test, series, n_resamples=999, rng=0, workers=2, progress=False),
        partial(baselines.changepoint_pvalues, series, spectrum(series[0]), 999, highest_order=11),
    )
    report("change-point tests of 2,000 series of 200, two threads", *times, series.size * 999)
    times = timed(
        partial(fs.scan_test, x, (10, 10), rng=0, workers=2, progress=False),
        partial(baselines.scan_null, x, spectrum(x), 10, 9999),
    )
    report("scan test, 50 x 50, two threads", *times, x.size * 9999)


def sites(count, columns):
    """One site per unit area, with dependence over about two units."""
    side = np.sqrt(count)
    coords = RNG.uniform(0, side, (count, 2))
    fields = (ndimage.gaussian_filter(RNG.standard_normal((int(2 * side) + 2,) * 2), 1.5) for _ in range(columns))
    values = np.column_stack([ndimage.map_coordinates(each, 2 * coords.T, order=1) for each in fields])
    return values + 0.05 * RNG.standard_normal(values.shape), coords


def stations():
    means = partial(fs.station_means, rng=0, workers=2, progress=False)
    values, coords = sites(4000, 100)
    dense = partial(baselines.station_replicates, values, coords, means(values, coords).method.bandwidth, 9999)
    report("station means, 4,000 sites by 100, two threads", *timed(partial(means, values, coords), dense))
    times = timed(partial(means, *sites(200_000, 20)), partial(means, *sites(20_000, 20)))
    report("200,000 sites by 20 over 20,000", *times, cost=True)


def monthly_cube(count):
    import pandas as pd
    import xarray as xr

    noise = signal.lfilter([1], [1, -0.5], RNG.standard_normal((count, 480)))
    dates = pd.date_range("1980", periods=480, freq="MS")
    return xr.DataArray(noise + 3 * np.sin(np.arange(480) * np.pi / 6), {"time": dates}, ("pixel", "time"))


def maps():
    import pymannkendall

    cube, run = monthly_cube(10_000), {"rng": 0, "workers": 2, "progress": False}
    terms = signal.lfilter([1], [1, -0.7], RNG.standard_normal((480, 5)), axis=0)
    rising = cube + np.arange(480) / 300
    trend, some, gaps, regression, change, index, difference = timed(
        partial(fs.trend_test, rising, **run),
        lambda: [pymannkendall.hamed_rao_modification_test(each) for each in rising.to_numpy()[:20]],
        partial(fs.trend_test, rising.where(RNG.random(cube.shape) > 0.1), **run),
        partial(fs.regress, rising, terms, axis="time", period="year", **run),
        partial(fs.changepoint_test, cube, **run),
        partial(fs.association_test, cube, terms[:, 0], axis="time", period="year", **run),
        partial(fs.difference_test, cube[:, 240:], cube[:, :240], **run),
    )
    report("trends, against Hamed-Rao in pymannkendall (timed on 20)", trend, 500 * some)
    report("the same with a tenth of each series missing, over the trends", gaps, trend, cost=True)
    report("a regression on five terms, over the trends", regression, trend, cost=True)
    report("change points, over the trends", change, trend, cost=True)
    report("correlations with an index, over the trends", index, trend, cost=True)
    report("the difference of the two halves, over the trends", difference, trend, cost=True)


def portable():
    """The path that processors without AVX2 take, such as Apple's and ARM's, in a process of its own."""
    jobs = {
        "trends of 2,000 monthly series": "partial(fs.trend_test, monthly_cube(2000), workers=2, progress=False)",
        "wild, 512 x 512": "correlogram(data(512, 512), 399, 2)",
    }
    lines = ["from speed import *", *(f"print(*timed({job}))" for job in jobs.values())]

    def seconds(setting):
        command = [sys.executable, "-Wignore", "-c", "\n".join(lines)]
        environment = os.environ | {"FIELDSTRAP_PORTABLE": setting}
        done = subprocess.run(command, cwd=Path(__file__).parent, env=environment, capture_output=True, check=True)
        return map(float, done.stdout.split())

    for job, plain, wide in zip(jobs, seconds("1"), seconds("0"), strict=True):
        report(f"{job}: the portable path, over AVX2", plain, wide, cost=True)


def regression_job(count):
    values, coords = sites(count, 4)
    return partial(fs.regress, values[:, 0], values[:, 1:], coords=coords, rng=0, workers=2, progress=False)


def regression():
    import pandas as pd
    import scpc
    import statsmodels.formula.api as smf

    job = regression_job(20_000)
    table = pd.DataFrame(np.column_stack([*job.args, job.keywords["coords"]]), columns=list("yuvwab"))
    start = time.perf_counter()
    scpc.scpc(smf.ols("y ~ u + v + w", table).fit(), table, coords_euclidean=["a", "b"])
    theirs = time.perf_counter() - start
    report("regression on 20,000 sites, against scpc-python (timed once)", *timed(job), theirs)
    report("2,000 sites over 20,000", *timed(regression_job(2000), job), cost=True)
    report("a million sites over 100,000", *timed(regression_job(10**6), regression_job(10**5)), cost=True)
    rasters = (
        partial(fs.regress, data(side, side), data(side, side), workers=2, progress=False) for side in (2000, 632)
    )
    report("a raster of 2000 x 2000 over 632 x 632", *timed(*rasters), cost=True)


PANEL = """
import pandas as pd
table = pd.DataFrame(rng.standard_normal((10**6, 3)), columns=list("abu"))
table = table.assign(firm=rng.integers(20_000, size=10**6), year=rng.integers(50, size=10**6))
table = table.assign(state=table.firm % 1000, y=table.a + table.u + np.sin(table.firm % 1000) * (1 + table.b))
"""
CLUSTERED = "fs.regress('y ~ a + b', table, absorb=('firm', 'year'), cluster='state', workers=2)"


def clusters():
    import pyfixest

    names = {"np": np, "fs": fs, "rng": RNG}
    exec(PANEL, names)
    theirs = partial(pyfixest.feols, "y ~ a + b | firm + year", names["table"], vcov={"CRV1": "state"})
    job = "a million rows, two absorbed effects and 1,000 clusters, over pyfixest's plain clustered errors"
    report(job, *timed(partial(eval, CLUSTERED, names), theirs), cost=True)
    print(f"| its peak | {peak(PANEL, CLUSTERED)[1]:.0f} MB | | |")


def efficient():
    jobs = {
        "100,000 sites": regression_job(10**5),
        "a raster of 1000 x 1000": partial(fs.regress, data(1000, 1000), data(1000, 1000), workers=2, progress=False),
    }
    for name, job in jobs.items():
        report(
            f"generalised least squares on {name}, over least squares",
            *timed(partial(job, estimator="gls"), job),
            cost=True,
        )
    setup = "at = rng.uniform(0, 1000, (10**6, 2)); x = rng.normal(size=(10**6, 4)) + np.sin(at[:, :1] / 3)"
    call = "fs.regress(x[:, 0], x[:, 1:], coords=at, estimator='gls', workers=2)"
    print(f"| its peak on a million sites | {peak(setup, call)[1]:.0f} MB | | |")


def variograms():
    import gstools

    values, coords = sites(20_000, 1)
    ours = partial(fs.variogram, values[:, 0], coords, rng=0, workers=2, progress=False)
    edges, start = ours().edges, time.perf_counter()
    gstools.vario_estimate(coords.T, values[:, 0], edges)
    theirs = time.perf_counter() - start
    report("a variogram of 20,000 sites with its bands, against GSTools' estimate (timed once)", *timed(ours), theirs)
    setup = "at = rng.uniform(0, 1000, (10**6, 2)); x = rng.normal(size=10**6) + np.sin(at[:, 0] / 3)"
    print(f"| its peak on a million sites | {peak(setup, 'fs.variogram(x, at, workers=2)')[1]:.0f} MB | | |")


def cycles():
    from astropy.timeseries import LombScargle

    def job(length, count, is_irregular):
        times = np.sort(RNG.uniform(0, length, length)) if is_irregular else None
        y = data(length) + np.sin(np.arange(length) if times is None else times) * 30 / np.sqrt(length)
        return partial(fs.peak_test, y, time=times, n_resamples=count, rng=0, workers=2, progress=False)

    ours = job(2000, 999, True)
    periodogram, frequencies = (
        LombScargle(ours.keywords["time"], *ours.args),
        1 / ours().spectrum.period.to_numpy()[::-1],
    )
    time, theirs = timed(ours, lambda: [periodogram.power(frequencies, method="fast") for _ in range(37)])
    report(
        "a peak at 2,000 irregular dates, against 999 of astropy's fast periodograms (timed on 37)", time, 27 * theirs
    )
    for kind, length in (("irregular", 10**5), ("regular", 10**6)):
        times = timed(*(job(length // part, 99, kind == "irregular") for part in (1, 10)))
        report(f"{length:,} {kind} dates over a tenth as many, 99 replicates", *times, cost=True)
    call = "fs.peak_test(x, n_resamples={}, workers=2)"
    few, many = (peak("x = rng.normal(size=10**5)", call.format(count))[1] for count in (99, 1999))
    print(f"| its peak on 100,000 dates with 1,999 replicates ({few:.0f} MB with 99) | {many:.0f} MB | | |")


def families():
    values, coords = sites(100_000, 4)
    y, x = values[:, 0] / values[:, 0].std(), values[:, 1:]
    fit = partial(fs.regress, coords=coords, rng=0, workers=2, progress=False)
    linear, logistic, poisson = timed(
        partial(fit, y, x),
        partial(fit, y + RNG.logistic(size=len(y)) > 0, x, family="binomial"),
        partial(fit, RNG.poisson(np.exp(y / 2)), x, family="poisson"),
    )
    report("logistic regression on 100,000 sites, over least squares", logistic, linear, cost=True)
    report("Poisson regression, the same", poisson, linear, cost=True)


def parcels():
    from brainsmash.mapgen.base import Base
    from scipy.spatial.distance import cdist

    coords = RNG.standard_normal((400, 3))
    coords /= np.linalg.norm(coords, axis=1, keepdims=True)
    distances = cdist(coords, coords)
    one, *many = RNG.standard_normal((10_001, 400)) @ np.linalg.cholesky(np.exp(-distances / 0.3)).T
    times = timed(
        partial(fs.association_test, np.array(many), one, axis=1, coords=coords, rng=0, workers=2, progress=False),
        lambda: Base(one, distances, seed=0)(n=1000),
    )
    report("10,000 maps of 400 parcels against one; brainsmash's 1,000 surrogates of that one", *times)


def stepped(length, size=3):
    return signal.lfilter([1], [1, -0.5], RNG.standard_normal(length)) + size * (4 * np.arange(length) // length % 2)


def changes():
    import ruptures

    search = partial(fs.changepoints, n_resamples=999, rng=0, workers=2, progress=False)
    y = stepped(1000)
    penalty = np.log(len(y)) * np.var(np.diff(y))
    ours, pelt, compiled, flat = timed(
        partial(search, y),
        lambda: ruptures.Pelt("l2", min_size=5, jump=1).fit_predict(y, penalty),
        lambda: ruptures.KernelCPD("linear", min_size=5).fit_predict(y[:, None], pen=penalty),
        partial(search, stepped(1000, 0)),
    )
    report("three changes in 1,000 values, against one search by ruptures' Pelt", ours, pelt)
    report("the same, over one search by its compiled KernelCPD", ours, compiled, cost=True)
    report("no change, over three", flat, ours, cost=True)
    lengths = [10**4, 10**5, 10**6]
    times = [ours, *timed(*(partial(search, stepped(length)) for length in lengths))]
    for length, longer, shorter in zip(lengths, times[1:], times, strict=False):
        report(f"three changes in {length:,} values, over a tenth as many", longer, shorter, cost=True)


def cliffs():
    run = {"rng": 0, "workers": 2, "progress": False}

    def job(x, statistic, count, **keywords):
        return partial(fs.bootstrap, x, statistic, n_resamples=count, **run, **keywords)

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
            *(partial(fs.station_means, each, coords, **run) for each in (values, values[:, :300], gappy))
        )
        report(f"station means, {count:,} sites by 3,000 over 300", wide, narrow, cost=True)
        report("the same by 300, with 10% gaps over none", gaps, narrow, cost=True)

    def cepstral(theta, omega):
        return np.exp(np.cos(np.outer(omega, np.arange(30))) @ theta)

    [seconds] = timed(job(data(5000), fs.stats.Whittle(cepstral, [0.0] * 30), 999))
    print(f"| Whittle with 30 parameters, 5,000 values | {seconds:.1f} s | | |")


def peak(setup, call):
    """The peak resident megabytes of a fresh process, after `setup` and after `call`. It needs Linux."""
    high = "print(open('/proc/self/status').read().split('VmHWM:')[1].split()[0])"
    lines = ["import numpy as np, fieldstrap as fs", "rng = np.random.default_rng(0)", setup, high, call, high]
    done = subprocess.run(
        [sys.executable, "-Wignore", "-c", "\n".join(lines)], capture_output=True, text=True, check=True
    )
    return [int(kilobytes) / 1000 for kilobytes in done.stdout.split()]


def memory():
    def raster(side):
        return f"x = rng.standard_normal(({side}, {side}))\nfor i in range(1, {side}): x[i] += 0.6 * x[i - 1]"

    def show(job, megabytes):
        print(f"| {job} | {megabytes:.0f} MB | | |")

    call = f"fs.bootstrap(x, fs.stats.Correlogram({LAGS[2]}), n_resamples={{}}, workers=2)"
    few, many = (peak(raster(1024), call.format(count))[1] for count in (100, 2000))
    show(f"peak on 1024 x 1024 with 2,000 replicates ({few:.0f} MB with 100)", many)
    show("peak on 4096 x 4096, two threads", peak(raster(4096), call.format(10))[1])
    before, after = peak(raster(512), "fs.bootstrap(x, fs.stats.Covariance([(1, 0)]), method=fs.Hybrid(size=16))")
    show("Hybrid on 512 x 512, beyond the data", after - before)
    setup = "at = rng.uniform(0, 447, (200_000, 2)); y = rng.normal(size=(200_000, 20)) + np.sin(at[:, :1])"
    show("peak with 200,000 sites by 20", peak(setup, "fs.station_means(y, at).confidence_interval()")[1])
    lags = [(i, j) for i in range(1, 11) for j in range(10)]
    show(
        "peak for a semivariogram at 100 lags on 1000 x 1000",
        peak(raster(1000), f"fs.bootstrap(x, fs.stats.Semivariogram({lags}), workers=2)")[1],
    )
    setup = "at = rng.uniform(0, 1000, (10**6, 2)); x = rng.normal(size=(10**6, 4)) + np.sin(at[:, :1] / 3)"
    show(
        "peak for a regression on a million sites",
        peak(setup, "fs.regress(x[:, 0], x[:, 1:], coords=at, workers=2)")[1],
    )
    logistic = "fs.regress(x[:, 0] > 0, x[:, 1:], coords=at, family='binomial', workers=2)"
    show("the same, logistic", peak(setup, logistic)[1])
    show(
        "least squares on a raster of 2000 x 2000",
        peak(raster(2000), "fs.regress(x, [x.T, x[::-1], x[:, ::-1]], workers=2)")[1],
    )
    before, after = peak(
        "x = rng.standard_normal((480, 180, 360), np.float32)", "fs.trend_test(x, axis=0, n_resamples=99, workers=2)"
    )
    show("trends of a cube of 480 x 180 x 360, beyond its own 124 MB", after - before)
    setup = (
        "import xarray as xr; packed = rng.integers(-999, 999, (480, 80, 80), np.int16)\n"
        "x = xr.DataArray(packed, attrs={'scale_factor': 0.01}).chunk()\n"
        "fs.trend_test(x[:, :2, :2], axis=0, workers=2).compute()"
    )
    before, after = peak(setup, "fs.trend_test(x, axis=0, workers=2).compute()")
    show("trends of a packed Dask chunk of 6 MB, beyond it", after - before)


if __name__ == "__main__":
    groups = {
        each.__name__: each
        for each in (
            fourier,
            shapes,
            overheads,
            blocks,
            windows,
            tests,
            maps,
            portable,
            stations,
            regression,
            clusters,
            efficient,
            variograms,
            cycles,
            families,
            parcels,
            changes,
            cliffs,
            memory,
        )
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("group", nargs="*", help=f"any of {', '.join(groups)}; all by default")
    parser.add_argument("--rounds", type=int, default=rounds)
    arguments = parser.parse_args()
    rounds = arguments.rounds
    warnings.simplefilter("ignore", fs.ValidityWarning)
    packages = ("numpy", "scipy")
    print(
        f"Python {platform.python_version()}, fieldstrap {fs.__version__},",
        ", ".join(f"{name} {version(name)}" for name in packages),
    )
    print("\n| job | fieldstrap | other | ratio |\n| --- | --- | --- | --- |")
    with threadpool_limits(1, "blas"):
        for name in arguments.group or groups:
            groups[name]()
