"""Blocks of the field of products."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .. import _core
from .._engine import CoreJob, Run
from .._input import checks, memory
from .._lazy import Lazy
from .._sampling import Bound, Can, Draws, Method, Samples, as_size
from .._sampling.windows import Size, check_size, window_sides
from .._types import Shape
from .._validity import block_concerns


def _sampler(field: Lazy[_core.Field], moments: Any, size: Shape) -> _core.Sampler:
    return _core.Sampler.pair_block(field.get(), moments, size)[0]


@dataclass(frozen=True, kw_only=True)
class PairBlock(Method):
    """Studentised circular blocks of the field of products, for the mean and lag statistics. It takes missing cells.

    size: the block's side, for all axes or for each.
    """

    size: Size = "auto"

    def __post_init__(self) -> None:
        check_size(self)

    _abilities = frozenset({Can.GRID, Can.GAPS, Can.MEANS, Can.LAGS})

    def _draws(self, samples: Samples, bound: Bound, run: Run) -> Draws:
        assert bound.moments
        [sample], k = samples, len(bound.moments[1])
        run.reserve_spread(k)
        memory.reserve((2 * k + 16) * sample.values.size, f"The block sums of {k} lags", "use fewer lags at a time")
        size = window_sides(samples, self.size, 0, run.workers)
        in_core = checks.on_long_axes(size, sample.shape)
        sampler, observed = _core.Sampler.pair_block(sample.field, bound.moments, in_core)
        method = replace(self, size=as_size(size)) if self.size == "auto" else self
        rows = method._finite(
            run.rows(CoreJob(Lazy(_sampler, sample.standardized, bound.moments, in_core).known(sampler)))
        )
        return Draws(
            method=method,
            estimate=bound.on_data(sample),
            values=rows[:, :k].copy(),
            errors=(np.array(observed[k:]), rows[:, k:]),
            concerns=block_concerns(sample.shape, size),
        )
