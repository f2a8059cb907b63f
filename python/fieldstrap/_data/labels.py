"""The names and coordinates that pandas, Polars and xarray input carries."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .. import _checks as checks
from .._extras import is_a
from .._types import Array, Data
from .axis import Axis, role_of


@dataclass(frozen=True, eq=False)
class Labels:
    name: str | None
    dims: tuple[str | None, ...]
    coords: tuple[Array | None, ...]
    units: str | None = None
    #: For each axis whose index has several levels: its name, and theirs.
    levels: tuple[tuple[str, tuple[str | None, ...]], ...] = ()
    #: For lags and frequencies: the size of a step along each of the data's axes, and its unit.
    steps: tuple[tuple[float, str], ...] = ()
    #: For lags: one row of steps for each.
    lags: Array | None = None

    def dim(self, axis: int, unnamed: str | None = None) -> str:
        return self.dims[axis] or unnamed or f"axis {axis}"

    def title(self, subject: str) -> str:
        return f"{subject} of {self.name}" if self.name else subject

    def positions(self, axis: int, length: int) -> Array:
        coords = self.coords[axis]
        return np.arange(length) if coords is None else coords

    def select(self, axes: list[int]) -> "Labels":
        return replace(self, dims=tuple(self.dims[at] for at in axes), coords=tuple(self.coords[at] for at in axes))

    def axis(self, argument: str, key: Any) -> int:
        """The number of the axis that `key` counts or names."""
        if isinstance(key, str):
            if key not in self.dims:
                known = [dim for dim in self.dims if dim]
                mend = f"they have {known}" if known else "their axes have no names, so give a position"
                raise ValueError(f"{argument} names the axis {key!r}, which the data lack: {mend}")
            return self.dims.index(key)
        if not -len(self.dims) <= checks.signed(argument, key) < len(self.dims):
            raise ValueError(f"{argument}={key} is out of range for data with {len(self.dims)} axes")
        return int(key) % len(self.dims)

    def in_order(self, argument: str, by_name: Mapping[Any, Any], default: Any) -> tuple[Any, ...]:
        """One value per axis, from a mapping of some axes' names."""
        found = {self.axis(argument, key): value for key, value in by_name.items()}
        return tuple(found.get(axis, default) for axis in range(len(self.dims)))

    def read(self, axis: int) -> Axis:
        return Axis(
            self.dim(axis), self.coords[axis], role_of(self.dims[axis]), dict(self.levels).get(self.dim(axis), ())
        )

    def taken(self, axis: int, places: Array) -> "Labels":
        coords = [each if each is None or at != axis else each[places] for at, each in enumerate(self.coords)]
        return replace(self, coords=tuple(coords))


def _text(name: object) -> str | None:
    return None if name is None or name == "" else str(name)


def _index_values(index: Any) -> Array | None:
    is_default = is_a(index, "pandas", "RangeIndex") and (index.start, index.step) == (0, 1)
    return None if is_default else np.array(index)


def _units(data: Data) -> str | None:
    inner = data.data if is_a(data, "xarray", "DataArray") else data
    if is_a(inner, "pint", "Quantity"):
        return _text(f"{inner.units:~}")
    attrs = getattr(data, "attrs", None)
    return _text(attrs.get("units")) if isinstance(attrs, Mapping) else None


def _levels(indexes: Mapping[Any, Any]) -> tuple[tuple[str, tuple[str | None, ...]], ...]:
    stacked = {dim: index for dim, index in indexes.items() if is_a(index, "pandas", "MultiIndex")}
    return tuple((str(dim), tuple(map(_text, index.names))) for dim, index in stacked.items())


def labels_of(data: Data, ndim: int) -> Labels:
    if is_a(data, "xarray", "DataArray"):
        indexes = {dim: data.indexes[dim] for dim in data.dims if dim in data.indexes}
        coords = tuple(np.array(indexes.get(dim, data[dim])) if dim in data.coords else None for dim in data.dims)
        # xarray names an unnamed lazy array for its Dask key.
        name = None if data.chunks and data.name == getattr(data.data, "name", None) else _text(data.name)
        return Labels(name, tuple(map(str, data.dims)), coords, _units(data), _levels(indexes))
    if is_a(data, "pandas", "Series", "DataFrame"):
        dims = tuple(_text(index.name) or role for index, role in zip(data.axes, ("index", "columns"), strict=False))
        name, levels = _text(data.name) if ndim == 1 else None, _levels(dict(zip(dims, data.axes, strict=True)))
        return Labels(name, dims, tuple(map(_index_values, data.axes)), _units(data), levels)
    if is_a(data, "polars", "DataFrame"):
        return Labels(None, ("index", "columns"), (None, np.array(data.columns)))
    name = _text(data.name) if is_a(data, "polars", "Series") else None
    return Labels(name, (None,) * ndim, (None,) * ndim, _units(data))


def label_text(label: Any) -> str:
    if isinstance(label, np.datetime64):
        return str(np.datetime_as_string(label, unit="auto"))
    return f"{label:.6g}" if isinstance(label, float | np.floating) else str(label)
