"""The correlation of maps at scattered sites: of two, or of many with one."""

import math
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from .. import _core
from .._data import Reading, Sample, Series
from .._data.checks.zeros import shared_zero_diagnostics
from .._data.matching import aligned_axis, matched_rows
from .._data.space.sites import Coordinates, Places, Sites
from .._diagnostics import Diagnostic, SecondScale, Severity
from .._display import reported
from .._display.description import Description
from .._inference.procedure import Procedure
from .._inference.pvalues import folded, sides_of
from .._run import Run, memory
from .._series.driver import run_test
from .._types import FloatArray
from .correlation import Correlation, correlation_described, names_of, shared_spread_diagnostics
from .grids import AssociationTest
from .index import AssociationMap, IndexSpecification, map_of

_FEWEST_SITES = IndexSpecification.fewest_values
#: With fewer degrees of freedom the fitted range is too rough to trust. See `validation/associations.py sites`.
_FEWEST_DEGREES_OF_FREEDOM = 5.0
#: Two maps with more of their variance in a gradient get a warning. See `validation/associations.py sphere`.
_MOST_IN_GRADIENT = 0.5


@dataclass(frozen=True, kw_only=True)
class WorkingCorrelation(Procedure):
    """A Matérn correlation with a nugget, fitted to a map's normal scores."""

    #: For two maps. Many are set against draws of the one.
    degrees_of_freedom: float | None = None

    def _phrase(self) -> str:
        if self.degrees_of_freedom is None:
            return "draws of the one map, from the correlation that was fitted between its sites"
        reference = f"Student's t on {self.degrees_of_freedom:.3g} degrees of freedom"
        return f"each map's fitted correlation between sites; {reference}"


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class SiteAssociation(AssociationTest):
    """A test of the correlation of two maps at sites. Its p-value is Student's, and draws nothing.

    Attributes
    ----------
    pvalue : float
        From Student's distribution, with the fitted dependence of each map in turn. The larger counts.
    null_distribution : ndarray
        Evenly spaced quantiles of the correlation under the null.
    n_observations : int
        The sites at which both maps have a value.
    degrees_of_freedom : float
        Those of that distribution.

    Examples
    --------
    {some sites}
    >>> test = fs.association_test(maps[:, 0], maps[:, 1], coords=coords, rng=0)
    >>> print(f"r = {test.statistic:.2f}, p = {test.pvalue:.2f}")
    r = -0.05, p = 0.69
    """

    method: WorkingCorrelation  # type: ignore[assignment]
    n_observations: int
    degrees_of_freedom: float

    def _replicates_counted(self) -> None:
        return None

    def _facts(self) -> dict[str, str]:
        return {"sites": f"{self.n_observations:,}"}

    def _description(self) -> Description:
        sentences = [
            correlation_described(self._title, self.alternative_hypothesis),
            f"a Matérn correlation between the {self.n_observations:,} sites was fitted to each map's normal scores",
            "with one map held fixed, the other's fit gives the statistic a Student's distribution. That was done both "
            f"ways, and the larger p-value counts, on {self.degrees_of_freedom:.3g} degrees of freedom",
        ]
        return Description([*sentences, *self._noted()], "Two maps at sites")


class _Reference(NamedTuple):
    """`r / sqrt(1 - r²)` over the deviation is Student's."""

    deviation: float
    degrees_of_freedom: float
    second_scale: tuple[Any, ...] | None

    def pvalue(self, correlation: float, asked: Correlation) -> float:
        from scipy import special

        with np.errstate(divide="ignore"):
            t_statistic = correlation / np.sqrt(np.float64(1 - correlation**2)) / self.deviation
        tail = special.stdtr(self.degrees_of_freedom, -folded(t_statistic, asked.tail))
        return float(max(sides_of(asked.tail) * tail, np.finfo(np.float64).tiny))

    def quantiles(self, count: int) -> FloatArray:
        from scipy import special

        ratios = self.deviation * special.stdtrit(self.degrees_of_freedom, np.arange(1, count + 1) / (count + 1))
        return np.asarray(ratios / np.hypot(1, ratios))


