"""Runs a test on one series, on many, or on the chunks of a Dask array. Each series gives one record of findings."""

import math
from collections import Counter
from collections.abc import Iterable
from dataclasses import asdict, dataclass, field
from types import SimpleNamespace
from typing import Any, ClassVar

import numpy as np

from .. import _core
from .._data import Reading
from .._results.maps import Totals
from .._run import Run, memory, ranges, reporting, stopping, threads
from .._sampling import Abilities, Can, GridMethod
from .._types import Array, Report, Shape

_NAMES = {
    "n_observations": "observed",
    "n_extreme": "extreme",
    "is_flagged": "strained",
    "critical_values": "criticals",
    "trial_slopes": "tried",
    "trial_statistics": "statistics",
}
_MOST_NULLS_KEPT = 2**22
#: A cube is converted to float64 in pieces of about so many values.
_PIECE = 2**20


@dataclass(frozen=True)
class Question:
    """The settings of a test. The core knows it by the name of its class, and names its findings."""

    #: How many values shorter than the series its resampled noise is.
    shortening: ClassVar[int] = 0

    @property
    def needs(self) -> Abilities:
        return {Can.REPLICATES, Can.GRID}


@dataclass(frozen=True, eq=False)
class Plan:
    question: Question
    method: GridMethod
    key: int
    count: int
    reading: Reading = field(default_factory=Reading)
    #: Further series that the test needs, one to a row.
    others: Array = field(default_factory=lambda: np.empty(0))

    def in_core(self, length: int) -> tuple[_core.SeriesTest, np.dtype[Any]]:
        """The test, and the type of its records."""
        method = {
            "name": type(self.method).__name__,
            "settings": self.method._settings((length - self.question.shortening,)),
        }
        test = _core.SeriesTest(
            type(self.question).__name__, asdict(self.question) | {"method": method}, list(self.others)
        )
        return test, np.dtype(
            [
                (_NAMES.get(name, name), np.float64, () if shape == [1] else tuple(shape))
                for name, shape in test.findings
            ]
        )

    def run(
        self, piece: Any, numbers: Array | None, part: range, keep: bool, workers: int | None, report: Report = None
    ) -> tuple[Array, Totals, Array, Any]:
        """The records, their totals, the null distributions if they are kept, and a lone series' tuning and strains."""
        rows, notes, fills = self.reading.rows(piece)
        memory.reserve(
            _core.floats_for_series(rows.shape[1], threads(workers)), "Working on y", "use a part, or fewer workers"
        )
        (test, record), nulls = self.in_core(rows.shape[1]), np.empty((len(rows) if keep else 0, len(part)))
        table, maxima, counts, details = test.run(
            [rows],
            numbers,
            SimpleNamespace(key=self.key, start=part.start, count=len(part)),
            nulls,
            threads(workers),
            report,
        )
        return (
            np.hstack(table).ravel().view(record),
            Totals(maxima, counts, tuple(notes[:1]), Counter(dict(fills))),
            nulls,
            details,
        )


def run_one(plan: Plan, series: Array, run: Run) -> tuple[Array, Array, Any]:
    """The record, the null distribution, and the tuning and the strains."""
    run.reserve(1)
    if run.executor is None:
        with reporting(run.progress, run.count) as report:
            parts = [plan.run(series, None, range(run.count), True, run.workers, report)]
    else:
        parts = run.spread(
            [(len(part), plan.run, (series, None, part, True, run.task_workers)) for part in ranges(run.count, 256)]
        )
    record = parts[0][0].reshape(()).copy()
    record["extreme"] = sum(part[0]["extreme"][0] for part in parts)
    return record, np.concatenate([part[2][0] for part in parts]), parts[0][3]


def run_many(plan: Plan, values: Array, run: Run) -> tuple[Array, Totals, Array | None]:
    """`values` has time on its last axis. A series' place in C order picks its random streams."""
    run.reserve(run.threads)
    shape, count = values.shape[:-1], math.prod(values.shape[:-1])
    memory.reserve(
        150 * count + values.size * (run.executor is not None), "Working on y", "pass it as a chunked Dask array"
    )
    keep, size = count * run.count <= _MOST_NULLS_KEPT, max(_PIECE // values.shape[-1], 8 * run.threads)

    def arguments(part: range) -> tuple[Array, Array, range, bool, int | None]:
        numbers = np.arange(part.start, part.stop, dtype=np.uint64)
        return (
            values[np.unravel_index(numbers.astype(np.intp), shape)],
            numbers,
            range(run.count),
            keep,
            run.workers if run.executor is None else run.task_workers,
        )

    def in_turn() -> Iterable[tuple[Array, Totals, Array, Any]]:
        with reporting(run.progress, count * run.count) as report:
            for first in range(0, count, size):
                shifted = None if report is None else lambda done: report(first * run.count + done)  # noqa: B023
                yield plan.run(*arguments(range(first, min(first + size, count))), shifted)

    tasks = ((len(part) * run.count, plan.run, arguments(part)) for part in ranges(count, 64))
    records, nulls, totals = [], [], None
    for found, more, null, _ in in_turn() if run.executor is None else run.spread(list(tasks)):
        records.append(found)
        nulls.append(null)
        totals = more if totals is None else totals + more
    assert totals is not None
    return np.concatenate(records).reshape(shape), totals, np.concatenate(nulls).T.reshape(-1, *shape) if keep else None


def run_chunk(chunk: Any, plan: Plan, shape: Shape, workers: int | None, block_info: Any = None) -> Array:
    """The chunk's records and totals, as the one entry of an array."""
    held = np.empty((1,) * len(shape), object)
    places = np.ix_(*(np.arange(*span) for span in block_info[0]["array-location"][:-1]))
    numbers = np.ravel_multi_index(places, shape).ravel().astype(np.uint64)
    records, totals, _, _ = plan.run(chunk, numbers, range(plan.count), False, workers, stopping.of_dask())
    held.flat[0] = records.reshape(chunk.shape[:-1]), totals
    return held


def _records_of(held: Array) -> Array:
    return np.asarray(held.flat[0][0])


def _totals_of(held: Array) -> Array:
    first, *others = (totals for _, totals in held.flat)
    return np.full((1,) * held.ndim, sum(others, first), object)


def run_lazily(plan: Plan, cube: Any, length: int, run: Run) -> tuple[Any, Any]:
    """The records and the totals. `cube` is a Dask array with time on its last axis."""
    run.reserve(run.threads)
    stopping.watch_dask()
    if cube.numblocks[-1] > 1:
        # Joining the time axis multiplies a chunk's size, so Dask may split the other axes to make up for it.
        sizes = cube.rechunk((*("auto",) * (cube.ndim - 1), -1)).chunksize[:-1]
        cube = cube.rechunk((*map(min, sizes, cube.chunksize), -1))
    cube = cube.rechunk(tuple(tuple(filter(None, sizes)) for sizes in cube.chunks))
    # Dask runs chunks side by side already.
    workers, ones = run.workers or (1 if cube.npartitions > 1 else None), (1,) * (cube.ndim - 1)
    objects, records = (np.empty((0,) * len(ones), kind) for kind in (object, plan.in_core(length)[1]))
    held = cube.map_blocks(
        run_chunk, plan=plan, shape=cube.shape[:-1], workers=workers, drop_axis=-1, chunks=ones, meta=objects
    )
    totals = held.rechunk(-1).map_blocks(_totals_of, chunks=ones, meta=objects)
    return held.map_blocks(_records_of, chunks=cube.chunks[:-1], meta=records), totals
