"""Runs a job on the chunks of Dask arrays.

Each chunk's output is the one entry of an array of objects, from which the findings and the totals are taken. Stored
lazy results hold the functions of these tasks by name, so their arguments stay as they are.
"""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from .._extras import is_a, require
from .._run import Run, stopping
from .._types import Array, FloatArray, Shape
from .eager import run_in_pieces
from .job import SeriesJob, padded
from .lazy_fields import is_lazy
from .pooling import Witnesses
from .reread import read_again
from .totals import Totals


class LazyOutput(NamedTuple):
    #: Dask arrays of the map's shape. A list has one more axis, of unknown size if its length varies.
    findings: Mapping[str, Any]
    #: A Dask array whose one entry is the `Totals`.
    totals: Any


class ChunkOutput(NamedTuple):
    #: With the chunk's shape.
    findings: Mapping[str, FloatArray]
    totals: Totals


def boxed(value: object, ndim: int) -> Array:
    box = np.empty((1,) * ndim, object)
    box.flat[0] = value
    return box


def _places_of_chunk(block_info: Any, map_shape: Shape) -> Array:
    """The number of each of its series within the whole cube."""
    spans = block_info[0]["array-location"][:-1]
    return np.asarray(np.ravel_multi_index(np.ix_(*(np.arange(*span) for span in spans)), map_shape))


def witnesses_of_chunk(*chunks: Any, job: SeriesJob, map_shape: Shape, block_info: Any = None) -> Array:
    places = _places_of_chunk(block_info, map_shape).ravel()
    return boxed(Witnesses.among(job, [np.asanyarray(chunk) for chunk in chunks], places), len(map_shape))


def merged_witnesses(boxes: Array, **_: Any) -> Array:
    """A step of a Dask reduction over all axes."""
    return boxed(Witnesses.merged(list(boxes.flat)), boxes.ndim)


def job_with_prior(box: Array, job: SeriesJob, workers: int | None) -> Array:
    return boxed(job.with_prior(box.flat[0].prior(job, workers, stopping.of_dask())), box.ndim)


def outputs_under_prior(*chunks_and_job: Any, map_shape: Shape, workers: int | None, block_info: Any = None) -> Array:
    """`outputs_of_chunk`, for a job that an earlier pass over the cube gave its prior."""
    *chunks, box = chunks_and_job
    return outputs_of_chunk(*chunks, job=box.flat[0], map_shape=map_shape, workers=workers, block_info=block_info)


def outputs_of_chunk(
    *chunks: Any, job: SeriesJob, map_shape: Shape, workers: int | None, block_info: Any = None
) -> Array:
    """A list with an output for each statistic. Stored graphs pass `block_info`."""
    cubes = [np.asanyarray(chunk) for chunk in chunks]
    outputs = run_in_pieces(job, cubes, False, workers, stopping.of_dask())

    def on_map(findings: Mapping[str, FloatArray]) -> dict[str, FloatArray]:
        return {name: column.reshape(cubes[0].shape[:-1] + column.shape[1:]) for name, column in findings.items()}

    return boxed([ChunkOutput(on_map(output.findings), output.totals) for output in outputs], len(map_shape))


def output_of_statistic(box: Array, number: int) -> Array:
    return boxed(box.flat[0][number], box.ndim)


def finding_of_chunk(box: Array, finding: str, length: Array | None = None) -> FloatArray:
    values: FloatArray = box.flat[0].findings[finding]
    return values if length is None else padded(values, int(length))


def length_in_chunk(box: Array, finding: str) -> Array:
    return np.full(box.shape, box.flat[0].findings[finding].shape[-1])


def totals_of_chunks(boxes: Array) -> Array:
    first, *others = (output.totals for output in boxes.flat)
    return boxed(sum(others, first), boxes.ndim)


