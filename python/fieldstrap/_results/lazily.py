"""Lets Dask compute a frozen result whose fields are its arrays, in one pass."""

from collections.abc import Callable
from dataclasses import fields, is_dataclass, replace
from typing import Any

from .._extras import is_a, require
from .maps import bare, is_lazy


def _swapped(value: Any, swap: Callable[[Any], Any]) -> Any:
    """With each Dask array inside it put through `swap`, always in one order."""
    if isinstance(value, Lazily) and is_dataclass(value):
        return replace(value, **{field.name: _swapped(getattr(value, field.name), swap) for field in fields(value)})
    if type(value) is tuple:
        return tuple(_swapped(each, swap) for each in value)
    if not is_lazy(value):
        return value
    return value.copy(data=swap(bare(value))) if is_a(value, "xarray", "DataArray") else swap(value)


def _finalized(computed: list[Any], shell: "Lazily", finishers: list[Any]) -> Any:
    arrays = iter(finish(blocks, *more) for blocks, (finish, more) in zip(computed, finishers, strict=True))
    return _swapped(shell, lambda _: next(arrays))


class Lazily:
    """Dask's protocol for collections."""

    def _arrays(self) -> list[Any]:
        found: list[Any] = []

        def note(array: Any) -> Any:
            found.append(array)
            return array

        _swapped(self, note)
        return found

    def __dask_graph__(self) -> Any:
        graphs = [array.__dask_graph__() for array in self._arrays()]
        return require("dask.highlevelgraph", "A lazy result").HighLevelGraph.merge(*graphs) if graphs else None

    def __dask_keys__(self) -> list[Any]:
        return [array.__dask_keys__() for array in self._arrays()]

    def __dask_layers__(self) -> tuple[str, ...]:
        return tuple(layer for array in self._arrays() for layer in array.__dask_layers__())

    def __dask_tokenize__(self) -> tuple[str, ...]:
        return type(self).__name__, *(array.name for array in self._arrays())

    def __dask_postcompute__(self) -> tuple[Any, ...]:
        return _finalized, (self, [array.__dask_postcompute__() for array in self._arrays()])

    @property
    def __dask_optimize__(self) -> Any:
        return require("dask.array", "A lazy result").Array.__dask_optimize__

    @property
    def __dask_scheduler__(self) -> Any:
        return require("dask.array", "A lazy result").Array.__dask_scheduler__
