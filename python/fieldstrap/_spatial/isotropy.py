"""The test of isotropy."""

import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from .. import _checks as checks, _core
from .._bootstrap.methods import Can, Fourier, GridMethod, Method
from .._bootstrap.methods.advice import given_or, require
from .._bootstrap.statistics.moments import Semivariogram
from .._data import Labels, Sample, diagnostics_as_stationary, read_grid, to_array
from .._data.lags import Lags, normal_lags, resolve_lags
from .._diagnostics import Diagnostic
from .._display import Summary, reported
from .._display.description import Description
from .._display.numbers import rounded
from .._inference.hypothesis import HypothesisTest
from .._inference.pvalues import monte_carlo_pvalue
from .._run import Run
from .._types import Array, Data, Executor, FloatArray, Progress, Recipe, Seed, Shape

_DEFAULT_LAGS = {2: [(1, 0), (0, 1), (1, 1), (1, -1)], 3: [(1, 0, 0), (0, 1, 0), (0, 0, 1)]}
#: Lengths this close are equal: coordinates are often stored in single precision.
_SAME_LENGTH = 1e-4
#: Cells whose sides are this close count as square.
_SQUARE = 0.01


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class IsotropyTest(HypothesisTest[float]):
    """A test of whether dependence is the same in all directions, from `isotropy_test`.

    Attributes
    ----------
    lags : tuple of tuple of int
        Those that were compared.
    contrasts : ndarray
        One row of weights on the lags for each.
    semivariograms : ndarray
        Over all the pairs at each lag.

    Examples
    --------
    {a raster}
    >>> test = fs.isotropy_test(raster, n_resamples=999, rng=0)
    >>> print(test.lags, test.semivariograms.round(2))
    ((1, 0), (0, 1), (1, 1), (1, -1)) [0.04 0.04 0.06 0.06]
    """

    null_distribution: FloatArray
    method: Method
    lags: tuple[Shape, ...]
    contrasts: FloatArray
    semivariograms: FloatArray
    _labels: Labels

    def _index(self) -> Mapping[str, Array]:
        return {"lag": self._labels.positions(0, len(self.lags))}

    def _columns(self) -> Mapping[str, Any]:
        shared = {name: np.full(len(self.lags), value) for name, value in super()._columns().items()}
        return {"semivariogram": self.semivariograms, **shared}

    def _summary(self) -> Summary:
        lags = self._index()["lag"]
        facts = {
            f"semivariogram at {lag}": rounded(value) for lag, value in zip(lags, self.semivariograms, strict=True)
        }
        verdict = "differs with" if self._is_clear() else "shows no clear difference with"
        return self._summary_of(f"Dependence in {self._labels.name or 'the field'} {verdict} direction", facts)

    def _description(self) -> Description:
        lags = ", ".join(map(str, self.lags))
        tested = (
            f"we tested whether the semivariogram of {self._labels.name or 'the field'} is the same in all "
            f"directions, by contrasts of its values at the lags {lags} (Ng, Yau and Chen, 2021)"
        )
        return Description([tested, self._null_described("those contrasts"), *self._noted()], "Isotropy")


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
    """Test whether the semivariogram is the same at lags of equal length.

    Parameters
    ----------
    x : array-like
        A raster or volume. It may have missing cells.
    lags : list of tuple or mapping, optional
        By default (1, 0), (0, 1), (1, 1) and (1, -1); in a volume, one step along each axis.
    contrasts : array-like, optional
        Rows of weights on the lags. By default each lag is set against the next of its length.
    spacing : float, or one per axis, optional
        The size of a cell along each axis.
    method : Fourier, Sieve, Block, Subsample, PairBlock or Hybrid, optional
        By default `Fourier`.
    recipe : {"default", "published"}, default "default"
        "default" is a Wald statistic, studentised anew in each replicate. "published" is that of Ng, Yau and Chen
        (2021): the number of cells times the squared contrasts, in units of the variance. Under `Fourier` it suits
        Gaussian fields only.
    {run}

    Returns
    -------
    IsotropyTest
        With the semivariograms that were compared.

    Raises
    ------
    ValueError
        If `x` is a series, a lag does not fit, or no two lags are equally long.
    {errors}

    Warns
    -----
    ValidityWarning
        If the data show a trend, a cycle or dependence as long as the domain.

    Notes
    -----
    The field must be stationary, so a trend looks like a direction. Remove a known periodic pattern first, too. Where
    the smoother follows a spike in the spectrum, replicates draw that one large amplitude at random, and the test loses
    power.

    References
    ----------
    {Ng 2021}

    {Bera}

    Examples
    --------
    {a raster}
    >>> streaked = ndimage.uniform_filter1d(raster, 3, axis=1)
    >>> print([fs.isotropy_test(x, n_resamples=999, rng=0).pvalue < 0.05 for x in (raster, streaked)])
    [False, True]
    """
    run = Run(n_resamples, rng, workers, progress, executor)
    run.require_two_replicates()
    run.reserve(1)
    is_published = checks.is_published(recipe)
    default = Fourier(prewhiten=not is_published)
    method = given_or(method, default)
    grid = read_grid("x", x, run.threads)
    require(method, default, {Can.LAGS, Can.GRID}, [grid])
    if len(checks.on_long_axes(grid.shape, grid.shape)) == 1:
        raise ValueError("x is a series, which has no directions to compare; pass a raster or a volume")
    grid, steps = grid.fitting(partial(_checked_lags, lags))
    matrix = _checked_contrasts(contrasts, steps, _checked_spacing(spacing, grid))
    of_data = diagnostics_as_stationary(grid) + (_spacing_diagnostics(grid) if spacing is None else [])

    weights = matrix / np.abs(matrix).max()
    if isinstance(method, GridMethod) and not is_published:
        wald = _studentized_in_each_replicate(grid, steps, weights, method, run)
    else:
        wald = _from_semivariograms(grid, steps, weights, method, run, is_published=is_published)
    semivariogram = Semivariogram(steps)._bind(grid)
    result = IsotropyTest(
        statistic=wald.observed,
        pvalue=monte_carlo_pvalue(wald.null, wald.observed),
        null_distribution=wald.null,
        method=wald.method,
        seed=run.seed,
        null_hypothesis="the semivariogram is the same at lags of equal length",
        alternative_hypothesis="it depends on their direction",
        lags=tuple(steps),
        contrasts=matrix,
        semivariograms=semivariogram.to_units(semivariogram.on_data(grid)),
        _title=grid.labels.title("Isotropy test"),
        _labels=semivariogram.labels,
    )
    return reported(result, [*of_data, *wald.diagnostics])


