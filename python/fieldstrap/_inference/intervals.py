"""Confidence intervals from a bootstrap distribution. Arrays have the flat statistic on their last axis."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, field, replace
from typing import ClassVar, Generic, NamedTuple, Protocol, Self

import numpy as np

from .. import _core
from .._storable import Storable
from .._types import FloatArray, Real
from .correction import SmallSampleCorrection
from .stored_tail import FEWEST_REPLICATES, StudentTail
from .tails import ANCHOR_ALPHA, counted_critical_value


class ConfidenceInterval(NamedTuple, Generic[Real]):
    """The two ends of an interval, as a named tuple.

    Attributes
    ----------
    low, high : float or array
        Each has the estimate's shape.

    Examples
    --------
    {a series}
    >>> low, high = fs.bootstrap(noise, fs.stats.Mean(), rng=0).confidence_interval(0.9)
    >>> print(low < noise.mean() < high)
    True
    """

    low: Real
    high: Real


#: A replicate made of copies of one block has no spread of its own, so its standard error is held to this share of
#: the data's. It only keeps pivots finite; `validation/intervals.py covariance` has the coverage that follows.
_LEAST_RELATIVE_ERROR = 1e-3
_POINTS_OF_INTEGRAL = 20_000


class Coverage(NamedTuple):
    level: float
    #: Whether the level holds for all entries of the statistic at once.
    is_simultaneous: bool = False


class Conversion(Protocol):
    """From the scale and the order in which a statistic was drawn to those in which it is reported."""

    def rescaled(self, differences: FloatArray) -> FloatArray:
        """For values in the statistic's units."""

    def arranged(self, values: FloatArray, fill: float) -> FloatArray:
        """For values without a unit. Entries that were not drawn get `fill`."""


def quantile(values: FloatArray, q: float | list[float]) -> FloatArray:
    """Over axis 0, by the (B + 1) q rule."""
    return np.asarray(np.quantile(values, q, axis=0, method="weibull"))


def _ratio(top: FloatArray, bottom: FloatArray) -> FloatArray:
    """0 where an entry does not vary."""
    return top / np.where(bottom == 0, np.inf, bottom)


def _equal_tails(replicates: FloatArray, coverage: Coverage) -> ConfidenceInterval[FloatArray]:
    """Simultaneous tails are stretched from the median, all alike, until they hold whole replicates."""
    low, median, high = quantile(replicates, [(1 - coverage.level) / 2, 0.5, (1 + coverage.level) / 2])
    if not coverage.is_simultaneous or replicates.shape[1] == 1:
        return ConfidenceInterval(low, high)
    # A side without width, as a quantile of tied values has, takes the other's.
    below = np.where(low < median, low - median, median - high)
    above = np.where(high > median, high - median, median - low)
    deviations = replicates - median
    needed = np.maximum(_ratio(deviations, below).max(axis=1), _ratio(deviations, above).max(axis=1))
    stretch = max(float(quantile(needed, coverage.level)), 1.0)
    return ConfidenceInterval(median + stretch * below, median + stretch * above)


class _NormalApproximation(NamedTuple):
    mean: FloatArray
    standard_deviation: FloatArray
    #: The standard deviations that an interval needs on each side.
    critical_value: float


def _normal_approximation(replicates: FloatArray, coverage: Coverage) -> _NormalApproximation:
    from scipy import special

    mean, deviation = _core.column_moments(replicates)
    critical_value = -float(special.ndtri((1 - coverage.level) / 2))
    if coverage.is_simultaneous and len(deviation) > 1:
        largest = np.abs(_ratio(replicates - mean, deviation)).max(axis=1)
        critical_value = max(critical_value, float(quantile(largest, coverage.level)))
    # Corrections divide by it.
    return _NormalApproximation(mean, deviation, max(critical_value, 1e-300))


class Interval(Storable, ABC):
    """One kind of interval, with what it needs beyond the replicates."""

    name: ClassVar[str]

    @property
    def needs_replicates(self) -> bool:
        """Whether too few replicates cannot reach its ends."""
        return True

    @abstractmethod
    def bounds(self, estimate: FloatArray, replicates: FloatArray, coverage: Coverage) -> tuple[FloatArray, FloatArray]:
        """The low and the high end."""

    def converted(self, conversion: Conversion) -> Self:
        return self


class PercentileInterval(Interval):
    name = "percentile"

    def bounds(self, estimate: FloatArray, replicates: FloatArray, coverage: Coverage) -> tuple[FloatArray, FloatArray]:
        return _equal_tails(replicates, coverage)


class BasicInterval(Interval):
    name = "basic"

    def bounds(self, estimate: FloatArray, replicates: FloatArray, coverage: Coverage) -> tuple[FloatArray, FloatArray]:
        low, high = _equal_tails(replicates, coverage)
        return estimate - (high - estimate), estimate - (low - estimate)


