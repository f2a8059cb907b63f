"""Whole replicates."""

import math
from collections.abc import Iterator
from typing import Any

from .._engine.jobs import CoreJob, batch_size, draw
from .._engine.run import Run
from .._input import checks, memory
from .._input.grid import Grid, is_joint, read_resampled
from .._methods import Block, DependentWild, Fourier, GridMethod, Sieve, Surrogate, check_method
from .._sampling.distribution import data_concerns, sources_of
from .._types import Data, Seed
from .._validity import warn

ReplicateMethod = GridMethod | DependentWild


def _read(data: Data, method: ReplicateMethod | None, run: Run) -> tuple[list[Grid], ReplicateMethod]:
    if method is None:
        method = Block() if is_joint(data) else Fourier()
    check_method(method, "resample: it gives no replicates", Fourier, Sieve, Block, Surrogate, DependentWild)
    return read_resampled(data, run.threads, frames=isinstance(method, DependentWild)), method


def _fit(grids: list[Grid], method: ReplicateMethod, run: Run) -> list[CoreJob]:
    concerns = data_concerns(grids, method)
    sources = sources_of(grids, method, run.workers, exact=True)
    warn([*concerns, *sources[0].concerns])
    return [source.in_units() for source in sources]


def resample(
    data: Data,
    method: ReplicateMethod | None = None,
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
    return arrays if is_joint(data) else arrays[0]


def iter_resamples(
    data: Data,
    method: ReplicateMethod | None = None,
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
    return (arrays if joint else arrays[0] for arrays in batches)
