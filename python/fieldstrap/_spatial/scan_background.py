"""The data of a scan without its plain signals, which must have no say in the choice of the null's model."""

import math
from collections.abc import Sequence

import numpy as np

from .. import _checks as checks, _core
from .._data import Sample
from .._types import FloatArray, Shape

# `validation/scales.py peaks` measures the level and the power that these constants give.

#: Beside the best window, up to so many more are left out, while they leave this share of the values.
_MOST_FURTHER_WINDOWS = 8
_LEAST_SHARE_LEFT = 0.7
#: Those are the windows whose score is so many robust deviations of the scores of at least `_FEWEST_TILES` others.
_PLAIN_SCORE = 7.0
_FEWEST_TILES = 8
#: The best window grows for so many rounds, over slabs with this share of its excess, up to this share of the grid.
_ROUNDS_OF_GROWTH = 5
_RAISED_SHARE = 0.45
_LARGEST_GROWN_SHARE = 0.12
#: A normal distribution's deviation, in median absolute deviations.
_DEVIATION_PER_MAD = 1.4826


def best_window(field: _core.Field, shape: Shape, windows: Sequence[Shape], alternative: str) -> tuple[slice, ...]:
    """The cells of the window with the highest score."""
    best, corner = _core.locate_scan(field, [checks.on_long_axes(sides, shape) for sides in windows], alternative)
    location = checks.on_all_axes(corner, shape, 0)
    return tuple(slice(first, first + side) for first, side in zip(location, windows[best], strict=True))


def _is_plain(values: FloatArray, cells: tuple[slice, ...]) -> bool:
    """Whether a window stands far out from those of its shape that tile the grid."""
    sides = values[cells].shape
    counts = [length // side for length, side in zip(values.shape, sides, strict=True)]
    whole = values[tuple(slice(count * side) for count, side in zip(counts, sides, strict=True))]
    tiles = whole.reshape([each for pair in zip(counts, sides, strict=True) for each in pair])
    within = tuple(range(1, tiles.ndim, 2))
    n_observed = np.sum(~np.isnan(tiles), axis=within)
    is_usable = 2 * n_observed > math.prod(sides)
    if np.count_nonzero(is_usable) < _FEWEST_TILES:
        return False
    means = np.nansum(tiles, axis=within)[is_usable] / n_observed[is_usable]
    center = np.median(means)
    deviation = _DEVIATION_PER_MAD * np.median(np.abs(means - center))
    window = values[cells][~np.isnan(values[cells])]
    return bool(window.size and abs(window.mean() - center) > _PLAIN_SCORE * deviation > 0)


def _grown(values: FloatArray, cells: tuple[slice, ...], center: float) -> tuple[slice, ...]:
    """A signal may be larger than its window, so each face moves out while what it would add is raised too."""

    def excess(box: tuple[slice, ...]) -> float:
        observed = values[box][~np.isnan(values[box])]
        return float(observed.mean() - center) if observed.size else 0.0

    faces = [(axis, is_upper) for axis in range(values.ndim) for is_upper in (False, True)]
    for _ in range(_ROUNDS_OF_GROWTH):
        for axis, is_upper in faces:
            start, stop = cells[axis].start, cells[axis].stop
            step = max((stop - start) // 3, 1)
            added = (
                slice(stop, min(stop + step, values.shape[axis])) if is_upper else slice(max(start - step, 0), start)
            )
            whole = slice(min(start, added.start), max(stop, added.stop))
            slab, larger = ((*cells[:axis], each, *cells[axis + 1 :]) for each in (added, whole))
            is_raised = excess(slab) * excess(cells) > _RAISED_SHARE * excess(cells) ** 2
            if is_raised and values[larger].size <= _LARGEST_GROWN_SHARE * values.size:
                cells = larger
    return cells


def background_of(noise: Sample, best_cells: tuple[slice, ...], windows: Sequence[Shape], alternative: str) -> Sample:
    """Without the best window, as it may be signal, and without others that plainly are."""

    def without(sample: Sample, cells: tuple[slice, ...], least_share: float) -> Sample | None:
        values = sample.values.copy()
        values[cells] = np.nan
        rest = noise.holding(values)
        has_enough = np.count_nonzero(~np.isnan(values)) > least_share * noise.field.observed
        return rest if has_enough and rest.field.scale > 0 else None

    background = without(noise, _grown(noise.values, best_cells, noise.field.offset), 0.5)
    if background is None:
        return noise
    for _ in range(_MOST_FURTHER_WINDOWS):
        cells = best_window(background.field, noise.shape, windows, alternative)
        smaller = without(background, cells, _LEAST_SHARE_LEFT) if _is_plain(background.values, cells) else None
        if smaller is None:
            break
        background = smaller
    return background
