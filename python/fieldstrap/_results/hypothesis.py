"""What the results of all tests share, and those of the tests of grids."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import _checks as checks
from .._data import Labels
from .._extras import is_a
from .._types import Array, Shape
from .base import Result


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class HypothesisTest(Result):
    """A bootstrap test.

    pvalue: (1 + the replicates at least as extreme as `statistic`) / (1 + the replicates).
    null_distribution: the replicates' statistics, on axis 0.
    method, seed: passing them back as `method` and `rng` repeats the run.
    """

    statistic: Any
    pvalue: Any
    null_distribution: Any
    method: Any
    seed: int
    null_hypothesis: str
    alternative_hypothesis: str
    _name: str
    #: Which values are extreme: "upper", "lower", or "both" for the absolute value.
    _tail: str = "upper"
    #: The number of replicates, where their statistics may not be kept.
    _count: int | None = None

    def critical_value(self, alpha: float = 0.05) -> Any:
        """The value that the statistic must pass for `pvalue <= alpha`; its absolute value, for a two-sided one."""
        alpha = checks.probability("alpha", alpha)
        if self.null_distribution is None:
            raise ValueError("the null distributions were too large to keep, or lazy; use pvalue, or test fewer series")
        count = len(self.null_distribution)
        beyond = int(alpha * (count + 1) * (1 + 1e-12))
        if beyond == 0:
            raise ValueError(f"alpha={alpha} is below the least p-value of {count} replicates; raise n_resamples")
        null = np.sort(np.abs(self.null_distribution) if self._tail == "both" else self.null_distribution, axis=0)
        value = null[min(beyond, count) - 1] if self._tail == "lower" else null[max(count - beyond, 0)]
        return (
            self.pvalue.copy(data=value).rename("critical_value") if is_a(self.pvalue, "xarray", "DataArray") else value
        )

    def _title(self) -> str:
        return self._name

    def _columns(self) -> Mapping[str, Any]:
        return {"statistic": self.statistic, "pvalue": self.pvalue}


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class IsotropyTest(HypothesisTest):
    """lags, semivariograms: over all the pairs at each lag. contrasts: one row of weights on the lags each."""

    lags: tuple[Shape, ...]
    contrasts: Array
    semivariograms: Array
    _labels: Labels

    def _index(self) -> Mapping[str, Array]:
        return {"lag": self._labels.positions(0, len(self.lags))}

    def _columns(self) -> Mapping[str, Any]:
        shared = {name: np.full(len(self.lags), value) for name, value in super()._columns().items()}
        return {"semivariogram": self.semivariograms, **shared}


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class ScanTest(HypothesisTest):
    """location, window: the first index and the shape of the best window. means: inside it, and over all cells."""

    location: Shape
    window: Shape
    means: tuple[float, float]
    _values: Array
    _labels: Labels

    @property
    def bounds(self) -> dict[str, tuple[Any, Any]]:
        """The coordinates of the best window's first and last cell, by axis name."""
        bounds = {}
        for axis, (first, side) in enumerate(zip(self.location, self.window, strict=True)):
            coords = self._labels.positions(axis, self._values.shape[axis])
            bounds[self._labels.dim(axis)] = (coords[first], coords[first + side - 1])
        return bounds

    def _columns(self) -> Mapping[str, Any]:
        ends = {
            f"{dim} {end}": at
            for dim, pair in self.bounds.items()
            for end, at in zip(("first", "last"), pair, strict=True)
        }
        return {**super()._columns(), "window_mean": self.means[0], "overall_mean": self.means[1], **ends}
