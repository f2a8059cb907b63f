"""Where the steps of two samples lie in the season that they share, so that like is compared with like."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from .._data import Series
from .._data.time.cycles import Cycle, DatedCycle
from .._data.time.overlap import middles
from .._data.time.season import FEWEST_PERIODS, Period
from .._diagnostics import Diagnostic
from .._types import FloatArray

#: A sample of fewer periods borrows the season of one that is twice as long, since its own would take most of its
#: noise.
_PERIODS_FOR_OWN_SEASON = 4
#: A cycle of more steps gets harmonics in place of a mean for each, as in the core.
_MOST_MEANS = 60
_HARMONICS = 4
_VALUES_PER_HARMONIC = 10
_DAYS_PER_MONTH = 365.25 / 12
_LONGEST_MONTH = 31
_DAYS_BEFORE_MONTH = np.cumsum([0, 31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30])
#: A step of fewer days than this gives a daily cycle.
_SUB_DAILY = 0.55
#: Without a season, samples are alike if under this share of their values would have to change month.
_MOST_UNLIKE_SHARE = 0.2
#: The mean date in a month may lie this share of it from its middle, or as far as chance puts a few dates.
_MOST_OFF_CENTER = 0.08


@dataclass(frozen=True, kw_only=True)
class Season:
    """Of one sample. The core reads its fields; see `rust/series/like_seasons.rs`."""

    cycles: tuple[Cycle, ...] = ()
    first_phase: int = 0
    months: tuple[int, ...] | None = None
    borrows: bool = False


class Seasons(NamedTuple):
    each: list[Season]
    #: The period that was given, or found from the dates.
    period: Period
    diagnostics: list[Diagnostic]


def _found_period(samples: Sequence[Series], period: Period) -> Period:
    """Returns "year", a number of steps, "auto" for a day, or None. Only one sample need be long enough for it."""
    found, errors = [], []
    for sample in samples:
        try:
            found.append(sample.cycles(period))
        except ValueError as error:
            errors.append(error)
    if not found:
        raise errors[0]
    if isinstance(period, int):
        return period
    if any(cycles.period == "year" for cycles in found):
        return "year"
    return "auto" if any(cycles.each for cycles in found) else None


def _on_steps(sample: Series, times: FloatArray) -> FloatArray:
    """With a stand-in at each step that has no label."""
    slots = sample.reading.slots
    return times if slots is None else np.asarray(np.interp(np.arange(sample.length), slots, times))


def _months_per_step(sample: Series) -> int | None:
    """If its steps are whole months that divide the year."""
    time = sample.time
    if time.dates is None or time.steps is None or time.is_irregular or time.strays_from_steps:
        return None
    months = 12 * time.steps.size / time.dates.year_length
    return round(months) if round(months) in (1, 2, 3, 4, 6) and abs(months - round(months)) < 1e-6 else None


def _years(sample: Series) -> FloatArray | None:
    """The middle of each entry, in years of the calendar."""
    time = sample.time
    if time.dates is None:
        return time.ticks if time.is_years else None
    months = _months_per_step(sample)
    if months is not None:
        return middles(time.dates, months * _DAYS_PER_MONTH) / 365.25
    dates = time.dates
    if dates.year_length == 360:
        return np.asarray(dates.months // 12 + dates.day_of_year / 360)
    # A date of the calendar has one place, in leap years too.
    return np.asarray(dates.months // 12 + (_DAYS_BEFORE_MONTH[dates.months % 12] + dates.day_of_month) / 365)


def _days(sample: Series) -> FloatArray | None:
    """The local time of each entry in days, if there are several a day."""
    dates = sample.time.dates
    if dates is None or np.median(np.diff(dates.days)) > _SUB_DAILY:
        return None
    return np.asarray(np.floor(dates.days + dates.day_of_year[0] % 1 + 1e-9) + dates.day_of_year % 1)


def _dated(samples: Sequence[Series], places: Sequence[FloatArray], length: float = 1.0) -> list[DatedCycle]:
    n_values = max(sample.n_stored for sample in samples)
    harmonics = min(max(n_values // _VALUES_PER_HARMONIC, 1), _HARMONICS)
    return [DatedCycle(length=length, dates=tuple(each.tolist()), harmonics=harmonics) for each in places]


def _borrowers(periods: Sequence[float]) -> list[bool]:
    longest = max(periods)
    return [
        bool(count < longest and (count < FEWEST_PERIODS or (count < _PERIODS_FOR_OWN_SEASON and 2 * count <= longest)))
        for count in periods
    ]


def _steps_after(first: Series, other: Series) -> int:
    """From the start of one sample to that of the other. Without labels of time, both start in one phase."""
    ours, theirs = first.time, other.time
    if (
        ours.ticks is None
        or theirs.ticks is None
        or ours.steps is None
        or (ours.dates is None) != (theirs.dates is None)
    ):
        return 0
    starts = [
        axis.ticks[0] + (axis.dates.start if axis.dates else 0) for axis in (ours, theirs) if axis.ticks is not None
    ]
    if ours.dates and theirs.dates and (months := _months_per_step(first)):
        return round(float(theirs.dates.months[0] - ours.dates.months[0]) / months)
    return round(float(starts[1] - starts[0]) / ours.steps.size)


def _by_steps(samples: Sequence[Series], steps: int, first_phases: Sequence[int]) -> list[Season]:
    borrows = _borrowers([sample.length / steps for sample in samples])
    if steps <= _MOST_MEANS:
        return [
            Season(cycles=(float(steps),), first_phase=phase % steps, borrows=is_short)
            for phase, is_short in zip(first_phases, borrows, strict=True)
        ]
    places = [
        phase + np.arange(sample.length, dtype=np.float64) for sample, phase in zip(samples, first_phases, strict=True)
    ]
    cycles = _dated(samples, places, float(steps))
    return [Season(cycles=(cycle,), borrows=is_short) for cycle, is_short in zip(cycles, borrows, strict=True)]


def _by_dates(samples: Sequence[Series], clocks: Sequence[Sequence[FloatArray]]) -> list[Season]:
    """Each clock has the samples' times, in periods of one cycle."""
    cycles = [_dated(samples, list(map(_on_steps, samples, clock, strict=False))) for clock in clocks]
    borrows = _borrowers([np.ptp(times) * len(times) / (len(times) - 1) for times in clocks[0]])
    return [
        Season(cycles=each, borrows=is_short) for each, is_short in zip(zip(*cycles, strict=True), borrows, strict=True)
    ]


