"""One or many series along an axis, and the way from their stored values to the core."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from .._diagnostics import Diagnostic
from .._storable import Storable
from .._types import Array, FloatArray, Shape
from .arrays import Decoded, decoded
from .checks.axes import falling_diagnostics, order_diagnostics, spacing_diagnostics
from .checks.layout import other_axis_diagnostics, site_diagnostics
from .checks.misread_dates import misread_diagnostics
from .checks.shared_cycles import is_term_of_week, shared_season_diagnostics, shared_week_diagnostics
from .checks.zeros import absent_zero_diagnostics
from .declared import Declared
from .labels import Labels
from .matching import aligned_axis
from .sample import Sample
from .time.axis import Axis
from .time.cycles import Cycles, cycles_of
from .time.declared import UNNAMED
from .time.season import Period
from .time.weeks import steps_in_week


@dataclass(frozen=True)
class Reading(Storable):
    """From stored series to the evenly spaced ones that the core gets. It is applied to a piece at a time."""

    declared: Declared = field(default_factory=Declared)
    #: What sorts the values by time, if they are not sorted. It leaves out any that have no date.
    order: Array | None = None
    #: The step of each sorted value, if some steps have none.
    slots: Array | None = None
    #: What is taken off each step, and what then multiplies it.
    offsets: Array | None = None
    factors: Array | None = None

    def in_time_order(self, values: Array) -> Array:
        """Along the last axis."""
        return values if self.order is None else values[..., self.order]

    def spaced(self, values: Array) -> Array:
        """In time order along the last axis, with NaN at the steps that have no value."""
        values = self.in_time_order(values)
        if self.slots is None:
            return values
        spaced = np.full((*values.shape[:-1], self.slots[-1] + 1), np.nan)
        spaced[..., self.slots] = values
        return spaced

    def as_stored(self, spaced: Array, n_stored: int) -> Array:
        """Undoes `spaced`."""
        values = spaced if self.slots is None else spaced[..., self.slots]
        if self.order is None:
            return values
        stored = np.full((*values.shape[:-1], n_stored), np.nan)
        stored[..., self.order] = values
        return stored

    def n_steps(self, n_stored: int) -> int:
        """The steps that a series spans, with those that its labels leave out."""
        if self.slots is not None:
            return int(self.slots[-1]) + 1
        return n_stored if self.order is None else len(self.order)

    def rows(self, piece: Any) -> Decoded:
        """A piece of a cube with time on its last axis, as one row for each series."""
        found = decoded("y", piece, self.declared)
        rows = self.spaced(found.values.reshape(-1, found.values.shape[-1]))
        rows = rows if self.offsets is None else rows - self.offsets
        return found._replace(values=rows if self.factors is None else rows * self.factors)


class Times(NamedTuple):
    #: Of each step, from 0.
    values: FloatArray
    unit: str


@dataclass(frozen=True, eq=False)
class Series:
    """One series, or a cube of them along an axis."""

    #: In the user's order.
    stored: Sample
    axis: int
    #: Both in the order of time.
    labels: Labels
    time: Axis
    reading: Reading
    diagnostics: Sequence[Diagnostic]
    #: Its labels in the stored order, if the time that it goes by is not their own.
    dated: Labels | None = None

    @staticmethod
    def along(stored: Sample, axis: int, dated: Labels | None = None) -> Series:
        """`dated` are its labels with a time that is not the axis' own. Entries that lack that are left out."""
        labels = dated or stored.labels
        as_stored = stored.axes[axis] if dated is None else dated.read(axis)
        order, ticks = as_stored.order(), as_stored.ticks
        if dated is not None and ticks is not None and np.isnan(ticks).any():
            order = np.argsort(ticks, kind="stable")[: np.count_nonzero(~np.isnan(ticks))]
        labels = labels if order is None else labels.taken(axis, order)
        time = as_stored if order is None else labels.read(axis)
        time.require_one_series(stored.name)
        reading = Reading(declared=stored.declared, order=order, slots=time.slots)
        series = Series(
            stored=stored,
            axis=axis,
            labels=labels,
            time=time,
            reading=reading,
            diagnostics=(),
            dated=dated,
        )

        diagnostics = [*stored.diagnostics, *order_diagnostics(time, stored.name)]
        diagnostics += misread_diagnostics(stored.axis_as_stored(axis) if dated is None else as_stored, stored.name)
        if dated is None:
            diagnostics += falling_diagnostics(time, stored.name)
            diagnostics += other_axis_diagnostics(stored, axis) + site_diagnostics(stored, [axis])
        if series.is_single and not stored.is_unread:
            diagnostics += absent_zero_diagnostics(stored.name, stored.values, time)
        return replace(series, diagnostics=diagnostics + spacing_diagnostics(time))

    @property
    def is_single(self) -> bool:
        return self.stored.values.ndim == 1

    @property
    def n_stored(self) -> int:
        """The entries that each series has along the axis."""
        return self.stored.shape[self.axis]

    @property
    def length(self) -> int:
        """The steps that each series spans, with those that its labels leave out."""
        return self.reading.n_steps(self.n_stored)

    @property
    def map_shape(self) -> Shape:
        """The shape of a result with one value for each series."""
        return self.stored.shape[: self.axis] + self.stored.shape[self.axis + 1 :]

    @property
    def map_labels(self) -> Labels:
        return self.labels.select([axis for axis in range(self.stored.values.ndim) if axis != self.axis])

    @property
    def time_labels(self) -> Labels:
        return self.labels.select([self.axis])

    def lone_values(self) -> FloatArray | None:
        """A copy of a single series in the order of time, for a plot."""
        return np.array(self.reading.in_time_order(self.stored.values)) if self.is_single else None

    def holding(self, values: Array) -> Series:
        """With other values at the same dates."""
        return replace(self, stored=self.stored.holding(values))

    def multiplied_by(self, factors: FloatArray) -> Series:
        """With each step of every series multiplied by its factor, as it is read."""
        return replace(self, reading=replace(self.reading, factors=factors))

    def beside(self, other: Sample) -> FloatArray:
        """The values of another single series, on the same steps."""
        if other.shape != (self.n_stored,):
            raise ValueError(
                f"{other.name} has shape {other.shape}, and {self.stored.name} has {self.n_stored} "
                f"values along {self.time.name!r}; select the same dates in both"
            )
        return self.reading.spaced(aligned_axis(self.stored, self.axis, other, 0).values)

    def cycles(self, period: Period) -> Cycles:
        return cycles_of(replace(self.stored, labels=self.labels), period, self.axis)

    def times(self) -> Times:
        ticks, unit = self._ticks()
        if self.reading.slots is not None:
            ticks = np.interp(np.arange(self.length), self.reading.slots, ticks)
        return Times(values=ticks - ticks[0], unit=unit)

    def uneven_dates(self) -> FloatArray:
        """The time of each step, or an empty array if they are evenly spaced."""
        return self.times().values if self.time.is_irregular else np.empty(0)

    def _ticks(self) -> tuple[FloatArray, str]:
        time = self.time
        if time.ticks is None or not time.is_ordered:
            return np.arange(self.n_stored, dtype=np.float64), "step"
        if time.dates is not None:
            is_by_calendar = time.steps is not None and not time.is_irregular
            return time.dates.in_years(time.steps.size if time.steps and is_by_calendar else 0.0), "year"
        if time.is_years or time.is_spans:
            return time.ticks, "year" if time.is_years else "day"
        if time.unit is not None:
            return time.ticks, time.unit.removesuffix("s") if len(time.unit) > 3 else time.unit
        are_row_numbers = (
            time.role == "" and time.steps is not None and time.steps.size == 1 and time.ticks[1] > time.ticks[0]
        )
        return time.ticks, "step" if are_row_numbers else f"unit of {'time' if time.name == UNNAMED else time.name}"

    def shared_season_diagnostics(self, others: Sequence[FloatArray]) -> list[Diagnostic]:
        """`others` are in the stored order. A cube is not read for this, so there only they are judged."""

        def dated(values: Array) -> Sample:
            return Sample("y", self.reading.in_time_order(values), self.time_labels)

        # Dummies of the hours or the months are how a user fits the season.
        samples = [dated(values) for values in others if not np.isin(values[~np.isnan(values)], (0, 1)).all()]
        if self.is_single:
            return shared_season_diagnostics(dated(self.stored.values), samples)
        for sample in samples:
            found = shared_season_diagnostics(sample, [sample]) if sample.field.scale > 0 else []
            if found:
                return found
        return []

    def shared_week_diagnostics(self, others: Sequence[FloatArray], period: Period) -> list[Diagnostic]:
        """As for the season."""
        others = [self.reading.in_time_order(values) for values in others] if steps_in_week(self.time) else []
        if any(is_term_of_week(values, self.time) for values in others):
            return []
        return shared_week_diagnostics(self.time, self.lone_values(), others, period) if others else []
