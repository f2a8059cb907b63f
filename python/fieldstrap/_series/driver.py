"""Runs any test of series on one or more aligned cubes: a lone series, an array of them, or a Dask array."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from .._data import Series
from .._diagnostics import Diagnostic, Subject
from .._inference.pvalues import pvalue_of_count
from .._run import Run, Task, reporting
from .._types import FloatArray, PerSeries, Shape, Tuning
from .eager import are_nulls_kept, run_many, run_one
from .job import PieceOutput, SeriesJob
from .lazy import run_lazily
from .result import Provenance
from .specification import Specification, record_of
from .undrawn import UndrawnNulls

#: The entries of the finding `student`.
_DEGREES_OF_FREEDOM, _PVALUE, _NORMAL_SCORE = range(3)
#: To draw its null distributions later, a map keeps a copy of its data. A larger one does so only if replicates were
#: asked for.
_MOST_SERIES_COPIED = 500


@dataclass(frozen=True)
class CommonFindings:
    """What the core reports for every test. All but the first is NaN for a series that cannot be tested."""

    #: On its last axis, one for each cube.
    n_observations: PerSeries
    statistic: PerSeries
    #: The replicates at least as extreme as the statistic.
    n_extreme: PerSeries
    #: For a test that has one, on their last axis: where that of the statistic's power starts, and its mean excess.
    exponential_tail: PerSeries
    #: 1 if the resampled noise fails a check of stationarity.
    is_flagged: PerSeries
    #: What a second scale multiplied the variance by.
    variance_ratio: PerSeries
    #: On their last axis, if the statistic has Student's distribution: its degrees of freedom, the p-value, and the
    #: statistic's normal score, which is what the map's totals are of.
    student: PerSeries


@dataclass(frozen=True, kw_only=True, eq=False)
class TestOutput[F]:
    """The findings are bare arrays of the map's shape. The properties are labelled as a result's fields are."""

    #: The first cube, whose labels the result takes.
    series: Series
    common: CommonFindings
    findings: F
    #: On axis 0, if they were few enough to keep. It may be `UndrawnNulls`, which a result draws when it is read.
    null_distribution: Any
    #: For many series: their `Totals`, or a Dask array that holds them.
    totals: Any
    #: For a lone series: what its method chose.
    tuning: Tuning | None
    diagnostics: Sequence[Diagnostic]
    n_resamples: int
    #: Whether all the series got the same random draws, so that their totals mean something.
    shares_draws: bool
    is_student: bool

    def labelled(self, values: PerSeries, name: str) -> PerSeries:
        """A number for a lone series, and otherwise an array of the input's kind."""
        return self.series.stored.labelled(values, name, self.series.axis) if values.ndim else values.item()

    @property
    def statistic(self) -> PerSeries:
        return self.labelled(self.common.statistic, "statistic")

    @property
    def pvalue(self) -> PerSeries:
        if self.is_student:
            return self.labelled(self.common.student[..., _PVALUE].copy(), "pvalue")
        return self.labelled(pvalue_of_count(self.common.n_extreme, self.n_resamples), "pvalue")

    @property
    def degrees_of_freedom(self) -> PerSeries:
        """As a bare array, or None if p-values are counted."""
        return self.common.student[..., _DEGREES_OF_FREEDOM].copy() if self.is_student else None

    @property
    def is_flagged(self) -> PerSeries:
        """Results call it `strained`."""
        return self.labelled(self.common.is_flagged == 1, "strained")

    @property
    def n_observations(self) -> PerSeries:
        """Of all the cubes together."""
        return self.labelled(self.common.n_observations.sum(axis=-1).astype(np.int64), "n_observations")

    def provenance(self) -> Provenance:
        shared_statistic = self.common.student[..., _NORMAL_SCORE] if self.is_student else self.common.statistic
        return Provenance(
            labels=self.series.map_labels,
            time=self.series.time_labels,
            n_resamples=self.n_resamples,
            totals=self.totals,
            shared_statistic=shared_statistic.copy() if self.shares_draws else None,
            variance_ratio=self.common.variance_ratio,
        )


def run_test[F](
    specification: Specification[F], cubes: Sequence[Series], run: Run, columns: Sequence[FloatArray] = ()
) -> TestOutput[F]:
    """`run_tests`, for a specification with one statistic."""
    [output] = run_tests(specification, cubes, run, columns)
    return output


