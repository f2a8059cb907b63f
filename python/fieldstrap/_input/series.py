"""Reads one or many series along an axis."""

import numpy as np

from .._extras import is_a
from .._types import Data
from .labels import Labels, labels_of
from .sample import Sample, read


def _unstacked(data: Data, axis: int | str) -> tuple[Data, int | str]:
    """A long table as a column for each series."""
    if not (is_a(data, "pandas", "Series") and labels_of(data, 1).read(0).is_stacked and data.index.is_unique):
        return data, axis
    levels = [
        Labels(None, (name and str(name),), (np.array(level),)).read(0)
        for name, level in zip(data.index.names, data.index.levels, strict=True)
    ]
    times = [at for at, level in enumerate(levels) if level.name == axis] or [
        at for at, level in enumerate(levels) if level.is_time
    ]
    if len(times) != 1 or None in data.index.names:
        return data, axis
    return data.unstack([at for at in range(len(levels)) if at != times[0]]), 0


def _axis_concerns(sample: Sample, axis: int) -> list[str]:
    dated = [other for other in sample.axes if other.is_time and other.steps is not None]
    if not dated or sample.axes[axis].is_time:
        return []
    tested, time = sample.labels.dim(axis), dated[0].name
    return [f"{sample.name} was tested along {tested!r}, but its dates run along {time!r}. Pass axis={time!r}."]


def read_series(name: str, data: Data, axis: int | str) -> tuple[Sample, int]:
    """With time running forwards along the axis, whose number it also returns. A Dask array of many stays one."""
    data, axis = _unstacked(data, axis)
    sample = read(name, data, lazy=True)
    while not isinstance(axis, str) and axis == -1 and sample.values.ndim > 1 and sample.shape[-1] == 1:
        sample = sample.squeezed([sample.values.ndim - 1])
    if sample.values.ndim == 1 and not isinstance(sample.values, np.ndarray):
        return read_series(name, sample.origin.squeeze(), -1)
    number = sample.labels.axis("axis", axis)
    sample = sample.in_order([number])
    sample.notes = [*sample.notes, *sample.axes[number].order_concerns(name), *_axis_concerns(sample, number)]
    return sample, number
