"""Fields of two axes, drawn as maps."""

import math
from typing import Any

import numpy as np

from .._data import Labels
from .._data.axis import role_of
from .._extras import is_a, require
from .._types import Array, Axes
from .drawing import LITERAL, annotate, places

DIVERGING = "RdBu_r"


def diverging(values: Array) -> dict[str, Any]:
    """A scale centred at 0. A few extremes do not wash out the rest."""
    sizes = np.abs(values[np.isfinite(values)])
    limit = float(np.quantile(sizes, 0.99 if sizes.size > 300 else 1)) if sizes.size else 0.0
    return {"cmap": DIVERGING, "vmin": -(limit or 1), "vmax": limit or 1}


def _is_across(name: str | None) -> bool:
    return role_of(name) == "lon" or str(name).lower() in ("x", "easting")


class Map:
    """North is up where there are coordinates. Without them, the first row is on top, as in an image."""

    def __init__(self, ax: Axes, values: Array, labels: Labels, title: str, legend: str, **style: Any) -> None:
        self.ax, self.is_turned = ax, _is_across(labels.dims[0]) and not _is_across(labels.dims[1])
        values, labels = (values.T, labels.select([1, 0])) if self.is_turned else (values, labels)
        roles = [labels.read(axis).role for axis in (0, 1)]
        coords = [labels.positions(axis, side) for axis, side in enumerate(values.shape)]
        if roles[1] == "lon" and coords[1].dtype.kind in "iuf":
            coords[1] = np.unwrap(coords[1], period=360)
        is_globe = is_a(ax, "cartopy.mpl.geoaxes", "GeoAxes")
        self.frame = (
            {"transform": require("cartopy.crs", "A map").PlateCarree()} if is_globe and roles == ["lat", "lon"] else {}
        )
        self.rows, self.columns = coords if is_globe else (places(ax.yaxis, coords[0]), places(ax.xaxis, coords[1]))
        mesh = ax.pcolormesh(
            self.columns,
            self.rows,
            np.ma.masked_invalid(values),
            shading="nearest",
            rasterized=True,
            **self.frame,
            **style,
        )
        is_cut = "vmax" in style and np.fmax.reduce(np.abs(values), axis=None) > style["vmax"]
        ax.figure.colorbar(mesh, ax=ax, extend="both" if is_cut else "neither").set_label(legend, **LITERAL)
        annotate(ax, title, labels.dim(1), labels.dim(0))
        if labels.coords[0] is None and not ax.yaxis_inverted():
            ax.invert_yaxis()
        is_spatial = "time" not in roles and all(each.dtype.kind in "iuf" for each in coords)
        if is_spatial and not is_globe and ax.get_xscale() == ax.get_yscale() == "linear":
            middle = (self.rows.min() + self.rows.max()) / 2 if roles == ["lat", "lon"] else 0
            ax.set_aspect(1 / max(math.cos(math.radians(middle)), 0.1))

    def stipple(self, marked: Array) -> None:
        """On a fine grid only some cells get a dot, so that the colours still show."""
        marked = marked.T if self.is_turned else marked
        step = math.ceil(max(marked.shape) / 100)
        i, j = np.nonzero(marked[step // 2 :: step, step // 2 :: step])
        rows, columns = self.rows[step // 2 + step * i], self.columns[step // 2 + step * j]
        self.ax.scatter(
            columns, rows, s=min(12, 2 * (60 * step / max(marked.shape)) ** 2), c="black", linewidths=0, **self.frame
        )
