"""Data that are resampled along some axes, while the others move together."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from .. import _checks as checks
from .._diagnostics import Diagnostic
from .._run import memory
from .._types import Array, Data, Shape
from .arrays import declared_by
from .checks.mixed_columns import variable_diagnostics as variable_diagnostics
from .containers import Record, opened, table_in
from .declared import Declared
from .grids import is_joint, read_matching
from .labels import label_text
from .matching import UnequalShapesError, aligned_axis, with_common_dates
from .sample import Sample, read
from .time.date_columns import date_columns, dates_of_rows, with_dates_as_index

type Axes = int | str | Sequence[int | str] | None

#: An array is refused unless this many arrays of its size fit in memory.
_WORKING_COPIES = 6


@dataclass(eq=False)
class Columns:
    """One array of a call. A column is its values over the resampled axes, at one place on the others."""

    whole: Sample
    #: The axes that are resampled.
    axes: Shape
    #: Whether some columns of a frame are no numbers, so that only whole rows can stand for them.
    has_text: bool = False
    #: Whether the values are still those of the user's own rows.
    are_own_rows: bool = True

    @property
    def carried(self) -> Shape:
        """The axes that are not resampled."""
        return tuple(axis for axis in range(len(self.whole.shape)) if axis not in self.axes)

    @property
    def outer(self) -> Shape:
        """The lengths of the axes that are not resampled."""
        return tuple(self.whole.shape[axis] for axis in self.carried)

    @property
    def n_rows(self) -> int:
        """The length of the first resampled axis."""
        return self.whole.shape[self.axes[0]]

    def taken(self, rows: Array) -> Columns:
        """With these entries along that axis."""
        return replace(self, whole=self.whole.taken(self.axes[0], rows))

    @cached_property
    def stack(self) -> Array:
        """The values with one column at each place of axis 0, and the resampled axes after it."""
        moved = self.whole.values.transpose(*self.carried, *self.axes)
        column_shape = moved.shape[len(self.carried) :]
        return np.ascontiguousarray(moved).reshape(-1, *column_shape)

    @cached_property
    def samples(self) -> list[Sample]:
        """A sample for each column, in the order of `stack`."""
        every_axis = tuple(range(len(self.whole.shape)))
        if self.axes == every_axis:
            return [self.whole]
        labels = self.whole.labels.select(list(self.axes))
        return [
            Sample(f"column {name} of {self.whole.name}", values, labels, diagnostics=self.whole.diagnostics)
            for name, values in zip(self._column_names(), self.stack, strict=True)
        ]

    def _column_names(self) -> list[str]:
        """Returns each column's labels along the carried axes as text, in the order of `stack`."""
        texts_by_axis = []
        for axis in self.carried:
            positions = self.whole.labels.positions(axis, self.whole.shape[axis])
            texts_by_axis.append([label_text(position) for position in positions])
        return [", ".join(texts) for texts in itertools.product(*texts_by_axis)]

    def unstacked(self, batch: Array, grid: Shape) -> Array:
        """Returns replicates of `stack`, whose columns have the shape `grid`, in the data's own order of axes."""
        replicates = batch.reshape(-1, *self.outer, *grid)
        # Axis 0 counts the replicates, so the data's axes start at 1.
        own_order = np.argsort([*self.carried, *self.axes]) + 1
        return np.asarray(replicates.transpose(0, *own_order))

    def gathered(self, cells: Array, grid: Shape) -> Array:
        """Returns the replicates that take these cells of every column. `cells` has a row for each replicate."""
        flat_columns = self.stack.reshape(len(self.stack), -1)
        batch = flat_columns[:, cells].swapaxes(0, 1)
        return self.unstacked(batch, grid)

    @cached_property
    def _template(self) -> Record:
        """The user's own object, reordered as the values were."""
        template = self.whole.record
        for axis, places in self.whole.picks:
            template = template.taken(axis, places)
        return template

    def as_passed(self, values: Array, rows: Array | None) -> Data:
        """Returns one replicate as the kind of object that the user passed.

        `rows` are its cells, if it only moves them. A table is then made of its own rows, which keeps their dtypes.
        """
        can_move_rows = (
            rows is not None and self.are_own_rows and self.axes == (0,) and declared_by(self._template) == Declared()
        )
        return self._template.like(values, rows if can_move_rows else None)


def _with_dates_of(table: Data, sample: Sample) -> Sample:
    """The rows of a table that has one column of dates are at those, unless they are of several series."""
    found = dates_of_rows(table)
    if len(found) != 1 or np.isnan(np.asarray(found[0].read().ticks)).any():
        return sample
    if found[0].read().n_repeats and not found[0].read().has_few_repeats:
        return sample
    return replace(sample, labels=replace(sample.labels, coords=(found[0].labels, *sample.labels.coords[1:])))


def _with_dates_as_index(data: Data) -> Data:
    dated, _ = with_dates_as_index(data, 0)
    return dated.to_frame() if dated is not data and dated.ndim == 1 else dated


