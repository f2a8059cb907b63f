"""A built-in statistic of each column."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import cast

import numpy as np

from ..._data import Columns, Labels, Sample
from ..._run import CoreJob, side_by_side
from ..._types import FloatArray, IntArray
from ..bound import BoundStatistic, Scale
from ..methods.base import Samples
from ..source import Source


@dataclass(frozen=True, kw_only=True)
class _OfEachColumn(BoundStatistic):
    """Its job has the entries of one column after another, and none for an empty one."""

    samples: Samples
    bounds: Sequence[BoundStatistic]
    #: Where each of the job's entries stands in the flat statistic.
    places: IntArray

    def on_data(self, sample: Sample) -> FloatArray:
        return np.concatenate([bound.on_data(each) for bound, each in zip(self.bounds, self.samples, strict=True)])

    def job(self, sources: Sequence[Source]) -> CoreJob:
        jobs = [bound.job([source]) for bound, source in zip(self.bounds, sources, strict=True)]
        return side_by_side(cast(list[CoreJob], jobs))

    def governing_samples(self, variance_bias_factors: FloatArray) -> IntArray:
        return np.repeat(np.arange(len(self.samples)), len(self.places) // len(self.samples))

    def arranged(self, values: FloatArray, fill: float) -> FloatArray:
        arranged = np.full((*values.shape[:-1], math.prod(self.shape)), fill)
        arranged[..., self.places] = values
        return arranged


def _labels(part: Columns, own: Labels) -> Labels:
    """The statistic's own axes come first, as in `numpy.quantile`."""
    outer = part.whole.labels.with_named_axes().select(list(part.carried))
    coords = [outer.positions(axis, side) for axis, side in enumerate(part.outer)]
    return Labels(name=outer.name, dims=(*own.dims, *outer.dims), coords=(*own.coords, *coords), units=own.units)


def of_each_column(part: Columns, samples: Samples, bounds: Sequence[BoundStatistic]) -> BoundStatistic:
    first = bounds[0]
    entries_per_column = math.prod(first.shape)

    def joined(values: Iterable[float | FloatArray]) -> FloatArray:
        return np.concatenate([np.broadcast_to(value, entries_per_column) for value in values]).astype(np.float64)

    scale = Scale(
        offset=joined(bound.scale.offset for bound in bounds),
        factor=joined(bound.scale.factor for bound in bounds),
        low=joined(bound.scale.low for bound in bounds),
        high=joined(bound.scale.high for bound in bounds),
        is_logarithmic=first.scale.is_logarithmic,
    )
    filled_columns = np.flatnonzero([sample.field.observed for sample in part.samples])
    places = filled_columns[:, None] + len(part.samples) * np.arange(entries_per_column)
    labels = _labels(part, first.labels)
    return _OfEachColumn(
        labels=labels, form=first.form, scale=scale, samples=samples, bounds=bounds, places=places.ravel()
    )
