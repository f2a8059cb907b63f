"""Labels that are dates, in any container, calendar or spelling."""

from dataclasses import dataclass, replace
from datetime import date, datetime, timedelta
from functools import cached_property

import numpy as np

from ..._extras import is_a, require
from ..._types import Array, FloatArray, IntArray
from .date_text import SPELLINGS, parse_dates

#: Numbers within these limits are read as years, on an axis that may be time.
EARLIEST_YEAR = 1000
LATEST_YEAR = 2500
#: Where no name says years, they may as well be row numbers, so they have narrower limits.
UNNAMED_YEARS = (1700, 2300)
#: The mean number of days in a year of the Gregorian calendar.
GREGORIAN_YEAR = 365.2425
#: The days in a year of those CF calendars whose years are all alike.
_YEAR_LENGTHS = {"noleap": 365.0, "365_day": 365.0, "all_leap": 366.0, "366_day": 366.0, "360_day": 360.0}
#: NumPy counts dates from the start of this year.
_EPOCH_YEAR = 1970
#: A step this close to a whole number of years differs from it only by rounding.
_WHOLE_YEAR_TOLERANCE = 1e-9
#: Differences in nanoseconds overflow at 292 years.
_MOST_YEARS_IN_NANOSECONDS = 200
_DAY = np.timedelta64(1, "D")


@dataclass(frozen=True)
class Dates:
    """The labels of an axis, read as dates."""

    #: The days since the first date, in absolute time; NaN where a date is missing.
    days: FloatArray
    #: The days from the start of 1970 to the first date.
    start: float
    #: The dates as the local clock shows them, in datetime64 or as cftime's objects.
    local: Array
    #: The mean number of days in a year of their calendar.
    year_length: float = GREGORIAN_YEAR
    has_zone: bool = False
    #: Where the labels are periods: the last moment of each. The other fields are of the first.
    ends: Dates | None = None

    @property
    def _is_numpy(self) -> bool:
        return self.local.dtype.kind == "M"

    @cached_property
    def months(self) -> IntArray:
        """The month of each date, counted from January of year 0."""
        if self._is_numpy:
            since_epoch = self.local.astype("datetime64[M]").astype(np.int64)
            return since_epoch + 12 * _EPOCH_YEAR
        return np.array([12 * each.year + each.month - 1 for each in self.local])

    @cached_property
    def day_of_year(self) -> FloatArray:
        """The days from the start of its year to each date, with the time of day as a fraction."""
        if self._is_numpy:
            new_years = self.local.astype("datetime64[Y]")
            return np.asarray((self.local - new_years) / _DAY)
        return np.array([each.dayofyr - 1 + (each.hour + each.minute / 60) / 24 for each in self.local])

    @cached_property
    def day_of_month(self) -> FloatArray:
        """The same from the start of its month."""
        if self._is_numpy:
            return np.asarray((self.local - self.local.astype("datetime64[M]")) / _DAY)
        return np.array([each.day - 1 + (each.hour + each.minute / 60) / 24 for each in self.local])

    def in_years(self, step: float = 0.0) -> FloatArray:
        """Returns the dates in years from an arbitrary origin, given the step between them in days.

        A step of whole years is counted by the calendar. Otherwise days are counted, 365.25 to a standard year.
        """
        years = step / self.year_length
        is_whole_years = years > 0.5 and abs(years - round(years)) < _WHOLE_YEAR_TOLERANCE
        if is_whole_years:
            return self.months / 12
        year_to_a_quarter_day = round(4 * self.year_length) / 4
        return self.days / year_to_a_quarter_day

    def weekdays(self) -> IntArray | None:
        """Returns the number of working days from the first date to each, or None unless all are working days."""
        if not self._is_numpy:
            return None
        days = self.local.astype("datetime64[D]")
        if not np.is_busday(days).all():
            return None
        return np.busday_count(days[0], days)


def _years_spanned(times: Array) -> int:
    years = times[~np.isnat(times)].astype("datetime64[Y]").astype(np.int64)
    return int(np.ptp(years)) if len(years) else 0


def _from_numpy(times: Array) -> Dates:
    unit, _ = np.datetime_data(times.dtype)
    if unit in ("Y", "M", "W"):
        times = times.astype("datetime64[D]")
    if unit == "ns" and _years_spanned(times) > _MOST_YEARS_IN_NANOSECONDS:
        times = times.astype("datetime64[us]")
    first_present = np.argmin(np.isnat(times))
    first = times[first_present]
    days = (times - first) / _DAY
    midnight = first.astype("datetime64[D]")
    start = (midnight - np.datetime64(0, "D")) / _DAY + (first - midnight) / _DAY
    return Dates(days=days, start=float(start), local=times)


def _wall_clock(label: date) -> date | None:
    """Returns the date without its time zone, or None for pandas' NaT, which alone differs from itself."""
    if label != label:
        return None
    if isinstance(label, datetime):
        return label.replace(tzinfo=None)
    return label


def _utc_offset(label: date) -> timedelta | None:
    """Returns how far the date's zone is ahead of UTC, or None if it has no zone or is NaT."""
    if isinstance(label, datetime) and label == label:
        return label.utcoffset()
    return None


