"""What the name and the labels of one axis say about its order and spacing."""

import re
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..._diagnostics import Diagnostic
from ..._types import Array, FloatArray
from ..space.longitudes import longitude_order, without_wrap
from .dates import (
    EARLIEST_YEAR,
    GREGORIAN_YEAR,
    LATEST_YEAR,
    UNNAMED_YEARS,
    Dates,
    readings_of,
    spans_in_days,
)
from .index_levels import are_all_times, joined
from .label_forms import as_numbers, compact_dates, split_years, without_bytes, without_intervals, without_prefix
from .spacing import Steps, calendar_steps, is_monotone, steps_of
from .time_units import dates_of_counts

_YEAR_UNITS = re.compile(r"(?i)a|y|yrs?|(decimal.)?years?(.(AD|CE))?|AD|CE")
#: An axis of time with such a word in its name does not count years, whatever its numbers.
_SHORTER_UNIT = re.compile(r"(?i)^(?!.*year).*(month|week|day|hour|minute|second|step)")
#: With up to this share of repeated times an axis is still one series. With more it is a long table.
MOST_REPEATED = 0.25
#: A regular axis that lacks most of its steps is better taken as irregular, since few neighbours are left to show its
#: dependence. Months keep their steps longer, so that each keeps its mean. See `validation/trends.py irregular`.
_MOST_STEPS_PER_VALUE = 5
_MOST_MONTHS_PER_VALUE = 20
_DAYS_IN_SHORTEST_MONTH = 28
#: Dates that stray further than so many days from their steps give a season the wrong phase.
_MOST_DAYS_ASTRAY = 4
_HOLDS_YEAR = re.compile(r"(?<!\d)(?:1[7-9]|2[01])\d\d(?!\d)")


#: The units of time below a year, with their lengths in days, from the longest.
_SHORT_UNITS = {"days": 1, "hours": 1 / 24, "seconds": 1 / 86400}
#: A step is stated in the longest unit that holds fewer steps than this, so that monthly data are in years.
_STEPS_PER_UNIT = 13


class StepSize(NamedTuple):
    """The size of one step along an axis, and the name of its unit."""

    size: float
    unit: str


class _Misfit(NamedTuple):
    """How irregular a reading of dates is. The lesser of two is the more regular."""

    faults: int
    is_unsorted: bool


def _unreadable(texts: list[str], *, is_time: bool) -> str | None:
    """Returns a stray label among times, such as "Total", or the first of unsorted times in no known spelling."""
    has_digits = [re.search(r"\d\d", text) is not None for text in texts]
    others = np.array(texts)[has_digits]
    if len(texts) > 2 * (len(texts) - len(others)) > 0:
        are_times = Axis("", others, "").is_time
        return texts[has_digits.index(False)] if are_times else None
    are_times = (is_time and all(has_digits)) or all(map(_HOLDS_YEAR.search, texts))
    return texts[0] if are_times and texts != sorted(texts, key=lambda text: (len(text), text)) else None


def _misfit(dates: Dates) -> _Misfit:
    """Scores one reading of ambiguous dates. Repeated or missing dates give it the worst score."""
    order = np.argsort(dates.days)
    days = dates.days[order]
    if len(days) < 2 or not np.all(np.diff(days) > 0):
        return _Misfit(faults=len(days), is_unsorted=True)
    in_order = Dates(days=days, start=0, local=dates.local[order])
    return _Misfit(faults=calendar_steps(in_order).faults, is_unsorted=not is_monotone(dates.days))


def _in_unit_of_time(days: float, year_length: float) -> StepSize:
    """Returns a step of so many days in years, days, hours or seconds, whichever suits its size."""
    units = {"years": year_length, **_SHORT_UNITS}
    for unit, length in units.items():
        if days > length / _STEPS_PER_UNIT:
            return StepSize(days / length, unit)
    return StepSize(1.0, "steps")


