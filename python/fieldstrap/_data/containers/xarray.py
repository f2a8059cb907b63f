"""xarray's DataArray, with the attributes that rioxarray adds."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from ..._extras import is_a, require
from ..._types import Array, Data, PerSeries
from ..declared import FILL_ATTRIBUTES, declared_in
from .numpy import ArrayRecord
from .pandas import levels_of
from .record import Coordinate, Record, text_or_none

#: GDAL's attributes with a number for each band of a file, and CF's for one number.
_OF_BANDS = {"scales": "scale_factor", "offsets": "add_offset"}


def _with_own_packing(data: Any) -> Any:
    """For a file whose bands are packed differently. Its coordinate `band` counts them from 1."""
    by_band = {name: np.ravel(data.attrs[name]) for name in _OF_BANDS if np.size(data.attrs.get(name)) > 1}
    if all(len(set(each.tolist())) == 1 for each in by_band.values()):
        return data
    band = data.coords.get("band") if "band" in getattr(data, "coords", ()) else None
    if band is None or not np.isin(band, 1 + np.arange(min(map(len, by_band.values())))).all():
        raise ValueError(
            "the data declare a scale or an offset for each band, but have no coordinate 'band' that says which they "
            "are; keep that coordinate, or set attrs['scales'] and attrs['offsets'] to this band's"
        )
    attrs = {name: each for name, each in data.attrs.items() if name not in by_band}
    own = {_OF_BANDS[name]: band.copy(data=each[np.asarray(band, int) - 1]) for name, each in by_band.items()}
    packed = data.copy(deep=False)
    if not band.ndim:
        packed.attrs = attrs | {name: float(each) for name, each in own.items()}
        return packed
    declared = declared_in(attrs, data.encoding, data.dtype)
    low, high = declared.valid
    known = data.where(~data.isin(declared.fills) & (data >= low) & (data <= high)).astype(np.float64)
    unpacked = known * own.get("scale_factor", declared.packing[0]) + own.get("add_offset", declared.packing[1])
    applied = (*FILL_ATTRIBUTES, *_OF_BANDS, *_OF_BANDS.values(), "valid_range", "valid_min", "valid_max")
    packed.data = unpacked.transpose(*data.dims).data
    packed.attrs = {name: each for name, each in attrs.items() if str(name).lower() not in applied}
    return packed


class XarrayRecord(ArrayRecord):
    """A Variable has values and attributes alone."""

    def __init__(self, data: Data) -> None:
        self.labels_results = is_a(data, "xarray", "DataArray")
        super().__init__(_with_own_packing(data) if self.labels_results else data)

    @staticmethod
    def holds(data: Data) -> bool:
        return is_a(data, "xarray", "DataArray", "Variable", "Dataset")

    @property
    def _inner(self) -> Any:
        return None if is_a(self.data, "xarray", "Dataset") else self.data.data

    def loaded(self, argument: str) -> Array:
        if self._inner is None:
            raise TypeError(f"{argument} is an xarray Dataset; pick one of its variables {list(self.data.data_vars)}")
        return super().loaded(argument)

    @property
    def name(self) -> str | None:
        # xarray names an unnamed lazy array for its Dask key.
        is_dask_key = self.labels_results and self.data.chunks and self.data.name == getattr(self._inner, "name", None)
        return text_or_none(self.data.name) if self.labels_results and not is_dask_key else None

    @property
    def dims(self) -> tuple[str, ...] | None:
        return tuple(map(str, self.data.dims)) if self.labels_results else None

    def own_coordinate(self, axis: int) -> Coordinate | None:
        return self.coordinates.get(str(self.data.dims[axis]))

    @cached_property
    def coordinates(self) -> Mapping[str, Coordinate]:
        def plain(name: Any, each: Any) -> Coordinate:
            index = self.data.indexes.get(name) if name in self.data.dims else None
            return Coordinate(
                name=str(name),
                dims=tuple(map(str, each.dims)),
                stored=each if index is None else index,
                attrs=each.attrs,
                units=XarrayRecord(each.variable).units if each.ndim == 1 else text_or_none(each.attrs.get("units")),
                levels=levels_of(index),
            )

        return {str(name): plain(name, each) for name, each in self.data.coords.items()} if self.labels_results else {}

    @property
    def encoding(self) -> Mapping[str, Any]:
        return dict(self.data.encoding)

    def as_mapping(self) -> Data:
        return self.data if self._inner is not None else {name: self.data[name] for name in self.data.variables}

    def taken(self, axis: int, places: Array) -> Record:
        return XarrayRecord(self.data[(*[slice(None)] * axis, places)])

    def squeezed(self, kept: Sequence[str | None]) -> Record:
        if not self.labels_results:
            return self
        return XarrayRecord(self.data.squeeze([dim for dim in self.data.dims if str(dim) not in kept]))

    def like(self, values: Array, rows: Array | None) -> Data:
        """A smaller replicate gets the first labels along each axis."""
        if not self.labels_results:
            return values
        is_whole = self.shape == values.shape
        template = self.data if is_whole else self.data[tuple(slice(side) for side in values.shape)]
        return template.copy(deep=False, data=values)

    def labelled(self, values: PerSeries, name: str, without: int, attrs: Mapping[str, Any]) -> PerSeries:
        if not self.labels_results:
            return values
        dropped = self.data.dims[without]
        coords = {key: each for key, each in self.data.coords.items() if dropped not in each.dims}
        dims = [dim for dim in self.data.dims if dim != dropped]
        return require("xarray", "An xarray result").DataArray(values, coords, dims, name, attrs=dict(attrs))

    def layout(self) -> Mapping[str, Any]:
        return {"dims": self.data.dims, "coords": self.data.coords.to_dataset()} if self.labels_results else {}
