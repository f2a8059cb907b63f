"""Where the cells of a record lie on the Earth, where its axes alone do not say."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..._storable import Storable
from ..._types import Array, FloatArray
from ..containers import Coordinate, Record
from ..roles import role_of

_ROLE_OF_STANDARD_NAME = {"longitude": "lon", "latitude": "lat"}


@dataclass(frozen=True, kw_only=True, eq=False)
class Geography(Storable):
    #: The one axis of a mesh or the two of a curvilinear grid; none if there are no such coordinates.
    dims: tuple[str, ...] = ()
    #: In degrees, with the longitudes and the latitudes on a last axis.
    points: FloatArray | None = None
    #: The CF attributes of the projection that the axes are in; or only the `grid_mapping` that names a missing one.
    projection: tuple[tuple[str, Any], ...] = ()

    def taken(self, dim: str | None, places: Array) -> Geography:
        if self.points is None or dim not in self.dims:
            return self
        return replace(self, points=np.take(self.points, places, self.dims.index(dim)))

    def points_on(self, dims: Sequence[str | None]) -> FloatArray | None:
        """In the order of these axes, if they are just its own."""
        if self.points is None or sorted(map(str, dims)) != sorted(self.dims):
            return None
        return self.points.transpose(*(self.dims.index(str(dim)) for dim in dims), -1)


def _role(coordinate: Coordinate) -> str | None:
    """What is declared comes before the name."""
    unit = str(coordinate.attrs.get("units", "")).lower()
    if unit.startswith("degree") and unit.endswith(("east", "_e", "north", "_n")):
        return "lon" if unit.endswith(("east", "_e")) else "lat"
    stem = coordinate.name.lower()
    by_ending = "lon" if stem.endswith(("lon", "long")) else "lat" if stem.endswith("lat") else None
    return (
        _ROLE_OF_STANDARD_NAME.get(coordinate.attrs.get("standard_name", "")) or by_ending or role_of(coordinate.name)
    )


def _degrees(coordinate: Coordinate, dims: Sequence[str]) -> FloatArray:
    """On these of its axes, at the first entry of any others."""
    kept = [dim for dim in coordinate.dims if dim in dims]
    part = (
        coordinate.stored[tuple(slice(None) if dim in dims else 0 for dim in coordinate.dims)]
        if len(kept) < len(coordinate.dims)
        else coordinate.stored
    )
    values = np.asarray(part, np.float64).transpose([kept.index(dim) for dim in dims])
    # The MPAS models keep theirs in radians, and do not always say so.
    is_mpas = coordinate.name in ("lonCell", "latCell") and np.nanmax(np.abs(values)) <= 2 * np.pi
    values = (
        np.degrees(values) if str(coordinate.attrs.get("units", "rad" * int(is_mpas))).startswith("rad") else values
    )
    # Fill values, as where a model leaves out land.
    return np.where(np.abs(values) <= 720, values, np.nan)


def _declared_projection(record: Record) -> Any:
    return record.encoding.get("grid_mapping", record.attrs.get("grid_mapping"))


def name_of_projection(record: Record) -> str | None:
    """The coordinate that holds it, as CF and rioxarray declare that."""
    declared = _declared_projection(record)
    if isinstance(declared, str) and declared in record.coordinates:
        return declared
    keys = {"crs_wkt", "spatial_ref", "grid_mapping_name"}
    return next((name for name, each in record.coordinates.items() if not each.dims and keys & set(each.attrs)), None)


def attrs_of_projection(record: Record) -> dict[str, Any]:
    """Those that a map of results keeps."""
    name = name_of_projection(record) or record.attrs.get("grid_mapping")
    kept = {key: record.attrs[key] for key in ("crs", "transform") if key in record.attrs}
    return kept | ({"grid_mapping": name} if name else {})


def geography_of(record: Record) -> Geography | None:
    if not record.labels_results:
        return None
    name = name_of_projection(record)
    stated = {"crs": record.attrs.get("crs"), "grid_mapping": _declared_projection(record)}
    projection = (
        record.coordinates[name].attrs if name else {key: each for key, each in stated.items() if each is not None}
    )
    found = Geography(projection=tuple(projection.items()))
    candidates = [each for each in record.coordinates.values() if each.dims and each.kind in "iuf"]
    longitudes, latitudes = ([each for each in candidates if _role(each) == role] for role in ("lon", "lat"))
    for longitude in longitudes:
        latitude = next((each for each in latitudes if set(each.dims) == set(longitude.dims)), None)
        # WRF repeats them for every date.
        dims = tuple(dim for dim in longitude.dims if len(longitude.dims) == 1 or role_of(dim) != "time")
        if latitude is not None and len(dims) in (1, 2):
            return replace(found, dims=dims, points=np.stack([_degrees(longitude, dims), _degrees(latitude, dims)], -1))
    return found if projection else None
