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


def background_of(noise: Sample, best_cells: tuple[slice, ...], windows: Sequence[Shape], alternative: str) -> Sample:
    """Without the best window, as it may be signal, and without others that plainly are."""

    def without(sample: Sample, cells: tuple[slice, ...], least_share: float) -> Sample | None:
        values = sample.values.copy()
        values[cells] = np.nan
        rest = noise.holding(values)
        has_enough = np.count_nonzero(~np.isnan(values)) > least_share * noise.field.observed
        return rest if has_enough and rest.field.scale > 0 else None

    background = without(noise, best_cells, 0.5)
    if background is None:
        return noise
    for _ in range(_MOST_FURTHER_WINDOWS):
        cells = best_window(background.field, noise.shape, windows, alternative)
        smaller = without(background, cells, _LEAST_SHARE_LEFT) if _is_plain(background.values, cells) else None
        if smaller is None:
            break
        background = smaller
    return background
