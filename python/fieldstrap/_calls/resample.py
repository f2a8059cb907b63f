"""Whole replicates."""

import math
from collections.abc import Iterator
from typing import Any

from .._engine import CoreJob, Run, batch_size, draw
from .._input import Sample, checks, is_joint, memory, read_resampled
from .._methods import Block, Fourier
from .._sampling import ArrayMethod, Can, given_or, require
from .._types import Array, Data, Seed
from .._validity import warn


def _read(data: Data, method: ArrayMethod | None, run: Run) -> tuple[list[Sample], ArrayMethod]:
    default = Block() if is_joint(data) else Fourier()
    method = given_or(method, default)
    grids = read_resampled(data, run.threads, is_grid=Can.GRID in method._abilities)
    require(method, default, {Can.REPLICATES}, grids)
    return grids, method


def _fit(grids: list[Sample], method: ArrayMethod, run: Run) -> list[CoreJob]:
    concerns = method._data_concerns(grids)
    _, sources = method._fit(grids, run.workers, exact=True)
    warn([*concerns, *sources[0].concerns])
    return [source.in_units() for source in sources]


def _as_given(arrays: tuple[Array, ...], grids: list[Sample], joint: bool) -> Any:
    restored = tuple(grid.as_given(replicates) for grid, replicates in zip(grids, arrays, strict=True))
    return restored if joint else restored[0]


def resample(
    data: Data,
    method: ArrayMethod | None = None,
    *,
    n_resamples: int,
    start: int = 0,
    rng: Seed = None,
    workers: int | None = None,
) -> Any:
    """Replicates `start` to `start + n_resamples - 1`, in an array of shape `(n_resamples, *data.shape)`.

    data: a series, raster or volume. Its missing cells are NaN in every replicate. A tuple of arrays is resampled
        jointly, and gives a tuple.
    method: `Fourier()` by default, and `Block()` for a tuple.
    rng: what `numpy.random.default_rng` takes. A replicate depends on the data, the method, this and its number alone.
    workers: threads; all that the process may use by default.
    """
    run, start = Run(n_resamples, rng, workers), checks.integer("start", start, 0)
    grids, method = _read(data, method, run)
    shape = grids[0].shape
    what = f"{run.count:,} replicates of shape {shape}"
    memory.reserve(run.count * len(grids) * math.prod(shape), what, "take them in batches from iter_resamples")
    arrays = draw(_fit(grids, method, run), shape, run.key, range(start, start + run.count), run.workers)
    return _as_given(arrays, grids, is_joint(data))


def iter_resamples(
    data: Data,
    method: ArrayMethod | None = None,
    *,
    n_resamples: int,
    batch: int | None = None,
    rng: Seed = None,
    workers: int | None = None,
) -> Iterator[Any]:
    """The replicates of `resample`, `batch` at a time; about 16 MB by default. The method is fitted at once."""
    run = Run(n_resamples, rng, workers)
    grids, method = _read(data, method, run)
    shape, joint = grids[0].shape, is_joint(data)
    batch = None if batch is None else checks.integer("batch", batch)
    size = batch_size(batch, run.count, len(grids) * math.prod(shape), run.workers)
    jobs = _fit(grids, method, run)
    parts = (range(first, min(first + size, run.count)) for first in range(0, run.count, size))
    batches = (draw(jobs, shape, run.key, part, run.workers) for part in parts)
    return (_as_given(arrays, grids, joint) for arrays in batches)