class Axis:
    """One axis of the data, with its labels read as dates, spans of time or numbers where they are any.

    `role` is what `role_of` gives for its name, and becomes "time" if the labels are times. `levels` are the names of
    the levels of a pandas MultiIndex, and `unit` is what the labels declare.
    """

    def __init__(
        self,
        name: str,
        labels: Array | None,
        role: str | None,
        levels: tuple[str | None, ...] = (),
        unit: str | None = None,
        *,
        is_declared: bool = False,
    ) -> None:
        self.name = name
        self.unit = unit
        self.role = "time" if is_declared else role
        #: Whether the user declared it to be time. Its numbers are then codes of dates only if its name says so.
        self.is_declared = is_declared
        self._may_be_codes = role in (("time",) if is_declared else ("", "time")) and unit is None
        #: Whether the labels are numbers such as 199107 that were read as dates.
        self.is_coded = False
        self.levels = levels
        #: The labels as numbers, if they are any: days, for dates and spans of time.
        self.ticks: Array | None = None
        self.dates: Dates | None = None
        #: Whether the labels are text that could be day-first or month-first.
        self.is_ambiguous = False
        #: Whether the levels of the index hold several series, as a long table does.
        self.is_stacked = False
        #: Whether the labels are plain numbers that were read as years.
        self.is_years = False
        #: Whether the labels are spans of time.
        self.is_spans = False
        #: Whether the labels are of a type that can hold nothing but times.
        self.is_typed = False
        #: A label that keeps an axis of time, or of years, from being read.
        self.unreadable: str | None = None
        #: What reading the levels of an index left in doubt.
        self.of_levels: Sequence[Diagnostic] = ()

        if labels is not None and levels:
            labels, self.of_levels = joined(labels, levels)
            self.role = "time" if are_all_times(levels) else ""
            self.is_stacked = labels is None
            self._may_be_codes = unit is None
        if labels is not None:
            self._read_labels(labels)

    @property
    def _may_be_time(self) -> bool:
        return self.role in ("", "time")

    def _read_labels(self, labels: Array) -> None:
        """Reads the labels as dates, or else as spans of time, or else as numbers."""
        labels = without_prefix(without_intervals(without_bytes(labels)))
        compact = compact_dates(labels) if self._may_be_codes else None
        if compact is not None:
            counted = dates_of_counts(compact, self.name)
            readings = readings_of(compact.astype(str) if counted is None else counted)
            is_text = True
        elif (first_years := split_years(labels)) is not None:
            self._set_numbers(first_years, are_whole=False)
            return
        else:
            is_text = isinstance(labels[0], str)
            readings = readings_of(labels)
        if readings:
            self._set_dates(readings, is_typed=not is_text)
            self.is_coded = compact is not None and not self.levels
            return
        spans = spans_in_days(labels)
        if spans is not None:
            self._set_spans(spans)
            return
        numbers = as_numbers(labels)
        if numbers is not None:
            self._set_numbers(numbers, are_whole=labels.dtype.kind in "iu")
        elif self._may_be_time and labels.dtype.kind in "OUT":
            self.unreadable = _unreadable([str(label) for label in labels], is_time=self.role == "time")

    def _set_dates(self, readings: list[Dates], *, is_typed: bool) -> None:
        self.is_ambiguous = len(readings) > 1
        self.dates = min(readings, key=_misfit) if self.is_ambiguous else readings[0]
        self.ticks = self.dates.days
        self.role = "time"
        self.is_typed = is_typed

    def _set_spans(self, days: FloatArray) -> None:
        self.ticks = days
        self.role = "time"
        self.is_spans = True
        self.is_typed = True

    def _are_years(self, numbers: FloatArray, *, are_whole: bool) -> bool:
        if self.unit is not None:
            return _YEAR_UNITS.fullmatch(self.unit) is not None
        if self.role == "time" and _SHORTER_UNIT.search(self.name):
            return False
        earliest, latest = UNNAMED_YEARS if are_whole and self.role == "" else (EARLIEST_YEAR, LATEST_YEAR)
        return bool(self._may_be_time and numbers.min() >= earliest and numbers.max() <= latest)

    def _set_numbers(self, numbers: FloatArray, *, are_whole: bool) -> None:
        if self._are_years(numbers, are_whole=are_whole):
            self.is_years = True
            self.role = "time"
        self.ticks = without_wrap(numbers, self.role)

    @property
    def is_time(self) -> bool:
        """Whether the axis is time, and has labels that place its entries in time."""
        return self.role == "time" and self.ticks is not None

    def order(self) -> Array | None:
        """Returns the indices that sort the axis, or None if it is to stay as it is stored.

        Time must run forwards, and space may run either way. An axis with no role or many repeats is never sorted.
        """
        if self.ticks is None or not self.role or len(self.ticks) < 2:
            return None
        if self.role == "lon":
            return longitude_order(self.ticks)
        steps = np.diff(self.ticks)
        if np.all(steps >= 0):
            return None
        if np.all(steps < 0) and not self.is_time:
            return None
        order = np.argsort(self.ticks, kind="stable")
        are_distinct = np.all(np.diff(self.ticks[order]) > 0)
        return order if are_distinct or self.has_few_repeats else None

    @cached_property
    def n_repeats(self) -> int:
        """The labels that equal an earlier one."""
        if self.ticks is None or is_monotone(self.ticks):
            return 0
        return len(self.ticks) - len(np.unique(self.ticks, equal_nan=False))

    @property
    def has_few_repeats(self) -> bool:
        """Whether it is the time of one series, in which some times occur twice."""
        if (
            self.ticks is None
            or not (self.dates or self.is_spans or self.is_years or self.is_declared)
            or np.isnan(self.ticks).any()
        ):
            return False
        return 0 < self.n_repeats <= MOST_REPEATED * len(self.ticks)

    @property
    def is_ordered(self) -> bool:
        """Whether its labels say where each entry lies, and are in order."""
        if self.steps is not None:
            return True
        return self.ticks is not None and self.has_few_repeats and bool(np.all(np.diff(self.ticks) >= 0))

    @property
    def is_disordered(self) -> bool:
        return self.ticks is not None and len(self.ticks) > 1 and not self.is_ordered

    def require_one_series(self, argument: str) -> None:
        """Refuses times that are mostly repeated, where they can be nothing but times."""
        if self.is_disordered and self.is_time and (self.is_typed or self.is_declared):
            raise ValueError(
                f"the index {self.name!r} of {argument} has repeated or missing times; drop them. If it is a long "
                "table, pivot or unstack it so that each series has a column"
            )

    def require_distinct(self, argument: str) -> None:
        """For a call that needs even steps."""
        if self.steps is None and self.is_ordered and self.is_typed:
            raise ValueError(
                f"the index {self.name!r} of {argument} has {self.n_repeats} repeated times, and this call needs even "
                "steps; average or drop them"
            )

    @cached_property
    def slots(self) -> Array | None:
        """The step of each entry of a regular axis that has gaps; None for any other axis."""
        steps = self.steps
        if steps is None or not steps.faults or steps.uneven.any():
            return None
        is_in_days = self.dates is not None and steps.size < _DAYS_IN_SHORTEST_MONTH
        if steps.counts.mean() > (_MOST_STEPS_PER_VALUE if is_in_days else _MOST_MONTHS_PER_VALUE):
            return None
        return np.concatenate([[0], np.cumsum(steps.counts)])

    @property
    def is_irregular(self) -> bool:
        """Whether its entries are in order, but on no regular steps."""
        return self.is_ordered and (self.steps is None or (self.steps.faults > 0 and self.slots is None))

    @property
    def strays_from_steps(self) -> bool:
        """Whether a season must go by the dates themselves, and not by their steps."""
        if self.is_irregular or self.steps is None or self.dates is None:
            return self.is_irregular
        slots = np.arange(len(self.dates.days)) if self.slots is None else self.slots
        return bool(np.ptp(self.dates.days - slots * self.steps.size) > 2 * _MOST_DAYS_ASTRAY)

    @cached_property
    def steps(self) -> Steps | None:
        """The regular steps between the labels, or None unless they strictly rise or strictly fall."""
        if self.ticks is None or len(self.ticks) < 2 or not is_monotone(self.ticks):
            return None
        if self.ticks[1] < self.ticks[0]:
            return steps_of(-self.ticks)
        if self.dates is not None:
            return calendar_steps(self.dates)
        return steps_of(self.ticks)

    def step(self) -> StepSize:
        """Returns the size of one step, in a unit that people would use."""
        if self.steps is None or self.role == "":
            return StepSize(1.0, "steps")
        size = self.steps.size
        if self.dates is not None:
            return _in_unit_of_time(size, self.dates.year_length)
        if self.is_spans:
            return _in_unit_of_time(size, GREGORIAN_YEAR)
        if self.is_years:
            return StepSize(size, "years")
        if self.role in ("lon", "lat"):
            return StepSize(size, "degrees")
        return StepSize(size, self.unit or f"units of {self.name}")
