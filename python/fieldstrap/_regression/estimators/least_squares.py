"""Weighted least squares with absorbed effects, and the reasons why it may have no answer.

The level, the effects and the season are taken out of the regressors and of y first (Frisch, Waugh and Lovell). What is
left is solved by QR.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ... import _core
from ..._dependence.design import Contrasts, Design
from ..._dependence.model import Fit
from ..._run import memory
from ..._types import FloatArray

#: What is left of a column, relative to its spread, when it is only rounding.
_ONLY_ROUNDING = 1e-9
#: The same relative to its mean, for a column that is stored with a huge one.
_ROUNDING_OF_MEAN = 1e-14
#: Effects are removed by iteration, which leaves so many times more.
_ROUNDING_OF_EFFECTS = 100
#: y may be fitted this much more closely than a regressor before the fit counts as perfect.
_ROUNDING_OF_Y = 1e-3


class RedundantTermError(ValueError):
    """The effects, the season or the other terms determine a regressor."""


class Redundant(NamedTuple):
    #: The regressors that the level, the effects or the season determine; and those that earlier ones then do.
    absorbed: list[str]
    collinear: list[str]


@dataclass(kw_only=True)
class _Partialled:
    """Columns without the level, the effects and the season, each as one row."""

    #: Divided by `scales`, so that no square overflows.
    table: FloatArray
    scales: FloatArray
    #: What the intercept of each column would be without any regressor, in the column's own units.
    levels: FloatArray
    #: The norm of each column before the effects and the season were removed, and the norm that is only rounding.
    norms: FloatArray
    floors: FloatArray
    #: What each row adds to a level, over its weight.
    level_influence: float | FloatArray
    season_basis: FloatArray


class _Factorization(NamedTuple):
    #: Orthonormal under the weights, one row each.
    basis: FloatArray
    #: The regressors are `triangle.T @ basis`.
    triangle: FloatArray


def least_squares(y: FloatArray, design: Design, workers: int) -> Fit:
    """`y` has an entry for each row that was given."""
    response = y[design.rows]
    columns = _partialled([*design.regressors, response], design, workers)
    basis, triangle = _factorized(columns, design)
    left = columns.table[-1]
    projections = basis @ _weighted(left, design)
    residuals = left - projections @ basis
    _require_residuals(residuals, columns, design)

    inverse = np.linalg.inv(triangle) / columns.scales[:-1, None]
    coefficients = inverse @ projections * columns.scales[-1]
    influence = inverse @ basis
    bases = [basis, columns.season_basis]
    if design.has_intercept:
        regressor_levels = columns.levels[:-1]
        coefficients = np.concatenate([[columns.levels[-1] - regressor_levels @ coefficients], coefficients])
        influence = np.vstack([columns.level_influence - regressor_levels @ influence, influence])
        bases.insert(0, np.full((1, len(response)), len(response) ** -0.5))
    return Fit(
        design=design,
        response=response,
        contrasts=Contrasts.of_terms(design.terms),
        coefficients=coefficients,
        influence=_weighted(influence, design),
        residuals=residuals * columns.scales[-1],
        basis=np.vstack(bases),
    )


def require_identified(design: Design, workers: int) -> None:
    """Refuses regressors that no y could be fitted to."""
    if design.regressors:
        _factorized(_partialled(design.regressors, design, workers), design)


def basis_of(design: Design, workers: int) -> FloatArray:
    """Orthonormal rows that span all that is fitted beside the effects."""
    n_rows = len(design.rows)
    # Any column that varies can stand in for y.
    columns = _partialled([*design.regressors, np.cos(np.arange(n_rows))], design, workers)
    level = np.full((int(design.has_intercept), n_rows), n_rows**-0.5)
    return np.vstack([level, _factorized(columns, design).basis, columns.season_basis])


def slopes_of(values: FloatArray, design: Design, workers: int) -> FloatArray:
    """The regressors' coefficients, for values that the design may give exactly."""
    columns = _partialled([*design.regressors, values], design, workers, refuses=False)
    scaled = np.linalg.lstsq(columns.table[:-1].T, columns.table[-1], rcond=None)[0]
    return np.asarray(scaled * columns.scales[-1] / columns.scales[:-1])


def redundant_terms(design: Design, workers: int) -> Redundant:
    """Without them, `least_squares` has an answer."""
    columns = _partialled(design.regressors, design, workers, refuses=False)
    root_weights = 1.0 if design.weights is None else np.sqrt(design.weights)
    floors = columns.floors * (_ROUNDING_OF_EFFECTS if design.effects or design.season else 1)
    found = Redundant(absorbed=[], collinear=[])
    basis = np.empty((0, len(design.rows)))
    for name, column, floor in zip(design.regressor_names, columns.table * root_weights, floors, strict=True):
        rest = column - (basis @ column) @ basis
        rest -= (basis @ rest) @ basis
        if np.linalg.norm(rest) > floor:
            basis = np.vstack([basis, rest / np.linalg.norm(rest)])
        else:
            (found.absorbed if np.linalg.norm(column) <= floor else found.collinear).append(name)
    return found


def _weighted(values: FloatArray, design: Design) -> FloatArray:
    return values if design.weights is None else values * design.weights


def _norms(table: FloatArray, design: Design) -> FloatArray:
    return np.sqrt([column @ _weighted(column, design) for column in table])


def _center(table: FloatArray, design: Design) -> FloatArray:
    """Takes each column's mean out in place, if a level is fitted, and returns the means."""
    means = np.zeros(len(table))
    # A second pass keeps the digits of a column with a huge mean.
    for _ in range(2 if design.has_level else 0):
        shifts = np.average(table, axis=1, weights=design.weights)
        table -= shifts[:, None]
        means += shifts
    return means


