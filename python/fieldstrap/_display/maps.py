"""Fields of two axes, drawn as maps."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._data import Labels
from .._data.axis import role_of
from .._extras import is_a, require
from .._types import Array, Axes, Shape
from . import drawing

#: On a map of more cells than this, the colour scale leaves out the most extreme 1%.
_MOST_UNCLIPPED_CELLS = 300
#: Along the longer side of a map.
_MOST_STIPPLES = 100


@dataclass(frozen=True)
class Colours:
    """A colour scale. By default it spans the values, in Matplotlib's own colours."""

    colormap: str | None = None
    #: For a scale that is centred at 0, where it ends.
    limit: float | None = None
    is_logarithmic: bool = False

    @staticmethod
    def diverging(values: Array) -> "Colours":
        sizes = np.abs(values[np.isfinite(values)])
        share = 0.99 if sizes.size > _MOST_UNCLIPPED_CELLS else 1
        limit = float(np.quantile(sizes, share)) if sizes.size else 0.0
        return Colours(colormap="RdBu_r", limit=limit or 1)


@dataclass(frozen=True, kw_only=True)
class Map:
    """A map that has been drawn, for adding to."""

    ax: Axes
    #: Whether the first axis of the values runs across.
    is_turned: bool
    #: The cells' centres.
    rows: Array
    columns: Array
    #: The keywords that place longitudes and latitudes on a projection.
    frame: dict[str, Any]

    def stipple(self, marked: Array) -> None:
        """On a fine grid only some cells get a dot, so that the colours still show."""
        if self.is_turned:
            marked = marked.T
        step = math.ceil(max(marked.shape) / _MOST_STIPPLES)
        first = step // 2
        down, across = np.nonzero(marked[first::step, first::step])
        size = min(12, 2 * (60 * step / max(marked.shape)) ** 2)
        x = self.columns[first + step * across]
        y = self.rows[first + step * down]
        self.ax.scatter(x, y, s=size, c="black", linewidths=0, **self.frame)

    def outline(self, corner: Shape, sides: Shape) -> None:
        """Draws a box round a window of cells."""
        down, across = (1, 0) if self.is_turned else (0, 1)
        bottom, top = drawing.edges(self.rows, corner[down], sides[down])
        left, right = drawing.edges(self.columns, corner[across], sides[across])
        rectangle = require("matplotlib.patches", "plot()").Rectangle
        box = rectangle(
            (left, bottom), right - left, top - bottom, fill=False, color=drawing.ACCENT, lw=2, **self.frame
        )
        self.ax.add_patch(box)


def _runs_across(name: str | None) -> bool:
    return role_of(name) == "lon" or str(name).lower() in ("x", "easting")


def _paint(drawn: Map, values: Array, colours: Colours, legend: str) -> None:
    mesh = drawn.ax.pcolormesh(
        drawn.columns,
        drawn.rows,
        np.ma.masked_invalid(values),
        shading="nearest",
        rasterized=True,
        cmap=colours.colormap,
        norm="log" if colours.is_logarithmic else None,
        vmin=None if colours.limit is None else -colours.limit,
        vmax=colours.limit,
        **drawn.frame,
    )
    is_clipped = colours.limit is not None and np.fmax.reduce(np.abs(values), axis=None) > colours.limit
    colorbar = drawn.ax.figure.colorbar(mesh, ax=drawn.ax, extend="both" if is_clipped else "neither")
    colorbar.set_label(legend, **drawing.LITERAL)


def draw_map(ax: Axes, values: Array, labels: Labels, *, title: str, legend: str, colours: Colours) -> Map:
    """North is up where there are coordinates. Without them, the first row is on top, as in an image."""
    is_turned = _runs_across(labels.dims[0]) and not _runs_across(labels.dims[1])
    if is_turned:
        values = values.T
        labels = labels.select([1, 0])
    roles = [labels.read(axis).role for axis in (0, 1)]
    is_geographic = roles == ["lat", "lon"]
    rows, columns = (labels.positions(axis, side) for axis, side in enumerate(values.shape))
    if roles[1] == "lon" and columns.dtype.kind in "iuf":
        columns = np.unwrap(columns, period=360)
    is_spatial = "time" not in roles and rows.dtype.kind in "iuf" and columns.dtype.kind in "iuf"

    is_projected = is_a(ax, "cartopy.mpl.geoaxes", "GeoAxes")
    frame = {"transform": require("cartopy.crs", "A map").PlateCarree()} if is_projected and is_geographic else {}
    if not is_projected:
        rows = drawing.places(ax.yaxis, rows)
        columns = drawing.places(ax.xaxis, columns)
    drawn = Map(ax=ax, is_turned=is_turned, rows=rows, columns=columns, frame=frame)
    _paint(drawn, values, colours, legend)

    drawing.annotate(ax, title, labels.dim(1), labels.dim(0))
    if labels.coords[0] is None and not ax.yaxis_inverted():
        ax.invert_yaxis()
    if is_spatial and not is_projected and ax.get_xscale() == ax.get_yscale() == "linear":
        middle_latitude = (rows.min() + rows.max()) / 2 if is_geographic else 0
        ax.set_aspect(1 / max(math.cos(math.radians(middle_latitude)), 0.1))
    return drawn
