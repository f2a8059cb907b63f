"""What the name and the labels of one axis say about its order and spacing."""

import re
from functools import cached_property

import numpy as np

from .._types import Array
from .dates import Dates, readings_of, spans_in_days
from .spacing import Steps, calendar_steps, steps_of

_ROLES = {
    "lon": r"lon|long|lng|longitude|longitud|xlong",
    "lat": r"lat|latitude|latitud|xlat",
    "time": r"t|time|datetime|timestamp|date|year|yr|quarter|month|week|day|doy|hour|minute|second|epoch|period",
    "space": r"x|y|z|row|col|easting|northing|depth|height|level|lev|distance",
}
_YEARS = (1000, 2500)


def role_of(name: str | None) -> str | None:
    """ "lon", "lat", "time" or "space", from any word of a name such as "decimalLatitude"; "" if there is no name."""
    if name is None or re.fullmatch(r"index|columns|dim_\d", name):
        return ""
    words = [word.lower() for word in re.findall(r"[A-Z]?[a-z]+|[A-Z]+", name)]
    return next((role for role, known in _ROLES.items() if any(re.fullmatch(f"({known})s?", w) for w in words)), None)


def _is_monotone(ticks: Array) -> bool:
    steps = np.diff(ticks)
    return bool(np.all(steps > 0) or np.all(steps < 0))


def _numbers(labels: Array) -> Array | None:
    if labels.dtype.kind in "iuf":
        return labels.astype(np.float64)
    if labels.dtype.kind in "OUT":
        # A spreadsheet's years arrive as text, and R writes an X before them.
        texts = [str(label) for label in labels] if re.fullmatch(r"X?\d{4}(\.\d+)?", str(labels[0])) else [""]
        if all(re.fullmatch(r"X?\d{4}(\.\d+)?", text) for text in texts):
            return np.array([float(text.lstrip("X")) for text in texts])
    return None


def _misfit(dates: Dates) -> tuple[int, bool]:
    order = np.argsort(dates.days)
    if len(order) < 2 or not np.all(np.diff(dates.days[order]) > 0):
        return len(order), True
    return calendar_steps(Dates(dates.days[order], 0, dates.local[order])).faults, not _is_monotone(dates.days)


def _joined(labels: Array, levels: tuple[str | None, ...]) -> Array | None:
    """One label for each entry of an index with several levels, unless it holds several series."""
    columns = [np.array(column) for column in zip(*labels, strict=True)]
    varied = [column for column in columns if np.any(column != column[0])]
    if len(varied) < 2:
        return varied[0] if varied else None
    part = {str(name).lower(): column for name, column in zip(levels, columns, strict=True)}
    if all(column.dtype.kind in "iu" for column in columns):
        if set(part) in ({"year", "month"}, {"year", "month", "day"}):
            return np.asarray(10000 * part["year"] + 100 * part["month"] + part.get("day", 1))
        if all(role_of(name) == "time" for name in levels):
            # The level with years, or else the first, changes slowest.
            columns.sort(key=lambda column: column.min() < _YEARS[0])
            return np.asarray(np.lexsort(columns[::-1]).argsort())
    return None


