"""Whittle's estimator, and its error to first order as a spectral mean."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache, partial
from typing import Any

import numpy as np

from .. import _checks as checks
from .._data import Sample
from .._methods import Hybrid
from .._sampling import Can, Method
from .._types import Array, Shape
from .base import BuiltIn, CoreBound, entries
from .spectral import bind_spectral_means, density_unit, on_frequencies

#: Each step changes the density by a factor of e at most, and the start may be off by 1e280.
_MOST_STEPS = 1500
_DIFFERENCE, _CROSS_DIFFERENCE = 1e-5, 1e-4
#: Second derivatives cost a call for each pair of parameters. They weigh the misfit, of which more leave little.
_MOST_CROSSED = 16


class _Loss:
    """`mean(log f + I / f)` over the non-zero frequencies. Derivatives are per `units` of each parameter."""

    def __init__(self, statistic: "Whittle", grid: Sample) -> None:
        self.statistic, self.shape = statistic, grid.shape
        self.periodogram = grid.field.periodogram()[1:]
        self.log_unit = np.log(density_unit(grid))
        self.start = np.array(checks.listed(statistic.start))
        self.units = np.where(self.start == 0, 1.0, np.abs(self.start))

    def log_density(self, theta: Array, shape: Shape) -> Array:
        """On the field's standard scale. It is not finite where the density is not positive."""
        given = theta[0] if isinstance(self.statistic.start, float) else theta.copy()
        density = on_frequencies("density", partial(self.statistic.density, given), shape, vector=False)
        return np.asarray(np.log(density.ravel()[1:]) - self.log_unit)

    def require_positive(self, theta: Array, shape: Shape) -> Array:
        logs = self.log_density(theta, shape)
        if bad := np.count_nonzero(~np.isfinite(logs)):
            raise ValueError(
                f"density is NaN, infinite or not positive at {bad} non-zero frequencies for theta={theta}; it must be "
                "positive at start and round the minimum"
            )
        return logs

    def at(self, theta: Array) -> float:
        logs = self.log_density(theta, self.shape)
        return float(np.mean(logs + self.periodogram * np.exp(-logs)))

    def slopes(self, theta: Array, shape: Shape, rough: bool = False) -> Array:
        """The derivatives of the log density, one row per parameter. Rough ones cost half."""
        here, rows = self.require_positive(theta, shape), []
        for step in np.diag(_DIFFERENCE * self.units):
            up = self.log_density(theta + step, shape)
            down = 2 * here - up if rough and np.isfinite(up).all() else self.log_density(theta - step, shape)
            sides = (up - down) / 2, up - here, here - down
            rows.append(next((side for side in sides if np.isfinite(side).all()), np.zeros_like(here)))
        return np.array(rows) / _DIFFERENCE

    def score(self, theta: Array, slopes: Array) -> Array:
        misfit = 1 - self.periodogram * np.exp(-self.log_density(theta, self.shape))
        return np.asarray(slopes @ misfit / len(misfit))

    def minimize(self) -> Array:
        """Fisher scoring, with steps short enough not to jump over a pole of the density."""
        theta, change = self.start, np.inf
        for _ in range(_MOST_STEPS):
            slopes = self.slopes(theta, self.shape, change > 1e-4)
            sizes = np.sqrt(np.mean(slopes**2, axis=1))
            sizes = np.where(sizes > 1e-9, sizes, 1.0)
            self.units, slopes = self.units / sizes, slopes / sizes[:, None]
            score = self.score(theta, slopes)
            if not np.isfinite(score).all():
                break
            step = -np.linalg.lstsq(slopes @ slopes.T / slopes.shape[1], score, rcond=1e-10)[0]
            change, loss = np.abs(step @ slopes).max(), self.at(theta)
            step *= self.units * 0.7 / max(change, 0.7)
            tries = (theta + step / 2**halvings for halvings in range(30))
            better = next((point for point in tries if -np.inf < self.at(point) < loss), None)
            if change < (1e-3 if better is None else 1e-6):
                return theta if better is None else better
            if better is None:
                break
            theta = better
        raise ValueError(
            f"the Whittle loss has no minimum inside the range of density; the search stopped at theta={theta}. Try "
            "another start, or a model with fewer parameters"
        )

    def curvature(self, theta: Array) -> Array:
        """The observed Hessian, which also suits a model that is wrong; the expected one if that is indefinite."""
        slopes = self.slopes(theta, self.shape)
        expected = slopes @ slopes.T / slopes.shape[1]
        if np.linalg.eigvalsh(expected)[0] < 1e-9:
            raise ValueError(f"density does not identify every parameter at theta={theta}; drop the redundant ones")
        here, steps = self.log_density(theta, self.shape), np.diag(_CROSS_DIFFERENCE * self.units)
        ratios = self.periodogram * np.exp(-here)
        observed = slopes * ratios @ slopes.T / len(here)
        if len(theta) > _MOST_CROSSED:
            return np.asarray(observed)
        singles = [self.log_density(theta + step, self.shape) for step in steps]
        for i, j in zip(*np.triu_indices(len(theta)), strict=True):
            bend = self.log_density(theta + steps[i] + steps[j], self.shape) - singles[i] - singles[j] + here
            observed[j, i] = observed[i, j] = observed[i, j] + (1 - ratios) @ bend / len(here) / _CROSS_DIFFERENCE**2
        if not np.isfinite(observed).all():
            return np.asarray(expected)
        return np.asarray(observed if np.linalg.eigvalsh(observed)[0] > 0 else expected)


@dataclass(frozen=True)
class Whittle(BuiltIn):
    """The parameters that minimise Whittle's loss. The bootstrap linearises them, so the loss is minimised once.

    density: `density(theta, *omega)`, a positive spectral density that integrates to the variance over [-π, π)^d.
    start: where the search begins, a number or a sequence. `theta` and the estimate have its shape.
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

    def _bind(self, grid: Sample) -> CoreBound:
        grid.require_variation()
        loss = _Loss(self, grid)
        with np.errstate(all="ignore"):
            theta = loss.minimize()
            inverse = np.linalg.inv(loss.curvature(theta))

        @cache
        def psi(shape: Shape) -> Array:
            with np.errstate(all="ignore"):
                weights = inverse @ loss.slopes(theta, shape) * np.exp(-loss.log_density(theta, shape))
            cells = grid.values.size
            return np.pad(weights * cells / (cells - 1), ((0, 0), (1, 0))).reshape(-1, *shape)

        on_data = psi(grid.shape).reshape(len(theta), -1)[:, 1:] @ loss.periodogram / grid.values.size
        labels = entries(grid, "parameter", range(len(theta)), single=isinstance(self.start, float))
        return bind_spectral_means(
            grid, psi, False, labels=labels, factor=loss.units, offset=theta - loss.units * on_data
        )

    def _default_method(self) -> Method:
        return Hybrid()
