"""A map's prior over kinds of noise, learnt from a sample of its series before any is tested.

Each series draws a lot from its own values, and the sample is those with the least. So the samples of pieces merge in
any order, and the whole is the same for any chunks, threads or executor.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .. import _core
from .._run import threads
from .._types import Array, FloatArray, Report
from .job import SeriesJob, pieces_of, usual_piece

#: Long series make a smaller sample, so that it holds about so many values; but no fewer series than this.
_MOST_VALUES = 2**19
_FEWEST_SERIES = 64


def _chosen(lots: FloatArray, places: Array, n_steps: int) -> Array:
    """The positions of the least lots. A series that does not vary has none."""
    most = min(_core.SeriesTest.MOST_WITNESSES, max(_MOST_VALUES // n_steps, _FEWEST_SERIES))
    return np.lexsort((places, lots))[: min(most, np.count_nonzero(~np.isnan(lots)))]


@dataclass(frozen=True, eq=False)
class Witnesses:
    """The series that a map learns from, by rising lot."""

    lots: FloatArray
    #: Their numbers within the whole cube, which settle ties.
    places: Array
    #: For each cube, a row of steps for each.
    rows: Sequence[FloatArray]

    @staticmethod
    def among(job: SeriesJob, cubes: Sequence[Array], places: Array) -> Witnesses:
        """Each cube has time on its last axis, and `places` number its series in C order."""

        def read(pieces: Sequence[Array]) -> list[FloatArray]:
            return [reading.rows(piece).values for reading, piece in zip(job.readings, pieces, strict=True)]

        size = usual_piece(cubes)
        of_pieces = (np.fmax.reduce([*map(_core.lots, read(pieces))]) for _, pieces in pieces_of(cubes, size))
        lots = np.concatenate([*of_pieces])
        steps = [reading.n_steps(cube.shape[-1]) for reading, cube in zip(job.readings, cubes, strict=True)]
        kept = _chosen(lots, places, sum(steps))
        rows = [np.empty((len(kept), each)) for each in steps]
        for part, pieces in pieces_of(cubes, size, numbers=kept):
            for whole, piece in zip(rows, read(pieces), strict=True):
                whole[part] = piece
        return Witnesses(lots[kept], places[kept], rows)

    @staticmethod
    def merged(parts: Sequence[Witnesses]) -> Witnesses:
        if len(parts) == 1:
            return parts[0]
        lots = np.concatenate([part.lots for part in parts])
        places = np.concatenate([part.places for part in parts])
        kept = _chosen(lots, places, sum(rows.shape[1] for rows in parts[0].rows))
        rows = [np.concatenate(of_cube)[kept] for of_cube in zip(*(part.rows for part in parts), strict=True)]
        return Witnesses(lots[kept], places[kept], rows)

    def prior(self, job: SeriesJob, workers: int | None, report: Report = None) -> list[float] | None:
        job.reserve(self.rows, threads(workers))
        return job.in_core().learn(self.rows, threads(workers), report)


def with_learnt_prior(job: SeriesJob, cubes: Sequence[Array], workers: int | None) -> SeriesJob:
    places = np.arange(math.prod(cubes[0].shape[:-1]))
    return job.with_prior(Witnesses.among(job, cubes, places).prior(job, workers))
