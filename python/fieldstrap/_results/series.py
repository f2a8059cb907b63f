"""The results of the change-point and unit-root tests, of one series or of many."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, TypeVar, cast

import numpy as np

from .._data import Labels
from .._diagnostics import warn
from .._extras import require
from .._types import Array
from .base import index_columns
from .dataset import dataset
from .hypothesis import HypothesisTest
from .lazily import Lazily
from .maps import Totals, batch_diagnostics, benjamini_hochberg, holm, is_lazy, mapped, simes

Self = TypeVar("Self", bound="SeriesTest")


def _opened(totals: Any) -> Totals:
    return cast(Totals, np.ravel(totals)[0])


def _familywise(_: Array, evidence: Array, totals: Any) -> Array:
    return _opened(totals).familywise(evidence)


def _field(pvalues: Array, totals: Any) -> Array:
    return _opened(totals).field(pvalues)


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class SeriesTest(Lazily, HypothesisTest):
    """For many series, each field has the data's shape less the tested axis, and `method` keeps its "auto".

    strained: whether the resampled noise shows a trend, a cycle or very long dependence.
    n_observations: the values that each series has beside its gaps.
    """

    strained: Any
    n_observations: Any = None
    #: Of the axes that count series, and of the tested axis.
    _labels: Labels
    _time: Labels
    #: Over many series; for a lazy cube, as the one entry of a Dask array.
    _totals: Any = None
    #: Where the series share their draws: the statistic that was set against them.
    _evidence: Any = None

    def _folded(self, statistic: Any) -> Any:
        return abs(statistic) if self._tail == "both" else -statistic if self._tail == "lower" else statistic

    @property
    def adjusted_pvalue(self) -> Any:
        """P-values that control the false discovery rate over the tested series (Benjamini and Hochberg, 1995)."""
        return mapped(benjamini_hochberg, self.pvalue, "adjusted_pvalue", np.float64)

    @property
    def familywise_pvalue(self) -> Any:
        """P-values that control the chance of any false finding: by the replicates' maxima, or else by Holm's rule."""
        if self._evidence is None or self._totals is None:
            return mapped(holm, self.pvalue, "familywise_pvalue", np.float64)
        return mapped(
            _familywise, self.pvalue, "familywise_pvalue", np.float64, self._folded(self._evidence), self._totals
        )

    @property
    def field_pvalue(self) -> Any:
        """Is there more in the map than chance gives? By the replicates' counts of findings, or else by Simes' rule."""
        if self._evidence is None or self._totals is None:
            return mapped(simes, self.pvalue, "", np.float64, scalar=True)
        return mapped(_field, self.pvalue, "", np.float64, self._totals, scalar=True)

    def compute(self: Self) -> Self:
        """The result with every Dask-backed field loaded, in one pass over the data."""
        if not is_lazy(self.pvalue):
            return self
        [result] = require("dask", "compute()").compute(self)
        warn(result._loaded_diagnostics())
        return cast(Self, result)

    def _loaded(self: Self) -> Self:
        return cast(Self, require("dask", "compute()").compute(self)[0]) if is_lazy(self.pvalue) else self

    def _own_diagnostics(self) -> list[str]:
        return []

    def _loaded_diagnostics(self) -> list[str]:
        observed = np.ones(self.pvalue.shape) if self.n_observations is None else np.asarray(self.n_observations)
        of_reading = [] if self._totals is None else _opened(self._totals).concerns()
        return (
            of_reading
            + self._own_diagnostics()
            + batch_diagnostics(np.asarray(self.pvalue), np.asarray(self.strained), observed)
        )

    def to_xarray(self) -> Any:
        """All fields as a Dataset that NetCDF and Zarr can store. Dates that NumPy cannot hold become text."""
        hypotheses = {"null_hypothesis": self.null_hypothesis, "alternative_hypothesis": self.alternative_hypothesis}
        made = {"title": self._name, "method": repr(self.method), "seed": str(self.seed)}
        return dataset(self._variables(), self._labels, self._units(), made | hypotheses)

    def _variables(self) -> Mapping[str, Any]:
        shared = (
            "statistic",
            "pvalue",
            "adjusted_pvalue",
            "familywise_pvalue",
            "field_pvalue",
            "strained",
            "n_observations",
            "long_run_variance",
        )
        found = {name: value for name in shared if (value := getattr(self, name, None)) is not None}
        return {**self._own_columns(), **found}

    def _units(self) -> Mapping[str, str | None]:
        return {}

    def _index(self) -> Mapping[str, Array]:
        return index_columns(self._labels, np.shape(self.pvalue))

    def _own_columns(self) -> Mapping[str, Any]:
        return {}

    def _columns(self) -> Mapping[str, Any]:
        loaded = self._loaded()
        adjusted = (
            {"adjusted_pvalue": loaded.adjusted_pvalue, "familywise_pvalue": loaded.familywise_pvalue}
            if np.ndim(self.pvalue)
            else {}
        )
        columns = {"statistic": loaded.statistic, "pvalue": loaded.pvalue, **adjusted, **loaded._own_columns()}
        return {name: np.asarray(values) for name, values in columns.items()}


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class UnitRootTest(SeriesTest):
    """rho: the first-order autoregressive coefficient of the detrended series. long_run_variance: of its steps."""

    rho: Any
    long_run_variance: Any

    def _own_columns(self) -> Mapping[str, Any]:
        return {"rho": self.rho}


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class ChangePointTest(SeriesTest):
    """A test for one change in the mean.

    location: the count of entries up to the last value before the change.
    mean_before, mean_after: on either side of it, without the season.
    long_run_variance: the estimate that studentised the statistic.
    period: the season that was removed.
    """

    location: Any
    mean_before: Any
    mean_after: Any
    #: The values, if there is one series.
    _series: Array | None
    long_run_variance: Any
    period: Any = None
    #: The entry of the first value after the change, which a gap may part from the last one before.
    _resumes: Any = None
    _is_trend: Any = False

    def _own_diagnostics(self) -> list[str]:
        if is_lazy(self.pvalue):
            return []
        found = np.asarray(self.pvalue) <= 0.05
        trends = np.count_nonzero(found & self._is_trend)
        if trends <= max(0.5 * found.sum(), 0.05 * np.isfinite(self.pvalue).sum()):
            return []
        where = f" in {trends} of the {found.sum()} series with a change" if found.ndim else ""
        return [f"A gradual trend explains y better than a step does{where}. Use trend_test."]

    @property
    def means(self) -> tuple[Any, Any]:
        """Before and after the change."""
        return self.mean_before, self.mean_after

    @property
    def last_before(self) -> Any:
        """The date or other label of the last value before the change; its position, if the data have no labels."""
        return self._label_at(self.location - 1, "last_before")

    @property
    def first_after(self) -> Any:
        """The same for the first value after the change."""
        return self._label_at(self.location if self._resumes is None else self._resumes, "first_after")

    def _label_at(self, entry: Any, name: str) -> Any:
        times = self._time.coords[0]
        if times is None:
            return entry
        if not np.shape(self.location):
            return times[entry]
        # A last entry stands in for the series that were not tested.
        blank = np.array(["NaT"], times.dtype) if times.dtype.kind in "Mm" else np.array([np.nan])
        padded = np.concatenate([times if times.dtype.kind in "iufMm" else times.astype(object), blank])
        return mapped(lambda at: padded[np.nan_to_num(at, nan=-1).astype(int)], entry, name, padded.dtype)

    def _own_columns(self) -> Mapping[str, Any]:
        dated = {} if self._time.coords[0] is None else {"last_before": self.last_before}
        return {"location": self.location, **dated, "mean_before": self.mean_before, "mean_after": self.mean_after}

    def _variables(self) -> Mapping[str, Any]:
        return {**super()._variables(), "last_before": self.last_before, "first_after": self.first_after}

    def _units(self) -> Mapping[str, str | None]:
        return dict.fromkeys(("mean_before", "mean_after"), self._labels.units)


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class AssociationMap(SeriesTest):
    """statistic: each series' correlation with the index. period: the season that was removed from both."""

    period: Any
