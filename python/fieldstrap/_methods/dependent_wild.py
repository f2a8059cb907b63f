"""The dependent wild bootstrap."""

import copy
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal, TypeAlias

import numpy as np

from .. import _checks as checks, _core
from .._data import Sample
from .._data.coords import Described, read_coords
from .._data.matching import matched_rows
from .._data.sites import Sites
from .._run import Run
from .._run.lazy import Lazy
from .._sampling import ANY_GAPS, OF_VALUES, ArrayMethod, Bound, Can, Draws, Fitted, Samples, Source
from .._sampling.stations import StationFit
from .._types import Array, Data

SiteKernel: TypeAlias = Literal["spherical"] | Literal["wendland", "bartlett", "parzen"]
Metric: TypeAlias = Literal["euclidean"] | Literal["haversine"]


def _replicates(
    stations: Lazy[_core.Stations], field: Lazy[_core.Field], first: int, order: Array, multipliers: Lazy[_core.Sampler]
) -> _core.Sampler:
    return stations.get().dependent_wild(field.get(), first, order.tolist(), multipliers.get())


def _is_of_means(probe: Callable[[Sequence[Array]], Array], samples: Samples, error: Array) -> bool:
    """Whether a function is linear in the residuals, to well within its error."""
    means = [np.nanmean(sample.values, axis=0) for sample in samples]
    half = np.arange(samples[0].shape[0]) % 2

    def value(weights: Array) -> Array:
        return probe([mean + ((each.values - mean).T * weights).T for each, mean in zip(samples, means, strict=True)])

    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")
        try:
            none, whole, reversed_, odd, even = map(value, (0 * half, 0 * half + 1, 0 * half - 1, half, 1 - half))
        except (ArithmeticError, ValueError):
            return False
        bends = np.abs([(whole + reversed_) / 2 - none, odd + even - whole - none])
        return bool(np.all(bends <= 0.25 * error + 1e-9 * np.abs(whole)))


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class DependentWild(ArrayMethod):
    """The spatially dependent wild bootstrap (Kurisu, Kato and Shao, §3), for data with one row per site.

    coords: one row per site with 1 to 3 columns, or (longitude, latitude) in degrees for metric="haversine".
        Columns named so may come in either order, and labelled rows are matched to the data's. Dates count in days.
    bandwidth: the distance from which multipliers are independent, in the unit of coords or in km.
    kernel: "bartlett" and "parzen" are covariances on a line only. Elsewhere their eigenvalues are clipped.
    """

    coords: Data
    bandwidth: Literal["auto"] | float = "auto"
    kernel: SiteKernel = "spherical"
    metric: Metric = "euclidean"

    _is_advised = False
    _described = Described()

    def __post_init__(self) -> None:
        checks.choice("kernel", self.kernel, "spherical", "wendland", "bartlett", "parzen")
        bandwidth = checks.word_or("bandwidth", self.bandwidth, checks.positive, "auto")
        coords, described = read_coords(self.coords, checks.choice("metric", self.metric, "euclidean", "haversine"))
        checks.set_fields(self, bandwidth=bandwidth, coords=coords, _described=described)

    def _with(self, **fields: object) -> "DependentWild":
        """Unlike `replace`, it keeps what the coordinates' labels said."""
        checks.set_fields(changed := copy.copy(self), **fields)
        return changed

    def _settings(self) -> tuple[str | float, str, str]:
        return self.bandwidth, self.kernel, self.metric

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, DependentWild):
            return NotImplemented
        return self._settings() == other._settings() and np.array_equal(self.coords, other.coords)

    def __hash__(self) -> int:
        return hash((self._settings(), self.coords.shape))

    def __repr__(self) -> str:
        settings = f"bandwidth={self.bandwidth!r}, kernel={self.kernel!r}, metric={self.metric!r}"
        return f"DependentWild(coords=<{len(self.coords)} sites>, {settings})"

    _abilities = frozenset({Can.REPLICATES, *ANY_GAPS, Can.JOINT, *OF_VALUES})

    def _phrase(self) -> str:
        reach = self.bandwidth if isinstance(self.bandwidth, str) else f"{self.bandwidth:.4g}"
        return f"dependent wild bootstrap, {self.kernel} kernel, bandwidth {reach} {self._described.unit or ''}".strip()

    def _brief(self) -> str:
        return "DependentWild"

    def _data_diagnostics(self, samples: Samples) -> list[str]:
        """Rows of sites are in no order, so the checks of a grid say nothing about them."""
        return list(samples[0].notes)

    def _matched(self, sample: Sample) -> "DependentWild":
        """With one row of coordinates for each of the sample's, in its order."""
        described = self._described
        places, notes = matched_rows(sample, described.rows, described.is_numbered, "coords")
        coords = self.coords if places is None else read_coords(self.coords[places], self.metric, complete=False)[0]
        name, sites = sample.name, len(coords)
        if sample.shape[0] != sites:
            hint = f"; if the sites run along axis 1, transpose {name}" if sites in sample.shape[1:2] else ""
            raise ValueError(f"{name} has {sample.shape[0]} rows and coords has {sites}; each needs one per site{hint}")
        rows = described.rows if places is None else sample.labels.coords[0]
        return self._with(coords=coords, _described=replace(described, rows=rows, notes=[*described.notes, *notes]))

    @staticmethod
    def _of_rows(sample: Sample, coords: Data, bandwidth: Any, metric: Any) -> tuple["DependentWild", Array]:
        """For those rows of the sample that have coordinates, and which they are."""
        points, described = read_coords(coords, metric, complete=False)
        some = DependentWild(coords=np.eye(4, 2), bandwidth=bandwidth, metric=metric)
        method = some._with(coords=points, _described=described)._matched(sample)
        placed = ~np.isnan(method.coords).any(axis=1)
        return method._with(coords=method.coords[placed]), placed

    def _fit_columns(
        self, values: Array, name: Callable[[int], str], corrected: bool, workers: int | None
    ) -> tuple["DependentWild", StationFit]:
        table, given = values.reshape(len(values), -1), None if self.bandwidth == "auto" else self.bandwidth
        fit = StationFit(table, Sites(self.coords, self.metric), self.kernel, given, name, corrected, workers)
        return self._with(bandwidth=fit.bandwidth), fit

    def _fit(self, samples: Samples, workers: int | None, *, exact: bool = False, bound: Bound | None = None) -> Fitted:
        matched, width = self._matched(samples[0]), samples[0].values[0].size
        table = np.hstack([sample.values.reshape(-1, width) for sample in samples])

        def name(column: int) -> str:
            return (f"column {column % width} of " if width > 1 else "") + samples[column // int(width)].name

        method, fit = matched._fit_columns(table, name, True, workers)
        multipliers, concerns = fit.multipliers(), [*method._described.notes, *fit.concerns]
        correction = float(np.median(fit.kappa)), float(np.median(fit.freedom))
        multipliers.get()

        def source(number: int, sample: Sample) -> Source:
            sampler = Lazy(_replicates, fit.stations, sample.standardized, number * width, fit.sites.order, multipliers)
            return Source(
                sampler=sampler, field=sample.standardized, template=sample, concerns=concerns, correction=correction
            )

        return method, [source(*each) for each in enumerate(samples)]

    def _draws(self, samples: Samples, bound: Bound, run: Run) -> Draws:
        draws = super()._draws(samples, bound, run)
        if _is_of_means(bound.probe, samples, draws.values.std(axis=0)) if bound.probe else bound.studentized:
            return draws
        concern = (
            "The statistic is not a smooth function of the columns' means. DependentWild multiplies the deviations of "
            "every column, a regressor's too, so its error bar is wrong for a slope, a spread or a quantile. For a "
            "slope, use regress."
        )
        return replace(draws, concerns=[concern, *draws.concerns])
