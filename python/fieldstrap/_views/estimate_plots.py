"""The plots of estimates and their intervals."""

import math

import numpy as np

from .._data import Labels, label_text
from .._results.base import draw
from .._results.bootstrap import BootstrapResult
from .._results.estimates import ARFit, Spectrum
from .._results.regression import Regression
from .._types import Array, Axes
from . import drawing
from .maps import Map, diverging


def _spectrum(ax: Axes, density: Array, labels: Labels, title: str, band: tuple[Array, ...] = ()) -> None:
    """Frequency 0 is left out, since the mean was. A volume's is shown at frequency 0 of its first axis."""
    long = [axis for axis, side in enumerate(density.shape) if side > 1] or [0]
    steps = [labels.steps[axis] if labels.steps else (1.0, "steps") for axis in long]
    cycles = [labels.positions(axis, 0) / math.tau / size for axis, (size, _) in zip(long, steps, strict=True)]
    density = density.reshape([density.shape[axis] for axis in long])
    if density.ndim == 1:
        _, order = np.unique(np.abs(cycles[0]), return_index=True)
        order = order[(cycles[0][order] != 0) & (density[order] > 0)]
        periods = 1 / np.abs(cycles[0][order])
        ax.loglog(periods, density[order], linewidth=1, label="estimate")
        if band:
            ax.fill_between(periods, *(edge.ravel()[order] for edge in band), alpha=0.25, linewidth=0, label="95% band")
            drawing.legend(ax)
        drawing.annotate(ax, title, f"period ({steps[0][1]})", "density")
        return
    dims = [
        f"{labels.dim(axis)} (cycles per {unit.replace('units', 'unit').removesuffix('s')})"
        for axis, (_, unit) in zip(long, steps, strict=True)
    ]
    title += f", at 0 {labels.dim(long[0])}" * (density.ndim == 3)
    plane = np.array(density[0] if density.ndim == 3 else density)
    plane[0, 0] = np.nan
    plane[plane < 1e-12 * np.nanmax(plane)] = np.nan
    shifted = Labels(None, (None, None), tuple(np.fft.fftshift(each) for each in cycles[-2:]))
    Map(ax, np.fft.fftshift(plane), shifted, title, "density", norm="log" if np.nanmax(plane, initial=0) > 0 else None)
    drawing.annotate(ax, title, dims[-1], dims[-2])
    if steps[-1][1] != steps[-2][1]:
        ax.set_aspect("auto")


