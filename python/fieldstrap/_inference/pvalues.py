"""Monte Carlo p-values, and their adjustment for many tests."""

from collections.abc import Callable
from typing import Literal

import numpy as np

from .. import _checks as checks, _core
from .._types import Array, FloatArray, PerSeries

#: Which values of a statistic speak against the null; "both" means a large absolute value.
type Tail = Literal["upper", "lower", "both"]

_TAILS: dict[str, Tail] = {"two-sided": "both", "greater": "upper", "less": "lower"}


def tail_of(alternative: str) -> Tail:
    return _TAILS[checks.choice("alternative", alternative, *_TAILS)]


def folded(statistic: PerSeries, tail: Tail) -> PerSeries:
    """On a scale where large values are extreme."""
    if tail == "both":
        return abs(statistic)
    return -statistic if tail == "lower" else statistic


def pvalue_of_count(n_extreme: PerSeries, n_resamples: int) -> PerSeries:
    """The data count as one more replicate, so a p-value is never 0."""
    return (1 + n_extreme) / (1 + n_resamples)


def monte_carlo_pvalue(null: FloatArray, observed: float) -> float:
    """Large values are extreme, and values within a few ulps are ties."""
    if not (np.isfinite(null).all() and np.isfinite(observed)):
        raise ValueError("the test's statistic is undefined, since the data or some replicates hardly vary")
    return float(pvalue_of_count(_core.count_at_least(null, observed), len(null)))


def _adjusted_in_order(pvalues: FloatArray, adjust: Callable[[FloatArray, Array], FloatArray]) -> FloatArray:
    """`adjust` gets the rising p-values and their ranks. NaN is no test."""
    n_tests = np.count_nonzero(~np.isnan(pvalues))
    order = np.argsort(pvalues, axis=None)[:n_tests]
    adjusted = np.full(pvalues.size, np.nan)
    adjusted[order] = adjust(pvalues.ravel()[order], np.arange(1, n_tests + 1)).clip(max=1)
    return adjusted.reshape(pvalues.shape)


def benjamini_hochberg(pvalues: FloatArray) -> FloatArray:
    """P-values that control the false discovery rate."""

    def step_up(rising: FloatArray, ranks: Array) -> FloatArray:
        return np.minimum.accumulate((rising * len(ranks) / ranks)[::-1])[::-1]

    return _adjusted_in_order(pvalues, step_up)


def holm(pvalues: FloatArray) -> FloatArray:
    """P-values that control the family-wise error rate, under any dependence."""

    def step_down(rising: FloatArray, ranks: Array) -> FloatArray:
        return np.maximum.accumulate(rising * ranks[::-1])

    return _adjusted_in_order(pvalues, step_down)


def simes(pvalues: FloatArray) -> FloatArray:
    """One p-value, for the null that all the nulls hold."""
    return np.asarray(np.fmin.reduce(benjamini_hochberg(pvalues), axis=None))


def romano_wolf(observed: FloatArray, null: FloatArray) -> FloatArray:
    """Stepdown p-values: each statistic is set against the largest replicate among the statistics no larger."""
    order = np.argsort(observed)
    maxima = np.maximum.accumulate(null[:, order], axis=1)
    pvalues = pvalue_of_count(np.count_nonzero(maxima >= observed[order], axis=0), len(null))
    monotone = np.maximum.accumulate(pvalues[::-1])[::-1]
    return np.asarray(monotone[np.argsort(order)])


def sides_of(tail: Tail) -> int:
    return 2 if tail == "both" else 1


def student_pvalues(t_statistics: FloatArray, degrees_of_freedom: FloatArray) -> FloatArray:
    """Two-sided. Both arrays have one shape."""
    return _core.student_pvalues(t_statistics, degrees_of_freedom).reshape(np.shape(t_statistics))
