"""An index with several levels, such as (year, month), as one label for each entry."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..._diagnostics import Diagnostic
from ..._types import Array
from ..roles import role_of
from .date_text import is_month_name, month_number
from .dates import EARLIEST_YEAR
from .fiscal_years import calendar_years, is_fiscal, naming_diagnostics

_SHORT_NAMES = {"yr": "year", "yyyy": "year", "mo": "month", "mon": "month", "mm": "month", "dy": "day", "dd": "day"}


def are_all_times(levels: tuple[str | None, ...]) -> bool:
    return all(role_of(name) == "time" for name in levels)


def _months_if_named(column: Array) -> Array | None:
    """Returns the numbers of English names of months, or None for any other labels."""
    if column.dtype.kind not in "OUT":
        return None
    names, places = np.unique(column.astype(str), return_inverse=True)
    if not all(map(is_month_name, names)):
        return None
    return np.array([int(month_number(name)) for name in names])[places]


def _as_integers(column: Array) -> Array | None:
    """Returns whole numbers that are stored as floats or text as integers, or None for any other labels."""
    if column.dtype.kind not in "iufOUT":
        return None
    try:
        numbers = column.astype(np.float64)
    except TypeError, ValueError:
        return None
    return numbers.astype(np.int64) if np.all(np.isfinite(numbers)) and not np.any(numbers % 1) else None


class Joined(NamedTuple):
    #: One for each entry, or None if the index holds several series.
    labels: Array | None
    diagnostics: Sequence[Diagnostic] = ()


def _as_dates(names: list[str], columns: list[Array]) -> Joined | None:
    """Returns levels of years, months and any days as numbers such as 19910715."""
    # Grouping by the year and the month of an index gives both levels its name.
    are_alike = len(columns) == 2 and names[0] == names[1]
    if are_alike and columns[0].min() >= EARLIEST_YEAR and set(columns[1]) == set(range(1, 13)):
        names = ["year", "month"]
    parts = ["year" if is_fiscal(name) else _SHORT_NAMES.get(name.lower(), name.lower()) for name in names]
    if sorted(parts) not in (["month", "year"], ["day", "month", "year"]):
        return None
    by_part = dict(zip(parts, columns, strict=True))
    years, months, name = by_part["year"], by_part["month"], names[parts.index("year")]
    yyyymmdd = 10000 * calendar_years(years, months) + 100 * months + by_part.get("day", 1)
    return Joined(yyyymmdd, naming_diagnostics(name, years, months))


def joined(labels: Array, levels: tuple[str | None, ...]) -> Joined:
    """Returns one label for each entry of an index with several levels."""
    columns = [np.array(column) for column in zip(*labels, strict=True)]
    varied = [column for column in columns if np.any(column != column[0])]
    if len(varied) < 2:
        return Joined(varied[0] if varied else None)

    names = [str(name) for name in levels]
    for at, column in enumerate(columns):
        months = _months_if_named(column)
        numbers = _as_integers(column) if months is None else months
        if numbers is None:
            return Joined(None)
        columns[at] = numbers
        names[at] = names[at] if months is None else "month"
    return _as_dates(names, columns) or (_as_steps(columns) if are_all_times(levels) else Joined(None))


def _as_steps(columns: list[Array]) -> Joined:
    """Returns the rank of each entry of an index whose levels are all parts of a time, such as (year, week)."""
    # The level with years, or else the first, changes slowest.
    years = [column for column in columns if column.min() >= EARLIEST_YEAR]
    others = [column for column in columns if column.min() < EARLIEST_YEAR]
    slowest_first = years + others
    order = np.lexsort(slowest_first[::-1])
    # The fastest part rises by its usual step, or starts again from about its greatest.
    fastest = slowest_first[-1][order]
    rises = np.diff(fastest)
    has_gaps = np.any(rises > np.median(rises)) or np.any((rises <= 0) & (-rises < np.ptp(fastest) - 1))
    stated = "the levels of the index were read as even steps without a season; dates would give one"
    doubted = "The levels of the index were read as even steps, which closes up their gaps. Give the rows their dates."
    return Joined(
        order.argsort(),
        [Diagnostic("levels-close-gaps", doubted) if has_gaps else Diagnostic("levels-as-steps", stated)],
    )
