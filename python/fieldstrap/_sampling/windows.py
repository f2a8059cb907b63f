"""The sides of blocks and windows."""

from collections.abc import Sequence
from typing import Any, Literal, TypeAlias

import numpy as np

from .. import _checks as checks
from .._data import Sample
from .._run import threads
from .._types import Shape

Size: TypeAlias = Literal["auto"] | int | tuple[int, ...]

sides = checks.one_or_each(checks.integer)


def check_size(method: Any, *words: str) -> None:
    checks.set_fields(method, size=checks.word_or("size", method.size, sides, "auto", *words))


def together(sample: Sample, axes: Sequence[int]) -> list[str]:
    names = " and ".join(sample.labels.dim(axis) for axis in axes)
    return [f"cells moved together along {names}, too short to show dependence die out"] if axes else []


def varying(samples: Sequence[Sample]) -> list[Sample]:
    """Those that say something about dependence. One that only rises, as a column of years does, is not noise."""
    varied = [sample for sample in samples if sample.field.scale > 0]
    noisy = [each for each in varied if len(varied) == 1 or not np.all(np.diff(each.values.ravel()) >= 0)]
    return noisy or varied


def largest(sizes: Sequence[Sequence[int]], shape: Shape) -> Shape:
    """Of the core's sizes."""
    return checks.on_all_axes([max(each) for each in zip(*sizes, strict=True)], shape, 1)


def window_sides(grids: Sequence[Sample], size: int | Shape | str, reach: int, workers: int | None) -> Shape:
    """The window that was asked for, or an automatic one that holds twice the statistic's `reach` if it can."""
    shape = grids[0].shape
    if not isinstance(size, str):
        return checks.box("size", size, shape, whole=False)
    usual = largest(
        [grid.field.window_size(threads(workers)) for grid in varying(grids)[:: 1 + len(grids) // 64]], shape
    )
    roomy = [min(2 * reach + 1, max(limit // 2, reach + 1), limit - 1) for limit in shape]
    return tuple(map(max, usual, roomy))


def size_text(size: Any) -> str:
    return "automatic size" if isinstance(size, str) else " x ".join(map(str, checks.listed(size)))
