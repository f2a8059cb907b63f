"""A method fitted to a sample, as a source of replicates or windows."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TypeAlias

from .. import _core
from .._data import Sample
from .._run import CoreJob
from .._run.lazy import Lazy

#: Prepares the core's statistic for a field. It can be pickled.
Maker: TypeAlias = Callable[[_core.Field], _core.Statistic]


@dataclass(frozen=True, kw_only=True)
class Source:
    sampler: Lazy[_core.Sampler]
    #: What was resampled. It sets the scale of the draws.
    field: Lazy[_core.Field]
    #: A sample with the shape and the missing cells of one draw.
    template: Sample
    concerns: Sequence[str] = ()
    keeps_mean: bool = True
    #: The number of draws, if there are only so many.
    windows: int | None = None
    #: For few effective sites: the bias of the variance, and its degrees of freedom.
    correction: tuple[float, float] | None = None
    #: The same for blocks, and how symmetric the data are, from 0 to 1.
    widening: Sequence[float] | None = None
    #: Whether gaps move with the values, as NaN.
    carries_gaps: bool = False
    #: If it only moves cells about: the source that moves those of another sample in the same way.
    likewise: "Callable[[Sample], Source] | None" = None
    #: For the summary.
    remarks: Sequence[str] = ()

    def in_units(self) -> CoreJob:
        return CoreJob(Lazy(_in_units, self.sampler, self.field, self.keeps_mean))

    def evaluated(self, make: Maker, *, in_units: bool = False) -> CoreJob:
        sampler = self.in_units().sampler if in_units else self.sampler
        return CoreJob(Lazy(_evaluated, sampler, self.template.standardized, make))


def _in_units(sampler: Lazy[_core.Sampler], field: Lazy[_core.Field], keeps_mean: bool) -> _core.Sampler:
    return sampler.get().in_units(field.get(), field.get().offset if keeps_mean else 0.0)


def _evaluated(sampler: Lazy[_core.Sampler], field: Lazy[_core.Field], make: Maker) -> _core.Sampler:
    return sampler.get().evaluated(make(field.get()))
