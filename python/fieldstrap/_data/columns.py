"""Data that are resampled along some axes, while the others move together."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TypeAlias

import numpy as np

from .. import _checks as checks
from .._extras import is_a, is_pandas, require
from .._run import memory
from .._types import Array, Data, Shape
from .declared import Declared, declared_by
from .grids import is_frame, is_joint, read_matching
from .labels import label_text
from .matching import aligned_axis
from .sample import Sample, read

Axes: TypeAlias = int | str | Sequence[int | str] | None


@dataclass(eq=False)
class Columns:
    """One array of a call. A column is its values over the resampled axes, at one place on the others."""

    whole: Sample
    axes: Shape
    #: Whether some columns of a frame are no numbers, so that only whole rows can stand for them.
    has_text: bool = False

    @property
    def carried(self) -> Shape:
        return tuple(axis for axis in range(len(self.whole.shape)) if axis not in self.axes)

    @property
    def outer(self) -> Shape:
        return tuple(self.whole.shape[axis] for axis in self.carried)

    @cached_property
    def stack(self) -> Array:
        moved = self.whole.values.transpose(*self.carried, *self.axes)
        return np.ascontiguousarray(moved).reshape(-1, *moved.shape[len(self.carried) :])

    @cached_property
    def samples(self) -> list[Sample]:
        if self.axes == tuple(range(len(self.whole.shape))):
            return [self.whole]
        labels, outer = self.whole.labels.select(list(self.axes)), self.whole.labels.select(list(self.carried))
        texts = [list(map(label_text, outer.positions(axis, side))) for axis, side in enumerate(self.outer)]
        names = (", ".join(text[at] for text, at in zip(texts, place, strict=True)) for place in np.ndindex(self.outer))
        return [
            Sample(f"column {name} of {self.whole.name}", values, labels, notes=self.whole.notes)
            for name, values in zip(names, self.stack, strict=True)
        ]

    def unstacked(self, batch: Array, grid: Shape) -> Array:
        """From replicates of `stack` to the data's own order of axes."""
        back = np.argsort([*self.carried, *self.axes]) + 1
        return np.asarray(batch.reshape(-1, *self.outer, *grid).transpose(0, *back))

    def gathered(self, cells: Array, grid: Shape) -> Array:
        """The replicates that take these cells of every column."""
        return self.unstacked(self.stack.reshape(len(self.stack), -1)[:, cells].swapaxes(0, 1), grid)

    @cached_property
    def _template(self) -> Data:
        origin = self.whole.origin
        for axis, places in self.whole.picks:
            origin = (
                origin.take(places, axis)
                if is_pandas(origin)
                else origin[(slice(None),) * axis + (places,)]
                if hasattr(origin, "shape")
                else origin
            )
        return origin

    def as_passed(self, values: Array, rows: Array | None) -> Data:
        """One replicate as the kind of object that the user passed. `rows` are its cells, if it only moves them."""
        origin, corner = self._template, tuple(map(slice, values.shape))
        by_rows = rows is not None and self.axes == (0,) and declared_by(origin) == Declared()
        if is_a(origin, "xarray", "DataArray"):
            return (origin if origin.shape == values.shape else origin[corner]).copy(deep=False, data=values)
        if is_pandas(origin):
            if by_rows:
                made = origin.take(rows)
                made.index = origin.index[corner[0]]
                return made
            named = {"columns": origin.columns[corner[1]]} if values.ndim == 2 else {"name": origin.name}
            return type(origin)(values, origin.index[corner[0]], **named)
        if is_a(origin, "polars", "DataFrame", "Series"):
            polars = require("polars", "A Polars replicate")
            if by_rows:
                return origin[rows]
            return (
                polars.Series(origin.name, values)
                if values.ndim == 1
                else polars.DataFrame(values, origin.columns[corner[1]], orient="row")
            )
        return values


