"""Whole replicates."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from .. import _checks as checks
from .._data import is_joint, read_resampled
from .._data.columns import Axes
from .._diagnostics import warn
from .._methods import Block, Fourier
from .._run import Run, batch_size, memory
from .._sampling import ArrayMethod, Can, Replicates, given_or, require
from .._sampling.advice import data_diagnostics
from .._types import Data, Seed


class _Call:
    def __init__(self, data: Data, method: ArrayMethod | None, axis: Axes, run: Run) -> None:
        self.run, self.is_joint, self.axis = run, is_joint(data), axis
        self.is_grid = Can.GRID in given_or(method, Fourier())._abilities
        self.parts = read_resampled(data, axis, run.threads, is_grid=self.is_grid)
        self.samples = [sample for part in self.parts for sample in part.samples]
        default = Block() if self.is_joint or len(self.samples) > 1 else Fourier()
        self.method, self.cells = method or default, sum(part.whole.values.size for part in self.parts)
        require(self.method, default, {Can.REPLICATES}, self.samples)

    def fit(self) -> Callable[[range], Any]:
        concerns = data_diagnostics(self.method, self.parts, self.is_grid and self.axis is None)
        _, sources = self.method._fit(self.samples, self.run.workers, exact=True)
        warn([*concerns, *sources[0].concerns])
        replicates = Replicates(self.parts, sources, self.axis is not None)

        def draw(numbers: range) -> Any:
            batches, _ = replicates.draw(self.run.key, numbers, self.run.workers)
            arrays = tuple(
                np.ascontiguousarray(part.whole.as_given(each)) for part, each in zip(self.parts, batches, strict=True)
            )
            return arrays if self.is_joint else arrays[0]

        return draw


def resample(
    data: Data,
    method: ArrayMethod | None = None,
    *,
    n_resamples: int,
    axis: Axes = None,
    start: int = 0,
    rng: Seed = None,
    workers: int | None = None,
) -> Any:
    """Replicates `start` to `start + n_resamples - 1`, in an array of shape `(n_resamples, *data.shape)`.

    data: a series, raster or volume. Missing cells stay in their places, except under `Block`, which moves them. A
        tuple of arrays is resampled jointly, and gives a tuple.
    method: `Fourier()` by default, and `Block()` for a tuple or for columns.
    axis: the axes to resample, by number or name; the others move together.
    rng: what `numpy.random.default_rng` takes. A replicate depends on the data, the method, this and its number alone.
    workers: threads; all that the process may use by default.
    """
    run, start = Run(n_resamples, rng, workers), checks.integer("start", start, 0)
    call = _Call(data, method, axis, run)
    what = f"{run.count:,} replicates of shape {call.parts[0].whole.shape}"
    copies = 1 if axis is None and not call.parts[0].whole.orders else 3
    memory.reserve(copies * run.count * call.cells, what, "take them in batches from iter_resamples")
    return call.fit()(range(start, start + run.count))


def iter_resamples(
    data: Data,
    method: ArrayMethod | None = None,
    *,
    n_resamples: int,
    axis: Axes = None,
    batch: int | None = None,
    rng: Seed = None,
    workers: int | None = None,
) -> Iterator[Any]:
    """The replicates of `resample`, `batch` at a time; about 16 MB by default. The method is fitted at once."""
    run = Run(n_resamples, rng, workers)
    call, batch = _Call(data, method, axis, run), None if batch is None else checks.integer("batch", batch)
    size = batch_size(batch, run.count, call.cells, run.workers)
    return map(call.fit(), (range(first, min(first + size, run.count)) for first in range(0, run.count, size)))
