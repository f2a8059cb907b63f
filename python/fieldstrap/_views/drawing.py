"""The pieces that plots are made of."""

from typing import Any

import numpy as np

from .._data import label_text
from .._data.dates import readings_of
from .._types import Array, Axes

#: Users' labels are drawn as they are, never as mathematics.
LITERAL = {"parse_math": False, "usetex": False}
ACCENT = "C3"
_MOST_TICKS = 12


def annotate(ax: Axes, title: str, x: str, y: str) -> None:
    ax.set_title(title, loc="center", fontsize="medium", **LITERAL)
    ax.set_xlabel(x, **LITERAL)
    ax.set_ylabel(y, **LITERAL)


def places(axis: Any, coords: Array) -> Array:
    """Where to draw each coordinate. Text, and whatever is out of order, gets evenly spaced ticks."""
    if (
        coords.dtype.kind in "OUT"
        and len(readings := readings_of(coords)) == 1
        and not np.isnan(readings[0].days).any()
    ):
        dates = readings[0]
        coords = (
            dates.local if dates.local.dtype.kind == "M" else dates.months // 12 + dates.day_of_year / dates.year_length
        )
    if coords.dtype.kind in "iufM" and (np.all(coords[1:] > coords[:-1]) or np.all(coords[1:] < coords[:-1])):
        if (
            coords.dtype.kind in "iu"
            and axis.get_scale() == "linear"
            and type(axis.get_major_locator()).__name__ == "AutoLocator"
        ):
            axis.get_major_locator().set_params(integer=True, min_n_ticks=1)
        return coords
    ticks = np.arange(0, len(coords), -(-len(coords) // _MOST_TICKS))
    texts = [label_text(label) for label in coords[ticks]]
    slant = {"rotation": 30, "ha": "right"} if axis.axis_name == "x" and sum(map(len, texts)) > 40 else {}
    axis.set_ticks(ticks, texts, **LITERAL, **slant)
    return np.arange(len(coords))


def edges(centers: Array, first: int, count: int) -> tuple[Any, Any]:
    """The outer edges of `count` cells."""
    # Half a step between whole days must not be rounded away.
    centers = centers.astype("datetime64[us]") if centers.dtype.kind == "M" else centers
    steps = np.diff(centers) if len(centers) > 1 else np.ones(1, dtype=int)
    last = first + count - 1
    return centers[first] - steps[max(first - 1, 0)] / 2, centers[last] + steps[min(last, len(steps) - 1)] / 2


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


def zero_line(ax: Axes) -> None:
    if ax.get_yscale() == "linear":
        ax.axhline(0, color="0.5", linewidth=0.8, zorder=0)


def named(name: str | None, unit: str | None, otherwise: str = "value") -> str:
    return f"{name or otherwise} ({unit})" if unit else name or otherwise


def legend(ax: Axes) -> None:
    for text in ax.legend(fontsize="small", framealpha=0.7, edgecolor="none").get_texts():
        text.set(**LITERAL)
