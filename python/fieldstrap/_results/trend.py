"""The results of tests of a slope along time."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from .. import _checks as checks, _core
from .._types import Array
from .intervals import ConfidenceInterval
from .maps import mapped
from .series import SeriesTest


def _critical(_: Array, table: Array, alpha: float) -> Array:
    """From the critical values at the core's levels. Others are interpolated on the normal scale."""
    from scipy import special

    scores = -special.ndtri(np.array(_core.SeriesTest.ALPHAS) / 2)
    place = round(float(np.interp(-special.ndtri(alpha / 2), scores, np.arange(len(scores)))), 9)
    below, share = int(place), place % 1
    return (
        table[..., below] if share == 0 else np.asarray((1 - share) * table[..., below] + share * table[..., below + 1])
    )


def _crossing(target: Array, slopes: Array, statistics: Array) -> Array:
    """The slope at which the falling statistics reach the target; infinite if they never do."""
    above = np.count_nonzero(statistics > target[..., None], axis=-1)
    pair = above.clip(1, slopes.shape[-1] - 1)[..., None] + [-1, 0]
    (left, right), (high, low) = (
        np.moveaxis(np.take_along_axis(each, pair, -1), -1, 0) for each in (slopes, statistics)
    )
    with np.errstate(divide="ignore", invalid="ignore"):
        found = left + (right - left) * (high - target) / (high - low)
    return np.where(
        np.isnan(left), np.nan, np.where(above == 0, -np.inf, np.where(above == slopes.shape[-1], np.inf, found))
    )


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class SlopeTest(SeriesTest):
    """standard_error: what studentised the slope. Its own noise is allowed for in the p-value and the interval."""

    slope: Any
    standard_error: Any
    #: On their last axis: the critical values; and for ranks, some slopes with the statistic once each is taken out.
    _criticals: Any
    _curve: tuple[Any, Any] | None

    def critical_value(self, alpha: float = 0.05) -> Any:
        """As for any test. For many series it is exact at the usual levels, and interpolated from 0.001 to 0.5."""
        if not np.shape(self.pvalue):
            return super().critical_value(alpha)
        if not 0.001 - 1e-12 <= checks.probability("alpha", alpha) <= 0.5:
            raise ValueError(f"for many series, critical values are kept for levels from 0.001 to 0.5, not {alpha:g}")
        value = mapped(partial(_critical, alpha=alpha), self.pvalue, "critical_value", np.float64, self._criticals)
        return -value if self._tail == "lower" else value

    def confidence_interval(self, confidence_level: float = 0.95) -> ConfidenceInterval:
        """The slopes that the test would not reject, so it leaves out 0 just when the p-value is small enough."""
        alpha = round(1 - checks.probability("confidence_level", confidence_level), 12)
        is_reached = np.shape(self.pvalue) or alpha * (len(self.null_distribution) + 1) >= 1 - 1e-9
        critical = self._folded(self.critical_value(alpha)) if is_reached else np.inf
        if self._curve is None:
            low, high = (self.slope + sign * critical * self.standard_error for sign in (-1, 1))
        else:
            low, high = (mapped(_crossing, sign * critical, "", np.float64, *self._curve) for sign in (1, -1))
        low, high = (
            (self.slope - np.inf if self._tail == "lower" else low),
            (self.slope + np.inf if self._tail == "upper" else high),
        )
        return ConfidenceInterval(
            *(mapped(np.asarray, end, name, np.float64) for end, name in [(low, "low"), (high, "high")])
        )

    def _own_columns(self) -> Mapping[str, Any]:
        return {"slope": self.slope, "standard_error": self.standard_error, **self.confidence_interval()._asdict()}


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class TrendTest(SlopeTest):
    """slope: in the data's units per `per`, such as "year". statistic: the slope's t, or that of the ranks."""

    per: str
    #: If there is one series: its values; and each one's time, with the line's value at time 0.
    _series: Array | None
    _line: tuple[Array, float] | None

    def _units(self) -> Mapping[str, str | None]:
        unit = f"{self._labels.units or ''} per {self.per}".strip()
        return dict.fromkeys(("slope", "standard_error", "low", "high"), unit)
