"""Dates that are written as text, such as "1991-07-15", "Jul 1991" or "1991Q3"."""

import itertools
import re
from collections.abc import Mapping, Sequence
from datetime import datetime, timedelta, timezone

#: The text of each named group of a spelling. A part that is not written is None, or absent.
type _Parts = Mapping[str, str | None]

_FULL_MONTHS = (
    *("january", "february", "march", "april", "may", "june"),
    *("july", "august", "september", "october", "november", "december"),
)
_MONTHS = tuple(month[:3] for month in _FULL_MONTHS)
#: A year of two digits is in the 2000s below this, and otherwise in the 1900s.
_CENTURY_PIVOT = 50

_SEP = r"[-/._ ]"
_YEAR = r"(?P<year>\d{4})"
_LONG_OR_SHORT_YEAR = r"(?P<year>\d{4}|\d\d)"
_QUARTER = r"Q(?P<quarter>[1-4])"
_MONTH = r"(?P<month>\d\d?)"
_MONTH_NAME = rf"(?P<month_name>{'|'.join(_MONTHS)})[a-z]*\.?"
_DAY = r"(?P<day>\d\d?)"
_TIME = r"(?P<hour>\d\d?):(?P<minute>\d\d)(?::(?P<second>\d\d(?:\.\d+)?))?"
_ZONE = r"(?:Z|(?P<zone_hours>[+-]\d\d):?(?P<zone_minutes>\d\d))?"
_CLOCK = rf"(?:[ T_]{_TIME} ?(?P<am_pm>[AP]M)?{_ZONE})?"
#: From 1600 to 2299, so that other numbers are seldom taken for dates.
_COMPACT_YEAR = r"X?(?P<year>(?:1[6-9]|2[0-2])\d\d)"
#: 1991071512, 199107151230, 19910715T123000Z
_COMPACT_WITH_CLOCK = (
    rf"{_COMPACT_YEAR}(?P<month>\d\d)(?P<day>\d\d)[ T_]?(?P<hour>[01]\d|2[0-4])(?P<minute>[0-5]\d)?(?P<second>[0-5]\d)?"
    rf"(?P<am_pm>[AP]M)?{_ZONE}"
)

#: R writes an X before a name that starts with a digit.
_DATES = (
    rf"X?{_YEAR}(?:{_SEP}M?|M){_MONTH}(?:{_SEP}{_DAY})?",  # 1991-07-15, 1991M07
    rf"{_COMPACT_YEAR}(?P<month>\d\d)(?P<day>\d\d)?",  # 19910715, 199107
    rf"{_YEAR}年{_MONTH}月(?:{_DAY}日)?",  # 1991年7月15日
    rf"{_LONG_OR_SHORT_YEAR}{_SEP}?{_QUARTER}",  # 1991Q3, 91Q3
    rf"{_QUARTER}(?:{_SEP}|'| ')?{_LONG_OR_SHORT_YEAR}",  # Q3 1991, Q3'91
    rf"(?P<quarter>[1-4])Q(?:{_SEP}|')?{_LONG_OR_SHORT_YEAR}",  # 3Q91
    rf"(?:{_DAY}{_SEP}*)?{_MONTH_NAME},?{_SEP}*{_YEAR}",  # 15 July 1991, Jul 1991
    rf"(?:{_DAY}{_SEP}?)?{_MONTH_NAME}[-']?(?P<year>\d\d)",  # 15-Jul-91, Jul-91
    rf"{_MONTH_NAME} {_DAY},? {_YEAR}",  # July 15, 1991
    rf"{_YEAR}{_SEP}{_MONTH_NAME}(?:{_SEP}{_DAY})?",  # 1991-Jul-15
    rf"{_MONTH}[-/]{_YEAR}",  # 07/1991
    rf"{_DAY}{_SEP}{_MONTH}{_SEP}{_LONG_OR_SHORT_YEAR}",  # 15/07/1991
    rf"{_MONTH}{_SEP}{_DAY}{_SEP}{_LONG_OR_SHORT_YEAR}",  # 07/15/1991
)
#: Each is a date with an optional time of day. Where two match, the text may be day-first or month-first.
SPELLINGS = [re.compile(each, re.IGNORECASE) for each in (*(date + _CLOCK for date in _DATES), _COMPACT_WITH_CLOCK)]


def _year(digits: str) -> int:
    year = int(digits)
    if len(digits) != 2:
        return year
    century = 2000 if year < _CENTURY_PIVOT else 1900
    return century + year


def is_month_name(text: str) -> bool:
    """Whether it is an English name, in full or cut to three letters or more, such as "July" or "Sept."."""
    name = text.strip().lower().removesuffix(".")
    return len(name) >= 3 and any(month.startswith(name) for month in _FULL_MONTHS)


def month_number(text: str) -> float:
    """From a number or an English name, such as "7", "M07" or "July". Raises ValueError for any other text."""
    name = text.strip().lower()
    return _MONTHS.index(name[:3]) + 1.0 if name[:3] in _MONTHS else float(name.removeprefix("m"))


def _month(parts: _Parts) -> int:
    """Returns the month from 1 to 12, as its number or its name gives it, or the first month of a quarter."""
    number = parts.get("month")
    if number is not None:
        return int(number)
    name = parts.get("month_name")
    if name is not None:
        return _MONTHS.index(name.lower()) + 1
    quarter = parts["quarter"]
    assert quarter is not None, "every spelling has a month or a quarter"
    return 3 * int(quarter) - 2


def _time_of_day(match: re.Match[str]) -> timedelta:
    """Returns the time since midnight, for a date that is written with one."""
    hour = int(match["hour"])
    if match["am_pm"] is not None:
        hour %= 12
        if match["am_pm"].upper() == "PM":
            hour += 12
    minute = int(match["minute"] or 0)
    second = 0.0 if match["second"] is None else float(match["second"])
    return timedelta(hours=hour, minutes=minute, seconds=second)


def _zone(match: re.Match[str]) -> timezone | None:
    """Returns the time zone, if an offset such as +05:30 is written."""
    hours = match["zone_hours"]
    if hours is None:
        return None
    sign = hours[0]
    minutes = sign + match["zone_minutes"]
    offset = timedelta(hours=int(hours), minutes=int(minutes))
    return timezone(offset)


def parse_dates(texts: Sequence[str], spelling: re.Pattern[str]) -> list[datetime]:
    """As `parse_date`. Years of two digits that run on through the pivot are put in one stretch."""
    dates = [parse_date(text, spelling) for text in texts]
    match = spelling.fullmatch(texts[0].strip())
    years = sorted({each.year for each in dates})
    gaps = [later - earlier for earlier, later in itertools.pairwise(years)]
    if match is None or len(match["year"]) != 2 or not gaps or max(gaps) <= years[0] + 100 - years[-1]:
        return dates
    last = years[gaps.index(max(gaps))]
    return [each.replace(year=each.year - 100) if each.year > last else each for each in dates]


def parse_date(text: str, spelling: re.Pattern[str]) -> datetime:
    """Reads the text in one of `SPELLINGS`. Raises ValueError if it is spelled otherwise, or if no such date exists."""
    match = spelling.fullmatch(text.strip())
    if match is None:
        raise ValueError("the text has another spelling")
    parts = match.groupdict()
    year = _year(match["year"])
    month = _month(parts)
    written_day = parts.get("day")
    day = 1 if written_day is None else int(written_day)
    if match["hour"] is None:
        return datetime(year, month, day)
    midnight = datetime(year, month, day, tzinfo=_zone(match))
    return midnight + _time_of_day(match)
