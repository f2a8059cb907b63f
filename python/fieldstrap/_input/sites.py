"""Coordinates of scattered sites."""

import math

import numpy as np

from .._types import Array, Data
from .arrays import to_array

EARTH_RADIUS_KM = 6371.0
_FEWEST_SITES = 4


def read_coords(coords: Data, metric: str) -> Array:
    """A read-only copy with one row per site."""
    points = np.array(to_array("coords", _in_days(coords)))
    points = points[:, None] if points.ndim == 1 else points
    if points.ndim != 2 or points.shape[1] > 3:
        raise ValueError(f"coords has shape {points.shape}; it needs one row per site, and 1 to 3 columns")
    if unknown := np.count_nonzero(np.isnan(points).any(axis=1)):
        raise ValueError(f"coords is missing for {unknown} sites; drop them from both the values and coords")
    if len(points) < _FEWEST_SITES:
        raise ValueError(f"coords has too few sites: {len(points)}, and at least {_FEWEST_SITES} are needed")
    if metric == "haversine":
        _check_degrees(points)
    if np.ptp(_cartesian(points, metric), axis=0).max() <= (1e-9 if metric == "haversine" else 0):
        raise ValueError(f"coords puts all {len(points)} sites in one spot, so there are no distances to work with")
    points.flags.writeable = False
    return points


def _in_days(coords: Data) -> Data:
    """Dates and durations count in days. Other coordinates stay as they are."""
    kind = getattr(getattr(coords, "dtype", None), "kind", None)
    if kind not in ("M", "m"):
        return coords
    times = np.asarray(coords, dtype=f"{kind}8[us]")
    return (times - np.zeros((), times.dtype)) / np.timedelta64(1, "D")


def _check_degrees(points: Array) -> None:
    if points.shape[1] != 2:
        raise ValueError(
            f"metric='haversine' needs two columns in coords, longitude and latitude, not {points.shape[1]}"
        )
    longitude, latitude = (column[np.abs(column).argmax()] for column in points.T)
    if abs(latitude) > 90:
        raise ValueError(
            f"coords has a latitude of {latitude:g}, outside -90 to 90; the columns may be swapped, since their order "
            "is (longitude, latitude)"
        )
    if abs(longitude) > 360:
        raise ValueError(f"coords has a longitude of {longitude:g}; metric='haversine' takes degrees")


def _cartesian(coords: Array, metric: str) -> Array:
    if metric == "euclidean":
        return np.pad(coords - coords.min(axis=0), ((0, 0), (0, 3 - coords.shape[1])))
    longitude, latitude = np.radians(coords[:, 0] % 360), np.radians(coords[:, 1])
    ring = np.cos(latitude)
    return EARTH_RADIUS_KM * np.column_stack([ring * np.cos(longitude), ring * np.sin(longitude), np.sin(latitude)])


class Sites:
    """Points in space, in an order and a unit that do not depend on the user's."""

    def __init__(self, coords: Array, metric: str) -> None:
        points = _cartesian(coords, metric)
        sides = np.ptp(points, axis=0)
        self.dimensions = int(np.count_nonzero(sides))
        self.extent = math.hypot(*sides)
        #: A power of two, so that a bandwidth converts both ways without rounding.
        self.unit = 2.0 ** math.frexp(self.extent)[1]
        self.order = np.lexsort(points.T)
        self.points = points[self.order] / self.unit