def _checked_lags(given: Lags | None, grid: Sample) -> list[Shape]:
    return resolve_lags(normal_lags(_DEFAULT_LAGS[len(grid.shape)] if given is None else given), grid).lags


def _checked_spacing(given: Any, grid: Sample) -> tuple[float, ...]:
    if isinstance(given, Mapping):
        given = grid.labels.in_order("spacing", given, None)
    sizes = checks.one_or_each(checks.positive)("spacing", 1 if given is None else given)
    return checks.per_axis("spacing", sizes, grid.shape, 1.0)


def _spacing_diagnostics(grid: Sample) -> list[Diagnostic]:
    sizes = [axis.steps.size for axis in grid.axes if axis.steps is not None]
    if len(sizes) < len(grid.axes) or math.isclose(min(sizes), max(sizes), rel_tol=_SQUARE):
        return []
    message = f"Cells were taken as square, but the coordinates of x step by {sizes}."
    return [Diagnostic("cells-not-square", f"{message} Pass spacing, and lags of equal length.")]


def _groups_of_equal_length(lags: list[Shape], spacing: tuple[float, ...]) -> list[list[int]]:
    """The numbers of the lags, gathered by length."""
    distinct = {max(lag, tuple(-step for step in lag)) for lag in lags}
    if len(distinct) < len(lags) or not all(map(any, lags)):
        raise ValueError(f"lags={lags} holds a zero lag, or one twice (a lag and its negative are the same); drop it")
    groups: dict[float, list[int]] = {}
    for number, lag in enumerate(lags):
        length = math.hypot(*(step * size for step, size in zip(lag, spacing, strict=True)))
        known = next((other for other in groups if math.isclose(other, length, rel_tol=_SAME_LENGTH)), length)
        groups.setdefault(known, []).append(number)
    return list(groups.values())


