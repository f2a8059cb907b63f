"""Rows from a sampler of the core."""

from collections.abc import Sequence

import numpy as np

from .. import _core
from .._input import memory
from .._lazy import Lazy
from .._types import Array, Report, Shape
from .run import threads

#: 16 MB: large enough to hide the cost of a call, and small enough for any machine.
_CELLS_PER_BATCH = 2**21


class CoreJob:
    def __init__(self, sampler: Lazy[_core.Sampler]) -> None:
        self.sampler = sampler

    @property
    def width(self) -> int:
        return self.sampler.get().width

    def rows(self, key: int, replicates: range, workers: int | None, report: Report = None) -> Array:
        out = np.empty((len(replicates), self.width))
        self.sampler.get().run(key, replicates.start, out, threads(workers), report)
        return out


def batch_size(batch: int | None, count: int, cells: int, workers: int | None) -> int:
    size = min(count, batch or max(_CELLS_PER_BATCH // cells, threads(workers)))
    memory.reserve(size * cells, f"A batch of {size:,} replicates", "pass a smaller batch")
    return size


def draw(jobs: Sequence[CoreJob], shape: Shape, key: int, replicates: range, workers: int | None) -> tuple[Array, ...]:
    """Whole replicates. One key for all the arrays of a tuple is what resamples them jointly."""
    return tuple(job.rows(key, replicates, workers).reshape(-1, *shape) for job in jobs)