class CenteredInterval(Interval):
    """The basic interval with the replicates' bias taken out."""

    name = "centered"

    def bounds(self, estimate: FloatArray, replicates: FloatArray, coverage: Coverage) -> tuple[FloatArray, FloatArray]:
        low, high = _equal_tails(replicates, coverage)
        mean = replicates.mean(axis=0)
        return estimate - (high - mean), estimate - (low - mean)


class NormalInterval(Interval):
    name = "normal"

    def bounds(self, estimate: FloatArray, replicates: FloatArray, coverage: Coverage) -> tuple[FloatArray, FloatArray]:
        normal = _normal_approximation(replicates, coverage)
        half_width = normal.critical_value * normal.standard_deviation
        return estimate - half_width, estimate + half_width


@dataclass(frozen=True, eq=False)
class PivotInterval(Interval):
    """The bootstrap-t interval."""

    standard_error: FloatArray
    #: Each replicate's error over its own standard error.
    pivots: FloatArray

    name = "studentized"

    @staticmethod
    def of(standard_error: FloatArray, errors: FloatArray, own_standard_errors: FloatArray) -> PivotInterval:
        """From the estimate's standard error, and each replicate's error and standard error."""
        floor = _LEAST_RELATIVE_ERROR * standard_error
        return PivotInterval(standard_error, _ratio(errors, np.maximum(own_standard_errors, floor)))

    def bounds(self, estimate: FloatArray, replicates: FloatArray, coverage: Coverage) -> tuple[FloatArray, FloatArray]:
        low, high = _equal_tails(self.pivots, coverage)
        return estimate - self.standard_error * high, estimate - self.standard_error * low

    def converted(self, conversion: Conversion) -> Self:
        standard_error = conversion.rescaled(self.standard_error)
        return replace(self, standard_error=standard_error, pivots=conversion.arranged(self.pivots, 0.0))


@dataclass(frozen=True, eq=False)
class SymmetricInterval(PivotInterval):
    """The values that a two-sided test against the pivots would not reject."""

    #: The values in the series.
    n_values: int
    #: True only in stored results, which lack the field.
    may_have_tail: bool = True

    @property
    def needs_replicates(self) -> bool:
        return not (self.may_have_tail and len(self.pivots) >= FEWEST_REPLICATES)

    def bounds(self, estimate: FloatArray, replicates: FloatArray, coverage: Coverage) -> tuple[FloatArray, FloatArray]:
        sizes = np.abs(self.pivots)
        alpha = round(1 - coverage.level, 12)
        # With too few replicates for the level, the result warns and gives their range.
        reachable = max(alpha, 1 / (len(sizes) + 1))
        critical_values = counted_critical_value(sizes, reachable)
        stretch = 1.0
        if coverage.is_simultaneous:
            stretch = max(float(counted_critical_value(_ratio(sizes, critical_values).max(axis=1), reachable)), 1.0)
        if not self.needs_replicates:
            tail = StudentTail(
                counted_critical_value(sizes, ANCHOR_ALPHA), np.asarray(self.n_values, np.float64), sides=2
            )
            critical_values = tail.critical_values(alpha, critical_values)
        half_width = stretch * critical_values * self.standard_error
        return estimate - half_width, estimate + half_width


@dataclass(frozen=True, eq=False)
class StudentInterval(Interval):
    """For estimates whose errors have Student's distribution. It does not depend on the replicates."""

    standard_error: FloatArray
    degrees_of_freedom: FloatArray
    correlation: FloatArray

    name = "studentized"

    @property
    def needs_replicates(self) -> bool:
        return False

    def bounds(self, estimate: FloatArray, replicates: FloatArray, coverage: Coverage) -> tuple[FloatArray, FloatArray]:
        from scipy import special

        tail = (1 - coverage.level) / 2
        if coverage.is_simultaneous and len(estimate) > 1:
            # The chance that correlated normals all stay in a box is an integral, so its points are fixed.
            variances, axes = np.linalg.eigh(self.correlation)
            normals = np.random.default_rng(0).standard_normal((_POINTS_OF_INTEGRAL, len(estimate)))
            largest = np.abs(normals @ (axes * np.sqrt(variances.clip(0)) @ axes.T)).max(axis=1)
            tail = np.clip(special.ndtr(-quantile(largest, coverage.level)), tail / len(estimate), tail)
        half_width = -special.stdtrit(self.degrees_of_freedom, tail) * self.standard_error
        return estimate - half_width, estimate + half_width


@dataclass(frozen=True, eq=False)
class TInterval(Interval):
    """For few effective sites: the corrected standard error times a quantile of the t distribution."""

    uncorrected_error: FloatArray
    correction: SmallSampleCorrection

    name = "studentized"

    def bounds(self, estimate: FloatArray, replicates: FloatArray, coverage: Coverage) -> tuple[FloatArray, FloatArray]:
        critical_value = self.correction.t_quantile(_normal_approximation(replicates, coverage).critical_value)
        half_width = critical_value * self.correction.standard_error(self.uncorrected_error)
        return estimate - half_width, estimate + half_width

    def converted(self, conversion: Conversion) -> Self:
        return replace(self, uncorrected_error=conversion.rescaled(self.uncorrected_error))


