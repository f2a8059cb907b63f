"""Joint intervals for the means over scattered sites, and the test for shifts between them."""

from collections.abc import Callable
from typing import Literal

import numpy as np

from .. import _checks as checks, _core
from .._data import label_text, read
from .._diagnostics import warn
from .._methods.dependent_wild import DependentWild, Metric, SiteKernel
from .._results.bootstrap import StationMeans
from .._results.intervals import IntervalRule, quantile, student_from_normal
from .._results.shifts import ShiftTest
from .._run import CoreJob, Run
from .._run.lazy import Lazy
from .._sampling.stations import StationFit
from .._types import Array, Data, Executor, Progress, Recipe, Seed


class _Columns:
    """Checked station values, with the labels of their axes after the first."""

    def __init__(
        self,
        values: Data,
        coords: Data,
        bandwidth: Literal["auto"] | float,
        kernel: SiteKernel | None,
        metric: Metric,
        recipe: Recipe,
        in_time_order: bool = False,
    ) -> None:
        self.corrected = not checks.is_published(recipe)
        if kernel is None:
            kernel = "spherical" if self.corrected else "bartlett"
        self.method = DependentWild(coords=coords, bandwidth=bandwidth, kernel=kernel, metric=metric)
        sample = read("values", values)
        if in_time_order and sample.values.ndim > 1:
            sample = sample.in_order([1])
            sample.notes = [
                *sample.notes,
                *(sample.axes[1].order_diagnostics("values") if sample.axes[1].is_time else ()),
            ]
        self.values, labels = sample.values, sample.labels
        if self.values.ndim > 3:
            raise ValueError(
                f"values has shape {self.values.shape}; it must be (sites,), (sites, p) or (sites, p, variables)"
            )
        self.method = self.method._matched(sample)
        self.notes = [*sample.notes, *self.method._described.notes]
        self.labels = labels.select(list(range(1, self.values.ndim)))

    def name(self, flat: int) -> str:
        shape = self.values.shape[1:]
        places = np.unravel_index(flat, shape) if shape else ()
        names = [label_text(self.labels.positions(axis, shape[axis])[at]) for axis, at in enumerate(places)]
        return f"column {', '.join(names)} of values" if names else "values"

    def draw(self, values: Array, name: Callable[[int], str], run: Run) -> "_Means":
        run.reserve(values[0].size)
        means = _Means(*self.method._fit_columns(values, name, self.corrected, run.workers), run)
        warn([*self.notes, *means.fit.concerns])
        return means


class _Means:
    """The errors of the means are exactly Gaussian given the data, so they are drawn from their covariance."""

    def __init__(self, method: DependentWild, fit: StationFit, run: Run) -> None:
        factor, self.covariance = fit.mean_factor()
        spread = np.sqrt(np.einsum("rp,rp->p", factor, factor))
        if spread.min() <= 1e-12:
            raise ValueError(f"bandwidth={fit.bandwidth:g} leaves some mean no variance; use a smaller one, or 'auto'")
        self.method, self.fit, self.standard_error = method, fit, spread * fit.scales / np.sqrt(fit.kappa)
        #: Each column is standard normal.
        self.errors = run.rows(CoreJob(Lazy(_core.Sampler.gaussian, factor / spread)))


