"""Methods that draw from a fitted model, so that a standard error can be fitted anew to each replicate."""

import numpy as np

from .. import _checks as checks
from .._data import Sample
from .._run import Run
from .._types import Array
from .bound import Bound
from .method import Draws, GridMethod, Samples, pivots
from .source import Source
from .windows import together

#: The mean of a longer series is drawn from the sums of its stretches, which have all its low frequencies.
_LONGEST = 2**17


def _pooled(sample: Sample, may_shorten: bool) -> tuple[Sample, tuple[int, ...]]:
    """Sums on the standard scale whose mean is the data's; and the short axes that they run over."""
    flags, longest = checks.on_all_axes(sample.field.short_axes(), sample.shape, False), max(sample.shape)
    short = tuple(axis for axis, flag in enumerate(flags) if flag)
    is_long = may_shorten and longest > _LONGEST
    if not (short or is_long):
        return sample, ()
    axes = tuple(axis for axis, side in enumerate(sample.shape) if side < longest) if is_long else short
    is_seen = ~np.isnan(sample.values)
    standard = np.where(is_seen, sample.values - sample.field.offset, 0.0)
    sums, counts = (
        each.sum(axis=axes, keepdims=True, dtype=np.float64) if axes else each for each in (standard, is_seen)
    )
    if is_long:
        starts, axis = np.arange(2**13) * longest // 2**13, sample.shape.index(longest)
        sums, counts = (np.add.reduceat(each, starts, axis, dtype=np.float64) for each in (sums, counts))
    share = np.count_nonzero(counts) / sample.field.observed / sample.field.scale
    pooled = sample.holding(np.where(counts > 0, sums * share, np.nan))
    return (pooled, short) if pooled.field.scale > 1e-12 and pooled.field.observed >= 4 else (sample, ())


class ModelMethod(GridMethod):
    @property
    def _may_shorten(self) -> bool:
        """Whether its settings mean the same for the sums of a long series' stretches."""
        return False

    def _truth(self, source: Source, bound: Bound) -> tuple[Array, float] | None:
        if bound.moments is None or bound.moments[0] != "product":
            return None
        known = source.sampler.get().covariances(source.field.get(), [*bound.moments[1], (0,)])
        return known and (np.array(known[0][:-1]) / (known[0][-1] if bound.ratio else 1), known[1])

    def _draws(self, samples: Samples, bound: Bound, run: Run) -> Draws:
        if bound.studentized is None:
            return super()._draws(samples, bound, run)
        run.reserve_spread(1)
        sample, short = _pooled(samples[0], self._may_shorten)
        method, [source] = self._fit([sample], run.workers)
        make, field = bound.studentized(run.threads), sample.field
        statistic, job = make(field), source.evaluated(make)
        job.sampler.known(source.sampler.get().evaluated(statistic))
        unit = 1.0 if sample is samples[0] else field.scale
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
