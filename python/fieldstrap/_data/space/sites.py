"""Reads the coordinates of scattered sites."""

import math
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from ... import _core
from ..._diagnostics import Diagnostic
from ..._storable import Storable
from ..._types import Array, BoolArray, Data, FloatArray, Metric
from ..containers import opened, points_in
from ..labels import labels_of
from ..matching import matched_rows
from ..roles import role_of
from ..sample import Sample, read
from ..time.dates import readings_of, spans_in_days

FEWEST_SITES = 4
EARTH_RADIUS_KM = 6371.0
#: Longitudes that differ by 360 degrees give points that differ by rounding, in km.
_SAME_SPOT_KM = 1e-9
#: Any column would do, and a wide table need not be copied.
_COLUMNS_IN_KEY = 4


@dataclass(frozen=True, kw_only=True, eq=False)
class Coordinates(Storable):
    """Where each row of some data lies."""

    #: Read-only, with 1 to 3 columns; (longitude, latitude) under "haversine"; or the numbers of places in `distances`.
    #: A row may be NaN.
    values: FloatArray
    metric: Metric
    #: Of distances, if the input said.
    unit: str | None = None
    row_labels: Array | None = None
    #: Whether the rows are numbered, as a pandas object's are by default.
    is_numbered: bool = False
    diagnostics: Sequence[Diagnostic] = ()
    #: Between every two places, if no points have just these. They are infinite between parts that are not connected.
    distances: FloatArray | None = None
    #: The keyword that gave them.
    argument: str = "coords"

    @property
    def is_known(self) -> BoolArray:
        return np.asarray(~np.isnan(self.values).any(axis=1))

    def cartesian(self) -> FloatArray:
        """Points in three dimensions. On the sphere their distances are chords, in km."""
        if self.metric == "euclidean":
            from_corner = self.values - np.nanmin(self.values, axis=0)
            return np.pad(from_corner, ((0, 0), (0, 3 - self.values.shape[1])))
        longitude = np.radians(self.values[:, 0] % 360)
        latitude = np.radians(self.values[:, 1])
        ring = np.cos(latitude)
        return EARTH_RADIUS_KM * np.column_stack([ring * np.cos(longitude), ring * np.sin(longitude), np.sin(latitude)])

    def require_distances(self) -> None:
        points = self.cartesian()[self.is_known]
        if np.ptp(points, axis=0).max() <= (_SAME_SPOT_KM if self.metric == "haversine" else 0):
            raise ValueError(
                f"{self.argument} puts all {len(self.values)} sites in one spot, so there are no distances to work with"
            )

    def taken(self, rows: Array) -> Coordinates:
        values = self.values[rows]
        values.flags.writeable = False
        return replace(self, values=values, row_labels=None if self.row_labels is None else self.row_labels[rows])

    def matched_to(self, sample: Sample) -> Coordinates:
        """With one row for each of the sample's, in its order."""
        places, diagnostics = matched_rows(sample, self.row_labels, self.is_numbered, self.argument)
        matched = self
        if places is not None:
            matched = replace(self.taken(places), row_labels=sample.labels.coords[0])
            _check_rows(matched.values, complete=False)
            matched.require_distances()
        n_sites = len(matched.values)
        if sample.shape[0] != n_sites:
            advice = f"; if the sites run along axis 1, transpose {sample.name}" if n_sites in sample.shape[1:2] else ""
            raise ValueError(
                f"{sample.name} has {sample.shape[0]} rows and {self.argument} has {n_sites}; each needs one per "
                f"site{advice}"
            )
        return replace(matched, diagnostics=[*self.diagnostics, *diagnostics])


class Places(NamedTuple):
    """Sites as the core takes them: points in three columns, or one column of numbers among the `distances`."""

    points: FloatArray
    distances: FloatArray | None = None

    def taken(self, sites: Array | slice) -> Places:
        return self._replace(points=self.points[sites])


def _keys_of(values: FloatArray) -> FloatArray:
    """A number for each row that no shift, scale or sign of a column changes."""
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore", RuntimeWarning)
        columns = values.reshape(len(values), -1)[:, :_COLUMNS_IN_KEY]
        deviations = np.abs(columns - np.nanmean(columns, axis=0))
        return np.asarray(np.nansum(deviations / np.nanmax(deviations, axis=0), axis=1))


@dataclass(frozen=True, kw_only=True, eq=False)
class Sites:
    """Sites in an order, a frame and a unit that follow from their distances, and not from how the user wrote them."""

    places: Places
    #: The user's row of each.
    order: Array
    #: The length, in the user's unit, that counts as 1. As a power of two it converts both ways without rounding.
    unit: float
    #: About the longest distance, in the user's unit.
    extent: float

    @staticmethod
    def at(coordinates: Coordinates, values: FloatArray) -> Sites:
        """The `values` have a row for each, and settle what a symmetric layout leaves open."""
        distances = coordinates.distances
        points = coordinates.cartesian() if distances is None else coordinates.values
        size = np.ptp(points, axis=0).max() if distances is None else distances.max(where=distances < np.inf, initial=0)
        unit = 2.0 ** math.frexp(size)[1]
        given = Places(points / unit) if distances is None else Places(points, distances / unit)
        order, framed, extent = _core.arranged(given, _keys_of(values))
        places = Places(framed.reshape(-1, 3)) if distances is None else given.taken(order)
        return Sites(places=places, order=order, unit=unit, extent=extent * unit)

    @property
    def is_line(self) -> bool:
        return self.places.distances is None and not self.places.points[:, 1].any()

    def in_core_units(self, distance: float) -> float:
        """Held to where its square neither overflows nor vanishes."""
        return min(max(distance / self.unit, 1e-100), 1e100)