class Axis:
    """`ticks` are its labels as numbers, if they are any: days, for dates and spans of time."""

    def __init__(self, name: str, labels: Array | None, role: str | None, levels: tuple[str | None, ...] = ()) -> None:
        self.name, self.role, self.levels = name, role, levels
        self.ticks: Array | None = None
        self.dates: Dates | None = None
        self.is_ambiguous = self.is_stacked = self.is_years = self.is_spans = False
        if labels is not None and levels:
            labels, self.role = _joined(labels, levels), "time" if all(role_of(n) == "time" for n in levels) else ""
            self.is_stacked = labels is None
        if labels is None:
            return
        may_be_time = self.role in ("", "time")
        is_compact = may_be_time and labels.dtype.kind in "iu" and labels.min() > 160_000
        #: Whether the labels are of a type that can hold nothing but times.
        self.is_typed = not is_compact and not isinstance(labels[0], str)
        if readings := readings_of(labels.astype(str) if is_compact else labels):
            self.is_ambiguous, self.dates = (
                len(readings) > 1,
                min(readings, key=_misfit) if readings[1:] else readings[0],
            )
            self.ticks, self.role = self.dates.days, "time"
        elif (spans := spans_in_days(labels)) is not None:
            self.ticks, self.role, self.is_spans = spans, "time", True
        elif (ticks := _numbers(labels)) is not None:
            self.is_years = may_be_time and bool(_YEARS[0] <= ticks.min() and ticks.max() <= _YEARS[1])
            self.role, self.is_typed = "time" if self.is_years else self.role, False
            unwrapped = np.unwrap(ticks, period=360) if self.role in ("lon", "") and np.ptp(ticks) <= 360 else ticks
            self.ticks = unwrapped if _is_monotone(unwrapped) and (self.role or np.ptp(ticks) > 300) else ticks

    @property
    def is_time(self) -> bool:
        return self.role == "time" and self.ticks is not None

    def order(self) -> Array | None:
        """What sorts the axis, if that is what its labels call for. Space may run either way."""
        if self.ticks is None or not self.role or len(self.ticks) < 2:
            return None
        steps = np.diff(self.ticks)
        if self.role != "lon" and (np.all(steps > 0) or (np.all(steps < 0) and not self.is_time)):
            return None
        order = np.argsort(self.ticks, kind="stable")
        gaps = np.diff(self.ticks[order])
        if not np.all(gaps > 0):
            return None
        # A region across the meridian is stored with its two halves swapped.
        if self.role == "lon" and gaps.max() > 1.5 * (360 - gaps.sum()) > 0:
            return np.roll(order, -1 - int(gaps.argmax()))
        return None if self.role == "lon" and _is_monotone(self.ticks) else order

    @cached_property
    def steps(self) -> Steps | None:
        if self.ticks is None or len(self.ticks) < 2 or not _is_monotone(self.ticks):
            return None
        is_rising = self.ticks[1] > self.ticks[0]
        return (
            calendar_steps(self.dates)
            if self.dates and is_rising
            else steps_of(self.ticks if is_rising else -self.ticks)
        )

    def step(self) -> tuple[float, str]:
        """Its size, in a unit that people would use."""
        if self.steps is None or self.role == "":
            return 1.0, "steps"
        if self.dates is None and not self.is_spans:
            return self.steps.size, "years" if self.is_years else "degrees" if self.role in (
                "lon",
                "lat",
            ) else f"units of {self.name}"
        year = self.dates.year_length if self.dates else 365.2425
        days, unit = next(
            each
            for each in [(year, "years"), (1, "days"), (1 / 24, "hours"), (1 / 86400, "seconds"), (1e-99, "")]
            if self.steps.size > each[0] / 13
        )
        return (self.steps.size / days, unit) if unit else (1.0, "steps")

    def order_diagnostics(self, argument: str) -> list[str]:
        """Refuses dates that repeat, and reports other labels that leave the order in doubt."""
        where, diagnostics = f"the index {self.name!r} of {argument}", []
        if self.is_stacked:
            diagnostics.append(
                f"Values were read as one series, but {where} has the levels {list(self.levels)}, as a long table has. "
                f"Use {argument}.unstack() to give each level an axis."
            )
        if self.is_ambiguous:
            diagnostics.append(
                f"The dates in {where} are text that could be day-first or month-first. The more regular reading was "
                "taken. Convert them, as by pandas.to_datetime with dayfirst set to True or False."
            )
        if self.ticks is not None and len(self.ticks) > 1 and self.steps is None:
            mend = "If it is a long table, pivot or unstack it so that each series has a column"
            if self.is_time and self.is_typed:
                raise ValueError(f"{where} has repeated or missing times; drop them. {mend}")
            diagnostics.append(
                f"Values were read in their stored order, but {where} is unsorted or repeats. Sort it first. {mend}."
            )
        return diagnostics

    def gap_diagnostics(self, argument: str) -> list[str]:
        if self.steps is None or not self.steps.faults:
            return []
        missing = "" if self.steps.uneven.any() else f" ({np.sum(self.steps.counts - 1)} missing values)"
        scattered = ", or pass it as coords to regress or station_means" if self.steps.uneven.any() else ""
        return [
            f"Values were read as evenly spaced, but the index {self.name!r} of {argument} has {self.steps.faults} "
            f"gaps or uneven steps{missing}. Reindex it so that gaps are NaN{scattered}."
        ]
