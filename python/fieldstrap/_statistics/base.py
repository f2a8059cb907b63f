"""What every statistic tells the calls about itself."""

import re
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, ClassVar

import numpy as np

from .. import _core
from .._data import Columns, Labels, Sample, read_any_grid
from .._diagnostics import warn
from .._methods import Block
from .._run import CoreJob
from .._sampling import Bound, Can, Maker, Method, Samples, Source
from .._types import Array, Data
from .columns import each_column


@dataclass(frozen=True, kw_only=True)
class CoreBound(Bound):
    make: Maker
    #: For replicates that carry their gaps as NaN, if `make` does not suit those.
    of_moved_gaps: Maker | None = None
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

    def job(self, sources: Sequence[Source]) -> CoreJob:
        [source] = sources
        make = self._for_window(source.template) if source.windows else self.make
        make = self.of_moved_gaps if source.carries_gaps and self.of_moved_gaps else make
        return source.evaluated(make, in_units=self.exact)


def entries(grid: Sample, dim: str, coords: Sequence[Any] | Array, *, single: bool = False) -> Labels:
    """The labels of a vector statistic, or of a scalar if `single`."""
    labels = Labels(grid.labels.name, (dim,), (np.array(coords),), steps=tuple(axis.step() for axis in grid.axes))
    return labels.select([]) if single else labels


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
    #: Whether a frame's other columns may ride along with its numbers.
    _takes_text: ClassVar[bool] = False

    @property
    def _name(self) -> str:
        return re.sub("(?<=.)[A-Z](?=[a-z])", lambda letter: f" {letter[0].lower()}", type(self).__name__)

    @abstractmethod
    def _samples(self, parts: Sequence[Columns]) -> Samples:
        """The columns that it is taken of. It refuses data that no method could serve."""

    @abstractmethod
    def _bound(self, parts: Sequence[Columns]) -> tuple[Samples, Bound]:
        """Those columns as it reads their axes, and itself bound to them."""

    @abstractmethod
    def _default_method(self) -> Method: ...

    def _default_methods(self, samples: Samples) -> list[Method]:
        """The first that can serve the data is the default."""
        return [self._default_method(), Block()]


class BuiltIn(Statistic):
    """One that the core evaluates."""

    _takes_gaps: ClassVar[bool] = True

    def __call__(self, data: Data) -> Any:
        """The statistic of a series, raster or volume: a number or an array."""
        grid = read_any_grid("data", data)
        self._samples([Columns(grid, tuple(range(len(grid.shape))))])
        warn(grid.notes)
        grid, bound = grid.fitting(self._bind)
        return bound.to_units(bound.on_data(grid))[()]

    def _samples(self, parts: Sequence[Columns]) -> Samples:
        if len(parts) > 1:
            raise TypeError(
                f"{self._name} takes one array, and data is a tuple of {len(parts)}; pass one, or a function of all"
            )
        samples = [sample for sample in parts[0].samples if sample.field.observed]
        for sample in () if self._takes_gaps else samples:
            sample.require_complete(type(self).__name__, "stats.SpectralDensity(), or a lag statistic")
        return samples

    def _bound_to(self, sample: Sample) -> tuple[Sample, CoreBound]:
        grid, bound = sample.fitting(self._bind)
        return grid, replace(bound, rebind=self._bind)

    def _bound(self, parts: Sequence[Columns]) -> tuple[Samples, Bound]:
        grids, bounds = zip(*map(self._bound_to, self._samples(parts)), strict=True)
        return grids, each_column(parts[0], grids, bounds) if parts[0].carried else bounds[0]

    @abstractmethod
    def _bind(self, grid: Sample) -> CoreBound:
        """Checks the statistic against the grid."""
