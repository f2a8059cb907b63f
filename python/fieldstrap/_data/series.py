"""Reads one or many series along an axis."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from .._extras import is_a
from .._types import Array, Data
from .arrays import decoded
from .axis import Axis
from .declared import Declared
from .labels import Labels, labels_of
from .matching import aligned_axis
from .sample import Sample, read
from .season import Period, season_of


def _unstacked(data: Data, axis: int | str) -> tuple[Data, int | str]:
    """A long table as a column for each series."""
    if not (is_a(data, "pandas", "Series") and labels_of(data, 1).read(0).is_stacked and data.index.is_unique):
        return data, axis
    levels = [
        Labels(None, (name and str(name),), (np.array(level),)).read(0)
        for name, level in zip(data.index.names, data.index.levels, strict=True)
    ]
    times = [at for at, level in enumerate(levels) if level.name == axis] or [
        at for at, level in enumerate(levels) if level.is_time
    ]
    if len(times) != 1 or None in data.index.names:
        return data, axis
    return data.unstack([at for at in range(len(levels)) if at != times[0]]), 0


def _axis_diagnostics(sample: Sample, axis: int) -> list[str]:
    dated = [other for other in sample.axes if other.is_time and other.steps is not None]
    if not dated or sample.axes[axis].is_time:
        return []
    tested, time = sample.labels.dim(axis), dated[0].name
    return [f"{sample.name} was tested along {tested!r}, but its dates run along {time!r}. Pass axis={time!r}."]


@dataclass(frozen=True)
class Reading:
    """From stored series to the evenly spaced ones that the core gets. It is applied to a piece at a time."""

    declared: Declared = field(default_factory=Declared)
    order: Array | None = None
    #: The step of each sorted value, if some steps have none.
    slots: Array | None = None
    #: What multiplies each step.
    factors: Array | None = None

    def spaced(self, values: Array) -> Array:
        """Along the last axis."""
        values = values if self.order is None else values[..., self.order]
        if self.slots is None:
            return values
        spaced = np.full((*values.shape[:-1], self.slots[-1] + 1), np.nan)
        spaced[..., self.slots] = values
        return spaced

    def rows(self, piece: Any) -> tuple[Array, list[str], list[tuple[float, int]]]:
        """With what was in doubt, and the undeclared fills."""
        values, notes, fills = decoded("y", piece, self.declared)
        rows = self.spaced(values.reshape(-1, values.shape[-1]))
        return rows if self.factors is None else rows * self.factors, notes, fills


def slots_of(axis: Axis) -> Array | None:
    """Labels missing from a regular axis are gaps, unless they are so many that it is no regular axis."""
    steps = axis.steps
    if steps is None or not steps.faults or steps.uneven.any() or steps.counts.mean() > 20:
        return None
    return np.concatenate([[0], np.cumsum(steps.counts)])


class Series:
    """One or many along an axis. `stored` is in the user's order, and `labels` in the order of time."""

    def __init__(self, stored: Sample, axis: int) -> None:
        self.stored, self.axis, order = stored, axis, stored.axes[axis].order()
        self.labels = stored.labels if order is None else stored.labels.taken(axis, order)
        self.time = stored.axes[axis] if order is None else self.labels.read(axis)
        self.reading = Reading(stored.declared, order, slots_of(self.time))
        self.notes = [*stored.notes, *self.time.order_diagnostics(stored.name), *_axis_diagnostics(stored, axis)]
        self.notes += self.time.gap_diagnostics(stored.name) if self.reading.slots is None else []
        self.length = stored.shape[axis] if self.reading.slots is None else int(self.reading.slots[-1]) + 1

    @property
    def is_single(self) -> bool:
        return self.stored.values.ndim == 1

    def beside(self, other: Sample) -> Array:
        """Another single series on the same steps."""
        if other.shape != (self.stored.shape[self.axis],):
            raise ValueError(
                f"{other.name} has shape {other.shape}, and {self.stored.name} has {self.stored.shape[self.axis]} "
                f"values along {self.time.name!r}; select the same dates in both"
            )
        return self.reading.spaced(aligned_axis(self.stored, self.axis, other, 0).values)

    def cycles(self, period: Period) -> tuple[tuple[float, ...], Period]:
        """The lengths in steps of the season and of any day within it, and the period that was found."""
        sample = replace(self.stored, labels=self.labels)
        if (season := season_of(sample, period, self.axis)) is None:
            return (), None
        daily = 1 / self.time.steps.size if season.period == "year" and self.time.steps else 0
        return (season.steps, *[daily] * (daily > 1.9)), season.period

    def times(self) -> tuple[Array, str]:
        """From 0 at each step, and their unit."""
        time, unit = self.time, "step"
        ticks: Array = np.arange(self.stored.shape[self.axis], dtype=np.float64)
        if time.ticks is not None and time.steps is not None:
            ticks, unit = time.ticks, "year" if time.is_years else "day" if time.is_spans else f"unit of {time.name}"
            if time.dates is not None:
                ticks, unit = time.dates.in_years(time.steps.size), "year"
        if self.reading.slots is not None:
            ticks = np.interp(np.arange(self.length), self.reading.slots, ticks)
        return ticks - ticks[0], unit


def read_series(name: str, data: Data, axis: int | str) -> Series:
    data, axis = _unstacked(data, axis)
    sample = read(name, data, lazy=True)
    while not isinstance(axis, str) and axis == -1 and sample.values.ndim > 1 and sample.shape[-1] == 1:
        sample = sample.squeezed([sample.values.ndim - 1])
    if sample.values.ndim == 1 and len(getattr(data, "shape", ())) > 1:
        sample = read(name, data).squeezed()
    return Series(sample, sample.labels.axis("axis", axis))
