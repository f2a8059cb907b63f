"""The test for a difference of two means."""

from dataclasses import dataclass, replace
from numbers import Real
from typing import Any, Unpack, overload

import numpy as np

from .. import _checks as checks
from .._data import Series
from .._data.checks.layout import member_diagnostics
from .._data.time.season import Period, check_period
from .._diagnostics import Subject
from .._display import reported
from .._inference.procedure import Procedure
from .._inference.pvalues import Tail, tail_of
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
    PerSeries,
    Progress,
    Seed,
)
from .difference_result import DifferenceTest, Doubts, ShownSample
from .driver import TestOutput, run_test
from .like_seasons import Season, seasons_of
from .methods import Averaged, AveragedSettings, TimeMethod, method_along_time
from .noise import bend_in, noise_phrase
from .slope_result import fields_of_test
from .specification import Specification
from .two_samples import in_pairs, is_ensemble, on_map_of, read_sample, shared_steps, unit_diagnostics

_FEWEST_INDEPENDENT = 3
_FOR_TREND = "The default method allows for it."
_FOR_CYCLE = "Subtract it first. A season of a whole number of steps can be passed as period."
_RELATIONS = {"both": "differs from", "upper": "is above", "lower": "is below"}


@dataclass(frozen=True)
class DifferenceFindings:
    difference: PerSeries
    standard_error: PerSeries
    ordinary_error: PerSeries
    #: The values that were used, or the pairs.
    n_used: PerSeries
    #: On their last axis, at each of the core's `ALPHAS`.
    critical_values: PerSeries
    #: On their last axis, for each sample that is fitted.
    means: PerSeries
    errors_of_means: PerSeries
    seasonal_shares: PerSeries
    #: As in `Doubts`.
    skewness: PerSeries
    compared_share: PerSeries
    overlaps: PerSeries


@dataclass(frozen=True, kw_only=True)
class DifferenceSpecification(Specification[DifferenceFindings]):
    """The core is `rust/series/difference.rs`."""

    #: One for each sample that is fitted.
    seasons: list[Season]
    paired: bool
    #: What a lone sample's mean is compared with.
    number: float
    shared_steps: list[list[int]] | None
    tail: Tail
    #: None asks for the sieve.
    averaged: AveragedSettings | None
    #: That of the sieve's autoregressions, if it is asserted. Under either method, 0 asserts independence.
    order: int | None

    core_name = "Difference"
    findings_type = DifferenceFindings
    subject = Subject("the samples", is_residual=True, for_trend=_FOR_TREND, for_cycle=_FOR_CYCLE)
    fewest_values = _FEWEST_INDEPENDENT
    may_be_constant = True


class MeanSpecification(DifferenceSpecification):
    """Of one sample against a number."""

    core_name = "Mean"
    subject = Subject("x", is_residual=True, for_trend=_FOR_TREND, for_cycle=_FOR_CYCLE)


class _Keywords(RunKeywords, total=False):
    paired: bool
    period: Period
    alternative: Alternative
    method: Procedure | None


@overload
def difference_test(x: Data, y: Data, **keywords: Unpack[_Keywords]) -> DifferenceTest[float, int, bool]: ...
@overload
def difference_test(
    x: Labelled, y: Data, *, axis: int | str, **keywords: Unpack[_Keywords]
) -> DifferenceTest[DataArray, DataArray, DataArray]: ...
@overload
def difference_test(
    x: Data, y: Data, *, axis: int | str, **keywords: Unpack[_Keywords]
) -> DifferenceTest[FloatArray, IntArray, BoolArray]: ...
def difference_test(
    x: Data,
    y: Data,
    *,
    paired: bool = False,
    axis: int | str = -1,
    period: Period = "auto",
    alternative: Alternative = "two-sided",
    method: Procedure | None = None,
    n_resamples: int | None = None,
    rng: Seed = None,
    workers: int | None = None,
    progress: Progress = "auto",
    executor: Executor = None,
) -> DifferenceTest[Any, Any, Any]:
    """Test `mean(x) - mean(y)` along `axis`, allowing for each sample's own dependence, spread, season and gaps.

    Parameters
    ----------
    x, y : array-like
        Two series, or two arrays of them. They may differ in length and dates, and their other axes are matched by
        label. A Dask-backed one gives a lazy result. `y` may be one number, which the plain mean of `x` is set against.
    paired : bool, default False
        Whether to test the plain mean of `x - y` on their common dates, as for the losses of two forecasts. Otherwise
        the samples are taken to be independent of each other.
    axis : int or str, default -1
        The axis of time, which needs 10 values. Along one named like "member", "realization", "ensemble", "number" or
        "run", values are independent unless a `method` is given. Then 3 are enough, as they are under `Sieve(order=0)`.
    {period}
    alternative : {"two-sided", "greater", "less"}, default "two-sided"
        Whether the mean of `x` differs from that of `y`, is above it, or is below it.
    {asserted noise}
    {run of maps}

    Returns
    -------
    DifferenceTest
        For cubes, it has the fields of a map.

    Raises
    ------
    ValueError
        If a sample is too short, the grids differ, the samples share no part of the season, or pairs share no date.
    {errors}

    Warns
    -----
    ValidityWarning
        If the samples overlap or declare different units, if parts of the season are left out, or if skewness could
        undo the finding.

    See Also
    --------
    bootstrap : With `paired=False`, any other statistic of two samples.

    Notes
    -----
    This takes the place of Welch's test, and with `paired=True` of Diebold and Mariano's. It is valid if each sample's
    noise is stationary, with dependence well inside its length. A steady drift within a sample is no noise: the mean is
    that of the sample's own dates. A sample that curves strongly passes for a random walk, and gets a very wide
    interval. The members of an ensemble get Welch's test itself.

    With a season, the difference is the mean one over the parts of it that both samples have. Months count alike, and
    hours go by each sample's own clock. Samples without dates are taken to start at the same part.

    References
    ----------
    {Benjamini 1995}

    Examples
    --------
    {a series}
    >>> test = fs.difference_test(noise[120:] + 1, noise[:100], rng=0)
    >>> low, high = test.confidence_interval()
    >>> print(f"{test.difference:.2f}, from {low:.2f} to {high:.2f}")
    0.60, from -0.32 to 1.51
    """
    run = Run(n_resamples, rng, workers, progress, executor)
    tail = tail_of(alternative)
    asked = method_along_time(method, check_period(period), usual_period="auto", of_means=True)
    number = _as_number(y)
    paired = checks.flag("paired", paired) and number is None
    samples = _read_samples(x, y if number is None else None, axis, paired=paired)
    of_members = []
    if method is None and isinstance(asked, Averaged) and all(map(is_ensemble, samples)):
        asked = asked._with(order=0)
        of_members = [each for sample in samples for each in member_diagnostics(sample.stored, sample.axis)][:1]
    run.suit(samples[0].map_shape)

    fitted = samples[:1] if paired else samples
    _require_lengths(fitted, asked)
    seasons = seasons_of(fitted, asked.period)
    specification = (DifferenceSpecification if number is None else MeanSpecification)(
        seasons=seasons.each,
        paired=paired,
        number=number or 0.0,
        shared_steps=shared_steps(*fitted) if len(fitted) == 2 else None,
        tail=tail,
        averaged=asked._averaged(),
        order=asked._asserted_order(min(sample.length for sample in fitted)),
    )
    output = run_test(specification, samples, run)
    result = _result(output, samples, specification, asked._with_period(seasons.period), run)
    of_units = unit_diagnostics(samples[0].stored, samples[-1].stored)
    return reported(result, [*of_units, *of_members, *seasons.diagnostics, *output.diagnostics])


