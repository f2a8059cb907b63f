"""Longitudes that wrap round the globe."""

import numpy as np

from ..._types import Array, FloatArray
from ..time.spacing import is_monotone

_FULL_CIRCLE = 360
#: The numbers on an unnamed axis are taken for longitudes that wrap only if they span more degrees than this.
_NEARLY_FULL_CIRCLE = 300
#: A gap between sorted longitudes is the outside of a region if it is this many times the gap round the back.
_OUTSIDE_RATIO = 1.5


def without_wrap(ticks: FloatArray, role: str | None) -> FloatArray:
    """Returns longitudes such as 350, 355, 0, 5 as 350, 355, 360, 365, and any other numbers as they are."""
    if role not in ("lon", ""):
        return ticks
    span = np.ptp(ticks)
    may_be_longitudes = role == "lon" or span > _NEARLY_FULL_CIRCLE
    if may_be_longitudes and span <= _FULL_CIRCLE:
        continuous = np.unwrap(ticks, period=_FULL_CIRCLE)
        if is_monotone(continuous):
            return continuous
    return ticks


def longitude_order(ticks: FloatArray) -> Array | None:
    """Returns what puts longitudes in a row, or None if they are in one already or repeat."""
    order = np.argsort(ticks, kind="stable")
    gaps = np.diff(ticks[order])
    if not np.all(gaps > 0):
        return None
    # A region across the meridian is stored with its two halves swapped.
    round_the_back = _FULL_CIRCLE - gaps.sum()
    if round_the_back > 0 and gaps.max() > _OUTSIDE_RATIO * round_the_back:
        western_edge = int(gaps.argmax()) + 1
        return np.roll(order, -western_edge)
    if is_monotone(ticks):
        return None
    return order
