"""Reads the coordinates of scattered sites."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._extras import is_a, is_pandas
from .._types import Array, Data
from .axis import role_of
from .dates import readings_of, spans_in_days
from .grids import is_frame
from .labels import labels_of
from .sample import read
from .sites import cartesian

_FEWEST_SITES = 4


@dataclass(frozen=True)
class Described:
    """What the user's object said beyond the numbers."""

    rows: Array | None = None
    #: Whether its rows are numbered, as a pandas object's are by default.
    is_numbered: bool = False
    unit: str | None = None
    notes: Sequence[str] = ()


def _from_geometry(coords: Data) -> tuple[Array, list[str], str | None] | None:
    shapes = coords.geometry if is_a(coords, "geopandas", "GeoDataFrame") else coords
    is_flat = isinstance(shapes, list | tuple) or len(getattr(shapes, "shape", ())) == 1
    if not (is_flat and is_a(next(iter(shapes), None), "shapely", "Geometry")):
        return None
    if others := {shape.geom_type for shape in shapes if shape is not None} - {"Point"}:
        raise TypeError(f"coords holds {min(others)} shapes, and needs points; pass their centroid")
    points = np.array([(np.nan,) * 2 if shape is None or shape.is_empty else (shape.x, shape.y) for shape in shapes])
    crs = getattr(shapes, "crs", None)
    names = ["lon", "lat"] if crs is not None and crs.is_geographic else ["x", "y"]
    return points, names, None if crs is None else str(crs.axis_info[0].unit_name)


def _from_times(coords: Data) -> Array | None:
    """In days."""
    if isinstance(coords, list | tuple) and any(np.ndim(each) for each in coords[:1]):
        return None
    labels = np.asarray(coords.to_numpy() if is_frame(coords) else coords)
    labels = labels[:, 0] if labels.shape[1:] == (1,) else labels
    if labels.ndim != 1 or not len(labels):
        return None
    if not (readings := readings_of(labels)):
        return spans_in_days(labels)
    if readings[1:]:
        raise ValueError("coords is text that could be day-first or month-first; convert it to dates")
    return readings[0].start + readings[0].days


def _as_columns(coords: Data) -> tuple[Any, list[str] | None]:
    """A table from named or listed columns."""
    if names := getattr(getattr(coords, "dtype", None), "names", None):
        coords = {name: coords[name] for name in names}
    if isinstance(coords, Mapping):
        return list(coords.values()), list(map(str, coords))
    if isinstance(coords, list | tuple) and 1 <= len(coords) <= 3:
        return coords, [str(getattr(column, "name", "")) for column in coords]
    return coords, None


def _in_degrees(points: Array, names: list[str]) -> Array:
    if points.shape[1] != 2:
        raise ValueError(
            f"metric='haversine' needs two columns in coords, longitude and latitude, not {points.shape[1]}"
        )
    roles = [{"x": "lon", "y": "lat"}.get(name.lower(), role_of(name)) for name in names]
    points = points[:, ::-1].copy() if roles[:1] == ["lat"] or roles[1:] == ["lon"] else points
    longitude, latitude = (column[np.nanargmax(np.abs(column))] for column in points.T)
    if abs(latitude) > 90:
        raise ValueError(
            f"coords has a latitude of {latitude:g}, outside -90 to 90; the columns may be swapped, since their order "
            "is (longitude, latitude)"
        )
    if abs(longitude) > 360:
        raise ValueError(f"coords has a longitude of {longitude:g}; metric='haversine' takes degrees")
    return points


def read_coords(coords: Data, metric: str, *, complete: bool = True) -> tuple[Array, Described]:
    """A read-only copy with one row per site. Unless it must be `complete`, some may be NaN."""
    table, listed = _as_columns(coords)
    first = next(iter(table), None) if listed else coords
    rows = labels_of(first, len(getattr(first, "shape", (0,)) or (0,))).coords[0]
    described, names = Described(rows, is_numbered=is_pandas(first)), []
    if not listed and (geometry := _from_geometry(coords)):
        points, names, described = *geometry[:2], replace(described, unit=geometry[2])
    elif not listed and (days := _from_times(coords)) is not None:
        points, described = days, replace(described, unit="days")
    else:
        sample = read("coords", table)
        points = np.array(sample.values.T if listed else sample.values, order="C")
        columns = sample.labels.coords[-1] if points.ndim == 2 else None
        names = listed or ([] if columns is None else list(map(str, columns)))
        described = replace(described, unit=sample.labels.units, notes=sample.notes)
    points = points[:, None] if points.ndim == 1 else points
    if points.ndim != 2 or points.shape[1] > 3:
        raise ValueError(f"coords has shape {points.shape}; it needs one row per site, and 1 to 3 columns")
    known = ~np.isnan(points).any(axis=1)
    if (unknown := np.count_nonzero(~known)) and (complete or unknown == len(points)):
        raise ValueError(f"coords is missing for {unknown} sites; drop them from both the values and coords")
    if len(points) < _FEWEST_SITES:
        raise ValueError(f"coords has too few sites: {len(points)}, and at least {_FEWEST_SITES} are needed")
    if metric == "haversine":
        points, described = _in_degrees(points, names), replace(described, unit="km")
    elif {"lon", "lat"} <= set(map(role_of, names)):
        note = "coords holds longitudes and latitudes, but distances were taken as flat. Pass metric='haversine'."
        described = replace(described, unit="degrees", notes=[*described.notes, note])
    if np.ptp(cartesian(points[known], metric), axis=0).max() <= (1e-9 if metric == "haversine" else 0):
        raise ValueError(f"coords puts all {len(points)} sites in one spot, so there are no distances to work with")
    points.flags.writeable = False
    return points, described
