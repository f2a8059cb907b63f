"""Each series of a cube against one index."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from .. import _core
from .._bootstrap.methods import Can, Fourier
from .._bootstrap.methods.advice import require
from .._bootstrap.methods.base import CoreMethod
from .._data import Sample, Series
from .._data.matching import lead_diagnostics, on_common_dates
from .._data.time.cycles import Cycle, Cycles
from .._data.time.season import Period
from .._display import Summary, reported
from .._display.description import Description
from .._inference.map_tails import CORRELATION_ALPHA, FEWEST_REPLICATES, INNER_ALPHAS, pvalues_of_correlations
from .._inference.pvalues import Tail, folded, pvalue_of_count, sides_of
from .._run import Run
from .._series.driver import TestOutput, run_test
from .._series.lazy_fields import of_each_series
from .._series.methods import season_described
from .._series.result import SeriesTest
from .._series.specification import Specification
from .._types import Axes, Count, Flag, PerSeries, Real
from .correlation import Correlation, correlation_described, names_of


@dataclass(frozen=True)
class IndexFindings:
    correlation: PerSeries
    #: The statistic is Fisher's transform of the correlation, times the root of this.
    effective_size: PerSeries
    #: Of the studentised correlation: on their last axis, at each of the core's `ALPHAS`.
    critical_values: PerSeries


@dataclass(frozen=True, kw_only=True)
class IndexSpecification(Specification[IndexFindings]):
    """The index is the driver's first column, without its season. The core is `rust/series/index`."""

    by_rank: bool
    cycles: tuple[Cycle, ...]
    tail: Tail
    #: Without one, the series are maps. The further columns then hold the sites' three coordinates, or their distances.
    method: CoreMethod | None
    #: If there are any, the cube's rows stand for one series at each of these.
    lags: Sequence[int] = ()

    core_name = "Index"
    resamples_a_column = True
    findings_type = IndexFindings


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class AssociationMap(SeriesTest[Real, Count, Flag]):
    """A test of each series' correlation with an index, or of each map's with one map.

    Attributes
    ----------
    statistic : array
        The correlations.
    period : "year", int or None
        The season that was removed from both.
    null_distribution : None
        The replicates are of a studentised correlation, which does not go with `statistic`.

    See Also
    --------
    SeriesTest : How to read a map of many series.

    Examples
    --------
    {a cube}
    >>> index = cube[0, 0] + rng.standard_normal(120)
    >>> test = fs.association_test(cube, index, axis=-1, n_resamples=999, rng=0)
    >>> print(np.argwhere(test.familywise_pvalue <= 0.05))
    [[0 0]]
    """

    period: Period
    #: What the series were tested against.
    _against: str = "the index"

    def _why_no_null(self) -> str:
        return "each correlation is studentised before it meets the replicates, so none is kept; use pvalue"

    def _summary(self) -> Summary:
        return self._summary_of_many(f"are correlated with {self._against}", "correlation", self.statistic)

    def _draw(self, ax: Axes) -> None:
        loaded = self._loaded()
        loaded._draw_many(ax, loaded.statistic, "correlation")

    def _description(self) -> Description:
        tested = correlation_described(self._title, self.alternative_hypothesis)
        drawn = self._null_described(self._against)
        if not self.method._authors:
            drawn = f"the p-values come from {self.method._phrase()}"
        sentences = [f"{tested}, in {self._subject()}", season_described(self.period), drawn]
        return Description([*sentences, *self._noted(), *self._map_described()], "Association")


def against_index(series: Series, given: Sample, correlation: Correlation, run: Run) -> AssociationMap[Any, Any, Any]:
    run.suit(series.map_shape)
    stored, given = on_common_dates(series.stored, series.axis, given.squeezed(), 0)
    if stored is not series.stored:
        series = Series.along(stored, series.axis)
    of_leads = lead_diagnostics(stored, series.axis, given, 0)
    series = replace(series, diagnostics=[*series.diagnostics, *given.diagnostics, *of_leads])
    cycles = series.cycles(correlation.period)
    index = on_the_steps_of(series, given, cycles)
    require(correlation.method, Fourier(), {Can.REPLICATES, Can.GRID}, [index])
    as_stored = series.reading.as_stored(index.values, series.n_stored)
    diagnostics = series.shared_week_diagnostics([as_stored], correlation.period)
    if correlation.period is None:
        diagnostics += series.shared_season_diagnostics([as_stored])

    method = correlation.method._without_seasons()
    specification = IndexSpecification(
        by_rank=correlation.by_rank, cycles=cycles.each, tail=correlation.tail, method=method._for_core(index.shape)
    )
    output = run_test(specification, [series], run, columns=[index.values])

    fields = map_of(output, correlation, names_of(series.stored, index), run)
    result = AssociationMap(**fields, period=cycles.period, method=correlation.method)
    return reported(
        result,
        [
            *diagnostics,
            *output.diagnostics,
            *method._setting_diagnostics(index.shape),
            *index.stationarity_diagnostics(),
        ],
    )


def map_of(output: TestOutput[IndexFindings], correlation: Correlation, names: str, run: Run) -> dict[str, Any]:
    """The fields that every `AssociationMap` fills in alike."""
    return {
        "statistic": output.labelled(output.findings.correlation, "statistic"),
        "pvalue": pvalue_of_correlations(output, correlation.tail),
        "null_distribution": None,
        "strained": output.is_flagged,
        "n_observations": output.n_observations,
        "seed": run.seed,
        "null_hypothesis": f"{names} are independent",
        "alternative_hypothesis": correlation.alternative_hypothesis,
        "_title": correlation.title(names),
        "_tail": correlation.tail,
        "_has_fitted_tail": run.n_resamples >= FEWEST_REPLICATES,
        "_provenance": output.provenance(),
    }


def pvalue_of_correlations(output: TestOutput[IndexFindings], tail: Tail) -> PerSeries:
    """With the fitted tail, if there are replicates enough."""
    if output.n_resamples < FEWEST_REPLICATES:
        return output.pvalue
    sides = sides_of(tail)
    levels = [_core.SeriesTest.ALPHAS.index(alpha) for alpha in (CORRELATION_ALPHA, INNER_ALPHAS[sides])]
    pvalues = of_each_series(
        pvalues_of_correlations,
        folded(output.common.statistic, tail),
        pvalue_of_count(output.common.n_extreme, output.n_resamples),
        *(output.findings.critical_values[..., level] for level in levels),
        sides=sides,
    )
    return output.labelled(pvalues, "pvalue")


def on_the_steps_of(series: Series, index: Sample, cycles: Cycles) -> Sample:
    """The index in time order, with its gaps and without its season."""
    if len(index.shape) > 1:
        raise ValueError(
            f"with axis, x or y must be a single series, and their shapes are {index.shape} and {series.stored.shape}"
        )
    values = series.beside(index)
    if cycles.each:
        values = _core.without_cycles(values[None], cycles.each)
    spaced = Sample(index.name, values, replace(index.labels, coords=(None,)))
    spaced.require_variation(IndexSpecification.fewest_values)
    return spaced
