"""The methods of `bootstrap`, against NumPy and other libraries."""

import os
import subprocess
import sys
from functools import partial
from pathlib import Path

import baselines
import numpy as np
from jobs import LAGS, RNG, correlogram, data
from scipy import signal
from timing import report, timed

import fieldstrap as fs
from fieldstrap import _core


def spectrum(x):
    return fs.spectral_density(x).density * (2 * np.pi) ** x.ndim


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
    for shape, count in [((90, 144), 1999), ((128, 128), 1999), ((200,), 9999), ((100_000,), 999), ((64, 64, 64), 999)]:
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


def portable():
    """The path that processors without AVX2 take, such as Apple's and ARM's, in a process of its own."""
    jobs = {
        "trends of 2,000 monthly series": "partial(fs.trend_test, monthly_cube(2000), workers=2, progress=False)",
        "wild, 50 x 50": "correlogram(data(50, 50), 9999, 2)",
        "wild, 512 x 512": "correlogram(data(512, 512), 999, 2)",
    }
    lines = ["from jobs import *", "from timing import timed", *(f"print(*timed({job}))" for job in jobs.values())]

    def seconds(setting):
        command = [sys.executable, "-Wignore", "-c", "\n".join(lines)]
        environment = os.environ | {"FIELDSTRAP_PORTABLE": setting}
        done = subprocess.run(command, cwd=Path(__file__).parent, env=environment, capture_output=True, check=True)
        return map(float, done.stdout.split())

    for job, plain, wide in zip(jobs, seconds("1"), seconds("0"), strict=True):
        report(f"{job}: the portable path, over AVX2", plain, wide, cost=True)
