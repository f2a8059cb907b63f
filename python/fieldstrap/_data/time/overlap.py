"""The dates that two records share, however each is stamped."""

from typing import NamedTuple

import numpy as np

from ..._diagnostics import Diagnostic
from ..._types import Array, FloatArray
from .axis import Axis
from .dates import Dates, on_one_clock

#: Calendar periods from the longest, each with its least length in days. A mean over one is stamped with its start,
#: middle or end, as its makers please.
_PERIODS = {"year": 300.0, "quarter": 80.0, "month": 20.0, "day": 0.8, "hour": 0.8 / 24}
#: Two regular records have one frequency if their steps differ by less than this factor.
_SAME_STEP = 1.5
#: Times that differ by less than this share of a step are the same; and the middles of two periods, by the second.
_SAME_TIME = 0.05
_SAME_MIDDLE = 0.1
#: A stamp with so much of its day gone is that day's end.
_END_OF_DAY = 0.999
_MILLISECONDS_PER_DAY = 86_400_000
#: An overlap gets a warning below this share of the shorter record, and is then refused below so many dates.
_LEAST_SHARE_USED = 0.2
_FEWEST_SHARED = 4


def _local_days(dates: Dates) -> FloatArray:
    """Whole numbers at local midnight, which are the same for one date in any calendar."""
    return np.asarray(31 * dates.months + dates.day_of_month)


def _key(dates: Dates, period: str) -> Array:
    if period == "day":
        return np.floor(_local_days(dates) + 1e-9)
    if period == "hour":
        return np.floor((dates.start + dates.days) * 24 + 1e-6)
    return dates.months // {"year": 12, "quarter": 3, "month": 1}[period]


def _usual_step(axis: Axis) -> float:
    """In days."""
    assert axis.ticks is not None
    distances = np.diff(np.unique(axis.ticks))
    return float(np.median(distances)) * (365.25 if axis.dates is None else 1) if len(distances) else 0.0


def _is_distinct(keys: Array) -> bool:
    return len(np.unique(keys)) == len(keys)


def _sorted(axis: Axis) -> Axis:
    order = axis.order()
    return axis if order is None or axis.dates is None else Axis(axis.name, axis.dates.local[order], "time")


def _is_regular(axis: Axis) -> bool:
    return not _sorted(axis).is_irregular


def _years(axis: Axis) -> Array | None:
    if axis.dates is not None:
        # A fiscal year is named for its end.
        return _key(axis.dates.ends or axis.dates, "year") if _usual_step(axis) >= _PERIODS["year"] else None
    return (
        np.floor(axis.ticks)
        if axis.is_years and axis.ticks is not None and _usual_step(axis) >= _PERIODS["year"]
        else None
    )


def common_keys(ours: Axis, theirs: Axis) -> tuple[Array, Array] | None:
    """Numbers that are equal where two entries stand for the same time. None if the labels cannot say."""
    if ours.ticks is None or theirs.ticks is None or np.isnan(ours.ticks).any() or np.isnan(theirs.ticks).any():
        return None
    if ours.dates is None or theirs.dates is None:
        our_years, their_years = _years(ours), _years(theirs)
        return None if our_years is None or their_years is None else (our_years, their_years)
    our_dates, their_dates = on_one_clock(ours.dates, theirs.dates)
    # Samples at irregular times each fall in one period of a regular record.
    is_sampled = not _is_regular(ours) and _is_regular(theirs)
    step = _usual_step(theirs) if is_sampled else min(_usual_step(ours), _usual_step(theirs))
    if their_dates.ends is not None and our_dates.ends is None:
        return _periods_holding(our_dates, their_dates), _times(their_dates)
    if our_dates.ends is not None and their_dates.ends is None:
        return _times(our_dates), _periods_holding(their_dates, our_dates)
    if step >= _PERIODS["quarter"] and not is_sampled:
        centers = middles(our_dates, step), middles(their_dates, step)
        snapped = _snapped(*centers, _SAME_MIDDLE * step)
        if np.isin(snapped, centers[1]).any():
            return snapped, centers[1]
    for period, least in _PERIODS.items():
        keys = _key(our_dates, period), _key(their_dates, period)
        if step >= least and _is_distinct(keys[1]) and (is_sampled or _is_distinct(keys[0])):
            return keys
    snapped = _snapped(_times(our_dates), _times(their_dates), _SAME_TIME * step)
    return np.rint(snapped * _MILLISECONDS_PER_DAY), np.rint(_times(their_dates) * _MILLISECONDS_PER_DAY)


def _times(dates: Dates) -> FloatArray:
    return np.round(dates.start + dates.days, 9)


def _snapped(ours: FloatArray, theirs: FloatArray, tolerance: float) -> FloatArray:
    """Ours, each moved to the nearest of theirs if that is within the tolerance."""
    rising = np.sort(theirs)
    nearest = rising[np.searchsorted((rising[1:] + rising[:-1]) / 2, ours)]
    return np.where(np.abs(nearest - ours) <= tolerance, nearest, ours)


def _periods_holding(stamps: Dates, periods: Dates) -> FloatArray:
    """The start of the period that holds each stamp; its own time, if none does."""
    assert periods.ends is not None
    order = np.argsort(periods.days)
    starts, ends, times = _times(periods)[order], _times(periods.ends)[order], _times(stamps)
    if stamps.year_length != periods.year_length:
        starts, ends, times = (_local_days(each) for each in (periods, periods.ends, stamps))
        starts, ends = starts[order], ends[order]
    places = (np.searchsorted(starts, times, side="right") - 1).clip(0)
    is_held = (starts[places] <= times) & (times <= ends[places])
    return np.where(is_held, _times(periods)[order][places], -1e9 - np.arange(len(times)))


