"""Standard errors and confidence intervals."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from .. import _checks as checks, _core
from .._data import is_joint, read_resampled
from .._data.columns import Axes, column_order_diagnostics
from .._data.matching import UnequalShapesError
from .._display import reported
from .._inference.intervals import IntervalRule, WidenedInterval
from .._run import Run
from .._types import Data, Executor, FloatArray, Progress, Seed
from .bound import BoundStatistic, Scale
from .forms import FunctionForm
from .methods import Can, Method
from .methods.advice import data_diagnostics, first_able, given_or, require
from .methods.base import Draws, ReplicateMethod, Samples
from .methods.hybrid import HybridDraws
from .plausibility import plausibility_diagnostics
from .result import BootstrapResult
from .statistics.base import Statistic
from .statistics.function import BoundFunction, Function
from .unpaired import independent_draws


def bootstrap(
    data: Data,
    statistic: Callable[..., Any],
    *,
    axis: Axes = None,
    paired: bool = True,
    method: Method | None = None,
    vectorized: bool = False,
    batch: int | None = None,
    n_resamples: int = 9999,
    rng: Seed = None,
    workers: int | None = None,
    progress: Progress = "auto",
    executor: Executor = None,
) -> BootstrapResult[float | FloatArray]:
    """Find the bootstrap distribution of a statistic of a series, raster or volume.

    Parameters
    ----------
    data : array-like, or a tuple of them
        NaN and masked cells are missing. A tuple of arrays is for `statistic(*arrays)`.
    statistic : callable
        One of `fieldstrap.stats`, or any function of a NumPy array that returns a number or an array.
    axis : int, str, or a sequence of them, optional
        The axes to resample; all by default, but a DataFrame needs it. The others move together. A built-in statistic
        reduces over these axes. A function then gets the kind of object that was passed, with its index, or a float
        array if it is vectorised.
    paired : bool, default True
        Whether the arrays of a tuple share their cells or dates. If not, they are independent samples: each is fitted
        and resampled on its own, and their shapes may differ.
    method : Fourier, Sieve, Block, PairBlock, Hybrid, Subsample or DependentWild, optional
        By default, the one that suits the statistic; wide blocks for a quantile or a function.
    vectorized : bool, default False
        Whether the function takes a batch of replicates, on axis 0.
    batch : int, optional
        The most replicates that are held at once for a function. Results do not depend on it.
    {run}

    Returns
    -------
    BootstrapResult
        With the estimate, its standard error, and `confidence_interval`.

    Raises
    ------
    ValueError
        If the data are constant or too few, or the method cannot serve the statistic or the gaps.
    {errors}

    Warns
    -----
    ValidityWarning
        If the data show a trend, a cycle or dependence as long as the domain, or if the replicates cannot be right.

    See Also
    --------
    resample : The replicates themselves.

    Notes
    -----
    The data must be stationary, so remove any trend first. Blocks keep a season that dates or `Block(period=...)` show.
    The interval is about the process that made the data: that of a crop of a landscape need not cover the rest of it.
    Each method's page says what else it is not valid for.

    References
    ----------
    {Kirch 2011}

    {Ng 2021}

    {Politis 2004}

    Examples
    --------
    {a series}
    >>> mean = fs.bootstrap(noise, fs.stats.Mean(), rng=0)
    >>> print(np.round(mean.confidence_interval(), 2))
    [-0.39  0.47]

    Any function will do, and so will two independent samples.

    >>> ratio = fs.bootstrap((2 * noise[:90], noise[110:]), lambda a, b: a.std() / b.std(), paired=False, rng=0)
    >>> print(np.round(ratio.confidence_interval(), 1))
    [1.3 2.9]
    """
    run = Run(n_resamples, rng, workers, progress, executor)
    asked = _as_statistic(statistic, vectorized, batch, is_joint=is_joint(data), has_axis=axis is not None)
    is_grid = Can.GRID in given_or(method, asked._default_method())._abilities
    paired = checks.flag("paired", paired) or not is_joint(data)
    if not (paired or isinstance(asked, Function)):
        raise TypeError("paired=False needs a function of all the samples, such as lambda a, b: a.std() / b.std()")
    try:
        parts = read_resampled(data, axis, run.threads, is_grid=is_grid, takes_text=asked._takes_text, paired=paired)
    except UnequalShapesError as error:
        raise ValueError(f"{error}. For independent samples, pass paired=False") from None

    groups = [asked._samples(group) for group in ([parts] if paired else [[part] for part in parts])]
    default = first_able(asked._default_methods(groups[0]), {asked._needs}, groups[0])
    method = method or default._as_default()
    for samples in groups:
        require(method, default, {asked._needs}, samples)
        if not paired:
            require(method, default, {Can.REPLICATES, Can.GRID}, [], samples[0].shape)
    of_data = data_diagnostics(method, parts, may_be_table=is_grid and axis is None)
    of_data += column_order_diagnostics(parts) if vectorized else []

    samples, bound = asked._bound(parts)
    if paired:
        draws = method._draws(samples, bound, run)
    else:
        assert isinstance(method, ReplicateMethod)
        assert isinstance(bound, BoundFunction)
        draws = independent_draws(method, parts, bound, run)
    mean, deviation = _core.column_moments(draws.replicates)
    bias = mean - draws.estimate
    of_draws = plausibility_diagnostics(draws, bias, deviation, bound, samples)
    result = _in_units(draws, bias, deviation, bound, _interval_rule(draws, bound, samples), asked._name, run.seed)
    return reported(result, [*draws.diagnostics, *of_data, *of_draws])


def _as_statistic(
    statistic: Callable[..., Any], vectorized: bool, batch: int | None, *, is_joint: bool, has_axis: bool
) -> Statistic:
    if isinstance(statistic, type) and issubclass(statistic, Statistic):
        raise TypeError(f"statistic is the class {statistic.__name__}; call it, as in stats.{statistic.__name__}(...)")
    checks.function("statistic", statistic)
    vectorized = checks.flag("vectorized", vectorized)
    batch = None if batch is None else checks.integer("batch", batch)
    if isinstance(statistic, Statistic):
        return statistic
    return Function(function=statistic, vectorized=vectorized, batch=batch, is_joint=is_joint, has_axis=has_axis)


def _guessed_range(draws: Draws, samples: Samples) -> Scale:
    """A function's range is that of a share, or of a statistic of one positive variable, if its values look so."""
    values = np.vstack([draws.replicates, draws.estimate])
    is_never_negative = values.min(axis=0) >= 0
    counts = draws.estimate * samples[0].field.observed
    is_share = is_never_negative & (values.max(axis=0) <= 1) & (np.abs(counts - np.rint(counts)) < 1e-9)
    is_of_positive_data = len(samples) == 1 and np.nanmin(samples[0].values) >= 0
    is_positive = is_never_negative & (is_share | is_of_positive_data)
    return Scale(low=np.where(is_positive, 0, -np.inf), high=np.where(is_share, 1, np.inf))


