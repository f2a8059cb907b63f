"""Looks for cliffs and aborts: seeded jobs at one size and at ten times it, and large ones under random memory caps.

Each run has a process of its own. It needs Linux.
"""

import argparse
import inspect
import math
import multiprocessing
import resource
import time
import warnings
from pathlib import Path

import numpy as np
import statsmodels.api as sm
from scipy import signal, special, stats  # noqa: F401 (loaded before any clock starts)
from threadpoolctl import threadpool_limits

import fieldstrap as fs

CELLS = 30_000
RUN = {"n_resamples": 39, "rng": 0, "workers": 2, "progress": False}


def prime(near):
    return next(n for n in range(int(near), 2 * int(near)) if all(n % k for k in range(2, math.isqrt(n) + 1)))


SHAPES = {
    "series": lambda n: (n,),
    "prime series": lambda n: (prime(n),),
    "column": lambda n: (n, 1),
    "tall": lambda n: (n // 5, 5),
    "wide": lambda n: (5, prime(n // 5)),
    "square": lambda n: (math.isqrt(n),) * 2,
    "prime sides": lambda n: (prime(n**0.5 / 2), prime(2 * n**0.5)),
    "volume": lambda n: (round(n ** (1 / 3)),) * 3,
    "slab": lambda n: (n // 48, 6, 8),
}


def lags(x):
    return [(step,) + (0,) * (x.ndim - 1) for step in (1, 2)]


STATISTICS = {
    "Mean": lambda x: fs.stats.Mean(),
    "Variance": lambda x: fs.stats.Variance(),
    "Quantile": lambda x: fs.stats.Quantile([0.1, 0.9]),
    "Correlogram": lambda x: fs.stats.Correlogram(lags(x)),
    "Semivariogram": lambda x: fs.stats.Semivariogram(lags(x)),
    "ARCoefficients": lambda x: fs.stats.ARCoefficients(1),
    "SpectralMean": lambda x: fs.stats.SpectralMean(lambda *omega: np.cos(sum(omega))),
    "SpectralDensity": lambda x: fs.stats.SpectralDensity(),
    "a function": lambda x: np.nanstd,
}
METHODS = [None] * 4 + [
    *(fs.Fourier(scheme=scheme) for scheme in ("residual", "local")),
    *(fs.Block(kind=kind) for kind in ("stationary", "tapered")),
    *(fs.Fourier(marginal="empirical"), fs.Sieve(), fs.Surrogate(), fs.Subsample(), fs.PairBlock(), fs.Hybrid()),
]


def sites(x):
    return np.random.default_rng(0).random((x.size, 2))


def along(x):
    return {"axis": int(np.argmax(x.shape)), **RUN}


def index(x):
    return np.random.default_rng(0).standard_normal(max(x.shape))


def fitted(x):
    return sm.OLS(np.nan_to_num(x.ravel()), sm.add_constant(np.nan_to_num(np.flip(x).ravel()))).fit()


def flat(call, x, **keywords):
    """Of the values against their mirror image, as rows."""
    return call(x.ravel(), np.flip(x).ravel(), **keywords, **RUN)


#: By the name of the public call, and then what sets the job apart.
CALLS = {
    "changepoint_test": lambda x: fs.changepoint_test(x, **along(x)),
    "changepoints": lambda x: fs.changepoints(x, **along(x)),
    "unit_root_test": lambda x: fs.unit_root_test(x, **along(x)),
    "trend_test": lambda x: fs.trend_test(x, **along(x)),
    "trend_test, Sen": lambda x: fs.trend_test(x, statistic="sen", **along(x)),
    "difference_test": lambda x: fs.difference_test(x, np.flip(x), **along(x)),
    "peak_test": lambda x: fs.peak_test(x, **along(x)),
    "coherence_test": lambda x: fs.coherence_test(x, index(x), **along(x)),
    "scan_test": lambda x: fs.scan_test(x.squeeze(), 3, **RUN),
    "isotropy_test": lambda x: fs.isotropy_test(x, **RUN),
    "association_test": lambda x: fs.association_test(x, np.flip(x), **RUN),
    "association_test, with an index": lambda x: fs.association_test(x, index(x), **along(x)),
    "association_test, at lags": lambda x: flat(fs.association_test, x, lags=range(-30, 31)),
    "association_test, at sites": lambda x: flat(fs.association_test, x, coords=sites(x)),
    "regress": lambda x: fs.regress(x, np.flip(x), **RUN),
    "regress, each series": lambda x: fs.regress(x, index(x), **along(x)),
    "regress, on sites": lambda x: flat(fs.regress, x, coords=sites(x)),
    "regress, efficiently": lambda x: flat(fs.regress, x, coords=sites(x), estimator="gls"),
    "regress, in clusters": lambda x: flat(fs.regress, x, cluster=np.arange(x.size) // 50),
    "regress, and predict": lambda x: flat(fs.regress, x).predict(),
    "robust_errors": lambda x: fs.robust_errors(fitted(x), coords=sites(x), **RUN),
    "station_means": lambda x: fs.station_means(x.ravel(), sites(x), **RUN),
    "station_shift_test": lambda x: fs.station_shift_test(np.column_stack([x.flat, np.flip(x).flat]), sites(x), **RUN),
    "variogram": lambda x: fs.variogram(x.ravel(), sites(x), **RUN),
    "bootstrap, at sites": lambda x: fs.bootstrap(x.ravel(), np.nanmedian, coords=sites(x), **RUN),
    "resample": lambda x: fs.resample(x, n_resamples=2, rng=0, workers=2),
    "iter_resamples": lambda x: [None for _ in fs.iter_resamples(x, n_resamples=RUN["n_resamples"], rng=0, workers=2)],
    "periodogram": fs.periodogram,
    "spectral_density": fs.spectral_density,
    "fit_ar": fs.fit_ar,
}


def require_every_call():
    public = {name for name in fs.__all__ if inspect.isfunction(getattr(fs, name))}
    if missing := public - {name.partition(",")[0] for name in CALLS}:
        raise SystemExit(f"the sweep lacks {sorted(missing)}")


def pick(rng, choices):
    return list(choices)[rng.integers(len(choices))]


def job(rng, number):
    """Its name, a function from a size to its data, and the call. Two jobs in three take the calls in turn."""
    shape, share = pick(rng, SHAPES), pick(rng, [0, 0, 0.1])

    def data(cells):
        x = signal.lfilter([1], [1, -0.5], rng.standard_normal(SHAPES[shape](cells)), axis=0)
        return np.where(rng.random(x.shape) < share, np.nan, x)

    name = f"{shape}{', with holes' * bool(share)}"
    if number % 3:
        call = list(CALLS)[(number - number // 3) % len(CALLS)]
        return f"{call}: {name}", data, CALLS[call]
    statistic, method = pick(rng, STATISTICS), pick(rng, METHODS)
    title = f"{statistic}{f' by {method._phrase()}' if method else ''}: {name}"
    return title, data, lambda x: fs.bootstrap(x, STATISTICS[statistic](x), method=method, **RUN)


def status(field):
    return 1000 * int(Path("/proc/self/status").read_text().split(f"{field}:")[1].split()[0])


def measure(data, call, cells, room, pipe):
    x = data(cells)
    Path("/proc/self/clear_refs").write_text("5")
    resource.setrlimit(resource.RLIMIT_AS, (status("VmSize") + room,) * 2)
    before, start = status("VmRSS"), time.perf_counter()
    try:
        call(x)
        pipe.send((time.perf_counter() - start, status("VmHWM") - before))
    except (ValueError, TypeError, MemoryError) as error:
        pipe.send("refused for memory" if isinstance(error, MemoryError) else "refused")


def apart(*arguments):
    """Seconds and bytes, or what happened instead."""
    ours, theirs = multiprocessing.Pipe()
    process = multiprocessing.get_context("fork").Process(target=measure, args=(*arguments, theirs))
    process.start()
    process.join(20)
    process.kill()
    return ours.recv() if ours.poll() else "ABORTED" if process.exitcode else "TIMED OUT"


def growth(count):
    """Most algorithms here take n log n, which grows 12 times. Memory is judged from 5 MB on."""
    rows = []
    for name, data, call in (job(np.random.default_rng([0, number]), number) for number in range(count)):
        if (small := apart(data, call, CELLS, 2**31)) != "refused":
            large = apart(data, call, 10 * CELLS, 2**31)
            if isinstance(small, str) or isinstance(large, str):
                print(name, small, large, flush=True)
            else:
                rows.append((large[0] / small[0], large[1] / max(small[1], 5e6), large[0], name))
    ran = {name.partition(":")[0] for *_, name in rows}
    print("Never ran:", sorted(set(CALLS) - ran) or "none")
    print(f"\n{len(rows)} jobs ran.\n\n| job | growth of time | of memory | seconds |\n| --- | --- | --- | --- |")
    worst = [row for column, rank in [(0, 5), (1, 2), (2, 3)] for row in sorted(rows, key=lambda r: -r[column])[:rank]]
    for slower, larger, seconds, name in dict.fromkeys(worst):
        print(f"| {name} | {slower:.1f} | {larger:.1f} | {seconds:.2f} |")


def caps(count):
    RUN["n_resamples"], outcomes = 2, []
    for number in range(count):
        rng = np.random.default_rng([1, number])
        (name, data, call), room = job(rng, number), int(rng.uniform(1.5e8, 6e8))
        outcome = apart(data, call, 1_000_000, room)
        outcomes.append(outcome if isinstance(outcome, str) else "ran")
        if outcomes[-1].isupper():
            print(name, f"with {room / 1e6:.0f} MB", outcome, flush=True)
    print({each: outcomes.count(each) for each in sorted(set(outcomes))})


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", nargs="?", choices=["growth", "caps"], help="both by default")
    parser.add_argument("--jobs", type=int, default=150)
    arguments = parser.parse_args()
    require_every_call()
    warnings.simplefilter("ignore")
    with threadpool_limits(1):
        for part in (growth, caps):
            if arguments.part in (None, part.__name__):
                part(arguments.jobs)
