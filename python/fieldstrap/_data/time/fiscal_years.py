"""Water years and fiscal ones, which go on through January and are named for the calendar year in which they end."""

import re

import numpy as np

from ..._diagnostics import Diagnostic
from ..._types import IntArray

_NAME = re.compile(r"(?i)(water|hydro[a-z]*|fiscal|financial|crop|school|[fw])[_ .]?(year|yr)|wy|fy")
_WATER_YEAR = re.compile(r"(?i)w")
#: Rows are in the order of time if this share of them follow the last one by one part.
_IN_A_ROW = 0.8


def is_fiscal(name: str) -> bool:
    return _NAME.fullmatch(name) is not None


def calendar_years(years: IntArray, parts: IntArray) -> IntArray:
    """From the months or quarters at which the rows turn to the next year. Other years are left as they are."""
    # The days of one month count once.
    is_new = np.append(True, (np.diff(years) != 0) | (np.diff(parts) != 0))
    run_years, run_parts = years[is_new], parts[is_new]
    goes_on, turns = np.diff(run_years) == 0, np.diff(run_years) == 1
    wraps = (run_parts[:-1] == parts.max()) & (run_parts[1:] == 1)
    firsts = np.unique(run_parts[1:][turns & (np.diff(run_parts) == 1)])
    is_in_a_row = np.count_nonzero((np.diff(run_parts) == 1) | wraps) > _IN_A_ROW * len(run_parts)
    if is_in_a_row and len(firsts) == 1 and (wraps & goes_on).any() and not (wraps & turns).any():
        return np.asarray(years - (parts >= firsts[0]))
    return years


def is_start_unknown(name: str, years: IntArray, months: IntArray) -> bool:
    """Rows that were grouped or sorted by year and month no longer show it."""
    return is_fiscal(name) and np.array_equal(calendar_years(years, months), years)


def unknown_start(name: str) -> Diagnostic:
    return Diagnostic(
        "fiscal-year",
        f"{name!r} was read as the calendar year of each month. If it starts in another month than January, the "
        "months before New Year are placed a year late. Give the rows their dates.",
    )


def naming_diagnostics(name: str, years: IntArray, months: IntArray) -> list[Diagnostic]:
    """For an index, whose dates may be matched with others. Only a water year is always named for its end."""
    if is_start_unknown(name, years, months):
        return [unknown_start(name)]
    if _WATER_YEAR.match(name) or np.array_equal(calendar_years(years, months), years):
        return []
    message = (
        f"Each {name!r} was taken to be named for the calendar year in which it ends. If it is named for its start, "
        "all dates are a year early. Give the rows their dates."
    )
    return [Diagnostic("fiscal-year", message)]
