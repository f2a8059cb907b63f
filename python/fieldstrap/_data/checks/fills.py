"""Values that look like a code for "missing", though nothing declares them."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ..._diagnostics import Diagnostic
from ..._types import FloatArray
from ..declared import is_code

#: Codes below this size, such as 99 and 255, are also common as measurements, so they have a rule of their own.
_LEAST_LONG_CODE = 999

#: A value of this size, such as 1e20 or 9.97e36, is suspect whatever its digits.
_ASTRONOMICAL = 1e19
#: It is a fill if it is also this many times the size of the other values.
_ASTRONOMICAL_RATIO = 1e10

#: A value is far from the others at this many times their spread.
_FAR = 5
#: A value that is no code is suspect only if it occurs this often.
_FEWEST_REPEATS = 3
#: The others must then take this many distinct values, or they could all be codes of classes.
_FEWEST_DISTINCT = 10
#: With fewer other values than this, nothing is called a fill.
_FEWEST_OTHERS = 4
#: Quantiles come from at most this many values, to keep the sort cheap.
_SAMPLED = 4096


class Fill(NamedTuple):
    """A suspected fill value, and the number of cells that hold it."""

    value: float
    count: int  # type: ignore[assignment]  # It hides `tuple.count`.


class _Others(NamedTuple):
    """A summary of the observed values other than a suspected fill."""

    least: float
    greatest: float
    #: Evenly spaced ones among them, sorted. The next three come from these.
    subsample: FloatArray
    lower_decile: float
    median: float
    upper_decile: float

    @property
    def span(self) -> float:
        return self.greatest - self.least

    def gap_to(self, value: float) -> float:
        """Returns how far the value lies outside their range."""
        return max(self.least - value, value - self.greatest)


def _summarize(others: FloatArray) -> _Others:
    stride = 1 + len(others) // _SAMPLED
    subsample = np.sort(others[::stride])
    tenth = len(subsample) // 10
    return _Others(
        least=others.min(),
        greatest=others.max(),
        subsample=subsample,
        lower_decile=subsample[tenth],
        median=subsample[len(subsample) // 2],
        upper_decile=subsample[-1 - tenth],
    )


def _dwarfs(value: float, others: _Others) -> bool:
    """Returns whether the value is many orders of magnitude larger than the others."""
    magnitude = max(abs(others.lower_decile), abs(others.upper_decile))
    if magnitude == 0:
        magnitude = max(-others.least, others.greatest)
    return bool(abs(value) > _ASTRONOMICAL_RATIO * magnitude)


def _short_code_stands_apart(suspect: Fill, others: _Others) -> bool:
    """Returns whether a code such as -99 or 255 is too far from the others to be one of them."""
    if others.span == 0:
        return False
    gap = others.gap_to(suspect.value)
    if suspect.value < 0:
        return bool(gap > others.span / 2)
    return suspect.count > 1 and bool(gap > others.span)


def _long_code_stands_apart(value: float, others: _Others) -> bool:
    """Returns whether a code such as -9999 is too far from the others to be one of them."""
    gap = others.gap_to(value)
    if gap > others.span:
        return True
    spread = others.upper_decile - others.lower_decile
    if spread == 0:
        spread = others.span
    is_outlier = abs(value - others.median) > _FAR * spread
    return bool(is_outlier and gap > 1)


def _code_stands_apart(suspect: Fill, others: _Others) -> bool:
    """Returns whether a usual code differs from the others in sign, or is too far from them."""
    is_only_negative = suspect.value < 0 <= others.least
    if is_only_negative:
        return True
    if abs(suspect.value) < _LEAST_LONG_CODE:
        return _short_code_stands_apart(suspect, others)
    return _long_code_stands_apart(suspect.value, others)


def _is_fill(values: FloatArray, suspect: Fill) -> bool:
    """Returns whether the least or the greatest of the values probably stands for missing data."""
    is_usual = is_code(suspect.value)
    is_repeated = suspect.count >= _FEWEST_REPEATS
    is_astronomical = abs(suspect.value) >= _ASTRONOMICAL
    if not (is_usual or is_repeated or is_astronomical):
        return False

    rest = values[(values != suspect.value) & ~np.isnan(values)]
    if len(rest) < _FEWEST_OTHERS:
        return False
    others = _summarize(rest)

    if is_astronomical and _dwarfs(suspect.value, others):
        return True
    if others.span == 0 and suspect.value > 0:
        # Data of two values, such as 0 and 255, are codes of classes.
        return False
    if is_usual:
        return _code_stands_apart(suspect, others)
    is_far = others.gap_to(suspect.value) > _FAR * others.span
    if not (is_repeated and is_far):
        return False
    return len(np.unique(others.subsample)) >= _FEWEST_DISTINCT


def undeclared_fills(values: FloatArray, extremes: tuple[float, float]) -> list[Fill]:
    """Returns those of the least and the greatest value that probably stand for missing data.

    A fill is far from the rest, and either is a usual code or repeats. That spares real extremes: a heavy tail neither
    repeats nor hits a code, and a dry day lies next to the wet ones.
    """
    fills = []
    distinct_extremes = dict.fromkeys(extremes)
    for value in distinct_extremes:
        count = int(np.count_nonzero(values == value))
        suspect = Fill(value, count)
        if count > 0 and _is_fill(values, suspect):
            fills.append(suspect)
    return fills


def fill_diagnostics(name: str, fills: Iterable[tuple[float, int]]) -> list[Diagnostic]:
    """Returns a diagnostic for each fill, given as a `Fill` or as any pair of a value and its count."""
    diagnostics = []
    for value, count in fills:
        cells = "cell" if count == 1 else "cells"
        message = (
            f"{name} holds the value {value:.7g} in {count} {cells}, far from all the rest. "
            f"If it stands for missing data, set it to NaN: with where() in pandas or xarray, or else "
            f"as by np.ma.masked_values({name}, {value:.7g})."
        )
        diagnostics.append(Diagnostic("fill-value", message))
    return diagnostics
