"""The autoregressive sieve, and the orders that a grid can bear."""

import math
from dataclasses import dataclass, replace
from functools import partial
from typing import Literal, Self

from ... import _checks as checks
from ..._types import Shape, Tuning
from .abilities import ANY_GAPS, STATISTICS, Can
from .model import ModelMethod

type Estimator = Literal["yule_walker", "least_squares"]

#: Solving for more would take minutes, during which the core cannot be interrupted.
_MOST_COEFFICIENTS = 1000


def reaches_of(shape: Shape, order: int) -> Shape:
    """How far a filter of this order goes along each axis. A short axis of a grid limits it."""
    is_series = max(shape) == math.prod(shape)
    return tuple(min(order, side - 1 if is_series else (side - 1) // 2) for side in shape)


def check_order(order: int | None, shape: Shape) -> None:
    """None stands for an order that AIC chooses."""
    if 2 in shape:
        raise ValueError(f"an autoregression needs 3 cells along each axis, and the shape is {shape}")
    if order is None:
        return
    reaches = reaches_of(shape, order)
    n_coefficients = math.prod(2 * reach + 1 for reach in reaches) // 2
    # The filter looks one way along its first axis, and both ways along the others.
    first = next((axis for axis, reach in enumerate(reaches) if reach), 0)
    margins = [reach if axis == first else 2 * reach for axis, reach in enumerate(reaches)]
    n_complete = math.prod(side - margin for side, margin in zip(shape, margins, strict=True))
    if order > max(reaches) or n_complete <= n_coefficients:
        raise ValueError(f"order={order} is too high for data of shape {shape}; use a lower order")
    if n_coefficients > _MOST_COEFFICIENTS:
        raise ValueError(
            f"order={order} has {n_coefficients} coefficients, over the limit of {_MOST_COEFFICIENTS}; lower it"
        )


@dataclass(frozen=True, kw_only=True)
class _Settings:
    order: int | None
    estimator: Estimator


@dataclass(frozen=True, kw_only=True)
class Sieve(ModelMethod):
    """The autoregressive sieve, which runs a fitted filter on resampled innovations.

    Parameters
    ----------
    {autoregression}

    Raises
    ------
    {bad settings}

    Notes
    -----
    It takes missing cells. It is not valid for fourth moments of data that no autoregression with independent
    innovations describes, nor near a unit root or a pure cycle, which it may refuse. In trends, differences and
    regressions along time, a given order asserts that noise and nothing longer.

    References
    ----------
    {Meyer 2017}

    Examples
    --------
    {a series}
    >>> print(f"{fs.bootstrap(noise, fs.stats.Mean(), method=fs.Sieve(order=1), rng=0).standard_error:.2f}")
    0.20
    """

    order: Literal["auto"] | int = "auto"
    estimator: Estimator = "yule_walker"

    _abilities = frozenset({Can.REPLICATES, Can.GRID, *ANY_GAPS, Can.WALKS, *STATISTICS})
    _authors = "Meyer, Jentsch and Kreiss, 2017"
    _section = "Sieve"

    def __post_init__(self) -> None:
        checks.set_fields(self, order=checks.word_or("order", self.order, partial(checks.integer, least=0), "auto"))
        checks.choice("estimator", self.estimator, "yule_walker", "least_squares")

    def _phrase(self) -> str:
        return "autoregressive sieve" if self.order == "auto" else f"autoregressive sieve of order {self.order}"

    def _misfit(self, shape: Shape) -> str | None:
        return f"fit shape {shape}, since an autoregression needs 3 cells along each axis" if 2 in shape else None

    def _settings(self, shape: Shape) -> _Settings:
        order = None if isinstance(self.order, str) else self.order
        check_order(order, shape)
        return _Settings(order=order, estimator=self.estimator)

    def _tuned(self, tuning: Tuning, shape: Shape) -> Self:
        return replace(self, order=tuning["order"], estimator=tuning["estimator"])
