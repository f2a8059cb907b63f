"""The dependent wild bootstrap."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Literal, Self

import numpy as np

from ... import _checks as checks, _core
from ..._bootstrap.methods.abilities import ANY_GAPS, OF_VALUES, Can
from ..._bootstrap.methods.base import Fitted, ReplicateMethod, Samples
from ..._bootstrap.source import Source
from ..._data import Sample
from ..._data.space.distances import read_sites
from ..._data.space.sites import Coordinates, Sites
from ..._diagnostics import Diagnostic
from ..._run import Lazy
from ..._types import Array, Data, FloatArray, Metric
from .fit import StationFit, fit_stations

type KernelName = Literal["spherical", "wendland", "bartlett", "parzen"]


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class DependentWild(ReplicateMethod):
    """The spatially dependent wild bootstrap, for data with one row per site.

    Parameters
    ----------
    {sites}
    bandwidth : "auto" or float, default "auto"
        The distance from which multipliers are independent, in the unit of `coords` or in km.
    kernel : {"spherical", "wendland", "bartlett", "parzen"}, default "spherical"
        The multipliers' correlation. The last two are covariances on a line only. Elsewhere their eigenvalues are
        clipped.
    {metric}

    Raises
    ------
    {bad settings}

    Notes
    -----
    In `bootstrap` it does what `coords` does there, with a stated bandwidth or kernel, and the statistic only sees real
    rows. The replicates of `resample` are each column's mean plus its deviations times the multipliers. They take
    missing values, and are valid only for smooth functions of the columns' means.

    References
    ----------
    {Kurisu 2024}

    Examples
    --------
    {some sites}
    >>> method = fs.DependentWild(coords=coords)
    >>> ratio = fs.bootstrap(maps + 5, lambda m: m[:, 0].mean() / m[:, 1].mean(), method=method, rng=0)
    >>> print(np.round(ratio.confidence_interval(), 1))
    [0.9 1.1]
    """

    coords: Data = None
    distances: Data = None
    bandwidth: Literal["auto"] | float = "auto"
    kernel: KernelName = "spherical"
    metric: Metric = "euclidean"

    _abilities = frozenset({Can.REPLICATES, *ANY_GAPS, Can.JOINT, *OF_VALUES})
    _is_advised = False
    _authors = "Kurisu, Kato and Shao, 2024"
    _section = "Stations"

    def __post_init__(self) -> None:
        checks.choice("kernel", self.kernel, "spherical", "wendland", "bartlett", "parzen")
        checks.choice("metric", self.metric, "euclidean", "haversine")
        bandwidth = checks.word_or("bandwidth", self.bandwidth, checks.positive, "auto")
        read = read_sites(self.coords, self.distances, self.metric)
        coords, distances = (read.values, None) if read.distances is None else (None, read)
        checks.set_fields(self, bandwidth=bandwidth, coords=coords, distances=distances, _read=read)

    @property
    def _coordinates(self) -> Coordinates:
        """The sites, with what their labels said."""
        coordinates: Coordinates = vars(self)["_read"]
        return coordinates

    def _settings(self) -> tuple[str | float, str, str]:
        return self.bandwidth, self.kernel, self.metric

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, DependentWild):
            return NotImplemented
        ours, theirs = self._coordinates, other._coordinates
        are_alike = np.array_equal(ours.values, theirs.values) and np.array_equal(ours.distances, theirs.distances)  # type: ignore[arg-type]
        return self._settings() == other._settings() and are_alike

    def __hash__(self) -> int:
        return hash((self._settings(), self._coordinates.values.shape))

    def __repr__(self) -> str:
        settings = f"bandwidth={self.bandwidth!r}, kernel={self.kernel!r}, metric={self.metric!r}"
        sites = self._coordinates
        return f"DependentWild({sites.argument}=<{len(sites.values)} sites>, {settings})"

    def _phrase(self) -> str:
        reach = self.bandwidth if isinstance(self.bandwidth, str) else f"{self.bandwidth:.4g}"
        unit = self._coordinates.unit or ""
        return f"dependent wild bootstrap, {self.kernel} kernel, bandwidth {reach} {unit}".strip()

    def _brief(self) -> str:
        return "DependentWild"

    def _data_diagnostics(self, sample: Sample) -> list[Diagnostic]:
        # Rows of sites are in no order, so the checks of a grid say nothing about them.
        return list(sample.diagnostics)

    def _matched_to(self, sample: Sample) -> Self:
        """With one row of coordinates for each of the sample's, in its order."""
        return replace(self, coords=self._coordinates.matched_to(sample), distances=None)

    def _fit_table(
        self, table: FloatArray, column_name: Callable[[int], str], workers: int | None, *, is_corrected: bool = True
    ) -> StationFit:
        return fit_stations(
            table,
            Sites.at(self._coordinates, table),
            kernel_name=self.kernel,
            bandwidth=None if isinstance(self.bandwidth, str) else self.bandwidth,
            is_corrected=is_corrected,
            column_name=column_name,
            workers=workers,
        )

    def _with_bandwidth_of(self, fit: StationFit) -> Self:
        return replace(self, coords=self._coordinates, distances=None, bandwidth=fit.bandwidth)

    def _fit(self, samples: Samples, workers: int | None, *, in_data_units: bool = False) -> Fitted[Self]:
        """The samples' columns stand side by side in one table, and share their multipliers."""
        matched = self._matched_to(samples[0])
        width = samples[0].values[0].size

        def column_name(column: int) -> str:
            name = samples[column // width].name
            return f"column {column % width} of {name}" if width > 1 else name

        table = np.hstack([sample.values.reshape(-1, width) for sample in samples])
        fit = matched._fit_table(table, column_name, workers)
        multipliers = fit.multipliers()
        # They may be refused for their size, which should happen here and not in a task.
        multipliers.get()
        sources = []
        for number, sample in enumerate(samples):
            sampler = Lazy(_sampler, fit.stations, sample.standardized, number * width, fit.sites.order, multipliers)
            sources.append(Source(sampler=sampler, field=sample.standardized, template=sample))
        diagnostics = [*matched._coordinates.diagnostics, *fit.diagnostics()]
        return Fitted(method=matched._with_bandwidth_of(fit), sources=sources, diagnostics=diagnostics)


def _sampler(
    stations: Lazy[_core.Stations], field: Lazy[_core.Field], first: int, order: Array, multipliers: Lazy[_core.Sampler]
) -> _core.Sampler:
    return stations.get().dependent_wild(field.get(), first, order.tolist(), multipliers.get())