def _from_datetimes(labels: list[date]) -> Dates:
    """Reads Python's dates. With time zones, elapsed time is counted in UTC and the calendar stays local."""
    local = np.array([_wall_clock(label) for label in labels], dtype="datetime64[us]")
    if getattr(labels[0], "tzinfo", None) is None:
        return _from_numpy(local)
    offsets = np.array([_utc_offset(label) for label in labels], dtype="timedelta64[us]")
    in_utc = _from_numpy(local - offsets)
    return replace(in_utc, local=local, has_zone=True)


def _from_periods(labels: Array) -> Dates:
    """Reads pandas' periods as the times at which they start."""
    pandas = require("pandas", "Periods")
    periods = pandas.PeriodIndex(labels)
    ends = np.array(periods.to_timestamp(how="end")).astype("datetime64[us]")
    return replace(_from_numpy(np.array(periods.to_timestamp())), ends=_from_numpy(ends))


def _from_cftime(labels: Array) -> Dates:
    first = labels[0]
    one_day = timedelta(days=1)
    days = np.array([(label - first) / one_day if hasattr(label, "calendar") else np.nan for label in labels])
    epoch = first.replace(year=_EPOCH_YEAR, month=1, day=1, hour=0, minute=0, second=0)
    start = (first - epoch) / one_day
    year_length = _YEAR_LENGTHS.get(first.calendar, GREGORIAN_YEAR)
    return Dates(days=days, start=start, local=labels, year_length=year_length)


def _from_text(labels: list[str]) -> list[Dates]:
    """Returns a reading for each spelling that fits all the labels. Two that agree count as one."""
    readings = []
    for spelling in SPELLINGS:
        try:
            parsed: list[date] = [*parse_dates(labels, spelling)]
            readings.append(_from_datetimes(parsed))
        except ValueError:
            continue
    if len(readings) == 2 and np.array_equal(readings[0].local, readings[1].local):
        return readings[:1]
    return readings


def readings_of(labels: Array) -> list[Dates]:
    """Returns the ways to read the labels as dates: none, one, or two for text that may be day-first or month-first."""
    if labels.dtype.kind == "M":
        return [_from_numpy(labels)]
    if labels.dtype.kind not in "OUT":
        return []
    first = labels[0]
    if isinstance(first, str) and all(isinstance(label, str) for label in labels):
        return _from_text(labels.tolist())
    if is_a(first, "pandas", "Period"):
        return [_from_periods(labels)]
    if is_a(first, "cftime", "datetime"):
        return [_from_cftime(labels)]
    if all(isinstance(label, date) for label in labels):
        return [_from_datetimes(labels.tolist())]
    return []


def with_day_and_month_swapped(dates: Dates) -> Dates | None:
    """Where the day could be a month, as a parser that guesses has to. None for another calendar, or missing dates."""
    if dates.local.dtype.kind != "M" or np.isnan(dates.days).any():
        return None
    years, months = np.divmod(dates.months - 12 * _EPOCH_YEAR, 12)
    midnights = dates.local.astype("datetime64[D]")
    days = (midnights - dates.local.astype("datetime64[M]")).astype(np.int64)
    swapped = (12 * years + days).astype("datetime64[M]").astype("datetime64[D]") + months.astype("timedelta64[D]")
    return _from_numpy(dates.local + (np.where(days < 12, swapped, midnights) - midnights))


def on_one_clock(first: Dates, second: Dates) -> tuple[Dates, Dates]:
    """Dates without a time zone are taken to be in that of the others."""
    if first.has_zone == second.has_zone:
        return first, second
    return (_from_numpy(first.local), second) if first.has_zone else (first, _from_numpy(second.local))


def start_of_week(years: IntArray, weeks: IntArray) -> Array:
    """The Mondays of ISO weeks. The first of a year holds 4 January."""
    fourth = (years - _EPOCH_YEAR).astype("datetime64[Y]").astype("datetime64[D]") + np.timedelta64(3, "D")
    return np.asarray(np.busday_offset(fourth, 0, "backward", "Mon") + np.timedelta64(7, "D") * (weeks - 1))


def spans_in_days(labels: Array) -> FloatArray | None:
    """Returns labels that are spans of time as days, or None if they are anything else."""
    if labels.dtype.kind == "m":
        return np.asarray(labels / _DAY)
    if labels.dtype.kind == "O" and all(isinstance(label, timedelta) for label in labels):
        return np.asarray(labels.astype("timedelta64[us]") / _DAY)
    return None


def as_years(labels: Array) -> FloatArray | None:
    """Returns dates as years of the calendar with a fraction, and spans of time as days; None for anything else.

    A year has 365.25 days, as it has in a trend.
    """
    if labels.dtype.kind not in "MmO" or labels.ndim != 1 or not len(labels):
        return None
    is_known = (
        np.array([each is not None and each == each for each in labels])
        if labels.dtype.kind == "O"
        else ~np.isnat(labels)
    )
    known = labels[is_known]
    if not len(known) or isinstance(known[0], str):
        return None
    readings = readings_of(known)
    numbers = spans_in_days(known)
    if readings:
        [dates] = readings
        numbers = _EPOCH_YEAR + (dates.start + dates.days) / (round(4 * dates.year_length) / 4)
    if numbers is None:
        return None
    years = np.full(len(labels), np.nan)
    years[is_known] = numbers
    return years
