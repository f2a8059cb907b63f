"""Critical values and degrees of freedom of a t statistic, from its replicates."""

from functools import cache

import numpy as np

from .._types import FloatArray

#: The two-sided level at which replicates are matched with Student's distribution.
ANCHOR_ALPHA = 0.05


@cache
def _anchors() -> tuple[FloatArray, FloatArray]:
    """Student's rising two-sided 5% points, and the logarithms of their degrees of freedom."""
    from scipy import special

    degrees_of_freedom = np.geomspace(1000, 1, 400)
    return special.stdtrit(degrees_of_freedom, 1 - ANCHOR_ALPHA / 2), np.log(degrees_of_freedom)


def degrees_of_freedom_at(anchor: FloatArray) -> FloatArray:
    """Those of the t distribution with this two-sided 5% point, from 1 to 1,000."""
    return np.asarray(np.exp(np.interp(anchor, *_anchors())))


def counted_critical_value(folded_pivots: FloatArray, alpha: float) -> FloatArray:
    """What a statistic must pass for its count among the pivots on axis 0 to give a p-value of `alpha`."""
    n_beyond = min(int(alpha * (len(folded_pivots) + 1) + 1e-9), len(folded_pivots))
    if n_beyond == 0:
        return np.full(folded_pivots.shape[1:], np.inf)
    return np.asarray(np.partition(folded_pivots, -n_beyond, axis=0)[-n_beyond])


def matching_degrees_of_freedom(pivots: FloatArray, n_values: int) -> FloatArray:
    """Of the pivots on axis 0, for a series of so many values. Too few to have a 5% point give their largest."""
    alpha = max(ANCHOR_ALPHA, 1 / (len(pivots) + 1))
    return np.minimum(degrees_of_freedom_at(counted_critical_value(np.abs(pivots), alpha)), of_independent(n_values))


def of_independent(n_values: FloatArray | int) -> FloatArray:
    """The degrees of freedom of a line through independent values."""
    return np.asarray(np.clip(n_values - 2, 1, 1000), np.float64)
