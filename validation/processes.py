"""Random fields, series and station data with known properties. The tests use them too."""

from functools import cache

import numpy as np
from scipy import fft, signal, special
from scipy.spatial.distance import cdist


def exponential(h, scale):
    return np.exp(-h / scale)


def gaussian(h, scale):
    return np.exp(-((h / scale) ** 2))


def matern(h, scale):
    """Smoothness 1."""
    r = np.maximum(h / scale, 1e-12)
    return r * special.k1(r)


def matern32(h, scale):
    return (1 + h / scale) * np.exp(-h / scale)


def spherical(h, scale):
    r = np.minimum(h / scale, 1)
    return 1 - 1.5 * r + 0.5 * r**3


def wave(h, scale):
    return np.exp(-h / (2 * scale)) * special.j0(h / scale)


@cache
def _embedding(shape, correlation, scale, stretch):
    torus = [fft.next_fast_len(side + int(14 * scale), real=True) for side in shape]
    lags = np.ix_(*(np.minimum(np.arange(side), side - np.arange(side)) for side in torus))
    distance = np.sqrt(sum((lag * (stretch if axis == 1 else 1)) ** 2 for axis, lag in enumerate(lags)))
    return torus, np.sqrt(fft.rfftn(correlation(distance, scale)).real.clip(0))


def field(rng, shape, correlation=exponential, scale=2.0, nugget=0.0, stretch=1.0):
    """A Gaussian field of variance 1 + nugget, cut from a torus so large that nothing wraps round.

    `stretch` multiplies distances along axis 1.
    """
    torus, amplitudes = _embedding(tuple(shape), correlation, scale, stretch)
    values = fft.irfftn(amplitudes * fft.rfftn(rng.standard_normal(torus)), torus)[tuple(map(slice, shape))]
    return values + np.sqrt(nugget) * rng.standard_normal(shape)


def power_covariance(rho, power):
    """The covariance of a power of two standard normals with correlation rho."""
    return {1: rho, 2: 2 * rho**2, 4: 72 * rho**2 + 24 * rho**4}[power]


def skewed(rng, shape):
    return rng.exponential(size=shape) - 1


def arma(rng, shape, ar=(), ma=(), noise=skewed):
    """Series along the last axis."""
    *batch, length = np.atleast_1d(shape)
    return signal.lfilter([1, *ma], [1, *(-a for a in ar)], noise(rng, (*batch, length + 500)))[..., 500:]


def normal(rng, shape):
    return rng.standard_normal(shape)


def heavy(rng, shape):
    return rng.standard_t(5, shape)


def garch(rng, length, terms=(0.3, 0.7, 0.2), noise=skewed):
    """By default Kirch and Politis' model, which has no fourth moment."""
    values, variance, last = [], 3.0, 0.0
    for shock in noise(rng, length + 200).tolist():
        variance = terms[0] + terms[1] * last**2 + terms[2] * variance
        values.append(last := variance**0.5 * shock)
    return np.array(values[200:])


def long_memory(rng, length, d):
    """Fractionally integrated noise, from 5,000 terms of its moving average."""
    weights = np.cumprod([1, *((np.arange(4999) + d) / np.arange(1, 5000))])
    return signal.fftconvolve(rng.standard_normal(length + 4999), weights, "valid")


def red(rng, length, scale):
    """A stationary AR(1) of variance 1, with the correlation exp(-h / scale)."""
    a = np.exp(-1 / scale)
    return signal.lfilter([np.sqrt(1 - a * a)], [1, -a], rng.standard_normal(length), zi=[a * rng.standard_normal()])[0]


def scales(rng, shape, *parts):
    """The sum of independent exponential fields or series, each given as (variance, range). Range 0 is white noise."""
    shape = tuple(np.atleast_1d(shape))

    def part(scale):
        if scale == 0:
            return rng.standard_normal(shape)
        return red(rng, shape[0], scale) if len(shape) == 1 else field(rng, shape, scale=scale)

    return sum(np.sqrt(variance) * part(scale) for variance, scale in parts)


def moving_average(rng, side, weights, noise):
    """Meyer, Jentsch and Kreiss' field: a cell's noise plus weights on that at (+1, 0), (-1, 0), (0, +1), (0, -1)."""
    e = noise(rng, (side + 2, side + 2))
    neighbours = e[2:, 1:-1], e[:-2, 1:-1], e[1:-1, 2:], e[1:-1, :-2]
    return e[1:-1, 1:-1] + sum(weight * each for weight, each in zip(weights, neighbours, strict=True))


def disc_mask(x):
    i, j = np.ogrid[: x.shape[0], : x.shape[1]]
    return np.where(np.hypot(i - (x.shape[0] - 1) / 2, j - (x.shape[1] - 1) / 2) <= min(x.shape) / 2, x, np.nan)


def coast(x):
    """Hides a raster beyond a wavy line, or a fifth of a series in one run."""
    if x.ndim == 1:
        return np.where(np.abs(np.linspace(0, 1, len(x)) - 0.4) < 0.1, np.nan, x)
    i, j = np.ogrid[: x.shape[0], : x.shape[1]]
    return np.where(j < x.shape[1] * (0.7 + 0.15 * np.sin(6 * i / x.shape[0])), x, np.nan)


def holes(rng, x, share=0.05):
    return np.where(rng.random(x.shape) < share, np.nan, x)


def at_sites(rng, coords, p, correlation, scale):
    root = np.linalg.cholesky(correlation(cdist(coords, coords), scale) + 1e-9 * np.eye(len(coords)))
    return root @ rng.standard_normal((len(coords), p))


def kurisu(rng, process, coords, p):
    """The three processes of Kurisu, Kato and Shao, all with mean 0, for sites within 17.5 of the origin."""
    if process == 1:
        sources = rng.uniform(-17.5, 17.5, (rng.poisson(35**2), 2))
        return np.exp(-3 * cdist(coords, sources)) @ rng.standard_normal((len(sources), p))
    if process == 2:
        return at_sites(rng, coords, p, matern32, 1 / 3)
    return at_sites(rng, coords, 5, matern32, 1 / 3) @ rng.uniform(-1, 1, (5, p)) + rng.standard_normal(
        (len(coords), p)
    )