def _one_map(sample: Sample) -> Sample:
    sample = sample.squeezed()
    if len(sample.shape) > 1:
        raise ValueError(
            f"{sample.name} has shape {sample.shape}, and needs one value for each row of coords. To test many maps "
            "against one, pass the axis of their sites"
        )
    return sample


def _order_diagnostics(lead: Sample, other: Sample, coordinates: Coordinates) -> list[Diagnostic]:
    """For maps that list their sites in different orders."""
    labels = lead.labels.coords[0]
    is_by_row_number = coordinates.is_numbered and (labels is None or labels.dtype.kind in "iu")
    if coordinates.row_labels is not None or is_by_row_number:
        return []
    message = (
        f"{lead.name} and {other.name} list their sites in different orders, and coords has no labels, so its rows "
        f"were taken in the order of {lead.name}. Pass coords as a table with the same labels, or put all in one order."
    )
    return [Diagnostic("rows-paired-by-position", message)]


def _on_common_rows(x: Sample, y: Sample, coordinates: Coordinates) -> tuple[Sample, FloatArray, list[Diagnostic]]:
    """The one whose labels the rows have, and the values of y on them."""
    places, diagnostics = matched_rows(x, y.labels.coords[0], y.record.has_row_numbers, y.name)
    values = y.values if places is None else y.values[places]
    if values.shape != x.shape:
        raise ValueError(f"{x.name} has {x.shape[0]} values and {y.name} {len(values)}; each needs one for each site")
    if places is not None:
        diagnostics = [*diagnostics, *_order_diagnostics(x, y, coordinates)]
    is_led_by_y = (
        places is None and x.labels.coords[0] is None and (y.record.has_row_numbers or not x.record.has_row_numbers)
    )
    return y if is_led_by_y else x, values, diagnostics


def _require_sites(n_sites: int) -> None:
    if n_sites < _FEWEST_SITES:
        raise ValueError(
            f"x, y and coords have only {n_sites} complete sites in common, and the test needs {_FEWEST_SITES}"
        )


def between_maps(x: Sample, y: Sample, coordinates: Coordinates, asked: Correlation, run: Run) -> SiteAssociation:
    x, y = _one_map(x), _one_map(y)
    lead, other, of_matching = _on_common_rows(x, y, coordinates)
    coordinates = coordinates.matched_to(lead)
    rows = np.flatnonzero(coordinates.is_known & ~np.isnan(x.values) & ~np.isnan(other))
    _require_sites(len(rows))
    coordinates.taken(rows).require_distances()
    # The keys of two maps add up, so their order does not matter.
    sites = Sites.at(coordinates.taken(rows), np.column_stack([x.values[rows], other[rows]]))
    memory.reserve(_core.floats_for_stations(len(rows), 4 * run.threads), "Working on the maps", "use fewer sites")
    maps = [x.holding(x.values[rows][sites.order]), y.holding(other[rows][sites.order])]
    for each in maps:
        each.require_variation()
    first, second = (_core.Field(each.field.ranks()) if asked.by_rank else each.field for each in maps)

    observed = float(np.clip(_core.Statistic.correlation(first, second, False).of(first)[0], -1, 1))
    references = [
        _Reference(*_core.correlation_reference(sites.places, drawn, fixed, run.threads))
        for drawn, fixed in ((first, second), (second, first))
    ]
    reference = max(references, key=lambda each: (each.pvalue(abs(observed), replace(asked, tail="both")), each[:2]))
    growth = first.shared_spread(second, reference.deviation**2)
    reference = reference._replace(deviation=reference.deviation * math.sqrt(growth))
    diagnostics = [*x.diagnostics, *y.diagnostics, *of_matching, *coordinates.diagnostics]
    diagnostics += shared_spread_diagnostics(growth) + shared_zero_diagnostics(maps[0].values, maps[1].values)
    diagnostics += _reference_diagnostics(reference) + _gradient_diagnostics(sites.places, maps)
    names = names_of(x, y)
    run.reserve(1)
    result = SiteAssociation(
        statistic=observed,
        pvalue=reference.pvalue(observed, asked),
        null_distribution=reference.quantiles(run.n_resamples),
        n_observations=len(rows),
        degrees_of_freedom=reference.degrees_of_freedom,
        method=WorkingCorrelation(degrees_of_freedom=reference.degrees_of_freedom),
        seed=run.seed,
        null_hypothesis=f"{names} are independent",
        alternative_hypothesis=asked.alternative_hypothesis,
        _title=asked.title(names),
        _tail=asked.tail,
        _names=names,
    )
    return reported(result, diagnostics)


