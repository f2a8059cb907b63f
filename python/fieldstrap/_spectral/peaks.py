"""Whether a spectrum has a peak, for its summary."""

import math
from typing import NamedTuple

import numpy as np

from .._types import Array, FloatArray

# `validation/errors.py peaks` measures how often these constants name a peak.

#: Fewer cycles in the record cannot be told from dependence.
_FEWEST_CYCLES = 3
#: A smoothed peak rises this far above the mean of the longer periods, and so many standard errors of its logarithm.
_LEAST_RISE = 2.0
_LEAST_STANDARD_ERRORS = 5.0
#: The prewhitening filter is no smoother than an average of this share of the ordinates.
_MOST_AVERAGED_SHARE = 1 / 16
#: A periodogram's valleys are means of so many ordinates, and its peak passes what chance gives by this factor.
_ORDINATES_PER_VALLEY = 20
_PERIODOGRAM_MARGIN = 4.0


class _Profile(NamedTuple):
    """By whole cycles along the longest side, from the fewest: the highest density, and its flat place."""

    cycles: Array
    heights: FloatArray
    places: Array


def _profile(density: FloatArray) -> _Profile:
    squares = sum(np.ix_(*(np.fft.fftfreq(side) ** 2 for side in density.shape)), np.zeros(density.shape))
    rings = np.rint(np.sqrt(squares.ravel()) * max(density.shape)).astype(np.int64)
    order = np.lexsort((-density.ravel(), rings))
    cycles, firsts = np.unique(rings[order], return_index=True)
    # Frequency 0 has no period.
    places = order[firsts[1:]]
    return _Profile(cycles[1:], density.ravel()[places], places)


def peak_of(density: FloatArray, bandwidth: float | tuple[float, ...] | None) -> int | None:
    """The flat place of the highest point that clearly rises from the longer periods."""
    cycles, heights, places = _profile(density)
    needed: float | FloatArray
    if bandwidth is None:
        totals = np.cumsum(heights)
        span = np.minimum(np.arange(1, len(heights) + 1), _ORDINATES_PER_VALLEY)
        means = (totals - np.pad(totals, (_ORDINATES_PER_VALLEY, 0))[: len(totals)]) / span
        # The first few ordinates may all be small by chance, so each valley is the nearest one.
        valleys = np.concatenate([[np.inf] * 2, means[1:-1]])[: len(heights)]
        needed = _PERIODOGRAM_MARGIN * math.log(density.size) * (1 + 4 / span)
    else:
        sides = [side for side in density.shape if side > 1]
        n_averaged = np.prod(np.maximum(np.multiply(sides, np.max(bandwidth)) / math.sqrt(math.pi), 1))
        n_averaged = min(n_averaged, _MOST_AVERAGED_SHARE * density.size)
        # A side lobe rises from a valley too, but not above the longer periods as a whole.
        valleys = np.cumsum(heights) / np.arange(1, len(heights) + 1)
        needed = max(_LEAST_RISE, math.exp(_LEAST_STANDARD_ERRORS / math.sqrt(n_averaged)))
    is_peak = (cycles >= _FEWEST_CYCLES) & (heights > needed * valleys) & (heights > 1e-12 * heights.max())
    return int(places[is_peak][heights[is_peak].argmax()]) if is_peak.any() else None


def highest_of(density: FloatArray) -> int:
    """The flat place of the highest point that has a period."""
    _, heights, places = _profile(density)
    return int(places[heights.argmax()])
