"""The names and coordinates that pandas, Polars and xarray input carries."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._extras import is_a
from .._types import Array, Data
from . import checks

#: Months of 28 to 31 days still count as even steps.
_UNEVEN = 1.25


@dataclass(frozen=True, eq=False)
class Labels:
    name: str | None
    dims: tuple[str | None, ...]
    coords: tuple[Array | None, ...]

    def dim(self, axis: int, unnamed: str | None = None) -> str:
        return self.dims[axis] or unnamed or f"axis {axis}"

    def title(self, subject: str) -> str:
        return f"{subject} of {self.name}" if self.name else subject

    def positions(self, axis: int, length: int) -> Array:
        coords = self.coords[axis]
        return np.arange(length) if coords is None else coords

    def select(self, axes: list[int]) -> "Labels":
        return Labels(self.name, tuple(self.dims[axis] for axis in axes), tuple(self.coords[axis] for axis in axes))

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

    def is_time(self, axis: int) -> bool:
        coords = self.coords[axis]
        return coords is not None and (coords.dtype.kind in "Mm" or hasattr(coords[0], "year"))

    def steps(self, axis: int) -> Array | None:
        """From each coordinate to the next, if they are numbers or times."""
        coords = self.coords[axis]
        if coords is None or len(coords) < 2:
            return None
        if coords.dtype.kind in "Mm":
            return np.where(np.isnat(np.diff(coords)), np.nan, np.diff(coords).astype(np.float64))
        if is_a(coords[0], "pandas", "Period"):
            return np.diff([getattr(period, "ordinal", np.nan) for period in coords])
        if self.is_time(axis):
            return np.array([step.total_seconds() for step in np.diff(coords)])
        return np.diff(coords.astype(np.float64)) if coords.dtype.kind in "iuf" else None

    def spacing_concerns(self, argument: str, axis: int) -> list[str]:
        """Refuses times that are out of order, and reports other coordinates that are not regular."""
        steps, where = self.steps(axis), f"the index {self.dim(axis)!r} of {argument}"
        if steps is None:
            return []
        if self.is_time(axis) and not np.all(steps > 0):
            raise ValueError(f"{where} is unsorted, or has repeated or missing times; sort it and drop the repeats")
        if not (np.all(steps > 0) or np.all(steps < 0)):
            return [f"Values were read in their stored order, but {where} is unsorted or repeats. Sort it first."]
        gaps = np.count_nonzero(np.abs(steps) > _UNEVEN * np.abs(steps).min())
        if gaps == 0 or self._is_business_days(axis):
            return []
        return [
            f"Values were read as evenly spaced, but {where} has {gaps} gaps or uneven steps. Reindex it so that gaps "
            "are NaN, or use station_means or DependentWild with these coordinates."
        ]

    def _is_business_days(self, axis: int) -> bool:
        coords = self.coords[axis]
        if coords is None or coords.dtype.kind != "M":
            return False
        days = coords.astype("datetime64[D]")
        return bool(np.is_busday(days).all() and np.all(np.busday_count(days[:-1], days[1:]) == 1))


def _text(name: object) -> str | None:
    return None if name is None or name == "" else str(name)


def _index_values(index: Any) -> Array | None:
    is_default = is_a(index, "pandas", "RangeIndex") and (index.start, index.step) == (0, 1)
    return None if is_default else np.array(index)


def labels_of(data: Data, ndim: int) -> Labels:
    if is_a(data, "xarray", "DataArray"):
        coords = tuple(np.array(data[dim]) if dim in data.coords else None for dim in data.dims)
        return Labels(_text(data.name), tuple(map(str, data.dims)), coords)
    if is_a(data, "pandas", "Series", "DataFrame"):
        dims = tuple(_text(index.name) or role for index, role in zip(data.axes, ("index", "columns"), strict=False))
        return Labels(_text(data.name) if ndim == 1 else None, dims, tuple(map(_index_values, data.axes)))
    if is_a(data, "polars", "DataFrame"):
        return Labels(None, ("index", "columns"), (None, np.array(data.columns)))
    return Labels(_text(data.name) if is_a(data, "polars", "Series") else None, (None,) * ndim, (None,) * ndim)


def label_text(label: Any) -> str:
    if isinstance(label, np.datetime64):
        return str(np.datetime_as_string(label, unit="auto"))
    return f"{label:.6g}" if isinstance(label, float | np.floating) else str(label)
