"""Which of a table's columns is the time of its rows."""

import re
from typing import NamedTuple

import numpy as np

from ..._diagnostics import Diagnostic
from ..._types import Array
from ..containers import Table
from ..roles import role_of
from .axis import MOST_REPEATED
from .calendar_columns import calendar_columns, has_unknown_start, with_time_of_day
from .date_columns import TimeColumn, date_columns
from .date_text import is_month_name
from .dates import UNNAMED_YEARS
from .fiscal_years import unknown_start
from .spacing import is_monotone

_STEPS_IN_A_YEAR = (4, 12, 365, 366)
#: Names of columns that count time, and the most values that each has if it only goes round a cycle.
_MOST_IN_CYCLE = {"time": 24, "t": 24, "period": 24, "quarter": 4, "month": 12, "week": 53, "day": 366}
#: Fewer numbers may look like years by chance.
_FEWEST_YEARS = 10
_SEASON = re.compile(r"(?i)season|^(m|q|mo|mon|mm|mth|qtr|yday|jday)$")
_PART_OF_YEAR = re.compile(r"(?i)Q[1-4]|M\d\d?|DJF|MAM|JJA|SON|winter|spring|summer|autumn|fall")


class RowTimes(NamedTuple):
    column: TimeColumn | None
    diagnostics: list[Diagnostic]


def _ticks(column: TimeColumn) -> Array:
    return np.asarray(column.read().ticks)


def n_repeats(sites: Array, times: Array) -> int:
    """The rows that have the site and the time of an earlier one."""
    keys = (sites + 1j * times)[~np.isnan(times)]
    return len(keys) - len(np.unique(keys))


def _rises(column: TimeColumn, sites: Array) -> Array:
    """From each row to the next of its site, in their stored order."""
    order = np.argsort(sites, kind="stable")
    rises = np.diff(_ticks(column)[order])[np.diff(sites[order]) == 0]
    return np.asarray(rises[~np.isnan(rises)])


def _agree(first: TimeColumn, second: TimeColumn, sites: Array) -> bool:
    """Whether the second never falls as the first rises."""
    order = np.lexsort((_ticks(second), _ticks(first), sites))
    return not np.any(_rises(second._replace(labels=second.labels[order]), sites[order]) < 0)


def _may_name_sites(name: object, column: Array, years: Array, per_year: int) -> bool:
    """Whether it has the same labels in every year, once each, and they say nothing of a part of the year."""
    if role_of(str(name)) == "time" or _SEASON.search(str(name)):
        return False
    labels, codes = np.unique(np.asarray(column).astype(str), return_inverse=True)
    are_parts = all(is_month_name(label) or _PART_OF_YEAR.fullmatch(label) for label in labels)
    return len(labels) == per_year and not n_repeats(codes, years) and not are_parts


def _is_of_finer_steps(table: Table, column: TimeColumn, sites: Array) -> bool:
    """Whether it repeats as the years of a quarterly, monthly or daily series do."""
    years = _ticks(column)
    per_year = np.unique(years, return_counts=True)[1].max() // len(np.unique(sites))
    if np.any(_rises(column, sites) < 0) or per_year not in _STEPS_IN_A_YEAR:
        return False
    is_one_site = sites.max() == 0
    return not (
        is_one_site and any(_may_name_sites(name, table[name], years, int(per_year)) for name in _label_names(table))
    )


def _label_names(table: Table) -> list[object]:
    """Of the columns that could name sites. Fractions that repeat each year may be a season's harmonics."""
    values = {name: table[name] for name in table.columns}
    return [name for name, each in values.items() if each.ndim == 1 and each.dtype.kind in "iuOUT"]


def _names(columns: list[TimeColumn]) -> str:
    return ", ".join(" with ".join(map(repr, each.names)) for each in columns)


def _as_a_panel(repeated: list[TimeColumn]) -> Diagnostic:
    return Diagnostic(
        "panel-read-as-series",
        f"The rows were read as one series in their stored order, but the dates in {_names(repeated)} repeat, as a "
        "panel's do, so the errors depend on that order. Pass the units as cluster, the sites as coords, or the "
        "dates as time.",
    )


def _stacked_counts(table: Table) -> list[TimeColumn]:
    """The columns that number the steps of time, each number several times, and further than a calendar would."""
    found = []
    for name in table.columns:
        most_in_cycle = _MOST_IN_CYCLE.get(str(name).lower())
        values = np.empty(0) if most_in_cycle is None else table[name]
        if most_in_cycle is not None and values.ndim == 1 and values.dtype.kind in "iu":
            n_distinct = len(np.unique(values))
            if most_in_cycle < n_distinct <= len(values) / 2 and np.ptp(values) < 2 * n_distinct:
                found.append(TimeColumn((name,), values))
    return found


def _unnamed_year_diagnostics(table: Table) -> list[Diagnostic]:
    """For rows that are out of the order of a column that looks like years, whatever its name."""
    for name in table.columns:
        years = table[name]
        if years.ndim != 1 or years.dtype.kind not in "iu" or len(years) < _FEWEST_YEARS:
            continue
        are_likely = UNNAMED_YEARS[0] <= years.min() and years.max() <= UNNAMED_YEARS[1]
        if (
            are_likely
            and np.ptp(years) < 2 * len(np.unique(years)) == 2 * len(years)
            and not is_monotone(years.astype(int))
        ):
            message = (
                f"The rows were read as a series in their stored order, which is not that of {name!r}. If those are "
                f"years, pass time={name!r}; if the stored order is right, time=False."
            )
            return [Diagnostic("years-not-used", message)]
    return []


def time_of_rows(table: Table | None, sites: Array | None = None) -> RowTimes:
    """`sites` number the rows' sites, if there are several. A column counts if it hardly repeats within them."""
    if table is None:
        return RowTimes(None, [])
    dated, calendar = [with_time_of_day(table, each) for each in date_columns(table)], calendar_columns(table)
    if not dated and calendar is None:
        if sites is not None:
            return RowTimes(None, [])
        stacked = _stacked_counts(table)
        return RowTimes(None, [_as_a_panel(stacked)] if stacked else _unnamed_year_diagnostics(table))
    sites = np.zeros(len(table), np.intp) if sites is None else sites
    usable = [
        each for each in dated if n_repeats(sites, _ticks(each)) <= MOST_REPEATED * np.isfinite(_ticks(each)).sum()
    ]
    n_dated = len(usable)
    usable += [calendar] if calendar is not None and not n_repeats(sites, _ticks(calendar)) else []
    if not usable:
        repeated = dated or ([] if calendar is None or _is_of_finer_steps(table, calendar, sites) else [calendar])
        return RowTimes(None, [_as_a_panel(repeated)] if repeated else [])
    if calendar is not None and usable[0] is calendar and has_unknown_start(table, calendar):
        return RowTimes(calendar, [unknown_start(str(calendar.names[0]))])
    if all(_agree(usable[0], other, sites) for other in usable[1:]):
        return RowTimes(usable[0], [])
    for direction in (1, -1):
        in_order = [each for each in usable if np.all(direction * _rises(each, sites) >= 0)]
        if in_order:
            return RowTimes(in_order[0], [])
    taken = f"in the order of {_names(usable[:1])}, though" if n_dated == 1 else "in their stored order, since"
    message = f"The rows were read {taken} any of {_names(usable)} may be their time. Name it in time=."
    return RowTimes(usable[0] if n_dated == 1 else None, [Diagnostic("several-times", message)])
