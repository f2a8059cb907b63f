"""Labels that are dates, in any container, calendar or spelling."""

import re
from dataclasses import dataclass, replace
from datetime import date, datetime, timedelta, timezone
from functools import cached_property

import numpy as np

from .._extras import is_a, require
from .._types import Array

_DAY = np.timedelta64(1, "D")
_YEAR_LENGTHS = {"noleap": 365.0, "365_day": 365.0, "all_leap": 366.0, "366_day": 366.0, "360_day": 360.0}
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_ZONE = r"(?:Z|(?P<zone>[+-]\d\d):?(?P<zm>\d\d))?"
_CLOCK = rf"(?:[ T](?P<H>\d\d?):(?P<M>\d\d)(?::(?P<S>\d\d(?:\.\d+)?))? ?(?P<half>[AP]M)?{_ZONE})?"
_YEAR, _NAME, _SEP = r"(?P<y>\d{4})", rf"(?P<name>{'|'.join(_MONTHS)})[a-z]*\.?", r"[-/._ ]"
#: Where two match, the text may be day-first or month-first.
_SPELLINGS = [
    re.compile(spelling + _CLOCK, re.IGNORECASE)
    for spelling in (
        rf"X?{_YEAR}(?:{_SEP}M?|M)(?P<m>\d\d?)(?:{_SEP}(?P<d>\d\d?))?",
        r"X?(?P<y>(?:1[6-9]|2[0-2])\d\d)(?P<m>\d\d)(?P<d>\d\d)?",
        rf"{_YEAR}{_SEP}?Q(?P<q>[1-4])",
        rf"Q(?P<q>[1-4]){_SEP}?{_YEAR}",
        rf"(?:(?P<d>\d\d?){_SEP}*)?{_NAME},?{_SEP}*{_YEAR}",
        rf"{_NAME} (?P<d>\d\d?),? {_YEAR}",
        rf"{_YEAR}{_SEP}{_NAME}(?:{_SEP}(?P<d>\d\d?))?",
        rf"(?P<m>\d\d?)[-/]{_YEAR}",
        rf"(?P<d>\d\d?){_SEP}(?P<m>\d\d?){_SEP}(?P<y>\d{{4}}|\d\d)",
        rf"(?P<m>\d\d?){_SEP}(?P<d>\d\d?){_SEP}(?P<y>\d{{4}}|\d\d)",
    )
]


@dataclass(frozen=True)
class Dates:
    #: From the first, in absolute time; NaN where a date is missing.
    days: Array
    #: From 1970 to the first.
    start: float
    #: As the clock on the wall shows them, or cftime's objects.
    local: Array
    year_length: float = 365.2425

    @property
    def _is_numpy(self) -> bool:
        return self.local.dtype.kind == "M"

    @cached_property
    def months(self) -> Array:
        """Counted from January of year 0."""
        if self._is_numpy:
            return self.local.astype("datetime64[M]").astype(np.int64) + 12 * 1970
        return np.array([12 * each.year + each.month - 1 for each in self.local])

    @cached_property
    def day_of_year(self) -> Array:
        """From 0, with the time of day as a fraction."""
        if self._is_numpy:
            return np.asarray((self.local - self.local.astype("datetime64[Y]")) / _DAY)
        return np.array([each.dayofyr - 1 + (each.hour + each.minute / 60) / 24 for each in self.local])

    def in_years(self, step: float) -> Array:
        """Calendar years for a step of whole ones. Otherwise days, of which a standard year has 365.25."""
        years = step / self.year_length
        if years > 0.5 and abs(years - round(years)) < 1e-9:
            return self.months / 12
        return self.days / (round(4 * self.year_length) / 4)

    def weekdays(self) -> Array | None:
        """The count of working days from the first, if every date is one."""
        days = self.local.astype("datetime64[D]") if self._is_numpy else None
        return np.busday_count(days[0], days) if days is not None and np.is_busday(days).all() else None


def _from_numpy(times: Array) -> Dates:
    times = times.astype("datetime64[D]") if np.datetime_data(times.dtype)[0] in "YMW" else times
    first = times[np.argmin(np.isnat(times))]
    return Dates((times - first) / _DAY, float((first - np.datetime64(0, "D")) / _DAY), times)


def _from_datetimes(labels: list[date]) -> Dates:
    clocks = [each.replace(tzinfo=None) if isinstance(each, datetime) else each for each in labels]
    local = np.array([each if each == each else None for each in clocks], dtype="datetime64[us]")
    if getattr(labels[0], "tzinfo", None) is None:
        return _from_numpy(local)
    offsets = [each.utcoffset() if isinstance(each, datetime) and each == each else None for each in labels]
    return replace(_from_numpy(local - np.array(offsets, dtype="timedelta64[us]")), local=local)


def _from_match(match: re.Match[str] | None) -> datetime:
    if match is None:
        raise ValueError("the spelling changes")
    part = {key: text for key, text in match.groupdict().items() if text}
    month = (
        _MONTHS.index(part["name"].lower()) + 1 if "name" in part else int(part.get("m", 3 * int(part.get("q", 1)) - 2))
    )
    year = int(part["y"]) + (len(part["y"]) == 2) * (2000 if int(part["y"]) < 50 else 1900)
    hour = int(part["H"]) % 12 + 12 * (part["half"].upper() == "PM") if "half" in part else int(part.get("H", 0))
    zone = (
        timezone(timedelta(hours=int(part["zone"]), minutes=int(part["zone"][0] + part["zm"])))
        if "zone" in part
        else None
    )
    clock = timedelta(hours=hour, minutes=int(part.get("M", 0)), seconds=float(part.get("S", 0)))
    return datetime(year, month, int(part.get("d", 1)), tzinfo=zone) + clock


def _from_text(labels: list[str]) -> list[Dates]:
    readings = []
    for spelling in _SPELLINGS:
        try:
            readings.append(_from_datetimes([_from_match(spelling.fullmatch(label.strip())) for label in labels]))
        except ValueError:
            continue
    return readings[:1] if len(readings) == 2 and np.array_equal(readings[0].local, readings[1].local) else readings


def readings_of(labels: Array) -> list[Dates]:
    """The ways to read the labels as dates: none, one, or two for text that may be day-first or month-first."""
    if labels.dtype.kind == "M":
        return [_from_numpy(labels)]
    if labels.dtype.kind not in "OUT":
        return []
    first = labels[0]
    if isinstance(first, str):
        return _from_text(labels.tolist()) if all(isinstance(label, str) for label in labels) else []
    if is_a(first, "pandas", "Period"):
        return [_from_numpy(np.array(require("pandas", "Periods").PeriodIndex(labels).to_timestamp()))]
    if is_a(first, "cftime", "datetime"):
        days = np.array([(each - first) / timedelta(1) for each in labels])
        start = (first - first.replace(year=1970, month=1, day=1, hour=0, minute=0, second=0)) / timedelta(1)
        return [Dates(days, start, labels, _YEAR_LENGTHS.get(first.calendar, 365.2425))]
    return [_from_datetimes(labels.tolist())] if all(isinstance(label, date) for label in labels) else []


def spans_in_days(labels: Array) -> Array | None:
    if labels.dtype.kind == "m" or (labels.dtype.kind == "O" and all(isinstance(each, timedelta) for each in labels)):
        return np.asarray((labels if labels.dtype.kind == "m" else labels.astype("timedelta64[us]")) / _DAY)
    return None
