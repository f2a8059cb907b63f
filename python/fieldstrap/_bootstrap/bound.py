"""A statistic that has been checked against its data."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from .._data import Labels, Sample
from .._run import Job
from .._types import FloatArray, IntArray, Shape
from .forms import Form
from .source import Source


@dataclass(frozen=True, kw_only=True)
class Scale:
    """A statistic's value is `offset + factor * (what its job gives)`, since the core works on standardised data."""

    offset: float | FloatArray = 0.0
    factor: float | FloatArray = 1.0
    #: Its range.
    low: float | FloatArray = -math.inf
    high: float | FloatArray = math.inf
    #: Whether its intervals are formed on the log scale.
    is_logarithmic: bool = False


@dataclass(frozen=True, kw_only=True)
class BoundStatistic(ABC):
    #: The names and coordinates of the value's axes.
    labels: Labels
    form: Form
    scale: Scale = field(default_factory=Scale)

    @property
    def shape(self) -> Shape:
        return tuple(0 if coords is None else len(coords) for coords in self.labels.coords)

    @abstractmethod
    def on_data(self, sample: Sample) -> FloatArray:
        """Its flat value, on the scale of its job."""

    @abstractmethod
    def job(self, sources: Sequence[Source]) -> Job:
        """What gives its value on each replicate, from one source for each sample."""

    def governing_samples(self, variance_bias_factors: FloatArray) -> IntArray:
        """The sample whose correction each of the job's entries takes, or one for all entries.

        Any sample may matter to any entry, so a poor one is taken: the tenth worst in a hundred, since the very worst
        of many is chance. `validation/widened.py complete` has the coverage of a single sample.
        """
        worst_first = np.argsort(variance_bias_factors)
        return worst_first[[len(worst_first) // 10]]

    def arranged(self, values: FloatArray, fill: float) -> FloatArray:
        """From the job's order of entries to the statistic's, still flat. Entries that the job lacks get `fill`."""
        return values

    def rescaled(self, differences: FloatArray, fill: float = 0.0) -> FloatArray:
        """Errors or spreads, from the job's scale and order to the statistic's, still flat."""
        with np.errstate(over="ignore", invalid="ignore"):
            return self.arranged(_finite(differences * self.scale.factor), fill)

    def to_units(self, values: FloatArray) -> FloatArray:
        """Converts `values` in place, and gives their last axis the statistic's shape."""
        with np.errstate(over="ignore", invalid="ignore"):
            values *= self.scale.factor
            values += self.scale.offset
        return self.arranged(_finite(values), np.nan).reshape((*values.shape[:-1], *self.shape))


def _finite(values: FloatArray) -> FloatArray:
    if not np.isfinite(values).all():
        raise ValueError("the statistic overflows in the data's units; rescale the data")
    return values
