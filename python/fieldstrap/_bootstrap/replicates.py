"""Whole replicates of the user's arrays."""

from collections.abc import Sequence
from typing import NamedTuple, Protocol

import numpy as np

from .._data import Columns, Sample
from .._run import side_by_side
from .._types import Array, FloatArray
from .source import CellSource, Source


class Batch(NamedTuple):
    #: For each of the user's arrays, its replicates on axis 0.
    arrays: list[FloatArray]
    #: For each, the cells that each replicate took, if it only moves them.
    cells: list[Array | None]

    @staticmethod
    def of_data(parts: Sequence[Columns], count: int) -> Batch:
        """So many copies of the data themselves."""
        arrays = [np.repeat(part.whole.values[None], count, axis=0) for part in parts]
        return Batch(arrays, [np.tile(np.arange(part.samples[0].values.size), (count, 1)) for part in parts])

    def taken(self, some: slice) -> Batch:
        return Batch(
            [each[some] for each in self.arrays], [None if each is None else each[some] for each in self.cells]
        )


class Drawable(Protocol):
    @property
    def n_cells(self) -> int:
        """In one replicate of all the arrays."""

    def draw(self, key: int, replicates: range, workers: int | None) -> Batch: ...


class Replicates:
    """`sources` has one entry for each column of each part. It can be pickled."""

    def __init__(self, parts: Sequence[Columns], sources: Sequence[Source], *, has_axis: bool) -> None:
        first = sources[0]
        self.parts = parts
        self.grid = first.template.shape
        #: In one replicate of all the parts.
        self.n_cells = sum(len(part.samples) for part in parts) * first.template.values.size
        self.draws_cell_numbers = has_axis and isinstance(first, CellSource)
        if has_axis and isinstance(first, CellSource):
            # One draw of the cells' numbers serves all the columns, and a frame's text too.
            column = parts[0].samples[0]
            numbers = np.arange(column.values.size, dtype=np.float64).reshape(column.shape)
            self.jobs = [first.moving(Sample("cell numbers", numbers, column.labels)).in_units()]
        elif any(part.has_text for part in parts):
            raise TypeError("data has columns that are no numbers, and this method cannot move those; use Block()")
        else:
            remaining = iter(sources)
            self.jobs = [side_by_side([next(remaining).in_units() for _ in part.samples]) for part in parts]

    def draw(self, key: int, replicates: range, workers: int | None) -> Batch:
        rows = [job.rows(key, replicates, workers) for job in self.jobs]
        if self.draws_cell_numbers:
            cells = rows[0].astype(np.intp)
            return Batch([part.gathered(cells, self.grid) for part in self.parts], [cells] * len(self.parts))
        return Batch(
            [part.unstacked(each, self.grid) for part, each in zip(self.parts, rows, strict=True)], [None] * len(rows)
        )