def _checked_contrasts(given: Data, lags: list[Shape], spacing: tuple[float, ...]) -> FloatArray:
    groups = _groups_of_equal_length(lags, spacing)
    if given is None:
        alone = [lags[group[0]] for group in groups if len(group) == 1]
        if alone:
            raise ValueError(
                f"no other lag has the length of {alone[0]} at spacing={spacing}; pass lags that come in sets of "
                "equal length"
            )
        identity = np.eye(len(lags))
        return np.array([identity[a] - identity[b] for group in groups for a, b in itertools.pairwise(group)])
    contrasts = np.array(to_array("contrasts", given), ndmin=2)
    if contrasts.shape[1:] != (len(lags),) or np.isnan(contrasts).any():
        raise ValueError(
            f"contrasts has shape {contrasts.shape}; it needs a complete row of {len(lags)} weights for each"
        )
    rounding = 1e-9 * np.abs(contrasts).max(axis=1)
    if any(np.any(np.abs(contrasts[:, group].sum(axis=1)) > rounding) for group in groups):
        raise ValueError(f"each row of contrasts must sum to 0 over the lags of equal length, at spacing={spacing}")
    if np.linalg.matrix_rank(contrasts) < len(contrasts):
        raise ValueError("contrasts has a row that is zero or follows from the others; drop it")
    return contrasts


class _Wald(NamedTuple):
    """The test's statistic, and its null distribution."""

    observed: float
    null: FloatArray
    method: Method
    diagnostics: Sequence[Diagnostic]


def _quadratic_form(vectors: FloatArray, matrices: FloatArray) -> FloatArray:
    return np.asarray(np.einsum("...a,...ab,...b->...", vectors, matrices, vectors))


def _studentized_in_each_replicate(
    grid: Sample, lags: list[Shape], contrasts: FloatArray, method: GridMethod, run: Run
) -> _Wald:
    core_lags = [checks.on_long_axes(lag, grid.shape) for lag in lags]
    prepare = partial(_core.Statistic.isotropy, lags=core_lags, contrasts=contrasts.tolist())
    on_data = prepare(grid.field).of(grid.field)
    run.reserve(len(on_data))
    fitted = method._fit([grid], run.workers)
    rows = run.rows(fitted.sources[0].evaluated(prepare))
    # A row has the contrasts, and then the inverse of their covariance.
    count = len(contrasts)
    errors = rows[:, :count] - rows[:, :count].mean(axis=0)
    null = _quadratic_form(errors, rows[:, count:].reshape(-1, count, count))
    observed = _quadratic_form(on_data[:count], on_data[count:].reshape(count, count))
    return _Wald(float(observed), null, fitted.method, fitted.diagnostics)


def _from_semivariograms(
    grid: Sample, lags: list[Shape], contrasts: FloatArray, method: Method, run: Run, *, is_published: bool
) -> _Wald:
    draws = method._draws([grid], Semivariogram(lags)._bind(grid), run)
    errors = (draws.replicates - draws.replicates.mean(axis=0)) @ contrasts.T
    if is_published:
        weights = grid.field.observed * np.eye(len(contrasts))
    else:
        weights = np.linalg.pinv(errors.T @ errors / len(errors))
    observed = _quadratic_form(contrasts @ draws.estimate, weights)
    return _Wald(float(observed), _quadratic_form(errors, weights), draws.method, draws.diagnostics)
