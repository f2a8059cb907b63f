"""The printed errors of trends and regressions, and the intervals of their contrasts and predictions."""

from functools import partial

import numpy as np
import pandas as pd
import processes as p
from harness import QUICK, RUN, WIDTH, header, main, row, simulate
from trends import NOISES

import fieldstrap as fs

ar = partial(p.arma, noise=p.normal)


def events(rng, count, length=50):
    return 1.0 * (rng.permutation(length) < count)


def following(rng):
    x = ar(rng, 200, [0.5])
    return x, np.abs(x) * ar(rng, 200, [0.3])


def rare(rng):
    x = rng.exponential(4, 400) * (rng.random(400) < 0.1)
    return x, (1 + x / 2) * p.normal(rng, 400)


def very_rare(rng):
    x = np.maximum(np.exp(1.2 * p.normal(rng, 400)) - 3, 0)
    return x, (1 + x) * p.normal(rng, 400)


def louder_events(rng):
    x = events(rng, 6)
    return x, (1 + 2 * x) * p.normal(rng, 50)


#: Each gives a regressor and a noise.
UNEQUAL = {
    "equal spread, AR 0.6, 120": lambda rng: (ar(rng, 120, [0.6]), ar(rng, 120, [0.6])),
    "the spread follows the regressor, 200": following,
    "a rare, skewed regressor that raises the spread, 400": rare,
    "the same with a log-normal tail": very_rare,
    "a trend, with the spread growing sixfold, 120": lambda rng: (
        np.arange(120.0),
        np.linspace(1, 6, 120) * ar(rng, 120, [0.3]),
    ),
    "a dummy for 1 event in 50": lambda rng: (events(rng, 1), p.normal(rng, 50)),
    "3 events in 50": lambda rng: (events(rng, 3), p.normal(rng, 50)),
    "6 events in 50, with three times the spread": louder_events,
    "6 events in 50, skewed noise": lambda rng: (events(rng, 6), p.skewed(rng, 50)),
    "t(2) noise, AR 0.3, 200": lambda rng: (
        ar(rng, 200, [0.6]),
        ar(rng, 200, [0.3], noise=lambda r, n: r.standard_t(2, n)),
    ),
}


def judged_slopes(trials):
    """From each data set's p-value, estimate, standard error and half-width, where the true slope is 0."""
    pvalues, estimates, errors, halves = trials.T
    ratio = np.sqrt(np.mean(errors**2) / np.mean(estimates**2))
    return np.mean(pvalues <= 0.05), ratio, np.median(halves) / np.quantile(np.abs(estimates), 0.95)


def last_slope(result):
    low, high = result.confidence_interval()
    return [np.ravel(each)[-1] for each in (result.pvalue, result.estimate, result.standard_error, (high - low) / 2)]


def along_time():
    columns = ("rejections", "root mean square error over the true one", WIDTH)
    header("Slopes under an unequal spread", "regressor and noise", *columns)
    for case, draw in UNEQUAL.items():
        trials = simulate(case, lambda rng: last_slope(fs.regress(*draw(rng)[::-1], rng=rng, **RUN)), 2000)
        row(case, *judged_slopes(trials))
    header("Root mean square standard error over the true one", "noise", "trend", "slope on an AR 0.85 index")
    for case, noise in NOISES.items():

        def trial(rng):
            y, run = noise(rng), QUICK | {"rng": rng, "period": 12 if "rain" in case else None}
            return last_slope(fs.trend_test(y, **run)), last_slope(fs.regress(y, ar(rng, len(y), [0.85]), **run))

        row(case, *(judged_slopes(each)[1] for each in simulate(case, trial, 2000).swapaxes(0, 1)))


def at_sites(rng, scale):
    coords = rng.random((200, 2))
    return p.at_sites(rng, coords, 3, p.exponential, scale).T, {"coords": coords}


#: Each gives three independent variables of one law, and the keywords that say where they lie.
PLACES = {
    "white, 40": lambda rng: (p.normal(rng, (3, 40)), {}),
    "AR 0.6, 120": lambda rng: (ar(rng, (3, 120), [0.6]), {}),
    "AR 0.8, 360, with a season": lambda rng: (ar(rng, (3, 360), [0.8]), {"period": 12}),
    "200 sites, independent": partial(at_sites, scale=1e-6),
    "200 sites, exponential 0.1": partial(at_sites, scale=0.1),
    "32 x 32, exponential 2": lambda rng: (np.array([p.field(rng, (32, 32)) for _ in range(3)]), {}),
}


