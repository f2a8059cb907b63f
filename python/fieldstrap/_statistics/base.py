"""What every statistic tells the calls about itself."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, ClassVar

import numpy as np

from .. import _core
from .._engine import Job
from .._input import Labels, Sample, read_any_grid
from .._sampling import Bound, Can, Maker, Method, Samples, Source
from .._types import Array, Data
from .._validity import warn


@dataclass(frozen=True, kw_only=True)
class CoreBound(Bound):
    make: Maker
    #: Binds the same statistic to a window.
    rebind: Callable[[Sample], "CoreBound"] | None = None

    def on_data(self, sample: Sample) -> Array:
        value = self.make(sample.field).of(sample.held(self.exact).get())
        if not np.isfinite(value).all():
            sample.require_variation()
            raise ValueError(
                "the statistic is undefined on these data, whose equations are singular; use a lower order"
            )
        return value

    def _for_window(self, window: Sample) -> Maker:
        try:
            if window.values.size < 2 and not self.follows_mean:
                raise ValueError("it has one cell")
            if self.psi and not self.moments:
                return partial(_core.Statistic.spectral_means, psi=self.psi(window.shape), ratio=self.ratio)
            return self.rebind(window).make if self.rebind else self.make
        except ValueError as error:
            raise ValueError(
                f"the statistic fails on a window of size {window.shape}; use a larger size. ({error})"
            ) from error

    def job(self, sources: Sequence[Source]) -> Job:
        [source] = sources
        make = self._for_window(source.template) if source.windows else self.make
        return source.evaluated(make, in_units=self.exact)


def entries(grid: Sample, dim: str, coords: Sequence[Any] | Array, *, single: bool = False) -> Labels:
    """The labels of a vector statistic, or of a scalar if `single`."""
    return Labels(grid.labels.name, (), ()) if single else Labels(grid.labels.name, (dim,), (np.array(coords),))


def step_names(steps: Sequence[Sequence[float]], grid: Sample) -> list[Any]:
    """Lags or frequencies: numbers for a series, and text for a grid."""
    if len(grid.shape) == 1:
        return [step[0] for step in steps]
    prefixes = [f"{dim}=" if dim else "" for dim in grid.labels.dims]
    return ["(" + ", ".join(f"{p}{each:.4g}" for p, each in zip(prefixes, step, strict=True)) + ")" for step in steps]


class Statistic(ABC):
    """What `bootstrap` asks of any statistic."""

    #: What a method must be able to do for it.
    _needs: ClassVar[Can]

    @property
    def _name(self) -> str:
        return type(self).__name__

    def _check(self, samples: Samples) -> None:  # noqa: B027
        """Refuses data that no method could serve."""

    @abstractmethod
    def _bound(self, samples: Samples) -> tuple[Samples, Bound]:
        """The samples as the statistic reads their axes, and itself bound to them."""

    @abstractmethod
    def _default_method(self) -> Method: ...


class BuiltIn(Statistic):
    """One that the core evaluates."""

    _takes_gaps: ClassVar[bool] = True

    def __call__(self, data: Data) -> Any:
        """The statistic of a series, raster or volume: a number or an array."""
        grid = read_any_grid("data", data)
        self._check([grid])
        warn(grid.notes)
        grid, bound = grid.fitting(self._bind)
        return bound.to_units(bound.on_data(grid))[()]

    def _check(self, samples: Samples) -> None:
        if len(samples) > 1:
            raise TypeError(
                f"{self._name} takes one array, and data is a tuple of {len(samples)}; pass one, or a function of all"
            )
        if not self._takes_gaps:
            samples[0].require_complete(self._name, "stats.SpectralDensity(), or a lag statistic")

    def _bound(self, samples: Samples) -> tuple[Samples, Bound]:
        grid, bound = samples[0].fitting(self._bind)
        return [grid], replace(bound, rebind=self._bind)

    @abstractmethod
    def _bind(self, grid: Sample) -> CoreBound:
        """Checks the statistic against the grid."""
