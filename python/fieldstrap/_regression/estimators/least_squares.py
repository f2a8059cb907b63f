"""Weighted least squares with absorbed effects, and the reasons why it may have no answer."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ... import _core
from ..._dependence.design import Contrasts, Design
from ..._dependence.model import Fit
from ..._run import memory
from ..._types import Array, FloatArray


class RedundantTermError(ValueError):
    """The effects, the season or the other terms determine a regressor."""


class _Columns(NamedTuple):
    """The core reads its fields by name."""

    regressors: Sequence[FloatArray]
    season: Sequence[FloatArray]
    groups: list[Array]
    weights: FloatArray | None
    has_intercept: bool


class Determined(NamedTuple):
    """Why nothing of a column is its own."""

    #: "constant", "effects", "season" or "terms".
    cause: str
    #: That of a constant; and the numbers of the regressors that give a column.
    value: float
    regressors: list[int]


class Solution(NamedTuple):
    """A regressor that is determined has the coefficient 0."""

    fit: Fit
    determined: dict[str, Determined]
    of_response: Determined | None


def solved(response: FloatArray, design: Design, workers: int) -> Solution:
    """`response` has an entry for each row that is used. Nothing is refused."""
    n_rows, n_fitted = len(design.rows), len(design.regressors) + len(design.season)
    # The basis and the influence; and what the kinds of dependence keep for each row.
    floats = (4 * n_fitted + 30) * n_rows
    memory.reserve(
        floats, f"A regression of {n_rows:,} rows on {n_fitted} terms", "absorb categories, or use fewer rows"
    )
    groups = [effect.groups for effect in design.effects]
    columns = _Columns(design.regressors, design.season, groups, design.weights, design.has_intercept)
    (*causes, of_response), coefficients, influence, residuals, basis = _core.least_squares(response, columns, workers)
    fit = Fit(
        design=design,
        response=response,
        contrasts=Contrasts.of_terms(design.terms),
        coefficients=coefficients,
        influence=influence,
        residuals=residuals,
        basis=basis.reshape(-1, n_rows),
    )
    determined = {name: Determined(*cause) for name, cause in zip(design.regressor_names, causes, strict=True) if cause}
    return Solution(fit, determined, None if of_response is None else Determined(*of_response))


def least_squares(y: FloatArray, design: Design, workers: int) -> Fit:
    """`y` has an entry for each row that was given."""
    fit, determined, of_response = solved(y[design.rows], design, workers)
    if of_response is not None and of_response.cause == "constant":
        raise ValueError(f"y is constant at {of_response.value:g}; there is nothing to explain")
    _refuse(determined, design)
    if of_response is not None:
        raise ValueError("the fit is perfect: the terms give y exactly, so there is no error to estimate")
    return fit


def redundant_terms(design: Design, workers: int) -> dict[str, Determined]:
    """Without them, `least_squares` has an answer."""
    return solved(np.zeros(len(design.rows)), design, workers).determined


def basis_of(design: Design, workers: int) -> FloatArray:
    """Orthonormal rows that span all that is fitted beside the effects. It refuses regressors that no y could fit."""
    fit, determined, _ = solved(np.zeros(len(design.rows)), design, workers)
    _refuse(determined, design)
    return fit.basis


def _refuse(determined: dict[str, Determined], design: Design) -> None:
    for name, (cause, value, regressors) in determined.items():
        others = ", ".join(repr(design.regressor_names[number]) for number in regressors)
        effects = ", ".join(effect.name for effect in design.effects)
        problems = {
            "constant": f"is constant at {value:g}; drop it"
            + ", as the intercept is added for you" * design.has_intercept,
            "effects": f"does not vary once the effects of {effects} are absorbed; drop it",
            "season": "does not vary once the season is fitted; drop it",
            "terms": f"is collinear with {others}{' and the intercept' * design.has_intercept}; drop one of them",
        }
        raise RedundantTermError(f"{name!r} {problems[cause]}")
