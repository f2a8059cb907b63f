"""Regression with errors that allow for dependence."""

from dataclasses import replace
from typing import Any, Literal

import numpy as np

from .. import _checks as checks, _core
from .._data import Labels, Sample, Series, read, read_series
from .._data.axis import role_of
from .._data.formula import as_table, columns_named, evaluated, table_diagnostics
from .._data.season import Period, check_period
from .._data.variables import Variables, on_rows, read_codes
from .._diagnostics import warn
from .._extras import is_pandas
from .._methods.dependent_wild import DependentWild, Metric
from .._regression.fit import Fit, least_squares
from .._regression.space import over_cells, over_sites
from .._regression.time import joined, test_terms
from .._results.regression import Regression, RegressionMaps
from .._run import Run
from .._types import Array, Data, Executor, Progress, Seed


def _time_columns(y: Sample, table: Data) -> list[Array]:
    """The columns and the levels of the index that are named for time."""
    named = [table[name] for name in getattr(table, "columns", ()) if role_of(str(name)) == "time"]
    if is_pandas(y.origin):
        index = y.origin.index
        named += [
            np.array(index.get_level_values(at))
            for at, name in enumerate(index.names)
            if role_of(str(name)) == "time" or index.get_level_values(at).dtype.kind == "M"
        ]
    return [on_rows(y, read_codes("time", each), []) for each in named if np.ndim(each) == 1]


def _residuals(y: Sample, fit: Fit, rows: Array) -> Array:
    residuals = np.full(y.values.size, np.nan)
    residuals[rows] = fit.residuals * fit.scale
    return residuals.reshape(y.shape)


def _maps(
    series: Series, x: Data, weights: Data, absorb: Data, intercept: bool, period: Period, run: Run
) -> RegressionMaps:
    noise = np.random.default_rng(0).standard_normal(series.stored.shape[series.axis])
    variables = Variables(Sample("y", noise, series.stored.labels.select([series.axis])), x, weights, absorb)
    # Any noise shows what is wrong with the regressors.
    fit = least_squares(noise, variables, np.flatnonzero(variables.complete(noise)), intercept, run.threads)
    tests, concerns = test_terms(series, variables, intercept, period, run)
    warn([*variables.notes, *concerns])
    return RegressionMaps(terms=fit.terms, _tests=tuple(tests))


def _along_time(
    y: Sample, variables: Variables, intercept: bool, period: Period, run: Run
) -> tuple[dict[str, Any], list[str]]:
    series = Series(y, 0)
    tests, concerns = test_terms(series, variables, intercept, period, run)
    fields = joined(tests)
    if cycles := series.cycles(period)[0]:
        slopes = fields["estimate"][len(tests) - len(variables.terms) :]
        left = y.values - sum(slope * column for slope, column in zip(slopes, variables.columns, strict=True))
        entries = series.reading.spaced(np.arange(len(left), dtype=np.float64))
        rest, seen = _core.without_cycles(series.reading.spaced(left)[None], cycles), ~np.isnan(entries)
        fields["residuals"] = rest[seen][np.argsort(entries[seen])]
    return fields, concerns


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
) -> Regression | RegressionMaps:
    """Least squares, with intervals and p-values that allow for dependence. What it is given says where that lies.

    y: one value for each site, date or cell; or a formula, with the table as `X`. Incomplete rows are left out.
    X: an array or frame with a column for each term, or a mapping of them. For a grid: grids, in a list or mapping.
    coords: as for `DependentWild`. The rows are then sites, and rows with equal coordinates make a panel. Without it,
        they are a series in time order, or the cells of a grid.
    axis: each series along it is regressed on the same `X`, which gives a map for each coefficient.
    weights: those of weighted least squares, such as population or cell area.
    absorb: group labels, or a tuple of them. These fixed effects are removed, and with them the intercept.
    period: along time, the season that is fitted too: "year", a number of steps, or "auto" to find it from dates.
    bandwidth: over space, how far dependence is counted, in the unit of `coords`, in km, or in cells.

    With a table, `coords`, `weights` and `absorb` may be column names. The other keywords are as for `bootstrap`.
    """
    run, table = Run(n_resamples, rng, workers, progress, executor), X
    run.reserve_spread(1)
    intercept, period = checks.flag("intercept", intercept), check_period(period)
    given = checks.word_or("bandwidth", bandwidth, checks.positive, "auto")
    if checks.choice("metric", metric, "euclidean", "haversine") != "euclidean" and coords is None:
        raise ValueError(f"metric={metric!r} measures distances between sites, so it needs coords")
    if isinstance(y, str):
        table = as_table(X)
        y, X, intercept = evaluated(y, table, intercept)
    named = {"coords": coords, "weights": weights, "absorb": absorb}
    if table is X and hasattr(X, "columns"):
        # A column that is named for another role is no regressor.
        taken = {name for value in named.values() for name in checks.listed(value)[:9] if isinstance(name, str)}
        X = X[[name for name in X.columns if name not in taken]] if taken else X
    coords, weights, absorb = (columns_named(name, value, table) for name, value in named.items())
    if axis is not None and coords is not None:
        raise ValueError(
            "axis gives a regression along time for each series, and coords one over sites; pass one of them"
        )
    series = None if axis is None else read_series("y", y, axis)
    sample = read("y", y).squeezed() if series is None else series.stored
    is_over_space = coords is not None or (axis is None and len(sample.shape) > 1)
    if period is not None if is_over_space else given != "auto":
        raise ValueError(
            "period is for a series; over space, absorb the season"
            if is_over_space
            else "bandwidth is for sites and grids; pass coords, or leave it out"
        )
    if series is not None and not series.is_single:
        return _maps(series, X, weights, absorb, intercept, period, run)
    if len(sample.shape) > (3 if coords is None else 1):
        raise ValueError(
            f"y has shape {sample.shape}; it needs one value for each row of coords, or else 1 to 3 axes. "
            "Stack a panel into a long table"
        )

    variables = Variables(sample, X, weights, absorb)
    kept = variables.complete(sample.values.ravel())
    if coords is not None:
        method, placed = DependentWild._of_rows(sample, coords, bandwidth, metric)
        kept &= placed
    rows = np.flatnonzero(kept)
    fit = least_squares(sample.values.ravel(), variables, rows, intercept, run.threads)
    residuals = _residuals(sample, fit, rows)
    if coords is not None:
        times = [each[rows] for each in (*variables.factors, *_time_columns(sample, table), *variables.columns)]
        fields, concerns = over_sites(fit, method._with(coords=method.coords[kept[placed]]), times, run)
        concerns = [*method._described.notes, *concerns]
    elif is_over_space:
        fields, concerns = over_cells(
            fit, sample.holding(residuals), rows, None if isinstance(given, str) else given, run
        )
        concerns += replace(sample, notes=()).input_diagnostics()
    else:
        fields, concerns = _along_time(sample, variables, intercept, period, run)
        concerns = table_diagnostics(table) + concerns
        residuals = fields.pop("residuals", residuals)
    warn([*variables.notes, *concerns])
    fields = {"estimate": fit.estimate} | fields
    return Regression(
        **fields,
        terms=fit.terms,
        bias=fields["bootstrap_distribution"].mean(axis=0) - fields["estimate"],
        residuals=residuals,
        n_observations=len(rows),
        n_dropped=sample.values.size - len(rows),
        seed=run.seed,
        _statistic="Regression",
        _labels=Labels(sample.labels.name, ("term",), (np.array(fit.terms),), sample.labels.units),
        _absorbed=variables.absorbed,
    )
