"""The data of a call, with their labels and gaps, from the input to the result."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from .. import _core
from .._extras import is_a, require
from .._lazy import Lazy
from .._types import Array, Data, Shape
from .._validity import strain_concerns
from . import memory
from .arrays import to_array, unread
from .labels import Labels, labels_of

#: The core numbers the parts of a spectrum with 32 bits.
_MOST_CELLS = 2**30


class Sample:
    """`values` is float64 with NaN in the missing cells, or a Dask array that is not read yet."""

    def __init__(self, name: str, values: Array, labels: Labels | None = None, origin: Data = None) -> None:
        self.name, self.values, self.origin = name, values, origin
        self.shape: Shape = values.shape
        self.labels = labels or labels_of(None, values.ndim)
        self.standardized = Lazy(_core.Field, values)

    @property
    def field(self) -> _core.Field:
        return self.standardized.get()

    def held(self, exact: bool) -> Lazy[_core.Field]:
        """With `exact`, in the data's own units, so that the very same values come back."""
        return Lazy(_core.Field, self.values, verbatim=True) if exact else self.standardized

    @property
    def missing(self) -> int:
        return self.values.size - self.field.observed

    def require_complete(self, who: str, others: str) -> None:
        if self.missing:
            raise ValueError(f"{self.name} has {self.missing} missing cells, which {who} cannot take; use {others}")

    def require_variation(self, fewest: int = 4) -> None:
        if self.field.observed < fewest or max(self.shape) < 3:
            raise ValueError(
                f"{self.name} is too short: it has {self.field.observed} values in shape {self.shape}, and needs at "
                f"least {fewest}, with 3 along one axis"
            )
        if self.field.scale == 0:
            raise ValueError(f"{self.name} is constant at {self.field.offset:g}, so it has no variation to resample")

    def reserve_scratch(self, threads: int) -> None:
        memory.reserve((8 + 3 * threads) * self.values.size, f"Working on {self.name}", "use a part, or fewer workers")

    def spacing_concerns(self) -> list[str]:
        return [text for axis in range(len(self.shape)) for text in self.labels.spacing_concerns(self.name, axis)]

    def concerns(self) -> list[str]:
        return self.spacing_concerns() + strain_concerns(self.name, self.field.strains())

    def labelled(self, values: Any, name: str, without: int) -> Any:
        """A result for each series along the axis `without`, in xarray if the input was."""
        if not is_a(self.origin, "xarray", "DataArray"):
            return values
        gone = self.origin.dims[without]
        coords = {key: coord for key, coord in self.origin.coords.items() if gone not in coord.dims}
        dims = [dim for dim in self.origin.dims if dim != gone]
        return require("xarray", "An xarray result").DataArray(values, dims=dims, coords=coords, name=name)


def read(name: str, data: Data, *, lazy: bool = False) -> Sample:
    """With `lazy`, a Dask array of several series stays one."""
    values = unread(name, data) if lazy else None
    values = to_array(name, data) if values is None else values
    return Sample(name, values, labels_of(data, values.ndim), data)


def is_frame(data: Data) -> bool:
    return is_a(data, "pandas", "DataFrame") or is_a(data, "polars", "DataFrame")


def read_any_grid(name: str, data: Data) -> Sample:
    """It may be short or constant."""
    grid = read(name, data)
    values = grid.values
    if values.ndim > 3:
        raise ValueError(f"{name} has {values.ndim} axes, in shape {values.shape}; a grid has 1, 2 or 3")
    if values.size > _MOST_CELLS:
        raise MemoryError(f"{name} has {values.size:,} cells, and the limit is 2**30; work on a part of it")
    memory.reserve(3 * values.size, f"Working on {name}", "use a part of it")
    if grid.field.observed == 0:
        raise ValueError(f"{name} has no observed value: all {values.size} cells are missing")
    return grid


def read_grid(name: str, data: Data, threads: int = 1) -> Sample:
    grid = read_any_grid(name, data)
    grid.require_variation()
    grid.reserve_scratch(threads)
    return grid


def read_matching(named: Sequence[tuple[str, Data]], threads: int) -> list[Sample]:
    """Grids over the same cells. Named axes are put in the order of the first."""
    (first_name, first), *others = named
    grids = [read_grid(first_name, first, threads)]
    for name, data in others:
        if all(is_a(each, "xarray", "DataArray") for each in (first, data)) and set(first.dims) == set(data.dims):
            data = data.transpose(*first.dims)
        grid = read_grid(name, data, threads)
        if grid.shape != grids[0].shape:
            raise ValueError(f"{first_name} has shape {grids[0].shape} and {name} {grid.shape}; they must be equal")
        for axis, (ours, theirs) in enumerate(zip(grids[0].labels.coords, grid.labels.coords, strict=True)):
            if ours is not None and theirs is not None and not _same_coordinates(ours, theirs):
                raise ValueError(
                    f"{first_name} and {name} have different labels along {grid.labels.dim(axis)!r}; align them, or "
                    "pass plain arrays to pair them by position"
                )
        grids.append(grid)
    return grids


def _same_coordinates(ours: Array, theirs: Array) -> bool:
    if ours.dtype.kind == theirs.dtype.kind == "f":
        # One file may store in single precision what another stores in double.
        return bool(np.allclose(ours, theirs, rtol=1e-6, atol=0, equal_nan=True))
    return np.array_equal(ours, theirs)


def is_joint(data: Data) -> bool:
    """Whether it is a tuple of arrays, and not a series of numbers."""
    return isinstance(data, tuple) and len(data) > 0 and all(_has_axes(item) for item in data)


def _has_axes(item: Data) -> bool:
    return isinstance(item, list | tuple | range) or len(getattr(item, "shape", ())) > 0


def read_resampled(data: Data, threads: int, *, frames: bool) -> list[Sample]:
    """The one grid, or the several of a tuple."""
    named = [(f"data[{i}]", item) for i, item in enumerate(data)] if is_joint(data) else [("data", data)]
    for name, item in named:
        if is_frame(item) and not frames:
            raise TypeError(
                f"{name} is a DataFrame, which could be a grid or several series. For a grid pass df.to_numpy(); for "
                "series that are resampled jointly pass tuple(df[c] for c in df.columns)"
            )
    return read_matching(named, threads)


def frequencies(shape: Shape) -> tuple[Array, ...]:
    """The Fourier frequencies of each axis, in radians and in NumPy's order."""
    return tuple(2 * math.pi * np.fft.fftfreq(side) for side in shape)
