"""Reads series, rasters and volumes."""

import math
from collections.abc import Sequence

import numpy as np

from .._extras import is_a
from .._run import memory
from .._types import Array, Data, Shape
from .matching import aligned
from .sample import Sample, read

#: The core numbers the parts of a spectrum with 32 bits.
_MOST_CELLS = 2**30


def is_frame(data: Data) -> bool:
    return is_a(data, "pandas", "DataFrame") or is_a(data, "polars", "DataFrame")


def _read(name: str, data: Data) -> Sample:
    grid = read(name, data)
    grid = grid.squeezed() if grid.values.ndim > 3 else grid
    if grid.values.ndim > 3:
        raise ValueError(f"{name} has {grid.values.ndim} axes, in shape {grid.shape}; a grid has 1, 2 or 3")
    if grid.values.size > _MOST_CELLS:
        raise MemoryError(f"{name} has {grid.values.size:,} cells, and the limit is 2**30; work on a part of it")
    memory.reserve(3 * grid.values.size, f"Working on {name}", "use a part of it")
    return grid


def _observed(grid: Sample) -> Sample:
    if grid.field.observed == 0:
        raise ValueError(f"{grid.name} has no observed value: all {grid.values.size} cells are missing")
    return grid


def read_any_grid(name: str, data: Data) -> Sample:
    """It may be short or constant."""
    return _observed(aligned([_read(name, data)])[0])


def read_matching(named: Sequence[tuple[str, Data]], threads: int, *, ordered: bool = True) -> list[Sample]:
    """Grids over the same cells. Without `ordered`, a lone one stays as it is stored."""
    grids = [_read(name, data) for name, data in named]
    grids = aligned(grids) if ordered or grids[1:] else grids
    for grid in grids:
        _observed(grid).require_variation()
        grid.reserve_scratch(threads)
    return grids


def read_grid(name: str, data: Data, threads: int = 1) -> Sample:
    return read_matching([(name, data)], threads)[0]


def is_joint(data: Data) -> bool:
    """Whether it is a tuple of arrays, and not a series of numbers."""
    return isinstance(data, tuple) and len(data) > 0 and all(_has_axes(item) for item in data)


def _has_axes(item: Data) -> bool:
    return isinstance(item, list | tuple | range) or len(getattr(item, "shape", ())) > 0


def frequencies(shape: Shape) -> tuple[Array, ...]:
    """The Fourier frequencies of each axis, in radians and in NumPy's order."""
    return tuple(2 * math.pi * np.fft.fftfreq(side) for side in shape)
