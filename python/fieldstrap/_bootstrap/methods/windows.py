"""The sides of blocks and windows."""

import math
from collections.abc import Sequence
from typing import Any, Literal

import numpy as np

from ... import _checks as checks
from ..._data import Sample
from ..._diagnostics import Diagnostic
from ..._run import threads
from ..._types import Shape

type Size = Literal["auto"] | int | tuple[int, ...]

#: With fewer separate blocks than this, their spread says too little.
_FEWEST_BLOCKS_OF_A_SERIES = 5
_FEWEST_BLOCKS_OF_A_GRID = 9
#: Of many columns, about so many choose the window.
_COLUMNS_SIZED = 64

check_sides = checks.one_or_each(checks.integer)


def check_size(method: Any, *words: str) -> None:
    checks.set_fields(method, size=checks.word_or("size", method.size, check_sides, "auto", *words))


def as_size(sides: Sequence[int]) -> int | Shape:
    """The way a resolved method shows its size."""
    return sides[0] if len(sides) == 1 else tuple(sides)


def size_text(size: Any) -> str:
    return "automatic size" if isinstance(size, str) else " x ".join(map(str, checks.listed(size)))


def few_blocks_diagnostics(shape: Shape, size: Shape) -> list[Diagnostic]:
    n_blocks = math.prod(shape) / math.prod(size)
    is_series = max(shape) == math.prod(shape)
    if n_blocks >= (_FEWEST_BLOCKS_OF_A_SERIES if is_series else _FEWEST_BLOCKS_OF_A_GRID):
        return []
    message = f"The data hold only {n_blocks:.2g} separate blocks of size {size}. Use a smaller size, or more data."
    return [Diagnostic("few-blocks", message)]


def short_axes_diagnostics(sample: Sample, axes: Sequence[int]) -> list[Diagnostic]:
    if not axes:
        return []
    names = " and ".join(sample.labels.dim(axis) for axis in axes)
    return [Diagnostic("short-axes", f"cells moved together along {names}, too short to show dependence die out")]


def varying(samples: Sequence[Sample]) -> list[Sample]:
    """Those that say something about dependence. One that only rises, as a column of years does, is not noise."""
    varied = [sample for sample in samples if sample.field.scale > 0]
    if len(varied) == 1:
        return varied
    noisy = [sample for sample in varied if not np.all(np.diff(sample.values.ravel()) >= 0)]
    return noisy or varied


def window_sides(grids: Sequence[Sample], size: int | Shape | str, reach: int, workers: int | None) -> Shape:
    """The window that was asked for, or an automatic one that holds twice the statistic's `reach` if it can."""
    shape = grids[0].shape
    if not isinstance(size, str):
        return checks.box("size", size, shape, whole=False)
    sized = varying(grids)[:: 1 + len(grids) // _COLUMNS_SIZED]
    each_own = [grid.field.window_size(threads(workers)) for grid in sized]
    largest = checks.on_all_axes([max(sides) for sides in zip(*each_own, strict=True)], shape, 1)
    for_lags = [min(2 * reach + 1, max(side // 2, reach + 1), side - 1) for side in shape]
    return tuple(map(max, largest, for_lags, strict=False))