def _reference_diagnostics(reference: _Reference) -> list[Diagnostic]:
    found = [] if reference.second_scale is None else SecondScale(*reference.second_scale).diagnostics("a map")
    found = [each for each in found if each.severity == Severity.INFORMATION]
    if reference.degrees_of_freedom < _FEWEST_DEGREES_OF_FREEDOM:
        message = (
            f"Dependence is about as long as the region: it leaves {reference.degrees_of_freedom:.1f} degrees of "
            "freedom. Remove the large-scale pattern from both maps, or use a larger region."
        )
        found.append(Diagnostic("long-dependence", message))
    return found


def _gradient_diagnostics(places: Places, maps: list[Sample]) -> list[Diagnostic]:
    """Two gradients are correlated by the angle between them, which the fitted ranges do not wholly allow for."""
    if places.distances is not None:
        return []
    centred = places.points - places.points.mean(axis=0)
    values = np.column_stack([each.values - each.values.mean() for each in maps])
    values /= np.abs(values).max(axis=0)
    fitted = centred @ np.linalg.lstsq(centred, values, rcond=None)[0]
    share = float((fitted.var(axis=0) / values.var(axis=0)).min())
    if share <= _MOST_IN_GRADIENT:
        return []
    message = (
        f"A linear gradient holds {share:.0%} or more of the variance of both maps, so the test rejects too often. "
        "Remove it from both, or use regress with the coordinates as terms."
    )
    return [Diagnostic("shared-gradient", message)]


def against_map(
    many: Sample, axis: int, one: Sample, coordinates: Coordinates, asked: Correlation, run: Run
) -> AssociationMap[Any, Any, Any]:
    """The sites of `many` run along `axis`."""
    one = _one_map(one)
    if one.shape[0] != many.shape[axis]:
        raise ValueError(
            f"{many.name} has {many.shape[axis]} values along {many.labels.dim(axis)!r} and {one.name} {one.shape[0]}; "
            "each needs one for each site"
        )
    given, one = one, aligned_axis(many, axis, one, 0)
    along = many.labels.select([axis])
    of_order = [] if one is given else _order_diagnostics(replace(many, labels=along), one, coordinates)
    coordinates = coordinates.matched_to(one if along.coords[0] is None else replace(one, labels=along))
    rows = np.flatnonzero(coordinates.is_known & ~np.isnan(one.values))
    _require_sites(len(rows))
    coordinates.taken(rows).require_distances()
    sites = Sites.at(coordinates.taken(rows), one.values[rows])
    in_a_row = _core.in_a_row(sites.places)
    order = rows[sites.order][in_a_row]
    index = one.holding(one.values[order])
    index.require_variation()
    series = Series(
        stored=many,
        axis=axis,
        labels=many.labels,
        time=many.axes[axis],
        reading=Reading(declared=many.declared, order=order),
        diagnostics=[*many.diagnostics, *one.diagnostics, *of_order, *coordinates.diagnostics],
    )
    run.suit(series.map_shape)
    memory.reserve(_core.floats_for_stations(len(rows), 4 * run.threads), "Working on the maps", "use fewer sites")
    points, distances = sites.places.taken(in_a_row)
    numbers = points[:, 0].astype(np.intp)
    where = np.ascontiguousarray(points.T) if distances is None else distances[np.ix_(numbers, numbers)]
    specification = IndexSpecification(by_rank=asked.by_rank, cycles=(), tail=asked.tail, method=None)
    output = run_test(specification, [series], run, columns=[index.values, *where])
    fields = map_of(output, asked, names_of(many, one), run)
    result = AssociationMap(**fields, period=None, method=WorkingCorrelation(), _against=one.labels.name or "the map")
    return reported(result, output.diagnostics)