def contrasts():
    columns = ("a + b", "a - b", "the first over a refit's width, at the furthest", "both at once")
    header("Rejections of true contrasts of two regressors that are correlated by 0.995", "rows", *columns)
    for case, draw in PLACES.items():

        def trial(rng):
            (a, other, y), keywords = draw(rng)
            b, run = a + 0.1 * other, QUICK | keywords | {"rng": int(rng.integers(2**32))}
            fit = fs.regress(y, {"a": a, "b": b}, **run)
            both = fit.contrast(["a + b", "a - b"])
            refit = fs.regress(y, {"sum": (a + b) / 2, "difference": (a - b) / 2}, **run)
            ratio = np.ptp(both.confidence_interval(), axis=0)[0] / np.ptp(refit.confidence_interval(), axis=0)[1]
            return *both.pvalue, ratio, fit.joint_pvalue(["a", "b"])

        first, second, ratios, joint = simulate(case, trial, 1000).T
        row(
            case,
            np.mean(first <= 0.05),
            np.mean(second <= 0.05),
            ratios[np.abs(ratios - 1).argmax()],
            np.mean(joint <= 0.05),
        )


def panel(rng):
    """Sites and years have effects of their own. Errors are exponential 0.1 over space, and AR 0.4 over the years."""
    coords = rng.random((60, 2))
    fields = p.at_sites(rng, coords, 2 * 32, p.exponential, 0.1).reshape(60, 2, 32)
    for year in range(1, 32):
        fields[..., year] += 0.4 * fields[..., year - 1]
    x, noise = fields[..., 20:].transpose(1, 0, 2).reshape(2, -1)
    site, year = np.indices((60, 12)).reshape(2, -1)
    table = pd.DataFrame({"x": x, "site": site, "year": year, "east": coords[site, 0], "north": coords[site, 1]})
    return table, 2 * x + np.sin(site) + 0.1 * year, noise


def predictions():
    columns = ("at the middle", "at the edge", f"at the middle: {WIDTH}", f"at the edge: {WIDTH}")
    header("Coverage of the 95% band of a fitted mean", "model", *columns)

    def report(case, trial):
        covered, errors, halves = np.moveaxis(simulate(case, trial, 1000), 1, 0)
        row(case, *covered.mean(axis=0), *np.median(halves, axis=0) / np.quantile(errors, 0.95, axis=0))

    def judged(prediction, truth, rows):
        low, high = prediction.confidence_interval()
        found = (low <= truth) & (truth <= high), np.abs(prediction.estimate - truth), (high - low) / 2
        return [each.ravel()[rows] for each in found]

    def middle_and_edge(x):
        distances = np.abs(x - x.mean()).ravel()
        return [distances.argmin(), distances.argmax()]

    for case in ("white, 40", "AR 0.6, 120", "AR 0.9, 360"):

        def trend(rng):
            noise = NOISES[case](rng)
            line = 10 + 3 * np.linspace(0, 1, len(noise))
            return judged(fs.trend_test(line + noise, rng=rng, **RUN).predict(), line, [len(line) // 2, -1])

        report(f"a trend, {case}", trend)
    for case, draw in PLACES.items():

        def regression(rng):
            (a, b, noise), keywords = draw(rng)
            fit = fs.regress(10 + a - b + noise, {"a": a, "b": b}, rng=rng, **QUICK | keywords)
            return judged(fit.predict(), 10 + a - b, middle_and_edge(a))

        report(f"two regressors, {case}", regression)

    def with_effects(rng):
        table, mean, noise = panel(rng)
        fit = fs.regress(mean + noise, table, coords=["east", "north"], absorb=["site", "year"], rng=rng, **QUICK)
        return judged(fit.predict(), mean, middle_and_edge(table["x"].to_numpy()))

    report("a panel of 60 sites by 12 years, with effects of both", with_effects)


def bends():
    header("Summaries that say that the series bends", "series", "share")
    parabola = 2 * np.linspace(-1, 1, 120) ** 2
    straight = {case: NOISES[case] for case in ("white, 40", "AR 0.6, 40", "AR 0.9, 120", "long memory, d = 0.2, 240")}
    for case, draw in (
        straight | {"a parabola of height 2 in AR 0.3, 120": lambda rng: parabola + ar(rng, 120, [0.3])}
    ).items():
        row(case, simulate(case, lambda rng: "series bends" in str(fs.trend_test(draw(rng), **QUICK)), 1000).mean())


def peaks():
    header("Summaries that name a spectral peak", "data", "smoothed", "periodogram")
    wave = np.sin(np.pi * np.arange(240) / 6)
    for case, draw in {
        **{case: NOISES[case] for case in ("white, 40", "AR 0.6, 120", "AR 0.9, 360", "long memory, d = 0.2, 240")},
        "white, 5,000": partial(p.normal, shape=5000),
        "32 x 32, exponential 2": partial(p.field, shape=(32, 32)),
        "a cycle: AR (1.3, -0.8), 240": partial(ar, shape=240, ar=[1.3, -0.8]),
        "a cycle: a sine of height 2 in AR 0.6, 240": lambda rng: 2 * wave + ar(rng, 240, [0.6]),
    }.items():

        def trial(rng):
            data = draw(rng)
            return ["has a peak" in str(call(data)) for call in (fs.spectral_density, fs.periodogram)]

        row(case, *simulate(case, trial, 1000).mean(axis=0))


if __name__ == "__main__":
    main(__doc__, along_time, contrasts, predictions, bends, peaks)
