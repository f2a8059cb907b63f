"""Odd input and option mixes: every call gives finite results or one of our own errors."""

import os
import traceback
from functools import partial

import found
import numpy as np
import pytest

import fieldstrap as fs
from fieldstrap import stats

ROUNDS = int(os.environ.get("FIELDSTRAP_FUZZ_ROUNDS", "400"))
#: The core's own messages reach Python at the line that called it, not at a `raise`.
CORE_ERRORS = (
    "no autoregression",
    "no noise to resample",
    "complete patches",
    "too short",
    "too few values",
    "same season",
)


class Chooser:
    def __init__(self, seed):
        self.rng = np.random.default_rng(seed)

    def __call__(self, *options):
        return options[self.rng.integers(len(options))]

    def rarely(self, usual, *odd):
        return self(*odd) if self.rng.random() < 0.08 else usual

    def shape(self, ndim=None):
        ndim = ndim or self(1, 1, 2, 2, 3)
        return tuple(
            self.rarely(self(3, 4, 5, 7, 8, 12, 17, *(30, 47) * (ndim < 3), *(101, 256) * (ndim < 2)), 1, 2)
            for _ in range(ndim)
        )

    def array(self, shape):
        noise, ramp = self.rng.standard_normal(shape), np.indices(shape).sum(axis=0)
        spike = np.arange(noise.size).reshape(shape) == self.rng.integers(noise.size)
        x = self(
            noise,
            noise,
            noise.cumsum(axis=0),
            noise**7,
            noise > 1,
            noise.round(),
            ramp,
            ramp % 2,
            np.sin(ramp),
            spike,
            noise + 1e12 * spike,
        )
        x = self.rarely(0, 1e9, -1e15) + x * self.rarely(1, 1e-100, 1e100, 1e-139, 1e127, 1e-300, 1e290, 0)
        if self.rng.random() < 0.25:
            x = np.where(self.rng.random(shape) < self(0.02, 0.3, 0.9), self.rarely(np.nan, np.inf), x)
        with np.errstate(all="ignore"):
            x = x.astype(self.rarely(x.dtype, "f2", ">f4", "i1", "u8", bool, complex))
        return self(np.asarray, np.asarray, np.asfortranarray, np.flip, np.ma.masked_invalid, np.ndarray.tolist)(x)

    def size(self, ndim):
        return self(
            "auto", "auto", 1, 2, 3, 6, self.rarely(2, 10**6, 2**62), tuple(self(1, 2, 3, 5) for _ in range(ndim))
        )

    def smoothing(self):
        bandwidth = self("auto", "auto", 0.3, self(1e-300, 1e-3, 3.0, 63.0, 1e300))
        return {
            "bandwidth": bandwidth,
            "kernel": self("gaussian", "epanechnikov", "uniform"),
            "prewhiten": self(True, False),
        }

    def coords(self, count):
        coords = self.rng.uniform(-80, 80, (count, self(1, 2, 2, 3)))
        return self(
            coords,
            coords,
            coords.round(-2),
            coords * self(1e-120, 1e120),
            coords * (np.arange(count) == 0)[:, None],
            coords**9,
        )

    def sites(self):
        return {
            "bandwidth": self("auto", "auto", 20.0, self(1e-300, 1e3, 1e300)),
            "kernel": self("spherical", "wendland", "bartlett", "parzen"),
            "metric": self("euclidean", "euclidean", "haversine"),
        }

    def method(self, shape):
        size = self.size(len(shape))
        return self(
            lambda: None,
            lambda: None,
            lambda: self(*found.methods((max(shape[0], 4),))),
            lambda: fs.Fourier(
                scheme=self("wild", "residual", "local"),
                mean=self.rarely("random", "fixed", "zero"),
                marginal=self("normal", "empirical", "auto"),
                **self.smoothing(),
            ),
            lambda: fs.Surrogate(kind=self("phase", "iaaft")),
            lambda: fs.Sieve(
                order=self("auto", 0, 1, 2, self.rarely(3, 10**9)), estimator=self("yule_walker", "least_squares")
            ),
            lambda: fs.Block(
                size=size,
                period=self("auto", "auto", 2, 7),
                kind=self("circular", "moving", "stationary", "nonoverlapping", "tapered"),
            ),
            lambda: fs.Subsample(size=size, step=self(1, 3, self.rarely(2, 2**62))),
            lambda: fs.PairBlock(size=size),
            lambda: fs.Hybrid(size=self(size, "min_volatility"), bias_correction=self(True, False), **self.smoothing()),
            lambda: fs.DependentWild(coords=self.coords(shape[0]), **self.sites()),
        )()

    def lags(self, ndim):
        return [tuple(self.rarely(self(0, 1, -1, 2), 11, -(2**62)) for _ in range(ndim)) for _ in range(self(1, 3))]

    def statistic(self, ndim, *functions):
        return self(
            stats.Mean(),
            stats.Variance(),
            stats.Quantile(self(0, 0.5, [1, 0.2])),
            stats.Covariance(self.lags(ndim)),
            stats.Correlogram(self.lags(ndim)),
            stats.Semivariogram(self.lags(ndim), self(True, False)),
            stats.ARCoefficients(self(1, 2)),
            stats.SpectralMean(
                self(lambda *w: np.cos(w[0]), lambda *w: [0, 1e99 * w[-1], w[0] * 0 + 1]), self(True, False)
            ),
            stats.SpectralDistribution([(self(-9, 0, 1e300),) * ndim]),
            stats.SpectralDensity(**self.smoothing(), frequencies=self(None, [(self(0, 2, -1e300),) * ndim])),
            stats.Whittle(lambda t, *w: t[1] / (1 + t[0] ** 2 - 2 * t[0] * np.cos(w[-1])), [0.1, 1]),
            *functions,
        )

    def run(self):
        return {"n_resamples": self(2, 3, 19), "rng": 0, "workers": self(1, 2, self.rarely(1, 10**9))}

    def recipe(self):
        return self("default", "published")


