"""The dependent wild bootstrap, fitted to columns of values at scattered sites."""

from collections.abc import Callable

import numpy as np

from .. import _core
from .._data.sites import Sites
from .._diagnostics import Strain
from .._run import memory, threads
from .._run.lazy import Lazy
from .._types import Array

_FEWEST_OBSERVED = 3
#: With fewer degrees of freedom, or less of the variance seen, an interval rests on the working correlation alone.
_LEAST_FREEDOM, _LEAST_KAPPA = 3.0, 0.25


def root(symmetric: Array, clips: bool = False, workers: int = 1) -> Array:
    """Rows whose outer products add up to the matrix; with `clips`, to its positive part.

    Both factors are unique. Eigenvectors alone are not, so draws from them would depend on the BLAS.
    """
    if not clips:
        factor = _core.factor_covariance(symmetric, workers).reshape(symmetric.shape)
        kept = (np.diag(factor) > 0) | (np.arange(len(factor)) == 0)
        return factor if kept.all() else factor[kept]
    values, vectors = np.linalg.eigh(symmetric)
    return np.asarray(vectors * np.sqrt(np.where(values > 1e-12 * values[-1], values, 0)) @ vectors.T)


class StationFit:
    """`table` has one row per site, and `column_name` describes a column by its number."""

    def __init__(
        self,
        table: Array,
        sites: Sites,
        kernel: str,
        bandwidth: float | None,
        column_name: Callable[[int], str],
        corrected: bool,
        workers: int | None,
    ) -> None:
        self.workers, self.sites = workers, sites
        memory.reserve(5 * table.size + 50 * len(table), "Working on the values", "use fewer sites or columns")
        self.stations = Lazy(_stations, self.sites, table, workers)
        stations = self.stations.get()
        self.means, self.scales, counts = np.array(stations.columns()).T
        for column in np.flatnonzero((counts < _FEWEST_OBSERVED) | (self.scales == 0))[:1]:
            problem = "is constant" if counts[column] >= _FEWEST_OBSERVED else f"has only {counts[column]:.0f} values"
            raise ValueError(f"{column_name(column)} {'is empty' if counts[column] == 0 else problem}; drop it")

        model = stations.working_correlation(0, threads(workers)) if corrected or bandwidth is None else None
        self.bandwidth = bandwidth = bandwidth or (stations.bandwidth(model, True) * sites.unit if model else 0.0)
        self.kernel = (kernel, min(max(bandwidth / self.sites.unit, 1e-100), 1e100))
        self.kappa, self.freedom = np.ones(len(counts)), np.full(len(counts), np.inf)
        if model is not None and corrected:
            self.kappa, self.freedom = np.array(stations.corrections(self.kernel, model, threads(workers))).T
        self.clips = kernel in ("bartlett", "parzen") and self.sites.dimensions > 1
        self.concerns = self._diagnostics(bandwidth)

    def _diagnostics(self, bandwidth: float) -> list[str]:
        concerns = []
        if self.clips:
            concerns.append(
                f"The {self.kernel[0]} kernel is not a covariance in {self.sites.dimensions} dimensions, so any "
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
        return list(map(Strain, concerns))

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
            factor = root(covariance, self.clips, threads(self.workers))
            covariance *= np.outer(self.scales, self.scales)
            return factor, (None, covariance)
        kernel, shares = self._kernel_matrix("use fewer columns at a time"), stations.contributions().reshape(n, p)
        return root(kernel, self.clips) @ shares, (shares * self.scales, kernel @ shares * self.scales)

    def multipliers(self) -> Lazy[_core.Sampler]:
        if self.clips:
            return Lazy(_core.Sampler.gaussian, root(self._kernel_matrix("use kernel='spherical' or 'wendland'"), True))
        return Lazy(_multipliers, self.stations, self.kernel)


def _stations(sites: Sites, table: Array, workers: int | None) -> _core.Stations:
    return _core.Stations(sites.points, table[sites.order], threads(workers))


def _multipliers(stations: Lazy[_core.Stations], kernel: tuple[str, float]) -> _core.Sampler:
    return stations.get().multipliers(kernel, memory.limit() // 2)
