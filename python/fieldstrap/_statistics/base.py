"""What every built-in statistic tells the methods about itself."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from .. import _core
from .._input.grid import Grid, read_any_grid
from .._input.labels import Labels
from .._methods import Method
from .._types import Array, Data, Shape

#: Prepares the core's statistic for a field. It can be pickled.
Maker: TypeAlias = Callable[[_core.Field], _core.Statistic]


@dataclass(frozen=True, kw_only=True)
class Bound:
    """A statistic of one grid. Its value is `offset + factor * (the core's value)`."""

    make: Maker
    #: The names and coordinates of the value's axes.
    labels: Labels
    offset: float | Array = 0.0
    factor: float | Array = 1.0
    limits: tuple[float, float] = (-math.inf, math.inf)
    #: For a mean of values, products or squared differences: the term, the lags, and whether it is a ratio.
    moments: tuple[str, Sequence[Shape], bool] | None = None
    #: For a spectral mean: its functions at the frequencies of any shape, stacked on axis 0.
    psi: Callable[[Shape], Array] | None = None
    #: Whether it is divided by the variance.
    ratio: bool = False
    #: The furthest lag along any axis.
    reach: int = 0
    #: Whether the core takes the data in their own units, so that order statistics come back exactly.
    in_units: bool = False

    @property
    def shape(self) -> Shape:
        return tuple(0 if coords is None else len(coords) for coords in self.labels.coords)

    def on_data(self, grid: Grid) -> Array:
        """The core's value."""
        field = _core.Field(grid.values, verbatim=True) if self.in_units else grid.field
        value = self.make(grid.field).of(field)
        if not np.isfinite(value).all():
            grid.require_variation()
            raise ValueError(
                "the statistic is undefined on these data, whose equations are singular; use a lower order"
            )
        return value

    def to_units(self, values: Array) -> Array:
        """Converts `values` in place. They have the flat statistic on their last axis."""
        with np.errstate(over="ignore", invalid="ignore"):
            values *= self.factor
            values += self.offset
        if not np.isfinite(values).all():
            raise ValueError("the statistic overflows in the data's units; rescale the data")
        return values.reshape((*values.shape[:-1], *self.shape))


def entries(grid: Grid, dim: str, coords: Sequence[Any] | Array, *, single: bool = False) -> Labels:
    """The labels of a vector statistic, or of a scalar if `single`."""
    return Labels(grid.labels.name, (), ()) if single else Labels(grid.labels.name, (dim,), (np.array(coords),))


def step_names(steps: Sequence[Sequence[float]], grid: Grid) -> list[Any]:
    """Lags or frequencies: numbers for a series, and text for a grid."""
    if len(grid.shape) == 1:
        return [step[0] for step in steps]
    prefixes = [f"{dim}=" if dim else "" for dim in grid.labels.dims]
    return ["(" + ", ".join(f"{p}{each:.4g}" for p, each in zip(prefixes, step, strict=True)) + ")" for step in steps]


class Statistic(ABC):
    def __call__(self, data: Data) -> Any:
        """The statistic of a series, raster or volume: a number or an array."""
        grid = read_any_grid("data", data)
        bound = self._bind(grid)
        return bound.to_units(bound.on_data(grid))[()]

    @abstractmethod
    def _bind(self, grid: Grid) -> Bound:
        """Checks the statistic against the grid."""

    @abstractmethod
    def _default_method(self) -> Method: ...
