"""The pieces that plots are made of."""

import math
from typing import Any, NamedTuple

import numpy as np

from .._data import label_text
from .._data.time.dates import readings_of
from .._types import Array, Axes, FloatArray

#: Users' labels are drawn as they are, never as mathematics.
LITERAL: dict[str, Any] = {"parse_math": False, "usetex": False}
ACCENT = "C3"
#: More entries than this get a line and a band, in place of dots and bars.
MOST_BARS = 30
_MOST_TICKS = 12
#: Tick labels with more characters than this in all are slanted.
_MOST_UPRIGHT_CHARACTERS = 40
_BINS = 40


class Band(NamedTuple):
    """Estimates with their 95% intervals. A result works them out, and a plot only draws them."""

    estimate: FloatArray
    low: FloatArray
    high: FloatArray

    def taken(self, key: Any) -> Band:
        return Band(self.estimate[key], self.low[key], self.high[key])


def annotate(ax: Axes, title: str, x: str, y: str) -> None:
    ax.set_title(title, loc="center", fontsize="medium", **LITERAL)
    ax.set_xlabel(x, **LITERAL)
    ax.set_ylabel(y, **LITERAL)


def _as_dates(coords: Array) -> Array:
    """Text and objects that are plainly dates become NumPy's dates, or years. Other coordinates stay as they are."""
    readings = readings_of(coords) if coords.dtype.kind in "OUT" else []
    if len(readings) != 1 or np.isnan(readings[0].days).any():
        return coords
    [dates] = readings
    if dates.local.dtype.kind == "M":
        return dates.local
    return np.asarray(dates.months // 12 + dates.day_of_year / dates.year_length)


def _is_scale(coords: Array) -> bool:
    """Whether these are numbers or dates in order."""
    return coords.dtype.kind in "iufM" and bool(np.all(coords[1:] > coords[:-1]) or np.all(coords[1:] < coords[:-1]))


def places(axis: Any, coords: Array) -> Array:
    """Where to draw each coordinate. Text, and whatever is out of order, gets evenly spaced ticks."""
    coords = _as_dates(coords)
    if _is_scale(coords):
        locator = axis.get_major_locator()
        if coords.dtype.kind in "iu" and axis.get_scale() == "linear" and type(locator).__name__ == "AutoLocator":
            locator.set_params(integer=True, min_n_ticks=1)
        return coords
    ticks = np.arange(0, len(coords), math.ceil(len(coords) / _MOST_TICKS))
    texts = [label_text(label) for label in coords[ticks]]
    is_crowded = axis.axis_name == "x" and sum(map(len, texts)) > _MOST_UPRIGHT_CHARACTERS
    slant = {"rotation": 30, "ha": "right"} if is_crowded else {}
    axis.set_ticks(ticks, texts, **LITERAL, **slant)
    return np.arange(len(coords))


def edges(centers: Array, first: int, count: int) -> tuple[Any, Any]:
    """The outer edges of `count` cells."""
    if centers.dtype.kind == "M":
        # Half a step between whole days must not be rounded away.
        centers = centers.astype("datetime64[us]")
    steps = np.diff(centers) if len(centers) > 1 else np.ones(1, dtype=int)
    last = first + count - 1
    step_before = steps[max(first - 1, 0)]
    step_after = steps[min(last, len(steps) - 1)]
    return centers[first] - step_before / 2, centers[last] + step_after / 2


def histogram(ax: Axes, values: Array, label: str) -> None:
    low, high = values.min(), values.max()
    margin = 1e-9 * max(abs(low), abs(high)) or 0.5
    ax.hist(values, bins=np.linspace(low - margin, high + margin, _BINS + 1).tolist(), color="0.75", label=label)


def intervals(ax: Axes, coords: Array, band: Band, label: str | None) -> Array:
    """Bars for a few entries, and a band for many. Returns their places."""
    x = places(ax.xaxis, coords)
    if len(x) > MOST_BARS:
        [line] = ax.plot(x, band.estimate, linewidth=1)
        ax.fill_between(x, band.low, band.high, color=line.get_color(), alpha=0.25, linewidth=0, label=label)
    else:
        [line] = ax.plot(x, band.estimate, "o")
        ax.vlines(x, band.low, band.high, color=line.get_color(), label=label or "")
        ax.margins(x=max(0.05, 0.5 / len(x)), y=0.12)
    return x


def fitted_band(ax: Axes, x: Array, band: Band, *, line_label: str | None, band_label: str | None) -> None:
    """A fitted mean and its band, over the data."""
    ax.plot(x, band.estimate, color=ACCENT, label=line_label)
    ax.fill_between(x, band.low, band.high, color=ACCENT, alpha=0.2, linewidth=0, label=band_label)


def zero_line(ax: Axes) -> None:
    if ax.get_yscale() == "linear":
        ax.axhline(0, color="0.5", linewidth=0.8, zorder=0)


def named(name: str | None, unit: str | None, otherwise: str = "value") -> str:
    """The label of an axis, as in "flow (m³/s)"."""
    return f"{name or otherwise} ({unit})" if unit else name or otherwise


def entry_label(label: Any) -> str:
    """A user's label for a legend, which would skip one that starts with an underscore."""
    return f" {label_text(label)}"


def legend(ax: Axes) -> None:
    for text in ax.legend(fontsize="small", framealpha=0.7, edgecolor="none").get_texts():
        text.set(**LITERAL)
