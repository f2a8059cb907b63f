"""The fitted tail that the intervals of stored trends, differences and regressions were read from.

Beyond the replicates' two-sided 5% point, Student's distribution took over, with the degrees of freedom that give that
point. No new result has one.
"""

from typing import NamedTuple

import numpy as np

from .. import _core
from .._types import FloatArray, PerSeries
from .pvalues import Tail, sides_of
from .tails import ANCHOR_ALPHA, degrees_of_freedom_at, of_independent

#: Fewer replicates got none.
FEWEST_REPLICATES = 99
#: A series' tail has at most this many degrees of freedom for each `n^(2/3)`.
_MOST_DEGREES_OF_FREEDOM = 0.6


def anchor_in(critical_values: PerSeries, tail: Tail) -> PerSeries:
    """The critical value at which the tail starts, from those at each of the core's levels."""
    return critical_values[..., _core.SeriesTest.ALPHAS.index(ANCHOR_ALPHA * sides_of(tail) / 2)]


def is_in_tail(alpha: float, sides: int) -> bool:
    return alpha / sides < ANCHOR_ALPHA / 2 * (1 - 1e-9)


class StudentTail(NamedTuple):
    """For one test or an array of them. Statistics are folded, so that large ones are extreme."""

    #: The replicates' critical value at the two-sided level `ANCHOR_ALPHA`.
    anchor: FloatArray
    #: The values in each series.
    n_values: FloatArray
    #: 1 or 2.
    sides: int

    def _least_anchor(self) -> FloatArray:
        from scipy import special

        return np.asarray(special.stdtrit(of_independent(self.n_values), 1 - ANCHOR_ALPHA / 2))

    def _shape(self) -> tuple[FloatArray, FloatArray]:
        """The degrees of freedom, and the scale that makes the tail meet the anchor."""
        from scipy import special

        most = _MOST_DEGREES_OF_FREEDOM * np.maximum(self.n_values, 8) ** (2 / 3)
        degrees_of_freedom = np.minimum(degrees_of_freedom_at(self.anchor), most)
        own_anchor = special.stdtrit(degrees_of_freedom, 1 - ANCHOR_ALPHA / 2)
        return degrees_of_freedom, np.maximum(self.anchor, self._least_anchor()) / own_anchor

    def pvalues(self, statistics: FloatArray, counted: FloatArray) -> FloatArray:
        """From those that were `counted`."""
        from scipy import special

        least_anchor = self._least_anchor()
        least = self.sides * special.stdtr(of_independent(self.n_values), -statistics)
        pvalues = np.array(np.where(self.anchor < least_anchor, np.maximum(counted, least), counted))
        is_beyond = statistics > np.maximum(self.anchor, least_anchor)
        if np.any(is_beyond):
            anchors, n_values = (np.broadcast_to(each, pvalues.shape)[is_beyond] for each in self[:2])
            degrees_of_freedom, scale = StudentTail(anchors, n_values, self.sides)._shape()
            tails = special.stdtr(degrees_of_freedom, -np.asarray(statistics)[is_beyond] / scale)
            pvalues[is_beyond] = (self.sides * tails).clip(np.finfo(np.float64).tiny)
        return pvalues

    def critical_values(self, alpha: float, counted: FloatArray | None) -> FloatArray:
        """From those that were `counted`, which are not needed where the tail is fitted."""
        from scipy import special

        if counted is None or is_in_tail(alpha, self.sides):
            degrees_of_freedom, scale = self._shape()
            return np.asarray(-scale * special.stdtrit(degrees_of_freedom, alpha / self.sides))
        least = -special.stdtrit(of_independent(self.n_values), alpha / self.sides)
        return np.where(self.anchor < self._least_anchor(), np.maximum(counted, least), counted)


def pvalues_with_tail(
    statistics: FloatArray, counted: FloatArray, anchor: FloatArray, n_values: FloatArray, sides: int
) -> FloatArray:
    """`StudentTail.pvalues`, as a task for each chunk of a lazy map."""
    return StudentTail(anchor, n_values, sides).pvalues(statistics, counted)


def critical_value_with_tail(
    _: FloatArray, counted: FloatArray | None, anchor: FloatArray, n_values: FloatArray, alpha: float, sides: int
) -> FloatArray:
    return StudentTail(anchor, n_values, sides).critical_values(alpha, counted)
