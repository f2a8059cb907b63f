"""Generalised least squares: the regression of whitened y on the whitened columns."""

from dataclasses import replace

import numpy as np

from ... import _core
from ..._dependence.design import Contrasts, Design
from ..._dependence.model import Fit
from ..._dependence.whitening import Whitening
from ..._run import memory
from ..._types import FloatArray
from .least_squares import redundant_terms, solved


def _unreported_columns(design: Design, site_effect: int | None, workers: int) -> list[FloatArray]:
    """The season and the effects' dummies, since whitening mixes their groups. Those that add nothing are left out."""
    effects = [effect for number, effect in enumerate(design.effects) if number != site_effect]
    n_rows, n_dummies = len(design.rows), sum(effect.n_groups for effect in effects)
    job = f"Generalised least squares with {n_dummies:,} absorbed groups"
    memory.reserve(7 * n_dummies * n_rows, job, "absorb fewer, or use estimator='ols'")
    dummies = ((effect.groups == group).astype(np.float64) for effect in effects for group in range(effect.n_groups))
    columns = {str(number): column for number, column in enumerate([*design.season, *dummies])}
    alone = Design.of_columns(design.rows, design.n_given, columns, intercept=design.has_intercept)
    absorbed = [] if site_effect is None else [design.effects[site_effect]]
    redundant = redundant_terms(replace(alone, effects=absorbed), workers) if columns else {}
    return [column for name, column in columns.items() if name not in redundant]


def generalized_least_squares(y: FloatArray, design: Design, whitening: Whitening, workers: int) -> Fit:
    """`y` has an entry for each row that was given, and least squares has an answer for it."""
    constant = [np.ones(len(design.rows))] * design.has_intercept
    table = np.array(
        [*constant, *_unreported_columns(design, whitening.site_effect, workers), *design.regressors, y[design.rows]]
    )
    first_slope = len(table) - len(design.regressors) - 1
    # Centring keeps the digits of a column with a huge mean.
    means = table[first_slope:].mean(axis=1) * design.has_level
    table[first_slope:] -= means[:, None]
    whitened = table.copy()
    whitening.apply(whitened, design, workers)
    columns = {f"column {number}": column for number, column in enumerate(whitened[:-1])}
    fit = solved(whitened[-1], Design.of_columns(design.rows, design.n_given, columns, intercept=False), workers).fit

    residuals = table[-1] - fit.coefficients @ table[:-1]
    if whitening.over_space and design.effects:
        # As predictions do, this takes each effect as its group's mean.
        _core.absorb(residuals[None], [effect.groups for effect in design.effects], design.weights, workers)
    # The terms are the constant and the last columns, and the intercept gets back the means that were taken out.
    weights = np.eye(len(columns))[[0] * design.has_intercept + list(range(first_slope, len(columns)))]
    shifts = np.zeros(len(weights))
    if design.has_intercept:
        weights[0, first_slope:], shifts[0] = -means[:-1], means[-1]
    return replace(
        fit.combined(Contrasts(names=design.terms, weights=weights, shifts=shifts)), plain_residuals=residuals
    )
