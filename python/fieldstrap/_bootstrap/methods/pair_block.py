"""Blocks of the field of products."""

from dataclasses import dataclass, replace

import numpy as np

from ... import _checks as checks, _core
from ..._inference.intervals import PivotInterval
from ..._run import CoreJob, Lazy, Run, memory, side_by_side, threads
from ..._types import Shape
from ..bound import BoundStatistic
from ..forms import LagForm, MeanForm, Moments
from .abilities import ANY_GAPS, Can
from .base import Draws, Method, Samples
from .windows import Size, as_size, check_size, few_blocks_diagnostics, size_text, window_sides


def _sampler(field: Lazy[_core.Field], moments: Moments, sides: Shape, workers: int | None) -> _core.Sampler:
    return _core.Sampler.pair_block(field.get(), moments, sides, threads(workers))[0]


@dataclass(frozen=True, kw_only=True)
class PairBlock(Method):
    """Studentised circular blocks of the field of products, so that no seam breaks a pair.

    Parameters
    ----------
    size : "auto", int, or one int per axis, default "auto"
        The block's side.

    Raises
    ------
    {bad settings}

    Notes
    -----
    It takes missing cells, and allows for fourth moments. It serves the mean, the variance and lag statistics only, and
    needs about nine blocks or more. It gives no replicates of the data.

    References
    ----------
    {Künsch 1989}

    Examples
    --------
    {a series}
    >>> result = fs.bootstrap(noise, fs.stats.Covariance(1), method=fs.PairBlock(), rng=0)
    >>> print(np.round(result.confidence_interval(), 1))
    [0.7 1.7]
    """

    size: Size = "auto"

    _abilities = frozenset({Can.GRID, *ANY_GAPS, Can.JOINT, Can.MEANS, Can.VARIANCES, Can.LAGS})
    _authors = "Künsch, 1989"
    _section = "Blocks and windows"

    def __post_init__(self) -> None:
        check_size(self)

    def _phrase(self) -> str:
        return f"blocks of {size_text(self.size)} of the pairs' products"

    def _draws(self, samples: Samples, bound: BoundStatistic, run: Run) -> Draws:
        assert isinstance(bound.form, MeanForm | LagForm)
        moments = bound.form.moments
        shape = samples[0].shape
        n_lags = len(moments.lags)
        run.require_two_replicates()
        run.reserve(n_lags * len(samples))
        sides = window_sides(samples, self.size, reach=0, workers=run.workers)
        floats = _core.floats_for_pair_blocks(shape, sides, n_lags * len(samples))
        memory.reserve(floats, f"The block sums of {n_lags} lags", "use fewer lags at a time")
        method = replace(self, size=as_size(sides)) if self.size == "auto" else self

        # The core's row for a sample has the statistic at each lag, and then the standard error of each.
        core_sides = checks.on_long_axes(sides, shape)
        jobs = []
        standard_errors = []
        for sample in samples:
            sampler, observed = _core.Sampler.pair_block(sample.field, moments, core_sides, run.threads)
            jobs.append(CoreJob(Lazy(_sampler, sample.standardized, moments, core_sides, run.workers).known(sampler)))
            standard_errors += observed[n_lags:]
        rows = run.rows(side_by_side(jobs))
        method._require_finite(rows)
        rows = rows.reshape(run.n_resamples, len(samples), 2, n_lags)
        replicates = rows[:, :, 0].reshape(run.n_resamples, -1).copy()
        own_errors = rows[:, :, 1].reshape(run.n_resamples, -1)

        estimate = bound.on_data(samples[0])
        return Draws(
            method=method,
            estimate=estimate,
            replicates=replicates,
            interval=PivotInterval.of(np.array(standard_errors), replicates - estimate, own_errors),
            diagnostics=few_blocks_diagnostics(shape, sides),
        )
