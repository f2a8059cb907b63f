"""Reads series, rasters and volumes."""

import math
from collections.abc import Sequence

import numpy as np

from .._checks import MOST_AXES
from .._diagnostics import Diagnostic
from .._run import memory
from .._types import Array, Data, Shape
from .checks.layout import grid_diagnostics
from .matching import aligned
from .sample import Sample, read
from .time.date_columns import with_dates_as_index

#: The core numbers the parts of a spectrum with 32 bits.
_MOST_CELLS = 2**30
#: A grid is refused unless this many arrays of its size fit in memory.
_WORKING_COPIES = 3


def _read(name: str, data: Data) -> Sample:
    """Reads one grid in its stored order, and refuses it if it has too many axes or cells."""
    grid = read(name, with_dates_as_index(data, 0)[0])
    if grid.values.ndim > MOST_AXES:
        grid = grid.squeezed()
    if grid.values.ndim > MOST_AXES:
        raise ValueError(f"{name} has {grid.values.ndim} axes, in shape {grid.shape}; a grid has 1, 2 or 3")
    if grid.values.size > _MOST_CELLS:
        raise MemoryError(f"{name} has {grid.values.size:,} cells, and the limit is 2**30; work on a part of it")
    memory.reserve(_WORKING_COPIES * grid.values.size, f"Working on {name}", "use a part of it")
    return grid


def _require_observed(grid: Sample) -> None:
    """Refuses a grid whose cells are all missing."""
    if grid.field.observed == 0:
        raise ValueError(f"{grid.name} has no observed value: all {grid.values.size} cells are missing")


def read_any_grid(name: str, data: Data) -> Sample:
    """Reads one grid and puts its axes in order. Unlike `read_grid`, it accepts one that is short or constant."""
    stored = _read(name, data)
    grid = aligned([stored])[0]
    _require_observed(grid)
    return grid


def read_matching(named: Sequence[tuple[str, Data]], threads: int, *, ordered: bool = True) -> list[Sample]:
    """Reads grids over the same cells, and aligns them. Without `ordered`, a lone one stays as it is stored."""
    grids = [_read(name, data) for name, data in named]
    if ordered or len(grids) > 1:
        grids = aligned(grids)
    for grid in grids:
        _require_observed(grid)
        grid.require_variation()
        grid.reserve_scratch(threads)
    return grids


def read_grid(name: str, data: Data, threads: int = 1) -> Sample:
    """Reads one grid and puts its axes in order. It must be long enough, and varied enough, to resample."""
    return read_matching([(name, data)], threads)[0]


def diagnostics_as_grid(grid: Sample) -> list[Diagnostic]:
    """Of its values and labels, for a call that takes its cells as evenly spaced. It refuses dates that repeat."""
    grid.require_even_steps()
    return [*grid.diagnostics, *grid_diagnostics(grid)]


def diagnostics_as_stationary(grid: Sample) -> list[Diagnostic]:
    return diagnostics_as_grid(grid) + grid.stationarity_diagnostics()


def is_joint(data: Data) -> bool:
    """Returns whether the data are a tuple of arrays, and not a series of numbers."""
    return isinstance(data, tuple) and len(data) > 0 and all(_has_axes(item) for item in data)


def _has_axes(item: Data) -> bool:
    if isinstance(item, list | tuple | range):
        return True
    shape = getattr(item, "shape", ())
    return len(shape) > 0


def frequencies(shape: Shape) -> tuple[Array, ...]:
    """Returns the Fourier frequencies of each axis, in radians and in NumPy's order."""
    return tuple(2 * math.pi * np.fft.fftfreq(side) for side in shape)