def station_means(
    values: Data,
    coords: Data,
    *,
    bandwidth: Literal["auto"] | float = "auto",
    kernel: SiteKernel | None = None,
    metric: Metric = "euclidean",
    recipe: Recipe = "default",
    n_resamples: int = 9999,
    rng: Seed = None,
    workers: int | None = None,
    progress: Progress = "auto",
    executor: Executor = None,
) -> StationMeans:
    """Each column's mean over scattered sites, with joint intervals (Kurisu, Kato and Shao, §3 and §6).

    values: (sites,), (sites, p) or (sites, p, variables). A column with gaps uses its own sites.
    coords, bandwidth, metric: as for `DependentWild`.
    kernel: "spherical" by default, and "bartlett" for the published recipe.
    recipe: "default" corrects for few effective sites; "published" does not, and covers too little.

    The other keywords are as for `bootstrap`.
    """
    run = Run(n_resamples, rng, workers, progress, executor)
    run.reserve_spread(1)
    columns = _Columns(values, coords, bandwidth, kernel, metric, recipe)
    means, shape = columns.draw(columns.values, columns.name, run), columns.values.shape[1:]
    errors = np.multiply(means.errors, means.standard_error, out=means.errors)
    bias = errors.mean(axis=0)
    return StationMeans(
        estimate=means.fit.means.reshape(shape)[()],
        bootstrap_distribution=np.add(errors, means.fit.means, out=errors).reshape(-1, *shape),
        standard_error=means.standard_error.reshape(shape)[()],
        bias=bias.reshape(shape)[()],
        method=means.method,
        seed=run.seed,
        _statistic="Mean",
        _labels=columns.labels,
        _rule=IntervalRule(default="studentized", student=(means.standard_error, means.fit.freedom)),
        _covariance=means.covariance,
    )


def _normal_from_student(t: Array, freedom: Array) -> Array:
    from scipy import special

    tail = special.stdtr(np.minimum(freedom, 1e9), -np.abs(t)).clip(np.finfo(np.float64).tiny)
    return np.where(np.isinf(freedom), t, -np.sign(t) * special.ndtri(tail))


def _stepdown(observed: Array, null: Array) -> Array:
    """Romano and Wolf's adjusted p-values: each statistic against the largest replicate among those no larger."""
    order = np.argsort(observed)
    maxima = np.maximum.accumulate(null[:, order], axis=1)
    pvalues = (1 + np.count_nonzero(maxima >= observed[order], axis=0)) / (1 + len(null))
    return np.asarray(np.maximum.accumulate(pvalues[::-1])[::-1][np.argsort(order)])


def station_shift_test(
    values: Data,
    coords: Data,
    *,
    bandwidth: Literal["auto"] | float = "auto",
    kernel: SiteKernel | None = None,
    metric: Metric = "euclidean",
    recipe: Recipe = "default",
    n_resamples: int = 9999,
    rng: Seed = None,
    workers: int | None = None,
    progress: Progress = "auto",
    executor: Executor = None,
) -> ShiftTest:
    """Finds where the mean over the sites shifts from one column to the next (Kurisu, Kato and Shao, Appendix F).

    Two columns are compared on the sites that have both. The arguments are as for `station_means`.
    """
    run = Run(n_resamples, rng, workers, progress, executor)
    columns = _Columns(values, coords, bandwidth, kernel, metric, recipe, in_time_order=True)
    if columns.values.shape[1:2] < (2,):
        raise ValueError(f"values has shape {columns.values.shape}; a shift needs at least 2 columns, one per time")
    spans = np.ravel(np.fmax.reduce(columns.values) - np.fmin.reduce(columns.values))
    for column in np.flatnonzero(~(spans > 0))[:1]:
        raise ValueError(f"{columns.name(int(column))} is {'constant' if spans[column] == 0 else 'empty'}; drop it")
    changes = np.diff(columns.values, axis=1)
    means = columns.draw(changes, lambda flat: f"the change from {columns.name(flat)} to the next", run)
    fit, shape = means.fit, changes.shape[1:]
    statistic, null = _normal_from_student(fit.means / means.standard_error, fit.freedom), np.abs(means.errors)
    largest = null.max(axis=1)
    return ShiftTest(
        statistic=statistic.reshape(shape),
        pvalue=_stepdown(np.abs(statistic), null).reshape(shape),
        null_distribution=largest,
        method=means.method,
        seed=run.seed,
        null_hypothesis="adjacent columns have the same mean",
        alternative_hypothesis="the mean shifts between them",
        differences=fit.means.reshape(shape),
        means=np.nanmean(columns.values, axis=0),
        _name=columns.labels.title("Shift test"),
        _margins=(means.standard_error * student_from_normal(float(quantile(largest, 0.95)), fit.freedom)).reshape(
            shape
        ),
        _labels=columns.labels,
    )
