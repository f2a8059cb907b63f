"""Fields of a result that may be Dask arrays, and how Dask computes them all in one pass."""

import copy
from collections.abc import Callable
from functools import partial
from typing import Any, Self

import numpy as np

from .._extras import is_a, require
from .._storable import Storable
from .._types import PerSeries


def is_lazy(values: PerSeries) -> bool:
    return getattr(values, "chunks", None) is not None


def _bare(values: PerSeries) -> PerSeries:
    return values.data if is_a(values, "xarray", "DataArray") else values


def of_whole_field(
    function: Callable[..., Any], field: PerSeries, *others: PerSeries, name: str, dtype: Any = np.float64
) -> PerSeries:
    """`function(field, *others)`, as a field of the same kind: lazy if that is, and labelled if that is."""
    values = _applied(function, _bare(field), others, dtype, ndim=np.ndim(field))
    return field.copy(data=values).rename(name) if is_a(field, "xarray", "DataArray") else values


def of_each_series(function: Callable[..., Any], field: PerSeries, *others: PerSeries, **settings: Any) -> PerSeries:
    """`function(field, *others, **settings)` of bare arrays of one shape. A lazy field keeps its chunks."""
    if not is_lazy(field):
        return np.asarray(function(field, *others, **settings))
    return field.map_blocks(function, *others, **settings, meta=np.empty((0,) * field.ndim))


def number_of_whole_field(function: Callable[..., Any], field: PerSeries, *others: PerSeries) -> PerSeries:
    """`function(field, *others)`, which is one number: lazy if the field is."""
    return _applied(function, _bare(field), others, np.float64, ndim=0)


def _applied(
    function: Callable[..., Any], field: PerSeries, others: tuple[PerSeries, ...], dtype: Any, ndim: int
) -> Any:
    arguments = [field, *map(_bare, others)]
    if not is_lazy(field):
        return np.asarray(function(np.asarray(field), *arguments[1:]))[()]
    # Each argument gets axes of its own, so that it arrives whole.
    indexed: list[Any] = []
    n_axes = 0
    for argument in arguments:
        if is_lazy(argument):
            indexed += [argument.rechunk(-1), tuple(range(n_axes, n_axes + argument.ndim))]
            n_axes += argument.ndim
        else:
            indexed += [argument, None]
    blockwise = require("dask.array", "A lazy result").blockwise
    return blockwise(function, tuple(range(ndim)), *indexed, concatenate=True, meta=np.empty((0,) * ndim, dtype))


class MayBeLazy(Storable):
    """A record whose fields may hold Dask arrays, directly or in further such records."""


def _swapped(value: Any, swap: Callable[[Any], Any]) -> Any:
    """A copy with each Dask array inside it put through `swap`, always in one order."""
    if isinstance(value, MayBeLazy):
        swapped = copy.copy(value)
        vars(swapped).update({name: _swapped(field, swap) for name, field in vars(value).items()})
        return swapped
    if type(value) is tuple:
        return tuple(_swapped(each, swap) for each in value)
    if not is_lazy(value):
        return value
    return value.copy(data=swap(value.data)) if is_a(value, "xarray", "DataArray") else swap(value)


def _finalized(computed: list[Any], lazy: DaskCollection, finishers: list[Any]) -> Any:
    arrays = iter(finish(blocks, *more) for blocks, (finish, more) in zip(computed, finishers, strict=True))
    return _swapped(lazy, lambda _: next(arrays))


def _rebuilt(graph: Any, lazy: DaskCollection, builders: list[Any], rename: Any = None) -> Any:
    arrays = iter(build(graph, *more, rename=rename) for build, more in builders)
    return _swapped(lazy, lambda _: next(arrays))


class DaskCollection(MayBeLazy):
    """Dask's protocol for collections, for a result."""

    def _dask_arrays(self) -> list[Any]:
        found: list[Any] = []

        def note(array: Any) -> Any:
            found.append(array)
            return array

        _swapped(self, note)
        return found

    def _dask_outputs(self) -> list[Any]:
        """Dask fuses away a layer that another depends on, as one field may on another. So each gets a last one."""
        return [array.map_blocks(np.asarray, meta=array._meta) for array in self._dask_arrays()]

    def _loaded(self) -> Self:
        """With every field in memory. Unlike `compute`, it gives no warning."""
        if not self._dask_arrays():
            return self
        loaded: Self = require("dask", "compute()").compute(self)[0]
        return loaded

    def __dask_graph__(self) -> Any:
        graphs = [array.__dask_graph__() for array in self._dask_outputs()]
        return require("dask.highlevelgraph", "A lazy result").HighLevelGraph.merge(*graphs) if graphs else None

    def __dask_keys__(self) -> list[Any]:
        return [array.__dask_keys__() for array in self._dask_outputs()]

    def __dask_layers__(self) -> tuple[str, ...]:
        return tuple(layer for array in self._dask_outputs() for layer in array.__dask_layers__())

    def __dask_tokenize__(self) -> tuple[str, ...]:
        return type(self).__name__, *(array.name for array in self._dask_arrays())

    def __dask_postcompute__(self) -> tuple[Any, ...]:
        # Older Dask would run any argument that is a tuple with a function in front.
        finishers = [array.__dask_postcompute__() for array in self._dask_arrays()]
        return partial(_finalized, lazy=self, finishers=finishers), ()

    def __dask_postpersist__(self) -> tuple[Any, ...]:
        return _rebuilt, (self, [array.__dask_postpersist__() for array in self._dask_outputs()])

    @property
    def __dask_optimize__(self) -> Any:
        return require("dask.array", "A lazy result").Array.__dask_optimize__

    @property
    def __dask_scheduler__(self) -> Any:
        return require("dask.array", "A lazy result").Array.__dask_scheduler__
