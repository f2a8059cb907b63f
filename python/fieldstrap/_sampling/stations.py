"""The dependent wild bootstrap, fitted to columns of values at scattered sites."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from .. import _core
from .._engine.run import threads
from .._input import memory
from .._input.grid import Grid
from .._input.sites import Sites
from .._lazy import Lazy
from .._methods import DependentWild
from .._types import Array
from .source import Source

_FEWEST_OBSERVED = 3
#: With fewer degrees of freedom, or less of the variance seen, an interval rests on the working correlation alone.
_LEAST_FREEDOM, _LEAST_KAPPA = 3.0, 0.25


def _root(symmetric: Array) -> Array:
    """Rows whose outer products add up to the matrix, with its negative eigenvalues clipped."""
    values, vectors = np.linalg.eigh(symmetric)
    kept = values >= max(values[-1] * 1e-14, min(values[-1], 0))
    return np.asarray(vectors[:, kept] * np.sqrt(values[kept].clip(0))).T


class StationFit:
    """`table` has one row per site, and `column_name` describes a column by its number."""

    def __init__(
        self,
        table: Array,
        method: DependentWild,
        column_name: Callable[[int], str],
        corrected: bool,
        workers: int | None,
    ) -> None:
        self.workers, self.sites = workers, Sites(method.coords, method.metric)
        memory.reserve(5 * table.size, "Working on the values", "use fewer columns at a time")
        self.stations = Lazy(_stations, self.sites, table, workers)
        stations = self.stations.get()
        self.means, self.scales, counts = np.array(stations.columns()).T
        for column in np.flatnonzero((counts < _FEWEST_OBSERVED) | (self.scales == 0))[:1]:
            problem = "is constant" if counts[column] >= _FEWEST_OBSERVED else f"has only {counts[column]:.0f} values"
            raise ValueError(f"{column_name(column)} {'is empty' if counts[column] == 0 else problem}; drop it")

        model = stations.working_correlation(threads(workers)) if corrected or method.bandwidth == "auto" else None
        if model is not None and method.bandwidth == "auto":
            method = replace(method, bandwidth=stations.bandwidth(model) * self.sites.unit)
        self.method, bandwidth = method, float(method.bandwidth)
        self.kernel = (method.kernel, min(max(bandwidth / self.sites.unit, 1e-100), 1e100))
        self.kappa, self.freedom = np.ones(len(counts)), np.full(len(counts), np.inf)
        if model is not None and corrected:
            self.kappa, self.freedom = np.array(stations.corrections(self.kernel, model, threads(workers))).T
        self.clips = method.kernel in ("bartlett", "parzen") and self.sites.dimensions > 1
        self.concerns = self._concerns(bandwidth)

    def _concerns(self, bandwidth: float) -> list[str]:
        concerns = []
        if self.clips:
            concerns.append(
                f"The {self.method.kernel} kernel is not a covariance in {self.sites.dimensions} dimensions, so any "
                "negative eigenvalues were clipped. Use kernel='spherical' or 'wendland'."
            )
        if bandwidth > self.sites.extent / 2:
            concerns.append(
                f"bandwidth={bandwidth:g} spans most of the region, which is {self.sites.extent:.4g} across, so little "
                "of the variance can be seen. Use a smaller one, or 'auto'."
            )
        elif np.median(self.freedom) < _LEAST_FREEDOM or np.median(self.kappa) < _LEAST_KAPPA:
            concerns.append(
                "Dependence is about as long as the domain or far beyond the bandwidth, so the error bars rest mostly "
                "on a fitted correlation. Remove any spatial trend, or use a larger region and bandwidth='auto'."
            )
        return concerns

    def _kernel_matrix(self, mend: str) -> Array:
        n = len(self.sites.order)
        memory.reserve(6 * n * n, f"The kernel matrix of {n:,} sites", mend)
        return self.stations.get().kernel_matrix(self.kernel).reshape(n, n)

    def mean_factor(self) -> tuple[Array, tuple[Array | None, Array]]:
        """A factor of the standardised means' covariance, from its smaller side; and equation (3.1) in units."""
        stations, n, p = self.stations.get(), len(self.sites.order), len(self.means)
        if p <= n:
            memory.reserve(8 * p * p, f"The covariance of {p:,} columns", "use fewer columns at a time")
            covariance = stations.covariance(self.kernel, threads(self.workers)).reshape(p, p)
            covariance = (covariance + covariance.T) / 2
            return _root(covariance), (None, covariance * np.outer(self.scales, self.scales))
        kernel, shares = self._kernel_matrix("use fewer columns at a time"), stations.contributions().reshape(n, p)
        return _root(kernel) @ shares, (shares * self.scales, kernel @ shares * self.scales)

    def multipliers(self) -> Lazy[_core.Sampler]:
        if self.clips:
            return Lazy(_core.Sampler.gaussian, _root(self._kernel_matrix("use kernel='spherical' or 'wendland'")))
        return Lazy(_banded_multipliers, self.stations, self.kernel)


def _stations(sites: Sites, table: Array, workers: int | None) -> _core.Stations:
    return _core.Stations(sites.points, table[sites.order], threads(workers))


def _banded_multipliers(stations: Lazy[_core.Stations], kernel: tuple[str, float]) -> _core.Sampler:
    return stations.get().multipliers(kernel, memory.limit() // 2)


def _replicates(
    stations: Lazy[_core.Stations], field: Lazy[_core.Field], order: Array, multipliers: Lazy[_core.Sampler]
) -> _core.Sampler:
    return stations.get().dependent_wild(field.get(), order.tolist(), multipliers.get())


def require_one_row_per_site(name: str, values: Array, method: DependentWild) -> None:
    if len(values) != len(method.coords):
        hint = f"; if the sites run along axis 1, transpose {name}" if len(method.coords) in values.shape[1:2] else ""
        raise ValueError(
            f"{name} has {len(values)} rows and coords has {len(method.coords)}; each needs one per site{hint}"
        )


def station_source(grid: Grid, method: DependentWild, workers: int | None) -> Source:
    require_one_row_per_site(grid.name, grid.values, method)
    table = grid.values.reshape(-1, math.prod(grid.shape[1:]))
    fit = StationFit(table, method, f"column {{}} of {grid.name}".format, True, workers)
    sampler = Lazy(_replicates, fit.stations, grid.standardized, fit.sites.order, fit.multipliers())
    sampler.get()
    return Source(
        method=fit.method,
        sampler=sampler,
        field=grid.standardized,
        template=grid,
        concerns=fit.concerns,
        correction=(float(np.median(fit.kappa)), float(np.median(fit.freedom))),
    )
