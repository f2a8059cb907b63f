"""Fields of two axes, drawn as maps."""

import math
import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._data import Labels
from .._extras import is_a, require
from .._types import Array, Axes, Shape
from . import drawing
from .map_layout import Layout, layout_of

#: On a map of more cells than this, the colour scale leaves out the most extreme 1%.
_MOST_UNCLIPPED_CELLS = 300
#: Along the longer side of a map.
_MOST_STIPPLES = 100
#: In square points.
_LEAST_STIPPLE = 1.5
#: A stipple is white on a colour whose luminance is below this.
_DARK = 0.45
#: A map that is more times as long as it is wide fills its axes, since it would be a mere line to scale.
_MOST_ELONGATION = 15
#: The dots of a mesh share about so many square points, and none has more than the second.
_INK_OF_DOTS = 90_000
_LARGEST_DOT = 80
_NO_DATA = "0.85"


@dataclass(frozen=True)
class Colours:
    """A colour scale. By default it spans the values, in Matplotlib's own colours."""

    colormap: str | None = None
    #: For a scale that is centred at 0, where it ends.
    limit: float | None = None
    is_logarithmic: bool = False
    #: Whether each whole number from 0 gets a colour of its own.
    are_counts: bool = False

    @staticmethod
    def diverging(values: Array) -> Colours:
        sizes = np.abs(values[np.isfinite(values)])
        share = 0.99 if sizes.size > _MOST_UNCLIPPED_CELLS else 1
        limit = float(np.quantile(sizes, share)) if sizes.size else 0.0
        return Colours(colormap="RdBu_r", limit=limit or 1)


@dataclass(frozen=True, kw_only=True)
class Map:
    """A map that has been drawn, for adding to."""

    ax: Axes
    layout: Layout
    #: The colours of the cells, as they are drawn.
    colours: Array

    def stipple(self, marked: Array) -> None:
        """On a fine grid each block that has a marked cell gets one dot, so that the colours still show."""
        marked = self.layout.arranged(marked, False)
        x, y = self.layout.centers()
        if self.layout.is_scattered:
            places = np.nan_to_num([x, y]).reshape(2, -1)
            places = (places - places.min(axis=1, keepdims=True)) / (np.ptp(places, axis=1).max() / _MOST_STIPPLES or 1)
            across = min(math.sqrt(marked.size), _MOST_STIPPLES)
        else:
            steps = np.ceil(np.array(marked.shape) / _MOST_STIPPLES)
            if max(marked.shape) < _MOST_ELONGATION * min(marked.shape):
                steps[:] = steps.max()
            places = (np.indices(marked.shape).reshape(2, -1) + 0.5) / steps[:, None]
            across = np.max(marked.shape / steps)
        # In each block, the marked cell that is nearest its centre.
        cells = np.flatnonzero(marked)
        cells = cells[np.argsort(np.hypot(*(places[:, cells] % 1 - 0.5)), kind="stable")]
        cells = np.sort(cells[np.unique(np.floor(places[:, cells]), axis=1, return_index=True)[1]])

        luminance = self.colours.reshape(-1, 4)[cells, :3] @ [0.299, 0.587, 0.114]
        inks = np.where(luminance[:, None] < _DARK, [1.0, 1.0, 1.0], [0.0, 0.0, 0.0])
        size = min(12, max(2 * (60 / across) ** 2, _LEAST_STIPPLE))
        self.ax.scatter(x.ravel()[cells], y.ravel()[cells], s=size, c=inks, linewidths=0, **self.layout.frame)

    def outline(self, corner: Shape, sides: Shape) -> None:
        """Draws a box round a window of cells."""
        layout = self.layout
        if layout.x.ndim == 2:
            down, across = (slice(first, first + side) for first, side in zip(corner, sides, strict=True))
            key = (across, down) if layout.is_turned else (down, across)
            x, y = (
                np.r_[each[0], each[:, -1], each[-1, ::-1], each[::-1, 0]] for each in (layout.x[key], layout.y[key])
            )
            self.ax.plot(x, y, color=drawing.ACCENT, lw=2, **layout.frame)
            return

        def ends(centers: Array, axis: int) -> tuple[Any, Any]:
            own = axis if not layout.is_turned else 1 - axis
            drawn = np.arange(corner[own], corner[own] + sides[own])
            if layout.picks is not None:
                drawn = np.flatnonzero(np.isin(layout.picks[axis], drawn))
            return drawing.edges(centers, int(drawn[0]), int(drawn[-1] - drawn[0]) + 1)

        (bottom, top), (left, right) = ends(layout.y, 0), ends(layout.x, 1)
        rectangle = require("matplotlib.patches", "plot()").Rectangle
        box = rectangle(
            (left, bottom), right - left, top - bottom, fill=False, color=drawing.ACCENT, lw=2, **layout.frame
        )
        self.ax.add_patch(box)


