"""What the rows of a regression are, where no argument says: sites with a geometry, or dates in a column."""

from dataclasses import replace

import numpy as np

from .._data import Sample, Series, labels_of
from .._data.roles import role_of
from .._data.row_times import RowTimes, time_of_rows
from .._data.sites import FEWEST_SITES, Coordinates, read_coords
from .._diagnostics import Diagnostic
from .._extras import is_a
from .arguments import Arguments
from .variables import Rows


def declared_sites(y: Sample, arguments: Arguments) -> Coordinates | None:
    """The points of a GeoDataFrame, or the longitudes and latitudes along the one axis of y."""
    table = arguments.table
    if len(y.shape) != 1:
        return None
    if is_a(table, "geopandas", "GeoDataFrame") and table.active_geometry_name in table.columns:
        shapes = table.geometry
        if shapes.to_wkb().nunique() < FEWEST_SITES:
            return None
        is_geographic = shapes.crs is not None and shapes.crs.is_geographic
        are_points = set(shapes.geom_type.dropna()) <= {"Point"}
        points = shapes if are_points else shapes.representative_point()
        found = read_coords(points, "haversine" if is_geographic else "euclidean", complete=False)
        stated = (
            "the sites are the table's points"
            if are_points
            else "the sites are a point inside each of the table's shapes"
        )
    elif (on_axis := y.sites_along(0)) is not None:
        found = read_coords(on_axis, "haversine", complete=False)
        stated = "the sites are the longitudes and latitudes of y"
    else:
        return None
    return replace(found, diagnostics=[*found.diagnostics, Diagnostic("sites-taken", stated)])


def _coordinate_diagnostics(arguments: Arguments) -> list[Diagnostic]:
    """For a table whose rows are read as a series, though it has columns that are named like coordinates."""
    names = [str(name) for name in getattr(arguments.table, "columns", ()) if name not in arguments.response_names]
    names = [name for name in names if name != getattr(arguments.y, "name", None)]
    degrees = [next((name for name in names if role_of(name) == role), None) for role in ("lon", "lat")]
    pairs = [[name for name in names if name.lower() in pair] for pair in (("x", "y"), ("easting", "northing"))]
    advice = [f"coords={pair}" for pair in pairs if len(pair) == 2]
    if all(degrees) and not all(len(set(arguments.table[name].to_list())) < FEWEST_SITES for name in degrees):
        advice = [f"coords={degrees}, metric='haversine'"]
    if not advice:
        return []
    return [
        Diagnostic(
            "sites-read-as-series",
            f"The rows were read as a series in time, but the table has coordinates. For sites, pass {advice[0]}.",
        )
    ]


def series_of(y: Sample, arguments: Arguments) -> Series:
    """y in time: by its own labels, or else by the table's dates. Rows without a date are left out."""
    column, diagnostics = RowTimes(None, []) if y.axes[0].is_time else time_of_rows(arguments.table)
    if column is not None:
        table = arguments.table
        numbers = Sample("X", np.arange(len(table), dtype=np.float64), labels_of(table, 2).select([0]), origin=table)
        dates = column.labels[Rows(y).match(numbers)[0].astype(np.intp)]
        name = " and ".join(map(str, column.names))
        y = replace(y, labels=replace(y.labels, dims=(name,), coords=(dates,), levels=()))
        diagnostics = [*diagnostics, Diagnostic("time-taken", f"the time of each row is its {name}")]
    series = Series.along(y, 0, skips_undated=column is not None)
    return replace(series, diagnostics=[*diagnostics, *_coordinate_diagnostics(arguments), *series.diagnostics])
