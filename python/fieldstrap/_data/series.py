"""Reads one or many series along an axis."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from .._diagnostics import Diagnostic
from .._extras import is_a
from .._storable import Storable
from .._types import Array, Data, FloatArray, Shape
from .arrays import Decoded, decoded
from .axis import Axis
from .calendar_columns import calendar_columns, with_time_of_day
from .cycles import Cycles, cycles_of, shared_season_diagnostics
from .declared import Declared
from .fills import absent_zero_diagnostics
from .fiscal_years import is_fiscal
from .labels import Labels, labels_of
from .matching import aligned_axis
from .sample import Sample, read
from .season import Period
from .tables import as_pandas, date_columns, has_dated_index, indexed_by, is_frame, with_dates_as_index
from .weeks import is_term_of_week, shared_week_diagnostics, steps_in_week

#: No test takes a shorter series.
_FEWEST_IN_ROW = 10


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


def spacing_diagnostics(time: Axis, name: str) -> list[Diagnostic]:
    if not time.is_irregular:
        return []
    if not time.is_time:
        return time.gap_diagnostics(name)
    repeats = f", and {time.n_repeats:,} repeat" if time.n_repeats else ""
    stated = f"the times are irregular{repeats}: the fit goes by each one"
    return [Diagnostic("irregular-dates", stated)]


def _tally_diagnostics(name: str, values: FloatArray, time: Axis) -> list[Diagnostic]:
    """For what summing or counting by date leaves in a lone series, which is in order."""
    if time.steps is None or time.steps.uneven.any():
        return []
    return absent_zero_diagnostics(name, values, int(np.sum(time.steps.counts - 1)))


def other_axis_diagnostics(sample: Sample, axis: int) -> list[Diagnostic]:
    dated = [other for other in sample.axes if other.is_time and other.is_ordered]
    if not dated or sample.axes[axis].is_time:
        return []
    tested = sample.labels.dim(axis)
    time = dated[0].name
    message = f"{sample.name} was tested along {tested!r}, but its dates run along {time!r}. Pass axis={time!r}."
    return [Diagnostic("dates-on-other-axis", message)]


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

    @staticmethod
    def along(stored: Sample, axis: int, *, skips_undated: bool = False) -> "Series":
        order = stored.axes[axis].order()
        ticks = stored.axes[axis].ticks
        if skips_undated and ticks is not None and np.isnan(ticks).any():
            order = np.argsort(ticks, kind="stable")[: np.count_nonzero(~np.isnan(ticks))]
        labels = stored.labels if order is None else stored.labels.taken(axis, order)
        time = stored.axes[axis] if order is None else labels.read(axis)
        reading = Reading(declared=stored.declared, order=order, slots=time.slots)
        diagnostics = [*stored.diagnostics, *time.order_diagnostics(stored.name)]
        diagnostics += stored.misread_diagnostics(axis)
        diagnostics += other_axis_diagnostics(stored, axis)
        if stored.values.ndim == 1 and time.is_time and not stored.is_unread:
            diagnostics += _tally_diagnostics(stored.name, reading.in_time_order(stored.values), time)
        diagnostics += spacing_diagnostics(time, stored.name) + stored.site_diagnostics([axis])
        return Series(stored=stored, axis=axis, labels=labels, time=time, reading=reading, diagnostics=diagnostics)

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

    def holding(self, values: Array) -> "Series":
        """With other values at the same dates."""
        return replace(self, stored=self.stored.holding(values))

    def multiplied_by(self, factors: FloatArray) -> "Series":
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
        return time.ticks, "step" if are_row_numbers else f"unit of {time.name}"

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


def _unstacked(data: Data, axis: int | str) -> tuple[Data, int | str]:
    """A long table as a column for each series, with its axis of time. Other data are left as they are."""
    if not is_a(data, "pandas", "Series") or data.index.nlevels == 1 or None in data.index.names:
        return data, axis
    # To name one level, such as the year beside the month, is to ask for a series at each value of the others.
    is_long_table = axis in data.index.names or labels_of(data, 1).read(0).is_stacked
    if not is_long_table or not data.index.is_unique:
        return data, axis
    levels = [
        Labels(name=None, dims=(str(name),), coords=(np.array(level),)).read(0)
        for name, level in zip(data.index.names, data.index.levels, strict=True)
    ]
    named = [number for number, level in enumerate(levels) if level.name == axis]
    times = named or [number for number, level in enumerate(levels) if level.is_time]
    if len(times) != 1:
        return data, axis
    return data.unstack([number for number in range(len(levels)) if number != times[0]]), 0


def _by_its_calendar(data: Data, axis: int | str) -> tuple[Data, int | str]:
    """A table with columns such as year and month, as the series of its others, if its rows are too short to be any."""
    is_narrow = is_frame(data) and axis == -1 and data.shape[1] < _FEWEST_IN_ROW
    calendar = calendar_columns(data) if is_narrow and not has_dated_index(data) else None
    if calendar is None or len(calendar.names) == data.shape[1]:
        return data, axis
    if calendar.read().n_repeats:
        return data, axis
    if is_fiscal(str(calendar.names[0])) and len(calendar.names) > 1:
        # An index of several levels says what it leaves in doubt.
        return as_pandas(data).set_index(list(calendar.names)).squeeze("columns"), 0
    return indexed_by(data, calendar, calendar.names), 0


def _by_day_and_clock(data: Data, axis: int | str) -> tuple[Data, int | str]:
    """The same for a table with a column of days that repeat, and columns for the time of day."""
    days = [] if has_dated_index(data) else date_columns(data)
    times = with_time_of_day(data, days[0]) if len(days) == 1 else None
    if times is None or not 1 < len(times.names) < data.shape[1]:
        return data, axis
    return indexed_by(data, times, times.names), (0 if axis in (-1, "index") else axis)


def read_series(name: str, data: Data, axis: int | str) -> Series:
    for reshaped in (_by_day_and_clock, with_dates_as_index, _by_its_calendar, _unstacked):
        data, axis = reshaped(data, axis)
    sample = read(name, data, lazy=True)
    is_last_axis = not isinstance(axis, str) and axis == -1
    while is_last_axis and sample.values.ndim > 1 and sample.shape[-1] == 1:
        sample = sample.squeezed([sample.values.ndim - 1])
    # What turns out to be one series is read at once.
    if sample.values.ndim == 1 and len(getattr(data, "shape", ())) > 1:
        sample = read(name, data).squeezed()
    series = Series.along(sample, sample.labels.axis("axis", axis))
    is_down_a_table = hasattr(data, "columns") and series.axis == 0 and not series.time.is_time
    if is_down_a_table and (calendar := calendar_columns(data)) is not None:
        message = (
            f"The rows of {name} were read as even steps in their stored order, and {list(calendar.names)} as values. "
            "If that is the time, make it the index, or one column of dates."
        )
        series = replace(series, diagnostics=[*series.diagnostics, Diagnostic("years-not-used", message)])
    return series