def _as_number(y: Data) -> float | None:
    is_number = isinstance(y, Real) or getattr(y, "shape", None) == ()
    return checks.real("y", y if isinstance(y, Real) else np.asarray(y).item()) if is_number else None


def _read_samples(x: Data, y: Data, axis: int | str, *, paired: bool) -> list[Series]:
    first = read_sample("x", x, axis)
    if y is None:
        return [first]
    second = on_map_of(first, read_sample("y", y, axis))
    return list(in_pairs(first, second)) if paired else [first, second]


def _require_lengths(samples: list[Series], method: TimeMethod) -> None:
    fewest = _FEWEST_INDEPENDENT if method.order == 0 else Specification.fewest_values
    for sample in samples:
        if sample.n_stored < fewest:
            could_do = method.order != 0 and sample.n_stored >= _FEWEST_INDEPENDENT
            advice = ". If the values are independent, pass method=Sieve(order=0)" if could_do else ""
            raise ValueError(
                f"{sample.stored.name} is too short: it has {sample.n_stored} values along {sample.time.name!r}, and "
                f"the test needs {fewest}{advice}"
            )


def _result(
    output: TestOutput[DifferenceFindings],
    samples: list[Series],
    specification: DifferenceSpecification,
    method: TimeMethod,
    run: Run,
) -> DifferenceTest[Any, Any, Any]:
    findings, tail = output.findings, specification.tail
    n_fitted = len(specification.seasons)
    # An untested series still counts its values.
    n_used = np.fmin(findings.n_used, output.common.n_observations.sum(axis=-1))
    other = "that of y" if len(samples) == 2 else f"{specification.number:g}"
    is_single = samples[0].is_single
    return DifferenceTest(
        slope=output.labelled(findings.difference, "difference"),
        paired=specification.paired,
        n_observations=output.labelled(n_used.astype(np.int64), "n_observations"),
        method=method,
        seed=run.seed,
        null_hypothesis=f"the mean of x is {other}",
        alternative_hypothesis=f"the mean of x {_RELATIONS[tail]} {other}",
        _title=samples[0].labels.title("Paired difference" if specification.paired else "Difference"),
        _tail=tail,
        **fields_of_test(output),
        _n_fitted=n_fitted,
        _number=specification.number if len(samples) == 1 else None,
        _doubts=Doubts(findings.skewness, findings.compared_share, findings.overlaps, findings.seasonal_shares),
        _samples=_shown(samples, output, paired=specification.paired) if is_single else (),
    )


def _shown(samples: list[Series], output: TestOutput[DifferenceFindings], *, paired: bool) -> tuple[ShownSample, ...]:
    findings = output.findings
    values = [np.asarray(sample.lone_values()) for sample in samples]
    if paired:
        values = [np.where(np.isnan(values[0] - values[1]), np.nan, each) for each in values]
    shown = []
    for number, (sample, own) in enumerate(zip(samples, values, strict=True)):
        at = 0 if paired else number
        shown.append(
            ShownSample(
                values=own,
                labels=replace(sample.time_labels, name=sample.stored.labels.name),
                mean=float(np.nanmean(own) if paired else findings.means[at]),
                standard_error=None if paired else float(findings.errors_of_means[at]),
                noise=noise_phrase(output.tuning, at) if findings.errors_of_means[at] > 0 else "absent",
                drifts=bend_in(output.tuning, at) is not None,
            )
        )
    return tuple(shown)
