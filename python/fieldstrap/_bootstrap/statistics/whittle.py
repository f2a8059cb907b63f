"""Whittle's estimator, and its error to first order as a spectral mean."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache, partial
from typing import Any

import numpy as np

from ... import _checks as checks
from ..._data import Sample
from ..._types import FloatArray, Shape
from ..bound import Scale
from ..forms import SpectralMeanForm
from ..methods import Can, Hybrid, Method
from .base import BoundInCore, BuiltIn, entry_labels
from .spectral import bind_spectral_means, density_unit, on_frequencies

#: A step changes the log density by this much at most, so that it cannot jump over a pole.
_LONGEST_STEP = 0.7
#: The start may be off by a factor of 1e280.
_MOST_STEPS = 1500
_MOST_HALVINGS = 30
#: In the log density: the change that ends the search; the same once no step lowers the loss; and the change down to
#: which one-sided derivatives will do.
_CONVERGED = 1e-6
_STALLED = 1e-3
_FAR = 1e-4
#: The steps of first and of second differences, in each parameter's unit.
_DIFFERENCE = 1e-5
_CROSS_DIFFERENCE = 1e-4
#: Second derivatives cost a call for each pair of parameters. They weigh the misfit, of which more leave little.
_MOST_CROSSED = 16


class _Loss:
    """`mean(log f + I / f)` over the non-zero frequencies. Derivatives are per `units` of each parameter."""

    def __init__(self, statistic: Whittle, grid: Sample) -> None:
        self.statistic = statistic
        self.shape = grid.shape
        self.periodogram = grid.field.periodogram()[1:]
        self.log_unit = np.log(density_unit(grid))
        self.start = np.array(checks.listed(statistic.start))
        self.units = np.where(self.start == 0, 1.0, np.abs(self.start))

    def log_density(self, theta: FloatArray, shape: Shape) -> FloatArray:
        """On the field's standard scale. It is not finite where the density is not positive."""
        given = theta[0] if isinstance(self.statistic.start, float) else theta.copy()
        density = on_frequencies("density", partial(self.statistic.density, given), shape, vector=False)
        return np.asarray(np.log(density.ravel()[1:]) - self.log_unit)

    def checked_log_density(self, theta: FloatArray, shape: Shape) -> FloatArray:
        logs = self.log_density(theta, shape)
        n_bad = np.count_nonzero(~np.isfinite(logs))
        if n_bad:
            raise ValueError(
                f"density is NaN, infinite or not positive at {n_bad} non-zero frequencies for theta={theta}; it must "
                "be positive at start and round the minimum"
            )
        return logs

    def at(self, theta: FloatArray) -> float:
        logs = self.log_density(theta, self.shape)
        return float(np.mean(logs + self.periodogram * np.exp(-logs)))

    def gradients(self, theta: FloatArray, shape: Shape, *, one_sided: bool = False) -> FloatArray:
        """The derivatives of the log density, one row per parameter. One-sided ones cost half."""
        here = self.checked_log_density(theta, shape)
        rows = []
        for step in np.diag(_DIFFERENCE * self.units):
            up = self.log_density(theta + step, shape)
            down = 2 * here - up if one_sided and np.isfinite(up).all() else self.log_density(theta - step, shape)
            differences = (up - down) / 2, up - here, here - down
            rows.append(next((each for each in differences if np.isfinite(each).all()), np.zeros_like(here)))
        return np.array(rows) / _DIFFERENCE

    def score(self, theta: FloatArray, gradients: FloatArray) -> FloatArray:
        misfit = 1 - self.periodogram * np.exp(-self.log_density(theta, self.shape))
        return np.asarray(gradients @ misfit / len(misfit))

    def _descend(self, theta: FloatArray, step: FloatArray) -> FloatArray | None:
        """The first point along the step, halved again and again, that has a lower loss."""
        loss = self.at(theta)
        points = (theta + step / 2**halvings for halvings in range(_MOST_HALVINGS))
        return next((point for point in points if -np.inf < self.at(point) < loss), None)

    def minimize(self) -> FloatArray:
        """By Fisher scoring."""
        theta = self.start
        change = np.inf
        for _ in range(_MOST_STEPS):
            gradients = self.gradients(theta, self.shape, one_sided=change > _FAR)
            sizes = np.sqrt(np.mean(gradients**2, axis=1))
            sizes = np.where(sizes > 1e-9, sizes, 1.0)
            self.units = self.units / sizes
            gradients = gradients / sizes[:, None]
            score = self.score(theta, gradients)
            if not np.isfinite(score).all():
                break
            information = gradients @ gradients.T / gradients.shape[1]
            step = -np.linalg.lstsq(information, score, rcond=1e-10)[0]
            change = np.abs(step @ gradients).max()
            better = self._descend(theta, step * (self.units * _LONGEST_STEP / max(change, _LONGEST_STEP)))
            if better is None:
                if change < _STALLED:
                    return theta
                break
            theta = better
            if change < _CONVERGED:
                return theta
        raise ValueError(
            f"the Whittle loss has no minimum inside the range of density; the search stopped at theta={theta}. Try "
            "another start, or a model with fewer parameters"
        )

    def hessian(self, theta: FloatArray) -> FloatArray:
        """The observed Hessian, which also suits a model that is wrong; the expected one if that is indefinite."""
        gradients = self.gradients(theta, self.shape)
        n_frequencies = gradients.shape[1]
        expected: FloatArray = gradients @ gradients.T / n_frequencies
        if np.linalg.eigvalsh(expected)[0] < 1e-9:
            raise ValueError(f"density does not identify every parameter at theta={theta}; drop the redundant ones")
        here = self.log_density(theta, self.shape)
        ratios = self.periodogram * np.exp(-here)
        observed: FloatArray = gradients * ratios @ gradients.T / n_frequencies
        if len(theta) > _MOST_CROSSED:
            return observed
        steps = np.diag(_CROSS_DIFFERENCE * self.units)
        stepped = [self.log_density(theta + step, self.shape) for step in steps]
        for i, j in zip(*np.triu_indices(len(theta)), strict=True):
            second_difference = (
                self.log_density(theta + steps[i] + steps[j], self.shape) - stepped[i] - stepped[j] + here
            )
            observed[i, j] += (1 - ratios) @ second_difference / n_frequencies / _CROSS_DIFFERENCE**2
            observed[j, i] = observed[i, j]
        is_positive = np.isfinite(observed).all() and np.linalg.eigvalsh(observed)[0] > 0
        return observed if is_positive else expected


