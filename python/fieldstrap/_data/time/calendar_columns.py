"""Dates that a table spreads over columns, such as its year and its month."""

import re
from collections.abc import Callable

import numpy as np

from ..._types import Array, IntArray
from ..containers import Table
from ..roles import role_of
from .date_columns import TimeColumn
from .date_text import month_number
from .dates import EARLIEST_YEAR, LATEST_YEAR, UNNAMED_YEARS, start_of_week
from .fiscal_years import calendar_years, is_start_unknown

_YEAR = re.compile(r"(?i)(\w+[_ .]|water|fiscal|crop|[fw])?(year|yr)|yyyy|wy|fy")
#: The names of each part of a year, and its greatest number.
_PARTS = {
    "month": (re.compile(r"(?i)month|mon|mo|mm|mth"), 12),
    "day": (re.compile(r"(?i)day|dy|dd"), 31),
    "day of year": (re.compile(r"(?i)doy|yday|jday|day[_ .]?of[_ .]?year"), 366),
    "week": (re.compile(r"(?i)(epi|iso|mmwr)?[_ .]?(week|wk)"), 53),
    "quarter": (re.compile(r"(?i)quarter|qtr"), 4),
}


def _numbers_in(column: Array, least: int, most: int, of_text: Callable[[str], float] = float) -> IntArray | None:
    """None unless all are whole numbers within these limits."""
    try:
        values = column
        if values.dtype.kind in "OUT":
            distinct, places = np.unique(values.astype(str), return_inverse=True)
            values = np.array([of_text(str(each)) for each in distinct])[places]
        values = values.astype(np.float64)
    except TypeError, ValueError:
        return None
    are_whole = values.ndim == 1 and np.all((values >= least) & (values <= most) & (values % 1 == 0))
    return values.astype(np.int64) if are_whole else None


def _part_of(table: Table, part: str) -> tuple[object, IntArray] | None:
    pattern, most = _PARTS[part]
    of_text = month_number if part == "month" else lambda text: float(text.lstrip("QqWw"))
    for name in table.columns:
        if pattern.fullmatch(str(name)) and (numbers := _numbers_in(table[name], 1, most, of_text)) is not None:
            return name, numbers
    return None


def _starts_of_months(years: IntArray, months: IntArray) -> Array:
    return (12 * (years - 1970) + months - 1).astype("datetime64[M]").astype("datetime64[D]")


def _seconds_of(text: str) -> float:
    hours, minutes, *seconds = text.split(":")
    return 3600 * int(hours) + 60 * int(minutes) + sum(round(float(each)) for each in seconds)


def with_time_of_day(table: Table, days: TimeColumn) -> TimeColumn:
    """Whole days that repeat, with any columns of clock times, or of hours and minutes."""
    dates = days.read().dates
    if dates is None or dates.local.dtype.kind != "M" or np.any(dates.days % 1) or not days.read().n_repeats:
        return days
    names, labels = days.names, dates.local
    for name in table.columns:
        for pattern, most, seconds, of_text in _CLOCK_PARTS:
            numbers = _numbers_in(table[name], 0, most, of_text) if pattern.fullmatch(str(name)) else None
            if numbers is not None and (of_text is float or table[name].dtype.kind in "OUT"):
                names, labels = (*names, name), labels + (seconds * numbers).astype("timedelta64[s]")
                break
    return TimeColumn(names, labels) if len(names) > len(days.names) else days


#: The names of each, its greatest number, the seconds in one, and how it is read from text.
_CLOCK_PARTS: list[tuple[re.Pattern[str], int, int, Callable[[str], float]]] = [
    (re.compile(r"(?i)time|hour|clock"), 86_400, 1, _seconds_of),
    (re.compile(r"(?i)hour|hr|hh"), 24, 3600, float),
    (re.compile(r"(?i)minute"), 59, 60, float),
]


def _years_as_numbers(table: Table) -> TimeColumn | None:
    """Distinct years, with any fraction, in a column that is named for time."""
    for name in table.columns:
        values = table[name] if role_of(str(name)) == "time" else np.empty(0)
        if values.ndim != 1 or not len(values) or values.dtype.kind not in "iuf":
            continue
        column = TimeColumn((name,), values)
        are_likely = UNNAMED_YEARS[0] <= values.min() and values.max() <= UNNAMED_YEARS[1]
        if are_likely and column.read().is_years and not column.read().n_repeats:
            return column
    return None


def calendar_columns(table: Table) -> TimeColumn | None:
    """Whole years in a column that is named so, with any months and days, days of the year, weeks or quarters."""
    names = sorted((name for name in table.columns if _YEAR.fullmatch(str(name))), key=lambda name: len(str(name)))
    years = _numbers_in(table[names[0]], EARLIEST_YEAR, LATEST_YEAR) if names else None
    if years is None:
        return _years_as_numbers(table)
    year = names[0]
    month, day, day_of_year, week, quarter = (_part_of(table, part) for part in _PARTS)
    if month and day:
        days = _starts_of_months(calendar_years(years, month[1]), month[1]) + (day[1] - 1).astype("timedelta64[D]")
        return with_time_of_day(table, TimeColumn((year, month[0], day[0]), days))
    if day_of_year:
        days = _starts_of_months(years, np.ones_like(years)) + (day_of_year[1] - 1).astype("timedelta64[D]")
        return with_time_of_day(table, TimeColumn((year, day_of_year[0]), days))
    if week and week[1].max() > 5:
        return TimeColumn((year, week[0]), start_of_week(years, week[1]))
    if month:
        return TimeColumn((year, month[0]), _starts_of_months(calendar_years(years, month[1]), month[1]))
    if quarter:
        return TimeColumn((year, quarter[0]), _starts_of_months(calendar_years(years, quarter[1]), 3 * quarter[1] - 2))
    return TimeColumn((year,), years)


def has_unknown_start(table: Table, calendar: TimeColumn) -> bool:
    """Whether its years are water years or fiscal ones, with months that do not show when they start."""
    month, years = _part_of(table, "month"), _numbers_in(table[calendar.names[0]], EARLIEST_YEAR, LATEST_YEAR)
    if month is None or years is None or month[0] not in calendar.names:
        return False
    return is_start_unknown(str(calendar.names[0]), years, month[1])
