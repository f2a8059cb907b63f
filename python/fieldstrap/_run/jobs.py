"""Rows from a sampler of the core."""

from collections.abc import Sequence

import numpy as np

from .. import _core
from .._types import FloatArray, Report
from . import memory
from .lazy import Lazy
from .run import threads

#: 16 MB: large enough to hide the cost of a call, and small enough for any machine.
_CELLS_PER_BATCH = 2**21


class CoreJob:
    """Draws rows from a sampler, which is made anew in each process."""

    def __init__(self, sampler: Lazy[_core.Sampler]) -> None:
        self.sampler = sampler

    @property
    def width(self) -> int:
        return self.sampler.get().width

    def rows(self, key: int, replicates: range, workers: int | None, report: Report = None) -> FloatArray:
        out = np.empty((len(replicates), self.width))
        self.sampler.get().run(key, replicates.start, out, threads(workers), report)
        return out


def _joined(parts: Sequence[Lazy[_core.Sampler]]) -> _core.Sampler:
    return _core.Sampler.side_by_side([part.get() for part in parts])


def side_by_side(jobs: Sequence[CoreJob]) -> CoreJob:
    """One stream for all is what resamples them jointly."""
    return jobs[0] if len(jobs) == 1 else CoreJob(Lazy(_joined, [job.sampler for job in jobs]))


def batch_size(batch: int | None, count: int, cells: int, workers: int | None) -> int:
    size = min(count, batch or max(_CELLS_PER_BATCH // cells, threads(workers)))
    memory.reserve(size * cells, f"A batch of {size:,} replicates", "pass a smaller batch")
    return size
