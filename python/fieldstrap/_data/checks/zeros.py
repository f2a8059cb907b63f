"""Zeros that may be a mask, and zeros that may have been left out."""

import numpy as np

from ..._diagnostics import Diagnostic
from ..._types import FloatArray
from ..time.axis import Axis

#: Counts would have zeros too if this share of them are 1, and as many dates as the second share are absent.
_LEAST_ONES = 0.25
_LEAST_ABSENT = 0.05
#: Two maps have one mask if they share this much of their zeros. Dry days at two gauges agree less.
_SHARED_ZEROS = 0.98
#: Maps need so many shared zeros, and so many distinct values among the first of their others.
_FEWEST_REPEATS = 3
_FEWEST_DISTINCT = 10
_SAMPLED = 4096


def shared_zero_diagnostics(x: FloatArray, y: FloatArray) -> list[Diagnostic]:
    """For two maps of measurements that are 0 in the same cells, as under a mask."""
    n_shared = np.count_nonzero((x == 0) & (y == 0))
    if n_shared < _FEWEST_REPEATS or n_shared < _SHARED_ZEROS * np.count_nonzero((x == 0) | (y == 0)):
        return []
    if any(len(np.unique(each[each != 0][:_SAMPLED])) < _FEWEST_DISTINCT for each in (x, y)):
        return []
    message = (
        f"x and y are both exactly 0 in the same {n_shared:,} places, which alone correlates them. If those are "
        "masked, set them to NaN."
    )
    return [Diagnostic("shared-zeros", message)]


def absent_zero_diagnostics(name: str, values: FloatArray, time: Axis) -> list[Diagnostic]:
    """For counts of events that list only the dates that had any."""
    if not time.is_time or time.steps is None or time.steps.uneven.any():
        return []
    n_absent = int(np.sum(time.steps.counts - 1))
    known = values[~np.isnan(values)]
    if not len(known) or n_absent < _LEAST_ABSENT * len(known) or known.min() != 1 or np.any(known % 1):
        return []
    if np.mean(known == 1) < _LEAST_ONES:
        return []
    message = (
        f"{name} looks like counts, but is never 0 and lacks {n_absent:,} dates, which were taken as unknown. If those "
        "had no events, reindex it with fill_value=0."
    )
    return [Diagnostic("counts-without-zeros", message)]
