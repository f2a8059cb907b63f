"""GeoPandas' tables, and any column or list of Shapely's shapes."""

from typing import Any, NamedTuple

import numpy as np

from ..._extras import is_a
from ..._types import Data, FloatArray
from .pandas import PandasRecord, PandasTable
from .record import Table


class Points(NamedTuple):
    #: A row of two for each shape, with NaN where one is missing.
    values: FloatArray
    is_geographic: bool
    unit: str | None
    #: Of any shapes that are no points. Each of those is stood for by a point inside it.
    other_kinds: frozenset[str]


def points_in(data: Data) -> Points | None:
    """None unless the data are shapes, or a table that has some."""
    table = GeoTable(data) if GeoRecord.holds(data) else None
    shapes = data if table is None or table.shapes_name is None else data.geometry
    if not (isinstance(shapes, list | tuple) or len(getattr(shapes, "shape", ())) == 1):
        return None
    if not is_a(next((shape for shape in shapes if shape is not None), None), "shapely", "Geometry"):
        return None
    known = [None if shape is None or shape.is_empty else shape for shape in shapes]
    inside = (shape if shape is None or shape.geom_type == "Point" else shape.representative_point() for shape in known)
    crs = getattr(shapes, "crs", None)
    return Points(
        values=np.array([(np.nan, np.nan) if point is None else (point.x, point.y) for point in inside]),
        is_geographic=crs is not None and crs.is_geographic,
        unit=None if crs is None else str(crs.axis_info[0].unit_name),
        other_kinds=frozenset(shape.geom_type for shape in known if shape is not None) - {"Point"},
    )


class GeoTable(PandasTable):
    @property
    def shapes_name(self) -> Any:
        name = self.data.active_geometry_name
        return name if name in self.columns else None


class GeoRecord(PandasRecord):
    @staticmethod
    def holds(data: Data) -> bool:
        return is_a(data, "geopandas", "GeoDataFrame")

    @property
    def table(self) -> Table | None:
        return GeoTable(self.data)
