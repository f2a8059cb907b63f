"""The errors of a regression over sites, panels and grids."""

from collections.abc import Sequence
from dataclasses import dataclass
from types import SimpleNamespace
from typing import Any

import numpy as np

from .. import _checks as checks, _core
from .._data import Sample
from .._methods import DependentWild
from .._results.intervals import IntervalRule
from .._results.procedures import GridKernel
from .._run import CoreJob, Run, memory
from .._run.lazy import Lazy
from .._sampling.stations import root
from .._types import Array
from .fit import Fit
from .panel import Panel

_REGRESSORS_FITTED = 10
_LEAST_FREEDOM, _FEWEST_PLACES = 4.0, 6.0


@dataclass(frozen=True, kw_only=True)
class _Space:
    """Distances are in the core's unit."""

    points: Array
    site_of: Array
    #: One row per point: the regressors that the working correlation is fitted given, and then the residuals.
    table: Array
    regressors: int
    panel: tuple[Array, Array] | None = None
    geometry: dict[str, Any]
    bandwidth: float | None


def _regressors(fit: Fit) -> list[Array]:
    return [each for each in fit.basis[::-1] if np.ptp(each) > 0][:_REGRESSORS_FITTED]


def _diagnostics(fit: Fit, site_of: Array, freedom: Array) -> list[str]:
    squares = (np.bincount(site_of, each**2) for each in fit.influences)
    few = [
        repr(name)
        for name, each in zip(fit.terms, squares, strict=True)
        if each.sum() ** 2 < _FEWEST_PLACES * each @ each
    ]
    if few:
        return [f"{', '.join(few[:5])} varies in only a few places, so its error rests on those few residuals."]
    if freedom.min() < _LEAST_FREEDOM:
        return [
            f"Dependence is about as long as the region: it leaves {fit.terms[freedom.argmin()]!r} only "
            f"{freedom.min():.1f} degrees of freedom. Add terms for the large-scale pattern, or use a larger region."
        ]
    return []


def _errors(fit: Fit, space: _Space, run: Run) -> tuple[dict[str, Any], float, list[str]]:
    """The fields of a `Regression`, the bandwidth, and the concerns."""
    from scipy import special

    memory.reserve(_core.floats_for_stations(*space.table.shape), "Working on the residuals", "use fewer rows")
    stations, geometry = _core.Stations(space.points, space.table, run.threads), SimpleNamespace(**space.geometry)
    model = stations.working_correlation(space.regressors, run.threads)
    bandwidth = space.bandwidth or stations.bandwidth(model, False)
    memory.reserve(
        _core.floats_for_spatial_errors(geometry, len(space.site_of), bandwidth, model, run.threads),
        "The errors",
        "use fewer rows",
    )
    plain, corrections = _core.spatial_errors(fit, space.site_of, space.panel, geometry, bandwidth, model, run.threads)
    (kappa, freedom), plain = np.transpose(corrections), plain.reshape(len(fit.terms), -1)
    spread = np.sqrt(np.diag(plain).clip(0))
    if spread.min() < 1e-7 or kappa.min() <= 1e-12:
        raise ValueError(
            f"the residuals say nothing of the error of {fit.terms[spread.argmin()]!r}: it rests on too few places, or "
            "the bandwidth spans them all. Drop it, or use a smaller bandwidth"
        )
    correlation, units = (plain + plain.T) / 2 / np.outer(spread, spread), fit.sizes * fit.scale
    error, freedom = spread * units / np.sqrt(kappa), freedom.clip(1, len(fit.residuals) - len(fit.terms))
    draws = run.rows(CoreJob(Lazy(_core.Sampler.gaussian, root(correlation)))) * error
    with np.errstate(over="ignore"):
        fields = {
            "standard_error": error,
            "bootstrap_distribution": fit.estimate + draws,
            "pvalue": 2 * special.stdtr(freedom, -np.abs(fit.estimate / error)),
            "covariance": correlation * np.outer(error, error),
            "uncorrected_covariance": correlation * np.outer(spread * units, spread * units),
            "degrees_of_freedom": freedom,
            "_rule": IntervalRule(default="studentized", student=(error, freedom)),
        }
    return fields, bandwidth, _diagnostics(fit, space.site_of, freedom)


def over_sites(fit: Fit, method: DependentWild, times: Sequence[Array], run: Run) -> tuple[dict[str, Any], list[str]]:
    """`method` has the coordinates of the complete rows."""
    panel = Panel(method.coords, method.metric, fit, times)
    regressors, unit = _regressors(fit) if panel.period_of is None else [], panel.sites.unit
    given = None if method.bandwidth == "auto" else min(max(method.bandwidth / unit, 1e-100), 1e100)
    space = _Space(
        points=panel.points,
        site_of=panel.site_of,
        table=np.hstack([panel.table(each) for each in (*regressors, fit.residuals)]),
        regressors=len(regressors),
        panel=panel.loadings(fit.residuals),
        geometry={"points": panel.points, "is_exact": given is not None},
        bandwidth=given,
    )
    fields, bandwidth, concerns = _errors(fit, space, run)
    reach = f"{float(f'{bandwidth * unit:.3g}'):g} {method._described.unit or 'units'}"
    within = "" if panel.period_of is None else ", and between all rows of a site"
    dependence = f"between {len(panel.points):,} sites up to {reach} apart{within}"
    method = method._with(bandwidth=bandwidth * unit) if given is None else method
    return fields | {"method": method, "_dependence": dependence}, panel.concerns(fit) + concerns


def _spacing(residuals: Sample) -> Array:
    """Cells count as closer along an axis where the residuals plainly change more slowly."""
    shape = checks.on_long_axes(residuals.shape, residuals.shape)
    statistic = _core.Statistic.moments(residuals.field, ("product", np.eye(len(shape), dtype=int).tolist(), True))
    rates = -np.log(statistic.of(residuals.field).clip(0.05, 0.999))
    return rates / np.exp(np.log(rates).mean()) if rates.max() > 2 * rates.min() else np.ones(len(shape))


def over_cells(
    fit: Fit, residuals: Sample, rows: Array, bandwidth: float | None, run: Run
) -> tuple[dict[str, Any], list[str]]:
    shape = checks.on_long_axes(residuals.shape, residuals.shape)
    spacing, regressors = _spacing(residuals) if bandwidth is None else np.ones(len(shape)), _regressors(fit)
    points = np.zeros((len(rows), 3))
    for axis, places in enumerate(np.unravel_index(rows, shape)):
        points[:, axis] = places * spacing[axis]
    space = _Space(
        points=points,
        site_of=rows.astype(np.uint32),
        table=np.column_stack([*regressors, fit.residuals]),
        regressors=len(regressors),
        geometry={"shape": shape, "spacing": spacing.tolist()},
        bandwidth=bandwidth and min(bandwidth, 2.0 * max(shape)),
    )
    fields, chosen, concerns = _errors(fit, space, run)
    reach = " by ".join(dict.fromkeys(f"{chosen / each:.3g}" for each in spacing))
    dependence = f"between the cells of a {' x '.join(map(str, shape))} grid, up to {reach} apart"
    return fields | {"method": GridKernel(bandwidth=chosen), "_dependence": dependence}, concerns
