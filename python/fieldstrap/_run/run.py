"""The keywords that every call shares, and the spreading of work over an executor."""

import itertools
from collections.abc import Callable, Sequence
from numbers import Integral
from typing import Protocol, TypeVar

import numpy as np

from .. import _checks as checks, _core
from .._extras import require
from .._types import Array, Executor, Progress, Report, Seed
from . import memory
from .progress import reporting
from .stopping import Stop

T = TypeVar("T")

#: An integer from here to twice this is a key itself. So a run from a Generator, or from no seed, can report a seed.
_KEYS = 2**62
_MOST_THREADS = 1024


def threads(workers: int | None) -> int:
    """`None` means all that this process may use, wherever it runs."""
    if workers is not None:
        return min(workers, _MOST_THREADS)
    return _core.available_threads()


def _key_and_seed(rng: Seed) -> tuple[int, int]:
    if isinstance(rng, Integral) and _KEYS <= int(rng) < 2 * _KEYS:
        return int(rng), int(rng)
    try:
        key = _KEYS + int(np.random.default_rng(rng).integers(_KEYS))
    except (TypeError, ValueError) as error:
        kind = TypeError if isinstance(error, TypeError) else ValueError
        raise kind(f"rng must be None, a non-negative integer or a NumPy Generator, not {checks.shown(rng)}") from error
    return key, int(rng) if isinstance(rng, Integral) else key


def ranges(total: int, usual: int) -> list[range]:
    """Splits work into tasks of about `usual` items: enough to keep a cluster busy, and few enough to fit each anew."""
    parts = min(total, max(8, min(total // usual, 256)))
    return [range(a, b) for a, b in itertools.pairwise(total * part // parts for part in range(parts + 1))]


class Job(Protocol):
    """Gives one row of numbers per replicate, and can be pickled."""

    @property
    def width(self) -> int: ...

    def rows(self, key: int, replicates: range, workers: int | None, report: Report = None) -> Array: ...


class Run:
    def __init__(
        self, n_resamples: int, rng: Seed, workers: int | None, progress: Progress = False, executor: Executor = None
    ) -> None:
        self.count = checks.integer("n_resamples", n_resamples)
        self.workers = None if workers is None else checks.integer("workers", workers)
        self.threads = threads(self.workers)
        if not isinstance(progress, bool) and not (isinstance(progress, str) and progress == "auto"):
            raise ValueError(f"progress must be 'auto', True or False, not {checks.shown(progress)}")
        if progress is True:
            require("tqdm", "progress=True")
        self.progress = progress
        # Dask would share the tasks of equal calls, and then one call could cancel the other's.
        self.executor = executor.get_executor(pure=False) if hasattr(executor, "get_executor") else executor
        if executor is not None and (isinstance(executor, type) or not hasattr(self.executor, "submit")):
            raise TypeError(f"executor must be a concurrent.futures.Executor, not {checks.shown(executor)}")
        #: An executor runs tasks side by side already.
        self.task_workers = self.workers or 1
        self.key, self.seed = _key_and_seed(rng)

    def reserve_spread(self, width: int) -> None:
        if self.count < 2:
            raise ValueError(f"n_resamples must be at least 2 for a standard error, not {self.count}")
        self.reserve(width)

    def reserve(self, width: int, count: int | None = None) -> None:
        count = count or self.count
        memory.reserve(
            3 * count * width,
            f"The distribution of {count:,} replicates of {width:,} values",
            "lower n_resamples, use a smaller statistic, or reduce batches from iter_resamples yourself",
        )

    def rows(self, job: Job, count: int | None = None) -> Array:
        count = count or self.count
        self.reserve(job.width, count)
        if self.executor is None:
            with reporting(self.progress, count) as report:
                return job.rows(self.key, range(count), self.workers, report)
        tasks = [(len(part), job.rows, (self.key, part, self.task_workers)) for part in ranges(count, 256)]
        return np.concatenate(self.spread(tasks))

    def spread(self, tasks: Sequence[tuple[int, Callable[..., T], tuple[object, ...]]]) -> list[T]:
        """The results of (replicates, function, arguments) on the executor, in order. Each also gets a report."""
        from concurrent.futures import FIRST_COMPLETED, wait

        futures, stop = {}, Stop()
        try:
            for replicates, function, arguments in tasks:
                futures[self.executor.submit(function, *arguments, stop)] = replicates
            pending, done = set(futures), 0
            with reporting(self.progress, sum(futures.values())) as report:
                while pending:
                    finished, pending = wait(pending, timeout=0.2, return_when=FIRST_COMPLETED)
                    for future in finished:
                        future.result()
                        done += futures[future]
                    if report:
                        report(done)
            return [future.result() for future in futures]
        finally:
            stop.event.set()
            for future in futures:
                future.cancel()
