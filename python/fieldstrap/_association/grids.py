"""The test of association between two series, rasters or volumes."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from .. import _core
from .._bootstrap.methods import Can, Fourier, GridMethod
from .._bootstrap.methods.advice import require
from .._data import Reading, Sample, diagnostics_as_stationary
from .._data.checks.axes import spacing_diagnostics
from .._data.checks.misread_dates import misread_diagnostics
from .._data.checks.shared_cycles import shared_season_diagnostics, shared_week_diagnostics
from .._data.checks.zeros import shared_zero_diagnostics
from .._data.time.cycles import cycles_of, without_cycles
from .._data.time.season import axis_of_time
from .._diagnostics import Diagnostic
from .._display import Summary, reported
from .._display.description import Description
from .._inference.hypothesis import HypothesisTest
from .._inference.pvalues import folded, monte_carlo_pvalue
from .._run import Lazy, Run
from .._types import FloatArray
from .correlation import Correlation, correlation_described, names_of, shared_spread_diagnostics

# `validation/levels.py association` measures the level and the warnings that these constants give.

#: With fewer independent pairs of values the level slips, which is warned of.
_FEWEST_PAIRS_OF_SERIES = 20
_FEWEST_PAIRS_OF_GRIDS = 130
#: With more independent pairs, the slowest patterns are too small a part of the variance to be worth a transform.
_AMPLE_PAIRS = 1000
#: Fewer replicates show too little of their own variance.
_FEWEST_REPLICATES = 19
#: The approximation for the variance of Fisher's transform has a pole at twice this variance of the correlation.
_LARGEST_VARIANCE = 0.25


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class AssociationTest(HypothesisTest[float]):
    """A test of the correlation of two series, rasters or volumes, from `association_test`.

    Attributes
    ----------
    statistic : float
        The correlation over the cells that both have.

    Examples
    --------
    {a raster}
    >>> test = fs.association_test(raster, other, rng=0)
    >>> print(f"r = {test.statistic:.2f}, where chance reaches {test.critical_value(0.05):.2f}")
    r = 0.03, where chance reaches 0.09
    """

    null_distribution: FloatArray
    method: GridMethod
    #: As in "x and y".
    _names: str

    def _summary(self) -> Summary:
        verdict = "more than chance gives" if self._is_clear() else "which chance can give"
        return self._summary_of(f"{self._names} have a correlation of {self.statistic:.2f}, {verdict}", self._facts())

    def _facts(self) -> dict[str, str]:
        return {}

    def _description(self) -> Description:
        drawn = self._null_described("the rougher of the two, with the other held fixed")
        tested = correlation_described(self._title, self.alternative_hypothesis)
        return Description([tested, drawn, *self._noted()], "Association")


def between_grids(given: Sequence[Sample], correlation: Correlation, run: Run) -> AssociationTest:
    grids, diagnostics = _without_season(given, correlation)
    diagnostics += shared_zero_diagnostics(given[0].values, given[1].values)
    run.reserve(1)
    common = _on_common_cells(grids)
    diagnostics += [diagnostic for grid in grids for diagnostic in diagnostics_as_stationary(grid)]
    if correlation.by_rank:
        grids = [_ranked(grid) for grid in grids]
        common = [_ranked(grid) for grid in common]
    areas = {grid: grid.field.correlation_area() for grid in grids}
    n_pairs = _independent_pairs(common[0], list(areas.values()))
    diagnostics += _few_pairs_diagnostics(common[0], n_pairs)

    # The rougher grid's spectrum is the better known. A tie must not fall to the arguments' order.
    drawn, fixed = sorted(grids, key=lambda grid: (areas[grid], grid.values.tobytes()))
    require(correlation.method, Fourier(), {Can.REPLICATES, Can.GRID}, [drawn])
    fitted = correlation.method._without_seasons()._fit([drawn], run.workers)
    first, second = (grid.field for grid in common)
    observed = float(_core.Statistic.correlation(first, second, False).of(first)[0])
    null = run.rows(fitted.sources[0].evaluated(partial(_correlation_with, fixed.standardized, correlation.by_rank)))[
        :, 0
    ]
    if n_pairs <= _AMPLE_PAIRS and len(null) >= _FEWEST_REPLICATES:
        null = _with_at_least_the_variance(null, first.correlation_variance(second))
    growth = first.shared_spread(second, float(np.mean(null**2)))
    null = _widened(null, growth)
    diagnostics += shared_spread_diagnostics(growth)

    names = names_of(*grids)
    result = AssociationTest(
        statistic=observed,
        pvalue=monte_carlo_pvalue(folded(null, correlation.tail), folded(observed, correlation.tail)),
        null_distribution=null,
        method=fitted.method,
        seed=run.seed,
        null_hypothesis=f"{names} are independent",
        alternative_hypothesis=correlation.alternative_hypothesis,
        _title=correlation.title(names),
        _tail=correlation.tail,
        _names=names,
    )
    return reported(result, [*diagnostics, *fitted.diagnostics])


def _without_season(grids: Sequence[Sample], correlation: Correlation) -> tuple[list[Sample], list[Diagnostic]]:
    """Without the season that was named, or with a warning of one; and with the dates that series lack as gaps."""
    dated, other = sorted(grids, key=lambda grid: not any(axis.is_time for axis in grid.axes))
    diagnostics = shared_season_diagnostics(dated, [other]) if correlation.period is None else []
    number = axis_of_time(dated)
    time = dated.axes[number]
    diagnostics += shared_week_diagnostics(time, dated.values, [other.values], correlation.period)
    cycles = cycles_of(dated, correlation.period, number)
    if cycles.each:
        grids = [without_cycles(grid, cycles, number, time) for grid in grids]
        for grid in grids:
            grid.require_variation()
    takes_gaps = Can.FIXED_GAPS in correlation.method._abilities
    if len(dated.shape) == 1 and takes_gaps and (time.slots is not None or (time.is_time and time.is_irregular)):
        grids = [_on_all_steps(grid, Reading(slots=time.slots)) for grid in grids]
        diagnostics += spacing_diagnostics(time) + misread_diagnostics(dated.axis_as_stored(number), dated.name)
    return list(grids), diagnostics


def _on_all_steps(series: Sample, reading: Reading) -> Sample:
    undated = replace(series.labels, coords=(None,))
    return Sample(series.name, reading.spaced(series.values), undated, diagnostics=series.diagnostics)


def _on_common_cells(grids: list[Sample]) -> list[Sample]:
    if not any(grid.missing for grid in grids):
        return grids
    is_missing = np.isnan(grids[0].values) | np.isnan(grids[1].values)
    common = []
    for grid in grids:
        shared = grid.holding(
            np.where(is_missing, np.nan, grid.values), f"{grid.name}, on the cells that x and y share,"
        )
        shared.require_variation()
        common.append(shared)
    return common


def _ranked(grid: Sample) -> Sample:
    return grid.holding(grid.field.ranks().reshape(grid.shape))


def _correlation_with(fixed: Lazy[_core.Field], by_rank: bool, field: _core.Field) -> _core.Statistic:
    return _core.Statistic.correlation(field, fixed.get(), by_rank)


def _independent_pairs(grid: Sample, correlation_areas: Sequence[float]) -> float:
    """The correlation's variance follows the product of the two correlograms, whose decay rates add."""
    dimensions = sum(side > 1 for side in grid.shape)
    decay_rate = sum(area ** (-1 / dimensions) for area in correlation_areas)
    shared_area = decay_rate**-dimensions
    is_hardly_dependent = shared_area < 2**dimensions
    return math.inf if is_hardly_dependent else float(grid.field.observed / shared_area)


