"""The checked keywords of one call, and the spreading of its work over an executor."""

import itertools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from numbers import Integral
from typing import NamedTuple, Protocol

import numpy as np

from .. import _checks as checks, _core
from .._extras import require
from .._types import Executor, FloatArray, Progress, Report, Seed
from . import memory
from .progress import reporting
from .stopping import Stop

#: An integer from here to twice this is a key itself. So a run from a Generator, or from no seed, can report a seed.
_LEAST_KEY = 2**62
_MOST_THREADS = 1024
_USUAL_REPLICATES = 9999
#: By default the series of a map share so many replicates, so that fewer series never cost more. Each gets at least
#: the second number, which is enough since most maps' small p-values are no counts. They set only the precision.
_REPLICATES_OF_A_MAP = 500_000
_FEWEST_IN_A_MAP = 999
#: Each task fits the method anew, so it should draw about this many replicates.
REPLICATES_PER_TASK = 256
#: Enough tasks to keep a cluster busy, and few enough for its scheduler.
_FEWEST_TASKS = 8
_MOST_TASKS = 256
#: A distribution is held up to three times: as drawn, in the data's units, and sorted.
_COPIES_OF_A_DISTRIBUTION = 3
_POLL_SECONDS = 0.2


def threads(workers: int | None) -> int:
    """`None` means all that this process may use, wherever it runs."""
    if workers is not None:
        return min(workers, _MOST_THREADS)
    return _core.available_threads()


class _Streams(NamedTuple):
    #: What the core makes its random streams from.
    key: int
    #: What gives that key again, when it is passed as `rng`.
    seed: int


def _streams_of(rng: Seed) -> _Streams:
    if isinstance(rng, Integral) and _LEAST_KEY <= int(rng) < 2 * _LEAST_KEY:
        return _Streams(key=int(rng), seed=int(rng))
    try:
        key = _LEAST_KEY + int(np.random.default_rng(rng).integers(_LEAST_KEY))
    except (TypeError, ValueError) as error:
        kind = TypeError if isinstance(error, TypeError) else ValueError
        raise kind(f"rng must be None, a non-negative integer or a NumPy Generator, not {checks.shown(rng)}") from error
    return _Streams(key=key, seed=int(rng) if isinstance(rng, Integral) else key)


def _checked_progress(progress: Progress) -> Progress:
    is_auto = isinstance(progress, str) and progress == "auto"
    if not (is_auto or isinstance(progress, bool)):
        raise ValueError(f"progress must be 'auto', True or False, not {checks.shown(progress)}")
    if progress is True:
        require("tqdm", "progress=True")
    return progress


def _checked_executor(given: Executor) -> Executor:
    # Dask would share the tasks of equal calls, and then one call could cancel the other's.
    executor = given.get_executor(pure=False) if hasattr(given, "get_executor") else given
    if given is not None and (isinstance(given, type) or not hasattr(executor, "submit")):
        raise TypeError(f"executor must be a concurrent.futures.Executor, not {checks.shown(given)}")
    return executor


def ranges(total: int, usual: int) -> list[range]:
    """Splits `total` items into tasks of about `usual` each."""
    parts = min(total, max(_FEWEST_TASKS, min(total // usual, _MOST_TASKS)))
    bounds = [total * part // parts for part in range(parts + 1)]
    return [range(start, stop) for start, stop in itertools.pairwise(bounds)]


class Job(Protocol):
    """Gives one row of numbers per replicate, and can be pickled."""

    @property
    def width(self) -> int: ...

    def rows(self, key: int, replicates: range, workers: int | None, report: Report = None) -> FloatArray: ...


@dataclass(frozen=True)
class Task[T]:
    """A part of the work, for an executor."""

    #: What it adds to the progress bar.
    n_replicates: int
    work: Callable[[Report], T]


class Run:
    """How many replicates a call draws, from which random streams, and where."""

    def __init__(
        self,
        n_resamples: int | None,
        rng: Seed,
        workers: int | None,
        progress: Progress = False,
        executor: Executor = None,
    ) -> None:
        self.is_count_given = n_resamples is not None
        self.n_resamples = _USUAL_REPLICATES if n_resamples is None else checks.integer("n_resamples", n_resamples)
        self.workers = None if workers is None else checks.integer("workers", workers)
        self.threads = threads(self.workers)
        self.progress = _checked_progress(progress)
        self.executor = _checked_executor(executor)
        #: An executor runs tasks side by side already.
        self.task_workers = self.workers or 1
        self.key, self.seed = _streams_of(rng)

    def suit(self, map_shape: tuple[int, ...]) -> None:
        """Sets the default number of replicates for a map of this shape."""
        if not self.is_count_given:
            share = _REPLICATES_OF_A_MAP // max(math.prod(map_shape), 1)
            # One less than a multiple of 20 makes 5% an exact tail.
            self.n_resamples = min(max(share // 20 * 20 - 1, _FEWEST_IN_A_MAP), _USUAL_REPLICATES)

    def require_two_replicates(self) -> None:
        if self.n_resamples < 2:
            raise ValueError(f"n_resamples must be at least 2 for a standard error, not {self.n_resamples}")

    def reserve(self, width: int, count: int | None = None) -> None:
        """Refuses a distribution of `width` values that cannot fit."""
        count = count or self.n_resamples
        memory.reserve(
            _COPIES_OF_A_DISTRIBUTION * count * width,
            f"The distribution of {count:,} replicates of {width:,} values",
            "lower n_resamples, use a smaller statistic, or reduce batches from iter_resamples yourself",
        )

    def rows(self, job: Job, count: int | None = None) -> FloatArray:
        """One row for each replicate, or for each of `count` windows."""
        count = count or self.n_resamples
        self.reserve(job.width, count)
        if self.executor is None:
            with reporting(self.progress, count) as report:
                return job.rows(self.key, range(count), self.workers, report)
        parts = ranges(count, REPLICATES_PER_TASK)
        tasks = [Task(len(part), partial(job.rows, self.key, part, self.task_workers)) for part in parts]
        return np.concatenate(self.on_executor(tasks))

    def on_executor[T](self, tasks: Sequence[Task[T]]) -> list[T]:
        """The tasks' results, in order. A failure or an interrupt stops the rest."""
        from concurrent.futures import FIRST_COMPLETED, wait

        stop = Stop()
        sizes = {}
        try:
            for task in tasks:
                sizes[self.executor.submit(_perform, task, stop)] = task.n_replicates
            pending = set(sizes)
            done = 0
            with reporting(self.progress, sum(sizes.values())) as report:
                while pending:
                    finished, pending = wait(pending, timeout=_POLL_SECONDS, return_when=FIRST_COMPLETED)
                    for future in finished:
                        future.result()
                        done += sizes[future]
                    if report:
                        report(done)
            return [future.result() for future in sizes]
        finally:
            stop.event.set()
            for future in sizes:
                future.cancel()


def _perform[T](task: Task[T], report: Report) -> T:
    return task.work(report)
