"""The autoregressive sieve, and the orders that a grid can bear."""

import math
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Literal, TypeAlias

from .. import _checks as checks
from .._sampling import ANY_GAPS, STATISTICS, Can, ModelMethod
from .._types import Shape

Estimator: TypeAlias = Literal["yule_walker"] | Literal["least_squares"]

#: Solving for more would take minutes, during which the core cannot be interrupted.
_MOST_COEFFICIENTS = 1000


def reaches_of(shape: Shape, order: int) -> Shape:
    is_series = max(shape) == math.prod(shape)
    return tuple(min(order, side - 1 if is_series else (side - 1) // 2) for side in shape)


def _check_order(order: int, shape: Shape) -> None:
    reaches = reaches_of(shape, order)
    terms = math.prod(2 * reach + 1 for reach in reaches) // 2
    first = next((axis for axis, reach in enumerate(reaches) if reach), 0)
    cells = math.prod(shape[axis] - (1 if axis == first else 2) * reaches[axis] for axis in range(len(shape)))
    if order > max(reaches) or cells <= terms:
        raise ValueError(f"order={order} is too high for data of shape {shape}; use a lower order")
    if terms > _MOST_COEFFICIENTS:
        raise ValueError(f"order={order} has {terms} coefficients, over the limit of {_MOST_COEFFICIENTS}; lower it")


@dataclass(frozen=True, kw_only=True)
class Sieve(ModelMethod):
    """The autoregressive sieve (Meyer, Jentsch and Kreiss, 2017, §2). It takes missing cells.

    order: how far the filter reaches along each axis; "auto" minimises AIC.
    estimator: an unstable fit falls back on the other estimator and then on lower orders, as the result's method shows.
    """

    order: Literal["auto"] | int = "auto"
    estimator: Estimator = "yule_walker"

    def __post_init__(self) -> None:
        checks.set_fields(self, order=checks.word_or("order", self.order, partial(checks.integer, least=0), "auto"))
        checks.choice("estimator", self.estimator, "yule_walker", "least_squares")

    _abilities = frozenset({Can.REPLICATES, Can.GRID, *ANY_GAPS, Can.WALKS, *STATISTICS})

    def _phrase(self) -> str:
        return "autoregressive sieve" + f" of order {self.order}" * (self.order != "auto")

    def _misfit(self, shape: Shape) -> str | None:
        return f"fit shape {shape}, since an autoregression needs 3 cells along each axis" if 2 in shape else None

    def _settings(self, shape: Shape) -> dict[str, Any]:
        if 2 in shape:
            raise ValueError(f"an autoregression needs 3 cells along each axis, and the shape is {shape}")
        if self.order != "auto":
            _check_order(self.order, shape)
        return super()._settings(shape)

    def _resolved(self, tuning: dict[str, Any], shape: Shape) -> "Sieve":
        return replace(self, **tuning)
