"""The results of the change-point and unit-root tests, of one series or of many."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields, replace
from typing import Any, TypeVar

import numpy as np

from .._extras import is_a, require
from .._input.labels import Labels, label_text
from .._types import Array, Axes
from .._validity import warn
from . import drawing
from .hypothesis import HypothesisTest
from .summary import index_columns

Self = TypeVar("Self", bound="SeriesTest")


def _is_lazy(values: Any) -> bool:
    return getattr(values, "chunks", None) is not None


def _mapped(function: Callable[[Array], Array], values: Any, name: str, dtype: Any) -> Any:
    """A function of a whole field, in the field's own kind of array."""
    if is_a(values, "xarray", "DataArray"):
        return values.copy(data=_mapped(function, values.data, name, dtype)).rename(name)
    if _is_lazy(values):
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

    @property
    def adjusted_pvalue(self) -> Any:
        """P-values that control the false discovery rate over the tested series (Benjamini and Hochberg, 1995)."""
        return _mapped(_benjamini_hochberg, self.pvalue, "adjusted_pvalue", np.float64)

    def compute(self: Self) -> Self:
        """The result with every Dask-backed field loaded, in one pass over the data."""
        if not _is_lazy(self.pvalue):
            return self
        result = self._loaded()
        warn(batch_concerns(np.asarray(result.pvalue), np.asarray(result.strained)))
        return result

    def _loaded(self: Self) -> Self:
        if not _is_lazy(self.pvalue):
            return self
        candidates = {field.name: getattr(self, field.name) for field in fields(self)}
        lazy = {name: value for name, value in candidates.items() if _is_lazy(value)}
        return replace(self, **dict(zip(lazy, require("dask", "compute()").compute(*lazy.values()), strict=True)))

    def _facts(self) -> Mapping[str, Any]:
        shape = np.shape(self.pvalue)
        if not shape:
            return super()._facts()
        facts = self._setup() | {"series": f"{math.prod(shape)}, in shape {shape}"}
        if _is_lazy(self.pvalue):
            return facts | {"state": "lazy; call compute()"}
        return facts | {
            "not tested": np.count_nonzero(np.isnan(np.asarray(self.pvalue))),
            "p <= 0.05": np.count_nonzero(np.asarray(self.pvalue) <= 0.05),
            "at a false discovery rate of 5%": np.count_nonzero(np.asarray(self.adjusted_pvalue) <= 0.05),
        }

    def _shows_table(self) -> bool:
        return np.ndim(self.pvalue) == 1 and not _is_lazy(self.pvalue)

    def _index(self) -> Mapping[str, Array]:
        return index_columns(self._labels, np.shape(self.pvalue))

    def _own_columns(self) -> Mapping[str, Any]:
        return {}

    def _columns(self) -> Mapping[str, Any]:
        loaded = self._loaded()
        adjusted = {"adjusted_pvalue": loaded.adjusted_pvalue} if np.ndim(self.pvalue) else {}
        columns = {"statistic": loaded.statistic, "pvalue": loaded.pvalue, **adjusted, **loaded._own_columns()}
        return {name: np.asarray(values) for name, values in columns.items()}

    def _draw_one(self, ax: Axes) -> None:
        super()._draw(ax)

    def _draw(self, ax: Axes) -> None:
        pvalues = np.asarray(self.pvalue)
        if pvalues.ndim == 0:
            self._draw_one(ax)
        elif pvalues.ndim == 2:
            title = f"{self._title()}\ndots: false discovery rate of 5%"
            style = {"norm": "log", "vmin": np.fmin.reduce(pvalues, axis=None, initial=0.01), "vmax": 1}
            rows, columns = drawing.raster(ax, pvalues, self._labels, title, "p-value", **style)
            i, j = np.nonzero(_benjamini_hochberg(pvalues) <= 0.05)
            ax.plot(columns[j], rows[i], ".", color="white", markersize=min(4, 120 / max(pvalues.shape)))
        else:
            coords = self._labels.positions(0, len(pvalues)) if pvalues.ndim == 1 else np.arange(pvalues.size)
            ax.axhline(0.05, color=drawing.ACCENT, linestyle="--", label="0.05")
            ax.semilogy(drawing.places(ax.xaxis, coords), pvalues.ravel(), ".")
            drawing.annotate(
                ax, self._title(), self._labels.dim(0, "series") if pvalues.ndim == 1 else "series", "p-value"
            )
            drawing.legend(ax)


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class UnitRootTest(SeriesTest):
    """rho: the first-order autoregressive coefficient of the detrended series."""

    rho: Any

    def _findings(self) -> Mapping[str, Any]:
        return self._own_columns()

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

    def _findings(self) -> Mapping[str, Any]:
        where = f"after {self.location} values"
        if self._time.coords[0] is not None:
            where += f", between {label_text(self.last_before)} and {label_text(self.first_after)}"
        return {"likeliest change": where, "mean before": self.mean_before, "mean after": self.mean_after}

    def _own_columns(self) -> Mapping[str, Any]:
        dated = {} if self._time.coords[0] is None else {"last_before": self.last_before}
        return {"location": self.location, **dated, "mean_before": self.mean_before, "mean_after": self.mean_after}

    def _draw_one(self, ax: Axes) -> None:
        series, split = np.asarray(self._series), self.location
        x = drawing.places(ax.xaxis, self._time.positions(0, len(series)))
        ax.plot(x, series, linewidth=0.8)
        for ends, mean in zip(([0, split - 1], [split, -1]), self.means, strict=True):
            ax.plot(x[ends], [mean, mean], color=drawing.ACCENT)
        label = f"change after {label_text(self.last_before)}, p = {self.pvalue:.3g}"
        ax.axvline(drawing.edges(x, split, 1)[0], color=drawing.ACCENT, linestyle="--", label=label)
        drawing.annotate(ax, self._title(), self._time.dim(0, "index"), self._time.name or "value")
        drawing.legend(ax)
