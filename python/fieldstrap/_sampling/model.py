"""Methods that draw from a fitted model, so that a standard error can be fitted anew to each replicate."""

import numpy as np

from .._engine import Run
from .._input import Sample, checks
from .._types import Array
from .bound import Bound
from .method import Draws, GridMethod, Samples, pivots
from .source import Source
from .windows import together


def _pooled(sample: Sample) -> tuple[Sample, tuple[int, ...]]:
    """The means over the short axes on the standard scale, weighted so that theirs is the data's; and those axes."""
    flags = checks.on_all_axes(sample.field.short_axes(), sample.shape, False)
    short = tuple(axis for axis, flag in enumerate(flags) if flag)
    if not short:
        return sample, ()
    standard = (sample.values - sample.field.offset) / sample.field.scale
    is_seen = ~np.isnan(standard).all(axis=short, keepdims=True)
    sums = np.nansum(standard, axis=short, keepdims=True) * is_seen.sum() / sample.field.observed
    pooled = sample.holding(np.where(is_seen, sums, np.nan))
    return (pooled, short) if pooled.field.scale > 1e-9 and pooled.field.observed >= 4 else (sample, ())


class ModelMethod(GridMethod):
    def _truth(self, source: Source, bound: Bound) -> tuple[Array, float] | None:
        if bound.moments is None or bound.moments[0] != "product":
            return None
        known = source.sampler.get().covariances(source.field.get(), [*bound.moments[1], (0,)])
        return known and (np.array(known[0][:-1]) / (known[0][-1] if bound.ratio else 1), known[1])

    def _draws(self, samples: Samples, bound: Bound, run: Run) -> Draws:
        if bound.studentized is None:
            return super()._draws(samples, bound, run)
        run.reserve_spread(1)
        sample, short = _pooled(samples[0])
        method, [source] = self._fit([sample], run.workers)
        make, field = bound.studentized(run.threads), sample.field
        statistic, job = make(field), source.evaluated(make)
        job.sampler.known(source.sampler.get().evaluated(statistic))
        unit = field.scale if short else 1.0
        observed, rows = unit * statistic.of(field), unit * method._finite(run.rows(job))
        # The core leaves the standard error out where it is so precise as to be constant.
        error, own = (observed[1:], rows[:, 1:]) if len(observed) > 1 else (np.ones(1), np.ones_like(rows))
        estimate, values = observed[:1], rows[:, :1].copy()
        remarks = together(sample, short)
        return Draws(
            method=method,
            estimate=estimate,
            values=values,
            pivots=pivots(error, values - estimate, own),
            remarks=remarks,
        )
