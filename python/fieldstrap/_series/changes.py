"""The search for any number of changes, in the level of a series or in its straight line."""

import math
from dataclasses import dataclass, replace
from typing import Any, Literal, Unpack, overload

import numpy as np

from .. import _checks as checks
from .._data import Series, read_series
from .._data.time.cycles import Cycle, Cycles
from .._data.time.season import FEWEST_PERIODS, Period, check_period
from .._data.time.weeks import Week, week_of
from .._diagnostics import Diagnostic, Subject
from .._display import reported
from .._display.numbers import ALPHA
from .._run import Run, RunKeywords, memory
from .._types import BoolArray, Data, DataArray, Executor, FloatArray, Labelled, Progress, Seed
from .changes_result import ChangePoints, SequentialSieve
from .driver import TestOutput, require_length, run_test
from .segments import ChangesFindings, Container, Timeline
from .specification import Specification

#: A segment needs more values than it has parameters.
_LEAST_SIZES = {"level": 2, "trend": 3}
_USUAL_SIZE = 5
#: The copies of a series that the search holds, beside those of each thread's replicate.
_COPIES = 30
#: A test of one change that finds nothing looks for several with so many replicates, and warns at this p-value.
_REPLICATES_OF_HINT = 199
_PLAIN_PVALUE = 0.01
#: A shorter record shows too little of a yearly season to mention it.
_LEAST_YEARS_FOR_SEASON = 0.5


@dataclass(frozen=True, kw_only=True)
class ChangesSpecification(Specification[ChangesFindings]):
    """The core is `rust/series/changes/mod.rs`."""

    has_lines: bool
    alpha: float
    min_size: int
    cycles: tuple[Cycle, ...]
    #: It is fitted if it shows.
    week: Week | None
    keeps_season: bool = False

    core_name = "Changes"
    findings_type = ChangesFindings
    subject = Subject(
        "what the segments leave of y",
        is_residual=True,
        for_trend="Pass model='trend'.",
        for_cycle="Pass it as period. If that is fitted already, its size may grow with the level, so take logarithms.",
    )
    draws_itself = True


class _Keywords(RunKeywords, total=False):
    model: Literal["level", "trend"]
    alpha: float
    min_size: int
    time: Data
    period: Period


@overload
def changepoints(y: Data, **keywords: Unpack[_Keywords]) -> ChangePoints[float, int, bool]: ...
@overload
def changepoints(
    y: Labelled, *, axis: int | str, **keywords: Unpack[_Keywords]
) -> ChangePoints[DataArray, DataArray, DataArray]: ...
@overload
def changepoints(
    y: Data, *, axis: int | str, **keywords: Unpack[_Keywords]
) -> ChangePoints[FloatArray, FloatArray, BoolArray]: ...
def changepoints(
    y: Data,
    *,
    model: Literal["level", "trend"] = "level",
    alpha: float = 0.05,
    min_size: int = _USUAL_SIZE,
    axis: int | str = -1,
    time: Data = None,
    period: Period = "auto",
    n_resamples: int | None = None,
    rng: Seed = None,
    workers: int | None = None,
    progress: Progress = "auto",
    executor: Executor = None,
) -> ChangePoints[Any, Any, Any]:
    """Find any number of changes in each series along `axis`, with an interval for each date.

    Parameters
    ----------
    y : array-like
        A series, or an array of them, with any gaps and outliers. A Dask-backed one gives a lazy result.
    model : {"level", "trend"}, default "level"
        What is constant between two changes: the mean, or a straight line. Lines may jump as well as bend.
    alpha : float, default 0.05
        The chance that a series without a change shows one.
    min_size : int, default 5
        The fewest values in a segment. A shorter excursion is damped, but a strong one may still show as a segment.
    {time axis}
    {time}
    {period}
    {run of maps}

    Returns
    -------
    ChangePoints
        The count, the dates with their intervals, and the segments.

    Raises
    ------
    ValueError
        If a lone series is constant or has under 10 values, if `min_size` leaves no room for a change, or if `alpha` is
        below the least p-value of the replicates.
    {errors}

    Warns
    -----
    ValidityWarning
        If levels are asked of a series that lines describe far better, if the last few values have jumped, if a segment
        is mostly runs of equal or interpolated values or lies on a peak of the season, if the values are running means,
        or if the residuals show a cycle or very long dependence.

    See Also
    --------
    changepoint_test : A test of one change, which has more power for a small one.

    Notes
    -----
    There is no penalty to choose. Each count of changes is tested against more, under a bootstrap of the noise, until
    one stands. It is valid if the noise is stationary.

    Noise that wanders could have made the steps. So gradual shifts, and regimes in very persistent or short series, are
    often missed: "no clear change" does not show that there is none. The dates' intervals take the count as right. A
    change of spread alone is not sought. If the spread grows with the level, take logarithms.

    Under ``period="auto"``, daily or finer dates also get a weekly pattern if one shows. A season may be sharp, such as
    a peak each December, if the record has three periods or more.

    References
    ----------
    {Kovács 2023}

    Examples
    --------
    {a series}
    >>> found = fs.changepoints(noise + np.repeat([0, 8, 2, 9], 50), rng=0)
    >>> print(found.n_changes, found.locations)
    3 [ 50 100 150]
    >>> print(*found.confidence_interval())
    [ 50  99 150] [ 50 101 150]
    """
    run = Run(n_resamples, rng, workers, progress, executor)
    least_size = _LEAST_SIZES[checks.choice("model", model, *_LEAST_SIZES)]
    min_size = checks.integer("min_size", min_size, least_size)
    alpha = checks.probability("alpha", alpha)
    period = check_period(period)
    series = read_series("y", y, axis, time)
    run.suit(series.map_shape)
    _require_room(series, min_size, alpha, run)
    cycles = series.cycles(period)
    series = replace(series, diagnostics=[*series.diagnostics, *_short_record_diagnostics(series, period, cycles)])
    specification = ChangesSpecification(
        has_lines=model == "trend",
        alpha=alpha,
        min_size=min_size,
        cycles=cycles.each,
        week=week_of(series.time) if period == "auto" else None,
        keeps_season=series.is_single,
    )
    timeline = Timeline.of(series)
    output = _search(specification, series, timeline, run)
    findings = output.findings
    changing = "the level" if model == "level" else "the line"
    result: ChangePoints[Any, Any, Any] = ChangePoints(
        n_changes=output.labelled(
            findings.n_changes.astype(int) if series.is_single else findings.n_changes, "n_changes"
        ),
        model=model,
        alpha=alpha,
        period=cycles.period,
        statistic=output.statistic,
        pvalue=output.pvalue,
        null_distribution=None,
        strained=output.is_flagged,
        n_observations=output.n_observations,
        method=SequentialSieve(),
        seed=run.seed,
        null_hypothesis=f"{changing} never changes",
        alternative_hypothesis="it changes once or more",
        _title=series.labels.title(f"Changes in {changing}"),
        _provenance=output.provenance(),
        _findings=findings,
        _timeline=timeline,
        _container=Container.of(series),
        _values=_without_season(series, findings),
    )
    return reported(result, output.diagnostics)


