"""What every statistic tells the calls about itself."""

import re
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, ClassVar, cast

import numpy as np

from ... import _core
from ..._data import Columns, Labels, Sample, read_any_grid
from ..._diagnostics import warn
from ..._run import CoreJob
from ..._storable import Storable
from ..._types import Array, Data, FloatArray
from ..bound import BoundStatistic
from ..forms import LagForm, MeanForm, SpectralMeanForm
from ..methods import Block, Can, Method
from ..methods.base import Samples
from ..source import Prepare, Source, WindowSource
from .columns import of_each_column


@dataclass(frozen=True, kw_only=True)
class BoundInCore(BoundStatistic):
    """A built-in statistic of one sample."""

    statistic: BuiltIn
    prepare: Prepare

    def on_data(self, sample: Sample) -> FloatArray:
        field = sample.in_core(in_data_units=self.form.in_data_units)
        value = self.prepare(sample.field).of(field.get())
        if not np.isfinite(value).all():
            sample.require_variation()
            raise ValueError(
                "the statistic is undefined on these data, whose equations are singular; use a lower order"
            )
        return value

    def job(self, sources: Sequence[Source]) -> CoreJob:
        [source] = sources
        prepare = self.prepare
        if isinstance(source, WindowSource):
            prepare = self._for_window(source.template)
        elif source.carries_gaps and isinstance(self.form, MeanForm):
            prepare = _core.Statistic.observed_mean
        return source.evaluated(prepare, in_data_units=self.form.in_data_units)

    def _for_window(self, window: Sample) -> Prepare:
        form = self.form
        try:
            if window.values.size < 2 and not form.follows_mean:
                raise ValueError("it has one cell")
            if isinstance(form, SpectralMeanForm) and not isinstance(form, LagForm):
                return partial(_core.Statistic.spectral_means, psi=form.weights(window.shape), ratio=form.is_ratio)
            return self.statistic._bind(window).prepare
        except ValueError as error:
            raise ValueError(
                f"the statistic fails on a window of size {window.shape}; use a larger size. ({error})"
            ) from error


def entry_labels(grid: Sample, dim: str, coords: Sequence[Any] | Array, *, is_single: bool = False) -> Labels:
    """The labels of a vector statistic, or of a scalar if `is_single`."""
    steps = tuple(axis.step() for axis in grid.axes)
    labels = Labels(name=grid.labels.name, dims=(dim,), coords=(np.array(coords),), steps=steps)
    return labels.select([]) if is_single else labels


def step_names(steps: Sequence[Sequence[float]], grid: Sample) -> list[Any]:
    """Lags or frequencies: numbers for a series, and text for a grid."""
    if len(grid.shape) == 1:
        return [step[0] for step in steps]
    prefixes = [f"{dim}=" if dim else "" for dim in grid.labels.dims]

    def name(step: Sequence[float]) -> str:
        return ", ".join(f"{prefix}{each:.4g}" for prefix, each in zip(prefixes, step, strict=True))

    return [f"({name(step)})" for step in steps]


class Statistic(ABC):
    """What `bootstrap` asks of any statistic."""

    #: What a method must be able to do for it.
    _needs: ClassVar[Can]

    @property
    def _takes_text(self) -> bool:
        """Whether a frame's other columns may ride along with its numbers."""
        return False

    @property
    def _name(self) -> str:
        """That of its class, in words."""
        return re.sub("(?<=.)[A-Z](?=[a-z])", lambda letter: f" {letter[0].lower()}", type(self).__name__)

    @abstractmethod
    def _samples(self, parts: Sequence[Columns]) -> Samples:
        """The columns that it is taken of. It refuses data that no method could serve."""

    @abstractmethod
    def _bound(self, parts: Sequence[Columns]) -> tuple[Samples, BoundStatistic]:
        """Those columns as it reads their axes, and itself bound to them."""

    @abstractmethod
    def _default_method(self) -> Method: ...

    def _default_methods(self, samples: Samples) -> list[Method]:
        """The first that can serve the data is the default."""
        return [self._default_method(), Block()]


class BuiltIn(Statistic, Storable):
    """A statistic that the core evaluates."""

    _takes_gaps: ClassVar[bool] = True

    def __call__(self, data: Data) -> float | FloatArray:
        """Compute the statistic of plain data.

        Parameters
        ----------
        data : array-like
            A series, raster or volume.

        Returns
        -------
        float or ndarray
            A single lag, level or frequency gives a number, and a list gives an array.
        """
        grid = read_any_grid("data", data)
        self._check_gaps(grid)
        warn(grid.diagnostics)
        grid, bound = grid.fitting(self._bind)
        return cast("float | FloatArray", bound.to_units(bound.on_data(grid))[()])

    def _check_gaps(self, sample: Sample) -> None:
        if not self._takes_gaps:
            sample.require_complete(type(self).__name__, "stats.SpectralDensity(), or a lag statistic")

    def _samples(self, parts: Sequence[Columns]) -> Samples:
        if len(parts) > 1:
            raise TypeError(
                f"{self._name} takes one array, and data is a tuple of {len(parts)}; pass one, or a function of all"
            )
        samples = [sample for sample in parts[0].samples if sample.field.observed]
        for sample in samples:
            self._check_gaps(sample)
        return samples

    def _bound(self, parts: Sequence[Columns]) -> tuple[Samples, BoundStatistic]:
        grids, bounds = zip(*(sample.fitting(self._bind) for sample in self._samples(parts)), strict=True)
        [part] = parts
        return grids, of_each_column(part, grids, bounds) if part.carried else bounds[0]

    @abstractmethod
    def _bind(self, grid: Sample) -> BoundInCore:
        """Checks the statistic against the grid."""
