"""The call that fits a regression. What it is given says where the dependence lies."""

from dataclasses import replace
from typing import Any, Literal, NamedTuple, Unpack, overload

import numpy as np

from .. import _checks as checks
from .._data import Labels, Sample, read, read_series
from .._data.time.date_columns import with_dates_as_index
from .._data.time.season import Period
from .._dependence.design import Design
from .._dependence.model import Dependence, Fit
from .._dependence.time import AlongTime
from .._diagnostics import Diagnostic, warn
from .._display import reported
from .._inference.procedure import Procedure
from .._run import Run, RunKeywords
from .._spatial.stations.dependent_wild import DependentWild
from .._types import Array, BoolArray, Data, DataArray, Executor, FloatArray, IntArray, Labelled, Metric, Progress, Seed
from .arguments import Arguments, Where, resolve_arguments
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
from .placing import Settings, checked_settings, placed
from .results.efficiency import efficient, lag_diagnostics, require_whitening
from .results.maps import RegressionMaps, regress_each_series
from .results.refit import Refit, Replay, detached
from .results.regression import Regression, regression_of
from .rows import at_given_time
from .variables import build_design, read_variables

type Estimator = Literal["ols", "gls"]


class _Keywords(RunKeywords, total=False):
    time: Data
    coords: Data
    distances: Data
    cluster: Data
    weights: Data
    absorb: Data
    family: FamilyName
    estimator: Estimator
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
    distances: Data = None,
    cluster: Data = None,
    axis: int | str | None = None,
    time: Data = None,
    weights: Data = None,
    absorb: Data = None,
    family: FamilyName = "gaussian",
    estimator: Estimator = "ols",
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
    """Fit a regression whose intervals and p-values allow for dependence over sites, a grid, time or clusters.

    What it is given says where the dependence lies, and the summary says which it took.

    - With `coords` or `distances`, the rows are sites. Rows at one place are one site, so a long table is a panel.
    - With `cluster`, they fall into independent groups.
    - With a `time` that repeats, and none of those, the rows of a date depend on each other, and the dates too.
    - A GeoDataFrame, or a `y` with longitudes and latitudes on its one axis, is at those sites, unless `period` or a
      `Sieve` says that its rows are dates. Beside sites or clusters, `time` only orders lags and periods.
    - Any other `y` with one axis is a series. Its dates are those of its index, or else of the table's column of dates,
      or of its "year" with any "quarter", "month", "week", "day" or "doy".
    - A `y` with two or three axes is a grid.
    - With `axis`, it holds many series, each regressed on the same `X`.

    Parameters
    ----------
    y : array-like or str
        One value for each site, date or cell; or a formula, with a pandas or Polars table as `X`. Incomplete rows are
        left out and counted. A formula is Python code, and runs with your rights, so never take one from a stranger.
        In "y ~ w + [x ~ z]", z instruments x.
    X : array-like, optional
        An array or frame with a column for each term, or a mapping of them. For a grid: grids, in a list, mapping or
        Dataset. If it is a table, the keywords that take data may name its columns or index levels. A
        regressor of dates counts in years, and one of spans in days.
    coords : array-like or list of str, optional
        The sites, as for `DependentWild`.
    {distances}
    {cluster}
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
    estimator : {"ols", "gls"}, default "ols"
        "gls" whitens both sides by a fitted correlation. Where dependence is strong, the interval is then often a third
        as wide, and still holds if that correlation is wrong. Its slope rests on differences between neighbours, so it
        resists broad confounders, and is shrunk more by noise in a regressor. Along time it needs a regressor that past
        errors do not move. Weights then count as precisions. It takes no other family, instruments or clusters.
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
        If a regressor varies in few places or clusters, instruments are weak, there are under 8 events, both sides
        follow the calendar, or the residuals' dependence is too long to judge.

    See Also
    --------
    association_test : A correlation, where neither side is the outcome.
    robust_errors : The same errors, for a model that was fitted elsewhere.

    Notes
    -----
    The coefficients are the usual ones. Over space their errors are Conley's (1999), which the dependent wild bootstrap
    of Kurisu, Kato and Shao (2024) gives, with a fitted bandwidth and a small-sample correction. Along time they are
    those of `trend_test`. Both need residuals whose dependence is well inside the domain, and neither mends a missing
    confounder. In clusters they are Bell and McCaffrey's CR2, with Satterthwaite's degrees of freedom (Pustejovsky and
    Tipton, 2018).

    A regressor that varies in few places, or dependence as long as the region, leaves few degrees of freedom. In a
    panel of sites, shocks to all at once must be absorbed. Its periods come from `time`, from an absorbed factor, from
    a column or index level named for time, or from the order of each site's rows. Where whole groups were treated, such
    as states, cluster by those, or give each row its group's site.

    References
    ----------
    {Conley 1999}

    {Kurisu 2024}

    {Pustejovsky 2018}

    Examples
    --------
    {some sites}
    >>> table = {"rain": maps[:, 0], "warmth": maps[:, 1]}
    >>> crop = 0.5 * table["rain"] + maps[:, 2]
    >>> fit = fs.regress(crop, table, coords=coords, rng=0)
    >>> print(fit.to_frame()[["estimate", "standard_error", "pvalue"]].round(2))
               estimate  standard_error  pvalue
    term
    Intercept     -0.03            0.18    0.88
    rain           0.43            0.11    0.00
    warmth        -0.12            0.13    0.36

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
        if coords is None and distances is None:
            coords, cluster = method._coordinates, None
        metric = method.metric if metric == "euclidean" else metric
    where = Where(time=time, coords=coords, distances=distances, cluster=cluster)
    settings = checked_settings(where, metric=metric, period=period, bandwidth=bandwidth, method=method)
    for name in ("coords", "distances", "cluster"):
        if axis is not None and getattr(where, name) is not None:
            raise ValueError(
                f"axis gives a regression along time for each series, and {name} another; pass one of them"
            )
    checks.choice("family", family, *LINKS)
    checks.choice("estimator", estimator, "ols", "gls")
    if estimator == "gls" and family != "gaussian":
        raise ValueError(f"estimator='gls' is for least squares, and not for family={family!r}")
    if family == "binomial" and absorb is not None:
        raise ValueError(
            "a logistic regression cannot absorb effects, since small groups bias its slopes. If the groups are large, "
            "add them to a formula, as in 'y ~ x + C(group)'"
        )
    arguments = resolve_arguments(y, X, where, weights=weights, absorb=absorb, offset=offset, intercept=intercept)
    if arguments.instrumented and family != "gaussian":
        raise ValueError(f"instruments are for least squares, and not for family={family!r}")

    if axis is None:
        outcome = read("y", with_dates_as_index(arguments.y, 0)[0]).squeezed()
    else:
        settings.require_no_distances()
        series = read_series("y", arguments.y, axis, None if time is None else False)
        if arguments.time:
            series = at_given_time(series.stored, series.axis, arguments.time)
        if not series.is_single:
            run.suit(series.map_shape)
            return regress_each_series(series, arguments, settings.along_time(), family, estimator, run)
        outcome = series.stored

    try:
        model, fit = _fitted(outcome, arguments, settings, family, run.threads)
        refit = Refit(
            y=outcome.values.flatten(),
            # A formula makes its own columns.
            design=detached(model.design) if arguments.formula is None else model.design,
            family=model.family,
            dependence=model.dependence,
            replay=Replay.of(run),
        )
        if estimator == "gls":
            require_whitening(refit)
        elif isinstance(model.dependence, AlongTime):
            fit = fit.without_influence()
        inference = model.dependence.infer(fit, run)
        if estimator == "gls":
            refit, fit, inference = efficient(refit, fit, inference, run)
    except ValueError:
        # What was doubtful in the formula is often why no model fits.
        warn(arguments.diagnostics)
        raise
    residuals = fit.residuals if fit.plain_residuals is None else fit.plain_residuals
    result = regression_of(outcome, model.labels, refit, fit, inference, residuals, arguments)
    of_lags = lag_diagnostics(fit.terms, arguments.response_names) if estimator == "gls" else []
    return reported(result, [*model.diagnostics, *of_lags, *inference.diagnostics])


class _Model(NamedTuple):
    design: Design
    family: Family
    dependence: Dependence
    #: Of the rows, with the dates that they were given.
    labels: Labels
    diagnostics: list[Diagnostic]


def _model_of(y: Sample, arguments: Arguments, settings: Settings, family: FamilyName, left_out: Array) -> _Model:
    variables = read_variables(y, arguments)
    is_used = variables.is_complete() & ~np.isnan(y.values.ravel())
    is_used[left_out] = False
    found = placed(y, arguments, settings, variables, is_used)
    design = build_design(variables, found.is_used, intercept=arguments.intercept, season=found.season)
    return _Model(design, Family.of(family, variables, design), found.dependence, found.labels, found.diagnostics)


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
    y: Sample, arguments: Arguments, settings: Settings, family: FamilyName, workers: int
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
