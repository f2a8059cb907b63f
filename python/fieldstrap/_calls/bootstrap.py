"""Standard errors and confidence intervals."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from .. import _core
from .._engine import Run
from .._input import checks, is_joint, read_resampled
from .._results.bootstrap import BootstrapResult
from .._results.intervals import IntervalRule, ratio
from .._sampling import Bound, Can, Draws, Method, given_or, require
from .._statistics.base import Statistic
from .._statistics.function import Function
from .._types import Array, Data, Executor, Progress, Seed
from .._validity import warn

#: A replicate made of copies of one block has no spread of its own. This share of the data's keeps its pivot finite.
_LEAST_ERROR = 1e-3


def _rule(draws: Draws, spread: Array, bound: Bound) -> IntervalRule:
    pivots = student = None
    if draws.errors is not None:
        observed, each = draws.errors
        pivots = (
            observed * bound.factor,
            ratio(draws.values - draws.estimate, np.maximum(each, _LEAST_ERROR * observed)),
        )
    if draws.correction is not None and not bound.on_log_scale:
        kappa, freedom = draws.correction
        student = spread / math.sqrt(kappa), freedom
    return IntervalRule(
        default="studentized" if pivots or student else draws.interval,
        limits=bound.limits,
        on_log_scale=bound.on_log_scale,
        pivots=pivots,
        student=student,
    )


def bootstrap(
    data: Data,
    statistic: Callable[..., Any],
    *,
    method: Method | None = None,
    vectorized: bool = False,
    batch: int | None = None,
    n_resamples: int = 9999,
    rng: Seed = None,
    workers: int | None = None,
    progress: Progress = "auto",
    executor: Executor = None,
) -> BootstrapResult:
    """The bootstrap distribution of a statistic of a series, raster or volume.

    data: NaN and masked cells are missing. A tuple of arrays is resampled jointly, for `statistic(*arrays)`.
    statistic: one of `fieldstrap.stats`, or any function of a NumPy array that returns a number or an array.
    method: by default, the one that suits the statistic; `Block()` for a function.
    vectorized: whether the function takes a batch of replicates, on axis 0.
    batch: the most replicates that are held at once for a function.
    rng: what `numpy.random.default_rng` takes. Results do not depend on `batch`, `workers` or `executor`.
    workers: threads; all that the process may use by default.
    progress: "auto" shows a bar for a long call, on a terminal or in a notebook.
    executor: a `concurrent.futures.Executor` or a Dask client, to run ranges of replicates on.
    """
    run = Run(n_resamples, rng, workers, progress, executor)
    if isinstance(statistic, type) and issubclass(statistic, Statistic):
        raise TypeError(f"statistic is the class {statistic.__name__}; call it, as in stats.{statistic.__name__}(...)")
    checks.function("statistic", statistic)
    vectorized, batch = checks.flag("vectorized", vectorized), None if batch is None else checks.integer("batch", batch)
    asked = statistic if isinstance(statistic, Statistic) else Function(statistic, vectorized, batch, is_joint(data))
    method = given_or(method, asked._default_method())
    samples = read_resampled(data, run.threads, is_grid=Can.GRID in method._abilities)
    asked._check(samples)
    require(method, asked._default_method(), {asked._needs}, samples)
    concerns = method._data_concerns(samples)
    bound_samples, bound = asked._bound(samples)
    draws = method._draws(bound_samples, bound, run)

    def scaled(flat: Array) -> Any:
        return replace(bound, offset=0.0).to_units(flat)[()]

    mean, deviation = _core.column_moments(draws.values)
    spread, bias, parts = scaled(deviation), scaled(mean - draws.estimate), draws.variance_parts
    rule = _rule(draws, np.ravel(spread), bound)
    warn([*concerns, *draws.concerns])
    return BootstrapResult(
        estimate=bound.to_units(draws.estimate)[()],
        bootstrap_distribution=bound.to_units(draws.values),
        standard_error=spread,
        bias=bias,
        method=draws.method,
        seed=run.seed,
        _statistic=asked._name,
        _labels=bound.labels,
        _rule=rule,
        _error_parts=parts and (scaled(np.sqrt(parts[0])), scaled(np.sqrt(parts[1]))),
    )
