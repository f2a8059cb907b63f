"""Runs a job on series that are in memory, here or on an executor."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from .._run import REPLICATES_PER_TASK, Run, Task, memory, ranges, reporting, threads
from .._types import Array, FloatArray, Report
from .job import PieceOutput, SeriesJob, padded, pieces_of, series_in
from .pooling import with_learnt_prior

#: Null distributions are kept up to so many values in all.
_MOST_NULLS_KEPT = 2**22
#: A piece of a cube has at least so many series for each thread.
_SERIES_PER_THREAD = 8
_SERIES_PER_TASK = 64
#: The findings of one series, while they are gathered, joined and labelled.
_FLOATS_PER_SERIES = 150


def run_one(job: SeriesJob, series: Sequence[FloatArray], run: Run) -> list[PieceOutput]:
    """An executor shares out the replicates of a lone series, unless the test needs them all at once."""
    run.reserve(job.n_statistics)
    if run.executor is None:
        with reporting(run.progress, run.n_resamples * job.n_statistics) as report:
            return job.run(series, True, range(run.n_resamples), True, run.workers, report)
    needs_all = job.shares_draws or job.draws_itself
    parts = [range(run.n_resamples)] if needs_all else ranges(run.n_resamples, REPLICATES_PER_TASK)
    tasks = [Task(len(part), partial(job.run, series, True, part, True, run.task_workers)) for part in parts]
    return [_over_replicates(outputs) for outputs in zip(*run.on_executor(tasks), strict=True)]


def _over_replicates(outputs: Sequence[PieceOutput]) -> PieceOutput:
    n_extreme = np.sum([output.findings["n_extreme"] for output in outputs], axis=0)
    return replace(
        outputs[0],
        findings={**outputs[0].findings, "n_extreme": n_extreme},
        null_distributions=np.hstack([output.null_distributions for output in outputs]),
    )


def run_many(job: SeriesJob, cubes: Sequence[Array], run: Run) -> list[PieceOutput]:
    """Each cube has time on its last axis. The output has its series in C order."""
    run.reserve(run.threads)
    map_shape = cubes[0].shape[:-1]
    n_series = math.prod(map_shape)
    sent_to_tasks = 0 if run.executor is None else sum(cube.size for cube in cubes)
    floats = _FLOATS_PER_SERIES * n_series * job.n_statistics + sent_to_tasks
    memory.reserve(floats, "Working on y", "pass it as a chunked Dask array")
    per_series = run.n_resamples * job.n_statistics
    keeps_nulls = are_nulls_kept(n_series, run.n_resamples) and job.has_nulls and not job.may_stop_early
    if job.learns:
        job = with_learnt_prior(job, cubes, run.workers)
    if run.executor is None:
        with reporting(run.progress, n_series * per_series) as report:
            return run_in_pieces(job, cubes, keeps_nulls, run.workers, report)
    parts = [np.arange(part.start, part.stop) for part in ranges(n_series, _SERIES_PER_TASK)]
    tasks = [_task(job, series_in(cubes, part), keeps_nulls, run.task_workers) for part in parts]
    return _joined(iter(run.on_executor(tasks)))


def are_nulls_kept(n_series: int, n_resamples: int) -> bool:
    return n_series * n_resamples <= _MOST_NULLS_KEPT


def _task(job: SeriesJob, pieces: Sequence[Array], keeps_nulls: bool, workers: int | None) -> Task[list[PieceOutput]]:
    work = partial(job.run, pieces, False, range(job.n_resamples), keeps_nulls, workers)
    return Task(len(pieces[0]) * job.n_resamples * job.n_statistics, work)


def run_in_pieces(
    job: SeriesJob, cubes: Sequence[Array], keeps_nulls: bool, workers: int | None, report: Report
) -> list[PieceOutput]:
    """Only one piece at a time is held as float64."""
    parts = pieces_of(cubes, max(job.series_per_piece(cubes), _SERIES_PER_THREAD * threads(workers)))
    return _joined(_in_turn((_task(job, pieces, keeps_nulls, workers) for _, pieces in parts), report))


def _in_turn(tasks: Iterator[Task[list[PieceOutput]]], report: Report) -> Iterator[list[PieceOutput]]:
    before = 0

    def report_total(done: int) -> None:
        if report is not None:
            report(before + done)

    for task in tasks:
        yield task.work(None if report is None else report_total)
        before += task.n_replicates


def _joined(pieces: Iterator[list[PieceOutput]]) -> list[PieceOutput]:
    """Totals are added as they come, since each is as long as the replicates."""
    first = next(pieces)
    totals = [output.totals for output in first]
    tables = [[output.findings] for output in first]
    nulls = [[output.null_distributions] for output in first]
    for outputs in pieces:
        for number, output in enumerate(outputs):
            totals[number] += output.totals
            tables[number].append(output.findings)
            nulls[number].append(output.null_distributions)
    return [
        PieceOutput(
            findings={name: _stacked([table[name] for table in tables[number]]) for name in output.findings},
            totals=totals[number],
            null_distributions=np.concatenate(nulls[number]),
            lone=None,
        )
        for number, output in enumerate(first)
    ]


def _stacked(parts: Sequence[FloatArray]) -> FloatArray:
    if parts[0].ndim > 1:
        longest = max(part.shape[1] for part in parts)
        parts = [padded(part, longest) for part in parts]
    return np.concatenate(parts)
