"""Values that look like a code for "missing", though nothing declares them."""

import re

import numpy as np

from .._types import Array

_TYPE_LIMITS = {sign * 2**bits - less for bits in (7, 8, 15, 16, 31, 32) for sign in (1, -1) for less in (-1, 0, 1)}
_ASTRONOMICAL = 1e19
_SAMPLED = 4096


def _is_code(value: float) -> bool:
    is_repeated_digit = re.fullmatch(
        r"-?(99+(\.9+)?|8888+|7777+|99+0+)", f"{value:.7g}" if abs(value) < 1e7 else f"{value:.0f}"
    )
    return bool(is_repeated_digit) or value in _TYPE_LIMITS


def _is_fill(values: Array, value: float, count: int) -> bool:
    is_code = _is_code(value)
    if not (is_code or count > 2 or abs(value) >= _ASTRONOMICAL):
        return False
    rest = values[(values != value) & ~np.isnan(values)]
    if len(rest) < 4:
        return False
    some = np.sort(rest[:: 1 + len(rest) // _SAMPLED])
    low, middle, high = some[[len(some) // 10, len(some) // 2, -1 - len(some) // 10]]
    least, most = rest.min(), rest.max()
    gap, span = max(least - value, value - most), most - least
    if abs(value) >= _ASTRONOMICAL and abs(value) > 1e10 * (max(abs(low), abs(high)) or max(-least, most)):
        return True
    if span == 0 and value > 0:
        return False
    if is_code and abs(value) < 999:
        return bool(gap > span / 2 > 0 if value < 0 else gap > span > 0 and count > 1) or value < 0 <= least
    if is_code:
        return bool((abs(value - middle) > 5 * (high - low or span) and gap > 1) or gap > span) or value < 0 <= least
    return count > 2 and bool(gap > 5 * span) and len(np.unique(some)) >= 10


def undeclared_fills(values: Array, extremes: tuple[float, float]) -> list[tuple[float, int]]:
    """Each with its count. A heavy tail neither repeats nor hits a code, and a dry day lies next to the wet ones."""
    counted = [(value, int(np.count_nonzero(values == value))) for value in dict.fromkeys(extremes)]
    return [(value, count) for value, count in counted if count and _is_fill(values, value, count)]


def fill_diagnostics(name: str, fills: list[tuple[float, int]]) -> list[str]:
    return [
        f"{name} holds the value {value:.7g} in {count} {'cell' if count == 1 else 'cells'}, far from all the rest. "
        f"If it stands for missing data, set it to NaN, as by np.ma.masked_values({name}, {value:.7g})."
        for value, count in fills
    ]
