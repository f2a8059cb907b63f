"""A statistic that has been checked against its data."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from .._data import Labels, Sample
from .._run import Job
from .._types import Array, Shape
from .source import Maker, Source


@dataclass(frozen=True, kw_only=True)
class Bound(ABC):
    """Its value is `offset + factor * (what its job gives)`."""

    #: The names and coordinates of the value's axes.
    labels: Labels
    offset: float | Array = 0.0
    factor: float | Array = 1.0
    limits: tuple[float | Array, float | Array] = (-math.inf, math.inf)
    #: For a mean of values, products or squared differences: the term, the lags, and whether it is a ratio.
    moments: tuple[str, Sequence[Shape], bool] | None = None
    #: For a spectral mean: its functions at the frequencies of any shape, stacked on axis 0.
    psi: Callable[[Shape], Array] | None = None
    #: Whether it is divided by the variance.
    ratio: bool = False
    #: The furthest lag along any axis.
    reach: int = 0
    #: Whether it takes the data in their own units, so that order statistics come back exactly.
    exact: bool = False
    on_log_scale: bool = False
    #: Gives it with its standard error, from a field and a number of threads.
    studentized: Callable[[int], Maker] | None = None
    #: Whether the error of the data's mean is part of its own.
    follows_mean: bool = False
    #: For a Python function: its flat value on other arrays, one for each sample.
    probe: Callable[[Sequence[Array]], Array] | None = None

    @property
    def shape(self) -> Shape:
        return tuple(0 if coords is None else len(coords) for coords in self.labels.coords)

    @abstractmethod
    def on_data(self, sample: Sample) -> Array:
        """Flat, and on the scale of its job."""

    @abstractmethod
    def job(self, sources: Sequence[Source]) -> Job: ...

    def per_entry(self, widenings: Array) -> Array:
        """The widening of each entry, from that of each sample. Any sample may matter, so a poor one speaks for all."""
        return np.asarray(widenings[np.argsort(widenings[:, 0])[len(widenings) // 10], :, None])

    def arranged(self, values: Array, fill: float = np.nan) -> Array:
        """From the job's order of entries to the statistic's, still flat."""
        return values

    def to_units(self, values: Array) -> Array:
        """Converts `values` in place. They have the flat statistic on their last axis."""
        with np.errstate(over="ignore", invalid="ignore"):
            values *= self.factor
            values += self.offset
        if not np.isfinite(values).all():
            raise ValueError("the statistic overflows in the data's units; rescale the data")
        return self.arranged(values).reshape((*values.shape[:-1], *self.shape))
