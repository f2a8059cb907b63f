"""The results that give confidence intervals."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple, TypeAlias

import numpy as np

from .. import _checks as checks
from .._data import Labels
from .._diagnostics import warn
from .._run import memory
from .._types import Array
from .base import Result, index_columns
from .intervals import KINDS, ConfidenceInterval, IntervalRule

Kind: TypeAlias = Literal["auto"] | Literal["centered", "percentile", "basic", "normal", "studentized"]


class VarianceParts(NamedTuple):
    second_order: Any
    fourth_order: Any


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class BootstrapResult(Result):
    """A statistic with its bootstrap distribution.

    estimate, standard_error, bias: each has the statistic's shape.
    bootstrap_distribution: the replicates, on axis 0.
    method, seed: with every "auto" resolved. Passing them back as `method` and `rng` repeats the run.
    """

    estimate: Any
    bootstrap_distribution: Array
    standard_error: Any
    bias: Any
    method: Any
    seed: int
    _statistic: str
    _labels: Labels
    _rule: IntervalRule
    #: The roots of the variance parts, whose squares may not fit a float.
    _error_parts: tuple[Array, Array] | None = None
    _remarks: tuple[str, ...] = ()

    @property
    def variance_parts(self) -> VarianceParts | None:
        """Under `Hybrid`, the two parts of the estimate's variance. The fourth-order one is clipped at 0."""
        with np.errstate(over="ignore"):
            return self._error_parts and VarianceParts(*(np.square(part)[()] for part in self._error_parts))

    def confidence_interval(
        self, confidence_level: float = 0.95, *, kind: Kind = "auto", simultaneous: bool = False
    ) -> ConfidenceInterval:
        """The interval `(low, high)`, clipped to the statistic's range.

        kind: "centered" is `estimate - quantiles(t* - mean t*)`. "auto" is the best that the method gives:
            studentized, widened for blocks, or corrected for bias. The summary says which.
        simultaneous: whether the level holds for all entries of the statistic at once.
        """
        level = checks.probability("confidence_level", confidence_level)
        interval = self._interval(
            level, checks.choice("kind", kind, "auto", *KINDS), checks.flag("simultaneous", simultaneous)
        )
        count = len(self.bootstrap_distribution)
        if (count + 1) * (1 - level) < 2 - 1e-9 and kind != "normal":
            warn([f"{count} replicates cannot reach the tails of a {100 * level:g}% interval. Raise n_resamples."])
        return interval

    def _interval(self, level: float, kind: str, simultaneous: bool) -> ConfidenceInterval:
        values = self.bootstrap_distribution.reshape(len(self.bootstrap_distribution), -1)
        bounds = self._rule.bounds(np.ravel(self.estimate), values, level, kind, simultaneous)
        return ConfidenceInterval(*bounds.reshape(2, *np.shape(self.estimate)))

    def _shown_interval(self) -> tuple[str, ConfidenceInterval]:
        return f"95% {self._rule.default}", self._interval(0.95, "auto", False)

    def _title(self) -> str:
        return self._labels.title(self._statistic)

    def _index(self) -> Mapping[str, Array]:
        return index_columns(self._labels, np.shape(self.estimate))

    def _columns(self) -> Mapping[str, Any]:
        columns = {"estimate": self.estimate, "standard_error": self.standard_error, "bias": self.bias}
        parts = self.variance_parts._asdict() if self.variance_parts else {}
        return (
            columns | self._shown_interval()[1]._asdict() | {f"{name}_variance": part for name, part in parts.items()}
        )


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class StationMeans(BootstrapResult):
    """The means over the sites. Intervals are simultaneous unless asked otherwise."""

    #: The covariance is `left.T @ right`, or `right` alone, whichever is smaller.
    _covariance: tuple[Array | None, Array]

    @property
    def covariance(self) -> Array:
        """Equation (3.1) of Kurisu, Kato and Shao for the flattened means, without correction or clipping."""
        left, right = self._covariance
        memory.reserve(right.shape[1] ** 2, "The covariance of the means", "use standard_error")
        return right if left is None else np.asarray(left.T @ right)

    def confidence_interval(
        self, confidence_level: float = 0.95, *, kind: Kind = "auto", simultaneous: bool = True
    ) -> ConfidenceInterval:
        """As for any `BootstrapResult`. Only "auto" and "studentized" allow for the noise in the standard errors."""
        return super().confidence_interval(confidence_level, kind=kind, simultaneous=simultaneous)

    def _shown_interval(self) -> tuple[str, ConfidenceInterval]:
        return "95% simultaneous", self._interval(0.95, "auto", True)
