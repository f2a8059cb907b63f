"""Confidence intervals from a bootstrap distribution."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from .. import _core
from .._types import Array

KINDS = ("centered", "percentile", "basic", "normal", "studentized")


class ConfidenceInterval(NamedTuple):
    low: Any
    high: Any


def quantile(values: Array, q: float | list[float]) -> Array:
    """Over axis 0, by the (B + 1) q rule."""
    return np.asarray(np.quantile(values, q, axis=0, method="weibull"))


def ratio(top: Array, bottom: Array) -> Array:
    """0 where an entry does not vary."""
    return np.asarray(top / np.where(bottom == 0, np.inf, bottom))


def _tails(values: Array, level: float, simultaneous: bool) -> tuple[Array, Array]:
    """Equal tails. Simultaneous ones are stretched from the median, all alike, until they hold whole replicates."""
    low, median, high = quantile(values, [(1 - level) / 2, 0.5, (1 + level) / 2])
    if not simultaneous or values.shape[1] == 1:
        return low, high
    deviations = values - median
    # A side without width, as a quantile of tied values has, borrows the other's.
    below, above = (
        np.where(low < median, low - median, median - high),
        np.where(high > median, high - median, median - low),
    )
    reach = np.maximum(ratio(deviations, below).max(axis=1), ratio(deviations, above).max(axis=1))
    stretch = max(float(quantile(reach, level)), 1.0)
    return median + stretch * below, median + stretch * above


def student_from_normal(q: float, freedom: Array | float) -> Array:
    """The quantile of Student's law that has the tail of the normal quantile `q`."""
    from scipy import special

    return np.where(np.isinf(freedom), q, -special.stdtrit(np.minimum(freedom, 1e9), special.ndtr(-q)))


def _normal_multiple(deviations: Array, spread: Array, level: float, simultaneous: bool) -> float:
    from scipy import special

    pointwise = -float(special.ndtri((1 - level) / 2))
    if not simultaneous or len(spread) == 1:
        return pointwise
    return max(pointwise, float(quantile(np.abs(ratio(deviations, spread)).max(axis=1), level)))


@dataclass(frozen=True, kw_only=True, eq=False)
class IntervalRule:
    """What intervals need beyond the distribution. Arrays have the flat statistic on their last axis."""

    default: str = "centered"
    limits: tuple[float | Array, float | Array] = (-math.inf, math.inf)
    on_log_scale: bool = False
    #: The estimate's standard error, and each replicate's error over its own.
    pivots: tuple[Array, Array] | None = None
    #: For few effective sites: the estimate's standard error, and its degrees of freedom.
    student: tuple[Array, Array | float] | None = None
    #: For blocks, in rows: the share of the variance that they see, its degrees of freedom, and the data's symmetry.
    widening: Array | None = None
    #: The statistic's true value for the replicates, and the degrees of freedom of their spread.
    truth: tuple[Array, float] | None = None

    def bounds(self, estimate: Array, values: Array, level: float, kind: str, simultaneous: bool) -> Array:
        kind, is_empty = self.default if kind == "auto" else kind, np.isnan(estimate)
        if is_empty.any():
            bounds = self.bounds(np.nan_to_num(estimate), np.nan_to_num(values), level, kind, simultaneous)
            return np.where(is_empty, np.nan, bounds)
        if kind == "studentized" and self.pivots is None and self.student is None:
            raise ValueError(
                "kind='studentized' needs a standard error in each replicate, as PairBlock gives for a lag statistic; "
                "use kind='auto'"
            )
        with np.errstate(over="ignore", divide="ignore"):
            if self.on_log_scale:
                floor = np.finfo(np.float64).tiny
                logs = np.log(estimate.clip(floor)), np.log(values.clip(floor))
                bounds = np.exp(self._unclipped(*logs, level, kind, simultaneous))
            else:
                bounds = np.array(self._unclipped(estimate, values, level, kind, simultaneous))
        largest = np.finfo(np.float64).max
        return np.asarray(bounds.clip(np.maximum(self.limits[0], -largest), np.minimum(self.limits[1], largest)))

    def _unclipped(self, estimate: Array, values: Array, level: float, kind: str, simultaneous: bool) -> list[Array]:
        if kind == "studentized" and self.pivots is not None:
            error, pivots = self.pivots
            return [estimate - error * tail for tail in _tails(pivots, level, simultaneous)[::-1]]
        if kind in ("normal", "studentized"):
            mean, spread = _core.column_moments(values)
            q = _normal_multiple(values - mean, spread, level, simultaneous)
            half = q * spread
            if kind == "studentized" and self.student is not None:
                half = self.student[0] * student_from_normal(q, self.student[1])
            return [estimate - half, estimate + half]
        low, high = _tails(values, level, simultaneous)
        if kind == "percentile":
            return [low, high]
        if kind in ("basic", "centered"):
            center = estimate if kind == "basic" else values.mean(axis=0)
            return [estimate - (high - center), estimate - (low - center)]
        mean, spread = _core.column_moments(values)
        q = max(_normal_multiple(values - mean, spread, level, simultaneous), 1e-300)
        if self.truth is not None:
            truth, freedom = self.truth
            center, factor = estimate + truth - mean, student_from_normal(q, freedom) / q
            return [center - (high - mean) * factor, center - (low - mean) * factor]
        assert self.widening is not None
        (kappa, freedom, symmetry), median = self.widening, quantile(values, 0.5)
        factor = student_from_normal(q, freedom) / (q * np.sqrt(kappa))
        # Replicates cannot pass the data's extremes, which cuts one side of a quantile's interval short.
        below, above = (side + symmetry * (q * spread - side).clip(0) for side in (median - low, high - median))
        return [estimate - below * factor, estimate + above * factor]
