"""The test for one change in the mean."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Literal, Unpack, overload

import numpy as np

from .. import _checks as checks
from .._bootstrap.methods import Fourier, GridMethod
from .._bootstrap.methods.base import CoreMethod
from .._data import Series, read_series
from .._data.time.cycles import Cycle
from .._data.time.season import Period, check_period
from .._display import reported
from .._display.numbers import ALPHA
from .._inference.map_tails import FEWEST_REPLICATES, pvalues_with_pareto_tail
from .._inference.pvalues import pvalue_of_count
from .._run import Run, RunKeywords
from .._types import (
    BoolArray,
    Data,
    DataArray,
    Executor,
    FloatArray,
    IntArray,
    Labelled,
    PerSeries,
    Progress,
    Recipe,
    Seed,
)
from .changepoint_result import ChangePointTest
from .changes import several_changes_diagnostics
from .driver import TestOutput, run_test
from .lazy_fields import of_each_series, of_whole_field
from .resampling import PUBLISHED, checked_method, tuned_method
from .specification import Specification

#: From these weights on, a statistic has no limit distribution.
_WEIGHT_LIMITS = {"cusum": 0.5, "integral": 2}
#: The power of each whose tail is about exponential, as the core takes it.
_TAIL_POWERS = {"cusum": 2, "integral": 1}


@dataclass(frozen=True)
class ChangeFindings:
    #: The steps up to and with the last value before the change, and those up to the first value after it.
    location: PerSeries
    resumes: PerSeries
    mean_before: PerSeries
    mean_after: PerSeries
    long_run_variance: PerSeries
    #: 1 if a straight line fits better than the step.
    is_trend: PerSeries


@dataclass(frozen=True, kw_only=True)
class ChangeSpecification(Specification[ChangeFindings]):
    """The core is `rust/series/changepoint.rs`."""

    statistic: str
    weight: float
    published: bool
    cycles: tuple[Cycle, ...]
    method: CoreMethod

    core_name = "ChangePoint"
    findings_type = ChangeFindings


class _Keywords(RunKeywords, total=False):
    statistic: Literal["cusum", "integral"]
    weight: float
    time: Data
    period: Period
    method: GridMethod | None
    recipe: Recipe


@overload
def changepoint_test(y: Data, **keywords: Unpack[_Keywords]) -> ChangePointTest[float, int, bool]: ...
@overload
def changepoint_test(
    y: Labelled, *, axis: int | str, **keywords: Unpack[_Keywords]
) -> ChangePointTest[DataArray, DataArray, DataArray]: ...
@overload
def changepoint_test(
    y: Data, *, axis: int | str, **keywords: Unpack[_Keywords]
) -> ChangePointTest[FloatArray, IntArray | FloatArray, BoolArray]: ...
def changepoint_test(
    y: Data,
    *,
    statistic: Literal["cusum", "integral"] = "cusum",
    weight: float = 0.0,
    axis: int | str = -1,
    time: Data = None,
    period: Period = "auto",
    method: GridMethod | None = None,
    recipe: Recipe = "default",
    n_resamples: int | None = None,
    rng: Seed = None,
    workers: int | None = None,
    progress: Progress = "auto",
    executor: Executor = None,
) -> ChangePointTest[Any, Any, Any]:
    """Test each series along `axis` for one change in its mean.

    Parameters
    ----------
    y : array-like
        A series, or an array of them, with any gaps. A Dask-backed one gives a lazy result.
    statistic : {"cusum", "integral"}, default "cusum"
        The largest partial sum, or their mean square.
    weight : float, default 0
        Raises the power near the ends. It lies in [0, 0.5) for "cusum", and in [0, 2) for "integral".
    {time axis}
    {time}
    {period}
    method : Fourier, Sieve, Block or Surrogate, optional
        Resamples what is left when the two means are removed; by default `Fourier(marginal="auto")`.
    recipe : {"default", "published"}, default "default"
        "default" redoes the split and an autoregressive long-run variance in each replicate. "published" uses equations
        (6.2) and (6.3) of Kirch and Politis (2011), and holds its level poorly.
    {run of maps}

    Returns
    -------
    ChangePointTest
        It has the likeliest date whether or not the test rejects.

    Raises
    ------
    ValueError
        If a lone series is constant or has under 10 values. In a map, such a series is NaN.
    {errors}

    Warns
    -----
    ValidityWarning
        If a trend or several changes explain the series better, or the residuals show a cycle or very long dependence.

    See Also
    --------
    changepoints : Any number of changes, with an interval for each date.

    Notes
    -----
    The null is a constant mean in stationary noise. So a season that neither dates nor `period` show can reject, and so
    can a trend. A faint pattern whose range is a tenth of the series can treble the rejections, as can strong
    persistence in a few dozen values. Several changes may hide each other, and a steep trend itself, since what one
    step leaves looks like slow noise.

    References
    ----------
    {Kirch 2011}

    Examples
    --------
    {a series}
    >>> change = fs.changepoint_test(noise + 2 * (np.arange(200) >= 120), rng=0)
    >>> print(change.location, np.round(change.means, 1), change.pvalue < 0.05)
    116 [0.1 1.8] True
    """
    run = Run(n_resamples, rng, workers, progress, executor)
    is_published = checks.is_published(recipe)
    limit = _WEIGHT_LIMITS[checks.choice("statistic", statistic, *_WEIGHT_LIMITS)]
    if not 0 <= checks.real("weight", weight) < limit:
        raise ValueError(f"weight must lie in [0, {limit}) for statistic={statistic!r}, not {weight}")
    period = check_period(period)
    series = read_series("y", y, axis, time)
    run.suit(series.map_shape)
    cycles = series.cycles(period)
    method = checked_method(method, PUBLISHED if is_published else Fourier(marginal="auto"), series)

    core_method = method._for_core((series.length,))
    specification = ChangeSpecification(
        statistic=statistic, weight=float(weight), published=is_published, cycles=cycles.each, method=core_method
    )
    output = run_test(specification, [series], run)
    findings = output.findings
    method = tuned_method(method, output)
    if series.is_single and not is_published and output.pvalue > ALPHA:
        of_several = several_changes_diagnostics(series, cycles.each, run)
        output = replace(output, diagnostics=[*output.diagnostics, *of_several])
    has_tail = not (series.is_single or is_published) and run.n_resamples >= FEWEST_REPLICATES
    result: ChangePointTest[Any, Any, Any] = ChangePointTest(
        location=output.labelled(_entry_at(findings.location - 1, series) + 1, "location"),
        mean_before=output.labelled(findings.mean_before, "mean_before"),
        mean_after=output.labelled(findings.mean_after, "mean_after"),
        long_run_variance=output.labelled(findings.long_run_variance, "long_run_variance"),
        period=cycles.period,
        statistic=output.statistic,
        pvalue=_pvalue_with_tail(output, _TAIL_POWERS[statistic]) if has_tail else output.pvalue,
        null_distribution=output.null_distribution,
        strained=output.is_flagged,
        n_observations=output.n_observations,
        method=method,
        seed=run.seed,
        null_hypothesis="the mean is constant",
        alternative_hypothesis="the mean changes once",
        _title=f"{series.labels.title('Change-point test')} ({statistic})",
        _has_fitted_tail=has_tail,
        _tail_power=_TAIL_POWERS[statistic],
        _provenance=output.provenance(),
        _first_entry_after=output.labelled(_entry_at(findings.resumes, series), "first_after"),
        _is_trend=findings.is_trend == 1,
        _values=series.lone_values(),
    )
    return reported(result, [*output.diagnostics, *method._setting_diagnostics((series.length,))])


def _pvalue_with_tail(output: TestOutput[ChangeFindings], power: int) -> PerSeries:
    common = output.common
    pvalues = of_each_series(
        pvalues_with_pareto_tail,
        common.statistic**power,
        pvalue_of_count(common.n_extreme, output.n_resamples),
        common.exponential_tail[..., 0],
        common.exponential_tail[..., 1],
        common.n_observations[..., 0],
    )
    return output.labelled(pvalues, "pvalue")


def _entry_at(step: PerSeries, series: Series) -> PerSeries:
    """The number of the user's entry at a step. Those of many series stay floats, which can be NaN."""
    slots = series.reading.slots
    if slots is not None:
        step = of_whole_field(partial(np.interp, xp=slots, fp=np.arange(len(slots))), step, name="entry")
    return step.astype(int) if series.is_single else step
