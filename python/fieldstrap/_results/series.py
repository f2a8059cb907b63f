"""The results of the change-point and unit-root tests, of one series or of many."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields, replace
from typing import Any, TypeVar

import numpy as np

from .._extras import is_a, require
from .._input import Labels
from .._input.fills import fill_concerns
from .._types import Array
from .._validity import warn
from .base import index_columns
from .dataset import dataset
from .hypothesis import HypothesisTest

Self = TypeVar("Self", bound="SeriesTest")


def is_lazy(values: Any) -> bool:
    return getattr(values, "chunks", None) is not None


def _mapped(function: Callable[[Array], Array], values: Any, name: str, dtype: Any) -> Any:
    """A function of a whole field, in the field's own kind of array."""
    if is_a(values, "xarray", "DataArray"):
        return values.copy(data=_mapped(function, values.data, name, dtype)).rename(name)
    if is_lazy(values):
        return values.rechunk(-1).map_blocks(function, meta=np.empty((0,) * values.ndim, dtype))
    return function(np.asarray(values))[()]


def _benjamini_hochberg(pvalues: Array) -> Array:
    order = np.argsort(pvalues, axis=None)[: np.count_nonzero(~np.isnan(pvalues))]
    scaled = pvalues.ravel()[order] * len(order) / np.arange(1, len(order) + 1)
    adjusted = np.full(pvalues.size, np.nan)
    adjusted[order] = np.minimum.accumulate(scaled[::-1])[::-1]
    return adjusted.reshape(pvalues.shape)


def batch_concerns(pvalues: Array, strained: Array) -> list[str]:
    concerns = []
    if untested := np.count_nonzero(np.isnan(pvalues)):
        concerns.append(
            f"{untested} of {pvalues.size} series are constant, have missing values or fit no model, so their results "
            "are NaN. Fill any gaps to test them."
        )
    # A few among thousands are flagged by chance.
    if (flagged := np.count_nonzero(strained)) > 0.1 * (pvalues.size - untested):
        concerns.append(
            f"{flagged} of {pvalues.size} series show a trend, a cycle or very long dependence, and `strained` marks "
            "them. Remove trends and seasons first."
        )
    return concerns


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class SeriesTest(HypothesisTest):
    """For many series, each field has the data's shape less the tested axis, and `method` keeps its "auto".

    long_run_variance: the estimate that studentised the statistic.
    strained: whether the resampled noise shows a trend, a cycle or very long dependence.
    """

    long_run_variance: Any
    strained: Any
    #: Of the axes that count series, and of the tested axis.
    _labels: Labels
    _time: Labels
    #: Of a lazy cube: each series' undeclared fill value, and its count.
    _fills: Any = None

    @property
    def adjusted_pvalue(self) -> Any:
        """P-values that control the false discovery rate over the tested series (Benjamini and Hochberg, 1995)."""
        return _mapped(_benjamini_hochberg, self.pvalue, "adjusted_pvalue", np.float64)

    def compute(self: Self) -> Self:
        """The result with every Dask-backed field loaded, in one pass over the data."""
        if not is_lazy(self.pvalue):
            return self
        result = self._loaded()
        warn(result._fill_concerns() + batch_concerns(np.asarray(result.pvalue), np.asarray(result.strained)))
        return result

    def _fill_concerns(self) -> list[str]:
        if self._fills is None:
            return []
        values, counts = self._fills["fill"], self._fills["filled"]
        return fill_concerns("y", [(each, int(counts[values == each].sum())) for each in np.unique(values[counts > 0])])

    def to_xarray(self) -> Any:
        """All fields as a Dataset that NetCDF and Zarr can store. Dates that NumPy cannot hold become text."""
        facts = {
            "title": self._name,
            "null_hypothesis": self.null_hypothesis,
            "alternative_hypothesis": self.alternative_hypothesis,
        }
        made = {"method": repr(self.method), "seed": str(self.seed)}
        return dataset(self._variables(), self._labels, self._units(), facts | made)

    def _variables(self) -> Mapping[str, Any]:
        shared = ("statistic", "pvalue", "adjusted_pvalue", "long_run_variance", "strained")
        return {**{name: getattr(self, name) for name in shared}, **self._own_columns()}

    def _units(self) -> Mapping[str, str | None]:
        return {}

    def _loaded(self: Self) -> Self:
        if not is_lazy(self.pvalue):
            return self
        candidates = {field.name: getattr(self, field.name) for field in fields(self)}
        lazy = {name: value for name, value in candidates.items() if is_lazy(value)}
        return replace(self, **dict(zip(lazy, require("dask", "compute()").compute(*lazy.values()), strict=True)))

    def _index(self) -> Mapping[str, Array]:
        return index_columns(self._labels, np.shape(self.pvalue))

    def _own_columns(self) -> Mapping[str, Any]:
        return {}

    def _columns(self) -> Mapping[str, Any]:
        loaded = self._loaded()
        adjusted = {"adjusted_pvalue": loaded.adjusted_pvalue} if np.ndim(self.pvalue) else {}
        columns = {"statistic": loaded.statistic, "pvalue": loaded.pvalue, **adjusted, **loaded._own_columns()}
        return {name: np.asarray(values) for name, values in columns.items()}


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class UnitRootTest(SeriesTest):
    """rho: the first-order autoregressive coefficient of the detrended series."""

    rho: Any

    def _own_columns(self) -> Mapping[str, Any]:
        return {"rho": self.rho}


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class ChangePointTest(SeriesTest):
    """location: the count of values before the change. mean_before, mean_after: on either side of it."""

    location: Any
    mean_before: Any
    mean_after: Any
    #: The values, if there is one series.
    _series: Array | None

    @property
    def means(self) -> tuple[Any, Any]:
        """Before and after the change."""
        return self.mean_before, self.mean_after

    @property
    def last_before(self) -> Any:
        """The date or other label of the last value before the change; its position, if the data have no labels."""
        return self._label_at(-1, "last_before")

    @property
    def first_after(self) -> Any:
        """The same for the first value after the change."""
        return self._label_at(0, "first_after")

    def _label_at(self, shift: int, name: str) -> Any:
        times = self._time.coords[0]
        if times is None:
            return self.location + shift
        if not np.shape(self.location):
            return times[self.location + shift]
        # A last entry stands in for the series that were not tested.
        blank = np.array(["NaT"], times.dtype) if times.dtype.kind in "Mm" else np.array([np.nan])
        padded = np.concatenate([times if times.dtype.kind in "iufMm" else times.astype(object), blank])
        return _mapped(
            lambda at: padded[np.nan_to_num(at + shift, nan=-1).astype(int)], self.location, name, padded.dtype
        )

    def _own_columns(self) -> Mapping[str, Any]:
        dated = {} if self._time.coords[0] is None else {"last_before": self.last_before}
        return {"location": self.location, **dated, "mean_before": self.mean_before, "mean_after": self.mean_after}

    def _variables(self) -> Mapping[str, Any]:
        return {**super()._variables(), "last_before": self.last_before, "first_after": self.first_after}

    def _units(self) -> Mapping[str, str | None]:
        return dict.fromkeys(("mean_before", "mean_after"), self._labels.units)
