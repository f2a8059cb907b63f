"""The call that fits a regression. What it is given says where the dependence lies."""

from typing import Any, Literal, NamedTuple, overload

import numpy as np

from .. import _checks as checks
from .._data import Labels, Sample, Series, read, read_series
from .._data.season import Period, check_period
from .._data.sites import read_coords
from .._diagnostics import information_in, warn
from .._inference.intervals import IntervalRule
from .._run import Run, RunKeywords, with_run_keywords
from .._types import (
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
    Unpack,
)
from .along_time import AlongTime, coordinate_diagnostics
from .design import Design, build_design
from .formula import Arguments, resolve_arguments
from .least_squares import least_squares
from .maps import RegressionMaps, regress_each_series
from .model import Dependence, Fit, Inference
from .over_grid import OverGrid
from .over_sites import OverSites, time_columns
from .result import Regression
from .variables import Variables, read_variables


class _Keywords(RunKeywords, total=False):
    coords: Data
    weights: Data
    absorb: Data
    intercept: bool
    period: Period
    bandwidth: Literal["auto"] | float
    metric: Metric


@overload
def regress(y: Data, X: Data = None, *, axis: None = None, **keywords: Unpack[_Keywords]) -> Regression: ...
@overload
def regress(
    y: Labelled, X: Data = None, *, axis: int | str, **keywords: Unpack[_Keywords]
) -> RegressionMaps[DataArray, DataArray, DataArray]: ...
@overload
def regress(
    y: Data, X: Data = None, *, axis: int | str, **keywords: Unpack[_Keywords]
) -> RegressionMaps[FloatArray, IntArray, BoolArray]: ...
@with_run_keywords
def regress(
    y: Data,
    X: Data = None,
    *,
    coords: Data = None,
    axis: int | str | None = None,
    weights: Data = None,
    absorb: Data = None,
    intercept: bool = True,
    period: Period = None,
    bandwidth: Literal["auto"] | float = "auto",
    metric: Metric = "euclidean",
    n_resamples: int = 9999,
    rng: Seed = None,
    workers: int | None = None,
    progress: Progress = "auto",
    executor: Executor = None,
) -> Regression | RegressionMaps[Any, Any, Any]:
    """Least squares, with intervals and p-values that allow for dependence. What it is given says where that lies.

    Parameters
    ----------
    y : array-like or str
        One value for each site, date or cell; or a formula, with the table as `X`. Incomplete rows are left out.
    X : array-like, optional
        An array or frame with a column for each term, or a mapping of them. For a grid: grids, in a list or mapping.
        If it is a table, `coords`, `weights` and `absorb` may be names of its columns.
    coords : array-like, optional
        As for `DependentWild`. The rows are then sites, and rows with equal coordinates make a panel. Without it, they
        are a series in time order, or the cells of a grid.
    axis : int or str, optional
        Each series along it is regressed on the same `X`, which gives a map for each coefficient.
    weights : array-like, optional
        Those of weighted least squares, such as population or cell area.
    absorb : array-like, or a tuple of them, optional
        Group labels. These fixed effects are removed, and with them the intercept.
    intercept : bool
    period : "auto", "year", int or None
        Along time, the season that is fitted too: a year, a number of steps, or none. "auto" finds it from dates.
    bandwidth : "auto" or float
        Over space, how far dependence is counted: in the unit of `coords`, in km, or in cells.
    metric : {"euclidean", "haversine"}
        As for `DependentWild`.
    {run}

    Returns
    -------
    Regression, or RegressionMaps for many series
    """
    run = Run(n_resamples, rng, workers, progress, executor)
    run.require_two_replicates()
    run.reserve(1)
    intercept = checks.flag("intercept", intercept)
    settings = _checked_settings(period, bandwidth, metric, has_coords=coords is not None, has_axis=axis is not None)
    arguments = resolve_arguments(y, X, coords=coords, weights=weights, absorb=absorb, intercept=intercept)

    if axis is None:
        outcome = read("y", arguments.y).squeezed()
    else:
        _require_no_bandwidth(settings)
        series = read_series("y", arguments.y, axis)
        if not series.is_single:
            return regress_each_series(series, arguments, settings.period, run)
        outcome = series.stored

    design, dependence, variables = _model_of(outcome, arguments, settings)
    fit = least_squares(outcome.values.ravel(), design, run.threads)
    inference = dependence.infer(fit, run)
    warn([*variables.diagnostics, *inference.diagnostics])
    return _result(outcome, fit, inference, run)