def _read_with_text(name: str, data: Data) -> tuple[Sample, bool]:
    """The columns of a frame that are no numbers count as constant."""
    if is_a(data, "pandas", "DataFrame"):
        text = [at for at, dtype in enumerate(data.infer_objects().dtypes) if dtype.kind not in "biuf"]
        numbers = data.copy(deep=False)
        for at in text:
            numbers.isetitem(at, np.zeros(len(data)))
    elif is_a(data, "polars", "DataFrame"):
        text = [key for key, dtype in data.schema.items() if not dtype.is_numeric() and str(dtype) != "Boolean"]
        numbers = data.with_columns(**{str(key): 0.0 for key in text})
    else:
        return read(name, data), False
    return replace(read(name, numbers), origin=data), bool(text)


def _along(named: list[tuple[str, Data]], axis: Axes, takes_text: bool, is_grid: bool) -> list[Columns]:
    parts: list[Columns] = []
    for name, data in named:
        sample, has_text = _read_with_text(name, data) if takes_text else (read(name, data), False)
        memory.reserve(6 * sample.values.size, f"Working on {name}", "use a part of it")
        axes = tuple(sample.labels.axis("axis", key) for key in checks.listed(axis))
        if not 1 <= len(set(axes)) == len(axes) <= 3 or (has_text and axes != (0,)):
            raise ValueError(f"axis={axis!r} must name 1 to 3 different axes; only the rows, for a frame with text")
        for ours, theirs in zip(parts[0].axes, axes, strict=True) if parts else ():
            if parts[0].whole.shape[ours] != sample.shape[theirs]:
                raise ValueError(
                    f"{named[0][0]} has shape {parts[0].whole.shape} and {name} {sample.shape}; "
                    f"they must be equal along axis={axis!r}"
                )
            sample = aligned_axis(parts[0].whole, ours, sample, theirs)
        parts.append(Columns(sample, axes, has_text))
    for at in range(len(parts[0].axes) * is_grid):
        orders = (part.whole.axes[part.axes[at]].order() for part in parts)
        if (order := next((each for each in orders if each is not None), None)) is not None:
            parts = [replace(part, whole=part.whole.sorted_by(part.axes[at], order)) for part in parts]
    samples = [sample for part in parts for sample in part.samples]
    max(samples, key=lambda sample: (sample.field.scale > 0, sample.field.observed)).require_variation()
    samples[0].reserve_scratch(1)
    return parts


def read_resampled(data: Data, axis: Axes, threads: int, *, is_grid: bool, takes_text: bool = False) -> list[Columns]:
    """The one array, or the several of a tuple. Without `is_grid`, rows are sites."""
    named = [(f"data[{i}]", item) for i, item in enumerate(data)] if is_joint(data) else [("data", data)]
    if axis is not None:
        return _along(named, axis, takes_text, is_grid)
    for name, item in named:
        if is_grid and is_frame(item) and item.shape[1] != 1:
            raise TypeError(
                f"{name} is a DataFrame, which could be a grid or several series. To resample its rows pass axis=0, "
                "and for a grid axis=(0, 1)"
            )
    return [Columns(grid, tuple(range(len(grid.shape)))) for grid in read_matching(named, threads, ordered=is_grid)]


def variable_diagnostics(sample: Sample) -> list[str]:
    """For a narrow table whose neighbouring columns differ in level or spread, as a raster's would not."""
    short = int(np.argmin(sample.shape))
    if (
        len(sample.shape) != 2
        or not 2 <= sample.shape[short] <= min(64, max(sample.shape) / 3)
        or max(sample.shape) < 20
    ):
        return []
    table = np.moveaxis(sample.values, short, 0)[:, :: 1 + max(sample.shape) // 2000]
    columns = [kept for column in table if len(kept := column[~np.isnan(column)]) >= 20]
    if len(columns) < 2:
        return []
    low, middle, high = np.array([np.quantile(column, [0.1, 0.5, 0.9]) for column in columns]).T
    spread = high - low
    wider, narrower = np.maximum(spread[1:], spread[:-1]), np.minimum(spread[1:], spread[:-1])
    limit = max(2.5, math.exp(10 / math.sqrt(min(map(len, columns)))))
    if not np.any(((wider > limit * narrower) & (narrower > 0)) | (np.abs(np.diff(middle)) > 1.5 * wider)):
        return []
    return [
        f"The {'columns' if short else 'rows'} of {sample.name} look like different variables, but were mixed as cells "
        f"of one grid. Pass axis={1 - short} to resample them together."
    ]
