"""The dependent wild bootstrap, fitted to columns of values at scattered sites."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ... import _core
from ..._data.space.sites import Sites
from ..._diagnostics import Diagnostic, SecondScale
from ..._display.numbers import count_text
from ..._inference.correction import SmallSampleCorrection
from ..._run import Lazy, memory, threads
from ..._storable import Storable
from ..._types import FloatArray
from ..working import Working, kernel_diagnostics

_FEWEST_OBSERVED = 3
#: With fewer degrees of freedom, or less of the variance seen, an interval rests on the working correlation alone.
_FEWEST_DEGREES_OF_FREEDOM = 3.0
_LEAST_VARIANCE_BIAS_FACTOR = 0.25
#: So few columns say little of a faint, long pattern, so their kernel is broad enough to take one in. More columns
#: show it, and their joint intervals would pay more for a noisy variance. See `validation/scales.py panels`.
_MOST_COLUMNS_WITH_BROAD_KERNEL = 8
#: These kernels are covariances on a line only.
_LINE_KERNELS = ("bartlett", "parzen")


class SiteKernel(NamedTuple):
    """As the core takes it."""

    name: str
    #: In the core's unit.
    bandwidth: float


@dataclass(frozen=True, eq=False)
class FactoredCovariance(Storable):
    """A covariance of many columns at few sites is smaller as `left.T @ right`. Otherwise it is `right` alone."""

    left: FloatArray | None
    right: FloatArray

    def matrix(self) -> FloatArray:
        memory.reserve(self.right.shape[1] ** 2, "The covariance of the means", "use standard_error")
        return self.right if self.left is None else np.asarray(self.left.T @ self.right)


def cholesky_rows(covariance: FloatArray, workers: int = 1) -> FloatArray:
    """Rows whose outer products add up to a covariance. Unlike eigenvectors, they do not depend on the BLAS."""
    factor = _core.factor_covariance(covariance, workers).reshape(covariance.shape)
    is_kept = np.diag(factor) > 0
    is_kept[0] = True
    return factor if is_kept.all() else factor[is_kept]


def _clipped_root(symmetric: FloatArray) -> FloatArray:
    """The symmetric root of a matrix's positive part, which is unique too."""
    values, vectors = np.linalg.eigh(symmetric)
    roots = np.sqrt(np.where(values > 1e-12 * values[-1], values, 0))
    return np.asarray(vectors * roots @ vectors.T)


@dataclass(frozen=True, kw_only=True, eq=False)
class StationFit:
    sites: Sites
    stations: Lazy[_core.Stations]
    #: Of each column, over its own sites.
    means: FloatArray
    standard_deviations: FloatArray
    kernel: SiteKernel
    #: In the user's unit.
    bandwidth: float
    #: Whether crowded sites may be merged for the covariance.
    may_merge: bool
    #: For each column.
    correction: SmallSampleCorrection
    second_scale: SecondScale | None
    #: None without the correction.
    working: Working | None
    workers: int | None

    @property
    def is_clipped(self) -> bool:
        """Whether the kernel may be no covariance here, so that negative eigenvalues must be clipped."""
        return self.sites.places.distances is not None or (self.kernel.name in _LINE_KERNELS and not self.sites.is_line)

    def diagnostics(self) -> list[Diagnostic]:
        messages = []
        if self.is_clipped and self.kernel.name in _LINE_KERNELS:
            messages.append(
                f"The {self.kernel.name} kernel is not a covariance off a line, so any "
                "negative eigenvalues were clipped. Use kernel='spherical' or 'wendland'."
            )
        if self.bandwidth > self.sites.extent / 2:
            messages.append(
                f"bandwidth={self.bandwidth:g} spans most of the region, which is {self.sites.extent:.4g} across, so "
                "little of the variance can be seen. Use a smaller one, or 'auto'."
            )
        elif (
            np.median(self.correction.degrees_of_freedom) < _FEWEST_DEGREES_OF_FREEDOM
            or np.median(self.correction.variance_bias_factor) < _LEAST_VARIANCE_BIAS_FACTOR
        ):
            messages.append(
                "Dependence is about as long as the domain or far beyond the bandwidth, so the error bars rest mostly "
                "on a fitted correlation. Remove any spatial trend, or use a larger region"
                + ("." if self.may_merge else " and bandwidth='auto'.")
            )
        of_second_scale = self.second_scale.diagnostics("the values") if self.second_scale else []
        of_kernel = kernel_diagnostics(self.sites.places, self.kernel)
        return [Diagnostic("long-dependence", message) for message in messages] + of_second_scale + of_kernel

    def facts(self, unit_name: str | None) -> dict[str, str]:
        if self.working is None:
            return {}
        freedom = np.atleast_1d(self.correction.degrees_of_freedom)
        counts = " to ".join(dict.fromkeys(map(count_text, (freedom.min(), freedom.max()))))
        reference = {"reference": f"Student's distribution, on {counts} degrees of freedom"}
        return self.working.facts(self.sites.unit, unit_name or "units", self.correction) | reference

    def _kernel_matrix(self, advice: str) -> FloatArray:
        n_sites = len(self.sites.order)
        # NumPy's eigendecomposition takes most of these copies.
        memory.reserve(6 * n_sites**2, f"The kernel matrix of {n_sites:,} sites", advice)
        return self.stations.get().kernel_matrix(self.kernel).reshape(n_sites, n_sites)

    def _root(self, matrix: FloatArray, workers: int) -> FloatArray:
        return _clipped_root(matrix) if self.is_clipped else cholesky_rows(matrix, workers)

    def covariance_of_means(self) -> tuple[FloatArray, FactoredCovariance]:
        """A factor of the standardised means' covariance, from its smaller side; and equation (3.1) in units."""
        stations = self.stations.get()
        n_sites = len(self.sites.order)
        n_columns = len(self.means)
        units = self.standard_deviations
        advice = "use fewer columns at a time"
        if n_columns <= n_sites:
            memory.reserve(8 * n_columns**2, f"The covariance of {n_columns:,} columns", advice)
            covariance = stations.covariance(self.kernel, self.may_merge, threads(self.workers)).reshape(
                n_columns, n_columns
            )
            factor = self._root(covariance, threads(self.workers))
            covariance *= np.outer(units, units)
            return factor, FactoredCovariance(left=None, right=covariance)
        kernel = self._kernel_matrix(advice)
        contributions = stations.contributions().reshape(n_sites, n_columns)
        factor = self._root(kernel, 1) @ contributions
        return factor, FactoredCovariance(left=contributions * units, right=kernel @ contributions * units)

    def multipliers(self) -> Lazy[_core.Sampler]:
        """Gaussian values at the sites, with the kernel as their covariance."""
        if self.is_clipped:
            kernel = self._kernel_matrix("use kernel='spherical' or 'wendland'")
            return Lazy(_core.Sampler.gaussian, _clipped_root(kernel))
        return Lazy(_multipliers, self.stations, self.kernel)


