"""Standard errors and confidence intervals."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from .. import _checks as checks, _core
from .._data import is_joint, read_resampled
from .._data.columns import Axes
from .._diagnostics import Strain, warn
from .._results.bootstrap import BootstrapResult
from .._results.intervals import IntervalRule
from .._run import Run
from .._sampling import Bound, Can, Draws, Method, Samples, first_able, given_or, require
from .._sampling.advice import data_diagnostics
from .._sampling.plausibility import implausible
from .._statistics.base import Statistic
from .._statistics.function import Function
from .._types import Array, Data, Executor, Progress, Seed


def _limits(draws: Draws, bound: Bound, samples: Samples) -> tuple[Any, Any]:
    """A function's range must be guessed: that of a share, or of a statistic of one positive variable."""
    if bound.probe is None or draws.widening is None:
        return bound.limits
    values, counts = np.vstack([draws.values, draws.estimate]), draws.estimate * samples[0].field.observed
    is_positive = values.min(axis=0) >= 0
    is_share = is_positive & (values.max(axis=0) <= 1) & (np.abs(counts - np.rint(counts)) < 1e-9)
    is_positive &= is_share | (len(samples) == 1 and np.nanmin(samples[0].values) >= 0)
    return np.where(is_positive, 0, -np.inf), np.where(is_share, 1, np.inf)


def _rule(draws: Draws, spread: Array, bound: Bound, samples: Samples) -> IntervalRule:
    def arranged(values: Any, fill: float = 0.0) -> Array:
        return bound.arranged(values * np.ones(len(draws.estimate)), fill)

    pivots = draws.pivots and (arranged(draws.pivots[0] * bound.factor), arranged(draws.pivots[1]))
    student = draws.correction and (np.nan_to_num(spread) / math.sqrt(draws.correction[0]), draws.correction[1])
    kind = "widened" if draws.widening is not None else "debiased" if draws.truth is not None else draws.interval
    low, high = _limits(draws, bound, samples)
    return IntervalRule(
        default="studentized" if pivots or student else kind,
        limits=(arranged(low), arranged(high)),
        on_log_scale=bound.on_log_scale,
        pivots=pivots,
        student=student,
        widening=None if draws.widening is None else arranged(draws.widening, 1.0),
        truth=draws.truth and (arranged(draws.truth[0] * bound.factor), draws.truth[1]),
    )


def bootstrap(
    data: Data,
    statistic: Callable[..., Any],
    *,
    axis: Axes = None,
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
    axis: the axes to resample, by number or name; the others move together. A built-in statistic reduces over them.
        A function then gets the kind of object that was passed, such as a DataFrame.
    method: by default, the one that suits the statistic; wide blocks for a quantile or a function.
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
    asked = (
        statistic
        if isinstance(statistic, Statistic)
        else Function(statistic, vectorized, batch, is_joint(data), axis is not None)
    )
    is_grid = Can.GRID in given_or(method, asked._default_method())._abilities
    parts = read_resampled(data, axis, run.threads, is_grid=is_grid, takes_text=asked._takes_text and not vectorized)
    samples = asked._samples(parts)
    default = first_able(asked._default_methods(samples), {asked._needs}, samples)
    method = method or default._as_default()
    require(method, default, {asked._needs}, samples)
    concerns = data_diagnostics(method, parts, is_grid and axis is None)
    samples, bound = asked._bound(parts)
    draws = method._draws(samples, bound, run)

    def scaled(flat: Array) -> Any:
        return replace(bound, offset=0.0).to_units(flat)[()]

    mean, deviation = _core.column_moments(draws.values)
    concerns += map(Strain, implausible(draws, mean - draws.estimate, deviation, bound, samples))
    spread, bias, variances = scaled(deviation), scaled(mean - draws.estimate), draws.variance_parts
    rule = _rule(draws, np.ravel(spread), bound, samples)
    warn([*draws.concerns, *concerns])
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
        _error_parts=variances and (scaled(np.sqrt(variances[0])), scaled(np.sqrt(variances[1]))),
        _remarks=tuple(draws.remarks),
    )
