"""The plot of each result."""

import numpy as np

from .._extras import require
from .._input import label_text
from .._results.base import draw
from .._results.bootstrap import BootstrapResult
from .._results.estimates import ARFit, Spectrum
from .._results.hypothesis import HypothesisTest, ScanTest
from .._results.series import ChangePointTest, SeriesTest
from .._results.shifts import ShiftTest
from .._types import Axes
from . import drawing


@draw.register
def _bootstrap(result: BootstrapResult, ax: Axes) -> None:
    (name, (low, high)), estimate = result._shown_interval(), np.asarray(result.estimate)
    if estimate.ndim == 0:
        drawing.histogram(ax, result.bootstrap_distribution, "replicates")
        ax.axvspan(low, high, alpha=0.15, label=f"{name} interval")
        ax.axvline(estimate, color=drawing.ACCENT, label="estimate")
        drawing.annotate(ax, result._title(), result._statistic, "count")
    elif result._rule.on_log_scale and result._labels.positions(0, 0).dtype.kind == "f":
        drawing.spectrum(ax, estimate, result._labels, result._title(), (low, high))
        return
    elif estimate.ndim == 2 and estimate.shape[1] <= 10:
        for column, label in enumerate(result._labels.positions(1, estimate.shape[1])):
            # A legend would skip a label that starts with an underscore.
            coords, text = result._labels.positions(0, len(estimate)), f" {label_text(label)}"
            drawing.intervals(ax, coords, estimate[:, column], low[:, column], high[:, column], text)
        drawing.annotate(ax, f"{result._title()}, {name} intervals", result._labels.dim(0), result._statistic)
    else:
        coords = result._labels.positions(0, len(estimate)) if estimate.ndim == 1 else np.arange(estimate.size)
        drawing.intervals(ax, coords, estimate.ravel(), low.ravel(), high.ravel(), f"{name} interval")
        drawing.annotate(ax, result._title(), result._labels.dim(0, "entry"), result._statistic)
    drawing.legend(ax)


@draw.register
def _spectrum(result: Spectrum, ax: Axes) -> None:
    drawing.spectrum(ax, result.density, result._labels, result._title())


@draw.register
def _autoregression(result: ARFit, ax: Axes) -> None:
    ax.axhline(0, color="0.6", linewidth=0.8)
    if len(result.coefficients):
        coords, zeros = result._labels.positions(0, 0), np.zeros_like(result.coefficients)
        drawing.intervals(ax, coords, result.coefficients, zeros, result.coefficients, None)
    drawing.annotate(ax, f"{result._title()}, order {result.order}", "offset", "coefficient")


@draw.register
def _null(result: HypothesisTest, ax: Axes) -> None:
    drawing.histogram(ax, result.null_distribution, "null distribution")
    ax.axvline(result.statistic, color=drawing.ACCENT, label=f"observed, p = {result.pvalue:.3g}")
    drawing.annotate(ax, result._title(), "statistic", "count")
    drawing.legend(ax)


@draw.register
def _scan(result: ScanTest, ax: Axes) -> None:
    values, labels, title = result._values, result._labels, f"{result._title()}, p = {result.pvalue:.3g}"
    if values.ndim == 1:
        x = drawing.places(ax.xaxis, labels.positions(0, len(values)))
        ax.plot(x, values, linewidth=0.8)
        ax.axvspan(*drawing.edges(x, result.location[0], result.window[0]), color=drawing.ACCENT, alpha=0.25)
        drawing.annotate(ax, title, labels.dim(0, "index"), labels.name or "value")
        return
    if values.ndim == 3:
        layers = values[result.location[0] : result.location[0] + result.window[0]]
        first, last = map(label_text, result.bounds[labels.dim(0)])
        title += f"\nmean over {labels.dim(0)} from {first} to {last}"
        values, labels = np.ma.masked_invalid(layers).mean(axis=0), labels.select([1, 2])
    rows, columns = drawing.raster(ax, values, labels, title, labels.name or "value")
    bottom, top = drawing.edges(rows, result.location[-2], result.window[-2])
    left, right = drawing.edges(columns, result.location[-1], result.window[-1])
    patches = require("matplotlib.patches", "plot()")
    ax.add_patch(patches.Rectangle((left, bottom), right - left, top - bottom, fill=False, color=drawing.ACCENT, lw=2))


@draw.register
def _series(result: SeriesTest, ax: Axes) -> None:
    pvalues = np.asarray(result.pvalue)
    if pvalues.ndim == 0:
        _null(result, ax)
    elif pvalues.ndim == 2:
        title = f"{result._title()}\ndots: false discovery rate of 5%"
        style = {"norm": "log", "vmin": np.fmin.reduce(pvalues, axis=None, initial=0.01), "vmax": 1}
        rows, columns = drawing.raster(ax, pvalues, result._labels, title, "p-value", **style)
        i, j = np.nonzero(np.asarray(result.adjusted_pvalue) <= 0.05)
        ax.plot(columns[j], rows[i], ".", color="white", markersize=min(4, 120 / max(pvalues.shape)))
    else:
        coords = result._labels.positions(0, len(pvalues)) if pvalues.ndim == 1 else np.arange(pvalues.size)
        ax.axhline(0.05, color=drawing.ACCENT, linestyle="--", label="0.05")
        ax.semilogy(drawing.places(ax.xaxis, coords), pvalues.ravel(), ".")
        drawing.annotate(
            ax, result._title(), result._labels.dim(0, "series") if pvalues.ndim == 1 else "series", "p-value"
        )
        drawing.legend(ax)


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
    ax.axhline(0, color="0.4", linewidth=0.8)
    drawing.annotate(ax, result._title(), result._labels.dim(0, "column"), "mean change from the column before")
    drawing.legend(ax)


@draw.register
def _change(result: ChangePointTest, ax: Axes) -> None:
    if result._series is None:
        return _series(result, ax)
    series, split = result._series, result.location
    x = drawing.places(ax.xaxis, result._time.positions(0, len(series)))
    ax.plot(x, series, linewidth=0.8)
    for ends, mean in zip(([0, split - 1], [split, -1]), result.means, strict=True):
        ax.plot(x[ends], [mean, mean], color=drawing.ACCENT)
    label = f"change after {label_text(result.last_before)}, p = {result.pvalue:.3g}"
    ax.axvline(drawing.edges(x, split, 1)[0], color=drawing.ACCENT, linestyle="--", label=label)
    drawing.annotate(ax, result._title(), result._time.dim(0, "index"), result._time.name or "value")
    drawing.legend(ax)
