"""Whole replicates of the user's arrays."""

from collections.abc import Sequence

import numpy as np

from .._data import Columns, Sample
from .._run import side_by_side
from .._types import Array
from .source import Source


class Replicates:
    """`sources` has one entry for each column of each part. It can be pickled."""

    def __init__(self, parts: Sequence[Columns], sources: Sequence[Source], by_cells: bool) -> None:
        self.parts, self.grid, first = parts, sources[0].template.shape, parts[0].samples[0]
        self.cells = sum(len(part.samples) for part in parts) * sources[0].template.values.size
        self.by_cells = by_cells and sources[0].likewise is not None
        if by_cells and sources[0].likewise:
            numbers = np.arange(first.values.size, dtype=np.float64).reshape(first.shape)
            self.jobs = [sources[0].likewise(Sample("cell numbers", numbers, first.labels)).in_units()]
        elif any(part.has_text for part in parts):
            raise TypeError("data has columns that are no numbers, and this method cannot move those; use Block()")
        else:
            remaining = iter(sources)
            self.jobs = [side_by_side([next(remaining).in_units() for _ in part.samples]) for part in parts]

    def draw(self, key: int, replicates: range, workers: int | None) -> tuple[list[Array], Array | None]:
        """A batch of each part, and the cells that it took if it only moves them."""
        rows = [job.rows(key, replicates, workers) for job in self.jobs]
        if not self.by_cells:
            return [part.unstacked(each, self.grid) for part, each in zip(self.parts, rows, strict=True)], None
        cells = rows[0].astype(np.intp)
        return [part.gathered(cells, self.grid) for part in self.parts], cells
