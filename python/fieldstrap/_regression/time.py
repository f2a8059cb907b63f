"""The errors of a regression along time, for one series or for each of many."""

from dataclasses import replace
from typing import Any

import numpy as np

from .._data import Sample, Series, labels_of
from .._data.season import Period
from .._data.variables import Variables
from .._results.intervals import IntervalRule
from .._results.trend import SlopeTest
from .._run import Run
from .._series.index import season_diagnostics
from .._series.slopes import Slope, test_slope
from .._types import Array
from .fit import INTERCEPT

_MOST_DUMMIES = 200


def test_terms(
    series: Series, variables: Variables, intercept: bool, period: Period, run: Run
) -> tuple[list[SlopeTest], list[str]]:
    """Each term has its own null, and all share their signs."""
    (cycles, found), spaced = series.cycles(period), series.reading.spaced
    if cycles and not (intercept or variables.factors):
        raise ValueError("a season has a level of its own; leave out period, or intercept=False")
    # A missing label must make a gap of its row.
    dummies = [
        (codes == level) + 0 * codes for codes in variables.factors for level in np.unique(codes[~np.isnan(codes)])
    ]
    if len(dummies) > _MOST_DUMMIES:
        raise ValueError(
            f"absorb has {len(dummies)} groups, and a series takes {_MOST_DUMMIES}; for a panel, pass coords"
        )
    has_constant, ones = intercept or bool(dummies), np.ones(series.stored.shape[series.axis])
    columns = spaced(np.array([*[ones] * has_constant, *variables.columns, *dummies]))
    regressors = [
        Sample(name, spaced(each), labels_of(None, 1))
        for name, each in zip(variables.terms, variables.columns, strict=True)
    ]
    concerns = season_diagnostics(series, regressors) if period is None else []
    if variables.weights is not None:
        roots = np.sqrt(
            spaced(np.where(variables.weights > 0, variables.weights, np.nan)) / np.nanmax(variables.weights)
        )
        columns, series.reading = columns * roots, replace(series.reading, factors=roots)
    tests, named = [], [*enumerate(variables.terms, has_constant)]
    for number, name in [(0, INTERCEPT)] * (intercept and not dummies) + named:
        # The core has a faster way with a plain constant.
        is_plain = has_constant and number > 0 and variables.weights is None
        tested, fields = test_slope(
            series, Slope(number - is_plain, is_plain, cycles), columns[int(is_plain) :], found, run
        )
        hypotheses = {"null_hypothesis": f"the coefficient of {name} is 0", "alternative_hypothesis": "it is not"}
        tests.append(SlopeTest(**fields | hypotheses, _name=f"{series.labels.title('Regression')} on {name}"))
    return tests, concerns + tested.concerns


def _freedom(pivots: Array) -> Array:
    """Of the Student's law with the same 95% point."""
    from scipy import special

    freedom = np.geomspace(1000, 1, 200)
    return np.asarray(np.interp(np.quantile(np.abs(pivots), 0.95, axis=0), special.stdtrit(freedom, 0.975), freedom))


def joined(tests: list[SlopeTest]) -> dict[str, Any]:
    """The fields of a `Regression` of one series."""
    estimate, error, pvalue = np.array([(each.slope, each.standard_error, each.pvalue) for each in tests]).T
    pivots = np.column_stack([each.null_distribution for each in tests])
    products, sizes = pivots.T @ pivots, error / np.linalg.norm(pivots, axis=0)
    return {
        "estimate": estimate,
        "standard_error": error,
        "bootstrap_distribution": estimate + error * pivots,
        "pvalue": pvalue,
        "covariance": products * np.outer(sizes, sizes),
        "degrees_of_freedom": _freedom(pivots),
        "method": tests[0].method,
        "_rule": IntervalRule(default="studentized", pivots=(error, np.vstack([pivots, -pivots]))),
        "_dependence": "along time, with the rows as a series",
    }
