"""The two kinds of job: all in the core, or replicates from the core handed to a Python function."""

import inspect
import math
from collections.abc import Callable, Sequence
from typing import Any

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


def _wants_one_argument(function: Callable[..., Any]) -> bool:
    try:
        parameters = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        return False
    positional = [each for each in parameters if each.kind not in (each.KEYWORD_ONLY, each.VAR_KEYWORD)]
    required = [each for each in positional if each.default is each.empty]
    return len(required) == 1 and required[0].kind != required[0].VAR_POSITIONAL


class UserStatistic:
    """A Python function, with its value on the data and checks of what it returns."""

    def __init__(self, function: Callable[..., Any], data: Sequence[Array], *, vectorized: bool, joint: bool) -> None:
        self.function, self.vectorized = function, vectorized
        self.takes_tuple = joint and _wants_one_argument(function)
        self.shape: Shape | None = None
        self.estimate: Array = self.of_batch([values[None].copy() for values in data])[0]
        self.shape = self.estimate.shape
        if self.estimate.size == 0:
            raise ValueError(f"statistic returned an empty array, of shape {self.shape}")
        if not np.isfinite(self.estimate).all():
            has_gaps = any(np.isnan(values).any() for values in data)
            hint = "; missing cells reach it as NaN, so use a function such as np.nanmean" if has_gaps else ""
            raise ValueError(f"statistic is NaN or infinite on the data{hint}")

    def _call(self, arrays: Sequence[Array]) -> Array:
        returned = self.function(tuple(arrays)) if self.takes_tuple else self.function(*arrays)
        try:
            value = np.asarray(returned)
        except ValueError as error:
            raise ValueError("statistic returned parts of different shapes; return one array") from error
        if value.dtype.kind not in "biuf":
            raise TypeError(f"statistic must return real numbers, not {type(returned).__name__} of {value.dtype}")
        return value if not np.ma.is_masked(returned) else np.where(returned.mask, np.nan, value)

    def _check_shape(self, shape: Shape) -> None:
        if self.shape is not None and shape != self.shape:
            raise ValueError(f"statistic returned shape {shape} for a replicate, but {self.shape} for the data")

    def of_batch(self, batches: Sequence[Array]) -> Array:
        count = len(batches[0])
        if self.vectorized:
            values = self._call(batches)
            if values.shape[:1] != (count,):
                raise ValueError(
                    f"with vectorized=True, statistic must keep axis 0, which counts replicates; for a batch of shape "
                    f"{batches[0].shape} it returned shape {values.shape}"
                )
            self._check_shape(values.shape[1:])
            return values.astype(np.float64)
        each = [self._call(replicate).astype(np.float64) for replicate in zip(*batches, strict=True)]
        for shape in {value.shape for value in each}:
            self._check_shape(shape)
        return np.array(each)


class CallableJob:
    def __init__(self, sources: Sequence[CoreJob], shape: Shape, statistic: UserStatistic, batch: int | None) -> None:
        self.sources, self.shape, self.statistic, self.batch = sources, shape, statistic, batch
        self.width = statistic.estimate.size

    def rows(self, key: int, replicates: range, workers: int | None, report: Report = None) -> Array:
        out = np.empty((len(replicates), self.width))
        size = batch_size(self.batch, len(replicates), len(self.sources) * math.prod(self.shape), workers)
        # A slow function must not leave the bar still for a whole batch.
        step = size if self.statistic.vectorized or report is None else 8
        for first in range(0, len(replicates), size):
            batches = draw(self.sources, self.shape, key, replicates[first : first + size], workers)
            for at in range(0, len(batches[0]), step):
                values = self.statistic.of_batch([batch[at : at + step] for batch in batches])
                out[first + at : first + at + len(values)] = values.reshape(len(values), -1)
                if report:
                    report(first + at + len(values))
        return out