def _interval_rule(draws: Draws, bound: BoundStatistic, samples: Samples) -> IntervalRule:
    scale = bound.scale
    # Widening can take an interval past values that no replicate reaches.
    if isinstance(bound.form, FunctionForm) and isinstance(draws.interval, WidenedInterval):
        guessed = _guessed_range(draws, samples)
        scale = replace(scale, low=guessed.low, high=guessed.high)
    ones = np.ones(len(draws.estimate))
    return IntervalRule(
        default=draws.interval.converted(bound),
        limits=(bound.arranged(scale.low * ones, 0.0), bound.arranged(scale.high * ones, 0.0)),
        on_log_scale=scale.is_logarithmic,
    )


def _in_units(
    draws: Draws,
    bias: FloatArray,
    deviation: FloatArray,
    bound: BoundStatistic,
    rule: IntervalRule,
    name: str,
    seed: int,
) -> BootstrapResult[float | FloatArray]:
    """It overwrites the draws."""

    def spread(on_job_scale: FloatArray) -> FloatArray:
        return bound.rescaled(on_job_scale, np.nan).reshape(bound.shape)[()]

    error_parts = None
    if isinstance(draws, HybridDraws):
        error_parts = spread(np.sqrt(draws.second_order_variance)), spread(np.sqrt(draws.fourth_order_variance))
    return BootstrapResult(
        standard_error=spread(deviation),
        bias=spread(bias),
        estimate=bound.to_units(draws.estimate)[()],
        bootstrap_distribution=bound.to_units(draws.replicates),
        method=draws.method,
        seed=seed,
        _statistic=name,
        _labels=bound.labels,
        _rule=rule,
        _error_parts=error_parts,
    )
