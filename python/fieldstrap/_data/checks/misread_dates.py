"""Dates that were probably misread before they reached the call. They are used as they are, with a warning."""

import numpy as np

from ..._diagnostics import Diagnostic
from ..._types import BoolArray
from ..labels import label_text
from ..time.axis import Axis
from ..time.dates import Dates, with_day_and_month_swapped

#: Fewer dates may fall into any order by chance.
_FEWEST_DATES = 10
#: Either reading of sorted dates may have gaps, so the swapped one must have under this share of them.
_SHARE_OF_GAPS = 0.5
#: Dates that are over so many days apart look regular in any reading that keeps their years.
_LONGEST_STEP = 100
#: Even today's milliseconds since 1970, taken for nanoseconds, end within this many days.
_FIRST_HOUR = 1 / 24
#: More dates beyond a long gap are an earlier campaign.
_MOST_STRAYS = 3


def _swapped(axis: Axis, dates: Dates) -> str | None:
    swapped = with_day_and_month_swapped(dates)
    if swapped is None:
        return None
    other = Axis(axis.name, swapped.local, "time")
    steps = other.steps
    if steps is None or other.is_irregular or steps.size > _LONGEST_STEP:
        return None
    if axis.steps is not None and steps.faults >= _SHARE_OF_GAPS * axis.steps.faults:
        return None
    at = np.argmax(swapped.local != dates.local)
    read, meant = (each.local[at].astype("datetime64[D]") for each in (dates, swapped))
    return (
        f"are far more orderly with day and month swapped, so that {read} would be {meant}. Parse them again with a "
        "format, such as '%d/%m/%Y'"
    )


def _longest_run(flags: BoolArray) -> int:
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False))
    return int(np.diff(edges)[::2].max(initial=0))


def _overlapping(dates: Dates) -> str | None:
    is_repeated = np.unique(dates.days, return_counts=True)[1] > 1
    longest = _longest_run(is_repeated)
    # Where most dates repeat, the table is a long one, and is told so.
    if longest < _FEWEST_DATES or is_repeated.mean() > 0.5:
        return None
    return (
        f"repeat for {longest:,} dates in a row, as where joined files overlap. Copies make the interval too narrow, "
        "so drop them"
    )


def _stray(dates: Dates) -> str | None:
    order = np.argsort(dates.days)
    gaps = np.diff(dates.days[order])
    widest = int(np.argmax(gaps))
    n_beyond = min(widest + 1, len(gaps) - widest)
    if n_beyond > _MOST_STRAYS or len(gaps) < 2 * _FEWEST_DATES or not gaps[widest] > gaps.sum() / 2:
        return None
    stray = dates.local[order[0 if n_beyond == widest + 1 else -1]]
    return (
        f"include {label_text(stray)}, further from the rest than those span, which weighs heavily in any trend. If it "
        "stands for an unknown date, drop it"
    )


def _in_nanoseconds(dates: Dates) -> str | None:
    is_in_first_hour = dates.start + dates.days.min() > 0 and dates.start + dates.days.max() < _FIRST_HOUR
    if dates.local.dtype != "datetime64[ns]" or not is_in_first_hour:
        return None
    return (
        "all lie in the first hour of 1970, as when pandas.to_datetime takes numbers for nanoseconds. Give it their "
        "unit, or format='%Y' for years"
    )


def misread_diagnostics(axis: Axis, argument: str) -> list[Diagnostic]:
    """`axis` has the dates in their stored order."""
    dates = axis.dates
    if dates is None or len(dates.days) < _FEWEST_DATES:
        return []
    problems = {"dates-in-nanoseconds": _in_nanoseconds(dates)}
    if axis.steps is None or axis.steps.faults:
        problems |= {"dates-swapped": _swapped(axis, dates), "stray-date": _stray(dates)}
        problems |= {"dates-overlap": _overlapping(dates)}
    for code, problem in problems.items():
        if problem is not None:
            return [
                Diagnostic(code, f"The dates in {axis.name!r} of {argument} were used as they are, but they {problem}.")
            ]
    return []
