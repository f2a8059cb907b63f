"""The call that gives errors to a model that was fitted elsewhere."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from .._data import Sample, read
from .._data.containers import table_in
from .._dependence.design import Design
from .._dependence.given import OfGivenModel
from .._display import reported
from .._extras import is_pandas, require
from .._run import Run
from .._types import Array, Data, Executor, FloatArray, Metric, Progress, Seed
from .arguments import Where, as_table, resolve_arguments
from .estimators import fitted_models
from .estimators.family import Family
from .estimators.fitted_models import GivenModel, Working
from .estimators.least_squares import least_squares
from .placing import checked_settings, placed
from .results.refit import Refit, Replay
from .results.regression import Regression, regression_of
from .variables import read_variables


def robust_errors(
    model: Any,
    *,
    time: Data = None,
    coords: Data = None,
    distances: Data = None,
    cluster: Data = None,
    metric: Metric = "euclidean",
    n_resamples: int | None = None,
    rng: Seed = None,
    workers: int | None = None,
    progress: Progress = "auto",
    executor: Executor = None,
) -> Regression:
    """Give a model that was fitted elsewhere the errors of `regress`, over time, sites or clusters.

    The keywords take values, or the names of columns of the table that a formula read. Rows that the model dropped are
    dropped from them too. Without any, the rows are a series.

    Parameters
    ----------
    model : statsmodels result, or a pair of arrays
        A fit of least squares, a GLM, a discrete model, RLM or QuantReg. For any other, the estimates and their
        influence values: a row for each observation and a column for each estimate, whose error is that column's mean.
    {time}
    {sites}
    {cluster}
    {metric}
    {run}

    Returns
    -------
    Regression
        With the model's own coefficients and names. Its `ordinary_standard_error` is the model's own too. A pair has
        no `residuals`, so those are NaN.

    Raises
    ------
    ValueError
        If the fit has not converged, or has a penalty; or a keyword does not match its rows.
    TypeError
        If the model is of another kind.
    MemoryError
        If the work would not fit, before it starts.

    Warns
    -----
    ValidityWarning
        If a term rests on few clusters or places, or dependence is about as long as the data.

    See Also
    --------
    regress : It fits least squares, logistic and Poisson regression itself.

    Notes
    -----
    A model with one linear predictor is a weighted regression of its working residuals. For a quantile those are signs
    over the density, which is taken to be the same in all rows. Any other term, such as a negative binomial's `alpha`,
    is the mean of its influence values. That does not allow for what the fit took from the residuals, so it needs more
    data. `predict` takes a column for each term, under an identity, log or logit link. For other links, and for a
    formula's own transforms, use the model's.

    References
    ----------
    {Conley 1999}

    {Pustejovsky 2018}

    Examples
    --------
    {a series}
    >>> import statsmodels.formula.api as smf
    >>> river = {"years": np.arange(200), "flow": 0.02 * np.arange(200) + noise}
    >>> low_flows = fs.robust_errors(smf.quantreg("flow ~ years", river).fit(q=0.1))
    >>> print(np.round(low_flows.confidence_interval(), 2)[:, 1])
    [0.01 0.03]
    """
    run = Run(n_resamples, rng, workers, progress, executor)
    run.require_two_replicates()
    run.reserve(1)
    where = Where(time=time, coords=coords, distances=distances, cluster=cluster)
    settings = checked_settings(where, metric=metric)
    is_pair = isinstance(model, tuple | list) and len(model) == 2
    if is_pair:
        given = fitted_models.read_pair(*model)
        n_rows = given.scores.shape[1]
        index = model[1].index if is_pandas(model[1]) else None
        rows = _Rows(_labelled(n_rows, index), None, np.arange(n_rows), where)
    else:
        fitted_models.require_readable(model)
        rows = _rows_of(model.model, where)

    arguments = resolve_arguments(rows.y.record.data, rows.table, rows.where)
    is_used = np.isin(np.arange(rows.y.shape[0]), rows.used)
    found = placed(rows.y, arguments, settings, read_variables(rows.y, replace(arguments, x=None)), is_used)
    if n_unplaced := np.count_nonzero(is_used & ~found.is_used):
        raise ValueError(f"{n_unplaced} rows that the model used have no date or site; fit it without them")
    design = Design.of_columns(rows.used, len(is_used), {}, intercept=True)
    refit = Refit(y=rows.y.values, design=design, dependence=OfGivenModel(found.dependence), replay=Replay.of(run))
    refit = replace(refit, given=given) if is_pair else _with_model(refit, model, run.threads)
    fit = refit.fit()
    inference = refit.dependence.infer(fit, run)
    residuals = np.full(len(rows.used), np.nan) if is_pair else _residuals_of(model)
    result = regression_of(rows.y, found.labels, refit, fit, inference, residuals)
    return reported(result, [*found.diagnostics, *inference.diagnostics])


class _Rows(NamedTuple):
    """Those that the model was given."""

    #: Only its labels count.
    y: Sample
    table: Data
    #: The numbers of those that it used.
    used: Array
    where: Where


def _labelled(n_rows: int, index: Data, name: str | None = None) -> Sample:
    return read("y", np.zeros(n_rows) if index is None else require("pandas", "An index").Series(0.0, index, name=name))


def _rows_of(model: Any, where: Where) -> _Rows:
    """Dropped rows stay, as gaps in time, if the keywords have them and their labels are known."""
    frame, index = getattr(model.data, "frame", None), model.data.row_labels
    dropped = np.array(getattr(model.data, "missing_row_idx", None) or [], np.intp)
    n_used, n_given = len(model.endog), len(model.endog) + len(dropped)
    used = np.delete(np.arange(n_given), dropped)
    name = model.endog_names if isinstance(model.endog_names, str) else model.endog_names[0]
    parts = [part for keyword in where for part in _parts_of(keyword)]
    has_used_rows = any(_n_rows(part) == n_used for part in parts)
    if frame is not None:
        table = as_table(frame).iloc[used] if has_used_rows else as_table(frame)
        return _Rows(
            _labelled(len(table), table.index, name), table, np.arange(n_used) if has_used_rows else used, where
        )
    # Without a formula, the model has kept only the labels of the rows that it used.
    is_by_label = index is not None and all(_has_labels(part, index) for part in parts if _n_rows(part) == n_given)
    if not (has_used_rows or is_by_label):
        return _Rows(_labelled(n_given, None), None, used, where)
    table = model.data.orig_exog if table_in(model.data.orig_exog) is not None else None
    where = Where(*(_at_labels(keyword, index, is_square=keyword is where.distances) for keyword in where))
    return _Rows(_labelled(n_used, index, name), table, np.arange(n_used), where)


def _parts_of(keyword: Data) -> list[Data]:
    """A tuple or a mapping holds several columns."""
    if isinstance(keyword, dict):
        return list(keyword.values())
    is_several = isinstance(keyword, tuple | list) and len(keyword) <= 3
    return list(keyword) if is_several else [keyword]


def _n_rows(values: Data) -> int | None:
    shape = getattr(values, "shape", None) or ((len(values),) if isinstance(values, list) else ())
    return shape[0] if shape else None


def _has_labels(values: Data, index: Any) -> bool:
    return is_pandas(values) and index is not None and values.index.is_unique and bool(index.isin(values.index).all())


def _at_labels(keyword: Data, index: Any, *, is_square: bool = False) -> Data:
    if isinstance(keyword, dict):
        return {name: _at_labels(part, index) for name, part in keyword.items()}
    if isinstance(keyword, tuple | list) and len(keyword) <= 3:
        return tuple(_at_labels(part, index) for part in keyword)
    if not _has_labels(keyword, index):
        return keyword
    return keyword.loc[index, index] if is_square else keyword.loc[index]


def _residuals_of(result: Any) -> FloatArray:
    means = np.asarray(result.predict())
    return np.asarray(result.model.endog - means) if means.ndim == 1 else np.full(len(means), np.nan)


def _with_model(refit: Refit, result: Any, workers: int) -> Refit:
    terms, estimates = fitted_models.terms_of(result), np.array(result.params, np.float64).ravel("F")
    errors, covariance = np.array(result.bse).ravel("F"), np.array(result.cov_params())
    working = fitted_models.working_regression(result)
    n_linear = 0 if working is None else result.model.exog.shape[1]
    scores = np.empty((0, len(refit.design.rows)))
    if n_linear < len(terms):
        scores = fitted_models.scores_of_likelihood(result)[n_linear:]
        fitted_models.require_maximum(scores.sum(axis=1), errors[n_linear:])
    scores = scores - scores.mean(axis=1, keepdims=True)
    given = GivenModel(terms=terms, estimates=estimates, scores=scores, covariance=covariance)
    if working is None:
        return replace(refit, given=given, family=Family(name=type(result.model).__name__, given_link="own"))
    return _with_working_regression(replace(refit, given=given), result, working, workers)


def _with_working_regression(refit: Refit, result: Any, working: Working, workers: int) -> Refit:
    assert refit.given is not None
    model, given, rows = result.model, refit.given, refit.design
    exog = np.asarray(model.exog, np.float64)
    constants = [at for at, column in enumerate(exog.T) if np.all(column == 1)][:1]
    others = [at for at in range(exog.shape[1]) if at not in constants]
    columns = {given.terms[at]: exog[:, at].copy() for at in others}
    design = Design.of_columns(rows.rows, rows.n_given, columns, intercept=bool(constants))
    mean_weight = 1.0
    if working.weights is not None:
        mean_weight = float(working.weights.mean())
        design = replace(design, weights=(working.weights / mean_weight).clip(1e-200))
    rest = least_squares(design.on_given_rows(working.residuals), design, workers)
    # The signs of a quantile's residuals add up to 0 only nearly.
    if not working.family.startswith("quantile"):
        fitted_models.require_maximum(rest.coefficients, np.linalg.norm(rest.influence * rest.residuals, axis=1))
    offsets = [np.asarray(each) for name in ("offset", "exposure") if (each := getattr(model, name, None)) is not None]
    offset = np.sum(offsets, axis=0) if offsets else 0.0
    family = Family(
        name=working.family,
        offset=design.on_given_rows(np.broadcast_to(offset, len(exog))) if offsets else None,
        mean_weight=mean_weight,
        has_precisions=working.is_likelihood,
        given_link=working.link,
    )
    y = design.on_given_rows(offset + exog @ given.estimates[: exog.shape[1]] + rest.residuals)
    return replace(refit, y=y, design=design, family=family, given=replace(given, places=(*constants, *others)))
