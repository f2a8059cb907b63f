"""Weighted least squares with absorbed effects, and the reasons why it may have no answer."""

from dataclasses import dataclass

import numpy as np

from .. import _core
from .._data.variables import Variables
from .._run import memory
from .._types import Array

INTERCEPT = "Intercept"
#: What is left of a column, relative to its spread, when it is only rounding.
_NOTHING = 1e-9


@dataclass(frozen=True, kw_only=True)
class Fit:
    """Over the complete rows. The core reads some of these fields by name."""

    terms: tuple[str, ...]
    estimate: Array
    #: In units of `scale`.
    residuals: Array
    scale: float
    #: One row per term: orthonormal under the weights; and what each value of y adds to the estimate, over `sizes`.
    basis: Array
    influences: Array
    sizes: Array
    groups: list[Array]
    weights: Array | None


def _lengths(columns: Array, weights: Array | None) -> Array:
    return np.sqrt([each @ (each if weights is None else each * weights) for each in columns])


def _require_independent(triangle: Array, floors: Array, terms: tuple[str, ...], has_intercept: bool) -> None:
    for at in np.flatnonzero(np.abs(np.diag(triangle)) <= floors)[:1]:
        shares = np.linalg.solve(triangle[:at, :at], triangle[:at, at])
        others = [repr(name) for name, share in zip(terms, shares, strict=False) if abs(share) > 1e-6]
        raise ValueError(
            f"{terms[at]!r} is collinear with {', '.join(others)}"
            f"{' and the intercept' * has_intercept}; drop one of them"
        )


def least_squares(y: Array, variables: Variables, rows: Array, intercept: bool, workers: int) -> Fit:
    """`rows` are the numbers of the complete rows. Centring first keeps the digits of a column with a huge mean."""
    names, k, n = variables.terms, len(variables.terms), len(rows)
    groups = [np.unique(factor[rows], return_inverse=True)[1].astype(np.uint32) for factor in variables.factors]
    intercept, effects = intercept and not groups, sum(int(each.max(initial=0)) for each in groups) + bool(groups)
    if k + intercept == 0:
        raise ValueError("the regression has no term to report; pass X")
    if n <= k + intercept + effects:
        raise ValueError(
            f"the regression has {k + intercept} terms{f' and {effects} effects' * bool(groups)}, "
            f"but only {n} complete rows of {len(y)}; it needs more rows than that"
        )
    memory.reserve((6 * k + 30) * n, f"A regression of {n:,} rows on {k} terms", "absorb categories, or use fewer rows")
    weights = None if variables.weights is None else variables.weights[rows] / variables.weights[rows].mean()
    table, means = np.array([column[rows] for column in (*variables.columns, y)]), np.zeros(k + 1)
    for _ in range(2 * (intercept or bool(groups))):
        shifts = np.average(table, axis=1, weights=weights)
        table -= shifts[:, None]
        means += shifts
    units = np.maximum(table.max(axis=1), -table.min(axis=1))
    for at in np.flatnonzero(units <= 1e-14 * np.abs(means))[:1]:
        mend = (
            "there is nothing to explain" if at == k else "drop it" + ", as the intercept is added for you" * intercept
        )
        raise ValueError(f"{(*map(repr, names), 'y')[at]} is constant at {means[at]:g}; {mend}")
    table /= units[:, None]
    spreads = _lengths(table, weights)
    floors = spreads * np.maximum(_NOTHING, 1e-14 * np.abs(means) / units)
    if groups:
        _core.absorb(table, groups, weights, workers)
        for at in np.flatnonzero(_lengths(table[:k], weights) <= 100 * floors[:k])[:1]:
            raise ValueError(
                f"{names[at]!r} does not vary once the effects of {', '.join(variables.absorbed)} are absorbed; drop it"
            )
    roots = 1.0 if weights is None else np.sqrt(weights)
    orthonormal, triangle = np.linalg.qr((table[:k] * roots).T)
    _require_independent(triangle, floors[:k] * (100 if groups else 1), names, intercept)
    basis, shares = np.ascontiguousarray(orthonormal.T / roots), orthonormal.T @ (table[k] * roots)
    residuals, inverse = table[k] - shares @ basis, np.linalg.inv(triangle) / units[:k, None]
    if (left := _lengths(residuals[None], weights)[0]) <= 1e-3 * floors[k] + 1e-14 * abs(means[k]) / units[k] * spreads[
        k
    ]:
        raise ValueError("the fit is perfect: the terms give y exactly, so there is no error to estimate")
    del table, orthonormal
    estimate, influences = inverse @ shares * units[k], inverse @ basis
    if intercept:
        estimate = np.concatenate([[means[k] - means[:k] @ estimate], estimate])
        influences, basis = (
            np.vstack([1 / n - means[:k] @ influences, influences]),
            np.vstack([np.full(n, n**-0.5), basis]),
        )
    influences *= 1.0 if weights is None else weights
    sizes = np.maximum(influences.max(axis=1), -influences.min(axis=1))
    influences /= sizes[:, None]
    return Fit(
        terms=(INTERCEPT,) * intercept + names,
        estimate=estimate,
        residuals=residuals * (n**0.5 / left),
        scale=left / n**0.5 * units[k],
        basis=basis,
        influences=influences,
        sizes=sizes,
        groups=groups,
        weights=weights,
    )
