"""The test of isotropy."""

import itertools
import math
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any, cast

import numpy as np

from .. import _checks as checks, _core
from .._data import Sample, read_grid, to_array
from .._data.lags import Lags, normal_lags, resolve_lags
from .._diagnostics import warn
from .._methods import Fourier
from .._results.hypothesis import IsotropyTest
from .._run import Run
from .._sampling import Can, GridMethod, Method, given_or, require
from .._sampling.null import pvalue
from .._statistics.moments import Semivariogram
from .._types import Array, Data, Executor, Progress, Recipe, Seed, Shape

_DEFAULT_LAGS = {2: [(1, 0), (0, 1), (1, 1), (1, -1)], 3: [(1, 0, 0), (0, 1, 0), (0, 0, 1)]}
#: Lengths this close are equal: coordinates are often stored in single precision.
_TOLERANCE = 1e-4


def _spacing(given: Any, grid: Sample) -> tuple[float, ...]:
    if isinstance(given, Mapping):
        given = grid.labels.in_order("spacing", given, None)
    each = checks.one_or_each(checks.positive)("spacing", 1 if given is None else given)
    return checks.per_axis("spacing", each, grid.shape, 1.0)


def _spacing_diagnostics(grid: Sample) -> list[str]:
    steps = [axis.steps for axis in grid.axes]
    sizes = [each.size for each in steps if each is not None]
    if len(sizes) < len(steps) or math.isclose(min(sizes), max(sizes), rel_tol=0.01):
        return []
    return [
        f"Cells were taken as square, but the coordinates of x step by {sizes}. Pass spacing, and lags of equal length."
    ]


def _length_groups(lags: list[Shape], spacing: tuple[float, ...]) -> list[list[int]]:
    """The numbers of the lags, gathered by length."""
    if len({max(lag, tuple(-step for step in lag)) for lag in lags}) < len(lags) or not all(map(any, lags)):
        raise ValueError(f"lags={lags} holds a zero lag, or one twice (a lag and its negative are the same); drop it")
    groups: dict[float, list[int]] = {}
    for number, lag in enumerate(lags):
        length = math.hypot(*(step * size for step, size in zip(lag, spacing, strict=True)))
        known = next((other for other in groups if math.isclose(other, length, rel_tol=_TOLERANCE)), length)
        groups.setdefault(known, []).append(number)
    return list(groups.values())


def _contrasts(given: Data, lags: list[Shape], spacing: tuple[float, ...]) -> Array:
    groups, unit = _length_groups(lags, spacing), np.eye(len(lags))
    if given is None:
        for [alone] in (group for group in groups if len(group) == 1):
            raise ValueError(
                f"no other lag has the length of {lags[alone]} at spacing={spacing}; pass lags that come in sets of "
                "equal length"
            )
        return np.array([unit[a] - unit[b] for group in groups for a, b in itertools.pairwise(group)])
    contrasts = np.array(to_array("contrasts", given), ndmin=2)
    if contrasts.shape[1:] != (len(lags),) or np.isnan(contrasts).any():
        raise ValueError(
            f"contrasts has shape {contrasts.shape}; it needs a complete row of {len(lags)} weights for each"
        )
    if any(np.any(np.abs(contrasts[:, group].sum(axis=1)) > 1e-9 * np.abs(contrasts).max(axis=1)) for group in groups):
        raise ValueError(f"each row of contrasts must sum to 0 over the lags of equal length, at spacing={spacing}")
    if np.linalg.matrix_rank(contrasts) < len(contrasts):
        raise ValueError("contrasts has a row that is zero or follows from the others; drop it")
    return contrasts


def _quadratic(vectors: Array, matrices: Array) -> Array:
    return np.asarray(np.einsum("...a,...ab,...b->...", vectors, matrices, vectors))


