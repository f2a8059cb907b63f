"""The test for a trend."""

from typing import Literal

from .. import _checks as checks
from .._data import read_series
from .._data.season import Period, check_period
from .._diagnostics import warn
from .._results.trend import TrendTest
from .._run import Run
from .._series.slopes import Slope, test_slope
from .._types import Alternative, Data, Executor, Progress, Seed

_TAILS = {"two-sided": ("both", "changes"), "greater": ("upper", "rises"), "less": ("lower", "falls")}


def trend_test(
    y: Data,
    *,
    statistic: Literal["ols", "sen"] = "ols",
    axis: int | str = -1,
    period: Period = "auto",
    alternative: Alternative = "two-sided",
    n_resamples: int = 9999,
    rng: Seed = None,
    workers: int | None = None,
    progress: Progress = "auto",
    executor: Executor = None,
) -> TrendTest:
    """Tests each series along `axis` for a linear trend, allowing for its dependence, season and gaps.

    y: a series, or an array of them. The slope is per year for dates, per unit of a numeric index, or else per step.
    statistic: "ols" is least squares. "sen" is Sen's slope, tested on ranks, which suits outliers and skewed data.
    period: the season: "year", a number of steps, or None. "auto" finds it from dates alone.

    The other keywords are as for `bootstrap`. A Dask-backed cube gives a lazy result, and needs no `executor`.
    """
    run, by_rank = (
        Run(n_resamples, rng, workers, progress, executor),
        checks.choice("statistic", statistic, "ols", "sen") == "sen",
    )
    (tail, verb), period = _TAILS[checks.choice("alternative", alternative, *_TAILS)], check_period(period)
    series = read_series("y", y, axis)
    (cycles, period), (times, per) = series.cycles(period), series.times()
    tested, fields = test_slope(series, Slope(0, True, cycles, by_rank, tail), times[None], period, run)
    warn(tested.concerns)
    slots = series.reading.slots
    return TrendTest(
        **fields,
        null_hypothesis="there is no trend",
        alternative_hypothesis=f"the mean {verb} with time",
        per=per,
        _name=f"{series.labels.title('Trend')} ({statistic})",
        _series=tested.lone_values(),
        _line=(times if slots is None else times[slots], float(tested.records["intercept"]))
        if series.is_single
        else None,
    )
