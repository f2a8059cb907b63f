"""Tests along time: maps, several changes and cycles."""

from functools import partial

import numpy as np
from jobs import RNG, RUN, data, monthly_cube
from scipy import signal
from timing import peak, report, timed

import fieldstrap as fs


def maps():
    import pymannkendall

    cube = monthly_cube(10_000)
    terms = signal.lfilter([1], [1, -0.7], RNG.standard_normal((480, 5)), axis=0)
    signals = {
        "trend": np.arange(480) / 300,
        "step": 1.5 * (np.arange(480) >= 200),
        "index": terms[:, 0] / 2,
        "cycle": np.sin(np.arange(480) / 7),
    }
    rising, stepped, following, cycling = (cube + each for each in signals.values())
    gappy = rising.where(RNG.random(cube.shape) > 0.1)
    trend, some = timed(
        partial(fs.trend_test, rising, **RUN),
        lambda: [pymannkendall.hamed_rao_modification_test(each) for each in rising.to_numpy()[:20]],
    )
    report("trends, against Hamed-Rao in pymannkendall (timed on 20)", trend, 500 * some)
    seasonal = {"axis": "time", "period": "year"}
    # Each has its call, its cube, and the share of that which is timed.
    others = {
        "trends, with a tenth of each series missing": (fs.trend_test, gappy, 1),
        "a regression on five terms": (partial(fs.regress, X=terms, **seasonal), following, 1),
        "correlations with an index": (partial(fs.association_test, y=terms[:, 0], **seasonal), following, 1),
        "the difference of the two halves": (
            lambda y, **run: fs.difference_test(y[:, 240:], y[:, :240], **run),
            stepped,
            1,
        ),
        "change points": (fs.changepoint_test, stepped, 10),
        "the same without a step": (fs.changepoint_test, cube, 10),
        "unit roots, of stationary series": (fs.unit_root_test, cube, 20),
        "several changes": (fs.changepoints, stepped, 20),
        "spectral peaks": (fs.peak_test, cycling, 20),
        "coherence with an index": (partial(fs.coherence_test, y=terms[:, 0], **seasonal), following, 20),
    }
    for job, (call, y, part) in others.items():
        [seconds] = timed(partial(call, y[: len(y) // part], **RUN))
        report(job + f" (timed on {len(y) // part:,})" * (part > 1), part * seconds, trend, cost=True)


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
