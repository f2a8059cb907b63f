"""Where the cells of a map are drawn."""

import math
import re
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from .._data import Labels
from .._data.roles import role_of
from .._diagnostics import Diagnostic, warn
from .._extras import is_a, require
from .._types import Array, Axes, FloatArray
from . import drawing

#: Neighbouring rows or columns this many usual steps apart have a gap between them.
_GAP_RATIO = 2.5
#: Neighbouring cells whose longitudes differ by more lie across a seam, or round a pole.
_SEAM = 90.0
_ACROSS = re.compile(r"(?i)(^|_)(x|xc|easting|rlon)($|_)")
_ROTATED = re.compile(r"(?i)^(grid_|rotated_|r)lon")
_METRES = {"m": 1.0, "metre": 1.0, "meter": 1.0, "km": 1000.0, "kilometre": 1000.0, "kilometer": 1000.0}


@dataclass(frozen=True, kw_only=True, eq=False)
class Layout:
    #: Whether the first axis of the values runs across.
    is_turned: bool = False
    #: The cells' centres: one for each column and each row, or both in the shape of the values.
    x: Array
    y: Array
    #: For each drawn row and column, the entry of the values; -1 in a gap. None takes them as they are.
    picks: tuple[Array, Array] | None = None
    x_name: str
    y_name: str
    #: The height of a unit over its width, if both axes are of space.
    aspect: float | None = None
    #: Whether the cells form no sheet that can be drawn, and so are dots.
    is_scattered: bool = False
    #: The keywords that place the centres on a projection.
    frame: dict[str, Any] = field(default_factory=dict)

    def arranged(self, values: Array, gap: float) -> Array:
        """As they are drawn."""
        values = values.T if self.is_turned else values
        if self.picks is None:
            return values
        return np.asarray(np.pad(values, ((0, 1), (0, 1)), constant_values=gap)[np.ix_(*self.picks)])

    def centers(self) -> tuple[Array, Array]:
        """In the shape that is drawn."""
        if self.is_scattered or self.x.ndim == 2:
            return self.x, self.y
        y, x = np.broadcast_arrays(self.y[:, None], self.x)
        return x, y


def _is_projected(ax: Axes) -> bool:
    return is_a(ax, "cartopy.mpl.geoaxes", "GeoAxes")


def _in_degrees(ax: Axes) -> dict[str, Any]:
    return {"transform": require("cartopy.crs", "A map").PlateCarree()} if _is_projected(ax) else {}


def _aspect_at(latitudes: FloatArray) -> float:
    return 1 / max(math.cos(math.radians((np.nanmin(latitudes) + np.nanmax(latitudes)) / 2)), 0.1)


def _in_one_piece(longitudes: FloatArray) -> FloatArray:
    """Those of a region, with the seam in the widest gap between them. The globe stays as it is stored."""
    rising = np.unique(longitudes[~np.isnan(longitudes)])
    gaps = np.diff(rising)
    if not len(gaps) or gaps.max() <= 1.5 * max(360 - np.ptp(rising), np.median(gaps)):
        return longitudes
    is_western = longitudes > rising[gaps.argmax()]
    return (
        np.where(is_western, longitudes - 360, longitudes)
        if rising[-1] > 180
        else np.where(is_western, longitudes, longitudes + 360)
    )


def _with_gaps(centers: Array) -> tuple[Array, Array]:
    """The centres in order, with an empty cell on each side of a gap; and the entry that each is of."""
    steps = np.diff(centers)
    picks = np.arange(len(centers)) if np.all(steps > 0) or np.all(steps < 0) else np.argsort(centers)
    centers = centers[picks].astype(np.float64)
    steps = np.diff(centers)
    usual = np.median(steps) if len(steps) > 2 else np.inf
    # Levels or latitudes that are unevenly spaced have no usual step.
    is_even = np.isfinite(usual) and np.mean(np.abs(steps - usual) < 0.1 * abs(usual)) > 0.7
    after = np.repeat(np.flatnonzero(is_even & (np.abs(steps) > _GAP_RATIO * abs(usual))) + 1, 2)
    fillers = np.where(np.arange(len(after)) % 2, centers[after] - usual, centers[after - 1] + usual)
    return np.insert(centers, after, fillers), np.insert(picks, after, -1)


def _in_pyprojs_terms(attrs: dict[str, Any], unit: str | None) -> dict[str, Any]:
    """CF gives a false easting in the axes' own unit, and has two names for a polar projection's longitude."""
    metres = _METRES.get(str(unit).lower().removesuffix("s"), 1.0)
    shifts = {name: metres * attrs[name] for name in ("false_easting", "false_northing") if name in attrs}
    longitude = attrs.get("longitude_of_projection_origin")
    is_polar = attrs.get("grid_mapping_name") == "polar_stereographic" and longitude is not None
    return ({"straight_vertical_longitude_from_pole": longitude} if is_polar else {}) | attrs | shifts


def _projection_of(labels: Labels, unit: str | None) -> Any:
    """pyproj's form of the one that the axes are in. None if they declare none, or one that cannot be read."""
    attrs = dict(labels.geography.projection) if labels.geography else {}
    if not attrs:
        return None
    pyproj = require("pyproj", "A map")
    stated = attrs.get("crs_wkt", attrs.get("spatial_ref", attrs.get("crs")))
    try:
        return (
            pyproj.CRS.from_cf(_in_pyprojs_terms(attrs, unit)) if stated is None else pyproj.CRS.from_user_input(stated)
        )
    except (pyproj.exceptions.CRSError, KeyError) as error:
        problem = f"their projection cannot be read ({error})"
    if set(attrs) == {"grid_mapping"}:
        problem = f"their projection is in {attrs['grid_mapping']!r}, which is no coordinate of theirs"
    _warn_of_place(problem)
    return None


