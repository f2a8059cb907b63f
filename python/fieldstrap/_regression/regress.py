"""The call that fits a regression. What it is given says where the dependence lies."""

from dataclasses import replace
from typing import Any, Literal, NamedTuple, overload

import numpy as np

from .. import _checks as checks
from .._bootstrap.methods import Sieve
from .._data import Labels, Sample, diagnostics_as_grid, read, read_series
from .._data.space.sites import Coordinates, read_coords
from .._data.time.date_columns import with_dates_as_index
from .._data.time.season import Period, check_period
from .._dependence.design import Design
from .._dependence.grid import GridKernel, OverGrid
from .._dependence.model import Dependence, Fit, Inference
from .._dependence.sites import OverSites
from .._diagnostics import Diagnostic, warn
from .._display import reported
from .._inference.procedure import Procedure
from .._run import Run, RunKeywords
from .._series.methods import Averaged, TimeMethod, WildSieve, method_along_time
from .._spatial.stations.dependent_wild import DependentWild
from .._types import (
    Array,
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
from .arguments import Arguments, resolve_arguments
from .estimators.family import (
    LINKS,
    EmptyRowsError,
    Family,
    FamilyName,
    estimated,
    event_diagnostics,
    offset_diagnostics,
)
from .estimators.least_squares import RedundantTermError, redundant_terms
from .formula.text import is_named_reference
from .results.coefficients import covariance_of, fields_of
from .results.maps import RegressionMaps, regress_each_series
from .results.new_rows import RowReader
from .results.refit import Refit, Replay, detached
from .results.regression import Regression
from .rows import along_time_of, at_given_time, declared_sites, series_of, time_columns
from .variables import build_design, read_variables


class _Keywords(RunKeywords, total=False):
    time: Data
    coords: Data
    weights: Data
    absorb: Data
    family: FamilyName
    offset: Data
    intercept: bool
    period: Period
    bandwidth: Literal["auto"] | float
    metric: Metric
    method: Procedure | None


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
def regress(
    y: Data,
    X: Data = None,
    *,
    coords: Data = None,
    axis: int | str | None = None,
    time: Data = None,
    weights: Data = None,
    absorb: Data = None,
    family: FamilyName = "gaussian",
    offset: Data = None,
    intercept: bool = True,
    period: Period = None,
    bandwidth: Literal["auto"] | float = "auto",
    metric: Metric = "euclidean",
    method: Procedure | None = None,
    n_resamples: int | None = None,
    rng: Seed = None,
    workers: int | None = None,
    progress: Progress = "auto",
    executor: Executor = None,
) -> Regression | RegressionMaps[Any, Any, Any]:
    """Fit a regression whose intervals and p-values allow for dependence over sites, a grid or time.

    What it is given says where the dependence lies, and the summary says which it took.

    - With `coords`, the rows are sites. Rows with equal coordinates are one site, so a long table is a panel.
    - A GeoDataFrame, or a `y` with longitudes and latitudes on its one axis, is at those sites, unless `period` or a
      `Sieve` says that its rows are dates. Beside sites, `time` only orders lags and periods.
    - Any other `y` with one axis is a series. Its dates are those of its index, or else of the table's column of dates,
      or of its "year" with any "quarter", "month", "week", "day" or "doy".
    - A `y` with two or three axes is a grid.
    - With `axis`, it holds many series, each regressed on the same `X`.

    Parameters
    ----------
    y : array-like or str
        One value for each site, date or cell; or a formula, with a pandas or Polars table as `X`. Incomplete rows are
        left out and counted. A formula is Python code, and runs with your rights, so never take one from a stranger.
    X : array-like, optional
        An array or frame with a column for each term, or a mapping of them. For a grid: grids, in a list, mapping or
        Dataset. If it is a table, `coords`, `weights`, `absorb` and `offset` may name its columns or index levels. A
        regressor of dates counts in years, and one of spans in days.
    coords : array-like or list of str, optional
        The sites, as for `DependentWild`.
    axis : int or str, optional
        The axis of time in a cube. The result has a map for each coefficient.
    {time}
    weights : array-like or str, optional
        Those of weighted least squares, such as population or cell area. For shares, their trials.
    absorb : array-like, str, or a tuple of them, optional
        Group labels. These fixed effects are removed, and with them the intercept. A series takes up to 200 groups.
    family : {"gaussian", "binomial", "poisson"}, default "gaussian"
        Least squares; logistic regression of presences or shares, which cannot absorb effects; or Poisson regression of
        any values from 0 up, which leaves out the groups whose values are all 0. The errors do not assume the family's
        own variance, so counts may be overdispersed.
    offset : array-like or str, optional
        A term whose coefficient is 1, on the scale of the link, such as the logarithm of each count's exposure.
    intercept : bool, default True
        Whether to fit a constant.
    period : "auto", "year", int or None, default None
        Along time, the season that is fitted too, as for `trend_test`. By default a season only gets a warning, since
        it may be the very question.
    bandwidth : "auto" or float, default "auto"
        Over space, how far dependence is counted: in the unit of `coords`, in km, or in cells.
    {metric}
    method : Averaged, Sieve or DependentWild, optional
        Along time the default is `Averaged()`. `Sieve(order=1)` asserts the AR(1) noise that many papers assume,
        and `Sieve(order=0)` independent errors. A result's `method` repeats its run.
    {run of maps}

    Returns
    -------
    Regression or RegressionMaps
        The second with `axis`.

    Raises
    ------
    ValueError
        If arrays of terms are collinear (a formula drops such a term, and says so), an
        outcome is outside its family's range, a term separates the outcomes, or the fit does
        not converge. In a cube, a series that cannot be fitted is NaN.
    {errors}

    Warns
    -----
    ValidityWarning
        If a regressor varies in few places, there are under 8 events, both sides follow the calendar, or the residuals'
        dependence is too long to judge.

    See Also
    --------
    association_test : A correlation, where neither side is the outcome.

    Notes
    -----
    The coefficients are the usual ones. Over space their errors are Conley's (1999), which the dependent wild bootstrap
    of Kurisu, Kato and Shao (2024) gives, with a fitted bandwidth and a small-sample correction. Along time they are
    those of `trend_test`. Both need residuals whose dependence is well inside the domain, and neither mends a missing
    confounder.

    A regressor that varies in few places, or dependence as long as the region, leaves few degrees of freedom. A panel
    needs `coords`: there are no clusters without them. Shocks to all sites at once must be absorbed. Its periods come
    from an absorbed factor, from a column or index level named for time, or from the order of each site's rows.
    Where whole groups were treated, such as states, give each row its group's coordinates, so that the group's own
    shocks count in full.

    References
    ----------
    {Conley 1999}

    {Kurisu 2024}

    Examples
    --------
    {some sites}
    >>> table = {"rain": maps[:, 0], "warmth": maps[:, 1]}
    >>> crop = 0.5 * table["rain"] + maps[:, 2]
    >>> fit = fs.regress(crop, table, coords=coords, rng=0)
    >>> print(fit.to_frame()[["estimate", "standard_error", "pvalue"]].round(2))
               estimate  standard_error  pvalue
    term
    Intercept     -0.03            0.13    0.83
    rain           0.43            0.10    0.00
    warmth        -0.12            0.13    0.35

    Presences take a family.

    >>> presence = fs.regress(crop > 0, table, coords=coords, family="binomial", rng=0)
    >>> print(f"{presence.estimate['rain']:.2f} ± {presence.standard_error['rain']:.2f}")
    1.00 ± 0.31
    """
    run = Run(n_resamples, rng, workers, progress, executor)
    run.require_two_replicates()
    run.reserve(1)
    intercept = checks.flag("intercept", intercept)
    if isinstance(method, DependentWild):
        coords = method._coordinates if coords is None else coords
        metric = method.metric if metric == "euclidean" else metric
    settings = _checked_settings(
        period, bandwidth, metric, method, has_coords=coords is not None, has_axis=axis is not None
    )
    checks.choice("family", family, *LINKS)
    if family == "binomial" and absorb is not None:
        raise ValueError(
            "a logistic regression cannot absorb effects, since small groups bias its slopes. If the groups are large, "
            "add them to a formula, as in 'y ~ x + C(group)'"
        )
    arguments = resolve_arguments(
        y, X, time=time, coords=coords, weights=weights, absorb=absorb, offset=offset, intercept=intercept
    )

    if axis is None:
        outcome = read("y", with_dates_as_index(arguments.y, 0)[0]).squeezed()
    else:
        _require_no_bandwidth(settings)
        _require_no_metric(settings)
        series = read_series("y", arguments.y, axis, None if time is None else False)
        if arguments.time:
            series = at_given_time(series.stored, series.axis, arguments.time)
        if not series.is_single:
            run.suit(series.map_shape)
            return regress_each_series(series, arguments, settings.along_time(), family, run)
        outcome = series.stored

    try:
        model, fit = _fitted(outcome, arguments, settings, family, run.threads)
        inference = model.dependence.infer(fit, run)
    except ValueError:
        # What was doubtful in the formula is often why no model fits.
        warn(arguments.diagnostics)
        raise
    inference = replace(inference, diagnostics=[*model.diagnostics, *inference.diagnostics])
    return reported(_result(outcome, arguments, model, fit, inference, run), inference.diagnostics)


class _Settings(NamedTuple):
    period: Period
    #: None is automatic.
    bandwidth: float | None
    metric: Metric
    method: object

    def along_time(self) -> TimeMethod:
        return method_along_time(self.method, self.period, usual_period=None)

    def over_space(self, kind: type) -> float | None:
        """The bandwidth. `kind` is that of the methods that suit the rows."""
        method = self.method
        if method is None:
            return self.bandwidth
        if not (isinstance(method, DependentWild | GridKernel) and isinstance(method, kind)):
            raise TypeError(
                f"over space, method must be None or that of a result on the same rows, not {checks.shown(method)}. "
                "A Sieve is for series; here, set bandwidth"
            )
        if getattr(method, "kernel", "spherical") != "spherical":
            raise ValueError("a regression over sites has the spherical kernel; leave out DependentWild's kernel")
        is_automatic = getattr(method, "_is_automatic", False) or isinstance(method.bandwidth, str)
        return self.bandwidth or (None if is_automatic else float(method.bandwidth))


def _checked_settings(
    period: Period, bandwidth: object, metric: Metric, method: object, *, has_coords: bool, has_axis: bool
) -> _Settings:
    period = check_period(period)
    distance = checks.word_or("bandwidth", bandwidth, checks.positive, "auto")
    checks.choice("metric", metric, "euclidean", "haversine")
    if has_axis and has_coords:
        raise ValueError(
            "axis gives a regression along time for each series, and coords one over sites; pass one of them"
        )
    return _Settings(
        period=period, bandwidth=None if isinstance(distance, str) else distance, metric=metric, method=method
    )


def _require_no_metric(settings: _Settings) -> None:
    if settings.metric != "euclidean":
        raise ValueError(f"metric={settings.metric!r} measures distances between sites, so it needs coords")


def _require_no_bandwidth(settings: _Settings) -> None:
    if settings.bandwidth is not None:
        raise ValueError("bandwidth is for sites and grids; pass coords, or leave it out")


class _Model(NamedTuple):
    design: Design
    family: Family
    dependence: Dependence
    #: Of the rows, with the dates that they were given.
    labels: Labels
    diagnostics: list[Diagnostic]


def _sites_of(y: Sample, arguments: Arguments, settings: _Settings) -> Coordinates | None:
    given = arguments.coords
    if given is None:
        # A season or a sieve says that the rows are dates.
        is_along_time = settings.period is not None or isinstance(settings.method, Averaged | Sieve | WildSieve)
        return None if is_along_time else declared_sites(y, arguments)
    return given if isinstance(given, Coordinates) else read_coords(given, settings.metric, complete=False)


def _model_of(y: Sample, arguments: Arguments, settings: _Settings, family: FamilyName, left_out: Array) -> _Model:
    """The rows are sites if they have coordinates, dates if y has one axis, and otherwise cells."""
    sites = _sites_of(y, arguments, settings)
    is_series = sites is None and len(y.shape) == 1
    if sites is None:
        _require_no_metric(settings)
    if is_series:
        _require_no_bandwidth(settings)
    elif settings.period is not None:
        raise ValueError("period is for a series; over space, absorb the season")
    if arguments.time is not None and sites is None and not is_series:
        raise ValueError(f"y has shape {y.shape}, so time needs axis, which says where each series runs")
    if len(y.shape) > (3 if sites is None else 1):
        raise ValueError(
            f"y has shape {y.shape}; it needs one value for each row of coords, or else 1 to 3 axes. "
            "Stack a panel into a long table"
        )
    variables = read_variables(y, arguments.x, arguments.weights, arguments.absorb, arguments.offset)
    is_used = variables.is_complete() & ~np.isnan(y.values.ravel())
    is_used[left_out] = False

    dependence: Dependence
    labels = y.labels
    season: list[FloatArray] = []
    if sites is not None:
        sites = sites.matched_to(y)
        is_used &= sites.is_known
        dependence = OverSites(sites, settings.over_space(DependentWild), time_columns(y, arguments))
    elif is_series:
        series = series_of(y, arguments, is_method_given=(settings.method, settings.period) != (None, None))
        labels = series.dated or y.labels
        dependence = along_time_of(series, settings.along_time(), variables, arguments.intercept)
        steps = dependence.steps_of_rows(y.values.size)
        is_used &= ~np.isnan(steps)
        season = dependence.season_columns(np.nan_to_num(steps), steps[is_used])
    else:
        dependence = OverGrid(y.shape, settings.over_space(GridKernel), diagnostics_as_grid(y))
    design = build_design(variables, is_used, intercept=arguments.intercept, season=season)
    return _Model(
        design,
        Family.of(family, variables, design),
        dependence,
        labels,
        [*arguments.diagnostics, *variables.diagnostics],
    )


def _without_redundant_terms(model: _Model, workers: int) -> _Model:
    """A formula makes its terms itself, so it may give some that the effects or its other terms determine."""
    design = model.design
    # Of terms that determine each other the last is dropped, so the levels that were named as references come last.
    order = sorted(range(len(design.regressors)), key=lambda at: is_named_reference(design.regressor_names[at]))
    names, regressors = zip(*((design.regressor_names[at], design.regressors[at]) for at in order), strict=True)
    found = redundant_terms(replace(design, regressor_names=names, regressors=regressors), workers)
    dropped, collinear = set(found), [name for name, each in found.items() if each.cause == "terms"]
    kept = [number for number, name in enumerate(design.regressor_names) if name not in dropped]
    if not dropped or not kept:
        return model
    diagnostics = []
    if collinear and not (design.effects or design.season):
        shown = ", ".join(map(repr, collinear))
        diagnostics.append(
            Diagnostic(
                "term-dropped",
                f"The other terms determine {shown}, so their coefficients take in its effect. It was dropped.",
            )
        )
    design = replace(
        design,
        regressor_names=tuple(design.regressor_names[number] for number in kept),
        regressors=[design.regressors[number] for number in kept],
        dropped_terms=tuple(name for name in design.regressor_names if name in dropped),
    )
    return model._replace(design=design, diagnostics=[*model.diagnostics, *diagnostics])


def _fitted(
    y: Sample, arguments: Arguments, settings: _Settings, family: FamilyName, workers: int
) -> tuple[_Model, Fit]:
    """Without the rows that have no events under a level of their own, and a formula's redundant terms."""
    values = y.values.ravel()
    left_out = np.empty(0, np.intp)
    stated: list[Diagnostic] = []
    while True:
        model = _model_of(y, arguments, settings, family, left_out)
        try:
            model, fit = _with_terms_fitted(
                values, model, may_drop_terms=arguments.formula is not None, workers=workers
            )
        except EmptyRowsError as error:
            left_out = np.concatenate([left_out, error.rows])
            stated.append(error.diagnostic)
            continue
        of_events = event_diagnostics(values[model.design.rows], model.family)
        of_offset = offset_diagnostics(values[model.design.rows], model.design.rows, model.family)
        return model._replace(diagnostics=[*model.diagnostics, *stated, *of_offset, *of_events]), fit


def _with_terms_fitted(y: FloatArray, model: _Model, *, may_drop_terms: bool, workers: int) -> tuple[_Model, Fit]:
    try:
        return model, estimated(y, model.design, model.family, workers)
    except RedundantTermError:
        if not may_drop_terms:
            raise
    model = _without_redundant_terms(model, workers)
    return model, estimated(y, model.design, model.family, workers)


def _result(y: Sample, arguments: Arguments, model: _Model, fit: Fit, inference: Inference, run: Run) -> Regression:
    design = model.design
    residuals = fit.residuals if fit.likelihood is None else fit.likelihood.residuals
    uncorrected = inference.uncorrected_error
    refit = Refit(
        y=y.values.flatten(),
        design=detached(design),
        family=model.family,
        dependence=model.dependence,
        replay=Replay.of(run),
    )
    return Regression(
        **fields_of(fit, inference, y.labels, run.seed),
        residuals=design.on_given_rows(residuals).reshape(y.shape),
        family=model.family.name,
        n_dropped=design.n_given - len(design.rows),
        uncorrected_covariance=None if uncorrected is None else covariance_of(uncorrected, inference.correlation),
        dropped_terms=design.dropped_terms,
        _statistic="Regression",
        _dependence=inference.description,
        _absorbed=tuple(effect.name for effect in design.effects),
        _refit=refit,
        _reader=RowReader(
            formula=arguments.formula,
            place_names=arguments.place_names,
            offset_name=arguments.offset_name,
            shape=y.shape,
            labels=y.labels,
            time=model.labels,
        ),
    )
