"""What the name and the labels of one axis say about its order and spacing."""

import re
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from .._diagnostics import Diagnostic
from .._types import Array, FloatArray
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
from .longitudes import longitude_order, without_wrap
from .spacing import Steps, calendar_steps, is_monotone, steps_of
from .time_units import dates_of_counts

_YEAR_UNITS = re.compile(r"(?i)a|y|yrs?|(decimal.)?years?(.(AD|CE))?|AD|CE")
#: An axis of time with such a word in its name does not count years, whatever its numbers.
_SHORTER_UNIT = re.compile(r"(?i)^(?!.*year).*(month|week|day|hour|minute|second|step)")
_OF_DATES = re.compile(r"(?i)(^|[^a-z])date(time)?s?($|[^a-z])")
#: With up to this share of repeated times an axis is still one series. With more it is a long table.
_MOST_REPEATED = 0.25
#: A regular axis that lacks most of its steps is better taken as irregular, since few neighbours are left to show its
#: dependence. Months keep their steps longer, so that each keeps its mean. See `validation/trends.py irregular`.
_MOST_STEPS_PER_VALUE = 5
_MOST_MONTHS_PER_VALUE = 20
_DAYS_IN_SHORTEST_MONTH = 28
#: Dates that stray further than so many days from their steps give a season the wrong phase.
_MOST_DAYS_ASTRAY = 4
_HOLDS_YEAR = re.compile(r"(?<!\d)(?:1[7-9]|2[01])\d\d(?!\d)")
#: The unit or the name of an axis of ages, which count backwards in time.
_OF_AGES = re.compile(r"(?i)(^|[^a-z])(k?(yrs?|a)?bp|b2k|before|ago)($|[^a-z])|^[km]a$")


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
    ) -> None:
        self.name = name
        self.unit = unit
        self.role = role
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
        self._of_levels: Sequence[Diagnostic] = ()

        if labels is not None and levels:
            labels, self._of_levels = joined(labels, levels)
            self.role = "time" if are_all_times(levels) else ""
            self.is_stacked = labels is None
        if labels is not None:
            self._read_labels(labels)

    @property
    def _may_be_time(self) -> bool:
        return self.role in ("", "time")

    def _read_labels(self, labels: Array) -> None:
        """Reads the labels as dates, or else as spans of time, or else as numbers."""
        labels = without_prefix(without_intervals(without_bytes(labels)))
        compact = compact_dates(labels) if self._may_be_time and self.unit is None else None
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

    @property
    def _may_be_serial_dates(self) -> bool:
        """Whether it is named for dates, but holds large numbers without a unit."""
        if self.ticks is None or self.dates or self.is_spans or self.unit is not None or self.levels:
            return False
        return _OF_DATES.search(self.name) is not None and bool(self.ticks.min() > LATEST_YEAR)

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
        if self.ticks is None or not (self.dates or self.is_spans or self.is_years) or np.isnan(self.ticks).any():
            return False
        return 0 < self.n_repeats <= _MOST_REPEATED * len(self.ticks)

    @property
    def is_ordered(self) -> bool:
        """Whether its labels say where each entry lies, and are in order."""
        if self.steps is not None:
            return True
        return self.ticks is not None and self.has_few_repeats and bool(np.all(np.diff(self.ticks) >= 0))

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

    def order_diagnostics(self, argument: str) -> list[Diagnostic]:
        """Refuses dates that mostly repeat, and returns diagnostics for other labels that leave the order in doubt."""
        index = f"the index {self.name!r} of {argument}"
        found = list(self._of_levels)
        if self.is_stacked:
            found.append(
                Diagnostic(
                    "long-table",
                    f"Values were read as one series, but {index} has the levels {list(self.levels)}, as a long table has. "
                    f"Use {argument}.unstack() to give each level an axis.",
                )
            )
        if self.ticks is not None and (_OF_AGES.search(self.unit or "") or _OF_AGES.search(self.name)):
            found.append(
                Diagnostic(
                    "ages",
                    f"{index[0].upper()}{index[1:]} holds ages, which count backwards in time, so a rise, 'before' and "
                    "'after' are with age. To go forwards, negate it and drop its unit and name.",
                )
            )
        if self.unreadable is not None:
            found.append(
                Diagnostic(
                    "unread-label",
                    f"Values were read as evenly spaced, in their stored order, since {index} has the label "
                    f"{self.unreadable!r}, which was not understood as a time. Drop it, or convert the labels to dates.",
                )
            )
        if self._may_be_serial_dates:
            found.append(
                Diagnostic(
                    "serial-dates",
                    f"The numbers in {index} were not read as dates, so no season or unit of time is known. If they are a "
                    "spreadsheet's, convert them by pandas.to_datetime with unit='D' and origin='1899-12-30'.",
                )
            )
        if self.is_ambiguous:
            found.append(
                Diagnostic(
                    "ambiguous-dates",
                    f"The dates in {index} are text that could be day-first or month-first. The more regular reading was "
                    "taken. Convert them, as by pandas.to_datetime with dayfirst set to True or False.",
                )
            )
        is_disordered = self.ticks is not None and len(self.ticks) > 1 and not self.is_ordered
        if is_disordered:
            advice = "If it is a long table, pivot or unstack it so that each series has a column"
            if self.is_time and self.is_typed:
                raise ValueError(f"{index} has repeated or missing times; drop them. {advice}")
            found.append(
                Diagnostic(
                    "unsorted",
                    f"Values were read in their stored order, but {index} is unsorted or repeats. Sort it first. {advice}.",
                )
            )
        return found

    def gap_diagnostics(self, argument: str) -> list[Diagnostic]:
        """Returns a diagnostic if the labels have gaps or uneven steps. Refuses dates that repeat."""
        steps = self.steps
        if steps is None and self.is_ordered:
            repeats = f"the index {self.name!r} of {argument} has {self.n_repeats} repeated times"
            if self.is_typed:
                raise ValueError(f"{repeats}, and this call needs even steps; average or drop them")
            return [
                Diagnostic("uneven-steps", f"Values were read as evenly spaced, but {repeats}. Average or drop them.")
            ]
        if steps is None or not steps.faults:
            return []
        problem = f"{steps.faults} gaps or uneven steps"
        advice = "Reindex it so that gaps are NaN"
        if steps.uneven.any():
            advice += ", or pass it as coords to regress or station_means"
        else:
            n_missing = np.sum(steps.counts - 1)
            problem += f" ({n_missing} missing values)"
        message = (
            f"Values were read as evenly spaced, but the index {self.name!r} of {argument} has {problem}. {advice}."
        )
        return [Diagnostic("uneven-steps", message)]