def _of_calendar(samples: Sequence[Series], period: Period) -> list[Season] | None:
    """None unless all the samples have such dates."""
    kinds = (_years, _days) if period == "year" else (_days,)
    clocks = [[times for sample in samples if (times := kind(sample)) is not None] for kind in kinds]
    if len(clocks[0]) < len(samples):
        return None
    months = {_months_per_step(sample) for sample in samples}
    if period == "year" and len(months) == 1 and (step := months.pop()):
        return _by_steps(samples, 12 // step, [int(years[0] * 12 / step + 1e-6) for years in clocks[0]])
    seasons = _by_dates(samples, [clock for clock in clocks if len(clock) == len(samples)])
    has_months = period == "year" and any(map(_months_per_step, samples))
    if has_months and not any(season.borrows for season in seasons):
        return _by_months(samples, clocks[0])
    return seasons


def _by_months(samples: Sequence[Series], years: Sequence[FloatArray]) -> list[Season]:
    """Means over months or quarters are compared with the other sample's means over the same ones."""
    steps = [_months_per_step(sample) or 0 for sample in samples]
    step = max(steps)
    first_month = round(12 * years[steps.index(step)][0] - step / 2)
    seasons = []
    for sample, own_step, middle in zip(samples, steps, years, strict=True):
        dates = sample.time.dates
        months = np.floor(12 * middle) if own_step or dates is None else dates.months
        parts = (np.rint(_on_steps(sample, months.astype(np.float64))) - first_month) % 12 // step
        [season] = _of_calendar([sample], "year") or [Season()]
        seasons.append(replace(season, months=tuple(parts.astype(int).tolist())))
    return seasons


def _part_month_diagnostics(sample: Series, means: Series) -> list[Diagnostic]:
    """For values that lie to one side of the months or quarters that the other sample has means over."""
    dates, values = sample.time.dates, sample.lone_values()
    own_step, step, years = _months_per_step(sample) or 0, _months_per_step(means) or 0, _years(means)
    if dates is None or years is None or own_step >= step or own_step > 1:
        return []
    first_month = round(12 * years[0] - step / 2)
    is_seen = np.ones(len(dates.days), bool) if values is None else ~np.isnan(values)
    within_month = 0.5 if own_step else (np.floor(dates.day_of_month) + 0.5) / _LONGEST_MONTH
    parts, places = np.divmod(((dates.months + within_month - first_month) % 12 / step)[is_seen], 1)
    counts = np.bincount(parts.astype(int)).clip(1)
    off_center = np.bincount(parts.astype(int), places - 0.5) / counts
    if np.all(np.abs(off_center) <= np.maximum(_MOST_OFF_CENTER, 1 / np.sqrt(counts))):
        return []
    message = (
        f"{sample.stored.name} covers only part of some months or quarters, and the other sample has means over "
        "whole ones, so part of the season is in their difference. Keep only those that both cover in full."
    )
    return [Diagnostic("season-in-difference", message)]


def _is_annual(sample: Series) -> bool:
    years = _years(sample)
    return years is not None and bool(np.median(np.diff(years)) > 0.75)


def _unlike_month_diagnostics(samples: Sequence[Series]) -> list[Diagnostic]:
    """For samples that are too short for a season to be fitted."""
    dates = [sample.time.dates for sample in samples]
    if len(samples) < 2 or any(each is None for each in dates) or any(map(_is_annual, samples)):
        return []
    first, second = (np.bincount(each.months % 12, minlength=12) / len(each.days) for each in dates if each is not None)
    if np.abs(first - second).sum() / 2 <= _MOST_UNLIKE_SHARE:
        return []
    message = (
        "x and y are of different times of year, and too short for a season to be fitted, so any season is part of "
        "their difference. Pass anomalies, or period=None if that is meant."
    )
    return [Diagnostic("season-in-difference", message)]


def seasons_of(samples: Sequence[Series], period: Period) -> Seasons:
    """For one sample or two."""
    found = _found_period(samples, period)
    if found is None:
        return Seasons([Season() for _ in samples], None, _unlike_month_diagnostics(samples) if period else [])
    if isinstance(found, int):
        return Seasons(_by_steps(samples, found, [_steps_after(samples[0], each) for each in samples]), found, [])
    shared = None if any(map(_is_annual, samples)) else _of_calendar(samples, found)
    if shared is not None:
        pairs = zip(samples, samples[::-1], strict=True) if shared[0].months else []
        return Seasons(shared, found, [each for pair in pairs for each in _part_month_diagnostics(*pair)])

    # Annual means or undated values have no parts of a year to compare, so the other's mean is over all of its own.
    own = [None if _is_annual(sample) else _of_calendar([sample], found) for sample in samples]
    other = samples[own.index(None)]
    diagnostics = []
    if other.time.dates is None and not other.time.is_years:
        message = (
            f"{other.stored.name} has no dates, so its season cannot be matched with the other sample's, whose mean is "
            "over its whole season. Give it dates, or pass the steps in a season as period."
        )
        diagnostics.append(Diagnostic("season-in-difference", message))
    return Seasons([Season() if each is None else each[0] for each in own], found, diagnostics)