def _read_columns(name: str, data: Data, axis: Axes, *, takes_text: bool) -> Columns:
    """Reads one array to be resampled along `axis`. With `takes_text`, a frame's text columns count as constant."""
    table = table_in(data)
    if takes_text and table is not None:
        numbers, has_text = table.without_text()
        sample = _with_dates_of(data, replace(read(name, numbers), record=opened(data)))
    else:
        sample = read(name, _with_dates_as_index(data))
        has_text = False
    memory.reserve(_WORKING_COPIES * sample.values.size, f"Working on {name}", "use a part of it")

    axes = tuple(sample.labels.axis("axis", key) for key in checks.listed(axis))
    are_valid = 1 <= len(axes) <= checks.MOST_AXES and len(set(axes)) == len(axes)
    if not are_valid or (has_text and axes != (0,)):
        raise ValueError(f"axis={axis!r} must name 1 to 3 different axes; only the rows, for a frame with text")
    return Columns(sample, axes, has_text)


def _aligned_with(first: Columns, other: Columns, axis: Axes) -> Columns:
    """Returns `other` with its resampled axes in the order of those of `first`. `axis` is quoted in errors."""
    sample = other.whole
    for ours, theirs in zip(first.axes, other.axes, strict=True):
        if first.whole.shape[ours] != sample.shape[theirs]:
            raise UnequalShapesError(
                f"{first.whole.name} has shape {first.whole.shape} and {sample.name} {sample.shape}; "
                f"they must be equal along axis={axis!r}"
            )
        sample = aligned_axis(first.whole, ours, sample, theirs)
    return replace(other, whole=sample)


def _sorted_along(parts: list[Columns], position: int) -> list[Columns]:
    """Sorts the resampled axis at this position of `axes` in every array, as the first that needs sorting asks."""
    for guide in parts:
        order = guide.whole.axes[guide.axes[position]].order()
        if order is not None:
            return [replace(part, whole=part.whole.sorted_by(part.axes[position], order)) for part in parts]
    return parts


def _require_resamplable(parts: list[Columns]) -> None:
    """Refuses the arrays unless some column is long and varied enough, and the work on one fits in memory."""
    samples = [sample for part in parts for sample in part.samples]
    # A column that varies comes before a constant one, and then the one with the most observed values.
    best = max(samples, key=lambda sample: (sample.field.scale > 0, sample.field.observed))
    best.require_variation()
    samples[0].reserve_scratch(1)


def _read_along(named: list[tuple[str, Data]], axis: Axes, *, is_grid: bool, takes_text: bool) -> list[Columns]:
    """Reads arrays that are resampled together along `axis`, and aligns them along it."""
    parts = [_read_columns(name, data, axis, takes_text=takes_text) for name, data in named]
    times = [next((each for each in part.axes if part.whole.axes[each].is_time), None) for part in parts]
    wholes = with_common_dates([part.whole for part in parts], times)
    first, *others = (replace(part, whole=whole) for part, whole in zip(parts, wholes, strict=True))
    parts = [first, *(_aligned_with(first, part, axis) for part in others)]
    if is_grid:
        for position in range(len(parts[0].axes)):
            parts = _sorted_along(parts, position)
    _require_resamplable(parts)
    return parts


def column_order_diagnostics(parts: Sequence[Columns]) -> list[Diagnostic]:
    """For a function that gets plain arrays, and so cannot match their other axes by label."""
    labels = [[part.whole.labels.coords[axis] for axis in part.carried] for part in parts]
    for ours, theirs in (pair for other in labels[1:] for pair in zip(labels[0], other, strict=False)):
        if ours is not None and theirs is not None and set(ours) == set(theirs) and list(ours) != list(theirs):
            message = (
                "The arrays of data have the same labels in different orders, along an axis that is not resampled. "
                "The function gets them as they are stored; put them in one order."
            )
            return [Diagnostic("columns-in-other-order", message)]
    return []


def _named_arrays(data: Data) -> list[tuple[str, Data]]:
    """Returns each array of the argument `data`, with the name that messages give it."""
    if is_joint(data):
        return [(f"data[{position}]", item) for position, item in enumerate(data)]
    return [("data", data)]


def read_resampled(
    data: Data, axis: Axes, threads: int, *, is_grid: bool, takes_text: bool = False, paired: bool = True
) -> list[Columns]:
    """Reads the data of a resampling call: one array, or the several of a tuple, which are matched if `paired`.

    Without `axis`, every axis is resampled. Without `is_grid`, rows are sites, and so are not sorted.
    """
    named = _named_arrays(data)
    groups = [named] if paired else [[each] for each in named]
    return [part for group in groups for part in _read_matched(group, axis, threads, is_grid, takes_text)]


def _read_matched(
    named: list[tuple[str, Data]], axis: Axes, threads: int, is_grid: bool, takes_text: bool
) -> list[Columns]:
    if axis is not None:
        return _read_along(named, axis, is_grid=is_grid, takes_text=takes_text)

    for name, item in named:
        table = table_in(item)
        if is_grid and table is not None and len(table.columns) - len(date_columns(table)[:1]) > 1:
            raise TypeError(
                f"{name} is a DataFrame, which could be a grid or several series. To resample its rows pass axis=0, "
                "and for a grid axis=(0, 1)"
            )
    grids = read_matching(named, threads, ordered=is_grid)
    return [Columns(grid, axes=tuple(range(len(grid.shape)))) for grid in grids]
