"""The week, which no season of a call takes in unless it is asked for."""

import math
from dataclasses import dataclass

import numpy as np

from .axis import Axis

DAYS_IN_WEEK = 7
#: Clock changes and leap days stretch the mean step by up to this share.
_SLACK = 1e-3
#: In days. Uneven dates that are closer than a minute get no week.
_SHORTEST_PART = 1 / 1440


def steps_in_week(time: Axis) -> int | None:
    """For regular dates that are a day or less apart."""
    if time.dates is None or time.steps is None or time.is_irregular or time.steps.size > 1 + _SLACK:
        return None
    steps = DAYS_IN_WEEK / time.steps.size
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
    return Week(n_parts=DAYS_IN_WEEK * per_day, serials=np.rint(days * per_day).astype(int).tolist())