def _studentized(grid: Sample, lags: list[Shape], contrasts: Array, method: GridMethod, run: Run) -> tuple[Any, ...]:
    c = len(contrasts)
    make = partial(
        _core.Statistic.isotropy,
        lags=[checks.on_long_axes(lag, grid.shape) for lag in lags],
        contrasts=contrasts.tolist(),
    )
    observed = make(grid.field).of(grid.field)
    run.reserve(len(observed))
    chosen, [source] = method._fit([grid], run.workers)
    rows = run.rows(source.evaluated(make))
    null = _quadratic(rows[:, :c] - rows[:, :c].mean(axis=0), rows[:, c:].reshape(-1, c, c))
    return _quadratic(observed[:c], observed[c:].reshape(c, c)), null, chosen, source.concerns


def _from_semivariograms(
    grid: Sample, lags: list[Shape], contrasts: Array, method: Method, published: bool, run: Run
) -> tuple[Any, ...]:
    draws = method._draws([grid], Semivariogram(lags)._bound_to(grid)[1], run)
    errors = (draws.values - draws.values.mean(axis=0)) @ contrasts.T
    weights = (
        grid.field.observed * np.eye(len(contrasts)) if published else np.linalg.pinv(errors.T @ errors / len(errors))
    )
    return _quadratic(contrasts @ draws.estimate, weights), _quadratic(errors, weights), draws.method, draws.concerns


def isotropy_test(
    x: Data,
    lags: Lags | None = None,
    contrasts: Data = None,
    *,
    spacing: float | Sequence[float] | Mapping[str, float] | None = None,
    method: Method | None = None,
    recipe: Recipe = "default",
    n_resamples: int = 9999,
    rng: Seed = None,
    workers: int | None = None,
    progress: Progress = "auto",
    executor: Executor = None,
) -> IsotropyTest:
    """Tests whether the semivariogram is the same at lags of equal length (Ng, Yau and Chen, 2021, §6.3).

    x: a raster or volume. It may have missing cells.
    lags: by default (1, 0), (0, 1), (1, 1) and (1, -1); in a volume, one step along each axis.
    contrasts: rows of weights on the lags. By default each lag is set against the next of its length.
    spacing: the size of a cell along each axis.
    recipe: "default" is a Wald statistic, studentised anew in each replicate. "published" is the number of cells times
        the squared contrasts, in units of the variance; under `Fourier` it suits Gaussian fields only.

    The other keywords are as for `bootstrap`.
    """
    run = Run(n_resamples, rng, workers, progress, executor)
    run.reserve_spread(1)
    published = checks.is_published(recipe)
    method = given_or(method, default := Fourier(prewhiten=not published))
    grid = read_grid("x", x, run.threads)
    require(method, default, {Can.LAGS, Can.GRID}, [grid])
    if len(checks.on_long_axes(grid.shape, grid.shape)) == 1:
        raise ValueError("x is a series, which has no directions to compare; pass a raster or a volume")
    grid, (steps, _) = grid.fitting(
        lambda each: resolve_lags(normal_lags(_DEFAULT_LAGS[len(each.shape)] if lags is None else lags), each)
    )
    matrix = _contrasts(contrasts, steps, _spacing(spacing, grid))
    concerns = grid.all_diagnostics() + (_spacing_diagnostics(grid) if spacing is None else [])
    weights = matrix / np.abs(matrix).max()
    if Can.REPLICATES in method._abilities and not published:
        observed, null, chosen, more = _studentized(grid, steps, weights, cast(GridMethod, method), run)
    else:
        observed, null, chosen, more = _from_semivariograms(grid, steps, weights, method, published, run)
    semivariogram = Semivariogram(steps)._bind(grid)
    warn([*concerns, *more])
    return IsotropyTest(
        statistic=float(observed),
        pvalue=pvalue(null, float(observed)),
        null_distribution=null,
        method=chosen,
        seed=run.seed,
        null_hypothesis="the semivariogram is the same at lags of equal length",
        alternative_hypothesis="it depends on their direction",
        lags=tuple(steps),
        contrasts=matrix,
        semivariograms=semivariogram.to_units(semivariogram.on_data(grid)),
        _name=grid.labels.title("Isotropy test"),
        _labels=semivariogram.labels,
    )
