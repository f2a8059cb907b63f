"""The segments that the core finds, and how they get back to the user's dates and container."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._data import Reading, Series
from .._extras import require
from .._storable import Storable
from .._types import Array, Data, FloatArray, PerSeries
from .lazy_fields import MayBeLazy


@dataclass(frozen=True, eq=False)
class ChangesFindings(MayBeLazy):
    n_changes: PerSeries
    #: On their last axis, for each segment. The first two are the steps of its first and its last value.
    starts: PerSeries
    ends: PerSeries
    counts: PerSeries
    #: A line has its level at the mean time. Times are shares of the whole span.
    levels: PerSeries
    level_errors: PerSeries
    mean_times: PerSeries
    slopes: PerSeries
    slope_errors: PerSeries
    #: On their last axis, for each change and then each of the core's `ALPHAS`: the step of the last value before it.
    earliest: PerSeries
    latest: PerSeries
    #: The step of the first value after the largest change.
    largest: PerSeries
    #: 1 if levels were asked for, and lines describe the series far better.
    prefers_lines: PerSeries
    #: 1 if the search allowed for skewed noise.
    is_skewed: PerSeries
    #: 1 if the week was fitted, and if a cycle got a mean for each step.
    has_week: PerSeries = 0.0
    has_sharp_season: PerSeries = 0.0
    #: The number of the last values that have jumped, but are too few for a segment.
    late_jump: PerSeries = 0.0
    #: 1 if a segment may be no more than a run of equal or interpolated values.
    rests_on_ties: PerSeries = 0.0
    #: The window of which the values seem to be running means.
    running_mean: PerSeries = 0.0
    #: 1 if a short segment lies on a peak of the season.
    lies_on_peak: PerSeries = 0.0
    #: Of a lone series, at each step that has a value.
    season: PerSeries = None


@dataclass(frozen=True, kw_only=True, eq=False)
class Timeline(Storable):
    """The core counts steps, with those that the labels leave out. The user's entries count in the order of time."""

    #: Each step's time, as a share of the span.
    shares: FloatArray
    span: float
    unit: str
    reading: Reading
    n_stored: int

    @staticmethod
    def of(series: Series) -> Timeline:
        times, unit = series.times()
        span = float(times[-1])
        return Timeline(shares=times / span, span=span, unit=unit, reading=series.reading, n_stored=series.n_stored)

    def entries(self, steps: FloatArray) -> FloatArray:
        slots = self.reading.slots
        return steps if slots is None else np.asarray(np.interp(steps, slots, np.arange(len(slots))))

    def at_entries(self, on_steps: FloatArray) -> FloatArray:
        return on_steps if self.reading.slots is None else on_steps[..., self.reading.slots]

    def fitted(self, found: ChangesFindings) -> FloatArray:
        """At each step, on the last axis. A gap between two segments belongs to the later one."""
        if not found.levels.shape[-1]:
            return np.full((*found.levels.shape[:-1], len(self.shares)), np.nan)
        *series, change = np.nonzero(~np.isnan(found.starts[..., 1:]))
        is_new = np.zeros((*found.levels.shape[:-1], len(self.shares)), np.intp)
        is_new[(*series, found.ends[(*series, change)].astype(int) + 1)] = 1
        segment = is_new.cumsum(axis=-1)
        level, slope, mean_time = (
            np.take_along_axis(each, segment, -1) for each in (found.levels, found.slopes, found.mean_times)
        )
        return np.asarray(level + slope * (self.shares - mean_time))


@dataclass(frozen=True, kw_only=True, eq=False)
class Container(Storable):
    """What labels an array like the user's own."""

    axis: int
    #: pandas' index and any columns; or xarray's dimensions and coordinates.
    indexes: tuple[Any, ...] = ()
    dims: tuple[Any, ...] = ()
    coords: Any = None

    @staticmethod
    def of(series: Series) -> Container:
        record = series.stored.record
        return Container(axis=series.axis, **(record.layout() if record.shape == series.stored.shape else {}))

    def holding(self, time_last: Array, name: str) -> Data:
        values = np.moveaxis(time_last, -1, self.axis)
        if self.dims:
            return require("xarray", "An xarray result").DataArray(values, self.coords.coords, self.dims, name=name)
        if len(self.indexes) == 1:
            return require("pandas", "A pandas result").Series(values, *self.indexes, name=name)
        return require("pandas", "A pandas result").DataFrame(values, *self.indexes) if self.indexes else values
