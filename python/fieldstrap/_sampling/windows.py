"""The sides of blocks and windows."""

from collections.abc import Sequence
from typing import Any, Literal, TypeAlias

from .._engine import threads
from .._input import Sample, checks
from .._types import Shape

Size: TypeAlias = Literal["auto"] | int | tuple[int, ...]

sides = checks.one_or_each(checks.integer)


def check_size(method: Any, *words: str) -> None:
    checks.set_fields(method, size=checks.word_or("size", method.size, sides, "auto", *words))


def largest(sizes: Sequence[Sequence[int]], shape: Shape) -> Shape:
    """Of the core's sizes."""
    return checks.on_all_axes([max(each) for each in zip(*sizes, strict=True)], shape, 1)


def window_sides(grids: Sequence[Sample], size: int | Shape | str, reach: int, workers: int | None) -> Shape:
    """The window that was asked for, or an automatic one that holds twice the statistic's `reach` if it can."""
    shape = grids[0].shape
    if not isinstance(size, str):
        return checks.box("size", size, shape, whole=False)
    usual = largest([grid.field.window_size(threads(workers)) for grid in grids], shape)
    roomy = [min(2 * reach + 1, max(limit // 2, reach + 1), limit - 1) for limit in shape]
    return tuple(map(max, usual, roomy))
