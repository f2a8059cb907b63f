"""The distribution of a statistic under each method, and the pairings that cannot work."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from .. import _core
from .._engine.jobs import CallableJob, CoreJob, UserStatistic
from .._engine.run import Job, Run
from .._input import memory
from .._input.grid import Grid
from .._lazy import Lazy
from .._methods import Block, DependentWild, Fourier, Hybrid, Method, PairBlock, Sieve, Subsample, Surrogate
from .._statistics.base import Bound, Maker, Statistic
from .._statistics.moments import Mean, Quantile
from .._statistics.spectral import SpectralDensity
from .._types import Array, Shape
from .._validity import block_concerns
from .draws import Draws
from .hybrid import hybrid_draws
from .source import Source, as_size, replicate_sources, window_sides, window_sources
from .stations import station_source

Moments = tuple[str, Sequence[Shape], bool]


def data_concerns(grids: Sequence[Grid], method: Method) -> list[str]:
    """Rows of sites are in no order, so the checks of a grid say nothing about them."""
    return [] if isinstance(method, DependentWild) else [concern for grid in grids for concern in grid.concerns()]


def sources_of(
    grids: Sequence[Grid], method: Method, workers: int | None, *, exact: bool, reach: int = 0
) -> list[Source]:
    if len(grids) > 1 and not isinstance(method, Block | Subsample) and method != Surrogate(kind="phase"):
        raise ValueError(
            f"{method!r} cannot resample a tuple of arrays jointly; use Block(), Subsample() or Surrogate(kind='phase')"
        )
    if isinstance(method, PairBlock | Hybrid):
        raise ValueError(
            f"{type(method).__name__} serves only statistics from fieldstrap.stats; for a Python function, use "
            "Block(), Subsample(), Sieve() or Fourier()"
        )
    if isinstance(method, Subsample):
        return window_sources(grids, method, reach, workers, exact=exact)
    if isinstance(method, DependentWild):
        return [station_source(grids[0], method, workers)]
    return replicate_sources(grids, method, workers, exact=exact)


def _require_finite(values: Array, method: Method) -> Array:
    if not np.isfinite(values).all():
        failed = np.count_nonzero(~np.isfinite(values).all(axis=1))
        raise ValueError(
            f"statistic is NaN or infinite in {failed} of {len(values)} replicates of {method!r}, as happens when one "
            "is constant; use a larger size or another method"
        )
    return values


def _from_source(source: Source, job: Job, estimate: Array, grid: Grid, run: Run) -> Draws:
    values = _require_finite(run.rows(job, source.windows), source.method)
    if source.windows:
        share = source.template.values.size / grid.values.size
        values = estimate + math.sqrt(share / (1 - share)) * (values - values.mean(axis=0))
    return Draws(
        method=source.method, estimate=estimate, values=values, concerns=source.concerns, correction=source.correction
    )


def callable_draws(
    grids: Sequence[Grid], statistic: UserStatistic, method: Method, batch: int | None, run: Run
) -> Draws:
    if not isinstance(method, Subsample):
        run.reserve(statistic.estimate.size)
    sources = sources_of(grids, method, run.workers, exact=True)
    job = CallableJob([source.in_units() for source in sources], sources[0].template.shape, statistic, batch)
    return _from_source(sources[0], job, statistic.estimate.ravel(), grids[0], run)


def _pair_blocks(field: Lazy[_core.Field], moments: Moments, sides: Shape) -> _core.Sampler:
    return _core.Sampler.pair_block(field.get(), moments, sides)[0]


def _pair_block_draws(grid: Grid, bound: Bound, moments: Moments, method: PairBlock, run: Run) -> Draws:
    k = len(moments[1])
    memory.reserve((2 * k + 16) * grid.values.size, f"The block sums of {k} lags", "use fewer lags at a time")
    sides = window_sides([grid], method.size, 0, run.workers)
    sampler, observed = _core.Sampler.pair_block(grid.field, moments, sides)
    job = CoreJob(Lazy(_pair_blocks, grid.standardized, moments, sides).known(sampler))
    method = replace(method, size=as_size(sides, len(sides))) if method.size == "auto" else method
    rows = _require_finite(run.rows(job), method)
    return Draws(
        method=method,
        estimate=bound.on_data(grid),
        values=rows[:, :k].copy(),
        errors=(np.array(observed[k:]), rows[:, k:]),
        concerns=block_concerns(grid.shape, sides),
    )


def _studentized_mean_draws(grid: Grid, source: Source, run: Run) -> Draws:
    make = partial(_core.Statistic.studentized_mean, workers=run.threads)
    statistic = make(grid.field)
    job = source.evaluated(make)
    job.sampler.known(source.sampler.get().evaluated(statistic))
    observed, rows = statistic.of(grid.field), _require_finite(run.rows(job), source.method)
    # The core leaves the standard error out where it is so precise as to be constant.
    errors = (observed[1:], rows[:, 1:]) if len(observed) > 1 else (np.ones(1), np.ones_like(rows))
    return Draws(method=source.method, estimate=observed[:1], values=rows[:, :1].copy(), errors=errors)


def _window_maker(statistic: Statistic, bound: Bound, source: Source) -> Maker:
    window = source.template
    try:
        if window.values.size < 2 and not isinstance(statistic, Mean | Quantile):
            raise ValueError("it has one cell")
        if bound.psi and not bound.moments:
            return partial(_core.Statistic.spectral_means, psi=bound.psi(window.shape), ratio=bound.ratio)
        return statistic._bind(window).make
    except ValueError as error:
        raise ValueError(
            f"the statistic fails on a window of size {window.shape}; use a larger size. ({error})"
        ) from error


def _pairing_problem(statistic: Statistic, bound: Bound, method: Method) -> str | None:
    if isinstance(method, Fourier) and method.mean != "random" and isinstance(statistic, Mean):
        return f"mean={method.mean!r} gives every replicate the same mean"
    if isinstance(method, Surrogate) and (method.kind == "iaaft" or not isinstance(statistic, Quantile)):
        return "surrogates keep it fixed, or nearly so"
    if isinstance(method, PairBlock) and not bound.moments:
        return "it is not a mean of values, products or differences"
    if isinstance(method, Hybrid) and not bound.psi:
        return "it is not a spectral mean"
    if isinstance(method, Subsample) and isinstance(statistic, SpectralDensity):
        return "windows have other frequencies, and the estimate has another rate"
    return None


def builtin_draws(grid: Grid, statistic: Statistic, bound: Bound, method: Method, run: Run) -> Draws:
    if problem := _pairing_problem(statistic, bound, method):
        raise ValueError(
            f"{type(statistic).__name__} cannot be bootstrapped by {method!r}: {problem}. Use "
            f"{type(statistic._default_method()).__name__}(), the default"
        )
    if not isinstance(method, Subsample):
        run.reserve(math.prod(bound.shape))
    if isinstance(method, Hybrid) and bound.psi:
        return hybrid_draws(grid, bound, bound.psi, method, run)
    if isinstance(method, PairBlock) and bound.moments:
        return _pair_block_draws(grid, bound, bound.moments, method, run)
    estimate = bound.on_data(grid)
    [source] = sources_of([grid], method, run.workers, exact=bound.in_units, reach=bound.reach)
    if isinstance(statistic, Mean) and isinstance(method, Fourier | Sieve):
        return _studentized_mean_draws(grid, source, run)
    if isinstance(statistic, Quantile) and isinstance(method, Fourier) and method.mean != "random":
        concern = f"mean={method.mean!r} leaves the mean's variance out of a quantile's. Use mean='random', or Block()."
        source = replace(source, concerns=[concern])
    make = _window_maker(statistic, bound, source) if source.windows else bound.make
    return _from_source(source, source.evaluated(make, in_units=bound.in_units), estimate, grid, run)
