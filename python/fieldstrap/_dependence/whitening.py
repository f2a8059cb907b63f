"""What makes a regression's errors nearly independent, for generalised least squares."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .. import _core
from .._data.space.sites import Places
from .._spatial.working import Working
from .._storable import Storable
from .._types import Array, FloatArray
from .design import Design
from .model import Fit

#: Up to so many sites, the restricted likelihood takes them all at once, with all that is fitted.
_SITES_FITTED_WHOLE = 300
_MOST_REGRESSORS_FITTED = 10


@dataclass(frozen=True, kw_only=True, eq=False)
class Step(Storable):
    """One correlation, on some of the rows."""

    #: A row of their numbers for each set that lies at these dates or places.
    rows: Array
    #: Dates in one axis, or as in `Places`.
    points: FloatArray
    distances: FloatArray | None = None
    #: Whether it is smooth, its practical range, and its nugget.
    model: tuple[bool, float, float]

    def apply(self, table: FloatArray, workers: int) -> None:
        """In place, to a table with a row for each column of the regression."""
        block = np.take(table, self.rows, axis=1)
        if self.points.ndim == 1:
            _core.whiten_along_time(block, self.points, self.model)
        else:
            _core.whiten_at_sites(block, Places(self.points, self.distances), self.model, workers)
        table[:, self.rows] = block


@dataclass(frozen=True, kw_only=True, eq=False)
class Whitening(Storable):
    """Each row's innovation stays in that row. A panel is whitened along time, and then over space in each period."""

    along_time: Step | None = None
    over_space: Sequence[Step] = ()
    #: The number of the absorbed effect whose groups are a panel's sites. It is taken out between the two.
    site_effect: int | None = None
    #: The fitted correlation, for the summary.
    description: str

    def apply(self, table: FloatArray, design: Design, workers: int) -> None:
        """In place. Weights count as precisions."""
        roots = np.ones(len(design.rows)) if design.weights is None else np.sqrt(design.weights)
        table *= roots
        if self.along_time is not None:
            self.along_time.apply(table, workers)
        if self.along_time is not None and self.site_effect is not None:
            self.along_time.apply(roots[None], workers)
            groups = design.effects[self.site_effect].groups
            for column in table:
                column -= roots * (np.bincount(groups, roots * column) / np.bincount(groups, roots**2))[groups]
        for step in self.over_space:
            step.apply(table, workers)


class Weighted(NamedTuple):
    """Of a least-squares fit, times the roots of its weights."""

    basis: FloatArray
    residuals: FloatArray

    @staticmethod
    def of(fit: Fit) -> Weighted:
        residuals = fit.residuals / np.abs(fit.residuals).max()
        if fit.design.weights is None:
            return Weighted(fit.basis, residuals)
        return Weighted(fit.basis * np.sqrt(fit.design.weights), residuals * np.sqrt(fit.design.weights))


def step_along_time(dates: FloatArray, fit: Weighted, extent: float) -> Step:
    order = np.argsort(dates, kind="stable")
    model = _core.correlation_along_time(dates[order], fit.basis[:, order], fit.residuals[order], extent)
    return Step(rows=order[None], points=dates[order], model=model)


def table_of_sites(fit: Fit) -> FloatArray:
    """A row for each site: the columns that the restricted likelihood partials out, and then the residual."""
    basis, residuals = Weighted.of(fit)
    columns = [column for column in basis[::-1] if np.ptp(column) > 0]
    if len(residuals) > _SITES_FITTED_WHOLE:
        return np.column_stack([*columns[:_MOST_REGRESSORS_FITTED], residuals])
    roots = 1.0 if fit.design.weights is None else np.sqrt(fit.design.weights)
    dummies = [roots * (each.groups == group) for each in fit.design.effects for group in range(each.n_groups)]
    return np.column_stack([*columns, *dummies, residuals])


class AtSites(NamedTuple):
    model: tuple[bool, float, float]
    #: Moved by any stretch, which takes each of the three axes to a row of `images`.
    places: Places
    images: FloatArray

    @staticmethod
    def fit(places: Places, table: FloatArray, n_regressors: int, workers: int) -> AtSites:
        model, images = _core.correlation_at_sites(places, table, n_regressors, workers)
        stretch = np.array([*images, [0, 0, 1]])
        return AtSites(model, Places(places.points @ stretch) if places.distances is None else places, stretch)

    def step(self, rows: Array, sites: Array | slice) -> Step:
        points, distances = self.places.taken(sites)
        return Step(rows=rows, points=points, distances=distances, model=self.model)

    @property
    def working(self) -> Working:
        return Working(*self.model, elongation=round(float(np.linalg.cond(self.images)), 6))