@dataclass(frozen=True)
class Whittle(BuiltIn):
    """The parameters of a spectral density that minimise Whittle's loss.

    Parameters
    ----------
    density : callable
        `density(theta, *omega)` is a positive spectral density that integrates to the variance over [-π, π)^d.
    start : float, or a sequence of them
        Where the search begins. `theta` and the estimate have its shape.

    Raises
    ------
    {bad settings}

    Notes
    -----
    It needs a complete grid. By default `bootstrap` uses `Hybrid`. The estimate is linearised, so the loss is minimised
    once, and the intervals also suit a wrong model. They do not suit a parameter at the edge of its range.

    References
    ----------
    {Bera}

    Examples
    --------
    {a series}
    >>> def ar1(theta, omega):
    ...     return theta[1] / (2 * np.pi * (1 + theta[0] ** 2 - 2 * theta[0] * np.cos(omega)))
    >>> result = fs.bootstrap(noise, fs.stats.Whittle(ar1, start=[0, 1]), rng=0)
    >>> print(result.estimate.round(2), result.standard_error.round(2))
    [0.66 0.92] [0.06 0.09]
    """

    density: Callable[..., Any]
    start: float | Sequence[float]

    _needs = Can.SPECTRAL_MEANS
    _takes_gaps = False

    def __post_init__(self) -> None:
        checks.function("density", self.density)
        start = tuple(checks.real("start", value) for value in checks.listed(self.start))
        if not start:
            raise ValueError("start is empty; give one number per parameter")
        checks.set_fields(self, start=start if checks.is_sequence(self.start) else start[0])

    def _bind(self, grid: Sample) -> BoundInCore:
        grid.require_variation()
        n_cells = grid.values.size
        loss = _Loss(self, grid)
        with np.errstate(all="ignore"):
            theta = loss.minimize()
            inverse_hessian = np.linalg.inv(loss.hessian(theta))

        @cache
        def influence(shape: Shape) -> FloatArray:
            """What each ordinate of the periodogram adds to each parameter, with 0 at frequency 0."""
            with np.errstate(all="ignore"):
                weights = inverse_hessian @ loss.gradients(theta, shape) * np.exp(-loss.log_density(theta, shape))
            return np.pad(weights * n_cells / (n_cells - 1), ((0, 0), (1, 0))).reshape(-1, *shape)

        linear_part = influence(grid.shape).reshape(len(theta), -1)[:, 1:] @ loss.periodogram / n_cells
        labels = entry_labels(grid, "parameter", range(len(theta)), is_single=isinstance(self.start, float))
        scale = Scale(factor=loss.units, offset=theta - loss.units * linear_part)
        return bind_spectral_means(self, grid, SpectralMeanForm(influence, is_ratio=False), labels, scale)

    def _default_method(self) -> Method:
        return Hybrid()