def _by_distance(ax: Axes, labels: Labels, lags: Array, values: tuple[Array, Array, Array]) -> str:
    """A line for each direction. Returns the distance's name."""
    steps = labels.steps if len({unit for _, unit in labels.steps}) == 1 else [(1.0, "steps")] * lags.shape[1]
    sizes, unit = [size for size, _ in steps], steps[0][1]
    distances = np.linalg.norm(lags * sizes, axis=1)
    directions: dict[tuple[int, ...], list[int]] = {}
    for at in np.argsort(distances, kind="stable"):
        direction = tuple((lags[at] // (math.gcd(*lags[at].tolist()) or 1)).tolist())
        directions.setdefault(max(direction, tuple(-step for step in direction)), []).append(at)
    origin = directions.pop((0,) * lags.shape[1], []) if len(directions) > 1 else []
    for direction, places in directions.items():
        x, (estimate, low, high) = distances[origin + places], (each[origin + places] for each in values)
        label = f"along {direction}" if len(direction) > 1 else "estimate and 95% interval"
        [line] = ax.plot(x, estimate, marker="o" if len(x) <= 30 else "", markersize=4, linewidth=1, label=label)
        if len(x) <= 30:
            ax.vlines(x, low, high, color=line.get_color(), linewidth=1)
        else:
            ax.fill_between(x, low, high, color=line.get_color(), alpha=0.25, linewidth=0)
    return f"{'distance' if lags.shape[1] > 1 else 'lag'} ({unit})"


@draw.register
def _bootstrap(result: BootstrapResult, ax: Axes) -> None:
    (name, (low, high)), estimate, labels = result._shown_interval(), np.asarray(result.estimate), result._labels
    title, value = result._title(), drawing.named(result._statistic, labels.units)
    if estimate.ndim == 0:
        drawing.histogram(ax, result.bootstrap_distribution, "replicates")
        ax.axvspan(low, high, alpha=0.15, linewidth=0, label=f"{name} interval")
        ax.axvline(estimate, color=drawing.ACCENT, label="estimate")
        drawing.annotate(ax, title, value, "count")
    elif result._rule.on_log_scale and labels.positions(0, 0).dtype.kind == "f":
        return _spectrum(ax, estimate, labels, title, (low, high))
    elif estimate.ndim == 1 and labels.lags is not None:
        drawing.annotate(
            ax, f"{title}, with 95% intervals", _by_distance(ax, labels, labels.lags, (estimate, low, high)), value
        )
    elif estimate.ndim == 2 and min(estimate.shape) > 10:
        Map(
            ax,
            estimate,
            labels,
            title,
            value,
            **diverging(estimate) if np.nanmin(estimate) < 0 < np.nanmax(estimate) else {},
        )
        return None
    elif estimate.ndim == 2:
        if estimate.shape[1] > 10:
            estimate, low, high, labels = estimate.T, low.T, high.T, labels.select([1, 0])
        for column, label in enumerate(labels.positions(1, estimate.shape[1])):
            # A legend would skip a label that starts with an underscore.
            coords, text = labels.positions(0, len(estimate)), f" {label_text(label)}"
            drawing.intervals(ax, coords, estimate[:, column], low[:, column], high[:, column], text)
        drawing.annotate(ax, f"{title}, {name} intervals", labels.dim(0), value)
    else:
        coords = labels.positions(0, len(estimate)) if estimate.ndim == 1 else np.arange(estimate.size)
        drawing.intervals(ax, coords, estimate.ravel(), low.ravel(), high.ravel(), f"{name} interval")
        drawing.annotate(ax, title, labels.dim(0, "entry") if estimate.ndim == 1 else "entry", value)
    if labels.dims[:1] in [("lag",), ("offset",)]:
        drawing.zero_line(ax)
    return drawing.legend(ax)


@draw.register
def _coefficients(result: Regression, ax: Axes) -> None:
    """The intercept is left out, since its scale would hide the slopes."""
    shown = [at for at, name in enumerate(result.terms) if name != "Intercept"] or [0]
    (low, high), rows = result._shown_interval()[1], -np.arange(len(shown))
    ax.hlines(rows, low[shown], high[shown])
    ax.plot(result.estimate[shown], rows, "o")
    if ax.get_xscale() == "linear":
        ax.axvline(0, color="0.5", linewidth=0.8, zorder=0)
    ax.set_yticks(rows, [result.terms[at] for at in shown], **drawing.LITERAL)
    ax.margins(y=0.5 / len(shown))
    drawing.annotate(ax, f"{result._title()}, with 95% intervals", "coefficient", "")


@draw.register
def _density(result: Spectrum, ax: Axes) -> None:
    _spectrum(ax, result.density, result._labels, result._title())


@draw.register
def _autoregression(result: ARFit, ax: Axes) -> None:
    title, offsets = (
        f"{result._title()}, order {result.order}",
        result.offsets[:, np.abs(result.offsets).sum(axis=0) > 0],
    )
    if offsets.shape[1] == 2:
        reach = np.abs(offsets).max(axis=0)
        stencil = np.full((reach[0] + 1, 2 * reach[1] + 1), np.nan)
        # Each coefficient stands where its cell lies from the one that is predicted.
        stencil[tuple((reach - offsets).T)] = result.coefficients
        labels = Labels(
            None,
            ("rows from the cell", "columns from the cell"),
            (np.arange(-reach[0], 1), np.arange(-reach[1], reach[1] + 1)),
        )
        Map(ax, stencil, labels, title, "coefficient", **diverging(stencil))
        ax.plot(0, 0, "x", color="black")
        ax.invert_yaxis()
        return
    drawing.zero_line(ax)
    if len(result.coefficients):
        drawing.intervals(
            ax, result._labels.positions(0, 0), result.coefficients, 0 * result.coefficients, result.coefficients, None
        )
    drawing.annotate(ax, title, "offset", "coefficient")