def resample(pick):
    shape = pick.shape()
    x = pick.array(shape)
    call = pick(fs.resample, lambda *arguments, **run: next(fs.iter_resamples(*arguments, **run)))
    method, seen = pick.method(shape), np.isfinite(np.ma.filled(x, np.nan) if np.ma.is_masked(x) else np.array(x))
    replicates = call(x, method, axis=pick(None, None, 0, -1), **pick.run())
    moves_gaps = not seen.all() and (isinstance(method, fs.Block) or method is None)
    return [np.where(~np.isnan(replicates) if moves_gaps else seen, replicates, 0)]


def bootstrap(pick):
    shape = pick.shape()
    result = fs.bootstrap(
        pick.array(shape), pick.statistic(len(shape), np.nanmax), method=pick.method(shape), **pick.run()
    )
    kind, joint = pick("auto", "centered", "percentile", "basic", "normal", "studentized"), pick(True, False)
    assert str(result)
    return [
        result.estimate,
        result.bias,
        result.standard_error,
        result.confidence_interval(pick(0.5, 1 - 1e-12), kind=kind, simultaneous=joint),
    ]


def columns(pick):
    shape = pick.shape(pick(1, 2))
    x = np.stack([np.ma.filled(pick.array(shape), 0) for _ in range(2)], axis=-1)
    statistic = pick.statistic(len(shape), lambda each: np.nanmean(each.reshape(-1, 2), axis=0))
    result = fs.bootstrap(x, statistic, axis=tuple(range(len(shape))), method=pick.method(shape), **pick.run())
    assert str(result)
    return [
        np.where(np.isnan(result.estimate), 0, each) for each in (result.standard_error, *result.confidence_interval())
    ]


def estimates(pick):
    shape = pick.shape()
    x = pick.array(shape)
    return pick(
        lambda: [fs.periodogram(x).density],
        lambda: [fs.spectral_density(x, **pick.smoothing()).density],
        lambda: [
            fs.fit_ar(x, order=pick("auto", 0, 1, 3), estimator=pick("yule_walker", "least_squares")).coefficients
        ],
        lambda: [pick.statistic(len(shape))(x)],
    )()


def series_tests(pick):
    shape = (*pick((), (), (3,)), pick(10, 11, 47, 200))
    test = pick(
        partial(fs.changepoint_test, statistic=pick("cusum", "integral"), weight=pick(0, 0.49)),
        partial(fs.unit_root_test, statistic=pick("mz_alpha", "msb", "mz_t", "rho"), trend=pick("n", "c", "ct")),
    )
    result = test(pick.array(shape), method=pick.method(shape[-1:]), recipe=pick.recipe(), **pick.run())
    tested = ~np.isnan(result.pvalue) if len(shape) > 1 else ...
    assert str(result)
    return [
        np.asarray(result.statistic)[tested],
        result.null_distribution.T[tested],
        np.asarray(result.long_run_variance)[tested],
    ]