def _paint(ax: Axes, layout: Layout, values: Array, colours: Colours, legend: str) -> Array:
    """Returns the colour of each cell."""
    style: dict[str, Any] = {
        "rasterized": True,
        "cmap": colours.colormap,
        "norm": "log" if colours.is_logarithmic else None,
        "vmin": None if colours.limit is None else -colours.limit,
        "vmax": colours.limit,
        **layout.frame,
    }
    shown = np.ma.masked_invalid(values)
    ticks = None
    if colours.are_counts:
        most = int(np.nanmax(values, initial=1))
        palette = require("matplotlib", "plot()").colormaps[colours.colormap].resampled(most + 1)
        style |= {"cmap": palette, "vmin": -0.5, "vmax": most + 0.5}
        ticks = require("matplotlib.ticker", "plot()").MaxNLocator(integer=True)
    painted: Any
    if layout.is_scattered:
        size = min(max(_INK_OF_DOTS / values.size, 1), _LARGEST_DOT)
        painted = ax.scatter(layout.x.ravel(), layout.y.ravel(), size, shown.ravel(), linewidths=0, **style)
    else:
        with warnings.catch_warnings():
            # A curvilinear grid's longitudes need not rise along its rows.
            warnings.filterwarnings("ignore", "The input coordinates to pcolormesh")
            painted = ax.pcolormesh(layout.x, layout.y, shown, shading="nearest", **style)
    is_clipped = colours.limit is not None and np.fmax.reduce(np.abs(values), axis=None) > colours.limit
    colorbar = ax.figure.colorbar(painted, ax=ax, ticks=ticks, extend="both" if is_clipped else "neither")
    colorbar.set_label(legend, **drawing.LITERAL)
    return np.asarray(painted.to_rgba(shown))


def has_map(labels: Labels) -> bool:
    """Whether values on these axes have places in a plane."""
    return len(labels.dims) == 2 or (
        labels.geography is not None and labels.geography.points_on(labels.dims) is not None
    )


def draw_map(ax: Axes, values: Array, labels: Labels, *, title: str, legend: str, colours: Colours) -> Map:
    """North is up where there are coordinates. Without them, the first row is on top, as in an image."""
    layout = layout_of(ax, labels, values.shape)
    drawn = Map(ax=ax, layout=layout, colours=_paint(ax, layout, layout.arranged(values, np.nan), colours, legend))
    drawing.annotate(ax, title, layout.x_name, layout.y_name)
    if is_a(ax, "cartopy.mpl.geoaxes", "GeoAxes"):
        return drawn
    # White is the colour of 0 on these scales.
    has_pale_cells = colours.limit is not None or colours.are_counts
    if has_pale_cells and (layout.is_scattered or np.isnan(values).any()):
        ax.set_facecolor(_NO_DATA)
    is_image = layout.y.ndim == 1 and not layout.is_scattered and labels.coords[int(layout.is_turned)] is None
    if is_image and not ax.yaxis_inverted():
        ax.invert_yaxis()
    if layout.aspect is not None and ax.get_xscale() == ax.get_yscale() == "linear":
        elongation = np.ptp(ax.get_xlim()) / np.ptp(ax.get_ylim()) / layout.aspect
        if 1 / _MOST_ELONGATION < elongation < _MOST_ELONGATION:
            ax.set_aspect(layout.aspect)
    return drawn
