"""The test for a trend."""

from dataclasses import replace
from typing import Any, Literal, Unpack, overload

from .. import _checks as checks
from .._data import read_series
from .._data.time.season import Period, check_period
from .._diagnostics import Diagnostic
from .._display import reported
from .._inference.procedure import Procedure
from .._inference.pvalues import tail_of
from .._run import Run, RunKeywords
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
    Tuning,
)
from .driver import run_test
from .methods import method_along_time
from .noise import bend_in, noise_phrase
from .slope import SlopeFindings, SlopeSpecification
from .slope_result import RankCurve, fields_of_test
from .trend_line import TrendLine
from .trend_result import NOTABLE_TIED_SHARE, TrendTest

_VERBS = {"both": "changes", "upper": "rises", "lower": "falls"}
#: A bend has a direction if a parabola takes this share of what the line leaves.
_NOTABLE_SHARE = 0.1


class _Keywords(RunKeywords, total=False):
    statistic: Literal["ols", "sen"]
    time: Data
    period: Period
    alternative: Alternative
    method: Procedure | None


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
def trend_test(
    y: Data,
    *,
    statistic: Literal["ols", "sen"] = "ols",
    axis: int | str = -1,
    time: Data = None,
    period: Period = "auto",
    alternative: Alternative = "two-sided",
    method: Procedure | None = None,
    n_resamples: int | None = None,
    rng: Seed = None,
    workers: int | None = None,
    progress: Progress = "auto",
    executor: Executor = None,
) -> TrendTest[Any, Any, Any]:
    """Test each series along `axis` for a linear trend, allowing for its dependence, season and gaps.

    Parameters
    ----------
    y : array-like
        A series, or an array of them. Dates may be irregular, and missing values are gaps. A Dask-backed array gives a
        lazy result.
    statistic : {"ols", "sen"}, default "ols"
        Least squares; or Sen's (1968) slope, tested on ranks as by Mann and Kendall, which suits outliers and skewed
        data.
    {time axis}
    {time}
    {period}
    alternative : {"two-sided", "greater", "less"}, default "two-sided"
        Whether the mean changes, rises or falls.
    {asserted noise}
    {run of maps}

    Returns
    -------
    TrendTest
        Its `slope` is per year for dates, per unit of a numeric index, or else per step.

    Raises
    ------
    ValueError
        If a lone series is constant or has under 10 values. In a map, such a series is NaN.
    {errors}

    Warns
    -----
    ValidityWarning
        If the residuals show a cycle or very long dependence, or if the dates or values may have been misread.

    See Also
    --------
    regress : A trend beside other regressors.
    changepoints : Trends that bend, and steps.

    Notes
    -----
    The error is averaged over a family of noises, as `Averaged` describes. It is valid if the noise round the mean is
    stationary, with dependence that dies out well inside the record. Its spread may change with time. The null is a
    constant mean, so a parabola or a cubic in the mean is signal, and the slope is then an average rate.

    No record can tell a trend from a faint pattern whose range is a tenth of its length, or from long memory. Those can
    double the rejections, and a random walk does worse. The result's `noise` gives the interval under each.

    References
    ----------
    {Sen 1968}

    {Benjamini 1995}

    Examples
    --------
    {a series}
    >>> trend = fs.trend_test(noise + 0.01 * np.arange(200), rng=0)
    >>> low, high = trend.confidence_interval()
    >>> print(f"{trend.slope:.4f} per {trend.per}, from {low:.4f} to {high:.4f}")
    0.0075 per step, from 0.0007 to 0.0144

    Least squares would have claimed a smaller error.

    >>> print(f"{trend.standard_error:.4f}, against {trend.ordinary_standard_error:.4f}")
    0.0031, against 0.0016
    """
    run = Run(n_resamples, rng, workers, progress, executor)
    by_rank = checks.choice("statistic", statistic, "ols", "sen") == "sen"
    tail = tail_of(alternative)
    period = check_period(period)
    asked = method_along_time(method, period, usual_period="auto")
    series = read_series("y", y, axis, time)
    run.suit(series.map_shape)
    cycles = series.cycles(asked.period)
    times = series.times()

    specification = SlopeSpecification(
        contrasts=[[0.0, 1.0]],
        shifts=[0.0],
        constant=True,
        cycles=cycles.each,
        averaged=asked._averaged(),
        order=asked._asserted_order(series.length),
        is_trend=True,
        by_rank=by_rank,
        tail=tail,
    )
    output = run_test(specification, [series], run, columns=[times.values])
    findings = output.findings
    if series.is_single:
        output = replace(
            output, diagnostics=[*_bend_diagnostics(output.tuning), *output.diagnostics, *_tie_diagnostics(findings)]
        )

    result = TrendTest(
        slope=output.labelled(findings.slope, "slope"),
        per=times.unit,
        n_observations=output.n_observations,
        method=asked._with_period(cycles.period),
        seed=run.seed,
        null_hypothesis="there is no trend",
        alternative_hypothesis=f"the mean {_VERBS[tail]} with time",
        **fields_of_test(output),
        _title=f"{series.labels.title('Trend')} ({statistic})",
        _tail=tail,
        _rank_curve=RankCurve(findings.trial_slopes, findings.trial_statistics) if by_rank else None,
        _tied_share=findings.tied_share if by_rank else 0.0,
        _noise=noise_phrase(output.tuning) if series.is_single else None,
        _line=TrendLine.of(series, times.values, specification) if series.is_single else None,
    )
    return reported(result, output.diagnostics)


def _bend_diagnostics(described: Tuning | None) -> list[Diagnostic]:
    bend = bend_in(described)
    if bend is None:
        return []
    weight, correlation = bend
    shape = "" if correlation**2 < _NOTABLE_SHARE else " upwards" if correlation > 0 else " downwards"
    stated = (
        f"the series bends{shape} (weight {weight:.0%}). The bend is taken for signal and not for noise, and the slope "
        "is an average rate"
    )
    return [Diagnostic("bend", stated)]


def _tie_diagnostics(findings: SlopeFindings) -> list[Diagnostic]:
    if findings.tied_share < NOTABLE_TIED_SHARE:
        return []
    tied = f"{float(findings.tied_share):.0%} of the pairs of values are tied"
    if findings.slope != 0:
        return [Diagnostic("ties", f"{tied}, which draws Sen's slope towards 0")]
    stated = f"{tied}, which makes Sen's slope 0 whatever the others do. The p-value is of the ranks, and still holds"
    return [Diagnostic("ties", f"{stated}. For the size of the change, use statistic='ols'")]
