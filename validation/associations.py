"""How often the correlation of independent maps at sites, or of series at their best lag, is rejected at 5%."""

import time
from functools import cache, partial

import numpy as np
import processes as p
from harness import QUICK, RUN, header, main, row, simulate, warned
from scipy import special, stats
from scipy.spatial.distance import cdist

import fieldstrap as fs


def at(scale, stretch=1):
    return lambda rng, coords: p.at_sites(rng, coords * [1, stretch], 1, p.exponential, scale)[:, 0]


def log_normal(rng, coords):
    return np.exp(at(0.1)(rng, coords))


def two_scales(rng, coords):
    return at(0.01)(rng, coords) + np.sqrt(0.2) * at(0.15)(rng, coords)


MAPS = {
    "exponential 0.1": (at(0.1), at(0.1)),
    "exponential 0.3": (at(0.3), at(0.3)),
    "exponential 0.05 and 0.3": (at(0.05), at(0.3)),
    "log-normal, exponential 0.1": (log_normal, log_normal),
    "nearly Brownian": (at(5), at(5)),
    "exponential 0.3 along, an eighth of that across": (at(0.3, 8), at(0.3, 8)),
    "range 0.01 and 1/5 at 0.15, 400 sites": (two_scales, two_scales),
    "the same against exponential 0.3, 400 sites": (two_scales, at(0.3)),
    "power: exponential 0.1, and 0.4 of it plus another": (at(0.1), at(0.1)),
}


def sites():
    header("Two maps at 150 sites", "maps", "fieldstrap", "as one of many", "ordinary p-value")
    for case, draws in MAPS.items():

        def trial(rng):
            coords = rng.uniform(size=(400 if "400" in case else 150, 2))
            x, y = (draw(rng, coords) for draw in draws)
            y = y + 0.4 * x * ("power" in case)
            two = fs.association_test(x, y, coords=coords, **QUICK)
            many = fs.association_test(np.array([y, y]), x, axis=1, coords=coords, rng=rng, **QUICK)
            return two.pvalue, many.pvalue[0], stats.pearsonr(x, y).pvalue

        row(case, *np.mean(simulate(case, trial, 1000) <= 0.05, axis=0))


@cache
def parcels(count):
    """Evenly spread on a sphere: their longitudes and latitudes, and the cosines of their angles."""
    latitude = np.arcsin(np.linspace(-1, 1, count + 2)[1:-1])
    longitude = np.arange(count) * np.pi * (3 - np.sqrt(5)) % (2 * np.pi)
    points = np.column_stack(
        [np.cos(latitude) * np.cos(longitude), np.cos(latitude) * np.sin(longitude), np.sin(latitude)]
    )
    return np.degrees(np.column_stack([longitude, latitude])), (1 - cdist(points, points, "cosine")).clip(-1, 1)


@cache
def power_law(count, exponent):
    """The factor of a field whose power falls as this power of the degree of its spherical harmonics."""
    cosines = parcels(count)[1]
    covariance = sum(
        (2 * degree + 1) * degree**-exponent * special.eval_legendre(degree, cosines) for degree in range(1, 41)
    )
    return np.linalg.cholesky(covariance / covariance[0, 0] + 1e-9 * np.eye(count))


def by_brainsmash(x, y, cosines, count, seed):
    from brainsmash.mapgen.base import Base

    # brainsmash calls it by this name, which NumPy has dropped.
    np.vstack = np.vstack
    surrogates = Base(x, np.arccos(cosines) * (1 - np.eye(len(x))), seed=seed)(n=count)
    correlations = np.abs(np.corrcoef(y, np.vstack([x, surrogates]))[0, 1:])
    return np.mean(correlations >= correlations[0])