def _stations(sites: Sites, table: FloatArray, workers: int | None) -> _core.Stations:
    return _core.Stations(sites.places, table[sites.order], threads(workers))


def _multipliers(stations: Lazy[_core.Stations], kernel: SiteKernel) -> _core.Sampler:
    return stations.get().multipliers(kernel, memory.limit() // 2)


def _require_variation(counts: FloatArray, deviations: FloatArray, column_name: Callable[[int], str]) -> None:
    for column, (count, deviation) in enumerate(zip(counts, deviations, strict=True)):
        if count == 0:
            raise ValueError(f"{column_name(column)} is empty; drop it")
        if count < _FEWEST_OBSERVED:
            raise ValueError(f"{column_name(column)} has only {count:.0f} values; drop it")
        if deviation == 0:
            raise ValueError(f"{column_name(column)} is constant; drop it")


def _automatic_bandwidth(stations: _core.Stations, fit: _core.Correlation, kernel_name: str, is_broad: bool) -> float:
    bandwidth = max(stations.bandwidth_by_range(fit), stations.broad_bandwidth(1) if is_broad else 0.0)
    # Only the spherical kernel has multipliers whose cost is linear however wide it is.
    limit = None if kernel_name == "spherical" else stations.bandwidth_of_most_neighbours()
    return min(bandwidth, limit or bandwidth)


def fit_stations(
    table: FloatArray,
    sites: Sites,
    *,
    kernel_name: str,
    bandwidth: float | None,
    is_corrected: bool,
    column_name: Callable[[int], str],
    workers: int | None,
) -> StationFit:
    """`table` has one row per site. A `bandwidth` of None is automatic. `column_name` describes a column's number."""
    memory.reserve(_core.floats_for_station_means(*table.shape), "Working on the values", "use fewer sites or columns")
    lazy_stations = Lazy(_stations, sites, table, workers)
    stations = lazy_stations.get()
    means, deviations, counts = np.array(stations.columns()).T
    _require_variation(counts, deviations, column_name)

    correlation = Lazy(stations.working_correlation, 0, False, threads(workers))
    is_automatic = bandwidth is None
    if bandwidth is None:
        is_broad = is_corrected and len(counts) <= _MOST_COLUMNS_WITH_BROAD_KERNEL
        bandwidth = _automatic_bandwidth(stations, correlation.get(), kernel_name, is_broad) * sites.unit
    kernel = SiteKernel(kernel_name, sites.in_core_units(bandwidth))
    correction = SmallSampleCorrection(np.ones(len(counts)), np.full(len(counts), np.inf))
    if is_corrected:
        found = stations.corrections(kernel, correlation.get(), threads(workers))
        correction = SmallSampleCorrection(*np.array(found).T)
    second_scale = correlation.get().second_scale if is_corrected else None
    return StationFit(
        sites=sites,
        stations=lazy_stations,
        means=means,
        standard_deviations=deviations,
        kernel=kernel,
        bandwidth=bandwidth,
        may_merge=is_automatic,
        correction=correction,
        second_scale=None if second_scale is None else SecondScale(*second_scale),
        working=Working(*correlation.get().parameters) if is_corrected else None,
        workers=workers,
    )
