"""The names and coordinates of an array, as results keep them."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .. import _checks as checks
from .._storable import Storable
from .._types import Array, Data, Shape
from .containers import opened
from .roles import role_of
from .space.geography import Geography, geography_of
from .time.axis import Axis
from .time.coordinates import coordinate_along
from .time.time_units import decoded_times


@dataclass(frozen=True, eq=False)
class Labels(Storable):
    """The name of an array, and the name and the coordinates of each axis. Any of them may be None."""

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
    #: For each axis whose coordinates declare a unit: its name, and that.
    axis_units: tuple[tuple[str, str], ...] = ()
    geography: Geography | None = None
    #: The axis whose coordinates were declared to be time, by its name.
    declared_time: str | None = None

    def dim(self, axis: int, unnamed: str | None = None) -> str:
        """The name of an axis, or a stand-in for it."""
        return self.dims[axis] or unnamed or f"axis {axis}"

    def title(self, subject: str) -> str:
        return f"{subject} of {self.name}" if self.name else subject

    def positions(self, axis: int, length: int) -> Array:
        """The coordinates of an axis, or its entries' numbers if it has none."""
        coords = self.coords[axis]
        return np.arange(length) if coords is None else coords

    def index_columns(self, shape: Shape) -> dict[str, Array]:
        """For a table: one column per axis, with the coordinates of every entry in C order."""
        places = np.unravel_index(np.arange(math.prod(shape)), shape) if shape else ()
        return {self.dim(axis): self.positions(axis, shape[axis])[place] for axis, place in enumerate(places)}

    def select(self, axes: list[int]) -> Labels:
        """The labels of these axes alone."""
        return replace(self, dims=tuple(self.dims[at] for at in axes), coords=tuple(self.coords[at] for at in axes))

    def with_named_axes(self) -> Labels:
        """With a stand-in for each missing name, so that an axis is still known once others are left out."""
        return replace(self, dims=tuple(self.dim(axis) for axis in range(len(self.dims))))

    def axis(self, argument: str, key: Any) -> int:
        """The number of the axis that `key` counts or names."""
        if isinstance(key, str):
            if key not in self.dims:
                known = [dim for dim in self.dims if dim]
                advice = f"they have {known}" if known else "their axes have no names, so give a position"
                raise ValueError(f"{argument} names the axis {key!r}, which the data lack: {advice}")
            return self.dims.index(key)
        if not -len(self.dims) <= checks.signed(argument, key) < len(self.dims):
            raise ValueError(f"{argument}={key} is out of range for data with {len(self.dims)} axes")
        return int(key) % len(self.dims)

    def in_order(self, argument: str, by_name: Mapping[Any, Any], default: Any) -> tuple[Any, ...]:
        """One value per axis, from a mapping of some axes' names."""
        found = {self.axis(argument, key): value for key, value in by_name.items()}
        return tuple(found.get(axis, default) for axis in range(len(self.dims)))

    def read(self, axis: int) -> Axis:
        """What the name and the coordinates of an axis say about its order and spacing."""
        name = self.dim(axis)
        levels = dict(self.levels).get(name, ())
        role, unit = role_of(self.dims[axis]), dict(self.axis_units).get(name)
        return Axis(name, self.coords[axis], role, levels, unit, is_declared=name == self.declared_time)

    def along(self, axis: int, name: str, coords: Array | None, unit: str | None = None) -> Labels:
        """With another name and other coordinates for one axis."""
        others = {self.dim(each) for each in range(len(self.dims))} - {self.dim(axis), name}
        return replace(
            self,
            dims=(*self.dims[:axis], name, *self.dims[axis + 1 :]),
            coords=(*self.coords[:axis], coords, *self.coords[axis + 1 :]),
            levels=tuple(each for each in self.levels if each[0] in others),
            axis_units=(*(each for each in self.axis_units if each[0] in others), *([(name, unit)] if unit else [])),
        )

    def with_coords_of(self, axis: int, other: Labels, its_axis: int) -> Labels:
        """With another's coordinates along one axis."""
        coords = (*self.coords[:axis], other.coords[its_axis], *self.coords[axis + 1 :])
        name, its_name = self.dim(axis), other.dim(its_axis)
        levels = [each for each in self.levels if each[0] != name]
        levels += [(name, names) for dim, names in other.levels if dim == its_name]
        return replace(self, coords=coords, levels=tuple(levels))

    def taken(self, axis: int, places: Array) -> Labels:
        """The labels of the entries at `places` along an axis."""
        coords = list(self.coords)
        along = coords[axis]
        if along is not None:
            coords[axis] = along[places]
        geography = self.geography and self.geography.taken(self.dims[axis], places)
        return replace(self, coords=tuple(coords), geography=geography)


def labels_of(data: Data, ndim: int) -> Labels:
    record = opened(data)
    if record.dims is None:
        return Labels(name=record.name, dims=(None,) * ndim, coords=(None,) * ndim, units=record.units)
    geography = geography_of(record)
    along = [coordinate_along(record, axis, has_places=geography is not None) for axis in range(len(record.dims))]
    named = [(dim, each) for dim, each in zip(record.dims, along, strict=True) if each is not None]
    return Labels(
        name=record.name,
        dims=record.dims,
        coords=tuple(None if each is None else decoded_times(each.values, each.attrs) for each in along),
        units=record.units,
        levels=tuple((dim, each.levels) for dim, each in named if each.levels),
        axis_units=tuple((dim, each.units) for dim, each in named if each.units and each.units != "1"),
        geography=geography,
    )


def label_text(label: Any) -> str:
    if isinstance(label, np.datetime64):
        return str(np.datetime_as_string(label, unit="auto"))
    return f"{label:.6g}" if isinstance(label, float | np.floating) else str(label)