@dataclass(frozen=True, eq=False)
class DebiasedInterval(Interval):
    """For replicates of a model whose own value of the statistic is known, so that their bias is too."""

    model_value: FloatArray
    correction: SmallSampleCorrection

    name = "debiased"

    def bounds(self, estimate: FloatArray, replicates: FloatArray, coverage: Coverage) -> tuple[FloatArray, FloatArray]:
        low, high = _equal_tails(replicates, coverage)
        normal = _normal_approximation(replicates, coverage)
        center = estimate + self.model_value - normal.mean
        stretch = self.correction.stretch(normal.critical_value)
        return center - (high - normal.mean) * stretch, center - (low - normal.mean) * stretch

    def converted(self, conversion: Conversion) -> Self:
        return replace(self, model_value=conversion.rescaled(self.model_value))


@dataclass(frozen=True, eq=False)
class WidenedInterval(Interval):
    """For blocks, which miss part of the variance. It leans as the replicates do."""

    correction: SmallSampleCorrection
    #: From 0 for skewed data to 1 for symmetric ones.
    symmetry: FloatArray

    name = "widened"

    def bounds(self, estimate: FloatArray, replicates: FloatArray, coverage: Coverage) -> tuple[FloatArray, FloatArray]:
        low, high = _equal_tails(replicates, coverage)
        median = quantile(replicates, 0.5)
        normal = _normal_approximation(replicates, coverage)
        normal_side = normal.critical_value * normal.standard_deviation
        stretch = self.correction.stretch(normal.critical_value)

        def widened(side: FloatArray) -> FloatArray:
            # Replicates cannot pass the data's extremes, which cuts one side of a quantile's interval short.
            shortfall = np.maximum(normal_side - side, 0)
            return np.asarray(stretch * (side + self.symmetry * shortfall))

        return estimate - widened(median - low), estimate + widened(high - median)

    def converted(self, conversion: Conversion) -> Self:
        def arranged(values: float | FloatArray) -> FloatArray:
            return conversion.arranged(np.atleast_1d(values), 1.0)

        correction = SmallSampleCorrection(
            variance_bias_factor=arranged(self.correction.variance_bias_factor),
            degrees_of_freedom=arranged(self.correction.degrees_of_freedom),
        )
        return replace(self, correction=correction, symmetry=arranged(self.symmetry))


@dataclass(frozen=True, eq=False)
class NoInterval(Interval):
    """In stored results, for replicates that were known not to be of the statistic."""

    reason: str

    name = "withheld"

    def bounds(self, estimate: FloatArray, replicates: FloatArray, coverage: Coverage) -> tuple[FloatArray, FloatArray]:
        return np.full_like(estimate, np.nan), np.full_like(estimate, np.nan)


#: The kinds that need nothing but the replicates.
_PLAIN = {each.name: each for each in (CenteredInterval(), PercentileInterval(), BasicInterval(), NormalInterval())}
KINDS = (*_PLAIN, "studentized")


@dataclass(frozen=True, eq=False)
class IntervalRule(Storable):
    """How a result forms its intervals."""

    #: What `kind="auto"` gives.
    default: Interval = field(default_factory=CenteredInterval)
    #: The statistic's range.
    limits: tuple[float | FloatArray, float | FloatArray] = (-math.inf, math.inf)
    on_log_scale: bool = False

    def _interval_of(self, kind: str) -> Interval:
        if kind in ("auto", self.default.name):
            return self.default
        if kind not in _PLAIN:
            raise ValueError(
                "kind='studentized' needs a standard error in each replicate, as PairBlock gives for a lag statistic; "
                "use kind='auto'"
            )
        return _PLAIN[kind]

    def bounds(self, estimate: FloatArray, replicates: FloatArray, coverage: Coverage, kind: str) -> FloatArray:
        """The low ends and the high ends, in two rows. An entry without an estimate gets NaN."""
        interval = self._interval_of(kind)
        is_empty = np.isnan(estimate)
        if is_empty.any():
            estimate = np.nan_to_num(estimate)
            replicates = np.nan_to_num(replicates)
        floats = np.finfo(np.float64)
        with np.errstate(over="ignore", divide="ignore"):
            if self.on_log_scale:
                logs = interval.bounds(
                    np.log(estimate.clip(floats.tiny)), np.log(replicates.clip(floats.tiny)), coverage
                )
                bounds = np.exp(logs)
            else:
                bounds = np.array(interval.bounds(estimate, replicates, coverage))
        bounds = bounds.clip(np.maximum(self.limits[0], floats.min), np.minimum(self.limits[1], floats.max))
        return np.where(is_empty, np.nan, bounds)
