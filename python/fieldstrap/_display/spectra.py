"""The plot of a spectral density. Frequency 0 is left out, since the mean was."""

import math
from typing import NamedTuple

import numpy as np

from .._data import Labels
from .._types import Axes, FloatArray
from . import drawing
from .drawing import Band
from .maps import Colours, draw_map


class _FrequencyAxis(NamedTuple):
    name: str
    #: Per unit.
    cycles: FloatArray
    unit: str

    @property
    def label(self) -> str:
        return f"{self.name} (cycles per {self.unit.replace('units', 'unit').removesuffix('s')})"


def _long_axes(density: FloatArray, labels: Labels) -> list[_FrequencyAxis]:
    axes = []
    for axis in [axis for axis, side in enumerate(density.shape) if side > 1] or [0]:
        step, unit = labels.steps[axis] if labels.steps else (1.0, "steps")
        axes.append(_FrequencyAxis(labels.dim(axis), labels.positions(axis, 0) / math.tau / step, unit))
    return axes


def _against_the_period(ax: Axes, density: FloatArray, axis: _FrequencyAxis, title: str, band: Band | None) -> None:
    _, shown = np.unique(np.abs(axis.cycles), return_index=True)
    shown = shown[(axis.cycles[shown] != 0) & (density[shown] > 0)]
    periods = 1 / np.abs(axis.cycles[shown])
    ax.loglog(periods, density[shown], linewidth=1, label="estimate")
    if band is not None:
        ax.fill_between(periods, band.low.ravel()[shown], band.high.ravel()[shown], alpha=0.25, lw=0, label="95% band")
        drawing.legend(ax)
    drawing.annotate(ax, title, f"period ({axis.unit})", "density")


def _as_a_map(ax: Axes, density: FloatArray, down: _FrequencyAxis, across: _FrequencyAxis, title: str) -> None:
    plane = np.array(density)
    plane[0, 0] = np.nan
    plane[plane < 1e-12 * np.nanmax(plane)] = np.nan
    centred = Labels(
        name=None, dims=(None, None), coords=(np.fft.fftshift(down.cycles), np.fft.fftshift(across.cycles))
    )
    colours = Colours(is_logarithmic=bool(np.nanmax(plane, initial=0) > 0))
    draw_map(ax, np.fft.fftshift(plane), centred, title=title, legend="density", colours=colours)
    drawing.annotate(ax, title, across.label, down.label)
    if down.unit != across.unit:
        ax.set_aspect("auto")


def draw_spectrum(ax: Axes, density: FloatArray, labels: Labels, title: str, band: Band | None = None) -> None:
    """A volume's density is shown at frequency 0 of its first axis."""
    axes = _long_axes(density, labels)
    density = density.reshape([len(axis.cycles) for axis in axes])
    if len(axes) == 1:
        _against_the_period(ax, density, axes[0], title, band)
    elif len(axes) == 2:
        _as_a_map(ax, density, axes[0], axes[1], title)
    else:
        _as_a_map(ax, density[0], axes[1], axes[2], f"{title}, at 0 {axes[0].name}")
