"""The week, which no season of a call takes in unless it is asked for."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .._diagnostics import Diagnostic
from .._types import Array, FloatArray
from .axis import Axis
from .season import FEWEST_PERIODS, Period

_DAYS_IN_WEEK = 7
#: Clock changes and leap days stretch the mean step by up to this share.
_SLACK = 1e-3
#: On six degrees of freedom, the changes of white noise pass this about once in a hundred. Both sides must.
_CRITICAL_CHI_SQUARE = 22.0
_FEWEST_WEEKS = 4
#: A term of the week leaves no more than this share of its variance, as when a clock change shifts it.
_MOST_LEFT_BY_WEEK = 0.05
#: In days. Uneven dates that are closer than a minute get no week.
_SHORTEST_PART = 1 / 1440


def steps_in_week(time: Axis) -> int | None:
    """For regular dates that are a day or less apart."""
    if time.dates is None or time.steps is None or time.is_irregular or time.steps.size > 1 + _SLACK:
        return None
    steps = _DAYS_IN_WEEK / time.steps.size
    return round(steps) if math.isclose(steps, round(steps), rel_tol=_SLACK) else None


@dataclass(frozen=True, kw_only=True)
class Week:
    """The core reads its fields."""

    n_parts: int
    #: For each step: its part, counted on through all the weeks. None if each step is one.
    serials: list[int] | None = None


def week_of(time: Axis) -> Week | None:
    """For dates that are mostly a day or less apart, such as working days."""
    if (steps := steps_in_week(time)) is not None:
        return Week(n_parts=steps)
    if time.dates is None or not time.is_ordered:
        return None
    usual_step = float(np.median(np.diff(time.dates.days)))
    if not _SHORTEST_PART <= usual_step <= 1 + _SLACK:
        return None
    days = time.dates.days - time.dates.days[0]
    days = days if time.slots is None else np.interp(np.arange(time.slots[-1] + 1), time.slots, days)
    per_day = round(1 / usual_step)
    return Week(n_parts=_DAYS_IN_WEEK * per_day, serials=np.rint(days * per_day).astype(int).tolist())


def _slots(time: Axis, length: int) -> Array:
    return np.arange(length) if time.slots is None else time.slots


def follows_week(values: FloatArray, time: Axis) -> bool:
    """Whether the change from one day's mean to the next depends on the weekday. Persistent noise cannot mimic that."""
    steps = steps_in_week(time)
    if steps is None or values.ndim > 1:
        return False
    is_known = ~np.isnan(values)
    days = _slots(time, len(values))[is_known] * _DAYS_IN_WEEK // steps
    with np.errstate(invalid="ignore"):
        changes = np.diff(np.bincount(days, values[is_known]) / np.bincount(days))
    weekdays = np.flatnonzero(~np.isnan(changes)) % _DAYS_IN_WEEK
    changes = changes[~np.isnan(changes)]
    if len(changes) < _FEWEST_WEEKS * _DAYS_IN_WEEK or np.ptp(changes) == 0:
        return False
    standardised = (changes - changes.mean()) / changes.std()
    between = np.sum(np.bincount(weekdays, standardised) ** 2 / np.bincount(weekdays).clip(1))
    return bool(between * len(changes) > _CRITICAL_CHI_SQUARE * (len(changes) - between))


def is_term_of_week(values: FloatArray, time: Axis) -> bool:
    """Whether it is the same in every week, as the dummies and the waves are by which a user fits one."""
    steps = steps_in_week(time)
    if steps is None or not follows_week(values, time):
        return False
    is_known = ~np.isnan(values)
    phases, known = _slots(time, len(values))[is_known] % steps, values[is_known]
    means = np.bincount(phases, known) / np.bincount(phases).clip(1)
    return bool(np.var(known - means[phases]) < _MOST_LEFT_BY_WEEK * np.var(known))


def shared_week_diagnostics(
    time: Axis, y: FloatArray | None, others: Sequence[FloatArray], period: Period
) -> list[Diagnostic]:
    """All are in the order of time. Without `y`, as for a cube, only the others are judged."""
    steps = steps_in_week(time)
    if steps is None or (isinstance(period, int) and period % steps == 0):
        return []
    if not any(follows_week(each, time) for each in others) or (y is not None and not follows_week(y, time)):
        return []
    # A period of a week would take the place of the year's.
    has_years = time.dates is not None and np.ptp(time.dates.days) > FEWEST_PERIODS * time.dates.year_length
    advice = "Subtract" if has_years else f"To leave it out, pass period={steps}, or subtract"
    return [
        Diagnostic(
            "shared-week",
            f"Both sides follow the week, which alone links them. {advice} each weekday's mean from both.",
        )
    ]
