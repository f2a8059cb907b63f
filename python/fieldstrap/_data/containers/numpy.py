"""NumPy's arrays, and all that converts to one: lists, masked and Dask arrays, and quantities with units."""

from numbers import Real
from typing import Any

import numpy as np

from ..._extras import is_a
from ..._run import memory
from ..._types import Array, Data
from .cells import REAL_KINDS, TEXT_KINDS, text_error
from .record import Record, text_or_none


def unwrapped(data: Data) -> Any:
    """The array inside any units, with its mask."""
    if is_a(data, "pint", "Quantity"):
        return unwrapped(data.magnitude)
    if is_a(data, "astropy.utils.masked", "Masked"):
        return np.ma.array(np.asarray(data.unmasked), mask=data.mask)
    return data


def reserve_floats(argument: str, data: Data) -> None:
    n_cells = getattr(data, "size", None)
    if isinstance(n_cells, int):
        memory.reserve(n_cells, f"{argument} as float64", "work on a part of it")


class ArrayRecord(Record):
    @staticmethod
    def holds(data: Data) -> bool:
        return True

    @property
    def _inner(self) -> Any:
        """What holds the values and any unit."""
        return self.data

    @property
    def stored(self) -> Any:
        raw = unwrapped(self._inner)
        is_plain = isinstance(raw, np.ndarray) and raw.dtype.kind in REAL_KINDS and not isinstance(raw, np.matrix)
        return raw if is_plain or is_a(raw, "dask.array", "Array") else None

    def loaded(self, argument: str) -> Array:
        raw = unwrapped(self._inner)
        reserve_floats(argument, raw)
        raw = unwrapped(raw.compute()) if is_a(raw, "dask.array", "Array") else raw
        try:
            # A file's variable may itself turn into a masked array.
            values: Array = np.asanyarray(raw)
        except ValueError as error:
            raise ValueError(f"{argument} is ragged: its rows differ in length; pad them with NaN") from error
        if values.dtype.kind in TEXT_KINDS:
            cells = zip(np.ndindex(values.shape), np.ma.array(values).ravel().tolist(), strict=True)
            if error_of_text := text_error(argument, ((f"position {list(at)}", cell) for at, cell in cells)):
                raise error_of_text
        return values

    @property
    def units(self) -> str | None:
        return text_or_none(f"{self._inner.units:~}") if is_a(self._inner, "pint", "Quantity") else super().units


def holds_arrays(data: Data) -> bool:
    """Whether it is a list with more in it than numbers."""
    return isinstance(data, list | tuple) and not all(issubclass(kind, Real) for kind in set(map(type, data)))