def sphere():
    header(
        "Two maps of 100 parcels on a sphere",
        "power law",
        "fieldstrap",
        "without a warning",
        "as one of many",
        "brainsmash, on the first 200",
        "seconds",
        "brainsmash's seconds",
    )
    coords, cosines = parcels(100)
    for exponent, share in [(1.0, 0), (2.0, 0), (3.0, 0), (4.0, 0), (2.0, 0.4), (3.0, 0.8)]:
        case = f"power: {exponent:g}, with {share} of the other" if share else f"{exponent:g}"

        def maps(rng):
            x, y = (power_law(100, exponent) @ p.normal(rng, (100, 2))).T
            return x, y + share * x

        def ours(rng):
            x, y = maps(rng)
            run = {"coords": coords, "metric": "haversine", "rng": rng, **QUICK}
            start = time.perf_counter()
            result, is_warned = warned(lambda: fs.association_test(x, y, **run))
            seconds = time.perf_counter() - start
            rejects, of_many = result.pvalue <= 0.05, fs.association_test(np.array([y, y]), x, axis=1, **run).pvalue[0]
            return rejects, rejects and not is_warned, of_many <= 0.05, seconds

        def theirs(rng):
            start = time.perf_counter()
            return by_brainsmash(*maps(rng), cosines, 99, int(rng.integers(2**31))) <= 0.05, time.perf_counter() - start

        two, silent, many, seconds = simulate(case, ours, 1000).mean(axis=0)
        rival, its_seconds = simulate(case, theirs, 200).mean(axis=0)
        row(case, two, silent, many, rival, [seconds, its_seconds])


def lags():
    header("The best of 25 lags", "series", "fieldstrap", "the least unadjusted p-value")
    for length, a, share in [(60, 0.8, 0), (200, 0.8, 0), (500, 0.8, 0), (200, 0.95, 0), (200, 0, 0), (200, 0.8, 0.5)]:
        case = f"AR {a}, {length}" + f", with {share} of x three steps earlier" * bool(share)

        def trial(rng):
            x, y = p.arma(rng, (2, length + 3), [a], noise=p.normal)
            result = fs.association_test(x[3:], y[3:] + share * x[:-3], lags=range(-12, 13), rng=rng, **RUN)
            return result.field_pvalue, result.pvalue.min()

        row(f"power: {case}" if share else case, *np.mean(simulate(case, trial, 1000) <= 0.05, axis=0))


def rates(rng, skew, rate):
    """Two diseases in 200 areas, whose populations have this deviation of their logarithm."""
    population = rng.lognormal(9.5, skew, 200)
    return *(rng.poisson(rate * population, (2, 200)) / population), {"coords": rng.uniform(size=(200, 2))}


def wet_season(rng, amplitude, **keywords):
    season = np.exp(amplitude * np.cos(np.arange(180) * np.pi / 6))
    cases = rng.poisson(20 * season * np.exp(0.3 * p.arma(rng, 180, [0.6], noise=p.normal)))
    return rng.gamma(2, season), cases, {"period": 12, **keywords}


def with_one_spread(rng, draw, log_spread):
    return *(np.exp(log_spread) * draw(rng) for _ in range(2)), {}


SHARED_SPREAD = {
    "rates in areas of unequal size": partial(rates, skew=1, rate=0.01),
    "rare cases in very unequal areas": partial(rates, skew=1.4, rate=0.001),
    "rain and cases, with a mild wet season": partial(wet_season, amplitude=1),
    "with a strong one": partial(wet_season, amplitude=2),
    "the same at the best of 7 lags": partial(wet_season, amplitude=2, lags=range(7)),
    "returns with one volatility, 500": lambda rng: with_one_spread(
        rng, partial(p.normal, shape=500), 0.5 * p.red(rng, 500, 20)
    ),
    "rasters that are rough in one half": lambda rng: with_one_spread(
        rng, partial(p.field, shape=(50, 50), scale=2), 1.5 * (np.arange(50) < 20)
    ),
    "no shared spread: normal, 60": lambda rng: (*p.normal(rng, (2, 60)), {}),
    "no shared spread: log-normal, 100": lambda rng: (*np.exp(p.normal(rng, (2, 100))), {}),
}


def spread():
    header("Pairs that vary most in the same places", "pair", "fieldstrap", "power, with 0.3 of x", "ordinary p-value")
    for case, draw in SHARED_SPREAD.items():

        def trial(rng):
            x, y, keywords = draw(rng)
            linked = y + 0.3 * x * y.std() / x.std()
            results = (fs.association_test(x, each, rng=rng, **keywords, **QUICK) for each in (y, linked))
            pvalues = [each.field_pvalue if "lags" in keywords else each.pvalue for each in results]
            if "period" in keywords:
                x, y = (each.reshape(-1, 12) - each.reshape(-1, 12).mean(axis=0) for each in (x, y))
            return *pvalues, stats.pearsonr(x.ravel(), y.ravel()).pvalue

        row(case, *np.mean(simulate(case, trial, 1000) <= 0.05, axis=0))


if __name__ == "__main__":
    main(__doc__, sites, sphere, lags, spread)
