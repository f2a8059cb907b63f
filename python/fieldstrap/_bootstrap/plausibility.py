"""Names a bootstrap distribution that cannot be right."""

import numpy as np

from .._diagnostics import Diagnostic
from .._inference.intervals import PivotInterval
from .._types import FloatArray
from .bound import BoundStatistic
from .forms import MeanForm
from .methods.base import Draws, Samples

#: A bias beyond this many standard errors, in over this share of the entries, means that the replicates are not of
#: the data's kind.
_MOST_BIAS = 2.0
_BIASED_SHARE = 0.1
#: Fewer replicates show too little of their distribution.
_FEWEST_REPLICATES = 19
#: So many replicates at one value, and this share of them, are a pile.
_FEWEST_PILED = 3
_PILED_SHARE = 0.1


def _rests_on_an_extreme(entries: FloatArray, bound: BoundStatistic, samples: Samples) -> bool:
    """Whether replicates pile up at the data's largest or least value. A tied one is a bound, like no rain."""
    pile = max(_PILED_SHARE * entries.shape[1], _FEWEST_PILED)
    for extreme in (np.fmax, np.fmin):
        ends = extreme.reduce(entries, axis=1)
        is_piled = np.count_nonzero(entries == ends[:, None], axis=1) >= pile
        if not is_piled.any():
            continue
        is_piled = bound.arranged(is_piled.astype(np.float64), 0.0) > 0
        piled_values = np.unique(bound.to_units(ends).ravel()[is_piled])
        for sample in samples:
            end = extreme.reduce(sample.values, axis=None)
            is_alone = np.count_nonzero(sample.values == end) == 1
            if is_alone and (np.abs(piled_values - end) < 1e-9 * np.nanstd(sample.values)).any():
                return True
    return False


def _fault_of_replicates(
    draws: Draws, bias: FloatArray, spread: FloatArray, bound: BoundStatistic, samples: Samples
) -> str | None:
    # A row for each entry, since NumPy is slow to reduce down a few columns.
    entries = np.ascontiguousarray(draws.replicates.T)
    if not np.ptp(entries, axis=1).any():
        return (
            "Every replicate gave the same value, so the interval has no width. If the statistic counts rare events, "
            "the data hold too few to give it an error bar."
        )
    if _rests_on_an_extreme(entries, bound, samples):
        return (
            "The statistic rests on the data's few most extreme values, and replicates cannot go beyond those, so its "
            "interval stops short. Use a less extreme quantile, or a model of extremes."
        )
    rounding = 1e-9 * np.abs(draws.estimate).max() + 1e-300
    standardized_bias = np.abs(bias) / np.maximum(spread, rounding)
    is_biased = standardized_bias > _MOST_BIAS
    if is_biased.mean() > _BIASED_SHARE:
        return (
            f"The replicates miss the estimate by {np.median(standardized_bias[is_biased]):.2g} standard errors, so "
            f"{type(draws.method).__name__} does not reproduce what this statistic depends on, and its error bar "
            "cannot be trusted. Use another method or, for blocks, a larger size. If the statistic groups by the "
            "index, make the groups a column, since values move and labels do not."
        )
    return None


def _fault_of_mean(draws: Draws, spread: FloatArray) -> str | None:
    if isinstance(draws.interval, PivotInterval):
        half_width = draws.interval.standard_error * np.quantile(np.abs(draws.interval.pivots), 0.95, axis=0)
        spread = np.maximum(spread, half_width / 2)
    if spread.max() <= 1:
        return None
    return (
        f"The mean's error is {spread.max():.2g} times the data's standard deviation, so dependence is longer than "
        "the data, and they say little about their mean. Detrend or difference them."
    )


def plausibility_diagnostics(
    draws: Draws, bias: FloatArray, spread: FloatArray, bound: BoundStatistic, samples: Samples
) -> list[Diagnostic]:
    """`bias` and `spread` are on the job's scale, on which the data's standard deviation is 1."""
    fault = None
    if len(draws.replicates) >= _FEWEST_REPLICATES:
        fault = _fault_of_replicates(draws, bias, spread, bound, samples)
    if fault is None and isinstance(bound.form, MeanForm):
        fault = _fault_of_mean(draws, spread)
    return [] if fault is None else [Diagnostic("implausible-replicates", fault)]
