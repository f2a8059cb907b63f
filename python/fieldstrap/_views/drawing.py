"""The pieces that plots are made of."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .._input import Labels, label_text
from .._types import Array, Axes

#: Users' labels are drawn as they are, never as mathematics.
LITERAL = {"parse_math": False, "usetex": False}
ACCENT = "C3"
_MOST_TICKS = 12


def annotate(ax: Axes, title: str, x: str, y: str) -> None:
    ax.set_title(title, **LITERAL)
    ax.set_xlabel(x, **LITERAL)
    ax.set_ylabel(y, **LITERAL)


def places(axis: Any, coords: Array) -> Array:
    """Where to draw each coordinate. Text, and whatever is out of order, gets evenly spaced ticks."""
    if coords.dtype.kind in "iufM" and (np.all(coords[1:] > coords[:-1]) or np.all(coords[1:] < coords[:-1])):
        if coords.dtype.kind in "iu":
            axis.get_major_locator().set_params(integer=True, min_n_ticks=1)
        return coords
    ticks = np.arange(0, len(coords), -(-len(coords) // _MOST_TICKS))
    texts = [label_text(label) for label in coords[ticks]]
    slant = {"rotation": 30, "ha": "right"} if axis.axis_name == "x" and sum(map(len, texts)) > 40 else {}
    axis.set_ticks(ticks, texts, **LITERAL, **slant)
    return np.arange(len(coords))


def raster(ax: Axes, values: Array, labels: Labels, title: str, legend: str, **style: Any) -> tuple[Array, Array]:
    """Axis 0 runs up the page. Returns the places of the rows and the columns."""
    rows = places(ax.yaxis, labels.positions(0, values.shape[0]))
    columns = places(ax.xaxis, labels.positions(1, values.shape[1]))
    mesh = ax.pcolormesh(columns, rows, values, shading="nearest", **style)
    ax.figure.colorbar(mesh, ax=ax).set_label(legend, **LITERAL)
    annotate(ax, title, labels.dim(1), labels.dim(0))
    return rows, columns


def edges(centers: Array, first: int, count: int) -> tuple[Any, Any]:
    """The outer edges of `count` cells."""
    # Half a step between whole days must not be rounded away.
    centers = centers.astype("datetime64[us]") if centers.dtype.kind == "M" else centers
    steps = np.diff(centers) if len(centers) > 1 else np.ones(1, dtype=int)
    last = first + count - 1
    return centers[first] - steps[max(first - 1, 0)] / 2, centers[last] + steps[min(last, len(steps) - 1)] / 2


def spectrum(ax: Axes, density: Array, labels: Labels, title: str, band: Sequence[Array] = ()) -> None:
    """A series' spectrum with its band; or a raster's, or a volume's at frequency 0 of its first axis."""
    long = [axis for axis, side in enumerate(density.shape) if side > 1] or [0]
    labels, density = labels.select(long), density.reshape([density.shape[axis] for axis in long])
    if density.ndim == 1:
        omega = np.abs(labels.positions(0, len(density)))
        order = np.argsort(omega)
        order = order[density[order] > 0]
        ax.semilogy(omega[order], density[order], label="estimate")
        if band:
            ax.fill_between(omega[order], *(edge.ravel()[order] for edge in band), alpha=0.25, label="95% band")
            ax.legend()
        annotate(ax, title, f"{labels.dim(0)} (radians)", "density")
        return
    if density.ndim == 3:
        density, labels, title = density[0], labels.select([1, 2]), f"{title}, at 0 {labels.dim(0)}"
    shifted = tuple(np.fft.fftshift(labels.positions(axis, side)) for axis, side in enumerate(density.shape))
    positive = np.ma.masked_less_equal(np.fft.fftshift(density), 0)
    raster(ax, positive, Labels(labels.name, labels.dims, shifted), title, "density", norm="log")


def histogram(ax: Axes, values: Array, label: str) -> None:
    low, high = values.min(), values.max()
    margin = 1e-9 * max(abs(low), abs(high)) or 0.5
    ax.hist(values, bins=np.linspace(low - margin, high + margin, 41), color="0.75", label=label)


def intervals(ax: Axes, coords: Array, estimate: Array, low: Array, high: Array, label: str | None) -> Array:
    """Bars for a few entries, and a band for many. Returns their places."""
    x = places(ax.xaxis, coords)
    if len(x) > 30:
        [line] = ax.plot(x, estimate, linewidth=1)
        ax.fill_between(x, low, high, color=line.get_color(), alpha=0.25, linewidth=0, label=label)
    else:
        [line] = ax.plot(x, estimate, "o")
        ax.vlines(x, low, high, color=line.get_color(), label=label)
        ax.margins(x=max(0.05, 0.5 / len(x)), y=0.12)
    return x


def legend(ax: Axes) -> None:
    for text in ax.legend(fontsize="small").get_texts():
        text.set(**LITERAL)