def trends(pick):
    shape, period = (*pick((), (), (3,)), pick(10, 11, 47, 200)), pick(None, None, 2, 12, 70)
    y, options = pick.array(shape), {"period": period, **pick.run()}
    result = pick(
        partial(fs.trend_test, y, statistic=pick("ols", "sen"), alternative=pick("two-sided", "less")),
        partial(fs.association_test, y, pick.array(shape[-1:]), axis=-1, statistic=pick("pearson", "spearman")),
    )(**options)
    assert str(result)
    tested = ~np.isnan(result.pvalue) if len(shape) > 1 else ...
    return [np.asarray(each)[tested] for each in (result.statistic, getattr(result, "slope", result.pvalue))]


def regression(pick):
    shape = pick((12,), (40,), (40,), (330,), (9, 11), (4, 5, 6))
    where = (
        {"coords": pick.coords(shape[0]), "bandwidth": pick.sites()["bandwidth"]}
        if len(shape) == 1 and pick(0, 1, 1)
        else {}
    )
    extras = {
        "weights": pick(None, None, pick.rng.random(shape) ** 9),
        "absorb": pick(None, None, pick.rng.integers(3, size=shape)),
    }
    x = {f"x{at}": pick.array(shape) for at in range(pick(0, 1, 1, 2))}
    result = fs.regress(pick.array(shape), x, intercept=pick.rarely(True, False), **where, **extras, **pick.run())
    assert str(result)
    return [result.estimate, result.standard_error, result.pvalue, result.confidence_interval()]


def grid_tests(pick):
    shape, alternative = pick.shape(), pick("two-sided", "greater", "less")
    test = pick(
        partial(
            fs.scan_test,
            window=pick(1, 2, [(3,) * len(shape), (1,) * len(shape)]),
            statistic=pick("mean", "rank"),
            alternative=alternative,
            demean=pick(None, 1, 2**62),
        ),
        partial(
            fs.isotropy_test, recipe=pick.recipe(), lags=pick(None, None, pick.lags(len(shape)), [(2, 1), (1, -2)])
        ),
        partial(fs.association_test, pick.array(shape), statistic=pick("pearson", "spearman"), alternative=alternative),
    )
    result = test(pick.array(shape), method=pick.method(shape), **pick.run())
    assert 0 < result.pvalue <= 1
    assert str(result)
    return [result.statistic, result.null_distribution]


def stations(pick):
    shape = (pick(4, 5, 30, 30, 170, 330), *pick((), (2,), (9,), (3, 2)))
    arguments, options = (
        (pick.array(shape), pick.coords(shape[0])),
        pick.sites() | pick.run() | {"recipe": pick.recipe()},
    )
    if pick(True, False):
        result = fs.station_means(*arguments, **options)
        return [result.standard_error, result.covariance, result.confidence_interval()]
    return [fs.station_shift_test(*arguments, **options).to_frame().to_numpy()]


def is_ours(error):
    last = traceback.extract_tb(error.__traceback__)[-1]
    is_raised_by_us = os.path.dirname(fs.__file__) in last.filename and last.line.startswith("raise ")
    return is_raised_by_us or any(text in str(error) for text in CORE_ERRORS)


@pytest.mark.may_warn
@pytest.mark.parametrize(
    "trial", [resample, bootstrap, columns, estimates, series_tests, trends, regression, grid_tests, stations]
)
def test_finite_results_or_our_errors(trial):
    failures, completed = [], 0
    for seed in range(ROUNDS):
        try:
            if not all(np.isfinite(part).all() for part in trial(Chooser(seed))):
                failures.append(f"seed {seed}: not finite")
            completed += 1
        except Exception as error:
            if not (isinstance(error, ValueError | TypeError | MemoryError) and is_ours(error)):
                failures.append(f"seed {seed}: {error!r} at {traceback.extract_tb(error.__traceback__)[-1]}")
    assert not failures, "\n".join(failures[:20])
    assert completed > ROUNDS / 8
