"""The null distributions of a map whose series stopped drawing early. The rest are drawn when they are first read."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from .._types import Array, FloatArray
from .eager import run_in_pieces
from .job import SeriesJob


class UndrawnNulls:
    def __init__(self, job: SeriesJob, cubes: Sequence[Array], workers: int | None) -> None:
        self._job = replace(job, may_stop_early=False)
        # The caller may change its data meanwhile.
        self._cubes = [cube.copy() for cube in cubes]
        self._workers = workers

    def drawn(self) -> FloatArray:
        [output] = run_in_pieces(self._job, self._cubes, True, self._workers, None)
        return output.null_distributions.T.reshape(-1, *self._cubes[0].shape[:-1])

    def __reduce__(self) -> tuple[Any, ...]:
        """A pickle holds the replicates, since a later release may draw others."""
        return np.asarray, (self.drawn(),)


class DrawnWhenRead:
    """The field `null_distribution`, where it may be given `UndrawnNulls`."""

    def __get__(self, result: object, owner: type) -> Any:
        if result is None:
            return self
        null = vars(result)["null_distribution"]
        if isinstance(null, UndrawnNulls):
            null = vars(result)["null_distribution"] = null.drawn()
        return null

    def __set__(self, result: object, null: object) -> None:
        vars(result)["null_distribution"] = null