class _Settings(NamedTuple):
    period: Period
    #: None is automatic.
    bandwidth: float | None
    metric: Metric


def _checked_settings(
    period: Period, bandwidth: object, metric: Metric, *, has_coords: bool, has_axis: bool
) -> _Settings:
    period = check_period(period)
    distance = checks.word_or("bandwidth", bandwidth, checks.positive, "auto")
    if checks.choice("metric", metric, "euclidean", "haversine") != "euclidean" and not has_coords:
        raise ValueError(f"metric={metric!r} measures distances between sites, so it needs coords")
    if has_axis and has_coords:
        raise ValueError(
            "axis gives a regression along time for each series, and coords one over sites; pass one of them"
        )
    return _Settings(period=period, bandwidth=None if isinstance(distance, str) else distance, metric=metric)


def _require_no_bandwidth(settings: _Settings) -> None:
    if settings.bandwidth is not None:
        raise ValueError("bandwidth is for sites and grids; pass coords, or leave it out")


class _Model(NamedTuple):
    design: Design
    dependence: Dependence
    variables: Variables


def _model_of(y: Sample, arguments: Arguments, settings: _Settings) -> _Model:
    """The rows are sites if they have coordinates, dates if y has one axis, and otherwise cells."""
    has_sites = arguments.coords is not None
    is_series = not has_sites and len(y.shape) == 1
    if is_series:
        _require_no_bandwidth(settings)
    elif settings.period is not None:
        raise ValueError("period is for a series; over space, absorb the season")
    if len(y.shape) > (1 if has_sites else 3):
        raise ValueError(
            f"y has shape {y.shape}; it needs one value for each row of coords, or else 1 to 3 axes. "
            "Stack a panel into a long table"
        )
    variables = read_variables(y, arguments.x, arguments.weights, arguments.absorb)
    is_used = variables.is_complete() & ~np.isnan(y.values.ravel())

    dependence: Dependence
    season: list[FloatArray] = []
    if has_sites:
        coordinates = read_coords(arguments.coords, settings.metric, complete=False).matched_to(y)
        is_used &= coordinates.is_known
        dependence = OverSites(coordinates, settings.bandwidth, time_columns(y, arguments.table))
    elif is_series:
        of_table = coordinate_diagnostics(arguments.table)
        dependence = AlongTime.of(Series.along(y, 0), settings.period, variables, arguments.intercept, of_table)
        season = dependence.season_columns()
    else:
        dependence = OverGrid(y, settings.bandwidth)
    design = build_design(variables, is_used, intercept=arguments.intercept, season=season)
    return _Model(design, dependence, variables)


def _result(y: Sample, fit: Fit, inference: Inference, run: Run) -> Regression:
    design = fit.design
    return Regression(
        terms=fit.terms,
        estimate=fit.coefficients,
        residuals=design.on_given_rows(fit.residuals).reshape(y.shape),
        n_observations=len(design.rows),
        n_dropped=design.n_given - len(design.rows),
        standard_error=inference.standard_error,
        covariance=inference.covariance,
        uncorrected_covariance=inference.uncorrected_covariance,
        degrees_of_freedom=inference.degrees_of_freedom,
        pvalue=inference.pvalue,
        bootstrap_distribution=fit.coefficients + inference.replicate_errors,
        bias=inference.replicate_errors.mean(axis=0),
        method=inference.method,
        seed=run.seed,
        _statistic="Regression",
        _labels=Labels(name=y.labels.name, dims=("term",), coords=(np.array(fit.terms),), units=y.labels.units),
        _rule=IntervalRule(inference.interval),
        _information=information_in(inference.diagnostics),
        _dependence=inference.description,
        _absorbed=tuple(effect.name for effect in design.effects),
    )
