"""The formulas as they are written, with no thought for speed."""

import itertools

import numpy as np

#: Every mix of odd and even sides, the smallest shapes, primes, and axes of one cell.
SHAPES = [(4,), (5,), (16,), (31,), (2, 3), (3, 2), (3, 3), (6, 8), (6, 7), (7, 6), (17, 19), (1, 9), (8, 1), (47, 4)]
SHAPES += [(2, 2, 3), (5, 1, 4), *itertools.product((4, 5), (3, 6), (4, 7))]


def dependent(rng, shape):
    x = rng.standard_normal(shape)
    return 3 + 2 * (x + sum(0.5 * np.roll(x, 1, axis) for axis in range(x.ndim)))


def omega(shape):
    return np.ix_(*(2 * np.pi * np.fft.fftfreq(side) for side in shape))


def mirrored(values):
    return values[np.ix_(*(-np.arange(side) for side in values.shape))]


def self_paired(shape):
    numbers = np.arange(np.prod(shape)).reshape(shape)
    return numbers == mirrored(numbers)


def periodogram(x):
    return np.abs(np.fft.fftn(x - x.mean())) ** 2 / x.size


def spectral_mean(x, psi):
    return np.mean(psi(*omega(x.shape)) * periodogram(x))


def kernel_weights(shape, kernel, bandwidth):
    curve = {
        "gaussian": lambda u: np.exp(-(u**2) / 2),
        "epanechnikov": lambda u: np.clip(1 - u**2, 0, None),
        "uniform": lambda u: np.abs(u) <= 1,
    }[kernel]
    weights = np.ones(shape)
    for axis, width in zip(omega(shape), np.broadcast_to(bandwidth, len(shape)), strict=True):
        weights = weights * sum(curve((axis + 2 * np.pi * turn) / width) * 1.0 for turn in range(-6, 7))
    return weights / weights.sum()


def smoothed(values, weights):
    return sum(weights[step] * np.roll(values, step, range(values.ndim)) for step in np.ndindex(values.shape))


def pairs(x, lag):
    inside = [t for t in np.ndindex(x.shape) if all(0 <= a + h < n for a, h, n in zip(t, lag, x.shape, strict=True))]
    found = np.array([(x[t], x[tuple(np.add(t, lag))]) for t in inside])
    return found[~np.isnan(found).any(axis=1)].T


def covariance(x, lag):
    return np.prod(pairs(x - np.nanmean(x), lag), axis=0).mean()


def semivariogram(x, lag):
    return np.mean(np.subtract(*pairs(x, lag)) ** 2) / 2


def assert_rate(hits, expected):
    """Within four binomial standard errors."""
    assert abs(np.mean(hits) - expected) < 4 * np.sqrt(expected * (1 - expected) / len(hits))


def assert_mean(draws, expected, errors=5):
    """Each entry's mean over axis 0 is within some standard errors of its expectation."""
    slack = errors * draws.std(axis=0) / np.sqrt(len(draws)) + 1e-6 * np.abs(expected).max() + 1e-15
    np.testing.assert_array_less(np.abs(draws.mean(axis=0) - expected), slack)
