"""The call that tests a correlation."""

import math
from collections.abc import Sequence
from typing import Any, Literal, Unpack, overload

import numpy as np

from .. import _checks as checks
from .._bootstrap.methods import Fourier, GridMethod
from .._bootstrap.methods.advice import given_or
from .._data import read, read_matching, read_series
from .._data.space.distances import read_sites
from .._data.space.sites import Coordinates
from .._data.time.season import Period, check_period
from .._inference.pvalues import tail_of
from .._run import Run, RunKeywords
from .._types import (
    Alternative,
    BoolArray,
    Data,
    DataArray,
    Executor,
    FloatArray,
    IntArray,
    Labelled,
    Metric,
    Progress,
    Seed,
    Shape,
)
from .correlation import Correlation
from .grids import AssociationTest, between_grids
from .index import AssociationMap, against_index
from .lags import LaggedAssociation, at_lags, checked_lags
from .sites import SiteAssociation, WorkingCorrelation, against_map, between_maps


class _Keywords(RunKeywords, total=False):
    statistic: Literal["pearson", "spearman"]
    alternative: Alternative
    period: Period
    method: GridMethod | None
    metric: Metric


@overload
def association_test(
    x: Data, y: Data, *, axis: None = None, coords: None = None, lags: None = None, **keywords: Unpack[_Keywords]
) -> AssociationTest: ...
@overload
def association_test(
    x: Data, y: Data, *, axis: None = None, coords: Data, lags: None = None, **keywords: Unpack[_Keywords]
) -> SiteAssociation: ...
@overload
def association_test(
    x: Data, y: Data, *, axis: None = None, distances: Data, lags: None = None, **keywords: Unpack[_Keywords]
) -> SiteAssociation: ...
@overload
def association_test(
    x: Data, y: Data, *, lags: int | Sequence[int] | IntArray, **keywords: Unpack[_Keywords]
) -> LaggedAssociation[FloatArray, IntArray, BoolArray]: ...
@overload
def association_test(
    x: Labelled, y: Data, *, axis: int | str, coords: Data = None, distances: Data = None, **keywords: Unpack[_Keywords]
) -> AssociationMap[DataArray, DataArray, DataArray]: ...
@overload
def association_test(
    x: Data, y: Labelled, *, axis: int | str, coords: Data = None, distances: Data = None, **keywords: Unpack[_Keywords]
) -> AssociationMap[DataArray, DataArray, DataArray]: ...
@overload
def association_test(
    x: Data, y: Data, *, axis: int | str, coords: Data = None, distances: Data = None, **keywords: Unpack[_Keywords]
) -> AssociationMap[FloatArray, IntArray, BoolArray]: ...
def association_test(
    x: Data,
    y: Data,
    *,
    statistic: Literal["pearson", "spearman"] = "pearson",
    alternative: Alternative = "two-sided",
    axis: int | str | None = None,
    coords: Data = None,
    distances: Data = None,
    metric: Metric = "euclidean",
    lags: int | Sequence[int] | IntArray | None = None,
    period: Period = None,
    method: GridMethod | None = None,
    n_resamples: int | None = None,
    rng: Seed = None,
    workers: int | None = None,
    progress: Progress = "auto",
    executor: Executor = None,
) -> AssociationTest | AssociationMap[Any, Any, Any]:
    """Test the correlation of two series, rasters, volumes or maps at sites, allowing for their dependence.

    Parameters
    ----------
    x, y : array-like
        Over the same cells, which are matched by label. They may have missing ones. Their order does not matter, but
        for the sign of `lags`.
    statistic : {"pearson", "spearman"}, default "pearson"
        The correlation of the values, or of their ranks.
    alternative : {"two-sided", "greater", "less"}, default "two-sided"
        Whether the correlation is other than 0, positive, or negative.
    axis : int or str, optional
        One argument is then a single series, such as an index, and each series of the other along this axis is tested
        against it. With `coords` it is the axis of the sites, and many maps are tested against one.
    coords : array-like, optional
        The sites of the values, in up to three dimensions or on the sphere, as for `DependentWild`.
    {distances}
    {metric}
    lags : int, or a sequence of them, optional
        Two evenly spaced series are tested at each of these lags, in steps: `x` at each date with `y` so many steps
        later. So a positive one means that `x` leads. To search, pass a range.
    period : "auto", "year", int or None, default None
        The season that is removed from both, as for `trend_test`. By default a shared season only gets a warning, since
        it may be the very question.
    method : Fourier, Sieve, Block or Surrogate, optional
        By default `Fourier(marginal="auto")`. Maps at sites take none, since their dependence is fitted.
    {run of maps}

    Returns
    -------
    AssociationTest, SiteAssociation, AssociationMap or LaggedAssociation
        The second with `coords`, the third with `axis`, and the last with `lags`.

    Raises
    ------
    ValueError
        If the grids or frequencies differ, too few cells are shared, or a side is constant.
    {errors}

    Warns
    -----
    ValidityWarning
        If both sides follow the calendar, or have a trend or long dependence. It then rejects too often.

    See Also
    --------
    regress : A slope with its interval, and other regressors.

    Notes
    -----
    The null is that the two are independent, and each stationary. On a grid, the rougher of the two is resampled and
    the other is held fixed. At sites, dependence must fall with distance. Two hemispheres that mirror each other break
    that: fold them, by taking the absolute value of that coordinate.

    References
    ----------
    {Ng 2021}

    Examples
    --------
    {a raster}
    >>> test = fs.association_test(raster, other, rng=0)
    >>> print(f"r = {test.statistic:.2f}, p = {test.pvalue:.2f}")
    r = 0.03, p = 0.48

    Which of two series leads?

    >>> first = raster.ravel()
    >>> second = np.roll(first, 3) + other.ravel()
    >>> print(fs.association_test(first, second, lags=range(-6, 7), n_resamples=999, rng=0).best_lag)
    3
    """
    run = Run(n_resamples, rng, workers, progress, executor)
    checks.choice("statistic", statistic, "pearson", "spearman")
    correlation = Correlation(
        statistic=statistic,
        tail=tail_of(alternative),
        method=given_or(None if isinstance(method, WorkingCorrelation) else method, Fourier(marginal="auto")),
        period=check_period(period),
    )
    checks.choice("metric", metric, "euclidean", "haversine")
    if coords is not None or distances is not None:
        if lags is not None or period is not None or not isinstance(method, WorkingCorrelation | None):
            raise ValueError("lags, period and method are for series and grids; with coords, leave them out")
        return _at_sites(x, y, axis, read_sites(coords, distances, metric, complete=False), correlation, run)
    if metric != "euclidean" or isinstance(method, WorkingCorrelation):
        raise ValueError("that metric or method is for values at sites, so it needs coords")
    if lags is not None:
        first, second = read_series("x", x, -1), read_series("y", y, -1)
        return at_lags(first, second, checked_lags(lags), correlation, run)

    x_shape = _shape(x)
    y_shape = _shape(y)
    if axis is None or max(len(x_shape), len(y_shape)) <= 1:
        return between_grids(read_matching([("x", x), ("y", y)], run.threads), correlation, run)
    if math.prod(x_shape) >= math.prod(y_shape):
        return against_index(read_series("x", x, axis), read("y", y), correlation, run)
    return against_index(read_series("y", y, axis), read("x", x), correlation, run)


def _at_sites(
    x: Data, y: Data, axis: int | str | None, coordinates: Coordinates, correlation: Correlation, run: Run
) -> SiteAssociation | AssociationMap[Any, Any, Any]:
    if axis is None or max(len(_shape(x)), len(_shape(y))) <= 1:
        return between_maps(read("x", x), read("y", y), coordinates, correlation, run)
    one, many = sorted([("x", x), ("y", y)], key=lambda named: (math.prod(_shape(named[1])), len(_shape(named[1]))))
    maps = read(*many, lazy=True)
    return against_map(maps, maps.labels.axis("axis", axis), read(*one), coordinates, correlation, run)


def _shape(data: Data) -> Shape:
    """Without reading a lazy cube."""
    return tuple(data.shape if hasattr(data, "shape") else np.shape(data))
