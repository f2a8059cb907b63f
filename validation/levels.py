"""Level and power of the default tests at 5%, and how often well-behaved data get a warning."""

from functools import partial

import numpy as np
import processes as p
from harness import RUN, header, main, row, simulate, target, warned
from scipy import stats

import fieldstrap as fs

LEVEL = (0.025, 0.07)
SHAPE = (50, 50)
NOISES = {
    "AR 0.5": partial(p.arma, shape=200, ar=[0.5]),
    "AR -0.5": partial(p.arma, shape=200, ar=[-0.5]),
    "AR 0.8": partial(p.arma, shape=200, ar=[0.8]),
    "MA -0.5": partial(p.arma, shape=200, ma=[-0.5]),
    "GARCH": partial(p.garch, length=200),
    "ARMA(0.5, 0.4), t(5), length 100": partial(p.arma, shape=100, ar=[0.5], ma=[0.4], noise=p.heavy),
    "white, length 50": partial(p.normal, shape=50),
}


def rejections(case, test, datasets=2000):
    return np.mean(simulate(case, lambda rng: test(rng, rng=rng, **RUN).pvalue, datasets) <= 0.05)


def show(case, test, *limits):
    rate = rejections(case, test)
    row(case, rate, target(rate, *limits))


def ng_noise(rng):
    """Ng, Yau and Chen's: a Gaussian covariance with an equal nugget, under the map to t(20)."""
    return stats.t.ppf(stats.norm.cdf(p.field(rng, SHAPE, p.gaussian, 1, nugget=1)), 20)


def with_signal(x, height):
    x[21:29, 21:29] += height
    return x


def ng_anisotropic(rng, ratio):
    return p.field(rng, SHAPE, p.spherical, 4, nugget=2 / 3, stretch=ratio)


def changepoint():
    header("Change point, length 200 with skewed noise unless said", "noise", "rejections", "target")
    for case, noise in NOISES.items():
        show(case, lambda r, **run: fs.changepoint_test(noise(r), **run), *LEVEL)
    step = 0.7 * (np.arange(200) >= 100)
    show("power: AR 0.5, a step of 0.7", lambda r, **run: fs.changepoint_test(NOISES["AR 0.5"](r) + step, **run), 0.47)


def unit_root():
    header("Unit root, the same noises as steps", "noise", 'trend "n", "c", "ct"', "target")

    def rates(case, make):
        return [rejections(case, lambda r, **run: fs.unit_root_test(make(r), trend=t, **run)) for t in ("n", "c", "ct")]

    for case, noise in NOISES.items():
        found = rates(case, lambda rng: noise(rng).cumsum())
        row(case, found, target(found, *LEVEL))
    row(
        "MA -0.8, which nearly cancels the root", rates("MA -0.8", lambda rng: p.arma(rng, 200, ma=[-0.8]).cumsum()), ""
    )
    row("power: AR 0.5 itself", rates("stationary", NOISES["AR 0.5"]), "")
    row("power: white noise", rates("white", partial(p.normal, shape=200)), "")
    found = rates("power", lambda rng: p.signal.lfilter([1], [1, -0.95], NOISES["AR 0.5"](rng)))
    row("power: AR 0.5, a root of 0.95", found, target(found[0], 0.57) + ' for "n"')


def scan():
    header("Scan, 10 x 10 window on 50 x 50", "field", "rejections", "target")
    for case, make, limits in [
        ("the paper's noise", ng_noise, LEVEL),
        ("exponential 2", partial(p.field, shape=SHAPE, scale=2), LEVEL),
        ("exponential 4", partial(p.field, shape=SHAPE, scale=4), LEVEL),
        ("spherical 6, disc mask", lambda rng: p.disc_mask(p.field(rng, SHAPE, p.spherical, 6)), LEVEL),
        ("power: the paper's noise, signal 1", lambda rng: with_signal(ng_noise(rng), 1), (0.23,)),
        ("power: signal 2", lambda rng: with_signal(ng_noise(rng), 2), (0.95,)),
    ]:
        show(case, lambda r, **run: fs.scan_test(make(r), (10, 10), **run), *limits)


def isotropy():
    header("Isotropy, 50 x 50", "field", "one contrast, two", "target")
    for case, make, limits in [
        ("spherical 4 with a nugget", partial(ng_anisotropic, ratio=1), LEVEL),
        ("Matérn 3", partial(p.field, shape=SHAPE, correlation=p.matern, scale=3), LEVEL),
        ("log-normal", lambda rng: np.exp(p.field(rng, SHAPE)), LEVEL),
        ("squared", lambda rng: p.field(rng, SHAPE, p.matern, 1) ** 2, LEVEL),
        ("exponential 2, 5% holes", lambda rng: p.holes(rng, p.field(rng, SHAPE)), LEVEL),
        ("power: spherical, ratio 1.2", partial(ng_anisotropic, ratio=1.2), None),
    ]:
        found = [
            rejections(case, lambda r, **run: fs.isotropy_test(make(r), lags, **run))
            for lags in ([(1, 0), (0, 1)], None)
        ]
        row(case, found, target(found, *limits) if limits else target(found[0], 0.52) + " for one")


def association():
    header(
        "Association of independent fields, 50 x 50", "fields", "rejections", "warnings", "silent rejections", "target"
    )
    for first, second in [(1, 1), (3, 3), (1, 10), (5, 5), (7, 7), (10, 10)]:

        def trial(rng):
            x, y = (p.field(rng, SHAPE, scale=scale) for scale in (first, second))
            result, warning = warned(lambda: fs.association_test(x, y, rng=rng, **RUN))
            return result.pvalue <= 0.05, warning, result.pvalue <= 0.05 and not warning

        case = f"exponential {first} and {second}"
        rate, warnings, silent = simulate(case, trial, 2000).mean(axis=0)
        row(case, rate, warnings, silent, target(rate, *LEVEL) if first <= 3 else target(silent, 0, 0.07) + " silent")


def warnings():
    header("ValidityWarning from the default bootstrap of a variance", "data", "warned", "target")
    time = np.arange(240)
    well_behaved = NOISES | {
        "exponential 2, 20 x 25": partial(p.field, shape=(20, 25)),
        "exponential 3, 50 x 50": partial(p.field, shape=SHAPE, scale=3),
        "Matérn 2, 50 x 50": partial(p.field, shape=SHAPE, correlation=p.matern),
        "exponential 1, 16 x 16 x 16": partial(p.field, shape=(16, 16, 16), scale=1),
    }
    strained = {
        "a random walk": lambda rng: p.normal(rng, 200).cumsum(),
        "AR 0.98, length 200": partial(p.arma, shape=200, ar=[0.98]),
        "AR 0.5 and a trend of 3": lambda rng: p.arma(rng, 240, [0.5]) + time / 80,
        "AR 0.5 and a season of amplitude 1.5": lambda rng: p.arma(rng, 240, [0.5]) + 1.5 * np.sin(np.pi * time / 6),
        "exponential 10, 50 x 50": partial(p.field, shape=SHAPE, scale=10),
    }
    for case, make in (well_behaved | strained).items():
        call = partial(fs.bootstrap, statistic=fs.stats.Variance(), n_resamples=2, workers=1)
        rate = simulate(case, lambda rng: warned(lambda: call(make(rng)))[1], 2000).mean()
        row(case, rate, target(rate, 0, 0.05) if case in well_behaved else "")


if __name__ == "__main__":
    main(__doc__, changepoint, unit_root, scan, isotropy, association, warnings)
