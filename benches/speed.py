"""Times fieldstrap beside its baselines, in one run. Each time is the median of interleaved rounds, fit included."""

import argparse
import platform
import statistics
import subprocess
import sys
import time
import warnings
from functools import partial
from importlib.metadata import version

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


def report(job, ours, other, cells=None, *, least=None, most=None):
    """With `least`, how many times faster we are; with `most`, how many times the other's cost ours is."""
    ratio = ours / other if most else other / ours
    goal = f"≤ {most}" if most else f"≥ {least}" if least else ""
    missed = ratio > most if most else ratio < (least or 0)
    shown = [f"{1e9 * t / cells:.2f} ns" if cells else f"{1e3 * t:.1f} ms" for t in (ours, other)]
    print(f"| {job} | {' | '.join(shown)} | {ratio:.2f} | {goal}{', **missed**' if missed else ''} |", flush=True)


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
        report(f"wild, {name}, one thread", one, base, cells, least=3.5)
        report(f"wild, {name}, two threads", two, base, cells, least=6.5)
        report(f"wild, {name}, two threads against our one", two, one, cells, least=1.8)
        report(f"wild, {name}, one thread, over the floor", one, least, cells, most=1.5)
        residual, local = (correlogram(x, count, 2, fs.Fourier(scheme=scheme)) for scheme in ("residual", "local"))
        times = timed(residual, numpy_correlogram(x, count, baselines.residual))
        report(f"residual, {name}, two threads", *times, cells, least=7)
        # The exact baseline is slow and has no fit, so a tenth of the replicates time it as well.
        exact, table = numpy_correlogram(x, count // 10, baselines.local), baselines.local_from_table
        ours, by_choice, by_table = timed(local, exact, numpy_correlogram(x, count, table))
        report(f"local, {name}, two threads", ours, by_choice * count / (count // 10), cells, least=15)
        report("the same, against jitters from a fixed table", ours, by_table, cells, least=15)


def shapes():
    for shape, count in [((200,), 9999), ((100_000,), 999), ((64, 64, 64), 999)]:
        x = data(*shape)
        times = timed(correlogram(x, count, 2), numpy_correlogram(x, count))
        report(f"wild, {' x '.join(map(str, shape))}, two threads", *times, x.size * count, least=6)
    for shape, count, other, most in [((251, 257), 999, (256, 256), 3), ((4096, 4096), 199, (512, 512), 2)]:
        x, y = data(*shape), data(*other)
        ours, usual = timed(correlogram(x, count, 2), correlogram(y, count, 2))
        job = f"{shape[0]} x {shape[1]} over {other[0]} x {other[1]}, {count} replicates"
        report(job, ours / x.size, usual / y.size, count, most=most)


def overheads():
    x = data(512, 512)
    for workers in (1, 2):
        fit, whole = timed(correlogram(x, 2, workers), correlogram(x, 402, workers))
        each = (whole - fit) / 400
        report(f"the fit on 512 x 512 over 100 replicates, workers={workers}", fit - 2 * each, 100 * each, most=1)
    x, method = data(50, 50), fs.Fourier()
    statistic = partial(baselines.correlogram, lags=LAGS[2])
    replicates = fs.resample(x, method, n_resamples=9999, rng=0)
    whole, drawing, reducing = timed(
        partial(fs.bootstrap, x, statistic, method=method, vectorized=True, rng=0, progress=False),
        lambda: [None for _ in fs.iter_resamples(x, method, n_resamples=9999, rng=0)],
        lambda: [statistic(batch) for batch in np.array_split(replicates, 100)],
    )
    report("a vectorised Python statistic over its two parts", whole, drawing + reducing, replicates.size, most=1.2)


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
        report(f"mean, {kind} blocks, against tsbootstrap compiled", time, compiled, x.size * count, least=3)
        report(f"mean, {kind} blocks, against arch", time, plain, x.size * count)
    time, sieve, first_order = timed(
        partial(ours, method=fs.Sieve()),
        theirs(ts.SieveAR(), "numpy"),
        theirs(ts.ResidualBootstrap(model=ts.AR(order=1))),
    )
    report("mean, sieve, against tsbootstrap's SieveAR", time, sieve, x.size * count, least=10)
    report("mean, sieve, against its compiled AR(1)", time, first_order, x.size * count, least=1)
    for side, count in [(50, 9999), (512, 999)]:
        x = data(side, side)
        times = timed(correlogram(x, count, 2, fs.Sieve(order=2)), correlogram(x, count, 2))
        report(f"sieve of order 2 over wild, {side} x {side}", *times, x.size * count, most=3)


def windows():
    x, psi = data(512, 512), np.cos(2 * np.pi * np.fft.fftfreq(16))[:, None] * np.ones(16)
    one, two, base = timed(
        lambda: _core.Field(x).window_moments(psi[None], 1),
        lambda: _core.Field(x).window_moments(psi[None], 2),
        partial(baselines.window_moments, x, psi),
    )
    report("16 x 16 window periodograms of 512 x 512, one thread", one, base)
    report("the same, two threads", two, base, least=10)


def tests():
    series, x = signal.lfilter([1], [1, -0.5], RNG.standard_normal((2000, 200))), data(50, 50)
    times = timed(
        partial(fs.changepoint_test, series, n_resamples=999, rng=0, workers=2, progress=False),
        partial(baselines.changepoint_pvalues, series, spectrum(series[0]), 999, highest_order=11),
    )
    report("change-point tests of 2,000 series of 200, two threads", *times, series.size * 999, least=6)
    times = timed(
        partial(fs.scan_test, x, (10, 10), rng=0, workers=2, progress=False),
        partial(baselines.scan_null, x, spectrum(x), 10, 9999),
    )
    report("scan test, 50 x 50, two threads", *times, x.size * 9999, least=6)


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
    report("station means, 4,000 sites by 100, two threads", *timed(partial(means, values, coords), dense), least=10)
    times = timed(partial(means, *sites(200_000, 20)), partial(means, *sites(20_000, 20)))
    report("200,000 sites by 20 over 20,000", *times, most=15)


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

    def show(job, megabytes, limit):
        print(f"| {job} | {megabytes:.0f} MB | | | ≤ {limit:.0f} MB{', **missed**' if megabytes > limit else ''} |")

    call = f"fs.bootstrap(x, fs.stats.Correlogram({LAGS[2]}), n_resamples={{}}, workers=2)"
    few, many = (peak(raster(1024), call.format(count))[1] for count in (100, 2000))
    show(f"peak on 1024 x 1024 with 2,000 replicates ({few:.0f} MB with 100)", many, 1.1 * few)
    show("peak on 4096 x 4096, two threads", peak(raster(4096), call.format(10))[1], (8 + 3 * 2) * 8 * 4096**2 / 1e6)
    before, after = peak(raster(512), "fs.bootstrap(x, fs.stats.Covariance([(1, 0)]), method=fs.Hybrid(size=16))")
    show("Hybrid on 512 x 512, beyond the data", after - before, 100)
    setup = "at = rng.uniform(0, 447, (200_000, 2)); y = rng.normal(size=(200_000, 20)) + np.sin(at[:, :1])"
    show("peak with 200,000 sites by 20", peak(setup, "fs.station_means(y, at).confidence_interval()")[1], 1000)


if __name__ == "__main__":
    groups = {each.__name__: each for each in (fourier, shapes, overheads, blocks, windows, tests, stations, memory)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("group", nargs="*", help=f"any of {', '.join(groups)}; all by default")
    parser.add_argument("--rounds", type=int, default=rounds)
    arguments = parser.parse_args()
    rounds = arguments.rounds
    warnings.simplefilter("ignore", fs.ValidityWarning)
    packages = ("fieldstrap", "numpy", "scipy", "pyfftw", "tsbootstrap", "numba", "arch")
    print(f"Python {platform.python_version()},", ", ".join(f"{name} {version(name)}" for name in packages))
    print("\n| job | fieldstrap | other | ratio | target |\n| --- | --- | --- | --- | --- |")
    with threadpool_limits(1, "blas"):
        for name in arguments.group or groups:
            groups[name]()