def _with_whole_series(cube: Any) -> Any:
    """In chunks that each hold whole series, and that are not empty."""
    if cube.numblocks[-1] > 1:
        # Joining the time axis multiplies a chunk's size, so Dask may split the other axes to make up for it.
        affordable = cube.rechunk((*("auto",) * (cube.ndim - 1), -1)).chunksize[:-1]
        cube = cube.rechunk((*map(min, affordable, cube.chunksize, strict=False), -1))
    return cube.rechunk(tuple(tuple(size for size in sizes if size) for sizes in cube.chunks))


def _aligned_chunks(cubes: Sequence[Any]) -> list[Any]:
    """All the cubes, in the chunks of the first lazy one."""
    lead = _with_whole_series(next(cube for cube in cubes if is_a(cube, "dask.array", "Array")))
    as_dask = require("dask.array", "A lazy cube").asarray
    return [as_dask(cube).rechunk((*lead.chunks[:-1], -1)) for cube in cubes]


def _finding(boxes: Any, name: str, shape: Sequence[int | None], map_chunks: tuple[Shape, ...]) -> Any:
    meta = np.empty((0,) * (boxes.ndim + len(shape)))
    if not shape:
        return boxes.map_blocks(finding_of_chunk, name, chunks=map_chunks, meta=meta)
    [length] = shape
    longest = None if length else boxes.map_blocks(length_in_chunk, name, dtype=np.int64).max()
    chunks = (*map_chunks, (length or np.nan,))
    return boxes.map_blocks(finding_of_chunk, name, longest, new_axis=boxes.ndim, chunks=chunks, meta=meta)


def _boxes_of_outputs(job: SeriesJob, given: Sequence[Any], cubes: Sequence[Any], workers: int | None) -> Any:
    """An array of objects, with an entry for each chunk. `cubes` are those that were `given`, once they are aligned."""
    dask_array = require("dask.array", "A lazy cube")
    ndim = cubes[0].ndim - 1
    of_objects = np.empty((0,) * ndim, object)
    of_each_chunk = partial(
        dask_array.map_blocks, map_shape=cubes[0].shape[:-1], drop_axis=-1, chunks=(1,) * ndim, meta=of_objects
    )
    # Dask runs chunks side by side already.
    workers_of_chunk = workers or (1 if cubes[0].npartitions > 1 else None)
    if not job.learns:
        return of_each_chunk(outputs_of_chunk, *cubes, job=job, workers=workers_of_chunk)

    samples = of_each_chunk(witnesses_of_chunk, *cubes, job=job)
    sample = dask_array.reduction(
        samples, merged_witnesses, merged_witnesses, keepdims=True, dtype=object, split_every=2**ndim, meta=of_objects
    )
    learnt = sample.map_blocks(job_with_prior, job=job, workers=workers, meta=of_objects)[..., None]
    # The chunks are read again once the prior is there. Otherwise Dask would hold them all until then.
    again = _aligned_chunks([read_again(cube, learnt) if is_lazy(cube) else cube for cube in given])
    return of_each_chunk(outputs_under_prior, *again, learnt, workers=workers_of_chunk)


def run_lazily(job: SeriesJob, given: Sequence[Any], run: Run) -> list[LazyOutput]:
    """Each cube has time on its last axis, and at least one is a Dask array."""
    run.reserve(run.threads)
    stopping.watch_dask()
    cubes = _aligned_chunks(given)
    map_chunks = cubes[0].chunks[:-1]
    ones = (1,) * len(map_chunks)
    of_objects = np.empty((0,) * len(map_chunks), object)
    boxes = _boxes_of_outputs(job, given, cubes, run.workers)
    shapes = job.in_core().findings

    def output(number: int) -> LazyOutput:
        own = boxes.map_blocks(output_of_statistic, number, meta=of_objects)
        return LazyOutput(
            findings={name: _finding(own, name, shape, map_chunks) for name, shape in shapes},
            totals=own.rechunk(-1).map_blocks(totals_of_chunks, chunks=ones, meta=of_objects),
        )

    return [output(number) for number in range(job.n_statistics)]
