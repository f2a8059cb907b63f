"""The areas of a geographic map's cells."""

import numpy as np

from ..._types import FloatArray
from ..labels import Labels
from ..roles import role_of


def _points_of(labels: Labels) -> FloatArray | None:
    """The longitude and the latitude of each cell, on the last axis."""
    if labels.geography is not None and (points := labels.geography.points_on(labels.dims)) is not None:
        return points
    roles = [role_of(dim) for dim in labels.dims]
    axes = [each for each in labels.coords if each is not None and each.dtype.kind in "iuf"]
    if set(roles) != {"lon", "lat"} or len(axes) < 2:
        return None
    grids = np.meshgrid(*axes, indexing="ij")
    return np.stack([grids[roles.index(role)] for role in ("lon", "lat")], -1).astype(np.float64)


def cell_areas(labels: Labels) -> FloatArray | None:
    """In proportion. None unless the labels are those of a grid of longitudes and latitudes."""
    points = _points_of(labels) if len(labels.dims) == 2 else None
    if points is None or min(points.shape[:2]) < 2 or not np.all(np.abs(points[..., 1]) <= 90):
        return None
    longitude, latitude = np.moveaxis(np.radians(points), -1, 0)
    on_sphere = np.stack(
        [np.cos(latitude) * np.cos(longitude), np.cos(latitude) * np.sin(longitude), np.sin(latitude)], -1
    )
    areas = np.linalg.norm(np.cross(*np.gradient(on_sphere, axis=(0, 1))), axis=-1)
    return areas if np.all(np.isfinite(areas)) and areas.any() else None