class _Table(NamedTuple):
    """Coordinates as they came."""

    values: FloatArray
    column_names: Sequence[str] = ()
    unit: str | None = None
    diagnostics: Sequence[Diagnostic] = ()


def _from_geometry(coords: Data, *, takes_shapes: bool) -> _Table | None:
    points = points_in(coords)
    if points is None:
        return None
    if points.other_kinds and not takes_shapes:
        raise TypeError(f"coords holds {min(points.other_kinds)} shapes, and needs points; pass their centroid")
    return _Table(points.values, ["lon", "lat"] if points.is_geographic else ["x", "y"], points.unit)


def _from_times(coords: Data) -> _Table | None:
    if isinstance(coords, list | tuple) and any(np.ndim(each) for each in coords[:1]):
        return None
    labels = np.asarray(coords)
    if labels.shape[1:] == (1,):
        labels = labels[:, 0]
    if labels.ndim != 1 or not len(labels):
        return None
    readings = readings_of(labels)
    if len(readings) > 1:
        raise ValueError("coords is text that could be day-first or month-first; convert it to dates")
    days = readings[0].start + readings[0].days if readings else spans_in_days(labels)
    return None if days is None else _Table(days, unit="days")


def _from_array(coords: Data) -> _Table:
    sample = read("coords", coords)
    columns = sample.labels.coords[-1] if sample.values.ndim == 2 else None
    names = [] if columns is None else [str(name) for name in columns]
    return _Table(np.array(sample.values, order="C"), names, sample.labels.units, sample.diagnostics)


def _from_columns(columns: Sequence[tuple[str, Any]]) -> _Table:
    sample = read("coords", [column for _, column in columns])
    names = [name for name, _ in columns]
    return _Table(np.array(sample.values.T, order="C"), names, sample.labels.units, sample.diagnostics)


def separate_columns(coords: Data) -> list[tuple[str, Any]] | None:
    """Each with its name, if they came as a record array, a mapping or a short list."""
    field_names = getattr(getattr(coords, "dtype", None), "names", None)
    if field_names:
        return [(name, coords[name]) for name in field_names]
    if isinstance(coords, Mapping):
        return [(str(name), column) for name, column in coords.items()]
    if isinstance(coords, list | tuple) and 1 <= len(coords) <= 3:
        return [(str(getattr(column, "name", "")), column) for column in coords]
    return None


def _check_rows(values: FloatArray, *, complete: bool) -> None:
    if values.ndim != 2 or values.shape[1] > 3:
        raise ValueError(f"coords has shape {values.shape}; it needs one row per site, and 1 to 3 columns")
    n_unknown = np.count_nonzero(np.isnan(values).any(axis=1))
    if n_unknown and (complete or n_unknown == len(values)):
        raise ValueError(f"coords is missing for {n_unknown} sites; drop them from both the values and coords")
    if len(values) < FEWEST_SITES:
        raise ValueError(f"coords has too few sites: {len(values)}, and at least {FEWEST_SITES} are needed")


def _longitudes_and_latitudes(values: FloatArray, column_names: Sequence[str]) -> FloatArray:
    if values.shape[1] != 2:
        raise ValueError(
            f"metric='haversine' needs two columns in coords, longitude and latitude, not {values.shape[1]}"
        )
    roles = [{"x": "lon", "y": "lat"}.get(name.lower(), role_of(name)) for name in column_names]
    if roles[:1] == ["lat"] or roles[1:] == ["lon"]:
        values = values[:, ::-1].copy()
    longitude, latitude = (column[np.nanargmax(np.abs(column))] for column in values.T)
    if abs(latitude) > 90:
        raise ValueError(
            f"coords has a latitude of {latitude:g}, outside -90 to 90; the columns may be swapped, since their order "
            "is (longitude, latitude)"
        )
    if abs(longitude) > 360:
        raise ValueError(f"coords has a longitude of {longitude:g}; metric='haversine' takes degrees")
    return values


def read_coords(coords: Data, metric: Metric, *, complete: bool = True, takes_shapes: bool = False) -> Coordinates:
    """Unless they must be `complete`, some rows may be NaN. With `takes_shapes`, a polygon is a point inside it."""
    columns = separate_columns(coords)
    if columns is None:
        table = _from_geometry(coords, takes_shapes=takes_shapes) or _from_times(coords) or _from_array(coords)
    else:
        table = _from_columns(columns)
    values = table.values[:, None] if table.values.ndim == 1 else table.values
    _check_rows(values, complete=complete)

    unit = table.unit
    diagnostics = list(table.diagnostics)
    if metric == "haversine":
        values = _longitudes_and_latitudes(values, table.column_names)
        unit = "km"
    elif {"lon", "lat"} <= {role_of(name) for name in table.column_names}:
        message = (
            "coords is named for longitudes and latitudes, but distances were taken as flat. Pass metric='haversine'; "
            "or if they are no degrees, a plain array."
        )
        diagnostics.append(Diagnostic("degrees-taken-as-flat", message))
        unit = "degrees"
    values.flags.writeable = False

    labelled = coords if columns is None else columns[0][1]
    coordinates = Coordinates(
        values=values,
        metric=metric,
        unit=unit,
        row_labels=labels_of(labelled, max(len(getattr(labelled, "shape", ())), 1)).coords[0],
        is_numbered=opened(labelled).has_row_numbers,
        diagnostics=diagnostics,
    )
    coordinates.require_distances()
    return coordinates
