"""The regular steps that increasing coordinates stand for."""

from typing import NamedTuple

import numpy as np

from .._types import Array
from .dates import Dates

#: Months of 28 to 31 days, and a pentad with a leap day, still count as whole steps.
_SLACK = 0.25
#: Working days missing in a row, and their share of all, that holidays can account for.
_LONGEST_HOLIDAY, _HOLIDAY_SHARE = 3, 0.1


class Steps(NamedTuple):
    #: From each coordinate to the next. More than 1 is a gap.
    counts: Array
    #: Where that is no whole number.
    uneven: Array
    #: Of one step, in the coordinates' unit.
    size: float

    @property
    def faults(self) -> int:
        return int(np.count_nonzero((self.counts > 1) | self.uneven))


def steps_of(ticks: Array) -> Steps:
    gaps = np.diff(ticks)
    # The shortest step that is common: gaps may outnumber it, and a year's last step may fall short of it.
    common = np.sort(gaps)[len(gaps) // 8]
    size = float(gaps[np.abs(gaps / common - 1.15) <= 0.3].mean())
    counts = np.rint(gaps / size).clip(1, 2**40)
    return Steps(counts.astype(np.int64), np.abs(gaps / size - counts) > _SLACK, size)


def _restarting(dates: Dates, plain: Steps) -> Steps | None:
    """Composites of a fixed number of days that begin anew each January."""
    size = round(float(np.median(np.diff(dates.days)[plain.counts == 1])))
    day, per_year = np.floor(dates.day_of_year), -(-round(dates.year_length) // max(size, 1))
    if size < 2 or np.ptp(day % size) > 0:
        return None
    # A leap day may start one more.
    counts = np.diff(dates.months // 12 * per_year + day // size).astype(np.int64).clip(1)
    return Steps(counts, counts < 0, dates.year_length / per_year)


def _working(dates: Dates) -> Steps | None:
    days = dates.weekdays()
    if days is None or days[-1] < 10 or np.any(np.diff(days) < 1):
        return None
    counts = np.diff(days)
    is_holiday = (counts > 1) & (counts <= _LONGEST_HOLIDAY + 1)
    if np.sum(counts[is_holiday] - 1) <= max(_HOLIDAY_SHARE * len(days), _LONGEST_HOLIDAY):
        counts = np.where(is_holiday, 1, counts)
    return Steps(counts, counts < 0, float(dates.days[-1] - dates.days[0]) / counts.sum())


def _without_leap_days(dates: Dates, plain: Steps) -> Steps | None:
    """A model's year of 365 days, held in the standard calendar."""
    is_march = (dates.months[1:] % 12 == 2) & (dates.months[:-1] % 12 == 1) & (np.floor(dates.day_of_year[1:]) == 60)
    skipped = is_march & (np.floor(dates.day_of_year[:-1]) == 58)
    counts = plain.counts - round(1 / plain.size) * skipped
    return Steps(counts, plain.uneven, plain.size * dates.year_length / 365) if skipped.any() else None


def calendar_steps(dates: Dates) -> Steps:
    """By the calendar that leaves the fewest faults."""
    plain = steps_of(dates.days)
    others: list[Steps | None]
    if plain.size > 27 and np.all(np.diff(dates.months) > 0):
        monthly = steps_of(dates.months)
        monthly = monthly._replace(size=monthly.size * dates.year_length / 12)
        others = [monthly if abs(monthly.size / plain.size - 1) < 0.012 or plain.faults else None]
    elif not plain.faults:
        return plain._replace(size=float(dates.days[-1] - dates.days[0]) / len(plain.counts))
    elif plain.size > 1.5:
        others = [_restarting(dates, plain)]
    else:
        others = [_working(dates) if plain.size > 0.9 else None, _without_leap_days(dates, plain)]
    return min([*filter(None, others), plain], key=lambda steps: steps.faults)