def _require_room(series: Series, min_size: int, alpha: float, run: Run) -> None:
    require_length(series)
    if series.n_stored < 2 * min_size:
        raise ValueError(
            f"min_size={min_size} leaves no room for a change in the {series.n_stored} values of y; it can be at most "
            f"{series.n_stored // 2}"
        )
    if alpha * (run.n_resamples + 1) < 1 - 1e-9:
        raise ValueError(
            f"alpha={alpha:g} is below the least p-value of {run.n_resamples:,} replicates, so no change could be "
            f"found; raise n_resamples to {math.ceil(1 / alpha):,} or more"
        )


def _search(
    specification: ChangesSpecification, series: Series, timeline: Timeline, run: Run
) -> TestOutput[ChangesFindings]:
    memory.reserve(_COPIES * series.length, "Working on y", "use a part of it")
    return run_test(specification, [series], run, columns=[timeline.shares])


def _short_record_diagnostics(series: Series, period: Period, cycles: Cycles) -> list[Diagnostic]:
    dates = series.time.dates
    if period != "auto" or cycles.period == "year" or dates is None:
        return []
    if not _LEAST_YEARS_FOR_SEASON < np.ptp(dates.days) / dates.year_length < FEWEST_PERIODS:
        return []
    stated = "the record is under two years, so no yearly season was fitted, and one would pass for changes"
    return [Diagnostic("season-not-fitted", stated)]


def _without_season(series: Series, findings: ChangesFindings) -> FloatArray | None:
    """Of a lone series, in the order of time."""
    values = series.lone_values()
    if values is not None:
        values[~np.isnan(values)] -= findings.season
    return values


def several_changes_diagnostics(series: Series, cycles: tuple[Cycle, ...], run: Run) -> list[Diagnostic]:
    """For a lone series in which the test of one change has found none."""
    specification = ChangesSpecification(
        has_lines=False, alpha=ALPHA, min_size=_USUAL_SIZE, cycles=cycles, week=week_of(series.time)
    )
    quick = Run(_REPLICATES_OF_HINT, run.seed, run.workers)
    try:
        output = _search(specification, replace(series, diagnostics=()), Timeline.of(series), quick)
    except ValueError, MemoryError:
        return []
    if output.findings.n_changes < 2:
        return []
    stated = "several changes are likely, which hide each other from a test of one; changepoints finds them"
    found = [Diagnostic("several-changes-likely", stated)]
    if output.pvalue <= _PLAIN_PVALUE:
        found.append(
            Diagnostic(
                "several-changes",
                "y seems to change several times, which hides each change from this test. Use changepoints.",
            )
        )
    return found
