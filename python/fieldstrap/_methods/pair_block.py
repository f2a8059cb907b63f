"""Blocks of the field of products."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .. import _checks as checks, _core
from .._diagnostics import block_diagnostics
from .._run import CoreJob, Run, memory, side_by_side, threads
from .._run.lazy import Lazy
from .._sampling import ANY_GAPS, Bound, Can, Draws, Method, Samples, as_size, pivots
from .._sampling.windows import Size, check_size, size_text, window_sides
from .._types import Shape


def _sampler(field: Lazy[_core.Field], moments: Any, size: Shape, workers: int | None) -> _core.Sampler:
    return _core.Sampler.pair_block(field.get(), moments, size, threads(workers))[0]


@dataclass(frozen=True, kw_only=True)
class PairBlock(Method):
    """Studentised circular blocks of the field of products, for the mean and lag statistics. It takes missing cells.

    size: the block's side, for all axes or for each.
    """

    size: Size = "auto"

    def __post_init__(self) -> None:
        check_size(self)

    _abilities = frozenset({Can.GRID, *ANY_GAPS, Can.JOINT, Can.MEANS, Can.VARIANCES, Can.LAGS})

    def _phrase(self) -> str:
        return f"blocks of {size_text(self.size)} of the pairs' products"

    def _draws(self, samples: Samples, bound: Bound, run: Run) -> Draws:
        assert bound.moments
        shape, k = samples[0].shape, len(bound.moments[1])
        run.reserve_spread(k * len(samples))
        size = window_sides(samples, self.size, 0, run.workers)
        kept = min(
            math.prod(shape),
            max(2**17, math.prod(side // max(each // 4, 1) for side, each in zip(shape, size, strict=True))),
        )
        memory.reserve(
            4 * k * kept * len(samples) + 16 * math.prod(shape),
            f"The block sums of {k} lags",
            "use fewer lags at a time",
        )
        in_core, jobs, errors = checks.on_long_axes(size, shape), [], []
        for sample in samples:
            sampler, observed = _core.Sampler.pair_block(sample.field, bound.moments, in_core, run.threads)
            jobs.append(
                CoreJob(Lazy(_sampler, sample.standardized, bound.moments, in_core, run.workers).known(sampler))
            )
            errors += observed[k:]
        method = replace(self, size=as_size(size)) if self.size == "auto" else self
        rows = method._finite(run.rows(side_by_side(jobs))).reshape(run.count, -1, 2, k)
        estimate, (values, own) = (
            bound.on_data(samples[0]),
            (rows[:, :, at].reshape(run.count, -1).copy() for at in (0, 1)),
        )
        return Draws(
            method=method,
            estimate=estimate,
            values=values,
            pivots=pivots(np.array(errors), values - estimate, own),
            concerns=block_diagnostics(shape, size),
        )
