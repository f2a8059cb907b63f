"""Monte Carlo p-values."""

import numpy as np

from .. import _core
from .._types import Array


def pvalue(null: Array, observed: float) -> float:
    """Large values are extreme, and values within a few ulps are ties."""
    if not (np.isfinite(null).all() and np.isfinite(observed)):
        raise ValueError("the test's statistic is undefined, since the data or some replicates hardly vary")
    return (1 + _core.count_at_least(null, observed)) / (1 + len(null))