def _few_pairs_diagnostics(grid: Sample, n_pairs: float) -> list[Diagnostic]:
    is_series = max(grid.shape) == grid.values.size
    if n_pairs >= (_FEWEST_PAIRS_OF_SERIES if is_series else _FEWEST_PAIRS_OF_GRIDS):
        return []
    message = (
        "Dependence in both x and y is nearly as long as the domain, so few pairs are independent. Remove their "
        "large-scale patterns first, or use a larger domain."
    )
    return [Diagnostic("long-dependence", message)]


def _fisher_scores(correlations: FloatArray) -> FloatArray:
    return np.asarray(np.arctanh(correlations.clip(-1 + 1e-12, 1 - 1e-12)))


def _widened(null: FloatArray, variance_ratio: float) -> FloatArray:
    return null if variance_ratio <= 1 else np.asarray(np.tanh(_fisher_scores(null) * math.sqrt(variance_ratio)))


def _with_at_least_the_variance(null: FloatArray, variance: float) -> FloatArray:
    """Replicates wrap round and miss the slowest patterns, so the data's own autocovariances set a least variance."""
    variance = min(variance, _LARGEST_VARIANCE)
    wanted = variance / (1 - 2 * variance)
    return _widened(null, wanted / max(float(np.mean(_fisher_scores(null) ** 2)), 1e-300))
