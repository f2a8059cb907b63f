"""Methods that draw from a fitted model, so that a standard error can be fitted anew to each replicate."""

from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from ... import _checks as checks, _core
from ..._data import Sample
from ..._inference.correction import SmallSampleCorrection
from ..._inference.intervals import DebiasedInterval, PivotInterval
from ..._run import Run
from ..bound import BoundStatistic
from ..forms import LagForm, MeanForm, Moments
from ..source import Source
from .base import Draws, GridMethod, Samples, checked_estimate, draw
from .windows import short_axes_diagnostics

#: The mean of a longer series is drawn from the sums of so many stretches, which have all its low frequencies.
#: Both are set for speed; `tests/run/test_limits.py` holds the error to its known value.
_LONGEST_SERIES = 2**17
_STRETCHES = 2**13
#: With more edges between observed and missing cells than this for each observed one, as 7% of scattered holes give, a
#: grid's filter rests on too few complete stencils to give the error of its mean. See `validation/scales.py holes`.
_MOST_EDGES_PER_CELL = 0.28


class _Pooled(NamedTuple):
    """What the mean is drawn from."""

    sample: Sample
    #: Its standard deviation, in those of the data.
    unit: float = 1.0
    #: The axes that were summed over because they are too short.
    short_axes: tuple[int, ...] = ()


def _is_full_of_holes(sample: Sample) -> bool:
    if not sample.missing or max(sample.shape) == sample.values.size:
        return False
    is_missing = np.isnan(sample.values)
    n_edges = sum(np.count_nonzero(np.diff(is_missing, axis=axis)) for axis in range(is_missing.ndim))
    return bool(n_edges > _MOST_EDGES_PER_CELL * sample.field.observed)


def _pooled(sample: Sample, *, may_shorten: bool) -> _Pooled:
    """Sums over short axes and over the stretches of a long series, scaled so that their mean has the data's error."""
    is_short = checks.on_all_axes(sample.field.short_axes(), sample.shape, False)
    short_axes = tuple(axis for axis, flag in enumerate(is_short) if flag)
    longest = max(sample.shape)
    is_long = may_shorten and longest > _LONGEST_SERIES
    if not (short_axes or is_long):
        return _with_holes_filled(sample) if may_shorten and _is_full_of_holes(sample) else _Pooled(sample)

    summed_axes = tuple(axis for axis, side in enumerate(sample.shape) if side < longest) if is_long else short_axes
    is_observed = ~np.isnan(sample.values)
    totals = [np.where(is_observed, sample.values - sample.field.offset, 0.0), is_observed]
    if summed_axes:
        totals = [each.sum(axis=summed_axes, keepdims=True, dtype=np.float64) for each in totals]
    if is_long:
        starts = np.arange(_STRETCHES) * longest // _STRETCHES
        totals = [np.add.reduceat(each, starts, sample.shape.index(longest), dtype=np.float64) for each in totals]
    sums, counts = totals
    factor = np.count_nonzero(counts) / sample.field.observed / sample.field.scale
    pooled = sample.holding(np.where(counts > 0, sums * factor, np.nan))
    if pooled.field.scale <= 1e-12 or pooled.field.observed < 4:
        return _Pooled(sample)
    return _Pooled(pooled, unit=pooled.field.scale, short_axes=short_axes)


def _with_holes_filled(sample: Sample) -> _Pooled:
    """With the mean in every hole. That only adds noise of short range, and leaves the sum as it is."""
    factor = sample.values.size / sample.field.observed / sample.field.scale
    filled = sample.holding(np.nan_to_num(sample.values - sample.field.offset) * factor)
    return _Pooled(filled, unit=filled.field.scale)


def _debiased(source: Source, moments: Moments) -> DebiasedInterval | None:
    """The interval for covariances or correlations, if the replicates' true ones are known."""
    known = source.sampler.get().covariances(source.field.get(), [*moments.lags, (0,)])
    if known is None:
        return None
    [*covariances, variance], degrees_of_freedom = known
    return DebiasedInterval(
        model_value=np.array(covariances) / (variance if moments.is_ratio else 1),
        correction=SmallSampleCorrection(variance_bias_factor=1.0, degrees_of_freedom=degrees_of_freedom),
    )


def _spread(interval: PivotInterval) -> float:
    return float(np.mean((interval.standard_error * interval.pivots) ** 2))


class ModelMethod(GridMethod):
    @property
    def _may_shorten(self) -> bool:
        """Whether its settings mean the same for the sums of a long series' stretches."""
        return False

    @property
    def _debiases(self) -> bool:
        """Whether lag statistics get the interval that is corrected for the replicates' bias."""
        return False

    def _draws(self, samples: Samples, bound: BoundStatistic, run: Run) -> Draws:
        form = bound.form
        if isinstance(form, MeanForm):
            return self._studentized_mean(samples[0], run)
        estimate = checked_estimate(samples, bound, run)
        fitted = self._fit(samples, run.workers, in_data_units=form.in_data_units)
        draws = draw(fitted, estimate, bound, run)
        if self._debiases and isinstance(form, LagForm) and form.moments.term == "product":
            return replace(draws, interval=_debiased(fitted.sources[0], form.moments) or draws.interval)
        return draws

    def _studentized_mean(self, sample: Sample, run: Run) -> Draws:
        run.require_two_replicates()
        run.reserve(1)
        pooled = _pooled(sample, may_shorten=self._may_shorten)
        fitted = self._fit([pooled.sample], run.workers)
        [source] = fitted.sources
        prepare = partial(_core.Statistic.studentized_mean, workers=run.threads)
        statistic = prepare(pooled.sample.field)
        job = source.evaluated(prepare)
        job.sampler.known(source.sampler.get().evaluated(statistic))

        observed = pooled.unit * statistic.of(pooled.sample.field)
        rows = pooled.unit * run.rows(job)
        fitted.method._require_finite(rows)
        estimate = observed[:1]
        replicates = rows[:, :1].copy()
        interval = PivotInterval(standard_error=np.ones(1), pivots=replicates - estimate)
        # The core leaves the standard error out where it is so precise as to be constant.
        if len(observed) > 1:
            studentized = PivotInterval.of(observed[1:], replicates - estimate, rows[:, 1:])
            # A second scale is set with a margin for its own uncertainty, which studentising would take back.
            is_narrower = fitted.second_scale is not None and _spread(studentized) < _spread(interval)
            interval = interval if is_narrower else studentized
        return Draws(
            method=fitted.method,
            estimate=estimate,
            replicates=replicates,
            interval=interval,
            diagnostics=[*fitted.diagnostics, *short_axes_diagnostics(pooled.sample, pooled.short_axes)],
        )
