"""Runs a job on series that are in memory, here or on an executor."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from .._run import REPLICATES_PER_TASK, Run, Task, memory, ranges, reporting
from .._types import Array, FloatArray, Report
from .job import PieceOutput, SeriesJob, padded

#: Null distributions are kept up to so many values in all.
_MOST_NULLS_KEPT = 2**22
#: A cube is converted to float64 in pieces of about so many values, with at least so many series for each thread.
_VALUES_PER_PIECE = 2**20
_SERIES_PER_THREAD = 8
_SERIES_PER_TASK = 64
#: The findings of one series, while they are gathered, joined and labelled.
_FLOATS_PER_SERIES = 150


def run_one(job: SeriesJob, series: Sequence[FloatArray], run: Run) -> PieceOutput:
    """An executor shares out the replicates of a lone series."""
    run.reserve(1)
    if run.executor is None:
        with reporting(run.progress, run.n_resamples) as report:
            return job.run(series, None, range(run.n_resamples), True, run.workers, report)
    parts = ranges(run.n_resamples, REPLICATES_PER_TASK)
    tasks = [Task(len(part), partial(job.run, series, None, part, True, run.task_workers)) for part in parts]
    outputs = run.on_executor(tasks)
    n_extreme = np.sum([output.findings["n_extreme"] for output in outputs], axis=0)
    return replace(
        outputs[0],
        findings={**outputs[0].findings, "n_extreme": n_extreme},
        null_distributions=np.hstack([output.null_distributions for output in outputs]),
    )


def run_many(job: SeriesJob, cubes: Sequence[Array], run: Run) -> PieceOutput:
    """Each cube has time on its last axis. The output has its series in C order."""
    run.reserve(run.threads)
    map_shape = cubes[0].shape[:-1]
    n_series = math.prod(map_shape)
    sent_to_tasks = 0 if run.executor is None else sum(cube.size for cube in cubes)
    memory.reserve(_FLOATS_PER_SERIES * n_series + sent_to_tasks, "Working on y", "pass it as a chunked Dask array")
    keeps_nulls = n_series * run.n_resamples <= _MOST_NULLS_KEPT

    def task(numbers: range, workers: int | None) -> Task[PieceOutput]:
        places = np.arange(numbers.start, numbers.stop)
        pieces = [cube[np.unravel_index(places, map_shape)] for cube in cubes]
        work = partial(job.run, pieces, places.astype(np.uint64), range(run.n_resamples), keeps_nulls, workers)
        return Task(len(numbers) * run.n_resamples, work)

    if run.executor is not None:
        tasks = [task(numbers, run.task_workers) for numbers in ranges(n_series, _SERIES_PER_TASK)]
        return _joined(iter(run.on_executor(tasks)))
    size = max(_VALUES_PER_PIECE // sum(cube.shape[-1] for cube in cubes), _SERIES_PER_THREAD * run.threads)
    one_by_one = (task(range(first, min(first + size, n_series)), run.workers) for first in range(0, n_series, size))
    with reporting(run.progress, n_series * run.n_resamples) as report:
        return _joined(_in_turn(one_by_one, report))


def _in_turn(tasks: Iterator[Task[PieceOutput]], report: Report) -> Iterator[PieceOutput]:
    before = 0

    def report_total(done: int) -> None:
        if report is not None:
            report(before + done)

    for task in tasks:
        yield task.work(None if report is None else report_total)
        before += task.n_replicates


def _joined(outputs: Iterator[PieceOutput]) -> PieceOutput:
    """Totals are added as they come, since each is as long as the replicates."""
    first = next(outputs)
    totals = first.totals
    tables = [first.findings]
    nulls = [first.null_distributions]
    for output in outputs:
        totals += output.totals
        tables.append(output.findings)
        nulls.append(output.null_distributions)
    findings = {name: _stacked([table[name] for table in tables]) for name in first.findings}
    return PieceOutput(findings=findings, totals=totals, null_distributions=np.concatenate(nulls), lone=None)


def _stacked(parts: Sequence[FloatArray]) -> FloatArray:
    if parts[0].ndim > 1:
        longest = max(part.shape[1] for part in parts)
        parts = [padded(part, longest) for part in parts]
    return np.concatenate(parts)
