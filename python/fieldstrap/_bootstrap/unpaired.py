"""A function of several samples that are independent of each other."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from .. import _core
from .._data import Columns
from .._diagnostics import Diagnostic
from .._inference.correction import SmallSampleCorrection
from .._inference.intervals import WidenedInterval
from .._run import Run
from .._types import FloatArray
from .methods.base import Draws, Fitted, Method, ReplicateMethod, draw_job
from .replicates import Batch, Replicates
from .statistics.function import BoundFunction

#: So many replicates of each sample alone give its share of the variance, which need only be rough.
_REPLICATES_FOR_SHARES = 200
#: Each sample's key is a further step on from the run's.
_STEP_OF_KEYS = 0x9E3779B97F4A7C15


@dataclass(frozen=True)
class IndependentReplicates:
    """Each part is drawn from random streams of its own, or held as it is."""

    each: Sequence[Replicates]
    #: The one part that is drawn, if the others are held.
    only: int | None = None

    @property
    def n_cells(self) -> int:
        return sum(part.n_cells for part in self.each)

    def draw(self, key: int, replicates: range, workers: int | None) -> Batch:
        batches = [
            part.draw((key + number * _STEP_OF_KEYS) % 2**64, replicates, workers)
            if self.only in (None, number)
            else Batch.of_data(part.parts, len(replicates))
            for number, part in enumerate(self.each)
        ]
        return Batch([batch.arrays[0] for batch in batches], [batch.cells[0] for batch in batches])


def _pooled(intervals: Sequence[WidenedInterval], variances: FloatArray) -> WidenedInterval:
    """By Satterthwaite's (1946) rule. `variances` has a row for each sample, of what it gives each entry."""
    variances = np.where(variances.sum(axis=0) > 0, variances, 1.0)
    factors = np.array([each.correction.variance_bias_factor for each in intervals])
    degrees_of_freedom = np.array([each.correction.degrees_of_freedom for each in intervals])
    corrected = variances / factors
    shares = corrected / corrected.sum(axis=0)
    with np.errstate(divide="ignore"):
        pooled = 1 / np.sum(shares**2 / degrees_of_freedom, axis=0)
    correction = SmallSampleCorrection(variances.sum(axis=0) / corrected.sum(axis=0), pooled)
    return WidenedInterval(correction, np.sum(shares * [each.symmetry for each in intervals], axis=0))


def _stated(fits: Sequence[Fitted[Method]]) -> Diagnostic:
    methods = "; ".join(fit.method._phrase() for fit in fits)
    return Diagnostic("unpaired-samples", f"each sample was resampled on its own ({methods})")


def independent_draws(method: ReplicateMethod, parts: Sequence[Columns], bound: BoundFunction, run: Run) -> Draws:
    """The method is fitted to each part. The result keeps its "auto", since each has its own setting."""
    run.require_two_replicates()
    estimate = bound.on_data(parts[0].samples[0])
    run.reserve(len(estimate))
    fits, intervals = zip(*(method._fit_for(part.samples, bound, run) for part in parts), strict=True)
    has_axis = bound.statistic.has_axis
    each = [Replicates([part], fit.sources, has_axis=has_axis) for part, fit in zip(parts, fits, strict=True)]
    joined = Fitted(
        method=method,
        sources=[source for fit in fits for source in fit.sources],
        diagnostics=[_stated(fits), *(diagnostic for fit in fits for diagnostic in fit.diagnostics)],
    )
    draws = draw_job(joined, estimate, bound.job_of(IndependentReplicates(each)), run)
    widened = [interval for interval in intervals if isinstance(interval, WidenedInterval)]
    if not widened:
        return draws

    def deviations_from(number: int) -> FloatArray:
        job = bound.job_of(IndependentReplicates(each, only=number))
        rows = job.rows(run.key, range(min(_REPLICATES_FOR_SHARES, run.n_resamples)), run.workers)
        return _core.column_moments(np.where(np.isfinite(rows), rows, estimate))[1]

    deviations = np.array([deviations_from(number) for number in range(len(parts))])
    return replace(draws, interval=_pooled(widened, (deviations / deviations.max(axis=0).clip(1e-300)) ** 2))
