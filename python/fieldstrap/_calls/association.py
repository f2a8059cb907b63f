"""The test of association between two grids."""

import math
from dataclasses import replace
from functools import partial
from typing import Literal

import numpy as np

from .. import _checks as checks, _core
from .._data import Reading, Sample, read, read_matching, read_series
from .._data.season import Period, check_period, season_of, shared_season_diagnostics, without_season
from .._data.series import slots_of
from .._diagnostics import Strain, warn
from .._methods import Fourier
from .._results.hypothesis import HypothesisTest
from .._run import Run
from .._run.lazy import Lazy
from .._sampling import Can, GridMethod, given_or, require
from .._sampling.null import pvalue
from .._series.index import Index, against_index
from .._types import Alternative, Array, Data, Executor, Progress, Seed

_TAILS = {"two-sided": ("both", ""), "greater": ("upper", "positively "), "less": ("lower", "negatively ")}
#: The independent pairs of values below which the level slips, for series and for grids.
_FEWEST_PAIRS = (20, 130)


def _correlation(fixed: Lazy[_core.Field], by_rank: bool, field: _core.Field) -> _core.Statistic:
    return _core.Statistic.correlation(field, fixed.get(), by_rank)


def _shape(data: Data) -> tuple[int, ...]:
    """Without reading a lazy cube."""
    return tuple(data.shape if hasattr(data, "shape") else np.shape(data))


def _on_common_cells(grids: list[Sample]) -> list[Sample]:
    if not any(grid.missing for grid in grids):
        return grids
    either = np.isnan(grids[0].values) | np.isnan(grids[1].values)
    common = [
        grid.holding(np.where(either, np.nan, grid.values), f"{grid.name}, on the cells that x and y share,")
        for grid in grids
    ]
    for grid in common:
        grid.require_variation()
    return common


def _independent_pairs(grid: Sample, areas: list[float]) -> float:
    """The correlation's variance follows the product of the two correlograms, whose decay rates add."""
    d = sum(side > 1 for side in grid.shape)
    shared = sum(area ** (-1 / d) for area in areas) ** -d
    return math.inf if shared < 2**d else float(grid.field.observed / shared)


def _widened(null: Array, common: list[Sample], areas: list[float]) -> Array:
    """Replicates wrap round and miss the slowest patterns; the data's own pairs set a least variance."""
    if _independent_pairs(common[0], areas) > 1000 or len(null) < 19:
        return null
    scores = np.arctanh(null.clip(-1 + 1e-12, 1 - 1e-12))
    variance = min(common[0].field.correlation_variance(common[1].field), 0.25)
    return np.asarray(
        np.tanh(scores * math.sqrt(max(1, variance / (1 - 2 * variance) / max(np.mean(scores**2), 1e-300))))
    )


def _shared_dependence_diagnostics(grid: Sample, areas: list[float]) -> list[str]:
    if _independent_pairs(grid, areas) >= _FEWEST_PAIRS[max(grid.shape) < grid.values.size]:
        return []
    return [
        "Dependence in both x and y is nearly as long as the domain, so few pairs are independent. Remove their "
        "large-scale patterns first, or use a larger domain."
    ]


def _prepared(grids: list[Sample], period: Period, method: GridMethod) -> tuple[list[Sample], list[str]]:
    """Without the season that was named, or with a warning of one; and with the dates that series lack as gaps."""
    dated = sorted(grids, key=lambda grid: not any(axis.is_time for axis in grid.axes))
    concerns = shared_season_diagnostics(dated) if period is None else []
    if season := season_of(dated[0], period):
        grids = [without_season(grid, season) for grid in grids]
        for grid in grids:
            grid.require_variation()
    slots = slots_of(dated[0].axes[0]) if len(dated[0].shape) == 1 and Can.FIXED_GAPS in method._abilities else None
    if slots is not None:
        grids = [
            Sample(
                each.name,
                Reading(slots=slots).spaced(each.values),
                replace(each.labels, coords=(None,)),
                notes=each.notes,
            )
            for each in grids
        ]
    return grids, concerns


def association_test(
    x: Data,
    y: Data,
    *,
    statistic: Literal["pearson", "spearman"] = "pearson",
    alternative: Alternative = "two-sided",
    axis: int | str | None = None,
    period: Period = None,
    method: GridMethod | None = None,
    n_resamples: int = 9999,
    rng: Seed = None,
    workers: int | None = None,
    progress: Progress = "auto",
    executor: Executor = None,
) -> HypothesisTest:
    """Tests the correlation of two series, rasters or volumes over their common cells, allowing for their dependence.

    The rougher of the two is resampled and the other is held fixed, so their order does not matter.

    axis: one argument is then a single series, which is resampled, and each series of the other is tested against it.
    period: the season that is removed from both: "year", a number of steps, or "auto" to find it from dates.

    The other keywords are as for `bootstrap`.
    """
    run = Run(n_resamples, rng, workers, progress, executor)
    by_rank = checks.choice("statistic", statistic, "pearson", "spearman") == "spearman"
    tail, direction = _TAILS[checks.choice("alternative", alternative, *_TAILS)]
    method = given_or(method, Fourier(marginal="auto"))
    period, shapes = check_period(period), {"x": _shape(x), "y": _shape(y)}
    hypotheses = {"alternative_hypothesis": f"they are {direction}correlated", "_tail": tail}
    if axis is not None and max(map(len, shapes.values())) > 1:
        (many, cube), (one, index) = sorted([("x", x), ("y", y)], key=lambda named: -math.prod(shapes[named[0]]))
        question = Index(by_rank, (), tail)
        return against_index(read_series(many, cube, axis), read(one, index), question, period, method, run, hypotheses)
    grids, seasonal = _prepared(read_matching([("x", x), ("y", y)], run.threads), period, method)
    run.reserve(1)
    names = " and ".join(grid.labels.name or grid.name for grid in grids)
    common = _on_common_cells(grids)
    concerns = seasonal + [concern for grid in grids for concern in grid.all_diagnostics()]
    if by_rank:
        grids, common = ([g.holding(g.field.ranks().reshape(g.shape)) for g in each] for each in (grids, common))
    areas = {grid: grid.field.correlation_area() for grid in grids}
    concerns += map(Strain, _shared_dependence_diagnostics(common[0], list(areas.values())))
    # The rougher grid's spectrum is the better known. A tie must not fall to the arguments' order.
    drawn, fixed = sorted(grids, key=lambda grid: (areas[grid], grid.values.tobytes()))
    require(method, Fourier(), {Can.REPLICATES, Can.GRID}, [drawn])
    chosen, [source] = method._without_seasons()._fit([drawn], run.workers)
    observed = float(_core.Statistic.correlation(common[0].field, common[1].field, False).of(common[0].field)[0])
    null = run.rows(source.evaluated(partial(_correlation, fixed.standardized, by_rank)))[:, 0]
    null = _widened(null, common, list(areas.values()))
    extremeness = {"both": np.abs, "upper": np.positive, "lower": np.negative}[tail]
    warn([*concerns, *source.concerns])
    return HypothesisTest(
        statistic=observed,
        pvalue=pvalue(extremeness(null), extremeness(observed)),
        null_distribution=null,
        method=chosen,
        seed=run.seed,
        null_hypothesis=f"{names} are independent",
        alternative_hypothesis=hypotheses["alternative_hypothesis"],
        _name=f"Association of {names} ({statistic})",
        _tail=tail,
    )
