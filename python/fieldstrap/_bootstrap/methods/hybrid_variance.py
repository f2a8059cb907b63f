"""The two parts of the variance of spectral means. Equation numbers are those of Bera, Nordman and Bandyopadhyay."""

import math
from functools import cache
from typing import NamedTuple

import numpy as np

from ... import _checks as checks, _core
from ..._data import Sample
from ..._types import FloatArray, Shape
from ..forms import SpectralMeanForm
from .smoothing import Smoothing

#: Remark 2 compares the windows with these multiples of the usual side, three in a row. `validation/hybrid.py
#: automatic` sets its choice beside the usual window.
_TRIED_FACTORS = np.geomspace(0.5, 2, 9)
_COMPARED = 3


class _WindowMoments(NamedTuple):
    #: The windows' mean estimate.
    mean: FloatArray
    #: Equation (5) before it is clipped, on the correlation scale.
    fourth_order: FloatArray


def _power(symmetric: FloatArray, exponent: float) -> FloatArray:
    """A power of the positive part of a matrix."""
    values, vectors = np.linalg.eigh(symmetric)
    is_positive = values > 1e-12 * max(values[-1], 1.0)
    kept = vectors[:, is_positive]
    return np.asarray(kept * values[is_positive] ** exponent @ kept.T)


class HybridVariance:
    """The second-order part comes from the spectrum, and the fourth-order part from the periodograms of windows."""

    def __init__(
        self, grid: Sample, form: SpectralMeanForm, estimate: FloatArray, smoothing: Smoothing, threads: int
    ) -> None:
        self.grid = grid
        self.form = form
        self.estimate = estimate
        self.threads = threads
        self.psi = cache(self._linearised_weights)
        self.window_moments = cache(self._window_moments)
        #: Equation (7).
        self.wild = _core.Hybrid(grid.field, smoothing, self.psi(grid.shape), threads)
        self.second_order = self.wild.covariance().reshape(len(estimate), len(estimate))
        variances = np.diag(self.second_order)
        #: Matrices are divided by these, which makes the clipping of eigenvalues free of each entry's unit.
        self.units = np.sqrt(np.where(variances > 0, variances, 1.0))

    def _linearised_weights(self, shape: Shape) -> FloatArray:
        weights = self.form.weights(shape)
        if not self.form.is_ratio:
            return weights
        # The variance is 1 here, so a ratio's error is to first order a spectral mean of ψ less the ratio.
        return weights - self.estimate.reshape(-1, *(1,) * len(shape))

    def _window_moments(self, window: Shape) -> _WindowMoments:
        n_means = len(self.estimate)
        psi = self.psi(window).reshape(n_means, *checks.on_long_axes(window, self.grid.shape))
        mean, total, second_order = self.grid.field.window_moments(psi, self.threads)
        fourth_order = (total - second_order).reshape(n_means, n_means) / self.grid.values.size
        return _WindowMoments(mean, fourth_order / np.outer(self.units, self.units))

    def fourth_order(self, window: Shape) -> FloatArray:
        """Equation (5) on the correlation scale, with its negative eigenvalues clipped."""
        return _power(self.window_moments(window).fourth_order, 1)

    def rescaling(self, window: Shape) -> FloatArray:
        """Equation (8): the matrix that gives draws of the second-order part the variance of both."""
        correlation = self.second_order / np.outer(self.units, self.units)
        rescaling = _power(correlation + self.fourth_order(window), 0.5) @ _power(correlation, -0.5)
        return np.asarray(self.units[:, None] * rescaling / self.units)

    def bias(self, window: Shape) -> FloatArray:
        """Remark 1 gives the plain spectral mean's bias. A lag statistic differs from that by the pairs that wrap."""
        field = self.grid.field
        plain = _core.Statistic.spectral_means(field, self.psi(self.grid.shape), False).of(field)
        wrapped = plain if self.form.is_ratio else plain - self.estimate
        share = math.prod(window) / self.grid.values.size
        return np.asarray(math.sqrt(share) * (self.window_moments(window).mean - plain) - wrapped)

    def least_volatile_window(self, usual: Shape) -> Shape:
        """Remark 2: the window round which the intervals' widths vary least."""
        limits = [max(side, length // 2) for side, length in zip(usual, self.grid.shape, strict=True)]

        def scaled(factor: float) -> Shape:
            return tuple(min(max(round(side * factor), 2), limit) for side, limit in zip(usual, limits, strict=True))

        windows = list(dict.fromkeys(map(scaled, _TRIED_FACTORS)))
        if len(windows) < _COMPARED:
            return usual
        # Clipped widths would be constant, and so look stable, wherever (5) is negative.
        widths = [np.sqrt((1 + np.diag(self.window_moments(window).fourth_order)).clip(0)) for window in windows]
        runs = np.lib.stride_tricks.sliding_window_view(widths, _COMPARED, axis=0)
        volatility = runs.std(axis=-1).sum(axis=-1)
        return windows[_COMPARED // 2 + int(volatility.argmin())]
