"""What kind of quantity a statistic is, as far as methods can make use of that."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import ClassVar, Literal, NamedTuple

from .._types import FloatArray, Shape


class Moments(NamedTuple):
    """Means of the cells' values, or of products or half squared differences at some lags."""

    term: Literal["value", "product", "difference"]
    #: Along the axes that are longer than one cell.
    lags: Sequence[Shape]
    #: Whether each is divided by the variance.
    is_ratio: bool


class Form:
    """The base is a statistic of no special form."""

    #: Whether it takes the data in their own units, so that order statistics come back exactly.
    in_data_units: ClassVar[bool] = False
    #: Whether the error of the data's mean is part of its own.
    follows_mean: ClassVar[bool] = False

    def reach(self) -> int:
        """The furthest lag along any axis, which a window must hold."""
        return 0


class MeanForm(Form):
    follows_mean = True
    moments = Moments(term="value", lags=[(0,)], is_ratio=False)


class QuantileForm(Form):
    in_data_units = True
    follows_mean = True


@dataclass(frozen=True)
class SpectralMeanForm(Form):
    """Weighted sums of the periodogram."""

    #: The functions ψ at the frequencies of any shape, stacked on axis 0.
    weights: Callable[[Shape], FloatArray]
    #: Whether each is divided by the variance.
    is_ratio: bool


@dataclass(frozen=True)
class LagForm(SpectralMeanForm):
    """Moments of pairs of cells. But for the pairs that wrap round, they are spectral means too."""

    moments: Moments

    def reach(self) -> int:
        return max(abs(step) for lag in self.moments.lags for step in lag)


@dataclass(frozen=True)
class AutoregressionForm(Form):
    order: int

    def reach(self) -> int:
        return 2 * self.order


class FunctionForm(Form):
    """A user's Python function, of which nothing is known but its values."""

    in_data_units = True
