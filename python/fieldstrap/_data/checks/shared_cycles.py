"""Two series that both follow the season or the week, which alone links them."""

from collections.abc import Sequence

import numpy as np

from ..._diagnostics import Diagnostic
from ..._types import Array, FloatArray
from ..sample import Sample
from ..time.axis import Axis
from ..time.cycles import Cycles, DatedCycle, cycles_of, without_cycles
from ..time.season import FEWEST_PERIODS, Period, axis_of_time, is_clear_season, is_evident, season_of
from ..time.weeks import DAYS_IN_WEEK, steps_in_week

#: On six degrees of freedom, the changes of white noise pass this about once in a hundred. Both sides must.
_CRITICAL_CHI_SQUARE = 22.0
_FEWEST_WEEKS = 4
#: A term of the week leaves no more than this share of its variance, as when a clock change shifts it.
_MOST_LEFT_BY_WEEK = 0.05


def _follows_calendar(sample: Sample, dated: Sample, cycles: Cycles) -> bool:
    number = axis_of_time(dated)
    first = cycles.each[0]
    if not isinstance(first, DatedCycle):
        season = season_of(dated, "auto")
        return season is not None and is_evident(sample, season)
    scores = sample.holding(sample.field.normal_scores().reshape(sample.shape))
    anomalies = without_cycles(scores, cycles, number, dated.axes[number]).field
    return is_clear_season(anomalies, 2 * first.harmonics * scores.values.size / sample.shape[number])


def shared_season_diagnostics(dated: Sample, others: Sequence[Sample]) -> list[Diagnostic]:
    """Warns if the sample that has the dates and any of the others both follow the calendar."""
    cycles = cycles_of(dated, "auto", axis_of_time(dated))
    if not cycles.each or not _follows_calendar(dated, dated, cycles):
        return []
    if not any(_follows_calendar(other, dated, cycles) for other in others if other.field.scale > 0):
        return []
    advice = f"To leave it out, pass period={cycles.period!r}."
    return [Diagnostic("shared-season", f"Both sides follow the season, which alone links them. {advice}")]


def _slots(time: Axis, length: int) -> Array:
    return np.arange(length) if time.slots is None else time.slots


def follows_week(values: FloatArray, time: Axis) -> bool:
    """Whether the change from one day's mean to the next depends on the weekday. Persistent noise cannot mimic that."""
    steps = steps_in_week(time)
    if steps is None or values.ndim > 1:
        return False
    is_known = ~np.isnan(values)
    days = _slots(time, len(values))[is_known] * DAYS_IN_WEEK // steps
    with np.errstate(invalid="ignore"):
        changes = np.diff(np.bincount(days, values[is_known]) / np.bincount(days))
    weekdays = np.flatnonzero(~np.isnan(changes)) % DAYS_IN_WEEK
    changes = changes[~np.isnan(changes)]
    if len(changes) < _FEWEST_WEEKS * DAYS_IN_WEEK or np.ptp(changes) == 0:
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
