"""`peak_test` and `coherence_test`: findings at 5%, beside those of the usual tools; and the coverage of a lead."""

from functools import partial

import numpy as np
import processes as p
from harness import QUICK, header, main, row, simulate
from scipy import signal

import fieldstrap as fs


def ar(*coefficients):
    return lambda rng, n: p.arma(rng, n, coefficients, noise=p.normal)


def power_law(rng, n, slope):
    coefficients = p.normal(rng, 4 * n) + 1j * p.normal(rng, 4 * n)
    return np.fft.irfft(coefficients * np.arange(1, 4 * n + 1) ** (-slope / 2))[:n]


def sine(rng, times, period=None):
    return np.sin(2 * np.pi * (times / (period or rng.uniform(8, 14)) + rng.random()))


NOISES = {
    "white": ar(),
    "AR 0.7": ar(0.7),
    "AR -0.4": ar(-0.4),
    "a walk": lambda rng, n: p.normal(rng, n).cumsum(),
    "rain": lambda rng, n: np.maximum(ar(0.5)(rng, n), 0) ** 2,
    "AR 0.9 plus white": lambda rng, n: ar(0.9)(rng, n) + 2 * p.normal(rng, n),
    "1/f": partial(power_law, slope=1),
    "1/f³": partial(power_law, slope=3),
    "MA 0.8": lambda rng, n: p.arma(rng, n, ma=[0.8], noise=p.normal),
    "interpolated": lambda rng, n: np.interp(range(n), np.sort(rng.uniform(-9, n + 9, n // 3)), ar(0.7)(rng, n // 3)),
}
#: Nothing was chosen on these.
HELD_OUT = {
    "GARCH": lambda rng, n: p.garch(rng, n, (0.05, 0.1, 0.85), p.normal),
    "long memory, d = 0.3": lambda rng, n: p.long_memory(rng, n, 0.3),
    "wet and dry spells": lambda rng, n: np.cumsum(rng.random(n) < 1 / 6) % 2 + 0.2 * p.normal(rng, n),
    "a step and a bend, in AR 0.5": lambda rng, n: (
        ar(0.5)(rng, n) + 2 * (np.arange(n) > n / 3) + np.linspace(0, 2, n) ** 2
    ),
}
SIGNALS = {
    "power: a sine of 0.8 in AR 0.7": lambda rng, n: ar(0.7)(rng, n) + 0.8 * sine(rng, np.arange(n)),
    "power: AR (1.3, -0.7)": ar(1.3, -0.7),
}
DATES = {
    "random dates": lambda rng, n: np.sort(rng.uniform(0, n, n)),
    "dates that thin with age": lambda rng, n: np.cumsum(np.geomspace(0.2, 3, n)),
    "half of every 20 steps": lambda rng, n: np.flatnonzero(np.arange(2 * n) % 20 < 10) * 1.0,
}


def red_at(rng, times, scale=8):
    """With the correlation exp(-h / scale), and a fifth as much white noise."""
    values = p.normal(rng, len(times))
    for at, decay in enumerate(np.exp(-np.diff(times) / scale), 1):
        values[at] = decay * values[at - 1] + np.sqrt(1 - decay**2) * values[at]
    return values + 0.2**0.5 * p.normal(rng, len(times))


def over_ar1(y):
    """Whether any frequency passes its own 95% line over an AR(1), and whether any passes Bonferroni's."""
    y = signal.detrend(y)
    a = y[1:] @ y[:-1] / (y @ y)
    power = np.abs(np.fft.rfft(y))[1:-1] ** 2 / len(y)
    cosines = np.cos(2 * np.pi * np.arange(1, len(power) + 1) / len(y))
    highest = np.max(power * (1 + a * a - 2 * a * cosines) / (y.var() * (1 - a * a)))
    return highest > -np.log(0.05), highest > -np.log(0.05 / len(power))


def by_astropy(times, y):
    from astropy.timeseries import LombScargle

    periodogram, searched = LombScargle(times, y), {"samples_per_peak": 2, "nyquist_factor": 1}
    return periodogram.false_alarm_probability(periodogram.autopower(**searched)[1].max(), **searched)


def has_peak(y, rng, **keywords):
    return fs.peak_test(y, rng=rng, **QUICK | {"n_resamples": 99}, **keywords).pvalue <= 0.05


def peaks():
    columns = ("fieldstrap", "the usual line of AR(1)", "that with Bonferroni", "astropy")
    header("Any peak in 300 values", "noise", *columns)
    for case, draw in (NOISES | HELD_OUT | SIGNALS).items():

        def trial(rng):
            y = draw(rng, 300)
            return has_peak(y, rng), *over_ar1(y), by_astropy(np.arange(300.0), y) <= 0.05

        row(case, simulate(case, trial, 1000).mean(axis=0))
    for name, dates in DATES.items():
        for case, size in ((name, 0), (f"power: {name}, and a sine of 0.6", 0.6)):

            def trial(rng):
                times = dates(rng, 300)
                y = red_at(rng, times) + size * sine(rng, times, 10 if name != "half of every 20 steps" else 7)
                return has_peak(y, rng, time=times), *over_ar1(y), by_astropy(times, y) <= 0.05

            row(case, simulate(case, trial, 1000).mean(axis=0))


def lengths():
    header("Any peak, at other lengths", "noise", "50", "5,000")
    for case, draw in NOISES.items():
        row(case, [simulate(f"{case}, {n}", lambda rng: has_peak(draw(rng, n), rng), 1000).mean() for n in (50, 5000)])
    for case, dates in DATES.items():

        def trial(rng, n):
            times = dates(rng, n)
            return has_peak(red_at(rng, times), rng, time=times)

        row(
            case,
            [simulate(f"{case}, {n}", partial(trial, n=n), count).mean() for n, count in ((50, 1000), (5000, 400))],
        )


def further():
    header("Beside a strong cycle in 300 values", "cycle and dates", "a false second peak", "a true one of 0.8")
    for name, dates in ({"even steps": lambda rng, n: np.arange(n) * 1.0} | DATES).items():
        for size in (3, 100):

            def trial(rng):
                times = dates(rng, 300)
                y = red_at(rng, times) + size * sine(rng, times)
                null, other = (
                    fs.peak_test(y + each * sine(rng, times, 5.5), time=times, rng=rng, **QUICK).peaks
                    for each in (0, 0.8)
                )
                found = other.period[other.familywise_pvalue <= 0.05]
                return np.sum(null.familywise_pvalue <= 0.05) > 1, np.any(np.abs(found - 5.5) < 0.3)

            case = f"a sine of {size}, {name}"
            row(case, simulate(case, trial, 300).mean(axis=0))


def coherence():
    header("Independent series of 300 that are found coherent", "each series", "findings")
    steps = np.arange(300)

    def with_cycle(size):
        def draw(rng):
            period = rng.uniform(8, 14)
            return [ar(0.7)(rng, 300) + size * sine(rng, steps, period) for _ in "xy"], {}

        return draw

    def irregular(rng):
        times = DATES["random dates"](rng, 300)
        return [red_at(rng, times) for _ in "xy"], {"time": times}

    plain = {name: NOISES[name] for name in ("white", "AR 0.7", "a walk", "rain")} | {"AR (1.3, -0.7)": ar(1.3, -0.7)}
    cases = {name: lambda rng, draw=draw: ([draw(rng, 300) for _ in "xy"], {}) for name, draw in plain.items()}
    cases |= {f"AR 0.7, and the same cycle of size {size}": with_cycle(size) for size in (0.7, 2, 20)}
    for case, draw in (cases | {"red noise at random dates": irregular}).items():

        def trial(rng):
            pair, keywords = draw(rng)
            return fs.coherence_test(*pair, rng=rng, **keywords, **QUICK).pvalue <= 0.05

        row(case, simulate(case, trial, 1000).mean())

    header("A lead of 2 steps, in 300 of AR 0.7", "noise beside it", "found", "covered: all bands", "significant ones")
    for size in (0.5, 1, 2):

        def trial(rng):
            x = ar(0.7)(rng, 302)
            test = fs.coherence_test(x[2:], x[:-2] + size * ar(0.7)(rng, 300), periods=(5, 150), rng=rng, **QUICK)
            low, high = test.confidence_interval()
            is_covered, is_found = (low <= 2) & (high >= 2), test.familywise_pvalue <= 0.05
            return is_found.any(), np.sum(is_covered & is_found), is_found.sum(), is_covered.mean()

        case = f"{size} times as large"
        found, n_covered, n_found, of_all = simulate(case, trial, 1000).T
        row(case, [found.mean(), of_all.mean(), n_covered.sum() / n_found.sum()])


if __name__ == "__main__":
    main(__doc__, peaks, lengths, further, coherence)
