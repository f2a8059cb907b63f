"""Runs a test on one series, on many, or on the chunks of a Dask array. Each series gives one record of findings."""

from dataclasses import asdict, dataclass
from typing import Any, ClassVar

import numpy as np

from .. import _core
from .._engine import Run, ranges, reporting, threads
from .._input import memory
from .._input.arrays import decoded
from .._input.declared import Declared
from .._sampling import Abilities, Can, GridMethod
from .._types import Array, Report, Shape
from .._validity import strain_concerns

_MOST_NULLS_KEPT = 2**22


@dataclass(frozen=True)
class Question:
    """The settings of a test. The core knows it by the name of its class, and names its findings."""

    #: How many values shorter than the series its resampled noise is.
    shortening: ClassVar[int] = 0

    @property
    def needs(self) -> Abilities:
        return {Can.REPLICATES, Can.GRID}


@dataclass(frozen=True)
class Plan:
    question: Question
    method: GridMethod
    key: int
    count: int

    def in_core(self, length: int) -> tuple[_core.SeriesTest, np.dtype[Any]]:
        """The test, and the type of its records."""
        method = self.method._in_core((length - self.question.shortening,))
        test = _core.SeriesTest(type(self.question).__name__, asdict(self.question), method)
        return test, np.dtype([(name, np.float64) for name in test.columns])

    def run(
        self, rows: Array, numbers: Array | None, part: range, keep: bool, workers: int | None, report: Report = None
    ) -> tuple[Array, Array, Any]:
        """The records, the null distributions if they are kept, and a lone series' tuning and strains."""
        (test, record), nulls = self.in_core(rows.shape[1]), np.empty((len(rows) if keep else 0, len(part)))
        table, details = test.run(rows, numbers, (self.key, part.start, len(part)), nulls, threads(workers), report)
        return table.view(record), nulls, details


def run_one(plan: Plan, series: Array, run: Run) -> tuple[Array, Array, GridMethod, list[str]]:
    run.reserve(1)
    if run.executor is None:
        with reporting(run.progress, run.count) as report:
            parts = [plan.run(series[None], None, range(run.count), True, run.workers, report)]
    else:
        tasks = [
            (len(part), plan.run, (series[None], None, part, True, run.workers)) for part in ranges(run.count, 256)
        ]
        parts = run.spread(tasks)
    table, (tuning, strains) = parts[0][0].reshape(()).copy(), parts[0][2]
    table["extreme"] = sum(part[0]["extreme"][0] for part in parts)
    null = np.concatenate([part[1][0] for part in parts])
    return table, null, plan.method._resolved(tuning, series.shape), strain_concerns("the noise of y", strains)


def run_many(plan: Plan, values: Array, run: Run) -> tuple[Array, Array | None]:
    """`values` has time on its last axis. A series' place in C order picks its random streams."""
    run.reserve(run.threads)
    memory.reserve(2 * values.size + 40 * values[..., 0].size, "Working on y", "pass it as a chunked Dask array")
    rows = np.ascontiguousarray(values).reshape(-1, values.shape[-1])
    numbers, replicates = np.arange(len(rows), dtype=np.uint64), range(run.count)
    keep = len(rows) * run.count <= _MOST_NULLS_KEPT
    if run.executor is None:
        with reporting(run.progress, len(rows) * run.count) as report:
            parts = [plan.run(rows, numbers, replicates, keep, run.workers, report)]
    else:
        cuts = [slice(part.start, part.stop) for part in ranges(len(rows), 64)]
        arguments = [(rows[cut], numbers[cut], replicates, keep, run.workers) for cut in cuts]
        parts = run.spread([(len(each[0]) * run.count, plan.run, each) for each in arguments])
    table, nulls = (np.concatenate([part[i] for part in parts]) for i in (0, 1))
    return table.reshape(values.shape[:-1]), nulls.T.reshape(-1, *values.shape[:-1]) if keep else None


def _chunk_record(plan: Plan, length: int) -> np.dtype[Any]:
    """A lazy series also reports an undeclared fill value and its count, since nothing else reads it."""
    return np.dtype([*plan.in_core(length)[1].descr, ("fill", np.float64), ("filled", np.float64)])


def run_chunk(
    chunk: Any, plan: Plan, shape: Shape, workers: int | None, declared: Declared, block_info: Any = None
) -> Array:
    records = np.zeros(chunk.shape[:-1], _chunk_record(plan, chunk.shape[-1]))
    if chunk.size == 0:
        return records
    places = np.ix_(*(np.arange(*span) for span in block_info[0]["array-location"][:-1]))
    numbers = np.ravel_multi_index(places, shape).ravel().astype(np.uint64)
    values, _, fills = decoded("y", chunk, declared)
    found = plan.run(values.reshape(-1, chunk.shape[-1]), numbers, range(plan.count), False, workers)[0]
    records[list(found.dtype.names or ())] = found.reshape(records.shape)
    for value, _ in fills[:1]:
        records["fill"], records["filled"] = value, np.count_nonzero(values == value, axis=-1)
    return records


def run_lazily(plan: Plan, cube: Any, declared: Declared, run: Run) -> Any:
    """`cube` is a Dask array with time on its last axis."""
    run.reserve(run.threads)
    if cube.numblocks[-1] > 1:
        # Joining the time axis multiplies a chunk's size, so Dask may split the other axes to make up for it.
        sizes = cube.rechunk((*("auto",) * (cube.ndim - 1), -1)).chunksize[:-1]
        cube = cube.rechunk((*map(min, sizes, cube.chunksize), -1))
    # Dask runs chunks side by side already.
    workers = run.workers or (1 if cube.npartitions > 1 else None)
    meta = np.empty((0,) * (cube.ndim - 1), _chunk_record(plan, cube.shape[-1]))
    return cube.map_blocks(
        run_chunk, plan=plan, shape=cube.shape[:-1], workers=workers, declared=declared, drop_axis=-1, meta=meta
    )
