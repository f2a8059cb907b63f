"""The regular steps that increasing coordinates stand for."""

import math
from typing import NamedTuple

import numpy as np

from ..._types import Array, BoolArray, IntArray
from .dates import Dates

#: Months of 28 to 31 days, and a pentad with a leap day, still count as whole steps.
_SLACK = 0.25
#: A distance is one step if its ratio to the shortest common distance is 1.15, give or take 0.3.
_ONE_STEP_RATIO = 1.15
_ONE_STEP_TOLERANCE = 0.3
#: Keeps the count of steps in any gap well inside 64-bit integers.
_MOST_STEPS = 2**40

#: The most working days in a row that a holiday can account for.
_LONGEST_HOLIDAY = 3
#: The share of all working days that holidays can account for.
_HOLIDAY_SHARE = 0.1
#: Dates are taken for working days only if they span this many.
_FEWEST_WORKING_DAYS = 10

#: A step of more days than this may be counted in months, of which the shortest has 28.
_MONTHLY_ABOVE = 27
#: Dates that are regular in days are counted in months only if the two sizes of a step differ by less than this share.
_MONTHLY_TOLERANCE = 0.012
#: A step of more days than this is a composite of several days.
_COMPOSITE_ABOVE = 1.5
#: A shorter step that is still more days than this is daily.
_DAILY_ABOVE = 0.9

#: Months, counted from 0.
_FEBRUARY = 1
_MARCH = 2
#: Days of a leap year, counted from 0.
_FEBRUARY_28 = 58
_MARCH_1 = 60


class Steps(NamedTuple):
    """The distances between neighbouring coordinates, as multiples of one regular step."""

    #: The number of steps from each coordinate to the next. More than 1 is a gap.
    counts: IntArray
    #: Where that distance is no whole number of steps.
    uneven: BoolArray
    #: The size of one step, in the coordinates' unit.
    size: float

    @property
    def faults(self) -> int:
        """The number of distances that are gaps or uneven."""
        return int(np.count_nonzero((self.counts > 1) | self.uneven))


def _whole_steps(counts: IntArray, size: float) -> Steps:
    """Returns steps of which none is uneven."""
    return Steps(counts=counts, uneven=np.zeros(len(counts), dtype=bool), size=size)


def steps_of(ticks: Array) -> Steps:
    """Returns the regular step of increasing numbers, and how many such steps lie between neighbours."""
    distances = np.diff(ticks)
    # The shortest step that is common: gaps may outnumber it, and a year's last step may fall short of it.
    lower_octile = np.sort(distances)[len(distances) // 8]
    is_one_step = np.abs(distances / lower_octile - _ONE_STEP_RATIO) <= _ONE_STEP_TOLERANCE
    size = float(distances[is_one_step].mean())
    in_steps = distances / size
    counts = np.rint(in_steps).clip(1, _MOST_STEPS)
    uneven = np.abs(in_steps - counts) > _SLACK
    return Steps(counts=counts.astype(np.int64), uneven=uneven, size=size)


def _monthly_steps(dates: Dates, plain: Steps) -> Steps | None:
    """Returns steps of whole months, or None if the dates are regular in days with a step of another size."""
    in_months = steps_of(dates.months)
    size = in_months.size * dates.year_length / 12
    sizes_agree = abs(size / plain.size - 1) < _MONTHLY_TOLERANCE
    if sizes_agree or plain.faults:
        return in_months._replace(size=size)
    return None


def _composite_steps(dates: Dates, plain: Steps) -> Steps | None:
    """Returns the steps of composites of a fixed number of days that restart each January, or None for other dates."""
    single_steps = np.diff(dates.days)[plain.counts == 1]
    days_per_composite = round(float(np.median(single_steps)))
    if days_per_composite < 2:
        return None
    day_of_year = np.floor(dates.day_of_year)
    if np.ptp(day_of_year % days_per_composite) > 0:
        return None
    composites_per_year = math.ceil(round(dates.year_length) / days_per_composite)
    years = dates.months // 12
    serial_numbers = years * composites_per_year + day_of_year // days_per_composite
    # A leap day may start one more composite, which then shares its number with the next year's first.
    counts = np.diff(serial_numbers).astype(np.int64).clip(1)
    return _whole_steps(counts, size=dates.year_length / composites_per_year)


def _working_day_steps(dates: Dates) -> Steps | None:
    """Returns steps in which weekends and a few short holidays are no gaps, or None unless all are working days."""
    working_days = dates.weekdays()
    if working_days is None or working_days[-1] < _FEWEST_WORKING_DAYS:
        return None
    counts = np.diff(working_days)
    if np.any(counts < 1):
        return None
    skipped = counts - 1
    is_holiday = (skipped > 0) & (skipped <= _LONGEST_HOLIDAY)
    most_days_off = max(_HOLIDAY_SHARE * len(working_days), _LONGEST_HOLIDAY)
    if np.sum(skipped[is_holiday]) <= most_days_off:
        counts = np.where(is_holiday, 1, counts)
    return _whole_steps(counts, size=_elapsed_days(dates) / counts.sum())


def _no_leap_steps(dates: Dates, plain: Steps) -> Steps | None:
    """Returns the steps of a model's 365-day years held in the standard calendar, or None if no leap day is skipped."""
    month = dates.months % 12
    day = np.floor(dates.day_of_year)
    from_february_28 = (month[:-1] == _FEBRUARY) & (day[:-1] == _FEBRUARY_28)
    to_march_1 = (month[1:] == _MARCH) & (day[1:] == _MARCH_1)
    skips_leap_day = from_february_28 & to_march_1
    if not skips_leap_day.any():
        return None
    steps_per_day = round(1 / plain.size)
    counts = np.where(skips_leap_day, plain.counts - steps_per_day, plain.counts)
    return Steps(counts=counts, uneven=plain.uneven, size=plain.size * dates.year_length / 365)


def _elapsed_days(dates: Dates) -> float:
    return float(dates.days[-1] - dates.days[0])


def calendar_steps(dates: Dates) -> Steps:
    """Returns the steps of increasing dates, in days, by the calendar that leaves the fewest faults."""
    plain = steps_of(dates.days)
    if plain.size > _MONTHLY_ABOVE and np.all(np.diff(dates.months) > 0):
        calendars = [_monthly_steps(dates, plain)]
    elif not plain.faults:
        mean_step = _elapsed_days(dates) / len(plain.counts)
        return plain._replace(size=mean_step)
    elif plain.size > _COMPOSITE_ABOVE:
        calendars = [_composite_steps(dates, plain)]
    elif plain.size > _DAILY_ABOVE:
        calendars = [_working_day_steps(dates), _no_leap_steps(dates, plain)]
    else:
        calendars = [_no_leap_steps(dates, plain)]
    candidates = [steps for steps in calendars if steps is not None]
    # The plain steps come last, so that a calendar wins a tie.
    candidates.append(plain)
    return min(candidates, key=lambda steps: steps.faults)


def is_monotone(ticks: Array) -> bool:
    """Returns whether the numbers strictly rise or strictly fall."""
    steps = np.diff(ticks)
    return bool(np.all(steps > 0) or np.all(steps < 0))
