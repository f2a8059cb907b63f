"""The plots of tests."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from .._data import label_text
from .._extras import require
from .._results.base import draw
from .._results.hypothesis import HypothesisTest, ScanTest
from .._results.regression import RegressionMaps
from .._results.series import AssociationMap, ChangePointTest, SeriesTest, UnitRootTest
from .._results.shifts import ShiftTest
from .._results.trend import SlopeTest, TrendTest
from .._types import Array, Axes
from . import drawing
from .maps import Map, diverging
from .numbers import p_is
from .summaries import count_of


def _titled(result: HypothesisTest) -> str:
    return f"{result._title()}, {p_is(result.pvalue, count_of(result))}"


@draw.register
def _null(result: HypothesisTest, ax: Axes) -> None:
    drawing.histogram(ax, result.null_distribution, "under the null")
    ax.axvline(result.statistic, color=drawing.ACCENT, label="observed")
    drawing.annotate(ax, _titled(result), "statistic", "count")
    drawing.legend(ax)


@draw.register
def _scan(result: ScanTest, ax: Axes) -> None:
    values, title = result._values, _titled(result)
    labels = replace(result._labels, dims=tuple(map(result._labels.dim, range(values.ndim))))
    name = drawing.named(labels.name, labels.units)
    if values.ndim == 1:
        x = drawing.places(ax.xaxis, labels.positions(0, len(values)))
        ax.plot(x, values, linewidth=0.8)
        ax.axvspan(
            *drawing.edges(x, result.location[0], result.window[0]), color=drawing.ACCENT, alpha=0.25, linewidth=0
        )
        return drawing.annotate(ax, title, result._labels.dim(0, "index"), name)
    shown = [0, 1]
    if values.ndim == 3:
        gone = next((axis for axis in range(3) if values.shape[axis] == 1 or labels.read(axis).is_time), 0)
        layers = np.moveaxis(values, gone, 0)[result.location[gone] :][: result.window[gone]]
        first, last = map(label_text, result.bounds[labels.dim(gone)])
        title += f"\nmean over {labels.dim(gone)} from {first} to {last}"
        values, shown = (
            np.ma.masked_invalid(layers).mean(axis=0).filled(np.nan),
            [axis for axis in range(3) if axis != gone],
        )
    drawn = Map(ax, values, labels.select(shown), title, name)
    down, across = shown[::-1] if drawn.is_turned else shown
    bottom, top = drawing.edges(drawn.rows, result.location[down], result.window[down])
    left, right = drawing.edges(drawn.columns, result.location[across], result.window[across])
    box = require("matplotlib.patches", "plot()").Rectangle
    ax.add_patch(box((left, bottom), right - left, top - bottom, fill=False, color=drawing.ACCENT, lw=2, **drawn.frame))
    return None


def _many(result: SeriesTest, ax: Axes, values: Any, name: str, ends: Any = None, **style: Any) -> None:
    """`result` is loaded."""
    values, found, labels = np.asarray(values), np.asarray(result.adjusted_pvalue) <= 0.05, result._labels
    long = [axis for axis, side in enumerate(values.shape) if side > 1] or [0]
    labels = replace(labels, dims=tuple(map(labels.dim, range(values.ndim)))).select(long)
    values, found = (each.reshape([each.shape[axis] for axis in long]) for each in (values, found))
    field = p_is(result.field_pvalue, count_of(result)) if np.isfinite(values).any() else "p unknown"
    if values.ndim == 2:
        title = f"{result._title()}, field {field}\ndots: false discovery rate of 5%"
        return Map(ax, values, labels, title, name, **style or diverging(values)).stipple(found)
    coords, values, found = (
        labels.positions(0, len(values)) if values.ndim == 1 else np.arange(values.size),
        values.ravel(),
        found.ravel(),
    )
    # Stations' numbers are names, not places.
    is_named = len(long) == 1 and labels.coords[0] is not None and labels.read(0).role is None
    x = drawing.places(ax.xaxis, coords.astype(str) if is_named else coords)
    if ends is not None:
        ax.vlines(x, *map(np.ravel, ends), color="0.7", linewidth=1, label="95% interval")
    ax.plot(x[~found], values[~found], "o", color="C0", markerfacecolor="white", markersize=4, label="not significant")
    ax.plot(x[found], values[found], "o", color="C0", markersize=4, label="false discovery rate of 5%")
    if not style:
        drawing.zero_line(ax)
    drawing.annotate(ax, f"{result._title()}, field {field}", labels.dim(0) if len(long) == 1 else "series", name)
    return drawing.legend(ax)


def _series(result: ChangePointTest | TrendTest, ax: Axes) -> Array:
    values = np.asarray(result._series)
    x = drawing.places(ax.xaxis, result._time.positions(0, len(values)))
    # A value between two gaps has no line to it.
    ax.plot(x, values, color="0.45", linewidth=0.7, marker="." if np.isnan(values).any() else "", markersize=2)
    drawing.annotate(
        ax, _titled(result), result._time.dim(0, "index"), drawing.named(result._time.name, result._time.units)
    )
    return x


@draw.register
def _slopes(result: SlopeTest, ax: Axes) -> None:
    result = result._loaded()
    name = drawing.named("slope", result._units()["slope"]) if result._units() else "coefficient"
    _many(result, ax, result.slope, name, result.confidence_interval())


@draw.register
def _trend(result: TrendTest, ax: Axes) -> None:
    if result._line is None:
        return _slopes(result, ax)
    x, (times, intercept) = _series(result, ax), result._line
    middle = times[~np.isnan(np.asarray(result._series))].mean()
    lines = [
        intercept + result.slope * middle + each * (times - middle)
        for each in (
            result.slope,
            *np.nan_to_num(result.confidence_interval(), posinf=result.slope, neginf=result.slope),
        )
    ]
    ax.plot(x, lines[0], color=drawing.ACCENT, label=f"{result.slope:.3g} {result._units()['slope']}")
    ax.fill_between(
        x, lines[1], lines[2], color=drawing.ACCENT, alpha=0.2, linewidth=0, label="95% interval of the slope"
    )
    return drawing.legend(ax)


@draw.register
def _regression_maps(result: RegressionMaps, ax: Axes) -> None:
    _slopes(result[min(int(result.terms[0] == "Intercept"), len(result.terms) - 1)], ax)


@draw.register
def _association(result: AssociationMap, ax: Axes) -> None:
    result = result._loaded()
    _many(result, ax, result.statistic, "correlation")


@draw.register
def _unit_root(result: UnitRootTest, ax: Axes) -> None:
    result = result._loaded()
    return (
        _many(result, ax, result.rho, "first-order coefficient", cmap="YlOrBr")
        if np.shape(result.pvalue)
        else _null(result, ax)
    )


@draw.register
def _change(result: ChangePointTest, ax: Axes) -> None:
    if result._series is None:
        result = result._loaded()
        return _many(
            result,
            ax,
            result.mean_after - result.mean_before,
            drawing.named("change in the mean", result._labels.units),
        )
    x, split = _series(result, ax), result.location
    for part, mean in zip((slice(split), slice(split, None)), result.means, strict=True):
        half = 1.96 * math.sqrt(result.long_run_variance / np.count_nonzero(~np.isnan(result._series[part])))
        ends, is_first = x[part][[0, -1]], part.start is None
        ax.plot(ends, [mean, mean], color=drawing.ACCENT)
        ax.fill_between(
            ends,
            mean - half,
            mean + half,
            color=drawing.ACCENT,
            alpha=0.2,
            linewidth=0,
            label="95% band" if is_first else None,
        )
    label = f"change after {label_text(result.last_before)}"
    ax.axvline(drawing.edges(x, split, 1)[0], color=drawing.ACCENT, linestyle="--", linewidth=1, label=label)
    return drawing.legend(ax)


@draw.register
def _shifts(result: ShiftTest, ax: Axes) -> None:
    by_variable = [
        each.reshape(len(each), -1).T for each in (result.differences, result._margins, result._rejected(0.05))
    ]
    names = (
        result._labels.positions(1, result.means.shape[1]) if result.means.ndim > 1 else ["95% simultaneous interval"]
    )
    for number, (name, differences, margins, rejected) in enumerate(zip(names, *by_variable, strict=True)):
        low, high = differences - margins, differences + margins
        x = drawing.intervals(ax, result._times()[1:], differences, low, high, f" {label_text(name)}")
        for marker, word, marked in (("^", "rise", differences > 0), ("v", "fall", differences < 0)):
            label = f" {word}, at a family-wise 5%" if number == 0 else None
            ax.plot(
                x[rejected & marked],
                differences[rejected & marked],
                marker,
                color=drawing.ACCENT,
                ms=8,
                label=label,
            )
    drawing.zero_line(ax)
    drawing.annotate(ax, result._title(), result._labels.dim(0, "column"), "mean change from the column before")
    drawing.legend(ax)
