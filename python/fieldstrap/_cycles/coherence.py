"""The test for coherence."""

import math
from dataclasses import dataclass, replace
from typing import Any, Unpack, overload

import numpy as np

from .._data import Series, read_series
from .._data.containers import opened
from .._data.matching import lead_diagnostics, on_common_dates
from .._data.time.season import Period, check_period
from .._display import reported
from .._run import Run, RunKeywords
from .._series.driver import run_test
from .._types import BoolArray, Data, DataArray, Executor, FloatArray, IntArray, Labelled, PerSeries, Progress, Seed
from .coherence_result import CoherenceMap, CoherenceTest
from .periods import Periods, SpectralSearch, SpectralSpecification, checked_periods, season_diagnostics


@dataclass(frozen=True)
class CoherenceFindings:
    #: On its last axis: the period, the shortest and the longest of its band; the coherence; the series' lead over the
    #: index, with the standard error and the degrees of freedom of that; and the p-value.
    clearest: PerSeries
    #: For a lone series: the same for each band in turn.
    bands: PerSeries


@dataclass(frozen=True, kw_only=True)
class CoherenceSpecification(SpectralSpecification[CoherenceFindings]):
    """The index is the driver's second column."""

    core_name = "Coherence"
    findings_type = CoherenceFindings


def _n_axes(data: Data) -> tuple[int, int]:
    shape = opened(data).shape
    return sum(side > 1 for side in shape), math.prod(shape)


def _on_the_same_steps(series: Series, index: Series) -> tuple[Series, FloatArray]:
    """The series at the dates that both have, and the index's values there."""
    stored, given = (replace(each.stored, labels=each.dated or each.stored.labels) for each in (series, index))
    shared, given = on_common_dates(stored, series.axis, given, 0)
    found = [*index.diagnostics, *given.diagnostics, *lead_diagnostics(shared, series.axis, given, 0)]
    if shared is not stored:
        series = Series.along(shared, series.axis, shared.labels if series.dated else None)
    given.require_variation()
    values = replace(series, stored=shared).beside(given)
    return replace(series, diagnostics=[*series.diagnostics, *found]), values


def _read_index(name: str, data: Data, time: Data, series: Series) -> Series:
    """A declared time is that of both, if the index has it too."""
    is_positional = time is not None and time is not False and opened(data).dims is None
    index = read_series(name, data, -1, False if is_positional else time)
    if not index.is_single:
        raise ValueError(
            f"x or y must be a single series, and their shapes are {series.stored.shape} and {index.stored.shape}"
        )
    return index


class _Keywords(RunKeywords, total=False):
    periods: Periods
    time: Data
    period: Period


@overload
def coherence_test(x: Data, y: Data, **keywords: Unpack[_Keywords]) -> CoherenceTest: ...
@overload
def coherence_test(
    x: Labelled, y: Data, *, axis: int | str, **keywords: Unpack[_Keywords]
) -> CoherenceMap[DataArray, DataArray, DataArray]: ...
@overload
def coherence_test(
    x: Data, y: Data, *, axis: int | str, **keywords: Unpack[_Keywords]
) -> CoherenceMap[FloatArray, IntArray, BoolArray]: ...
def coherence_test(
    x: Data,
    y: Data,
    *,
    periods: Periods = None,
    time: Data = None,
    axis: int | str = -1,
    period: Period = "auto",
    n_resamples: int | None = None,
    rng: Seed = None,
    workers: int | None = None,
    progress: Progress = "auto",
    executor: Executor = None,
) -> CoherenceTest | CoherenceMap[Any, Any, Any]:
    """Test whether two series move together in any band of periods, and find which leads there.

    Parameters
    ----------
    x, y : array-like
        Two series, or an array of series and one index. They are matched by their dates, which may be irregular.
    {periods}
    {time}
    {time axis}
    {period}
    {run of maps}

    Returns
    -------
    CoherenceTest or CoherenceMap
        The second for an array of series. A positive `lead` means that x comes first.

    Raises
    ------
    ValueError
        If they share under 16 dates, one is a straight line, or the dates resolve no band within the `periods`.
    {errors}

    Warns
    -----
    ValidityWarning
        If the dates or values may have been misread.

    See Also
    --------
    association_test : A correlation over all periods, at any lags.
    peak_test : Whether one series has a cycle.

    Notes
    -----
    The null is that the two are independent. A line and any season are taken out of both. A sharp cycle that both have
    is no evidence, since any two sines of one period are coherent. A lead is known only up to whole periods, and two
    series that move in opposite ways are half a period apart. Leads run along the times as they are given, so
    for ages pass their negatives. Of two series, y is the one that is drawn anew.

    References
    ----------
    {Hannan 1970}

    Examples
    --------
    {a series}
    >>> later = np.roll(noise, 2) + rng.standard_normal(200)
    >>> test = fs.coherence_test(noise, later, rng=0)
    >>> print(test.pvalue < 0.05, np.median(test.lead[test.familywise_pvalue <= 0.05]).round())
    True 2.0
    """
    run = Run(n_resamples, rng, workers, progress, executor)
    run.require_two_replicates()
    periods, period = checked_periods(periods), check_period(period)
    is_swapped = _n_axes(y)[0] > 1 and _n_axes(y) > _n_axes(x)
    (name, many), (index_name, one) = (("y", y), ("x", x)) if is_swapped else (("x", x), ("y", y))
    series = read_series(name, many, axis, time)
    index = _read_index(index_name, one, time, series)
    names = (index.labels.name, series.labels.name) if is_swapped else (series.labels.name, index.labels.name)
    series, values = _on_the_same_steps(series, index)
    run.suit(series.map_shape)
    cycles, times = series.cycles(period), series.times()

    specification = CoherenceSpecification(cycles=cycles.each, periods=periods)
    specification.check(series, run)
    output = run_test(specification, [series], run, columns=[times.values, values])
    own_names = ("x", "y") if names[0] == names[1] else (names[0] or "x", names[1] or "y")
    both = " and ".join(own_names)
    fields = specification.fields_of(output, run) | {
        "per": times.unit,
        "method": SpectralSearch(background="any", periods=periods, period=cycles.period, is_coherence=True),
        "null_hypothesis": f"{both} are independent",
        "alternative_hypothesis": "they are coherent in some band of periods",
        "_title": f"Coherence of {both}",
    }
    result: CoherenceTest | CoherenceMap[Any, Any, Any]
    if series.is_single:
        rows = np.asarray(output.findings.bands).reshape(-1, 8)
        result = CoherenceTest._of(rows, np.asarray(output.findings.clearest), own_names, fields)
    else:
        columns = [output.findings.clearest[..., at] for at in range(7)]
        columns[4] = -columns[4] if is_swapped else columns[4]
        called = ("period", "shortest", "longest", "coherence", "lead", "standard_error", "degrees_of_freedom")
        result = CoherenceMap._of(list(map(output.labelled, columns, called, strict=True)), fields)
    return reported(result, [*output.diagnostics, *season_diagnostics(cycles)])
