"""Standard errors and confidence intervals."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from .. import _checks as checks, _core
from .._bootstrap.bound import BoundStatistic, Scale
from .._bootstrap.forms import FunctionForm
from .._bootstrap.methods import Can, Method
from .._bootstrap.methods.advice import data_diagnostics, first_able, given_or, require
from .._bootstrap.methods.base import Draws, ReplicateMethod, Samples
from .._bootstrap.methods.hybrid import HybridDraws
from .._bootstrap.plausibility import plausibility_diagnostics
from .._bootstrap.result import BootstrapResult
from .._bootstrap.statistics.base import Statistic
from .._bootstrap.statistics.function import BoundFunction, Function
from .._bootstrap.unpaired import independent_draws
from .._data import is_joint, read_resampled
from .._data.columns import Axes, column_order_diagnostics
from .._data.containers import points_in, table_in
from .._data.matching import UnequalShapesError
from .._data.space.of_rows import SitesOfRows, sites_in_shapes, sites_of_rows
from .._diagnostics import Diagnostic
from .._display import reported
from .._inference.intervals import IntervalRule, WidenedInterval
from .._run import Run
from .._spatial.stations.dependent_wild import DependentWild
from .._types import Data, Executor, FloatArray, Metric, Progress, Seed
from .at_sites import bootstrap_at_sites, needs_every_row


def bootstrap(
    data: Data,
    statistic: Callable[..., Any],
    *,
    axis: Axes = None,
    paired: bool = True,
    coords: Data = None,
    distances: Data = None,
    metric: Metric = "euclidean",
    method: Method | None = None,
    vectorized: bool = False,
    batch: int | None = None,
    n_resamples: int = 9999,
    rng: Seed = None,
    workers: int | None = None,
    progress: Progress = "auto",
    executor: Executor = None,
) -> BootstrapResult[float | FloatArray]:
    """Find the bootstrap distribution of a statistic of a series, a raster, a volume or scattered sites.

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
    coords : array-like or list of str, optional
        Says that the rows are sites, as in `regress`: 1 to 3 columns of values, or their names in the table. The points
        of a GeoDataFrame need no keyword. The function then gets the kind of object that was passed, less some rows.
    {distances}
    {metric}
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

    At sites the statistic is taken 72 times, each without about an eighth of the rows, and its error follows from how
    those differ. The replicates are normal draws with that error, so an interval may pass the
    range of a share. That does not suit a maximum, or a total, which grows with
    the rows. A statistic that is fitted to the rows, such as a model's score, must be fitted within the function.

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
    given_or(method, asked._default_method())
    paired = checks.flag("paired", paired) or not is_joint(data)
    sites = _sites_of(data, coords, distances, metric, method, paired=paired)
    if sites is not None:
        return _at_sites(data, asked, axis, sites, method if isinstance(method, DependentWild) else None, run)
    if not (paired or isinstance(asked, Function)):
        raise TypeError("paired=False needs a function of all the samples, such as lambda a, b: a.std() / b.std()")
    try:
        parts = read_resampled(data, axis, run.threads, is_grid=True, takes_text=asked._takes_text, paired=paired)
    except UnequalShapesError as error:
        raise ValueError(f"{error}. For independent samples, pass paired=False") from None

    groups = [asked._samples(group) for group in ([parts] if paired else [[part] for part in parts])]
    default = first_able(asked._default_methods(groups[0]), {asked._needs}, groups[0])
    method = method or default._as_default()
    for samples in groups:
        require(method, default, {asked._needs}, samples)
        if not paired:
            require(method, default, {Can.REPLICATES, Can.GRID}, [], samples[0].shape)
    of_data = data_diagnostics(method, parts, may_be_table=axis is None) + _unused_shape_diagnostics(data)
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


def _arrays_of(data: Data) -> tuple[Data, ...]:
    return tuple(data) if is_joint(data) else (data,)


def _sites_of(
    data: Data, coords: Data, distances: Data, metric: Metric, method: Method | None, *, paired: bool
) -> SitesOfRows | None:
    """A keyword or the method may declare them. Otherwise a table's shapes count, unless a method is named."""
    checks.choice("metric", metric, "euclidean", "haversine")
    is_declared = coords is not None or distances is not None
    if is_declared and method is not None:
        raise ValueError(
            "coords and distances choose the method; pass either them, or method=DependentWild(coords=...)"
        )
    if not paired and (is_declared or isinstance(method, DependentWild)):
        raise ValueError(
            "paired=False is for series and grids. At sites, stack the samples, with a column for the group"
        )
    if isinstance(method, DependentWild):
        return SitesOfRows(method._coordinates, vars(method).get("_table_columns") or ())
    arrays = _arrays_of(data)
    table = next((each for each in arrays if table_in(each) is not None), arrays[0])
    may_have_shapes = is_declared or (paired and method is None)
    return sites_of_rows(table if may_have_shapes else None, coords, distances, metric, complete=True)


def _unused_shape_diagnostics(data: Data) -> list[Diagnostic]:
    message = (
        "The table has shapes, but its rows were resampled as a series in their stored order. If they are sites, leave "
        "out method and paired."
    )
    has_shapes = any(sites_in_shapes(each, complete=False) is not None for each in _arrays_of(data))
    return [Diagnostic("sites-read-as-series", message)] if has_shapes else []


def _at_sites(
    data: Data, asked: Statistic, axis: Axes, sites: SitesOfRows, method: DependentWild | None, run: Run
) -> BootstrapResult[float | FloatArray]:
    is_by_keyword = method is None or vars(method).get("_table_columns") is not None
    if axis is None and (is_by_keyword or any(points_in(each) is not None for each in _arrays_of(data))):
        axis = 0
        asked = replace(asked, has_axis=True) if isinstance(asked, Function) else asked
    if not asked._takes_text:
        # A vectorised function may count on every column of numbers.
        dropped = sites._replace(columns=()) if isinstance(asked, Function) else sites
        data = tuple(map(dropped.values_in, data)) if is_joint(data) else dropped.values_in(data)
    parts = read_resampled(data, axis, run.threads, is_grid=False, takes_text=asked._takes_text)
    coordinates = sites.along(parts[0].whole, parts[0].axes[0])
    # Such functions have always run under DependentWild.
    may_keep_rows = not is_by_keyword and isinstance(asked, Function) and not any(part.has_text for part in parts)
    method = replace(
        method or DependentWild(coords=coordinates, metric=coordinates.metric), coords=coordinates, distances=None
    )
    require(method, method, {asked._needs}, asked._samples(parts))
    return bootstrap_at_sites(
        asked,
        parts,
        method,
        run,
        keeps_rows=may_keep_rows and needs_every_row(asked, parts),
        table_columns=sites.columns if is_by_keyword else None,
    )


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