def _warn_of_place(problem: str) -> None:
    message = (
        f"The cells may be drawn in the wrong place, since {problem}. Open the file with decode_coords='all', or set "
        "attrs['crs']."
    )
    warn([Diagnostic("projection-unknown", message)])


def _in_units_of(crs: Any, unit: str | None) -> float:
    """What turns an axis that declares this unit into the projection's own."""
    unit = str(unit).lower().removesuffix("s")
    # A geostationary satellite's scan angles are distances over its height.
    metres = crs.to_cf().get("perspective_point_height") if unit in ("rad", "radian") else _METRES.get(unit)
    return float(metres / crs.axis_info[0].unit_conversion_factor) if metres and crs.is_projected else 1.0


def _through_projection(ax: Axes, layout: Layout, crs: Any, units: dict[str, str]) -> Layout:
    """On a cartopy axis, by way of each cell's longitude and latitude."""
    if crs.is_geographic and not crs.is_derived:
        return replace(layout, frame=_in_degrees(ax))
    pyproj = require("pyproj", "A map")
    to_degrees = pyproj.Transformer.from_crs(crs, "EPSG:4326", always_xy=True)
    x, y = layout.centers()
    x, y = x * _in_units_of(crs, units.get(layout.x_name)), y * _in_units_of(crs, units.get(layout.y_name))
    points = np.stack(to_degrees.transform(x, y), axis=-1)
    curved = layout_of_points(ax, np.where(np.isfinite(points), points, np.nan))
    return replace(curved, is_turned=layout.is_turned, picks=layout.picks)


def layout_of_points(ax: Axes, points: FloatArray) -> Layout:
    """For a mesh or a curvilinear grid, with longitudes and latitudes on the last axis."""
    longitudes, latitudes = np.moveaxis(points, -1, 0)
    longitudes = _in_one_piece(longitudes)
    is_sheet = longitudes.ndim == 2 and not np.isnan(points).any()
    if is_sheet:
        unwrapped = np.unwrap(longitudes, period=360)
        unwrapped += (np.unwrap(unwrapped[:, 0], period=360) - unwrapped[:, 0])[:, None]
        is_sheet = all(np.abs(np.diff(unwrapped, axis=axis)).max() < _SEAM for axis in (0, 1))
        longitudes = unwrapped if is_sheet else longitudes
    return Layout(
        x=longitudes,
        y=latitudes,
        x_name="longitude",
        y_name="latitude",
        aspect=_aspect_at(latitudes),
        is_scattered=not is_sheet,
        frame=_in_degrees(ax),
    )


def _runs_across(name: str | None) -> bool:
    return role_of(name) == "lon" or _ACROSS.search(str(name)) is not None


def layout_of(ax: Axes, labels: Labels, shape: tuple[int, ...]) -> Layout:
    points = labels.geography.points_on(labels.dims) if labels.geography else None
    if points is not None and points.shape[:-1] == shape and not np.isnan(points).all():
        return layout_of_points(ax, points)
    is_turned = _runs_across(labels.dims[0]) and not _runs_across(labels.dims[1])
    if is_turned:
        labels, shape = labels.select([1, 0]), shape[::-1]
    roles = [labels.read(axis).role for axis in (0, 1)]
    rows, columns = (labels.positions(axis, side) for axis, side in enumerate(shape))
    if roles[1] == "lon" and columns.dtype.kind in "iuf":
        unwrapped = np.unwrap(columns.astype(np.float64), period=360)
        is_in_a_row = np.abs(np.diff(unwrapped)).max(initial=0) <= 2 * np.abs(np.diff(unwrapped)).min(initial=np.inf)
        columns = unwrapped if is_in_a_row else _in_one_piece(columns)
    is_spatial = "time" not in roles and rows.dtype.kind in "iuf" and columns.dtype.kind in "iuf"
    picks = None
    if (
        is_spatial
        and all(role in ("lon", "lat", "space") for role in roles)
        and all(len(set(each)) == len(each) for each in (rows, columns))
    ):
        (rows, row_picks), (columns, column_picks) = _with_gaps(rows), _with_gaps(columns)
        picks = row_picks, column_picks
    is_geographic = is_spatial and roles == ["lat", "lon"]
    if not _is_projected(ax):
        rows, columns = drawing.places(ax.yaxis, rows), drawing.places(ax.xaxis, columns)
    layout = Layout(
        is_turned=is_turned,
        x=columns,
        y=rows,
        picks=picks,
        x_name=labels.dim(1),
        y_name=labels.dim(0),
        aspect=_aspect_at(rows) if is_geographic else 1.0 if is_spatial else None,
        frame=_in_degrees(ax) if is_geographic else {},
    )
    units = dict(labels.axis_units)
    is_rotated = _ROTATED.search(layout.x_name) is not None
    if not (_is_projected(ax) and is_spatial) or (is_geographic and not is_rotated):
        return layout
    crs = _projection_of(labels, units.get(layout.x_name))
    if is_rotated and not (labels.geography and labels.geography.projection):
        _warn_of_place("their axes are those of a rotated pole, and nothing says where that lies")
    return layout if crs is None else _through_projection(ax, layout, crs, units)