def run_tests[F](
    specification: Specification[F],
    cubes: Sequence[Series],
    run: Run,
    columns: Sequence[FloatArray] = (),
    dates: FloatArray | None = None,
) -> list[TestOutput[F]]:
    """Tests each place's series in the cubes, which may differ in length. Each statistic gets an output.

    `columns` are further series that the test needs, such as regressors, on the steps of the first cube. `dates` take
    the place of that cube's own.
    """
    _check_cubes(cubes, specification)
    job = _job(specification, cubes, run, columns, dates)
    values = [np.moveaxis(cube.stored.values, cube.axis, -1) for cube in cubes]
    first = cubes[0]
    n_series = math.prod(first.map_shape)
    if not (first.is_single or job.shares_draws or job.draws_itself):
        job = job.stopping_early(n_series)
    if not all(isinstance(each, np.ndarray) for each in values):
        found = [_Found(findings=findings, totals=totals) for findings, totals in run_lazily(job, values, run)]
        return [_output(specification, job, cubes, each) for each in found]

    outputs = run_one(job, values, run) if first.is_single else run_many(job, values, run)
    found = [_found_eagerly(output, first.map_shape, specification.subject) for output in outputs]
    is_wanted = run.is_count_given or n_series <= _MOST_SERIES_COPIED
    if job.may_stop_early and is_wanted and are_nulls_kept(n_series, run.n_resamples):
        found = [replace(each, null_distribution=UndrawnNulls(job, values, run.workers)) for each in found]
    return [_output(specification, job, cubes, each) for each in found]


def run_on_first_row[F](
    specification: Specification[F], cube: Series, run: Run, columns: Sequence[FloatArray]
) -> TestOutput[F]:
    """For a test that makes all the rows of the cube from its first, as at lags. They are one task."""
    job = _job(specification, [cube], run, columns, None)
    work = partial(job.run, [cube.stored.values[:1]], False, range(run.n_resamples), False)
    count = math.prod(cube.map_shape) * run.n_resamples
    if run.executor is None:
        with reporting(run.progress, count) as report:
            [output] = work(run.workers, report)
    else:
        [[output]] = run.on_executor([Task(count, partial(work, run.task_workers))])
    return _output(specification, job, [cube], _found_eagerly(output, cube.map_shape, specification.subject))


def _job[F](
    specification: Specification[F],
    cubes: Sequence[Series],
    run: Run,
    columns: Sequence[FloatArray],
    dates: FloatArray | None,
) -> SeriesJob:
    return SeriesJob(
        core_name=specification.core_name,
        settings=asdict(specification),
        columns=tuple(columns),
        readings=tuple(cube.reading for cube in cubes),
        key=run.key,
        n_resamples=run.n_resamples,
        n_statistics=specification.n_statistics,
        draws_itself=specification.draws_itself,
        resamples_a_column=specification.resamples_a_column,
        dates=(dates,) if dates is not None else tuple(cube.uneven_dates() for cube in cubes),
    )


def _output[F](
    specification: Specification[F], job: SeriesJob, cubes: Sequence[Series], found: _Found
) -> TestOutput[F]:
    return TestOutput(
        series=cubes[0],
        common=record_of(CommonFindings, found.findings),
        findings=record_of(specification.findings_type, found.findings),
        null_distribution=found.null_distribution,
        totals=found.totals,
        tuning=found.tuning,
        diagnostics=[*(diagnostic for cube in cubes for diagnostic in cube.diagnostics), *found.diagnostics],
        n_resamples=job.n_resamples,
        shares_draws="critical_values" in found.findings,
        is_student=job.settings.get("averaged") is not None,
    )


@dataclass(frozen=True, kw_only=True)
class _Found:
    """The parts of a `TestOutput` that depend on how the job ran."""

    findings: Mapping[str, PerSeries]
    totals: Any = None
    null_distribution: FloatArray | UndrawnNulls | None = None
    tuning: Tuning | None = None
    diagnostics: Sequence[Diagnostic] = ()


def _found_eagerly(output: PieceOutput, map_shape: Shape, subject: Subject) -> _Found:
    findings = {name: each.reshape(map_shape + each.shape[1:]) for name, each in output.findings.items()}
    null = output.null_distributions.T.reshape(-1, *map_shape) if len(output.null_distributions) else None
    if output.lone is not None:
        diagnostics = output.lone.diagnostics(subject)
        return _Found(findings=findings, null_distribution=null, tuning=output.lone.tuning, diagnostics=diagnostics)
    return _Found(findings=findings, null_distribution=null, totals=output.totals)


def require_length(series: Series, fewest: int = Specification.fewest_values) -> None:
    if series.length < fewest:
        longest = int(np.argmax(series.stored.shape))
        advice = (
            f". For series along its longer axis, pass axis={longest}" if series.stored.shape[longest] >= fewest else ""
        )
        raise ValueError(
            f"{series.stored.name} is too short: it has {series.length} values along {series.time.name!r}, "
            f"and the test needs {fewest}{advice if longest != series.axis else ''}"
        )


def _check_cubes[F](cubes: Sequence[Series], specification: Specification[F]) -> None:
    first, fewest_values = cubes[0], specification.fewest_values
    for cube in cubes:
        require_length(cube, fewest_values)
        if cube.map_shape != first.map_shape:
            raise ValueError(
                f"{first.stored.name} has series in shape {first.map_shape} and {cube.stored.name} in "
                f"{cube.map_shape}; they must be equal"
            )
        if cube.is_single and not specification.may_be_constant:
            cube.stored.require_variation(min(4, fewest_values))
