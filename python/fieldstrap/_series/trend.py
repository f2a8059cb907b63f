"""The test for a trend."""

from typing import Any, Literal, overload

from .. import _checks as checks
from .._data import Series, read_series
from .._data.season import Period, check_period
from .._data.series import Times
from .._diagnostics import warn
from .._inference.pvalues import tail_of
from .._run import Run, RunKeywords, with_run_keywords
from .._types import (
    Alternative,
    BoolArray,
    Data,
    DataArray,
    Executor,
    FloatArray,
    IntArray,
    Labelled,
    Progress,
    Seed,
    Unpack,
)
from .driver import run_test
from .slope import SlopeFindings, SlopeSpecification, WildSieve
from .slope_result import RankCurve
from .trend_result import TrendLine, TrendTest

_VERBS = {"both": "changes", "upper": "rises", "lower": "falls"}


class _Keywords(RunKeywords, total=False):
    statistic: Literal["ols", "sen"]
    period: Period
    alternative: Alternative


@overload
def trend_test(y: Data, **keywords: Unpack[_Keywords]) -> TrendTest[float, int, bool]: ...
@overload
def trend_test(
    y: Labelled, *, axis: int | str, **keywords: Unpack[_Keywords]
) -> TrendTest[DataArray, DataArray, DataArray]: ...
@overload
def trend_test(
    y: Data, *, axis: int | str, **keywords: Unpack[_Keywords]
) -> TrendTest[FloatArray, IntArray, BoolArray]: ...
@with_run_keywords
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
) -> TrendTest[Any, Any, Any]:
    """Tests each series along `axis` for a linear trend, allowing for its dependence, season and gaps.

    Parameters
    ----------
    y : array-like
        A series, or an array of them. A Dask-backed one gives a lazy result.
    statistic : {"ols", "sen"}
        Least squares; or Sen's slope, tested on ranks, which suits outliers and skewed data.
    axis : int or str
        The axis of time.
    period : "auto", "year", int or None
        The season: a year, a number of steps, or none. "auto" finds it from dates alone.
    alternative : {"two-sided", "greater", "less"}
        Whether the mean changes, rises or falls.
    {run}

    Returns
    -------
    TrendTest
        Its slope is per year for dates, per unit of a numeric index, or else per step.
    """
    run = Run(n_resamples, rng, workers, progress, executor)
    by_rank = checks.choice("statistic", statistic, "ols", "sen") == "sen"
    tail = tail_of(alternative)
    period = check_period(period)
    series = read_series("y", y, axis)
    cycles = series.cycles(period)
    times = series.times()

    specification = SlopeSpecification(tested=0, constant=True, cycles=cycles.lengths, by_rank=by_rank, tail=tail)
    output = run_test(specification, [series], run, columns=[times.values])
    warn(output.diagnostics)

    findings = output.findings
    return TrendTest(
        slope=output.labelled(findings.slope, "slope"),
        standard_error=output.labelled(findings.standard_error, "standard_error"),
        per=times.unit,
        statistic=output.statistic,
        pvalue=output.pvalue,
        null_distribution=output.null_distribution,
        strained=output.is_flagged,
        n_observations=output.n_observations,
        method=WildSieve(period=cycles.period),
        seed=run.seed,
        null_hypothesis="there is no trend",
        alternative_hypothesis=f"the mean {_VERBS[tail]} with time",
        _title=f"{series.labels.title('Trend')} ({statistic})",
        _tail=tail,
        _provenance=output.provenance(),
        _critical_values=findings.critical_values,
        _rank_curve=RankCurve(findings.trial_slopes, findings.trial_statistics) if by_rank else None,
        _line=_line_of_lone_series(series, times, findings),
    )


def _line_of_lone_series(series: Series, times: Times, findings: SlopeFindings) -> TrendLine | None:
    values = series.lone_values()
    if values is None:
        return None
    slots = series.reading.slots
    at_values = times.values if slots is None else times.values[slots]
    return TrendLine(values=values, times=at_values, intercept=float(findings.intercept))
