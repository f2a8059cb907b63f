"""Autoregressive coefficients, and the orders that a grid can bear."""

import itertools
import math
from dataclasses import dataclass
from functools import partial

from .. import _core
from .._input import checks
from .._input.grid import Grid
from .._methods import Fourier, Method
from .._types import Shape
from .base import Bound, Statistic, entries, step_names

#: Solving for more would take minutes, during which the core cannot be interrupted.
_MOST_COEFFICIENTS = 1000


def _reaches(shape: Shape, order: int) -> Shape:
    is_series = max(shape) == math.prod(shape)
    return tuple(min(order, side - 1 if is_series else (side - 1) // 2) for side in shape)


def check_order(order: int, shape: Shape) -> None:
    reaches = _reaches(shape, order)
    terms = math.prod(2 * reach + 1 for reach in reaches) // 2
    first = next((axis for axis, reach in enumerate(reaches) if reach), 0)
    cells = math.prod(shape[axis] - (1 if axis == first else 2) * reaches[axis] for axis in range(len(shape)))
    if order > max(reaches) or cells <= terms:
        raise ValueError(f"order={order} is too high for data of shape {shape}; use a lower order")
    if terms > _MOST_COEFFICIENTS:
        raise ValueError(f"order={order} has {terms} coefficients, over the limit of {_MOST_COEFFICIENTS}; lower it")


def check_sieve(order: int | str, shape: Shape) -> None:
    if 2 in shape:
        raise ValueError(f"an autoregression needs 3 cells along each axis, and the shape is {shape}; use Fourier()")
    if isinstance(order, int):
        check_order(order, shape)


@dataclass(frozen=True)
class ARCoefficients(Statistic):
    """The Yule-Walker coefficients of an autoregression, in the order of `fit_ar(data, order=order).offsets`."""

    order: int

    def __post_init__(self) -> None:
        checks.set_fields(self, order=checks.integer("order", self.order))

    def _bind(self, grid: Grid) -> Bound:
        check_sieve(self.order, grid.shape)
        box = itertools.product(*(range(-reach, reach + 1) for reach in _reaches(grid.shape, self.order)))
        offsets = sorted((lag for lag in box if lag > (0,) * len(lag)), key=lambda lag: max(map(abs, lag)))
        return Bound(
            make=partial(_core.Statistic.ar_coefficients, order=self.order),
            labels=entries(grid, "offset", step_names(offsets, grid)),
            reach=2 * self.order,
        )

    def _default_method(self) -> Method:
        return Fourier()