def middles(dates: Dates, step: float) -> FloatArray:
    """Of periods of several months, in days. A month's first day is taken for a start, and its last for an end."""
    day = np.floor(dates.day_of_month)
    is_end = day >= np.where(dates.months % 12 == 1, 27, 29)
    months = dates.months + np.where(is_end, 1, day / 30.5)
    side = 1 if np.all(day == 0) else -1 if np.all(is_end) else 0
    return np.asarray(months * 365.25 / 12 + side * step / 2)


def _is_doubtful(ours: Axis, theirs: Axis, pairs: tuple[Array, Array]) -> bool:
    """Whether their stamps could as well pair each entry with a neighbour of its partner."""
    stamps = [axis.dates for axis in (ours, theirs) if axis.dates is not None and axis.dates.ends is None]
    step = _usual_step(theirs)
    if not stamps or not (_is_regular(ours) and _is_regular(theirs)):
        return False
    if ours.dates is None or theirs.dates is None:
        # Years that start in autumn are mostly named for the next one.
        return bool(
            np.all(middles(stamps[0], step) // 365.25 > stamps[0].months // 12) and stamps[0].months[0] % 12 > 6
        )
    if len(stamps) < 2:
        return False
    first, second = on_one_clock(*stamps)
    if step >= _PERIODS["quarter"]:
        apart = np.median(np.abs(middles(first, step)[pairs[0]] - middles(second, step)[pairs[1]]))
        return bool(apart > (0.5 + _SAME_MIDDLE) * step)
    # Local midnights that were stored in UTC fall late on the day before.
    apart = np.median(_local_days(first)[pairs[0]] - _local_days(second)[pairs[1]])
    hours = _local_days(first if apart > 0 else second) % 1
    is_late = np.all((hours > 0.5 + 1e-6) & (hours < _END_OF_DAY))
    return bool(step >= _PERIODS["day"] and is_late and abs(apart) > (1 - 2 * _SAME_MIDDLE) * step)


def _may_be_stamped_late(axis: Axis) -> bool:
    """Some climate models stamp a month's mean with the first of the next, so whole years run from February."""
    dates = axis.dates
    if dates is None or dates.local.dtype.kind == "M" or len(dates.days) % 12:
        return False
    is_monthly = np.all(np.diff(dates.months) == 1) and np.all(dates.day_of_month == 0)
    return bool(is_monthly and dates.months[0] % 12 == 1)


class Overlap(NamedTuple):
    #: The places of the shared dates on each axis, in our order.
    ours: Array
    theirs: Array
    diagnostics: list[Diagnostic]


def _require_one_frequency(ours: Axis, theirs: Axis, names: str) -> None:
    steps = _usual_step(ours), _usual_step(theirs)
    if _is_regular(ours) and _is_regular(theirs) and min(steps) > 0 and max(steps) > _SAME_STEP * min(steps):
        raise ValueError(
            f"{names} have different labels along {ours.name!r}: their steps are {steps[0]:.3g} and {steps[1]:.3g} "
            "days. Bring them to one frequency, as by resample(...).mean()"
        )


def overlap_of(ours: Axis, theirs: Axis, our_name: str, their_name: str) -> Overlap | None:
    """None unless both are of time, and have different labels of which some stand for the same times."""
    if not (ours.is_time and theirs.is_time) or ours.ticks is None or theirs.ticks is None:
        return None
    starts = [None if axis.dates is None else axis.dates.start for axis in (ours, theirs)]
    if starts[0] == starts[1] and np.array_equal(ours.ticks, theirs.ticks, equal_nan=True):
        return None
    keys = common_keys(ours, theirs)
    if keys is None or not _is_distinct(keys[1]):
        return None
    _require_one_frequency(ours, theirs, f"{our_name} and {their_name}")
    order = np.argsort(keys[1])
    places = order[np.searchsorted(keys[1], keys[0], sorter=order).clip(max=len(order) - 1)]
    shared = np.flatnonzero(keys[1][places] == keys[0])
    if not len(shared):
        raise ValueError(
            f"{our_name} and {their_name} have different labels along {ours.name!r}, with no date in common; align "
            "them, or pass plain arrays to pair them by position"
        )
    diagnostics = []
    shorter = min(len(each) for each in keys)
    if len(shared) < _LEAST_SHARE_USED * shorter:
        lengths = " and ".join(f"{len(each):,}" for each in keys)
        problem = f"{our_name} and {their_name} share only {len(shared):,} of their {lengths} dates"
        advice = "If they were sampled on different days, average both over months, or interpolate one"
        if len(shared) < _FEWEST_SHARED:
            raise ValueError(f"{problem}, which is too small an overlap. {advice}")
        diagnostics.append(Diagnostic("small-overlap", f"{problem}, so nearly all went unused. {advice}."))
    elif not len(shared) == len(keys[0]) == len(keys[1]):
        stated = f"records of different dates were matched on their overlap of {len(shared):,}"
        diagnostics.append(Diagnostic("matched-on-overlap", stated))
    if _is_doubtful(ours, theirs, (shared, places[shared])) or _may_be_stamped_late(ours) != _may_be_stamped_late(
        theirs
    ):
        message = (
            f"{our_name} and {their_name} were matched by the calendar, but their stamps could also pair them one step "
            "apart, as when one marks the end of its period or is in another time zone. Give them the same dates."
        )
        diagnostics.append(Diagnostic("stamps-differ", message))
    return Overlap(shared, places[shared], diagnostics)
