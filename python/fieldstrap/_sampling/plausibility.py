"""Names a bootstrap distribution that cannot be right."""

import numpy as np

from .._types import Array
from .bound import Bound
from .method import Draws, Samples

#: A bias beyond this many standard errors means that the replicates are not of the data's kind.
_MOST_BIAS = 2.0
#: Fewer replicates show too little of their law.
_FEWEST = 19


def _rests_on_an_extreme(draws: Draws, bound: Bound, samples: Samples) -> bool:
    """Whether a tenth of the replicates are the data's largest or least value. A tied one is a bound, like no rain."""
    for extreme in (np.fmax, np.fmin):
        ends = extreme.reduce(draws.values, axis=0)
        if not (is_piled := np.count_nonzero(draws.values == ends, axis=0) >= max(len(draws.values) / 10, 3)).any():
            continue
        piles = np.unique(bound.to_units(ends).ravel()[bound.arranged(1.0 * is_piled, 0.0) > 0])
        for values in (sample.values for sample in samples):
            end = extreme.reduce(values, axis=None)
            if np.count_nonzero(values == end) == 1 and (np.abs(piles - end) < 1e-9 * np.nanstd(values)).any():
                return True
    return False


def implausible(draws: Draws, bias: Array, spread: Array, bound: Bound, samples: Samples) -> list[str]:
    """`bias` and `spread` are on the job's scale, on which the data's deviation is 1."""
    if len(draws.values) >= _FEWEST and not np.ptp(draws.values, axis=0).any():
        return [
            "Every replicate gave the same value, so the interval has no width. If the statistic counts rare events, "
            "the data hold too few to give it an error bar."
        ]
    if len(draws.values) >= _FEWEST and _rests_on_an_extreme(draws, bound, samples):
        return [
            "The statistic rests on the data's few most extreme values, and replicates cannot go beyond those, so its "
            "interval stops short. Use a less extreme quantile, or a model of extremes."
        ]
    sizes = np.abs(bias) / np.maximum(spread, 1e-9 * np.abs(draws.estimate).max() + 1e-300)
    if len(draws.values) >= _FEWEST and np.mean(sizes > _MOST_BIAS) > 0.1:
        return [
            f"The replicates miss the estimate by {np.median(sizes[sizes > _MOST_BIAS]):.2g} standard errors, so "
            f"{type(draws.method).__name__} does not reproduce what this statistic depends on, and its error bar "
            "cannot be trusted. Use another method or, for blocks, a larger size."
        ]
    if bound.studentized and draws.pivots:
        spread = np.maximum(spread, draws.pivots[0] * np.quantile(np.abs(draws.pivots[1]), 0.95, axis=0) / 2)
    if bound.studentized and spread.max() > 1:
        return [
            f"The mean's error is {spread.max():.2g} times the data's own deviation, so dependence is longer than the "
            "data, and they say little about their mean. Detrend or difference them."
        ]
    return []