def _absorb(table: FloatArray, design: Design, workers: int) -> None:
    if design.effects:
        _core.absorb(table, [effect.groups for effect in design.effects], design.weights, workers)


def _partialled(columns: Sequence[FloatArray], design: Design, workers: int, *, refuses: bool = True) -> _Partialled:
    """`columns` are the regressors, and then y if it is known. Unless it `refuses`, a redundant one is left as 0."""
    n_rows = len(design.rows)
    n_fitted = len(design.regressors) + len(design.season)
    # The table, its QR factors, the basis and the influence; and what the kinds of dependence keep for each row.
    floats = (7 * n_fitted + 30) * n_rows
    memory.reserve(
        floats, f"A regression of {n_rows:,} rows on {n_fitted} terms", "absorb categories, or use fewer rows"
    )
    table = np.array(columns)
    means = _center(table, design)
    scales = np.maximum(table.max(axis=1), -table.min(axis=1))
    if refuses:
        _require_variation(scales, means, design)
    is_constant = scales <= _ROUNDING_OF_MEAN * np.abs(means)
    table[is_constant], scales[is_constant] = 0, 1
    table /= scales[:, None]
    norms = _norms(table, design)
    floors = norms * np.maximum(_ONLY_ROUNDING, _ROUNDING_OF_MEAN * np.abs(means) / scales)
    _absorb(table, design, workers)
    partialled = _Partialled(
        table=table,
        scales=scales,
        levels=means,
        norms=norms,
        floors=floors,
        level_influence=1 / n_rows,
        season_basis=np.empty((0, n_rows)),
    )
    if design.effects and refuses:
        names = ", ".join(effect.name for effect in design.effects)
        _require_remainders(partialled, design, f"the effects of {names} are absorbed")
    if design.season:
        _remove_season(partialled, design, workers)
    if design.season and refuses:
        _require_remainders(partialled, design, "the season is fitted")
    return partialled


def _remove_season(columns: _Partialled, design: Design, workers: int) -> None:
    """The season's columns sum to 0 over a cycle, so a level becomes the mean over the cycle."""
    season = np.array(design.season)
    longest = _norms(season, design).max()
    season_means = _center(season, design)
    _absorb(season, design, workers)
    root_weights = 1.0 if design.weights is None else np.sqrt(design.weights)
    mixtures, sizes, patterns = np.linalg.svd(season * root_weights, full_matrices=False)
    is_independent = sizes > _ROUNDING_OF_EFFECTS * _ONLY_ROUNDING * longest
    basis = patterns[is_independent] / root_weights
    basis_means = season_means @ mixtures[:, is_independent] / sizes[is_independent]

    projections = columns.table @ _weighted(basis, design).T
    columns.table -= projections @ basis
    columns.levels -= projections @ basis_means * columns.scales
    columns.level_influence -= basis_means @ basis
    columns.season_basis = basis


def _factorized(columns: _Partialled, design: Design) -> _Factorization:
    regressors = columns.table[: len(design.regressors)]
    root_weights = 1.0 if design.weights is None else np.sqrt(design.weights)
    orthonormal, triangle = np.linalg.qr((regressors * root_weights).T)
    floors = columns.floors[: len(regressors)] * (_ROUNDING_OF_EFFECTS if design.effects else 1)
    is_collinear = np.abs(np.diag(triangle)) <= floors
    if is_collinear.any():
        raise RedundantTermError(_collinearity(int(is_collinear.argmax()), triangle, design))
    return _Factorization(basis=np.ascontiguousarray(orthonormal.T / root_weights), triangle=triangle)


def _collinearity(number: int, triangle: FloatArray, design: Design) -> str:
    names = design.regressor_names
    shares = np.linalg.solve(triangle[:number, :number], triangle[:number, number])
    others = ", ".join(repr(name) for name, share in zip(names, shares, strict=False) if abs(share) > 1e-6)
    if design.has_intercept:
        others += " and the intercept"
    return f"{names[number]!r} is collinear with {others}; drop one of them"


def _require_variation(scales: FloatArray, means: FloatArray, design: Design) -> None:
    is_constant = scales <= _ROUNDING_OF_MEAN * np.abs(means)
    if not is_constant.any():
        return
    number = int(is_constant.argmax())
    if number == len(design.regressors):
        raise ValueError(f"y is constant at {means[number]:g}; there is nothing to explain")
    advice = "drop it, as the intercept is added for you" if design.has_intercept else "drop it"
    raise RedundantTermError(f"{design.regressor_names[number]!r} is constant at {means[number]:g}; {advice}")


def _require_remainders(columns: _Partialled, design: Design, removed: str) -> None:
    for name, column, floor in zip(design.regressor_names, columns.table, columns.floors, strict=False):
        if _norms(column[None], design)[0] <= _ROUNDING_OF_EFFECTS * floor:
            raise RedundantTermError(f"{name!r} does not vary once {removed}; drop it")


def _require_residuals(residuals: FloatArray, columns: _Partialled, design: Design) -> None:
    of_mean = _ROUNDING_OF_MEAN * abs(columns.levels[-1]) / columns.scales[-1] * columns.norms[-1]
    if _norms(residuals[None], design)[0] <= _ROUNDING_OF_Y * columns.floors[-1] + of_mean:
        raise ValueError("the fit is perfect: the terms give y exactly, so there is no error to estimate")
