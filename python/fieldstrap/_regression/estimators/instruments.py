"""Two-stage least squares: a regression on the first stage's fitted values, with the structural residuals."""

from dataclasses import replace

import numpy as np

from ..._dependence.design import Design
from ..._dependence.model import Fit
from ..._types import FloatArray
from .least_squares import basis_of, least_squares, redundant_terms, solved


def instrumented_terms(design: Design) -> list[str]:
    named = () if design.instruments is None else design.instruments.instrumented
    return [name for name in design.regressor_names if name in named]


def with_regressors(design: Design, columns: dict[str, FloatArray]) -> Design:
    return replace(design, regressor_names=tuple(columns), regressors=list(columns.values()))


def regressors_of(design: Design) -> dict[str, FloatArray]:
    return dict(zip(design.regressor_names, design.regressors, strict=True))


def first_stage_design(design: Design, workers: int) -> Design:
    """The instruments come last, in place of the instrumented terms. Those that add nothing are left out."""
    assert design.instruments is not None
    instrumented = instrumented_terms(design)
    exogenous = {name: column for name, column in regressors_of(design).items() if name not in instrumented}
    columns = exogenous | dict(zip(design.instruments.names, design.instruments.columns, strict=True))
    redundant = redundant_terms(with_regressors(design, columns), workers)
    columns = {name: column for name, column in columns.items() if name not in redundant}
    if len(columns) - len(exogenous) < len(instrumented):
        lost = f", since the other terms or the effects determine {', '.join(map(repr, redundant))}" * bool(redundant)
        raise ValueError(
            f"there are too few instruments: {len(columns) - len(exogenous)} for the {len(instrumented)} in "
            f"{instrumented}{lost}. Each instrumented term needs one of its own, which is no regressor too"
        )
    return replace(with_regressors(design, columns), instruments=None)


def two_stage(y: FloatArray, design: Design, workers: int) -> Fit:
    """`y` has an entry for each row that was given."""
    # It refuses regressors that no instruments could tell apart.
    basis_of(design, workers)
    first, columns = first_stage_design(design, workers), regressors_of(design)
    unexplained = {name: solved(columns[name], first, workers).fit.residuals for name in instrumented_terms(design)}
    second = with_regressors(design, columns | {name: columns[name] - rest for name, rest in unexplained.items()})
    fit, determined, _ = solved(y[design.rows], second, workers)
    if determined:
        raise ValueError(f"the instruments say nothing of {next(iter(determined))!r} beyond what the other terms do")
    # What the first stage leaves is orthogonal to all the columns, so taking it out changes only the residuals.
    moved = np.sum([fit.coefficients[design.terms.index(name)] * rest for name, rest in unexplained.items()], axis=0)
    return least_squares(y - design.on_given_rows(moved), second, workers)
