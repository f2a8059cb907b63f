"""Standard errors and confidence intervals."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any, get_args

import numpy as np

from .. import _core
from .._engine.jobs import UserStatistic
from .._engine.run import Run
from .._input import checks
from .._input.grid import is_joint, read_resampled
from .._input.labels import Labels
from .._methods import Block, DependentWild, Hybrid, Method, Subsample, check_method
from .._results.bootstrap import BootstrapResult
from .._results.intervals import IntervalRule, ratio
from .._sampling.distribution import builtin_draws, callable_draws, data_concerns
from .._sampling.draws import Draws
from .._statistics.base import Bound, Statistic
from .._statistics.spectral import SpectralDensity
from .._types import Array, Data, Executor, Progress, Seed
from .._validity import warn

#: A replicate made of copies of one block has no spread of its own. This share of the data's keeps its pivot finite.
_LEAST_ERROR = 1e-3


def _rule(draws: Draws, spread: Array, bound: Bound | None, on_log_scale: bool) -> IntervalRule:
    pivots = student = None
    if draws.errors is not None and bound is not None:
        observed, each = draws.errors
        pivots = (
            observed * bound.factor,
            ratio(draws.values - draws.estimate, np.maximum(each, _LEAST_ERROR * observed)),
        )
    if draws.correction is not None and not on_log_scale:
        kappa, freedom = draws.correction
        student = spread / math.sqrt(kappa), freedom
    corrects_bias = isinstance(draws.method, Hybrid) and draws.method.bias_correction
    return IntervalRule(
        default="studentized" if pivots or student else "basic" if corrects_bias else "centered",
        limits=bound.limits if bound else (-math.inf, math.inf),
        on_log_scale=on_log_scale,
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
    if method is None:
        method = statistic._default_method() if isinstance(statistic, Statistic) else Block()
    check_method(method, "bootstrap", *get_args(Method))
    if not isinstance(method, Subsample):
        run.require_spread()
    grids = read_resampled(data, run.threads, frames=isinstance(method, DependentWild))
    concerns = data_concerns(grids, method)

    bound = None
    if isinstance(statistic, Statistic):
        name = type(statistic).__name__
        if len(grids) > 1:
            raise TypeError(
                f"{name} takes one array, and data is a tuple of {len(grids)}; pass one, or a function of all"
            )
        bound = statistic._bind(grids[0])
        draws = builtin_draws(grids[0], statistic, bound, method, run)
        shape, labels = bound.shape, bound.labels
    else:
        name = str(getattr(statistic, "__name__", "statistic")).replace("<lambda>", "statistic")
        function = UserStatistic(
            statistic, [grid.values for grid in grids], vectorized=vectorized, joint=is_joint(data)
        )
        draws = callable_draws(grids, function, method, batch, run)
        shape, unnamed = function.estimate.shape, (None,) * function.estimate.ndim
        labels = Labels(grids[0].labels.name, unnamed, unnamed)

    def scaled(flat: Array) -> Any:
        return (replace(bound, offset=0.0).to_units(flat) if bound else flat.reshape(shape))[()]

    mean, deviation = _core.column_moments(draws.values)
    spread, bias, parts = scaled(deviation), scaled(mean - draws.estimate), draws.variance_parts
    rule = _rule(draws, np.ravel(spread), bound, isinstance(statistic, SpectralDensity))
    estimate, values = (bound.to_units(each) if bound else each for each in (draws.estimate, draws.values))
    warn([*concerns, *draws.concerns])
    return BootstrapResult(
        estimate=estimate.reshape(shape)[()],
        bootstrap_distribution=values.reshape(-1, *shape),
        standard_error=spread,
        bias=bias,
        method=draws.method,
        seed=run.seed,
        _statistic=name,
        _labels=labels,
        _rule=rule,
        _error_parts=parts and (scaled(np.sqrt(parts[0])), scaled(np.sqrt(parts[1]))),
    )
