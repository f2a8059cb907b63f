"""Scattered sites as points in space."""

import math

import numpy as np

from .._types import Array

EARTH_RADIUS_KM = 6371.0


def cartesian(coords: Array, metric: str) -> Array:
    if metric == "euclidean":
        return np.pad(coords - coords.min(axis=0), ((0, 0), (0, 3 - coords.shape[1])))
    longitude, latitude = np.radians(coords[:, 0] % 360), np.radians(coords[:, 1])
    ring = np.cos(latitude)
    return EARTH_RADIUS_KM * np.column_stack([ring * np.cos(longitude), ring * np.sin(longitude), np.sin(latitude)])


class Sites:
    """Points in space, in an order and a unit that do not depend on the user's."""

    def __init__(self, coords: Array, metric: str) -> None:
        points = cartesian(coords, metric)
        sides = np.ptp(points, axis=0)
        self.dimensions = int(np.count_nonzero(sides))
        self.extent = math.hypot(*sides)
        #: A power of two, so that a bandwidth converts both ways without rounding.
        self.unit = 2.0 ** math.frexp(self.extent)[1]
        self.order = np.lexsort(points.T)
        self.points = points[self.order] / self.unit
