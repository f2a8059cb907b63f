"""Runs a change-point or unit-root test on one series, on many, or on the chunks of a Dask array.

Each gives a table with the entries of `COLUMNS` on its last axis.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import _core
from .._engine.progress import reporting
from .._engine.run import Run, ranges, threads
from .._input import memory
from .._input.arrays import to_array
from .._methods import GridMethod
from .._types import Array, Report, Shape
from .._validity import strain_concerns
from .source import core_method, resolved

#: The findings are the location and the two means of a change, or rho and two zeros.
COLUMNS = ("statistic", "extreme", "long_run_variance", "finding", "mean_before", "mean_after", "strained")
_MOST_NULLS_KEPT = 2**22


@dataclass(frozen=True)
class SeriesPlan:
    #: The statistic, its weight, the trend, and whether the recipe is the published one.
    test: tuple[str, float, str, bool]
    method: GridMethod
    key: int
    count: int

    def run(
        self,
        rows: Array,
        numbers: Array | None,
        replicates: range,
        keep: bool,
        workers: int | None,
        report: Report = None,
    ) -> tuple[Array, Array, Any]:
        """The table, the null distributions if they are kept, and a lone series' tuning and strains."""
        nulls = np.empty((len(rows) if keep else 0, len(replicates)))
        method, streams = core_method(self.method, rows.shape[1:]), (self.key, replicates.start, len(replicates))
        table, details = _core.test_series(rows, numbers, self.test, method, streams, nulls, threads(workers), report)
        return table.reshape(-1, len(COLUMNS)), nulls, details


def run_one(plan: SeriesPlan, series: Array, run: Run) -> tuple[Array, Array, GridMethod, list[str]]:
    run.reserve(1)
    if run.executor is None:
        with reporting(run.progress, run.count) as report:
            parts = [plan.run(series[None], None, range(run.count), True, run.workers, report)]
    else:
        tasks = [
            (len(part), plan.run, (series[None], None, part, True, run.workers)) for part in ranges(run.count, 256)
        ]
        parts = run.spread(tasks)
    table, (tuning, strains) = parts[0][0][0].copy(), parts[0][2]
    table[COLUMNS.index("extreme")] = sum(part[0][0, COLUMNS.index("extreme")] for part in parts)
    null = np.concatenate([part[1][0] for part in parts])
    return table, null, resolved(plan.method, tuning, 1), strain_concerns("the noise of y", strains)


def run_many(plan: SeriesPlan, values: Array, run: Run) -> tuple[Array, Array | None]:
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
    return table.reshape(*values.shape[:-1], -1), nulls.T.reshape(-1, *values.shape[:-1]) if keep else None


def _run_chunk(chunk: Any, plan: SeriesPlan, shape: Shape, workers: int | None, block_info: Any = None) -> Array:
    if chunk.size == 0:
        return np.empty((*chunk.shape[:-1], len(COLUMNS)))
    places = np.ix_(*(np.arange(*span) for span in block_info[0]["array-location"][:-1]))
    numbers = np.ravel_multi_index(places, shape).ravel().astype(np.uint64)
    rows = to_array("y", chunk).reshape(-1, chunk.shape[-1])
    return plan.run(rows, numbers, range(plan.count), False, workers)[0].reshape(*chunk.shape[:-1], -1)


def run_lazily(plan: SeriesPlan, cube: Any, run: Run) -> Any:
    """`cube` is a Dask array with time on its last axis."""
    run.reserve(run.threads)
    if cube.numblocks[-1] > 1:
        # Joining the time axis multiplies a chunk's size, so Dask may split the other axes to make up for it.
        sizes = cube.rechunk((*("auto",) * (cube.ndim - 1), -1)).chunksize[:-1]
        cube = cube.rechunk((*map(min, sizes, cube.chunksize), -1))
    # Dask runs chunks side by side already.
    workers = run.workers or (1 if cube.npartitions > 1 else None)
    chunks, meta = (*cube.chunks[:-1], (len(COLUMNS),)), np.empty((0,) * cube.ndim)
    return cube.map_blocks(_run_chunk, plan=plan, shape=cube.shape[:-1], workers=workers, chunks=chunks, meta=meta)
