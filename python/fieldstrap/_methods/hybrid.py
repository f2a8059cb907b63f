"""The hybrid bootstrap of a spectral mean. Equation numbers are those of Bera, Nordman and Bandyopadhyay."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache
from typing import Any, Literal

import numpy as np

from .. import _checks as checks, _core
from .._diagnostics import block_diagnostics
from .._run import CoreJob, Run, memory, side_by_side, threads
from .._run.lazy import Lazy
from .._sampling import Bound, Can, Draws, Method, Samples, as_size, pivots
from .._sampling.smoothing import Bandwidth, Kernel, check_smoothing, smoothing_of
from .._sampling.windows import Size, check_size, size_text, window_sides
from .._types import Array, Shape


def _power(symmetric: Array, exponent: float) -> Array:
    """Of the positive part of the matrix."""
    values, vectors = np.linalg.eigh(symmetric)
    kept = values > 1e-12 * max(values[-1], 1.0)
    return np.asarray(vectors[:, kept] * values[kept] ** exponent @ vectors[:, kept].T)


def _least_volatile(usual: Shape, shape: Shape, width: Callable[[Shape], Array]) -> Shape:
    """Remark 2: the window round which the intervals' widths vary least, from half to twice the usual side."""
    limits = [max(side, limit // 2) for side, limit in zip(usual, shape, strict=True)]
    scaled = (zip(np.array(usual) * factor, limits, strict=True) for factor in np.geomspace(0.5, 2, 9))
    windows = list(dict.fromkeys(tuple(min(max(round(side), 2), limit) for side, limit in each) for each in scaled))
    if len(windows) < 3:
        return usual
    runs = np.lib.stride_tricks.sliding_window_view([width(window) for window in windows], 3, axis=0)
    return windows[1 + int(runs.std(axis=-1).sum(axis=-1).argmin())]


def _rescaled(
    field: Lazy[_core.Field], smoothing: dict[str, Any], psi: Array, matrix: Array, workers: int | None
) -> _core.Sampler:
    return _core.Hybrid(field.get(), smoothing, psi, threads(workers)).rescaled(matrix)


def _blocks(field: Lazy[_core.Field], psi: Array, sides: Shape) -> _core.Sampler:
    return _core.Sampler.spectral_block(field.get(), psi, sides, 1)[0]


@dataclass(frozen=True, kw_only=True)
class Hybrid(Method):
    """The hybrid bootstrap of a spectral mean (Bera, Nordman and Bandyopadhyay, equations 7 and 8).

    size: the side of the windows that give the fourth-order variance; "min_volatility" is their Remark 2.
    bias_correction: their Remark 1.
    fourth_order: False leaves that variance out. This is their FDWB, which suits Gaussian data only.
    bandwidth, kernel, prewhiten: as for `Fourier`.
    """

    size: Size | Literal["min_volatility"] = "auto"
    bias_correction: bool = False
    fourth_order: bool = True
    bandwidth: Bandwidth = "auto"
    kernel: Kernel = "gaussian"
    prewhiten: bool = True

    def __post_init__(self) -> None:
        check_size(self, "min_volatility")
        checks.set_fields(
            self,
            bias_correction=checks.flag("bias_correction", self.bias_correction),
            fourth_order=checks.flag("fourth_order", self.fourth_order),
        )
        check_smoothing(self)

    _abilities = frozenset({Can.GRID, Can.VARIANCES, Can.LAGS, Can.SPECTRAL_MEANS})

    def _phrase(self) -> str:
        return (
            f"hybrid bootstrap with windows of {size_text(self.size)}"
            if self.fourth_order
            else "wild periodogram bootstrap"
        )

    def _draws(self, samples: Samples, bound: Bound, run: Run) -> Draws:
        assert bound.psi
        [grid], weights, method = samples, bound.psi, self
        field, ndim, cells = grid.field, len(grid.shape), grid.values.size
        estimate = bound.on_data(grid)
        k = len(estimate)
        run.reserve_spread(k)
        memory.reserve((5 * k + 22) * cells + 40 * k * k, f"The hybrid bootstrap of {k} spectral means", "use fewer")
        window = window_sides([grid], method.size, bound.reach, run.workers)
        if math.prod(window) < 2:
            raise ValueError(f"size={method.size} leaves a window no frequency but 0; use a larger size")

        @cache
        def psi(shape: Shape) -> Array:
            # The variance is 1 here, so a ratio's error is to first order a spectral mean of psi less the ratio.
            return weights(shape) - estimate.reshape(k, *(1,) * ndim) if bound.ratio else weights(shape)

        draw = _core.Hybrid(field, smoothing_of(method, grid.shape), psi(grid.shape), run.threads)
        second = draw.covariance().reshape(k, k)
        # Working with correlations makes the clipping of eigenvalues free of each entry's unit.
        units = np.sqrt(np.where(np.diag(second) > 0, np.diag(second), 1.0))
        squares = np.outer(units, units)

        @cache
        def subsampled(sides: Shape) -> tuple[Array, Array]:
            """The windows' mean estimate, and equation (5) before it is clipped."""
            mean, total, second_order = field.window_moments(
                psi(sides).reshape(k, *checks.on_long_axes(sides, grid.shape)), run.threads
            )
            return mean, (total - second_order).reshape(k, k) / cells / squares

        if method.size == "min_volatility":
            # Clipped widths would be constant, and so look stable, wherever (5) is negative.
            window = _least_volatile(
                window, grid.shape, lambda sides: np.sqrt((1 + np.diag(subsampled(sides)[1])).clip(0))
            )
        fourth, matrix = np.zeros((k, k)), np.eye(k)
        if method.fourth_order:
            fourth = _power(subsampled(window)[1], 1)
            matrix = units[:, None] * (_power(second / squares + fourth, 0.5) @ _power(second / squares, -0.5)) / units
        center = estimate
        if method.bias_correction:
            plain = _core.Statistic.spectral_means(field, psi(grid.shape), False).of(field)
            # Remark 1 gives the plain spectral mean's bias. A lag statistic differs from that by the pairs that wrap.
            wrapped = plain - (0 if bound.ratio else estimate)
            center = estimate + math.sqrt(math.prod(window) / cells) * (subsampled(window)[0] - plain) - wrapped

        if isinstance(method.size, str):
            method = replace(method, size=as_size(window))
        if method.bandwidth == "auto":
            method = replace(method, bandwidth=draw.bandwidth[-1])
        sampler = Lazy(
            _rescaled, grid.standardized, smoothing_of(method, grid.shape), psi(grid.shape), matrix, run.workers
        )
        jobs, error = [CoreJob(sampler.known(draw.rescaled(matrix)))], None
        if method.fourth_order and not method.bias_correction:
            # The fourth-order part is noisy and grows with the estimate, which only a pivot allows for.
            sides = checks.on_long_axes(window, grid.shape)
            blocks, observed = _core.Sampler.spectral_block(field, psi(grid.shape), sides, run.threads)
            jobs.append(CoreJob(Lazy(_blocks, grid.standardized, psi(grid.shape), sides).known(blocks)))
            mean, error = np.reshape(observed, (2, k))
        rows, studentized = run.rows(side_by_side(jobs)), None
        if error is not None:
            # Where that part is small, the spectrum gives the better distribution.
            plain, is_noisy = rows[:, :k] - rows[:, :k].mean(axis=0), np.diag(fourth) > 0.3
            error, own = pivots(error, rows[:, k : 2 * k] - mean, rows[:, 2 * k :])
            studentized = np.where(is_noisy, error, 1.0), np.where(is_noisy, own, plain)
        return Draws(
            method=method,
            estimate=estimate,
            values=center + rows[:, :k],
            pivots=studentized,
            concerns=block_diagnostics(grid.shape, window) if method.fourth_order else (),
            interval="basic" if self.bias_correction else "centered",
            variance_parts=(np.diag(second), np.diag(fourth) * units**2),
        )
