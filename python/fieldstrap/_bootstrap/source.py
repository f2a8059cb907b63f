"""A method fitted to a sample, as a source of replicates or windows."""

from collections.abc import Callable
from dataclasses import dataclass

from .. import _core
from .._data import Sample
from .._run import CoreJob, Lazy

#: Prepares a statistic of the core for a field's shape and gaps. It can be pickled.
type Prepare = Callable[[_core.Field], _core.Statistic]


@dataclass(frozen=True, kw_only=True)
class Source:
    sampler: Lazy[_core.Sampler]
    #: What was resampled. It sets the scale of the draws.
    field: Lazy[_core.Field]
    #: A sample with the shape and the missing cells of one draw.
    template: Sample
    #: Whether draws lie round the data's mean, or round 0.
    keeps_mean: bool = True
    #: Whether gaps move with the values, as NaN.
    carries_gaps: bool = False

    def in_units(self) -> CoreJob:
        """Whole draws, in the data's units."""
        return CoreJob(Lazy(_in_units, self.sampler, self.field, self.keeps_mean))

    def evaluated(self, prepare: Prepare, *, in_data_units: bool = False) -> CoreJob:
        """A statistic of each draw, which never leaves the core."""
        sampler = self.in_units().sampler if in_data_units else self.sampler
        return CoreJob(Lazy(_evaluated, sampler, self.template.standardized, prepare))


@dataclass(frozen=True, kw_only=True)
class CellSource(Source):
    """It only moves cells about, so it can move anything that lies on the same grid."""

    #: The source that moves the cells of another sample in the same way.
    moving: Callable[[Sample], Source]


class WindowSource(CellSource):
    """Its draws are the windows of the data, which are smaller than the whole."""


def _in_units(sampler: Lazy[_core.Sampler], field: Lazy[_core.Field], keeps_mean: bool) -> _core.Sampler:
    return sampler.get().in_units(field.get(), field.get().offset if keeps_mean else 0.0)


def _evaluated(sampler: Lazy[_core.Sampler], field: Lazy[_core.Field], prepare: Prepare) -> _core.Sampler:
    return sampler.get().evaluated(prepare(field.get()))
