"""What the results for many series share: lazy fields, totals over the map, and corrections for many tests."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._data.fills import fill_diagnostics
from .._extras import is_a, require
from .._types import Array


@dataclass(frozen=True, eq=False)
class Totals:
    """Over some series. They add up in any order."""

    #: With shared draws, for each replicate: the most extreme statistic, and the series that it finds at 5%.
    maxima: Array
    counts: Array
    #: What was in doubt when they were read, and the count of each undeclared fill value.
    notes: tuple[str, ...]
    fills: Counter[float]

    def __add__(self, other: "Totals") -> "Totals":
        notes, fills = self.notes or other.notes, self.fills + other.fills
        return Totals(np.maximum(self.maxima, other.maxima), self.counts + other.counts, notes, fills)

    def concerns(self) -> list[str]:
        return [*fill_diagnostics("y", self.fills.most_common(2)), *self.notes]

    def familywise(self, evidence: Array) -> Array:
        beyond = len(self.maxima) - np.searchsorted(np.sort(self.maxima), evidence - 1e-13 * np.abs(evidence))
        return np.where(np.isnan(evidence), np.nan, (1 + beyond) / (1 + len(self.maxima)))

    def field(self, pvalues: Array) -> Array:
        beyond = np.count_nonzero(self.counts >= np.count_nonzero(pvalues <= 0.05))
        return np.asarray((1 + beyond) / (1 + len(self.counts)) if np.isfinite(pvalues).any() else np.nan)


def is_lazy(values: Any) -> bool:
    return getattr(values, "chunks", None) is not None


def bare(values: Any) -> Any:
    return values.data if is_a(values, "xarray", "DataArray") else values


def mapped(function: Callable[..., Any], values: Any, name: str, dtype: Any, *more: Any, scalar: bool = False) -> Any:
    """A function of a whole field and of `more`, in the field's own kind of array; or one number."""
    if is_a(values, "xarray", "DataArray"):
        made = mapped(function, values.data, name, dtype, *more, scalar=scalar)
        return made if scalar else values.copy(data=made).rename(name)
    if not is_lazy(values):
        return np.asarray(function(np.asarray(values), *map(bare, more)))[()]
    axes, own = tuple(range(values.ndim)), [] if scalar else list(range(values.ndim))
    # The others get axes of their own, so that each arrives whole.
    others = [
        (bare(each).rechunk(-1), tuple(100 * at + 100 + axis for axis in range(each.ndim)))
        if is_lazy(each)
        else (each, None)
        for at, each in enumerate(more)
    ]
    arguments = [part for pair in [(values.rechunk(-1), axes), *others] for part in pair]
    blockwise = require("dask.array", "A lazy result").blockwise
    return blockwise(function, tuple(own), *arguments, concatenate=True, meta=np.empty((0,) * len(own), dtype))


def _stepwise(pvalues: Array, adjust: Callable[[Array, Array], Array]) -> Array:
    order = np.argsort(pvalues, axis=None)[: np.count_nonzero(~np.isnan(pvalues))]
    adjusted = np.full(pvalues.size, np.nan)
    adjusted[order] = adjust(pvalues.ravel()[order], np.arange(1, len(order) + 1)).clip(max=1)
    return adjusted.reshape(pvalues.shape)


def benjamini_hochberg(pvalues: Array) -> Array:
    return _stepwise(pvalues, lambda rising, ranks: np.minimum.accumulate((rising * len(ranks) / ranks)[::-1])[::-1])


def holm(pvalues: Array) -> Array:
    return _stepwise(pvalues, lambda rising, ranks: np.maximum.accumulate(rising * ranks[::-1]))


def simes(pvalues: Array) -> Array:
    return np.asarray(np.fmin.reduce(benjamini_hochberg(pvalues), axis=None))


def batch_diagnostics(pvalues: Array, strained: Array, observed: Array) -> list[str]:
    """A series with no values at all is land."""
    concerns, count = [], np.count_nonzero(observed)
    if untested := np.count_nonzero(np.isnan(pvalues) & (observed > 0)):
        concerns.append(
            f"{untested} of {count} series are constant, have too few values or fit no model, so their results are NaN."
        )
    # A few among thousands are flagged by chance.
    if (flagged := np.count_nonzero(strained == 1)) > 0.1 * (count - untested):
        concerns.append(
            f"The noise of {flagged} of {count} series shows a trend, a cycle or very long dependence, and `strained` "
            "marks them. Their p-values may be too small."
        )
    return concerns if count else ["No series has any value, so all results are NaN."]
