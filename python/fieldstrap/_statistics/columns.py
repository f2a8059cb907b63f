"""A built-in statistic of each column."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from typing import cast

import numpy as np

from .._data import Columns, Labels, Sample
from .._run import CoreJob, side_by_side
from .._sampling import Bound, Samples, Source
from .._types import Array


@dataclass(frozen=True, kw_only=True)
class _EachColumn(Bound):
    """Its job has the entries of one column after another, and none for an empty one."""

    samples: Samples
    bounds: Sequence[Bound]
    #: Where each of the job's entries stands in the flat statistic.
    places: Array

    def on_data(self, sample: Sample) -> Array:
        return np.concatenate([bound.on_data(each) for bound, each in zip(self.bounds, self.samples, strict=True)])

    def job(self, sources: Sequence[Source]) -> CoreJob:
        return side_by_side(
            [cast(CoreJob, bound.job([each])) for bound, each in zip(self.bounds, sources, strict=True)]
        )

    def per_entry(self, widenings: Array) -> Array:
        return np.repeat(widenings.T, len(self.places) // len(widenings), axis=1)

    def arranged(self, values: Array, fill: float = np.nan) -> Array:
        arranged = np.full((*values.shape[:-1], math.prod(self.shape)), fill)
        arranged[..., self.places] = values
        return arranged


def each_column(part: Columns, samples: Samples, bounds: Sequence[Bound]) -> Bound:
    """The statistic's own axes come first, as in `numpy.quantile`."""
    first, outer, k = bounds[0], part.whole.labels.select(list(part.carried)), math.prod(bounds[0].shape)
    dims = (*first.labels.dims, *(outer.dims[at] or f"axis {axis}" for at, axis in enumerate(part.carried)))
    coords = (*first.labels.coords, *(outer.positions(at, side) for at, side in enumerate(part.outer)))
    kept = np.flatnonzero([sample.field.observed for sample in part.samples])

    def joined(values: Sequence[float | Array]) -> Array:
        return np.concatenate([np.broadcast_to(value, k) for value in values]).astype(np.float64)

    shared = {field.name: getattr(first, field.name) for field in fields(Bound)}
    return replace(
        _EachColumn(
            **shared, samples=samples, bounds=bounds, places=(kept[:, None] + len(part.samples) * np.arange(k)).ravel()
        ),
        labels=Labels(outer.name, dims, coords, first.labels.units),
        offset=joined([bound.offset for bound in bounds]),
        factor=joined([bound.factor for bound in bounds]),
        limits=(joined([bound.limits[0] for bound in bounds]), joined([bound.limits[1] for bound in bounds])),
    )
